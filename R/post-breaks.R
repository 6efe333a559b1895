#' Test for a break in the slopes
#'
#' Tests whether the mean slopes changed at a date that you give, or at an unknown one.
#'
#' @details
#' The test is our own. Fitting the two periods apart and comparing them fails in a
#' dynamic panel, as periods of different lengths have different biases. So each unit is
#' fitted once, and its scores are added up to each date, less their bias. Without a break
#' those sums average to zero over the units, which Hotelling's test checks. The units'
#' slopes may differ, and each unit is fitted on its own even if the fit pools them.
#'
#' At an unknown date the statistic is the largest over all dates. Its p-value comes from
#' giving each unit's whole path a random sign.
#'
#' The test looks for one break, in the slopes alone. The `date` is the one that fits
#' best, which need not be where the statistic peaks. It gives no interval for the date,
#' and it understates the change by about a sixth. It needs units that are independent
#' once the fit's common series are removed: if common shocks are ignored it rejects
#' almost always, and says so. [hetpanel-size] has its simulated size and power.
#'
#' @param fit A long-panel fit in levels, without neighbours.
#' @param data The fit's data.
#' @param at `NULL`, or the last period before the break.
#' @param terms `NULL` for all slopes, or the names of those that may have changed.
#' @param trim Number: at an unknown date, the least share of the rows on each side.
#' @inheritParams serial_test
#' @return An `htest` that also prints its `null` and `verdict`. Its `statistic` is
#'   Hotelling's Wald statistic. It adds the `date`, the `change` in each slope after it,
#'   and at an unknown date the `path` of the statistic, which [plot()] draws with its
#'   `critical` value at 5%.
#' @concept structural break
#' @concept Chow test
#' @examples
#' fit <- ccemg(consumption ~ income, penn_growth, country, year)
#' break_test(fit, penn_growth, at = 2007)
#' plot(break_test(fit, penn_growth, seed = 1))
#' @export
break_test <- function(fit, data, at = NULL, terms = NULL, trim = 0.15, reps = 999,
                       seed = NULL) {
  fit <- without_stage(check_fit(fit))
  run <- rerun_long(fit, data, parent.frame(), "break_test()")
  names <- run$panel$regressors$name
  terms <- unique(check_terms(terms %||% names, names))
  periods <- sample_periods(run$panel, run$raw)
  raw <- run_analysis(run$request, "break", list(
    series = run$series, terms = match(terms, names) - 1L,
    response_lag = if (is.null(run$request$plan$lags)) plain_lags(run$panel,
                                                                  "break_test()") else
      lags_among_instruments(run$panel, run$request$plan),
    pooled = all(names %in% ask_family(fit, "pooled")),
    at = break_period(fit, at, periods),
    ends = check_number(trim, 0, 0.5), seed = if (is.null(at)) check_seed(seed) else 0L,
    reps = if (is.null(at)) check_count(reps, 19, 1e6) else 0L
  ))
  k <- length(terms)
  if (raw$date == 0L) {
    abort("sample", "The test needs more than ", k + 1L, " units, or clusters, that ",
          "have a ",
          "regression of their own and rows on both sides of the date.")
  }
  wald <- if (is.null(at)) max(raw$wald, na.rm = TRUE) else raw$wald[raw$date]
  df <- c(df1 = k, df2 = raw$blocks - k)
  time <- data_column(data, fit$keys[["time"]])[
    match(run$raw$sample$period, row_cells(run$panel$index)$period)
  ]
  test <- new_test(
    paste("Test for a break in the slopes",
          if (is.null(at)) "at an unknown date" else paste("after", periods[raw$date])),
    stats::setNames(wald, if (is.null(at)) "largest Wald" else "Wald"),
    if (is.null(at)) (1 + sum(raw$largest >= wald)) / (1 + reps) else
      stats::pf(wald * df[2L] / ((raw$blocks - 1) * k), k, df[2L], lower.tail = FALSE),
    code_text(fit$formula), parameter = if (!is.null(at)) df, date = time[raw$date],
    change = stats::setNames(raw$change, terms)
  )
  test$estimate <- stats::setNames(raw$change, paste("change in", terms))
  if (is.null(at)) {
    test$path <- stats::na.omit(new_table(time = time, statistic = raw$wald))
    test$critical <- unname(stats::quantile(raw$largest, 0.95, type = 1L))
  }
  with_verdict(test, c(
    paste("the mean slopes of", listing(terms, ""), "never change"), "no sign of a break",
    paste0("the slopes changed", if (is.null(at)) ", most likely", " after ",
           periods[raw$date])
  ), break_caution(fit), class = "hetpanel_break")
}

#' The lags of the response that are their own instruments, as for `plain_lags()`
#' @param plan List from `plan_instruments()`.
#' @noRd
lags_among_instruments <- function(panel, plan) {
  own <- column_keys(panel$regressors) %in% column_keys(plan$columns) &
    panel$regressors$key == panel$response$key
  as.integer(own * (panel$regressors$lag - panel$response$lag))
}

#' The place, from 0, of a break's date among some periods; -1 if it is unknown
#' @param at The user's argument.
#' @param periods Character vector.
#' @noRd
break_period <- function(fit, at, periods) {
  if (is.null(at)) {
    return(-1L)
  }
  calendar <- fit$index$calendar
  tick <- if (length(at) == 1L && is.atomic(at)) attempt(locate_times(calendar, at))$value
  place <- match(tick, calendar$tick[match(periods, calendar$labels)])
  if (!isTRUE(place < length(periods))) {
    bad_argument("at",
                 paste("a period from", periods[1L], "to", periods[length(periods) - 1L]),
                 at)
  }
  place - 1L
}

#' A caution if a fit leaves common shocks in its errors, or NULL
#' @noRd
break_caution <- function(fit) {
  if (!is.null(dependence_caution(fit, ""))) {
    paste("The residuals are correlated across units, and this test then rejects far too",
          "often. Test a fit from ccemg() or ivmg().")
  }
}
