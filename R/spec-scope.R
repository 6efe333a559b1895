# What a model's code refers to besides the data's columns. A scope holds it as it was at
# the call, so that a loop's next turn or a redefined function cannot change a fit:
#   kept     constants, and functions as plain code, by name
#   live     values that a fit cannot keep, by name; gone once the fit is stored
#   unkept   the names of `live`
#   outside  those of them that have a value for each row, and so are data

#' Capture what some code refers to
#' @param used Character vector from `free_names()`.
#' @param env Environment in which the code was written.
#' @param data Data frame, whose columns come before any variable.
#' @param orders Character vector: the names that give the periods of lags. They are
#'   constants, even if a column has that name.
#' @return A scope.
#' @noRd
capture_scope <- function(used, env, data, orders) {
  known <- match(used, c(without(names(data), orders), "."), 0L) > 0L
  called <- names(used) == "call"
  known[called] <- match(used[called], panel_syntax, 0L) > 0L
  used <- used[!known]
  scope <- list(kept = list())
  for (name in unique.default(used)) {
    value <- look_up(name, names(used)[used == name], env)
    if (!is.null(value)) {
      scope <- add_to_scope(scope, name, value[[1L]], .row_names_info(data, 2L))
    }
  }
  scope
}

# The calls whose meaning in a formula no variable can change
panel_syntax <- c("lag", "diff", "I", "+", "-", "*", "/", "^", ":", "(")

#' The part of a variable that some code reads
#' @param name String.
#' @param roles Character vector: how it is read; see `free_names()`.
#' @return The value in a list of one. NULL if there is none, or if it is base R's own.
#' @noRd
look_up <- function(name, roles, env) {
  found <- if (all(roles == "call")) {
    if (exists(name, env, mode = "function")) list(get(name, env, mode = "function"))
  } else {
    try_value(as.symbol(name), env)
  }
  value <- found[[1L]]
  if (is.null(found) ||
        identical(found, list(get0(name, baseenv(), ifnotfound = emptyenv())))) {
    return(NULL)
  }
  if (all(startsWith(roles, "$")) && (is.list(value) || is.environment(value))) {
    members <- stats::setNames(nm = unique(substring(roles, 2L)))
    return(list(lapply(members, function(member) do.call(`$`, list(value, member)))))
  }
  found
}

#' Add one value to a scope
#' @param scope A scope.
#' @param name String.
#' @param value Any object.
#' @param rows Integer: the rows of the data.
#' @noRd
add_to_scope <- function(scope, name, value, rows) {
  frozen <- freeze(value, name, rows)
  if (!is.null(frozen)) {
    scope$kept[name] <- frozen
    return(scope)
  }
  scope$live <- c(scope$live, `names<-`(list(value), name))
  scope$unkept <- c(scope$unkept, name)
  scope$outside <- c(scope$outside, name[follows_rows(value, rows)])
  scope
}

#' Has a value, or a part of it, an entry for each row of the data?
#' @param value Any object.
#' @param rows Integer.
#' @noRd
follows_rows <- function(value, rows) {
  rows > 1L && (is.atomic(value) || is.list(value)) && (
    NROW(value) == rows || is.list(value) && any(vapply(unclass(value), NROW, 1) == rows)
  )
}

#' A value without environments, from which `thaw()` makes it again
#' @param value Any object.
#' @param name String: what it is called.
#' @param rows Integer: the rows of the data.
#' @param depth Integer: how many more levels of functions and lists to follow.
#' @return It in a list of one, or NULL if it is data or needs an environment.
#' @noRd
freeze <- function(value, name, rows, depth = 12L) {
  if (depth == 0L || is.environment(value) || inherits(value, "formula") ||
        typeof(value) == "externalptr" || follows_rows(value, rows)) {
    return(NULL)
  }
  if (typeof(value) == "closure") {
    return(freeze_function(value, name, rows, depth))
  }
  if (!is.list(value) || is.data.frame(value)) {
    return(list(value))
  }
  parts <- unclass(value)
  for (k in seq_along(parts)) {
    frozen <- freeze(parts[[k]], "", rows, depth - 1L)
    if (is.null(frozen)) {
      return(NULL)
    }
    parts[k] <- frozen
  }
  list(`oldClass<-`(parts, oldClass(value)))
}

#' A function as its package and name, or else as its code and what that refers to
#' @param value Closure.
#' @param name,rows,depth As for `freeze()`.
#' @noRd
freeze_function <- function(value, name, rows, depth) {
  env <- environment(value)
  top <- topenv(env, NULL)
  frozen <- list(package = if (isNamespace(top)) unname(getNamespaceName(top)))
  if (isNamespace(env) && nzchar(name) && identical(get0(name, env), value)) {
    return(list(structure(c(frozen, name = name), class = "hetpanel_function")))
  }
  frozen$code <- as.list(utils::removeSource(unclass(value)))
  frozen$attributes <- attributes(value)[without(names(attributes(value)), "srcref")]
  used <- function_names(value)
  for (part in unique(used)) {
    # What a package's function finds in that package is there to be found again.
    if (isNamespace(top) && is.null(local_home(part, env))) next
    found <- if (part != "...") look_up(part, names(used)[used == part], env)
    kept <- if (!is.null(found)) freeze(found[[1L]], part, rows, depth - 1L)
    if (part == "..." || length(found) > length(kept)) {
      return(NULL)
    }
    frozen$scope <- c(frozen$scope, `names<-`(kept, if (!is.null(kept)) part))
  }
  list(structure(frozen, class = "hetpanel_function"))
}

#' The value that `freeze()` was given
#' @param value What `freeze()` put in its list.
#' @noRd
thaw <- function(value) {
  if (!is.list(value) || is.data.frame(value)) {
    return(value)
  }
  if (!inherits(value, "hetpanel_function")) {
    return(`attributes<-`(lapply(unclass(value), thaw), attributes(value)))
  }
  package <- value[["package"]] %||% "base"
  if (!requireNamespace(package, quietly = TRUE)) {
    abort("formula", "The model calls a function of the package ", package, ", which is ",
          "not installed. Install it.")
  }
  if (!is.null(value[["name"]])) {
    return(get(value$name, asNamespace(package)))
  }
  env <- list2env(lapply(value[["scope"]], thaw), parent = asNamespace(package))
  `attributes<-`(as.function(value$code, env), value$attributes)
}

#' The environment in which a scope's code is evaluated
#' @param scope A scope.
#' @param parent Environment for all other names.
#' @noRd
scope_env <- function(scope, parent = .BaseNamespaceEnv) {
  if (length(scope$kept) + length(scope$live) == 0L) {
    return(parent)
  }
  list2env(c(lapply(scope$kept, thaw), scope$live), parent = parent)
}

#' Add a second formula's scope to the model's
#'
#' Two formulas may come from different places and give one name two values. The second
#' is then renamed, so that equal code means an equal variable throughout a model.
#' @param scope,other Scopes.
#' @param code Language object that `other` belongs to.
#' @param tag String that ends a new name.
#' @return A list with the joint `scope`, and the `code` to go with it.
#' @noRd
merge_scopes <- function(scope, other, code, tag) {
  known <- c(scope$kept, scope$live)
  values <- c(other$kept, other$live)
  for (name in names(values)) {
    target <- name
    if (name %in% names(known)) {
      if (identical(known[[name]], values[[name]])) next
      target <- paste0(name, ".", tag)
      code <- substitute_names(code, stats::setNames(list(as.symbol(target)), name))
    }
    field <- if (name %in% other$unkept) "live" else "kept"
    scope[[field]] <- c(scope[[field]], stats::setNames(values[name], target))
    scope$unkept <- c(scope$unkept, target[name %in% other$unkept])
    scope$outside <- c(scope$outside, target[name %in% other$outside])
  }
  list(scope = scope, code = code)
}

#' A specification as a fit keeps it: without the values that are data or environments
#' @noRd
stored_spec <- function(spec) {
  spec$scope$live <- NULL
  if (!is.null(spec$subset)) {
    spec$subset$scope$live <- NULL
  }
  spec
}

#' Make a stored specification whole again, for some data
#'
#' A variable with a value for each row must now be a column, or it would not follow its
#' rows. Anything else that was not kept can only be looked up afresh.
#' @param spec A stored specification.
#' @param keys Character vector: those of its `variables` that will be evaluated.
#' @param rows Integer: the rows of the fit's own data.
#' @param env Environment in which to look.
#' @param argument String: the argument that holds `data`.
#' @return The specification.
#' @noRd
revive_spec <- function(spec, keys, data, rows, env, argument) {
  if (length(spec$scope$unkept) == 0L) {
    return(spec)
  }
  used <- unlist(lapply(unname(spec$variables[keys]), free_names))
  for (name in intersect(spec$scope$unkept, used)) {
    roles <- names(used)[used == name]
    if (name %in% names(data) && all(roles == "value")) {
      spec$columns <- union(spec$columns, name)
      next
    }
    found <- look_up(name, roles, env)
    value <- found[[1L]]
    if (name %in% spec$scope$outside || follows_rows(value, rows)) {
      abort(
        "data", "`", name, "` must be a column of `", argument, "`, to follow its ",
        "rows. Write the model with the bare names of columns."
      )
    }
    if (is.null(found)) next
    if (!is.function(value) || !isNamespace(environment(value) %||% baseenv())) {
      warn(
        "lookup", "The fit could not keep `", name, "`, so it is taken as it is now. ",
        "If it has changed, the results are not those of the fitted model."
      )
    }
    spec$scope$live <- c(spec$scope$live, stats::setNames(found, name))
  }
  spec
}
