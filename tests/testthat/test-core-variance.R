# Errors that would hold too little of the noise.

data <- transform(plain_panel(100, 8), g = id %% 25)

test_that("a regressor that moves in one unit is named by every pooled estimator", {
  data$reform <- as.numeric(data$id == 7 & data$time > 4)
  for (estimator in list(panel_ls, panel_gmm, anderson_hsiao, tml, qml, bmm, dfiv)) {
    expect_match(cautions_of(estimator(y ~ x + reform, data, id, time)),
                 "`reform` varies in only 1 of 100 units.*Do not test it")
  }
  expect_match(cautions_of(lsmg(y ~ x + reform, data, id, time, pooled = ~reform)),
               "only 1 of 100")
})

test_that("movers are counted by cluster, by period and against a shared path", {
  said <- function(dummy, ...) {
    data$dummy <- as.numeric(eval(substitute(dummy), data))
    cautions_of(panel_ls(y ~ x + dummy, data, id, time, lags = 0, ...))
  }
  expect_match(said(g == 1 & time > 4, cluster = ~g), "only 1 of 25 clusters")
  expect_match(said(time == 3, vcov = "driscoll-kraay"), "only 1 of 8 periods")
  expect_match(said(id == 3, effect = "none"), "only 1 of 100 units")
  for (control in c(1, 50, 100)) {
    expect_match(said(id != control & time > 4, effect = "twoways"), "only 1 of 100")
  }
  expect_match(said(id <= 12 & time > 4), "only 12 of 100 units.*with care")
  expect_match(said(id <= 12 & time > 4, subset = id > 9), "only 3 of 91")
  expect_equal(said(id <= 50 & time > 4, effect = "twoways"), "")
  expect_equal(said(time > 4), "")
})

test_that("an exact fit says that its errors are zero", {
  expect_cautioned(panel_ls(I(2 * x) ~ x, data, id, time, lags = 0), "variance", "zero")
  shifted <- transform(data, y = y + 1e9 * time)
  expect_match(cautions_of(grouped_effects(y ~ x, shifted, id, time, groups = 2,
                                           lags = 0)),
               "zero but for rounding")
})

test_that("units that the absorbed effects fit exactly count for nothing", {
  data$state <- ifelse(data$id <= 80, data$id %% 4, data$id)
  rest <- data[data$id <= 80, ]
  within <- function(data) {
    quietly(panel_ls(y ~ x, data, id, time, absorb = ~ state:time, cluster = ~state))
  }
  expect_equal(df.residual(within(data)), 3)
  expect_same_fit(within(data), within(rest))
  likelihood <- function(data) quietly(tml(y ~ x, data, id, time, absorb = ~ state:time))
  expect_equal(likelihood(data)$sigma2, likelihood(rest)$sigma2)
})

test_that("absorbed pairs are warned of, unless the errors are clustered by pair", {
  pairs <- transform(plain_panel(60, 25), pair = (id - 1) %/% 2)
  for (estimator in list(lsmg, ivmg, ivpooled, panel_ls)) {
    expect_match(cautions_of(estimator(y ~ x, pairs, id, time, absorb = ~ pair:time)),
                 "only 2 rows")
  }
  expect_silent(panel_ls(y ~ x, pairs, id, time, absorb = ~ pair:time, cluster = ~pair))
  expect_refused(lsmg(y ~ x, pairs[pairs$id < 3, ], id, time, absorb = ~time), "sample")
})

test_that("absorbing never wipes out units for being small", {
  fit <- function(data) {
    quietly(panel_ls(y ~ x, data, id, time, lags = 0, absorb = ~ g:time))
  }
  expect_refused(fit(transform(data, y = y * ifelse(g == 1, 1e9, 1))), "scale")
  size <- ifelse(data$id == 1, 1e9, 1)
  expect_same_fit(fit(transform(data, y = y * size, g = ifelse(id == 1, 99, g))),
                  fit(data[data$id != 1, ]))
})

test_that("a negative two-way variance is called negative", {
  said <- vapply(1:40, function(seed) {
    small <- transform(plain_panel(24, 6, seed), g = id %% 6)
    attempt(panel_ls(y ~ z, small, id, time, lags = 0, cluster = ~ g + time))$error %||%
      ""
  }, "")
  expect_match(said[said != ""], "negative")
})

test_that("sub-clusters that cross clusters add their covariances", {
  data$state <- data$id %% 21
  data$g <- data$id %% 2
  fit <- quietly(mean_cluster(y ~ x, data, id, time, g, lags = 0, method = "ols",
                              subcluster = state))
  scores <- lapply(split(data, data$g), function(part) {
    peer <- lm(y ~ x, part)
    rowsum(sandwich::estfun(peer), part$state) %*% summary(peer)$cov.unscaled
  })
  expect_equal(vcov(fit), crossprod((scores[[1]] + scores[[2]]) / 2) * 21 / 20)
  expect_equal(bootstrap(fit, data, 3, 1)$resampled, "sub-clusters")
  expect_cautioned(cluster_test(fit), "crossed")
})

test_that("interactive effects say when their errors ignore persistence", {
  fit <- function(...) {
    grouped_factors(y ~ z, plain_panel(30, 30), id, time, groups = 1, factors = 1,
                    effect = "individual", lags = 0, ...)
  }
  expect_match(cautions_of(fit()), "serially correlated")
  expect_equal(cautions_of(fit(vcov = "unit")), "")
})

test_that("a flat likelihood's errors follow their formulas", {
  skip_if_not_installed("numDeriv")
  noisy <- function(seed) transform(plain_panel(120, 5, seed, 0.95), x = z)
  fits <- lapply(1:40, function(seed) {
    tml(y ~ x, noisy(seed), id, time)
  })
  seed <- which(vapply(fits, `[[`, NA, "flat"))[1]
  fit <- fits[[seed]]
  units <- literal_equations(noisy(seed), "y", "x", FALSE)
  at <- literal_parameters(fit, units)
  gamma <- head(at, -2)
  # Each unit becomes 8, whose errors have mean zero and exactly the fitted variance.
  root <- 2 * t(chol(literal_variance(tail(at, 2), 1, 4, 0)))
  implied <- unlist(lapply(units, function(unit) {
    apply(cbind(root, -root), 2, simplify = FALSE, function(e) {
      for (t in 1:4) {
        unit$dy[t] <- sum(unit$w[t, ] * gamma) + e[t]
        if (t < 4) unit$w[t + 1, 1] <- unit$dy[t]
      }
      unit
    })
  }), FALSE)
  expected <- literal_loglik(implied, 0)
  bread <- solve(-numDeriv::hessian(function(x) sum(expected(at + x)) / 8, 0 * at,
                                    method.args = list(eps = 2e-3, r = 2)))
  psi <- numDeriv::jacobian(literal_loglik(units, 0), at) %*% bread
  gap <- c(0 * gamma, -1, 1) * 120^0.25 * 4 / c(fit$sigma + 4 * (fit$psi - fit$sigma))
  excess <- max(1 - 2.5 / sqrt(sum((psi %*% gap)^2)), 0)
  psi <- psi - excess * psi %*% gap %*% t(bread %*% gap) / c(gap %*% bread %*% gap)
  expect_equal(unname(vcov(fit)), crossprod(psi)[1:2, 1:2], tolerance = 1e-4)
  model <- tml(y ~ x, noisy(seed), id, time, vcov = "model")
  expect_equal(unname(vcov(model)), bread[1:2, 1:2], tolerance = 1e-4)
})
