#' Pooled IV for long panels with common factors
#'
#' The two-stage estimator of Norkute, Sarafidis, Yamagata and Cui (2021) for
#' slopes that are the same in all units.
#'
#' @section Model:
#' \deqn{y_{it} = \alpha_i + \phi y_{i,t-1} + \beta' x_{it} + \gamma_i' f_t +
#'   \epsilon_{it}, \qquad x_{it} = \Gamma_i' f_t + v_{it}.}{
#'   y_it = a_i + phi y_i,t-1 + b'x_it + g_i'f_t + e_it, x_it = G_i'f_t + v_it.}
#' The factors \eqn{f_t} are not observed, and the idiosyncratic part
#' \eqn{v_{it}} of the instrument variables must be uncorrelated with the errors
#' at all leads and lags. The errors may be heteroskedastic and serially
#' correlated.
#'
#' The instruments are those of [ivmg()]: each lag of the instrument variables,
#' purged of its own principal components. Stage one is pooled 2SLS. Factors are
#' then extracted from its residuals and removed from the instruments. Stage two
#' is GMM, weighted by the inverse of the unit-clustered covariance of the
#' moments at the stage-one residuals.
#'
#' @section When to choose it:
#' Use it with many units and periods if slopes are common; it is then more
#' precise than [ivmg()], and needs fewer periods for each unit. If slopes
#' differ it is inconsistent. The J test, [slope_test()] and [hausman_test()]
#' all help to tell.
#'
#' @section Conventions:
#' * The covariance and the J statistic use the stage-two weight, without a
#'   small-sample factor, and tests use the normal distribution. With
#'   `standardize = FALSE` (or `"period"` for its `std` option) the results on a
#'   balanced panel are those of Stata's `xtivdfreg`.
#' * By default each variable is scaled before the instruments' factors are
#'   extracted, so that units of measurement do not matter. The residuals are
#'   not scaled.
#' * In an unbalanced panel each entry of the periods-by-periods moment matrix
#'   is averaged over the units seen in both periods.
#' * A singular weight matrix gets a generalised inverse and a warning, and the
#'   J test's degrees of freedom follow its rank.
#' * `summary()` calls the instruments weak if the variance of the first lag's coefficient
#'   exceeds 0.01, or that of another instrumented regressor does once the regressor is
#'   scaled like the residuals. The rule is ours, and rests on simulation.
#' * `cluster` changes the covariance, to a sandwich, and the weight in the J test; it
#'   leaves the estimates as they are. Tests are then t on the fewest clusters less one.
#' * Residuals are net of the unit's intercept and of the error factors.
#'
#' @inheritParams ivmg
#' @inheritParams panel_ls
#' @param factors_u The string `"er"` or `"ic2"`, or a number: how to find the
#'   factors in the stage-one residuals.
#' @return A fit; see [hetpanel-methods]. It adds the fields `j_test` (an
#'   `htest`), `first_coefficients` (stage one), `weight_rank`, and
#'   `instruments`, `factors` and `error_factors` as in [ivmg()].
#' @references
#' Norkute, M., Sarafidis, V., Yamagata, T. and Cui, G. (2021). Instrumental
#' variable estimation of dynamic linear panel data models with defactored
#' regressors and a multifactor error structure. *Journal of Econometrics* 220,
#' 416-446.
#' @examples
#' fit <- ivpooled(consumption ~ income, penn_growth, country, year)
#' summary(fit)
#' fit$j_test
#' @export
ivpooled <- function(formula, data, id, time, lags = 1, instruments = NULL,
                     iv_lags = NULL, factors = "er", factors_u = "er",
                     min_factors = 1, max_factors = 4, standardize = TRUE,
                     effect = c("individual", "twoways", "none"),
                     subset = NULL, step = NULL, trend = FALSE, neighbours = NULL,
                     absorb = NULL, cluster = NULL, keep_rows = TRUE,
                     weights = NULL, common = NULL, ...) {
  run_estimator("ivpooled", formula)
}

register(estimator_records, "ivpooled", new_estimator(
  prepare = with_instrument_factors, by_row = "cluster",
  refuses = list(vcov = "its errors are always clustered; `cluster` says by what"),
  request = function(panel) {
    options <- panel$options
    long_request(panel, "pooled_iv", "Two-stage pooled IV", list(
      clusters = panel$clusters, error_factors = factor_rule(
        options$factors_u, options$min_factors, options$max_factors, name = "factors_u"
      )
    ), length(panel$regressors$name))
  }
))
