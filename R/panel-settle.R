# Only the C core knows which rows a model reads and which regressors are redundant in
# them, and the regressors depend on both. So an estimator runs until they agree.

#' Run an estimator's core until its regressors are settled
#' @param panel A panel from `model_panel()`.
#' @param run Function of a panel. It returns the core's list, with the `sample` and, if
#'   such regressors are to be left out, the flags `redundant_regressor`.
#' @param reads Function that turns the sample's rows into those whose regressors enter
#'   the estimator's equations.
#' @return That list, with the final `panel`.
#' @noRd
settle <- function(panel, run, reads = identity) {
  passes <- 0L
  repeat {
    raw <- run(panel)
    read <- if (length(raw$sample$unit) > 1L && !is.null(raw$sample$used)) {
      reads(raw$sample$used == 1L)
    }
    if (any(read)) {
      # Fewer dummies can admit more rows. After a few turns rows are only added.
      passes <- passes + 1L
      panel$read <- read | (passes > 3L & (panel$read %||% TRUE))
      codings <- code_categories(panel, model_terms(panel$spec))
      if (!identical(codings, panel$codings)) {
        panel <- with_regressors(panel, codings)
        next
      }
    }
    if (!any(raw$redundant_regressor == 1L)) break
    panel <- drop_regressors(panel, raw$redundant_regressor == 1L)
  }
  for (label in names(panel$codings)) {
    check_missing_marks(rownames(panel$codings[[label]]), label)
  }
  raw$panel <- panel
  raw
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
    if (isTRUE(panel$spec$options[["trend"]])) "the unit trends or ", "earlier regressors"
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
