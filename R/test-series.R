# What the unit-root, cointegration and Granger tests share: their variables, the call of
# the C core, and the wording of whatever stops it.

#' A test's panel, with its `variables`: any response, then the formula's terms
#' @noRd
tested_panel <- function(spec, data) {
  if (attr(spec$terms, "intercept") == 0L) {
    abort("formula", "The formula only lists variables. Leave `- 1` or `+ 0` out.")
  }
  panel <- open_panel(spec, data)
  if (length(spec$responses) > 0L) {
    panel <- with_responses(panel)
  }
  categories <- names(code_categories(panel, spec$terms))
  if (length(categories) > 0L) {
    abort("formula", "The variables must be numbers, but ", listing(categories),
          " is a category. For a dummy, use as.numeric().")
  }
  terms <- recognise_lags(panel, term_columns(panel, spec$terms, list()))
  if (length(terms$name) == 0L) {
    abort("formula", "The formula has no variable after the `~`.")
  }
  built <- terms$name[terms$feedback %in% TRUE]
  if (length(built) > 0L) {
    abort("formula", listing(built), " is built from the response. List other variables ",
          "only: the test adds the lags itself.")
  }
  panel$variables <- join_columns(panel$response, terms)
  panel
}

#' A test's options, checked, for the C core
#' @param owners Named character vector: the one method that uses each of some options.
#' @param fewest_lags Integer.
#' @noRd
series_settings <- function(spec, owners = NULL, fewest_lags = 0L) {
  options <- spec$options
  unused <- intersect(spec$given, names(owners)[owners != options$method])
  if (length(unused) > 0L) {
    abort("argument", "`", unused[1L], "` applies only to `method = \"",
          owners[[unused[1L]]], "\"`.")
  }
  count <- function(name, lowest = 0L) {
    if (is.null(options[[name]]) && lowest == 0L) -1L else
      check_count(options[[name]], lowest, name = name)
  }
  effect <- options[["effect"]] %||% "individual"
  settings <- list(
    method = options$method, effect = effect,
    trend = check_trend(options[["trend"]] %||% FALSE, effect),
    lags = count("lags", fewest_lags), leads = max(count("leads"), 0L),
    window = count("window"),
    factors = check_factor_count(options[["factors"]] %||% "er", "er", highest = 100),
    reps = check_count(options$reps, 0, 1e7, "reps")
  )
  settings$seed <- check_seed(options$seed %||% if (settings$reps == 0L) 0L)
  settings
}

# Why a unit is left out, by the C core's name for it
series_reasons <- c(
  short = "too few usable periods", dependent = "a variable is constant or collinear",
  exact = "its regression fits exactly"
)

#' Run one test; stops if it has no statistic
#' @param settings List from `series_settings()`.
#' @return The core's list, with the units `left_out` and the `cautions` that any test
#'   may have.
#' @noRd
run_series_test <- function(panel, columns, settings) {
  core <- core_panel(panel, columns)
  if (settings$method %in% c("cips", "panic")) {
    refuse_common(core, columns$name)
  }
  raw <- .Call(C_series_test, core, settings)
  sample <- raw$sample
  fault <- rep("short", length(sample$usable))
  fault[sample$unit] <- if (is.null(raw$fault)) "short" else as.character(raw$fault)
  left <- which(sample$usable >= 0L & fault != "used")
  if (is.null(raw$statistic)) {
    no_statistic(panel, columns, settings, raw, fault[left])
  }
  raw$left_out <- new_table(id = panel$index$units[left],
                            reason = unname(series_reasons[fault[left]]))
  drifting <- columns$name[raw$drifts == 1L & !settings$trend]
  raw$cautions <- c(
    if (settings$reps > 0L && settings$reps < 19L) {
      "With fewer than 19 draws no p-value can reach 5%. Raise `reps`."
    },
    if (length(sample$period) < 12L && settings$reps > 0L) {
      paste0("With under 12 periods the p-values assume independent units",
             if (raw$lags == 0L) " and serially uncorrelated shocks", ".")
    },
    if (length(drifting) > 0L) {
      paste0(listing(drifting), if (length(drifting) > 1L) " drift" else " drifts",
             if (settings$method ==
                   "westerlund") ", which makes this test reject too often. Use " else
               ". To allow for stationarity about a trend, use ", "`trend = TRUE`.")
    }
  )
  raw
}

#' Stop if a variable is one series, which leaves nothing beside its common factor
#' @param core List from `core_panel()`.
#' @param names Character vector: its columns.
#' @noRd
refuse_common <- function(core, names) {
  common <- .Call(C_find_common, core)$common == 1L
  if (any(common)) {
    abort("collinear", listing(names[common]), " is the same in all units, but for its ",
          "level and scale. It is one time series, and needs a method for those.")
  }
}

#' Stop with the reason why a test has no statistic
#' @param raw List from the core.
#' @param faults Character vector: those of the units left out.
#' @noRd
no_statistic <- function(panel, columns, settings, raw, faults) {
  names <- listing(columns$name)
  if (length(raw$sample$unit) < 2L) {
    abort("sample", "The test needs at least 2 units with values of ", names,
          ", but has ",
          length(raw$sample$unit), ".")
  }
  if (any(raw$redundant == 1L)) {
    abort(
      "collinear", listing(columns$name[raw$redundant == 1L]),
      " is constant within units",
      if (settings$trend) " but for a trend",
      if (settings$effect == "twoways") ", or the same in all of them",
      if (length(columns$name) > 1L) ", or collinear with the other variables",
      ", so it cannot be tested."
    )
  }
  if (identical(raw$used, -1L)) {
    abort("collinear", "The pooled slopes are not identified, as the regressors are ",
          "collinear, or the same in all units. Use another `method`.")
  }
  if (isTRUE(raw$used >= 2L)) {
    abort("sample", "With ", counted(raw$used, "unit"),
          " the covariance of the slopes is ",
          "singular. Lower `lags`, or use `method = \"dh\"`.")
  }
  usual <- names(which.max(table(faults)))
  if (usual != "short") {
    abort("collinear", "Fewer than 2 units can be tested for ", names,
          ". In most of the ",
          "others ", series_reasons[[usual]], ".")
  }
  abort(
    "periods", "Too few periods to test ", names, ": fewer than 2 units are long enough ",
    "for `lags = ", raw$lags, "`. The longest has ",
    counted(max(raw$sample$size), "period"), ".",
    if (raw$lags > as.integer(settings$method %in% c("hpj", "dh"))) " Lower `lags`.",
    if (settings$method == "cips") " `method = \"ht\"` needs the fewest periods.",
    gap_advice(panel$index)
  )
}

#' Assemble the result of a test, and warn of the units that it left out
#' @param runs List of results of `run_series_test()`; named if there is one for each
#'   variable.
#' @param statistic,p_value Numeric vectors; the first has names.
#' @param text List with the `method`, `data.name`, `null` and `alternative`, and the
#'   `verdicts` on passing and on rejecting.
#' @param cautions Character vector: the test's own.
#' @param ... Further fields; those that are NULL are left out.
#' @noRd
new_series_test <- function(runs, settings, statistic, p_value, text, cautions, ...) {
  left_out <- lapply(runs, `[[`, "left_out")
  lost <- character()
  for (k in which(vapply(left_out, nrow, 1L) > 0L)) {
    lost <- c(lost, paste0(
      if (!is.null(names(runs))) paste0("For `", names(runs)[k], "`, "),
      describe_left_out(left_out[[k]], "unit", "The result's `left_out`")
    ))
    warn("units", lost[length(lost)])
  }
  column <- function(name) unlist(lapply(left_out, `[[`, name), use.names = FALSE)
  table <- list(variable = rep(names(runs),
                               vapply(left_out, nrow, 1L)[seq_along(names(runs))]),
                id = column("id"), reason = column("reason"))
  p_value[is.na(statistic)] <- NA
  extra <- list(...)
  structure(class = "hetpanel_test", c(
    list(statistic = statistic, p.value = `names<-`(p_value, names(statistic))), text,
    list(
      lags = vapply(runs, `[[`, 1L, "lags"), units = vapply(runs, `[[`, 1L, "used"),
      reps = settings$reps, effect = settings$effect, trend = settings$trend,
      left_out = as_table(table[!vapply(table, is.null, NA)], length(table$id)),
      cautions = unique(c(lost, unlist(lapply(runs, `[[`, "cautions")), cautions))
    ),
    extra[lengths(extra) > 0L]
  ))
}

#' Does a p-value reject at 5%? With 19 draws the smallest one is 0.05
#' @param p_value Numeric vector.
#' @noRd
is_rejection <- function(p_value) {
  !is.na(p_value) & p_value <= 0.05
}

own_parts_caution <- paste(
  "A rejection concerns the units' own parts; a common stochastic trend may remain."
)
