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
#'
#' Bands are pointwise, from the delta method, and allow for the estimation of
#' the covariance as well as the slopes. Those of the shares are cut at 0 and 1.
#'
#' @param fit A dynamic fit. Orthogonal shocks and shares need one from
#'   [pvar_qml()], [qml()] or [tml()].
#' @param horizon Whole number of periods.
#' @param orthogonal Logical: use orthogonal shocks.
#' @param level Number: the confidence level of the bands.
#' @return A data frame of class `hetpanel_irf` with the columns `impulse`,
#'   `response`, `horizon`, `estimate`, `std.error`, `conf.low` and `conf.high`.
#'   Horizons start at 0 for `irf()`, and at 1 (the one-step forecast) for
#'   `fevd()`.
#' @examples
#' fit <- pvar_qml(cbind(growth = diff(log(output)), investment) ~ 1, penn,
#'                 country, year, subset = year >= 2013)
#' irf(fit, horizon = 2)
#' subset(fevd(fit), horizon == 10)
#' @export
irf <- function(fit, horizon = 10, orthogonal = FALSE, level = 0.95) {
  raw <- trace_impulses(fit, check_count(horizon), check_flag(orthogonal))
  title <- paste(if (orthogonal) "Orthogonal impulse" else "Impulse", "responses")
  impulse_table(fit, title, raw$response, raw$response_error, 0:horizon, level)
}

#' @rdname irf
#' @export
fevd <- function(fit, horizon = 10, level = 0.95) {
  raw <- trace_impulses(fit, check_count(horizon, 1) - 1L, TRUE)
  table <- impulse_table(
    fit, "Forecast-error variance shares", raw$share, raw$share_error,
    seq_len(horizon), level
  )
  table$conf.low <- pmax(table$conf.low, 0)
  table$conf.high <- pmin(table$conf.high, 1)
  table
}

#' Run the C core on a fit's dynamics; see src/post/responses.h
#' @param fit Any object.
#' @param horizon Integer.
#' @param orthogonal Logical.
#' @noRd
trace_impulses <- function(fit, horizon, orthogonal) {
  model <- check_fit(fit)$model
  if (!any(model$dynamic) || any(model$feedback)) {
    abort(
      "unavailable", "Impulse responses need a model that depends on the ",
      "response through its plain lags, and in no other way."
    )
  }
  if (orthogonal && is.null(fit$joint_vcov)) {
    abort(
      "unavailable", "Orthogonal shocks need the errors' covariance, which ",
      "only tml(), qml() and pvar_qml() estimate."
    )
  }
  p <- length(model$responses)
  used <- which(model$dynamic)
  equation <- (used - 1L) %/% (length(model$dynamic) %/% p)
  place <- equation + p * (match(model$root[used], model$responses) - 1L) +
    p * p * (model$lag[used] - 1L)
  lags <- max(model$lag[used])
  phi <- replace(numeric(p * p * lags), place + 1L, fit$coefficients[used])
  covariance <- fit$vcov
  if (orthogonal) {
    lower <- which(lower.tri(fit$sigma, diag = TRUE))
    place <- c(place, length(phi) + lower - 1L)
    used <- c(used, length(fit$coefficients) + seq_along(lower))
    covariance <- fit$joint_vcov
  }
  .Call(C_impulses, list(
    p = p, lags = lags, horizon = horizon, phi = phi, place = as.integer(place),
    sigma = if (orthogonal) fit$sigma, covariance = covariance[used, used]
  ))
}

#' Lay out the core's arrays as a table
#' @param fit A fit.
#' @param title String.
#' @param estimate,error Numeric vectors: response by impulse by horizon.
#' @param horizons Integer vector.
#' @param level Number.
#' @noRd
impulse_table <- function(fit, title, estimate, error, horizons, level) {
  names <- fit$model$responses
  p <- length(names)
  n <- length(horizons)
  rows <- c(aperm(array(seq_along(estimate), c(p, p, n)), c(3L, 1L, 2L)))
  reach <- stats::qt((1 + check_number(level, 0, 1)) / 2, fit$df.residual) * error
  structure(
    new_table(
      impulse = rep(names, each = p * n), response = rep(names, p, each = n),
      horizon = rep(horizons, p * p), estimate = estimate[rows],
      std.error = error[rows], conf.low = (estimate - reach)[rows],
      conf.high = (estimate + reach)[rows]
    ),
    class = c("hetpanel_irf", "data.frame"), title = title, level = level
  )
}

#' @export
print.hetpanel_irf <- function(x, digits = 4L, ...) {
  print.hetpanel_effects(x, digits)
}
