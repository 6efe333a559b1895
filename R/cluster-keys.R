# The clusters and sub-clusters of the units, and the clusters' weights.

#' Each unit's value of a grouping column, from 0; -1 for a unit without one
#' @param name String: the column.
#' @param what String: "cluster" or "sub-cluster".
#' @noRd
unit_groups <- function(panel, name, what) {
  key <- encode_column(.subset2(panel$data, name), name)
  if (!any(key$present)) {
    abort("index", "The column `", name, "` has no value in any row.")
  }
  groups <- order_units(key$values)
  check_padding(groups$labels, name)
  key <- ranked_key(key, groups$rank, length(groups$labels))
  found <- unit_rows(panel$index, key)
  if (found$varies > 0L) {
    rows <- which(row_cells(panel$index)$unit == found$varies)
    refuse_mover(panel$index$units[found$varies], what, name,
                 groups$labels[sort(unique(row_ranks(key, rows)))])
  }
  values <- row_ranks(key, found$rows) - 1L
  list(values = replace(values, is.na(values), -1L), labels = groups$labels)
}

#' Record each unit's cluster and sub-cluster in a panel's specification
#'
#' Units without one leave the sample.
#' @return The panel. Its `spec$groups` has the `cluster` and, unless each unit is its
#'   own, the `subcluster`, as `unit_groups()` gives them.
#' @noRd
with_clusters <- function(panel) {
  groups <- panel_groups(panel)
  panel$spec$groups <- groups
  subcluster <- groups$subcluster$values
  if (min(groups$cluster$values, subcluster) < 0L) {
    absent <- groups$cluster$values < 0L | (subcluster %||% 0L) < 0L
    panel <- without_units(panel, which(absent), "with no cluster or sub-cluster")
  }
  panel
}

#' The clusters and sub-clusters of a panel's units
#' @param panel List with the `data`, their `index` and the `keys`.
#' @noRd
panel_groups <- function(panel) {
  keys <- panel$keys
  list(
    cluster = unit_groups(panel, keys[["cluster"]], "cluster"),
    subcluster = if (keys[["subcluster"]] != keys[["id"]]) {
      unit_groups(panel, keys[["subcluster"]], "sub-cluster")
    }
  )
}

#' Each unit's label of a grouping; NA for a unit without one
#' @param groups List from `unit_groups()`.
#' @noRd
group_labels <- function(groups) {
  c(NA, groups$labels)[groups$values + 2L]
}

#' Which clusters have a selected row
#' @param panel A panel from `with_clusters()`.
#' @noRd
clusters_used <- function(panel) {
  clusters <- panel$spec$groups$cluster
  units <- if (is.null(panel$selected)) TRUE else
    row_cells(panel$index)$unit[panel$selected]
  tabulate(clusters$values[units] + 1L, length(clusters$labels)) > 0L
}

#' Check the user's weights, and put them in the order of the clusters
#' @param weights NULL or a numeric vector.
#' @param labels Character vector: the clusters.
#' @param used Logical vector, evaluated only if needed: those with selected rows.
#' @noRd
check_cluster_weights <- function(weights, labels, used) {
  if (is.null(weights)) {
    return(NULL)
  }
  rule <- paste(
    "numbers that are not negative, one for each cluster and best named by it:",
    listing(labels, "")
  )
  if (!is.numeric(weights) || !all(is.finite(weights) & weights >= 0)) {
    bad_argument("cluster_weights", rule, weights)
  }
  if (is.null(names(weights)) && length(weights) == length(labels)) {
    names(weights) <- labels
  }
  ordered <- as.double(weights)[match(labels, names(weights))]
  if (anyNA(ordered[used]) || anyDuplicated(names(weights))) {
    bad_argument("cluster_weights", rule, weights)
  }
  replace(ordered, is.na(ordered), 0)
}

#' The rows of a panel that belong to some clusters
#' @param cluster Integer vector: each unit's cluster, from 0.
#' @param wanted Logical vector, one entry for each cluster.
#' @noRd
cluster_rows <- function(index, cluster, wanted) {
  cluster[row_cells(index)$unit] %in% (which(wanted) - 1L)
}

#' Does some sub-cluster lie in several clusters?
#' @param groups List from `panel_groups()`.
#' @noRd
is_crossed <- function(groups) {
  known <- groups$subcluster$values >= 0L & groups$cluster$values >= 0L
  sub <- groups$subcluster$values[known]
  cluster <- groups$cluster$values[known]
  any(cluster != cluster[match(sub, sub)])
}
