plm_data <- function(name) {
  testthat::skip_if_not_installed("plm")
  home <- new.env()
  utils::data(list = name, package = "plm", envir = home)
  home[[name]]
}

cigar_model <- log(sales) ~ log(price / cpi) + log(ndi / cpi)

ragged_cigar <- function() {
  data <- plm_data("Cigar")
  data[data$year >= 63 + data$state %% 7 &
         !(data$state == 1 & data$year == 80), ]
}

# Two factors in the regressors, a third in the errors, and random slopes.
factor_panel <- function(units = 30, periods = 30, seed = 1, holes = 0) {
  withr::local_seed(seed)
  draw <- function() matrix(rnorm(units * periods), periods)
  f <- matrix(rnorm(3 * periods), periods)
  common <- function(k) f[, k] %*% matrix(rnorm(length(k) * units), length(k))
  z <- draw()
  x1 <- common(1:2) + draw() + z
  x2 <- common(1:2) + draw()
  y <- 2 * x1 - x2 + common(1:3) + draw() + rep(rnorm(units), each = periods)
  phi <- runif(units, 0.3, 0.7)
  for (t in 2:periods) y[t, ] <- y[t, ] + phi * y[t - 1, ]
  data <- data.frame(
    id = rep(seq_len(units), each = periods),
    time = rep(seq_len(periods), units),
    y = c(y), x1 = c(x1), x2 = c(x2), z = c(z)
  )
  data[runif(nrow(data)) >= holes, ]
}

lag_of <- function(data, x, k = 1, id = data$id, time = data$time) {
  x[match(paste(id, time - k), paste(id, time))]
}

std_errors <- function(fit) sqrt(diag(vcov(fit)))

quietly <- function(expr) suppressWarnings(expr, "hetpanel_warning")

expect_near <- function(actual, expected, within) {
  testthat::expect_length(actual, length(expected))
  testthat::expect_lte(max(abs(as.double(actual) - as.double(expected))), within)
}

expect_same_fit <- function(actual, expected, tolerance = 1e-9) {
  numbers <- function(fit) lapply(list(coef(fit), vcov(fit)), unname)
  testthat::expect_equal(numbers(actual), numbers(expected),
                         tolerance = tolerance)
  testthat::expect_equal(nobs(actual), nobs(expected))
}

expect_refused <- function(expr, kind, text = NULL) {
  testthat::expect_error(expr, text, class = paste0("hetpanel_error_", kind))
}

expect_cautioned <- function(expr, kind, text = NULL) {
  testthat::expect_warning(
    value <- expr, text, class = paste0("hetpanel_warning_", kind)
  )
  invisible(value)
}

printed <- function(x) {
  gsub("\\s+", " ", paste(utils::capture.output(print(x)), collapse = " "))
}

firm_model <- log(emp) ~ log(wage) + log(capital)

# Many units and few periods, with a factor and unequal variances. With `ragged`
# some units enter late or leave early.
short_panel <- function(units = 150, periods = 7, seed = 1, ragged = FALSE,
                        loading = 0) {
  withr::local_seed(seed)
  n <- periods + 20
  draw <- function() matrix(rnorm(units * n), n)
  effect <- rep(rnorm(units), each = n)
  f <- loading * rnorm(n)
  x1 <- unclass(stats::filter(draw(), 0.5, "recursive")) + effect
  x2 <- draw()
  y <- x1 - 0.5 * x2 + effect + outer(f, rnorm(units)) +
    draw() * rep(runif(units, 0.7, 1.3), each = n)
  w <- draw() + outer(f, rnorm(units)) + effect
  for (t in 2:n) {
    y[t, ] <- y[t, ] + 0.5 * y[t - 1, ]
    w[t, ] <- w[t, ] + 0.3 * w[t - 1, ] + 0.2 * y[t - 1, ]
  }
  data <- data.frame(id = c(col(y)), time = c(row(y)) - 20, y = c(y), w = c(w),
                     x1 = c(x1), x2 = c(x2))
  first <- 1 + ragged * (data$id %% 3)
  last <- periods - ragged * (data$id %% 2)
  data <- data[data$time >= first & data$time <= last, ]
  `rownames<-`(data, NULL)
}

cluster_panel <- function(units = 160, periods = 4, seed = 1, holes = 0, ...) {
  withr::local_seed(seed)
  data <- simulate_panel("cluster", units, periods, ...)
  data[runif(nrow(data)) >= holes, ]
}

grouped_panel <- function(units = 45, periods = 30, seed = 1, holes = 0, groups = 2,
                          factors = 1, regressors = 2, ...) {
  withr::local_seed(seed)
  data <- simulate_panel("grouped", units, periods, groups = groups, factors = factors,
                         regressors = regressors, printed = TRUE, ...)
  data[runif(nrow(data)) >= holes, ]
}

with_lags <- function(data) {
  data$y1 <- lag_of(data, data$y)
  data$x11 <- lag_of(data, data$x1)
  data$x21 <- lag_of(data, data$x2)
  data <- data[!is.na(data$y1), ]
  first <- function(x) ave(x, data$id, FUN = function(x) x[1])
  cbind(data, y0 = first(data$y1), x10 = first(data$x11), x20 = first(data$x21),
        m1 = ave(data$x1, data$id), m2 = ave(data$x2, data$id))
}

# Groups whose paths differ, and which the regressor follows
effect_panel <- function(units = 30, periods = 20, seed = 1, holes = 0, groups = 2) {
  withr::local_seed(seed)
  draw <- function() matrix(rnorm(units * periods), periods)
  paths <- matrix(rnorm(groups * periods, sd = 2), periods)[,
                                                            seq_len(units) %% groups + 1]
  x1 <- draw() + paths
  x2 <- draw()
  y <- stats::filter(x1 - x2 + paths + draw(), 0.4, "recursive")
  data <- data.frame(id = c(col(x1)), time = c(row(x1)), y = c(y), x1 = c(x1), x2 = c(x2))
  data[runif(nrow(data)) >= holes, ]
}

# y = 0.5 lag(y) + x + a unit effect + an error, and z is noise.
plain_panel <- function(units = 40, periods = 20, seed = 1, phi = 0.5) {
  withr::local_seed(seed)
  n <- periods + 30
  past <- function(x, root) c(stats::filter(matrix(x, n), root, "recursive"))
  data <- expand.grid(time = seq_len(n) - 30, id = seq_len(units))
  data$x <- past(rnorm(n * units), 0.5)
  data$z <- rnorm(n * units)
  data$y <- past(data$x + rnorm(units)[data$id] + rnorm(n * units), phi)
  `rownames<-`(data[data$time > 0, ], NULL)
}

cautions_of <- function(fit) paste(summary(quietly(fit))$cautions, collapse = " ")
