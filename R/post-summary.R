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
#'     \item{`cautions`}{A character vector of reasons to doubt the results. What was
#'       left out of the sample is among the `details` instead.}
#'     \item{`adjusted_weakness`, `conditional_f`}{For a mean-group IV fit, what the
#'       caution about weak instruments rests on; see [ivmg()]. Otherwise `NULL`.}
#'     \item{`weak_interval`}{For most fits of `ivmg(debias = TRUE)`, a matrix of 95%
#'       intervals that allow for weak instruments. Otherwise `NULL`.}
#'     \item{`weakness`}{That index from the plain first-stage F, without the factor for
#'       many instruments.}
#'   }
#' @examples
#' fit <- ivmg(consumption ~ income, penn_growth, country, year)
#' summary(fit)
#' coef(summary(fit))
#' @export
summary.hetpanel <- function(object, ..., vcov = NULL, digits = NULL) {
  fit <- check_fit(object, "object")
  check_method_dots(...)
  own <- ask_family(fit, "report")
  cautions <- fit_cautions(fit)
  if (is.null(own$errors) || !is.null(fit[["clustering"]])) {
    own$errors <- describe_clustering(fit, own$correction)
  }
  if (!is.null(vcov)) {
    fit$vcov <- chosen_vcov(fit, vcov)
    own$errors <- "Standard errors come from the covariance that was given."
  }
  unstable <- stability_caution(fit)
  effects <- if (has_dynamics(fit) && is.null(unstable)) {
    tryCatch(mean_long_run(fit), hetpanel_error = function(e) NULL)
  }
  spatial <- if (is_spatial(fit)) spillover_report(fit)
  parts <- ask_family(fit, "parts")
  varying <- without(colnames(parts$coefficients), parts$shared)
  structure(
    list(
      title = fit$title, call = fit$call,
      details = c(sample_details(fit), own$details, describe_stage(fit),
                  Absorbed = describe_absorbed(fit),
                  Neighbours = describe_neighbours(fit)),
      coefficients = coefficient_table(
        fit$coefficients, fit$vcov, term_df(fit)
      ),
      errors = own$errors,
      long_run = if (!is.null(effects)) {
        coefficient_table(
          stats::coef(effects), stats::vcov(effects), attr(effects, "df")
        )
      } else {
        spatial$table
      },
      long_run_of = attr(effects, "of"),
      spread = if (length(varying) > 0L && !isFALSE(own$spread)) {
        spread_table(parts$coefficients[, varying, drop = FALSE])
      },
      short_run = own$short_run,
      responses = if (length(fit$model$responses) > 1L) fit$model$responses,
      spread_of = if (!is.null(parts)) paste0(parts$by, "s"),
      tables = own$tables, diagnostics = own$diagnostics,
      cautions = c(cautions, spatial$caution %||% unstable),
      weakness = own$strength$weakness, conditional_f = own$strength$conditional_f,
      adjusted_weakness = own$strength$adjusted_weakness,
      weak_interval = weak_interval(fit)
    ),
    class = "summary.hetpanel", digits = if (!is.null(digits)) check_count(digits, 1, 22)
  )
}
