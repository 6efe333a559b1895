# The likelihoods on unbalanced panels and with more lags, and their specification test.

test_that("the EmplUK check values hold", {
  # They come from a separate transcription in plain R, and are not published.
  firms <- plm_data("EmplUK")
  holed <- firms[firms$year != 1980 | firms$firm %% 4 != 0, ]
  check <- function(estimator, values, loglik, rows, serial, data = firms,
                    model = firm_model, ...) {
    fit <- quietly(estimator(model, data, "firm", "year", effect = "twoways", ...))
    # The last value is the first standard error, from the observed information.
    expect_near(c(coef(fit), if (!fit$flat) std_errors(fit)[1]),
                head(values, length(values) - fit$flat), 1e-6)
    expect_near(c(fit$loglik, nobs(fit), fit$tests$ar2$statistic),
                c(loglik, rows, serial), 1e-5)
  }
  check(tml, c(.721479, -.418581, .248865, .081238), 697.37655, 891, -.79168,
        projection = "means")
  check(tml, c(.742889, -.406781, .254385, .079933), 651.16173, 802, -.90870, holed,
        projection = "means", runs = "all")
  check(tml, c(.803455, -.142133, -.410526, .287373, .111808), 733.21594, 891, .37828,
        lags = 2)
  check(qml, c(.469913, -.430908, .321849, .085751), 757.72060, 891, -1.81385,
        factors = 1)
  check(qml, c(.482449, -.432907, .317631, .089604), 746.05986, 891, -1.74120,
        factors = 1, cohorts = FALSE)
  check(qml, c(.388304, -.444411, .328639, .093525), 674.58665, 766, -1.79990, holed,
        factors = 1, runs = "all")
  check(qml, c(.479352, -.147004, -.479625, .390268, .123048), 814.76167, 891, 1.63054,
        factors = 1, lags = 2)
  check(pvar_qml, c(1.019723, .064783, .008868, .589238, .033382), 1615.20844, 891,
        4.97267, model = cbind(n = log(emp), w = log(wage)) ~ 1)
  expect_near(bmm(firm_model, firms, firm, year)$tests$ar2$statistic, -.92177, 1e-5)

  chosen <- qml(firm_model, firms, firm, year)
  expect_near(chosen$mtlr$statistic, c(119.98987, 76.12230, 62.98690, 48.48375), 1e-4)
  expect_equal(chosen$mtlr$df, 10:7)
  expect_match(summary(chosen)$cautions, "hit its limit of 4", all = FALSE)
})

test_that("two lags give the slopes of a random-intercept model", {
  data <- short_panel(200, 7)
  wide <- function(x) matrix(x, ncol = 7, byrow = TRUE)
  y <- wide(data$y)
  x <- wide(data$x1)
  rows <- do.call(rbind, lapply(3:7, function(t) {
    data.frame(id = 1:200, y = y[, t] - y[, 2], y1 = y[, t - 1] - y[, 2],
               y2 = y[, t - 2] - y[, 1], x = x[, t] - x[, 3], first = y[, 2] - y[, 1],
               dx = x[, -1] - x[, -7])
  }))
  peer <- lme4::lmer(y ~ . - id + (1 | id), rows, REML = FALSE)
  fit <- tml(y ~ x1, data, id, time, lags = 2)
  expect_near(coef(fit), lme4::fixef(peer)[c("y1", "y2", "x")], 1e-5)
})

test_that("the three searches agree where their models do", {
  data <- short_panel(200, 8, ragged = TRUE)
  for (lags in 1:3) {
    profile <- tml(y ~ x1, data, id, time, lags, "twoways")
    expect_same_fit(profile, qml(y ~ x1, data, id, time, lags, 0, projection = "common",
                                 cohorts = FALSE))
  }
  # Two copies of a balanced panel at different dates are two patterns.
  one <- short_panel(150, 7, loading = 1)
  two <- rbind(one, transform(one, id = id + 1000, time = time + 20))
  for (factors in 0:1) {
    fits <- lapply(list(one, two), function(data) {
      pvar_qml(cbind(y, w) ~ x1, data, id, time, lags = 2, factors = factors)
    })
    expect_near(coef(fits[[2]]), coef(fits[[1]]), 1e-6)
    expect_equal(fits[[2]]$loglik, 2 * fits[[1]]$loglik)
    expect_equal(2 * vcov(fits[[2]]), vcov(fits[[1]]), tolerance = 1e-5)
    expect_equal(fits[[2]]$tests$ar2$statistic, 2 * fits[[1]]$tests$ar2$statistic,
                 tolerance = 1e-5)
  }
})

test_that("all runs are fitted as if apart, but clustered by unit", {
  data <- short_panel(150, 12)
  data <- data[data$time != 3 + data$id %% 7 & (data$time != 11 | data$id %% 2 == 0), ]
  data$run <- cumsum(c(TRUE, diff(data$time) != 1))
  fit <- tml(y ~ x1, data, id, time, runs = "all")
  apart <- quietly(tml(y ~ x1, data, run, time))
  expect_equal(c(coef(fit), fit$loglik, nobs(fit)),
               c(coef(apart), apart$loglik, nobs(apart)))
  expect_length(fit$sample$unit, 150)
  expect_equal(nobs(fit) + sum(fit$sample$dropped_rows), nrow(data))
  expect_cautioned(update(fit, runs = "longest"), "runs", "runs = \"all\"")

  # A second run that repeats the first adds no information.
  first <- short_panel(100, 6)
  twice <- rbind(first, transform(first, time = time + 7))
  same <- c("coefficients", "vcov", "tests")
  expect_equal(tml(y ~ x1, twice, id, time, runs = "all")[same],
               tml(y ~ x1, first, id, time)[same])
})

test_that("runs of unequal length point to the better projection", {
  data <- short_panel(ragged = TRUE)
  said <- function(...) any(grepl("means", tml(..., data, id, time)$cautions))
  # It is said only where the projection moves the estimates.
  drifting <- short_panel(400, 16)
  drifting <- drifting[drifting$time <= ifelse(drifting$id %% 8 == 0, 3, 16), ]
  drifting$x1 <- ave(drifting$x1, drifting$id, FUN = cumsum) / 4
  drifting$y <- drifting$y + ave(drifting$x1, drifting$id)
  moves <- coef(tml(y ~ x1, drifting, id, time, projection = "means"))
  common <- tml(y ~ x1, drifting, id, time)
  expect_equal(any(grepl("means", common$cautions)),
               any(abs(moves - coef(common)) > 0.5 * std_errors(common)))
  expect_false(said(y ~ x1))
  expect_false(said(y ~ 1))
  expect_length(tml(y ~ x1, data, id, time, projection = "means")$cautions, 0)
    expect_length(tml(y ~ x1, short_panel(), id, time)$cautions, 0)
  level <- tml(y ~ x1, data, id, time, effect = "twoways", projection = "means")
  expect_length(level$cautions, 0)
  expect_match(update(level, data = transform(data, x1 = x1 + time))$cautions,
               "common trend in `x1`")

})

test_that("the factors of an unbalanced panel are counted, and its windows use all units",
          {
  for (loading in c(0, 2)) {
    data <- short_panel(500, 8, ragged = TRUE, loading = loading)
    fit <- qml(y ~ x1 + x2, data, id, time)
    expect_equal(fit$factors$count, loading / 2)
    expect_same_fit(fit, update(fit, factors = loading / 2))
  }
  windows <- rolling(update(fit, factors = 1), data, 7)
  expect_equal(unique(windows$units), 500)
})

test_that("what follows a fit uses all its lags", {
  data <- short_panel(200, 8, ragged = TRUE)
  fit <- tml(y ~ x1, data, id, time, lags = 2)
  theta <- unname(coef(fit))
  expect_equal(unname(coef(long_run(fit))), theta[3] / (1 - sum(theta[1:2])))
  expect_equal(irf(fit, 5)$estimate[-1], ARMAtoMA(theta[1:2], lag.max = 5))
  error <- with(data, y - theta[1] * lag_of(data, y) - theta[2] * lag_of(data, y, 2) -
                  theta[3] * x1)
  expect_equal(unname(residuals(fit)),
               error - ave(error, data$id, FUN = function(e) mean(e, na.rm = TRUE)))
  expect_equal(predict(fit, data), fitted(fit))

  system <- pvar_qml(cbind(y, w) ~ x1, data, id, time, lags = 2)
  expect_equal(system$phi["w", "lag(y, 2)"], coef(system)[["w:lag(y, 2)"]])
  first <- system$phi[, 1:2]
  expect_equal(subset(irf(system), horizon == 2)$estimate,
               c(first %*% first + system$phi[, 3:4]))
  root <- system$roots[1]
  expect_near(min(svd(diag(root^2, 2) - root * first - system$phi[, 3:4])$d), 0, 1e-10)
  used <- !is.na(fitted(system))
  expect_equal(quietly(predict(system, data))[used], fitted(system)[used])
  expect_equal(sum(subset(fevd(system), horizon == 4)$estimate), 2)
  scaled <- update(system,
                   data = transform(data, w = 100 * w)[rev(seq_len(nrow(data))), ])
  expect_equal(scaled$tests$ar2$statistic, system$tests$ar2$statistic, tolerance = 1e-6)
  expect_equal(scaled$roots, system$roots, tolerance = 1e-6)
})

test_that("the test of serial correlation has size and power, or says why not", {
  rejects <- sapply(1:150, function(seed) {
    data <- short_panel(150, 7, seed, ragged = TRUE)
    c(tml(y ~ x1 + x2, data, id, time, vcov = "model")$tests$ar2$p.value,
      quietly(bmm(y ~ x1 + x2, data, id, time))$tests$ar2$p.value) < 0.05
  })
  expect_near(rowMeans(rejects), c(0.05, 0.05), 0.045)

  data <- short_panel(600, 18)
  data$y <- ave(data$y, data$id, FUN = function(y) stats::filter(y, -0.5, "recursive"))
  fit <- tml(y ~ x1, data, id, time, subset = time > 10)
  expect_match(summary(fit)$cautions, "`lags = 2`", all = FALSE)
  expect_equal(generics::glance(fit)$p.ar2, fit$tests$ar2$p.value)
  for (estimator in c(tml, bmm)) {
    short <- quietly(estimator(y ~ x1, short_panel(150, 4), id, time))
    expect_match(short$tests$ar2, "too short.*5 periods")
    expect_match(printed(summary(short)), "too short")
  }
})

test_that("responses can be cumulative, and their bands come from a bootstrap", {
  data <- short_panel(200, 6)
  fit <- tml(y ~ x1, data, id, time)
  phi <- coef(fit)[[1]]
  summed <- irf(fit, 4, cumulative = TRUE)
  expect_equal(summed$estimate, cumsum(phi^(0:4)))
  expect_equal(summed$std.error, cumsum(0:4 * phi^(-1:3)) * std_errors(fit)[[1]])

  draws <- bootstrap(fit, data, 60, seed = 1)
  bands <- irf(fit, 2, TRUE, 0.9, TRUE, draws)
  second <- sqrt(draws$sigma) * (1 + draws$draws[, 1] + draws$draws[, 1]^2)
  expect_equal(c(bands$conf.low[3], bands$conf.high[3]),
               c(draw_quantiles(second, 0.9)))
  expect_equal(bands$std.error[3], sd(second))
  expect_equal(median(draws$sigma), fit$sigma2, tolerance = 0.05)
  expect_refused(irf(update(fit, lags = 2), bootstrap = draws), "argument", "this fit")
  expect_refused(irf(fit, bootstrap = 99), "argument", "bootstrap")
  draws$sigma <- NULL
  expect_refused(fevd(fit, bootstrap = draws), "unavailable", "again")
})
