# The argument `weights`, in whatever form it was typed.

#' The sampling weights as a one-sided formula of one term, or NULL
#' @param call Call from `typed_call()`.
#' @param site A site.
#' @noRd
weights_argument <- function(call, site, data) {
  code <- call[["weights"]]
  home <- argument_home(code, site) %||% site$caller
  if (is.call(code) && !is_call_to(code, "~") &&
        any(value_names(code) %in% names(data))) {
    value <- try_value(quote(weights), site$frame)[[1L]]
    if (!is.character(value) && !is_call_to(value, "~") && !is_call_to(code, "$")) {
      value <- make_formula(call("~", code), home)
    }
  } else {
    value <- category_argument("weights", call, site, names(data))
  }
  if (is.numeric(value) && length(value) == nrow(data)) {
    column <- Position(function(x) identical(x, value), data)
    if (!is.na(column)) {
      code <- as.symbol(names(data)[column])
    } else if (!is.language(code)) {
      home <- list2env(list(weights = value), parent = baseenv())
      code <- quote(weights)
    }
    value <- make_formula(call("~", code), home)
  }
  if (is.null(value)) {
    return(NULL)
  }
  if (!is_call_to(value, "~") || length(value) != 2L) {
    bad_argument("weights", "a column of the data, or a formula such as ~ w", value)
  }
  # The right side is arithmetic, not a list of terms.
  if (!is.symbol(value[[2L]]) && !is_call_to(value[[2L]], "I")) {
    value[[2L]] <- call("I", value[[2L]])
  }
  value
}

#' A call whose `weights` have their newer name, if they are no sampling weights
#' @param call Call from `typed_call()`.
#' @param site A site, whose frame gets the value under that name.
#' @param renamed NULL, or a list with that `name`, and a function of a value and the data
#'   that says whether it `applies`.
#' @noRd
with_renamed_weights <- function(call, site, renamed, data) {
  if (is.null(renamed) || is.null(call[["weights"]])) {
    return(call)
  }
  value <- try_value(quote(weights), site$frame)[[1L]]
  if (!renamed$applies(value, data)) {
    return(call)
  }
  if (renamed$name %in% names(call)) {
    abort("argument", "`weights = ", shown(call[["weights"]]), "` is the older form of `",
          renamed$name, "`, which is given too. Keep only `", renamed$name, "`.")
  }
  assign(renamed$name, value, site$frame)
  assign("weights", NULL, site$frame)
  rename_weights(call, renamed$name)
}

#' Rename the entry `weights` of a call or a list
#' @param x Call or list.
#' @param name String.
#' @noRd
rename_weights <- function(x, name) {
  if (any(names(x) == "weights")) names(x)[names(x) == "weights"] <- name
  x
}
