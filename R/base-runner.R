# The one runner behind monte_carlo(), bootstrap() and rolling().

#' Run tasks 1 to `n`, in parallel if a `future` plan says so
#' @param n Integer.
#' @param task Function of the task's number and `context`, from this package.
#' @param context List that every task needs.
#' @param seed Whole number from which each task gets its own random stream.
#' @param code List of the user's functions, whose global variables workers need.
#' @param store NULL, or the list from `open_checkpoint()`.
#' @noRd
run_tasks <- function(n, task, context, seed, code = list(), store = NULL) {
  results <- store$results %||% vector("list", n)
  waiting <- which(vapply(results, is.null, NA))
  advance <- new_progress(length(waiting))
  state <- random_state()
  on.exit({
    restore_random_state(state)
    if (!is.null(store)) store$close(results)
  })
  streams <- random_streams(seed, n)
  finish <- function(numbers, values) {
    results[numbers] <<- values
    if (!is.null(store)) store$add(numbers, values)
    advance(length(numbers))
  }
  if (has_workers()) {
    run_futures(waiting, task, context, streams, code, finish)
  } else {
    # Quick tasks run in growing chunks, so that the bookkeeping does not outweigh them.
    size <- 1
    while (length(waiting) > 0L) {
      numbers <- waiting[seq_len(min(size, length(waiting)))]
      waiting <- waiting[-seq_along(numbers)]
      start <- proc.time()[["elapsed"]]
      finish(numbers, run_chunk(numbers, task, context, streams[numbers]))
      quick <- is.null(store) && proc.time()[["elapsed"]] - start < 0.02
      size <- if (quick) 2 * size else ceiling(size / 2)
    }
  }
  results
}

#' Has the user set a `future` plan that is not sequential?
#' @noRd
has_workers <- function() {
  asked <- isNamespaceLoaded("future") || nzchar(Sys.getenv("R_FUTURE_PLAN"))
  asked && requireNamespace("future", quietly = TRUE) &&
    !inherits(future::plan(), "sequential")
}

#' Run some tasks in this process, each on its own random stream
#' @param numbers Integer vector.
#' @param task,context As for `run_tasks()`.
#' @param streams List of values for `.Random.seed`.
#' @param session NULL, or on a worker the list from `session_needs()`.
#' @noRd
run_chunk <- function(numbers, task, context, streams, session = NULL) {
  worker <- !is.null(session)
  leave <- if (worker) adopt_session(session)
  previous <- options(
    c(list(hetpanel.progress = FALSE), if (worker) list(hetpanel.threads = 1L))
  )
  # Held in sequence too, so that the user's algebra rounds alike under every plan
  held <- .Call(C_hold_blas)
  on.exit({
    options(previous)
    .Call(C_release_blas, held)
    if (worker) leave()
  })
  lapply(seq_along(numbers), function(k) {
    assign(".Random.seed", streams[[k]], globalenv())
    task(numbers[k], context)
  })
}

#' Keep every worker busy with chunks of tasks, and collect each as it ends
#' @param waiting Integer vector: the tasks to run.
#' @param task,context,code As for `run_tasks()`.
#' @param streams List with every task's random stream.
#' @param finish Function of the finished tasks' numbers and values.
#' @noRd
run_futures <- function(waiting, task, context, streams, code, finish) {
  workers <- min(future::nbrOfWorkers(), 100L)
  queued <- inherits(future::plan(), "batchtools")
  total <- length(waiting)
  done <- seconds <- 0
  clock <- function() proc.time()[["elapsed"]]
  session <- session_needs(code)
  running <- list()
  # After an interrupt the workers would stay busy. Older versions cannot cancel.
  cancel <- get0("cancel", asNamespace("future"), inherits = FALSE, ifnotfound = identity)
  on.exit(for (x in running) try(cancel(x[[1L]]), silent = TRUE))
  problem <- NULL
  guarded <- function(expr) {
    tryCatch(expr, error = function(e) {
      problem <<- problem %||% e
      NULL
    })
  }
  while (length(running) > 0L || (length(waiting) > 0L && is.null(problem))) {
    if (length(running) < workers && length(waiting) > 0L && is.null(problem)) {
      # A scheduler's jobs are slow to start, so they get few, large chunks.
      size <- if (queued) ceiling(total / (2 * workers)) else
        chunk_size(total, length(waiting), workers, seconds / done)
      numbers <- utils::head(waiting, size)
      waiting <- waiting[-seq_len(size)]
      # In the call itself, as each global would cost a round trip to the worker
      arguments <- list(numbers, task, context, streams[numbers], session)
      job <- guarded(future::future(
        call("do.call", run_chunk, arguments), substitute = FALSE, envir = globalenv(),
        seed = NULL, packages = session$packages, globals = FALSE
      ))
      if (!is.null(job)) running <- c(running, list(list(job, numbers, clock())))
      next
    }
    # A long wait on a busy worker would leave a free one idle.
    ended <- vapply(running, function(x) {
      !isFALSE(guarded(future::resolved(x[[1L]], timeout = 0.005)))
    }, NA)
    for (x in running[ended]) {
      values <- guarded(future::value(x[[1L]]))
      if (!is.null(values)) finish(x[[2L]], values)
      done <- done + length(x[[2L]])
      seconds <- seconds + clock() - x[[3L]]
    }
    running <- running[!ended]
    if (!any(ended)) Sys.sleep(if (queued) 0.2 else 0.02)
  }
  if (inherits(problem, "hetpanel_error")) {
    stop(problem)
  }
  if (!is.null(problem)) {
    abort(
      "worker", "A worker failed: ", conditionMessage(problem), "\nSet the plan ",
      "again and repeat the call. With a `checkpoint`, finished work is kept."
    )
  }
}

#' How many tasks to send next
#'
#' A killed worker loses its chunk, so that is at most a minute's work and an eighth of
#' the worker's share. Chunks shrink near the end, so that the workers finish together.
#' @param total,left,workers Integers.
#' @param pace Number: seconds for each task so far; NaN before any has ended.
#' @noRd
chunk_size <- function(total, left, workers, pace) {
  timed <- if (is.nan(pace)) 10 else min(60 / pace, max(left / (2 * workers), 0.5 / pace))
  ceiling(min(timed, total / (8 * workers)))
}
