# A category's levels are those in the rows that the model reads, and which rows those are
# depends on the levels. So the sample alone is asked for until the two agree. An entry
# also stops at a collinear regressor before it estimates anything.

#' Settle a panel's rows, levels and regressors, and run its request
#' @param make_request Function of a panel.
#' @param wants String; see `run_core()`.
#' @return A list with the final `panel`, its `request`, and the result as `raw`.
#' @noRd
settle <- function(panel, make_request, wants) {
  passes <- 0L
  used <- NULL
  repeat {
    request <- make_request(panel)
    unsettled <- length(panel$codings) > 0L && is.null(used)
    raw <- run_core(request, if (unsettled) "sample" else wants)
    if (length(raw$sample$unit) > 1L && !identical(raw$sample[["used"]], used)) {
      used <- raw$sample[["used"]]
      # Dropping a level can bring rows back, so this loop could cycle. After three passes
      # the set of rows may only grow, which ends it.
      passes <- passes + 1L
      panel$read <- read_rows(panel, request, used) |
        (passes > 3L & (panel$read %||% TRUE))
      codings <- code_categories(panel, model_terms(panel$spec))
      if (!identical(codings, panel$codings)) {
        panel <- with_regressors(panel, codings)
        next
      }
    }
    if (raw$status == "collinear") {
      redundant <- raw$redundant_regressor == 1L
      first <- replace(redundant, request$derived, FALSE)
      if (any(first)) redundant <- first
      own <- seq_along(panel$regressors$name)
      if (!any(redundant[own])) {
        abort("collinear", listing(request$fitted[redundant]), " is collinear with the ",
              "other terms. Lower `lags`, or leave that regressor out.")
      }
      panel <- drop_regressors(panel, redundant[own])
      used <- NULL
    } else if (raw$status == "idle") {
      if (length(raw$idle) == length(raw$sample$unit)) break
      panel <- without_units(panel, raw$idle, request$idle)
      used <- NULL
    } else if (raw$status != "sample") {
      break
    }
  }
  for (label in names(panel$codings)) {
    check_missing_marks(rownames(panel$codings[[label]]), label)
  }
  panel$instruments <- request$instruments
  list(panel = panel, request = request, raw = raw)
}

#' The rows whose regressors enter a request's equations
#' @param used Integer vector: 1 for each row of its sample.
#' @noRd
read_rows <- function(panel, request, used) {
  used <- used == 1L
  if (request$skips_first) used & lag_values(panel$index, used, 1L) %in% TRUE else used
}

#' Drop regressors that the effects or earlier regressors explain fully
#' @param redundant Logical vector, one entry for each regressor.
#' @return The panel.
#' @noRd
drop_regressors <- function(panel, redundant) {
  constant <- is_intercept(panel$regressors)
  if (any(redundant & constant)) {
    abort(
      "collinear", "The regressors add up to a constant, which the intercept ",
      "already gives. Leave one of them out."
    )
  }
  names <- panel$regressors$name[redundant]
  problem <- paste0(
    listing(names), if (length(names) > 1L) " are" else " is",
    " collinear with ",
    if (panel$effect != "none" || !is.null(panel$absorb)) "the effects or ",
    if (isTRUE(panel$options[["trend"]])) "the unit trends or ", "earlier regressors"
  )
  if (all(redundant | constant) || any(redundant[seq_len(panel$dynamic)])) {
    abort(
      "collinear", problem, ", so the model cannot be estimated. The variables ",
      "must vary over time within units."
    )
  }
  warn("collinear", problem, ", and left out of the model.")
  panel$dropped <- c(panel$dropped, names)
  panel$regressors <- pick_columns(panel$regressors, !redundant)
  if (is.null(panel$extend)) panel else with_regressors(panel, panel$codings)
}
