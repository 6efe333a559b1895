# The arguments that are read as code: those that name columns, and `subset`. Code means
# what it meant where it was typed, which is not the calling function if that only passed
# its dots on.
#
# A `site` is a list with a function's `call`, its `frame`, its `caller`, and whether
# the call `forwarded` dots.

#' Does a call pass `...` on?
#' @param call Call.
#' @noRd
forwards_dots <- function(call) {
  any(all.names(call) == "...") && any(vapply(call, identical, NA, quote(...)))
}

#' The site of the running function that owns a frame; NULL if it has returned
#' @param frame Environment.
#' @noRd
frame_site <- function(frame) {
  number <- match(TRUE, vapply(sys.frames(), identical, NA, frame))
  if (is.na(number) || is.primitive(sys.function(number))) {
    return(NULL)
  }
  call <- sys.call(number)
  list(call = call, frame = frame, caller = do.call(parent.frame, list(), envir = frame),
       forwarded = forwards_dots(call))
}

#' A call with its arguments named, and with the code that was typed in place of `..1`
#' @param definition Function.
#' @param site A site.
#' @noRd
typed_call <- function(definition, site) {
  call <- match.call(definition, site$call, envir = site$caller)
  for (name in if (site$forwarded) names(call)[-1L]) {
    call[name] <- list(typed_argument(name, site$frame))
  }
  call
}

#' The environment in which an argument was typed
#' @param code Language object: the argument.
#' @param site The site of the function that received it.
#' @return An environment, or NULL if it came in the dots of a function that has returned.
#' @noRd
argument_home <- function(code, site) {
  while (site$forwarded && !any(vapply(site$call, identical, NA, code))) {
    site <- frame_site(local_home("...", site$caller))
    if (is.null(site)) {
      return(NULL)
    }
  }
  site$caller
}

#' What a wrapper's own argument stands for: the code typed for it, and where
#' @param name String: a variable that cannot be computed, as a bare column cannot.
#' @param home Environment in which it is bound.
#' @return A list with `code` and `env`, or NULL.
#' @noRd
wrapped_argument <- function(name, home) {
  site <- frame_site(home)
  if (!is.null(site) && !eval(call("missing", as.symbol(name)), home)) {
    code <- typed_argument(name, home)
    list(code = code, env = argument_home(code, site))
  }
}

#' The column that an `id`, `time` or `cluster` argument names
#' @param argument String: the argument.
#' @param call Call from `typed_call()`.
#' @param site A site.
#' @return A string.
#' @noRd
column_argument <- function(argument, call, site, data) {
  code <- call[[argument]]
  if (is.null(code)) {
    return(stored_index_column(argument, data))
  }
  name <- named_columns(argument, code, site, names(data))[[1L]] %||%
    if (is.symbol(code)) as.character(code)
  if (is_call_to(name, "~") && length(name) == 2L && is.symbol(name[[2L]])) {
    name <- as.character(name[[2L]])
  }
  if (!is_string(name)) {
    if (!is.symbol(code)) {
      bad_argument(argument, "a column name, bare or in quotes", code)
    }
    name <- as.character(code)
  }
  if (is.na(match(name, names(data)))) {
    abort(
      "column", "The data have no column `", name, "`, given as `", argument,
      "`.", suggestion(name, names(data)), reading_advice(data)
    )
  }
  unname(name)
}

#' An argument such as `absorb` as a formula, if it gives columns by name
#' @param argument String: the argument.
#' @param call Call from `typed_call()`.
#' @param site A site.
#' @param columns Character vector.
#' @noRd
category_argument <- function(argument, call, site, columns) {
  found <- named_columns(argument, call[[argument]], site, columns, optional = TRUE)
  if (is.null(found)) {
    code <- call[[argument]]
    abort("argument", "`", argument, " = ", shown(code), "` names no column of the ",
          "data, and cannot be computed. Give a formula, such as ~ region.",
          if (is.symbol(code)) suggestion(as.character(code), columns))
  }
  value <- found[[1L]]
  if (!is.character(value) || !names_columns(value, columns)) {
    return(value)
  }
  terms <- Reduce(function(a, b) call("+", a, b), lapply(value, as.symbol))
  make_formula(call("~", terms), globalenv())
}

#' What an argument that names columns stands for: their names, a formula, or its value
#' @param argument String: the argument.
#' @param code What was typed for it.
#' @param site A site.
#' @param columns Character vector.
#' @param optional Logical: it may be NULL.
#' @return That in a list of one, or NULL if it cannot be computed.
#' @noRd
named_columns <- function(argument, code, site, columns, optional = FALSE) {
  bare <- if (is.symbol(code)) {
    bare_column(as.character(code), argument_home(code, site), columns, argument,
                optional)
  }
  bare %||% if (is.character(code)) list(code) else
    try_value(as.symbol(argument), site$frame)
}

#' Is a value a formula, or the names of some columns?
#' @param value Any object.
#' @param columns Character vector.
#' @noRd
names_columns <- function(value, columns) {
  is_call_to(value, "~") ||
    is.character(value) && length(value) > 0L && all(value %in% columns)
}

#' What a bare name stands for, in a list of one; NULL if only its value can tell
#'
#' Inside a function, a variable that names columns comes before a column named like the
#' variable: `function(d, id) lsmg(y ~ x, d, id, t)` means its own `id`. A global variable
#' may be a leftover, so there the column wins, with a warning.
#' @param name String.
#' @param env Environment in which it was typed, or NULL.
#' @param columns Character vector.
#' @param argument String, for the warning.
#' @param optional Logical: a variable that holds NULL names no column, and wins too.
#' @noRd
bare_column <- function(name, env, columns, argument, optional) {
  home <- local_home(name, env)
  value <- if (!is.null(home)) try_value(as.symbol(name), home)
  if (names_columns(value[[1L]], columns) || optional && identical(value, list(NULL))) {
    return(value)
  }
  if (!is.null(home) && !is.character(value[[1L]])) {
    passed <- if (is.null(value) || is_formal(name, home)) wrapped_argument(name, home)
    if (is.symbol(passed$code) && !identical(passed$env, home)) {
      found <- bare_column(as.character(passed$code), passed$env, columns, argument,
                           optional)
      if (!is.null(found)) {
        return(found)
      }
    }
  }
  if (is.na(match(name, columns))) {
    return(NULL)
  }
  rival <- if (is.null(home)) get0(name, globalenv(), inherits = FALSE)
  if (length(rival) <= 2L && names_columns(rival, columns) && !identical(rival, name)) {
    warn(
      "ambiguous", "`", argument, " = ", name, "` is taken as the column `", name,
      "`, though a variable of that name holds ", shown(rival), ". Put the column that ",
      "you mean in quotes."
    )
  }
  list(name)
}

#' Is a variable an argument that still holds the bare name typed for it?
#' @param name String.
#' @param home Environment in which it is bound.
#' @noRd
is_formal <- function(name, home) {
  is.symbol(typed_argument(name, home))
}

#' The code of a `subset`, and the environment that it belongs to
#'
#' A variable may hold the rows, NULL, or a one-sided formula with the rule. A wrapper's
#' argument that cannot be computed outside the data stands for the code typed for it.
#' @param code The argument as typed.
#' @param site A site.
#' @param columns Character vector.
#' @return A list with `code` (NULL for all rows) and `env`.
#' @noRd
trace_subset <- function(code, site, columns) {
  rule <- list(code = code, env = argument_home(code, site))
  if (is.null(rule$env)) {
    rule <- orphan_subset(code, site, columns)
  }
  while (is.symbol(rule$code) && !is.null(rule$env)) {
    name <- as.character(rule$code)
    home <- local_home(name, rule$env)
    value <- if (!is.null(home) || !name %in% columns) try_value(rule$code, rule$env)
    if (!is.null(value) && !is.function(value[[1L]])) {
      return(held_subset(value[[1L]], name, rule$env, columns))
    }
    passed <- if (!is.null(home)) wrapped_argument(name, home)
    if (is.null(passed$env) || identical(passed$env, home)) break
    rule <- passed
  }
  if (is_call_to(rule$code, "~")) {
    return(held_subset(eval(rule$code, rule$env), "subset", rule$env, columns))
  }
  rule
}

#' The rule of a `subset` that a variable holds
#' @param value The variable's value.
#' @param name String: the variable.
#' @param env Environment from which it is seen.
#' @param columns Character vector.
#' @return As `trace_subset()`.
#' @noRd
held_subset <- function(value, name, env, columns) {
  if (is_call_to(value, "~")) {
    formula <- check_formula(value, 1L, "subset", env)
    return(list(code = formula[[2L]], env = environment(formula)))
  }
  if (name %in% columns && !is.null(value)) {
    warn(
      "ambiguous", "`subset = ", name, "` is taken as the column `", name, "`, though a ",
      "variable has that name too. Rename one of them."
    )
  }
  list(code = if (!is.null(value)) as.symbol(name), env = env)
}

#' The rule of a `subset` whose environment is gone: fine if it needs none
#' @param code Language object.
#' @param site A site.
#' @param columns Character vector.
#' @return As `trace_subset()`.
#' @noRd
orphan_subset <- function(code, site, columns) {
  outside <- without(value_names(code), columns)
  if (length(outside) == 0L) {
    return(list(code = code, env = site$caller))
  }
  if (!any(value_names(code) %in% columns)) {
    return(list(code = quote(subset), env = site$frame))
  }
  abort(
    "argument", "`subset = ", shown(code), "` came through the dots of a function that ",
    "has returned, so `", outside[1L], "` cannot be found. Pass it as a formula: ",
    "`subset = ~ ", shown(code), "`."
  )
}

#' Name the likely cause if a file was read with the wrong settings
#' @return A sentence, or "".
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
