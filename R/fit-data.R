# A fit's model in data that it is given later: the one path of predict(), model.matrix(),
# augment(), update(), bootstrap() and rolling().

#' Evaluate a fit's variables in data, on its calendar
#' @param env Environment for the names that the fit could not keep.
#' @param argument String: the argument that holds the data.
#' @param response Logical: evaluate the responses, even if no prediction needs them.
#' @param options Logical: evaluate the variables of `instruments` and the like too.
#' @return A panel, with its responses if they were evaluated.
#' @noRd
reopen_panel <- function(fit, data, env, argument, response = FALSE, options = FALSE) {
  spec <- fit$spec
  if (options && !is.null(spec$problem)) {
    stop(spec$problem)
  }
  response <- response || any(fit$model$dynamic) || ask_family(fit, "differenced")
  wanted <- c(if (response) spec$responses, term_bases(model_terms(spec)),
              term_bases(spec$lists[["absorb"]][[1L]]$terms))
  keys <- if (options) names(spec$variables) else unique(vapply(wanted, variable_key, ""))
  needs <- intersect(spec$columns, unlist(lapply(spec$variables[keys], value_names)))
  require_columns(data, c(fit$keys, needs))
  spec <- revive_spec(spec, keys, data, fit$index$rows, env, argument)
  panel <- open_panel(spec, data, fit$index$calendar, keys)
  across <- intersect(spec$across_rows, keys)
  if (length(across) > 0L && !options && !same_cells(fit, panel$index)) {
    warn(
      "rows", listing(across), " reads several rows at once, and is computed again on ",
      "other rows than the fit's. To keep its values, compute it as a column."
    )
  }
  if (response) with_responses(panel) else panel
}

#' Stop unless data have the columns that a model needs
#' @param needs Character vector.
#' @noRd
require_columns <- function(data, needs) {
  absent <- setdiff(needs, names(data))
  if (length(absent) > 0L) {
    abort(
      "column", "The data lack ", listing(absent), ", which the model ",
      "needs.", suggestion(absent[1L], names(data))
    )
  }
}

#' The index of data on a fit's calendar
#' @noRd
open_index <- function(fit, data) {
  require_columns(data, fit$keys[c("id", "time")])
  new_index(data, fit$keys[["id"]], fit$keys[["time"]], calendar = fit$index$calendar)
}

#' The lags of the responses that a fit has among its regressors
#' @param panel A panel from `reopen_panel()`.
#' @return A set of columns, or NULL.
#' @noRd
fitted_response_lags <- function(fit, panel) {
  if (any(fit$model$dynamic)) {
    response_lags(panel, unique(fit$model$lag[fit$model$dynamic]))
  }
}

#' A fit's regressors in a panel, as a set of columns
#' @param panel A panel from `reopen_panel()`.
#' @noRd
regressor_columns <- function(fit, panel) {
  columns <- join_columns(
    fitted_response_lags(fit, panel),
    term_columns(panel, fit$spec$terms, fit$spec$codings)
  )
  names <- fit$model$regressors
  columns <- join_columns(ask_family(fit, "extend", panel, columns),
                          if ("(Intercept)" %in% names) constant_column(panel$index$rows))
  places <- match(names, columns$name)
  if (anyNA(places)) {
    abort(
      "data", "The new data do not give the regressor ",
      listing(names[is.na(places)]), ". Its column must have the same type as ",
      "in the fit."
    )
  }
  pick_columns(columns, places)
}

#' The regressors' matrix; rows with a level that the fit lacks are NA, with a warning
#' @param panel A panel from `reopen_panel()`.
#' @param regressors Set of columns from `regressor_columns()`.
#' @noRd
regressor_values <- function(fit, panel, regressors) {
  regressors <- column_matrix(regressors, panel$index)
  terms <- model_terms(fit$spec)
  variables <- as.list(attr(terms, "variables"))[-1L]
  for (label in names(fit$spec$codings)) {
    place <- match(label, rownames(attr(terms, "factors")))
    variable <- term_variable(panel, variables[[place]])
    value <- as.character(variable$entry$value %||% variable$entry$numbers)
    value <- lag_values(panel$index, value, variable$lags)
    unseen <- !is.na(value) & !value %in% rownames(fit$spec$codings[[label]]) &
      is.finite(rowSums(regressors))
    if (any(unseen)) {
      warn(
        "levels", "The fit has no level ",
        listing(unique(value[unseen]), "\"", last = "or"),
        " of `", label, "`, so those rows are NA."
      )
      regressors[unseen, ] <- NA
    }
  }
  regressors
}

#' Stop unless a panel has the fit's own responses and regressors, in any order of rows
#' @param panel A panel from `reopen_panel()`, with its responses.
#' @noRd
check_same_values <- function(fit, panel) {
  refuse <- function(...) abort("data", "`data` must be the fit's data, ", ...)
  if (!same_cells(fit, panel$index)) {
    refuse("with ", counted(fit$index$rows, "row"), " and the same units and periods.")
  }
  marks <- fit[["clustering"]]$marks
  if (length(marks) > 0L && !identical(marks, cluster_marks(panel))) {
    refuse("but its clusters of ", listing(fit$clustering$terms), " differ.")
  }
  weights <- fit[["weighting"]]
  if (!is.null(weights) &&
        differs(sum(weight_values(panel), na.rm = TRUE), weights$total)) {
    refuse("but its weights `", weights$label, "` differ.")
  }
  if (!keeps_rows(fit$spec)) {
    return(invisible())
  }
  sorted <- function(values, index) take_rows(values, position_rows(index))
  response <- sorted(column_matrix(panel$response, panel$index), panel$index)
  if (differs(c(response), c(sorted(fit_response(fit), fit$index)))) {
    refuse("but its values of ", listing(fit$model$responses), " differ.")
  }
  predicted <- sorted(suppressWarnings(predict_rows(fit, panel)), panel$index)
  if (differs(predicted, sorted(fit$fitted.values, fit$index))) {
    refuse("but its regressors do not give the fitted values.")
  }
}
