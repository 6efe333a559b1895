# Standard errors that hold less of the noise than they seem to.

#' Warn of any such errors in a fit
#' @noRd
check_variance <- function(fit, panel, request) {
  errors <- sqrt(diag(fit$vcov))
  exact <- which(errors <= 1e-12 * abs(fit$coefficients))
  if (length(exact) > 0L) {
    warn("variance", "The standard error of ", listing(names(exact)), " is zero but for ",
         "rounding, so no test is valid. The regressors or effects fit the response ",
         "exactly, or the units repeat one another.")
  } else if (residuals_are_rounding(fit)) {
    warn("variance", "The residuals are zero but for rounding, so no test is valid. The ",
         "regressors, effects or period means fit the response exactly.")
  }
  # Units that each have their own slopes all vary, and a posterior clusters nothing.
  if (request$family != "mean_group" && is.null(fit[["draws"]])) {
    for (clusters in error_groupings(panel)) warn_few_movers(fit, panel, clusters)
  }
}

#' Are all of a fit's residuals mere rounding? A few rows settle it for most fits
#' @noRd
residuals_are_rounding <- function(fit) {
  tiny <- function(rows) {
    largest <- function(x) max(0, abs(x[rows]), na.rm = TRUE)
    largest(fit$residuals) <= 1e-13 * largest(fit$fitted.values)
  }
  n <- length(fit$residuals)
  n > 0L && tiny(seq_len(min(n, 500L))) && tiny(TRUE)
}

#' What a panel's errors are clustered by
#' @return A list of lists, each with `what` they are, the count that is `enough`, and
#'   their `term` unless they are the units.
#' @noRd
error_groupings <- function(panel) {
  terms <- panel$clusters$terms[seq_along(panel$clusters$labels)]
  if (any(panel$options[["vcov"]] == c("driscoll-kraay", "time"))) {
    period <- list(codes = row_cells(panel$index)$period,
                   count = length(panel$index$tick))
    list(list(what = "period", enough = 20L, term = period))
  } else if (length(terms) > 0L) {
    lapply(terms, function(term) list(what = "cluster", enough = 20L, term = term))
  } else if (!any(panel$options[["vcov"]] == c("model", "iid", "hc"))) {
    list(list(what = "unit", enough = 50L))
  }
}

#' Caution against regressors that vary in few of a fit's clusters
#'
#' The scores of those clusters add up to nothing, so with one the variance holds none of
#' its noise. That there are few clusters in all is said elsewhere.
#' @param clusters An entry of `error_groupings()`.
#' @noRd
warn_few_movers <- function(fit, panel, clusters) {
  columns <- other_regressors(panel)
  if (length(columns$name) == 0L) {
    return(invisible())
  }
  term <- clusters[["term"]]
  plain <- replace(panel, c("absorb", "cleaning"), list(NULL))
  counts <- as_result(.Call(C_count_movers, list(
    panel = core_panel(plain, join_columns(columns, panel$response)), wants = "sample",
    drawn = NULL, settings = list(
      units = fit$sample$unit, clusters = if (is.null(term)) list() else list(term),
      enough = clusters$enough,
      unit_effects = any(panel$effect == c("individual", "twoways")),
      period_effects = any(panel$effect == c("twoways", "time", "cluster_time"))
    )
  )))$counts
  all <- switch(clusters$what, unit = length(fit$sample$unit),
                period = length(fit$sample$period), term$count)
  few <- which(counts > 0L & counts < clusters$enough & 2L * counts <= all)
  if (length(few) == 0L) {
    return(invisible())
  }
  fewest <- few[counts[few] == min(counts[few])]
  text <- paste0(
    listing(columns$name[fewest]), " varies in only ", big(min(counts[few])), " of ",
    counted(all, clusters$what), if (length(few) > length(fewest)) {
      paste0(" (and ", listing(columns$name[setdiff(few, fewest)]), " in few more)")
    }, ". Its standard error rests on those alone, and "
  )
  if (min(counts[few]) <= 2L) {
    warn("variance", text, "holds next to none of the noise. Do not test it.")
  } else {
    note(text, "tends to be too small. Read its test with care.")
  }
}
