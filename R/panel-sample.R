# The estimation sample in words: what was used, what was left out and why.

# Why a row is not used, by the C core's name for it
row_reasons <- c(
  unselected = "outside the subset", missing = "missing a value",
  no_lag = "lost to lags or gaps", short = "in units left out",
  other_run = "outside the run of periods used"
)

effect_names <- c(
  none = "none", individual = "unit", twoways = "unit and period", time = "period"
)

#' A fit's additive effects, in words
#' @noRd
describe_effects <- function(fit) {
  paste0(effect_names[[fit$effect]],
         if (isTRUE(fit$spec$options[["trend"]])) ", and a linear trend for each unit")
}

#' Stop because too few units are long enough
#' @param sample List from the C core.
#' @param needed Number of usable periods that a unit needs.
#' @param lost Number of periods that lags take.
#' @param advice String: what to lower, or "".
#' @noRd
too_few_periods <- function(panel, sample, needed, lost, advice = "") {
  usable <- sample$usable[sample$usable >= 0L]
  for (source in c(panel$frame, panel$regressors$source)) {
    if (isTRUE(source$empty)) {
      abort("sample", "`", source$label, "` is missing in every row.")
    }
  }
  if (length(usable) < 2L) {
    abort(
      "sample", "A panel needs at least 2 units, but `", panel$keys[["id"]],
      "` marks ", length(usable), " in the rows used."
    )
  }
  index <- panel$index
  rows <- max(diff(index$run_start[index$unit_run + 1L]))
  long_enough <- sum(usable >= needed)
  abort(
    "periods", "Too few periods: at least 2 units must have ",
    counted(needed, "usable period"), " (", big(needed + lost), " in a row, ",
    "as lags take ", lost, "), but ", if (long_enough) "only 1" else "none",
    " has. The most available is ", big(max(usable)), " usable, from ",
    big(rows), " in the data.",
    if (stagger_advice(index) == "") paste0(advice, factor_advice(panel)),
    gap_advice(index)
  )
}

#' Point to a factor with many levels that look like numbers, or ""
#' @noRd
factor_advice <- function(panel) {
  numbers <- Filter(function(levels) {
    length(levels) > 2L && !anyNA(suppressWarnings(as.double(levels)))
  }, lapply(panel$codings[names(panel$codings) %in% names(panel$data)], rownames))
  if (length(numbers) == 0L) {
    return("")
  }
  name <- names(numbers)[1L]
  paste0(
    " `", name, "` is a factor",
    if (inherits(panel$data, "pdata.frame") && name %in% panel$keys) {
      " (a pdata.frame makes its index one)"
    },
    ", so each of its ", big(length(numbers[[1L]])), " levels is a regressor. To use ",
    "it as a number, write as.numeric(as.character(", name, "))."
  )
}

#' Describe the sample, and warn of the units that were left out
#' @param sample List from the C core.
#' @param reasons Character vector, one entry for each unit of `sample`: NA, or
#'   why that unit could not be fitted.
#' @param quiet Character vector: the reasons of which the caller warns itself.
#' @return The fit's `sample`.
#' @noRd
record_sample <- function(panel, sample, reasons = NULL, quiet = NULL) {
  index <- panel$index
  failed <- if (is.null(reasons)) integer() else which(!is.na(reasons))
  short <- if (length(sample$unit) < length(sample$usable)) {
    which(replace(sample$usable, sample$unit, -1L) >= 0L)
  }
  left_out <- new_table(
    id = index$units[c(short, sample$unit[failed])],
    reason = c(
      rep(sample$short_reason %||% "too few usable periods", length(short)),
      reasons[failed]
    )
  )
  own <- match(.subset2(left_out, "reason"), quiet, 0L) == 0L
  if (any(own)) {
    warn("units", describe_left_out(left_out[own, ], "unit"))
  }
  rows <- sample$rows[names(row_reasons)]
  if (rows[["missing"]] > 0) {
    later <- max(rows[["missing"]] - count_missing(panel), 0)
    rows[c("missing", "no_lag")] <- rows[c("missing", "no_lag")] + c(-later, later)
  }
  rows[["short"]] <- rows[["short"]] + sum(sample$size[failed])
  reasons <- row_reasons
  reasons[["unselected"]] <- panel$unselected %||% reasons[["unselected"]]
  names(rows) <- reasons
  if (!is.null(panel$links)) {
    lost <- count_neighbour_gaps(panel, sum(sample$size))
    own <- row_reasons[c("missing", "no_lag")]
    first <- min(lost, rows[[own[1L]]])
    rows[own] <- rows[own] - c(first, lost - first)
    rows[["missing a neighbour's value"]] <- lost
  }
  rows <- c("missing id or time" = index$rows - sum(sample$rows), rows)
  if (length(failed) > 0L) {
    sample$unit <- sample$unit[-failed]
    sample$size <- sample$size[-failed]
  }
  list(
    unit = sample$unit, size = sample$size, period = sample$period,
    dropped_rows = rows[rows > 0], dropped_units = left_out
  )
}

#' How many selected rows lack a value of their own period
#'
#' The C core cannot see the lags inside a term such as `diff(x)`, and takes the rows
#' lost to them as missing. Such a term lacks a value only where a column that it reads
#' in the same period does.
#' @return A number; Inf if there is no such term.
#' @noRd
count_missing <- function(panel) {
  columns <- join_columns(panel$response, panel$regressors, panel$instruments)
  inner <- vapply(columns$source, function(source) {
    any(source$origin$lag != 0) && is.null(source$copied)
  }, NA) & !columns$difference
  if (!any(inner)) {
    return(Inf)
  }
  absent <- FALSE
  for (k in seq_along(inner)) {
    source <- columns$source[[k]]
    if (!inner[k] && columns$lag[k] == 0L) {
      absent <- absent | !is.finite(source$numbers)
    }
    current <- source$origin$variable[inner[k] & source$origin$lag + columns$lag[k] == 0]
    for (name in intersect(current, names(panel$data))) {
      value <- without_labels(data_column(panel$data, name))
      absent <- absent | rowSums(as.matrix(is.na(value) | is.infinite(value))) > 0
    }
  }
  sum(absent & !is.na(row_cells(panel$index)$unit) & (panel$selected %||% TRUE))
}

#' Say which units or clusters were left out, reason by reason
#' @param left_out Data frame with their labels and the `reason`.
#' @param what String: "unit" or "cluster".
#' @param where String: the field that lists them.
#' @noRd
describe_left_out <- function(left_out, what,
                              where = paste0("The fit's `sample$dropped_", what, "s`")) {
  groups <- split(left_out[[1L]], left_out$reason)
  parts <- paste0(vapply(groups, listing, "", quote = ""), " (", names(groups))
  paste0(
    counted(nrow(left_out), what), " left out: ",
    paste0(utils::head(parts, 5L), ")", collapse = "; "),
    ". ", where, " lists them."
  )
}

#' The labels of the periods in the core's sample
#' @noRd
sample_periods <- function(panel, raw) {
  panel$index$calendar$labels[raw$sample$period]
}

#' Leave rows out of a panel's selection
#' @param kept Logical vector, one entry for each row.
#' @param why String: what the others are, as in "missing a category".
#' @return The panel.
#' @noRd
select_only <- function(panel, kept, why) {
  before <- panel$unselected %||%
    if (!is.null(panel$selected)) row_reasons[["unselected"]]
  panel$unselected <- paste(unique(c(before, why)), collapse = " or ")
  panel$selected <- kept & (panel$selected %||% TRUE)
  panel
}

#' Leave whole units out of a panel's selection, with a warning
#' @param units Integer vector: their places in the index.
#' @param reason String.
#' @return The panel.
#' @noRd
without_units <- function(panel, units, reason) {
  warn("units", counted(length(units), "unit"), " left out: ",
       listing(panel$index$units[sort(units)], ""), " (", reason, ").")
  select_only(panel, !row_cells(panel$index)$unit %in% units, paste("in units", reason))
}

#' The same for those of some units that have a selected row
#' @param lacking Logical vector, one entry for each unit of the index.
#' @param reason String.
#' @noRd
without_selected_units <- function(panel, lacking, reason) {
  if (any(lacking) && !is.null(panel$selected)) {
    lacking <- lacking &
      tabulate(row_cells(panel$index)$unit[panel$selected], length(lacking)) > 0L
  }
  if (any(lacking)) without_units(panel, which(lacking), reason) else panel
}
