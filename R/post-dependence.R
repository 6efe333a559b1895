#' Test for cross-section dependence
#'
#' Tests whether a fit's residuals, or a variable, are correlated across units.
#' The panel may be unbalanced and have gaps. No units-by-units matrix is
#' formed.
#'
#' @details
#' `type = "pesaran"` is the CD test of Pesaran (2021). With \eqn{r_{ij}} the
#' correlation of units \eqn{i} and \eqn{j} over the \eqn{T_{ij}} periods they
#' share,
#' \deqn{CD = \sum_{i<j} \sqrt{T_{ij}}\, r_{ij} / \sqrt{P},}{
#'   CD = sum over i < j of sqrt(T_ij) r_ij / sqrt(P),}
#' where \eqn{P} counts the pairs that share at least two periods and vary over
#' them. It is standard normal under independence, if the series are not
#' serially correlated. It has little power when positive and negative
#' correlations cancel.
#'
#' Removing period effects, cross-section means or estimated factors makes the
#' residuals negatively correlated, so this test rejects a true null too often,
#' and ever more so as the panel lengthens. `type = "weighted"` stays valid: it
#' gives each unit a sign before summing (Juodis and Reese 2022). It has less
#' power, so a rejection means more than a pass. We depart from that paper in
#' three ways:
#' * Correlations replace covariances, so that no unit dominates.
#' * \eqn{T_{ij}} is reduced by the number of common series (the constant
#'   included) that the fit removed, which corrects the variance in short
#'   panels.
#' * The signs are a fixed pseudo-random sequence, dealt out in the order of the
#'   units' variances. The result is reproducible, and does not depend on the
#'   ids or on R's random stream.
#'
#' `type = "enhanced"`, or CDw+, is the one to use after such a fit, and is what
#' `summary()` shows. It adds to the weighted statistic the sizes of all correlations
#' beyond a bound, which restores the power (Juodis and Reese 2022). The published version
#' rejects too often if volatility changes over time or the series are serially
#' correlated. The following changes are our own, and rest on simulation alone:
#' * Each period is scaled by its root mean square before pairs are screened.
#' * The bound is \eqn{\tanh(2\sqrt{\log N / n})}{tanh(2 sqrt(log(N) / n))}, where \eqn{n}
#'   is 3 less than the pair's periods, reduced for removed series and serial correlation.
#'   The weighted statistic is rescaled for both effects.
#' * Pesaran's statistic is added if it is far above what removed shocks can cause, to
#'   catch many small correlations of one sign.
#'
#' It also rejects if period effects are removed from units of very unequal variance,
#' since that does correlate the quiet ones. Its time grows with the square of the number
#' of units.
#'
#' `type = "star"`, or CD* (Pesaran and Xie 2021), asks whether some principal components
#' account for all the dependence. It removes them, and corrects Pesaran's statistic for
#' that. For a fit, the common part that the fit removed is first added back. It needs a
#' balanced panel, no period effects, and not many more units than periods.
#'
#' As in Stata's `xtcd2`, the units are scaled first. CD* then rejects far too often if
#' their loadings are nearly equal, and says so.
#'
#' The time taken by the first two types is the number of observations times the number of
#' distinct patterns of observed periods. `summary()` skips the test if that would be
#' slow. [hetpanel-size] has the simulated rejection rates.
#'
#' @param x A fit, or a formula such as `~ log(y)` that names one variable.
#' @param type String: the test.
#' @param center Logical. `TRUE` uses Pearson correlations over the shared
#'   periods, as `plm::pcdtest()` does. `FALSE` takes the values as they are, as
#'   Stata's `xtcd2, noadjust` does.
#' @param factors For `"star"`: the number of components, or `"er"` for the eigenvalue
#'   ratio's choice from 1 to 4.
#' @inheritParams ivmg
#' @return An `htest`, which prints its verdict and its `cautions` too. Its `estimate` is
#'   the mean correlation (signed, for the weighted test). The enhanced test adds the
#'   number of `pairs` beyond their bound, and the median bound as `threshold` (from 400
#'   of the units, if there are more). CD* adds its `factors`.
#' @references
#' Juodis, A. and Reese, S. (2022). The incidental parameters problem in testing
#' for remaining cross-section correlation. *Journal of Business & Economic
#' Statistics* 40, 1191-1203.
#'
#' Pesaran, M. H. (2021). General diagnostic tests for cross-sectional
#' dependence in panels. *Empirical Economics* 60, 13-50.
#'
#' Pesaran, M. H. and Xie, Y. (2021). A bias-corrected CD test for error cross-sectional
#' dependence in panel data models with latent factors. CESifo Working Paper 9234.
#' @examples
#' cd_test(~income, penn_growth, country, year)
#' fit <- ccemg(consumption ~ income, penn_growth, country, year)
#' cd_test(fit, type = "enhanced")
#' @export
cd_test <- function(x, ...) {
  if (missing(x)) {
    bad_argument("x", "a fit or a formula")
  }
  UseMethod("cd_test")
}

#' @rdname cd_test
#' @export
cd_test.hetpanel <- function(x, type = c("pesaran", "weighted", "enhanced", "star"),
                             center = TRUE, factors = "er", ...) {
  check_dots(...)
  type <- check_choice(type)
  fit_dependence(check_fit(x, "x"), dependence_rule(type, center, factors))
}

#' @rdname cd_test
#' @export
cd_test.formula <- function(x, data, id, time,
                            type = c("pesaran", "weighted", "enhanced", "star"),
                            center = TRUE, subset = NULL, step = NULL, factors = "er",
                            ...) {
  check_dots(...)
  spec <- capture_spec("cd_test", one_variable(x))
  rule <- dependence_rule(spec$options$type, center, factors)
  panel <- with_responses(open_panel(spec, data))
  dependence_test(core_panel(panel, panel$response), rule, panel$response$name)
}

#' @export
cd_test.default <- function(x, ...) {
  bad_argument("x", "a fit or a formula such as ~ y", x)
}

#' Check the first argument of a measure of dependence, and return it
#' @param x The argument.
#' @noRd
check_tested <- function(x) {
  if (missing(x) || !inherits(x, c("hetpanel", "formula"))) {
    bad_argument("x", "a fit or a formula such as ~ y", x)
  }
  x
}

#' A formula that names one variable, with that variable as its response
#' @param x Formula.
#' @noRd
one_variable <- function(x) {
  if (length(x) == 3L && !identical(x[[3L]], 1) || is_call_to(x[[2L]], "+")) {
    abort(
      "formula", "The formula must name one variable, as in `~ y`. To test ",
      "residuals, fit the model and pass the fit."
    )
  }
  make_formula(call("~", x[[2L]], 1), environment(x))
}

#' @export
print.hetpanel_dependence <- function(x, ...) {
  NextMethod()
  print_lines(c(Null = x$null, "At 5%" = x$verdict))
  print_cautions(x$cautions)
  invisible(x)
}
