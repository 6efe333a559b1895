# The one path from a panel to a BMM or DFIV fit.

#' Fit BMM or DFIV
#' @param panel Environment from `model_panel()`.
#' @param title String that names the estimator in output.
#' @param filter Logical: DFIV.
#' @noRd
fit_moments <- function(panel, title, filter) {
  check_first_order(panel, feedback = filter)
  raw <- .Call(C_fit_moments, series_panel(panel), list(
    filter = filter, effect = effect_code(panel$effect), fewest_periods = 3L
  ))
  check_series_length(panel, raw$sample, 3L)
  if (raw$collinear > 0L) {
    unidentified_slope(panel, panel$regressors$name[raw$collinear])
  }
  parts <- c(list(family = "pooled"), series_parts(panel, raw))
  if (!filter) {
    parts$real_root <- raw$real_root == 1L
  }
  if (is.null(raw$vcov)) {
    raw$vcov <- outer(raw$coefficients, raw$coefficients) * NA
    caution(
      panel, "root", "The moment equation has no real root, as often happens ",
      "with persistent series. The estimate is where it comes closest to zero, ",
      "and has no standard errors. Try tml()."
    )
  }
  check_cluster_count(panel, length(raw$sample$unit))
  new_fit(panel, title, raw, parts)
}

#' Warn if there are too few units for a variance clustered by unit
#' @param panel Environment from `model_panel()`.
#' @param units Integer.
#' @noRd
check_cluster_count <- function(panel, units) {
  d <- length(panel$regressors$name)
  if (units <= d) {
    caution(
      panel, "variance", "With ", counted(units, "unit"), " and ",
      counted(d, "coefficient"), ", the clustered covariance is singular and ",
      "the standard errors are unreliable."
    )
  }
}

#' The part of a summary for BMM, DFIV and least squares
#' @param fit A fit.
#' @noRd
pooled_report <- function(fit) {
  least_squares <- fit$estimator == "panel_ls"
  list(
    details = c(Effects = effect_names[[fit$effect]]),
    errors = "Standard errors are clustered by unit.",
    cautions = if (least_squares && any(fit$model$dynamic)) {
      if (fit$effect == "none") {
        "Pooled least squares overstates persistence if there are unit effects."
      } else {
        paste(
          "With a lagged response the within estimator understates persistence,",
          "by an amount of order 1/T."
        )
      }
    }
  )
}
