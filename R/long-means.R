# Cross-section means as stand-ins for common factors.

#' The columns whose means are taken
#' @param regressors Set of columns: those that `csa = TRUE` adds to the response.
#' @noRd
mean_columns <- function(panel, regressors = other_regressors(panel)) {
  columns <- option_columns(panel, "csa", response = TRUE) %||%
    join_columns(regressors, panel$response)
  if (length(columns$name) == 0L) {
    abort("argument", "`csa` names no variable. List some, as in `csa = ~ y + x`.")
  }
  columns
}

#' Fit with the means at the lags that were asked for, or else at the default ones
#' @param fit Function of the list that tells the core about the common series.
#' @param columns Function of a panel that gives the columns whose means are taken.
#' @return A fit.
#' @noRd
with_means <- function(panel, fit, columns = mean_columns) {
  options <- panel$spec$options
  at <- function(lags) {
    fit(list(source = "means", lags = lags, sample = options[["csa_sample"]] %||% "all",
             columns = columns))
  }
  if (!is.null(options$csa_lags)) {
    return(at(check_count(options$csa_lags, name = "csa_lags")))
  }
  # A lag that came as a column has a mean of its own, and gets no more by default.
  copied <- lengths(lapply(panel$regressors$source, `[[`, "copied")) > 0L
  if (!any(panel$regressors$feedback & !copied, na.rm = TRUE)) {
    return(at(0L))
  }
  # -1 leaves the cube root to the core, which knows the periods that have means.
  with_fewer_lags(at, -1L, as.integer(length(panel$index$tick)^(1 / 3) + 1e-9) - 1L, 0L,
                  "csa_lags")
}

#' A fit's cross-section means, in words
#' @param fit A long-panel fit with `csa_lags`.
#' @noRd
describe_means <- function(fit) {
  chosen <- attr(fit$spec$lists[["csa"]][[1L]]$terms, "term.labels")
  paste0(
    "of ",
    if (is.null(chosen)) "the response and regressors" else listing(chosen, "", 12L),
    if (fit$csa_lags > 0L) paste(", at lags 0 to", fit$csa_lags),
    if (identical(fit$spec$options[["csa_sample"]], "estimation")) {
      ", in the estimation sample"
    }
  )
}
