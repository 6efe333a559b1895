# The user's call as a specification: a plain value from which the model can be fitted
# again, anywhere. Only this file and spec-arguments.R read the frames of a call.
#
# A specification is a list with
#   estimator, call, formula  what was asked, without environments
#   keys       the columns that `id`, `time` and the like name
#   options    every other argument's value; `given` names those that the user gave
#   terms      the formula's right side, with its dot and its ranges of lags written out
#   responses  the left side's expressions, named
#   lists      the terms of each formula among the options; see option_terms()
#   variables  the distinct expressions that all those terms are built from, by their text
#   columns    the columns that those expressions read
#   scope      their constants and functions; see spec-scope.R
#   subset     NULL, or the sample's rule: its `code`, its own `scope`, and whether it
#              selects `by_values` of the model's variables
#   contrasts  the default contrasts at the time
# Fitting adds what the data decide: `predvars` (see panel-frame.R), `codings` (see
# panel-design.R) and the units' `groups` (see cluster-keys.R). A bootstrap pins the
# `calendar`, so that a resample's lags mean what the fit's do.

#' Capture the call of the exported function that calls this
#' @param estimator String: that function's name.
#' @param formula Its formula, which may be missing.
#' @param keys Character vector: its arguments that name columns.
#' @param several Logical: the response may be `cbind(y1, y2)`.
#' @param sides Integer: 1 for a formula that only lists variables.
#' @return A specification.
#' @noRd
capture_spec <- function(estimator, formula, keys = c("id", "time"), several = FALSE,
                         sides = 2L) {
  frame <- parent.frame()
  definition <- sys.function(sys.parent())
  site <- list(call = sys.call(sys.parent()), frame = frame, caller = parent.frame(2L))
  site$forwarded <- forwards_dots(site$call)
  call <- typed_call(definition, site)
  formula <- check_formula(if (!missing(formula)) formula, sides, "formula", site$caller)
  data <- check_data(if (!is.null(call[["data"]])) frame$data)

  columns <- `names<-`(keys, keys)
  for (key in keys) columns[[key]] <- column_argument(key, call, site, data)
  if (columns[["id"]] == columns[["time"]]) {
    abort("argument", "`id` and `time` both name the column `", columns[["id"]], "`.")
  }
  defaults <- option_defaults(definition, keys)
  given <- names(defaults)[match(names(defaults), names(call), 0L) > 0L]
  spec <- list(
    estimator = estimator, call = portable_call(call, estimator), keys = columns,
    options = option_values(defaults, given, call, frame, estimator, names(data)),
    given = given, contrasts = getOption("contrasts")
  )
  spec <- add_formulas(spec, formula, data, several)
  if (!is.null(call[["subset"]])) {
    spec$subset <- capture_subset(call[["subset"]], site, data, environment(formula))
  }
  if (!is.null(spec$subset)) {
    modelled <- without(spec$columns, spec$keys)
    spec$subset$by_values <- any(value_names(spec$subset$code) %in% modelled)
  }
  spec
}

#' The arguments of an estimator that are neither the model, the data nor the sample
#' @param definition Function.
#' @param keys Character vector: its arguments that name columns.
#' @return Their defaults, as a named list of code.
#' @noRd
option_defaults <- function(definition, keys) {
  defaults <- formals(definition)[-1L]
  others <- c("data", keys, "subcluster", "subset", "...")
  defaults[match(names(defaults), others, 0L) == 0L]
}

#' The values of an estimator's options, with each choice among strings made
#' @param defaults List from `option_defaults()`.
#' @param given Character vector: those in the call.
#' @param call Call.
#' @param frame Environment of the estimator.
#' @param estimator String.
#' @param columns Character vector: the data's names, to explain a common mistake.
#' @return A named list.
#' @noRd
option_values <- function(defaults, given, call, frame, estimator, columns) {
  for (name in given[formula_options[given] %in% "categories"]) {
    bare <- is.symbol(call[[name]]) && as.character(call[[name]]) %in% columns
    value <- if (bare) as.character(call[[name]]) else try_value(as.symbol(name),
                                                                 frame)[[1L]]
    if (is.character(value) && length(value) > 0L && all(value %in% columns)) {
      terms <- Reduce(function(a, b) call("+", a, b), lapply(value, as.symbol))
      frame[[name]] <- make_formula(call("~", terms), globalenv())
    }
  }
  if (length(given) > 0L) {
    withCallingHandlers(for (name in given) frame[[name]], error = function(e) {
      if (inherits(e, "hetpanel_error")) return()
      abort(
        "argument", "`", name, " = ", shown(call[[name]]), "` cannot be computed: ",
        conditionMessage(e), ".", if (any(all.vars(call[[name]]) %in% columns)) {
          paste0(" `", name, "` is not looked up in `data`; see ?", estimator, ".")
        }
      )
    })
  }
  # The default of `refine` reads this flag.
  if ("debias" %in% given) check_flag(frame$debias, "debias")
  make_choices(mget(names(defaults), frame), defaults)
}

#' Settle each option whose default lists strings to choose from
#' @param values Named list, in the order of `defaults`.
#' @param defaults List from `option_defaults()`.
#' @noRd
make_choices <- function(values, defaults) {
  for (k in seq_along(defaults)) {
    if (is.call(defaults[[k]]) && is_call_to(defaults[[k]], "c")) {
      choices <- as.character(defaults[[k]])[-1L]
      values[[k]] <- check_choice(values[[k]], choices, names(defaults)[k])
    }
  }
  values
}

# The options that hold a one-sided formula. The lags of an open one may run to Inf.
# One that is a flag may be TRUE or FALSE instead, and categories may be given by name.
formula_options <- c(instruments = "closed", gmm = "open", short_run = "closed",
                     csa = "flag", pooled = "flag", absorb = "categories",
                     cluster = "categories")

#' The names of the options that hold a formula
#' @noRd
given_formulas <- function(options) {
  found <- character()
  for (name in names(options)[match(names(options), names(formula_options), 0L) > 0L]) {
    value <- options[[name]]
    if (formula_options[[name]] == "flag" && !is.language(value) && !is_string(value)) {
      if (!isTRUE(value) && !isFALSE(value)) {
        bad_argument(name, "TRUE, FALSE or a one-sided formula", value)
      }
    } else if (!is.null(value)) {
      found <- c(found, name)
    }
  }
  found
}

#' Add the model's formula, and those among the options, with all that they refer to
#' @param spec A specification without them.
#' @param data Data frame; only its names and its number of rows are read.
#' @param several Logical: the response may be `cbind(y1, y2)`.
#' @return The specification.
#' @noRd
add_formulas <- function(spec, formula, data, several) {
  env <- environment(formula)
  dot <- without(names(data), c(spec$keys, all.vars(formula[-length(formula)]), ""))
  parsed <- parse_model(formula, dot, several)
  fields <- c("formula", "responses", "terms", "variables")
  spec[fields] <- parsed[fields]
  used <- parsed$used
  scope <- capture_scope(used, env, data, parsed$orders)

  for (name in given_formulas(spec$options)) {
    extra <- check_formula(spec$options[[name]], 1L, name, env)
    own <- capture_scope(free_names(extra[[2L]]), environment(extra), data,
                         order_names(extra))
    merged <- merge_scopes(scope, own, extra, name)
    scope <- merged$scope
    spec <- add_option_terms(spec, name, make_formula(merged$code, scope_env(scope)), dot)
    used <- unlist(lapply(unname(spec$variables), free_names))
  }
  spec$scope <- scope
  spec$columns <- names(data)[match(names(data), used[names(used) != "call"], 0L) > 0L]
  spec
}

#' Add the terms and the variables of a formula among the options
#' @param name String: the option.
#' @param formula One-sided formula.
#' @param dot Character vector: the columns that the dot stands for.
#' @return The specification.
#' @noRd
add_option_terms <- function(spec, name, formula, dot) {
  entries <- option_terms(formula, dot, formula_options[[name]] == "open")
  bases <- lapply(entries, function(entry) term_bases(entry$terms))
  spec$lists[[name]] <- entries
  # The variables that serve only as categories need not be numbers or factors.
  new <- names(name_variables(unlist(bases, FALSE)))
  spec$labels_only <- if (formula_options[[name]] == "categories") {
    c(spec$labels_only, without(new, names(spec$variables)))
  } else {
    without(spec$labels_only, new)
  }
  spec$variables <- name_variables(c(spec$variables, unlist(bases, FALSE)))
  spec$options[[name]] <- make_formula(formula, globalenv())
  spec
}

#' Capture the rule that selects the sample
#' @param code The `subset` as typed: an expression, or the vector itself.
#' @param site List with the `call`, its `frame`, its `caller`, and whether it was
#'   `forwarded` dots.
#' @param fallback Environment of the model's formula, where `lm()` would look.
#' @return NULL for all rows, or a list with the `code` and its `scope`.
#' @noRd
capture_subset <- function(code, site, data, fallback) {
  rule <- trace_subset(code, site, names(data))
  if (is.null(rule$code)) {
    return(NULL)
  }
  rule$code <- direct_code(rule$code, rule$env)
  refuse_foreign_calls(rule$code)
  outside <- without(value_names(rule$code), names(data))
  env <- if (all(vapply(outside, exists, NA, envir = rule$env))) rule$env else fallback
  scope <- capture_scope(free_names(rule$code), env, data, order_names(rule$code))
  list(code = rule$code, scope = scope)
}

#' A call without the function, data or environments that `do.call()` puts in
#' @param call Call.
#' @param estimator String.
#' @noRd
portable_call <- function(call, estimator) {
  if (!is_call_to(call[[1L]], "::")) {
    call[[1L]] <- as.symbol(estimator)
  }
  for (k in seq_along(call)[-1L]) {
    if (identical(names(call)[k], "neighbours") && !is.language(call[[k]])) {
      call[[k]] <- quote(`<neighbours>`)
    }
    if (!is.object(call[[k]])) next
    if (inherits(call[[k]], "formula")) {
      call[[k]] <- `attributes<-`(call[[k]], NULL)
    } else if (is.data.frame(call[[k]]) && names(call)[k] == "data") {
      call[[k]] <- quote(`<data>`)
    }
  }
  call
}

#' Fit a specification to data
#'
#' The estimator `name` is the function `estimate_name(spec, data)`. Whatever it warns
#' of, or passes to `note()`, is said once and kept for the fit's summary.
#' @return A fit.
#' @noRd
fit_spec <- function(spec, data) {
  cautions <- character()
  keep <- function(condition) {
    if (condition$message %in% cautions) {
      tryInvokeRestart("muffleWarning")
    } else {
      cautions <<- c(cautions, condition$message)
    }
  }
  estimator <- get(paste0("estimate_", spec$estimator), topenv())
  fit <- withCallingHandlers(
    with_activity(estimator(spec, data)), hetpanel_warning = keep, hetpanel_note = keep
  )
  fit$cautions <- cautions
  fit
}
