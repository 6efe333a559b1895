# Random streams that leave the user's own as they found it.

#' The state of R's generator, whether or not it has been seeded
#' @noRd
random_state <- function() {
  seed <- get0(".Random.seed", globalenv(), inherits = FALSE)
  list(seed = seed, kind = if (is.null(seed)) RNGkind())
}

#' Put the generator back
#' @param state List from `random_state()`.
#' @noRd
restore_random_state <- function(state) {
  if (is.null(state$seed)) {
    do.call(RNGkind, as.list(state$kind))
    rm(".Random.seed", envir = globalenv())
  } else {
    assign(".Random.seed", state$seed, globalenv())
    RNGkind() # makes R read the kind back from the seed
  }
  invisible()
}

#' One L'Ecuyer stream for each task; this moves the generator
#' @param seed Whole number.
#' @param n Integer.
#' @noRd
random_streams <- function(seed, n) {
  set.seed(seed, "L'Ecuyer-CMRG", "Inversion", "Rejection")
  stream <- get(".Random.seed", globalenv())
  streams <- vector("list", n)
  for (k in seq_len(n)) streams[[k]] <- stream <- parallel::nextRNGStream(stream)
  streams
}

#' Check a seed, or draw one from the user's stream
#' @param seed NULL or a whole number.
#' @noRd
check_seed <- function(seed) {
  most <- .Machine$integer.max
  if (is.null(seed)) sample.int(most, 1L) else check_count(seed, -most, most)
}
