# The one path from a panel to a long-panel fit.

#' Run the C core, again without any redundant regressor it finds
#' @param panel Environment from `model_panel()`.
#' @param settings List for the core.
#' @param iv NULL for least squares, else a list of `instruments` and `lags`.
#' @noRd
run_long_core <- function(panel, settings, iv) {
  external <- if (!is.null(iv$instruments)) {
    extra_columns(panel, iv$instruments, "instruments")
  }
  iv_lags <- if (!is.null(iv$lags)) check_count(iv$lags, name = "iv_lags")
  eta <- settings$eta
  raw <- without_redundant(panel, function() {
    d <- length(panel$regressors$name)
    plan <- if (!is.null(iv)) plan_instruments(panel, external, iv_lags)
    unit_columns <- if (is.null(settings$error_factors)) plan$distinct %||% d
    settings[c("d", "dynamic", "effect", "variables", "sets")] <- list(
      d, panel$dynamic, effect_code(panel$effect), length(plan$variables),
      (plan$lags %||% -1L) + 1L
    )
    settings$fewest_cells <- sum(panel$effect != "none", unit_columns, 1L)
    settings$eta <- if (!is.null(eta)) eta(panel$regressors, plan$columns)
    columns <- join_columns(panel$regressors, panel$response, plan$columns)
    raw <- .Call(C_fit_long, core_panel(panel, columns), settings)
    c(raw, list(
      plan = plan, needed = settings$fewest_cells,
      lost = max(columns$lag, raw$mean_lags, 0L)
    ))
  })
  if (!is.null(settings$mean_lags)) {
    means <- length(panel$regressors$name) + 1L - panel$dynamic
    raw$needed <- raw$needed + means * (raw$mean_lags + 1L)
  }
  if (isTRUE(settings$jackknife)) {
    raw$needed <- 2L * raw$needed
  }
  raw
}

#' Say which arguments would shorten the periods that a unit needs
#' @param raw List from `run_long_core()`.
#' @param settings List for the core.
#' @noRd
length_advice <- function(raw, settings) {
  lower <- c(
    if (isTRUE(raw$plan$lags > 0L)) paste0("`iv_lags` (", raw$plan$lags, ")"),
    if (raw$mean_lags > 0L) paste0("`csa_lags` (", raw$mean_lags, ")"),
    if (isTRUE(settings$factors$most > 0L)) "the number of factors",
    "the number of regressors"
  )
  paste0(
    " Lower ", listing(lower, "", last = "or"),
    if (isTRUE(settings$jackknife)) ", or turn `jackknife` off", "."
  )
}

#' Fit a long-panel estimator
#' @param panel Environment from `model_panel()`.
#' @param title String that names the estimator in output.
#' @param settings List for the core: see `read_model()` in src/bridge/long.c.
#' @param iv NULL for least squares, else a list of `instruments` and `lags`.
#' @noRd
fit_long <- function(panel, title, settings, iv = NULL) {
  raw <- run_long_core(panel, settings, iv)
  advice <- function() length_advice(raw, settings)
  if (length(raw$sample$unit) < 2L) {
    too_few_periods(panel, raw$sample, raw$needed, raw$lost, advice())
  }
  periods <- panel$index$calendar$labels[raw$sample$period]
  parts <- list(family = "long")
  if (!is.null(iv)) {
    parts$instruments <- record_instruments(
      panel, raw$plan, raw$redundant_instrument == 1L
    )
    parts$factors <- record_factors(
      settings$factors, raw$factors, raw$choices, periods
    )
  }
  parts <- c(parts, if (is.null(settings$error_factors)) {
    mean_group_parts(panel, raw, settings, advice)
  } else {
    pooled_parts(panel, raw)
  })
  if (!is.null(raw$error_choice)) {
    rule <- settings$error_factors %||%
      list(method = "er", most = settings$max_factors)
    count <- raw$error_choice$chosen
    own <- ncol(raw$common) - count + seq_len(count)
    parts$error_factors <- record_factors(
      rule, raw$common[, own, drop = FALSE], list(raw$error_choice), periods
    )
  }
  if (!is.null(settings$mean_lags)) {
    parts$csa_lags <- raw$mean_lags
  }
  parts$shocks <- shock_terms(raw)
  parts$residual_df <- c(raw$free)
  new_fit(panel, title, raw, parts)
}

#' The parts of a pooled IV fit
#' @param panel Environment from `model_panel()`.
#' @param raw List from `run_long_core()`.
#' @noRd
pooled_parts <- function(panel, raw) {
  names <- panel$regressors$name
  count <- sum(raw$redundant_instrument == 0L)
  units <- length(raw$sample$unit)
  if (!is.null(raw$unidentified)) {
    abort(
      "identification", "The instruments do not identify the coefficient of `",
      names[raw$unidentified], "`: ", count, " instruments on ",
      counted(units, "unit"), " give a weight matrix of rank ", raw$rank,
      ". Use more units, other instruments, or fewer factors or regressors."
    )
  }
  if (raw$rank < count) {
    warn_weight(panel, count, raw$rank, units, "Lower `iv_lags`")
  }
  if (raw$reproduced == 1L) {
    warn_least_squares(panel)
  }
  list(
    sample = record_sample(panel, raw$sample),
    first_coefficients = stats::setNames(raw$first_coefficients, names),
    influence = raw$influence, weight_rank = raw$rank,
    j_test = chi_squared_test(
      "Hansen's J test of the overidentifying restrictions", "J",
      raw$objective, raw$rank - length(names), code_text(panel$formula)
    )
  )
}
