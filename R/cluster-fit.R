# From the C core's cluster-wise estimates to a Mean-Cluster fit.

#' The columns that the linear estimators and the tests read
#' @param depth Integer: how many lags of the regressors a row needs.
#' @noRd
cluster_columns <- function(panel, depth = 1L) {
  x <- other_regressors(panel)
  earlier <- lag_columns(x, seq_len(if (panel$dynamic > 0L) depth else 0L))
  join_columns(panel$regressors, panel$response, earlier)
}

#' Run OLS, FGLS, IV or the sampler in each cluster
#' @param settings List for the core: see src/bridge/cluster.c.
#' @return The core's list, with the `columns` of its coefficients.
#' @noRd
run_cluster_core <- function(panel, settings) {
  method <- panel$spec$options$method
  settings <- c(settings, linear_settings(panel))
  deepest <- max(0L, panel$regressors$lag[seq_len(panel$dynamic)])
  columns <- cluster_columns(panel, if (method == "iv") deepest else 1L)
  settings[c("d", "lags")] <- list(length(panel$regressors$name), panel$dynamic)
  raw <- .Call(C_fit_clusters, core_panel(panel, columns), settings)
  if (length(raw$sample$unit) < 2L) {
    too_few_periods(panel, raw$sample, 1L, max(columns$lag))
  }
  raw$columns <- join_columns(
    panel$regressors, if (settings$intercept) constant_column(0L)
  )
  raw
}

#' The core's settings for the methods other than GMM
#' @noRd
linear_settings <- function(panel) {
  options <- panel$spec$options
  bayes <- options$method == "bayes"
  unit_effects <- bayes || options$effect %in% c("individual", "twoways")
  list(
    # The sampler starts from least squares.
    method = if (bayes) "ols" else options$method,
    terms = if (unit_effects) options$projection else "absent",
    timing = options$effect == "twoways", centred = options$origin == "mean",
    bound = options$bound,
    initial = options$method != "iv" && options$initial == "conditional",
    intercept = !bayes && options$effect %in% c("cluster", "individual"),
    ridge = if (identical(options$ridge, "paper")) -1 else
      check_number(options$ridge, closed = TRUE, name = "ridge"),
    bayes = if (bayes) {
      list(
        prior = check_prior(options$prior, length(panel$regressors$name)),
        stationary = options$initial == "stationary",
        chains = check_count(options$chains, 1, 100, "chains"),
        draws = check_count(options$draws, 20, 1e7, "draws"),
        warmup = check_count(options$warmup, 0, 1e7, "warmup")
      )
    }
  )
}

#' Run GMM in each cluster
#' @return The core's list, with the `columns` of its coefficients.
#' @noRd
run_cluster_gmm <- function(panel, settings) {
  instruments <- panel$spec$options$gmm_instruments
  max_lag <- panel$spec$options$max_lag
  if (!identical(max_lag, Inf)) check_count(max_lag, 2)
  system <- panel$spec$options$type == "system"
  slopes <- panel$regressors
  x <- pick_columns(slopes, !slopes$feedback)
  lagged <- if (instruments == "y") {
    lag_columns(panel$response, 2:min(max_lag, max(panel$index$tick, 2L), 1e5))
  } else {
    lag_columns(x, seq_len(max(slopes$lag[slopes$feedback], 1L) + 1L))
  }
  panel$regressors <- join_columns(slopes, if (system) constant_column(panel$index$rows))
  plan <- plan_gmm(panel, lagged, x, system)
  columns <- join_columns(panel$regressors, panel$response, plan$columns)
  raw <- .Call(C_fit_cluster_gmm, gmm_panel(panel, columns, system), c(
    settings, plan$settings,
    list(collapse = instruments == "x", orthogonal = FALSE, weight = "full")
  ))
  raw$columns <- panel$regressors
  if (length(raw$sample$unit) < 2L) {
    too_few_periods(panel, raw$sample, 2L - system, max(slopes$lag, 0L))
  }
  raw$differenced <- !system
  raw
}

#' Why each cluster could not be fitted; NA for one that was. Stops if too few are
#' @param fewest Integer: the clusters needed.
#' @noRd
cluster_reasons <- function(panel, raw, fewest) {
  labels <- panel$spec$groups$cluster$labels
  forms <- c(
    fitted = NA, empty = "no usable row", small = "too few rows",
    collinear = "%s is constant or collinear",
    unidentified = "the instruments do not identify %s",
    one_subcluster = "only one unit or sub-cluster", exact = "the model fits exactly"
  )
  fault <- as.character(raw$fault)
  if (any(fault == "unbalanced")) {
    abort(
      "unbalanced", "Chamberlain's projection needs the same periods in all ",
      "units of a cluster, but they differ in ",
      listing(labels[fault == "unbalanced"], ""), ". Keep the complete ",
      "units, or use `projection = \"mundlak\"`."
    )
  }
  reasons <- unname(forms[fault])
  named <- fault == "collinear" | fault == "unidentified"
  culprits <- gmm_parameter_names(raw$columns)[raw$detail[named] + 1L]
  reasons[named] <- sprintf(reasons[named], culprits)
  usable <- sum(raw$shares > 0)
  if (usable < fewest) {
    abort(
      "cluster", "The average needs at least ", counted(fewest, "cluster"),
      if (fewest > 1L) " under cluster sampling or a hierarchy", ", but ", usable,
      " of ", length(labels), " could be fitted and have weight.",
      if (!all(is.na(reasons))) {
        paste0(" The usual reason: ", names(which.max(table(reasons))), ".")
      }
    )
  }
  reasons
}

#' Assemble a Mean-Cluster fit
#' @param parts Named list of the fit's own settings.
#' @noRd
new_cluster_fit <- function(panel, raw, settings, parts) {
  bayes <- parts$method == "bayes"
  reasons <- cluster_reasons(panel, raw, 1L + (bayes || !settings$stratified))
  kept <- is.na(reasons)
  labels <- panel$spec$groups$cluster$labels
  cluster <- raw$cluster
  parts$sample <- cluster_sample(panel, raw, reasons, cluster)
  if (length(parts$sample$unit) < length(cluster)) {
    used <- match(parts$sample$unit, raw$sample$unit)
    cluster <- cluster[used]
    raw$unit_offsets <- raw$unit_offsets[used]
  }

  # The core puts the intercept last; it is reported after the lags.
  d <- length(raw$columns$name)
  order <- order(seq_len(d) > panel$dynamic, !is_intercept(raw$columns))
  columns <- pick_columns(raw$columns, order)
  labelled <- function(values) `dimnames<-`(values, list(labels[kept], columns$name))
  variances <- raw$covariance[kept, (order - 1L) * (d + 1L) + 1L, drop = FALSE]
  parts$clusters <- list(
    coefficients = labelled(raw$theta[kept, order, drop = FALSE]),
    std_errors = labelled(sqrt(variances)),
    weights = stats::setNames(raw$shares[kept], labels[kept]),
    units = stats::setNames(raw$units[kept], labels[kept])
  )
  raw$coefficients <- raw$coefficients[order]
  raw$vcov <- raw$vcov[order, order]
  raw$df <- if (!settings$stratified && !bayes) sum(raw$shares > 0) - 1L
  parts$shocks <- list(
    differenced = isTRUE(raw$differenced),
    cluster = if (all(kept)) cluster else cumsum(kept)[cluster],
    offset = raw$offset[kept], unit_offsets = raw$unit_offsets,
    cluster_periods = raw$period_terms[kept, , drop = FALSE]
  )
  parts$test_input <- list(
    panel = core_panel(panel, cluster_columns(panel))[-1L], kept = kept,
    settings = c(
      settings[c("cluster", "clusters", "subcluster", "dummies")],
      list(d = length(panel$regressors$name), lags = panel$dynamic)
    )
  )
  parts <- c(parts, method_parts(panel, raw, parts$method, kept))
  panel$regressors <- columns
  new_fit(panel, "cluster", cluster_title(parts), raw, parts)
}

#' Describe the sample, and warn of the clusters that were left out
#' @param reasons Character vector from `cluster_reasons()`.
#' @param cluster Integer vector: the cluster of each unit of the sample.
#' @noRd
cluster_sample <- function(panel, raw, reasons, cluster) {
  # A cluster that the subset leaves out altogether needs no warning.
  lost <- !is.na(reasons)
  if (any(lost)) {
    lost <- lost & clusters_used(panel)
  }
  left_out <- new_table(
    cluster = panel$spec$groups$cluster$labels[lost], reason = reasons[lost]
  )
  unit_reasons <- NULL
  if (any(lost)) {
    warn(
      "clusters", describe_left_out(left_out, "cluster"),
      " The other clusters' weights are rescaled."
    )
    unit_reasons <- ifelse(lost, cluster_left_out, NA)[cluster]
  }
  sample <- if (is.null(raw$equations)) {
    record_sample(panel, raw$sample, unit_reasons, cluster_left_out)
  } else {
    record_equations(panel, raw, unit_reasons %||% rep(NA, length(cluster)),
                     cluster_left_out)
  }
  c(sample, list(dropped_clusters = left_out))
}

cluster_left_out <- "its cluster is left out"

#' The fields that depend on the method
#' @param method String.
#' @param kept Logical vector, one entry for each cluster.
#' @noRd
method_parts <- function(panel, raw, method, kept) {
  labels <- panel$spec$groups$cluster$labels[kept]
  if (method == "gmm") {
    rank <- raw$instruments[kept]
    many <- rank > raw$units[kept]
    if (any(many)) {
      warn(
        "weight", "The instruments outnumber the units in ",
        listing(labels[many], ""), " (up to ", max(rank[many]), " of them), which ",
        "biases GMM. Lower `max_lag`."
      )
    }
    return(list(
      instruments = list(rank = stats::setNames(rank, labels)),
      unidentified = stats::setNames(raw$weak[kept] == 1L, labels)
    ))
  }
  names <- component_names(other_regressors(panel)$name)
  labelled <- function(values) {
    `dimnames<-`(values[kept, , drop = FALSE], list(labels, names))
  }
  components <- labelled(raw$eta)
  if (method == "ols") {
    return(list(components = components[, "sigma2", drop = FALSE]))
  }
  effects <- !is.null(raw$unit_offsets)
  parts <- list(components = cbind(components, effect = if (effects) raw$effect[kept]))
  flagged <- stats::setNames(raw$flagged[kept] == 1L, labels)
  if (method == "bayes") {
    return(c(parts, draw_parts(panel, raw$draws, labels, c(names, "effect"))))
  }
  if (method == "iv" || !effects) {
    return(c(parts, list(raw_components = labelled(raw$raw_eta), repaired = flagged)))
  }
  if (any(flagged)) {
    warn(
      "convergence", "The likelihood search did not converge in ",
      listing(labels[flagged], ""), ". Compare with `method = \"bayes\"`."
    )
  }
  bounded <- labels[raw$effect[kept] == 0]
  if (length(bounded) > 0L) {
    note(
      "The unit effects' variance is on its bound of zero in ", listing(bounded, ""),
      ", which pulls the lag's coefficient down. Compare with `bound = FALSE`."
    )
  }
  c(parts, list(
    loglik = stats::setNames(raw$loglik[kept], labels),
    parameters = sum(raw$parameters[kept])
  ))
}

#' The names of vech Delta and sigma^2
#' @param x Character vector: the regressors.
#' @noRd
component_names <- function(x) {
  k <- length(x)
  column <- rep(seq_len(k), rev(seq_len(k)))
  row <- sequence(rev(seq_len(k)), seq_len(k))
  c(ifelse(row == column, sprintf("var(%s)", x[row]),
           sprintf("cov(%s, %s)", x[column], x[row])), "sigma2")
}

#' The title of a Mean-Cluster fit
#' @param parts List of the fit's fields.
#' @noRd
cluster_title <- function(parts) {
  paste("Mean-Cluster", switch(parts$method,
    fgls = if (is.null(parts$loglik)) "FGLS" else "FGLS (Gaussian ML)",
    bayes = "hierarchical Bayes",
    gmm = paste(if (parts$shocks$differenced) "difference" else "system", "GMM"),
    toupper(parts$method)
  ))
}
