#' Double-filter IV for short panels
#'
#' The estimator of Hayakawa, Qi and Breitung (2019). It removes the unit effect
#' from the equation by subtracting the mean of future values, and from the
#' instruments by subtracting the mean of past ones.
#'
#' @section Model:
#' \deqn{y_{it} = \phi y_{i,t-1} + \beta' x_{it} + \alpha_i + u_{it}.}{
#'   y_it = phi y_i,t-1 + b'x_it + a_i + u_it.}
#' The errors must be serially uncorrelated and independent across units. The
#' regressors may be predetermined: they can react to past errors, but not to
#' the current one. Each regressor, filtered backwards, is its own instrument.
#'
#' @section When to choose it:
#' Use it with many units and at least four periods, when regressors are
#' predetermined and you want neither to choose instruments nor to suffer the
#' bias of many. It gains precision quickly as the panel lengthens. In very short
#' or persistent panels [tml()] is far more precise, if its assumptions hold.
#'
#' @section Conventions and departures:
#' * Each unit keeps its longest run of consecutive complete periods, 0 to
#'   \eqn{T}, and gives equations for periods 2 to \eqn{T - 1}. `nobs()` counts
#'   its \eqn{T} differences, all of which enter the filters.
#' * The instrument for the lagged response is the filtered *lag*. Chen (2021,
#'   equation 2.47) prints the current value, which is not a valid instrument.
#' * For period effects, period means are removed among the units that have the
#'   same run of periods.
#' * Variances are clustered by unit with no small-sample factor, and tests use
#'   the normal. Residuals are in levels, net of least-squares effects.
#'
#' @inheritParams tml
#' @param lags Whole number: must be 1, as the model is first order.

#' @return A fit; see [hetpanel-methods].
#' @references
#' Chen, Y.-T. (2021). *Essays on Dynamic Panel Data Models with Interactive
#' Effects*, chapter 2. PhD thesis, University of York.
#'
#' Hayakawa, K., Qi, M. and Breitung, J. (2019). Double filter instrumental
#' variable estimation of panel data models with weakly exogenous variables.
#' *Econometric Reviews* 38, 1055-1088.
#' @examples
#' summary(dfiv(investment ~ diff(log(output)), penn, country, year,
#'              effect = "twoways", subset = year >= 2000))
#' @export
dfiv <- function(formula, data, id, time, lags = 1,
                 effect = c("individual", "twoways"), subset = NULL, step = NULL,
                 absorb = NULL, keep_rows = TRUE, weights = NULL, cluster = NULL, ...) {
  run_estimator("dfiv", formula)
}

register(estimator_records, "dfiv",
         filtered_estimator("Double-filter IV (DFIV)", filter = TRUE))
