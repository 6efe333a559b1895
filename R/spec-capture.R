# The user's call as a specification: a plain value from which the model can be fitted
# again, anywhere. It is a list with
#   estimator, call, formula  what was asked, without environments
#   keys       the columns that `id`, `time` and the like name
#   options    every other argument's value; `given` names those that the user gave
#   terms      the formula's right side, with its dot and its ranges of lags written out
#   responses  the left side's expressions, named
#   lists      the terms of each formula among the options; see option_terms()
#   variables  the distinct expressions that all those terms are built from, by their text
#   labels_only  those of them that serve only as categories or weights
#   columns    the columns that those expressions read
#   scope      their constants and functions; see spec-scope.R
#   subset     NULL, or the sample's rule: its `code`, its own `scope`, and whether it
#              selects `by_values` of the model's variables
#   contrasts  the default contrasts at the time
# Fitting adds what the data decide:
#   predvars   each variable's code with what it takes from the whole sample written in
#   across_rows  the variables for which that is not enough; see panel-pin.R
#   codings    the contrasts of each category; see panel-design.R
#   groups     the units' clusters in mean_cluster(); see cluster-keys.R
# Some refits are told more:
#   calendar   the fit's own, so that a resample's lags mean what the fit's do
#   pins_levels    the `codings` stay, whatever levels the sample has
#   within_subset  no difference reaches a row outside the subset
#   problem    the error to raise, as a saved fit lacks something that refits need

#' Capture the call of an exported function
#' @param estimator String: that function's name.
#' @param formula Its formula, which may be missing.
#' @param sides Integer: 1 for a formula that only lists variables.
#' @param reading List that says how its arguments are read: the `keys` that name columns
#'   beside `id` and `time`, the kinds of its `formulas` (see `given_formulas()`), the
#'   `synonyms` among its choices, whether it takes `several` responses, the formulas that
#'   may come as lists of `sets`, and what else its
#'   `weights` may be (`renamed`; see `with_renamed_weights()`).
#' @param depth Integer: how many calls up that function is.
#' @return A specification.
#' @noRd
capture_spec <- function(estimator, formula, sides = 2L, reading = list(), depth = 1L) {
  definition <- sys.function(sys.parent(depth))
  site <- list(call = sys.call(sys.parent(depth)), frame = parent.frame(depth),
               caller = parent.frame(depth + 1L))
  site$forwarded <- forwards_dots(site$call)
  call <- typed_call(definition, site)
  formula <- check_formula(if (!missing(formula)) formula, sides, "formula", site$caller)
  data <- check_data(if (!is.null(call[["data"]])) site$frame$data)
  keys <- key_columns(c("id", "time", reading$keys), definition, call, site, data)
  defaults <- option_defaults(definition, names(keys))
  call <- with_renamed_weights(call, site, reading$renamed, data)
  given <- names(defaults)[match(names(defaults), names(call), 0L) > 0L]
  for (name in given[reading$formulas[given] %in% "categories"]) {
    site$frame[[name]] <- category_argument(name, call, site, names(data))
  }
  if (any(given == "weights")) {
    site$frame$weights <- weights_argument(call, site, data)
  }
  force_options(given, call, site$frame, estimator, names(data))
  spec <- list(
    estimator = estimator, call = portable_call(call, estimator), keys = keys,
    options = make_choices(mget(names(defaults), site$frame), defaults, reading$synonyms),
    given = given, contrasts = getOption("contrasts")
  )
  spec <- add_formulas(spec, formula, data, reading)
  if (!is.null(call[["subset"]])) {
    spec$subset <- capture_subset(call[["subset"]], site, data, environment(formula))
  }
  if (!is.null(spec$subset)) {
    modelled <- without(spec$columns, spec$keys)
    spec$subset$by_values <- any(value_names(spec$subset$code) %in% modelled)
  }
  spec
}

#' The columns that some arguments name; the default of one may be another of them
#' @param keys Character vector: the arguments.
#' @param definition Function.
#' @param call Call from `typed_call()`.
#' @param site A site.
#' @return A named character vector.
#' @noRd
key_columns <- function(keys, definition, call, site, data) {
  columns <- `names<-`(keys, keys)
  for (key in keys) {
    default <- as.character(formals(definition)[key])
    inherits <- default %in% keys && eval(call("missing", as.symbol(key)), site$frame)
    columns[[key]] <- if (inherits) columns[[default]] else
      column_argument(key, call, site, data)
  }
  if (columns[["id"]] == columns[["time"]]) {
    abort("argument", "`id` and `time` both name the column `", columns[["id"]], "`.")
  }
  columns
}

#' The arguments of an estimator that are neither the model, the data nor the sample
#' @param definition Function.
#' @param keys Character vector: its arguments that name columns.
#' @return Their defaults, as a named list of code.
#' @noRd
option_defaults <- function(definition, keys) {
  defaults <- formals(definition)[-1L]
  others <- c("data", keys, "subset", "...")
  defaults[match(names(defaults), others, 0L) == 0L]
}

#' Compute the options that were given, and explain any that fails
#' @param given Character vector.
#' @param call Call.
#' @param frame Environment of the estimator.
#' @param estimator String.
#' @param columns Character vector: the data's names, to explain a common mistake.
#' @noRd
force_options <- function(given, call, frame, estimator, columns) {
  if (length(given) == 0L) {
    return(invisible())
  }
  withCallingHandlers(for (name in given) frame[[name]], error = function(e) {
    if (inherits(e, "hetpanel_error")) return()
    abort(
      "argument", "`", name, " = ", shown(call[[name]]), "` cannot be computed: ",
      conditionMessage(e), ".", if (any(all.vars(call[[name]]) %in% columns)) {
        paste0(" `", name, "` is not looked up in `data`; see ?", estimator, ".")
      }
    )
  })
  # The default of `refine` reads this flag.
  if ("debias" %in% given) check_flag(frame$debias, "debias")
}

#' Settle each option whose default lists strings to choose from
#' @param values Named list, in the order of `defaults`.
#' @param defaults List from `option_defaults()`.
#' @param synonyms For some options, a list of the sets of words that mean the same.
#' @noRd
make_choices <- function(values, defaults, synonyms = NULL) {
  for (k in seq_along(defaults)) {
    if (is.call(defaults[[k]]) && is_call_to(defaults[[k]], "c")) {
      name <- names(defaults)[k]
      choices <- as.character(defaults[[k]])[-1L]
      for (words in if (is_string(values[[k]])) synonyms[[name]]) {
        own <- choices[choices %in% words]
        if (values[[k]] %in% words && length(own) > 0L) values[[k]] <- own
      }
      values[[k]] <- check_choice(values[[k]], choices, name)
    }
  }
  values
}

#' The names of the options that hold a one-sided formula
#' @param kinds Named character vector: the options that may. The lags of an "open" one
#'   may run to Inf, unlike those of a "closed" one. A "flag" may be TRUE or FALSE
#'   instead, and "categories" and "weights" may be given by name.
#' @noRd
given_formulas <- function(options, kinds) {
  found <- character()
  for (name in names(options)[match(names(options), names(kinds), 0L) > 0L]) {
    value <- options[[name]]
    if (kinds[[name]] == "flag" && !is.language(value) && !is_string(value)) {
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
#' @param reading List; see `capture_spec()`.
#' @return The specification.
#' @noRd
add_formulas <- function(spec, formula, data, reading) {
  env <- environment(formula)
  dot <- without(names(data), c(spec$keys, all.vars(formula[-length(formula)]), ""))
  parsed <- parse_model(formula, dot, isTRUE(reading$several))
  fields <- c("formula", "responses", "terms", "variables")
  spec[fields] <- parsed[fields]
  spec$scope <- capture_scope(parsed$used, env, data, parsed$orders)
  spec$columns <- read_columns(parsed$used, data)
  for (name in given_formulas(spec$options, reading$formulas)) {
    value <- spec$options[[name]]
    kind <- reading$formulas[[name]]
    if (!name %in% reading$sets || !is.list(value)) {
      spec <- add_option_formula(spec, name, kind, check_formula(value, 1L, name, env),
                                 data, dot)
      next
    }
    if (!is_formula_list(value) || anyDuplicated(names(value)) ||
          !all((names(value) %||% "") %in% equation_sets)) {
      bad_argument(name, paste("a formula, or a list of them named",
                               listing(equation_sets, last = "or")), value)
    }
    for (set in names(value)) {
      own <- paste0(name, ".", set)
      spec <- add_option_formula(spec, own, kind,
                                 check_formula(value[[set]], 1L, name, env),
                                 data, dot)
      spec$options[[name]][[set]] <- spec$options[[own]]
      spec$options[[own]] <- NULL
    }
  }
  spec
}

# The equations of a system that a set of instruments may be meant for
equation_sets <- c("both", "difference", "level")

#' Is a value a list of formulas?
#' @param value Any object.
#' @noRd
is_formula_list <- function(value) {
  is.list(value) && length(value) > 0L && all(vapply(value, is_call_to, NA, "~"))
}

#' The data's columns among some names
#' @param used Named character vector from `free_names()`.
#' @noRd
read_columns <- function(used, data) {
  names(data)[match(names(data), used[names(used) != "call"], 0L) > 0L]
}

#' Add a formula among the options, with all that it refers to
#' @param name,kind,dot As for `add_option_terms()`.
#' @return The specification.
#' @noRd
add_option_formula <- function(spec, name, kind, formula, data, dot) {
  own <- capture_scope(free_names(formula[[2L]]), environment(formula), data,
                       order_names(formula))
  merged <- merge_scopes(spec$scope, own, formula, name)
  spec$scope <- merged$scope
  spec <- add_option_terms(spec, name, kind,
                           make_formula(merged$code, scope_env(spec$scope)), dot)
  spec$columns <- read_columns(unlist(lapply(unname(spec$variables), free_names)), data)
  spec
}

#' Add the terms and the variables of a formula among the options
#' @param name,kind Strings: the option, and its kind; see `given_formulas()`.
#' @param formula One-sided formula.
#' @param dot Character vector: the columns that the dot stands for.
#' @return The specification.
#' @noRd
add_option_terms <- function(spec, name, kind, formula, dot) {
  entries <- option_terms(formula, dot, kind == "open")
  bases <- lapply(entries, function(entry) term_bases(entry$terms))
  spec$lists[[name]] <- entries
  # The variables that serve only as categories or weights are checked where they are
  # used.
  new <- names(name_variables(unlist(bases, FALSE)))
  spec$labels_only <- if (kind %in% c("categories", "weights")) {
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

#' Does a specification ask for residuals and fitted values?
#' @noRd
keeps_rows <- function(spec) {
  !isFALSE(spec$options[["keep_rows"]])
}
