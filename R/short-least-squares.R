#' Pooled and within least squares
#'
#' The baseline of a table of dynamic panel estimates.
#'
#' @section Model:
#' \deqn{y_{it} = \phi y_{i,t-1} + \beta' x_{it} + \alpha_i + \delta_t + u_{it},}{
#'   y_it = phi y_i,t-1 + b'x_it + a_i + d_t + u_it,}
#' with common slopes, regressors that are strictly exogenous, and errors that
#' are independent across units.
#'
#' @section When to choose it:
#' Use it for static models, and for comparison. In a dynamic model the within
#' estimator of \eqn{\phi}{phi} is biased downwards by order \eqn{1/T} and the
#' pooled one upwards, so a credible estimate usually lies between them. If
#' slopes differ, both are inconsistent however long the panel; see [lsmg()].
#'
#' @section Conventions:
#' * Period effects are removed exactly, also in an unbalanced panel.
#' * With effects, a unit needs two usable rows.
#' * `effect = "none"` has one intercept, listed last, unless the formula
#'   removes it.
#' * Variances are clustered by unit with no small-sample factor, as in
#'   `plm::vcovHC(type = "HC0")`, and tests use the normal.
#'
#' @inheritParams ivmg
#' @param effect String: `"individual"` for unit effects, `"twoways"` for unit
#'   and period effects, or `"none"` for pooled least squares.
#' @return A fit; see [hetpanel-methods].
#' @examples
#' within <- panel_ls(investment ~ log(human_capital), penn, country, year)
#' summary(within)
#' update(within, effect = "none")
#' @export
panel_ls <- function(formula, data, id, time, lags = 1,
                     effect = c("individual", "twoways", "none"), subset = NULL,
                     step = NULL, ...) {
  check_dots(...)
  effect <- check_choice(effect)
  panel <- model_panel("panel_ls", effect, check_count(lags))
  pooled <- effect == "none"
  intercept <- pooled && attr(panel$recipe$terms, "intercept") == 1L
  if (intercept) {
    panel$regressors <- join_columns(panel$regressors, constant_column(panel))
  }
  raw <- without_redundant(panel, function() {
    columns <- join_columns(panel$regressors, panel$response)
    .Call(C_fit_least_squares, core_panel(panel, columns), list(
      effect = effect_code(effect), intercept = intercept
    ))
  })
  if (length(raw$sample$unit) < 2L) {
    too_few_periods(panel, raw$sample, 2L - pooled, max(panel$regressors$lag, 0L))
  }
  check_cluster_count(panel, length(raw$sample$unit))
  title <- if (pooled) "Pooled least squares" else "Within least squares"
  new_fit(panel, title, raw, list(
    family = "pooled", sample = record_sample(panel, raw$sample),
    shocks = if (!pooled) shock_terms(raw) else list(),
    influence = raw$influence, residual_df = c(raw$free)
  ))
}
