# Simulates the rejection rates in ?"hetpanel-size":
#   Rscript check-size.R [draws]

library(hetpanel)
draws <- as.integer(c(commandArgs(trailingOnly = TRUE), 1000L)[1L])

#' A panel with one regressor and unit-specific error variances
#' @param units,periods Integers.
#' @param phi,spread Numbers: the mean lag coefficient and its half-range.
#' @param shock String: "none", "period" or "factor".
#' @param ragged Logical: units enter at random over the first third.
draw <- function(units, periods, phi = 0, spread = 0, shock = "none",
                 ragged = FALSE) {
  n <- periods + 25L
  noise <- function() matrix(rnorm(n * units), n)
  f <- if (shock == "none") numeric(n) else rnorm(n)
  common <- function() outer(f, rnorm(units, 1, 0.5 * (shock == "factor")))
  x <- common() + stats::filter(noise(), 0.5, "recursive")
  y <- x + common() + noise() * rep(sqrt(runif(units, 0.5, 1.5)), each = n)
  phi <- phi + runif(units, -spread, spread)
  for (t in 2:n) y[t, ] <- y[t, ] + phi * y[t - 1L, ]
  first <- 25L + ragged * sample(0:(periods %/% 3), units, TRUE)
  data <- data.frame(id = c(col(y)), time = c(row(y)), y = c(y), x = c(x))
  data[data$time > first[data$id], ]
}

jackknifed <- function(estimator) function(...) estimator(..., jackknife = TRUE)
cases <- list(
  "Static, `lsmg`" = list(lsmg, 0),
  "The same, unbalanced" = list(lsmg, 0, ragged = TRUE),
  "Static, period effects, `lsmg`" = list(lsmg, 0, shock = "period"),
  "Static, a factor, `ccemg`" = list(ccemg, 0, shock = "factor"),
  "Dynamic, `lsmg`" = list(lsmg, 0.5),
  "The same, jackknife" = list(jackknifed(lsmg), 0.5),
  "Dynamic, a factor, `ccemg`" = list(ccemg, 0.5, shock = "factor"),
  "The same, jackknife" = list(jackknifed(ccemg), 0.5, shock = "factor"),
  "Dynamic, a factor, `ivmg`" = list(ivmg, 0.5, shock = "factor"),
  "The same, unbalanced" = list(ivmg, 0.5, shock = "factor", ragged = TRUE),
  "The same, balanced, slopes differ" =
    list(ivmg, 0.5, spread = 0.3, shock = "factor")
)

p_values <- function(case, periods) {
  data <- do.call(draw, c(list(100L, periods), case[-1L]))
  arguments <- list(y ~ x, data, "id", "time", lags = as.integer(case[[2L]] > 0))
  if (identical(case$shock, "period")) arguments$effect <- "twoways"
  fit <- do.call(case[[1L]], arguments)
  pooled <- if (fit$estimator == "ivmg") do.call(ivpooled, arguments)
  tests <- list(cd_test(fit), cd_test(fit, "weighted"), slope_test(fit),
                hausman_test(fit))
  c(vapply(tests, `[[`, 1, "p.value"),
    if (is.null(pooled)) NA else hausman_test(fit, pooled)$p.value)
}

set.seed(1)
for (k in seq_along(cases)) {
  rates <- vapply(c(40L, 100L), function(periods) {
    p <- suppressWarnings(replicate(draws, p_values(cases[[k]], periods)))
    100 * rowMeans(p < 0.05)
  }, numeric(5L))
  cells <- sub("NA / NA", "", sprintf("%.1f / %.1f", rates[, 1L], rates[, 2L]))
  cat("|", paste(c(names(cases)[k], cells), collapse = " | "), "|\n")
}
