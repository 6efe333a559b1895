# The front end that every estimator calls: data frame -> panel.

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
  name <- tryCatch(get(argument, frame), error = function(e) NULL)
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

#' Build the panel of the calling estimator
#'
#' The panel gets its `response` and its `regressors`, of which the first
#' `dynamic` are lags of the response.
#' @param estimator String: the estimator's name.
#' @param effect String: its effects.
#' @param lags Integer: the response lags to add.
#' @param keys Character vector: its further arguments that name columns.
#' @param several Logical: the response may be `cbind(y1, y2)`.
#' @noRd
model_panel <- function(estimator, effect, lags, keys = NULL, several = FALSE) {
  frame <- parent.frame()
  caller <- parent.frame(2L)
  call <- match.call(sys.function(sys.parent()), sys.call(sys.parent()),
                     envir = caller)
  formula <- check_formula(
    if (!eval(quote(missing(formula)), frame)) frame$formula, 2L, "formula",
    caller
  )
  panel <- open_panel(frame, caller, environment(formula))
  for (key in keys) {
    panel$keys[[key]] <- column_argument(key, frame, panel$data)
  }
  panel$estimator <- estimator
  panel$call <- call
  panel$formula <- formula
  panel$effect <- effect
  given <- without(names(call), c("", "formula", "data", "subset"))
  panel$settings <- argument_values(panel, without(given, names(panel$keys)), frame)
  panel$dot <- without(panel$names, c(panel$keys, all.vars(formula[[2L]]), ""))

  terms <- right_terms(formula, panel$dot)
  if (attr(terms, "intercept") == 0L && effect != "none") {
    abort(
      "formula", "The formula removes the intercept, but `effect = \"", effect,
      "\"` gives one to each unit or group. Leave `- 1` or `+ 0` out, and ",
      "choose the intercepts with `effect`."
    )
  }
  set_responses(panel, formula[[2L]], several)
  typed <- term_columns(panel, list(terms = terms))
  panel$recipe <- typed$recipe
  set_regressors(panel, typed$columns, lags, "lags" %in% given)
  refuse_removed_lags(panel, terms[[2L]], typed$columns)
  advice <- gap_advice(panel$index$calendar)
  if (advice != "" && any(panel$regressors$lag != 0L)) {
    caution(panel, "gaps", "Gaps take much of the sample.", advice)
  }
  panel
}

#' The values of an estimator's arguments, as a named list
#' @param panel Environment from `model_panel()`.
#' @param names Character vector.
#' @param frame Environment of the estimator.
#' @noRd
argument_values <- function(panel, names, frame) {
  values <- stats::setNames(vector("list", length(names)), names)
  withCallingHandlers(
    for (name in names) values[name] <- list(frame[[name]]),
    error = function(e) {
      if (inherits(e, "hetpanel_error")) return()
      typed <- panel$call[[name]]
      abort(
        "argument", "`", name, " = ", shown(typed), "` cannot be computed: ",
        conditionMessage(e), ".", if (any(all.vars(typed) %in% panel$names)) {
          paste0(" `", name, "` is not looked up in `data`; see ?", panel$estimator, ".")
        }
      )
    }
  )
  values
}

#' Evaluate the left side of a formula
#' @param panel Environment from `new_panel()`.
#' @param left Language object.
#' @param several Logical: `cbind()` lists several responses.
#' @noRd
set_responses <- function(panel, left, several) {
  panel$left_names <- all.vars(left)
  if (!several || !is_call_to(left, "cbind")) {
    panel$response <- response_column(panel, left)
    panel$responses <- list(left)
    return(invisible())
  }
  responses <- as.list(left)[-1L]
  labels <- vapply(responses, code_text, "", USE.NAMES = FALSE)
  named <- nzchar(names(responses) %||% character(length(labels)))
  labels[named] <- names(responses)[named]
  if (length(labels) == 0L || anyDuplicated(labels) ||
        anyDuplicated(responses)) {
    abort("formula", "`", code_text(left), "` must list distinct responses.")
  }
  panel$response <- do.call(join_columns, lapply(seq_along(labels), function(k) {
    response_column(panel, responses[[k]], labels[k])
  }))
  panel$responses <- unname(responses)
}

#' Put the response's lags first among the regressors
#'
#' Lags that were written out replace the default one, and add to those that
#' `lags` asks for.
#' @param panel Environment from `new_panel()`.
#' @param typed Set of columns from the formula.
#' @param lags Integer.
#' @param lags_given Logical: the user gave `lags`.
#' @noRd
set_regressors <- function(panel, typed, lags, lags_given) {
  response <- panel$response
  written <- typed$variable %in% response$variable
  orders <- seq_len(lags)
  if (any(written)) {
    orders <- sort(unique(c(if (lags_given) orders, typed$lag[written])))
  }
  dynamic <- lag_columns(panel, response, orders)
  dynamic$name <- sprintf("lag(%s, %d)", dynamic$root, dynamic$lag)
  panel$dynamic <- length(dynamic$name)
  panel$regressors <- join_columns(dynamic, pick_columns(typed, !written))
  if (length(panel$regressors$name) == 0L) {
    abort(
      "formula", "The model has no regressor. Add one, or set `lags` to 1."
    )
  }
}

#' Refuse to subtract a lag of the response that `lags` puts in
#' @param panel Environment from `model_panel()`.
#' @param right Language object: the expanded right side.
#' @param typed Set of columns from the formula.
#' @noRd
refuse_removed_lags <- function(panel, right, typed) {
  if (!"-" %in% all.names(right)) {
    return(invisible())
  }
  added <- without(column_keys(panel$regressors), column_keys(typed))
  for (term in removed_terms(right)) {
    source <- term_root(term, panel$env)
    for (k in seq_along(panel$responses)) {
      response <- term_root(panel$responses[[k]], panel$env)
      lag <- source$lag - response$lag
      if (identical(source$root, response$root) &&
            paste(panel$response$variable[k], lag) %in% added) {
        abort(
          "formula", "The formula cannot remove `", code_text(term), "`, which the ",
          "argument `lags` adds. Set `lags = ", lag - 1, "`."
        )
      }
    }
  }
}

#' The columns of a one-sided formula argument, such as `instruments`
#' @param panel Environment from `model_panel()`.
#' @param formula One-sided formula.
#' @param name String: the argument.
#' @noRd
extra_columns <- function(panel, formula, name) {
  formula <- check_formula(formula, 1L, name, panel$env)
  model_env <- panel$env
  panel$env <- environment(formula)
  on.exit(panel$env <- model_env)
  term_columns(panel, list(terms = right_terms(formula, panel$dot)))$columns
}

#' What the C core reads: the index, the variables and some columns
#' @param panel Environment from `new_panel()`.
#' @param columns Set of columns.
#' @noRd
core_panel <- function(panel, columns) {
  list(
    index = panel$index, selected = panel$selected, values = panel$values,
    complete = panel$complete, variable = columns$variable, lag = columns$lag
  )
}
