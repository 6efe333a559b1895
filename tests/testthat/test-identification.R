# Slopes that a method cannot identify, and units that it needs.

test_that("a regressor that is common to all units is named beside common series", {
  data <- transform(factor_panel(), rate = sin(time^2))
  expect_cautioned(ccemg(y ~ x1 + rate, data, id, time, lags = 0, csa = ~ y + x1),
                   "common", "`rate`")
  expect_match(cautions_of(panel_ecm(y ~ x1 + rate, data, id, time, csa = ~ y + x1,
                                     csa_lags = 0)), "`rate`.* moves alike")
  expect_refused(unit_root_test(~rate, data, id, time), "collinear", "one time series")
  expect_refused(unit_root_test(~rate, data, id, time, method = "panic"), "collinear")
  expect_refused(count_factors(~rate, data, id, time), "collinear", "one time series")
})

test_that("the conditional F is Sanderson and Windmeijer's, and finds joint weakness", {
  withr::local_seed(1)
  data <- expand.grid(time = 1:60, id = 1:30)
  data[c("u", "z1", "z2", "z3", "z4", "a", "b")] <- rnorm(7 * 1800)
  data <- transform(data, a = a + 2 * z1 + u, b = b + 2 * z1)
  fit <- function(data) {
    ivmg(I(a + b + u) ~ a + b, data, id, time, lags = 0, factors = 0, iv_lags = 0,
         instruments = ~ z1 + z2 + z3 + z4)
  }
  by_unit <- sapply(split(data, data$id), function(unit) {
    unit$seen <- fitted(lm(b ~ z1 + z2 + z3 + z4, unit))
    unit$left <- unit$a - coef(lm(a ~ seen, unit))[2] * unit$b
    summary(lm(left ~ z1 + z2 + z3 + z4, unit))$fstatistic[[1]] * 4 / 3
  })
  expect_equal(summary(fit(data))$conditional_f[["a"]], median(by_unit))
  expect_match(cautions_of(fit(data)), "weak for `a`")
  expect_false(grepl("weak", cautions_of(fit(transform(data, b = b + 2 * z2)))))
})

test_that("many worthless instruments do not pass for strong ones", {
  data <- transform(plain_panel(50, 60), w = withr::with_seed(2, rnorm(3000)))
  for (lags in c(2, 6, 12)) {
    expect_match(cautions_of(ivmg(y ~ z + w, data, id, time, iv_lags = lags)), "weak")
  }
})

test_that("Mean-Cluster fits a time-invariant regressor in a second stage", {
  data <- transform(plain_panel(1600, 6), g = id %% 2, treated = id %/% 2 %% 2)
  data$y <- data$y + 2 * data$treated
  for (method in c("fgls", "ols")) {
    fit <- quietly(mean_cluster(y ~ x + treated, data, id, time, g, method = method,
                                effect = "individual"))
    if (method == "fgls") { # least squares overstates the lag, and so understates this
      expect_lt(abs(coef(fit)[["treated"]] - 1), 2.5 * std_errors(fit)[["treated"]])
    }
    expect_match(cautions_of(fit), "second stage")
    expect_equal(predict(fit, data), fitted(fit))
  }
  rows <- na.omit(transform(data, l = lag_of(data, y)))
  rows <- rows[rows$g == 1, ]
  theta <- fit$clusters$coefficients["1", c("lag(y, 1)", "x")]
  second <- lm(I(y - theta[1] * l - theta[2] * x) ~ treated, rows)
  expect_equal(fit$clusters$coefficients["1", "treated"], coef(second)[[2]])
  weight <- scale(rows$treated, scale = FALSE) / sum(scale(rows$treated, scale = FALSE)^2)
  first <- fit$influence[1:1600 %% 2 == 1, names(theta)] * 2 / sqrt(800 / 799)
  psi <- rowsum(weight * resid(second), rows$id) -
    first %*% crossprod(cbind(rows$l, rows$x), weight)
  expect_equal(fit$clusters$std_errors["1", "treated"], sqrt(sum(psi^2) * 800 / 799))
})

test_that("a system says what it assumes of its standard instruments", {
  said <- function(...) {
    printed(summary(panel_gmm(y ~ x, plain_panel(200, 6), id, time, ...)))
  }
  expect_match(said(type = "system"), "uncorrelated with the unit effects")
  expect_match(said(type = "system"), "In levels: x; the changes of y,")
  expect_match(said(type = "system", iv_equation = "difference"),
               "In levels: the changes of y,")
  expect_false(grepl("uncorrelated with", said()))
})

test_that("pooled slopes keep the units that cannot identify them alone", {
  data <- transform(plain_panel(20, 30), union = as.numeric(id <= 12 & time > 9 + id))
  data <- data[data$id < 18 | data$time < 4, ]
  data <- transform(data, l = lag_of(data, y), dx = x - lag_of(data, x),
                    du = union - lag_of(data, union))
  within <- quietly(lsmg(y ~ x + union, data, id, time, pooled = TRUE))
  peer <- lm(y ~ l + x + union + factor(id), data)
  expect_equal(unname(coef(within)), unname(coef(peer)[2:4]))
  expect_equal(unname(vcov(within)), unname(sandwich::vcovCL(peer, ~id, "HC0")[2:4, 2:4]))
  expect_equal(sigma(within), sigma(peer))
  b <- coef(lm(I(y - l) ~ l + x + union + dx + du + factor(id), data))
  fixed <- quietly(panel_ecm(y ~ x + union, data, id, time, method = "dfe"))
  expect_equal(unname(coef(fixed)), unname(c(-b[3:4] / b[2], b[c(2, 5, 6)])))
  long <- data[data$id < 18, ]
  partly <- quietly(lsmg(y ~ x + union, long, id, time, lags = 0, pooled = ~union))
  expect_equal(coef(partly)[["union"]], coef(lm(y ~ union + factor(id) / x, long))[[2]])
  expect_refused(lsmg(y ~ x + I(time > 27 & id < 9), long, id, time, pooled = TRUE,
                      jackknife = TRUE), "identification", "one half")
})

test_that("units alone in their run of periods are not counted", {
  data <- plain_panel(100, 9)
  data <- data[data$id > 2 | data$time > data$id, ]
  for (estimator in list(bmm, dfiv)) {
    fit <- function(data) estimator(y ~ x, data, id, time, effect = "twoways")
    expect_same_fit(expect_cautioned(fit(data), "units", "1 and 2"),
                    fit(data[data$id > 2, ]))
    expect_refused(fit(data[data$id < 4, ]), "sample", "no two have")
  }
})
