# A fit's model on its own data once more, for the analyses that need the rows.

#' The plan of refits to a fit's own data; stops at any others
#' @noRd
own_plan <- function(fit, data, env) {
  data <- check_data(if (!missing(data)) data)
  panel <- reopen_panel(fit, data, env, "data", TRUE, TRUE)
  check_same_values(fit, panel)
  refit_plan(fit, panel)
}

#' Run a plan quietly on all its rows
#' @param plan List from `refit_plan()`.
#' @param driver,... As for `refit()`.
#' @noRd
run_plan <- function(plan, driver = fit_spec, ...) {
  suppressMessages(suppressWarnings(
    driver(plan$spec, as_table(plan$columns, plan$index$rows), ...), "hetpanel_warning"
  ), "hetpanel_message")
}

#' A specification for lsmg() in place of one for panel_ls()
#' @noRd
as_long_spec <- function(spec) {
  if (spec$estimator != "panel_ls" || spec$options$effect == "none") {
    return(spec)
  }
  own <- spec$options[names(spec$options) %in% names(formals(lsmg))]
  spec$estimator <- "lsmg"
  spec$options <- c(own, list(jackknife = FALSE, trim = 0, halves = "unit", pooled = TRUE,
                              augment = FALSE, swamy = FALSE, debias = FALSE))
  spec
}

#' The run of a long-panel fit in levels, with its common `series` by period of the index
#' @param what String: the analysis, to start a sentence.
#' @noRd
rerun_long <- function(fit, data, env, what) {
  fit <- without_stage(fit)
  if (!as_long_spec(fit$spec)$estimator %in% c("lsmg", "ccemg", "ivmg", "ma2slsmg",
                                               "ivpooled") ||
        is_spatial(fit)) {
    abort("unavailable", what, " needs each unit's own regression in levels, from ",
          "lsmg(), ",
          "ccemg(), ivmg(), ma2slsmg(), ivpooled() or panel_ls() with unit effects, ",
          "and no ",
          "neighbours.", if (fit$estimator == "panel_ecm") {
            " The same model in levels is y ~ lag(x, 0:1)."
          })
  }
  plan <- own_plan(fit, data, env)
  if (keeps_rows(fit$spec)) {
    check_same_rows(fit, plan$index)
  }
  plan$spec <- as_long_spec(plan$spec)
  run <- run_plan(plan, solve_spec, "estimates")
  own <- seq_along(fit$model$regressors)
  if (differs(draw_values(run$request, run$raw)[own], fit$coefficients[own])) {
    abort("data", "`data` must be the fit's data, but they give other estimates.")
  }
  common <- fit$shocks[["common"]] %||% matrix(0, length(fit$sample$period), 0L)
  run$series <- matrix(0, length(fit$index$tick), ncol(common))
  run$series[fit$sample$period, ] <- common
  run
}
