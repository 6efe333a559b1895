# The calls of lag() and diff() in a formula's code.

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

#' Split `lag(lag(x, a), b)` into its innermost `base`, without `I()`, and its `lags`
#' @param env Environment in which the periods are evaluated.
#' @noRd
peel_lags <- function(expr, env) {
  lags <- 0
  while (is_call_to(expr, c("lag", "I"))) {
    if (is_call_to(expr, "I")) {
      if (length(expr) != 2L) break
      expr <- expr[[2L]]
      next
    }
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

#' An expression without its calls to `operators`
#' @param operators Character vector.
#' @noRd
strip_calls <- function(expr, operators) {
  while (is_call_to(expr, operators) && length(expr) > 1L) {
    expr <- expr[[operand_place(expr)]]
  }
  if (is.call(expr) && any(all.names(expr) %in% operators)) {
    expr <- as.call(c(expr[[1L]], lapply(expr[-1L], strip_calls, operators)))
  }
  expr
}

#' The lags at which an expression reads its variables
#' @noRd
inner_lags <- function(expr, env) {
  parts <- peel_lags(expr, env)
  if (!is.call(parts$base)) {
    return(if (is.symbol(parts$base)) parts$lags)
  }
  inner <- unlist(lapply(parts$base[-1L], inner_lags, env))
  unique(rep(parts$lags, each = length(inner)) + inner)
}

#' A term as a lag of a `root`, so that log(lag(x)) is lag 1 of log(x)
#'
#' This gives a term's label. What it is built from is in spec-origin.R.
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

#' A term's variable without the lags and the `I()` around it
#' @noRd
term_base <- function(expr) {
  while (is_call_to(expr, c("lag", "I")) && length(expr) > 1L) {
    expr <- expr[[operand_place(expr)]]
  }
  expr
}

#' An expression without an `I()` around it
#' @noRd
without_as_is <- function(expr) {
  if (is_call_to(expr, "I") && length(expr) == 2L) expr[[2L]] else expr
}

#' Refuse other packages' lags, which shift rows and not periods
#' @noRd
refuse_foreign_calls <- function(expr) {
  foreign <- c("lead", "shift", "flag", "fdiff", "Lag")
  if (!is.call(expr) || all(match(all.names(expr), c("::", ":::", foreign), 0L) == 0L)) {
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
