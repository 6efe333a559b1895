# The quick way to a bootstrap draw. The C core is called again with the arguments that
# it had in the fit, and resamples the units itself; nothing is parsed, checked or worded.

#' Call an estimator of the C core that can also fit a resample
#' @param entry String.
#' @param panel List from `core_panel()`.
#' @return The core's list, with these arguments as `core`.
#' @noRd
run_core <- function(entry, panel, settings) {
  raw <- switch(entry,
    mean_group = .Call(C_fit_mean_group, panel, settings),
    pooled_iv = .Call(C_fit_pooled_iv, panel, settings),
    least_squares = .Call(C_fit_least_squares, panel, settings),
    likelihood = .Call(C_fit_likelihood, panel, settings),
    moments = .Call(C_fit_moments, panel, settings),
    gmm = .Call(C_fit_gmm, panel, settings)
  )
  raw$core <- list(entry = entry, panel = panel, settings = settings)
  raw
}

#' Add to a plan the arguments of the C `core` and each block's `units`, if that can serve
#' @param plan A plan from `resample_units()`.
#' @noRd
with_quick_draws <- function(fit, plan) {
  families <- c("mean_group", "pooled_iv", "least_squares", "likelihood", "moments",
                "gmm")
  if (!fit$family %in% families || !is.null(plan[["estimates"]]) ||
        may_recode_instruments(plan)) {
    return(plan)
  }
  state <- random_state()
  on.exit(restore_random_state(state))
  plan$terms <- names(fit$coefficients)
  asked <- plan
  asked$spec$keeps_core <- TRUE
  core <- attempt(refit(asked, seq_len(plan$index$rows))[["core"]])$value
  plan$core <- if (!isTRUE(core$panel[["needs_refit"]])) core
  plan$units <- lapply(plan$blocks, function(rows) unique(plan$cells$unit[rows]))
  plan
}

#' Might a resample lack a level of a categorical instrument, and so code it otherwise?
#'
#' For a regressor that shows in the number of coefficients.
#' @param plan A plan from `with_evaluated_variables()`.
#' @noRd
may_recode_instruments <- function(plan) {
  spec <- plan$spec
  variables <- spec$predvars[setdiff(names(spec$predvars), spec$labels_only)]
  values <- plan$columns[vapply(variables, as.character, "")]
  any(lengths(spec$lists[c("gmm", "instruments")]) > 0L) &&
    !all(vapply(values, is.numeric, NA))
}

#' A resample's estimates without a refit, or NULL if anything in it is unusual
#'
#' A whole refit then does what it would do with such data, or words the error.
#' @param plan A plan.
#' @param drawn Integer vector: the blocks.
#' @return NULL, or a list of the `coefficients` and any `sigma`.
#' @noRd
quick_draw <- function(plan, drawn) {
  if (!is.null(plan[["estimates"]])) {
    own <- plan$estimates[, drawn, drop = FALSE]
    if (anyNA(own)) own <- own[, !is.na(own[1L, ]), drop = FALSE]
    return(if (ncol(own) >= 2L) list(coefficients = rowMeans(own)))
  }
  core <- plan[["core"]]
  if (is.null(core)) {
    return(NULL)
  }
  copies <- tabulate(unlist(plan$units[drawn]), length(plan$index$units))
  core$panel$index$drawn <- rep.int(seq_along(copies), copies)
  raw <- tryCatch(do.call(run_core, core), error = function(e) NULL)
  usual <- length(raw[["coefficients"]]) == length(plan$terms) &&
    length(raw$sample$unit) > 2L && (raw[["df"]] %||% 2L) > 1L
  if (usual) {
    list(coefficients = `names<-`(raw$coefficients, plan$terms), sigma = raw[["sigma"]])
  }
}
