#' Anderson-Hsiao IV for short panels
#'
#' The estimator of Anderson and Hsiao (1981): the equation is differenced, and
#' the lagged difference of the response is instrumented by the level or the
#' difference two periods back.
#'
#' @section Model:
#' \deqn{y_{it} = \phi y_{i,t-1} + \beta' x_{it} + \alpha_i + u_{it},}{
#'   y_it = phi y_i,t-1 + b'x_it + a_i + u_it,}
#' with errors that are serially uncorrelated and independent across units, and
#' strictly exogenous regressors, whose differences instrument themselves.
#'
#' @section When to choose it:
#' Use it as a simple check on [panel_gmm()]: it is consistent under the same
#' assumptions and has no bias from many instruments. It is imprecise, above all
#' for persistent series. The level is usually the better instrument, and saves a
#' period.
#'
#' @section Conventions:
#' * With several lags, lag \eqn{l} is instrumented at lag \eqn{l + 1}, so the
#'   model is always just identified. Rows without an instrument are not used.
#' * There is no intercept in the differenced equation, unless there are period
#'   effects.
#' * Variances are clustered by unit with no small-sample factor, and tests use
#'   the normal.
#' * `nobs()` counts differenced equations, and residuals are in first
#'   differences. A fitted value is the previous level plus the predicted change.
#'
#' @inheritParams panel_gmm
#' @param instrument String: `"level"` or `"difference"`.
#' @return A fit with the fields of [panel_gmm()].
#' @references
#' Anderson, T. W. and Hsiao, C. (1981). Estimation of dynamic models with error
#' components. *Journal of the American Statistical Association* 76, 598-606.
#' @examples
#' summary(anderson_hsiao(investment ~ log(human_capital), penn, country, year))
#' @export
anderson_hsiao <- function(formula, data, id, time, lags = 1,
                           instrument = c("level", "difference"),
                           effect = c("individual", "twoways"), subset = NULL,
                           step = NULL, absorb = NULL, ...) {
  check_dots(...)
  spec <- capture_spec("anderson_hsiao", formula)
  fit_spec(spec, data)
}

#' Fit the specification of `anderson_hsiao()`
#' @noRd
estimate_anderson_hsiao <- function(spec, data) {
  options <- spec$options
  panel <- with_cleaning(model_panel(spec, data))
  require_known_feedback(panel)
  own <- seq_len(panel$dynamic)
  if (length(own) == 0L || any(panel$regressors$feedback[-own])) {
    abort(
      "formula", "anderson_hsiao() needs a model that depends on the response ",
      "through its plain lags, and in no other way. See panel_gmm()."
    )
  }
  deeper <- lag_columns(pick_columns(panel$regressors, own), 1L)
  planner <- function(panel) {
    exogenous <- other_regressors(panel)
    if (options$instrument == "level") {
      plan_gmm(panel, deeper, exogenous, FALSE)
    } else {
      plan_gmm(panel, new_columns(), join_columns(deeper, exogenous), FALSE)
    }
  }
  fit_gmm(
    panel, paste0("Anderson-Hsiao IV, ", options$instrument, " instrument"), planner,
    list(steps = 1L, robust = TRUE, collapse = TRUE, orthogonal = FALSE, weight = "full")
  )
}
