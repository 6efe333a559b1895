# Fitting the same model to other rows, for bootstrap() and rolling().

#' What a refit needs, once the data are known to be the fit's own
#' @param fit A fit.
#' @param data Data frame.
#' @param env Environment in which to look for functions that formulas call.
#' @noRd
refit_plan <- function(fit, data, env) {
  panel <- rebuild_panel(fit, check_data(data), env)
  if (!is.null(fit$selected)) {
    check_same_rows(fit, panel$index, paste(
      " The fit's `subset` refers to those rows; to use other data, fit the model",
      "without `subset`."
    ))
  }
  settings <- c(list(formula = explicit_formula(fit)), fit$settings)
  is_formula <- vapply(settings, inherits, NA, "formula")
  named <- unique(unlist(lapply(settings[is_formula], all.names)))
  refuse_outside(fit, panel, named, "data")
  # Only what the formulas name is carried along, not the caller's whole frame.
  scope <- list2env(fit$model$constants, parent = globalenv())
  for (name in setdiff(named, c(panel$names, names(scope)))) {
    value <- get0(name, env)
    if (!identical(value, get0(name, baseenv()))) scope[[name]] <- value
  }
  settings[is_formula] <- lapply(settings[is_formula], make_formula, scope)
  columns <- if ("." %in% named) panel$names else c(fit$keys, named)
  columns <- stats::setNames(nm = intersect(columns, panel$names))
  list(
    estimator = fit$estimator, keys = fit$keys, settings = settings,
    selected = fit$selected, columns = lapply(columns, data_column, panel = panel),
    index = panel$index, cells = row_cells(panel$index),
    code = Filter(is.function, as.list(scope))
  )
}

#' Fit the model to some rows
#' @param plan List from `refit_plan()`.
#' @param rows Integer vector.
#' @param columns Named list of columns to replace or add.
#' @noRd
refit <- function(plan, rows, columns = list()) {
  data <- lapply(plan$columns, function(x) {
    if (is.matrix(x)) x[rows, , drop = FALSE] else x[rows]
  })
  data[names(columns)] <- columns
  data <- as_table(data, length(rows))
  arguments <- c(list(data = data), as.list(plan$keys), plan$settings)
  if (!is.null(plan$selected)) {
    arguments$subset <- plan$selected[rows]
  }
  do.call(get(plan$estimator, asNamespace("hetpanel")), arguments)
}

#' Stop unless data have the fit's own rows, in its order
#' @param fit A fit.
#' @param index List from `new_index()`: that of the data.
#' @param why String added to the message.
#' @noRd
check_same_rows <- function(fit, index, why = "") {
  parts <- c("rows", "unit_run", "run_start", "run_period", "row", "units")
  if (!identical(index[parts], fit$index[parts])) {
    abort(
      "data", "`data` must have the very rows that the fit was given (",
      big(fit$index$rows), " of them), in the same order.", why
    )
  }
}

#' Stop unless data have the fit's own values, in any order of the rows
#' @param fit A fit.
#' @param data Data frame.
#' @param plan List from `refit_plan()`.
#' @param env Environment for names that are not columns.
#' @noRd
check_same_values <- function(fit, data, plan, env) {
  refuse <- function(...) abort("data", "`data` must be the fit's data, ", ...)
  parts <- c("rows", "unit_run", "run_start", "run_period", "units")
  if (!identical(plan$index[parts], fit$index[parts])) {
    refuse("with ", counted(fit$index$rows, "row"), " and the same units and periods.")
  }
  sorted <- function(values, index) {
    as.matrix(values)[(index[["row"]] %||% (seq_len(index$rows) - 1L)) + 1L, ]
  }
  fitted <- sorted(fit$fitted.values, fit$index)
  panel <- rebuild_panel(fit, data, env)
  suppressWarnings({
    predicted <- predict_rows(fit, panel)
    set_responses(panel, fit$formula[[2L]], length(fit$model$responses) > 1L)
  })
  response <- do.call(cbind, panel$values[panel$response$variable])
  if (differs(sorted(response, plan$index), sorted(fit_response(fit), fit$index))) {
    refuse("but its values of ", listing(fit$model$responses), " differ.")
  }
  if (differs(sorted(predicted, plan$index), fitted)) {
    refuse("but its regressors do not give the fitted values.")
  }
  # Instruments leave no trace in the fitted values.
  if (any(lengths(fit$settings[c("instruments", "gmm")]) > 0L)) {
    again <- attempt(refit(plan, seq_len(fit$index$rows))$coefficients)$value
    if (differs(again, fit$coefficients)) {
      refuse("but its instruments give other estimates.")
    }
  }
}

#' Do numbers differ by more than rounding, wherever the expected ones are known?
#' @param actual,expected Numeric vectors or matrices.
#' @noRd
differs <- function(actual, expected) {
  known <- !is.na(expected)
  length(actual) != length(expected) ||
    !isTRUE(all(abs(actual - expected)[known] <= 1e-6 * max(0, abs(expected[known]))))
}
