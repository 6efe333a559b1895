# The family of Mean-Cluster fits: their predictions and their resampling.

#' The label of each unit's cluster in new data; a unit without one keeps the fit's
#' @noRd
known_clusters <- function(fit, panel) {
  name <- fit$keys[["cluster"]]
  labels <- rep(NA_character_, length(panel$index$units))
  if (!all(is.na(.subset2(panel$data, name)))) {
    labels <- group_labels(unit_groups(panel, name, "cluster"))
  }
  if (anyNA(labels)) {
    fitted <- names(fit$clusters$weights)[fit$shocks$cluster]
    unit <- match_labels(panel$index$units, fit$index$units[fit$sample$unit])
    labels[is.na(labels)] <- fitted[unit][is.na(labels)]
  }
  labels
}

#' Predictions from the clusters' own coefficients
#' @param regressors Set of columns, or a matrix of their values.
#' @noRd
cluster_prediction <- function(fit, panel, regressors) {
  if (!is.matrix(regressors)) {
    regressors <- column_matrix(regressors, panel$index)
  }
  rows <- prediction_rows(fit, panel$index)
  known <- stats::complete.cases(regressors)
  shocks <- fit$shocks
  clusters <- fit$clusters
  labels <- known_clusters(fit, panel)[row_cells(panel$index)$unit]
  cluster <- match_labels(labels, names(clusters$weights))
  pick <- function(values) {
    rows_or_mean(values, cluster, colSums(clusters$weights * as.matrix(values)))
  }
  unknown <- function(kind, what, values, lost) {
    values <- unique(values[known & lost])
    if (length(values) > 0L) {
      warn(kind, "The fit has no ", what, " ", listing(values, ""), "; means are used.")
    }
  }
  unknown("new_units", "estimates for the cluster", labels, is.na(cluster))
  value <- rowSums(regressors * pick(clusters$coefficients)) + c(pick(shocks$offset))
  if (!is.null(shocks$unit_offsets)) {
    unknown("new_units", "unit-level terms for", rows$id, is.na(rows$unit))
    means <- c(pick(tapply(shocks$unit_offsets, shocks$cluster, mean)))
    value <- value + ifelse(is.na(rows$unit), means, shocks$unit_offsets[rows$unit])
  }
  terms <- shocks$cluster_periods
  if (!is.null(terms)) {
    if (shocks$differenced) {
      terms <- terms - cbind(NA, terms[, -ncol(terms), drop = FALSE])
    }
    own <- terms[cbind(cluster, rows$period)]
    unknown("new_periods", "period effects for", rows$time, is.na(own))
    value <- value + ifelse(is.na(own), c(pick(rowMeans(terms, na.rm = TRUE))), own)
  }
  replace(unname(value), !known, NA)
}

#' The clusters and sub-clusters of the units in a plan's data
#' @param plan A plan.
#' @noRd
plan_groups <- function(plan) {
  suppressWarnings(panel_groups(
    list(data = plan$columns, index = plan$index, keys = plan$spec$keys)
  ))
}

#' Give every row of a plan its unit's cluster and sub-cluster
#'
#' Some rows may lack them, and a refit may see only those.
#' @param plan A plan.
#' @param groups List from `panel_groups()`.
#' @noRd
with_unit_groups <- function(plan, groups) {
  for (key in names(Filter(length, groups))) {
    name <- plan$spec$keys[[key]]
    # A column that the model reads too keeps its own values.
    if (name %in% c(plan$spec$columns, plan$spec$keys[["id"]])) {
      plan$spec$keys[[key]] <- name <- paste0(".", key)
    }
    labels <- factor(group_labels(groups[[key]]), groups[[key]]$labels)
    plan$columns[[name]] <- labels[plan$cells$unit]
  }
  plan
}

#' Plan a bootstrap that follows the sampling design
#' @param plan A plan.
#' @noRd
resample_clusters <- function(fit, plan) {
  groups <- fit$spec$groups %||% plan_groups(plan)
  plan <- with_unit_groups(plan, groups)
  cluster <- group_labels(groups$cluster)
  subcluster <- if (is.null(groups$subcluster)) plan$index$units else
    group_labels(groups$subcluster)
  # Blocks are in the order of their labels as text, which fixes the draws of a seed.
  code <- function(labels) match(labels, sort(unique(labels), method = "radix"))
  plan$whole <- fit$sampling == "cluster"
  plan$subcluster <- code(subcluster)
  plan$refits <- TRUE
  if (!plan$whole && is_crossed(groups)) {
    # The clusters' sizes then vary between draws, but their weights must not.
    shares <- fit$clusters$weights[groups$cluster$labels]
    plan$spec$options$cluster_weights <- stats::setNames(
      replace(shares, is.na(shares), 0), groups$cluster$labels
    )
    return(replace(resample_units(fit, plan, plan$subcluster), "resampled",
                   "sub-clusters"))
  }
  if (!plan$whole) {
    plan <- resample_units(fit, plan, plan$subcluster, code(cluster))
    return(replace(plan, "resampled", "units or sub-clusters within clusters"))
  }
  if (!is.null(plan$spec$options$cluster_weights)) {
    plan$weights <- fit$clusters$weights[cluster]
  }
  replace(resample_units(fit, plan, code(cluster)), "resampled", "clusters")
}

#' Make each copy of a sub-cluster or a cluster in a resample a new one
#' @param plan A plan from `resample_clusters()`.
#' @param sample List from `fit_resample()`.
#' @noRd
adapt_clusters <- function(plan, sample) {
  sample$keys$subcluster <- copy_codes(plan$subcluster[sample$unit], sample$copy)
  if (plan$whole) {
    sample$keys$cluster <- sample$copy
  }
  if (!is.null(plan[["weights"]])) {
    weights <- plan$weights[sample$unit[!duplicated(sample$copy)]]
    sample$spec$options$cluster_weights <- stats::setNames(
      replace(weights, is.na(weights), 0), seq_along(weights)
    )
  }
  sample
}

register(family_records, "cluster", new_family(
  fail = fail_clusters, fields = cluster_parts, adapt = adapt_clusters,
  cautions = function(fit) c(unit_effect_caution(fit), cluster_weak_caution(fit)),
  report = cluster_report, predict = cluster_prediction, resample = resample_clusters,
  window = function(fit, plan) with_unit_groups(plan, plan_groups(plan)),
  differenced = function(fit) fit$shocks$differenced,
  draws = function(fit) fit[["draws"]],
  glance = function(fit) {
    tests <- Map(test_columns, cluster_diagnostics(fit),
                 c("pooling", "unit.effects", "slopes"))
    c(list(clusters = length(fit$clusters$weights)), unlist(unname(tests), FALSE))
  },
  plots = function(fit) {
    list(trace = if (fit$method == "bayes") plot_trace, spread = plot_spread)
  },
  parts = function(fit) {
    c(list(by = "cluster"), fit$clusters[c("coefficients", "std_errors")])
  },
  loglik = function(fit) {
    if (!is.null(fit[["loglik"]])) {
      list(value = sum(fit$loglik), parameters = fit$parameters)
    }
  }
))
