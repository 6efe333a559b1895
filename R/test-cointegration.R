#' Panel cointegration tests
#'
#' Tests the null hypothesis that variables with unit roots are cointegrated in no unit,
#' against the alternative that they are in some. Check the unit roots first, with
#' [unit_root_test()], and estimate the relation with [panel_ecm()].
#'
#' @section Methods:
#' * `"westerlund"` (Westerlund 2007) has the most power. It asks whether the response
#'   corrects errors, in a regression of its change on the lagged levels, `lags` of its
#'   own changes, and the regressors' changes from `leads` ahead to `lags` back. The
#'   regressors must not correct errors themselves. `Gt` and `Ga` average the units' t
#'   ratios and scaled coefficients; `Pt` and `Pa` pool them. They are those of Stata's
#'   `xtwest`.
#' * `"cce"` (Holly, Pesaran and Yamagata 2010) is the CIPS test of \eqn{y - b'x}, with
#'   \eqn{b} from pooled common correlated effects. It allows common stochastic trends,
#'   and assumes common slopes.
#' * `"pedroni"` (Pedroni 1999) is the group ADF test: the mean Dickey-Fuller t ratio of
#'   each unit's least-squares residuals. It is not standardised.
#'
#' The tests use the rows that have all the variables. The bootstrap fits a VAR to their
#' changes. Its size was measured with one regressor.
#'
#' @inheritSection unit_root_test The p-values
#' @inheritSection unit_root_test Conventions
#' @inheritParams unit_root_test
#' @param formula Formula: the relation, in levels.
#' @param lags Whole number of lagged changes; by default as in [unit_root_test()].
#' @param leads For `"westerlund"`: the whole number of leads of the regressors' changes.
#' @param window For `"westerlund"`: the lags in its Bartlett long-run variances. By
#'   default \eqn{4 (m / 100)^{2/9}}, rounded, with \eqn{m} the median unit's periods.
#' @return A [hetpanel-test]. `"cce"` adds the slopes as `estimate`, and `"westerlund"`
#'   its `leads` and `window`.
#' @references
#' Holly, S., Pesaran, M. H. and Yamagata, T. (2010). A spatio-temporal model of house
#' prices in the USA. *Journal of Econometrics* 158, 160-173.
#'
#' Pedroni, P. (1999). Critical values for cointegration tests in heterogeneous panels
#' with multiple regressors. *Oxford Bulletin of Economics and Statistics* 61, 653-670.
#'
#' Westerlund, J. (2007). Testing for error correction in panel data. *Oxford Bulletin of
#' Economics and Statistics* 69, 709-748.
#' @concept Westerlund
#' @concept Pedroni
#' @examples
#' cointegration_test(log(output) ~ log(capital), penn, country, year, trend = TRUE,
#'                    reps = 199, seed = 1)
#' @export
cointegration_test <- function(formula, data, id, time,
                               method = c("westerlund", "cce", "pedroni"), lags = NULL,
                               effect = c("individual", "twoways", "none"), trend = FALSE,
                               leads = 0, window = NULL, reps = 999, seed = NULL,
                               subset = NULL, step = NULL, ...) {
  check_dots(...)
  spec <- capture_spec("cointegration_test", formula)
  settings <- series_settings(spec, c(leads = "westerlund", window = "westerlund"))
  panel <- tested_panel(spec, data)
  raw <- run_series_test(panel, panel$variables, settings)
  method <- settings$method
  own <- switch(method,
    westerlund = list("Westerlund's error-correction test of cointegration",
                      c("Gt", "Ga", "Pt", "Pa")),
    cce = list("CIPS test of cointegration, on CCE residuals", "CIPS"),
    pedroni = list("Pedroni's group ADF test of cointegration", "ADF")
  )
  text <- list(
    method = own[[1L]], data.name = code_text(spec$formula),
    null = "no unit is cointegrated", alternative = "some units are cointegrated",
    verdicts = cbind("no cointegration found", "cointegrated in some units")
  )
  rejected <- is_rejection(raw$p_value)
  westerlund <- method == "westerlund"
  cautions <- c(
    if (method == "cce" && rejected) own_parts_caution,
    if (westerlund && any(rejected[c(1L, 3L)])) {
      "Gt and Pt reject up to 10% of true nulls at the 5% level. Read Ga and Pa too."
    }
  )
  new_series_test(
    list(raw), settings, stats::setNames(raw$statistic, own[[2L]]), raw$p_value, text,
    cautions, leads = if (westerlund) settings$leads, window = if (westerlund) raw$window,
    estimate = if (method == "cce") stats::setNames(raw$estimate,
                                                    panel$variables$name[-1L])
  )
}
