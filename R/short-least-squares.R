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
#' @param cluster `NULL` for the units, or one or two categories by which to cluster the
#'   errors: a column's name, or a one-sided formula such as `~ state + year`.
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
#' @examples
#' within <- panel_ls(investment ~ log(human_capital), penn, country, year)
#' summary(within)
#' update(within, effect = "none")
#' summary(update(within, effect = "twoways", vcov = "driscoll-kraay"))
#' @export
panel_ls <- function(formula, data, id, time, lags = 1,
                     effect = c("individual", "twoways", "none"), subset = NULL,
                     step = NULL, absorb = NULL, cluster = NULL,
                     vcov = c("cluster", "driscoll-kraay"), window = NULL, ...) {
  check_dots(...)
  spec <- capture_spec("panel_ls", formula)
  fit_spec(spec, data)
}

#' Fit the specification of `panel_ls()`
#' @noRd
estimate_panel_ls <- function(spec, data) {
  options <- spec$options
  pooled <- options$effect == "none"
  intercept <- pooled && attr(spec$terms, "intercept") == 1L && is.null(options$absorb)
  panel <- with_error_clusters(with_absorbed(model_panel(spec, data, intercept)))
  raw <- settle(panel, function(panel) {
    columns <- join_columns(panel$regressors, panel$response)
    run_core("least_squares", core_panel(panel, columns), list(
      effect = core_effect(panel), intercept = intercept, clusters = panel$clusters
    ))
  })
  panel <- raw$panel
  if (length(raw$sample$unit) < 2L) {
    too_few_periods(panel, raw$sample, 2L - pooled, max(panel$regressors$lag, 0L))
  }
  if (is.null(panel$clusters)) {
    check_cluster_count(panel, length(raw$sample$unit))
  }
  raw <- with_clustering(raw)
  title <- if (pooled) "Pooled least squares" else "Within least squares"
  new_fit(panel, "least_squares", title, raw, list(
    sample = record_sample(panel, raw$sample),
    shocks = if (!pooled) shock_terms(raw) else list(),
    influence = raw$influence, residual_df = c(raw$free)
  ))
}

#' The methods of least-squares fits
#' @noRd
least_squares_family <- function() {
  new_family(report = least_squares_report, influence = function(fit) fit$influence,
             resample = resample_clusters_of_units)
}

#' The least-squares part of a summary
#' @noRd
least_squares_report <- function(fit) {
  list(
    details = c(Effects = effect_names[[fit$effect]]),
    errors = describe_clustering(fit),
    cautions = if (has_dynamics(fit) && fit$effect == "none") {
      "Pooled least squares overstates persistence if there are unit effects."
    } else if (has_dynamics(fit)) {
      paste(
        "With a lagged response the within estimator understates persistence,",
        "by an amount of order 1/T."
      )
    }
  )
}
