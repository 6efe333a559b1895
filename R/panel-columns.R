# From terms to model columns. A set of columns is a list of parallel vectors:
# `name`, `variable` (its number in the panel), `lag`, `root` (the text of what
# it is a lag of) and `feedback` (it is built from the response).

#' Make a set of columns
#' @param name,root Character vectors.
#' @param variable,lag Integer vectors.
#' @param feedback Logical vector.
#' @noRd
new_columns <- function(name = character(), variable = integer(),
                        lag = integer(), root = name, feedback = FALSE) {
  n <- length(name)
  list(
    name = name, variable = rep_len(as.integer(variable), n),
    lag = rep_len(as.integer(lag), n), root = rep_len(root, n),
    feedback = rep_len(feedback, n)
  )
}

#' Join sets of columns
#' @param ... Sets of columns, or NULL.
#' @noRd
join_columns <- function(...) {
  out <- NULL
  for (set in list(...)) {
    out <- if (is.null(out)) set else list(
      name = c(out$name, set$name), variable = c(out$variable, set$variable),
      lag = c(out$lag, set$lag), root = c(out$root, set$root),
      feedback = c(out$feedback, set$feedback)
    )
  }
  out %||% new_columns()
}

#' Some of a set of columns
#' @param columns Set of columns.
#' @param which Integer or logical vector.
#' @noRd
pick_columns <- function(columns, which) {
  list(
    name = columns$name[which], variable = columns$variable[which],
    lag = columns$lag[which], root = columns$root[which],
    feedback = columns$feedback[which]
  )
}

#' Text that is equal for columns with the same variable and lag
#' @param columns Set of columns.
#' @noRd
column_keys <- function(columns) {
  paste(columns$variable, columns$lag)
}

#' Further lags of a set of columns, lag by lag
#' @param panel Environment from `new_panel()`.
#' @param columns Set of columns.
#' @param lags Integer vector.
#' @noRd
lag_columns <- function(panel, columns, lags) {
  extra <- rep(as.integer(lags), each = length(columns$name))
  out <- pick_columns(columns, rep.int(seq_along(columns$name), length(lags)))
  out$lag <- out$lag + extra
  base <- names(panel$values)[out$variable]
  moved <- sprintf("lag(%s, %d)", base, out$lag)
  moved[out$lag == 0L] <- base[out$lag == 0L]
  out$name[extra != 0L] <- moved[extra != 0L]
  out
}

#' The column of ones
#' @param panel Environment from `new_panel()`.
#' @noRd
constant_column <- function(panel) {
  ones <- register_values(panel, "(Intercept)", rep(1, panel$index$rows))
  new_columns("(Intercept)", ones, 0L)
}

#' The column of a response
#' @param panel Environment from `new_panel()`.
#' @param expr Language object.
#' @param name String.
#' @noRd
response_column <- function(panel, expr, name = code_text(expr)) {
  key <- code_text(expr)
  value <- formula_variable(panel, expr, key)
  if (is.factor(value) || is.character(value) || NCOL(value) != 1L) {
    abort(
      "formula", "The response must be one numeric variable, but `", key,
      "` is ", shown(value), "."
    )
  }
  new_columns(name, register_values(panel, key, value), 0L, feedback = TRUE)
}

#' The column of a term that is one numeric variable, or NULL for any other
#' @param panel Environment from `new_panel()`.
#' @param expr Language object.
#' @param label String: the term as typed.
#' @noRd
plain_column <- function(panel, expr, label) {
  # A bare name that no response involves is the usual case, and needs no parsing.
  if (is.symbol(expr) && match(as.character(expr), panel$left_names, 0L) == 0L) {
    value <- formula_variable(panel, expr, label)
    return(if (is_plain(value)) {
      new_columns(label, register_values(panel, label, value), 0L)
    })
  }
  source <- term_root(expr, panel$env)
  for (k in seq_along(panel$responses)) {
    response <- term_root(panel$responses[[k]], panel$env)
    if (!identical(source$root, response$root)) next
    if (source$lag <= response$lag) {
      abort(
        "formula", "`", label, "` is the response itself, or a lead of it. ",
        "Only its lags, from lag 1 on, can explain it."
      )
    }
    column <- pick_columns(panel$response, k)
    column$lag <- as.integer(source$lag - response$lag)
    column$name <- sprintf("lag(%s, %d)", column$name, column$lag)
    return(column)
  }
  parts <- peel_lags(expr, panel$env)
  key <- code_text(parts$base)
  value <- formula_variable(panel, parts$base, key)
  if (is_plain(value)) {
    new_columns(
      label, register_values(panel, key, value), parts$lags,
      code_text(source$root),
      has_feedback(panel, expr)
    )
  }
}

#' Is a term built from a response?
#' @param panel Environment from `new_panel()`.
#' @param expr Language object.
#' @noRd
has_feedback <- function(panel, expr) {
  operators <- c("lag", "diff", "I")
  for (response in panel$responses) {
    if (all(all.vars(response) %in% all.vars(expr)) &&
          contains(strip_calls(expr, operators),
                   strip_calls(response, operators))) {
      return(TRUE)
    }
  }
  FALSE
}

#' The columns of a formula's right side
#'
#' Plain numeric terms are used as they are; only the others pay for
#' `model.matrix()`. Returns the `columns` and the `recipe` that rebuilds them.
#' @param panel Environment from `new_panel()`.
#' @param recipe List with `terms` and, for new data, `levels` and `contrasts`.
#' @noRd
term_columns <- function(panel, recipe) {
  labels <- attr(recipe$terms, "term.labels")
  variables <- as.list(attr(recipe$terms, "variables"))[-1L]
  uses <- attr(recipe$terms, "factors") > 0L
  sets <- lapply(seq_along(labels), function(k) {
    if (sum(uses[, k]) == 1L) {
      plain_column(panel, variables[[which(uses[, k])]], labels[k])
    }
  })
  others <- which(lengths(sets) == 0L)
  if (length(others) > 0L) {
    design <- design_matrix(panel, recipe, variables)
    recipe[c("levels", "contrasts")] <- attributes(design)[
      c("levels", "contrasts")
    ]
    for (k in others) {
      places <- which(attr(design, "assign") == k)
      names <- colnames(design)[places]
      numbers <- vapply(seq_along(places), function(j) {
        register_values(panel, names[j], design[, places[j]])
      }, 1L)
      feedback <- any(vapply(variables[uses[, k]], has_feedback, NA,
                             panel = panel))
      sets[[k]] <- new_columns(names, numbers, 0L, feedback = feedback)
    }
  }
  list(columns = do.call(join_columns, sets), recipe = recipe)
}

#' The model matrix of all terms, with a row for every input row
#' @param panel Environment from `new_panel()`.
#' @param recipe List, as for `term_columns()`.
#' @param variables List of the terms' variables, as language objects.
#' @noRd
design_matrix <- function(panel, recipe, variables) {
  keys <- vapply(variables, code_text, "")
  uses <- attr(recipe$terms, "factors") > 0L
  frame <- lapply(seq_along(keys), function(k) {
    if (!any(uses[k, ])) {
      return(numeric(panel$index$rows))
    }
    parts <- peel_lags(variables[[k]], panel$env)
    value <- formula_variable(panel, parts$base)
    if (parts$lags != 0) {
      value <- lag_values(panel$index, value, parts$lags)
    }
    if (is.character(value) || is.factor(value)) {
      value <- as_categories(panel, value, keys[k], recipe$levels[[keys[k]]])
    }
    value
  })
  widths <- vapply(frame, function(x) max(nlevels(x), NCOL(x)), 1)
  columns <- sum(apply(uses, 2L, function(used) prod(widths[used])))
  require_memory(
    2 * columns * max(panel$index$rows, columns),
    paste("The", big(columns), "columns of the formula's terms"),
    "Use fewer categories"
  )
  names(frame) <- vapply(variables, function(x) {
    if (is.symbol(x)) as.character(x) else deparse1(x)
  }, "")
  frame <- `attr<-`(as_table(frame, panel$index$rows), "terms", recipe$terms)
  design <- stats::model.matrix(recipe$terms, frame, recipe$contrasts)
  rownames(design) <- NULL
  attr(design, "levels") <- stats::setNames(lapply(frame, levels), keys)
  design
}

#' A factor with the levels in use, or with the levels of a fit
#' @param panel Environment from `new_panel()`.
#' @param value Factor or character vector.
#' @param key String: the variable.
#' @param known NULL, or the character vector of a fit's levels.
#' @noRd
as_categories <- function(panel, value, key, known) {
  if (!is.null(known)) {
    coded <- factor(as.character(value), known)
    unseen <- unique(value[is.na(coded) & !is.na(value)])
    if (length(unseen) > 0L) {
      warn(
        "levels", "The fit has no level ", listing(unseen, "\"", last = "or"),
        " of `", key, "`, so those rows are NA."
      )
    }
    return(coded)
  }
  value <- as.factor(value)
  in_use <- if (is.null(panel$selected)) value else value[panel$selected]
  used <- levels(value)[tabulate(in_use, nlevels(value)) > 0L]
  if (length(used) < 2L) {
    abort(
      "collinear", "`", key, "` has fewer than two categories, so it explains ",
      "nothing. Remove it."
    )
  }
  if (length(used) < nlevels(value)) factor(value, used) else value
}
