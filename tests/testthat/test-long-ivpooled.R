test_that("ivpooled is its formulas on an unbalanced panel", {
  data <- factor_panel(40, 25, holes = 0.04)
  units <- literal_units(data, 2)
  total <- function(f) Reduce(`+`, lapply(units, f))
  z <- function(unit) do.call(cbind, unit$z)
  gmm <- function(z, weight) {
    a <- total(function(unit) crossprod(z(unit), unit$w))
    g <- total(function(unit) crossprod(z(unit), unit$y))
    vcov <- solve(t(a) %*% weight %*% a)
    theta <- vcov %*% t(a) %*% weight %*% g
    list(theta = theta, vcov = vcov,
         j = t(g - a %*% theta) %*% weight %*% (g - a %*% theta))
  }
  first <- gmm(z, solve(total(function(unit) crossprod(z(unit)))))
  u <- function(unit) unit$y - unit$w %*% first$theta
  periods <- lapply(units, `[[`, "period")
  g <- literal_factors(do.call(rbind, lapply(units, u)),
                       rep(1:40, lengths(periods)), unlist(periods), "er")
  purged <- function(unit) {
    annihilator(cbind(1, g$vectors[unit$period, seq_len(g$count)])) %*% z(unit)
  }
  second <- gmm(purged, solve(total(function(unit) {
    tcrossprod(crossprod(purged(unit), u(unit)))
  })))

  fit <- ivpooled(y ~ x1 + x2, data, id, time)
  expect_near(fit$first_coefficients, first$theta, 1e-10)
  expect_near(coef(fit), second$theta, 1e-10)
  expect_near(vcov(fit), second$vcov, 1e-12)
  expect_near(fit$j_test$statistic, second$j, 1e-8)
  expect_equal(fit$error_factors$count, g$count)
})

test_that("a singular weight matrix is reported, and the df follow its rank", {
  fit <- expect_cautioned(
    ivpooled(y ~ x1 + x2, factor_panel(7), id, time, iv_lags = 4), "weight",
    "10 instruments and 7 units.*rank 7.*Lower `iv_lags`"
  )
  expect_equal(fit$j_test$parameter, c(df = 4))
  expect_refused(ivpooled(y ~ x1 + x2, factor_panel(2), id, time),
                 "identification")
})

test_that("a just-identified model has no J test, and says so", {
  fit <- ivpooled(y ~ x1, factor_panel(), id, time, iv_lags = 1)
  expect_true(is.na(fit$j_test$p.value))
  expect_match(printed(summary(fit)), "not available. The model is just ident")
  expect_cautioned(update(fit, lags = 0, iv_lags = 0, factors = 0),
                   "least_squares")
})
