# Fitting a fit's specification to other rows, for bootstrap() and rolling(). A plan is a
# plain list that a worker can refit from:
#   spec      the specification, whose subset reads the column `.selected`
#   columns   the data, as a list
#   index, cells, selected   the data's index, each row's unit and period, and the subset

#' What a refit needs
#' @param panel A panel from `reopen_panel()`, with all its variables.
#' @return A plan.
#' @noRd
refit_plan <- function(fit, panel) {
  spec <- panel$spec
  names <- stats::setNames(nm = union(spec$keys, spec$columns))
  columns <- lapply(names, function(name) {
    without_period_class(data_column(panel$data, name))
  })
  if (!is.null(fit$selected)) {
    check_same_rows(fit, panel$index, paste(
      " The fit's `subset` refers to those rows; to use other data, fit the model",
      "without `subset`."
    ))
    columns$.selected <- fit$selected
    spec$subset <- list(code = quote(.selected), by_values = spec$subset$by_values)
  }
  list(spec = spec, columns = columns, index = panel$index,
       cells = row_cells(panel$index), selected = fit$selected)
}

#' Make a plan take its variables as they were evaluated in the whole data
#'
#' A resample then has exactly the fit's values, even of a term that reads several rows.
#' @param plan A plan.
#' @param panel The panel that it was made from.
#' @noRd
with_evaluated_variables <- function(plan, panel) {
  keys <- names(panel$frame)
  names <- paste0(".variable", seq_along(keys))
  values <- lapply(panel$frame, function(entry) entry$numbers %||% entry$value)
  plan$columns <- c(plan$columns[names(plan$columns) %in% c(plan$spec$keys, ".selected")],
                    stats::setNames(values, names))
  plan$spec$predvars <- stats::setNames(lapply(names, as.symbol), keys)
  plan$spec$columns <- c(plan$spec$columns, names)
  plan
}

#' Fit a plan to some rows
#' @param plan A plan.
#' @param rows Integer vector.
#' @param keys Named list of vectors that take the place of key columns such as `id`.
#' @param driver Function of a specification, data and `...`: how far to go.
#' @return What that gives.
#' @noRd
refit <- function(plan, rows, keys = list(), driver = fit_spec, ...) {
  data <- lapply(plan$columns, take_rows, rows)
  spec <- plan$spec
  for (key in names(keys)) {
    spec$keys[[key]] <- paste0(".", key)
    data[[paste0(".", key)]] <- keys[[key]]
  }
  driver(spec, as_table(data, length(rows)), ...)
}

#' The functions in a plan that may refer to global variables, which workers then need
#' @param plan A plan.
#' @noRd
plan_code <- function(plan) {
  Filter(is.function, plan$spec$scope$live)
}

#' Has an index the fit's own units and periods?
#' @param order Logical: the rows must be in the same order too.
#' @noRd
same_cells <- function(fit, index, order = FALSE) {
  parts <- c("rows", "unit_run", "run_start", "run_period", "tick", "units",
             if (order) "row")
  identical(index[parts], fit$index[parts])
}

#' Stop unless data have the fit's own rows, in its order
#' @param index List from `new_index()`: that of the data.
#' @param why String added to the message.
#' @noRd
check_same_rows <- function(fit, index, why = "") {
  if (!same_cells(fit, index, TRUE)) {
    abort(
      "data", "`data` must have the very rows that the fit was given (",
      big(fit$index$rows), " of them), in the same order.", why
    )
  }
}
