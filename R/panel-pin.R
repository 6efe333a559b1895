# Terms that depend on the whole sample, and how they keep their meaning in other rows.

# Functions whose value in a row depends on that row, or on its unit's lags, alone
elementwise_functions <- c(
  "lag", "diff", "I", "(", "+", "-", "*", "/", "^", ":", "%%", "%/%", "<", ">", "<=",
  ">=", "==", "!=", "!", "&", "|", "%in%", "c", "$", "log", "log1p", "log2", "log10",
  "exp", "sqrt", "abs", "sign", "asinh", "round", "floor", "ceiling", "pmin", "pmax",
  "splag", "ifelse", "is.na", "factor", "as.factor", "as.character"
)

# Functions that reduce a variable to a few numbers
summary_functions <- c(
  "mean", "median", "sd", "var", "min", "max", "range", "quantile", "sum", "IQR", "mad",
  "weighted.mean"
)

#' Is an expression made of `elementwise_functions` alone?
#' @noRd
is_elementwise <- function(expr) {
  !is.call(expr) || all(all.names(expr) %in% c(elementwise_functions, all.vars(expr)))
}

#' Write into an expression what it takes from the whole sample, at any depth
#' @param value Its value, if that is known already.
#' @return The expression.
#' @noRd
pin_to_sample <- function(panel, expr, value = NULL) {
  if (is_elementwise(expr) || is_call_to(expr, c("function", "~")) ||
        !any(value_names(expr) %in% panel$context$variables)) {
    return(expr)
  }
  if (!is_call_to(expr, elementwise_functions)) {
    value <- value %||% attempt(evaluate_in_data(panel, expr))$value
    head <- sub(".*::", "", code_text(expr[[1L]]))
    if (head %in% summary_functions && length(value) %in% 1:100) {
      return(value)
    }
    if (!is.null(attributes(value))) {
      expr <- stats::makepredictcall(value, expr)
    }
  }
  for (k in which(vapply(expr, is.call, NA)[-1L]) + 1L) {
    expr[[k]] <- pin_to_sample(panel, expr[[k]])
  }
  expr
}

#' Does an expression give other values once it sees only a few rows, as `rank(x)` does?
#' @param value Its value in all rows, if that is known already.
#' @noRd
reads_across_rows <- function(panel, expr, value = evaluate_in_data(panel, expr)) {
  if (is_elementwise(expr) || any(value_names(expr) %in% panel$spec$scope$outside)) {
    return(FALSE)
  }
  force(value)
  read <- intersect(value_names(expr), panel$spec$columns)
  columns <- lapply(stats::setNames(nm = read), data_column, data = panel$data)
  # Lags need the other rows, so they become columns, once their arguments have passed.
  inside <- FALSE
  as_columns <- function(part) {
    if (is_call_to(part, c("lag", "diff"))) {
      inside <<- inside || reads_across_rows(panel, part[[operand_place(part)]])
      name <- paste0(".lag", length(columns))
      columns[[name]] <<- evaluate_in_data(panel, part)
      return(as.symbol(name))
    }
    for (k in which(vapply(part, has_lags, NA))) part[[k]] <- as_columns(part[[k]])
    part
  }
  differs_in <- function(rows, code) {
    again <- eval(code, lapply(columns, take_rows, rows), panel$context$env)
    plain <- function(x) as.vector(without_labels(x))
    !isTRUE(all.equal(plain(again), plain(take_rows(value, rows))))
  }
  code <- attempt(as_columns(expr))$value
  n <- panel$index$rows
  samples <- list(ceiling(0.61 * n), unique(ceiling(c(0.13, 0.37, 0.58, 0.79, 0.97) * n)))
  inside || !is.null(code) &&
    any(vapply(samples, function(rows) isTRUE(attempt(differs_in(rows, code))$value), NA))
}
