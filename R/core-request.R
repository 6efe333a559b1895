# What R asks of the C core, and what it gets back.

#' A request: a plain value that says all about one estimation but its sample of units
#' @param family String: the family that words its failures and makes its fit.
#' @param title String that names the estimator in output.
#' @param columns Set of columns, in the order that the entry reads them.
#' @param settings Named list, which the entry reads by name.
#' @param entry String: the entry of the C core; see src/bridge/estimate.c.
#' @param regressors Set of columns: those that predictions read.
#' @param coefficients Set of columns, one for each coefficient as it is reported.
#' @param order NULL, or an integer vector: their places in the core's order.
#' @param instruments NULL, or a set of further columns that the sample's rows must have.
#' @param derived Integer vector: the regressors that are dropped as collinear only if no
#'   other is, since they go with those.
#' @param skips_first Logical: the first row of a run enters no equation.
#' @param shares_periods Logical: something common is taken out of each period.
#' @param clustered Integer: the coefficients whose variance needs more units than that.
#' @param resamples Logical: it holds for any resample of the units too.
#' @param ... Whatever else the family needs later.
#' @noRd
new_request <- function(panel, family, title, columns, settings, entry = family,
                        regressors = panel$regressors, coefficients = regressors,
                        order = NULL, instruments = NULL, derived = integer(),
                        skips_first = FALSE,
                        shares_periods = has_period_terms(panel),
                        clustered = 0L, resamples = !panel$small_levels, ...) {
  list(
    family = family, title = title, entry = entry, panel = core_panel(panel, columns),
    settings = settings, regressors = regressors, coefficients = coefficients,
    order = order, instruments = instruments, derived = derived,
    skips_first = skips_first, shares_periods = shares_periods, clustered = clustered,
    resamples = resamples, ...
  )
}

#' Run a request; this is the only call of an estimator in the C core
#' @param wants String: "sample", "estimates", "inference" or "rows". Each includes the
#'   ones before it; see src/bridge/request.h.
#' @param drawn NULL, or a sorted integer vector: the units of a resample.
#' @return A result, with these fields and any that the entry's file in src/bridge puts:
#'   * `status`: "fitted", "sample" if no more was wanted, or what stopped the entry.
#'     All have "few_units", and most "collinear", with the flags `redundant_regressor`.
#'     "idle" lists units that add nothing, for the reason that the request gives there.
#'   * `sample`: its `unit` and `period` in the index, each unit's `size`, the `usable`
#'     rows of each unit of the index, the counts of `rows` by state and, if the model has
#'     categories, whether each row is `used`.
#'   * Once fitted: the `coefficients`, and how many `units` they rest on.
#'   * With inference: `vcov`, which may go on to further parameters; `df` for t tests;
#'     the `absorbed` effects; and the terms of predictions that `shock_terms()` lists.
#'   * With rows: `residuals`, `fitted`, and each unit's `influence`.
#' @noRd
run_core <- function(request, wants, drawn = NULL) {
  as_result(.Call(C_estimate, list(
    entry = request$entry, panel = request$panel, settings = request$settings,
    wants = wants, drawn = drawn
  )))
}

#' A list from the C core, of which `$` reads a field that must be there
#'
#' A field that may be absent is read by `[[`. So a typo on either side cannot pass for
#' NULL.
#' @param x List.
#' @noRd
as_result <- function(x) {
  `oldClass<-`(x, "hetpanel_result")
}

#' @export
`$.hetpanel_result` <- function(x, name) {
  .subset2(x, name) %||%
    abort("internal", "The result `", name, "` is missing. This is a fault in hetpanel.")
}

#' What predictions need beside the slopes; see src/panel/residuals.h
#' @noRd
shock_terms <- function(raw) {
  list(
    intercept = c(raw$intercept), loadings = raw$loadings, common = raw$common,
    period_effects = raw[["period_effects"]], trend = c(raw[["trend"]])
  )
}

#' Run another entry of the core on a request's panel
#' @param entry String: see src/bridge/analyses.c.
#' @param settings List, which adds to the request's.
#' @noRd
run_analysis <- function(request, entry, settings) {
  request$entry <- entry
  request$settings[names(settings)] <- settings
  run_core(request, "estimates")
}

#' The coefficients of a system: the regressors, for each response in turn
#' @return A set of columns.
#' @noRd
equation_columns <- function(panel) {
  responses <- panel$response$name
  columns <- lapply(panel$regressors, rep.int, length(responses))
  if (length(responses) > 1L) {
    columns$name <- paste0(rep(responses, each = length(panel$regressors$name)), ":",
                           columns$name)
  }
  columns
}
