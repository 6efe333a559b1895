# Sampling weights. A panel's `weights` has their `label`, and their values `by_unit` of
# the index or else `by_row`. The C core rescales them to each sample.

#' Add a panel's `weights`, and leave out whatever has none
#' @param by_row Logical: they may vary within units.
#' @noRd
with_weights <- function(panel, by_row) {
  if (is.null(panel$spec$lists[["weights"]])) {
    return(panel)
  }
  refuse_model_errors(panel, "weights")
  label <- weights_label(panel$spec)
  values <- weight_values(panel)
  found <- unit_rows(panel$index, values, panel$selected)
  if (by_row && (found$varies > 0L || anyNA(values))) {
    kept <- check_weights(replace(values, !(panel$selected %||% TRUE), NA), label)
    if (!all(kept | !(panel$selected %||% TRUE))) {
      panel <- select_only(panel, kept, "without a positive weight")
    }
    found <- unit_rows(panel$index, values, panel$selected)
    if (found$varies > 0L) {
      panel$weights <- list(label = label, by_row = replace(values, !kept, 0))
      return(panel)
    }
  }
  if (found$varies > 0L) {
    own <- values[which(row_cells(panel$index)$unit == found$varies)]
    check_weights(own, label)
    abort(
      "weights", "A unit must have one weight, but ", panel$index$units[found$varies],
      " has `", label, "` = ", listing(format(unique(own[!is.na(own)])), ""), ". The ",
      "estimator treats a unit's periods as one draw, so give it one, such as its ",
      "longitudinal weight. Only panel_ls() weights rows."
    )
  }
  by_unit <- values[found$rows]
  kept <- check_weights(by_unit, label)
  panel$weights <- list(label = label, by_unit = replace(by_unit, !kept, 0))
  without_selected_units(panel, !kept, "with a zero or missing weight")
}

#' The expression of a specification's weights, as the user wrote it
#' @noRd
weights_label <- function(spec) {
  code <- spec$options$weights[[2L]]
  code_text(if (is_call_to(code, "I")) code[[2L]] else code)
}

#' Each row's weight, as a plain vector
#' @noRd
weight_values <- function(panel) {
  bases <- term_bases(panel$spec$lists[["weights"]][[1L]]$terms)
  entry <- if (length(bases) == 1L) panel$frame[[variable_key(bases[[1L]])]]
  values <- entry$numbers %||% without_labels(entry$value)
  if (!is.numeric(values) && !is.logical(values) || !is.null(dim(values))) {
    abort("weights", "`weights` must be one column of numbers, but `",
          weights_label(panel$spec), "` is ", shown(values), ".")
  }
  if (is.double(values)) values else as.double(values)
}

#' Stop unless some values can be weights
#' @param values Numeric vector.
#' @param label String.
#' @return A logical vector: which are positive.
#' @noRd
check_weights <- function(values, label) {
  refuse <- function(...) abort("weights", "The weights `", label, "` ", ...)
  positive <- !is.na(values) & values > 0
  limits <- range(values, 0, na.rm = TRUE)
  if (limits[1L] < 0 || limits[2L] == Inf) {
    refuse("must be finite and not negative, but reach ",
           limits[if (limits[1L] < 0) 1L else 2L], ".")
  }
  if (limits[2L] == 0) {
    refuse("are zero or missing in every row used.")
  }
  if (min(values[positive]) < 1e-12 * limits[2L]) {
    refuse("differ by a factor of over 1e12, so rounding would wipe out the smallest. ",
           "Set those to zero.")
  }
  positive
}

#' Refuse a covariance that holds only for a simple sample of independent units
#' @param name String: the argument that rules it out.
#' @noRd
refuse_model_errors <- function(panel, name) {
  vcov <- panel$options[["vcov"]]
  if (any(vcov == c("model", "published"))) {
    abort("argument", "`vcov = \"", vcov, "\"` takes the units as independent and ",
          "equally ",
          "weighted, so it cannot have `", name, "`. Use `vcov = \"robust\"`.")
  }
}

#' What a fit keeps of its weights, or NULL; cautions if a few units hold them
#' @param sample List from `record_sample()`.
#' @return The panel's `weights`, with the `effective` number of units (Kish 1965) and the
#'   `total` of the column, by which a change is noticed.
#' @noRd
record_weights <- function(panel, sample) {
  found <- panel$weights
  if (is.null(found)) {
    return(NULL)
  }
  own <- unit_weights(found, panel$index)[sample$unit]
  shares <- own / sum(own)
  found$effective <- 1 / sum(shares^2)
  found$total <- sum(weight_values(panel), na.rm = TRUE)
  if (max(shares) > 0.5 && length(own) > 2L ||
        found$effective < min(20, length(own) / 2)) {
    note(
      "Unit ", panel$index$units[sample$unit[which.max(own)]], " has ",
      round(100 * max(shares)), "% of the weight, and the ", counted(length(own), "unit"),
      " are worth only ", signif(found$effective, 2L), ", so the standard errors are ",
      "unreliable. Compare with weights that are capped, or with none."
    )
  }
  found
}

#' The weight of each unit of an index; with weights by row, their mean
#' @param weights A panel's `weights`.
#' @noRd
unit_weights <- function(weights, index) {
  if (is.null(weights$by_row)) {
    return(weights$by_unit)
  }
  sorted <- weights$by_row[position_rows(index)]
  unit <- rep.int(seq_along(index$units), diff(index$run_start[index$unit_run + 1L]))
  c(rowsum(sorted, unit)) / pmax(tabulate(unit[sorted > 0], length(index$units)), 1L)
}

#' The weights and clusters of a fit's units, as the C core reads them
#' @param units Integer vector: their places in the index.
#' @return A list with their `weight`, of mean 1, and their `cluster`. Either may be NULL.
#' @noRd
unit_survey <- function(fit, units = fit$sample$unit) {
  weight <- fit[["weighting"]]$by_unit[units]
  cluster <- fit[["clustering"]]$by_unit[units]
  list(weight = if (!is.null(weight)) weight / mean(weight),
       cluster = if (!is.null(cluster)) match(cluster, unique(cluster)))
}

#' The weighted mean of each column of a matrix with a row for each unit of a fit
#' @param x Matrix.
#' @noRd
mean_over_units <- function(fit, x) {
  colMeans(x * (unit_survey(fit)$weight %||% 1))
}

#' The line on a fit's weights, or NULL
#' @noRd
describe_weights <- function(fit) {
  found <- fit[["weighting"]]
  if (!is.null(found)) {
    paste0(found$label, if (!is.null(found$by_row)) ", by row", "; effectively ",
           counted(round(found$effective), "unit"))
  }
}

#' Has a panel neither weights nor clusters?
#' @noRd
is_simple <- function(panel) {
  is.null(panel$weights) && is.null(panel$clusters)
}

needs_simple_sample <- "It takes the units as independent and equally weighted."

#' The weight of each input row of a fit, or NULL
#' @noRd
row_weights <- function(fit) {
  found <- fit[["weighting"]]
  if (!is.null(found)) found$by_row %||% found$by_unit[row_cells(fit$index)$unit]
}
