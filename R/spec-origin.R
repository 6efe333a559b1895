# What a column is built from. Every decision about a term (is it the response's lag, is
# it endogenous, is it instrumented, has it a long-run effect) is taken from its origin:
#   parts     the expressions whose product it is, less the column's own lag
#   level     the categories or matrix columns that it picks, as text; "" for none
#   variable, lag  each variable that the parts read, at each lag that they read it
#   level_lag  NULL, or the lag at which it holds the level behind a differenced response
#
# A `context` is a list with the names of the `variables` (those with a value for each
# row) and the `env` of all other names.

#' The context of a specification
#' @noRd
spec_context <- function(spec) {
  list(variables = c(spec$columns, spec$scope$outside), env = scope_env(spec$scope))
}

#' The origin of a product of expressions
#' @param parts List of language objects.
#' @param context A context.
#' @param level String.
#' @noRd
new_origin <- function(parts, context, level = "") {
  if (length(parts) == 1L && is.symbol(parts[[1L]])) {
    return(list(parts = parts, level = level, variable = as.character(parts[[1L]]),
                lag = 0))
  }
  c(list(parts = parts, level = level), join_reads(lapply(parts, code_reads, context)))
}

#' The variables that an expression reads, with the lag of each reading
#' @param context A context.
#' @return A list with the parallel vectors `variable` and `lag`.
#' @noRd
code_reads <- function(expr, context) {
  if (is_variable(expr, context)) {
    name <- if (is.symbol(expr)) as.character(expr) else code_text(expr)
    return(list(variable = name, lag = 0))
  }
  if (!is.call(expr)) {
    return(list(variable = character(), lag = numeric()))
  }
  filter <- operator_filter(expr, context)
  if (is.null(filter)) {
    return(join_reads(lapply(as.list(expr)[-1L], code_reads, context)))
  }
  inner <- code_reads(filter$x, context)
  list(variable = rep(inner$variable, length(filter$lag)),
       lag = inner$lag + rep(filter$lag, each = length(inner$lag)))
}

#' Join the readings of several expressions
#' @param reads List of results of `code_reads()`.
#' @noRd
join_reads <- function(reads) {
  if (length(reads) == 1L) {
    return(reads[[1L]])
  }
  list(variable = as.character(unlist(lapply(reads, `[[`, "variable"))),
       lag = as.double(unlist(lapply(reads, `[[`, "lag"))))
}

#' Is this a column, or a variable such as `d$x` or `m[, 1]` that has a value for each
#' row?
#' @param context A context.
#' @noRd
is_variable <- function(expr, context) {
  picks_column <- is_call_to(expr, "[") && length(expr) > 3L &&
    !any(all.vars(expr[-2L]) %in% context$variables)
  if (picks_column || is_call_to(expr, c("$", "[["))) {
    expr <- expr[[2L]]
  }
  is.symbol(expr) && any(as.character(expr) == context$variables)
}

#' A call of `lag()` or `diff()` as a weighted sum of lags; NULL for any other call
#' @param expr Call.
#' @param context A context.
#' @return A list with the argument `x`, and the vectors `lag` and `weight`.
#' @noRd
operator_filter <- function(expr, context) {
  if (is_call_to(expr, "lag")) {
    parts <- peel_lags(expr, context$env)
    return(list(x = parts$base, lag = parts$lags, weight = 1))
  }
  if (is_call_to(expr, "diff")) {
    parts <- match.call(function(x, lag, differences) NULL, expr)
    times <- eval(parts$differences %||% 1, context$env)
    list(x = parts$x, lag = 0:times * eval(parts$lag %||% 1, context$env),
         weight = choose(times, 0:times) * (-1)^(0:times))
  }
}

#' The variables of an origin, without the id and time columns
#' @param origin An origin.
#' @param keys Character vector.
#' @noRd
origin_variables <- function(origin, keys) {
  without(unique.default(origin$variable), keys)
}

#' Is a column built from a response?
#'
#' It is if it reads all the response's variables. With a response such as `log(y / n)`,
#' a term in `n` alone is taken as exogenous, but one in an earlier `y` alone may or may
#' not stand for the response's past.
#' @param origin An origin.
#' @param lag Number: the column's own lag.
#' @param responses List of origins.
#' @param keys Character vector: the id and time columns.
#' @return TRUE, FALSE, or NA if that cannot be decided.
#' @noRd
reads_response <- function(origin, lag, responses, keys) {
  found <- FALSE
  for (response in responses) {
    if (all(match(response$variable, origin$variable, 0L) == 0L)) next
    own <- origin_variables(response, keys)
    if (length(own) > 0L && all(own %in% origin$variable)) {
      return(TRUE)
    }
    leading <- intersect(own, leading_names(response$parts[[1L]]))
    if (any(origin$variable %in% leading & origin$lag + lag > min(response$lag))) {
      found <- NA
    }
  }
  found
}

#' The variables of an expression that it neither divides by nor subtracts
#' @noRd
leading_names <- function(expr) {
  if (is_call_to(expr, c("/", "-")) && length(expr) == 3L) {
    return(leading_names(expr[[2L]]))
  }
  if (is.call(expr)) unlist(lapply(as.list(expr)[-1L], leading_names)) else all.vars(expr)
}

#' Does code that reads `whole` read all of `part`? A column of a matrix reads the matrix
#' @param part,whole Character vectors.
#' @noRd
covers <- function(whole, part) {
  length(part) > 0L && all(part %in% c(whole, sub("[[$].*", "", whole)))
}

#' How many periods before a response a column first reads it; Inf if it never does
#' @param origin,response Origins.
#' @param lag Number: the column's own lag.
#' @param keys Character vector: the id and time columns.
#' @noRd
response_distance <- function(origin, lag, response, keys) {
  own <- origin_variables(response, keys)
  min(Inf, origin$lag[origin$variable %in% own]) + lag -
    min(response$lag[response$variable %in% own], Inf[length(own) == 0L])
}
