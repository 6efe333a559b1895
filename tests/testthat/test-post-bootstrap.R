test_that("bootstrapping a mean group resamples the unit estimates", {
  data <- factor_panel(holes = 0.03)
  fit <- lsmg(y ~ x1, data, id, time, subset = id > 4 & time > 3)
  draws <- bootstrap(fit, data, 20, seed = 7)
  expected <- withr::with_preserve_seed({
    on.exit(RNGkind("default", "default", "default"))
    t(sapply(random_streams(7, 20), function(stream) {
      assign(".Random.seed", stream, globalenv())
      colMeans(coef(fit, by = "unit")[sample.int(26, replace = TRUE), ])
    }))
  })
  expect_equal(draws$draws, expected)
  expect_equal(vcov(draws), cov(expected))
  expect_equal(c(confint(draws, "x1", 0.9)),
               unname(quantile(expected[, 2], c(0.05, 0.95))))
  expect_match(printed(draws), "Bootstrap of units: 20 replications, 0 failed")
  expect_identical(withr::with_seed(1, bootstrap(fit, data, 3)),
                   withr::with_seed(1, bootstrap(fit, data, 3)))
  expect_refused(bootstrap(fit, data[rev(rownames(data)), ], 3), "data", "same order")
})

test_that("the resampling follows the sampling design", {
  data <- cluster_panel(600, 3, clusters = 12)
  data$y <- data$y + (data$cluster %% 2) * data$x1
  for (sampling in c("stratified", "cluster")) {
    fit <- mean_cluster(y ~ x1 + x2, data, id, time, cluster, method = "ols",
                        sampling = sampling, weights = rep(1:2, 6))
    ratio <- sqrt(diag(vcov(bootstrap(fit, data, 200, seed = 1)))) / std_errors(fit)
    expect_near(ratio, rep(1, 4), 0.2)
  }
})

test_that("failures are counted, and stray variables refused", {
  data <- short_panel(40)
  data$rare <- (data$id == 1) * data$x2
  fit <- expect_cautioned(tml(y ~ x1 + rare, data, id, time), "variance", "only 1 of 40")
  draws <- expect_cautioned(bootstrap(fit, data, 20, seed = 1), "bootstrap", "`rare`")
  expect_equal(draws$failed, sum(is.na(draws$draws[, 1])))
  outside <- data$x2
  expect_refused(bootstrap(tml(y ~ outside, data, id, time), data, 3),
                 "data", "`outside`")
})

for_each_estimator("bootstrap and rolling refit it", function(fit, data, case) {
  fit <- quietly(fit(data))
  draws <- bootstrap(fit, data, 4, seed = 1)
  expect_equal(draws$failed, 0)
  # The first resample, drawn and fitted from the data themselves
  units <- unique(data$id)
  strata <- list(units)
  if (inherits(fit, "hetpanel_mean_cluster")) {
    strata <- lapply(split(units, units %% 3),
                     function(x) x[order(paste(x), method = "radix")])
  }
  state <- random_state()
  withr::defer(restore_random_state(state))
  assign(".Random.seed", random_streams(1, 1)[[1]], globalenv())
  draw <- function(x) x[sample.int(length(x), replace = TRUE)]
  whole <- identical(fit$sampling, "cluster")
  drawn <- if (whole) draw(strata) else lapply(strata, draw)
  resample <- do.call(rbind, Map(function(unit, copy, part) {
    transform(data[data$id == unit, ], id = copy, region = part)
  }, unlist(drawn), seq_along(unlist(drawn)), rep(seq_along(drawn), lengths(drawn))))
  expect_equal(draws$draws[1, ], coef(quietly(case$fit(resample))), tolerance = 1e-6)
  expect_refused(bootstrap(fit, transform(data, y = 10 * y), 2), "data", "`y` differ")
  expect_refused(bootstrap(fit, transform(data, x2 = 2 * x2), 2), "data", "regressors")
  windows <- rolling(fit, data, window = max(data$time))
  expect_equal(windows$estimate, unname(coef(fit)), tolerance = 1e-6)
})

test_that("bootstraps and long-run effects have tables", {
  skip_if_not_installed("generics")
  data <- factor_panel()
  fit <- lsmg(y ~ x1, data, id, time)
  draws <- bootstrap(fit, data, 20, seed = 1)
  table <- generics::tidy(draws, conf.int = TRUE, conf.level = 0.9)
  expect_equal(table$std.error, unname(apply(draws$draws, 2, sd)))
  expect_equal(table$conf.low, unname(confint(draws, level = 0.9)[, 1]))
  expect_equal(generics::tidy(summary(draws, level = 0.9), conf.int = TRUE), table)
  expect_match(printed(summary(draws)), "20 replications")
  expect_equal(generics::tidy(long_run(fit), conf.int = TRUE, conf.level = 0.9),
               generics::tidy(long_run(fit, level = 0.9), conf.int = TRUE))
  expect_named(generics::tidy(long_run(fit)), names(generics::tidy(fit)))
})

test_that("draws from the units' own estimates are those of a refit", {
  data <- factor_panel(12, 30, holes = 0.05)
  data$x1[data$id == 3] <- 1
  data <- transform(data[data$id != 5 | data$time < 4, ], id = paste0("u", 13 - id))
  for (options in list(list(), list(jackknife = TRUE), list(trend = TRUE),
                       list(effect = "none"), list(subset = data$id != "u1"))) {
    fit <- quietly(do.call(lsmg, c(list(y ~ x1, data, "id", "time"), options)))
    expect_true(stands_alone(fit))
    # Period effects in the label alone send the same specification through refits.
    refitted <- replace(fit, "effect", "twoways")
    expect_false(stands_alone(refitted))
    expect_equal(bootstrap(fit, data, 15, seed = 1),
                 bootstrap(refitted, data, 15, seed = 1))
  }
  data <- transform(factor_panel(12, 30), sector = id %% 2, wave = time)
  for (options in list(list(effect = "twoways"), list(trim = 0.1), list(augment = TRUE),
                       list(absorb = ~ sector:wave), list(pooled = TRUE),
                       list(swamy = TRUE))) {
    fit <- quietly(do.call(lsmg, c(list(y ~ x1, data, "id", "time"), options)))
    expect_false(stands_alone(fit))
  }
  expect_false(stands_alone(quietly(ccemg(y ~ x1, data, id, time, csa_lags = 0))))
  expect_false(stands_alone(quietly(ivmg(y ~ x1, data, id, time))))
})
