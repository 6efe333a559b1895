# From the id and time columns to the index that the C core reads.

#' Numbers without their class, labels or dimensions
#' @param values Numeric or logical vector of any class.
#' @noRd
plain_numbers <- function(values) {
  if (!is.object(values)) {
    return(as.double(values))
  }
  if (inherits(values, "integer64")) {
    return(.Call(C_integer64, values, FALSE))
  }
  if (inherits(values, "haven_labelled_spss")) {
    return(replace(as.double(unclass(values)), is.na(values), NA))
  }
  as.double(unclass(values))
}

#' Ids or times as text, exactly
#' @param values Atomic vector.
#' @noRd
value_labels <- function(values) {
  if (is.integer(values) && !is.object(values)) {
    return(as.character(values))
  }
  if (inherits(values, "integer64")) {
    return(.Call(C_integer64, values, TRUE))
  }
  if (is.factor(values) || inherits(values, c("Date", "POSIXct"))) {
    return(as.character(values))
  }
  values <- as.vector(unclass(values))
  if (!is.double(values)) {
    return(as.character(values))
  }
  if (all(values == round(values) & abs(values) < 2^31)) {
    return(as.character(as.integer(values)))
  }
  labels <- sprintf("%.15g", values)
  if (anyDuplicated(labels) || any(abs(values) >= 1e15)) {
    labels <- sprintf("%.17g", values)
  }
  labels
}

#' Number a column's distinct values
#'
#' Returns each row's `codes` (counted from `base`), which codes are `present` (TRUE
#' for all), and their `values`.
#' @param column Atomic vector.
#' @param name String: the column.
#' @noRd
encode_column <- function(column, name) {
  if (inherits(column, "POSIXlt")) {
    column <- as.POSIXct(column)
  }
  column <- without_period_class(column)
  types <- c("integer", "double", "character", "logical")
  if (!typeof(column) %in% types || NCOL(column) != 1L) {
    abort(
      "index", "The column `", name, "` must hold numbers, text, dates or a ",
      "factor, not ", shown(column), "."
    )
  }
  key <- .Call(C_encode, column)
  values <- key$values %||% .subset(column, key$first)
  if (inherits(column, kept_classes)) {
    kept <- intersect(names(attributes(column)), c("levels", "tzone"))
    attributes(values) <- attributes(column)[kept]
    oldClass(values) <- without(oldClass(column), c("pseries", "AsIs", "labelled"))
  } else {
    names(values) <- NULL
  }
  key$present <- if (is.character(values) || is.factor(values)) {
    text <- as.character(values)
    !is.na(text) & grepl("[^ ]", text, useBytes = TRUE)
  } else if (!is.null(key$full) || (is.integer(values) && !anyNA(values))) {
    TRUE
  } else {
    is.finite(if (is.object(values)) plain_numbers(values) else values)
  }
  key$values <- if (all(key$present)) values else take(values, key$present)
  key
}

#' tsibble's quarters, months and weeks as the dates that they hold
#' @param column Atomic vector.
#' @noRd
without_period_class <- function(column) {
  periods <- is.object(column) && inherits(column, "vctrs_vctr") &&
    inherits(column, c("yearquarter", "yearmonth", "yearweek"))
  if (periods) .Date(as.double(unclass(column))) else column
}

kept_classes <- c(
  "factor", "Date", "POSIXct", "yearmon", "yearqtr", "integer64"
)

#' Subset a vector, keeping its class even if its package is not loaded
#' @param values Atomic vector without names.
#' @param rows Integer or logical vector.
#' @noRd
take <- function(values, rows) {
  `attributes<-`(.subset(values, rows), attributes(values))
}

#' The units in order: their labels, and the unit (`rank`) of each value
#' @param values Vector of distinct ids, none missing.
#' @noRd
order_units <- function(values) {
  if (is.character(values)) {
    # One id may arrive in two encodings, and bytes sort alike in any locale.
    distinct <- unique(values)
    bytes <- enc2utf8(distinct)
    Encoding(bytes) <- "bytes"
    labels <- distinct[order(bytes, method = "radix")]
    return(list(labels = labels, rank = match(values, labels)))
  }
  number <- if (is.object(values)) plain_numbers(values) else values
  if (!is.unsorted(number, strictly = TRUE)) {
    return(list(labels = value_labels(values), rank = seq_along(number)))
  }
  exact <- if (inherits(values, "integer64")) value_labels(values) else number
  first <- which(!duplicated(exact))
  first <- first[order(number[first], exact[first], method = "radix")]
  list(
    labels = value_labels(take(values, first)),
    rank = match(exact, exact[first])
  )
}

#' A key as the C core reads it
#' @param key List from `encode_column()`.
#' @param rank Integer vector: the rank of each value that is present.
#' @param count Integer: the number of ranks.
#' @noRd
ranked_key <- function(key, rank, count) {
  if (length(rank) < length(key$present)) {
    rank <- replace(rep(NA_integer_, length(key$present)), key$present, rank)
  }
  list(codes = key$codes, base = key$base, rank = rank, count = count)
}

#' The ranks of some rows' values
#' @param key List from `ranked_key()`.
#' @param rows Integer vector.
#' @noRd
row_ranks <- function(key, rows) {
  key$rank[.subset(key$codes, rows) - key$base + 1L]
}

#' Index a data frame
#' @param id,time Strings: column names.
#' @param step NULL, a positive number or "consecutive".
#' @param calendar NULL, or a fit's calendar on which to place the times.
#' @noRd
new_index <- function(data, id, time, step = NULL, calendar = NULL) {
  unit <- encode_column(.subset2(data, id), id)
  period <- encode_column(.subset2(data, time), time)
  if (!any(unit$present) || !any(period$present)) {
    empty <- if (any(unit$present)) time else id
    abort("index", "The column `", empty, "` has no value in any row.")
  }
  units <- order_units(unit$values)
  periods <- if (is.null(calendar)) {
    new_calendar(period$values, time, step)
  } else {
    place_on_calendar(calendar, period$values)
  }
  calendar <- periods$calendar
  unit <- ranked_key(unit, units$rank, length(units$labels))
  period <- ranked_key(period, periods$rank, length(calendar$tick))
  index <- .Call(C_build_index, unit, period, calendar$tick)
  if (!is.null(index$duplicates)) {
    rows <- index$duplicate_rows
    at <- function(key) row_ranks(key, rows[1L])
    abort(
      "duplicate", "Each unit may have one row per period, but the data have ",
      counted(index$duplicates, "repeat"), ": for example ", id, " = ",
      units$labels[at(unit)], ", ", time, " = ", calendar$labels[at(period)],
      " in rows ", rows[1L], " and ", rows[2L], ". Remove or combine them."
    )
  }
  index$units <- units$labels
  index$calendar <- calendar
  index
}

#' A calendar for new data, with the ticks of a fit's calendar
#' @param values Vector of distinct times, none missing.
#' @noRd
place_on_calendar <- function(calendar, values) {
  tick <- locate_times(calendar, values)
  labels <- value_labels(values)
  if (anyNA(tick)) {
    abort(
      "time", "The value ", labels[is.na(tick)][1L], " of `", calendar$name,
      "` is not on the fit's calendar, which starts at ", calendar$labels[1L],
      " with a step of ", describe_step(calendar), "."
    )
  }
  ticks <- sort(unique(tick))
  list(
    calendar = list(tick = ticks, labels = labels[match(ticks, tick)]),
    rank = match(tick, ticks)
  )
}

#' The unit and period of each input row; NA where the row has none
#' @noRd
row_cells <- function(index) {
  lengths <- diff(index$run_start)
  run_unit <- rep.int(seq_along(index$units), diff(index$unit_run))
  cells <- list(
    unit = rep.int(run_unit, lengths),
    period = sequence(lengths, from = index$run_period + 1L)
  )
  if (is.null(index[["row"]])) {
    return(cells)
  }
  lapply(cells, function(by_position) {
    replace(rep(NA_integer_, index$rows), index[["row"]] + 1L, by_position)
  })
}

#' The input row at each position of an index, which is by unit and then period
#' @noRd
position_rows <- function(index) {
  if (is.null(index[["row"]])) seq_len(index$rows) else index[["row"]] + 1L
}

#' Where each unit has its one value of a column; missing values do not count
#' @param column Numeric or integer vector, or a list from `ranked_key()`.
#' @param selected NULL, or a logical vector: the rows to read.
#' @return A list with each unit's first such row in `rows`, NA if it has none or several
#'   values. `varies` is the first unit with several, or 0.
#' @noRd
unit_rows <- function(index, column, selected = NULL) {
  .Call(C_unit_rows, index, column, selected)
}
