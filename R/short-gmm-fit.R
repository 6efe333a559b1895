# The one path from a panel to a GMM fit.

#' Fit difference or system GMM
#' @param title String that names the estimator in output.
#' @param planner Function of the panel that returns the list from `plan_gmm()`.
#' @param settings List for the core: see src/bridge/gmm.c.
#' @noRd
fit_gmm <- function(panel, title, planner, settings) {
  settings$dummies <- panel$effect == "twoways"
  raw <- settle(panel, function(panel) {
    plan <- planner(panel)
    columns <- join_columns(panel$regressors, panel$response, plan$columns)
    raw <- run_core("gmm", gmm_panel(panel, columns, plan$settings$system),
                    c(settings, plan$settings))
    if (length(raw$sample$unit) < 2L || sum(raw$equations > 0L) < 2L) {
      raw$sample$usable <- pmin(raw$sample$usable, 1L)
      too_few_periods(
        panel, raw$sample, 2L - plan$settings$system,
        max(panel$regressors$lag, plan$standard$lag, 0L)
      )
    }
    c(raw, list(plan = plan))
  })
  panel <- raw$panel
  plan <- raw$plan
  panel$instruments <- plan$standard
  check_gmm(panel, raw)
  system <- plan$settings$system
  slopes <- raw$parameters - plan$settings$d + seq_len(plan$settings$d)
  raw$vcov <- raw$all_vcov[slopes, slopes]
  if (any(diag(raw$all_vcov)[slopes] < 0)) {
    raw$vcov[] <- NA
    warn(
      "variance", "Windmeijer's correction gives a negative variance, so there ",
      "are no standard errors. Use fewer instruments, or `steps = 1`."
    )
  }
  effects <- c(0, raw$all_coefficients)[raw$dummy + 1L]
  periods <- raw$sample$period
  kept <- if (system) TRUE else c(FALSE, diff(panel$index$tick[periods]) == 1L)
  if (!any(kept)) {
    kept <- TRUE
  }
  raw$sample$period <- periods[kept]
  new_fit(panel, "gmm", title, raw, list(
    identification = stats::setNames(raw$identification, panel$regressors$name),
    sample = record_equations(panel, raw),
    options = settings[c("steps", "robust", "collapse", "orthogonal")],
    instruments = list(
      count = sum(raw$used), rank = raw$rank, standard = plan$names,
      lagged = if (length(plan$lagged$lag) > 0L) describe_lagged(plan$lagged),
      system = system
    ),
    weight_rank = raw$weight_rank, sigma2 = raw$variance,
    period_effects = if (settings$dummies) {
      stats::setNames(effects, panel$index$calendar$labels[periods])
    },
    shocks = list(differenced = !system, period_terms = if (settings$dummies) {
      (if (system) effects else c(0, diff(effects)))[kept]
    }),
    tests = gmm_tests(raw, code_text(panel$spec$formula))
  ))
}

#' What the C core reads for GMM: with the rows that a subset's first differences reach
#'
#' A subset that starts late is a window, and its first equation is differenced against
#' the row before, as its first lag is taken from there. Any other row that is left out,
#' such as an outlier or a crisis year, stays out of every difference.
#' @param system Logical: each selected row has an equation in levels anyway.
#' @noRd
gmm_panel <- function(panel, columns, system) {
  selected <- panel$selected
  windows <- TRUE
  if (!is.null(selected) && !system && is.null(panel$spec$format_1)) {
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
  c(core_panel(panel, columns), list(needs_refit = !windows))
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

#' Stop if the instruments identify too little, and warn of their other faults
#' @param raw List from the C core, with its `plan`.
#' @noRd
check_gmm <- function(panel, raw) {
  units <- sum(raw$equations > 0L)
  count <- sum(raw$used)
  if (is.null(raw$used)) {
    abort(
      "sample", "The model needs more equations than coefficients, but has only ",
      sum(raw$equations), ". Use more units or periods."
    )
  }
  if (raw$rank < raw$parameters) {
    abort(
      "instruments", "Too few instruments: ", counted(raw$parameters, "coefficient"),
      " need at least as many, but the instruments have rank ", raw$rank, ". ",
      "Add to them, or use more periods."
    )
  }
  if (raw$unidentified > 0L) {
    abort(
      "identification", "The instruments do not identify ",
      gmm_parameter_names(panel$regressors)[raw$unidentified], " (", count,
      " instruments, ", counted(units, "unit"), "). Use other instruments or more units."
    )
  }
  standard <- raw$plan$standard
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
  if (raw$weight_rank < raw$rank && raw$rank > raw$parameters || count > units) {
    warn_weight(
      count, raw$weight_rank, units,
      "Use `collapse = TRUE`, or fewer lags in `gmm`"
    )
  }
}

#' The specification tests; one that the data do not allow is a string
#' @param raw List from the C core, with its `plan`.
#' @param name String: the model.
#' @noRd
gmm_tests <- function(raw, name) {
  serial <- lapply(1:2, function(order) {
    z <- raw$serial[order]
    if (!is.finite(z)) {
      return(paste(
        "It needs units with", order + 1L, "differenced equations in a row, and",
        "a positive variance."
      ))
    }
    new_test(
      sprintf("Arellano-Bond test for AR(%d) in first differences", order),
      c(z = z), 2 * stats::pnorm(-abs(z)), name
    )
  })
  restrictions <- "test of the overidentifying restrictions"
  subsets <- lapply(seq_along(raw$plan$groups), function(g) {
    df <- raw$weight_rank - raw$subsets[g, 2L]
    if (!is.na(raw$subsets[g, 1L]) && df > 0) {
      chi_squared_test(
        paste("Difference-in-Hansen test of the", raw$plan$groups[g]),
        "difference", raw$hansen - raw$subsets[g, 1L], df, name
      )
    }
  })
  names(subsets) <- raw$plan$groups
  list(
    ar1 = serial[[1L]], ar2 = serial[[2L]],
    sargan = chi_squared_test(
      paste("Sargan's", restrictions), "S", raw$sargan,
      raw$rank - raw$parameters, name
    ),
    hansen = chi_squared_test(
      paste("Hansen's", restrictions), "J", raw$hansen,
      max(raw$weight_rank - raw$parameters, 0L), name
    ),
    difference = subsets[lengths(subsets) > 0L]
  )
}

#' What to call the parameters that the core can find unidentified, in its order
#' @param regressors List of columns.
#' @noRd
gmm_parameter_names <- function(regressors) {
  c(sprintf("`%s`", regressors$name), "the period effects")
}
