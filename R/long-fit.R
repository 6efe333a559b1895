# What the long-panel estimators share on the way from a panel to a fit.

#' The request of a long-panel estimator
#' @param panel A panel whose options have the `common` series; see `read_model()` in
#'   src/bridge/long.c. An IV estimator's have `factors`.
#' @param settings List: the entry's own. An `eta` is a function of the regressors and the
#'   instruments.
#' @param family,title,... For `new_request()`.
#' @param shared Integer: the regressors, last in the core's order, whose slopes all
#'   units share, so that none has to identify them alone.
#' @param response Set of one column.
#' @return A request, with the instruments' `plan`.
#' @noRd
long_request <- function(panel, family, title, settings, shared = 0L,
                         response = panel$response, ...) {
  options <- panel$options
  common <- options[["series"]] %||% list(source = "none")
  plan <- if (!is.null(options[["factors"]])) plan_instruments(panel,
                                                               options$iv_lags) else
    plain_instruments(panel)
  means <- if (common$source == "means") common$columns(panel)
  d <- length(panel$regressors$name)
  halves <- if (isTRUE(options[["jackknife"]])) options[["halves"]] %||% "unit"
  corrected <- isTRUE(options[["debias"]])
  # A spatial fit is corrected by its choice of instruments and passes alone.
  debias <- corrected && is.null(panel$links)
  common[c("lags", "columns")] <- list(options[["csa_lags"]], NULL)
  settings$eta <- if (!is.null(settings[["eta"]])) {
    settings$eta(panel$regressors, plan$columns)
  }
  settings <- c(settings, list(
    common = common, d = d, means = length(means$name), effect = core_effect(panel),
    variables = length(plan$columns$name) %/% max(plan$sets, 1L), sets = plan$sets %||%
      0L,
    trend = options$trend, halves = halves %||% "none", debias = debias,
    response_lag = if (debias) corrected_lags(panel, plan$columns), shared = shared,
    ratio = debias && has_ratio(panel, plan),
    fewest_cells = sum(panel$effect != "none", options$trend,
                       if (shared < d) plan$distinct %||% (d - shared),
                       1L + 2L * (debias && is.null(plan)))
  ))
  new_request(
    panel, family,
    paste0(title, if (!is.null(halves)) ", half-panel jackknife",
           if (corrected) ", bias-corrected"),
    join_columns(panel$regressors, response, plan$columns, means), settings,
    instruments = plan$external, plan = plan,
    shares_periods = has_period_terms(panel) ||
      any(common$source == c("means", "process", "residuals")), ...
  )
}

#' Word the failures that all long-panel estimators can have
#' @noRd
fail_long <- function(panel, request, raw) {
  switch(raw$status,
    unreached = abort(
      "periods", "`augment` links each period to the one before, but no unit has both ",
      panel$index$calendar$labels[raw$unreached], " and the period before it. Use ",
      "`subset` to keep the periods on one side of the gap."
    ),
    few_units = too_short_for_long(panel, request, raw),
    few_instruments = too_few_instruments(panel, request$plan, raw),
    few_fitted = too_few_fitted(panel, request, raw),
    unpooled = , unpooled_half = abort(
      "identification", "No unit identifies the slope of `",
      panel$regressors$name[raw$unidentified], "`", if (raw$status == "unpooled_half") {
        " in one half of the panel. Turn `jackknife` off, or leave it out."
      } else {
        ". It must vary apart from the other regressors and any common series."
      }
    )
  )
}

#' Stop because too few units are long enough, and say which arguments would help
#' @param needed Integer vector: the periods that units were found to need.
#' @noRd
too_short_for_long <- function(panel, request, raw, needed = 0L) {
  settings <- request$settings
  jackknife <- settings$halves != "none"
  cells <- settings$fewest_cells + settings$means * (raw$mean_lags + 1L)
  lower <- c(
    if (isTRUE(request$plan$lags > 0L)) paste0("`iv_lags` (", request$plan$lags, ")"),
    if (raw$mean_lags > 0L) paste0("`csa_lags` (", raw$mean_lags, ")"),
    if (isTRUE(settings$common$most > 0L)) "the number of factors",
    "the number of regressors"
  )
  too_few_periods(
    panel, raw$sample, max(needed, cells * (1L + jackknife)),
    max(request$panel$lag + request$panel$difference, raw$mean_lags, 0L),
    paste0(" Lower ", listing(lower, "", last = "or"),
           if (jackknife) ", or turn `jackknife` off",
           if (settings$trend) ", or leave out `trend`", ".")
  )
}

#' The fields of a fit that say what its instruments and its common series are
#' @noRd
long_parts <- function(panel, request, raw) {
  common <- request$settings$common
  if (common$source == "process" && any(panel$regressors$feedback, na.rm = TRUE)) {
    warn(
      "dynamic", "With the response's past among the regressors, the regression in ",
      "differences behind `augment` is inconsistent. Use `lags = 0`, or ccemg()."
    )
  }
  alike <- panel$regressors$name[raw[["common_regressor"]] == 1L]
  if (length(alike) > 0L) {
    warn(
      "common", listing(alike), " moves alike in all units, so the common series take ",
      "up ",
      "its effect and its slope is not identified. The other slopes are not harmed.",
      if ("common" %in% names(panel$options)) " To estimate it, move it to `common`."
    )
  }
  parts <- list(
    instruments = if (!is.null(request$plan)) record_instruments(request$plan, raw),
    csa_lags = if (common$source == "means") raw$mean_lags,
    process = if (common$source == "process") `names<-`(c(raw$factors),
                                                        sample_periods(panel, raw))
  )
  parts <- parts[lengths(parts) > 0L]
  if (is.null(panel$options[["factors"]])) {
    return(parts)
  }
  parts$factors <- record_factors(common, raw$factors, raw[["choices"]],
                                  sample_periods(panel, raw))
  if (parts$factors$count > 0L && any(raw[["common_variable"]] == 1L)) {
    warn(
      "common", listing(request$plan$variables[raw$common_variable == 1L]), " moves ",
      "alike in all units, so it is itself a factor and is purged from the instruments. ",
      "Its slope is not identified, and the others may be biased. Move it from the ",
      "formula to `common`."
    )
  }
  parts
}

#' What was removed from the residuals, as the fields of a fit
#' @param rule List from `factor_rule()`: how factors in the errors were found.
#' @noRd
removed_parts <- function(panel, raw, rule = NULL) {
  parts <- list(shocks = shock_terms(raw), residual_df = c(raw$free))
  if (!is.null(raw[["error_choice"]])) {
    count <- raw$error_choice$chosen
    own <- raw$common[, ncol(raw$common) - count + seq_len(count), drop = FALSE]
    parts$error_factors <- record_factors(
      rule, own, list(raw$error_choice), sample_periods(panel, raw)
    )
  }
  parts
}
