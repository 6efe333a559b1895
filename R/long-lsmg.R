#' Mean-group least squares
#'
#' The estimator of Pesaran and Smith (1995): a least-squares regression for
#' each unit, then the average of the units' estimates.
#'
#' @section Model:
#' \deqn{y_{it} = \alpha_i + \phi_i y_{i,t-1} + \beta_i' x_{it} +
#'   \epsilon_{it}.}{y_it = a_i + phi_i y_i,t-1 + b_i'x_it + e_it.}
#' The target is the mean of \eqn{(\phi_i, \beta_i)}{(phi_i, b_i)}. The
#' regressors must be uncorrelated with the current error, the errors serially
#' uncorrelated (if the model is dynamic) and independent across units, and the
#' slopes independent of the regressors.
#'
#' @section When to choose it:
#' Use it in long panels whose units share no shocks beyond period effects;
#' [cd_test()] checks that. Otherwise use [ivmg()] or [ccemg()].
#'
#' With a lagged response each unit's estimate has a bias of order \eqn{1/T} that
#' averaging does not remove. **In a dynamic model we recommend `debias = TRUE`.** The
#' half-panel jackknife is the published remedy: twice each unit's estimate less the mean
#' of those from its two halves. It is noisier, and overshoots if the response is
#' persistent.
#'
#' @section Bias correction:
#' `debias = TRUE` is our own method, and its evidence is simulation alone;
#' [hetpanel-cautions] shows it, failures included. It subtracts from each unit's estimate
#' a formula for its bias, which Stein's lemma gives from the unit's regressors and from
#' the way in which errors pass into later lags of the response. That depends on the lag
#' coefficients. Every unit uses their corrected mean, which is found as a fixed point,
#' and the standard errors allow for its error. The errors' variance may differ by unit
#' and by period, and gaps need no special care. A unit needs three spare rows.
#'
#' The correction needs **serially uncorrelated errors and strictly exogenous
#' regressors**. So the model is fitted twice more: with one more lag of each variable,
#' and with a lead of each regressor. `summary()` shows Hotelling's test of each, and
#' cautions at 2.5%. Mild serial correlation, near 0.1, often escapes that test and still
#' biases the lag. Some bias also remains if the mean root is above 0.9.
#'
#' The units' corrected estimates are right on average, but not one by one, so
#' [unit_means()] and `long_run(method = "unit")` are refused. Residuals and predictions
#' are those of the uncorrected fits. It takes no `jackknife`, `pooled` or `trim`, and
#' only plain lags of the response.
#'
#' @section Pooled slopes:
#' `pooled` makes some or all slopes the same in every unit, while the intercepts and the
#' coefficients on any common series stay each unit's own. That is more precise if those
#' slopes are alike. In a dynamic model it is inconsistent if they are not;
#' [hausman_test()] compares the two fits.
#'
#' The covariance is that of Pesaran (2006, equation 69), which allows the true slopes to
#' differ. In a balanced panel it equals that of `plm::pcce()`; in an unbalanced one that
#' is ours times the squared ratio of the mean to the fewest periods. For the slopes that
#' are not pooled we add the error that the pooled ones pass on to them, which Stata's
#' `xtdcce2` leaves out. The jackknife corrects the whole estimate. The `units` have
#' classical standard errors, given the pooled slopes.
#'
#' @section Augmented mean group:
#' `augment = TRUE` is the estimator of Eberhardt and Teal (2010), for static models. It
#' regresses the response's change on those of the regressors and on period dummies,
#' pooled. The cumulated period effects, kept as the field `process`, then enter each
#' unit's regression. As in Stata's `xtmg`, the errors ignore that they are estimated.
#'
#' @section Random coefficients:
#' `swamy = TRUE` is the estimator of Swamy (1970), for static models. It weights each
#' unit by the inverse of \eqn{\Delta + V_i}{Delta + V_i}, where \eqn{V_i} is the
#' classical covariance of the unit's estimates, and \eqn{\Delta}{Delta} that of the true
#' coefficients: the estimates' covariance less the mean \eqn{V_i}, or without that
#' subtraction if it leaves a negative eigenvalue. The intercept is random too, and listed
#' last. Tests are z. The `units`, and so the residuals, have the best linear predictors.
#' The fields `delta` and `homogeneity` hold \eqn{\Delta}{Delta} and Swamy's test of equal
#' coefficients. Estimates and errors equal those of `plm::pvcm(model = "random")`.
#'
#' In one static design with differing slopes (`replication/check-long-run.R`), the
#' intervals of these estimators cover 94 to 97% of the time.
#'
#' @section Conventions:
#' * The covariance is that of the unit estimates divided by their number
#'   \eqn{N}, and tests are t on \eqn{N - 1} degrees of freedom. The slopes and
#'   standard errors equal those of `plm::pmg(model = "mg")`, which also reports
#'   the mean intercept and uses z tests.
#' * A unit is left out, with a warning, if it is too short or if a regressor is
#'   constant or collinear in it (or in one of its halves). A `pooled` regressor may be,
#'   and the errors of the pooled slopes are then clustered by unit.
#' * Period effects are removed from each column exactly, also in an unbalanced
#'   panel, before the units are fitted.
#' * By default the first half has the unit's first \eqn{\lfloor n/2 \rfloor}{floor(n/2)}
#'   usable rows. Each half has its own intercept and trend; lags and period effects are
#'   not formed again. Residuals use the corrected estimates.
#' * `trim` is our addition. It averages the middle estimates of each
#'   coefficient, with the winsorised variance.
#'
#' @inheritParams ivmg
#' @param jackknife Logical: apply the half-panel jackknife.
#' @param halves String: where the jackknife cuts. `"unit"` cuts each unit in its own
#'   middle. `"calendar"` cuts all units after the sample's middle period, so the first
#'   half is the longer one, as in Stata's `xtdcce2`. Units need not then have halves of
#'   equal length, which the correction assumes.
#' @param pooled `TRUE` to pool all slopes, or a one-sided formula of the model's terms to
#'   pool, such as `~ lag(y, 1) + x`. It cannot be combined with `trim`.
#' @param augment Logical: add the common process of the augmented mean group.
#' @param swamy Logical: weight the units as random coefficients. It takes none of
#'   `jackknife`, `trim`, `trend`, `pooled`, `augment`, `absorb` and period effects.
#' @return A fit; see [hetpanel-methods]. It adds the field `units`, a list with
#'   each unit's `coefficients`, their heteroskedasticity-robust (HC1)
#'   `std_errors`, and its `nobs`. With the jackknife the errors are those of
#'   the uncorrected estimates, which have the same limiting variance. With `debias`,
#'   `tests` holds the tests of `dynamics` and `feedback`.
#' @concept MG
#' @concept AMG
#' @concept random coefficients
#' @references
#' Eberhardt, M. and Teal, F. (2010). Productivity analysis in global manufacturing
#' production. Economics Series Working Paper 515, University of Oxford.
#'
#' Pesaran, M. H. (2006). Estimation and inference in large heterogeneous panels
#' with a multifactor error structure. *Econometrica* 74, 967-1012.
#'
#' Pesaran, M. H. and Smith, R. (1995). Estimating long-run relationships from
#' dynamic heterogeneous panels. *Journal of Econometrics* 68, 79-113.
#'
#' Swamy, P. A. V. B. (1970). Efficient inference in a random coefficient regression
#' model. *Econometrica* 38, 311-323.
#' @examples
#' fit <- lsmg(consumption ~ income, penn_growth, country, year,
#'             debias = TRUE)
#' summary(fit)
#'
#' static <- lsmg(log(output) ~ log(capital), penn, country, year, lags = 0)
#' plot(update(static, augment = TRUE), "process")
#' update(static, swamy = TRUE)
#' @export
lsmg <- function(formula, data, id, time, lags = 1, jackknife = FALSE,
                 effect = c("individual", "twoways", "none"), trim = 0,
                 subset = NULL, step = NULL, trend = FALSE,
                 halves = c("unit", "calendar"), pooled = FALSE, augment = FALSE,
                 swamy = FALSE, absorb = NULL,
                 keep_rows = TRUE, weights = NULL, cluster = NULL,
                 debias = FALSE, ...) {
  run_estimator("lsmg", formula)
}

register(estimator_records, "lsmg", new_estimator(
  formulas = c(pooled = "flag"),
  check = function(options, spec) {
    options <- check_least_squares(options, spec)
    if (check_flag(options$swamy, "swamy")) check_swamy(options)
    if (check_flag(options$augment, "augment")) {
      if (options$effect != "individual" || !is.null(options$absorb)) {
        abort("argument",
              "`augment` needs `effect = \"individual\"` and no `absorb`: its process ",
              "takes the place of period effects, and has no level of its own.")
      }
      options$series <- list(source = "process")
    }
    options
  },
  request = function(panel) {
    if (panel$options$swamy) {
      swamy_request(panel)
    } else if (panel$options$augment) {
      least_squares_request(panel, "Augmented mean group (AMG)",
                            "least squares with a common process")
    } else {
      least_squares_request(panel, "Mean-group least squares (LSMG)", "least squares")
    }
  }
))
