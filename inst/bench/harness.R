# Timing, memory and reporting helpers for run.R, and the data that suites share.

#' Seconds for one call: the best of five batches, or a single slow call. What the
#' call returned is in the attribute "value"
#' @param call Function without arguments.
#' @param budget Number: roughly the seconds to spend.
seconds <- function(call, budget = 2) {
  once <- function(times) {
    start <- Sys.time()
    for (k in seq_len(times)) call()
    as.double(Sys.time() - start, units = "secs") / times
  }
  gc()
  first <- system.time(value <- call(), FALSE)[["elapsed"]] + 1e-3
  if (first > budget) {
    return(structure(first, value = value))
  }
  # Batches, so that the time includes the garbage collection a call causes
  batch <- max(1L, min(500L, floor(budget / 5 / min(first, once(1L)))))
  structure(min(replicate(5L, once(batch))), value = value)
}

#' The most bytes that a call holds at once, garbage included
#' @param call Function without arguments.
peak_bytes <- function(call) {
  before <- gc(reset = TRUE)
  call()
  sum((gc()[, "max used"] - before[, "used"]) * c(56, 8))
}

#' Stop unless two estimators agree
#' @param ours,theirs Numeric vectors.
#' @param tolerance Number.
agree <- function(ours, theirs, tolerance = 1e-7) {
  stopifnot(isTRUE(all.equal(unname(ours), unname(c(theirs)), tolerance)))
}

#' Are these packages installed?
#' @param ... Strings.
available <- function(...) {
  all(vapply(c(...), requireNamespace, NA, quietly = TRUE))
}

#' Print one row of the results table
#' @param case,against Strings.
#' @param ours,theirs Numbers: seconds, or bytes if `bytes`.
#' @param at_least,at_most NULL, or the target for theirs/ours or ours/theirs.
#' @param bytes Logical.
#' @param cost Logical: report ours/theirs.
report <- function(case, ours, against, theirs, at_least = NULL, at_most = NULL,
                   bytes = FALSE, cost = !is.null(at_most)) {
  figure <- function(x) format(signif(c(x), 3L), scientific = FALSE, big.mark = ",")
  size <- function(x) {
    if (bytes) paste(figure(x / 1e6), "MB") else paste(figure(1000 * x), "ms")
  }
  ratio <- if (cost) ours / theirs else theirs / ours
  wording <- if (!cost) "x faster" else if (bytes) "x the memory" else
    "x the time"
  row <- data.frame(
    section = recorded$section, case, ours = size(ours), against, theirs = size(theirs),
    ratio = paste0(figure(ratio), wording), at_least = c(at_least, NA)[1L],
    at_most = c(at_most, NA)[1L], met = !any(ratio < at_least, ratio > at_most)
  )
  recorded$rows <- rbind(recorded$rows, row)
  cat(sprintf("%s: %s, against %s: %s; %s%s\n", case, row$ours, against, row$theirs,
              row$ratio, if (row$met) "" else " (target missed)"))
}

#' The best times of several calls, taken in turns so that all meet the same machine
#' @param ... Functions without arguments.
#' @param budget Number: roughly the seconds for each call in each of three turns.
in_turns <- function(..., budget = 0.7) {
  calls <- list(...)
  turn <- function() vapply(calls, function(call) c(seconds(call, budget)), 1)
  pmin(turn(), turn(), turn())
}

#' Report how time and memory grow from a small problem to a large one
#' @param case,against Strings.
#' @param large,small Functions without arguments.
#' @param at_most NULL, or the target for both ratios.
growth <- function(case, large, against, small, at_most = NULL) {
  times <- in_turns(large, small)
  report(case, times[1L], against, times[2L], at_most = at_most, cost = TRUE)
  report(case, peak_bytes(large), against, peak_bytes(small), at_most = at_most,
         bytes = TRUE, cost = TRUE)
}

#' Start a results table
#' @param title String.
section <- function(title) {
  recorded$section <- title
  cat("\n", title, "\n", sep = "")
}

#' A dynamic panel with random slopes and two factors
#' @param units,periods Integers.
long_panel <- function(units, periods) {
  draw <- function() matrix(stats::rnorm(units * periods), periods)
  factors <- matrix(stats::rnorm(2 * periods), periods)
  common <- function() factors %*% matrix(stats::rnorm(2 * units, 0.5), 2L)
  x1 <- common() + draw()
  x2 <- common() + draw()
  y <- 3 * x1 + x2 + common() + draw()
  phi <- stats::runif(units, 0.3, 0.7)
  for (t in 2:periods) y[t, ] <- y[t, ] + phi * y[t - 1L, ]
  data.frame(
    id = rep(seq_len(units), each = periods), time = rep(seq_len(periods), units),
    y = c(y), x1 = c(x1), x2 = c(x2)
  )
}

# The current section, and the rows that the current suite has reported.
recorded <- new.env()
