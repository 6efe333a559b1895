# From an estimator's formula to the response and regressors of its panel.

#' Build the panel of the calling estimator
#'
#' The panel gets its `response` and its `regressors`, of which the first
#' `dynamic` are lags of the response.
#' @param estimator String: the estimator's name.
#' @param effect String: its effects.
#' @param lags Integer: the response lags to add.
#' @param keys Character vector: its further arguments that name columns.
#' @param several Logical: the response may be `cbind(y1, y2)`.
#' @noRd
model_panel <- function(estimator, effect, lags, keys = NULL, several = FALSE) {
  frame <- parent.frame()
  caller <- parent.frame(2L)
  call <- match.call(sys.function(sys.parent()), sys.call(sys.parent()),
                     envir = caller)
  formula <- check_formula(
    if (!eval(quote(missing(formula)), frame)) frame$formula, 2L, "formula",
    caller
  )
  panel <- open_panel(frame, caller, environment(formula))
  for (key in keys) {
    panel$keys[[key]] <- column_argument(key, frame, panel$data)
  }
  panel$estimator <- estimator
  panel$call <- call
  panel$formula <- formula
  panel$effect <- effect
  given <- without(names(call), c("", "formula", "data", "subset"))
  panel$settings <- argument_values(panel, without(given, names(panel$keys)), frame)
  panel$dot <- without(panel$names, c(panel$keys, all.vars(formula[[2L]]), ""))

  terms <- right_terms(formula, panel$dot)
  if (attr(terms, "intercept") == 0L && effect != "none") {
    abort(
      "formula", "The formula removes the intercept, but `effect = \"", effect,
      "\"` gives one to each unit or group. Leave `- 1` or `+ 0` out, and ",
      "choose the intercepts with `effect`."
    )
  }
  set_responses(panel, formula[[2L]], several)
  typed <- term_columns(panel, list(terms = terms))
  panel$recipe <- typed$recipe
  set_regressors(panel, typed$columns, lags, "lags" %in% given)
  refuse_removed_lags(panel, terms[[2L]], typed$columns)
  advice <- gap_advice(panel$index$calendar)
  if (advice != "" && any(panel$regressors$lag != 0L)) {
    caution(panel, "gaps", "Gaps take much of the sample.", advice)
  }
  panel
}

#' The values of an estimator's arguments, as a named list
#' @param panel Environment from `model_panel()`.
#' @param names Character vector.
#' @param frame Environment of the estimator.
#' @noRd
argument_values <- function(panel, names, frame) {
  values <- stats::setNames(vector("list", length(names)), names)
  withCallingHandlers(
    for (name in names) values[name] <- list(frame[[name]]),
    error = function(e) {
      if (inherits(e, "hetpanel_error")) return()
      typed <- panel$call[[name]]
      abort(
        "argument", "`", name, " = ", shown(typed), "` cannot be computed: ",
        conditionMessage(e), ".", if (any(all.vars(typed) %in% panel$names)) {
          paste0(" `", name, "` is not looked up in `data`; see ?", panel$estimator, ".")
        }
      )
    }
  )
  values
}

#' Evaluate the left side of a formula
#' @param panel Environment from `new_panel()`.
#' @param left Language object.
#' @param several Logical: `cbind()` lists several responses.
#' @noRd
set_responses <- function(panel, left, several) {
  panel$left_names <- all.vars(left)
  if (!several || !is_call_to(left, "cbind")) {
    panel$response <- response_column(panel, left)
    panel$responses <- list(left)
    return(invisible())
  }
  responses <- as.list(left)[-1L]
  labels <- vapply(responses, code_text, "", USE.NAMES = FALSE)
  named <- nzchar(names(responses) %||% character(length(labels)))
  labels[named] <- names(responses)[named]
  if (length(labels) == 0L || anyDuplicated(labels) ||
        anyDuplicated(responses)) {
    abort("formula", "`", code_text(left), "` must list distinct responses.")
  }
  panel$response <- do.call(join_columns, lapply(seq_along(labels), function(k) {
    response_column(panel, responses[[k]], labels[k])
  }))
  panel$responses <- unname(responses)
}

#' Put the response's lags first among the regressors
#'
#' Lags that were written out replace the default one, and add to those that
#' `lags` asks for.
#' @param panel Environment from `new_panel()`.
#' @param typed Set of columns from the formula.
#' @param lags Integer.
#' @param lags_given Logical: the user gave `lags`.
#' @noRd
set_regressors <- function(panel, typed, lags, lags_given) {
  response <- panel$response
  written <- typed$variable %in% response$variable
  orders <- seq_len(lags)
  if (any(written)) {
    orders <- sort(unique(c(if (lags_given) orders, typed$lag[written])))
  }
  dynamic <- lag_columns(panel, response, orders)
  dynamic$name <- sprintf("lag(%s, %d)", dynamic$root, dynamic$lag)
  panel$dynamic <- length(dynamic$name)
  panel$regressors <- join_columns(dynamic, pick_columns(typed, !written))
  if (length(panel$regressors$name) == 0L) {
    abort(
      "formula", "The model has no regressor. Add one, or set `lags` to 1."
    )
  }
}

#' Refuse to subtract a lag of the response that `lags` puts in
#' @param panel Environment from `model_panel()`.
#' @param right Language object: the expanded right side.
#' @param typed Set of columns from the formula.
#' @noRd
refuse_removed_lags <- function(panel, right, typed) {
  if (!"-" %in% all.names(right)) {
    return(invisible())
  }
  added <- without(column_keys(panel$regressors), column_keys(typed))
  for (term in removed_terms(right)) {
    source <- term_root(term, panel$env)
    for (k in seq_along(panel$responses)) {
      response <- term_root(panel$responses[[k]], panel$env)
      lag <- source$lag - response$lag
      if (identical(source$root, response$root) &&
            paste(panel$response$variable[k], lag) %in% added) {
        abort(
          "formula", "The formula cannot remove `", code_text(term), "`, which the ",
          "argument `lags` adds. Set `lags = ", lag - 1, "`."
        )
      }
    }
  }
}

#' The columns of a one-sided formula argument, such as `instruments`
#' @param panel Environment from `model_panel()`.
#' @param formula One-sided formula.
#' @param name String: the argument.
#' @noRd
extra_columns <- function(panel, formula, name) {
  formula <- check_formula(formula, 1L, name, panel$env)
  model_env <- panel$env
  panel$env <- environment(formula)
  on.exit(panel$env <- model_env)
  term_columns(panel, list(terms = right_terms(formula, panel$dot)))$columns
}

#' What the C core reads: the index, the variables and some columns
#' @param panel Environment from `new_panel()`.
#' @param columns Set of columns.
#' @noRd
core_panel <- function(panel, columns) {
  list(
    index = panel$index, selected = panel$selected, values = panel$values,
    complete = panel$complete, variable = columns$variable, lag = columns$lag
  )
}
