# What a referee asks of a short-panel fit.

firms <- transform(plm_data("EmplUK"), n = log(emp), w = log(wage), k = log(capital))
model <- n ~ w + k
t1 <- tml(model, firms, firm, year, effect = "twoways")
gmm <- function(..., formula = model) panel_gmm(formula, firms, firm, year, ...)
numbers <- function(fit) c(coef(fit), std_errors(fit))
data <- transform(short_panel(300, 7, ragged = TRUE), z = id %% 2, size = 1 + id %% 3,
                  block = id %% 50)

test_that("separate calculations on real firms are reproduced", {
  expect_near(confint(t1, 1, method = "profile"), c(0.580440, 0.876851), 1e-6)
  expect_near(numbers(second_stage(t1, firms, ~ I(sector > 4)))[c(4, 8)],
              c(-0.0582613, 0.0457467), 1e-7)
  expect_near(numbers(quietly(update(t1, predetermined = ~w))),
              c(0.747453, -0.564552, 0.250914, 0.081403, 0.202852, 0.049500), 1e-6)
  period <- update(t1, variance = "period")
  expect_near(numbers(period)[1:4], c(0.793104, -0.325387, 0.219122, 0.072840), 2e-6)
  expect_near(c(t1$tests$variance$statistic, period$loglik), c(-1.81752, 773.6676), 1e-4)
  expect_near(hausman_test(t1, gmm(effect = "twoways"))$statistic, 17.4843, 1e-4)
  expect_near(numbers(gmm(nonlinear = TRUE))[1:4],
              c(0.440254, -0.546269, 0.340063, 0.109825), 1e-6)
  third <- gmm(ar = 3)
  expect_near(c(third$tests$ar3$statistic, third$criteria),
              c(0.590221, 5.51611, -73.9082, -27.1910), 1e-4)
  expect_near(predict(tml(model, firms, firm, year), firms, type = "target")[1:2],
              c(1.347020, 1.529079), 1e-6)
  expect_near(slope_test(list(update(t1, subset = sector > 4),
                              update(t1, subset = sector <= 4)))$statistic, 5.72399, 1e-5)
  number <- as.integer(factor(penn$country)) %% 2
  staggered <- penn[penn$year %in% 2000:2007 & ifelse(number == 1, penn$year <= 2004,
                                                      penn$year >= 2003), ]
  expect_near(qml(log(output) ~ log(capital), staggered, country, year,
                  factors = 1)$loglik, 747.88294, 1e-4)
})

test_that("iterated GMM is that of pdynmc, and a VAR that of panelvar", {
  expect_near(numbers(gmm(steps = Inf))[1:4],
              c(0.2519374, -0.3667554, 0.3607709, 0.1397979), 1e-7)
  expect_near(numbers(gmm(formula = cbind(n, w) ~ 1, collapse = TRUE))[1:5],
              c(1.625048, 0.966182, -0.563355, -0.182391, 0.162162), 1e-6)
})

test_that("the VAR's tools reproduce a separate calculation", {
  fit <- pvar_qml(cbind(n, w) ~ k, plm_data("Snmesp"), firm, year, lags = 2)
  expect_near(granger_test(fit)$statistic, c(6.39634, 2.84318), 1e-5)
  general <- subset(irf(fit, 2, TRUE, order = "generalised"),
                    impulse == "w" & response == "n")
  expect_near(unlist(general[3, 4:5]), c(-0.0560969, 0.0068982), 1e-7)
  expect_near(unlist(irf(fit, 2, impulse = "k")[3, 4:5]), c(0.0328061, 0.0156735), 1e-7)
  expect_near(unlist(long_run(fit)[1, 2:3]), c(0.878801, 0.747791), 1e-6)
  expect_match(printed(summary(fit)), "equation in a column")
})

test_that("another order of shocks is that of the responses written in that order", {
  for (estimator in c(pvar_qml, panel_gmm)) {
    fit <- estimator(cbind(y, w) ~ x1, data, id, time)
    turned <- estimator(cbind(w, y) ~ x1, data, id, time)
    expect_equal(as.list(irf(fit, 3, TRUE, order = c("w", "y")))[1:5],
                 as.list(irf(turned, 3, TRUE))[1:5], tolerance = 1e-5)
    expect_equal(unname(predict(fit, data)), unname(fitted(fit)))
    expect_equal(generics::tidy(fit)$response, rep(c("y", "w"), each = 3))
    expect_refused(irf(fit, 3, TRUE, order = "y"), "argument")
  }
  first <- panel_gmm(cbind(y, w) ~ 1, data, id, time, steps = 1)
  alone <- panel_gmm(y ~ lag(w), data, id, time, gmm = ~ lag(y, 2:Inf) + lag(w, 2:Inf),
                     steps = 1)
  expect_near(numbers(first)[c(1:2, 5:6)], numbers(alone), 1e-10)
  expect_equal(first$sigma[[1]], alone$sigma2)
  expect_equal(dim(bootstrap(first, data, 4, 1)$sigma), c(4, 4))
})

test_that("sets of instruments go to their equations", {
  system <- function(...) panel_gmm(y ~ x1, data, id, time, type = "system", ...)
  expect_same_fit(system(instruments = list(difference = ~x1)),
                  system(iv_equation = "difference"))
  listed <- system(gmm = list(difference = ~ lag(y, 2:4), level = ~ lag(y, 2)),
                   instruments = list(difference = ~x1, level = ~x1))
  expect_same_fit(listed, system(gmm = ~ lag(y, 2:4), iv_equation = "separate"))
  expect_same_fit(update(listed, steps = 2), listed)
  expect_match(printed(summary(listed)),
               "In levels: x1; the changes of y, taken as uncorrelated")
  lags <- ~ lag(y, 2:3) + lag(x1, 1:2)
  expect_same_fit(system(gmm = lags, collapse = ~ y + x1),
                  system(gmm = lags, collapse = TRUE))
  # A collapsed lag is one standard instrument, if it is given as a level.
  part <- panel_gmm(y ~ x1, data, id, time, gmm = ~ lag(y, 2:3) + lag(x1, 1),
                    collapse = ~x1)
  data$sum <- ave(data$x1, data$id, FUN = function(x) cumsum(c(0, x[-length(x)])))
  expect_same_fit(part, panel_gmm(y ~ x1, data, id, time, gmm = ~ lag(y, 2:3),
                                  instruments = ~sum))
  expect_refused(system(gmm = list(levels = lags)), "argument", "`both`")
  expect_refused(update(listed, type = "difference"), "argument", "Only a system")
  expect_refused(system(nonlinear = TRUE), "argument")
  expect_refused(system(collapse = ~x2), "argument", "variables of `gmm`")
})

test_that("the predetermined likelihood minimises its regressions' criterion", {
  full <- short_panel(200, 5)
  wide <- lapply(full[c("y", "x1")], matrix, 200, byrow = TRUE)
  criterion <- function(b) {
    e <- wide$y[, -1] - b[1] * wide$y[, -5] - b[2] * wide$x1[, -1]
    parts <- sapply(1:3, function(t) {
      deviation <- sqrt((4 - t) / (5 - t)) *
        (e[, t] - rowMeans(e[, -(1:t), drop = FALSE]))
      known <- cbind(wide$y[, 1:t], wide$x1[, 1 + 1:t], rowMeans(e[, t:4]))
      c(mean(deviation^2), mean(residuals(lm(deviation ~ known))^2))
    })
    3 * log(mean(parts[1, ])) - sum(log(parts[2, ]))
  }
  fit <- tml(y ~ x1, full, id, time, predetermined = ~x1)
  expect_near(coef(fit), optim(c(0.5, 1), criterion, method = "BFGS",
                               control = list(reltol = 1e-14))$par, 1e-4)
  expect_equal(unname(predict(fit, full)), unname(fitted(fit)))
  expect_refused(logLik(fit), "unavailable")
  expect_refused(update(fit, runs = "all"), "argument", "`predetermined`")
  expect_refused(update(fit, predetermined = ~x2), "argument", "terms of the model")
  expect_refused(qml(y ~ x1, full, id, time, factors = 1, predetermined = ~x1),
                 "argument", "pvar_qml")
})

test_that("whole weights repeat units, and order, scale and origin do not matter", {
  copies <- do.call(rbind, lapply(1:3, function(k) transform(data[data$size >= k, ],
                                                             id = id + 1000 * k)))
  moved <- transform(data, y = 10 * y + 50, x1 = 10 * x1 - 3,
                     id = -id)[rev(seq_len(nrow(data))), ]
  fits <- list(
    function(data, ...) tml(y ~ x1, data, id, time, predetermined = ~x1,
                            effect = "twoways", ...),
    function(data, ...) second_stage(bmm(y ~ x1, data, id, time, ...), data, ~z)
  )
  for (fit in fits) {
    expect_equal(coef(fit(data, weights = "size")), coef(fit(copies)), tolerance = 1e-6)
    expect_equal(coef(summary(fit(moved)))[, 3], coef(summary(fit(data)))[, 3],
                 tolerance = 1e-5)
    expect_equal(vcov(fit(data, cluster = "id")), vcov(fit(data)))
    expect_equal(sqrt(diag(vcov(bootstrap(fit(data), data, 99, 1)))),
                 std_errors(fit(data)), tolerance = 0.25)
  }
})

test_that("a second stage is least squares on what the first leaves", {
  first <- panel_gmm(y ~ x1, data, id, time)
  fit <- second_stage(first, data, ~z)
  data$left <- data$y - coef(first)[[1]] * lag_of(data,
                                                  data$y) - coef(first)[[2]] * data$x1
  expect_equal(coef(fit), c(coef(first), coef(lm(left ~ z, data))[2]))
  expect_equal(long_run(fit)$term, c("x1", "z"))
  expect_match(printed(summary(fit)), "must not be correlated with the unit effect")
  expect_refused(second_stage(first, data, ~x2), "formula", "`x2` varies")
  expect_refused(second_stage(first, data, ~ z + size, ~z), "instruments")
  expect_refused(second_stage(first, transform(data, y = w), ~z), "data")
  expect_refused(second_stage(update(first, type = "system"), data, ~z), "unavailable")
  expect_refused(update(fit, steps = 1), "unavailable")
})

test_that("speeds at a value are those of the model centred there", {
  fit <- function(data) panel_gmm(y ~ x1 + lag(y):size + x1:size, data, id, time,
                                  steps = 1,
                                  gmm = ~ lag(y, 2:3) + lag(I(y * size), 2:3),
                                  instruments = ~ x1 + x1:size)
  own <- fit(data)
  b <- coef(own)
  expect_equal(adjustment(own, at = data.frame(size = 2))$estimate[c(1, 3)],
               c(1, (b[[2]] + 2 * b[[4]]) / (1 - b[[1]] - 2 * b[[3]])^2) *
                 (1 - b[[1]] - 2 * b[[3]]))
  expect_equal(as.list(long_run(own, at = list(size = 2)))[2:3],
               as.list(long_run(fit(transform(data, size = size - 2)),
                                at = list(size = 0)))[2:3])
  expect_refused(adjustment(own), "unavailable", "`at`")
  expect_refused(adjustment(own, at = list(z = 1)), "argument")
  expect_match(cautions_of(fit(transform(data, size = x2))), "`size` moves within units")
})

test_that("fits are compared through their units, and lags by Wald tests", {
  fit <- tml(y ~ x1 + x2, data, id, time)
  parts <- list(update(fit, subset = z == 0), update(fit, subset = z == 1))
  gap <- coef(parts[[1]]) - coef(parts[[2]])
  expect_equal(slope_test(parts)$statistic[[1]],
               mahalanobis(gap, 0 * gap, vcov(parts[[1]]) + vcov(parts[[2]])))
  expect_equal(slope_test(rolling(fit, data, 5), terms = "x1")$parameter[[1]], 2)
  expect_refused(hausman_test(fit, fit), "argument", "same estimates")
  expect_refused(hausman_test(fit, tml(w ~ x1, data, id, time)), "argument",
                 "same response")
  deeper <- update(fit, lags = 2)
  expect_equal(anova(fit, deeper)$Wald[2], coef(summary(deeper))[2, 3]^2)
  expect_equal(select_lags(fit, data, 1:2)$p.value[2], coef(summary(deeper))[2, 4])
})

test_that("feedback is found, and the advice cures it", {
  found <- vapply(1:40, function(seed) {
    data <- withr::with_seed(seed, {
      e <- matrix(rnorm(27 * 600), 27)
      x <- rbind(0, 0.3 * e[-27, ]) + rnorm(27 * 600)
      y <- stats::filter(0.5 * x + e + rnorm(600)[col(e)], 0.5, "recursive")
      data.frame(id = c(col(e)), time = c(row(e)), y = c(y), x = c(x))[row(e) > 21, ]
    })
    covers <- function(fit) prod(confint(fit, "x") - 0.5) < 0
    fits <- lapply(c(tml, bmm, panel_gmm),
                   function(estimator) quietly(estimator(y ~ x, data, id, time)))
    c(grepl("not strictly exogenous", vapply(fits, cautions_of, "")),
      covers(tml(y ~ x, data, id, time, predetermined = ~x)), !covers(fits[[1]]))
  }, logical(5))
  expect_gt(min(rowMeans(found)), 0.85)
})
