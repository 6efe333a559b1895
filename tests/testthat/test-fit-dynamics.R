test_that("adjustment is the delta method on speed, half-life and target", {
  skip_if_not_installed("numDeriv")
  fit <- tml(y ~ x1 + x2, short_panel(), id, time)
  effects <- function(b) c(1 - b[1], log(0.5) / log(b[1]), b[2:3] / (1 - b[1]))
  jacobian <- numDeriv::jacobian(effects, coef(fit))
  table <- adjustment(fit)
  expect_equal(table$term, c("speed", "half-life", "x1", "x2"))
  expect_near(coef(table), effects(coef(fit)), 1e-12)
  expect_near(vcov(table), jacobian %*% vcov(fit) %*% t(jacobian), 1e-9)
  negative <- adjustment(panel_ls(x2 ~ x1, short_panel(), id, time))
  expect_equal(is.na(negative$std.error), c(FALSE, TRUE, FALSE))
  expect_refused(adjustment(panel_ls(y ~ x1, short_panel(), id, time, 0)), "unavailable")
})

test_that("responses and shares match matrix powers, with delta-method errors", {
  skip_if_not_installed("numDeriv")
  fit <- pvar_qml(cbind(y, w) ~ x1, short_panel(), id, time)
  at <- c(coef(fit), fit$sigma[c(1, 2, 4)])
  path <- function(b, orthogonal = TRUE) {
    phi <- rbind(b[1:2], b[4:5])
    start <- if (orthogonal) t(chol(matrix(b[c(7, 8, 8, 9)], 2))) else diag(2)
    steps <- Reduce(function(m, h) phi %*% m, 1:4, start, accumulate = TRUE)
    aperm(simplify2array(steps), c(3, 1, 2))
  }
  shares <- function(b) prop.table(apply(path(b)^2, 2:3, cumsum), 1:2)
  check <- function(table, f) {
    jacobian <- numDeriv::jacobian(function(b) c(f(b)), at)
    expect_near(table$estimate, c(f(at)), 1e-12)
    expect_near(table$std.error, sqrt(rowSums(jacobian %*% fit$joint_vcov * jacobian)),
                1e-8)
  }
  check(irf(fit, 4), function(b) path(b, FALSE))
  check(irf(fit, 4, orthogonal = TRUE), path)
  check(fevd(fit, 5), shares)
  one <- subset(irf(fit, 1), impulse == "y" & response == "w" & horizon == 1)
  expect_equal(one$estimate, coef(fit)[["w:lag(y, 1)"]])
  expect_equal(c(one$conf.low, one$conf.high), c(confint(fit, "w:lag(y, 1)")))
})

test_that("a single equation with several lags has impulse responses too", {
  fit <- lsmg(y ~ x1 + lag(y, c(1, 3)), factor_panel(), id, time)
  expect_near(irf(fit, 6)$estimate[-1],
              ARMAtoMA(c(coef(fit)[1], 0, coef(fit)[2]), lag.max = 6), 1e-12)
  expect_refused(fevd(fit), "unavailable", "covariance")
})

test_that("rolling refits each window, balanced where that is needed", {
  data <- short_panel(120, 9, ragged = TRUE)
  model <- y ~ I(x1 / divisor)
  divisor <- 2
  fit <- tml(model, data, id, time)
  windows <- rolling(fit, data, window = 6)
  expect_equal(unique(windows$start), 1:4)
  expect_equal(windows$estimate[windows$end == 8],
               unname(coef(tml(model, data[data$time %in% 3:8, ], id, time))))
  speeds <- rolling(fit, data, window = 6, by = 3, what = "adjustment")
  expect_equal(speeds$estimate[speeds$term == "speed"], 1 - windows$estimate[c(1, 7)])

  fit <- quietly(suppressMessages(qml(y ~ x1, data, id, time, factors = 1,
                                      balance = TRUE)))
  full <- data[data$time %in% 2:7 & data$id %% 3 < 2, ]
  expect_same_fit(attr(rolling(fit, data, 6), "fits")[[2]],
                  quietly(qml(y ~ x1, full, id, time, factors = 1)))
})

test_that("a window that fails is recorded", {
  data <- short_panel(80, 9)
  data$x1[data$time <= 5] <- 0
  windows <- rolling(tml(y ~ x1, data, id, time), data, window = 5)
  expect_equal(is.na(windows$estimate), windows$start == 1)
  expect_match(printed(windows), "1 window failed.*`x1` is collinear")
  expect_refused(rolling(tml(y ~ x1, data, id, time), data, 10), "argument", "2 to 9")
})

test_that("a half-life's interval is the speed's, transformed", {
  fit <- anderson_hsiao(y ~ x, plain_panel(30, 6, phi = 0.8), id, time)
  table <- adjustment(fit, 0.5)
  phi <- unname(confint(fit, 1, 0.5)[1, ])
  expect_equal(unname(confint(table)[2, ]), log(0.5) / log(phi))
  expect_equal(unname(confint(table, level = 1 - 1e-14)[2, ]), c(0, Inf))
})

test_that("responses that do not die out are warned of", {
  fit <- panel_ls(y ~ x, plain_panel(30, 20, phi = 1.05), id, time)
  expect_cautioned(irf(fit), "unstable", "do not die out")
})
