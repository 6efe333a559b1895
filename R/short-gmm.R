#' Difference and system GMM
#'
#' The estimators of Arellano and Bond (1991) and Blundell and Bond (1998), with
#' the variance correction of Windmeijer (2005).
#'
#' @section Model:
#' \deqn{y_{it} = \phi y_{i,t-1} + \beta' x_{it} + \alpha_i + u_{it},}{
#'   y_it = phi y_i,t-1 + b'x_it + a_i + u_it,}
#' with errors that are serially uncorrelated and independent across units. The
#' equation is differenced, and each period gets its own lagged levels as
#' instruments: from lag 2 for the response and endogenous regressors, and from
#' lag 1 for predetermined ones. The system form adds the equation in levels,
#' instrumented by lagged differences. That requires those differences to be
#' uncorrelated with \eqn{\alpha_i}{a_i}, as under mean stationarity.
#'
#' @section When to choose it:
#' Use it with many units and few periods, when regressors are endogenous or
#' predetermined, or the model has several lags. Lagged levels are weak
#' instruments for persistent series, which the system form remedies. Keep the
#' instruments well below the number of units. With strictly exogenous
#' regressors [tml()] is more precise.
#'
#' @section Conventions:
#' * A missing GMM-style instrument counts as zero. A row that lacks a standard
#'   instrument is not used. Instruments that are zero everywhere are not
#'   counted, and degrees of freedom follow ranks.
#' * An orthogonal deviation is dated one period on, so the same lags are valid
#'   under both transformations. It bridges gaps, which differences do not.
#' * For each variable in `gmm` whose nearest lag is \eqn{a}, the level equations
#'   use its difference at lag \eqn{a - 1}. They have an intercept, listed last, unless
#'   the formula has `- 1`. The unit effects must then have mean zero.
#' * Period dummies instrument themselves, in a system in the level equations
#'   only. They are kept in `period_effects`, relative to the first period.
#' * Robust variances have no small-sample factor, and tests use the normal. With
#'   `cluster` they use t, and the second step's weight, Windmeijer's correction and the
#'   tests add up the moments by cluster. Keep the instruments well below the clusters.
#' * The error variance comes from the first step's transformed equations. With
#'   `vcov = "model"` it has a degrees-of-freedom correction, as in Stata's
#'   `xtabond`; otherwise none, as in `xtabond2`. Sargan's statistic follows it.
#'   For a system `xtabond2` divides by the number of level equations, so its
#'   Sargan statistic is larger than ours.
#' * Sargan's test is that of the first step and Hansen's that of the second,
#'   whatever `steps` is. Each difference-in-Hansen test drops one set of
#'   instruments and keeps the rest of the weight matrix.
#' * A singular weight matrix gets the Moore-Penrose inverse, after scaling, and
#'   a warning. Other programs use other inverses, so results then differ.
#' * For difference GMM, `nobs()` counts transformed equations, residuals are in
#'   first differences, and a fitted value is the previous level plus the
#'   predicted change. For a system they refer to the level equations, and
#'   residuals include the unit effect.
#' * If `subset` starts late, its first difference reaches the period before, as a lag
#'   does. Rows that it leaves out later, or for their values, are in no difference. A
#'   system has the selected rows in levels, and the differences among them.
#' * `summary()` cautions if the instruments may not identify a slope. Where the
#'   first-stage F of an instrumented regressor is below 10, the regressor is itself
#'   fitted on the others by two-step GMM. If Hansen's test of that fit does not reject at
#'   5%, the instruments see nothing in it that the other regressors lack.
#' * More than 2,500 instruments are refused.
#'
#' @section Coming from xtabond2 or pgmm:
#' | `xtabond2` | `plm::pgmm()` | `panel_gmm()` |
#' |---|---|---|
#' | `n L(1/2).n w` | `n ~ lag(n, 1:2) + w` | `n ~ w, lags = 2` |
#' | `gmm(n, lag(2 4))` | second part `lag(n, 2:4)` | `gmm = ~ lag(n, 2:4)` |
#' | `gmm(L.w)` | `lag(w, 2:99)` | `gmm = ~ lag(w, 2:Inf)` |
#' | `iv(k z)` | third part `k + z` | `instruments = ~ k + z` |
#' | `iv(k, eq(level))` | | `iv_equation = "level"` |
#' | `noleveleq` | `transformation = "d"` | `type = "difference"` |
#' | default | `transformation = "ld"` | `type = "system"` |
#' | default; `twostep` | `"onestep"`; `"twosteps"` | `steps = 1`; `steps = 2` |
#' | `robust` | `summary(robust = TRUE)` | `vcov = "robust"` |
#' | `yr*` with `iv(yr*)` | `effect = "twoways"` | `effect = "twoways"` |
#' | `collapse` | `collapse = TRUE` | `collapse = TRUE` |
#' | `orthogonal` | | `transform = "orthogonal"` |
#' | `h(3)`; `h(2)`; `h(1)` | | `first_step = "full"`; `"block"`; `"identity"` |
#'
#' In a system, `effect = "twoways"` is `iv(yr*, eq(level))`, not Stata's default
#' `eq(both)`, which gives somewhat different estimates.
#'
#' `pgmm()` has period effects by default. Its system has an intercept only with
#' them, and uses standard instruments as `iv_equation = "separate"` does.
#'
#' @inheritParams tml
#' @param effect String: `"individual"` for unit effects, or `"twoways"` for
#'   unit and period effects.
#' @param gmm One-sided formula with the instruments that get a column for each
#'   period, such as `~ lag(n, 2:4) + lag(w, 1:Inf)`. By default the response
#'   from lag 2 on. A formula replaces that default. The response at lag 0 is
#'   refused, and at lag 1 gives a warning, as it is correlated with the error.
#' @param instruments One-sided formula with all the standard instruments, which
#'   get one column each and are transformed like the equation. By default the
#'   regressors that are built neither from the response nor from a term of `gmm`: with
#'   `w` there, `w:g` and `I(w^2)` do not instrument themselves. A formula
#'   replaces that default, so list the exogenous regressors in it too. Lags of
#'   the response belong in `gmm`; those that are invalid here give a warning.
#' @param type String: `"difference"` or `"system"`.
#' @param steps Whole number: 1 or 2.
#' @param collapse Logical: one column for each variable and lag, not for each
#'   period as well.
#' @param transform String: `"difference"`, or `"orthogonal"` for forward
#'   orthogonal deviations.
#' @param vcov String: `"robust"` clusters by unit, with Windmeijer's correction
#'   after two steps; `"model"` gives the textbook variance.
#' @param first_step String: the error covariance behind the first step's weight.
#'   `"full"` is that of white noise under the transformation, `"block"` leaves
#'   out the covariance between the two kinds of equation, and `"identity"` gives
#'   2SLS.
#' @param iv_equation String: where a system uses each standard instrument. In
#'   `"both"` kinds of equation as one column, in both as `"separate"` columns,
#'   or only in the `"difference"` or `"level"` equations.
#' @param center Logical: take the moments' mean out before their covariance is formed for
#'   the second step. Hansen's test then has more power, and rejects more often in small
#'   samples too (Hall 2000).
#' @return A fit; see [hetpanel-methods]. It adds `instruments` (their `count`
#'   and `rank`), `weight_rank`, `period_effects`, and `tests`: a list with the
#'   `htest` objects `ar1`, `ar2`, `sargan` and `hansen`, and `difference`, a
#'   named list of difference-in-Hansen tests. A test that the data do not allow
#'   is a string with the reason.
#' @references
#' Arellano, M. and Bond, S. (1991). Some tests of specification for panel data.
#' *Review of Economic Studies* 58, 277-297.
#'
#' Blundell, R. and Bond, S. (1998). Initial conditions and moment restrictions
#' in dynamic panel data models. *Journal of Econometrics* 87, 115-143.
#'
#' Hall, A. R. (2000). Covariance matrix estimation and the power of the overidentifying
#' restrictions test. *Econometrica* 68, 1517-1527.
#'
#' Windmeijer, F. (2005). A finite sample correction for the variance of linear
#' efficient two-step GMM estimators. *Journal of Econometrics* 126, 25-51.
#' @examples
#' fifth <- subset(penn, year %% 5 == 0 & year >= 1985)
#' fit <- panel_gmm(log(output) ~ investment, fifth, country, year,
#'                  gmm = ~ lag(log(output), 2:3) + lag(investment, 1:2),
#'                  type = "system", effect = "twoways")
#' summary(fit)
#' fit$tests$hansen
#' @export
panel_gmm <- function(formula, data, id, time, lags = 1, gmm = NULL,
                      instruments = NULL, type = c("difference", "system"),
                      steps = 2, effect = c("individual", "twoways"),
                      collapse = FALSE, transform = c("difference", "orthogonal"),
                      vcov = c("robust", "model"),
                      first_step = c("full", "block", "identity"),
                      iv_equation = c("both", "separate", "difference", "level"),
                      subset = NULL, step = NULL, absorb = NULL, keep_rows = TRUE,
                      weights = NULL, cluster = NULL, center = FALSE, ...) {
  run_estimator("panel_gmm", formula)
}

register(estimator_records, "panel_gmm", new_estimator(
  formulas = c(gmm = "open"), short = TRUE,
  check = function(options, spec) {
    options$steps <- check_count(options$steps, 1, 2, "steps")
    for (name in c("collapse", "center")) check_flag(options[[name]], name)
    if (isTRUE(options[["step"]] %in% 1:2) && !"steps" %in% spec$given) {
      inform("step", "`step` is the time step. For the number of GMM steps give `steps`, ",
             "which is 2.")
    }
    options$in_levels <- options$type == "system"
    options$intercept <- options$in_levels && attr(spec$terms, "intercept") == 1L
    if (options$in_levels && !options$intercept &&
          (options$effect == "twoways" || length(spec$lists$absorb) > 0L)) {
      abort("formula", "Period effects and absorbed effects hold an intercept, so the ",
            "formula cannot remove it. Leave `- 1` or `+ 0` out.")
    }
    options
  },
  prepare = function(panel) {
    lagged <- gmm_columns(panel)
    if (!is.null(panel$options$gmm)) {
      check_gmm_lags(panel, lagged)
    }
    panel$options$lagged <- lagged
    panel
  },
  request = function(panel) {
    options <- panel$options
    system <- options$type == "system"
    orthogonal <- options$transform == "orthogonal"
    standard <- option_columns(panel, "instruments")
    if (is.null(standard)) {
      standard <- exogenous_regressors(panel, options$lagged)
    } else {
      check_standard_lags(panel, standard, system, options$iv_equation, options$transform)
    }
    gmm_request(
      panel, "gmm", paste0(c("One-step ", "Two-step ")[options$steps], options$type,
                           " GMM", if (orthogonal) ", forward orthogonal deviations"),
      plan_gmm(panel, options$lagged, standard, system, options$iv_equation),
      list(steps = options$steps, robust = options$vcov == "robust",
           collapse = options$collapse, orthogonal = orthogonal,
           center = options$center, weight = options$first_step,
           dummies = panel$effect == "twoways")
    )
  }
))
