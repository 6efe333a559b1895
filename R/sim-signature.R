# What identifies an experiment in a checkpoint: all that decides its results, as plain
# values that are equal in another session and under another version of R.

#' The signature of an experiment
#' @param experiment List with the `design`, `estimators`, `grid`, `reps` and `seed`.
#' @return A named list, with an entry for each of those, the `options` and the `methods`.
#' @noRd
experiment_signature <- function(experiment) {
  needs <- lapply(experiment[c("design", "estimators", "grid")], function(part) {
    trace_needs(list(part))
  })
  methods <- user_methods()
  methods <- c(methods$global, unlist(unname(methods$registered), FALSE))
  generics <- c("coef", "vcov", "df.residual", unlist(lapply(needs, `[[`, "called")))
  methods <- methods[vapply(names(methods), function(name) {
    any(startsWith(name, paste0(generics, ".")))
  }, NA)]
    # An empty list keeps no trace of the methods that were passed over.
  if (length(methods) == 0L) methods <- list()
  experiment$methods <- methods

  needs$methods <- trace_needs(list(methods))
  # A name in a formula is most often a column, whatever variable has that name too.
  delayedAssign("columns", design_columns(experiment))
  signature <- lapply(experiment, fingerprint)
  for (part in names(needs)) {
    variables <- Filter(function(variable) {
      !variable$state &&
        !(part == "estimators" && variable$soft && variable$name %in% columns)
    }, needs[[part]]$variables)
    signature[[part]] <- list(signature[[part]], lapply(variables, function(variable) {
      list(variable$name, fingerprint(variable$value))
    }))
  }
  named <- c("contrasts", "na.action", unlist(lapply(needs, `[[`, "strings")))
  c(signature, list(options = fingerprint(options()[intersect(named, names(options()))])))
}

#' The columns of an experiment's data, from a draw that leaves no trace
#' @param experiment List with the `design` and the `grid`.
#' @noRd
design_columns <- function(experiment) {
  state <- random_state()
  on.exit(restore_random_state(state))
  set.seed(experiment$seed)
  names(attempt(draw_design(experiment$design, lapply(experiment$grid, `[[`, 1L)))$value)
}

#' A value without its environments, and with its code as text
#' @param value Any object.
#' @noRd
fingerprint <- function(value) {
  if (is.environment(value) || typeof(value) == "externalptr") {
    return(typeof(value))
  }
  if (typeof(value) == "closure" && isNamespace(environment(value))) {
    home <- environment(value)
    same <- function(name) identical(get0(name, home), value)
    name <- Find(same, sort(getNamespaceExports(home), method = "radix"))
    if (!is.null(name)) {
      return(paste0(getNamespaceName(home), "::", name))
    }
  }
  if (typeof(value) == "closure") {
    value <- call("function", formals(value), body(value))
  }
  if (is.call(value) || is.symbol(value) || is.primitive(value)) {
    return(code_tokens(value))
  }
  parts <- if (isS4(value) && typeof(value) == "S4") NULL else `attributes<-`(value, NULL)
  extras <- attributes(value)
  list(if (is.recursive(parts)) lapply(parts, fingerprint) else parts,
       if (length(extras) > 0L) lapply(extras[order(names(extras), method = "radix")],
                                       fingerprint))
}

#' Code as a vector of its names and constants, free of layout and source references
#' @noRd
code_tokens <- function(expr) {
  if (is_call_to(expr, "function")) {
    expr <- expr[1:3]
  }
  if (is.symbol(expr) || is.character(expr)) {
    return(c(typeof(expr), as.character(expr)))
  }
  if (!is.call(expr) && !(is.pairlist(expr) && !is.null(expr))) {
    return(if (is.double(expr)) sprintf("%.17g", expr) else deparse1(expr))
  }
  c("(", names(expr), unlist(lapply(expr, code_tokens), use.names = FALSE), ")")
}

#' Are two fingerprints equal, but for the last digits that another machine may change?
#' @param a,b Results of `fingerprint()`.
#' @noRd
same_print <- function(a, b) {
  if (is.list(a) && is.list(b)) {
    return(length(a) == length(b) && identical(names(a), names(b)) &&
             all(vapply(seq_along(a), function(k) same_print(a[[k]], b[[k]]), NA)))
  }
  if (!is.numeric(a) || !is.numeric(b)) {
    return(identical(a, b))
  }
  length(a) == length(b) && all(is.na(a) == is.na(b)) &&
    all(a == b | is.finite(a) & abs(a - b) <= 1e-12 * abs(a), na.rm = TRUE)
}
