# Corrected least squares, and the intervals for weak instruments.

growth <- log(output) ~ log(capital)

# The formula with whole matrices, for y ~ x1 with one lag
literal_stein <- function(data) {
  data$y1 <- lag_of(data, data$y)
  units <- lapply(split(data[!is.na(data$y1), ], data$id[!is.na(data$y1)]),
                  function(unit) {
    fit <- lm(y ~ y1 + x1, unit)
    w <- scale(cbind(unit$y1, unit$x1), scale = FALSE)
    list(time = unit$time, w = w, c = solve(crossprod(w)), u = residuals(fit),
         theta = coef(fit)[-1],
         h = tcrossprod(qr.Q(fit$qr)), free = fit$df.residual)
  })
  each <- function(get) rowsum(unlist(lapply(units, get)),
                               unlist(lapply(units, `[[`, "time")))
  profile <- each(function(x) x$u^2 * x$free / sum(x$u^2)) /
    each(function(x) 1 - diag(x$h))
  corrected <- function(phi) {
    t(vapply(units, function(x) {
      h <- profile[as.character(x$time), ]
      s <- diag(h) * sum(x$u^2) / sum((1 - diag(x$h)) * h)
      distance <- outer(x$time, x$time, "-") - 1
      l <- ifelse(distance >= 0, phi^pmax(distance, 0), 0)
      g <- x$w %*% x$c
      b <- -sum(diag(x$h %*% l %*% s)) * x$c[, 1] - c(t(g) %*% l %*% s %*% g[, 1])
      kappa <- min(max(g[, 1] %*% l %*% x$u, 0), 1)
      x$theta - b * (1 + sum((x$w %*% b)^2) / sum(x$u^2)) * x$free / (x$free - 2 * kappa)
    }, numeric(2)))
  }
  phi <- 0.5
  for (step in 1:40) phi <- mean(corrected(phi)[, 1])
  theta <- corrected(phi)
  j <- solve(diag(2) + cbind(colMeans(corrected(phi - 1e-4) - theta) / 1e-4, 0))
  list(coefficients = colMeans(theta), vcov = j %*% cov(theta) %*% t(j) / nrow(theta))
}

test_that("the correction follows its formula, with gaps", {
  data <- factor_panel(12, 30, holes = 0.05)
  fit <- lsmg(y ~ x1, data, id, time, debias = TRUE)
  literal <- literal_stein(data)
  expect_near(coef(fit), literal$coefficients, 1e-8)
  expect_equal(unname(vcov(fit)), literal$vcov, tolerance = 1e-4)
})

test_that("separate calculations on the Penn data are reproduced", {
  fit <- function(estimator, ...) estimator(growth, penn, country, year, debias = TRUE,
                                            ...)
  numbers <- function(x) c(coef(x), std_errors(x))
  plain <- fit(lsmg)
  expect_near(numbers(plain), c(1.049070, -0.056118, 0.010520, 0.008876), 1e-6)
  expect_near(c(plain$tests$dynamics$statistic, plain$tests$feedback$statistic),
              c(100.3288, 27.6989), 2e-3)
  expect_near(numbers(fit(ccemg, csa_lags = 3)),
              c(1.036339, -0.050437, 0.017198, 0.021364), 1e-6)
  expect_near(numbers(fit(ccemg)), c(0.940765, -0.011117, 0.039127, 0.041423), 2e-6)
  expect_match(cautions_of(fit(ccemg)), "leads matter.*strain 1241")
  expect_near(summary(fit(ivmg))$weak_interval[1, ], c(-1.712763, 0.784543), 1e-5)
})

test_that("what the correction cannot do is refused", {
  data <- factor_panel(12, 30)
  fit <- lsmg(y ~ x1, data, id, time, debias = TRUE)
  for (option in list(list(jackknife = TRUE), list(trim = 0.1), list(pooled = TRUE))) {
    expect_refused(do.call(update, c(list(fit), option)), "argument",
                   "Leave one of them out")
  }
  expect_refused(update(fit, lags = 0), "unavailable", "no bias")
  expect_refused(update(fit, diff(y) ~ lag(y) + x1), "unavailable", "in levels")
  expect_refused(long_run(fit, "unit"), "unavailable", "ties")
})

test_that("each caution's advice leads to intervals that cover", {
  covers <- function(fit) prod(confint(fit, "lag(y, 1)") - 0.5) < 0
  found <- vapply(1:60, function(seed) {
    data <- plain_panel(60, 20, seed)
    plain <- lsmg(y ~ x, data, id, time)
    data <- plain_panel(500, 7, seed)
    noise <- withr::with_seed(seed, rnorm(nrow(data)) * 1.5 * (data$time > 4))
    data$y <- data$y + c(stats::filter(matrix(noise, 7), 0.5, "recursive"))
    constant <- tml(y ~ x, data, id, time)
    c(grepl("`debias = TRUE`", cautions_of(plain)), covers(plain),
      covers(lsmg(y ~ x, plain_panel(60, 20, seed), id, time, debias = TRUE)),
      grepl("variance = \"period\"", cautions_of(constant)), covers(constant),
      covers(update(constant, variance = "period")))
  }, logical(6))
  rates <- rowMeans(found)
  expect_true(all(rates[c(1, 3, 4, 6)] > 0.85))
  expect_true(all(rates[c(2, 5)] < rates[c(3, 6)] - 0.2))
})
