test_that("slope_test is Pesaran and Yamagata's statistic", {
  data <- factor_panel(holes = 0.1)
  units <- lapply(split(data[c("x1", "x2", "y")], data$id), scale, scale = FALSE)
  pool <- function(weights) {
    s <- Reduce(`+`, Map(function(v, w) w * crossprod(v), units, weights))
    solve(s[1:2, 1:2], s[1:2, 3])
  }
  periods <- sapply(units, nrow)
  variance <- sapply(units, function(v) sum((v %*% c(-pool(1), 1))^2)) /
    (periods - 1)
  distance <- sapply(units, function(v) {
    sum((v[, 1:2] %*% (qr.solve(v[, 1:2], v[, 3]) - pool(1 / variance)))^2)
  }) / variance
  fit <- lsmg(y ~ x1 + x2, data, id, time, lags = 0)
  expect_near(slope_test(fit, adjust = FALSE)$statistic,
              sqrt(30) * (mean(distance) - 2) / sqrt(4), 1e-9)
  adjusted <- sum((distance - 2) / sqrt(4 * (periods - 3) / (periods + 1))) /
    sqrt(30)
  expect_near(slope_test(fit)$statistic, adjusted, 1e-9)
  expect_near(slope_test(fit)$p.value, pnorm(-adjusted), 1e-9)
})

test_that("hausman_test is the Wald test of the units' contributions", {
  data <- factor_panel(holes = 0.1)
  fit <- lsmg(y ~ x1 + x2, data, id, time, lags = 0)
  within <- lm(y ~ x1 + x2 + factor(id), data)
  x <- resid(lm(cbind(x1, x2) ~ factor(id), data))
  influence <- scale(coef(fit, by = "unit"), scale = FALSE) / 30 -
    rowsum(x * resid(within), data$id) %*% solve(crossprod(x))
  difference <- coef(fit) - coef(within)[2:3]
  test <- hausman_test(fit)
  expect_equal(test$estimate, difference)
  expect_near(test$statistic,
              difference %*% solve(crossprod(influence), difference), 1e-9)
  expect_equal(test$parameter, c(df = 2))
})

test_that("a pooled fit's contributions add up to its covariance", {
  data <- factor_panel()
  pooled <- ivpooled(y ~ x2 + x1, data, id, time)
  expect_near(crossprod(pooled$influence), vcov(pooled), 1e-12)
  fit <- ivmg(y ~ x1 + x2, data, id, time)
  test <- quietly(hausman_test(fit, pooled))
  expect_equal(test$estimate, coef(fit) - coef(pooled)[c(1, 3, 2)])
  expect_equal(quietly(hausman_test(pooled, fit)), test)
  expect_refused(hausman_test(fit, update(pooled, . ~ x1)), "argument")
  expect_refused(hausman_test(fit, fit), "unavailable")
  expect_refused(hausman_test(update(fit, trim = 0.1)), "unavailable")
  expect_refused(slope_test(pooled), "unavailable", "mean-group")
})

test_that("a dynamic Hausman test is jackknifed on both sides, or warns", {
  data <- factor_panel(400, 21)
  data$y1 <- lag_of(data, data$y)
  within <- function(rows) {
    part <- na.omit(data[rows, ])
    v <- sapply(part[c("y1", "x1", "y")], function(x) x - ave(x, part$id))
    qr.solve(v[, 1:2], v[, 3])
  }
  pooled <- 2 * within(TRUE) - (within(data$time <= 11) + within(data$time > 11)) / 2
  fit <- lsmg(y ~ x1, data, id, time, jackknife = TRUE)
  expect_near(expect_silent(hausman_test(fit))$estimate, coef(fit) - pooled, 1e-10)
  expect_cautioned(hausman_test(update(fit, jackknife = FALSE)), "size")
})

test_that("both tests keep their size and have power", {
  withr::local_seed(2)
  data <- expand.grid(time = 1:25, id = 1:100)
  rejections <- function(spread, draws) {
    rowMeans(replicate(draws, {
      size <- runif(100, 0.5, 2)[data$id]
      data$x <- size * rnorm(2500)
      data$y <- (1 + spread * size) * data$x + rnorm(2500)
      fit <- lsmg(y ~ x, data, id, time, lags = 0)
      c(slope_test(fit)$p.value, hausman_test(fit)$p.value) < 0.05
    }))
  }
  expect_near(rejections(0, 400), c(0.05, 0.05), 3 * sqrt(0.05 * 0.95 / 400))
  expect_gt(min(rejections(0.5, 20)), 0.9)
})

test_that("long-run effects sum lags, with delta-method errors", {
  fit <- lsmg(y ~ x1 + x2 + log(exp(lag(x2))) + lag(x1, 2), factor_panel(), id,
              time, lags = 2)
  b <- unname(coef(fit))
  speed <- 1 - b[1] - b[2]
  effect <- (b[3] + b[6]) / speed
  gradient <- c(effect, effect, 1, 0, 0, 1) / speed
  effects <- long_run(fit, level = 0.9)
  expect_equal(effects$term, c("x1", "x2", "log(exp(x2))"))
  expect_equal(coef(effects)[["x1"]], effect)
  expect_equal(vcov(effects)[1, 1], c(gradient %*% vcov(fit) %*% gradient))
  expect_equal(effects$conf.high,
               effects$estimate + qt(0.95, 29) * effects$std.error)
  theta <- coef(fit, by = "unit")
  own <- theta[, "x2"] / (1 - theta[, 1] - theta[, 2])
  expect_equal(unlist(long_run(fit, "unit")[2, 2:3], use.names = FALSE),
               c(mean(own), sd(own) / sqrt(30)))
})

test_that("unstable dynamics are said plainly", {
  data <- transform(factor_panel(), y = y + 100 * 1.2^time)
  fit <- lsmg(y ~ x1, data, id, time)
  expect_cautioned(long_run(fit), "unstable", "largest root 1.2")
  expect_cautioned(long_run(fit, "unit"), "unstable", "30 units")
  expect_match(printed(summary(fit)), "not stable")
  expect_refused(long_run(update(fit, . ~ 1)), "unavailable")
})

test_that("an error-correction mean group is tested as its model in levels", {
  data <- plain_panel()
  expect_equal(
    slope_test(quietly(panel_ecm(y ~ x, data, id, time, method = "mg",
                                 short_run = ~0)))$statistic,
    slope_test(lsmg(y ~ x, data, id, time))$statistic
  )
})
