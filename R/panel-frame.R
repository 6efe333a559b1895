# From a call's data, id, time and subset to an indexed panel.

#' The column that an `id`, `time` or `cluster` argument names
#' @param argument String: the argument.
#' @param frame Environment of the function that has it.
#' @param data Data frame.
#' @noRd
column_argument <- function(argument, frame, data) {
  typed <- call("substitute", as.symbol(argument))
  expr <- list(eval(typed, frame))
  if (is.symbol(expr[[1L]]) && !nzchar(expr[[1L]])) {
    return(stored_index_column(argument, data))
  }
  expr <- expr[[1L]]
  names <- names(data)
  if (is.symbol(expr) && as.character(expr) %in% names) {
    return(as.character(expr))
  }
  name <- if (is.character(expr)) expr else
    tryCatch(get(argument, frame), error = function(e) NULL)
  if (!is_string(name)) {
    if (!is.symbol(expr)) {
      bad_argument(argument, "a column name, bare or in quotes", expr)
    }
    name <- as.character(expr)
  }
  if (!name %in% names) {
    abort(
      "column", "The data have no column `", name, "`, given as `", argument,
      "`.", suggestion(name, names), reading_advice(data)
    )
  }
  name
}

#' Name the likely cause if a file was read with the wrong settings
#' @param data Data frame.
#' @noRd
reading_advice <- function(data) {
  names <- names(data)
  unnamed <- grepl("^(X|V|X[.]|[.]{3}|)[0-9]*$", names, useBytes = TRUE)
  if (grepl("^(X[.]U[.]FEFF|X[.]{3}|[^ -~]+)", names[1L], useBytes = TRUE) &&
        !unnamed[1L]) {
    return(paste(
      " The first name may start with a byte-order mark: read the file with",
      "`fileEncoding = \"UTF-8-BOM\"`."
    ))
  }
  if (length(names) < 3L) {
    return(paste0(
      " They have only ", counted(length(names), "column"), ": check the ",
      "separator, the encoding and any title rows in the file they came from."
    ))
  }
  if (mean(unnamed) > 0.5) {
    return(paste(
      " Most columns have no name of their own: the file they came from may",
      "have no header, or title rows above it (see `skip` in ?read.table)."
    ))
  }
  ""
}

#' The index column that a pdata.frame names, for an omitted argument
#' @param argument String.
#' @param data Data frame.
#' @noRd
stored_index_column <- function(argument, data) {
  place <- match(argument, c("id", "time"))
  name <- if (inherits(data, "pdata.frame")) names(attr(data, "index"))[place]
  if (!isTRUE(name %in% names(data))) {
    example <- c("country", "year", "region")[match(place, 1:2, 3L)]
    abort(
      "argument", "`", argument, "` is missing. Name its column, as in `", argument,
      " = ", example, "`.", if (!is.na(place)) {
        " It can be left out only for a pdata.frame that still has its index columns."
      }
    )
  }
  name
}

#' Check a data argument
#' @param data Any object.
#' @param name String: the argument.
#' @noRd
check_data <- function(data, name = "data") {
  if (missing(data) || !is.data.frame(data)) {
    bad_argument(name, "a data frame", data)
  }
  if (.row_names_info(data, 2L) == 0L) {
    abort("data", "`", name, "` has no rows.")
  }
  data
}

#' A panel: the indexed data, and the variables evaluated in them so far
#' @param data Data frame.
#' @param index List from `new_index()`.
#' @param env Environment for names that are not columns.
#' @noRd
new_panel <- function(data, index, env) {
  panel <- new.env(parent = emptyenv())
  panel$data <- data
  panel$names <- names(data)
  panel$index <- index
  panel$env <- env
  panel$variables <- panel$predvars <- panel$constants <- panel$values <- list()
  panel$cautions <- character()
  panel
}

#' Index the data of the calling function and evaluate its `subset`
#' @param frame Environment of a function with the arguments `data`, `id`,
#'   `time`, `subset` and `step`.
#' @param caller Environment from which that function was called.
#' @param env Environment of its formula.
#' @noRd
open_panel <- function(frame, caller, env) {
  data <- check_data(if (!eval(quote(missing(data)), frame)) frame$data)
  id <- column_argument("id", frame, data)
  time <- column_argument("time", frame, data)
  if (id == time) {
    abort("argument", "`id` and `time` both name the column `", id, "`.")
  }
  panel <- new_panel(data, new_index(data, id, time, frame$step), env)
  refuse_repeated(panel, c(id, time))
  panel$keys <- c(id = id, time = time)
  if (!is.numeric(.subset2(data, id))) {
    check_padding(panel, panel$index$units, id)
  }
  subset <- eval(quote(substitute(subset)), frame)
  if (!is.null(subset)) {
    refuse_foreign_calls(subset)
    outside <- setdiff(all.vars(subset), panel$names)
    in_caller <- all(vapply(outside, exists, NA, envir = caller))
    select_rows(panel, subset, if (in_caller) caller else env)
  }
  panel
}

#' Warn of labels that differ only by the spaces around them
#' @param panel Environment from `new_panel()`.
#' @param labels Character vector.
#' @param name String: their column.
#' @noRd
check_padding <- function(panel, labels, name) {
  if (!any(startsWith(labels, " ") | endsWith(labels, " "))) {
    return(invisible())
  }
  bare <- gsub("^ +| +$", "", labels, useBytes = TRUE)
  twin <- anyDuplicated(bare)
  if (twin > 0L) {
    caution(
      panel, "index", "Values of `", name, "` such as ",
      listing(labels[bare == bare[twin]], "\""), " differ only by spaces, and count as ",
      "different. If they are the same, use trimws()."
    )
  }
}

#' Record which rows a `subset` selects
#' @param panel Environment from `new_panel()`.
#' @param subset Language object, or the vector itself.
#' @param env Environment for names that are not columns.
#' @noRd
select_rows <- function(panel, subset, env) {
  if (is.symbol(subset) && !as.character(subset) %in% panel$names &&
        is.null(get0(as.character(subset), env, ifnotfound = NA))) {
    return(invisible())
  }
  n <- panel$index$rows
  rows <- evaluate_in_data(panel, subset, env)
  panel$constants <- list()
  if (is.numeric(rows) && all(abs(rows) %in% seq_len(n)) &&
        !anyDuplicated(abs(rows)) && (all(rows > 0) || all(rows < 0))) {
    rows <- replace(logical(n), rows, TRUE)
  }
  if (!is.logical(rows) || !length(rows) %in% c(1L, n)) {
    rule <- "TRUE or FALSE for each row, or distinct row numbers"
    bad_argument("subset", rule, rows)
  }
  panel$selected <- rep_len(!is.na(rows) & c(unclass(rows)), n)
  if (!any(panel$selected)) {
    abort("sample", "`subset` selects no row.")
  }
}
