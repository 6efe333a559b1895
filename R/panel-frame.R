# From a specification and data to an indexed panel with its variables evaluated.

#' A panel: a list that functions take and return, and never change in place
#'
#' This lists every field. Those that are NULL here are set on the way to a fit.
#' @noRd
new_panel <- function(spec, data, index) {
  list(
    spec = spec, data = data, index = index, keys = spec$keys,
    context = spec_context(spec), # what the formulas' names mean; see spec-origin.R
    frame = NULL,       # each of the specification's `variables`, from new_variable()
    selected = NULL,    # NULL for all rows, or a logical vector
    unselected = NULL,  # why the others are left out, if not by `subset` alone
    links = NULL,       # the matrix of `neighbours` among the index's units
    # From model_panel()
    options = NULL,     # the specification's, as the estimator checked and completed them
    effect = NULL,      # the effects that the estimator removes
    response = NULL,    # a set of columns; see panel-columns.R
    responses = NULL,   # the list of their origins
    regressors = NULL,  # a set of columns
    dynamic = NULL,     # how many of those, at the front, are lags of the response
    extend = NULL,      # adds regressors; see new_estimator()
    codings = NULL,     # the contrasts of the categories among the regressors
    read = NULL,        # NULL for all rows, or those on which the codings are settled
    dropped = NULL,     # the names of the regressors that were left out as collinear
    # From the shared arguments and the estimator
    absorb = NULL,      # the terms whose effects the estimator removes from its columns
    cleaning = NULL,    # or those that leave whole variables first; see panel-absorb.R
    small_levels = FALSE, # a resample could leave a unit alone in its absorbed levels
    observed = NULL,    # the series of `common`; see core-stages.R
    clusters = NULL,    # the rule for errors that are not clustered by unit
    fallback = NULL,    # an `option`, and lower `values` to try if the panel is too short
    instruments = NULL, # further columns that each row of the sample must have
    variables = NULL    # in a test on variables: their set of columns
  )
}

#' Index data, and evaluate a specification's variables in them
#'
#' The first time, the specification learns its `predvars`: each variable's code with
#' whatever depends on the whole sample, such as the mean in `scale(x)`, written in.
#' The variables for which that is not enough are listed in `across_rows`.
#' @param calendar NULL, or a fit's calendar on which to place the times.
#' @param keys Character vector: the variables to evaluate.
#' @return A panel.
#' @noRd
open_panel <- function(spec, data, calendar = NULL, keys = names(spec$variables)) {
  id <- spec$keys[["id"]]
  time <- spec$keys[["time"]]
  refuse_repeated(data, unique.default(c(id, time, spec$columns)))
  pinned <- spec[["calendar"]]
  index <- new_index(data, id, time, spec$options[["step"]], calendar %||% pinned)
  if (!is.null(pinned)) {
    index$calendar <- part_of_calendar(pinned, index$tick)
  }
  if (is.null(calendar) && !is.numeric(.subset2(data, id))) {
    check_padding(index$units, id)
  }
  panel <- new_panel(spec, data, index)
  if (!is.null(spec$options[["neighbours"]])) {
    panel$spec$options$neighbours <- as_links(spec$options$neighbours, index,
                                              is.null(calendar))
    panel$links <- links_among(panel$spec$options$neighbours, index$units)
  }
  if (is.null(calendar) && !is.null(spec$subset)) {
    panel$selected <- select_rows(panel, spec$subset)
  }
  frame <- list()
  for (key in keys) {
    expr <- spec$variables[[key]]
    value <- evaluate_in_data(panel, spec$predvars[[key]] %||% expr)
    if (is.call(expr) && is.null(spec$predvars) && !is_elementwise(expr)) {
      code <- pin_to_sample(panel, expr, value)
      if (reads_across_rows(panel, code, value)) {
        panel$spec$across_rows <- c(panel$spec$across_rows, key)
      } else {
        panel$spec$predvars[[key]] <- code
      }
    }
    label <- if (is.symbol(expr)) key else code_text(expr)
    plain <- key %in% spec$labels_only && is.atomic(value) && length(value) == index$rows
    frame[[key]] <- if (plain) list(value = value) else
      new_variable(value, expr, label, index$rows, is.null(calendar))
  }
  panel$frame <- frame
  panel
}

#' Which rows a `subset` selects
#' @param subset List with the rule's `code` and `scope`.
#' @return A logical vector without NA, or NULL for all rows.
#' @noRd
select_rows <- function(panel, subset) {
  n <- panel$index$rows
  columns <- intersect(value_names(subset$code), names(panel$data))
  refuse_repeated(panel$data, columns)
  rows <- evaluate_in_data(panel, subset$code, columns, scope_env(subset$scope))
  if (is.numeric(rows) && all(abs(rows) %in% seq_len(n)) &&
        !anyDuplicated(abs(rows)) && (all(rows > 0) || all(rows < 0))) {
    rows <- replace(logical(n), rows, TRUE)
  }
  if (!is.logical(rows) || !length(rows) %in% c(1L, n)) {
    bad_argument("subset", "TRUE or FALSE for each row, or distinct row numbers", rows)
  }
  selected <- rep_len(!is.na(rows) & c(unclass(rows)), n)
  if (!any(selected)) {
    abort("sample", "`subset` selects no row.")
  }
  selected
}

#' Evaluate an expression in the data
#' @param expr Language object, or a value.
#' @param columns Character vector: the names that are columns.
#' @param env Environment for the other names.
#' @return Its value, without value labels.
#' @noRd
evaluate_in_data <- function(panel, expr, columns = panel$spec$columns,
                             env = panel$context$env) {
  if (is.symbol(expr) && any(as.character(expr) == columns)) {
    column <- .subset2(panel$data, as.character(expr))
    if (is.object(column)) {
      column <- without_labels(data_column(panel$data, as.character(expr)))
    }
    return(column)
  }
  names <- value_names(expr)
  read <- names[names %in% columns]
  values <- lapply(`names<-`(read, read), data_column, data = panel$data)
  scope <- env
  if (any(match(all.names(expr), c("lag", "diff", ":", "splag"), 0L) > 0L)) {
    scope <- list2env(panel_operators(panel$index, env, panel$links), parent = env)
  }
  if (any(vapply(values, is_labelled, NA))) {
    # Not every function can compute with labelled numbers; those get plain ones.
    scope <- list2env(label_comparisons(), parent = scope)
    found <- tryCatch(eval(expr, values, scope), error = function(e) {
      if (inherits(e, "hetpanel_error")) stop(e)
    })
    if (!is.null(found) && !is.function(found)) {
      return(without_labels(found))
    }
    values <- lapply(values, without_labels)
  }
  explain <- function(problem) {
    explain_failure(expr, problem, values, without(names, read), env, names(panel$data))
  }
  value <- withCallingHandlers(
    eval(expr, values, scope),
    error = function(e) if (!inherits(e, "hetpanel_error")) explain(conditionMessage(e)),
    warning = function(w) {
      # Arithmetic on a factor only warns, and gives NA.
      if (is_call_to(conditionCall(w), "Ops.factor")) explain(conditionMessage(w))
    }
  )
  if (is.function(value) || is.null(value)) {
    explain("it is not a variable.")
  }
  without_labels(value)
}

#' Stop with the likeliest reason why an expression has no value
#' @param problem String: R's own message.
#' @param values Named list of the columns that it reads.
#' @param others Character vector: the other variables that it reads.
#' @param env Environment of those.
#' @param columns Character vector: all the data's columns.
#' @noRd
explain_failure <- function(expr, problem, values, others, env, columns) {
  for (name in others) {
    if (is.function(get0(name, env, ifnotfound = identity))) {
      abort("column", "The data have no column `", name, "`.", suggestion(name, columns))
    }
  }
  for (name in names(values)) refuse_text_numbers(values[[name]], name)
  abort("formula", "`", shown(expr), "` cannot be computed: ", problem)
}

#' Check a variable's value
#' @param value The value.
#' @param expr Language object: its code.
#' @param label String: that code as text.
#' @param rows Integer: the rows of the data.
#' @param fitting Logical: infinite values are worth a warning.
#' @return For one number a row, the list from `new_numbers()`. Otherwise a list with the
#'   `value`: a category, a logical vector or a matrix.
#' @noRd
new_variable <- function(value, expr, label, rows, fitting) {
  if (is.double(value) && is.null(attributes(value)) && length(value) == rows) {
    return(new_numbers(value, label, fitting))
  }
  if (is.symbol(expr) && !is.double(value)) {
    refuse_text_numbers(value, label)
  }
  usable <- typeof(value) %in% c("double", "integer", "logical", "character")
  if (!usable || NROW(value) != rows || length(dim(value)) > 2L) {
    abort(
      "data", "`", label, "` must give a number or a category for each of ",
      "the ", counted(rows, "row"), ", but is ", shown(value), "."
    )
  }
  if (is.factor(value) || is.character(value) || is.logical(value) || NCOL(value) != 1L) {
    return(list(value = value))
  }
  new_numbers(value, label, fitting)
}

#' Numbers as the C core reads them
#' @param values Numeric vector.
#' @param label String that names them.
#' @param fitting Logical: infinite values are worth a warning.
#' @return A list with the `label` and the plain `numbers`, and whether those are
#'   `complete` (all finite) or `empty` (all missing).
#' @noRd
new_numbers <- function(values, label, fitting = TRUE) {
  values <- plain_numbers(values)
  scan <- .Call(C_scan, values)
  if (scan$magnitude > 0) {
    abort(
      "scale", "The largest value of `", label, "` is ", format(scan$magnitude),
      " in size, outside 1e-60 to 1e60. Rescale the variable."
    )
  }
  if (scan$infinite > 0 && fitting) {
    warn(
      "infinite", "`", label, "` is infinite in ", counted(scan$infinite, "row"),
      ", treated as missing."
    )
  }
  list(label = label, numbers = values, complete = scan$missing + scan$infinite == 0,
       empty = scan$missing == length(values))
}
