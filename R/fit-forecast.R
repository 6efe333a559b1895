# Predictions beyond one step: forecasts over several periods, and the target of a
# partial-adjustment model. Both use the mean slopes.

#' A fit's model as y = sum Phi_l lag(y, l) + push + what is left
#' @param panel A panel from `reopen_panel()`, with its responses.
#' @return A list with the vector `phi`, and the matrices `y` and `push` by row.
#' @noRd
level_model <- function(fit, panel) {
  if (is_spatial(fit)) {
    abort("unavailable", "In a spatial model each unit's future depends on all the ",
          "others'. Use irf() for the effects of a change.")
  }
  p <- length(fit$model$responses)
  dynamics <- if (p == 1L) fit_dynamics(fit) else system_dynamics(fit)
  if (!is.null(dynamics$of)) {
    abort("unavailable", "The model explains the changes of `", dynamics$of,
          "`. Write it ",
          "in levels, or use panel_ecm().")
  }
  values <- cbind(regressor_values(fit, panel, regressor_columns(fit, panel)),
                  if (identical(fit[["stage"]]$kind, "common")) {
                    column_matrix(option_columns(panel, "common"), panel$index)
                  })
  slopes <- matrix(ask_family(fit, "slopes", fit$coefficients)$values, ncol = p)
  terms <- if (p == 1L) names(fit$coefficients) else fit$model$regressors
  own <- which(!(fit$model$dynamic | fit$model$feedback)[seq_along(terms)] &
                 terms %in% colnames(values))
  list(phi = c(dynamics$offset + dynamics$map %*% fit$coefficients),
       y = column_matrix(panel$response, panel$index),
       push = values[, terms[own], drop = FALSE] %*% slopes[own, , drop = FALSE])
}

#' Forecasts for the periods after a fit's last; see src/post/forecast.h
#' @param panel A panel from `reopen_panel()`, with its responses.
#' @param horizon Integer.
#' @noRd
forecast_rows <- function(fit, panel, horizon, level) {
  model <- level_model(fit, panel)
  p <- ncol(model$y)
  ends <- range(fit$index$tick[fit$sample$period])
  cells <- row_cells(panel$index)
  ahead <- panel$index$tick[cells$period] - ends[2L]
  if (!all(seq_len(horizon) %in% ahead)) {
    abort("data", "`newdata` must have rows for the ", counted(horizon, "period"),
          " after ", fit$index$calendar$labels[max(fit$sample$period)], ", with the ",
          "regressors' values. The response may be missing there.")
  }
  raw <- .Call(C_forecast, panel$index, c(model, list(
    lags = length(model$phi) %/% (p * p), first = ends[1L], last = ends[2L],
    horizon = horizon
  )))
  rows <- which(ahead %in% seq_len(horizon))
  rows <- rows[order(ahead[rows], cells$unit[rows])]
  table <- response_rows(fit, panel, rows, "fit", raw$forecast)
  if (all(is.na(table$fit))) {
    abort("data", "No unit can be forecast. `newdata` must hold the units' history as ",
          "well as the regressors' future values.")
  }
  reach <- raw$spread * stats::qt((1 + check_number(level, 0, 1)) / 2, pmax(raw$df, 1))
  reach <- c(matrix(reach, ncol = p)[rows, ])
  table[c("lwr", "upr")] <- list(table$fit - reach, table$fit + reach)
  past <- which(ahead %in% (0:min(max(3L * horizon, 12L), diff(ends)) * -1L))
  structure(
    table, class = c("hetpanel_forecast", "data.frame"), level = level, alpha = raw$alpha,
    history = response_rows(fit, panel, past[order(ahead[past])], "value", model$y),
    responses = fit$model$responses
  )
}

#' A table of some rows' values, response by response
#' @param rows Integer vector.
#' @param name String: the values' column.
#' @param values Numeric vector: all the rows for each response.
#' @noRd
response_rows <- function(fit, panel, rows, name, values) {
  responses <- fit$model$responses
  keys <- lapply(fit$keys[c("id", "time")], function(key) {
    rep(take_rows(data_column(panel$data, key), rows), length(responses))
  })
  as_table(c(
    keys,
    if (length(responses) > 1L) list(response = rep(responses, each = length(rows))),
    stats::setNames(list(c(matrix(values, ncol = length(responses))[rows, ])), name)
  ), length(rows) * length(responses))
}

#' The level to which each row's regressors and effects would take the response
#' @param panel A panel from `reopen_panel()`, with its responses.
#' @noRd
target_rows <- function(fit, panel) {
  if (length(fit$model$responses) > 1L || !is.null(fit[["absorbed"]]) ||
        !is.null(ask_family(fit, "parts")) || isTRUE(fit$spec$options[["trend"]]) ||
        !has_dynamics(fit)) {
    abort("unavailable", "A target needs one dynamic equation with common slopes, and ",
          "no ",
          "effects but those of units and periods.")
  }
  model <- level_model(fit, panel)
  if (sum(model$phi) >= 1) {
    abort("unstable", "The lag coefficients sum to 1 or more, so there is no target.")
  }
  cells <- row_cells(panel$index)
  effects <- level_period_effects(fit)
  known <- c(model$push) + if (is.null(effects)) 0 else
    effects[match(panel$index$calendar$labels, names(effects))][cells$period]
  left <- c(model$y) - known
  for (k in which(model$phi != 0)) {
    left <- left - model$phi[k] * lag_values(panel$index, c(model$y), k)
  }
  left[!(panel$index$tick %in% fit$index$tick[fit$sample$period])[cells$period]] <- NA
  unit <- factor(cells$unit, seq_along(panel$index$units))
  unname(known + tapply(left, unit, mean, na.rm = TRUE)[cells$unit]) /
    (1 - sum(model$phi))
}

#' The period effects of the model in levels, named by period; NULL without any
#' @noRd
level_period_effects <- function(fit) {
  by_column <- fit$shocks[["period_effects"]]
  if (is.null(by_column)) {
    return(fit[["period_effects"]])
  }
  stats::setNames(c(by_column %*% c(-without_stage(fit)$coefficients, 1)),
                  fit$index$calendar$labels[fit$sample$period])
}
