#' Summarise a fit
#'
#' What to check before believing an estimate: the sample and what was left out
#' of it, the factors and instruments, the coefficients, the long-run effects,
#' the diagnostics that suit the estimator, and cautions in plain words. A
#' diagnostic that the data do not allow is shown as missing, with the reason.
#'
#' @param object,x A fit, or its summary.
#' @param digits Integer: significant digits to print.
#' @param ... Not used.
#' @return `summary()` returns a list of class `summary.hetpanel` with
#'   \describe{
#'     \item{`details`}{A named character vector: the lines about the sample
#'       and the model.}
#'     \item{`coefficients`, `long_run`}{Matrices of estimates, standard errors,
#'       test statistics and p-values. `long_run` is `NULL` for a static or
#'       unstable model.}
#'     \item{`spread`}{Quantiles of the unit estimates, if there are any.}
#'     \item{`diagnostics`}{A named list of `htest` objects; a test that is
#'       missing is a string with the reason.}
#'     \item{`cautions`}{A character vector.}
#'   }
#' @examples
#' fit <- ivmg(log(output) ~ log(capital), penn, country, year)
#' summary(fit)
#' coef(summary(fit))
#' @export
summary.hetpanel <- function(object, ...) {
  fit <- check_fit(object, "object")
  refuse_other_vcov(...)
  own <- family_report(fit)
  unstable <- stability_caution(fit)
  effects <- if (any(fit$model$dynamic) && is.null(unstable)) {
    tryCatch(long_run(fit), hetpanel_error = function(e) NULL)
  }
  parts <- fit[["units"]] %||% fit[["clusters"]]
  structure(
    list(
      title = fit$title, call = fit$call,
      details = c(sample_details(fit), own$details),
      coefficients = coefficient_table(
        fit$coefficients, fit$vcov, fit$df.residual
      ),
      errors = own$errors,
      long_run = if (!is.null(effects)) {
        coefficient_table(
          stats::coef(effects), stats::vcov(effects), fit$df.residual
        )
      },
      spread = if (!is.null(parts) && !isFALSE(own$spread)) {
        spread_table(parts$coefficients)
      },
      spread_of = if (is.null(fit[["units"]])) "clusters" else "units",
      tables = own$tables, diagnostics = own$diagnostics,
      cautions = c(fit$cautions, own$cautions, unstable)
    ),
    class = "summary.hetpanel"
  )
}

#' The part of a summary that depends on the family of estimators
#'
#' A list with any of `details` (named lines), `errors` (a line on the standard
#' errors), `tables` (named), `diagnostics` and `cautions`.
#' @param fit A fit.
#' @noRd
family_report <- function(fit) {
  switch(fit$family,
    long = long_report(fit),
    likelihood = likelihood_report(fit),
    pooled = pooled_report(fit),
    gmm = gmm_report(fit),
    grouped = grouped_report(fit),
    cluster = cluster_report(fit)
  )
}

#' A test, or the reason why the data do not allow it
#' @param test An expression that gives an `htest`.
#' @noRd
test_or_reason <- function(test) {
  tryCatch(test, hetpanel_error = conditionMessage)
}

#' The lines about the sample
#' @param fit A fit.
#' @noRd
sample_details <- function(fit) {
  sample <- fit$sample
  calendar <- fit$index$calendar
  sizes <- range(sample$size)
  span <- calendar$labels[range(sample$period)]
  dropped <- sample$dropped_rows
  c(
    Sample = paste0(
      counted(fit$nobs, "observation"), "; ",
      counted(length(sample$unit), "unit"), " (", fit$keys[["id"]], ") with ",
      if (sizes[1L] < sizes[2L]) paste(big(sizes[1L]), "to "),
      counted(sizes[2L], "period"), " each"
    ),
    Periods = paste0(
      span[1L], " to ", span[2L], " (", calendar$name, "), step ",
      describe_step(calendar)
    ),
    "Rows not used" = if (length(dropped) > 0L) {
      paste(big(dropped), names(dropped), collapse = "; ")
    }
  )
}

#' Quantiles of each column
#' @param values Matrix.
#' @noRd
spread_table <- function(values) {
  table <- t(apply(values, 2L, stats::quantile, c(0, 0.25, 0.5, 0.75, 1),
                   na.rm = TRUE, names = FALSE))
  `colnames<-`(table, c("Min", "25%", "Median", "75%", "Max"))
}

#' The roots of the estimated dynamics, largest first; stable if all are inside
#' the unit circle
#' @param fit A fit.
#' @noRd
dynamic_roots <- function(fit) {
  dynamic <- fit$model$dynamic
  if (!is.null(fit[["roots"]]) || !any(dynamic)) {
    return(fit[["roots"]])
  }
  lags <- fit$model$lag[dynamic]
  phi <- replace(numeric(max(lags)), lags, fit$coefficients[dynamic])
  if (!all(is.finite(phi))) {
    return(NULL)
  }
  companion <- rbind(phi, diag(1, length(phi) - 1L, length(phi)))
  eigen(companion, symmetric = FALSE, only.values = TRUE)$values
}

#' A caution about a unit or explosive root, or NULL
#' @param fit A fit.
#' @noRd
stability_caution <- function(fit) {
  largest <- max(0, Mod(dynamic_roots(fit) %||% 0))
  if (largest >= 1) {
    sprintf(paste(
      "The estimated dynamics are not stable (largest root %.3f), so long-run",
      "effects have no meaning."
    ), largest)
  }
}
