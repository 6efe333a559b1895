# The calendar: each period's tick, where lag k is k ticks back.

#' Build the calendar of a time column
#'
#' Returns the calendar, and the period (`rank`) of each value.
#' @param values Vector of distinct times, none missing.
#' @param name String: the column.
#' @param step NULL, a positive number or "consecutive".
#' @noRd
new_calendar <- function(values, name, step) {
  consecutive <- identical(step, "consecutive")
  if (!consecutive && !is.null(step) && !(is_number(step) && step > 0)) {
    bad_argument("step", "NULL, a positive number or \"consecutive\"", step)
  }
  times <- read_times(values, name)
  reading <- if (consecutive) {
    list(unit = times$type, type = times$type, levels = times$levels)
  } else {
    choose_reading(times, name)
  }
  reading$label <- times$label
  position <- time_positions(times$value, reading)
  if (anyNA(position) || !consecutive && max(position) - min(position) > 2^52) {
    uneven_times(name)
  }
  periods <- position
  if (is.unsorted(periods, strictly = TRUE)) {
    periods <- sort(unique(periods))
  }
  calendar <- list(name = name, reading = reading, position = periods)
  if (consecutive) {
    calendar$tick <- seq_along(periods) - 1L
  } else {
    calendar$step <- calendar_step(periods, reading, step, name)
    tick <- round((periods - periods[1L]) / calendar$step)
    if (tick[length(tick)] > 1e9) {
      uneven_times(name)
    }
    calendar$tick <- as.integer(tick)
  }
  first <- match(periods, position)
  calendar$labels <- time_labels(take(values, first), times, first)
  if (is_interpreted(reading)) {
    inform(
      "time", "The time column `", name, "` is read as ",
      describe_reading(calendar), "."
    )
  }
  list(calendar = calendar, rank = match(position, periods))
}

#' Refuse times that share no step
#' @param name String: the column.
#' @noRd
uneven_times <- function(name) {
  abort(
    "time", "The values of the time column `", name, "` share no usable step. ",
    "If each one follows the one before, use `step = \"consecutive\"`."
  )
}

#' The step in positions: inferred, or the user's once it is checked
#' @param periods Numeric vector of increasing positions.
#' @param reading List from `choose_reading()`.
#' @param step NULL or a positive number.
#' @param name String: the column.
#' @noRd
calendar_step <- function(periods, reading, step, name) {
  widest <- common_divisor(periods)
  if (is.null(step)) {
    return(widest)
  }
  parts <- widest / (step * reading$scale)
  if (length(periods) > 1L && abs(parts - round(parts)) > 1e-3 * parts) {
    abort(
      "time", "`step` must divide every difference in `", name, "`, but it is ",
      step, " and their greatest common divisor is ", widest / reading$scale,
      ". Leave `step` out to use that."
    )
  }
  widest / max(1, round(parts))
}

#' The periods as text
#' @param values Vector of times.
#' @param times List from `read_times()`.
#' @param rows Integer vector: where `values` are in `times`.
#' @noRd
time_labels <- function(values, times, rows) {
  if (inherits(values, c("yearmon", "yearqtr"))) {
    month <- times$value[rows]
    form <- if (times$months == 3) "%.0fQ%.0f" else "%.0f-%02.0f"
    return(sprintf(form, month %/% 12, month %% 12 / times$months + 1))
  }
  value_labels(values)
}

#' Did reading the times take a judgement that the user should hear of?
#' @param reading List from `choose_reading()`.
#' @noRd
is_interpreted <- function(reading) {
  !is.null(reading$code) || !is.null(reading$label) || reading$unit == "level"
}

#' Say how coded or labelled times are read
#' @noRd
describe_reading <- function(calendar) {
  reading <- calendar$reading
  if (reading$unit == "level") {
    return(paste("its levels in order:", listing(reading$levels, "", 4L)))
  }
  if (!is.null(reading$label)) {
    return(paste("the", reading$label, "in labels such as", calendar$labels[1L]))
  }
  if (is.null(reading$digits)) {
    return(paste("dates coded as", reading$code))
  }
  period <- c("1" = "month", "3" = "quarter", "6" = "half-year")
  paste0(
    "codes of year and ", period[[as.character(reading$scale)]], ", such as ",
    calendar$labels[1L]
  )
}

#' Say what the time step is
#' @noRd
describe_step <- function(calendar) {
  step <- calendar[["step"]]
  reading <- calendar$reading
  if (is.null(step)) {
    return("consecutive values")
  }
  sizes <- switch(reading$unit,
    month = c(year = 12, quarter = 3, month = 1),
    day = c(week = 7, day = 1),
    second = c(hour = 3600, minute = 60, second = 1) * reading$scale,
    level = c(level = 1)
  )
  sizes <- sizes[step %% sizes == 0]
  text <- if (length(sizes) > 0L) {
    counted(step / sizes[[1L]], names(sizes)[1L])
  } else {
    format(step / reading$scale, digits = 4L, scientific = FALSE)
  }
  if (is_interpreted(reading)) {
    text <- paste0(text, " (read as ", describe_reading(calendar), ")")
  }
  text
}

#' Advice for units that each keep a coarser calendar of their own, or ""
#'
#' Fiscal years that end in different months make the common step a month or a quarter,
#' at which hardly any row has a lag.
#' @noRd
stagger_advice <- function(index) {
  runs <- length(index$run_period)
  followers <- index$run_start[runs + 1L] - length(index$units)
  if (followers < 2L || runs - length(index$units) < 0.9 * followers) {
    return("")
  }
  gaps <- diff(index$tick[index$run_period + 1L])[-index$unit_run[-1L]]
  usual <- gaps[which.max(tabulate(match(gaps, gaps)))]
  if (mean(gaps == usual) < 0.5 || mean(index$tick %% usual == 0L) > 0.75) {
    return("")
  }
  calendar <- own <- index$calendar
  own$step <- if (!is.null(calendar[["step"]])) usual * calendar$step
  paste0(
    " The units are observed at different times of `", calendar$name, "`, such as ",
    listing(calendar$labels[1:2], ""), ". So the step is ", describe_step(calendar),
    ", and hardly any row has a lag, as each unit's own rows are ",
    if (is.null(own$step)) "further" else describe_step(own), " apart. Give a time ",
    "column that all units share, such as the fiscal year or the wave."
  )
}

#' Advice for a calendar that leaves most rows without a lag, or "" for any other
#' @noRd
gap_advice <- function(index) {
  staggered <- stagger_advice(index)
  if (staggered != "") {
    return(staggered)
  }
  calendar <- index$calendar
  tick <- calendar$tick
  holes <- which(tick[-1L] - tick[-length(tick)] > 1L)
  if (length(holes) < 2L || length(holes) < 0.15 * (length(tick) - 1L)) {
    return("")
  }
  gaps <- diff(tick)
  commonest <- function(x) x[which.max(tabulate(match(x, x)))]
  phase <- tick %% commonest(gaps)
  stray <- phase != commonest(phase)
  if (any(stray) && mean(stray) <= 0.2 && mean(gaps == commonest(gaps)) > 0.5) {
    return(paste0(
      " In `", calendar$name, "`, ", listing(calendar$labels[stray], ""),
      if (sum(stray) > 1L) " lie" else " lies", " between the other periods, which ",
      "makes the step ", describe_step(calendar), " and leaves them without a lag. ",
      "Correct or remove those rows."
    ))
  }
  paste0(
    " With a step of ", describe_step(calendar), ", ", big(length(holes)),
    " of the ", big(length(tick)), " periods in `", calendar$name, "` follow ",
    "a gap (the first is ", calendar$labels[holes[1L] + 1L], ") and have no ",
    "lag. If each period follows the one before, as working days do, use ",
    "`step = \"consecutive\"`."
  )
}

#' The ticks of other times on an existing calendar; NA for one off its grid
#' @param values Vector of distinct times, none missing.
#' @noRd
locate_times <- function(calendar, values) {
  tick <- calendar$tick[match(value_labels(values), calendar$labels)]
  reading <- calendar$reading
  if (!anyNA(tick)) {
    return(tick)
  }
  times <- if (reading$type == "level") {
    list(type = "level", value = match(as.character(values), reading$levels))
  } else {
    read_times(values, calendar$name, identical(reading$label, "number"))
  }
  if (times$type != reading$type) {
    return(tick)
  }
  position <- time_positions(times$value, reading)
  known <- calendar$position
  if (is.null(calendar[["step"]])) {
    before <- sort(position[which(position < known[1L])])
    after <- sort(position[which(position > known[length(known)])])
    return(match(position, c(before, known, after)) - length(before) - 1L)
  }
  tick <- (position - known[1L]) / calendar$step
  tick[which(abs(tick - round(tick)) > 1e-6 | abs(tick) > 1e9)] <- NA
  as.integer(round(tick))
}

#' A calendar with only some of its periods
#' @param tick Integer vector: those periods.
#' @noRd
part_of_calendar <- function(calendar, tick) {
  fields <- c("tick", "labels", "position")
  calendar[fields] <- lapply(calendar[fields], `[`, match(tick, calendar$tick))
  calendar
}
