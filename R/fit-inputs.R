# How a regressor enters a fit: the filter b(L) of a(L) y = b(L) x, and its products with
# other variables.

#' The regressors whose changes can be traced
#' @noRd
input_names <- function(fit) {
  model <- fit$model
  without(unique(model$root[!model$dynamic & model$feedback %in% FALSE]), "(Intercept)")
}

#' The map from a fit's slopes to those of a regressor at each lag
#' @param name String: a term, or a variable that the model has only lags or changes of.
#' @return A matrix with a row for each response within each lag from 0.
#' @noRd
input_map <- function(fit, name) {
  model <- fit$model
  context <- spec_context(fit$spec)
  others <- which(!model$dynamic & model$feedback %in% FALSE)
  code <- text_code(name)
  origin <- if (name %in% model$root[others]) {
    model$origin[others][[match(name, model$root[others])]]
  } else if (length(all.vars(code)) > 0L && all(all.vars(code) %in% context$variables)) {
    new_origin(list(code), context)
  }
  filters <- if (!is.null(origin)) {
    base <- origin_form(origin, 0, context)
    if (name %in% model$root) base$lag <- base$lag - base$lag[1L]
    lapply(others, function(k) {
      as_filter(origin_form(model$origin[[k]], model$lag[k], context), base)
    })
  }
  if (!any(lengths(filters) > 0L)) {
    bad_argument("impulse",
                 listing(c(model$responses, input_names(fit)), "\"", 12L, "or"),
                 name)
  }
  check_linear_input(fit, name, origin, others, filters)
  p <- length(model$responses)
  equation <- (others - 1L) %/% (length(model$dynamic) %/% p)
  map <- matrix(0, p * (1 + max(unlist(lapply(filters, `[[`, "lag")))),
                length(model$dynamic))
  for (k in which(lengths(filters) > 0L)) {
    map[p * filters[[k]]$lag + equation[k] + 1L, others[k]] <- filters[[k]]$weight
  }
  map
}

#' Refuse a regressor that also enters in a way that no filter describes
#' @param name String.
#' @param origin Its origin.
#' @param others Integer vector: the coefficients that are not built from the response.
#' @param filters List: each one's filter of the regressor, or NULL.
#' @noRd
check_linear_input <- function(fit, name, origin, others, filters) {
  own <- origin_variables(origin, fit$keys)
  odd <- unlist(Map(function(other, filter) {
    if (!is.null(filter)) any(filter$lag < 0) else
      covers(origin_variables(other, fit$keys), own) &&
      !identical(other$parts, origin$parts)
  }, fit$model$origin[others], filters))
  if (any(odd)) {
    abort("unavailable", "`", name, "` also enters through ",
          listing(names(fit$coefficients)[others][odd]), ", a lead, product or ",
          "nonlinear ",
          "term, so no one path describes its effect.")
  }
}

#' A fit at given values of the variables that its terms are multiplied by
#'
#' Each product's coefficient, times its value there, joins that of its other factor. The
#' variables' own terms only move the level, and are left out.
#' @param at NULL, or the user's argument.
#' @noRd
fit_at <- function(fit, at) {
  if (is.null(at)) {
    return(fit)
  }
  model <- fit$model
  context <- spec_context(fit$spec)
  is_given <- check_at(fit, at)
  key <- function(origin, lag) form_key(origin_form(origin, lag, context))
  keys <- unlist(Map(key, model$origin, model$lag))
  kept <- !vapply(is_given, any, NA)
  map <- diag(1 * kept, length(kept))
  for (k in which(!kept & !vapply(is_given, all, NA))) {
    origin <- model$origin[[k]]
    rest <- origin$parts[!is_given[[k]]]
    other <- match(key(new_origin(rest, context), model$lag[k]), keys)
    if (is.na(other)) {
      abort("unavailable", "`at` adds `", names(fit$coefficients)[k],
            "` to the slope of ",
            "its other factor, which the model must have as a term of its own.")
    }
    map[other, k] <- prod(vapply(origin$parts[is_given[[k]]], value_at, 1, fit, at,
                                 origin$level))
  }
  fit$coefficients[] <- map %*% fit$coefficients
  fit$vcov[] <- map %*% fit$vcov %*% t(map)
  keep_coefficients(fit, kept)
}

#' Check `at`
#' @param at The user's argument.
#' @return A list that says of each coefficient's factors whether `at` gives them.
#' @noRd
check_at <- function(fit, at) {
  if (!is.list(at) || any(lengths(at) != 1L) || anyNA(at) || is.null(names(at))) {
    bad_argument("at", "a data frame with one row and no missing value", at)
  }
  if (length(fit$model$responses) > 1L || !is.null(fit[["relation"]])) {
    abort("unavailable", "`at` needs a single equation in levels.")
  }
  given <- lapply(fit$model$origin, function(origin) {
    vapply(origin$parts, function(part) {
      covers(names(at), intersect(all.vars(part), fit$spec$columns))
    }, NA)
  })
  products <- vapply(given, function(x) any(x) && !all(x), NA)
  used <- unlist(Map(function(origin, x) lapply(origin$parts[x], all.vars),
                     fit$model$origin[products], given[products]))
  if (!all(names(at) %in% used) || any(unlist(given[fit$model$dynamic]))) {
    abort("argument", "`at` must name variables that multiply other terms, as `z` does ",
          "in ",
          "lag(y):z, but it has ", listing(names(at)), ".")
  }
  given
}

#' The value of one factor of a product; that of a category says if it is the one picked
#' @param part Code.
#' @param at Named list.
#' @param level String: the product's, as in an origin.
#' @noRd
value_at <- function(part, fit, at, level) {
  base <- term_base(part)
  code <- fit$spec$predvars[[variable_key(base)]] %||% base
  value <- try_value(code,
                     list2env(as.list(at), parent = scope_env(fit$spec$scope)))[[1L]]
  coding <- fit$spec$codings[[code_text(part)]] %||% fit$spec$codings[[code_text(base)]]
  if (is.null(coding) && is_number(c(value))) {
    return(as.double(value))
  }
  if (!isTRUE(as.character(value) %in% rownames(coding)) || !all(coding %in% 0:1)) {
    abort("argument", "`at` must give `", code_text(base), "` one number, or one of its ",
          "levels under treatment contrasts.")
  }
  as.double(grepl(paste0("[", value, "]"), level, fixed = TRUE))
}
