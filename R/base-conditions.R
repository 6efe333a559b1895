#' Make a classed condition
#' @param type String: "error", "warning" or "message".
#' @param kind String that ends the class name.
#' @param ... Pieces of the text, pasted together.
#' @noRd
new_condition <- function(type, kind, ...) {
  family <- paste0("hetpanel_", type)
  structure(
    list(message = paste0(...), call = NULL),
    class = c(paste0(family, "_", kind), family, type, "condition")
  )
}

#' Signal an error of class `hetpanel_error_<kind>`; the C core calls this too
#' @param kind String.
#' @param ... Pieces of the text: the rule, an offending value, the way out.
#' @noRd
abort <- function(kind, ...) {
  stop(new_condition("error", kind, ...))
}

#' Signal a warning of class `hetpanel_warning_<kind>`
#' @param kind String.
#' @param ... Pieces of the text.
#' @noRd
warn <- function(kind, ...) {
  warning(new_condition("warning", kind, ...))
}

#' Signal a message of class `hetpanel_message_<kind>`
#' @param kind String.
#' @param ... Pieces of the text.
#' @noRd
inform <- function(kind, ...) {
  message(new_condition("message", kind, ..., "\n"))
}

#' Keep a caution for the summary of the fit being made, without a warning
#'
#' A warning given while fitting is kept there too; see `fit_spec()`.
#' @param ... Pieces of the text.
#' @noRd
note <- function(...) {
  signalCondition(structure(
    list(message = paste0(...), call = NULL), class = c("hetpanel_note", "condition")
  ))
  invisible()
}

#' The value of an expression or its error's text, with any warning's text
#' @param expr Expression.
#' @noRd
attempt <- function(expr) {
  warned <- NULL
  out <- withCallingHandlers(
    tryCatch(list(value = expr), error = function(e) {
      list(error = conditionMessage(e))
    }),
    warning = function(w) {
      warned <<- warned %||% conditionMessage(w)
      tryInvokeRestart("muffleWarning")
    },
    hetpanel_message = function(m) tryInvokeRestart("muffleMessage")
  )
  c(out, warning = warned)
}
