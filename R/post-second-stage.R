#' Slopes of time-invariant regressors
#'
#' Unit effects absorb whatever does not change within a unit, such as a worker's
#' schooling or a firm's sector. `second_stage()` recovers the slopes of such regressors
#' from a short-panel fit, by the method of Kripfganz and Schwarz (2019).
#'
#' @details
#' The response less the fit's part, \eqn{y_{it} - \theta' w_{it}}{y_it - theta'w_it}, is
#' regressed on the time-invariant regressors and a constant by two-stage least squares.
#' Period dummies replace the constant if the fit has period effects. It uses every
#' selected row that has all the variables. The standard errors allow for the estimation
#' of the first stage, and follow the fit's weights and clusters.
#'
#' **The instruments must be uncorrelated with the unit effect.** By default they are the
#' regressors themselves, so the slopes are then no more causal than those of a
#' cross-section. No test can check that without further instruments, which may vary over
#' time. The first stage's slopes do not depend on it. [hetpanel-size] has the simulated
#' coverage.
#'
#' @param fit A fit with one response, from [tml()], [qml()], [bmm()], [dfiv()],
#'   [anderson_hsiao()] or difference GMM.
#' @param data The fit's data, with the further variables.
#' @param invariant One-sided formula of regressors that do not vary within units.
#' @param instruments One-sided formula with all the instruments.
#' @return The fit, with the new slopes after its own and their joint covariance.
#'   Summaries, tables, [long_run()] and [bootstrap()] cover both stages. Residuals and
#'   predictions stay those of the first, whose unit effects include the new terms.
#' @references
#' Kripfganz, S. and Schwarz, C. (2019). Estimation of linear dynamic panel data models
#' with time-invariant regressors. *Journal of Applied Econometrics* 34, 526-546.
#' @concept time-invariant regressors
#' @concept Hausman-Taylor
#' @examples
#' recent <- subset(penn, year >= 2012)
#' recent$schooled <- ave(recent$human_capital, recent$country) > 2.8
#' fit <- tml(investment ~ 1, recent, country, year, effect = "twoways")
#' summary(second_stage(fit, recent, ~schooled))
#' @export
second_stage <- function(fit, data, invariant, instruments = invariant) {
  fit <- without_stage(check_fit(fit))
  differenced <- fit$family %in% c("likelihood", "predetermined", "moments") ||
    fit$family == "gmm" && !fit$instruments$system
  if (!differenced || length(fit$model$responses) > 1L || !is.null(fit[["absorbed"]])) {
    abort("unavailable", "A second stage follows one equation from tml(), qml(), bmm(), ",
          "dfiv(), anderson_hsiao() or difference GMM, without `absorb`. System GMM and ",
          "mean_cluster() take time-invariant regressors in their formula.")
  }
  env <- parent.frame()
  plan <- own_plan(fit, data, env)
  formulas <- list(
    invariant = check_formula(if (!missing(invariant)) invariant, 1L, "invariant", env),
    invariant_instruments = check_formula(instruments, 1L, "instruments", env)
  )
  spec <- replace(plan$spec, "subset", list(fit$spec$subset))
  for (name in names(formulas)) {
    spec <- add_option_formula(spec, name, "closed", formulas[[name]], data, character())
  }
  plan$columns[spec$columns] <- lapply(spec$columns, data_column, data = data)
  plan$spec <- replace(spec, "subset", list(plan$spec$subset))
  run <- run_plan(plan, solve_spec, "inference")
  if (differs(run$raw$coefficients, fit$coefficients)) {
    abort("data", "`data` must be the fit's data, but they give other estimates.")
  }
  fit$spec <- stored_spec(spec)
  append_stage(fit, run$raw$stage)
}
