# Standard errors that are clustered otherwise than by unit.

#' Add the `clusters` that `cluster` or Driscoll-Kraay errors ask for to a panel
#'
#' They have the `terms`, those that were `given`, their `labels` and any `window`. If
#' they hold whole units, they have each one's cluster `by_unit`. Unless the estimator
#' reads rows, the C core gets those as `core`, from 0.
#' @param by_row Logical: the clusters may cut across units.
#' @noRd
with_error_clusters <- function(panel, by_row) {
  options <- panel$options
  terms <- category_terms(panel, "cluster")
  by_period <- identical(options[["vcov"]], "driscoll-kraay")
  if (!is.null(options[["window"]]) && !by_period) {
    abort("argument", "`window` applies only with `vcov = \"driscoll-kraay\"`.")
  }
  if (!by_row && length(terms) > 0L) {
    return(with_unit_clusters(panel, terms))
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
  panel$clusters <- list(terms = terms, window = window, labels = labels,
                         given = terms[seq_along(labels)],
                         by_unit = whole_clusters(panel$index, terms, panel$selected))
  panel
}

#' Each unit's cluster; NULL unless some terms are one, with whole units in its levels
#' @param terms List of terms.
#' @param selected NULL, or a logical vector.
#' @noRd
whole_clusters <- function(index, terms, selected) {
  found <- if (length(terms) == 1L) unit_rows(index, terms[[1L]]$codes, selected)
  if (identical(found$varies, 0L)) terms[[1L]]$codes[found$rows]
}

#' Add clusters that must hold whole units; a row without one takes its unit's
#' @param terms List of terms.
#' @noRd
with_unit_clusters <- function(panel, terms) {
  refuse_model_errors(panel, "cluster")
  if (length(terms) > 1L) {
    abort("argument", panel$spec$estimator, "() clusters one way, by groups of whole ",
          "units. For two ways use panel_ls() or ivpooled().")
  }
  term <- terms[[1L]]
  if (any(names(panel$keys) == "block")) {
    term[c("codes", "count")] <- list(panel$data$.block, max(panel$data$.block))
  }
  found <- unit_rows(panel$index, term$codes, panel$selected)
  if (found$varies > 0L) {
    seen <- unique(term$codes[which(row_cells(panel$index)$unit == found$varies)])
    refuse_mover(panel$index$units[found$varies], "cluster", term$label,
                 level_labels(term, seen[!is.na(seen)]),
                 " Only panel_ls() and ivpooled() take clusters that cut across units.")
  }
  by_unit <- term$codes[found$rows]
  if (all(is.na(by_unit))) {
    abort("sample", "`", term$label, "` is missing in every row used.")
  }
  if (anyNA(term$codes)) {
    term$codes <- by_unit[row_cells(panel$index)$unit]
  }
  panel$clusters <- list(terms = list(term), labels = term$label, given = terms,
                         by_unit = by_unit,
                         core = replace(by_unit - 1L, is.na(by_unit), -1L))
  without_selected_units(panel, is.na(by_unit), "with no cluster")
}

#' Stop at a unit that lies in several clusters
#' @param id,what,name Strings: the unit, the kind of cluster and its column.
#' @param labels Character vector: the unit's clusters.
#' @param ... Further advice.
#' @noRd
refuse_mover <- function(id, what, name, labels, ...) {
  abort("cluster", "A unit must stay in one ", what, ", but ", id, " has `", name, "` = ",
        listing(labels, ""), ". Give it one value, such as its first.", ...)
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
  repaired <- identical(raw[["repaired"]], 1L)
  own <- seq_along(raw$coefficients)
  if (!anyNA(raw$vcov) && any((diag(raw$vcov) < 1e-12 * diag(raw$unit_vcov))[own])) {
    if (repaired && fewest > 2L) {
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
  if (repaired) {
    warn("variance",
         "The two-way covariance had negative eigenvalues, which are set to zero. ",
         "Compare with one-way clusters.")
  }
  found$df <- if (found$df < fewest - 1L) found$df else fewest - 1L
  found$clustering <- list(terms = labels, counts = raw$clusters,
                           window = if (what == "period") raw$window,
                           by_unit = panel$clusters$by_unit, marks = cluster_marks(panel))
  found
}

#' A few rows' clusters, free of their labels and order, by which a change is noticed
#' @noRd
cluster_marks <- function(panel) {
  rows <- position_rows(panel$index)
  rows <- rows[seq(1L, length(rows), length.out = min(length(rows), 997L))]
  terms <- panel$clusters$given %||% category_terms(panel, "cluster")
  lapply(terms, function(term) match(term$codes[rows], unique(term$codes[rows])))
}

#' The line on clustered standard errors
#' @param correction NULL, or a string that names one.
#' @noRd
describe_clustering <- function(fit, correction = NULL) {
  rule <- fit[["clustering"]]
  correction <- if (!is.null(correction)) paste(", with", correction)
  if (is.null(rule)) {
    return(paste0("Standard errors are clustered by unit", correction, "."))
  }
  paste0(
    "Standard errors are ", if (is.null(rule$window)) {
      paste("clustered by", listing(paste0(rule$terms, " (", big(rule$counts), ")"), ""))
    } else {
      paste("Driscoll and Kraay's, over", counted(rule$window, "lag"))
    }, correction, "; ", big(round(fit$df.residual)), " df."
  )
}

#' The block that a bootstrap draws with each unit: its cluster, which must hold it whole
#' @param plan A plan from `with_evaluated_variables()`.
#' @noRd
cluster_blocks <- function(fit, plan) {
  rule <- fit[["clustering"]]
  if (is.null(rule)) {
    return(seq_along(plan$index$units))
  }
  # A fit of format 2 did not keep its units' clusters.
  block <- rule$by_unit %||% if (length(rule$terms) == 1L) {
    panel <- open_panel(plan$spec, as_table(plan$columns, plan$index$rows),
                        fit$index$calendar)
    whole_clusters(plan$index, category_terms(panel, "cluster"), plan$selected)
  }
  if (is.null(block)) {
    abort(
      "unavailable",
      "bootstrap() draws whole units, or clusters of them, which would break the ",
      "dependence that this fit's standard errors allow for. Use those errors."
    )
  }
  match(block, unique(block), incomparables = NA)
}
