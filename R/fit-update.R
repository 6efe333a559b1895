# update(): the fit's specification, written out as a call again, with some changes.

#' @rdname hetpanel-methods
#' @export
update.hetpanel <- function(object, formula., ..., # nolint: object_name_linter.
                            evaluate = TRUE) {
  fit <- check_fit(object, "object")
  if (identical(fit[["stage"]]$kind, "invariant")) {
    abort("unavailable", "Update the first stage, and then call second_stage() again.")
  }
  changes <- as.list(substitute(list(...)))[-1L]
  if (sum(nzchar(names(changes))) < length(changes)) {
    abort("argument", "Name each argument to change, as in `lags = 2`.")
  }
  env <- parent.frame()
  site <- frame_site(environment())
  site$caller <- env
  for (k in if (site$forwarded) seq_along(changes)) {
    home <- argument_home(changes[[k]], site) %||% env
    changes[k] <- list(moved_argument(names(changes)[k], changes[[k]], home, ...elt(k)))
  }
  changes <- c(edited_arguments(fit, names(changes)), changes)
  formula <- explicit_formula(fit)
  scope <- fit$spec$scope
  if (!missing(formula.)) {
    change <- change_argument(formula., env)
    formula <- change_formula(fit, change)
    scope <- changed_scope(scope, formula, change)
    env_of_formula <- environment(change)
  } else {
    env_of_formula <- env
  }
  data <- if (!"data" %in% names(changes)) {
    if (evaluate) fit_data(fit, env) else try_value(fit$call[["data"]], env)[[1L]]
  }
  changes <- renamed_changes(fit, changes, env)
  call <- spec_call(fit, env, data)
  if (!missing(formula.) && adds_to_own_lag(fit, change)) {
    call$lags <- fit$spec$options$lags
  }
  call$formula <- scoped_formula(formula, scope, env_of_formula, env)
  for (name in names(changes)) call[name] <- changes[name]
  call <- call[!vapply(call, is.null, NA)]
  if (!evaluate) {
    return(call)
  }
  shown <- portable_call(call, fit$estimator)
  if (!is.null(data)) {
    call$data <- data
  }
  call[[1L]] <- get(fit$estimator, topenv())
  previous <- options(contrasts = fit$spec$contrasts)
  on.exit(options(previous))
  with_call(eval(call, env), shown, fit$call, names(changes))
}

#' An argument that came through another function's dots, in a form that needs no frame
#' @param name String.
#' @param code The argument as typed.
#' @param home Environment in which it was typed.
#' @param value Its value, computed only if it is not read as code.
#' @noRd
moved_argument <- function(name, code, home, value) {
  if (is.null(code) || name == "subset" && is.language(code) && !is_call_to(code, "~")) {
    return(if (!is.null(code)) make_formula(call("~", code), home))
  }
  key <- name %in% c("id", "time", "cluster", "subcluster", "absorb") &&
    is.symbol(code) ||
    name == "weights" && is.language(code) && is.null(try_value(code, home))
  held <- if (key) try_value(code, home)
  names <- is.character(held[[1L]]) || is_call_to(held[[1L]], "~")
  if (key && !names && !identical(held, list(NULL))) code else value
}

#' A fit's call with each argument's value in place of what was typed
#' @param env Environment for the names that the fit could not keep.
#' @param data NULL, or what now goes by the name of the fit's data.
#' @noRd
spec_call <- function(fit, env, data) {
  spec <- fit$spec
  call <- spec$call
  for (name in intersect(names(spec$keys), names(call))) {
    bare <- is.symbol(call[[name]]) && as.character(call[[name]]) == spec$keys[[name]]
    if (!bare || !is.null(local_home(spec$keys[[name]], env))) {
      call[[name]] <- spec$keys[[name]]
    }
  }
  for (name in spec$given) {
    value <- spec$options[[name]]
    if (is_call_to(value, "~")) {
      value <- scoped_formula(value, spec$scope, env, env)
    } else if (is_formula_list(value)) {
      value <- as.call(c(quote(list),
                         lapply(value, scoped_formula, spec$scope, env, env)))
    }
    call[name] <- list(value)
  }
  rule <- spec$subset
  selected <- if (length(rule$scope$unkept) > 0L) selected_again(fit, data)
  call$subset <- if (!is.null(selected)) {
    selected
  } else if (length(rule$scope$kept) > 0L) {
    make_formula(call("~", rule$code), scope_env(rule$scope, env))
  } else {
    rule$code
  }
  call
}

#' The rows that a fit selected, in data with the same cells in any order; else NULL
#' @param fit A fit with a subset.
#' @param data Any object.
#' @noRd
selected_again <- function(fit, data) {
  index <- if (is.data.frame(data)) attempt(open_index(fit, data))$value
  if (!is.null(index) && same_cells(fit, index)) {
    replace(logical(index$rows), position_rows(index),
            fit$selected[position_rows(fit$index)])
  }
}

#' The arguments that were edited in a fit's `call`, which count as changes
#' @param changed Character vector: those that are changed anyway.
#' @return A named list.
#' @noRd
edited_arguments <- function(fit, changed) {
  names <- without(union(names(fit$call), names(fit$spec$call)), c("", changed))
  edited <- Filter(function(name) !identical(fit$call[[name]], fit$spec$call[[name]]),
                   names)
  lapply(stats::setNames(nm = edited), function(name) fit$call[[name]])
}

#' Does a change add a lag of the response, which would displace the automatic one?
#' @param change Formula.
#' @noRd
adds_to_own_lag <- function(fit, change) {
  reads <- function(right) {
    has_lags(right) && all(all.vars(fit$formula[[2L]]) %in% all.vars(right))
  }
  right <- change[[length(change)]]
  "." %in% all.vars(right) && reads(right) && !reads(fit$spec$terms[[2L]])
}

#' A formula for a call: bare, unless it needs an environment other than the call's
#' @param scope A scope.
#' @param parent Environment for the names outside the scope.
#' @param env Environment in which the call is evaluated.
#' @noRd
scoped_formula <- function(formula, scope, parent, env) {
  scope$kept <- scope$kept[names(scope$kept) %in% all.names(formula)]
  own <- scope_env(scope, parent)
  if (identical(own, env)) `attributes<-`(formula, NULL) else make_formula(formula, own)
}

#' The data that a fit was made from, found by name
#' @param env Environment in which to look.
#' @noRd
fit_data <- function(fit, env) {
  typed <- fit$call[["data"]]
  data <- try_value(typed, env)[[1L]]
  if (!is.data.frame(data)) {
    abort(
      "argument", "The fit's data", if (!identical(typed, quote(`<data>`))) {
        paste0(", `", shown(typed), "`,")
      }, " cannot be found from here. Pass `data`."
    )
  }
  # Variables outside the data cannot be compared.
  problem <- if (length(fit$spec$scope$outside) == 0L) {
    designed <- !is.null(fit[["clustering"]] %||% fit[["weighting"]])
    attempt({
      check_same_values(fit, reopen_panel(fit, data, env, "data", TRUE, designed))
    })$error
  }
  if (!is.null(problem)) {
    warn(
      "data", "`", shown(typed), "` no longer holds the data that the model was fitted ",
      "to, and is used as it is now. Pass `data` to choose, and to end this warning."
    )
  }
  data
}

#' Give a new fit the call to show, with long values as they were typed
#' @param call Call from `portable_call()`.
#' @param typed Call of the fit that was updated.
#' @param changed Character vector: the arguments that were changed.
#' @noRd
with_call <- function(fit, call, typed, changed) {
  for (name in without(intersect(names(call), names(typed)), c("", changed))) {
    if (name == "neighbours" || !is.language(call[[name]]) &&
          length(call[[name]]) > 10L) {
      call[[name]] <- typed[[name]]
    }
  }
  if (is_call_to(call[["subset"]], "~")) {
    call$subset <- call$subset[[2L]]
  }
  fit$call[names(fit$call)[-1L]] <- as.list(call)[names(fit$call)[-1L]]
  fit$call[[1L]] <- call[[1L]]
  fit$spec$call <- fit$call
  fit
}

#' Check the formula that says how a model changes
#' @param change Formula, or a string that holds one.
#' @param env Environment for a formula that has none.
#' @noRd
change_argument <- function(change, env) {
  code <- if (is_string(change)) text_code(change) else change
  check_formula(change, if (length(code) == 2L) 1L else 2L, "formula.", env)
}

#' Apply `update()`'s changes to a fit's formula, one lag at a time
#' @param change Formula.
#' @noRd
change_formula <- function(fit, change) {
  env <- environment(change)
  right <- expand_terms(change[[length(change)]], env, ".")
  whole <- substitute_names(right, list(. = fit$spec$terms[[2L]]))
  change[[length(change)]] <- unify_lags(whole, scope_env(fit$spec$scope, env))
  formula <- stats::update.formula(explicit_formula(fit), change)
  # The response's lags need not be terms, so the estimator must see their removal.
  for (term in removed_terms(right)) {
    if (all(all.vars(term) %in% all.vars(formula[[2L]])) && has_lags(term) &&
          !list(term) %in% term_list(formula)) {
      formula[[3L]] <- call("-", formula[[3L]], term)
    }
  }
  formula
}

#' The variables of a formula's right side, as a list
#' @param formula Formula without a dot.
#' @noRd
term_list <- function(formula) {
  as.list(attr(stats::terms.formula(formula[-2L]), "variables"))[-1L]
}

#' The scope of a changed formula: what the change names is taken as it is now
#' @param scope The fit's scope.
#' @param formula Formula: the new model.
#' @param change Formula: the change.
#' @noRd
changed_scope <- function(scope, formula, change) {
  for (name in intersect(names(scope$kept), intersect(all.names(change),
                                                      all.names(formula)))) {
    now <- look_up(name, "value", environment(change))
    if (is.null(now) ||
          identical(freeze(now[[1L]], name, 0L)[[1L]], scope$kept[[name]])) {
      next
    }
    if (sum(all.names(formula) == name) > sum(all.names(change) == name)) {
      abort(
        "formula", "`", name, "` has changed since the fit, whose terms keep its old ",
        "value. Use another name in the new terms, or write the whole formula."
      )
    }
    scope$kept[[name]] <- NULL
  }
  scope
}

#' Changes whose `weights` have their newer name, if they are no sampling weights
#' @param changes Named list of code.
#' @param env Environment.
#' @noRd
renamed_changes <- function(fit, changes, env) {
  renamed <- estimator_records[[fit$estimator]]$reading$renamed
  if (is.null(renamed) || !"weights" %in% names(changes)) {
    return(changes)
  }
  value <- try_value(changes[["weights"]], env)
  data <- try_value(changes[["data"]] %||% fit$call[["data"]], env)[[1L]]
  removed <- identical(value, list(NULL)) && is.null(fit[["weighting"]])
  if (!removed && (is.null(value) || !renamed$applies(value[[1L]], data))) changes else
    rename_weights(changes, renamed$name)
}
