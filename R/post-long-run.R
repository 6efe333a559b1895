#' Long-run effects
#'
#' The eventual change in the response after a permanent unit change in a
#' regressor: the sum of that regressor's coefficients over all its lags,
#' divided by one less the sum of the coefficients on the response's lags.
#'
#' With `method = "mean"` the ratio is taken at the reported coefficients, with
#' a delta-method variance. When slopes differ this is the effect for the
#' average unit, which is not the average effect. `method = "unit"` estimates
#' the latter: it takes the ratio in each unit of a mean-group fit and averages.
#' Units close to a unit root can dominate that average, so compare it with a
#' trimmed one.
#'
#' Terms that are equal once their variables have settled count as one regressor: the
#' lags of a number, a dummy or an interaction. A permanent change in `x` moves
#' `diff(x)` only once, so such terms, their lags and their products are left out. They
#' stay if the response is a difference too, as in `diff(y) ~ diff(x)`.
#'
#' An error-correction form such as `diff(y) ~ lag(y) + diff(x) + lag(x)` is the model
#' in levels written another way, and gives the same effects, on the level `y`. A fit from
#' [panel_ecm()] has the effects among its coefficients, and gives those.
#'
#' The effects exist only if the dynamics are stable; otherwise there is a
#' warning. With a product such as `lag(y):z` the effects depend on `z`, so `at` must give
#' its value. A VAR's effects allow for the feedback between its responses, and are named
#' like its coefficients.
#'
#' @param fit A fit.
#' @param at `NULL`, or a data frame with one row: values of the variables that multiply
#'   other terms. Each product's coefficient, times its value there, is added to that of
#'   its other factor.
#' @param vcov `NULL`, or another covariance of the coefficients, such as the result of
#'   [bootstrap()].
#' @param method String: `"mean"` or `"unit"`.
#' @param level Number: the confidence level.
#' @param trim Number below 0.5: for `method = "unit"`, the share of units cut
#'   from each end. By default that of the fit.
#' @return A data frame with the columns `term`, `estimate`, `std.error`,
#'   `statistic`, `p.value`, `conf.low` and `conf.high`, on which [coef()],
#'   [vcov()] and [confint()] work. With `method = "unit"` its attribute `"units"` holds
#'   each unit's effects.
#' @examples
#' fit <- ivmg(consumption ~ income, penn_growth, country, year)
#' long_run(fit)
#' long_run(fit, method = "unit", trim = 0.1)
#' @export
long_run <- function(fit, method = c("mean", "unit"), level = 0.95,
                     trim = NULL, at = NULL, vcov = NULL) {
  fit <- check_fit(fit)
  if (check_choice(method) == "unit") {
    if (!is.null(at %||% vcov)) {
      abort("argument", "`at` and `vcov` apply only to `method = \"mean\"`.")
    }
    fit <- without_stage(fit)
    trim <- trim %||% fit$spec$options[["trim"]] %||% 0
    return(with_cautions(unit_long_run(fit, lasting_sums(fit), level, trim), fit))
  }
  if (!is.null(trim)) {
    abort("argument", "`trim` applies only to `method = \"unit\"`.")
  }
  own <- fit_at(replace(fit, "vcov", list(chosen_vcov(fit, vcov))), at)
  effects <- if (length(fit$model$responses) > 1L) system_long_run else mean_long_run
  with_cautions(effects(own, level), fit)
}

#' The long-run effects of a VAR's regressors
#' @noRd
system_long_run <- function(fit, level) {
  responses <- fit$model$responses
  p <- length(responses)
  groups <- lasting_groups(fit, TRUE)
  k <- length(groups$names)
  if (k == 0L) {
    abort("unavailable", "The system has no regressor with a long-run effect. Use irf().")
  }
  unstable <- stability_caution(fit)
  if (!is.null(unstable)) {
    warn("unstable", unstable)
  }
  lags <- system_dynamics(fit)$map
  own <- outer(rep(seq_len(p), k), rep(seq_len(p), each = length(fit$model$regressors)),
               `==`)
  map <- rbind(rowsum(lags, rep_len(seq_len(p * p), nrow(lags))),
               groups$map[rep(seq_len(k), each = p), , drop = FALSE] * own)
  raw <- .Call(C_system_effects, matrix(map %*% fit$coefficients, p),
               map %*% fit$vcov %*% t(map))
  rows <- c(t(matrix(seq_len(p * k), p)))
  fit_effects(fit, "Long-run effects",
              paste0(rep(responses, each = k), ":", groups$names),
              list(estimate = raw$estimate[rows],
                   vcov = raw$vcov[rows, rows, drop = FALSE]),
              level, NULL)
}

#' The average of the units' own long-run effects
#' @param sums List from `effect_sums()`.
#' @param level,trim Numbers.
#' @noRd
unit_long_run <- function(fit, sums, level, trim) {
  theta <- if (fit$family == "swamy") fit$units$coefficients else
    separate_units(fit, "Use `method = \"mean\"`.")
  trim <- check_number(trim, 0, 0.5, closed = TRUE)
  if (nrow(theta) - 2 * floor(trim * nrow(theta) + 1e-9) < 2) {
    abort("sample", "`trim` leaves fewer than 2 units to average. Lower it.")
  }
  totals <- sums$by_unit %||% (sums$offset + sums$map %*% t(theta))
  unstable <- totals[1L, ] >= 1
  if (any(unstable)) {
    warn(
      "unstable", "The lag coefficients sum to 1 or more in ",
      counted(sum(unstable), "unit"), " (",
      listing(rownames(theta)[unstable], ""), "), whose long-run effects have ",
      "no meaning but are in the average."
    )
  }
  raw <- .Call(C_unit_long_run, totals, seq_along(sums$offset) - 1L, trim,
               unit_survey(fit))
  df <- min(raw$df, fit[["clustering"]]$counts - 1)
  effects <- fit_effects(
    fit, "Average of the units' long-run effects", sums$names, raw, level, sums$of, df
  )
  attr(effects, "units") <- `dimnames<-`(
    raw$units, list(rownames(theta), sums$names)
  )
  effects
}
