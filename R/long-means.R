# Cross-section means as stand-ins for common factors.

#' The columns whose means are taken
#' @param regressors Set of columns: those that `csa = TRUE` adds to the response.
#' @noRd
mean_columns <- function(panel, regressors = other_regressors(panel)) {
  columns <- option_columns(panel, "csa", response = TRUE) %||%
    join_columns(regressors, panel$response, option_columns(panel, "instruments"))
  columns <- join_columns(columns, panel$observed$columns)
  columns <- pick_columns(columns, !duplicated(column_keys(columns)))
  if (length(columns$name) == 0L) {
    abort("argument", "`csa` names no variable. List some, as in `csa = ~ y + x`.")
  }
  columns
}

# Why the estimators with such means lack some shared arguments
refused_with_means <- list(
  absorb = "cross-section means (`csa`) take the place of common effects, and would be
  zero after them. lsmg() and ivmg() can absorb",
  factors = "cross-section means (`csa`) stand in for the factors, whatever their number"
)

#' Make the means a panel's `common` series, at the lags asked for or the default ones
#' @param columns Function of a panel that gives the columns whose means are taken.
#' @return The panel.
#' @noRd
with_means <- function(panel, columns = mean_columns) {
  options <- panel$options
  panel$options$series <- list(source = "means", columns = columns,
                               sample = options[["csa_sample"]] %||% "all")
  # A lag that came as a column has a mean of its own, and gets no more by default.
  copied <- lengths(lapply(panel$regressors$source, `[[`, "copied")) > 0L
  if (!is.null(options$csa_lags)) {
    panel$options$csa_lags <- check_count(options$csa_lags, name = "csa_lags")
  } else if (!any(panel$regressors$feedback & !copied, na.rm = TRUE)) {
    panel$options$csa_lags <- 0L
  } else {
    # -1 leaves the cube root to the core, which knows the periods that have means.
    panel$options$csa_lags <- -1L
    root <- as.integer(length(panel$index$tick)^(1 / 3) + 1e-9)
    panel$fallback <- list(option = "csa_lags", values = root - seq_len(root))
  }
  panel
}

#' A fit's cross-section means, in words
#' @param fit A long-panel fit with `csa_lags`.
#' @noRd
describe_means <- function(fit) {
  chosen <- attr(fit$spec$lists[["csa"]][[1L]]$terms, "term.labels")
  paste0(
    "of ",
    listing(chosen %||% c("the response", "regressors",
                          intersect("instruments", names(fit))), "", 12L),
    if (fit$csa_lags > 0L) paste(", at lags 0 to", fit$csa_lags),
    if (identical(fit$spec$options[["csa_sample"]], "estimation")) {
      ", in the estimation sample"
    }
  )
}
