# A set of model columns is a list of parallel vectors:
#   name      as output shows it
#   key       equal for columns that are lags of the same numbers
#   term      equal for all the columns of one term, such as a category's dummies
#   lag       which the C core applies to those numbers
#   difference  the C core takes their first difference too
#   root      the label of what it is a lag of
#   feedback  it is built from the response; NA if that cannot be decided
#   source    a list for each column: that from `new_numbers()`, with its `origin`

#' Make a set of columns
#' @param name,key,root,term Character vectors.
#' @param source List, with one entry for each column.
#' @param lag Integer vector.
#' @param feedback Logical vector.
#' @noRd
new_columns <- function(name = character(), key = name, source = list(), lag = 0L,
                        root = name, feedback = FALSE, term = key) {
  n <- length(name)
  list(
    name = name, key = key, term = term, lag = rep_len(as.integer(lag), n),
    difference = logical(n), root = root, feedback = rep_len(feedback, n), source = source
  )
}

#' Join sets of columns
#' @param ... Sets of columns, or NULL.
#' @noRd
join_columns <- function(...) {
  out <- NULL
  for (set in list(...)) {
    out <- if (is.null(out)) set else list(
      name = c(out$name, set$name), key = c(out$key, set$key),
      term = c(out$term, set$term), lag = c(out$lag, set$lag),
      difference = c(out$difference, set$difference), root = c(out$root, set$root),
      feedback = c(out$feedback, set$feedback), source = c(out$source, set$source)
    )
  }
  out %||% new_columns()
}

#' Some of a set of columns
#' @param which Integer or logical vector.
#' @noRd
pick_columns <- function(columns, which) {
  list(
    name = columns$name[which], key = columns$key[which], term = columns$term[which],
    lag = columns$lag[which], difference = columns$difference[which],
    root = columns$root[which], feedback = columns$feedback[which],
    source = columns$source[which]
  )
}

#' Text that is equal for columns with the same numbers at the same lag
#' @noRd
column_keys <- function(columns) {
  paste(columns$key, columns$lag, columns$difference)
}

#' The origins of a set of columns, as a list; see spec-origin.R
#' @noRd
column_origins <- function(columns) {
  lapply(columns$source, `[[`, "origin")
}

#' Further lags of a set of columns, lag by lag
#' @param lags Integer vector.
#' @noRd
lag_columns <- function(columns, lags) {
  n <- length(columns$name)
  extra <- rep(as.integer(lags), each = n)
  out <- pick_columns(columns, rep.int(seq_len(n), length(lags)))
  out$lag <- out$lag + extra
  base <- rep_len(vapply(columns$source, `[[`, "", "label"), length(extra))
  moved <- sprintf("lag(%s, %d)", base, out$lag)
  moved[out$lag == 0L] <- base[out$lag == 0L]
  out$name[extra != 0L] <- moved[extra != 0L]
  out
}

#' The first differences of a set of columns, which the C core forms as it reads them
#' @param context A context.
#' @param lags Integer vector: the lags wanted of each difference.
#' @return A set of columns, variable by variable.
#' @noRd
difference_columns <- function(columns, context, lags = 0L) {
  columns$source <- lapply(columns$source, function(source) {
    product <- Reduce(function(a, b) call(":", a, b), source$origin$parts)
    source$origin <- new_origin(list(call("diff", product)), context, source$origin$level)
    source
  })
  columns$difference[] <- TRUE
  columns$root <- sprintf("diff(%s)", columns$name)
  out <- pick_columns(columns, rep(seq_along(columns$name), each = length(lags)))
  extra <- rep_len(as.integer(lags), length(out$name))
  out$lag <- out$lag + extra
  out$name <- ifelse(extra == 0L, out$root, sprintf("lag(%s, %d)", out$root, extra))
  out
}

#' The column of ones
#' @param rows Integer; 0 for a column that only names a coefficient.
#' @noRd
constant_column <- function(rows) {
  source <- list(
    label = "(Intercept)", numbers = rep(1, rows), complete = TRUE, empty = FALSE,
    origin = list(parts = list(1), level = "", variable = character(), lag = numeric())
  )
  new_columns("(Intercept)", source = list(source))
}

#' Which of a set of columns is the column of ones?
#' @noRd
is_intercept <- function(columns) {
  columns$key == "(Intercept)"
}

#' The values of a set of columns, with a row for each input row
#' @return A matrix, with NA for whatever is not finite.
#' @noRd
column_matrix <- function(columns, index) {
  values <- .Call(C_column_matrix, index, column_sources(columns))
  dimnames(values) <- list(NULL, columns$name)
  values
}

#' What the C core reads: the index, the distinct variables and some columns of them
#' @noRd
core_panel <- function(panel, columns) {
  keys <- unique.default(columns$key)
  sources <- columns$source[match(keys, columns$key)]
  list(
    index = panel$index, selected = panel$selected, absorb = panel$absorb,
    cleaning = core_cleaning(panel, columns, keys), links = panel$links, keys = keys,
    values = lapply(sources, `[[`, "numbers"),
    complete = vapply(sources, `[[`, NA, "complete"), variable = match(columns$key, keys),
    lag = columns$lag, difference = columns$difference,
    marks_rows = length(panel$codings) > 0L,
    unit_weight = in_scale(panel$weights$by_unit),
    row_weight = in_scale(panel$weights$by_row),
    unit_cluster = panel$clusters$core,
    clusters = if (!is.null(panel$clusters$core)) panel$clusters$terms[[1L]]$count
  )
}

#' Weights whose positive values have mean 1
#' @param x NULL, or a numeric vector.
#' @noRd
in_scale <- function(x) {
  if (!is.null(x)) x / (sum(x) / sum(x > 0))
}

#' What the C core reads to form columns on every row
#' @param columns Set of columns, or a matrix of their values.
#' @noRd
column_sources <- function(columns) {
  if (is.matrix(columns)) {
    none <- integer(ncol(columns))
    return(list(values = lapply(seq_along(none), function(k) as.double(columns[, k])),
                lag = none, difference = none))
  }
  list(values = lapply(columns$source, function(source) plain_numbers(source$numbers)),
       lag = as.integer(columns$lag), difference = as.integer(columns$difference))
}
