# From a panel to a grouped-factors fit.

#' Word the failures of grouped factors
#' @noRd
fail_grouped <- function(panel, request, raw) {
  settings <- request$settings
  most <- max(settings$factors %||% settings$max_factors)
  lower <- if (is.null(settings$factors)) "`max_factors`" else "`factors`"
  switch(raw$status,
    few_units = too_few_periods(
      panel, raw$sample, settings$fewest_cells, max(panel$regressors$lag, 0L),
      paste0(" Lower ", lower, " from ", most, ".")
    ),
    exact = abort("identification",
                  "The regressors fit the response exactly; no factor is left."),
    small_groups = abort(
      "groups", "Every start left a group with ", counted(most, "unit"), " or fewer, ",
      "out of ", big(length(raw$sample$unit)), ". Lower `groups` or ", lower, "."
    )
  )
}

#' The fields of a grouped-factors fit
#' @noRd
grouped_parts <- function(panel, request, raw) {
  settings <- request$settings
  ids <- panel$index$units[raw$sample$unit]
  periods <- sample_periods(panel, raw)
  owner <- rep(seq_along(raw$counts), raw$counts)
  by_group <- function(values, labels, rows) {
    lapply(seq_along(raw$counts), function(j) {
      part <- values[rows(j), owner == j, drop = FALSE]
      `dimnames<-`(part, list(labels[rows(j)], sprintf("f%d", seq_len(ncol(part)))))
    })
  }
  counts <- matrix(raw$tried_counts, ncol = length(settings$groups))
  counts[seq_along(raw$counts), raw$chosen] <- raw$counts
  tried <- raw$tried
  parts <- list(
    sample = record_sample(panel, raw$sample), vcov_type = settings$vcov,
    title = if (length(raw$counts) > 1L) request$title else "Interactive fixed effects",
    membership = stats::setNames(raw$membership, ids),
    factors = by_group(raw$common, periods, function(j) TRUE),
    loadings = by_group(raw$loadings, ids, function(j) raw$membership == j),
    corrected = stats::setNames(raw$corrected, panel$regressors$name),
    selection = new_table(
      groups = settings$groups,
      factors = apply(counts, 2L, function(r) toString(r[r >= 0L])), ssr = tried[, 1L],
      cp = if (raw$variance > 0) tried[, 2L] else NA * tried[, 2L], starts = tried[, 3L],
      abandoned = tried[, 4L], best = tried[, 5L], converged = tried[, 6L] == 1,
      chosen = seq_along(settings$groups) == raw$chosen
    ),
    penalty = settings$penalty[raw$chosen_penalty],
    penalties = if (length(settings$penalty) > 1L) {
      new_table(
        penalty = settings$penalty, nonzero = raw$penalized[, 2L],
        ssr = raw$penalized[, 1L], criterion = raw$penalized[, 3L],
        chosen = seq_along(settings$penalty) == raw$chosen_penalty
      )
    },
    ssr = raw$ssr, sigma2 = if (raw$variance > 0) raw$variance,
    converged = raw$converged == 1L, objective = raw$trace, residual_df = c(raw$free),
    shocks = c(shock_terms(raw), list(period_terms = raw[["period_terms"]]))
  )
  warn_grouped(panel, raw, parts, settings)
  parts
}

#' Warn of a search or a variance that failed
#' @param parts List of the fit's fields.
#' @noRd
warn_grouped <- function(panel, raw, parts, settings) {
  # A mean times its slope is a constant, which only one more factor can take up.
  remote <- if (panel$effect == "none") {
    far_from_zero(panel, join_columns(panel$response, other_regressors(panel)), 1)
  }
  if (length(remote) > 0L) {
    note(
      "The model has no intercept, so its slopes depend on where the zero of each ",
      "variable lies, and the mean of ", listing(remote), " is far from it. Use ",
      "`effect = \"individual\"`."
    )
  }
  if (!parts$converged) {
    warn(
      "convergence", "The search did not converge in ",
      counted(settings$iterations, "iteration"), ". Raise `max_iterations`, or use ",
      "fewer factors."
    )
  }
  if (raw$singular == 1L) {
    warn(
      "variance", "The factors absorb a regressor, so its slope is not ",
      "identified and there are no standard errors. Use fewer factors."
    )
  } else if (raw$factor <= 0) {
    warn(
      "variance", "The sample is too small for `vcov = \"", parts$vcov_type,
      "\"` with these factors and regressors, so there are no standard errors."
    )
  }
  units <- length(raw$membership) / length(raw$counts)
  if (length(settings$groups) > 1L && length(raw$counts) > settings$groups[1L] &&
        2 * units > 10 * length(raw$sample$period)) {
    warn(
      "selection", "With so many units for each period, the criterion tends to ",
      "split true groups. Compare with fewer `groups`."
    )
  }
  emptied <- parts$selection$groups[is.na(parts$selection$ssr)]
  if (length(emptied) > 0L) {
    warn(
      "groups", "With ", listing(emptied, "", last = "or"), " groups every start ",
      "emptied a group, or left it too small for its factors. Those models were not ",
      "compared."
    )
  }
}
