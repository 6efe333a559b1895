# Formulas as code: nothing here looks at the data's values.

formula_operators <- c("+", "-", "*", "/", ":", "^", "(", "%in%")

#' Is this a call to one of the named functions?
#' @param expr Any object.
#' @param names Character vector.
#' @noRd
is_call_to <- function(expr, names) {
  is.call(expr) && is.symbol(expr[[1L]]) && as.character(expr[[1L]]) %in% names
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
  formula <- make_formula(formula, environment(formula) %||% env)
  refuse_foreign_calls(formula)
  formula
}

#' A plain formula from a call to `~`
#' @param expr Call or formula.
#' @param env Environment.
#' @noRd
make_formula <- function(expr, env) {
  attributes(expr) <- list(class = "formula", .Environment = env)
  expr
}

#' Refuse other packages' lags, which shift rows and not periods
#' @param expr Language object.
#' @noRd
refuse_foreign_calls <- function(expr) {
  foreign <- c("lead", "shift", "flag", "fdiff", "Lag")
  if (!is.call(expr) || !any(all.names(expr) %in% c("::", ":::", foreign))) {
    return(invisible())
  }
  head <- expr[[1L]]
  qualified <- is_call_to(head, c("::", ":::")) &&
    as.character(head[[3L]]) %in% c("lag", "diff", "L", "D", "l", "d", foreign)
  if (qualified || is_call_to(expr, foreign)) {
    abort(
      "formula", "`", code_text(expr), "` calls another package's operator, ",
      "which need not respect units and gaps. Write plain lag(x, k) or ",
      "diff(x); a lead is lag(x, -1)."
    )
  }
  lapply(as.list(expr)[-1L], refuse_foreign_calls)
  invisible()
}

#' Check the periods of a lag
#' @param k The periods given.
#' @param expr Call, for the message.
#' @noRd
check_lags <- function(k, expr) {
  if (!is.numeric(k) || length(k) == 0L || anyNA(k) ||
        any(k != round(k) | abs(k) > 1e6)) {
    abort(
      "formula", "The periods in `", code_text(expr), "` must be whole ",
      "numbers, not ", shown(k), "."
    )
  }
  as.double(k)
}

#' Split `lag(lag(x, a), b)` into its innermost `base` and its total `lags`
#' @param expr Language object.
#' @param env Environment in which the periods are evaluated.
#' @noRd
peel_lags <- function(expr, env) {
  lags <- 0
  while (is_call_to(expr, "lag")) {
    parts <- tryCatch(
      {
        parts <- match.call(function(x, k) NULL, expr)
        list(x = parts$x %||% stop("no variable"), k = eval(parts$k, env))
      },
      error = function(e) {
        abort(
          "formula", "`", code_text(expr), "` is not of the form lag(x, k): ",
          conditionMessage(e), "."
        )
      }
    )
    k <- check_lags(parts$k %||% 1, expr)
    lags <- unique(rep(lags, each = length(k)) + k)
    expr <- parts$x
  }
  list(base = expr, lags = lags)
}

#' Write `lag(x, 0:2)` out as `(x + lag(x, 1) + lag(x, 2))`, and the dot as the
#' other columns
#' @param expr Language object: a formula's right side.
#' @param env Environment of the formula.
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
      base <- parts$base
      bare <- if (is_call_to(base, formula_operators)) call("I", base) else base
      expr <- sum_of(lapply(parts$lags, function(k) {
        if (k == 0) bare else call("lag", base, k)
      }))
    }
  }
  expr
}

#' The terms object of a formula's right side
#' @param formula Formula.
#' @param dot Character vector: the columns that the dot stands for.
#' @noRd
right_terms <- function(formula, dot) {
  env <- environment(formula)
  right <- unify_lags(expand_terms(formula[[length(formula)]], env, dot), env)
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

#' An expression without its calls to `operators`
#' @param expr Language object.
#' @param operators Character vector.
#' @noRd
strip_calls <- function(expr, operators) {
  while (is_call_to(expr, operators) && length(expr) > 1L) {
    expr <- expr[["x"]] %||% expr[[2L]]
  }
  if (is.call(expr) && any(all.names(expr) %in% operators)) {
    expr <- as.call(c(expr[[1L]], lapply(expr[-1L], strip_calls, operators)))
  }
  expr
}

#' The lags at which an expression reads its variables
#' @param expr Language object.
#' @param env Environment of the formula.
#' @param only NULL, or a character vector: the variables that count.
#' @noRd
inner_lags <- function(expr, env, only = NULL) {
  parts <- peel_lags(expr, env)
  if (!is.call(parts$base)) {
    counts <- is.symbol(parts$base) && (is.null(only) || all.vars(parts$base) %in% only)
    return(if (counts) parts$lags)
  }
  inner <- unlist(lapply(parts$base[-1L], inner_lags, env, only))
  unique(rep(parts$lags, each = length(inner)) + inner)
}

#' A term as a lag of a `root`, so that log(lag(x)) is lag 1 of log(x)
#' @param expr Language object.
#' @param env Environment of the formula.
#' @noRd
term_root <- function(expr, env) {
  if (!"lag" %in% all.names(expr)) {
    return(list(root = strip_calls(expr, "I"), lag = 0))
  }
  lags <- inner_lags(expr, env)
  if (length(lags) == 1L) {
    return(list(root = strip_calls(expr, c("lag", "I")), lag = lags))
  }
  parts <- peel_lags(expr, env)
  list(root = strip_calls(parts$base, "I"), lag = parts$lags)
}

#' Does `part` occur in `expr`?
#' @param expr,part Language objects.
#' @noRd
contains <- function(expr, part) {
  identical(expr, part) ||
    (is.call(expr) && any(vapply(as.list(expr)[-1L], contains, NA, part)))
}

#' Is a term zero once its variables stop changing, as a difference is?
#' @param expr Language object.
#' @noRd
is_transient <- function(expr) {
  if (!is.call(expr) || !is.symbol(expr[[1L]]) || length(expr) < 2L) {
    return(FALSE)
  }
  parts <- vapply(as.list(expr)[-1L], is_transient, NA)
  steady <- function(k) strip_calls(expr[[k]], c("lag", "("))
  switch(as.character(expr[[1L]]),
    diff = TRUE,
    lag = , I = , "(" = , abs = , "/" = , "^" = parts[[1L]],
    "*" = , ":" = any(parts),
    "+" = all(parts),
    "-" = all(parts) || length(parts) == 2L && identical(steady(2L), steady(3L)),
    FALSE
  )
}

#' Text as code, or NULL if it is not code
#' @param text String.
#' @noRd
text_code <- function(text) {
  tryCatch(str2lang(text), error = function(e) NULL)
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
#' @param env Environment of the formula.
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

#' The largest parts of an expression that read the current period alone
#' @param expr Language object.
#' @param env Environment of the formula.
#' @noRd
current_parts <- function(expr, env) {
  parts <- peel_lags(expr, env)
  if (!0 %in% parts$lags) {
    return(list())
  }
  if (!has_lags(parts$base)) {
    return(list(parts$base))
  }
  unlist(lapply(as.list(parts$base)[-1L], current_parts, env))
}

#' Does an expression call `lag()` or `diff()`?
#' @param expr Language object.
#' @noRd
has_lags <- function(expr) {
  is.call(expr) && any(all.names(expr) %in% c("lag", "diff"))
}
