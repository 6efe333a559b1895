test_that("without factors each unit is AER::ivreg", {
  skip_if_not_installed("AER")
  data <- factor_panel(holes = 0.03)
  fit <- ivmg(y ~ x1 + x2, data, id, time, instruments = ~ z + x2, factors = 0)
  data$y1 <- lag_of(data, data$y)
  data$lags <- do.call(cbind, lapply(1:2, function(k) {
    cbind(lag_of(data, data$z, k), lag_of(data, data$x2, k))
  }))
  peers <- lapply(split(data, data$id), function(unit) {
    AER::ivreg(y ~ y1 + x1 + x2 | z + x2 + lags, data = unit)
  })
  theta <- t(sapply(peers, coef))[, -1]
  expect_near(coef(fit, by = "unit"), theta, 1e-9)
  expect_near(coef(fit), colMeans(theta), 1e-10)
  expect_near(vcov(fit), cov(theta) / 30, 1e-10)
  errors <- sapply(peers, function(x) sqrt(diag(sandwich::vcovHC(x, "HC1"))))
  expect_near(fit$units$std_errors, t(errors)[, -1], 1e-9)
  strength <- sapply(peers, function(x) {
    summary(x, diagnostics = TRUE)$diagnostics[1:2, "statistic"]
  })
  expect_near(fit$units$first_stage, t(strength), 1e-8)
  expect_equal(colnames(fit$units$first_stage), c("lag(y, 1)", "x1"))
})

test_that("ivmg is its formulas, for each effect and factor rule", {
  cases <- expand.grid(
    effect = c("individual", "twoways", "none"), holes = c(0, 0.04),
    stringsAsFactors = FALSE
  )
  rules <- list("er", "ic2", 3)
  for (k in seq_len(nrow(cases))) {
    data <- factor_panel(20, 35, seed = k, holes = cases$holes[k])
    options <- list(iv_lags = 2, factors = rules[[(k + k %/% 4) %% 3 + 1]],
                    effect = cases$effect[k], standardize = k %% 2 == 0)
    fit <- do.call(ivmg, c(list(y ~ x1 + x2, data, "id", "time"), options))
    units <- do.call(literal_units, c(list(data), options))
    expect_mean_group(fit, literal_mean_group(units))
  }
})

test_that("refine removes the factor that only the errors have", {
  data <- factor_panel(60, 40, holes = 0.02)
  fit <- ivmg(y ~ x1 + x2, data, id, time, refine = 2)
  expect_mean_group(fit, literal_mean_group(literal_units(data, 2), refine = 2))
  expect_equal(fit$error_factors$count, 1)
  expect_no_match(printed(summary(fit)), "Try `refine")
  expect_match(printed(summary(update(fit, refine = 0))), "Try `refine = 2`")
})

test_that("every route to the components gives the same factors", {
  shapes <- list(
    series = c(8, 60, 0), lanczos = c(90, 170, 0), both = c(80, 190, 0),
    ragged = c(6, 1030, 0.002)
  )
  for (shape in shapes) {
    data <- factor_panel(shape[1], shape[2], holes = shape[3])
    fit <- quietly(ivmg(y ~ x1 + x2, data, id, time, lags = 0, factors = 3,
                        standardize = FALSE, effect = "none"))
    literal <- literal_factors(cbind(data$x1, data$x2), data$id, data$time, 3)
    expect_equal(c(fit$factors$eigenvalues), literal$values[1:4])
    cosines <- colSums(fit$factors$values * literal$vectors[, 1:3])
    expect_near(abs(cosines) / sqrt(shape[2]), rep(1, 3), 1e-10)
  }
})

test_that("zero factors can be chosen", {
  data <- factor_panel(60, 40)
  fit <- ivmg(y ~ z, data, id, time, min_factors = 0)
  expect_equal(fit$factors$count, 0)
  expect_same_fit(fit, update(fit, factors = 0))
  expect_equal(update(fit, min_factors = 1)$factors$count, 1)
})

test_that("supplied factors are lagged by period", {
  data <- factor_panel(holes = 0.03)
  f <- cbind(a = sin(0:30), b = cos((0:30)^2))
  rownames(f) <- 0:30
  f["17", 1] <- NA
  fit <- ivmg(y ~ x1 + x2, data, id, time, factors = f[31:1, ])
  units <- lapply(split(data, data$id), function(unit) {
    x <- lapply(0:2, function(k) sapply(unit[4:5], lag_of, data = unit, k = k))
    b <- lapply(0:2, function(k) cbind(1, f[match(unit$time - k, 0:30), ]))
    w <- cbind(lag_of(unit, unit$y), x[[1]])
    used <- complete.cases(w, do.call(cbind, c(x, b)))
    z <- Map(function(b, x) annihilator(b[used, ]) %*% x[used, ], b, x)
    list(w = w[used, ], y = unit$y[used], z = z, b = b[[1]][used, ])
  })
  expect_mean_group(fit, literal_mean_group(units))
  expect_equal(colnames(fit$factors$values), c("a", "b"))
  expect_refused(update(fit, factors = unname(f)), "factors", "row names")
  rownames(f)[4] <- "2.5"
  expect_refused(update(fit, factors = f), "factors", "\"2.5\"")
})

test_that("the default lags leave two instruments to spare", {
  data <- factor_panel()
  default <- function(formula, ...) {
    quietly(ivmg(formula, data, id, time, ...))$instruments$lags
  }
  expect_equal(default(y ~ x1), 3)
  expect_equal(default(y ~ x1 + x2), 2)
  expect_equal(default(y ~ x1 + x2 + z), 1)
  expect_equal(default(y ~ x1 + x2 + z, lags = 2), 2)
  expect_equal(default(y ~ lag(x1, 0:1)), 3)
  expect_equal(default(y ~ x1, lags = 0), 0)
  expect_equal(default(y ~ x1, lags = 0, instruments = ~z), 2)
})

test_that("terms built from the response do not instrument themselves", {
  fit <- ivmg(y ~ x1 + x2 + lag(y) + lag(y):x1, factor_panel(), id, time)
  expect_equal(fit$instruments$variables, c("x1", "x2"))
  expect_refused(long_run(fit), "unavailable", "depends on the response")
})

test_that("poor instrument sets are named", {
  data <- transform(factor_panel(), twice = 2 * z + 1)
  fit <- function(...) ivmg(y ~ x1 + x2, data, id, time, ...)
  expect_refused(fit(iv_lags = 0), "instruments", "Raise `iv_lags` from 0")
  expect_refused(ivmg(y ~ 1, data, id, time), "instruments", "lsmg")
  expect_cautioned(fit(iv_lags = 1), "overidentification", "1 instrument to")
  expect_cautioned(fit(lags = 0), "least_squares")
  expect_refused(fit(factors = 40), "factors", "at most 27")
  redundant <- expect_cautioned(
    fit(instruments = ~ z + x2 + twice, iv_lags = 2, factors = 0), "collinear",
    "`twice`, `lag\\(twice, 1\\)`"
  )
  expect_same_fit(redundant, fit(instruments = ~ z + x2, factors = 0))
  expect_refused(fit(iv_lags = 10), "periods",
                 "24 usable periods \\(34 in a row.*`iv_lags` \\(10\\)")
  expect_refused(fit(iv_lags = 8, factors = 4), "periods", "24 usable")
})

test_that("a unit with a constant regressor is left out, not averaged as 0", {
  data <- factor_panel()
  data$x2[data$id == 4] <- 0.1
  for (estimator in list(lsmg, ccemg, ivmg, ma2slsmg)) {
    fit <- expect_cautioned(
      estimator(y ~ x1 + x2, data, id, time), "units", "4 \\(`x2` is constant"
    )
    expect_equal(rownames(coef(fit, by = "unit")), as.character(c(1:3, 5:30)))
    expect_equal(coef(fit), colMeans(coef(fit, by = "unit")))
    expect_true(all(is.na(residuals(fit)[data$id == 4])))
    expect_equal(nobs(fit) + sum(fit$sample$dropped_rows), nrow(data))
  }
})

test_that("a factor of other units' periods is not removed as rounding error", {
  for (periods in c(36, 120)) {
    data <- factor_panel(20, periods)
    middle <- data$time > periods / 4 & data$time <= 3 * periods / 4
    data <- data[middle == data$id %% 2, ]
    fit <- function(data) quietly(ivmg(y ~ x1 + x2, data, id, time, factors = 1))
    nudged <- transform(data, x1 = x1 * (1 + 1e-14 * sin(seq_along(x1))))
    expect_same_fit(fit(nudged), fit(data), 1e-7)
    expect_gt(mean(fit(data)$factors$values == 0), 0.4)
  }
})
