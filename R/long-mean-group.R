# The family of mean-group fits.

#' Predict from the unit fits that gave the residuals, which are the uncorrected ones
#' @param ... The panel and regressors of `shock_prediction()`.
#' @noRd
predict_mean_group <- function(fit, ...) {
  if (!is.null(fit$units$uncorrected)) {
    fit$coefficients <- mean_over_units(fit, fit$units$uncorrected)
  }
  shock_prediction(fit, ..., fit$units$uncorrected %||% fit$units$coefficients)
}

#' What the Hausman test reads of a mean-group fit
#' @noRd
mean_group_average <- function(fit) {
  if (fit$trim > 0) {
    abort("unavailable", "The test needs a fit with `trim = 0`.")
  }
  own <- function() {
    if (is_debiased(fit)) {
      abort(
        "unavailable", "A fit with `debias = TRUE` has no pooled version of its own ",
        "with as little bias. Give a fit from ivpooled() as `pooled`."
      )
    }
    .Call(C_pool_units, ask_family(fit, "moments"))
  }
  list(units = fit$units$coefficients, pooled = own,
       influence = if (corrects_least_squares(fit$spec$options)) fit$influence,
       warn = function(pooled) warn_hausman_size(fit, pooled))
}

#' Warn if a comparison is one that rejects common slopes too often
#' @param pooled NULL, or a pooled fit.
#' @noRd
warn_hausman_size <- function(fit, pooled) {
  iv <- length(fit$units$first_stage) > 0L
  valid <- if (is.null(pooled) || isTRUE(pooled$spec$options[["jackknife"]])) {
    !is.null(fit$moments$first_half)
  } else {
    is_debiased(fit) && pooled$family == "pooled_iv"
  }
  if (!valid && (iv || has_dynamics(fit))) {
    warn(
      "size", "The two estimators have different small-sample biases here, so this ",
      "test rejects common slopes too often. The valid test is ",
      "hausman_test(ivmg(..., debias = TRUE), ivpooled(...))",
      if (!iv) ", or that of a fit with `jackknife = TRUE` on its own", "."
    )
  }
}

#' Plan a bootstrap in which the lags that the fit chose for itself stay as they are
#' @param plan A plan.
#' @noRd
resample_mean_group <- function(fit, plan) {
  chosen <- c(csa_lags = fit[["csa_lags"]], iv_lags = fit[["instruments"]]$lags)
  plan$spec$options[names(chosen)] <- as.list(chosen)
  plan$spec$given <- union(plan$spec$given, names(chosen))
  plan <- resample_units(fit, plan)
  if (stands_alone(fit)) {
    own <- fit$units$coefficients
    estimates <- t(own)[, match(plan$index$units, rownames(own)), drop = FALSE]
    plan$request <- list(entry = "unit_mean", shares_periods = FALSE, settings = list(
      estimates = estimates, weight = fit[["weighting"]]$by_unit
    ))
  }
  plan
}

#' Is a fit the plain mean of unit estimates that no other unit affects?
#' @noRd
stands_alone <- function(fit) {
  shared <- c("instruments", "csa_lags", "process", "absorbed")
  fit$family == "mean_group" && !any(shared %in% names(fit)) && fit$trim == 0 &&
    !is_debiased(fit) && fit$effect != "twoways" &&
    !identical(fit$spec$options[["halves"]], "calendar")
}

#' The median first-stage F of each instrumented regressor, or NULL
#' @noRd
first_stage_medians <- function(fit) {
  strength <- fit$units$first_stage
  if (length(strength) > 0L) apply(strength, 2L, stats::median, na.rm = TRUE)
}

#' The mean-group part of a summary
#' @noRd
mean_group_report <- function(fit) {
  weights <- fit$units$weights
  medians <- first_stage_medians(fit)
  conditional <- conditional_f(fit)
  weakness <- adjusted_weakness(fit)
  each <- function(f) paste("median", toString(sprintf("%.1f for %s", f, names(f))))
  list(
    details = c(
      long_details(fit),
      "First-stage F" = if (!is.null(medians)) each(medians),
      "Conditional F" = if (length(conditional) > 1L) each(conditional),
      Weakness = if (!is.null(weakness)) {
        sprintf("%.2f (weak above %.2f)", weakness, weakness_limit(fit))
      },
      Correction = if (is_debiased(fit)) {
        paste0("this package's own; see ?", fit$estimator)
      },
      Trimming = if (fit$trim > 0) {
        paste0(100 * fit$trim, "% of units at each end, for each coefficient")
      }
    ),
    errors = describe_spread(fit),
    tables = c(if (!is.null(weights)) {
      list("Use of each instrument set" = rbind(
        "Mean weight" = colMeans(weights),
        "Share of units using it" = colMeans(abs(weights) > 1e-8)
      ))
    }, weak_tables(fit)),
    diagnostics = c(correction_diagnostics(fit), dependence_diagnostics(fit)),
    strength = list(weakness = lag_weakness(fit), adjusted_weakness = weakness,
                    conditional_f = conditional)
  )
}

#' The distribution of each instrument set's weight over the units
#' @param fit A fit from `ma2slsmg()`.
#' @noRd
plot_weights <- function(fit, ...) {
  weights <- fit$units$weights
  boxes <- list(
    stats = apply(weights, 2L, stats::quantile, c(0.05, 0.25, 0.5, 0.75, 0.95)),
    n = rep(nrow(weights), ncol(weights)), names = sub("lags ", "", colnames(weights))
  )
  panels(1L, function(k, limits) {
    graphics::bxp(boxes, boxfill = ink(1L, 0.3), frame.plot = FALSE, ann = FALSE,
                  xlim = limits("x", c(0.5, ncol(weights) + 0.5)),
                  ylim = limits("y", range(boxes$stats, colMeans(weights))))
    graphics::points(colMeans(weights), pch = styled("pch", 18L), cex = 1.8,
                     col = ink(2L))
    list(main = "Averaging weights: mean, quartiles and 90% of units",
         xlab = "Instrument lags", ylab = "Weight")
  }, ...)
}

register(family_records, "mean_group", new_family(
  fail = fail_long, fields = mean_group_parts,
  report = mean_group_report, cautions = mean_group_cautions,
  resample = resample_mean_group,
  glance = function(fit) {
    medians <- first_stage_medians(fit)
    c(long_glance(fit), first.stage.f = if (!is.null(medians)) min(medians),
      weakness = lag_weakness(fit), test_columns(fit[["tests"]]$dynamics, "dynamics"),
      test_columns(fit[["tests"]]$feedback, "feedback"))
  },
  plots = function(fit) {
    c(list(weights = if (!is.null(fit$units$weights)) plot_weights,
           spread = plot_spread),
      long_plots(fit))
  },
  predict = predict_mean_group, averaged = mean_group_average,
  parts = function(fit) {
    c(by = "unit", fit$units[c("coefficients", "std_errors")],
      tied = corrects_least_squares(fit$spec$options))
  },
  moments = function(fit) {
    c(fit$moments, list(free = fit$residual_df, d = length(fit$coefficients),
                        survey = unit_survey(fit)))
  }
))
