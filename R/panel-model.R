# From a specification and data to the response and the regressors.

#' The panel that an estimator fits
#' @param options Named list: the checked options. With `intercept`, the column of ones is
#'   the last regressor. With `in_levels`, the formula may remove the intercept.
#' @param extend NULL, or the estimator's function for the field of that name.
#' @return A panel.
#' @noRd
model_panel <- function(spec, data, options, extend = NULL) {
  effect <- options[["effect"]] %||% "individual"
  if (attr(spec$terms, "intercept") == 0L && effect != "none" &&
        !isTRUE(options[["in_levels"]])) {
    abort(
      "formula",
      "The formula removes the intercept, but the model gives one to each unit or ",
      "group. Leave `- 1` or `+ 0` out",
      if (!is.null(spec$options[["effect"]])) ", and choose the intercepts with `effect`",
      "."
    )
  }
  panel <- with_responses(open_panel(spec, data))
  panel[c("options", "effect", "read", "extend")] <-
    list(options, effect, panel$selected, extend)
  panel <- with_regressors(panel, code_categories(panel, model_terms(spec)))
  if (any(panel$regressors$lag != 0L)) {
    advice <- gap_advice(panel$index)
    if (advice != "") warn("gaps", "Gaps take much of the sample.", advice)
  }
  panel
}

#' The terms that give regressors: the formula's, and any in `short_run`
#' @noRd
model_terms <- function(spec) {
  extra <- spec$lists[["short_run"]][[1L]]$terms
  if (length(attr(extra, "term.labels")) == 0L) {
    return(spec$terms)
  }
  right <- call("+", call("(", spec$terms[[2L]]), call("(", extra[[2L]]))
  stats::terms.formula(make_formula(call("~", right), globalenv()))
}

#' Add the responses to a panel
#' @param panel A panel whose frame has them.
#' @noRd
with_responses <- function(panel) {
  exprs <- panel$spec$responses
  # The responses are the first variables.
  keys <- names(panel$spec$variables)[seq_along(exprs)]
  sources <- origins <- vector("list", length(exprs))
  for (k in seq_along(exprs)) {
    source <- panel$frame[[keys[k]]]
    if (is.logical(source$value) && is.null(dim(source$value))) {
      source <- new_numbers(source$value, names(exprs)[k])
    }
    if (is.null(source$numbers)) {
      abort(
        "formula", "The response must be one numeric variable, but `",
        code_text(exprs[[k]]), "` is ", shown(source$value), "."
      )
    }
    origins[[k]] <- source$origin <- new_origin(list(exprs[[k]]), panel$context)
    sources[[k]] <- source
  }
  panel$response <- new_columns(names(exprs), keys, sources, feedback = TRUE)
  panel$responses <- origins
  panel
}

#' Add the regressors to a panel, with the response's lags first
#'
#' Lags that were written out replace the default one, and add to those that `lags` asks
#' for.
#' @param panel A panel with its responses.
#' @param codings Named list from `code_categories()`.
#' @noRd
with_regressors <- function(panel, codings) {
  spec <- panel$spec
  typed <- term_columns(panel, spec$terms, codings)
  written <- match(typed$key, panel$response$key, 0L) > 0L
  orders <- seq_len(panel$options$lags)
  if (any(written)) {
    refuse_response(panel, typed)
    orders <- sort(unique(c(if ("lags" %in% spec$given) orders, typed$lag[written])))
    typed <- pick_columns(typed, !written)
  }
  dynamic <- response_lags(panel, orders)
  refuse_removed_lags(panel, orders, written)
  typed <- recognise_lags(panel, typed, orders)
  regressors <- join_columns(
    dynamic, typed,
    if (isTRUE(panel$options[["intercept"]])) constant_column(panel$index$rows)
  )
  if (length(dynamic$name) + length(typed$name) == 0L) {
    abort("formula", "The model has no regressor. Add one, or set `lags` to 1.")
  }
  kept <- function(columns) pick_columns(columns, !columns$name %in% panel$dropped)
  if (length(panel$dropped) > 0L) {
    regressors <- kept(regressors)
  }
  if (!is.null(panel$extend)) {
    regressors <- kept(panel$extend(panel, regressors, codings))
  }
  if (anyDuplicated.default(regressors$name)) {
    abort(
      "formula", "Two regressors are named `",
      regressors$name[anyDuplicated(regressors$name)], "`. Rename a column or a level."
    )
  }
  panel$codings <- codings
  panel$dynamic <- length(dynamic$name)
  panel$regressors <- regressors
  panel
}

#' The regressors that follow the response's lags, as a set of columns
#' @param panel A panel with its regressors.
#' @noRd
other_regressors <- function(panel) {
  pick_columns(panel$regressors, seq_along(panel$regressors$name) > panel$dynamic)
}

#' Lags of the responses, under the names that fits give them
#' @param panel A panel with its responses.
#' @param orders Integer vector.
#' @noRd
response_lags <- function(panel, orders) {
  count <- length(panel$response$name)
  columns <- pick_columns(panel$response, rep.int(seq_len(count), length(orders)))
  columns$lag <- rep(as.integer(orders), each = count)
  columns$name <- sprintf("lag(%s, %d)", columns$root, columns$lag)
  columns
}

#' Refuse columns that are the response itself, or a lead of it
#' @param panel A panel with its responses.
#' @noRd
refuse_response <- function(panel, columns) {
  found <- columns$key %in% panel$response$key & columns$lag <= 0L
  if (any(found)) {
    abort(
      "formula", "`", columns$name[found][1L], "` is the response itself, or a lead of ",
      "it. Only its lags, from lag 1 on, can explain it."
    )
  }
}

#' Refuse to subtract a lag of the response that `lags` puts in
#' @param panel A panel with its responses.
#' @param orders Integer vector: the lags in the model.
#' @param written Logical vector: the terms that are such lags.
#' @noRd
refuse_removed_lags <- function(panel, orders, written) {
  right <- panel$spec$terms[[2L]]
  if (!any(all.names(right) == "-") || any(written) && !"lags" %in% panel$spec$given) {
    return(invisible())
  }
  for (term in removed_terms(right)) {
    form <- code_form(term, panel$context, FALSE)
    for (response in panel$responses) {
      lag <- form_shift(form, origin_form(response, 0, panel$context))
      if (lag %in% intersect(orders, seq_len(panel$options$lags))) {
        abort(
          "formula", "The formula cannot remove `", code_text(term), "`, which the ",
          "argument `lags` adds. Set `lags = ", lag - 1, "`."
        )
      }
    }
  }
}

#' Stop if it cannot be told whether some columns are built from the response
#' @param way_out String: the caller's own, or NULL.
#' @noRd
require_known_feedback <- function(panel, way_out = NULL) {
  unknown <- is.na(panel$regressors$feedback)
  if (any(unknown)) {
    abort("formula", undecided_feedback(panel$regressors$name[unknown],
                                        panel$response$name[1L], way_out))
  }
}

#' Say that some terms may or may not be built from the response, and how to write them
#' @param names Character vector.
#' @param response String.
#' @param way_out String: a further one, or NULL.
#' @noRd
undecided_feedback <- function(names, response, way_out = NULL) {
  paste0(
    "It cannot be decided whether ", listing(names), " is built from the response `",
    response, "`, as it reads the past of only a part of it. Write it in terms of the ",
    "whole response, as in lag(", response, "), or, if it is exogenous, compute it as a ",
    "column.", way_out
  )
}

#' The columns of a one-sided formula among the options, such as `instruments`
#' @param name String: the option.
#' @param response Logical: the response itself may be among them.
#' @return A set of columns, or NULL if the option was not given.
#' @noRd
option_columns <- function(panel, name, response = FALSE) {
  entry <- panel$spec$lists[[name]][[1L]]
  if (!is.null(entry)) {
    columns <- term_columns(panel, entry$terms)
    if (!response) refuse_response(panel, columns)
    if (startsWith(name, "instruments")) recognise_lags(panel, columns) else columns
  }
}

#' Which regressors does an option name? All, if it holds no formula
#' @param name String: the option.
#' @noRd
named_regressors <- function(panel, name) {
  named <- option_columns(panel, name)
  if (is.null(named)) {
    return(rep(TRUE, length(panel$regressors$name)))
  }
  term <- function(columns) paste(columns$term, columns$lag)
  unknown <- !term(named) %in% term(panel$regressors) & !named$name %in% panel$dropped
  shared <- term(panel$regressors) %in% term(named)
  if (any(unknown) || !any(shared)) {
    abort(
      "argument", "`", name, "` must name terms of the model, which are ",
      listing(panel$regressors$name, most = 12L),
      if (any(unknown)) paste(", but names", listing(named$name[unknown])), "."
    )
  }
  shared
}
