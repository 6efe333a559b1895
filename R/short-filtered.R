# From a panel to a BMM or DFIV fit, and their family.

#' Describe BMM or DFIV; see `new_estimator()`
#' @param title String.
#' @param filter Logical: DFIV, whose equations start at the second difference.
#' @noRd
filtered_estimator <- function(title, filter) {
  new_estimator(
    short = TRUE,
    prepare = function(panel) {
      check_order(panel, feedback = filter)
      panel
    },
    request = function(panel) {
      new_request(
        panel, "moments", title, run_columns(panel),
        list(filter = filter, effect = panel$effect, order = 1L, all_runs = FALSE,
             fewest_periods = 3L, exogenous = lead_flags(panel, !filter)),
        entry = "filtered", skips_first = filter,
        clustered = length(panel$regressors$name), idle = "alone in their run of periods"
      )
    }
  )
}

#' The fields of a BMM or DFIV fit
#' @noRd
filtered_parts <- function(panel, request, raw) {
  parts <- run_parts(panel, raw)
  if (!request$settings$filter) {
    parts$real_root <- raw$real_root == 1L
    parts$tests <- list(ar2 = second_order_test(panel, raw, 4L),
                        exogeneity = lead_test(panel, raw))
  }
  if (anyNA(raw$vcov)) {
    warn(
      "root", "The moment equation has no real root, as often happens ",
      "with persistent series. The estimate is where it comes closest to zero, ",
      "and has no standard errors. Try tml()."
    )
  }
  parts
}

register(family_records, "moments", new_family(
  fields = filtered_parts,
  fail = function(panel, request, raw) {
    if (raw$status == "few_units") too_short_runs(panel, request, raw)
    if (raw$status == "idle") refuse_lone_runs()
    unidentified_slope(panel, panel$regressors$name[raw$unidentified])
  },
  glance = tests_glance,
  report = function(fit) {
    list(details = c(Effects = describe_effects(fit)), diagnostics = run_diagnostics(fit))
  },
  cautions = function(fit) {
    c(weak_lag_caution(fit$vcov[1L], "Try tml(), or use more periods."),
      serial_caution(fit, "Try one more lag, with tml(lags = 2)."),
      feedback_caution(fit, "Use dfiv(), or tml() with `predetermined`."))
  }
))
