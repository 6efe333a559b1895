# What the user's functions depend on. Workers need the part of it that a function does
# not carry along, and a checkpoint must notice any change in it.

#' Follow some values to every variable of the user's that they refer to
#'
#' A closure, formula or environment is followed to the names in its code or contents. A
#' string may name a variable too, for `get()` or `do.call()`, or hold a formula.
#' @param values List.
#' @return A list with the `packages` that names were found in, the `strings` and the
#'   functions `called` in the code, and the `variables` in the order met. Each of those
#'   has its `name` and `value`, and flags: `global`; `state` if the code assigns to it;
#'   `soft` if it was met only where a column's name may stand.
#' @noRd
trace_needs <- function(values) {
  found <- list(variables = list(), packages = character(), strings = character(),
                called = character())
  homes <- seen <- list()
  refer <- function(name, env, soft, state = FALSE) {
    home <- find_home(name, env)
    if (is.null(home) || is_package(home)) {
      found$packages <<- union(found$packages, sub("^package:", "", attr(home, "name")))
      return()
    }
    known <- Position(function(x) identical(x, list(name, home)), homes)
    if (!is.na(known)) {
      found$variables[[known]]$soft <<- found$variables[[known]]$soft && soft
      found$variables[[known]]$state <<- found$variables[[known]]$state || state
      return()
    }
    value <- try_value(if (name == "...") quote(list(...)) else as.symbol(name),
                       home)[[1L]]
    homes[[length(homes) + 1L]] <<- list(name, home)
    found$variables[[length(homes)]] <<- list(
      name = name, value = value, soft = soft, state = state,
      global = is.null(local_home(name, env))
    )
    follow(value, home)
  }
  read_code <- function(code, env, quoted) {
    used <- free_names(code)
    found$called <<- union(found$called, used[names(used) == "call"])
    hard <- c(if (!quoted) free_names(without_formulas(code)), order_names(code))
    changed <- assigned_names(code, env)
    for (name in unique(used)) refer(name, env, !name %in% hard, name %in% changed)
    for (text in code_strings(code)) follow(text, env)
  }
  follow <- function(value, env) {
    if (is.environment(value)) {
      if (is_package(value) || identical(value, globalenv()) ||
            any(vapply(seen, identical, NA, value))) return()
      seen[[length(seen) + 1L]] <<- value
      for (name in sort(ls(value), method = "radix")) refer(name, value, FALSE)
    } else if (typeof(value) == "closure" && !isNamespace(environment(value))) {
      read_code(call("function", formals(value), body(value)), environment(value), FALSE)
    } else if (is.expression(value) || is.list(value) && !is.data.frame(value)) {
      for (k in seq_along(unclass(value))) follow(.subset2(value, k), env)
    } else if (is.language(value)) {
      read_code(value, environment(value) %||% env, TRUE)
    } else if (is.character(value) && length(value) <= 100L) {
      found$strings <<- union(found$strings, value)
      for (code in lapply(value[!is.na(value)], text_code)) {
        if (is.language(code)) read_code(code, env, TRUE)
      }
    }
  }
  follow(values, globalenv())
  found
}

#' The environment in which a name is found, or NULL
#' @param name String.
#' @noRd
find_home <- function(name, env) {
  while (!identical(env, emptyenv())) {
    if (exists(name, env, inherits = FALSE)) {
      return(env)
    }
    env <- parent.env(env)
  }
  NULL
}

#' Does an environment belong to a package?
#' @noRd
is_package <- function(env) {
  isNamespace(env) || identical(env, baseenv()) ||
    grepl("^(package|imports):", environmentName(env))
}

#' Collect something from every call and constant in some code
#' @param collect Function of a part.
#' @noRd
collect_parts <- function(expr, collect) {
  inner <- if (is.call(expr) || is.pairlist(expr)) lapply(expr, collect_parts, collect)
  c(collect(expr), unlist(inner, use.names = FALSE))
}

#' The strings in some code
#' @noRd
code_strings <- function(expr) {
  unique(collect_parts(expr, function(part) if (is.character(part)) part))
}

#' The outer variables that some code changes, such as a counter of its calls
#' @param env Environment of the code.
#' @noRd
assigned_names <- function(expr, env) {
  collect_parts(expr, function(part) {
    name <- if (is_call_to(part, c("<<-", "<-", "="))) all.vars(part[[2L]])[1L]
    shared <- is_string(name) && (is_call_to(part, "<<-") || is.call(part[[2L]]) &&
                                    is.environment(try_value(as.symbol(name), env)[[1L]]))
    if (shared) name
  })
}

#' Code with its formulas taken out
#' @noRd
without_formulas <- function(expr) {
  if (is_call_to(expr, "~")) {
    return(0)
  }
  if (is.call(expr)) {
    for (k in which(vapply(expr, is.call, NA))) expr[[k]] <- without_formulas(expr[[k]])
  }
  expr
}

#' The S3 methods that the user has defined, which no code names
#' @return A list with those in the `global` environment, by name, and those `registered`,
#'   by the package of the generic and then by name.
#' @noRd
user_methods <- function() {
  global <- Filter(function(name) {
    generics <- substring(name, 1L, gregexpr(".", name, fixed = TRUE)[[1L]] - 1L)
    exists(name, globalenv(), mode = "function", inherits = FALSE) &&
      any(vapply(generics[nzchar(generics)], exists, NA, globalenv(), mode = "function"))
  }, grep(".", ls(globalenv()), fixed = TRUE, value = TRUE))
  registered <- lapply(stats::setNames(nm = sort(loadedNamespaces())), function(package) {
    table <- get0(".__S3MethodsTable__.", asNamespace(package), inherits = FALSE)
    # A package's own methods are promises until they are used, and are left so.
    methods <- lapply(stats::setNames(nm = sort(names(table) %||% character())),
                      typed_argument, table)
    Filter(function(method) {
      typeof(method) == "closure" && !isNamespace(topenv(environment(method), NULL))
    }, methods)
  })
  list(global = mget(global, globalenv()), registered = Filter(length, registered))
}

#' What a worker must have to compute as this session does
#' @param code List of the user's functions.
#' @return A list with the `globals`, `options` and registered `methods`, and the
#'   `packages` to attach.
#' @noRd
session_needs <- function(code) {
  methods <- if (length(code) > 0L) user_methods()
  all <- options()
  named <- lapply(all[c("contrasts", "na.action")], identity)
  needs <- trace_needs(list(code, methods, named))
  globals <- Filter(function(variable) variable$global, needs$variables)
  globals <- stats::setNames(lapply(globals, `[[`, "value"),
                             vapply(globals, `[[`, "", "name"))
  own <-
    "^(future|parallelly|progressr)[.]|^(mc[.]cores|echo|hetpanel[.](threads|progress))$"
  sent <- vapply(all, is.atomic, NA) | names(all) %in% c(needs$strings, names(named))
  list(
    globals = c(globals, methods$global[without(names(methods$global), names(globals))]),
    options = all[sent & !grepl(own, names(all))], methods = methods$registered,
    packages = union("hetpanel", rev(intersect(.packages(), needs$packages)))
  )
}

#' Give this process what a session had
#' @param session List from `session_needs()`.
#' @return A function that puts the process back as it was.
#' @noRd
adopt_session <- function(session) {
  lend <- function(values, env) {
    names <- as.character(names(values))
    had <- vapply(names, exists, NA, env, inherits = FALSE)
    previous <- mget(names[had], env)
    list2env(as.list(values), env)
    function() {
      rm(list = names[!had], envir = env)
      list2env(previous, env)
    }
  }
  previous <- options(session$options)
  undo <- c(lend(session$globals, globalenv()), Map(function(methods, package) {
    lend(methods, asNamespace(package)[[".__S3MethodsTable__."]])
  }, session$methods, names(session$methods)))
  function() {
    options(previous)
    for (restore in undo) restore()
  }
}
