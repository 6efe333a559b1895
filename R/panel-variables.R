# Evaluating a formula's variables in the data, with lags taken by period.

#' Lag a vector, factor or matrix by period
#' @param index List from `new_index()`.
#' @param x Values with one entry or row for each input row.
#' @param k Number of periods.
#' @noRd
lag_values <- function(index, x, k) {
  if (NROW(x) != index$rows) {
    stop("lag() and diff() need one value for each row of the data")
  }
  if (is.numeric(x) && is.null(dim(x))) {
    return(.Call(C_lag, index, plain_numbers(x), k))
  }
  rows <- .Call(C_lag, index, as.double(seq_len(index$rows)), k)
  if (is.matrix(x)) x[rows, , drop = FALSE] else x[rows]
}

#' The `lag()` and `diff()` that formulas see
#' @param index List from `new_index()`.
#' @noRd
panel_operators <- function(index) {
  one_lag <- function(k, expr) {
    if (length(check_lags(k, expr)) > 1L) {
      abort(
        "formula", "`", code_text(expr), "` gives several lags inside another ",
        "call. Put lag() outermost, as in lag(log(x), 0:2)."
      )
    }
    k
  }
  list(
    lag = function(x, k = 1) lag_values(index, x, one_lag(k, sys.call())),
    diff = function(x, lag = 1, differences = 1) {
      for (pass in seq_len(check_count(differences, 1, 10))) {
        x <- x - lag_values(index, x, one_lag(lag, sys.call()))
      }
      x
    }
  )
}

#' Refuse a name that several columns have
#' @param panel Environment from `new_panel()`.
#' @param names Character vector: distinct columns.
#' @noRd
refuse_repeated <- function(panel, names) {
  found <- panel$names[match(panel$names, names, 0L) > 0L]
  if (length(found) > length(names)) {
    abort("data", "Several columns are named `", found[duplicated(found)][1L],
          "`. Rename them.")
  }
}

#' A data column as formulas see it
#' @param panel Environment from `new_panel()`.
#' @param name String: a column.
#' @noRd
data_column <- function(panel, name) {
  refuse_repeated(panel, name)
  column <- .subset2(panel$data, name)
  if (!is.object(column)) {
    return(column)
  }
  if (inherits(column, "pseries")) {
    attr(column, "index") <- NULL
    oldClass(column) <- setdiff(oldClass(column), "pseries")
  }
  wrapped <- c("integer64", "haven_labelled", "labelled", "numeric", "integer")
  if (is.object(column) && !is.factor(column) && inherits(column, wrapped)) {
    return(if (is.character(column)) c(unclass(column)) else
      plain_numbers(column))
  }
  column
}

#' Evaluate an expression in the data
#' @param panel Environment from `new_panel()`.
#' @param expr Language object.
#' @param env Environment for names that are not columns.
#' @noRd
evaluate_in_data <- function(panel, expr, env = panel$env) {
  if (is.symbol(expr) && as.character(expr) %in% panel$names) {
    return(data_column(panel, as.character(expr)))
  }
  names <- all.vars(expr)
  columns <- names[names %in% panel$names]
  values <- lapply(stats::setNames(nm = columns), data_column, panel = panel)
  others <- setdiff(names, columns)
  for (name in setdiff(others, names(panel$constants))) {
    value <- get0(name, env)
    if (is.atomic(value) && length(value) %in% 1:20) {
      panel$constants[[name]] <- value
    }
  }
  values <- c(values, panel$constants[intersect(others, names(panel$constants))])
  explain <- function(problem) {
    for (name in others) {
      if (is.function(get0(name, env, ifnotfound = identity))) {
        abort(
          "column", "The data have no column `", name, "`.",
          suggestion(name, panel$names)
        )
      }
    }
    for (name in columns) refuse_text_numbers(values[[name]], name)
    abort("formula", "`", code_text(expr), "` cannot be computed: ", problem)
  }
  operators <- list2env(panel_operators(panel$index), parent = env)
  value <- withCallingHandlers(
    eval(expr, values, operators),
    error = function(e) {
      if (!inherits(e, "hetpanel_error")) explain(conditionMessage(e))
    },
    warning = function(w) {
      # Arithmetic on a factor only warns, and gives NA.
      if (is_call_to(conditionCall(w), "Ops.factor")) {
        explain(conditionMessage(w))
      }
    }
  )
  if (is.function(value) || is.null(value)) {
    explain("it is not a variable.")
  }
  value
}

#' Refuse numbers that were read as text
#' @param values Any vector; only text and factors can be refused.
#' @param name String: the column.
#' @noRd
refuse_text_numbers <- function(values, name) {
  if (!is.character(values) && !is.factor(values)) {
    return(invisible())
  }
  written <- if (is.factor(values)) levels(values) else unique(c(values))
  written <- written[!is.na(written)]
  text <- trimws(iconv(written, to = "ASCII", sub = " "))
  number_like <- grepl("^[-+($ ]*[0-9., ']*[0-9][.,]?(e[-+]?[0-9]+)?[-%) ]*$",
                       text, ignore.case = TRUE)
  # A factor with a few whole-number labels is a set of categories.
  categories <- is.factor(values) &&
    (length(text) <= 10L || all(grepl("^-?[0-9]+$", text)))
  if (length(text) == 0L || mean(number_like) < 0.5 || categories) {
    return(invisible())
  }
  odd <- is.na(iconv(written, to = "ASCII")) | is.na(suppressWarnings(as.double(text)))
  abort(
    "text", "The column `", name, "` holds numbers stored as text, such as \"",
    encodeString(written[which.max(odd)]), "\". Convert it, or read the file again with ",
    "`dec` and `na.strings` set. If it does hold categories, write factor(", name, ")."
  )
}

#' Evaluate one variable of a formula, once
#'
#' Calls that depend on the data, such as `poly()`, are recorded in the form
#' that predictions need.
#' @param panel Environment from `new_panel()`.
#' @param expr Language object.
#' @param key String: `expr` as text.
#' @noRd
formula_variable <- function(panel, expr, key = code_text(expr)) {
  if (!is.null(panel$variables[[key]])) {
    return(panel$variables[[key]])
  }
  value <- evaluate_in_data(panel, panel$predvars[[key]] %||% expr)
  if (is.call(expr) && !is.null(attributes(value))) {
    panel$predvars[[key]] <- stats::makepredictcall(value, expr)
  }
  if (is.double(value) && is.null(dim(value)) && length(value) == panel$index$rows) {
    return(panel$variables[[key]] <- value)
  }
  if (is.symbol(expr)) {
    refuse_text_numbers(value, key)
  }
  usable <- typeof(value) %in% c("double", "integer", "logical", "character")
  if (!usable || NROW(value) != panel$index$rows || length(dim(value)) > 2L) {
    abort(
      "data", "`", key, "` must give a number or a category for each of the ",
      counted(panel$index$rows, "row"), ", but is ", shown(value), "."
    )
  }
  panel$variables[[key]] <- value
  value
}

#' Is this one number for each row?
#' @param value A variable from `formula_variable()`.
#' @noRd
is_plain <- function(value) {
  is.null(dim(value)) && !is.factor(value) &&
    (is.double(value) || is.integer(value))
}

#' Add a numeric variable to those that the C core reads; returns its number
#' @param panel Environment from `new_panel()`.
#' @param key String that names it.
#' @param values Numeric vector, evaluated only if `key` is new.
#' @noRd
register_values <- function(panel, key, values) {
  known <- match(key, names(panel$values))
  if (!is.na(known)) {
    return(known)
  }
  values <- plain_numbers(values)
  scan <- .Call(C_scan, values)
  if (scan$magnitude > 0) {
    abort(
      "scale", "The largest value of `", key, "` is ", format(scan$magnitude),
      " in size, outside 1e-60 to 1e60. Rescale the variable."
    )
  }
  if (scan$infinite > 0) {
    caution(
      panel, "infinite", "`", key, "` is infinite in ",
      counted(scan$infinite, "row"), ", treated as missing."
    )
  }
  if (scan$missing == length(values)) {
    panel$empty <- c(panel$empty, key)
  }
  panel$values[[key]] <- values
  panel$complete <- c(panel$complete, scan$missing + scan$infinite == 0)
  length(panel$values)
}
