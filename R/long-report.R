#' The long-panel part of a summary
#' @param fit A long-panel fit.
#' @noRd
long_report <- function(fit) {
  units <- fit[["units"]]
  strength <- units$first_stage
  medians <- if (length(strength) > 0L) {
    apply(strength, 2L, stats::median, na.rm = TRUE)
  }
  list(
    details = long_details(fit, medians),
    errors = if (is.null(units)) {
      "Standard errors are clustered by unit."
    } else {
      paste0(
        "Standard errors come from the spread of the unit estimates; ",
        big(fit$df.residual), " df."
      )
    },
    tables = if (!is.null(units$weights)) {
      list("Use of each instrument set" = rbind(
        "Mean weight" = colMeans(units$weights),
        "Share of units using it" = colMeans(abs(units$weights) > 1e-8)
      ))
    },
    diagnostics = c(
      if (!is.null(fit$j_test)) list("Overidentification" = fit$j_test),
      dependence_diagnostics(fit)
    ),
    cautions = c(
      weak_caution(medians), outlier_caution(fit), refine_caution(fit)
    )
  )
}

#' The lines about a long-panel model
#' @param fit A long-panel fit.
#' @param medians NULL, or the named median first-stage F statistics.
#' @noRd
long_details <- function(fit, medians) {
  c(
    Effects = effect_names[[fit$effect]],
    "Period means" = if (!is.null(fit$csa_lags)) {
      paste0(
        "of the response and regressors",
        if (fit$csa_lags > 0L) paste(", at lags 0 to", fit$csa_lags)
      )
    },
    Instruments = if (!is.null(fit[["instruments"]])) {
      describe_instruments(fit$instruments)
    },
    Factors = if (!is.null(fit[["factors"]])) describe_factors(fit$factors),
    "Error factors" = if (!is.null(fit$error_factors)) {
      describe_factors(fit$error_factors)
    },
    "First-stage F" = if (!is.null(medians)) {
      paste("median", toString(sprintf("%.1f for %s", medians, names(medians))))
    },
    Trimming = if (isTRUE(fit$trim > 0)) {
      paste0(100 * fit$trim, "% of units at each end, for each coefficient")
    }
  )
}

#' The CD tests that suit a fit, unless they would take long
#' @param fit A fit.
#' @noRd
dependence_diagnostics <- function(fit) {
  run <- function(type) {
    test_or_reason(fit_dependence(fit, type, TRUE, most_work = 5e9))
  }
  c(
    list("Cross-section dependence" = run("pesaran")),
    if (removed_shocks(fit)) {
      list("Corrected for removed shocks" = run("weighted"))
    }
  )
}

#' A caution about weak instruments, or NULL
#' @param medians NULL, or the named median first-stage F statistics.
#' @noRd
weak_caution <- function(medians) {
  weak <- names(which(medians < 10))
  if (length(weak) > 0L) {
    paste0(
      "The instruments are weak for ", listing(weak), " in most units (median ",
      "F below 10), which pulls the estimates towards least squares."
    )
  }
}

#' A caution if one unit supplies most of a coefficient's variance, or NULL
#' @param fit A long-panel fit.
#' @noRd
outlier_caution <- function(fit) {
  theta <- fit[["units"]]$coefficients
  if (is.null(theta) || nrow(theta) < 20L || fit$trim > 0) {
    return(NULL)
  }
  squares <- sweep(theta, 2L, fit$coefficients)^2
  shares <- apply(squares, 2L, max) / colSums(squares)
  k <- which.max(shares)
  if (isTRUE(shares[k] > 0.5)) {
    unit <- which.max(squares[, k])
    sprintf(
      paste(
        "Unit %s, with an estimate of %.3g, accounts for %.0f%% of the",
        "variance of `%s`. Check its data, or compare with `trim = 0.05`."
      ),
      rownames(theta)[unit], theta[unit, k], 100 * shares[k], colnames(theta)[k]
    )
  }
}

#' Advice to refine an IV fit whose residuals share a factor, or NULL
#' @param fit A long-panel fit.
#' @noRd
refine_caution <- function(fit) {
  if (is.null(fit[["instruments"]]) || !identical(fit$refine, 0L)) {
    return(NULL)
  }
  left <- tryCatch(
    .Call(C_residual_factors, residual_panel(fit), 4L),
    hetpanel_error = function(e) 0L
  )
  if (left > 0L) {
    paste0(
      "The residuals still share ", counted(left, "factor"), " (by eigenvalue ",
      "ratio), which can bias the estimates and their tests. Try `refine = 2`."
    )
  }
}
