# Fits and checkpoints that earlier releases saved. Every method reads a fit through
# check_fit() and uses what it returns, so a migration here serves them all.

#' Check that an object is a fit, and return it in the current format
#' @param fit Any object.
#' @param name String: the argument.
#' @noRd
check_fit <- function(fit, name = "fit") {
  if (missing(fit) || !inherits(fit, "hetpanel")) {
    bad_argument(name, "a fit from one of hetpanel's estimators", fit)
  }
  if (!isTRUE(fit$format <= fit_format)) {
    abort(
      "format", "This fit was saved in format ", shown(fit$format), ", but ",
      "this hetpanel reads formats up to ", fit_format, ". Update hetpanel."
    )
  }
  if (fit$format < 3L) {
    fit <- with_older_weights(fit)
  }
  if (fit$format == 1L) {
    fit <- migrate_format_1(fit)
  }
  if (fit$format == 2L) {
    fit <- migrate_format_2(fit)
  }
  fit$spec$options <- with_new_options(fit$spec$options, fit)
  fit
}

#' Before format 3, `weights` were never sampling weights
#' @noRd
with_older_weights <- function(fit) {
  name <- estimator_records[[fit$estimator]]$reading$renamed$name
  if (is.null(name)) {
    return(fit)
  }
  fit$call <- rename_weights(fit$call, name)
  if (fit$format == 1L) {
    fit$settings <- rename_weights(fit$settings, name)
  } else {
    fit$spec$call <- rename_weights(fit$spec$call, name)
    fit$spec$options <- rename_weights(fit$spec$options, name)
    fit$spec$given[fit$spec$given == "weights"] <- name
  }
  fit
}

#' A fit of format 2 in format 3, which names the influences' columns
#' @noRd
migrate_format_2 <- function(fit) {
  if (!is.null(fit[["influence"]]) && is.null(colnames(fit$influence))) {
    colnames(fit$influence) <- names(fit$coefficients)
  }
  # Refits of a fit of format 1, such as its windows, keep its levels and its sample.
  if (isTRUE(fit$spec[["format_1"]])) {
    fit$spec[c("format_1", "pins_levels", "within_subset")] <- list(NULL, TRUE, TRUE)
  }
  fit$format <- 3L
  fit
}

#' A fit's options, with the default of each one that its estimator has gained since
#' @noRd
with_new_options <- function(options, fit) {
  defaults <- option_defaults(get(fit$estimator, topenv()), names(fit$keys))
  new <- without(names(defaults), names(options))
  if (length(new) == 0L && fit$format > 1L) {
    return(options)
  }
  values <- list2env(as.list(options), parent = baseenv())
  for (name in new) do.call(delayedAssign, list(name, defaults[[name]], values, values))
  make_choices(mget(names(defaults), values), defaults)
}

#' A fit of format 1 in format 2, which adds the specification and the origins
#' @param fit A fit of format 1.
#' @noRd
migrate_format_1 <- function(fit) {
  old <- fit$model
  fit$family <- switch(fit$family,
    long = if (fit$estimator == "ivpooled") "pooled_iv" else "mean_group",
    pooled = if (fit$estimator == "panel_ls") "least_squares" else "moments",
    fit$family
  )
  fit$spec <- format_1_spec(fit)
  fit$model <- old[c("responses", "regressors", "dynamic", "lag", "root", "dropped")]
  context <- spec_context(fit$spec)
  names <- rep_len(old$regressors, length(old$dynamic))
  fit$model$origin <- lapply(seq_along(names), function(k) {
    if (old$dynamic[k]) {
      return(new_origin(unname(fit$spec$responses[old$root[k]]), context))
    }
    format_1_origin(names[k], old$lag[k], fit$spec$terms, context)
  })
  responses <- lapply(fit$spec$responses, function(x) new_origin(list(x), context))
  fit$model$feedback <- !old$dynamic & (old$feedback | mapply(
    reads_response, fit$model$origin, old$lag, MoreArgs = list(responses, fit$keys)
  ))
  fit$settings <- NULL
  fit$format <- 2L
  fit
}

#' The specification of a fit of format 1
#'
#' That format kept the arguments given and the short constants. It kept neither the names
#' of all the columns used nor any function, so other names count as not kept.
#' @param fit A fit of format 1.
#' @noRd
format_1_spec <- function(fit) {
  old <- fit$model
  spec <- list(
    estimator = fit$estimator, call = fit$call, keys = fit$keys, formula = fit$formula,
    options = with_new_options(fit$settings, fit),
    given = names(fit$settings), format_1 = TRUE, terms = old$recipe$terms,
    responses = list_responses(fit$formula[[2L]], fit$estimator == "pvar_qml"),
    contrasts = c("contr.treatment", "contr.poly"), scope = list(kept = old$constants)
  )
  spec$variables <- name_variables(c(spec$responses, term_bases(spec$terms)))
  kinds <- estimator_records[[fit$estimator]]$reading$formulas
  for (name in given_formulas(spec$options, kinds)) {
    extra <- check_formula(spec$options[[name]], 1L, name, globalenv())
    extra <- make_formula(extra, scope_env(spec$scope))
    # The periods of its lags may be gone. Only a refit needs them.
    spec <- tryCatch(add_option_terms(spec, name, kinds[[name]], extra, old$needs),
                     hetpanel_error = function(e) c(spec, list(problem = e)))
  }
  used <- unlist(lapply(unname(spec$variables), free_names))
  called <- without(used[names(used) == "call"], c(panel_syntax, ls(baseenv())))
  values <- without(used[names(used) != "call"], c(names(old$constants), old$needs))
  # What the response and the instruments read is a column, or it has to be one by now.
  unknown <- intersect(values, value_names(spec$terms[[2L]]))
  spec$columns <- unique(unname(c(old$needs, without(values, unknown))))
  spec$scope$unkept <- unique(unname(c(called, unknown)))
  spec$predvars <- lapply(spec$variables, function(expr) {
    old$predvars[[code_text(expr)]] %||% expr
  })
  spec$codings <- format_1_codings(old$recipe)
  if (!is.null(fit$selected)) {
    code <- fit$call[["subset"]] %||% fit$selected
    spec$subset <- list(code = code, scope = list(unkept = all.vars(code)))
  }
  spec
}

#' The codings of the categories in a fit of format 1
#' @param recipe List with the `levels` and `contrasts` of each.
#' @noRd
format_1_codings <- function(recipe) {
  codings <- list()
  for (name in names(recipe$contrasts)) {
    label <- if (name %in% names(recipe$levels)) name else code_text(as.symbol(name))
    levels <- recipe$levels[[label]] %||% c("FALSE", "TRUE")
    value <- `attr<-`(factor(levels, levels), "contrasts", recipe$contrasts[[name]])
    codings[[label]] <- new_coding(value, TRUE, label, NULL)
  }
  codings
}

#' The origin of a regressor in a fit of format 1, which kept only its name
#' @param name String.
#' @param lag Integer: the lag that was recorded for it.
#' @param terms Terms object.
#' @param context A context.
#' @noRd
format_1_origin <- function(name, lag, terms, context) {
  uses <- as.matrix(attr(terms, "factors")) > 0L
  variables <- as.list(attr(terms, "variables"))[-1L]
  # A name is its term's variables, each followed by a level; the longest match wins.
  for (k in order(-nchar(attr(terms, "term.labels")))) {
    pattern <- paste0("\\Q", rownames(uses)[uses[, k]], "\\E(.*)", collapse = ":")
    found <- regmatches(name, regexec(paste0("^", pattern, "$"), name, perl = TRUE))[[1L]]
    if (length(found) > 0L) {
      parts <- variables[uses[, k]]
      if (lag != 0L) parts <- lapply(parts, term_base)
      return(new_origin(parts, context, paste(sort(found[-1L]), collapse = "")))
    }
  }
  constant_column(0L)$source[[1L]]$origin
}

#' A value as format 1 recorded it: a function's code, and the values it refers to
#'
#' Names in packages, in formulas, or that the function assigns do not count.
#' @param value Any object.
#' @param depth Integer: how many more functions to follow.
#' @noRd
format_1_fingerprint <- function(value, depth = 5L) {
  if (is.environment(value) || typeof(value) %in% c("externalptr", "S4")) {
    return(NULL)
  }
  if (is.list(value)) {
    return(lapply(value, format_1_fingerprint, depth))
  }
  if (!is.function(value)) {
    return(if (is.language(value)) code_text(value) else c(unclass(value)))
  }
  env <- environment(value)
  if (is.null(env) || isNamespace(env)) {
    return(paste(environmentName(env %||% baseenv()), toString(names(formals(value)))))
  }
  used <- names_used(body(value))
  names <- setdiff(used, c(names(formals(value)), used[names(used) == "assigned"]))
  values <- lapply(stats::setNames(nm = sort(names, method = "radix")), function(name) {
    home <- env
    while (!identical(home, globalenv()) && !isNamespace(home) &&
             !identical(home, emptyenv()) && !exists(name, home, inherits = FALSE)) {
      home <- parent.env(home)
    }
    found <- if (!isNamespace(home)) attempt(get0(name, home, inherits = FALSE))$value
    packaged <- is.function(found) &&
      isNamespace(environment(found) %||% .BaseNamespaceEnv)
    if (depth > 0L && !packaged) format_1_fingerprint(found, depth - 1L)
  })
  # Layout differs between R versions; the tokens do not.
  code <- gsub("[[:space:]]", "", paste(deparse(value), collapse = ""))
  list(code = code, values = values[lengths(values) > 0L])
}

#' The names in some code; those that it assigns are marked "assigned"
#' @noRd
names_used <- function(expr) {
  if (is.symbol(expr)) {
    return(c(read = as.character(expr))[nzchar(expr)])
  }
  if (!is.call(expr) || is_call_to(expr, c("~", "::", ":::"))) {
    return(character())
  }
  parts <- unname(as.list(if (is_call_to(expr, c("$", "@"))) expr[1:2] else expr))
  assigned <- if (is_call_to(expr, c("<-", "<<-", "=", "for"))) {
    c(assigned = all.vars(expr[[2L]])[1L])
  }
  c(assigned, unlist(lapply(parts, names_used)))
}
