# What differs between kinds of fit. A fit names its `family`, whose record stands beside
# that family's estimators. Shared code asks through ask_family().

#' Describe a family
#'
#' The first two take a panel, its request and the core's result, and the rest a fit.
#' @param fail Raises the error for any status but "fitted".
#' @param fields Gives the family's own fields of a fit, and warns of their faults; see
#'   `new_fit()`.
#' @param report Gives the family's part of a summary: a list with any of `details` (named
#'   lines), `errors` (a line on standard errors that are not simply clustered), their
#'   `correction`, `tables` (named), `diagnostics` (named, from `diagnostic()`),
#'   `spread = FALSE` to omit the quantiles, and
#'   `short_run`: the coefficients to print apart, as the others are long-run effects.
#' @param cautions Gives a character vector: the doubts that its results raise, beyond
#'   those that were raised while fitting.
#' @param glance Gives a named list of numbers, for `glance()`.
#' @param plots Gives a named list of functions of the fit, the terms and graphical
#'   parameters. They come before the pictures that every fit has, unless TRUE places
#'   one of those.
#' @param extend Also takes a panel and the columns of the formula, and gives those of
#'   all the regressors.
#' @param predict Also takes a panel and its regressors, as a set of columns or a matrix,
#'   and gives a vector, or a matrix with a column for each response.
#' @param differenced Says whether predictions are changes from the previous response.
#' @param resample Also takes the list from `refit_plan()`, and gives the design of a
#'   bootstrap; see `resample_units()`.
#' @param adapt Takes only that design and a resample's `spec`, new `keys`, and each row's
#'   `unit` and `copy`. It gives that list as a refit needs it.
#' @param window Also takes the list from `refit_plan()`, and gives it as moving
#'   windows need it.
#' @param parts Gives NULL, or the `coefficients` and `std_errors` of each part, with
#'   what the parts are (`by`). `tied` says that they are not estimated apart, and
#'   `shared` names the coefficients that are the same in all, and `absorbed` those that
#'   the effects count.
#' @param loglik Gives NULL, or the log-likelihood's `value` and its `parameters`.
#' @param draws Gives NULL, or the array of posterior draws.
#' @param moments Gives NULL, or what the tests of common slopes read of each unit.
#' @param pooled Gives NULL, or the coefficients that `hausman_test()` takes as pooled.
#' @param averaged Gives NULL, or for `hausman_test()` the matrix of `units` whose mean is
#'   tested, a function that gives their `pooled` version, and one that may `warn`. It
#'   has their `influence` if their spread does not give that.
#' @param dynamics,sums Give what `fit_dynamics()` and `effect_sums()` describe.
#' @param slopes Also takes coefficients, and gives the regressors' slopes (`values`) in
#'   their places, with the `jacobian`.
#' @param innovations Gives NULL, or the errors' covariance `sigma`, with the joint
#'   covariance `vcov` of the coefficients and its lower triangle.
#' @param roots Gives NULL, or the roots of a system of several responses.
#' @param profile Also takes a level, and gives NULL or the bounds of profile intervals.
#' @param variance Gives the errors' variance, one for each response.
#' @return A list of those functions.
#' @noRd
new_family <- function(fail, fields, report, cautions = none, glance = none, plots = none,
                       predict = shock_prediction, differenced = function(fit) FALSE,
                       resample = resample_units, adapt = function(plan, sample) sample,
                       window = function(fit, plan) plan, parts = none, loglik = none,
                       draws = none, moments = none, pooled = none, innovations = none,
                       roots = none, profile = function(fit, level) NULL,
                       variance = residual_variance,
                       extend = function(fit, panel, columns) columns, averaged = none,
                       dynamics = level_dynamics, sums = level_sums,
                       slopes = function(fit, theta) {
                         list(values = theta, jacobian = diag(length(theta)))
                       }) {
  mget(names(formals()))
}

#' The names of all a fit's coefficients
#' @noRd
all_terms <- function(fit) {
  names(fit$coefficients)
}

#' The answer of a family that lacks something
#' @noRd
none <- function(fit) {
  NULL
}

#' The residuals' sum of squares over what the effects and slopes leave of their number
#' @param rank NULL, or the rank of effects that take the place of period effects.
#' @noRd
residual_variance <- function(fit, rank = fit[["absorbed"]]$rank) {
  parts <- ask_family(fit, "parts")
  own <- without(colnames(parts$coefficients), c(parts$shared, parts$absorbed))
  slopes <- if (is.null(parts)) length(fit$coefficients) else
    nrow(parts$coefficients) * length(own) + length(parts$shared)
  repeated <- 1 + !is.null(fit$shocks[["trend"]]) # period effects that unit terms span
  periods <- switch(fit$effect, twoways = length(fit$sample$period) - repeated,
                    time = length(fit$sample$period), 0)
  free <- sum(fit[["residual_df"]] %||% fit$nobs) - slopes - (rank %||% periods)
  squares <- with_rows(fit)$residuals^2
  weights <- row_weights(fit)
  if (!is.null(weights)) {
    squares <- squares * weights / mean(weights[!is.na(squares)])
  }
  if (free > 0) sum(squares, na.rm = TRUE) / free else NA_real_
}

#' Ask a fit's family
#' @param fit A fit in the current format.
#' @param what String: an argument of `new_family()`.
#' @param ... Further arguments of that method.
#' @noRd
ask_family <- function(fit, what, ...) {
  # A family knows nothing of a second stage, but the model in levels has its terms too.
  if (!is.null(fit[["stage"]]) && !what %in% c("dynamics", "sums")) {
    fit <- without_stage(fit)
  }
  family_records[[fit$family]][[what]](fit, ...)
}
