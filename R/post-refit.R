# Fitting the same model to other rows, for bootstrap() and rolling().

#' What a refit needs, once the data are known to be the fit's own
#' @param fit A fit.
#' @param data Data frame.
#' @param env Environment in which to look for functions that formulas call.
#' @noRd
refit_plan <- function(fit, data, env) {
  panel <- rebuild_panel(fit, check_data(data), env)
  if (!is.null(fit$selected)) {
    check_same_rows(fit, panel$index)
  }
  settings <- c(list(formula = explicit_formula(fit)), fit$settings)
  is_formula <- vapply(settings, inherits, NA, "formula")
  named <- unique(unlist(lapply(settings[is_formula], all.names)))
  # Only what the formulas name is carried along, not the caller's whole frame.
  scope <- list2env(fit$model$constants, parent = globalenv())
  for (name in setdiff(named, c(panel$names, names(scope)))) {
    value <- get0(name, env)
    if (!is.function(value) && NROW(value) == panel$index$rows) {
      abort("data", "`", name, "` must be a column of `data`, to follow its rows.")
    }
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
  arguments <- c(list(data = as_table(data, length(rows))), as.list(plan$keys), plan$settings)
  if (!is.null(plan$selected)) {
    arguments$subset <- plan$selected[rows]
  }
  do.call(get(plan$estimator, asNamespace("hetpanel")), arguments)
}

#' Stop unless data have the fit's own rows, in its order
#' @param fit A fit.
#' @param index List from `new_index()`: that of the data.
#' @noRd
check_same_rows <- function(fit, index) {
  parts <- c("rows", "unit_run", "run_start", "run_period", "row", "units")
  if (!identical(index[parts], fit$index[parts])) {
    abort(
      "data", "`data` must have the very rows that the fit was given (",
      big(fit$index$rows), " of them), in the same order."
    )
  }
}
