# The mirror correction, and the cautions that say when it is needed or not enough.

data <- factor_panel(16, 44, holes = 0.03)
fit <- ivmg(y ~ x1 + x2, data, id, time, iv_lags = 2, debias = TRUE)

test_that("the correction follows its formulas, with gaps, trends and averaging", {
  expect_mean_group(fit, literal_mean_group(
    literal_units(data, 2, spare = 1), refine = 2, last = literal_mirror
  ))
  expect_mean_group(
    update(fit, effect = "twoways", trend = TRUE, factors = 2, refine = 0),
    literal_mean_group(literal_units(data, 2, 2, "twoways", trend = TRUE),
                       last = literal_mirror)
  )
  units <- literal_units(data, 3, 2)
  for (weights in c("positive", "unrestricted", "simple")) {
    for (criterion in c("standard", "published")) {
      averaged <- ma2slsmg(y ~ x1 + x2, data, id, time, iv_lags = 3, factors = 2,
                           refine = 0,
                           weights = weights, criterion = criterion, eta = c(1, 0, 0),
                           debias = TRUE)
      literal <- literal_mean_group(
        units, literal_averaging(weights, criterion == "published"), last = literal_mirror
      )
      expect_mean_group(averaged, literal, 1e-6)
      expect_near(averaged$units$weights, literal$weights, 1e-6)
    }
  }
})

test_that("endogenous regressors, skipped lags and explosive roots are mirrored", {
  set.seed(1)
  data$z <- data$x2 + rnorm(nrow(data))
  data$y <- data$y + (data$id <= 4) * 1.2^data$time / 20
  actual <- ivmg(y ~ lag(y, c(1, 3)) + x1 + x2, data, id, time, instruments = ~ x1 + z,
                 iv_lags = 3, factors = 0, refine = 0, debias = TRUE)
  deep <- split(lag_of(data, data$y, 3), data$id)
  units <- Map(function(unit, deep, time) {
    unit$w <- cbind(unit$w[, 1], deep[match(unit$time, time)], unit$w[, -1])
    unit
  }, literal_units(data, 3, 0, instruments = c("x1", "z")), deep,
  split(data$time, data$id))
  expect_mean_group(actual, tolerance = 1e-6, literal_mean_group(
    units, last = function(...) literal_mirror(..., lags = c(1, 3, 0, 0))
  ))
  expect_gt(max(rowSums(actual$units$uncorrected[, 1:2])), 1.05)
})

test_that("only the coefficients are corrected, and what is built on them follows", {
  plain <- update(fit, debias = FALSE, refine = 2, factors = fit$factors$count)
  expect_equal(fit$units$uncorrected, coef(plain, by = "unit"))
  expect_equal(fit$units[c("std_errors", "first_stage")],
               plain$units[c("std_errors", "first_stage")])
  expect_equal(quietly(predict(fit, data)), quietly(predict(plain, data)))
  expect_equal(slope_test(fit), slope_test(plain))
  strangers <- transform(data, id = id + 100)
  expect_equal(quietly(predict(fit, strangers)), quietly(predict(plain, strangers)))

  theta <- coef(fit, by = "unit")
  expect_equal(coef(long_run(fit)), coef(fit)[-1] / (1 - coef(fit)[[1]]))
  expect_equal(coef(quietly(long_run(fit, "unit"))),
               colMeans(theta[, -1] / (1 - theta[, 1])))
  expect_equal(coef(update(fit, trim = 0.2)), apply(theta, 2, mean, trim = 0.2))
})

test_that("a spare factor joins a chosen count, and `refine` follows `debias`", {
  plain <- update(fit, debias = FALSE)
  expect_equal(c(plain$refine, fit$refine, update(plain, debias = TRUE)$refine),
               c(0, 2, 2))
  expect_equal(fit$factors$count, plain$factors$count + 1)
  expect_match(summary(fit)$details[["Factors"]], "a spare one")
  expect_equal(update(fit, max_factors = 1)$factors$count, 1)
  expect_equal(update(fit, factors = 1)$factors$count, 1)
  expect_equal(update(fit, max_factors = 0)$factors$count, 0)
  set.seed(1)
  seed <- .Random.seed
  update(fit)
  expect_identical(.Random.seed, seed)
})

test_that("an exact fit and a static one need no correction", {
  exact <- update(fit, data = transform(data, y = 2 * x1 - x2), lags = 0, factors = 0,
                  instruments = ~ x1 + x2) |> quietly()
  expect_near(coef(exact), c(2, -1), 1e-10)
  static <- quietly(update(fit, lags = 0, iv_lags = 0))
  expect_near(coef(static, by = "unit"), static$units$uncorrected, 1e-10)
})

test_that("what cannot be corrected is refused", {
  for (model in c(y ~ x1 + lag(y):x2, y ~ x1 + I(lag(y)^2), diff(y) ~ lag(y) + x1)) {
    expect_refused(ivmg(model, data, id, time, debias = TRUE), "unavailable",
                   "plain lags")
  }
  for (instruments in c(~ x1 + x2 + lag(y, 2), ~ x1 + x2 + lag(diff(y), 2))) {
    expect_refused(update(fit, instruments = instruments), "unavailable", "fixed")
  }
  for (value in list(NA, "yes", c(TRUE, TRUE), NULL)) {
    expect_refused(ivmg(y ~ x1, data, id, time, debias = value), "argument", "`debias`")
  }
  expect_refused(hausman_test(fit), "unavailable", "ivpooled")
})

test_that("the cautions follow their rules, and say what to do", {
  said <- function(fit, words) any(grepl(words, summary(fit)$cautions, fixed = TRUE))
  variance <- function(fit) median(fit$units$std_errors[, 1])^2
  set.seed(2)
  short <- simulate_panel("heterogeneous", 200, 25, beta = 1)
  long <- simulate_panel("heterogeneous", 30, 300)
  plain <- ivmg(y ~ x1, short, id, time)
  expect_equal(summary(plain)$weakness,
               sqrt(200) * variance(plain) / median(plain$units$first_stage))
  expect_true(said(plain, "`debias = TRUE`"))
  expect_true(said(plain, "weak"))
  expect_false(said(update(plain, debias = TRUE), "debias"))
  expect_length(summary(ivmg(y ~ x1 + x2, long, id, time))$cautions, 0)
  for (estimator in c(lsmg, ccemg)) {
    expect_true(said(estimator(y ~ x1, short, id, time), "`debias = TRUE`"))
    expect_true(said(estimator(diff(y) ~ lag(y) + x1, short, id, time), "`lag(y)`"))
    expect_true(said(estimator(y ~ x1, short, id, time, jackknife = TRUE), "overshoot"))
    expect_false(said(estimator(y ~ x1, short, id, time, lags = 0), "debias"))
    expect_false(said(estimator(y ~ x1 + x2, long, id, time), "debias"))
  }
  expect_null(summary(lsmg(y ~ x1, short, id, time))$weakness)

  # An instrument whose F lies between the limits with and without the correction
  long$z <- long$x2 + 3.2 * rnorm(nrow(long))
  endogenous <- ivmg(y ~ x1 + x2, long, id, time, instruments = ~ x1 + z, factors = 0)
  expect_near(median(endogenous$units$first_stage[, "x2"]), 7.5, 2.4)
  expect_true(said(endogenous, "weak for `x2`"))
  expect_false(said(update(endogenous, debias = TRUE), "weak"))

  expect_length(summary(
    ivmg(consumption ~ income, penn_growth, country, year, debias = TRUE)
  )$cautions, 0)
  expect_true(said(ivmg(log(output) ~ log(capital), penn, country, year, debias = TRUE),
                   "35 of 90 units the estimated root"))
})

test_that("corrected intervals cover where the published ones do not", {
  estimators <- list(
    plain = function(d) ivmg(y ~ x1, d, id, time),
    corrected = function(d) ivmg(y ~ x1, d, id, time, debias = TRUE)
  )
  grid <- data.frame(units = 150, periods = 25, beta = 1)
  table <- as.data.frame(monte_carlo("heterogeneous", estimators, grid, 200, seed = 1))
  coverage <- table$coverage[table$term == "lag(y, 1)"]
  expect_lt(coverage[1], 0.5)
  expect_gt(coverage[2], 0.88)
})

test_that("the Hausman test has its size after the correction, and warns without it", {
  set.seed(3)
  rejects <- replicate(150, {
    data <- simulate_panel("persistent", 50, 30, spread = 0)
    fit <- ivmg(y ~ x1, data, id, time, debias = TRUE)
    hausman_test(fit, ivpooled(y ~ x1, data, id, time))$p.value < 0.05
  })
  expect_lt(mean(rejects), 0.11)

  data <- simulate_panel("heterogeneous", 400, 25, beta = 1)
  plain <- ivmg(y ~ x1, data, id, time)
  pooled <- ivpooled(y ~ x1, data, id, time)
  expect_warning(hausman_test(plain, pooled), "debias = TRUE",
                 class = "hetpanel_warning_size")
  data <- simulate_panel("persistent", 400, 80)
  pooled <- update(pooled, data = data)
  expect_silent(test <- hausman_test(update(plain, data = data, debias = TRUE), pooled))
  expect_lt(test$p.value, 0.05)
})
