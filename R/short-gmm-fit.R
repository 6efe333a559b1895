# The one path from a panel to a GMM fit.

#' The fields of a GMM fit
#' @noRd
gmm_parts <- function(panel, request, raw) {
  plan <- request$plan
  settings <- request$settings
  system <- settings$system
  warn_gmm(panel, plan, raw)
  responses <- panel$response$name
  effects <- rbind(0, raw$all_coefficients)[raw$dummy + 1L, , drop = FALSE]
  periods <- raw$sample$period
  kept <- if (system) TRUE else c(FALSE, diff(panel$index$tick[periods]) == 1L)
  if (!any(kept)) {
    kept <- TRUE
  }
  raw$sample$period <- periods[kept]
  dimnames(effects) <- list(panel$index$calendar$labels[periods], responses)
  shocks <- lapply(seq_along(responses), function(e) {
    list(differenced = !system, period_terms = if (settings$dummies) {
      unname(if (system) effects[, e] else c(0, diff(effects[, e])))[kept]
    })
  })
  tests <- gmm_tests(panel, request, raw)
  parts <- list(
    identification = stats::setNames(raw$identification, panel$regressors$name),
    sample = record_equations(panel, raw),
    options = list(steps = panel$options[["steps"]] %||% 1L, robust = settings$robust,
                   collapse = any(settings$collapse), orthogonal = settings$orthogonal),
    instruments = list(
      count = sum(raw$used), rank = raw$rank, standard = plan$names,
      lagged = if (length(plan$lagged$lag) > 0L) describe_lagged(plan$lagged),
      system = system, changes = plan$changes, in_levels = plan$in_levels,
      instrumented = panel$regressors$name[settings$instrumented]
    ),
    weight_rank = raw$weight_rank, sigma2 = diag(raw$sigma),
    period_effects = if (settings$dummies) effects[, ], shocks = shocks[[1L]],
    tests = tests,
    criteria = gmm_criteria(tests$hansen, raw[["clusters"]] %||% raw$units)
  )
  parts$iterations <- if (settings$steps == 0L) raw$steps
  if (length(responses) == 1L) parts else
    utils::modifyList(parts, gmm_system_parts(panel, raw, shocks))
}

#' The fields that a VAR adds or changes
#' @param shocks List: each equation's.
#' @noRd
gmm_system_parts <- function(panel, raw, shocks) {
  responses <- panel$response$name
  by_row <- function(name) if (!is.null(raw[[name]])) matrix(raw[[name]],
                                                             ncol = length(responses))
  c(system_parts(panel, raw), list(
    sigma = `dimnames<-`(raw$sigma, list(responses, responses)), joint_vcov = raw$vcov,
    sigma2 = stats::setNames(diag(raw$sigma), responses), residuals = by_row("residuals"),
    fitted.values = by_row("fitted"), shocks = list(equations = shocks)
  ))
}

#' The criteria of Andrews and Lu (2001)
#' @param hansen An `htest`.
#' @param units Integer.
#' @noRd
gmm_criteria <- function(hansen, units) {
  df <- hansen$parameter[[1L]]
  (if (df > 0) hansen$statistic[[1L]] else 0) -
    df * c(aic = 2, bic = log(units), hqic = 2.01 * log(log(units)))
}

#' A request of GMM, with the rows that a subset's first differences reach
#'
#' A subset that starts late is a window, and its first equation is differenced against
#' the row before, as its first lag is taken from there. Any other row that is left out,
#' such as an outlier or a crisis year, stays out of every difference.
#' @param family,title,... For `new_request()`.
#' @param plan List from `plan_gmm()`.
#' @param settings List for the core: see src/bridge/gmm.c.
#' @noRd
gmm_request <- function(panel, family, title, plan, settings, ...) {
  selected <- panel$selected
  windows <- TRUE
  # In a system each selected row has an equation in levels anyway.
  if (!is.null(selected) && !plan$settings$system && is.null(panel$spec$within_subset)) {
    cells <- row_cells(panel$index)
    edge <- !selected & lag_values(panel$index, selected, -1L) %in% TRUE
    first <- rep(Inf, length(panel$index$units))
    chosen <- which(selected & !is.na(cells$unit))
    chosen <- chosen[order(-cells$period[chosen])]
    first[cells$unit[chosen]] <- cells$period[chosen]
    windows <- all(cells$period[edge] < first[cells$unit[edge]]) &&
      !isTRUE(panel$spec$subset$by_values)
    panel$selected <- selected | edge & (windows | cells$period < min(first))
  }
  # Other units could make this rule come out otherwise.
  new_request(panel, family, title,
              join_columns(panel$regressors, panel$response, plan$columns),
              c(settings, plan$settings), instruments = plan$standard,
              resamples = windows && !panel$small_levels, plan = plan, ...)
}

#' Describe a sample whose observations are equations, not rows
#' @param raw List from the C core, with `equations` for each unit.
#' @param reasons Character vector, as for `record_sample()`.
#' @param quiet Character vector, as for `record_sample()`.
#' @noRd
record_equations <- function(panel, raw, reasons = rep(NA, length(raw$equations)),
                             quiet = NULL) {
  sample <- raw$sample
  rows <- sample$rows
  rows[["used"]] <- sum(raw$equations)
  if (!is.null(panel$selected)) {
    # The core counts the rows that a difference reached back to as used.
    rows[["unselected"]] <- sum(!panel$selected & !is.na(row_cells(panel$index)$unit))
  }
  rows[["no_lag"]] <- rows[["no_lag"]] + sum(sample$rows) - sum(rows)
  sample$rows <- rows
  sample$size <- raw$equations
  reasons[raw$equations == 0L & is.na(reasons)] <- "too few usable periods"
  record_sample(panel, sample, reasons, quiet)
}

#' Word the failures of GMM
#' @noRd
fail_gmm <- function(panel, request, raw) {
  switch(raw$status,
    few_units = {
      raw$sample$usable <- pmin(raw$sample$usable, 1L)
      too_few_periods(panel, raw$sample, 2L - request$settings$system,
                      max(panel$regressors$lag, request$plan$standard$lag, 0L))
    },
    few_equations = abort(
      "sample", "The model needs more equations than coefficients, but has only ",
      sum(raw$equations), ". Use more units or periods."
    ),
    few_instruments = abort(
      "instruments", "Too few instruments: ", counted(raw$parameters, "coefficient"),
      " need at least as many, but the instruments have rank ", raw$rank, ". ",
      "Add to them, or use more periods."
    ),
    unweighted = abort(
      "identification", "The units are too few to weight so many moments. Use ",
      "`collapse = ",
      "TRUE`, fewer lags in `gmm`, or `steps = 1`."
    ),
    unidentified = abort(
      "identification", "The instruments do not identify ",
      gmm_parameter_names(panel$regressors)[raw$unidentified], " (", sum(raw$used),
      " instruments, ", counted(sum(raw$equations > 0L), "unit"), "). Use other ",
      "instruments or more units."
    )
  )
}

#' Warn of the faults of the instruments, and of a variance that does not exist
#' @param plan List from `plan_gmm()`.
#' @noRd
warn_gmm <- function(panel, plan, raw) {
  units <- raw[["clusters"]] %||% raw$units
  p <- length(panel$response$name)
  count <- p * sum(raw$used)
  standard <- plan$standard
  redundant <- unique(standard$name[raw$dependent == 1L])
  if (length(redundant) > 0L) {
    warn(
      "collinear", "Redundant instruments were left out: ",
      listing(redundant), "."
    )
  }
  if (all(column_keys(panel$regressors) %in% column_keys(standard)) &&
        raw$rank == raw$parameters) {
    warn_least_squares()
  }
  # Instruments that repeat others do no harm; a weight of lower rank does.
  if (raw$weight_rank < p * raw$rank && raw$rank > raw$parameters || count > units) {
    warn_weight(
      count, raw$weight_rank, units,
      "Use `collapse = TRUE`, or fewer lags in `gmm`",
      if (is.null(panel$clusters)) "unit" else "cluster"
    )
  }
  if (identical(raw[["converged"]], 0L)) {
    warn("convergence", "The steps did not settle, as happens with many or weak ",
         "instruments. ",
         "Use `steps = 2` without `nonlinear`, or `collapse = TRUE`.")
  }
  if (anyNA(raw$vcov)) {
    warn(
      "variance", "Windmeijer's correction gives a negative variance, so there ",
      "are no standard errors. Use fewer instruments, or `steps = 1`."
    )
  }
}

#' The specification tests; one that the data do not allow is a string
#' @noRd
gmm_tests <- function(panel, request, raw) {
  name <- code_text(panel$spec$formula)
  groups <- request$plan$groups
  p <- length(panel$response$name)
  serial <- lapply(seq_along(raw$serial), function(order) {
    z <- raw$serial[order]
    if (!is.finite(z)) {
      return(paste(
        "It needs units with", order + 1L, "differenced equations in a row, and",
        "a positive variance."
      ))
    }
    method <- sprintf("Arellano-Bond test for AR(%d) in first differences", order)
    if (p > 1L) chi_squared_test(method, "chi-squared", z, p, name) else
      new_test(method, c(z = z), 2 * stats::pnorm(-abs(z)), name)
  })
  restrictions <- "test of the overidentifying restrictions"
  subsets <- lapply(seq_along(groups), function(g) {
    df <- raw$weight_rank - raw$subsets[g, 2L]
    if (!is.na(raw$subsets[g, 1L]) && df > 0) {
      chi_squared_test(
        paste("Difference-in-Hansen test of the", groups[g]),
        "difference", raw$hansen - raw$subsets[g, 1L], df, name
      )
    }
  })
  names(subsets) <- groups
  c(stats::setNames(serial, paste0("ar", seq_along(serial))), list(
    sargan = if (!is_simple(panel)) needs_simple_sample else if (p > 1L) {
      "It is for one equation."
    } else {
      chi_squared_test(paste("Sargan's", restrictions), "S", raw$sargan,
                       raw$rank - raw$parameters, name)
    },
    hansen = chi_squared_test(paste("Hansen's", restrictions), "J", raw$hansen,
                              max(raw$weight_rank - p * raw$parameters, 0L), name),
    difference = subsets[lengths(subsets) > 0L]
  ), if (p == 1L &&
           any(request$settings$exogenous)) list(exogeneity = lead_test(panel, raw)))
}

#' What to call the parameters that the core can find unidentified, in its order
#' @param regressors List of columns.
#' @noRd
gmm_parameter_names <- function(regressors) {
  c(sprintf("`%s`", regressors$name), "the period effects")
}
