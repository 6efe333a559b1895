# From a panel to a BMM or DFIV fit, and their family.

#' Fit BMM or DFIV
#' @param title String that names the estimator in output.
#' @param filter Logical: DFIV.
#' @noRd
fit_moments <- function(panel, title, filter) {
  check_order(panel, feedback = filter)
  # DFIV's equations start at the second difference.
  reads <- function(used) used & (!filter | lag_values(panel$index, used, 1L) %in% TRUE)
  raw <- settle(panel, function(panel) {
    run_core("moments", series_panel(panel), list(
      filter = filter, effect = panel$effect, order = 1L, all_runs = FALSE,
      fewest_periods = 3L
    ))
  }, reads)
  panel <- raw$panel
  check_series_length(panel, raw$sample, 3L)
  if (raw$collinear > 0L) {
    unidentified_slope(panel, panel$regressors$name[raw$collinear])
  }
  parts <- series_parts(panel, raw)
  if (!filter) {
    parts$real_root <- raw$real_root == 1L
    parts$tests <- list(ar2 = serial_test(panel, raw, 4L))
  }
  if (is.null(raw$vcov)) {
    raw$vcov <- outer(raw$coefficients, raw$coefficients) * NA
    warn(
      "root", "The moment equation has no real root, as often happens ",
      "with persistent series. The estimate is where it comes closest to zero, ",
      "and has no standard errors. Try tml()."
    )
  }
  check_cluster_count(panel, length(raw$sample$unit))
  new_fit(panel, "moments", title, raw, parts)
}

#' The methods of BMM and DFIV fits
#' @noRd
moments_family <- function() {
  new_family(
    glance = function(fit) test_columns(fit[["tests"]]$ar2, "ar2"),
    report = function(fit) {
      serial <- serial_report(fit, "Try one more lag, with tml(lags = 2).")
      list(
        details = c(Effects = effect_names[[fit$effect]]),
        errors = "Standard errors are clustered by unit.",
        diagnostics = serial$diagnostics,
        cautions = c(weak_lag_caution(fit$vcov[1L], "Try tml(), or use more periods."),
                     serial$caution)
      )
    }
  )
}
