#' Panel unit-root tests
#'
#' Tests the null hypothesis that a variable has a unit root in every unit, against the
#' alternative that some units are stationary. Units may be correlated, and the panel may
#' be unbalanced and have gaps.
#'
#' @section Methods:
#' Let \eqn{t_i} be the t ratio of \eqn{y_{i,t-1}} in a regression of the change of
#' \eqn{y} on that lag, the deterministic terms, and `lags` earlier changes.
#'
#' | `method` | Statistic | Source |
#' |---|---|---|
#' | `"cips"` | Mean truncated \eqn{t_i}, given the units' average | Pesaran (2007) |
#' | `"panic"` | Mean \eqn{t_i} of the parts that factors leave | Bai and Ng (2004) |
#' | `"ips"` | Mean \eqn{t_i} | Im, Pesaran and Shin (2003) |
#' | `"fisher"` | \eqn{-2} times the summed log p-values | Maddala and Wu (1999) |
#' | `"ht"` | The pooled first-order root | Harris and Tzavalis (1999) |
#'
#' `"cips"` keeps its size best, and `"panic"` has the most power when units share
#' factors. Both test the units' own parts; `"panic"` also tests each factor. `"ht"` needs
#' the fewest periods. The statistics are not standardised, as their p-values come from no
#' table.
#'
#' @section The p-values:
#' Tables assume independent units and a constant variance, and can reject most true nulls
#' otherwise. We use a bootstrap of our own instead. Each unit's dynamics are fitted under
#' the null, and run again on its residuals with random signs. One sign serves a period in
#' all units, which keeps their dependence, the gaps and any change in volatility. Across
#' a gap, the part of a unit's change that it shares with the others takes the signs of
#' the periods that it missed. With under 12 periods each cell gets its own sign, so units
#' must then be independent. A drift is kept if there is a `trend`, or if the median
#' unit's mean change exceeds two standard errors. [hetpanel-size] has the simulated
#' rejection rates, on which this rests.
#'
#' @section Conventions:
#' * Only the rows that `subset` selects are read, and lags follow the calendar. All units
#'   have the same `lags`; there is no choice by a criterion, and no allowance for breaks.
#' * The units' average starts at the first period's mean and adds each period's mean
#'   change, so entry and exit cause no jumps. `effect = "twoways"` subtracts it first.
#' * A unit is left out, with a warning, if its regression has under 3 degrees of freedom,
#'   fits exactly, or cannot estimate the coefficient that is tested.
#'
#' @inheritParams ivmg
#' @param formula One-sided formula that lists the variables, such as `~ log(y) + x`. Each
#'   is tested on its own rows.
#' @param method String: the test.
#' @param lags Whole number of lagged changes. By default the cube root of the median
#'   unit's number of periods, rounded down, less 1; or 0 with under 12 periods. `"ht"`
#'   uses them in the bootstrap only.
#' @param effect String: `"individual"` for an intercept in each unit, `"twoways"` to
#'   remove the units' average too, or `"none"`.
#' @param trend Logical: give each unit a linear trend.
#' @param factors For `"panic"`: their number, or `"er"` for the eigenvalue ratio's choice
#'   from 0 to 4; see [count_factors()].
#' @param reps Whole number of bootstrap draws; 0 for the statistics alone.
#' @param seed Whole number. By default one is drawn from R's random stream, so that
#'   [set.seed()] makes the result reproducible, at any number of threads.
#' @return A [hetpanel-test], with an entry for each variable. `"panic"` appends one for
#'   each factor, and adds the field `factors`.
#' @references
#' Bai, J. and Ng, S. (2004). A PANIC attack on unit roots and cointegration.
#' *Econometrica* 72, 1127-1177.
#'
#' Harris, R. D. F. and Tzavalis, E. (1999). Inference for unit roots in dynamic panels
#' where the time dimension is fixed. *Journal of Econometrics* 91, 201-226.
#'
#' Im, K. S., Pesaran, M. H. and Shin, Y. (2003). Testing for unit roots in heterogeneous
#' panels. *Journal of Econometrics* 115, 53-74.
#'
#' Maddala, G. S. and Wu, S. (1999). A comparative study of unit root tests with panel
#' data and a new simple test. *Oxford Bulletin of Economics and Statistics* 61, 631-652.
#'
#' Pesaran, M. H. (2007). A simple panel unit root test in the presence of cross-section
#' dependence. *Journal of Applied Econometrics* 22, 265-312.
#' @concept CIPS
#' @concept IPS
#' @concept PANIC
#' @examples
#' unit_root_test(~ log(output) + diff(log(output)), penn, country, year, trend = TRUE,
#'                reps = 199, seed = 1)
#' @export
unit_root_test <- function(formula, data, id, time,
                           method = c("cips", "panic", "ips", "fisher", "ht"),
                           lags = NULL, effect = c("individual", "twoways", "none"),
                           trend = FALSE, factors = "er", reps = 999, seed = NULL,
                           subset = NULL, step = NULL, ...) {
  check_dots(...)
  spec <- capture_spec("unit_root_test", formula, sides = 1L)
  settings <- series_settings(spec, c(factors = "panic"))
  panel <- tested_panel(spec, data)
  names <- panel$variables$name
  runs <- lapply(stats::setNames(seq_along(names), names), function(k) {
    run_series_test(panel, pick_columns(panel$variables, k), settings)
  })
  counts <- lengths(lapply(runs, `[[`, "statistic")) - 1L
  gather <- function(field) {
    values <- lapply(unname(runs), `[[`, field)
    c(vapply(values, `[`, 1, 1L), unlist(lapply(values, `[`, -1L)))
  }
  labels <- c(names, sprintf("%s: factor %d", rep(names, counts), sequence(counts)))
  p_value <- gather("p_value")
  method <- settings$method
  text <- list(
    method = unit_root_titles[[method]], data.name = toString(names),
    null = "every unit has a unit root", alternative = "some units are stationary",
    verdicts = cbind(rep("a unit root is not rejected", length(labels)),
                     rep(c("stationary in some units", "stationary"),
                         c(length(names), sum(counts))))
  )
  rejected <- any(is_rejection(p_value[seq_along(names)]))
  cautions <- if (rejected && method %in% c("cips", "panic")) {
    paste(own_parts_caution, if (method == "cips") {
      "`method = \"panic\"` tests the factors too."
    } else {
      "The entries of any factors test that."
    })
  }
  new_series_test(runs, settings, stats::setNames(gather("statistic"), labels), p_value,
                  text, cautions, factors = if (method == "panic") counts)
}

unit_root_titles <- c(
  cips = "Pesaran's CIPS unit-root test", panic = "Bai and Ng's PANIC unit-root test",
  ips = "Im-Pesaran-Shin unit-root test", fisher = "Fisher-type unit-root test",
  ht = "Harris-Tzavalis unit-root test"
)
