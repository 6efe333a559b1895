# Small operations on vectors, matrices and tables.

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

#' The rows of a matrix, with `fallback` where the row number is NA
#' @param values Matrix or vector.
#' @param rows Integer vector.
#' @param fallback Numeric vector.
#' @noRd
rows_or_mean <- function(values, rows, fallback) {
  values <- as.matrix(values)
  rows[is.na(rows)] <- nrow(values) + 1L
  rbind(values, matrix(fallback, 1L))[rows, , drop = FALSE]
}

#' Do numbers differ by more than rounding, wherever the expected ones are known?
#' @param actual,expected Numeric vectors or matrices.
#' @noRd
differs <- function(actual, expected) {
  known <- !is.na(expected)
  length(actual) != length(expected) ||
    !isTRUE(all(abs(actual - expected)[known] <= 1e-6 * max(0, abs(expected[known]))))
}

#' `match()` for ids as text, where R may have written 100000 as 1e+05
#' @param x,table Character vectors.
#' @noRd
match_labels <- function(x, table) {
  place <- match(x, table)
  if (!anyNA(place)) {
    return(place)
  }
  in_full <- function(labels) {
    short <- grepl("^-?[0-9.]+e[+][0-9]+$", labels)
    replace(labels, short, sprintf("%.0f", as.double(labels[short])))
  }
  replace(place, is.na(place), match(in_full(x[is.na(place)]), in_full(table)))
}
