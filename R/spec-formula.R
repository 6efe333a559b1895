# Formulas as code: nothing here looks at the data's values.

formula_operators <- c("+", "-", "*", "/", ":", "^", "(", "%in%")

# The last model that was parsed. A simulation fits one formula thousands of times.
last_model <- new.env(parent = emptyenv())

#' All that a model's formula says as code
#' @param dot Character vector: the columns that the dot stands for.
#' @param several Logical: the response may be `cbind(y1, y2)`.
#' @return A list with the specification's `formula`, `responses`, `terms` and
#'   `variables`; the names that those have `used`, as `free_names()` gives them; and the
#'   names in the `orders` of their lags.
#' @noRd
parse_model <- function(formula, dot, several) {
  plain <- make_formula(formula, globalenv())
  if (identical(list(plain, dot, several), last_model$question)) {
    return(last_model$answer)
  }
  responses <- if (length(formula) == 3L) list_responses(formula[[2L]], several)
  terms <- right_terms(formula, dot)
  variables <- name_variables(c(responses, term_bases(terms)))
  orders <- lag_orders(formula)
  answer <- list(
    formula = plain, responses = responses, terms = terms, variables = variables,
    used = unlist(lapply(c(unname(variables), orders), free_names)),
    orders = order_names(formula)
  )
  # A lag's periods may depend on the formula's environment; nothing else here does.
  if (all(unlist(lapply(orders, all.names)) %in% c(":", "-"))) {
    last_model$answer <- answer
    last_model$question <- list(plain, dot, several)
  }
  answer
}

#' The responses on a formula's left side
#' @param left Language object.
#' @param several Logical: `cbind()` lists several.
#' @return A list of language objects, named as output shows them.
#' @noRd
list_responses <- function(left, several) {
  if (!several || !is_call_to(left, "cbind")) {
    return(`names<-`(list(without_as_is(left)), code_text(left)))
  }
  responses <- as.list(left)[-1L]
  labels <- vapply(responses, code_text, "", USE.NAMES = FALSE)
  named <- nzchar(names(responses) %||% character(length(labels)))
  labels[named] <- names(responses)[named]
  responses <- lapply(responses, without_as_is)
  if (length(labels) == 0L || anyDuplicated(labels) || anyDuplicated(responses)) {
    abort("formula", "`", code_text(left), "` must list distinct responses.")
  }
  `names<-`(responses, labels)
}

#' Distinct expressions, named by `variable_key()`
#' @param variables List of language objects.
#' @noRd
name_variables <- function(variables) {
  names(variables) <- vapply(variables, variable_key, "")
  variables[!duplicated(names(variables))]
}

#' Check a formula argument, and return it as a formula
#' @param formula Formula, or a string that holds one.
#' @param sides Integer: 1 or 2.
#' @param name String: the argument.
#' @param env Environment for a formula that has none.
#' @noRd
check_formula <- function(formula, sides, name, env) {
  given <- formula
  if (is_string(formula)) {
    formula <- text_code(formula)
  }
  if (!is_call_to(formula, "~") || length(unclass(formula)) != sides + 1L) {
    example <- c("a one-sided formula, such as ~ z", "a formula, such as y ~ x")
    bad_argument(name, example[sides], given)
  }
  env <- environment(formula) %||% env
  formula <- make_formula(direct_code(formula, env), env)
  refuse_foreign_calls(formula)
  formula
}

#' Write `lag(x, 0:2)` out as `(x + lag(x, 1) + lag(x, 2))`, and the dot as the
#' other columns
#' @param expr Language object: a formula's right side.
#' @param dot Character vector: the columns that the dot stands for.
#' @noRd
expand_terms <- function(expr, env, dot) {
  sum_of <- function(parts) {
    call("(", Reduce(function(a, b) call("+", a, b), parts))
  }
  if (identical(expr, quote(.))) {
    return(if (length(dot) > 0L) sum_of(lapply(dot, as.symbol)) else 1)
  }
  if (is_call_to(expr, formula_operators)) {
    for (k in seq_along(expr)[-1L]) {
      expr[[k]] <- expand_terms(expr[[k]], env, dot)
    }
  } else if (is_call_to(expr, c("|", "offset"))) {
    abort(
      "formula", "`", code_text(expr), "` is not supported. Give instruments ",
      "and effects through their own arguments, and subtract an offset from ",
      "the response."
    )
  } else if (is_call_to(expr, "lag")) {
    parts <- peel_lags(expr, env)
    if (length(parts$lags) > 1L || length(all.vars(expr[-2L])) > 0L) {
      expr <- sum_of(lapply(parts$lags, function(k) {
        if (k == 0) as_term(parts$base) else call("lag", parts$base, k)
      }))
    }
  }
  expr
}

#' The terms object of a formula's right side
#' @param dot Character vector: the columns that the dot stands for.
#' @noRd
right_terms <- function(formula, dot) {
  env <- environment(formula)
  right <- formula[[length(formula)]]
  if (any(all.names(right) %in% c(".", "lag", "|", "offset"))) {
    right <- unify_lags(expand_terms(right, env, dot), env)
  }
  terms <- tryCatch(
    stats::terms.formula(make_formula(call("~", right), env)),
    error = function(e) {
      abort(
        "formula", "`", code_text(formula), "` is not a valid formula: ",
        conditionMessage(e), "."
      )
    }
  )
  environment(terms) <- globalenv()
  terms
}

#' The terms that a formula's right side subtracts
#' @param expr Language object from `expand_terms()`.
#' @param negative Logical: `expr` is itself subtracted.
#' @noRd
removed_terms <- function(expr, negative = FALSE) {
  if (!is_call_to(expr, c("+", "-", "("))) {
    return(if (negative && is.call(expr)) list(expr))
  }
  unlist(lapply(seq_along(expr)[-1L], function(k) {
    removed_terms(expr[[k]], xor(negative, is_call_to(expr, "-") && k == length(expr)))
  }))
}

#' Spell equal lags alike, so that `- lag(x)` removes `lag(x, 1)`
#' @param expr Language object from `expand_terms()`.
#' @noRd
unify_lags <- function(expr, env) {
  if (!all(c("-", "lag") %in% all.names(expr))) {
    return(expr)
  }
  seen <- list()
  respell <- function(expr) {
    if (is_call_to(expr, formula_operators)) {
      return(as.call(c(expr[[1L]], lapply(expr[-1L], respell))))
    }
    key <- code_text(term_root(expr, env))
    seen[[key]] <<- seen[[key]] %||% expr
  }
  respell(expr)
}

#' An expression as one term, even if its operator means something else in a formula
#' @noRd
as_term <- function(expr) {
  if (is_call_to(expr, formula_operators)) call("I", expr) else expr
}

#' The expressions that a terms object needs evaluated
#' @param terms Terms object.
#' @return A list of language objects, without those that only subtracted terms use.
#' @noRd
term_bases <- function(terms) {
  uses <- attr(terms, "factors")
  if (length(uses) == 0L) {
    return(list())
  }
  variables <- as.list(attr(terms, "variables"))[-1L]
  lapply(variables[.rowSums(uses, nrow(uses), ncol(uses)) > 0], term_base)
}

#' The terms of a one-sided formula among the options
#'
#' The lags of an open formula, such as `~ lag(y, 2:Inf)`, run as far as the calendar
#' allows, so each of its summands stays apart with the code of its lags.
#' @param formula One-sided formula.
#' @param dot Character vector: the columns that the dot stands for.
#' @param open Logical.
#' @return A list of entries, each with `terms` and, if open, the `code` as typed.
#' @noRd
option_terms <- function(formula, dot, open) {
  if (!open) {
    return(list(list(terms = right_terms(formula, dot))))
  }
  listed <- function(expr) {
    if (is_call_to(expr, c("+", "("))) {
      return(unlist(lapply(as.list(expr)[-1L], listed), FALSE))
    }
    base <- term_base(expr)
    lapply(if (is_call_to(base, "cbind")) as.list(base)[-1L] else list(base),
           function(x) {
      term <- make_formula(call("~", as_term(x)), environment(formula))
      list(terms = right_terms(term, dot), code = expr)
    })
  }
  listed(formula[[2L]])
}
