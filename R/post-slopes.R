#' Test whether slopes are the same in all units
#'
#' The dispersion test of Pesaran and Yamagata (2008). It measures how far each
#' unit's estimate lies from a weighted pooled estimate, in units of its own
#' sampling error, and rejects common slopes if the sum is too large.
#'
#' @details
#' Each unit's error variance comes from the pooled fit, as in that paper's
#' \eqn{\tilde\Delta}{Delta-tilde}. With \eqn{k} slopes, a unit's distance has
#' mean \eqn{k} and variance \eqn{2k} in a long panel; `adjust = TRUE` uses the
#' variance \eqn{2k(T-k-1)/(T+1)} that is exact for normal errors. Each unit is
#' standardised with its own \eqn{T}, so the panel may be unbalanced.
#'
#' The test is one-sided, since only a large dispersion speaks against common
#' slopes. Stata's `xthst` reports two-sided p-values. Errors must be serially
#' uncorrelated, with a variance that is constant within each unit, and
#' independent across units once the fit's common series are removed.
#'
#' The paper covers least squares, which is a fit from [lsmg()]. We extend it:
#' for [ccemg()] and the IV estimators the common series are removed first and
#' \eqn{T} is reduced by their number, and for the IV estimators the distances
#' are those of 2SLS with all instruments. The jackknife, trimming and averaging
#' weights play no part. For `panel_ecm(method = "mg")` the slopes tested are those of the
#' variables in levels. [hetpanel-size] has the simulated rejection rates.
#'
#' @section Between groups or windows:
#' Given a list of fits, or the result of [rolling()], it tests that they all have the
#' same slopes, such as one speed of adjustment for small and large firms. The variance of
#' the differences comes from each unit's part in each fit, so the samples may overlap.
#' Choose the groups by something that the errors do not move, such as initial size. In a
#' long dynamic panel the fits' biases must be corrected first; for a date, use
#' [break_test()].
#'
#' @param fit A mean-group fit, a list of fits, or the result of [rolling()].
#' @param terms `NULL` for all the slopes that a list of fits shares, or the names of
#'   some.
#' @param adjust Logical: use the small-sample variance.
#' @return An `htest`.
#' @references
#' Pesaran, M. H. and Yamagata, T. (2008). Testing slope homogeneity in large
#' panels. *Journal of Econometrics* 142, 50-93.
#' @examples
#' slope_test(ccemg(consumption ~ income, penn_growth, country, year))
#' @export
slope_test <- function(fit, adjust = TRUE, terms = NULL) {
  fits <- if (!missing(fit) && inherits(fit, "hetpanel_rolling")) {
    Filter(length, attr(fit, "fits"))
  } else if (!missing(fit) && is.list(fit) && !is.object(fit) && length(fit) > 1L) {
    fit
  }
  if (length(fits) > 1L) {
    return(contrast_test(lapply(unname(fits), check_fit), terms,
                         paste("Test of equal slopes in", length(fits), "fits"),
                         "slopes differ between the fits"))
  }
  fit <- check_fit(fit)
  if (!is.null(terms)) {
    abort("argument", "`terms` applies only to a list of fits.")
  }
  moments <- unit_moments(fit, "slope_test")
  statistic <- .Call(C_dispersion, moments, check_flag(adjust))
  if (!is.finite(statistic)) {
    abort(
      "unavailable", "The test needs error in every unit, but the model fits ",
      "at least one of them exactly."
    )
  }
  new_test(
    "Pesaran-Yamagata test of common slopes",
    stats::setNames(statistic, if (adjust) "adjusted Delta" else "Delta"),
    stats::pnorm(statistic, lower.tail = FALSE), code_text(fit$formula),
    alternative = "slopes differ between units"
  )
}

#' The moments that a mean-group fit keeps, for the C core
#' @param caller String: the function that needs them.
#' @noRd
unit_moments <- function(fit, caller) {
  moments <- ask_family(fit, "moments")
  if (is.null(moments)) {
    abort(
      "unavailable", caller, "() needs a mean-group fit, from lsmg(), ",
      "ccemg(), ivmg(), ma2slsmg() or panel_ecm(method = \"mg\") and without `pooled` ",
      "or ",
      "`swamy`, but this ", fit$estimator, "() fit is none."
    )
  }
  moments
}

#' Test a mean-group estimate against a pooled one
#'
#' Pooling is more precise if slopes are common, but in a dynamic model it is
#' inconsistent if they differ. The mean-group estimate is consistent either
#' way, so a large difference between the two speaks against pooling.
#'
#' @details
#' The textbook statistic takes the difference of the two covariance matrices,
#' which assumes that the pooled estimator is efficient and is often not
#' positive definite. We estimate the variance of the difference directly, from
#' each unit's contribution to both estimates. It is robust to
#' heteroskedasticity and serial correlation, and is never negative. The
#' statistic is chi-squared when there are many independent units.
#'
#' In a dynamic model the two estimators have different biases of order
#' \eqn{1/T}, and the test detects that too: it then rejects common slopes far
#' too often, and warns if its p-value is below 0.1. Two comparisons avoid this:
#' * `ivmg(debias = TRUE)` against [ivpooled()]. In the design `"persistent"` of
#'   [simulate_panel()] with common slopes (50 and 200 units, 25 to 100 periods, 1,000
#'   draws), it rejects 4.8 to 8.2% at the 5% level. With that design's slopes its power
#'   is about 10% at 25 periods, and 92% at 200 units and 100 periods. The same test of
#'   [ma2slsmg()] rejects up to 12.6% at 25 periods, and 4.9 to 7.6% from 50 on.
#' * A fit with `jackknife = TRUE` on its own, whose pooled version is jackknifed too.
#'   [hetpanel-size] has its rejection rates.
#'
#' For [panel_ecm()] the test compares the long-run coefficients alone, and for a partly
#' pooled fit the pooled slopes. It uses the robust contributions whatever the fit's
#' `vcov`.
#'
#' @section Short panels:
#' Any two short-panel fits of one response can be compared in the same way, such as
#' [tml()] with [panel_gmm()], which assumes less. A rejection says that their assumptions
#' cannot both hold. Against feedback, the test of strict exogeneity in their summaries
#' has more power.
#'
#' @param terms `NULL` for all the slopes that the fits share, or the names of some.
#' @param fit A mean-group fit without trimming, or a short-panel fit.
#' @param pooled A pooled fit of the same model to the same data and `subset`,
#'   such as one from [ivpooled()]. By default `fit` is compared with its own
#'   pooled version: the same columns, common series and unit-wise first stages, with
#'   one set of slopes. That of `panel_ecm(method = "mg")` is the pooled mean group. A fit
#'   with `debias = TRUE` has none. After a short-panel fit, another one.
#' @return An `htest`, whose `estimate` is the mean-group less the pooled
#'   coefficients.
#' @examples
#' model <- consumption ~ income
#' fit <- ivmg(model, penn_growth, country, year, debias = TRUE)
#' hausman_test(fit, ivpooled(model, penn_growth, country, year))
#' hausman_test(lsmg(model, penn_growth, country, year, jackknife = TRUE))
#' @export
hausman_test <- function(fit, pooled = NULL, terms = NULL) {
  fit <- without_stage(check_fit(fit))
  pooled <- if (!is.null(pooled)) without_stage(check_fit(pooled, "pooled"))
  averaged <- ask_family(fit, "averaged")
  if (is.null(averaged)) {
    if (!is.null(pooled) && !is.null(ask_family(pooled, "averaged"))) {
      return(hausman_test(pooled, fit, terms))
    }
    if (!is.null(pooled) && any(is_short(fit), is_short(pooled))) {
      return(contrast_test(list(fit, pooled), terms, "Hausman test of two estimators",
                           "one of the estimators is inconsistent"))
    }
    abort(
      "unavailable", "hausman_test() needs a mean-group fit, such as one from lsmg(), ",
      "ivmg() or panel_ecm(method = \"mg\"), or two short-panel fits, but this ",
      fit$estimator, "() fit is none."
    )
  }
  theta <- averaged$units
  if (is.null(pooled)) {
    rival <- c(averaged$pooled(), list(ids = rownames(theta)))
  } else {
    rival <- pooled_rival(fit, pooled)
    theta <- theta[, names(rival$coefficients), drop = FALSE]
  }
  kept <- colnames(theta) %in% check_terms(terms %||% colnames(theta), colnames(theta))
  theta <- theta[, kept, drop = FALSE]
  rival$coefficients <- rival$coefficients[kept]
  rival$influence <- rival$influence[, kept, drop = FALSE]
  estimate <- fit$coefficients[colnames(theta)]
  ids <- union(rownames(theta), rival$ids)
  cluster <- unit_survey(fit, match(ids, fit$index$units))$cluster
  if (max(cluster %||% length(ids)) <= ncol(theta) + 1L) {
    abort("sample", "The test needs more than ", ncol(theta) + 1L,
          if (is.null(cluster)) " units." else " clusters.")
  }
  influence <- matrix(0, length(ids), ncol(theta))
  influence[match(rival$ids, ids), ] <- -rival$influence
  own <- seq_len(nrow(theta))
  influence[own, ] <- influence[own, ] + (averaged[["influence"]][, colnames(theta)] %||%
    (sweep(theta, 2L, estimate) * (unit_survey(fit)$weight %||% 1) / nrow(theta)))
  if (!is.null(cluster)) {
    influence <- rowsum(influence, cluster)
  }
  difference <- estimate - rival$coefficients
  raw <- .Call(C_contrast, difference, influence)
  test <- chi_squared_test(
    "Hausman test of mean-group against pooled estimates", "chi-squared",
    raw$statistic, raw$df, code_text(fit$formula), estimate = difference,
    alternative = "the pooled estimator is inconsistent"
  )
  if (isTRUE(test$p.value < 0.1)) {
    averaged$warn(pooled)
  }
  test
}

#' Is a fit from an estimator for short panels?
#' @noRd
is_short <- function(fit) {
  estimator_records[[fit$estimator]]$short
}

#' A pooled fit's estimates and influences, in the order of another fit's terms
#' @param fit,pooled Fits.
#' @noRd
pooled_rival <- function(fit, pooled) {
  shared <- ask_family(pooled, "pooled")
  if (is.null(shared)) {
    abort(
      "unavailable", "`pooled` must be a pooled fit, such as one from ",
      "ivpooled(), not one from ", pooled$estimator, "()."
    )
  }
  describe <- function(x) {
    paste(x$model$responses, "on", listing(names(x$coefficients), most = 8L), "in",
          counted(length(x$index$units), "unit"))
  }
  slopes <- setdiff(names(pooled$coefficients), "(Intercept)")
  if (!setequal(names(fit$coefficients), slopes) ||
        !identical(fit$model$responses, pooled$model$responses) ||
        !identical(fit$index$units, pooled$index$units)) {
    abort(
      "argument", "The two fits must have the same response, regressors and ",
      "units, but they are ", describe(fit), "; and ", describe(pooled), "."
    )
  }
  check_same_sample(fit, pooled)
  units <- intersect(fit$sample$unit, pooled$sample$unit)
  surveys <- lapply(list(fit, pooled), unit_survey, units)
  # Errors from a pooled fit's own clusters do not enter the test.
  if (!isTRUE(all.equal(surveys[[1L]]$weight, surveys[[2L]]$weight)) ||
        !is.null(pooled[["weighting"]]$by_row) || !is.null(surveys[[1L]]$cluster) &&
        !identical(surveys[[1L]]$cluster, surveys[[2L]]$cluster)) {
    abort("argument", "The two fits must have the same `weights` and `cluster`.")
  }
  terms <- intersect(names(fit$coefficients), shared)
  list(
    coefficients = pooled$coefficients[terms],
    influence = pooled$influence[, terms, drop = FALSE],
    ids = pooled$index$units[pooled$sample$unit]
  )
}

#' Stop unless two fits of the same units were given, or used, the same rows
#'
#' Their lags may take different rows from the same data.
#' @param fit,pooled Fits.
#' @noRd
check_same_sample <- function(fit, pooled) {
  periods <- union(fit$index$calendar$labels, pooled$index$calendar$labels)
  sides <- lapply(list(fit, pooled), function(x) {
    cells <- row_cells(x$index)
    period <- match(x$index$calendar$labels, periods)[cells$period]
    key <- cells$unit * as.double(length(periods)) + period
    used <- !is.na(with_rows(x)$residuals)
    list(
      given = sort(key[x$selected %||% TRUE]), used = key[used],
      response = fit_response(x)[used]
    )
  })
  a <- sides[[1L]]
  b <- sides[[2L]]
  if (!identical(a$given, b$given) && !setequal(a$used, b$used)) {
    abort(
      "argument", "The two fits must have the same data and `subset`, but their rows ",
      "differ: they use ", big(fit$nobs), " and ", big(pooled$nobs), "."
    )
  }
  if (differs(a$response, b$response[match(a$used, b$used)])) {
    abort(
      "argument", "The two fits must have the same data, but their values of `",
      fit$model$responses, "` differ."
    )
  }
}
