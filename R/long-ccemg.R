#' Common correlated effects mean group
#'
#' The CCE mean-group estimator of Pesaran (2006), and its dynamic version of
#' Chudik and Pesaran (2015). Each unit's least-squares regression includes the
#' cross-section means of the response and the regressors, which stand in for
#' the common factors. The units' estimates are then averaged.
#'
#' @section Model:
#' \deqn{y_{it} = \alpha_i + \phi_i y_{i,t-1} + \beta_i' x_{it} +
#'   \gamma_i' f_t + \epsilon_{it}.}{
#'   y_it = a_i + phi_i y_i,t-1 + b_i'x_it + g_i'f_t + e_it.}
#' The target is the mean of \eqn{(\phi_i, \beta_i)}{(phi_i, b_i)}. The
#' regressors may load on the factors \eqn{f_t} but must be uncorrelated with
#' the current \eqn{\epsilon_{it}}{e_it}, which in a dynamic model must not be
#' serially correlated. The means must span the factors: there can be no more
#' factors than variables, and the mean loadings must have full rank.
#'
#' @section When to choose it:
#' Use it with many units and periods when you have no instruments, or only weak ones. The
#' published estimator allows regressors that react to past errors, which [ivmg()] does
#' not. But in a dynamic model it has a large bias of order \eqn{1/T}, which the jackknife
#' does not reliably remove. **With strictly exogenous regressors we recommend `debias =
#' TRUE`.**
#'
#' @section Factors from the residuals:
#' Cross-section means can miss a persistent factor, and that adds a bias which no
#' correction can see. So `debias = TRUE` replaces them, unless you give `csa`, `csa_lags`
#' or `csa_sample`. It then uses up to four principal components of the residuals that
#' stand out from noise, their counterparts in the lagged response, and one more component
#' of the regressors. They are found in two passes, and cost no periods. This is our own
#' method, and no longer the published CCE; the output says so.
#'
#' It covers far better than the published estimator, but not always. It fails with nearly
#' integrated regressors and hundreds of units. `summary()` cautions then, by the
#' *strain*: the correction in standard errors, over the share of a regressor's variation
#' that the common series leave. Above 40, expect intervals that are too short; with
#' trending regressors some of those alarms are false.
#'
#' @inheritSection lsmg Bias correction
#' @section Instruments:
#' With `instruments` each unit is fitted by two-stage least squares, as in Stata's
#' `xtdcce2`. The list replaces the regressors as instruments, so include the exogenous
#' ones. The response's lags instrument themselves, and keep their bias of order
#' \eqn{1/T}. The instruments' means join the others. Have two instruments to spare, or a
#' few units will dominate the mean.
#'
#' @section Long-run effects:
#' For the cross-sectionally augmented ARDL model use `panel_ecm(method = "mg", csa =
#' TRUE)`. The distributed-lag version (CS-DL) of Chudik, Mohaddes, Pesaran and Raissi
#' (2016) is `long_run(ccemg(y ~ lag(x, 0:3), lags = 0))`. Choose it only if adjustment is
#' fast: the lags that it leaves out bias it, and the first remedy is more of them.
#'
#' @inheritSection lsmg Pooled slopes
#' @section Conventions:
#' * By default the means run over all rows in which all their variables are
#'   observed, before any unit is left out. With `subset` they run over the
#'   units that it keeps any row of, in all periods, so that their lags can
#'   reach outside it.
#' * Every unit has an intercept. The coefficients on the means are not
#'   reported, and collinear means are skipped. At least 3 units are needed.
#' * The covariance is that of the unit estimates divided by their number
#'   \eqn{N}, and tests are t on \eqn{N - 1} degrees of freedom. With `lags = 0`
#'   slopes and errors equal those of `plm::pmg(model = "cmg")`.
#' * The jackknife and `trim` work as in [lsmg()]; each half has its own
#'   coefficients on the means.
#'
#' @inheritParams lsmg
#' @inheritParams ivmg
#' @param instruments `NULL` for least squares, or a one-sided formula with all the
#'   instrument variables, exogenous regressors included.
#' @param iv_lags Whole number: those enter at lags 0 to `iv_lags`.
#' @param csa_lags Whole number: the means enter at lags 0 to `csa_lags`. By
#'   default the cube root of the number of periods, rounded down, or 0 in a
#'   static model; fewer, with a warning, if the panel is too short for that.
#' @param csa_sample String: the rows that the means are taken over. `"all"` is described
#'   below. `"estimation"` follows Stata's `xtdcce2`: the selected rows that have the
#'   response's lags too, in units with more of them than coefficients. A unit then has a
#'   lagged mean only where it was itself in that sample, which costs further periods.
#' @param csa `TRUE` for the means of the response and the regressors, or a one-sided
#'   formula that lists the variables instead. A series that all units share, such as an
#'   oil price, is its own mean and goes here too. For lags that differ by variable write
#'   `csa = ~ y + lag(x, 0:3), csa_lags = 0`.
#' @return A fit; see [hetpanel-methods]. It adds the fields `csa_lags` and
#'   `units`, a list with each unit's `coefficients`, their
#'   heteroskedasticity-robust (HC1) `std_errors`, and its `nobs`.
#' @references
#' Chudik, A., Mohaddes, K., Pesaran, M. H. and Raissi, M. (2016). Long-run effects in
#' large heterogeneous panel data models with cross-sectionally correlated errors.
#' *Advances in Econometrics* 36, 85-135.
#'
#' Chudik, A. and Pesaran, M. H. (2015). Common correlated effects estimation of
#' heterogeneous dynamic panel data models with weakly exogenous regressors.
#' *Journal of Econometrics* 188, 393-420.
#'
#' Pesaran, M. H. (2006). Estimation and inference in large heterogeneous panels
#' with a multifactor error structure. *Econometrica* 74, 967-1012.
#' @concept CCE
#' @concept CCEP
#' @concept DCCE
#' @concept CS-DL
#' @concept interactive effects
#' @examples
#' summary(ccemg(consumption ~ income, penn_growth, country, year, debias = TRUE))
#'
#' # Pooled CCE, and CS-DL
#' ccemg(log(output) ~ log(capital), penn, country, year, lags = 0, pooled = TRUE)
#' long_run(ccemg(log(output) ~ lag(log(capital), 0:3), penn, country, year, lags = 0))
#' @export
ccemg <- function(formula, data, id, time, lags = 1, csa_lags = NULL,
                  jackknife = FALSE, trim = 0, subset = NULL, step = NULL,
                  trend = FALSE, halves = c("unit", "calendar"),
                  csa_sample = c("all", "estimation"), pooled = FALSE, csa = TRUE,
                  keep_rows = TRUE, weights = NULL, cluster = NULL,
                  debias = FALSE, common = NULL, instruments = NULL, iv_lags = 0, ...) {
  run_estimator("ccemg", formula)
}

register(estimator_records, "ccemg", new_estimator(
  formulas = c(pooled = "flag", csa = "flag"), refuses = refused_with_means,
  check = function(options, spec) {
    if (isFALSE(options$csa)) {
      abort("argument",
            "`csa = FALSE` leaves no cross-section mean. Use lsmg() for that.")
    }
    options$iv_lags <- check_count(options$iv_lags, name = "iv_lags")
    options <- check_least_squares(options, spec)
    if (is.null(options$instruments) && options$iv_lags > 0L) {
      abort("argument", "`iv_lags` applies only with `instruments`.")
    }
    if (!is.null(options$instruments) &&
          (options$jackknife || options$debias || !isFALSE(options$pooled))) {
      abort("argument", "With `instruments`, ccemg() takes no `pooled`, `jackknife` or ",
            "`debias`. Use ivpooled(), or ivmg(debias = TRUE).")
    }
    options
  },
  prepare = function(panel) {
    if (!panel$options$debias ||
          any(c("csa", "csa_lags", "csa_sample") %in% panel$spec$given)) {
      return(with_means(panel))
    }
    panel$options$series <- list(source = "residuals")
    panel
  },
  request = function(panel) {
    title <- if (panel$options$series$source == "residuals") {
      "Mean group with factors from the residuals"
    } else {
      paste0("Common correlated effects mean group (CCEMG)",
             if (!is.null(panel$options$instruments)) " with instruments")
    }
    least_squares_request(panel, title, "common correlated effects")
  }
))
