# The short-panel designs of ?simulate_panel. Each returns its `series` as
# units-by-periods matrices, and the attributes of the panel.

#' The autoregression of Chen (2021, chapter 2)
#' @param units,periods,presample Integers.
#' @param phi,gamma,eta,shift Numbers.
#' @param ... Must be empty.
#' @noRd
draw_short_ar <- function(units, periods, presample, phi = 0.5, gamma = 0.8, eta = 1,
                          shift = 0, ...) {
  check_dots(...)
  phi <- check_number(phi, -1, 1)
  n <- periods + presample - 1L
  u <- matrix(stats::runif(units * n, -0.25, 0.25), units)
  base <- stats::rnorm(units)
  effect <- c(u %*% check_coefficients(gamma, 1L)^seq_len(n)) + base
  first <- effect / (1 - phi) + check_coefficients(eta, 1L) * base +
    stats::rnorm(units) + check_coefficients(shift, 1L)
  list(
    series = design_series(autoregress(cbind(first, effect + u), phi)),
    parameters = true_parameters(phi)
  )
}

#' The factor design of Chen (2021, appendix B)
#' @param units,periods,presample Integers.
#' @param phi,beta Numbers.
#' @param printed Logical.
#' @param ... Must be empty.
#' @noRd
draw_short_factor <- function(units, periods, presample, phi = 0.4, beta = 1,
                              printed = FALSE, ...) {
  check_dots(...)
  n <- periods + presample + 50L
  count <- 1L + check_flag(printed)
  f <- autoregress(sqrt(0.75) * normals(count, n), 0.5)
  common <- function() count^0.25 * normals(units, count) %*% f
  effect <- stats::rnorm(units)
  x <- effect + stats::rnorm(units) + common() +
    autoregress(sqrt(1 - 0.95^2) * normals(units, n), 0.95)
  u <- effect + common() + sqrt(stats::runif(units, 0.5, 1.5)) * normals(units, n)
  y <- autoregress(check_coefficients(beta, 1L) * x + u, check_coefficients(phi, 1L))
  list(
    series = design_series(y, list(x)), parameters = true_parameters(phi, beta),
    factors = t(f)
  )
}

#' The VAR of Chen (2021, chapter 4)
#' @param units,periods,presample Integers.
#' @param root,factor_variance,loading_variance Numbers.
#' @param ... Must be empty.
#' @noRd
draw_short_var <- function(units, periods, presample, root = 0.3, factor_variance = 1,
                           loading_variance = 1, ...) {
  check_dots(...)
  if (!is_number(root) || !root %in% c(0.3, 0.6, 0.8)) {
    bad_argument("root", "0.3, 0.6 or 0.8", root)
  }
  across <- if (root == 0.3) 0.1 else 0.2
  n <- periods + presample + 59L
  size <- sqrt(0.75 * check_number(factor_variance, closed = TRUE))
  f <- autoregress(size * normals(2L, n), 0.5)
  spread <- sqrt(check_number(loading_variance, closed = TRUE))
  first <- normals(units, n)
  u <- lapply(list(first, correlated(first, 0.5)), function(e) {
    effect <- rowMeans(e[, n + 1L - seq_len(periods - 1L), drop = FALSE])
    effect + stats::rnorm(units) + spread * normals(units, 2L) %*% f + e
  })
  # Phi is symmetric, so the sum and the difference are autoregressions.
  total <- autoregress(u[[1L]] + u[[2L]], root)
  gap <- autoregress(u[[1L]] - u[[2L]], root - 2 * across)
  names <- sprintf("%s:lag(%s, 1)", c("y", "y", "y2", "y2"), c("y", "y2"))
  list(
    series = list(y = (total + gap) / 2, y2 = (total - gap) / 2),
    parameters = stats::setNames(c(root - across, across, across, root - across), names)
  )
}

#' The three designs of Avila Márquez (2023)
#' @param units,periods,presample,variant,clusters,burn_in Integers.
#' @param phi Number.
#' @param printed Logical.
#' @param ... Must be empty.
#' @noRd
draw_cluster <- function(units, periods, presample, variant = 1, phi = 0.5, clusters = 4,
                         printed = FALSE, burn_in = 10, ...) {
  check_dots(...)
  first <- check_count(variant, 1, 3) == 1L
  n <- periods + presample + check_count(burn_in, 0, 50)
  cluster <- sort(rep_len(seq_len(check_count(clusters, 1, units)), units))
  kind <- (cluster - 1L) %% 4L + 1L
  sign <- c(-1, -1, 1, 1)[kind]
  gaps <- if (check_flag(printed) && first) c(0.5, 0.5) else c(0.025, 0.05)
  variance <- c(0.9, 0.9, 1.01, 1.01)[kind]
  effect <- if (first) {
    sqrt(c(1.01, 1.01, 0.9, 0.9)[kind]) * stats::rnorm(clusters)[cluster]
  } else {
    stats::rnorm(units)
  }
  x <- lapply(1:2, function(l) {
    noise <- sqrt(if (first) variance else 0.9) * normals(units, n)
    autoregress(effect + gaps[2L] * sign + noise, 0.8)
  })
  own <- if (first) 0.04 + 0.01 * kind else 0.05
  shared <- sqrt(0.05) * normals(units, n)
  u <- effect + sqrt(variance) * normals(units, n)
  for (l in 1:2) {
    u <- u + (1 + gaps[2L] * sign + shared + sqrt(own) * normals(units, n)) * x[[l]]
  }
  y <- autoregress(u, check_coefficients(phi, 1L) + gaps[1L] * sign)
  if (variant == 3) {
    y <- y + normals(units, n)
  }
  list(
    series = c(design_series(y, x), list(cluster = matrix(cluster, units, n))),
    parameters = true_parameters(phi, c(1, 1)) + gaps[c(1L, 2L, 2L)] * mean(sign)
  )
}
