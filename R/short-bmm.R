#' Bias-corrected method of moments for short panels
#'
#' The BMM estimator of Chudik and Pesaran (2017). It uses the lagged difference
#' as its own instrument, and subtracts the correlation that this implies.
#'
#' @section Model:
#' \deqn{y_{it} = \phi y_{i,t-1} + \beta' x_{it} + \alpha_i + u_{it}.}{
#'   y_it = phi y_i,t-1 + b'x_it + a_i + u_it.}
#' The errors must be serially uncorrelated, independent across units, and
#' uncorrelated with the initial value's distance from its long-run mean. Their
#' variance may change over units and time. The regressors must be strictly
#' exogenous. With \eqn{e_t} the differenced residual, the estimate sets to zero
#' the sum over units and \eqn{t = 2, \dots, T - 1} of
#' \deqn{e_t \Delta y_{t-1} + e_t^2 + e_{t+1} \Delta y_t.}{
#'   e_t dy_t-1 + e_t^2 + e_t+1 dy_t.}
#'
#' @section When to choose it:
#' Use it with many units and at least four periods. It is nearly as precise as
#' [tml()] and allows the error variance to change over time. It fails more
#' often for persistent series: the equation, a quadratic in \eqn{\phi}{phi},
#' may have no real root.
#'
#' @section Conventions and extensions:
#' * Each unit keeps its longest run of consecutive complete periods, and needs
#'   four. `nobs()` counts differences.
#' * We take the smaller root and do not truncate it; under stationarity the
#'   other root tends to 1. Without a real root the estimate is the vertex of the
#'   quadratic, with `NA` variances and a warning.
#' * Regressors are our extension: their differences instrument themselves.
#' * For period effects, period means are removed among the units that have the
#'   same run of periods. A unit that is alone in its run is left out, with a warning.
#' * Variances are clustered by unit with no small-sample factor, and tests use
#'   the normal. Residuals are in levels, net of least-squares effects.
#'
#' @inheritParams tml
#' @param lags Whole number: must be 1, as the model is first order.
#' @return A fit; see [hetpanel-methods]. It adds the flag `real_root`, and the `tests`
#'   `ar2` and `exogeneity` of [tml()]. The first needs five periods.
#' @references
#' Chudik, A. and Pesaran, M. H. (2017). A bias-corrected method of moments
#' approach to estimation of dynamic short-T panels. Working paper.
#' @examples
#' summary(bmm(investment ~ log(human_capital), penn, country, year,
#'             effect = "twoways", subset = year >= 2010))
#' @export
bmm <- function(formula, data, id, time, lags = 1,
                effect = c("individual", "twoways"), subset = NULL, step = NULL,
                absorb = NULL, keep_rows = TRUE, weights = NULL, cluster = NULL, ...) {
  run_estimator("bmm", formula)
}

register(estimator_records, "bmm",
         filtered_estimator("Bias-corrected method of moments (BMM)", filter = FALSE))
