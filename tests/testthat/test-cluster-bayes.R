sample_clusters <- function(data, formula = y ~ x1, seed = 1, ...) {
  withr::with_seed(seed, {
    mean_cluster(formula, data, "id", "time", "cluster", method = "bayes", ...)
  })
}

test_that("the posterior is the one that importance sampling gives", {
  # Two clusters of an autoregression; the prior is narrow enough to sample from.
  withr::local_seed(4)
  y <- matrix(rnorm(60), 3)
  effect <- rnorm(20, sd = 0.5)
  for (t in 2:3) y[t, ] <- y[t, ] + 0.4 * y[t - 1, ] + effect
  data <- data.frame(id = c(col(y)), time = c(row(y)), y = c(y),
                     cluster = rep(1:2, each = 30))
  n <- 4e5
  mu <- rnorm(n, 0.2, 0.3)
  tau <- abs(rnorm(n, sd = 0.2))
  for (initial in c("conditional", "stationary")) {
    draws <- lapply(1:2, function(g) {
      rho <- rnorm(n, mu, tau)
      noise <- rnorm(n)^2
      v <- rnorm(n)^2 * 0.25
      other <- matrix(rnorm(2 * n, sd = 0.1), n)
      first <- rnorm(n)^2
      loglik <- ifelse(abs(rho) < 1 | initial == "conditional", 0, -Inf)
      for (i in 10 * (g - 1) + 1:10) {
        level <- other[, 1] + (initial == "conditional") * other[, 2] * y[1, i]
        r <- cbind(y[2, i] - rho * y[1, i] - level, y[3, i] - rho * y[2, i] - level)
        d <- cbind(noise, noise)
        l <- matrix(1, n, 2)
        if (initial == "stationary") {
          r <- cbind(r, y[1, i] - other[, 2])
          d <- cbind(d, first)
          l <- cbind(l, 1 / (1 - rho))
        }
        growth <- 1 + v * rowSums(l^2 / d)
        loglik <- loglik - (rowSums(log(d) + r^2 / d) + log(growth) -
                              v * rowSums(l * r / d)^2 / growth) / 2
      }
      list(values = cbind(rho, noise, v), loglik = loglik)
    })
    weight <- exp(draws[[1]]$loglik + draws[[2]]$loglik)
    weight <- weight / sum(weight)
    values <- cbind(mu, tau, draws[[1]]$values, draws[[2]]$values)
    expected <- colSums(weight * values)
    spread <- sqrt(colSums(weight * sweep(values, 2, expected)^2))
    error <- sqrt(colSums(weight^2 * sweep(values, 2, expected)^2))

    fit <- sample_clusters(
      data, y ~ 1, initial = initial, draws = 5000,
      prior = list(location = 0.2, mean = 0.3, spread = 0.2, other = 0.1, effect = 0.5,
                   autoscale = FALSE)
    )
    ours <- fit$draws[, , -1]
    effective <- .Call(C_convergence, ours)$table[, 2]
    z <- (apply(ours, 3, mean) - expected) / sqrt(error^2 + spread^2 / effective)
    expect_near(z, numeric(8), 4)
    expect_lt(max(error / spread), 0.1)
  }
})

test_that("a default run on the paper's design mixes, and agrees with ML", {
  data <- cluster_panel(400, 3, variant = 2)
  ml <- mean_cluster(y ~ x1 + x2, data, id, time, cluster, effect = "individual")
  fit <- expect_silent(sample_clusters(data, y ~ x1 + x2))
  expect_gt(fit$convergence["lag(y, 1)", "ess"], 400)
  expect_near((coef(fit) - coef(ml)[-2]) / std_errors(fit), numeric(3), 1)
  expect_match(printed(summary(fit)), "Posterior:.*R-hat Effective size")
  expect_equal(quietly(predict(fit, data)), fitted(fit))
  expect_lt(sqrt(mean((fitted(fit) - fitted(ml))^2, na.rm = TRUE)),
            0.2 * sd(residuals(ml), na.rm = TRUE))
})

test_that("draws convert, and the diagnostics are the posterior package's", {
  skip_if_not_installed("posterior")
  fit <- quietly(sample_clusters(cluster_panel(variant = 2), draws = 301, warmup = 100))
  draws <- posterior::as_draws(fit)
  expect_equal(dim(draws), c(301, 4, 6 + 4 * 5))
  for (name in rownames(fit$convergence)) {
    chains <- posterior::extract_variable_matrix(draws, name)
    expect_equal(fit$convergence[name, ],
                 c(rhat = posterior::rhat(chains), ess = posterior::ess_bulk(chains)),
                 tolerance = 1e-6)
  }
  frame <- posterior::as_draws_df(fit)
  expect_equal(coef(fit)[["x1"]], mean(frame$x1))
  expect_equal(frame$x1, unname(rowMeans(as.data.frame(frame)[sprintf("x1[%d]", 1:4)])))
  expect_equal(c(confint(fit, "x1")), unname(quantile(frame$x1, c(0.025, 0.975))))
})

test_that("the sampler follows the seed, the scale, the sampling and the prior", {
  data <- cluster_panel(variant = 2)
  short <- function(data, ...) {
    quietly(sample_clusters(data, draws = 100, warmup = 50, ...))
  }
  fit <- short(data)
  expect_identical(short(data)$draws, fit$draws)
  expect_false(identical(short(data, seed = 2)$draws, fit$draws))
  expect_equal(coef(short(transform(data, y = 4 * y, x1 = x1 / 2))), coef(fit) * c(1, 8))
  drawn <- short(data, sampling = "cluster")$draws
  expect_equal(drawn[, , "x1"], drawn[, , "mu[x1]"])
  tight <- short(data, prior = list(location = c(0.2, 3), mean = 1e-4, spread = 1e-4))
  expect_near(coef(tight), c(0.2, 3), 0.01)
  expect_cautioned(sample_clusters(data, draws = 20, warmup = 0), "mixing",
                   "Raise `draws`")
  expect_refused(short(data, prior = list(spraed = 1)), "argument", "`spread`")
  expect_refused(short(transform(data, cluster = 1)), "cluster", "at least 2")
})

test_that("the sampler says that it cannot fit a regressor that never changes", {
  data <- withr::with_seed(2, simulate_panel("cluster", units = 400, periods = 5))
  data$z <- withr::with_seed(3, rnorm(400))[data$id]
  data$y <- data$y + 2 * data$z
  fit <- suppressWarnings(sample_clusters(data, y ~ x1 + z, draws = 300, chains = 2))
  expect_match(fit$cautions, "`z` is constant within units.*stationary", all = FALSE)
expect_equal(predict(fit, data), fitted(fit))
})

test_that("priors follow each variable's units when clusters differ in length", {
  data <- withr::with_seed(2, simulate_panel("cluster", units = 400, periods = 6))
  data <- data[data$time <= 3 + data$cluster %% 3, ]
  slopes <- function(data) {
    coef(suppressWarnings(sample_clusters(
      data, y ~ x1 + x2, projection = "chamberlain", draws = 50, warmup = 50, chains = 1
    )))
  }
  expect_equal(slopes(transform(data, x2 = x2 * 2^13)) * c(1, 1, 2^13), slopes(data))
})
