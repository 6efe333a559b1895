#' Impulse responses and variance shares
#'
#' `irf()` traces the effect on each response, period by period, of a shock to
#' each response's error. `fevd()` gives the share of each orthogonal shock in
#' the variance of each response's forecast error.
#'
#' A plain shock is one unit of one error. An orthogonal shock is one standard
#' deviation, identified by the Cholesky factor of the errors' covariance, so
#' the order of the responses matters: a shock does not move earlier responses
#' in its own period. These are the unit's own errors; the regressors and
#' common factors are held fixed. For a change in a regressor see [long_run()].
#' An error-correction form gives the response of the level.
#'
#' Bands are pointwise, from the delta method, and allow for the estimation of
#' the covariance as well as the slopes. Those of the shares are cut at 0 and 1. They are
#' symmetric, which suits long horizons badly. With `bootstrap` they are the percentiles
#' of the responses in its replications, and the standard errors their standard
#' deviations.
#'
#' @param fit A dynamic fit. Orthogonal shocks and shares need one from
#'   [pvar_qml()], [qml()] or [tml()].
#' @param horizon Whole number of periods.
#' @param orthogonal Logical: use orthogonal shocks.
#' @param level Number: the confidence level of the bands.
#' @param cumulative Logical: add up the responses to each horizon. For a response that is
#'   a growth rate, that is the response of the level.
#' @param bootstrap `NULL`, or the result of [bootstrap()] for this fit.
#' @return A data frame of class `hetpanel_irf` with the columns `impulse`,
#'   `response`, `horizon`, `estimate`, `std.error`, `conf.low` and `conf.high`.
#'   Horizons start at 0 for `irf()`, and at 1 (the one-step forecast) for
#'   `fevd()`.
#' @examples
#' fit <- pvar_qml(cbind(growth = diff(log(output)), investment) ~ 1, penn,
#'                 country, year, subset = year >= 2013)
#' irf(fit, horizon = 2)
#' subset(fevd(fit), horizon == 10)
#'
#' draws <- bootstrap(fit, penn, reps = 49, seed = 1)
#' plot(irf(fit, cumulative = TRUE, bootstrap = draws))
#' @export
irf <- function(fit, horizon = 10, orthogonal = FALSE, level = 0.95, cumulative = FALSE,
                bootstrap = NULL) {
  fit <- check_fit(fit)
  horizon <- check_count(horizon)
  options <- list(horizon, check_flag(orthogonal), check_flag(cumulative))
  raw <- do.call(trace_impulses, c(list(fit), options))
  words <- c(if (cumulative) "cumulative", if (orthogonal) "orthogonal",
             "impulse responses")
  title <- sub("^(.)", "\\U\\1", paste(words, collapse = " "), perl = TRUE)
  impulse_table(
    fit, title, raw$scale * raw$response, abs(raw$scale) * raw$response_error, 0:horizon,
    level, raw$of,
    impulse_draws(fit, bootstrap, options, function(raw) raw$scale * raw$response)
  )
}

#' @rdname irf
#' @export
fevd <- function(fit, horizon = 10, level = 0.95, bootstrap = NULL) {
  fit <- check_fit(fit)
  options <- list(check_count(horizon, 1) - 1L, TRUE, FALSE)
  raw <- do.call(trace_impulses, c(list(fit), options))
  table <- impulse_table(
    fit, "Forecast-error variance shares", raw$share, raw$share_error, seq_len(horizon),
    level, draws = impulse_draws(fit, bootstrap, options, function(raw) raw$share)
  )
  table$conf.low <- pmax(table$conf.low, 0)
  table$conf.high <- pmin(table$conf.high, 1)
  structure(table, kind = "shares")
}

#' The responses in each replication of a bootstrap
#' @param bootstrap NULL, or the user's argument.
#' @param options List of the further arguments of `trace_impulses()`.
#' @param pick Function that takes the wanted vector from its result.
#' @return NULL, or a matrix with a row for each replication that did not fail.
#' @noRd
impulse_draws <- function(fit, bootstrap, options, pick) {
  if (is.null(bootstrap)) {
    return(NULL)
  }
  if (!inherits(bootstrap, "hetpanel_bootstrap") ||
        !isTRUE(all.equal(bootstrap$coefficients, fit$coefficients))) {
    abort("argument", "`bootstrap` must be what bootstrap() gives for this fit.")
  }
  sigma <- bootstrap[["sigma"]]
  if (options[[2L]] && is.null(sigma)) {
    abort("unavailable", "This bootstrap has no draws of the errors' covariance, which ",
          "orthogonal shocks need. Run bootstrap() again.")
  }
  do.call(rbind, lapply(which(stats::complete.cases(bootstrap$draws)), function(k) {
    draw <- list(coefficients = bootstrap$draws[k, ], sigma = sigma[k, ])
    pick(do.call(trace_impulses, c(list(fit), options, list(draw))))
  }))
}

#' Run the C core on a fit's dynamics; see src/post/responses.h
#' @param horizon Integer.
#' @param orthogonal,cumulative Logical.
#' @param draw NULL, or a list with other `coefficients` and `sigma`, which get no errors.
#' @return The core's list, with the `scale` and `of` of `fit_dynamics()`.
#' @noRd
trace_impulses <- function(fit, horizon, orthogonal, cumulative, draw = NULL) {
  if (!has_dynamics(fit)) {
    abort("unavailable",
          "Impulse responses need a dynamic model. Fit it with `lags = 1`.")
  }
  p <- length(fit$model$responses)
  dynamics <- if (p == 1L) fit_dynamics(fit) else system_dynamics(fit)
  map <- dynamics$map
  phi <- c(dynamics$offset + map %*% (draw$coefficients %||% fit$coefficients))
  place <- which(rowSums(map != 0) > 0) - 1L
  map <- map[place + 1L, , drop = FALSE]
  covariance <- fit$vcov
  errors <- if (orthogonal) ask_family(fit, "innovations")
  if (orthogonal && is.null(errors)) {
    abort(
      "unavailable", "Orthogonal shocks need the errors' covariance, which ",
      "only the likelihood estimators, such as tml() and pvar_qml(), give."
    )
  }
  if (orthogonal) {
    lower <- which(lower.tri(errors$sigma, diag = TRUE))
    place <- c(place, length(phi) + lower - 1L)
    map <- rbind(cbind(map, matrix(0, nrow(map), length(lower))),
                 cbind(matrix(0, length(lower), ncol(map)), diag(length(lower))))
    covariance <- errors$vcov
  }
  raw <- .Call(C_impulses, list(
    p = p, lags = length(phi) %/% (p * p), horizon = horizon, phi = phi,
    place = as.integer(if (is.null(draw)) place), cumulative = cumulative,
    sigma = if (orthogonal) draw$sigma %||% errors$sigma,
    covariance = map %*% covariance %*% t(map)
  ))
  c(raw, dynamics[c("scale", "of")])
}

#' The lag matrices of a system, side by side and by column, as in `fit_dynamics()`
#' @param fit A fit with several responses, whose coefficients run by equation.
#' @noRd
system_dynamics <- function(fit) {
  model <- fit$model
  p <- length(model$responses)
  used <- which(model$dynamic)
  equation <- (used - 1L) %/% (length(model$dynamic) %/% p)
  place <- equation + p * (match(model$root[used], model$responses) - 1L) +
    p * p * (model$lag[used] - 1L)
  map <- matrix(0, p * p * max(model$lag[used]), length(model$dynamic))
  map[cbind(place + 1L, used)] <- 1
  list(offset = 0, map = map, scale = 1, of = NULL)
}

#' Lay out the core's arrays as a table
#' @param title String.
#' @param estimate,error Numeric vectors: response by impulse by horizon.
#' @param horizons Integer vector.
#' @param of NULL, or a string: the series that responds, if not the response.
#' @param draws NULL, or the matrix from `impulse_draws()` that gives the bands.
#' @noRd
impulse_table <- function(fit, title, estimate, error, horizons, level, of = NULL,
                          draws = NULL) {
  largest <- max(0, Mod(dynamic_roots(fit) %||% 0))
  if (largest >= 1) {
    warn("unstable", sprintf("The largest root is %.3f, so shocks do not die", largest),
         " out, and the bands do not hold at long horizons.")
  }
  names <- fit$model$responses
  p <- length(names)
  n <- length(horizons)
  rows <- c(aperm(array(seq_along(estimate), c(p, p, n)), c(3L, 1L, 2L)))
  reach <- stats::qt((1 + check_number(level, 0, 1)) / 2, fit$df.residual) * error
  bounds <- cbind(estimate - reach, estimate + reach)
  if (!is.null(draws)) {
    title <- paste0(title, ", bootstrap bands")
    error <- apply(draws, 2L, stats::sd)
    bounds <- unname(draw_quantiles(draws, level))
  }
  table <- structure(
    new_table(
      impulse = rep(names, each = p * n), response = rep(of %||% names, p, each = n),
      horizon = rep(horizons, p * p), estimate = estimate[rows],
      std.error = error[rows], conf.low = bounds[rows, 1L], conf.high = bounds[rows, 2L]
    ),
    class = c("hetpanel_irf", "data.frame"), title = title, level = level
  )
  with_cautions(table, fit)
}

#' @export
print.hetpanel_irf <- function(x, digits = 4L, ...) {
  print.hetpanel_effects(x, digits, ...)
}
