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
#' @return The string chosen, in full.
#' @noRd
check_choice <- function(value, choices = NULL,
                         name = as.character(substitute(value))) {
  if (is.null(choices)) {
    choices <- eval(formals(sys.function(sys.parent()))[[name]], baseenv())
  }
  # A caller may pass on the default of a release that had fewer choices.
  if (!missing(value) && length(value) > 1L && identical(value,
                                                         choices[seq_along(value)])) {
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
  if (...length() > 0L) {
    refuse_arguments(as.list(substitute(list(...)))[-1L], sys.function(sys.parent()))
  }
}

#' Refuse the arguments that a method would otherwise ignore
#'
#' Other packages call a generic with the options of all its methods, so from their code
#' only an argument that asks for another answer is refused.
#' @param ... The method's dots, which are not evaluated.
#' @param harmless Character vector: arguments of the generic that change nothing here.
#' @noRd
check_method_dots <- function(..., harmless = NULL) {
  if (...length() == 0L) {
    return(invisible())
  }
  given <- as.list(substitute(list(...)))[-1L]
  names <- names(given) %||% character(length(given))
  caller <- environmentName(topenv(parent.frame(2L), NULL))
  foreign <- isNamespaceLoaded(caller) && !caller %in% c("base", "hetpanel")
  refused <- if (foreign) {
    names %in% c(covariance_arguments, "newdata", "exponentiate") &
      !vapply(seq_along(given), function(k) is.null(...elt(k)) || isFALSE(...elt(k)), NA)
  } else {
    !names %in% harmless
  }
  if (any(refused)) {
    refuse_arguments(given[refused], sys.function(sys.parent()))
  }
}

# How other packages' methods are asked for another covariance
covariance_arguments <- c("cluster", "robust", "se", "vcov", "vcov.")

#' Stop at the first of some arguments that a function does not have
#' @param given List of the arguments as typed.
#' @param definition The function.
#' @noRd
refuse_arguments <- function(given, definition) {
  known <- setdiff(names(formals(definition)), "...")
  name <- c(names(given), "")[1L]
  all <- paste0(" The arguments are ", listing(known, most = Inf), ".")
  if (name == "") {
    abort("argument", "The unnamed argument ", shown(given[[1L]]), " is one too many.",
          all)
  }
  hint <- if (name == "index") {
    " Give the two index columns as `id` and `time`."
  } else if (name == "newdata") {
    " For other rows use predict()."
  } else if (name %in% c(covariance_arguments, "type", "method") && !"data" %in% known) {
    paste(
      " A covariance is chosen when fitting, by bootstrap(), or as the `vcov` of",
      "summary(), confint() and tidy()."
    )
  } else {
    suggestion(name, known)
  }
  abort("argument", "There is no argument `", name, "`.", if (hint == "") all else hint)
}

#' Refuse an array above `options(hetpanel.max_memory)`
#' @param doubles Number of values.
#' @param what,advice Strings for the message.
#' @noRd
require_memory <- function(doubles, what, advice) {
  invisible(.Call(C_require_memory, as.double(doubles), what, advice))
}

#' Does a model or a test have unit trends? Stops if it cannot
#' @param trend The argument.
#' @param effect String.
#' @noRd
check_trend <- function(trend, effect) {
  trend <- check_flag(trend, "trend")
  if (trend && effect == "none") {
    abort(
      "argument", "`trend = TRUE` needs unit intercepts, or the results would depend on ",
      "where time starts. Use `effect = \"individual\"` or \"twoways\"."
    )
  }
  trend
}

#' Check a `factors` argument, and return the rule that it names or its number
#' @param value The argument.
#' @param rules Character vector: the rules that may choose the number.
#' @param lowest,highest Numbers: the range of a number.
#' @param name String: the argument.
#' @param also String: any further form, for the message.
#' @noRd
check_factors <- function(value, rules, lowest = 0, highest = 1000, name = "factors",
                          also = NULL) {
  if (is_string(value) && value %in% rules) {
    return(value)
  }
  if (!is_number(value)) {
    bad_argument(name, paste0(listing(c(sprintf("\"%s\"", rules), "a whole number"), "",
                                      last = "or"), also), value)
  }
  check_count(value, lowest, highest, name)
}

#' The same for a core that takes -1 for the one rule
#' @param ... The arguments of `check_factors()`.
#' @noRd
check_factor_count <- function(...) {
  factors <- check_factors(...)
  if (is.character(factors)) -1L else factors
}

#' Check the terms to plot
#' @param terms NULL or a character vector.
#' @param known Character vector.
#' @noRd
check_terms <- function(terms, known) {
  if (!is.null(terms) && (length(terms) == 0L || !all(terms %in% known))) {
    bad_argument("terms", paste("among", listing(known)), terms)
  }
  terms %||% utils::head(known, 9L)
}
