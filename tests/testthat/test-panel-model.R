data <- factor_panel()

test_that("differences have no long-run effect", {
  fit <- lsmg(y ~ x1 + diff(x1) + lag(diff(x2)) + diff(x1):x2 + I(x2 - lag(x2)),
              data, id, time)
  theta <- coef(fit)
  expect_equal(coef(long_run(fit)), c(x1 = theta[["x1"]] / (1 - theta[[1]])))
  expect_equal(quietly(long_run(fit, "unit"))$term, "x1")
  expect_equal(rownames(summary(fit)$long_run), "x1")
  expect_equal(adjustment(fit)$term, c("speed", "half-life", "x1"))
  by_group <- panel_ls(y ~ x1 + factor(id %% 2):diff(x1), data, id, time)
  expect_equal(long_run(by_group)$term, "x1")
  only <- panel_ls(y ~ diff(x1), data, id, time)
  expect_refused(long_run(only), "unavailable", "differences")
  expect_equal(adjustment(only)$term, c("speed", "half-life"))
  expect_equal(long_run(panel_ls(diff(y) ~ diff(x1), data, id, time))$term, "diff(x1)")
})

test_that("predictions refuse variables outside the data", {
  outside <- data$x2
  box <- list(x = outside)
  reversed <- data[rev(rownames(data)), ]
  for (model in c(y ~ outside, data$y ~ data$x1, data$y ~ x1, y ~ box$x)) {
    fit <- panel_ls(model, data, id, time)
    expect_refused(predict(fit, reversed), "data", "column of `newdata`")
  }
  fit <- panel_ls(y ~ outside, data, id, time)
  expect_equal(rev(predict(fit, transform(reversed, outside = x2))), fitted(fit))
})

test_that("a lag is removed however it is spelt, or the way to do so is named", {
  fit <- lsmg(y ~ lag(x1, 0:2), data, id, time)
  terms_of <- function(fit) names(coef(fit))[-1]
  expect_same_fit(update(fit, . ~ . - lag(x1, 2)), lsmg(y ~ lag(x1, 0:1), data, id, time))
  expect_equal(terms_of(update(fit, ~ . - lag(x1))), c("x1", "lag(x1, 2)"))
  expect_equal(terms_of(update(fit, ". ~ . - lag(x1, 1:2)")), "x1")
  expect_equal(terms_of(lsmg(y ~ lag(x1, 0:1) - lag(x1), data, id, time)), "x1")
  expect_refused(lsmg(y ~ x1 - lag(y), data, id, time), "formula", "`lags = 0`")
  expect_refused(update(fit, . ~ . - lag(y, 1)), "formula", "`lags = 0`")
  expect_same_fit(update(fit, . ~ . - lag(y, 1), lags = 0), update(fit, lags = 0))
  written <- lsmg(y ~ lag(y, 1:2) + x1, data, id, time)
  expect_equal(terms_of(update(written, . ~ . - lag(y, 2))), "x1")
  expect_refused(update(written, . ~ . - lag(y, 1:2)), "formula", "`lags = 0`")
})

test_that("rows lost to the lags inside a term are not called missing", {
  lost <- function(model, data, ...) lsmg(model, data, id, time, ...)$sample$dropped_rows
  expect_equal(lost(y ~ diff(x1), data), c("lost to lags or gaps" = 30))
  expect_equal(lost(diff(y) ~ 1, data), c("lost to lags or gaps" = 60))
  expect_equal(lost(y ~ I(lag(x1, 2)^2), data), c("lost to lags or gaps" = 60))
  expect_equal(lost(y ~ lag(x1, 2):x2, data), c("lost to lags or gaps" = 60))
  data$x1[data$id == 1 & data$time == 10] <- NA
  expect_equal(lost(y ~ diff(x1), data),
               c("missing a value" = 1, "lost to lags or gaps" = 31))
  fit <- quietly(ivmg(y ~ x2, data, id, time, instruments = ~ x2 + diff(x1)))
  expect_equal(fit$sample$dropped_rows[["missing a value"]], 1)
})

test_that("instruments that the model makes invalid are refused or flagged", {
  short <- short_panel()
  for (transform in c("difference", "orthogonal")) {
    fit <- function(...) panel_gmm(y ~ x1, short, id, time, transform = transform, ...)
    expect_refused(fit(gmm = ~ y), "instruments", "Start at lag 2")
    expect_refused(fit(gmm = ~ lag(y, 2:3) + diff(y)), "instruments", "diff")
    expect_cautioned(fit(gmm = ~ lag(y, 1:99)), "inconsistent", "`lag\\(y, 1\\)`")
    expect_cautioned(fit(instruments = ~ x1 + lag(y)), "inconsistent", "`instruments`")
    expect_silent(fit(gmm = ~ lag(y, 2:3) + lag(diff(y), 4) + x1))
    expect_silent(fit(instruments = ~ lag(diff(y), 2), type = "system",
                      iv_equation = "level", collapse = TRUE, gmm = ~ lag(y, 2) + x1))
  }
  expect_silent(panel_gmm(y ~ x1, short, id, time, gmm = ~ lag(y, 4),
                          instruments = ~ x1 + lag(y, 2)))
})

test_that("lmtest tests the terms that are dropped", {
  skip_if_not_installed("lmtest")
  fit <- lsmg(y ~ lag(x1, 0:1) + x2, data, id, time)
  expect_equal(labels(terms(fit)), c("x1", "lag(x1, 1)", "x2"))
  wald <- function() lmtest::waldtest(fit, "x2")
  expect_equal(wald()$Chisq[2], coef(summary(fit))["x2", "t value"]^2)
  # The smaller model has a row more in each unit.
  deep <- lsmg(y ~ lag(x1, 0:3), data, id, time)
  tested <- c("lag(x1, 2)", "lag(x1, 3)")
  statistic <- c(coef(deep)[tested] %*% solve(vcov(deep)[tested, tested],
                                              coef(deep)[tested]))
  for (small in list(. ~ . - lag(x1, 2:3), 3:4, lsmg(y ~ lag(x1, 0:1), data, id, time))) {
    expect_equal(lmtest::waldtest(deep, small)$Chisq[2], statistic)
  }
  table <- lmtest::waldtest(deep, tested, vcov = 2 * vcov(deep), test = "F")
  expect_equal(table[2, "Pr(>F)"], pf(statistic / 4, 2, 29, lower.tail = FALSE))
  expect_equal(lmtest::waldtest(fit)$Df[2], -3)
  expect_refused(lmtest::waldtest(deep, fit), "argument", "nested")
})

test_that("sigma() is that of the same regression with dummies", {
  data$y1 <- lag_of(data, data$y)
  ours <- function(estimator, ...) sigma(estimator(y ~ x1, data, id, time, ...))
  expect_equal(ours(panel_ls, effect = "twoways"),
               sigma(lm(y ~ y1 + x1 + factor(id) + factor(time), data)))
  expect_equal(ours(panel_ls, effect = "none"), sigma(lm(y ~ y1 + x1, data)))
  expect_equal(ours(lsmg), sigma(lm(y ~ factor(id) * (y1 + x1), data)))
  short <- transform(short_panel(2000), region = id %% 2)
  for (estimator in c(tml, panel_gmm, bmm)) {
    expect_near(sigma(estimator(y ~ x1 + x2, short, id, time)), sqrt(1.03), 0.03)
  }
  expect_named(sigma(pvar_qml(cbind(y, w) ~ 1, short, id, time)), c("y", "w"))
})
