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
#' * With effects, a unit needs two usable rows, and three with `trend`.
#' * `effect = "none"` has one intercept, listed last, unless the formula
#'   removes it.
#' * Variances are clustered by unit with no small-sample factor, as in
#'   `plm::vcovHC(type = "HC0")`, and tests use the normal.
#' * With `cluster` there is no such factor either, but tests are t on the fewest clusters
#'   less one. Two clusterings add their covariances and subtract that of their
#'   intersection (Cameron, Gelbach and Miller 2011); negative eigenvalues are then set to
#'   zero, with a warning.
#' * Driscoll and Kraay's (1998) errors allow any dependence across units, and serial
#'   correlation that dies out. They need many periods, and equal `plm::vcovSCC()`. Tests
#'   are t on the periods less one.
#' * With `absorb` the slopes equal those of `lm()` with the dummies, and there is no
#'   intercept. `sigma()` counts the effects by their rank. In a large problem with three
#'   sets of effects that is an upper bound, from the connected sets of each pair.
#'
#' @inheritParams ivmg
#' @param effect String: `"individual"` for unit effects, `"twoways"` for unit
#'   and period effects, or `"none"` for pooled least squares.
#' @param vcov String: clustered errors, or Driscoll and Kraay's.
#' @param window For those: the whole number of lags in the Bartlett kernel. By default
#'   the fourth root of the longest unit's periods, rounded down.
#' @return A fit; see [hetpanel-methods].
#' @references
#' Cameron, A. C., Gelbach, J. B. and Miller, D. L. (2011). Robust inference with multiway
#' clustering. *Journal of Business & Economic Statistics* 29, 238-249.
#'
#' Driscoll, J. C. and Kraay, A. C. (1998). Consistent covariance matrix estimation with
#' spatially dependent panel data. *Review of Economics and Statistics* 80, 549-560.
#' @concept Driscoll-Kraay
#' @examples
#' within <- panel_ls(investment ~ log(human_capital), penn, country, year)
#' summary(within)
#' update(within, effect = "none")
#' summary(update(within, effect = "twoways", vcov = "driscoll-kraay"))
#' @export
panel_ls <- function(formula, data, id, time, lags = 1,
                     effect = c("individual", "twoways", "none"), subset = NULL,
                     step = NULL, absorb = NULL, cluster = NULL,
                     vcov = c("cluster", "driscoll-kraay"), window = NULL,
                     trend = FALSE, keep_rows = TRUE, weights = NULL, ...) {
  run_estimator("panel_ls", formula)
}

register(estimator_records, "panel_ls", new_estimator(
  by_row = c("cluster", "weights"),
  check = function(options, spec) {
    options$intercept <- options$effect == "none" && is.null(options$absorb) &&
      attr(spec$terms, "intercept") == 1L
    options
  },
  request = function(panel) {
    new_request(
      panel, "least_squares",
      if (panel$effect == "none") "Pooled least squares" else "Within least squares",
      join_columns(panel$regressors, panel$response),
      c(list(effect = core_effect(panel), clusters = panel$clusters),
        panel$options[c("intercept", "trend")]),
      clustered = length(panel$regressors$name), resamples = TRUE
    )
  }
))

#' The cautions of a least-squares fit
#' @noRd
least_squares_cautions <- function(fit) {
  if (has_dynamics(fit) && fit$effect == "none") {
    "Pooled least squares overstates persistence if there are unit effects."
  } else if (has_dynamics(fit)) {
    paste(
      "With a lagged response the within estimator understates persistence,",
      "by an amount of order 1/T. Use tml() with few periods, or lsmg(debias = TRUE)."
    )
  }
}

register(family_records, "least_squares", new_family(
  fail = function(panel, request, raw) {
    needed <- 1L + (panel$effect != "none") + panel$options$trend
    too_few_periods(panel, raw$sample, needed, max(panel$regressors$lag, 0L))
  },
  fields = function(panel, request, raw) {
    list(sample = record_sample(panel, raw$sample), residual_df = c(raw$free),
         shocks = if (panel$effect != "none") shock_terms(raw) else list())
  },
  report = least_squares_report, cautions = least_squares_cautions, pooled = all_terms
))

#' The least-squares part of a summary
#' @noRd
least_squares_report <- function(fit) {
  list(
    details = c(Effects = describe_effects(fit))
  )
}
