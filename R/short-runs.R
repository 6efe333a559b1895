# What the short-panel estimators on runs of periods share: see src/short/runs.h.

#' Check that a panel's model has the response's first lags, and no other feedback
#' @param feedback Logical: other terms may be built from the response.
#' @param deeper Logical: the order may exceed 1.
#' @return The order, as an integer.
#' @noRd
check_order <- function(panel, feedback = FALSE, deeper = FALSE) {
  regressors <- panel$regressors
  own <- seq_along(regressors$name) <= panel$dynamic
  order <- if (deeper) max(regressors$lag[own], 1L) else 1L
  if (!identical(column_keys(regressors)[own],
                 column_keys(lag_columns(panel$response, seq_len(order))))) {
    abort(
      "argument", panel$spec$estimator, "() needs ", if (deeper) {
        "the response's first lags, with none skipped (as `lags = 2` gives them)"
      } else {
        "exactly one lag of the response (`lags = 1`)"
      }, ". For other lags use ", if (!deeper) "tml() or ", "panel_gmm(), and for none ",
      "panel_ls()."
    )
  }
  if (!feedback) {
    require_known_feedback(panel)
  }
  if (!feedback && any(regressors$feedback[!own])) {
    abort(
      "formula", panel$spec$estimator, "() needs strictly exogenous regressors, but ",
      listing(regressors$name[regressors$feedback & !own]), " depends on the ",
      "response. Use dfiv() or panel_gmm()."
    )
  }
  order
}

#' The columns as the C core reads them: the variables, then their lags
#' @noRd
run_columns <- function(panel) {
  variables <- join_columns(panel$response, other_regressors(panel))
  columns <- join_columns(variables, variables)
  columns$lag <- c(variables$lag, variables$lag + 1L)
  columns
}

#' Stop because fewer than two units have a run that is long enough
#' @param advice NULL or a string.
#' @noRd
too_short_runs <- function(panel, request, raw, advice = NULL) {
  too_few_periods(panel, raw$sample, request$settings$fewest_periods,
                  max(other_regressors(panel)$lag, 0L) + 1L, advice)
}

#' Stop because a slope is not identified
#' @param name String: the regressor.
#' @noRd
unidentified_slope <- function(panel, name) {
  abort(
    "collinear", "`", name, "` is collinear with the effects or the other ",
    "regressors, so its slope is not identified. Each variable must change ",
    "over time within units", if (panel$effect == "twoways") {
      ", and not alike in all of them"
    }, ".", if (length(panel$codings) > 0L && panel$effect != "twoways") {
      " For period dummies use `effect = \"twoways\"`."
    }
  )
}

#' The fields of a fit that come from the `equations` in levels
#' @noRd
run_parts <- function(panel, raw) {
  equations <- raw$equations
  joined <- function(name) {
    parts <- lapply(equations, `[[`, name)
    if (length(parts) == 1L) parts[[1L]] else do.call(cbind, parts)
  }
  shocks <- lapply(equations, shock_terms)
  warn_other_runs(raw, !is.null(panel$spec$options[["runs"]]))
  list(
    sample = record_sample(panel, raw$sample), residuals = joined("residuals"),
    fitted.values = joined("fitted"), residual_df = c(equations[[1L]]$free),
    shocks = if (length(shocks) == 1L) shocks[[1L]] else list(equations = shocks)
  )
}

#' Warn if keeping each unit's longest run loses over a tenth of the usable rows
#' @param optional Logical: the estimator has `runs`. Rows count if "all" would use them.
#' @noRd
warn_other_runs <- function(raw, optional) {
  used <- raw$sample$rows[["used"]]
  usable <- if (optional) raw[["all_cells"]] %||% used else
    used + raw$sample$rows[["other_run"]]
  if (usable - used > 0.1 * usable) {
    warn(
      "runs", "Each unit keeps only its longest run of periods, which leaves out ",
      big(usable - used), " of ", counted(usable, "usable row"),
      ". That costs precision. ",
      if (optional) "Use `runs = \"all\"`." else
        "tml(runs = \"all\") and panel_gmm() use every run."
    )
  }
}

#' The test of second-order serial correlation in the differenced errors
#' @param raw List from the C core, with the statistic `serial` and the `runs`.
#' @param needed Integer: the differences that the longest run must have.
#' @return An `htest`, or a string that says why there is none.
#' @noRd
second_order_test <- function(panel, raw, needed) {
  if (raw$runs$longest < needed) {
    return(paste0(
      "The panel is too short: the test needs ", needed + 1L, " periods in a row, and ",
      "the most is ", raw$runs$longest + 1L, "."
    ))
  }
  if (!is.finite(raw$serial)) {
    return("The test's variance is singular, or the estimates have none.")
  }
  method <- "Test of second-order serial correlation in the differenced errors"
  data <- code_text(panel$spec$formula)
  responses <- length(panel$response$name)
  if (responses > 1L) {
    return(chi_squared_test(method, "chi-squared", raw$serial, responses^2, data))
  }
  new_test(method, c(z = raw$serial), 2 * stats::pnorm(-abs(raw$serial)), data)
}

#' The lines of a summary on those of the tests that a fit has
#' @noRd
run_diagnostics <- function(fit) {
  lines <- list(
    ar2 = c("AR(2) in differences", "serial"),
    variance = c("Changing variances", "variance"),
    exogeneity = c("Strict exogeneity", "exogeneity"),
    loadings = c("Loadings", "loadings")
  )
  lines <- lines[names(lines) %in% names(fit[["tests"]])]
  stats::setNames(Map(diagnostic, fit[["tests"]][names(lines)], lapply(lines, `[`, 2L)),
                  vapply(lines, `[`, "", 1L))
}

#' A caution if the differenced errors are correlated two periods apart, or NULL
#' @param advice String.
#' @noRd
serial_caution <- function(fit, advice) {
  if (rejects(fit[["tests"]]$ar2)) {
    paste("The errors are serially correlated, which biases the estimates.", advice)
  }
}

#' The lag matrices `phi` of a system, side by side, and its `roots`
#' @noRd
system_parts <- function(panel, raw) {
  responses <- panel$response$name
  p <- length(responses)
  own <- pick_columns(panel$regressors, seq_len(panel$dynamic))
  order <- max(1L, own$lag)
  phi <- matrix(0, p, p * order, dimnames = list(
    responses, if (order == 1L) responses else response_lags(panel, seq_len(order))$name
  ))
  phi[, match(own$root, responses) + p * (own$lag - 1L)] <-
    t(matrix(raw$coefficients, ncol = p)[seq_len(panel$dynamic), , drop = FALSE])
  list(phi = phi, roots = companion_roots(phi))
}

#' Stop because period effects leave nothing of any unit
#' @noRd
refuse_lone_runs <- function() {
  abort("sample", "Period effects are removed among the units that have the same run of ",
        "periods, but no two have. Use tml() or panel_gmm().")
}

#' Which regressors does the core's test of strict exogeneity cover?
#' @param taken Logical vector: those that the estimator takes as exogenous.
#' @noRd
lead_flags <- function(panel, taken = TRUE) {
  columns <- panel$regressors
  taken & columns$feedback %in% FALSE & columns$lag == 0L & !is_intercept(columns)
}

#' That test, or a string if there is none; see src/inference/leads.h
#' @noRd
lead_test <- function(panel, raw) {
  if (raw$leads[2L] == 0) {
    return("It needs a regressor that is taken as exogenous, and 4 periods in a row.")
  }
  chi_squared_test("Test of strict exogeneity", "chi-squared", raw$leads[1L],
                   raw$leads[2L],
                   code_text(panel$spec$formula))
}

#' A caution if the regressors react to past errors, or NULL. Its level is 1%
#' @param advice String.
#' @noRd
feedback_caution <- function(fit, advice) {
  if (rejects(fit[["tests"]]$exogeneity, 0.01)) {
    paste("The regressors' next changes go with today's errors, so they are not strictly",
          "exogenous.", advice)
  }
}

#' The columns of `glance()` for a fit's tests
#' @param tests Named list.
#' @noRd
tests_glance <- function(fit, tests = fit[["tests"]]) {
  unlist(unname(Map(test_columns, tests, names(tests))), FALSE)
}
