# What each kind of result gives to a column of a table: a list with any of
#   coefficients, long_run  tidy tables with intervals
#   tests    a data frame with `term`, `statistic` and `p.value`
#   glance   a one-row data frame
#   design   a named character vector that describes the model
#   keys     from term_keys()

table_kinds <- c("hetpanel", "hetpanel_effects", "hetpanel_bootstrap", "hetpanel_irf",
                 "hetpanel_test", "hetpanel_granger", "hetpanel_lags", "htest")

#' Check a table's results, and give their columns as a named list
#' @param fits The argument.
#' @noRd
table_columns <- function(fits) {
  known <- function(x) inherits(x, table_kinds)
  valid <- function(x) is.list(x) && !is.object(x) && length(x) > 0L
  if (!missing(fits) && known(fits)) {
    fits <- list(fits)
  }
  if (missing(fits) || !valid(fits) ||
        !all(vapply(fits, function(x) known(x) || valid(x) && all(vapply(x, known, NA)),
                    NA))) {
    bad_argument("fits", "a fit or another result from hetpanel, or a list of them", fits)
  }
  heads <- names(fits) %||% character(length(fits))
  heads[is.na(heads)] <- ""
  columns <- unlist(unname(Map(function(x, head) {
    own <- if (known(x)) result_columns(x) else list(stacked_column(x))
    stats::setNames(own, trimws(paste(head, names(own))))
  }, fits, heads)), FALSE)
  unnamed <- which(names(columns) == "")
  `names<-`(columns, replace(names(columns), unnamed, sprintf("(%d)", unnamed)))
}

#' Several results in one column
#' @param results List.
#' @noRd
stacked_column <- function(results) {
  parts <- unlist(lapply(unname(results), result_columns), FALSE)
  column <- parts[[1L]]
  for (part in parts[-1L]) {
    # The rest of an adjustment is the fit's long-run effects.
    if (!is.null(column$keys) &&
          identical(part$coefficients$term[1:2], c("speed", "half-life"))) {
      part$coefficients <- part$coefficients[1:2, ]
    }
    for (name in c("coefficients", "tests")) column[[name]] <- rbind(column[[name]],
                                                                     part[[name]])
    column$long_run <- part$long_run %||% column$long_run
    column <- c(column, part[without(names(part), names(column))])
  }
  column
}

#' The columns of one result; they are named if it has several
#' @param x A result of one of the `table_kinds`.
#' @noRd
result_columns <- function(x) {
  spread <- function(table, by, section) {
    lapply(split(table, factor(by, unique(by))),
           function(part) stats::setNames(list(part), section))
  }
  if (inherits(x, "hetpanel_irf")) {
    table <- new_table(
      term = paste("Horizon", x$horizon), estimate = x$estimate, std.error = x$std.error,
      statistic = x$estimate / x$std.error, p.value = rep(NA_real_, nrow(x)),
      conf.low = x$conf.low, conf.high = x$conf.high
    )
    return(spread(table, trimws(paste(x$impulse, "on", x$response, x[["effect"]])),
                  "coefficients"))
  }
  if (inherits(x, "hetpanel_spillovers")) {
    return(spread(replace(tidy_columns(x), "term", list(x$term)), x$effect,
                  effects_section(x)))
  }
  list(if (inherits(x, "hetpanel")) fit_column(check_fit(x)) else
         if (inherits(x, "hetpanel_bootstrap")) {
    list(coefficients = tidy_columns(x), glance = glance.hetpanel_bootstrap(x))
  } else if (inherits(x, "hetpanel_effects")) {
    stats::setNames(list(tidy_columns(x), glance.hetpanel_effects(x),
                         design_cautions(attr(x, "cautions"))),
                    c(effects_section(x), "glance", "design"))
  } else {
    list(tests = tested_rows(x))
  })
}

#' The section that a table of effects goes to
#' @param x A table of effects.
#' @noRd
effects_section <- function(x) {
  if (grepl("long-run", attr(x, "title"), ignore.case = TRUE)) "long_run" else
    "coefficients"
}

#' The tidy estimates of a fit, a bootstrap or a table of effects
#' @param x One of those.
#' @noRd
tidy_columns <- function(x) {
  tidy <- if (inherits(x, "hetpanel")) tidy.hetpanel else
    if (inherits(x, "hetpanel_bootstrap")) tidy.hetpanel_bootstrap else
    tidy.hetpanel_effects
  table <- tidy(x, TRUE)[1:7]
  # Nobody doubts that a half-life is above zero.
  table$p.value[table$term == "half-life"] <- NA
  table
}

#' The rows of a test
#' @param x A test, or the result of `select_lags()`.
#' @noRd
tested_rows <- function(x) {
  if (inherits(x, "hetpanel_lags")) {
    return(new_table(term = paste0(rep(c("AIC, ", "BIC, "), each = nrow(x)),
                                   counted(x$lags, "lag")),
                     statistic = c(x$AIC, x$BIC), p.value = rep(NA_real_, 2L * nrow(x))))
  }
  term <- if (inherits(x, "hetpanel_granger")) paste(x$cause, "on", x$response) else
    if (inherits(x, "hetpanel_test")) names(x$statistic) else x$method
  new_table(term = term, statistic = unname(x$statistic), p.value = unname(x$p.value))
}

#' A fit's column
#' @noRd
fit_column <- function(fit) {
  table <- tidy_columns(fit)
  # An error-correction fit has its long-run effects among its coefficients.
  own <- table$term %in% fit[["relation"]]
  long_run <- if (any(own)) table[own, ] else derived_effects(fit)
  list(
    coefficients = table[!own, ], long_run = long_run, glance = glance.hetpanel(fit),
    keys = term_keys(fit), design = c(
      Effects = effects_label(fit), Weights = fit[["weighting"]]$label,
      "Clustered by" = if (!is.null(fit[["clustering"]])) {
        if (is.null(fit$clustering$window)) toString(fit$clustering$terms) else
          "Driscoll-Kraay"
      },
      "Long run as" = if (NROW(long_run) > 0L && !is.null(fit[["units"]]) &&
                            length(fit[["pooled"]]) == 0L) {
        if (any(own)) "mean of the units'" else "ratio of means"
      },
      design_cautions(c(fit_cautions(fit), stability_caution(fit)))
    )
  )
}

#' A fit's effects in a few words
#' @noRd
effects_label <- function(fit) {
  name <- c(none = "none", individual = "unit", twoways = "unit, period", time = "period",
            cluster_time = "cluster by period")[fit$effect]
  toString(c(if (is.na(name)) fit$effect else name,
             if (isTRUE(fit$spec$options[["trend"]])) "trend",
             attr(fit$spec$lists[["absorb"]][[1L]]$terms, "term.labels")))
}

#' The number of some cautions as an entry of a design, or NULL
#' @param cautions Character vector.
#' @noRd
design_cautions <- function(cautions) {
  if (length(cautions) > 0L) c(Cautions = as.character(length(cautions)))
}

#' The tidy long-run effects that a fit implies, but for those of dummies; NULL if it has
#' none
#' @noRd
derived_effects <- function(fit) {
  effects <- tryCatch(
    if (is_spatial(fit)) spatial_effects(fit, "long", 0.95, quick_work) else
      if (has_dynamics(fit)) mean_long_run(fit),
    hetpanel_error = function(e) NULL, hetpanel_warning_unstable = function(w) NULL
  )
  many <- names(Filter(function(coding) ncol(coding) > 1L, fit$spec$codings))
  dummy <- vapply(fit$model$origin, function(origin) {
    any(vapply(origin$parts, code_text, "") %in% many)
  }, NA)
  if (!is.null(effects)) tidy_columns(effects)[!effects$term %in% fit$model$root[dummy], ]
}

#' Text that is equal for coefficients whose columns compute the same, however spelt
#' @noRd
term_keys <- function(fit) {
  own <- names(fit$coefficients) %in% without(fit$model$regressors, "(Intercept)")
  context <- spec_context(fit$spec)
  keys <- Map(function(origin, lag) {
    form <- origin_form(origin, lag, context)
    if (is_constant_form(form)) NA_character_ else form_key(form)
  }, fit$model$origin[own], fit$model$lag[own])
  keys <- stats::setNames(as.character(keys), names(fit$coefficients)[own])
  keys[!is.na(keys) & !duplicated(keys)]
}
