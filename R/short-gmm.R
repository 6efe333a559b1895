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
#' @section Sets of instruments:
#' `gmm` and `instruments` also take a list of formulas named `both`, `difference` or
#' `level`, for the equations of a system that they are meant for. A regressor that is
#' correlated with the unit effect belongs in `difference`, and a time-invariant one in
#' `level`: `instruments = list(difference = ~ x, level = ~ z)`. The summary lists what a
#' system takes as uncorrelated with the unit effects.
#'
#' @section Iterated and nonlinear GMM:
#' `steps = Inf` repeats the second step until no coefficient moves by 1e-8 standard
#' errors, so that the first step no longer matters. Its errors extend Windmeijer's
#' correction to the fixed point, as in Hansen and Lee (2021), and are wider than those of
#' `pdynmc`.
#'
#' `nonlinear = TRUE` adds the moments of Ahn and Schmidt (1995), which need no assumption
#' beyond uncorrelated errors. They pair a unit's last residual in levels with each
#' earlier differenced one. We centre that residual among the units that end in the same
#' period, so that the origin of the variables does not matter there; other programs do
#' not. They add most for a persistent response, but the intervals are then somewhat
#' short, and the fit says so.
#'
#' @section Panel VARs:
#' With `cbind(y1, y2) ~ x` all equations share the instruments, by default every response
#' from lag 2. The first step fits each equation alone, and the second weights all moments
#' together. The fit has the `phi`, `sigma` and `roots` of [pvar_qml()], and works with
#' [irf()], [granger_test()] and [long_run()]. Its tests of serial correlation cover each
#' equation's own errors, and are chi-squared.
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
#'   the response belong in `gmm`; those that are invalid here give a warning. Either may
#'   be a list; see below.
#' @param type String: `"difference"` or `"system"`.
#' @param steps Number: 1, 2, or `Inf` to iterate.
#' @param collapse Logical: one column for each variable and lag, not for each
#'   period as well. Or a one-sided formula of the variables of `gmm` to collapse.
#' @param nonlinear Logical: add the moments of Ahn and Schmidt.
#' @param ar Whole number: the highest order of serial correlation that is tested.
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
#'   is a string with the reason. `exogeneity` is the test of [tml()], for the regressors
#'   that are their own instruments. `criteria` holds the `aic`, `bic` and `hqic` of
#'   Andrews and Lu (2001), with the number of units as the sample's size; among sets of
#'   instruments for the same rows, prefer the lowest.
#' @references
#' Ahn, S. C. and Schmidt, P. (1995). Efficient estimation of models for dynamic panel
#' data. *Journal of Econometrics* 68, 5-27.
#'
#' Andrews, D. W. K. and Lu, B. (2001). Consistent model and moment selection procedures
#' for GMM estimation with application to dynamic panel data models. *Journal of
#' Econometrics* 101, 123-164.
#'
#' Arellano, M. and Bond, S. (1991). Some tests of specification for panel data.
#' *Review of Economic Studies* 58, 277-297.
#'
#' Blundell, R. and Bond, S. (1998). Initial conditions and moment restrictions
#' in dynamic panel data models. *Journal of Econometrics* 87, 115-143.
#'
#' Hall, A. R. (2000). Covariance matrix estimation and the power of the overidentifying
#' restrictions test. *Econometrica* 68, 1517-1527.
#'
#' Hansen, B. E. and Lee, S. (2021). Inference for iterated GMM under misspecification.
#' *Econometrica* 89, 1419-1447.
#'
#' Windmeijer, F. (2005). A finite sample correction for the variance of linear
#' efficient two-step GMM estimators. *Journal of Econometrics* 126, 25-51.
#' @concept Arellano-Bond
#' @concept Blundell-Bond
#' @concept xtabond2
#' @concept panel VAR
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
                      weights = NULL, cluster = NULL, center = FALSE,
                      nonlinear = FALSE, ar = 2, ...) {
  run_estimator("panel_gmm", formula)
}

register(estimator_records, "panel_gmm", new_estimator(
  formulas = c(gmm = "open", collapse = "flag"), sets = c("gmm", "instruments"),
  short = TRUE,
  several = TRUE, check = check_gmm,
  prepare = function(panel) {
    sets <- gmm_sets(panel)
    if (!is.null(panel$options$gmm)) {
      check_gmm_lags(panel, join_columns(sets$difference, sets$level))
    }
    panel$options$sets <- sets
    panel
  },
  request = function(panel) {
    options <- panel$options
    system <- options$type == "system"
    orthogonal <- options$transform == "orthogonal"
    standard <- standard_sets(panel,
                              join_columns(options$sets$difference, options$sets$level))
    note_moving_speed(panel)
    title <- paste0(
      c("One-step ", "Two-step ", "Iterated ")[min(options$steps, 3)], options$type,
      " GMM",
      if (length(panel$response$name) > 1L) " of a panel VAR",
      if (options$nonlinear) ", with Ahn and Schmidt's moments",
      if (orthogonal) ", forward orthogonal deviations"
    )
    gmm_request(
      panel, "gmm", title,
      plan_gmm(panel, options$sets$difference, standard$columns, system,
               standard$equation,
               options$sets$level, collapsed_keys(panel), options$nonlinear),
      list(steps = if (is.finite(options$steps)) options$steps else 0L,
           robust = options$vcov == "robust", orthogonal = orthogonal, ar = options$ar,
           center = options$center, weight = options$first_step,
           dummies = panel$effect == "twoways"),
      coefficients = equation_columns(panel)
    )
  }
))

#' Check the options of `panel_gmm()`
#' @noRd
check_gmm <- function(options, spec) {
  if (!identical(options$steps, Inf)) {
    if (!is_number(options$steps) || !options$steps %in% 1:2) {
      bad_argument("steps", "1, 2 or Inf", options$steps)
    }
    options$steps <- as.integer(options$steps)
  }
  for (name in c("nonlinear", "center")) check_flag(options[[name]], name)
  options$ar <- max(check_count(options$ar, 1, 100, "ar"), 2L)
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
  check_gmm_variant(options, spec)
  options
}

#' Refuse the variants of GMM that do not go together
#' @noRd
check_gmm_variant <- function(options, spec) {
  several <- length(spec$responses) > 1L
  if (options$nonlinear && (options$in_levels || options$steps == 1L || several)) {
    abort("argument", "`nonlinear = TRUE` adds moments to the second step of ",
          "difference GMM ",
          "with one response. A system's moments imply them.")
  }
  if (options$vcov == "model" && (several || options$nonlinear || options$steps > 2L)) {
    abort("argument", "Uncorrected errors are far too small for iterated or nonlinear ",
          "GMM ",
          "and for a VAR. Use `vcov = \"robust\"`.")
  }
  if (!options$in_levels &&
        any(c("gmm.level", "instruments.level") %in% names(spec$lists))) {
    abort("argument", "Only a system has equations in levels. Use `type = \"system\"`, ",
          "or ",
          "leave out the set `level`.")
  }
  if (is.list(options$instruments) && "iv_equation" %in% spec$given) {
    abort("argument", "A list of `instruments` says where each is used, so it takes no ",
          "`iv_equation`.")
  }
}
