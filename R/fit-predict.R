#' Predictions, forecasts and targets
#'
#' By default, one-step predictions from each row's regressors and observed lags, with the
#' unit's own coefficients, intercept, trend and response to the common shocks. On the
#' rows that were fitted they equal [fitted()]. After `debias = TRUE` they use the units'
#' uncorrected slopes, which fit each unit best.
#'
#' Lags are rebuilt from the id and time columns of `newdata`, on the fit's
#' calendar, so `newdata` must include the earlier rows that they need. A row
#' without that history gets `NA`.
#'
#' Each variable must be a column of `newdata`: one outside it, such as `d$x`, would
#' not follow its rows and is refused. Constants and functions are those of the fit. So
#' is whatever a term takes from the whole sample, as in `scale(x)`, `poly(x, 2)` or
#' `I(x - mean(x))`. Any other term that reads several rows, such as `rank(x)`, is
#' computed again, with a warning unless `newdata` has the fit's own rows.
#'
#' A unit that was not fitted gets the mean coefficients, intercept, trend and
#' loadings. In a period outside the fit's sample the common shocks (factors,
#' cross-section means, period effects) are unknown and are set to their sample
#' mean. Both cases give a warning.
#'
#' @section Forecasts:
#' With `horizon`, the response is forecast for that many periods after the fit's last.
#' `newdata` holds each unit's history, and rows for those periods with the regressors'
#' values, which are taken as known.
#'
#' The rule is our own. It uses the mean slopes, since the units' own are too noisy. What
#' they leave of the response holds all effects and common shocks. Its level is tracked by
#' exponential smoothing, with one weight for all units that minimises their past errors,
#' and is then held fixed while the model is iterated.
#'
#' The interval rests on the errors that this rule would have made in the unit's past, at
#' the same horizon. Where there are too few of those, as in a short panel, it rests on
#' all units' one-step errors, and is right on average over the units. [hetpanel-size] has
#' the simulated coverage. Spatial fits are refused.
#'
#' @section Targets:
#' `type = "target"` gives the level to which a partial-adjustment model pulls the
#' response: the regressors' part, the period effect and the unit's mean residual, over
#' one less the lag coefficients; see [adjustment()]. A period without an estimated effect
#' gets `NA`. The target holds the unit's own shocks, so do not estimate the speed again
#' from it.
#'
#' @param object A fit.
#' @param newdata Data frame with the id, time and model columns. If it is
#'   omitted, the fitted values are returned.
#' @param horizon `NULL`, or the whole number of periods to forecast.
#' @param level Number: the confidence level of a forecast's interval.
#' @param type String: what is predicted.
#' @param ... Must be empty.
#' @return A numeric vector with one value for each row of `newdata`; for a
#'   panel VAR, a matrix with one column for each response.
#'
#'   With `horizon`, a data frame by period and then unit, with the columns `id`, `time`,
#'   `fit`, `lwr` and `upr`, and `response` for a VAR. [plot()] draws it.
#' @concept forecast
#' @examples
#' fit <- lsmg(consumption ~ income, penn_growth, country, year,
#'             subset = year < 2019)
#' recent <- subset(penn_growth, year >= 2018 & country %in% c("FRA", "JPN"))
#' cbind(recent[1:3], predicted = predict(fit, recent))
#'
#' ahead <- predict(update(fit, subset = year < 2015), penn_growth, horizon = 5)
#' plot(ahead, units = c("FRA", "JPN"))
#' @export
predict.hetpanel <- function(object, newdata = NULL, ..., horizon = NULL, level = 0.95,
                             type = c("response", "target")) {
  fit <- check_fit(object, "object")
  check_dots(...)
  target <- check_choice(type) == "target"
  ahead <- !is.null(horizon)
  if (ahead && target || !ahead && !missing(level)) {
    abort("argument", "`level` needs a `horizon`, and a target has neither.")
  }
  if (is.null(newdata) && !ahead && !target) {
    return(stats::fitted(fit))
  }
  panel <- reopen_panel(fit, check_data(newdata, "newdata"), parent.frame(), "newdata",
                        ahead || target,
                        ahead && identical(fit[["stage"]]$kind, "common"))
  if (ahead) {
    return(forecast_rows(fit, panel, check_count(horizon, 1, 1000), level))
  }
  values <- if (target) target_rows(fit, panel) else predict_rows(fit, panel)
  name_rows(fit, values, .row_names_info(newdata, 0L))
}

#' The predictions for a panel's rows, without names
#' @param panel A panel from `reopen_panel()`.
#' @return A vector, or a matrix with a column for each response.
#' @noRd
predict_rows <- function(fit, panel) {
  regressors <- regressor_columns(fit, panel)
  differenced <- ask_family(fit, "differenced")
  absorbs <- !is.null(fit[["absorbed"]])
  # The regressors are formed here only if they must be changed.
  if (differenced || absorbs || length(fit$spec$codings) > 0L) {
    regressors <- regressor_values(fit, panel, regressors)
  }
  # What the family does not predict: the absorbed effects, and any previous response
  given <- 0
  if (absorbs) {
    effects <- absorbed_in_rows(fit, panel, stats::complete.cases(regressors))
    given <- effects[, -seq_len(ncol(regressors))]
    regressors <- regressors - effects[, seq_len(ncol(regressors))]
  }
  if (differenced) {
    regressors <- regressors - lag_values(panel$index, regressors, 1L)
    response <- drop(unname(column_matrix(panel$response, panel$index)))
    given <- given + lag_values(panel$index, response - given, 1L)
  }
  if (!differenced && !absorbs) {
    return(ask_family(fit, "predict", panel, regressors))
  }
  regressors[!stats::complete.cases(matrix(given, nrow(regressors))), ] <- NA
  ask_family(fit, "predict", panel, regressors) + given
}

#' Where a panel's units and periods stand in a fit's sample, or NA
#' @param index An index on the fit's calendar.
#' @noRd
sample_places <- function(fit, index) {
  list(unit = match(match_labels(index$units, fit$index$units), fit$sample$unit),
       period = match(index$tick, fit$index$tick[fit$sample$period]))
}

#' The same for each row, with its `id` and `time` labels
#' @param index An index on the fit's calendar.
#' @noRd
prediction_rows <- function(fit, index) {
  cells <- row_cells(index)
  places <- sample_places(fit, index)
  list(unit = places$unit[cells$unit], period = places$period[cells$period],
       id = index$units[cells$unit], time = index$calendar$labels[cells$period])
}

#' Predictions from slopes and the unit and period terms in a fit's `shocks`
#' @param regressors Set of columns, or a matrix of their values.
#' @param slopes Matrix with a row for each unit of the sample, or NULL if they share one.
#' @return A vector, or a matrix with a column for each equation.
#' @noRd
shock_prediction <- function(fit, panel, regressors, slopes = NULL) {
  shocks <- fit$shocks$equations %||% list(fit$shocks)
  theta <- matrix(fit$coefficients, ncol = length(shocks))
  index <- panel$index
  places <- sample_places(fit, index)
  sources <- column_sources(regressors)
  found <- lapply(seq_along(shocks), function(k) {
    own <- if (is.null(slopes)) theta[, k] else
      t(rows_or_mean(slopes, places$unit, theta[, k]))
    own <- matrix(as.double(own), nrow(theta), length(index$units))
    .Call(C_predict, index, sources, prediction_tables(own, shocks[[k]], places, index))
  })
  warn_new_cells(
    shocks[[1L]], index$units[is.na(places$unit) & found[[1L]]$units > 0L],
    index$calendar$labels[is.na(places$period) & found[[1L]]$periods > 0]
  )
  if (length(found) > 1L) do.call(cbind, lapply(found, `[[`, "values")) else
    found[[1L]]$values
}

#' One equation's terms, each as a unit's part `a` times a period's part `b`
#' @param slopes Matrix with a column for each unit of the index.
#' @param shocks List from `shock_terms()`.
#' @param places List from `sample_places()`.
#' @param index An index.
#' @noRd
prediction_tables <- function(slopes, shocks, places, index) {
  look_up <- function(values, place) {
    rows_or_mean(values, place, colMeans(as.matrix(values)))
  }
  by_unit <- function(values) t(look_up(values, places$unit))
  by_period <- function(values) look_up(values, places$period)
  terms <- list(
    list(matrix(0, 0L, ncol(slopes)), matrix(0, length(index$tick), 0L)),
    if (!is.null(shocks$intercept)) list(by_unit(shocks$intercept), 1),
    if (!is.null(shocks$trend)) list(by_unit(shocks$trend), index$tick),
    if (!is.null(shocks$period_terms)) list(1, by_period(shocks$period_terms)),
    if (length(shocks$common) > 0L) {
      list(by_unit(shocks$loadings), by_period(shocks$common))
    },
    # Each column lost its own period effects: those of W, then those of y.
    if (!is.null(shocks$period_effects)) {
      list(rbind(-slopes, 1), by_period(shocks$period_effects))
    }
  )
  terms <- terms[lengths(terms) > 0L]
  list(slopes = slopes, a = do.call(rbind, lapply(terms, `[[`, 1L)),
       b = do.call(cbind, lapply(terms, `[[`, 2L)))
}

#' Warn of predictions for units or periods that the fit did not see
#' @param shocks List from `shock_terms()`.
#' @param units,periods Vectors: the labels of those.
#' @noRd
warn_new_cells <- function(shocks, units, periods) {
  has <- function(names) any(lengths(shocks[names]) > 0L)
  if (length(units) > 0L && has(c("intercept", "loadings"))) {
    warn(
      "new_units", "The fit has no estimates for ", listing(units, ""),
      "; the means over its units are used."
    )
  }
  if (length(periods) > 0L && has(c("common", "period_effects", "period_terms"))) {
    warn(
      "new_periods", "The common shocks were not estimated for ",
      listing(periods, ""), "; their sample means are used."
    )
  }
}
