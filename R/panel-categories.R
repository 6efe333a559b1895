# The categorical terms of `absorb` and `cluster`. A term is a list with its `label`, the
# `keys` of its variables in the frame (NA for the period), each row's level in `codes`,
# the `count` of levels, and each variable's `values` at each level.

#' The terms of an option, less those that another one contains if `finest`
#' @param name String: the option.
#' @param finest Logical.
#' @return A list of terms; empty if the option was not given.
#' @noRd
category_terms <- function(panel, name, finest = FALSE) {
  terms <- panel$spec$lists[[name]][[1L]]$terms
  if (is.null(terms)) {
    return(list())
  }
  variables <- as.list(attr(terms, "variables"))[-1L]
  labels <- attr(terms, "term.labels")
  if (length(labels) == 0L || any(vapply(variables, has_lags, NA))) {
    bad_argument(name, "a formula of categories without lags, such as ~ industry:year",
                 panel$spec$options[[name]])
  }
  if (any(vapply(variables, function(x) is_call_to(x, "[") && length(x) == 3L, NA))) {
    abort("argument", "`", name,
          "` takes categories, and no varying slopes as in id[x]. For unit trends ",
          "use `trend = TRUE`, and for unit slopes lsmg(pooled =).")
  }
  uses <- attr(terms, "factors") > 0L
  contained <- rowSums(crossprod(uses, !uses) == 0) > 1L
  keys <- vapply(variables, function(expr) variable_key(term_base(expr)), "")
  lapply(which(!(finest & contained), useNames = FALSE), function(k) {
    category_term(panel, keys[uses[, k]], labels[k])
  })
}

#' A variable of a categorical term, with a value for each row
#' @param key String, or NA for the period.
#' @noRd
category_values <- function(panel, key) {
  if (is.na(key)) {
    return(panel$index$tick[row_cells(panel$index)$period])
  }
  panel$frame[[key]]$numbers %||% panel$frame[[key]]$value
}

#' One term
#' @param keys Character vector: its variables.
#' @param label String.
#' @noRd
category_term <- function(panel, keys, label) {
  columns <- lapply(keys, category_values, panel = panel)
  term <- cross_categories(columns, label)
  c(term, list(label = label, keys = keys, values = lapply(columns, `[`, term$first)))
}

#' The levels of an interaction
#' @param columns List of vectors.
#' @param label String that names them in an error.
#' @return A list with each row's level in `codes`, their `count`, and each one's `first`
#'   row.
#' @noRd
cross_categories <- function(columns, label = "") {
  .Call(C_cross_keys, lapply(columns, function(column) {
    key <- encode_column(column, label)
    rank <- match(key$values, unique(key$values))
    ranked_key(key, rank, max(rank, 0L))
  }))
}

#' The names of some of a term's levels
#' @param term A term.
#' @param levels Integer vector.
#' @noRd
level_labels <- function(term, levels = seq_len(term$count)) {
  do.call(paste, c(lapply(term$values, function(x) value_labels(x[levels])), sep = ":"))
}

#' Leave the rows without a level out of a panel's selection
#' @param terms List of terms.
#' @param name String: the option.
#' @noRd
with_known_levels <- function(panel, terms, name) {
  for (term in Filter(function(term) anyNA(term$codes), terms)) {
    known <- !is.na(term$codes)
    if (!any(known & (panel$selected %||% TRUE))) {
      abort("sample", "`", term$label, "` is missing in every row used.")
    }
    panel <- select_only(panel, known, paste0("missing a category of `", name, "`"))
  }
  panel
}
