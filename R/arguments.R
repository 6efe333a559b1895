#' Refuse an argument's value
#' @param name String: the argument.
#' @param rule String: what it must be.
#' @param value The value given, or an argument that is missing.
#' @noRd
bad_argument <- function(name, rule, value) {
  if (missing(value)) {
    abort("argument", "`", name, "` is missing. It must be ", rule, ".")
  }
  abort("argument", "`", name, "` must be ", rule, ", not ", shown(value), ".")
}

#' Is this one finite number?
#' @param value Any object.
#' @noRd
is_number <- function(value) {
  is.numeric(value) && length(value) == 1L && is.finite(value)
}

#' Is this one string?
#' @param value Any object.
#' @noRd
is_string <- function(value) {
  is.character(value) && length(value) == 1L && !is.na(value)
}

#' Check a whole number, and return it as an integer
#' @param value The argument.
#' @param lowest,highest Numbers: its range.
#' @param name String: its name.
#' @noRd
check_count <- function(value, lowest = 0, highest = 10000,
                        name = deparse(substitute(value))) {
  if (missing(value) || !is_number(value) || value != round(value) ||
        value < lowest || value > highest) {
    rule <- paste("a whole number from", big(lowest), "to", big(highest))
    bad_argument(name, rule, value)
  }
  as.integer(value)
}

#' Check one or more whole numbers
#' @param values The argument.
#' @param lowest,highest Numbers: their range.
#' @param name String: its name.
#' @noRd
check_counts <- function(values, lowest, highest, name) {
  if (!is.numeric(values) || length(values) == 0L) {
    bad_argument(name, "one or more whole numbers", values)
  }
  vapply(values, check_count, 1L, lowest, highest, name, USE.NAMES = FALSE)
}

#' Check a number below `highest` and above (or, if `closed`, at) `lowest`
#' @param value The argument.
#' @param lowest,highest Numbers.
#' @param closed Logical.
#' @param name String: its name.
#' @noRd
check_number <- function(value, lowest = 0, highest = Inf, closed = FALSE,
                         name = deparse(substitute(value))) {
  if (!is_number(value) || value < lowest || value >= highest ||
        (value == lowest && !closed)) {
    bad_argument(name, paste0(
      "a number ", if (closed) "of at least " else "above ", lowest,
      if (is.finite(highest)) paste(" and below", highest)
    ), value)
  }
  as.double(value)
}

#' Check a logical flag
#' @param value The argument.
#' @param name String: its name.
#' @noRd
check_flag <- function(value, name = deparse(substitute(value))) {
  if (!isTRUE(value) && !isFALSE(value)) {
    bad_argument(name, "TRUE or FALSE", value)
  }
  isTRUE(value)
}

#' Check a choice, as `match.arg()` does but with a classed error
#' @param value The argument.
#' @param choices Character vector; by default the argument's own default.
#' @param name String: its name.
#' @noRd
check_choice <- function(value, choices = NULL,
                         name = as.character(substitute(value))) {
  if (is.null(choices)) {
    choices <- eval(formals(sys.function(sys.parent()))[[name]], baseenv())
  }
  if (!missing(value) && identical(value, choices)) {
    return(choices[1L])
  }
  found <- if (!missing(value) && is_string(value)) pmatch(value, choices) else NA
  if (is.na(found)) {
    bad_argument(name, listing(choices, "\"", Inf, "or"), value)
  }
  choices[found]
}

#' Refuse whatever landed in the caller's dots
#' @param ... The caller's dots, which are not evaluated.
#' @noRd
check_dots <- function(...) {
  if (...length() == 0L) {
    return(invisible())
  }
  known <- setdiff(names(formals(sys.function(sys.parent()))), "...")
  given <- as.list(substitute(list(...)))[-1L]
  name <- c(names(given), "")[1L]
  if (name == "") {
    abort(
      "argument", "The unnamed argument ", shown(given[[1L]]), " is one too ",
      "many. The arguments are ", listing(known, most = Inf), "."
    )
  }
  hint <- suggestion(name, known)
  if (name == "index") {
    hint <- " Give the two index columns as `id` and `time`."
  }
  if (hint == "") {
    hint <- paste0(" The arguments are ", listing(known, most = Inf), ".")
  }
  abort("argument", "There is no argument `", name, "`.", hint)
}

#' Refuse a request for another covariance; other packages' arguments pass
#' @param ... The caller's dots.
#' @noRd
refuse_other_vcov <- function(...) {
  asked <- intersect(...names(), c("type", "cluster", "method", "robust", "vcov"))
  if (length(asked) > 0L) {
    abort(
      "argument", "There is no argument `", asked[1L], "`: the covariance is chosen ",
      "when fitting. Use the estimator's `vcov` if it has one, or bootstrap()."
    )
  }
}

#' Check that an object is a fit this version can read
#' @param fit Any object.
#' @param name String: the argument.
#' @noRd
check_fit <- function(fit, name = "fit") {
  if (missing(fit) || !inherits(fit, "hetpanel")) {
    bad_argument(name, "a fit from one of hetpanel's estimators", fit)
  }
  if (!isTRUE(fit$format <= fit_format)) {
    abort(
      "format", "This fit was saved in format ", shown(fit$format), ", but ",
      "this hetpanel reads formats up to ", fit_format, ". Update hetpanel."
    )
  }
  fit
}

#' Refuse an array above `options(hetpanel.max_memory)`
#' @param doubles Number of values.
#' @param what,advice Strings for the message.
#' @noRd
require_memory <- function(doubles, what, advice) {
  invisible(.Call(C_require_memory, as.double(doubles), what, advice))
}

#' `x`, or `fallback` if it is NULL
#' @param x,fallback Any objects.
#' @noRd
`%||%` <- function(x, fallback) {
  if (is.null(x)) fallback else x
}

#' A data frame from equally long columns, without the cost of `data.frame()`
#' @param ... Named vectors.
#' @noRd
new_table <- function(...) {
  columns <- list(...)
  as_table(columns, length(columns[[1L]]))
}

#' A list of columns as a data frame
#' @param columns Named list.
#' @param rows Integer.
#' @noRd
as_table <- function(columns, rows) {
  attr(columns, "row.names") <- .set_row_names(rows) # nolint: object_name_linter.
  oldClass(columns) <- "data.frame"
  columns
}

#' The entries of `x` that are not in `drop`; cheaper than `setdiff()`
#' @param x,drop Vectors.
#' @noRd
without <- function(x, drop) {
  x[match(x, drop, 0L) == 0L]
}
