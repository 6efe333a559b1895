# Standard errors that are clustered otherwise than by unit.

#' Add the `clusters` that `cluster` or Driscoll-Kraay errors ask for to a panel
#' @noRd
with_error_clusters <- function(panel) {
  options <- panel$options
  terms <- category_terms(panel, "cluster")
  by_period <- identical(options[["vcov"]], "driscoll-kraay")
  if (!is.null(options[["window"]]) && !by_period) {
    abort("argument", "`window` applies only with `vcov = \"driscoll-kraay\"`.")
  }
  if (length(terms) > 2L - 2L * by_period) {
    abort("argument", if (by_period) "Driscoll-Kraay errors take no `cluster`." else
      "`cluster` takes one or two terms.")
  }
  if (length(terms) == 0L && !by_period) {
    return(panel)
  }
  panel <- with_known_levels(panel, terms, "cluster")
  labels <- vapply(terms, `[[`, "", "label")
  if (length(terms) == 2L) {
    terms[[3L]] <- cross_categories(lapply(terms, `[[`, "codes"))
  }
  window <- if (is.null(options[["window"]])) -1L else
    check_count(options$window, name = "window")
  panel$clusters <- list(terms = terms, window = window, labels = labels)
  panel
}

#' Check such errors, and add their `clustering` and degrees of freedom
#' @param found List from `infer()`.
#' @noRd
with_clustering <- function(found, panel, raw) {
  labels <- panel$clusters$labels
  fewest <- min(raw$clusters)
  what <- if (length(labels) == 0L) "period" else "cluster"
  if (fewest < 2L) {
    abort("sample", "These standard errors need at least 2 ", what,
          "s, but the sample has 1",
          if (what == "cluster") paste0(" of `", labels[which.min(raw$clusters)], "`"),
          ".")
  }
  # The scores add up to zero, so too few clusters or too wide a window leave no variance.
  if (any(diag(raw$vcov) < 1e-12 * diag(raw$unit_vcov))) {
    if (raw$repaired == 1L && fewest > 2L) {
      abort("sample", "The two-way variance is negative, as it can be by chance with ",
            counted(fewest, what), ". Cluster one way.")
    }
    abort("sample", "With ", counted(fewest, what), " these standard errors are zero ",
          "by construction. Cluster by unit.")
  }
  if (what == "period" && 2L * raw$window > fewest) {
    abort("argument", "`window` may be at most half the ", counted(fewest, "period"),
          ", as the ",
          "standard errors shrink to zero with a wide one.")
  }
  if (fewest < 20L || fewest <= length(raw$coefficients)) {
    note("With only ", counted(fewest, what),
         " the standard errors tend to be too small.",
         if (what == "cluster") " Compare with finer clusters.")
  }
  if (raw$repaired == 1L) {
    warn("variance",
         "The two-way covariance had negative eigenvalues, which are set to zero. ",
         "Compare with one-way clusters.")
  }
  found$df <- fewest - 1L
  found$clustering <- list(terms = labels, counts = raw$clusters,
                           window = if (what == "period") raw$window,
                           marks = cluster_marks(panel))
  found
}

#' A few rows' clusters, free of their labels and order, by which a change is noticed
#' @noRd
cluster_marks <- function(panel) {
  rows <- position_rows(panel$index)
  rows <- rows[seq(1L, length(rows), length.out = min(length(rows), 997L))]
  terms <- panel$clusters$terms[seq_along(panel$clusters$labels)] %||%
    category_terms(panel, "cluster")
  lapply(terms, function(term) match(term$codes[rows], unique(term$codes[rows])))
}

#' The line on a pooled fit's standard errors
#' @noRd
describe_clustering <- function(fit) {
  rule <- fit[["clustering"]]
  if (is.null(rule)) {
    return("Standard errors are clustered by unit.")
  }
  paste0(
    "Standard errors are ", if (is.null(rule$window)) {
      paste("clustered by", listing(paste0(rule$terms, " (", big(rule$counts), ")"), ""))
    } else {
      paste("Driscoll and Kraay's, over", counted(rule$window, "lag"))
    }, "; ", big(fit$df.residual), " df."
  )
}

#' Plan a bootstrap of a fit's clusters, which must hold whole units
#' @param plan A plan from `with_evaluated_variables()`.
#' @noRd
resample_clusters_of_units <- function(fit, plan) {
  rule <- fit[["clustering"]]
  if (is.null(rule)) {
    return(resample_units(fit, plan))
  }
  block <- NULL
  if (length(rule$terms) == 1L) {
    panel <- open_panel(plan$spec, as_table(plan$columns, plan$index$rows),
                        fit$index$calendar)
    codes <- category_terms(panel, "cluster")[[1L]]$codes
    known <- !is.na(codes + plan$cells$unit)
    block <- codes[known][match(seq_along(plan$index$units), plan$cells$unit[known])]
    if (any(block[plan$cells$unit[known]] != codes[known])) block <- NULL
  }
  if (is.null(block)) {
    abort(
      "unavailable",
      "bootstrap() draws whole units, or clusters of them, which would break the ",
      "dependence that this fit's standard errors allow for. Use those errors."
    )
  }
  plan <- resample_units(fit, plan, match(block, unique(block), incomparables = NA))
  # A replication needs only the estimates.
  plan$spec$lists$cluster <- NULL
  plan$resampled <- paste("clusters of", rule$terms)
  plan
}
