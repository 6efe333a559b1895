# A checkpoint is an RDS file, only ever replaced whole, and a journal beside it to
# which finished tasks are appended. Opening or closing it folds the journal in.

# Raise it only together with a migration in open_checkpoint() and a new fixture.
checkpoint_format <- 1L

#' Open or start a checkpoint
#'
#' Returns the `results` so far, and the functions `add` and `close`.
#' @param path String.
#' @param signature Named list that identifies the experiment.
#' @param n Integer: its number of tasks.
#' @noRd
open_checkpoint <- function(path, signature, n) {
  if (!is_string(path) || !nzchar(path) || dir.exists(path)) {
    bad_argument("checkpoint", "NULL or the name of a file", path)
  }
  path <- file.path(normalizePath(dirname(path), mustWork = FALSE), basename(path))
  journal <- paste0(path, ".journal")
  results <- vector("list", n)
  if (file.exists(path) && file.size(path) > 0) {
    results <- replay_journal(journal, read_checkpoint(path, signature))
  }
  save <- function(results) {
    write_atomically(path, list(
      kind = "hetpanel checkpoint", format = checkpoint_format, signature = signature,
      results = results
    ))
    unlink(journal)
  }
  unlink(if (!file.exists(path)) journal)
  save(results)
  connection <- file(journal, "ab")
  list(
    results = results,
    add = function(numbers, values) {
      writeBin(serialize(list(numbers, values), NULL), connection)
      flush(connection)
    },
    close = function(results) {
      close(connection)
      save(results)
    }
  )
}

#' The results in a checkpoint of this experiment; any other file is refused
#' @param path String.
#' @param signature Named list.
#' @noRd
read_checkpoint <- function(path, signature) {
  saved <- tryCatch(suppressWarnings(readRDS(path)), error = function(e) NULL)
  if (!is.list(saved) || !identical(saved[["kind"]], "hetpanel checkpoint")) {
    abort(
      "checkpoint", "\"", path, "\" exists, but is not a checkpoint. It was left as it ",
      "is; choose another name."
    )
  }
  if (saved$format > checkpoint_format) {
    abort("format", "\"", path, "\" was written by a later hetpanel. Update hetpanel.")
  }
  same <- mapply(function(a, b) isTRUE(all.equal(a, b, tolerance = 1e-12)), signature,
                 saved$signature[names(signature)])
  if (!all(same)) {
    abort(
      "checkpoint", "\"", path, "\" belongs to a different experiment: it differs in ",
      listing(names(signature)[!same]), ". Choose another file, or delete this one to ",
      "start again."
    )
  }
  saved$results
}

#' Add a journal's records to the results; one torn by a kill is ignored
#' @param journal String.
#' @param results List.
#' @noRd
replay_journal <- function(journal, results) {
  if (!file.exists(journal)) {
    return(results)
  }
  connection <- file(journal, "rb")
  on.exit(close(connection))
  repeat {
    record <- tryCatch(unserialize(connection), error = function(e) NULL)
    if (is.null(record)) {
      return(results)
    }
    results[record[[1L]]] <- record[[2L]]
  }
}

#' Replace a file, so that a reader sees the old one or the new one
#' @param path String.
#' @param value Any object.
#' @noRd
write_atomically <- function(path, value) {
  draft <- paste0(path, ".", Sys.getpid(), ".part")
  on.exit(unlink(draft))
  written <- attempt({
    saveRDS(value, draft, compress = FALSE)
    file.rename(draft, path)
  })
  if (!isTRUE(written$value)) {
    abort(
      "checkpoint", "The checkpoint \"", path, "\" cannot be written: ",
      written$warning %||% written$error
    )
  }
}

#' What decides a function's results: its code, and the values it refers to
#'
#' Names in packages, in formulas, or that the function assigns do not count.
#' @param value Any object.
#' @param depth Integer: how many more functions to follow.
#' @noRd
fingerprint <- function(value, depth = 5L) {
  if (is.environment(value) || typeof(value) %in% c("externalptr", "S4")) {
    return(NULL)
  }
  if (is.list(value)) {
    return(lapply(value, fingerprint, depth))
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
    if (depth > 0L && !packaged) fingerprint(found, depth - 1L)
  })
  # Layout differs between R versions; the tokens do not.
  code <- gsub("[[:space:]]", "", paste(deparse(value), collapse = ""))
  list(code = code, values = values[lengths(values) > 0L])
}

#' The names in some code; those that it assigns are marked "assigned"
#' @param expr Language object.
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
