#' Summarise a fit
#'
#' What to check before believing an estimate: the sample and what was left out
#' of it, the factors and instruments, the coefficients, the long-run effects,
#' the diagnostics that suit the estimator, and cautions in plain words. A
#' diagnostic says whether it rejects its null hypothesis at 5%; one that the data do not
#' allow is shown as missing, with the reason.
#'
#' @param object,x A fit, or its summary.
#' @param digits Integer: significant digits to print.
#' @param vcov `NULL`, or another covariance for the tables; see [hetpanel-methods].
#' @param signif.stars Logical: print stars. By default as the option of that name says.
#' @param ... Must be empty.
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
#'     \item{`weakness`}{For a dynamic mean-group IV fit, the index behind the caution
#'       about weak instruments; see [ivmg()]. Otherwise `NULL`.}
#'   }
#' @examples
#' fit <- ivmg(log(output) ~ log(capital), penn, country, year)
#' summary(fit)
#' coef(summary(fit))
#' @export
summary.hetpanel <- function(object, ..., vcov = NULL, digits = NULL) {
  fit <- check_fit(object, "object")
  check_method_dots(...)
  own <- ask_family(fit, "report")
  if (!is.null(vcov)) {
    fit$vcov <- chosen_vcov(fit, vcov)
    own$errors <- "Standard errors come from the covariance that was given."
  }
  unstable <- stability_caution(fit)
  effects <- if (has_dynamics(fit) && is.null(unstable)) {
    tryCatch(long_run(fit), hetpanel_error = function(e) NULL)
  }
  spatial <- if (is_spatial(fit)) spillover_report(fit)
  parts <- ask_family(fit, "parts")
  varying <- without(colnames(parts$coefficients), parts$shared)
  structure(
    list(
      title = fit$title, call = fit$call,
      details = c(sample_details(fit), own$details, Absorbed = describe_absorbed(fit),
                  Neighbours = describe_neighbours(fit)),
      coefficients = coefficient_table(
        fit$coefficients, fit$vcov, fit$df.residual
      ),
      errors = own$errors,
      long_run = if (!is.null(effects)) {
        coefficient_table(
          stats::coef(effects), stats::vcov(effects), fit$df.residual
        )
      } else {
        spatial$table
      },
      long_run_of = attr(effects, "of"),
      spread = if (length(varying) > 0L && !isFALSE(own$spread)) {
        spread_table(parts$coefficients[, varying, drop = FALSE])
      },
      short_run = own$short_run,
      spread_of = if (!is.null(parts)) paste0(parts$by, "s"),
      tables = own$tables, diagnostics = own$diagnostics,
      cautions = c(fit$cautions, own$cautions, spatial$caution %||% unstable),
      weakness = own$weakness
    ),
    class = "summary.hetpanel", digits = if (!is.null(digits)) check_count(digits, 1, 22)
  )
}

#' A test for a summary, or the reason why the data do not allow it
#' @param test An expression that gives an `htest`, or a string with such a reason.
#' @param null String: its null hypothesis, to follow "rejects".
#' @param label NULL, or a string to print in place of its name.
#' @noRd
diagnostic <- function(test, null, label = NULL) {
  test <- tryCatch(test, hetpanel_error = conditionMessage)
  structure(test, null = if (is.list(test)) null, label = label)
}

#' A test's statistic and p-value as columns of `glance()`; none if it is missing
#' @param test An `htest`, or a string.
#' @param name String that ends the columns' names.
#' @noRd
test_columns <- function(test, name) {
  if (is.list(test) && !is.na(test$p.value)) {
    `names<-`(list(unname(test$statistic), test$p.value), c(name, paste0("p.", name)))
  }
}

#' The lines about the sample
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
