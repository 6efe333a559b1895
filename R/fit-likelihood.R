#' Log-likelihoods and their comparison
#'
#' `logLik()`, and so [AIC()] and [BIC()], work for the fits that maximise a
#' likelihood. Nuisance parameters count in the degrees of freedom, and `BIC()`
#' counts `nobs()` observations.
#'
#' `anova()` tests each fit against the one before it by likelihood ratio. The
#' fits must use the same rows and response, and be nested, which is not
#' checked. The chi-squared law assumes normal errors of one variance and no
#' parameter on a boundary. In [tml()] and [qml()], dropping a regressor also
#' drops its terms in the equation of the first difference, and fits
#' with different `lags` can be compared if they use the same units.
#'
#' @param object A fit with a likelihood.
#' @param ... For `anova()`, further fits; otherwise it must be empty.
#' @return An object of class `logLik`, or an `anova` table.
#' @examples
#' small <- tml(investment ~ 1, subset(penn, year >= 2012), country, year)
#' large <- update(small, effect = "twoways")
#' AIC(small, large)
#' anova(small, large)
#' @export
logLik.hetpanel <- function(object, ...) {
  fit <- check_fit(object, "object")
  check_method_dots(...)
  found <- fit_loglik(fit)
  if (is.null(found)) {
    abort("unavailable", "This ", fit$estimator, "() fit has no likelihood",
          if (!is.null(ask_family(fit, "loglik"))) {
            ", as it has sampling weights. Compare models with lmtest::waldtest()"
          }, ".")
  }
  structure(found$value, df = found$parameters, nobs = fit$nobs, class = "logLik")
}

#' A fit's log-likelihood, as its family gives it; a weighted sum is none
#' @noRd
fit_loglik <- function(fit) {
  if (is.null(fit[["weighting"]])) ask_family(fit, "loglik")
}

#' @rdname logLik.hetpanel
#' @export
anova.hetpanel <- function(object, ...) {
  fits <- lapply(list(object, ...), check_fit, "...")
  values <- lapply(fits, stats::logLik)
  refuse <- function(need, found) {
    abort("argument", "A likelihood-ratio test needs ", need, "; these ", found, ".")
  }
  each <- function(get) vapply(fits, get, "")
  if (length(fits) < 2L) {
    abort("argument", "A likelihood-ratio test needs two or more fits.")
  }
  if (any(vapply(fits, function(fit) !is.null(fit[["clustering"]]), NA))) {
    abort("unavailable", "A likelihood-ratio test takes the units as independent, so it ",
          "cannot follow `cluster`. Use lmtest::waldtest().")
  }
  if (any(each(function(fit) fit$family) != fits[[1L]]$family)) {
    refuse("fits of one kind", paste("are from", listing(each(function(x) x$estimator))))
  }
  observed <- lapply(fits, function(fit) sort(fit_response(fit)))
  # Further lags take rows from the residuals, but not from a likelihood of differences.
  nested <- function(fit) {
    both <- fit_response(fit) + 0 * fit_response(fits[[1L]])
    fit$nobs == fits[[1L]]$nobs && !differs(fit_response(fits[[1L]]), both)
  }
  same_data <- all(vapply(fits, function(fit) {
    same_cells(fit, fits[[1L]]$index, TRUE) && identical(fit$sample, fits[[1L]]$sample) &&
      identical(fit$model$responses, fits[[1L]]$model$responses) &&
      fit$family == "likelihood" && nested(fit)
  }, NA))
  if (!same_data && any(vapply(observed, differs, NA, observed[[1L]]))) {
    responses <- each(function(fit) toString(fit$model$responses))
    if (any(responses != responses[1L])) {
      refuse("the same response", paste("explain", listing(responses)))
    }
    sizes <- each(function(fit) big(fit$nobs))
    refuse("the same rows and response", if (all(sizes == sizes[1L])) {
      paste0("have different values of `", responses[1L], "`")
    } else {
      paste("have", listing(sizes, ""), "rows")
    })
  }
  parameters <- vapply(values, attr, 1, "df")
  df <- c(NA, diff(parameters))
  statistic <- c(NA, 2 * diff(unlist(values))) * sign(df)
  statistic[which(df == 0)] <- NA
  table <- data.frame(
    Parameters = parameters, logLik = unlist(values), Df = abs(df),
    Chisq = statistic,
    "Pr(>Chisq)" = stats::pchisq(statistic, abs(df), lower.tail = FALSE),
    check.names = FALSE
  )
  wald <- added_slope_tests(fits)
  if (!all(is.na(wald))) {
    table[c("Wald", "Pr(>Wald)")] <- list(wald[1L, ], wald[2L, ])
  }
  calls <- vapply(fits, function(fit) code_text(fit$call), "")
  heading <- c(
    paste0("Likelihood-ratio tests", if (!all(is.na(wald))) {
      ", and robust Wald tests of the added slopes alone"
    }, "\n"), paste0("Model ", seq_along(fits), ": ", calls)
  )
  structure(table, heading = heading, class = c("anova", "data.frame"))
}
