# From the C core's cluster-wise estimates to a Mean-Cluster fit.

#' The columns that the linear estimators and the tests read
#' @param depth Integer: how many lags of the regressors a row needs.
#' @noRd
cluster_columns <- function(panel, depth = 1L) {
  x <- other_regressors(panel)
  earlier <- lag_columns(x, seq_len(if (panel$dynamic > 0L) depth else 0L))
  join_columns(panel$regressors, panel$response, earlier)
}

#' The request of a Mean-Cluster estimator; see src/bridge/cluster.c
#' @return A request, whose `terms` are the coefficients in the core's order.
#' @noRd
cluster_request <- function(panel) {
  options <- panel$options
  method <- options$method
  groups <- panel$spec$groups
  settings <- list(
    cluster = groups$cluster$values, clusters = length(groups$cluster$labels),
    subcluster = groups$subcluster$values, stratified = options$sampling == "stratified",
    robust = options$vcov == "robust" && method != "bayes",
    dummies = options$effect %in% c("cluster_time", "twoways"),
    cluster_weights = options[["cluster_weights"]],
    fewest_clusters = 1L + (method == "bayes" || options$sampling != "stratified")
  )
  make_request <- if (method == "gmm") cluster_gmm_request else linear_request
  request <- make_request(panel, settings)
  # The core puts the intercept last; it is reported after the lags.
  terms <- request$terms
  request$order <- order(seq_along(terms$name) > panel$dynamic, !is_intercept(terms))
  request$regressors <- request$coefficients <- pick_columns(terms, request$order)
  request
}

#' The request of OLS, FGLS, IV or the sampler
#' @noRd
linear_request <- function(panel, settings) {
  method <- panel$options$method
  settings <- c(settings, linear_settings(panel),
                list(d = length(panel$regressors$name), lags = panel$dynamic))
  deepest <- max(0L, panel$regressors$lag[seq_len(panel$dynamic)])
  title <- switch(method,
    fgls = if (settings$terms == "absent") "FGLS" else "FGLS (Gaussian ML)",
    bayes = "hierarchical Bayes", toupper(method)
  )
  new_request(
    panel, "cluster", paste("Mean-Cluster", title),
    cluster_columns(panel, if (method == "iv") deepest else 1L), settings, "clusters",
    terms = join_columns(panel$regressors, if (settings$intercept) constant_column(0L))
  )
}

#' The core's settings for the methods other than GMM
#' @noRd
linear_settings <- function(panel) {
  options <- panel$options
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

#' The request of GMM in each cluster
#' @noRd
cluster_gmm_request <- function(panel, settings) {
  instruments <- panel$options$gmm_instruments
  max_lag <- panel$options$max_lag
  if (!identical(max_lag, Inf)) check_count(max_lag, 2)
  system <- panel$options$type == "system"
  slopes <- panel$regressors
  x <- pick_columns(slopes, !slopes$feedback)
  lagged <- if (instruments == "y") {
    lag_columns(panel$response, 2:min(max_lag, max(panel$index$tick, 2L), 1e5))
  } else {
    lag_columns(x, seq_len(max(slopes$lag[slopes$feedback], 1L) + 1L))
  }
  panel$regressors <- join_columns(slopes, if (system) constant_column(panel$index$rows))
  gmm_request(
    panel, "cluster", paste("Mean-Cluster", panel$options$type, "GMM"),
    plan_gmm(panel, lagged, x, system, collapse = instruments == "x"),
    c(settings, list(orthogonal = FALSE, weight = "full")),
    entry = "cluster_gmm", terms = panel$regressors
  )
}

#' Why each cluster could not be fitted; NA for one that was
#' @noRd
cluster_reasons <- function(request, raw) {
  forms <- c(
    fitted = NA, empty = "no usable row", small = "too few rows",
    collinear = "%s is constant or collinear",
    unidentified = "the instruments do not identify %s",
    one_subcluster = "only one unit or sub-cluster", exact = "the model fits exactly"
  )
  fault <- as.character(raw$fault)
  reasons <- unname(forms[fault])
  named <- fault == "collinear" | fault == "unidentified"
  culprits <- gmm_parameter_names(request$terms)[raw$detail[named] + 1L]
  replace(reasons, named, sprintf(reasons[named], culprits))
}

#' Word the failures of a Mean-Cluster estimator
#' @noRd
fail_clusters <- function(panel, request, raw) {
  labels <- panel$spec$groups$cluster$labels
  if (raw$status == "few_units") {
    gmm <- request$entry == "cluster_gmm"
    too_few_periods(panel, raw$sample, if (gmm) 2L - request$settings$system else 1L,
                    max(if (gmm) panel$regressors$lag else request$panel$lag, 0L))
  }
  if (raw$status == "unbalanced") {
    abort(
      "unbalanced", "Chamberlain's projection needs the same periods in all ",
      "units of a cluster, but they differ in ",
      listing(labels[raw$fault == "unbalanced"], ""), ". Keep the complete ",
      "units, or use `projection = \"mundlak\"`."
    )
  }
  reasons <- cluster_reasons(request, raw)
  fewest <- request$settings$fewest_clusters
  abort(
    "cluster", "The average needs at least ", counted(fewest, "cluster"),
    if (fewest > 1L) " under cluster sampling or a hierarchy", ", but ",
    sum(raw$shares > 0), " of ", length(labels), " could be fitted and have weight.",
    if (!all(is.na(reasons))) {
      paste0(" The usual reason: ", names(which.max(table(reasons))), ".")
    }
  )
}

#' The fields of a Mean-Cluster fit
#' @noRd
cluster_parts <- function(panel, request, raw) {
  options <- panel$options
  parts <- c(options[c("method", "sampling", "projection")], vcov_type = options$vcov)
  reasons <- cluster_reasons(request, raw)
  kept <- is.na(reasons)
  labels <- panel$spec$groups$cluster$labels
  cluster <- raw$cluster
  parts$sample <- cluster_sample(panel, raw, reasons, cluster)
  if (length(parts$sample$unit) < length(cluster)) {
    used <- match(parts$sample$unit, raw$sample$unit)
    cluster <- cluster[used]
    raw$unit_offsets <- raw[["unit_offsets"]][used]
  }
  order <- request$order
  columns <- request$coefficients
  d <- length(order)
  labelled <- function(values) `dimnames<-`(values, list(labels[kept], columns$name))
  variances <- raw$covariance[kept, (order - 1L) * (d + 1L) + 1L, drop = FALSE]
  parts$clusters <- list(
    coefficients = labelled(raw$theta[kept, order, drop = FALSE]),
    std_errors = labelled(sqrt(variances)),
    weights = stats::setNames(raw$shares[kept], labels[kept]),
    units = stats::setNames(raw$sizes[kept], labels[kept])
  )
  parts$shocks <- list(
    differenced = isFALSE(request$settings[["system"]]),
    cluster = if (all(kept)) cluster else cumsum(kept)[cluster],
    offset = raw$offset[kept], unit_offsets = raw[["unit_offsets"]],
    cluster_periods = raw[["period_terms"]][kept, , drop = FALSE]
  )
  parts$test_input <- list(
    panel = core_panel(panel, cluster_columns(panel))[-1L], kept = kept,
    settings = c(
      request$settings[c("cluster", "clusters", "subcluster", "dummies")],
      list(d = length(panel$regressors$name), lags = panel$dynamic)
    )
  )
  warn_invariant(panel, panel$regressors$name[raw[["invariant"]] == 1L])
  if (options$sampling == "cluster" && is_crossed(panel$spec$groups)) {
    warn("variance", "Some sub-clusters lie in several clusters, which cluster sampling ",
         "takes as independent. Use `sampling = \"stratified\"`.")
  }
  count <- length(unique(panel$spec$groups$subcluster$values[parts$sample$unit]))
  if (count > 0L && count < 20L && request$settings$robust &&
        request$settings$stratified) {
    note("With only ", counted(count, "sub-cluster"), " the standard errors tend to be ",
         "too small. Compare with finer ones.")
  }
  c(parts, method_parts(panel, raw, parts$method, kept))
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
  sample <- if (is.null(raw[["equations"]])) {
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
    many <- rank > raw$sizes[kept]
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
  effects <- !is.null(raw[["unit_offsets"]])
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
  # With more waves the bound costs next to nothing.
  if (length(bounded) > 0L && mean(raw$sample$size) < 4.5) {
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

#' Say how regressors that are constant within units are fitted beside unit effects
#' @param names Character vector: those regressors.
#' @noRd
warn_invariant <- function(panel, names) {
  options <- panel$options
  if (length(names) == 0L || options$initial == "stationary") {
    return(invisible())
  }
  start <- paste0(listing(names), " is constant within units, so ")
  if (options$method == "bayes" || options$vcov == "model") {
    warn("inconsistent", start, "the unit-level terms take up much of its effect. Use ",
         if (options$method == "bayes") "`initial = \"stationary\"`." else
           "`vcov = \"robust\"`, which fits it in a second stage.")
  } else {
    note(start, "its slope comes from a second stage. That assumes it is uncorrelated ",
         "with the unit effects.")
  }
}
