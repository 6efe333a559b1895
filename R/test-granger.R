#' Panel tests of Granger causality
#'
#' Tests the null hypothesis that the past of the regressors helps to predict the response
#' in no unit, given the unit's intercept and the response's own past. The variables
#' should be stationary.
#'
#' @section Methods:
#' * `"hpj"` (Juodis, Karavias and Sarafidis 2021) pools the regressors' slopes, corrects
#'   them by the half-panel jackknife, and takes a Wald statistic with errors clustered by
#'   unit, as Stata's `xtgrangert, het` does. It keeps its size with persistent variables,
#'   but misses slopes that cancel across units. Each half of a unit needs `lags + 2`
#'   usable rows.
#' * `"dh"` (Dumitrescu and Hurlin 2012) averages the units' own Wald statistics, so it
#'   finds slopes of either sign. It rejects too often when a variable is persistent.
#'   `Ztilde` is standardised for each unit's length, and `Zbar` for a long panel. A unit
#'   needs 5 degrees of freedom. Only large values reject, where `plm::pgrangertest()`
#'   uses both tails.
#'
#' The tests use the rows that have all the variables. The bootstrap fits a VAR to their
#' levels, with the response on its own lags alone. Cutting that link can make a unit's
#' VAR explode. So regressors that are persistent without it get their own lags alone too,
#' and any root above 1 is pulled back to 1. The size was measured with one regressor.
#'
#' @section After a VAR:
#' `granger_test(fit)` takes a VAR from [pvar_qml()] or [panel_gmm()], which suits a short
#' panel. It gives a data frame of Wald tests, with the fit's covariance, that all lags of
#' a `cause` are absent from the equation of a `response`. With several causes it adds a
#' test of all.
#'
#' @inheritSection unit_root_test The p-values
#' @inheritParams unit_root_test
#' @param formula Formula: the response, and the variables that may predict it, without
#'   lags. Or a fitted VAR; see below.
#' @param lags Whole number of lags of each variable, at least 1.
#' @return A [hetpanel-test], which adds `p.asymptotic`: the p-values that hold for
#'   independent units. `estimate` has the corrected slopes of `"hpj"`, with their `vcov`,
#'   or the mean Wald statistic of `"dh"`.
#' @references
#' Dumitrescu, E.-I. and Hurlin, C. (2012). Testing for Granger non-causality in
#' heterogeneous panels. *Economic Modelling* 29, 1450-1460.
#'
#' Juodis, A., Karavias, Y. and Sarafidis, V. (2021). A homogeneous approach to testing
#' for Granger non-causality in heterogeneous panels. *Empirical Economics* 60, 93-112.
#' @examples
#' granger_test(diff(log(output)) ~ diff(investment), penn, country, year, reps = 199,
#'              seed = 1)
#' @export
granger_test <- function(formula, data, id, time, method = c("hpj", "dh"), lags = 1,
                         reps = 999, seed = NULL, subset = NULL, step = NULL, ...) {
  check_dots(...)
  if (!missing(formula) && inherits(formula, "hetpanel")) {
    if (nargs() > 1L) {
      abort("argument", "With a fit, granger_test() takes no other argument.")
    }
    return(granger_table(check_fit(formula, "formula")))
  }
  spec <- capture_spec("granger_test", formula)
  settings <- series_settings(spec, fewest_lags = 1L)
  panel <- tested_panel(spec, data)
  names <- panel$variables$name
  raw <- run_series_test(panel, panel$variables, settings)
  if (settings$method == "hpj") {
    statistic <- c(Wald = raw$statistic)
    slopes <- sprintf("lag(%s, %d)", rep(names[-1L], each = raw$lags), seq_len(raw$lags))
    dimnames(raw$vcov) <- list(slopes, slopes)
    asymptotic <- stats::pchisq(statistic, length(slopes), lower.tail = FALSE)
  } else {
    statistic <- stats::setNames(raw$statistic, c("Ztilde", "Zbar"))
    slopes <- "mean Wald"
    asymptotic <- stats::pnorm(statistic, lower.tail = FALSE)
  }
  past <- paste("the past of", listing(names[-1L], "", last = "and"))
  text <- list(
    method = paste(c(hpj = "Half-panel jackknife",
                     dh = "Dumitrescu-Hurlin")[[settings$method]],
                   "test of Granger causality"),
    data.name = code_text(spec$formula),
    null = paste(past, "predicts", names[1L], "in no unit"),
    alternative = paste(past, "predicts", names[1L], "in some units"),
    verdicts = cbind("no Granger causality found", "Granger causality in some units")
  )
  new_series_test(
    list(raw), settings, statistic, raw$p_value, text, granger_cautions(raw, names),
    p.asymptotic = asymptotic, estimate = stats::setNames(raw$estimate, slopes),
    vcov = raw[["vcov"]]
  )
}

#' The cautions of a Granger test
#' @param raw List from `run_series_test()`.
#' @param names Character vector: the variables.
#' @noRd
granger_cautions <- function(raw, names) {
  persistent <- names[which(raw[["roots"]] > persistent_root)]
  c(
    if (length(persistent) > 0L) {
      paste0("The pooled root of ", listing(persistent), " is above ", persistent_root,
             ", so this test rejects too often. Use changes, or `method = \"hpj\"`.")
    },
    if (is_rejection(raw$p_value[1L])) {
      "A persistent common factor in the response and a regressor gives a rejection too."
    } else if (!is.null(raw[["vcov"]]) && !is.na(raw$p_value)) {
      "Slopes of both signs cancel in this test. `method = \"dh\"` would find them."
    }
  )
}

# Above this first-order root a variable counts as persistent. It is a judgement.
persistent_root <- 0.8
