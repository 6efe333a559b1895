#' Should long computations report their progress?
#' @noRd
shows_progress <- function() {
  isTRUE(getOption("hetpanel.progress", interactive()))
}

#' A report on many tasks: through progressr if that is listening, else a text bar
#'
#' Tasks run with `hetpanel.progress` off, so a run inside a run reports nothing.
#' @param total Integer.
#' @return A function of the number of tasks that have just ended.
#' @noRd
new_progress <- function(total) {
  if (total > 0L && !isFALSE(getOption("hetpanel.progress")) && progressr_listens()) {
    signal <- progressr::progressor(total, on_exit = FALSE, envir = parent.frame())
    return(function(n) signal(amount = n))
  }
  done <- 0
  report_progress("Running", 0)
  function(n) {
    done <<- done + n
    report_progress("Running", done / total)
  }
}

#' Is this inside `progressr::with_progress()`, or are its global handlers on?
#' @noRd
progressr_listens <- function() {
  isNamespaceLoaded("progressr") && (
    any(vapply(seq_len(sys.nframe()), function(k) {
      identical(sys.function(k), progressr::with_progress)
    }, NA)) || isTRUE(progressr::handlers(global = NA))
  )
}

progress_state <- new.env(parent = emptyenv())

#' Draw a text bar, once the work has lasted long enough to need one
#'
#' The C core calls this too. A share of 0 starts the clock, and 1 ends the bar.
#' @param what String.
#' @param share Number from 0 to 1.
#' @noRd
report_progress <- function(what, share) {
  if (!shows_progress()) {
    return(invisible())
  }
  now <- proc.time()[["elapsed"]]
  if (share == 0) {
    progress_state[[what]] <- c(due = now + progress_delay(), drawn = 0)
  }
  state <- progress_state[[what]]
  if (is.null(state) || (now < state[["due"]] && !(share == 1 && state[["drawn"]]))) {
    return(invisible())
  }
  filled <- strrep("=", round(30 * share))
  message(sprintf("\r%s [%-30s] %3.0f%%", what, filled, 100 * share),
          appendLF = share == 1)
  progress_state[[what]] <- c(due = now + 0.2, drawn = 1)
  if (!is.null(progress_state$fit)) {
    progress_state$fit[c("due", "drawn")] <- c(now + quiet_seconds, 0)
  }
  invisible()
}

#' Seconds before a bar appears: none if the user asked for progress
#' @noRd
progress_delay <- function() {
  if (is.null(getOption("hetpanel.progress"))) 1 else 0
}

# How long a fit may show no sign of life
quiet_seconds <- 2

#' Evaluate a fit, and let `report_activity()` time it unless another is under way
#' @param fit An expression.
#' @noRd
with_activity <- function(fit) {
  if (shows_progress() && is.null(progress_state$fit)) {
    now <- proc.time()[["elapsed"]]
    progress_state$fit <- c(start = now, due = now + quiet_seconds, drawn = 0)
    on.exit({
      drawn <- progress_state$fit[["drawn"]]
      progress_state$fit <- NULL
      if (drawn) message("")
    })
  }
  fit
}

#' Count the seconds of a long fit that has no bar; the C core calls this
#' @noRd
report_activity <- function() {
  state <- progress_state$fit
  now <- proc.time()[["elapsed"]]
  if (!is.null(state) && now >= state[["due"]]) {
    progress_state$fit[["drawn"]] <- 1
    message(sprintf("\r%-52s", sprintf("Fitting: %.0f s", now - state[["start"]])),
            appendLF = FALSE)
  }
}
