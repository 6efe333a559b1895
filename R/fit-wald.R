#' Wald tests of terms
#'
#' The method behind `lmtest::waldtest()`. Each model is compared with the one before it,
#' by a test that the coefficients which only the larger one has are zero. Only the larger
#' model's estimates enter, so the two need not have the same rows, as they seldom do once
#' a lag is dropped.
#'
#' @param object A fit.
#' @param ... Further models, each given as a fit, as a formula for [update()], or as the
#'   names or numbers of the terms to drop, or the names of coefficients.
#'   By default all terms are dropped.
#' @param vcov `NULL`, or another covariance; see [hetpanel-methods].
#' @param test String: `"Chisq"`, or `"F"`, on the larger fit's `df.residual()`.
#' @return An `anova` table.
#' @examplesIf requireNamespace("lmtest", quietly = TRUE)
#' fit <- lsmg(consumption ~ lag(income, 0:2), penn_growth, country, year)
#' lmtest::waldtest(fit, . ~ . - lag(income, 1:2))
#' @name waldtest.hetpanel
#' @exportS3Method lmtest::waldtest
waldtest.hetpanel <- function(object, ..., vcov = NULL, # nolint: object_name_linter.
                              test = c("Chisq", "F")) {
  test <- check_choice(test)
  fits <- list(check_fit(object, "object"))
  others <- if (...length() > 0L) list(...) else list(seq_along(labels(terms(object))))
  if (any(nzchar(names(others)))) {
    refuse_arguments(others[nzchar(names(others))], sys.function())
  }
  for (other in others) {
    fits <- c(fits, list(compared_model(fits[[length(fits)]], other, parent.frame())))
  }
  rows <- vapply(seq_along(others), function(k) {
    wald_row(fits[[k]], fits[[k + 1L]], vcov, test)
  }, numeric(3L))
  table <- data.frame(vapply(fits, `[[`, 1, "df.residual"), rbind(NA, t(rows)))
  names(table) <- c("Res.Df", "Df", test, paste0("Pr(>", test, ")"))
  models <- vapply(fits, function(fit) code_text(fit$formula), "")
  heading <- paste0("Model ", seq_along(fits), ": ", models, collapse = "\n")
  structure(table, heading = c("Wald test\n", heading), class = c("anova", "data.frame"))
}

#' The model that a fit is compared with
#' @param other A fit, a formula, or the names or numbers of terms to drop.
#' @param env Environment in which the fit's data are found.
#' @return A fit.
#' @noRd
compared_model <- function(fit, other, env) {
  if (is.character(other) || is.numeric(other)) {
    labels <- attr(fit$spec$terms, "term.labels")
    if (length(other) > 0L && all(other %in% names(fit$coefficients)) &&
          !all(other %in% labels)) {
      # Only the larger model's estimates enter, so this one need not be fitted.
      fit$formula <- call("-", call("(", fit$formula), other)
      fit$coefficients <- fit$coefficients[!names(fit$coefficients) %in% other]
      return(fit)
    }
    dropped <- if (is.numeric(other)) labels[other] else other
    if (length(dropped) == 0L || !all(dropped %in% labels)) {
      bad_argument("...", paste("terms among", listing(labels)), other)
    }
    other <- stats::as.formula(paste(". ~ . -", paste(dropped, collapse = " - ")), env)
  }
  if (inherits(other, "formula")) {
    other <- eval(as.call(list(stats::update, fit, other)), env)
  }
  check_fit(other, "...")
}

#' The Wald test between two nested fits
#' @param before,after Fits.
#' @param vcov NULL, or another covariance of the larger.
#' @param test String.
#' @return The change in the number of coefficients, the statistic and its p-value.
#' @noRd
wald_row <- function(before, after, vcov, test) {
  change <- length(after$coefficients) - length(before$coefficients)
  large <- if (change > 0L) after else before
  small <- if (change > 0L) before else after
  extra <- without(names(large$coefficients), names(small$coefficients))
  if (change == 0L || length(extra) != abs(change) ||
        !identical(large$model$responses, small$model$responses)) {
    abort("argument", "A Wald test needs nested models: one must have the other's ",
          "response and coefficients, and more.")
  }
  covariance <- chosen_vcov(large, vcov)[extra, extra, drop = FALSE]
  statistic <- wald_statistic(large$coefficients[extra], covariance)
  if (test == "Chisq") {
    return(c(change, statistic,
             stats::pchisq(statistic, abs(change), lower.tail = FALSE)))
  }
  statistic <- statistic / abs(change)
  c(change, statistic,
    stats::pf(statistic, abs(change), large$df.residual, lower.tail = FALSE))
}

#' The Wald statistic of some estimates against zero
#' @param estimate Numeric vector.
#' @param covariance Matrix.
#' @noRd
wald_statistic <- function(estimate, covariance) {
  z <- estimate / sqrt(diag(covariance))
  if (anyNA(covariance)) NA_real_ else sum(z * qr.coef(qr(stats::cov2cor(covariance)), z))
}

#' Each fit's Wald test against the one before: its statistic above its p-value
#' @param fits List of fits. Those whose slopes are not nested get NA.
#' @noRd
added_slope_tests <- function(fits) {
  cbind(NA, vapply(seq_along(fits)[-1L], function(k) {
    attempt(wald_row(fits[[k - 1L]], fits[[k]], NULL, "Chisq")[-1L])$value %||%
      rep(NA_real_, 2L)
  }, numeric(2L)))
}
