#' Refit on moving windows
#'
#' Fits the same model to each run of `window` consecutive periods, to follow
#' the estimates over time.
#'
#' A window's fit sees only that window's rows, so its first period supplies the
#' first lag. For a balanced fit from [qml()] or [pvar_qml()], each window keeps the units
#' that it has in every period. A window that cannot be fitted is recorded, with the
#' reason, and does not stop the others; if none can be, that is an error.
#' Windows can run in parallel; see
#' [hetpanel-parallel].
#'
#' Terms such as `scale(x)` or `I(x > median(x))` keep what they took from the fit's
#' sample. A window that lacks the base level of a category would compare with another
#' one, so those coefficients are `NA`.
#'
#' If the fit has a `subset`, the windows run from its first period to its last, and
#' `data` must be the fit's own.
#'
#' @param fit A fit.
#' @param data Data frame: the fit's data, or another panel with its columns.
#' @param window Whole number of periods.
#' @param by Whole number of periods between the starts of windows.
#' @param what String: `"coefficients"`, or `"adjustment"` for the speed,
#'   half-life and target of [adjustment()].
#' @param level Number: the confidence level.
#' @return A data frame of class `hetpanel_rolling`, with one row for each window
#'   and term: `start`, `end`, `term`, `estimate`, `std.error`, `conf.low`,
#'   `conf.high`, `units`, `nobs`, and the text of any `error` or `warning`. Its
#'   attribute `"fits"` lists the fits, with `NULL` for one that failed.
#' @examples
#' recent <- subset(penn, year >= 2005)
#' fit <- tml(investment ~ 1, recent, country, year, effect = "twoways")
#' rolling(fit, recent, window = 8)
#' @export
rolling <- function(fit, data, window = 8, by = 1,
                    what = c("coefficients", "adjustment"), level = 0.95) {
  what <- check_choice(what)
  summarise <- function(fit) {
    if (what == "adjustment") {
      return(suppressWarnings(adjustment(fit, level), "hetpanel_warning"))
    }
    estimate_table(fit$coefficients, fit$vcov, term_df(fit), level)
  }
  fit <- check_fit(fit)
  whole <- summarise(fit)
  terms <- whole$term
  panel <- reopen_panel(fit, check_data(data), parent.frame(), "data", TRUE, TRUE)
  plan <- ask_family(fit, "window", refit_plan(fit, panel))
  tick <- plan$index$tick
  ends <- range(tick[plan$cells$period[plan$selected %||% TRUE]], na.rm = TRUE)
  plan$window <- check_count(window, 2, max(diff(ends) + 1L, 2L))
  starts <- plan$starts <- seq(ends[1L], max(ends[2L] - window + 1L, ends[1L]),
                               check_count(by, 1))
  # A fixed seed: windows are reproducible, and the user's stream stays put.
  results <- run_tasks(length(starts), fit_window, plan, 1L, plan_code(plan))

  time <- plan$columns[[fit$keys[["time"]]]][
    match(seq_along(tick), plan$cells$period)
  ]
  # A period that no unit has can be named only if time is a plain number.
  time_at <- function(at, nearest) {
    found <- time[nearest]
    absent <- tick[nearest] != at
    if (is.numeric(time) && !is.object(time) && any(absent)) {
      found[absent] <- stats::approx(tick, time, at[absent], rule = 2L)$y
    }
    found
  }
  each <- function(x) rep(x, each = length(terms))
  field <- function(get, missing) {
    each(vapply(results, function(x) get(x) %||% missing, missing))
  }
  fits <- lapply(results, `[[`, "value")
  if (all(lengths(fits) == 0L)) {
    abort("periods", "No window of ", counted(window, "period"), " can be fitted. Raise ",
          "`window`. The first said: ", results[[1L]]$error)
  }
  lasts <- starts + window - 1L
  tables <- lapply(fits, function(x) if (!is.null(x)) comparable(summarise(x), x, fit))
  column <- function(name) {
    unlist(lapply(tables, function(x) {
      as.double(x[[name]])[match(terms, x$term)]
    }))
  }
  table <- new_table(
    start = each(time_at(starts, findInterval(starts - 1L, tick) + 1L)),
    end = each(time_at(lasts, findInterval(lasts, tick))),
    term = rep(terms, length(starts)), estimate = column("estimate"),
    std.error = column("std.error"), conf.low = column("conf.low"),
    conf.high = column("conf.high"),
    units = field(function(x) NROW(x$value$sample$unit), 0L),
    nobs = field(function(x) x$value$nobs, 0L),
    error = field(function(x) x$error, NA_character_),
    warning = field(function(x) x$warning, NA_character_)
  )
  structure(
    table, class = c("hetpanel_rolling", "data.frame"), fits = fits, level = level,
    whole = stats::setNames(whole$estimate, terms),
    title = paste("Windows of", counted(window, "period"))
  )
}

#' A window's estimates without those whose base level is not the fit's
#' @param table Data frame with a row for each `term`.
#' @param window,fit Fits.
#' @noRd
comparable <- function(table, window, fit) {
  terms <- model_terms(fit$spec)
  uses <- attr(terms, "factors") > 0L
  variables <- lapply(as.list(attr(terms, "variables"))[-1L], term_base)
  for (label in recoded_categories(window$spec$codings, fit$spec$codings)) {
    # The variables that it interacts with are measured at its base level too.
    partners <- variables[rowSums(uses[, uses[label, ], drop = FALSE]) > 0]
    moved <- vapply(window$model$origin, function(origin) {
      all(lapply(origin$parts, term_base) %in% partners)
    }, NA)
    labels <- c(names(window$coefficients)[moved], window$model$root[moved])
    table <- table[!table$term %in% labels, ]
  }
  table
}

#' The categories whose coefficients mean something else under other codings
#' @param codings,known Named lists of matrices.
#' @noRd
recoded_categories <- function(codings, known) {
  Filter(function(label) {
    coding <- codings[[label]]
    rows <- match(rownames(coding), rownames(known[[label]]))
    columns <- match(colnames(coding), colnames(known[[label]]))
    shared <- known[[label]][rows[!is.na(rows)], , drop = FALSE]
    anyNA(columns[colSums(coding[!is.na(rows), , drop = FALSE] != 0) > 0]) ||
      any(shared[, -columns[!is.na(columns)]] != 0) ||
      any(shared[, columns] != coding[!is.na(rows), ], na.rm = TRUE)
  }, intersect(names(codings), names(known)))
}

#' Fit one window
#' @param k Integer: the window.
#' @param plan A plan, with `starts`, `window` and, if a family needs it, `balanced`.
#' @noRd
fit_window <- function(k, plan) {
  offset <- plan$index$tick[plan$cells$period] - plan$starts[k]
  rows <- which(offset >= 0L & offset < plan$window)
  if (isTRUE(plan$balanced)) {
    unit <- plan$cells$unit[rows]
    rows <- rows[tabulate(unit)[unit] == plan$window]
  }
  attempt({
    if (length(rows) == 0L) {
      stop("No unit is observed throughout the window.")
    }
    fit <- refit(plan, rows)
    if (max(fit$index$tick) != diff(range(offset[rows]))) {
      stop("The window's periods do not follow one another.")
    }
    fit$call$subset <- fit$spec$call$subset <- fit$spec$subset <- NULL
    fit
  })
}

#' @export
print.hetpanel_rolling <- function(x, digits = 4L, ...) {
  notes <- intersect(c("error", "warning"), names(x))
  shown <- x
  shown[notes] <- NULL
  times <- intersect(c("start", "end"), names(x))
  shown[times] <- lapply(shown[times], format, digits = 10L)
  print.hetpanel_effects(shown, digits, ...)
  for (kind in notes) {
    rows <- which(!is.na(x[[kind]]) & !duplicated(x$start))
    if (length(rows) > 0L) {
      writeLines(c("", strwrap(paste0(
        counted(length(rows), "window"),
        if (kind == "error") " failed" else " gave a warning", "; see the column `",
        kind, "`. From ", format(x$start[rows[1L]]), ": ", x[[kind]][rows[1L]]
      ))))
    }
  }
  invisible(x)
}
