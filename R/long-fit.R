# What the long-panel estimators share on the way from a panel to a fit.

#' Run the C core until the regressors are settled; stops if too few units are long enough
#' @param settings List for the core: see `read_model()` in src/bridge/long.c.
#' @param iv NULL for least squares, else a list with the instruments' `lags`.
#' @param entry Function of the core's panel, the settings and the panel, which calls it.
#' @param by_unit Logical: each unit must be long enough for a regression of its own.
#' @param response Set of one column.
#' @return The core's list, with the `panel`, the instruments' `plan`, and the periods
#'   that a unit `needed` and that lags took (`lost`).
#' @noRd
run_long_core <- function(panel, settings, iv, entry, by_unit,
                          response = panel$response) {
  iv_lags <- if (!is.null(iv$lags)) check_count(iv$lags, name = "iv_lags")
  eta <- settings$eta
  settings$trend <- check_trend(panel$spec$options$trend, panel$effect)
  settings$debias <- settings$debias %||% FALSE
  raw <- settle(panel, function(panel) {
    d <- length(panel$regressors$name)
    plan <- if (!is.null(iv)) plan_instruments(panel, iv_lags)
    means <- if (settings$common$source == "means") settings$common$columns(panel)
    settings[c("d", "means", "effect", "variables", "sets")] <- list(
      d, length(means$name), core_effect(panel), length(plan$variables),
      (plan$lags %||% -1L) + 1L
    )
    settings$fewest_cells <- sum(
      panel$effect != "none", settings$trend, if (by_unit) plan$distinct %||% d, 1L
    )
    settings$eta <- if (!is.null(eta)) eta(panel$regressors, plan$columns)
    settings$response_lag <- if (settings$debias) mirror_lags(panel, plan$columns)
    columns <- join_columns(panel$regressors, response, plan$columns, means)
    raw <- entry(core_panel(panel, columns), settings, panel)
    c(raw, list(
      plan = plan,
      needed = settings$fewest_cells + settings$means * (raw$mean_lags + 1L),
      lost = max(columns$lag + is_differenced(columns), raw$mean_lags, 0L)
    ))
  })
  raw$panel$instruments <- raw$plan$external
  if (!is.null(raw$unreached)) {
    abort(
      "periods", "`augment` links each period to the one before, but no unit has both ",
      raw$panel$index$calendar$labels[raw$unreached], " and the period before it. Use ",
      "`subset` to keep the periods on one side of the gap."
    )
  }
  if (is_jackknife(settings)) {
    raw$needed <- 2L * raw$needed
  }
  if (length(raw$sample$unit) < 2L) {
    too_few_periods(raw$panel, raw$sample, raw$needed, raw$lost,
                    length_advice(raw, settings))
  }
  raw
}

#' Does a model or a test have unit trends? Stops if it cannot
#' @param trend The argument.
#' @param effect String.
#' @noRd
check_trend <- function(trend, effect) {
  trend <- check_flag(trend, "trend")
  if (trend && effect == "none") {
    abort(
      "argument", "`trend = TRUE` needs unit intercepts, or the results would depend on ",
      "where time starts. Use `effect = \"individual\"` or \"twoways\"."
    )
  }
  trend
}

#' Do the core's settings ask for the half-panel jackknife?
#' @noRd
is_jackknife <- function(settings) {
  (settings$halves %||% "none") != "none"
}

#' Say which arguments would shorten the periods that a unit needs
#' @noRd
length_advice <- function(raw, settings) {
  lower <- c(
    if (isTRUE(raw$plan$lags > 0L)) paste0("`iv_lags` (", raw$plan$lags, ")"),
    if (raw$mean_lags > 0L) paste0("`csa_lags` (", raw$mean_lags, ")"),
    if (isTRUE(settings$common$most > 0L)) "the number of factors",
    "the number of regressors"
  )
  paste0(
    " Lower ", listing(lower, "", last = "or"),
    if (is_jackknife(settings)) ", or turn `jackknife` off",
    if (raw$panel$spec$options$trend) ", or leave out `trend`", "."
  )
}

#' Fit with a default number of lags, or with the most that the panel's length allows
#' @param fit Function of the number of lags.
#' @param default Integer: what `fit` is given first.
#' @param most,fewest Integers: the range to try then.
#' @param name String: the argument that sets the lags.
#' @return A fit. If none is possible, the default's error is raised.
#' @noRd
with_fewer_lags <- function(fit, default, most, fewest, name) {
  tryCatch(fit(default), hetpanel_error_periods = function(problem) {
    for (lags in if (most >= fewest) most:fewest) {
      found <- tryCatch(fit(lags), hetpanel_error = function(e) NULL)
      if (is.null(found)) next
      warn(
        "lags", "The panel is too short for the default `", name, "`, so ", lags,
        " is used. Give `", name, "` to choose it yourself."
      )
      return(found)
    }
    stop(problem)
  })
}

#' The instruments and their factors, as the fields of an IV fit; else an empty list
#' @noRd
long_parts <- function(raw, settings) {
  if (is.null(raw$plan)) {
    return(list())
  }
  parts <- list(
    instruments = record_instruments(raw$panel, raw$plan, raw$redundant_instrument == 1L),
    factors = record_factors(settings$common, raw$factors, raw$choices,
                             sample_periods(raw))
  )
  if (parts$factors$count > 0L && any(raw$common_variable == 1L)) {
    warn(
      "common", listing(raw$plan$variables[raw$common_variable == 1L]), " moves alike ",
      "in all units, so it is itself a factor and is purged from the instruments. Its ",
      "slope is not identified, and the others may be biased. Leave it out, as the ",
      "factors stand in for it."
    )
  }
  parts
}

#' What was removed from the residuals, as the fields of a fit
#' @param rule List from `factor_rule()`: how factors in the errors were found.
#' @noRd
removed_parts <- function(raw, rule = NULL) {
  parts <- list(shocks = shock_terms(raw), residual_df = c(raw$free))
  if (!is.null(raw$error_choice)) {
    count <- raw$error_choice$chosen
    own <- raw$common[, ncol(raw$common) - count + seq_len(count), drop = FALSE]
    parts$error_factors <- record_factors(
      rule, own, list(raw$error_choice), sample_periods(raw)
    )
  }
  parts
}

#' The labels of the sample's periods
#' @noRd
sample_periods <- function(raw) {
  raw$panel$index$calendar$labels[raw$sample$period]
}
