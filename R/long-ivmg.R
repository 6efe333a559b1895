#' Mean-group IV for long panels with common factors
#'
#' The IVMG estimator of Norkute, Sarafidis, Yamagata and Cui (2021). It removes
#' common factors from the regressors, uses what is left and its lags as
#' instruments in a separate regression for each unit, and averages the units'
#' estimates.
#'
#' @section Model:
#' \deqn{y_{it} = \alpha_i + \phi_i y_{i,t-1} + \beta_i' x_{it} +
#'   \gamma_i' f_t + \epsilon_{it}, \qquad x_{it} = \Gamma_i' f_t + v_{it}.}{
#'   y_it = a_i + phi_i y_i,t-1 + b_i'x_it + g_i'f_t + e_it,
#'   x_it = G_i'f_t + v_it.}
#' The target is the mean of \eqn{(\phi_i, \beta_i)}{(phi_i, b_i)}. The factors
#' \eqn{f_t} are not observed. The idiosyncratic part \eqn{v_{it}} of the
#' instrument variables must be uncorrelated with the errors at all leads and
#' lags, slopes must vary independently of the regressors, and the series should
#' be stationary. The errors may be heteroskedastic and serially correlated.
#'
#' @section When to choose it:
#' Use it with many units and some 25 periods or more, when slopes differ and
#' common shocks move both the regressors and the response. It needs a regressor
#' that matters for the response, since the regressors' lags instrument the
#' lagged response. Without common shocks and with exogenous regressors,
#' `lsmg(debias = TRUE)` is more precise. [ma2slsmg()] chooses the instrument
#' lags for you, [ivpooled()] imposes common slopes, and [ccemg()] needs no
#' instruments.
#'
#' **We recommend `debias = TRUE`.** The published estimator has a bias of order
#' \eqn{1/T} that its standard error does not cover, so its intervals get worse as units
#' are added.
#'
#' @section Bias correction:
#' `debias = TRUE` is our own method. Its evidence is simulation alone;
#' [hetpanel-cautions] shows the coverage, failures included. It does three things:
#' 1. It adds a spare factor to a count that a rule chose, up to `max_factors`.
#' 2. It makes two `refine` passes, unless you give `refine`.
#' 3. It takes a bootstrap estimate of the bias from each unit's coefficients. There are
#'    two draws and no random numbers: the unit's residuals read backwards, with either
#'    sign. This mirror keeps their autocorrelation and breaks their link to the
#'    instruments. The response's lags and the endogenous regressors are rebuilt from each
#'    draw, with an explosive root pulled back to 1, and the unit is estimated again.
#'
#' The mean, its standard errors, the unit coefficients and long-run effects are then
#' corrected. Residuals, predictions, the units' standard errors and [slope_test()] stay
#' those of the uncorrected unit fits. The price is more variance in short panels. It
#' does not cure weak instruments, or feedback from the response to the instruments. It is
#' refused if anything but a plain lag is built from the response, as in an
#' error-correction form; fit that model in levels.
#'
#' With `neighbours` the bias is that of too many instruments. There `debias = TRUE` only
#' sets `iv_lags` to the response's lags and `refine` to 2, unless you give them.
#'
#' @section Cautions:
#' `summary()` warns of three problems. The rules are ours; [hetpanel-cautions] has them.
#' * **Few periods.** The bias in the lag's coefficient is probably large beside its
#'   standard error, so the interval will often miss. Use `debias = TRUE`.
#' * **Weak instruments.** Bias may remain even with `debias = TRUE`. Look for stronger
#'   instruments, and compare with `ccemg(debias = TRUE)`.
#' * **Trending data.** Over a quarter of the units have an estimated root of 1 or more.
#'   Model the changes, or use [panel_ecm()].
#'
#' @section Intervals for weak instruments:
#' A unit's IV estimate is a ratio with a noisy denominator, but its reduced form has no
#' such bias. So a second estimate, also our own, averages the reduced forms and divides
#' once. Its target weights each unit's lag coefficient by its slope, so it cannot replace
#' the mean group. `summary()$weak_interval` is the smallest interval that holds both, and
#' is printed if the instruments are weak. It is honest but about twice as wide, and says
#' little with trending regressors. It needs `debias = TRUE`, one lag of the response,
#' regressors that are their own instruments, and `iv_lags` of at least 2, or 3 with one
#' regressor.
#'
#' @section Conventions:
#' * A row is used if every lag of every column exists. Effects are then removed
#'   from each column, each lag separately, on those rows.
#' * Lag \eqn{j} of the instrument variables is purged of the principal
#'   components of that same lag. All lags use the largest number of factors
#'   that any lag chose. The lag-0 factors also enter each unit's regression.
#' * A unit is left out, with a warning, if it is too short or if a regressor or
#'   instrument is constant or collinear in it. A column counts as collinear if
#'   at most 1e-7 of its norm is left.
#' * A regressor that is common to all units, such as a world price, is itself a factor
#'   and is purged from its own instrument. Its slope is not identified, and the fit
#'   warns.
#' * The covariance is that of the unit estimates divided by their number
#'   \eqn{N}, and tests are t on \eqn{N - 1} degrees of freedom.
#' * Residuals are net of the unit's intercept and of the factors in its
#'   regression.
#'
#' @section Departures and extensions:
#' * **Instrument lags.** The default leaves at least two instruments to spare,
#'   so that each unit's estimate has a finite variance. Just-identified fits
#'   are dominated by a few wild units on real data. The price is some bias in
#'   short panels, which grows with the number of instruments.
#' * **Standardising.** By default each variable is scaled before factors are
#'   extracted, so that results do not depend on units of measurement. Stata's
#'   `xtivdfreg` does not: use `standardize = FALSE` to match it, or `"period"`
#'   to match its `std` option.
#' * **Unbalanced panels.** Each entry of the periods-by-periods moment matrix
#'   is averaged over the units seen in both periods, where `xtivdfreg` iterates
#'   an EM algorithm. Beyond 1,000 periods the trace of that matrix stands in
#'   for the sum of its positive eigenvalues.
#' * **`refine`** is our addition, and the evidence for it is simulation only. A
#'   factor that moves the errors but not the regressors survives the published
#'   estimator; in a short panel it biases the estimates and spoils the tests.
#'   Each extra pass extracts factors from the units' scaled residuals (by
#'   eigenvalue ratio, with zero allowed) and refits with them. `summary()`
#'   says when it is called for.
#' * **`trim`** averages the middle estimates of each coefficient, with the
#'   winsorised variance. It changes the target if the slopes are skewed.
#'
#' @param formula Formula such as `y ~ x + lag(z, 0:1)`. The response's lag is
#'   added for you. See [hetpanel-data] for `lag()` and `diff()`.
#' @param data Data frame with one row for each unit and period, in any order.
#' @param id,time Column names, bare or as strings, that mark the unit and the
#'   period. They may be omitted for a `pdata.frame`.
#' @param iv_lags Whole number: the instrument variables enter at lags 0 to
#'   `iv_lags`. By default the smallest number, not below `lags`, that gives two
#'   more instruments than regressors (0 in a static model without
#'   `instruments`).
#' @param factors How to find the factors in the instruments. The string `"er"`
#'   uses the eigenvalue ratio of Ahn and Horenstein (2013), and `"ic2"` the
#'   criterion of Bai and Ng (2002), which tends to choose the maximum when the
#'   series are persistent. A number fixes the count, and 0 removes none. A
#'   numeric matrix with periods as row names supplies the factors.
#' @param min_factors,max_factors Whole numbers: the range of the choice. The
#'   minimum is 1 because a missed factor costs more than a spare one.
#' @param standardize `TRUE`, `FALSE` or the string `"period"`: before factors
#'   are extracted, scale each variable as a whole, not at all, or to mean 0 and
#'   variance 1 in each period.
#' @param effect String: `"individual"` for unit intercepts, `"twoways"` for
#'   unit and period effects, or `"none"` for no intercept at all.
#' @param refine Whole number of extra passes that remove factors left in the
#'   residuals.
#' @param trim Number below 0.5: the share of units cut from each end before
#'   averaging.
#' @param debias Logical: correct the bias of order \eqn{1/T}; see below.
#' @eval shared_help("weights", "cluster", "common")
#' @eval shared_help("lags", "instruments", "neighbours", "keep_rows", "absorb", "subset",
#'   "step", "trend")
#' @param ... Must be empty; it catches misspelt arguments, and those that only other
#'   estimators take; see [hetpanel-arguments].
#' @return A fit; see [hetpanel-methods]. It adds these fields:
#'   \describe{
#'     \item{`units`}{A list with each unit's `coefficients`, their
#'       heteroskedasticity-robust (HC1) `std_errors`, which take the factors as
#'       known, its `nobs`, and `first_stage`: for each instrumented regressor,
#'       the usual F statistic of the excluded instruments. With `debias`,
#'       `uncorrected` holds the coefficients before the mirror step.}
#'     \item{`instruments`}{Their `count`, `names` and `lags`.}
#'     \item{`factors`}{Their `count`, the lag-0 `values` by period and, if they
#'       were estimated, the number `chosen` and the leading `eigenvalues` at
#'       each lag.}
#'     \item{`error_factors`}{The same for the factors that `refine` found.}
#'   }
#' @references
#' Ahn, S. C. and Horenstein, A. R. (2013). Eigenvalue ratio test for the number
#' of factors. *Econometrica* 81, 1203-1227.
#'
#' Bai, J. and Ng, S. (2002). Determining the number of factors in approximate
#' factor models. *Econometrica* 70, 191-221.
#'
#' Norkute, M., Sarafidis, V., Yamagata, T. and Cui, G. (2021). Instrumental
#' variable estimation of dynamic linear panel data models with defactored
#' regressors and a multifactor error structure. *Journal of Econometrics* 220,
#' 416-446.
#'
#' Sanderson, E. and Windmeijer, F. (2016). A weak instrument F-test in linear IV models
#' with multiple endogenous variables. *Journal of Econometrics* 190, 212-221.
#' @concept defactored IV
#' @concept interactive effects
#' @concept xtivdfreg
#' @examples
#' fit <- ivmg(consumption ~ income, penn_growth, country, year, debias = TRUE)
#' summary(fit)
#' head(fit$units$std_errors)
#'
#' # The published estimator, and a trend for each country
#' update(fit, debias = FALSE)
#' update(fit, trend = TRUE)
#'
#' # Name the instruments and their lags
#' update(fit, instruments = ~income, iv_lags = 2)
#' @export
ivmg <- function(formula, data, id, time, lags = 1, instruments = NULL,
                 iv_lags = NULL, factors = "er", min_factors = 1,
                 max_factors = 4, standardize = TRUE,
                 effect = c("individual", "twoways", "none"),
                 refine = if (debias) 2 else 0, trim = 0, subset = NULL, step = NULL,
                 debias = FALSE, trend = FALSE, neighbours = NULL, absorb = NULL,
                 keep_rows = TRUE, weights = NULL, cluster = NULL, common = NULL, ...) {
  run_estimator("ivmg", formula)
}

register(estimator_records, "ivmg", new_estimator(
  check = function(options, spec) {
    options <- check_mean_group(options, spec)
    if (options$debias && !is.null(options$neighbours) && is.null(options$iv_lags)) {
      options$iv_lags <- max(options$lags, 1L)
    }
    options
  },
  prepare = with_instrument_factors,
  request = function(panel) mean_group_request(panel, "Mean-group IV (IVMG)")
))
