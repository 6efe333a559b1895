# The long-panel designs of ?simulate_panel. Each returns its `series` as
# units-by-periods matrices, and the attributes of the panel.

#' The response and the parameters of a design with random slopes
#' @param x List of the regressors' matrices.
#' @param u Matrix of everything else that enters the response.
#' @param phi,beta Numeric: the mean coefficients.
#' @param eta Numeric vector: each unit's distance from `phi`.
#' @param extra List with a further part of each slope.
#' @noRd
random_slopes <- function(x, u, phi, beta, eta, extra = list(0)) {
  slopes <- Map(function(b, extra) b + sqrt(0.84) * eta + extra, beta, extra)
  y <- autoregress(Reduce(`+`, Map(`*`, slopes, x), u), phi + eta)
  parameters <- true_parameters(phi, beta)
  list(
    series = design_series(y, x), parameters = parameters,
    unit_parameters = matrix(
      c(phi + eta, unlist(slopes)), length(eta),
      dimnames = list(NULL, names(parameters))
    )
  )
}

#' The part of each slope that follows the size of its regressor's own noise
#' @param v List of matrices.
#' @param periods Integer: the last ones count.
#' @param size Number.
#' @noRd
slope_parts <- function(v, periods, size = sqrt(0.16 / 12)) {
  lapply(v, function(v) {
    squares <- rowMeans(v[, ncol(v) + 1L - seq_len(periods), drop = FALSE]^2)
    squares <- squares - mean(squares)
    0.4 * size * squares / sqrt(mean(squares^2))
  })
}

#' AR(1) noise with coefficient 0.5, whose variance differs between units
#' @param units,n Integers.
#' @param printed Logical: the innovations themselves are uniform.
#' @noRd
regressor_noise <- function(units, n, printed) {
  innovations <- if (printed) {
    matrix(stats::runif(units * n, 0.5, 1.5), units)
  } else {
    sqrt(stats::runif(units, 0.5, 1.5)) * normals(units, n)
  }
  autoregress(sqrt(0.75) * innovations, 0.5)
}

#' Skewed errors with mean 0 and variance 1
#' @param units,n Integers.
#' @noRd
skewed <- function(units, n) {
  (normals(units, n)^2 - 1) / sqrt(2)
}

#' Loadings with a given correlation with others
#' @param base Matrix.
#' @param rho Number.
#' @noRd
correlated <- function(base, rho) {
  rho * base + sqrt(1 - rho^2) * normals(nrow(base), ncol(base))
}

#' The design without factors
#' @param units,periods,presample Integers.
#' @param phi,beta Numeric.
#' @param printed Logical.
#' @param ... Must be empty.
#' @noRd
draw_heterogeneous <- function(units, periods, presample, phi = 0.5, beta = c(3, 1),
                               printed = FALSE, ...) {
  check_dots(...)
  n <- periods + presample + 50L
  beta <- check_coefficients(beta)
  x <- lapply(beta, function(b) regressor_noise(units, n, check_flag(printed)))
  random_slopes(
    x, normals(units, n), check_coefficients(phi, 1L), beta,
    stats::runif(units, -0.2, 0.2)
  )
}

#' The design of Norkute, Sarafidis, Yamagata and Cui (2021)
#' @param units,periods,presample Integers.
#' @param phi,beta,share Numeric.
#' @param printed Logical.
#' @param ... Must be empty.
#' @noRd
draw_norkute <- function(units, periods, presample, phi = 0.5, beta = c(3, 1),
                         share = 0.75, printed = FALSE, ...) {
  check_dots(...)
  n <- periods + presample + 50L
  phi <- check_coefficients(phi, 1L)
  beta <- check_coefficients(beta, 2L)
  variance <- (3 * check_number(share, 0, 1) / (1 - share))^(1 + check_flag(printed))
  f <- autoregress(sqrt(0.75) * normals(3L, n), 0.5)
  eta <- stats::runif(units, -0.2, 0.2)
  spread <- abs(1 - phi - eta)
  effect <- normals(units, 1L)
  gamma <- normals(units, 3L)
  # The regressors' variance gives a signal-to-noise ratio of 4.
  size <- if (printed) 1 else sqrt(variance * (4 - 1 / 3) * 0.75 / sum(beta^2))
  v <- lapply(1:2, function(l) size * regressor_noise(units, n, printed))
  bases <- list(gamma[, c(3L, 3L)], gamma[, 1:2])
  means <- list(c(0.25, -1), c(-1, 0.25))
  x <- lapply(1:2, function(l) {
    loadings <- correlated(bases[[l]], 0.5) + rep(means[[l]], each = units)
    c(1, -0.5)[l] + spread * c(correlated(effect, 0.5)) + loadings %*% f[1:2, ] + v[[l]]
  })
  time <- seq_len(n) - (n - periods)
  scale <- outer(stats::rexp(units), ifelse(time < 0, 1, time / periods))
  u <- 0.5 + spread * c(effect) + (gamma + rep(c(0.25, 0.5, 0.5), each = units)) %*% f +
    sqrt(variance * scale) * skewed(units, n)
  extra <- slope_parts(v, periods, (0.16 / 12)^(if (printed) 1 else 0.5))
  c(random_slopes(x, u, phi, beta, eta, extra), list(factors = t(f[1:2, ])))
}

#' The design of Chen (2021, chapter 5)
#' @param units,periods,presample Integers.
#' @param case String.
#' @param phi,beta Numeric.
#' @param printed,loading_means Logical.
#' @param ... Must be empty.
#' @noRd
draw_chen_long <- function(units, periods, presample, case = c("A", "B", "C", "D"),
                           phi = 0.5, beta = c(3, 1), printed = FALSE,
                           loading_means = FALSE, ...) {
  check_dots(...)
  around <- function(loadings, means) {
    loadings + check_flag(loading_means) * rep(means, each = units)
  }
  case <- check_choice(case)
  n <- periods + max(56L, presample + 51L)
  rho_v <- if (case %in% c("C", "D")) 0.9 else 0.1
  rho_f <- if (case %in% c("B", "D")) 0.9 else 0.1
  size <- sqrt(if (check_flag(printed)) 1 - rho_f^2 else 0.75)
  f <- autoregress(size * normals(3L, n), rho_f)
  gamma <- normals(units, 3L)
  v <- lapply(1:2, function(l) {
    sd <- sqrt((1 - rho_v^2) * stats::runif(units * n, 0.5, 1.5))
    autoregress(sd * normals(units, n), rho_v)
  })
  x <- list(
    around(correlated(gamma[, c(3L, 3L)], 0.3), c(0.25, -1)) %*% f[1:2, ] + v[[1L]],
    around(correlated(gamma[, if (printed) c(3L, 3L) else 1:2], 0.5), c(-1, 0.25)) %*%
      f[1:2, ] + v[[2L]]
  )
  time <- seq_len(n) - (n - periods)
  scale <- if (printed) {
    outer(stats::rexp(units), ifelse(time < 0, 1, time / periods))
  } else {
    stats::rexp(units * n) * rep(seq_len(n) / n, each = units)
  }
  parts <- random_slopes(
    x, around(gamma, c(0.25, 0.5, 0.5)) %*% f + sqrt(scale) * skewed(units, n),
    check_coefficients(phi, 1L), check_coefficients(beta, 2L),
    stats::runif(units, -0.2, 0.2), slope_parts(v, periods)
  )
  c(parts, list(factors = t(f[1:2, ])))
}

#' Our design with persistent factors, regressor and errors
#' @param units,periods,presample Integers.
#' @param phi,beta,rho_x,rho_u,spread Numbers.
#' @param ... Must be empty.
#' @noRd
draw_persistent <- function(units, periods, presample, phi = 0.6, beta = 1, rho_x = 0.9,
                            rho_u = 0.3, spread = 1, ...) {
  check_dots(...)
  n <- periods + presample + 50L
  parameters <- true_parameters(check_coefficients(phi, 1L), check_coefficients(beta, 1L))
  widths <- check_coefficients(spread, 1L) * c(0.2, 0.3)
  rho_x <- check_number(rho_x, -1, 1)
  rho_u <- check_number(rho_u, -1, 1)
  f <- autoregress(0.6 * normals(2L, n), 0.8)
  gamma <- 0.5 + normals(units, 2L)
  x <- outer(2 + gamma[, 1L] + 1.74 * stats::rnorm(units), f[1L, ]) +
    autoregress(normals(units, n), rho_x)
  u <- stats::rnorm(units) + gamma %*% f +
    autoregress(sqrt((1 - rho_u^2) * stats::runif(units, 0.5, 1.5)) * normals(units, n),
                rho_u)
  own <- t(parameters + widths * matrix(stats::runif(2L * units, -1, 1), 2L))
  list(
    series = design_series(autoregress(own[, 2L] * x + u, own[, 1L]), list(x)),
    parameters = parameters, unit_parameters = `colnames<-`(own, names(parameters)),
    factors = t(f[1L, , drop = FALSE])
  )
}

#' The design of Vermeer (2019)
#' @param units,periods,presample,regressors,groups,factors Integers.
#' @param phi Numeric vector.
#' @param errors,loadings Strings.
#' @param printed Logical.
#' @param ... Must be empty.
#' @noRd
draw_grouped <- function(units, periods, presample, phi = 0.5,
                         errors = c("iid", "heterogeneous", "serial"), regressors = 20,
                         groups = 3, factors = 3, printed = FALSE,
                         loadings = c("variance", "sd"), ...) {
  check_dots(...)
  size <- if (check_choice(loadings) == "sd") identity else sqrt
  errors <- check_choice(errors)
  phi <- check_coefficients(phi)
  n <- periods + presample + 25L
  k <- check_count(regressors, 1, 1000)
  beta <- c(1:3, numeric(k))[seq_len(k)]
  own <- if (check_flag(printed)) units else 1L
  x <- lapply(beta, function(b) {
    matrix(stats::runif(own * n, -2, 2), units, n, byrow = TRUE)
  })
  across <- function() { # correlation 0.3^|i - l| between units
    e <- normals(n, units)
    e[, -1L] <- sqrt(1 - 0.3^2) * e[, -1L]
    t(autoregress(e, 0.3))
  }
  odd <- rep((seq_len(n) - (n - periods)) %% 2L, each = units)
  u <- switch(errors,
    iid = normals(units, n), heterogeneous = 0.9 * (across() + odd * across()),
    serial = autoregress(across(), 0.2)
  )
  membership <- sort(rep_len(seq_len(check_count(groups, 1, units)), units))
  r <- check_count(factors, 0, 100)
  for (j in seq_len(groups)) {
    rows <- membership == j
    u[rows, ] <- u[rows, ] + size(j) * normals(sum(rows), r) %*% (j + normals(r, n))
  }
  for (l in which(beta != 0)) u <- u + beta[l] * x[[l]]
  list(
    series = design_series(autoregress(u, as.list(phi)), x),
    parameters = true_parameters(if (identical(phi, 0)) numeric() else phi, beta),
    membership = stats::setNames(membership, seq_len(units))
  )
}
