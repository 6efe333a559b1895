data <- factor_panel(12, 44, holes = 0.02)
data <- data[data$time > data$id %% 5, ]
ecm <- function(..., formula = y ~ x1 + x2) panel_ecm(formula, data, id, time, ...)

expect_relation <- function(fit, theta, influence) {
  expect_equal(unname(coef(fit)[1:2]), theta, tolerance = 1e-8)
  expect_equal(unname(vcov(fit)[1:2, 1:2]), crossprod(influence), tolerance = 1e-6)
}

test_that("the pooled mean group follows its formulas, with gaps", {
  skip_if_not_installed("numDeriv")
  for (options in list(list(), list(lags = 2, trend = TRUE), list(csa_lags = 1))) {
    units <- do.call(ecm_units, c(list(data), options))
    fit <- do.call(ecm, c(options, csa = !is.null(options$csa_lags)))
    expected <- literal_pmg(units)
    expect_relation(fit, expected$theta, expected$influence)
    expect_equal(c(logLik(fit)), expected$loglik)
    expect_equal(attr(logLik(fit), "df"),
                 2 + 12 * (ncol(units[[1]]$s) + ncol(units[[1]]$b) + 2))
    own <- lapply(units, function(u) {
      lm(u$d ~ 0 + I(u$l - u$x %*% expected$theta) + u$s + u$b)
    })
    short <- seq_len(length(coef(fit)) - 2)
    table <- function(k) unname(t(sapply(own, function(x) coef(summary(x))[short, k])))
    expect_equal(unname(coef(fit, by = "unit")[, -(1:2)]), table(1))
    expect_equal(unname(fit$units$std_errors[, -(1:2)]), table(2))
    expect_equal(unname(vcov(fit)[-(1:2), ]), cbind(0, 0, cov(table(1)) / 12))
    expect_equal(c(na.omit(fit$residuals)), unname(unlist(lapply(own, resid))))
  }
  expected <- jackknifed(literal_pmg, ecm_units(data), 0.7)
  expect_relation(ecm(jackknife = TRUE, kappa = 0.7), expected$theta, expected$influence)
  expect_refused(logLik(ecm(jackknife = TRUE)), "unavailable")
})

test_that("so does pooled Bewley", {
  units <- ecm_units(data, 2)
  bewley <- function(...) ecm(lags = 2, method = "bewley", ...)
  for (jackknife in c(FALSE, TRUE)) {
    expected <- jackknifed(literal_bewley, units, jackknife / 3)
    expect_relation(bewley(jackknife = jackknife), expected$theta, expected$influence)
    expect_relation(bewley(jackknife = jackknife, vcov = "published"), expected$theta,
                    expected$published)
  }
  expect_named(coef(bewley()), c("x1", "x2", "(ec)", "lag(diff(y), 1)", "diff(x1)",
                                 "lag(diff(x1), 1)", "diff(x2)", "lag(diff(x2), 1)"))
})

test_that("the mean group and fixed effects are their ARDL models", {
  model <- y ~ lag(x1, 0:2) + lag(x2, 0:2)
  expect_same <- function(...) expect_equal(..., ignore_attr = "cautions")
  levels <- lsmg(model, data, id, time, lags = 2)
  mg <- ecm(lags = 2, method = "mg")
  for (trim in c(0, 0.1)) {
    expect_same(long_run(mg, "unit", trim = trim), long_run(levels, "unit", trim = trim))
  }
  expect_equal(vcov(long_run(mg)), vcov(long_run(levels, "unit")))
  expect_same(irf(mg), irf(levels))
  expect_equal(residuals(mg), residuals(levels))
  expect_equal(sigma(mg), sigma(levels))
  unit <- ecm_units(data, 2)[[3]]
  own <- lm(unit$d ~ 0 + unit$l + unit$x + unit$s + unit$b)
  gradient <- c(coef(own)[2] / coef(own)[1], -1) / coef(own)[1]
  expect_equal(mg$units$std_errors[3, "x1"]^2,
               c(gradient %*% vcov(own)[1:2, 1:2] %*% gradient))

  within <- panel_ls(model, data, id, time, lags = 2)
  dfe <- ecm(lags = 2, method = "dfe")
  expect_same(adjustment(dfe), adjustment(within))
  expect_equal(coef(dfe)[1:2], coef(long_run(within)))
  expect_equal(vcov(dfe)[1:2, 1:2], vcov(long_run(within)))
  expect_same(irf(dfe), irf(within))
  expect_equal(sigma(dfe), sigma(within))
  expect_refused(long_run(dfe, "unit"), "unavailable", "ties")
})

test_that("CS-ARDL on the Cigar data gives the figures of the dcce package", {
  fit <- quietly(panel_ecm(cigar_model, plm_data("Cigar"), state, year, method = "mg",
                           csa = TRUE, csa_lags = 2))
  expect_near(coef(fit)[1:2], c(-0.7507276, 0.6075694), 5e-8)
  expect_near(std_errors(fit)[1:2], c(0.1763668, 0.1723866), 5e-8)
})

test_that("`short_run` replaces the changes, also in predictions", {
  expect_same_fit(ecm(short_run = ~ diff(x1) + diff(x2)), ecm())
  expect_same_fit(ecm(short_run = ~ lag(diff(y)) + lag(diff(x1), 0:1) +
                        lag(diff(x2), 0:1)), ecm(lags = 2))
  expect_equal(coef(long_run(ecm(short_run = ~ 0, method = "mg"))),
               coef(long_run(lsmg(y ~ x1 + x2, data, id, time), "unit")))
  data$season <- c("a", "b", "c")[data$time %% 3 + 1]
  fit <- panel_ecm(y ~ x1, data, id, time, short_run = ~ diff(x1) + season + z)
  expect_named(coef(fit), c("x1", "(ec)", "diff(x1)", "seasonb", "seasonc", "z"))
  rows <- data[data$id == 2 & data$time %in% 10:11, ]
  expect_equal(predict(fit, rows)[2], fitted(fit)[rownames(rows)[2]])
  expect_equal(colnames(model.matrix(fit, rows))[1:3], c("lag(y, 1)", "x1", "diff(x1)"))
  expect_equal(bootstrap(fit, data, 3, seed = 1)$failed, 0)
  expect_true(all(is.na(rolling(fit, data, 40)$error)))
})

test_that("the Hausman test compares the long-run coefficients", {
  mg <- ecm(method = "mg")
  own <- sweep(coef(mg, by = "unit")[, 1:2], 2, coef(mg)[1:2]) / 12
  rival <- literal_bewley(ecm_units(data))
  gap <- coef(mg)[1:2] - rival$theta
  test <- expect_cautioned(hausman_test(ecm(method = "bewley", vcov = "published"), mg),
                           "size")
  expect_equal(unname(test$statistic),
               c(gap %*% solve(crossprod(own - rival$influence), gap)))
  expect_equal(test$parameter, c(df = 2))
  expect_equal(hausman_test(mg), hausman_test(mg, ecm()))
  expect_equal(hausman_test(mg, ecm(method = "dfe"))$parameter, c(df = 2))
  expect_refused(hausman_test(ecm()), "unavailable", "mean-group")
  expect_refused(hausman_test(mg, ecm(lags = 2)), "argument", "same")
})

# A share of the units has the long-run coefficient -1, and the others have 1.
two_relations <- function(units, share, speed = 0.5) {
  withr::local_seed(2)
  theta <- ifelse(seq_len(units) <= share * units, -1, 1)
  x <- apply(matrix(rnorm(30 * units), 30), 2, cumsum)
  y <- matrix(rnorm(30 * units), 30)
  for (t in 2:30) y[t, ] <- y[t, ] + y[t - 1, ] - speed * (y[t - 1, ] - theta * x[t, ])
  data.frame(id = c(col(y)), time = c(row(y)), y = c(y), x = c(x))
}

test_that("the search finds the highest maximum, also when it screens the units", {
  for (units in c(40, 600)) {
    split <- two_relations(units, 0.48)
    fit <- panel_ecm(y ~ x, split, id, time, short_run = ~ 0)
    centred <- function(x, rows) scale(matrix(x, 30)[rows, ], scale = FALSE)
    l <- centred(split$y, -30)
    d <- centred(split$y, -1) - l
    grid <- seq(-2, 2, 0.01)
    profile <- sapply(grid, function(theta) {
      gap <- l - theta * centred(split$x, -1)
      squares <- colSums(d^2) - colSums(gap * d)^2 / colSums(gap^2)
      sum(-29 / 2 * (1 + log(2 * pi * squares / 29)))
    })
    expect_gte(c(logLik(fit)), max(profile))
    expect_near(coef(fit)[["x"]], grid[which.max(profile)], 0.01)
    expect_equal(sum(diff(sign(diff(profile))) < 0), 2)
  }
})

test_that("the summary tells of a rival maximum and of a unit that decides", {
  one <- two_relations(8, 0)
  mirrored <- rbind(one, transform(one, id = id + 8, x = -x, y = y + 0.01 * sin(time)))
  fit <- panel_ecm(y ~ x, mirrored, id, time)
  expect_equal(colnames(fit$maxima), c("loglik", "x"))
  expect_near(sort(fit$maxima[, "x"]), c(-1, 1), 0.1)
  expect_match(printed(summary(fit)), "Maxima of the likelihood.*second maximum")

  one <- two_relations(30, 0)
  expect_length(summary(panel_ecm(y ~ x, one, id, time))$cautions, 0)
  one$y[one$id == 3] <- with(one[one$id == 3, ], x + 0.01 * sin(time^2))
  fit <- panel_ecm(y ~ x, one, id, time)
  expect_equal(sum(fit$share), 1)
  expect_match(summary(fit)$cautions, "Unit 3 has 100% of the weight")
  one$y[one$id == 3] <- 0.9^(1:30)
  fit <- expect_cautioned(panel_ecm(y ~ x, one, id, time), "units", "fits it exactly")
  expect_false("3" %in% names(fit$share))
})

test_that("units that do not correct errors are named", {
  one <- two_relations(10, 0)
  one$y[one$id == 4] <- 1.3^(1:30) + sin((1:30)^2)
  expect_match(printed(summary(panel_ecm(y ~ x, one, id, time))),
               "1 of 10 units do not correct errors: 4")
  expect_cautioned(panel_ecm(y ~ x, one, id, time, method = "mg"), "unstable", "[(]4[)]")
  expect_cautioned(panel_ecm(y ~ x, two_relations(10, 0, -0.2), id, time), "unstable",
                   "does not return")
})

test_that("a search that does not converge is an error with a way out", {
  # The change follows x alone, so the likelihood rises without end in theta.
  flat <- expand.grid(time = 1:20, id = 1:3)
  flat$y <- cumsum(sin((1:60)^2))
  flat$x <- unlist(lapply(split(flat$y, flat$id), function(y) {
    error <- resid(lm(cos(50 * y[-1]) ~ y[-20]))
    c(0, resid(lm(diff(y) ~ 0 + error)))
  }))
  expect_refused(panel_ecm(y ~ x, flat, id, time, short_run = ~ 0), "convergence",
                 "bewley")
})

test_that("what is no long-run relation is refused", {
  refused <- function(formula, text, ...) {
    expect_refused(ecm(formula = formula, ...), "formula", text)
  }
  refused(diff(y) ~ x1, "in levels")
  refused(I(y - lag(y)) ~ x1, "in levels")
  refused(y ~ lag(x1, 0:1), "raise `lags`")
  refused(y ~ x1 + diff(x1), "one variable")
  refused(y ~ lag(y, 2) + x1, "raise `lags`")
  refused(y ~ lag(y):x1, "built from")
  refused(y ~ 1, "needs a regressor")
  refused(y ~ x1, "level", short_run = ~ lag(x1))
  refused(y ~ x1, "level", short_run = ~ lag(y, 2))
  refused(y ~ x1, "current response", short_run = ~ diff(y))
  expect_refused(ecm(lags = 0), "argument", "`lags`")
  expect_refused(ecm(method = "mg", jackknife = TRUE), "argument", "`jackknife`")
  expect_refused(ecm(kappa = 1), "argument", "`kappa`")
  expect_refused(ecm(csa_lags = 1), "argument", "`csa`")
  expect_refused(ecm(csa = NA), "argument", "TRUE, FALSE or")
  expect_equal(long_run(ecm(formula = y ~ diff(x1) + x2))$term, c("diff(x1)", "x2"))
})

test_that("DOLS is cautioned if units adjust slowly, in any order of the rows", {
  withr::local_seed(1)
  data <- expand.grid(time = 1:45, id = 1:60)
  data$x <- ave(rnorm(nrow(data)), data$id, FUN = cumsum)
  slow <- function(root) {
    data$y <- ave(data$x + rnorm(nrow(data)), data$id, FUN = function(u) {
      c(stats::filter(u, root, "recursive"))
    })
    fit <- panel_ecm(y ~ x, data[sample(nrow(data)), ], id, time, 3, "dols")
    any(grepl("slowly", summary(fit)$cautions))
  }
  expect_true(slow(0.7))
  expect_false(slow(0.2))
})
