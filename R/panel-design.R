# From terms to columns, named and coded as by model.matrix(). A category's `coding` is
# the matrix of its contrasts, with a row for each level that the model reads.

#' The columns of a terms object
#' @param panel A panel. With `responses`, a term that is a lag of one becomes that.
#' @param terms Terms object.
#' @param codings Named list: the coding of each category, from `code_categories()`.
#' @return A set of columns.
#' @noRd
term_columns <- function(panel, terms, codings = code_categories(panel, terms)) {
  labels <- attr(terms, "term.labels")
  variables <- as.vector(attr(terms, "variables"), "list")[-1L]
  uses <- attr(terms, "factors")
  if (length(codings) > 0L) {
    uses <- mark_full_dummies(uses, codings, attr(terms, "intercept") == 1L)
  }
  columns <- NULL
  for (k in seq_along(labels)) {
    used <- uses[, k] > 0L
    found <- if (sum(used) == 1L) plain_column(panel, variables[used][[1L]], labels[k])
    if (is.null(found)) {
      found <- product_columns(
        panel, variables[used], rownames(uses)[used], uses[used, k] == 2L, codings
      )
    }
    columns <- if (k == 1L) found else join_columns(columns, found)
  }
  columns %||% new_columns()
}

#' Without an intercept, the first category gets a dummy for every level
#' @param uses Matrix: the `factors` of a terms object, where 2 means all dummies.
#' @param codings Named list.
#' @param intercept Logical.
#' @noRd
mark_full_dummies <- function(uses, codings, intercept) {
  first <- which(uses > 0L & rownames(uses) %in% names(codings))[1L]
  if (intercept || is.na(first)) uses else replace(uses, first, 2L)
}

#' A term's variable: its `base`, its `lags`, and its `key` and entry in the frame
#' @noRd
term_variable <- function(panel, expr) {
  parts <- if (is.call(expr)) peel_lags(expr, panel$context$env) else
    list(base = expr, lags = 0)
  key <- variable_key(parts$base)
  c(parts, list(key = key, entry = panel$frame[[key]]))
}

#' The column of a term that is one number for each row, or NULL for any other
#' @param label String: the term as typed.
#' @noRd
plain_column <- function(panel, expr, label) {
  variable <- if (is.symbol(expr)) {
    list(base = expr, lags = 0, key = label, entry = panel$frame[[label]])
  } else {
    term_variable(panel, expr)
  }
  source <- variable$entry
  if (is.null(source$numbers) && !any(variable$key == panel$response$key)) {
    return(NULL)
  }
  source$origin <- new_origin(list(variable$base), panel$context)
  feedback <- reads_response(source$origin, variable$lags, panel$responses, panel$keys)
  lagged <- if (!is.na(feedback) && feedback) response_lag(panel, variable, source, label)
  root <- if (is.symbol(expr)) label else
    code_text(term_root(expr, panel$context$env)$root)
  lagged %||%
    new_columns(label, variable$key, list(source), variable$lags, root, feedback)
}

#' A term as a lag of a response, or NULL if it is none
#'
#' Equal forms make `f(lag(y))` a lag of `f(y)` only if `f` works row by row, so the
#' numbers have to agree as well.
#' @param variable List from `term_variable()`.
#' @param source List: its numbers, with their origin.
#' @param label String: the term as typed.
#' @return A set of one column.
#' @noRd
response_lag <- function(panel, variable, source, label) {
  for (k in seq_along(panel$responses)) {
    column <- pick_columns(panel$response, k)
    shift <- if (variable$key == column$key) 0 else form_shift(
      origin_form(source$origin, 0, panel$context),
      origin_form(panel$responses[[k]], 0, panel$context)
    )
    if (is.na(shift)) next
    own <- if (variable$key != column$key) {
      lag_values(panel$index, column$source[[1L]]$numbers, shift - column$lag)
    }
    column$lag <- as.integer(shift + variable$lags)
    column$name <- sprintf("lag(%s, %d)", column$root, column$lag)
    if (!is.null(own) && !agree(own, source$numbers)) {
      abort(
        "formula", "`", label, "` looks like a lag of the response, but has other ",
        "values, as its function reads more than one row. For the response's lag write ",
        column$name, "; for another regressor, compute it as a column."
      )
    }
    return(column)
  }
  NULL
}

#' Are two vectors equal but for rounding, wherever both are finite?
#' @param a,b Numeric vectors.
#' @param tolerance Number, relative to the largest value.
#' @noRd
agree <- function(a, b, tolerance = 1e-8) {
  known <- is.finite(a + b)
  all(abs(a - b)[known] <= tolerance * max(0, abs(a[known])))
}

#' The codings of the categories in a terms object
#'
#' The levels are those in the rows that the model reads, so the base level is one that
#' the fit has seen. A coding that the specification has is kept while its levels last.
#' @param panel A panel, with `read`: NULL for all rows, or a logical vector.
#' @param terms Terms object.
#' @return A list of matrices, named as the terms spell their variables.
#' @noRd
code_categories <- function(panel, terms) {
  codings <- list()
  if (all(lengths(lapply(panel$frame, `[[`, "numbers")) > 0L)) {
    return(codings)
  }
  uses <- attr(terms, "factors")
  variables <- as.list(attr(terms, "variables"))[-1L]
  for (k in which(rowSums(as.matrix(uses)) > 0)) {
    variable <- term_variable(panel, variables[[k]])
    value <- variable$entry$value
    if (is.null(value) || !is.null(dim(value))) next
    label <- rownames(uses)[k]
    value <- if (is.logical(value)) factor(value, c(FALSE, TRUE)) else as.factor(value)
    codes <- as.integer(value)
    if (!is.null(panel$read)) {
      codes <- lag_values(panel$index, codes, variable$lags)[panel$read]
    }
    seen <- tabulate(codes, nlevels(value)) > 0L | is.logical(variable$entry$value)
    known <- panel$spec$codings[[label]]
    kept <- identical(rownames(known), levels(value)[seen]) ||
      !is.null(known) && isTRUE(panel$spec$pins_levels)
    codings[[label]] <- if (kept) known else
      new_coding(value, seen, label, panel$spec$contrasts)
  }
  codings
}

#' The contrasts of a factor among some of its levels
#' @param value Factor.
#' @param seen Logical vector, one entry for each level.
#' @param label String: the variable.
#' @param defaults Character vector: the contrasts of unordered and of ordered factors.
#' @return A matrix with the levels as row names.
#' @noRd
new_coding <- function(value, seen, label, defaults) {
  levels <- levels(value)[seen]
  if (length(levels) < 2L) {
    abort(
      "collinear", "`", label, "` has fewer than two categories in the rows used, so it ",
      "explains nothing. Remove it."
    )
  }
  require_memory(2 * length(levels) * max(length(value), length(levels)),
                 paste0("The dummies of `", label, "`"), "Use fewer categories")
  own <- attr(value, "contrasts")
  if (is.matrix(own) && !all(seen)) {
    warn(
      "levels", "The contrasts set for `", label, "` are not used, as the model reads ",
      "no row with ", listing(levels(value)[!seen], "\"", last = "or"), ". Drop those ",
      "levels before setting them."
    )
    own <- NULL
  }
  own <- own %||% defaults[[1L + is.ordered(value)]]
  coding <- if (is.matrix(own)) own else
    as.matrix(get(own, asNamespace("stats"), mode = "function")(levels))
  `dimnames<-`(coding, list(levels, colnames(coding) %||% seq_len(ncol(coding))))
}

#' One variable of a term as the columns that it contributes
#' @param variable List from `term_variable()`.
#' @param coding NULL, or the matrix that codes this category.
#' @return A list with the matrix of `values`, each column's `suffix` in names, and its
#'   `level`, which says what it holds.
#' @noRd
variable_block <- function(variable, coding) {
  value <- variable$entry$numbers %||% variable$entry$value
  if (is.null(coding)) {
    if (is_category(value)) {
      abort("data", "`", code_text(variable$base), "` was a number in the fit, but is ",
            "a category in the new data.")
    }
    suffix <- if (NCOL(value) == 1L) "" else colnames(value) %||% seq_len(ncol(value))
    return(list(values = matrix(as.double(value), NROW(value)), suffix = suffix,
                level = suffix))
  }
  # A level outside the coding is in no row of the sample. It reaches the fit only through
  # an instrument's lag or an initial value, and has no dummy there.
  levels <- rownames(coding)
  value <- as.factor(value)
  codes <- match(levels(value), levels, length(levels) + 1L)[value]
  level <- vapply(seq_len(ncol(coding)), function(j) {
    picked <- coding[, j] != 0
    dummy <- sum(picked) == 1L && coding[picked, j] == 1
    if (dummy) levels[picked] else
      paste(levels[picked], coding[picked, j], collapse = " ")
  }, "")
  list(values = unname(rbind(coding, 0))[codes, , drop = FALSE],
       suffix = colnames(coding), level = level)
}

#' The columns of a category, a matrix or an interaction
#'
#' The lag that all its variables share is left to the C core, so that `lag(x):lag(z)` is
#' known as a lag of `x:z`.
#' @param exprs List of the term's variables.
#' @param labels Character vector: those as typed.
#' @param full Logical vector: a category gets a dummy for each level.
#' @param codings Named list.
#' @return A set of columns; the first variable's vary fastest.
#' @noRd
product_columns <- function(panel, exprs, labels, full, codings) {
  variables <- lapply(exprs, term_variable, panel = panel)
  lags <- vapply(variables, `[[`, 1, "lags")
  shared <- min(lags)
  blocks <- lapply(seq_along(variables), function(k) {
    coding <- codings[[labels[k]]]
    if (!is.null(coding) && full[k]) {
      coding <- `dimnames<-`(diag(nrow(coding)), rep(list(rownames(coding)), 2L))
    }
    block <- variable_block(variables[[k]], coding)
    if (lags[k] > shared) {
      block$values <- lag_values(panel$index, block$values, lags[k] - shared)
    }
    block
  })
  widths <- vapply(blocks, function(block) length(block$suffix), 1L)
  require_memory(
    2 * prod(widths) * max(panel$index$rows, prod(widths)),
    paste("The", big(prod(widths)), "columns of the formula's terms"),
    "Use fewer categories"
  )
  picks <- arrayInd(seq_len(prod(widths)), widths)
  parts <- lapply(seq_along(variables), function(k) {
    base <- variables[[k]]$base
    if (lags[k] > shared) call("lag", base, lags[k] - shared) else base
  })
  whole <- new_origin(parts, panel$context)
  keys <- vapply(parts, variable_key, "")
  bare <- vapply(parts, function(part) code_text(as_term(part)), "")
  # Sorted, so that the order in which an interaction is typed does not matter
  sorted <- if (length(keys) == 1L) 1L else
    order(vapply(variables, `[[`, "", "key"), keys, method = "radix")
  columns <- lapply(seq_len(nrow(picks)), function(j) {
    each <- function(field) {
      vapply(seq_along(blocks), function(k) paste(blocks[[k]][[field]][picks[j, k]]), "")
    }
    values <- 1
    for (k in seq_along(blocks)) values <- values * blocks[[k]]$values[, picks[j, k]]
    levels <- each("level")[sorted]
    level <- paste(sprintf("[%s]", levels[nzchar(levels)]), collapse = "")
    origin <- replace(whole, "level", level)
    spelt <- function(names) paste0(names, each("suffix"), collapse = ":")
    source <- c(new_numbers(values, spelt(if (shared == 0) labels else bare)),
                list(origin = origin))
    new_columns(spelt(labels), product_key(c(keys[sorted], levels)), list(source), shared,
                feedback = reads_response(origin, shared, panel$responses, panel$keys),
                term = product_key(keys[sorted]))
  })
  do.call(join_columns, columns)
}

#' Text that is equal only for equal parts; as it is no code, no variable has that key
#' @param parts Character vector.
#' @noRd
product_key <- function(parts) {
  paste("product of", paste(encodeString(parts, quote = "\""), collapse = " "))
}
