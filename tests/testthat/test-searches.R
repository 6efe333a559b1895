# Searches end, do not follow the order of their input, and say when they fail.

test_that("a partition that fits exactly ends the search", {
  data <- transform(plain_panel(20, 8), adopted = as.numeric(time > 2 * (id %% 3) + 2))
  for (slope in 1:5) {
    fit <- quietly(grouped_effects(I(slope * x + id %% 2 * time) ~ x, data, id, time,
                                   lags = 0, groups = 2))
    expect_equal(coef(fit)[["x"]], slope)
  }
  fit <- quietly(grouped_effects(adopted ~ x, data, id, time, lags = 0, groups = 1:4))
  expect_equal(ncol(fit$group_effects), 3)
})

test_that("Mean-Cluster's maximum does not depend on the regressors' order", {
  skip_if_not_installed("AER")
  utils::data("PSID7682", package = "AER", envir = environment())
  workers <- transform(get("PSID7682"), school = education > 12)
  fit <- function(formula) {
    quietly(mean_cluster(formula, workers, id, year, school, effect = "twoways",
                         origin = "mean"))
  }
  first <- fit(log(wage) ~ weeks + union + married + south)
  second <- fit(log(wage) ~ south + married + weeks + union)
  expect_equal(logLik(second), logLik(first))
  expect_equal(coef(second)[names(coef(first))], coef(first), tolerance = 1e-5)
})

test_that("a draw that did not converge has failed, and no likelihood runs away", {
  data <- plain_panel(40, 7, 4)
  data <- data[withr::with_seed(1, runif(280)) > 0.08, ]
  fit <- function(data) {
    quietly(qml(y ~ x, data, id, time, lags = 2, factors = 2, runs = "all"))
  }
  expect_match(quietly(bootstrap(fit(data), data, 20, 1))$errors, "did not converge",
               all = FALSE)
  withr::local_seed(1)
  for (draw in 1:8) {
    units <- split(data, data$id)[sample(40, replace = TRUE)]
    drawn <- transform(do.call(rbind, units), id = rep(1:40, sapply(units, nrow)))
    expect_lt(fit(drawn)$loglik, 1e4)
  }
})

test_that("one unit whose null model would explode does not hide causality", {
  withr::local_seed(3)
  data <- do.call(rbind, lapply(1:20, function(id) {
    map <- if (id == 1) rbind(c(-0.8, 1.1), c(-0.9, 1.3)) else
      rbind(c(0.2, 0.3), c(0, 0.3))
    path <- Reduce(function(last, t) c(map %*% last) + rnorm(2), 1:70, c(0, 0),
                   accumulate = TRUE)[-(1:21)]
    data.frame(id, time = 1:50, y = sapply(path, `[`, 1), x = sapply(path, `[`, 2))
  }))
  expect_lt(granger_test(y ~ x, data, id, time, reps = 199, seed = 1)$p.value, 0.05)
  expect_match(granger_test(y ~ x, data, id, time, reps = 9)$cautions, "fewer than 19",
               all = FALSE)
})
