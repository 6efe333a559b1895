# R code as data: what it calls and reads, and its text.

#' Is this a call to one of the named functions?
#' @param names Character vector.
#' @noRd
is_call_to <- function(expr, names) {
  is.call(expr) && is.symbol(expr[[1L]]) && any(as.character(expr[[1L]]) == names)
}

#' A plain formula from a call to `~`
#' @param expr Call or formula.
#' @noRd
make_formula <- function(expr, env) {
  attributes(expr) <- list(class = "formula", .Environment = env)
  expr
}

#' Text as code, or NULL if it is not code
#' @param text String.
#' @noRd
text_code <- function(text) {
  tryCatch(str2lang(text), error = function(e) NULL)
}

#' Put values in place of some names in an expression
#' @param values Named list.
#' @noRd
substitute_names <- function(expr, values) {
  do.call(substitute, list(`attributes<-`(expr, NULL), values))
}

#' The text under which a variable is evaluated once; equal only for equal code
#' @noRd
variable_key <- function(expr) {
  if (is.symbol(expr)) code_text(expr) else deparse1(expr, control = "digits17")
}

#' An expression as one line of code
#' @param expr Language object or constant.
#' @noRd
code_text <- function(expr) {
  if (is.symbol(expr)) {
    name <- as.character(expr)
    if (identical(make.names(name), name)) {
      return(name)
    }
  }
  paste(deparse(expr, 500L, backtick = TRUE, control = NULL), collapse = " ")
}

#' The names that some code reads before it assigns them
#' @param bound Character vector: the names that are its own.
#' @return A character vector, with repeats. Its names say how each is read: "call",
#'   "value", or "$member".
#' @noRd
free_names <- function(expr, bound = character()) {
  found <- character()
  read <- function(name, role) {
    if (nzchar(name) && !name %in% bound) found <<- c(found, `names<-`(name, role))
  }
  # An assignment in a branch, a loop or a function may never happen.
  apart <- function(parts, own = NULL) {
    before <- bound
    bound <<- c(bound, own)
    for (k in seq_along(parts)) walk(parts[[k]])
    bound <<- before
  }
  walk <- function(expr) {
    if (is.symbol(expr)) {
      return(read(as.character(expr), "value"))
    }
    if (!is.call(expr)) {
      return()
    }
    head <- if (is.symbol(expr[[1L]])) as.character(expr[[1L]]) else ""
    switch(head,
      "::" = , ":::" = NULL,
      "$" = , "@" = if (head == "$" && is.symbol(expr[[2L]])) {
        read(as.character(expr[[2L]]), paste0("$", as.character(expr[[3L]])))
      } else {
        walk(expr[[2L]])
      },
      "function" = apart(c(as.list(expr[[2L]]), expr[[3L]]), names(expr[[2L]])),
      "for" = {
        walk(expr[[3L]])
        apart(expr[4L], as.character(expr[[2L]]))
      },
      "if" = , "while" = , "switch" = {
        walk(expr[[2L]])
        for (k in seq_along(expr)[-(1:2)]) apart(expr[k])
      },
      "<-" = , "=" = {
        walk(expr[[3L]])
        if (is.call(expr[[2L]])) walk(expr[[2L]])
        bound <<- c(bound, all.vars(expr[[2L]])[1L])
      },
      {
        if (nzchar(head)) read(head, "call") else walk(expr[[1L]])
        for (k in seq_along(expr)[-1L]) walk(expr[[k]])
      }
    )
  }
  walk(expr)
  found
}

#' The free names of a function's code
#' @param definition Closure.
#' @noRd
function_names <- function(definition) {
  free_names(call("function", formals(definition), body(definition)))
}

#' The variables that an expression reads, without its functions
#' @noRd
value_names <- function(expr) {
  if (is.symbol(expr)) {
    return(as.character(expr))
  }
  if (!any(all.names(expr) %in% c("$", "@", "function", "::", ":::"))) {
    return(all.vars(expr))
  }
  used <- free_names(expr)
  unique(used[names(used) != "call"])
}

#' Write out what code reaches by a name held in a variable
#'
#' `get(v)`, `eval(rule)` and `do.call(f, ...)` would hide a column or a function from the
#' specification.
#' @param env Environment of the code.
#' @noRd
direct_code <- function(expr, env) {
  indirect <- c("get", "eval", "do.call")
  if (!is.call(expr) || all(match(all.names(expr), indirect, 0L) == 0L)) {
    return(expr)
  }
  if (is_call_to(expr, indirect) && length(expr) == 2L + is_call_to(expr, "do.call")) {
    target <- try_value(expr[[2L]], env)[[1L]]
    target <- if (is_string(target) && !is_call_to(expr, "eval")) as.symbol(target) else
      if (is.expression(target)) target[[1L]] else target
    if (is.language(target) && !is_call_to(expr, "do.call")) {
      return(target)
    }
    if (is.symbol(target)) expr[[2L]] <- target
  }
  for (k in which(vapply(as.list(expr), is.call, NA))) {
    expr[[k]] <- direct_code(expr[[k]], env)
  }
  expr
}

#' The environment below the top level in which a name is bound, or NULL
#' @param name String.
#' @param env Environment, or NULL.
#' @noRd
local_home <- function(name, env) {
  top <- if (!is.null(env)) topenv(env, NULL)
  while (!identical(env, top) && !identical(env, emptyenv())) {
    if (exists(name, env, inherits = FALSE)) {
      return(env)
    }
    env <- parent.env(env)
  }
  NULL
}

#' A variable's value in a list of one, or NULL if it cannot be computed
#' @param code Language object.
#' @noRd
try_value <- function(code, env) {
  # A promise that failed once warns when it is tried again.
  tryCatch(list(suppressWarnings(eval(code, env))), error = function(e) NULL)
}

#' Does an expression call `lag()` or `diff()`?
#' @noRd
has_lags <- function(expr) {
  is.call(expr) && any(all.names(expr) %in% c("lag", "diff"))
}

#' Where a call of `lag()`, `diff()` or `I()` has its `x`
#' @param expr Call with arguments.
#' @noRd
operand_place <- function(expr) {
  names <- names(expr)[-1L]
  1L + match("x", names, match("", names, 1L))
}

#' The code for the periods of every `lag()` and `diff()` in an expression
#' @return A list of those that are not plain numbers.
#' @noRd
lag_orders <- function(expr) {
  if (!has_lags(expr)) {
    return(list())
  }
  parts <- as.list(expr)[-1L]
  own <- if (is_call_to(expr, c("lag", "diff")) && length(parts) > 1L) {
    Filter(is.language, parts[1L - operand_place(expr)])
  }
  unname(c(own, unlist(lapply(parts, lag_orders), FALSE)))
}

#' The variables that give the periods of an expression's lags
#' @noRd
order_names <- function(expr) {
  unlist(lapply(lag_orders(expr), all.vars))
}

#' The code that was typed for an argument, or the value of any other variable
#' @param name String.
#' @param frame Environment that holds it.
#' @noRd
typed_argument <- function(name, frame) {
  eval(call("substitute", as.symbol(name)), frame)
}
