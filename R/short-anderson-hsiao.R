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
                           step = NULL, absorb = NULL, keep_rows = TRUE,
                           weights = NULL, cluster = NULL, ...) {
  run_estimator("anderson_hsiao", formula)
}

register(estimator_records, "anderson_hsiao", new_estimator(
  short = TRUE,
  prepare = function(panel) {
    require_known_feedback(panel)
    if (panel$dynamic == 0L || any(other_regressors(panel)$feedback)) {
      abort(
        "formula", "anderson_hsiao() needs a model that depends on the response ",
        "through its plain lags, and in no other way. See panel_gmm()."
      )
    }
    panel
  },
  request = function(panel) {
    instrument <- panel$options$instrument
    deeper <- lag_columns(pick_columns(panel$regressors, seq_len(panel$dynamic)), 1L)
    exogenous <- other_regressors(panel)
    gmm_request(
      panel, "gmm", paste0("Anderson-Hsiao IV, ", instrument, " instrument"),
      if (instrument == "level") plan_gmm(panel, deeper, exogenous, FALSE,
                                          collapse = TRUE) else
        plan_gmm(panel, new_columns(), join_columns(deeper, exogenous), FALSE),
      list(steps = 1L, robust = TRUE, ar = 2L, orthogonal = FALSE,
           center = FALSE, weight = "full", dummies = panel$effect == "twoways")
    )
  }
))
