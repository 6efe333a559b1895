#' Predict the response
#'
#' One-step predictions from each row's regressors and observed lags, with the
#' unit's own coefficients, intercept and response to the common shocks. On the
#' rows that were fitted they equal [fitted()].
#'
#' Lags are rebuilt from the id and time columns of `newdata`, on the fit's
#' calendar, so `newdata` must include the earlier rows that they need. A row
#' without that history gets `NA`.
#'
#' Each variable must be a column of `newdata`: one outside it, such as `d$x`, would
#' not follow its rows and is refused. As in [lm()], a term such as `I(x - mean(x))`
#' is computed again on `newdata`, while [scale()] and [poly()] keep the fit's values.
#'
#' A unit that was not fitted gets the mean coefficients, intercept and
#' loadings. In a period outside the fit's sample the common shocks (factors,
#' cross-section means, period effects) are unknown and are set to their sample
#' mean. Both cases give a warning.
#'
#' @param object A fit.
#' @param newdata Data frame with the id, time and model columns. If it is
#'   omitted, the fitted values are returned.
#' @param ... Not used.
#' @return A numeric vector with one value for each row of `newdata`; for a
#'   panel VAR, a matrix with one column for each response.
#' @examples
#' fit <- lsmg(log(output) ~ log(capital), penn, country, year,
#'             subset = year < 2019)
#' recent <- subset(penn, year >= 2018 & country %in% c("FRA", "JPN"))
#' cbind(recent[1:3], predicted = exp(predict(fit, recent)))
#' @export
predict.hetpanel <- function(object, newdata = NULL, ...) {
  check_fit(object, "object")
  check_dots(...)
  if (is.null(newdata)) {
    return(stats::fitted(object))
  }
  panel <- rebuild_panel(object, check_data(newdata, "newdata"), parent.frame())
  used <- all.vars(object$model$recipe$terms)
  if (any(object$model$dynamic) || isTRUE(object$shocks[["differenced"]])) {
    used <- c(all.vars(object$formula[[2L]]), used)
  }
  refuse_outside(object, panel, used, "newdata")
  name_rows(object, predict_rows(object, panel), .row_names_info(newdata, 0L))
}

#' Refuse variables that have a value for each row but are not columns
#' @param fit A fit.
#' @param panel Environment from `rebuild_panel()`.
#' @param names Character vector: the names that the formulas use.
#' @param argument String: the argument that holds the data.
#' @noRd
refuse_outside <- function(fit, panel, names, argument) {
  for (name in setdiff(names, panel$names)) {
    constant <- fit$model$constants[[name]]
    value <- constant %||% get0(name, panel$env)
    sizes <- c(NROW(value), if (is.list(value)) vapply(value, NROW, 1))
    rows <- c(fit$index$rows, if (is.null(constant)) panel$index$rows)
    if (any(sizes %in% rows[rows > 1L])) {
      abort(
        "data", "`", name, "` must be a column of `", argument, "`, to follow its ",
        "rows. Write the model with the bare names of columns."
      )
    }
  }
}

#' The predictions for a panel's rows, without names
#' @param object A fit.
#' @param panel Environment from `rebuild_panel()`.
#' @noRd
predict_rows <- function(object, panel) {
  regressors <- regressor_values(object, panel)
  previous <- 0
  if (isTRUE(object$shocks[["differenced"]])) {
    regressors <- regressors - lag_values(panel$index, regressors, 1L)
    response <- response_column(panel, object$formula[[2L]])
    previous <- lag_values(panel$index, panel$values[[response$variable]], 1L)
  }
  cells <- row_cells(panel$index)
  sample <- object$sample
  rows <- list(
    unit = match(panel$index$units, object$index$units[sample$unit])[cells$unit],
    period = match(
      panel$index$tick, object$index$tick[sample$period]
    )[cells$period],
    known = !is.na(cells$unit) & is.finite(previous + rowSums(regressors)),
    id = panel$index$units[cells$unit],
    time = panel$index$calendar$labels[cells$period]
  )
  value <- if (object$family == "cluster") {
    cluster_prediction(object, panel, regressors, rows)
  } else {
    shocks <- object$shocks$equations %||% list(object$shocks)
    slopes <- matrix(object$coefficients, ncol = length(shocks))
    warn_new_cells(rows, shocks[[1L]])
    do.call(cbind, lapply(seq_along(shocks), function(k) {
      linear_prediction(object, slopes[, k], shocks[[k]], regressors, rows)
    }))
  }
  value <- value + previous
  value[!rows$known, ] <- NA
  if (ncol(value) == 1L) c(value) else value
}

#' Index new data on a fit's calendar
#' @param fit A fit.
#' @param data Data frame.
#' @param env Environment for names that are not columns.
#' @noRd
rebuild_panel <- function(fit, data, env) {
  absent <- setdiff(c(fit$keys, fit$model$needs), names(data))
  if (length(absent) > 0L) {
    abort(
      "column", "The data lack ", listing(absent), ", which the model ",
      "needs.", suggestion(absent[1L], names(data))
    )
  }
  index <- new_index(
    data, fit$keys[["id"]], fit$keys[["time"]], calendar = fit$index$calendar
  )
  panel <- new_panel(data, index, env)
  panel$predvars <- fit$model$predvars
  panel$constants <- fit$model$constants
  panel
}

#' The matrix of a fit's regressors in new data
#' @param fit A fit.
#' @param panel Environment from `rebuild_panel()`.
#' @noRd
regressor_values <- function(fit, panel) {
  model <- fit$model
  lagged <- NULL
  if (any(model$dynamic)) {
    set_responses(panel, fit$formula[[2L]], length(model$responses) > 1L)
    lagged <- lag_columns(panel, panel$response, unique(model$lag[model$dynamic]))
    lagged$name <- sprintf("lag(%s, %d)", lagged$root, lagged$lag)
  }
  columns <- join_columns(
    lagged, term_columns(panel, model$recipe)$columns, constant_column(panel)
  )
  names <- model$regressors
  places <- match(names, columns$name)
  if (anyNA(places)) {
    abort(
      "data", "The new data do not give the regressor ",
      listing(names[is.na(places)]), ". Its column must have the same type as ",
      "in the fit."
    )
  }
  values <- vapply(places, function(k) {
    lag_values(panel$index, panel$values[[columns$variable[k]]], columns$lag[k])
  }, numeric(panel$index$rows))
  values[!is.finite(values)] <- NA
  matrix(values, ncol = length(names))
}

#' The rows of a matrix, with `fallback` where the row number is NA
#' @param values Matrix or vector.
#' @param rows Integer vector.
#' @param fallback Numeric vector.
#' @noRd
rows_or_mean <- function(values, rows,
                         fallback = colMeans(as.matrix(values))) {
  values <- as.matrix(values)
  rows[is.na(rows)] <- nrow(values) + 1L
  rbind(values, matrix(fallback, 1L))[rows, , drop = FALSE]
}

#' Predictions from the regressors and the fit's unit and period terms
#' @param fit A fit.
#' @param theta Numeric vector: one equation's coefficients.
#' @param shocks List from `shock_terms()`.
#' @param regressors Matrix.
#' @param rows List with each row's `unit` and `period` in the sample (or NA),
#'   its `id` and `time` labels, and whether its regressors are `known`.
#' @noRd
linear_prediction <- function(fit, theta, shocks, regressors, rows) {
  slopes <- if (is.null(fit[["units"]])) {
    matrix(theta, nrow(regressors), ncol(regressors), byrow = TRUE)
  } else {
    rows_or_mean(fit$units$coefficients, rows$unit, theta)
  }
  value <- rowSums(slopes * regressors)
  if (!is.null(shocks$intercept)) {
    value <- value + c(rows_or_mean(shocks$intercept, rows$unit))
  }
  if (!is.null(shocks$period_terms)) {
    value <- value + c(rows_or_mean(shocks$period_terms, rows$period))
  }
  if (length(shocks$common) > 0L) {
    value <- value + rowSums(
      rows_or_mean(shocks$loadings, rows$unit) *
        rows_or_mean(shocks$common, rows$period)
    )
  }
  if (!is.null(shocks$period_effects)) {
    # Each column lost its own period effects: those of W, then those of y.
    value <- value + rowSums(
      cbind(-slopes, 1) * rows_or_mean(shocks$period_effects, rows$period)
    )
  }
  unname(value)
}

#' Warn of predictions for units or periods that the fit did not see
#' @param rows List, as for `linear_prediction()`.
#' @param shocks List from `shock_terms()`.
#' @noRd
warn_new_cells <- function(rows, shocks) {
  units <- unique(rows$id[rows$known & is.na(rows$unit)])
  if (length(units) > 0L && length(shocks$intercept) + length(shocks$loadings) > 0L) {
    warn(
      "new_units", "The fit has no estimates for ", listing(units, ""),
      "; the means over its units are used."
    )
  }
  periods <- unique(rows$time[rows$known & is.na(rows$period)])
  has_shocks <- any(lengths(shocks[c("common", "period_effects", "period_terms")]) > 0L)
  if (length(periods) > 0L && has_shocks) {
    warn(
      "new_periods", "The common shocks were not estimated for ",
      listing(periods, ""), "; their sample means are used."
    )
  }
}
