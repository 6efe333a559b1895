#' A table of fits for a paper
#'
#' Sets any fits side by side: their coefficients with standard errors, their long-run
#' effects, the size of each sample, and each fit's own diagnostics. The numbers are those
#' of [tidy()][tidy.hetpanel] and `glance()`, so modelsummary and texreg show the same.
#'
#' The table prints in the console, and knits to any format that R Markdown or Quarto
#' writes. `format()` gives it as text to paste or save. The LaTeX needs no package.
#' Names, labels and the caption are always taken as plain text, and escaped.
#'
#' Terms that compute the same share a row, however they are spelt. A fit that is static
#' or unstable has no long-run effects, and those of a spatial fit
#' are its [spillovers()]. A number gets more decimals if its standard error would
#' otherwise round to zero. The table does not repeat the fits' cautions, so read each
#' `summary()` first.
#'
#' @param fits A fit, or a list of fits whose names head the columns. Results of
#'   [long_run()], [adjustment()], [spillovers()] and [bootstrap()] may stand in for fits.
#' @param digits Whole number of decimals.
#' @param stars Logical: mark estimates that are significant at 10%, 5% and 1%.
#' @param labels `NULL`, or a character vector of row labels, named by the terms that they
#'   replace.
#' @param caption `NULL`, or a string.
#' @param x A table.
#' @param format String: the markup.
#' @param ... Must be empty.
#' @return A list of class `hetpanel_table`. `as.data.frame()` gives its cells as text,
#'   with each row's `section` and `term`, and `format()` a character vector of lines.
#' @examples
#' model <- consumption ~ income
#' fits <- list(CCE = ccemg(model, penn_growth, country, year),
#'              IVMG = ivmg(model, penn_growth, country, year, debias = TRUE),
#'              Pooled = ivpooled(model, penn_growth, country, year))
#' table <- panel_table(fits, labels = c(income = "Income growth"))
#' table
#' writeLines(format(table, "latex"))
#' @export
panel_table <- function(fits, digits = 3, stars = TRUE, labels = NULL, caption = NULL) {
  fits <- check_table_fits(fits)
  digits <- check_count(digits, 0, 12)
  check_flag(stars)
  if (!is.null(caption) && !is_string(caption)) {
    bad_argument("caption", "a string", caption)
  }
  columns <- lapply(fits, table_column)
  part <- function(name) lapply(columns, `[[`, name)
  counts <- list(Sample = count_rows(part("glance")),
                 Diagnostics = diagnostic_rows(part("glance")))
  named <- c(part("coefficients"), part("long_run"), counts)
  check_labels(labels, unlist(lapply(unname(named), `[[`, "term")))
  label <- row_labeller(unlist(unname(part("keys"))), labels)
  counts <- lapply(counts, function(section) {
    if (!is.null(section)) replace(section, "term", list(label(section$term)))
  })
  sections <- c(list(
    Coefficients = estimate_rows(part("coefficients"), digits, stars, label),
    "Long-run effects" = estimate_rows(part("long_run"), digits, stars, label)
  ), counts)
  sections <- sections[lengths(sections) > 0L]
  gather <- function(name) do.call(rbind, lapply(unname(sections),
                                                 function(x) as.matrix(x[[name]])))
  structure(class = "hetpanel_table", list(
    heads = names(fits),
    section = rep(names(sections), lengths(lapply(sections, `[[`, "term"))),
    term = c(gather("term")), cells = gather("cells"), stars = gather("stars"),
    caption = caption,
    note = paste0("Standard errors in parentheses", if (any(startsWith(gather("cells"),
        "["))) "; p-values in brackets", ".",
                  if (stars) " * p < 0.1, ** p < 0.05, *** p < 0.01.")
  ))
}

#' Check a table's `labels`
#' @param labels The argument.
#' @param terms Character vector: all that its rows are called.
#' @noRd
check_labels <- function(labels, terms) {
  terms <- unique(without(terms, ""))
  if (!is.null(labels) && (!is.character(labels) || anyNA(labels) ||
                             !all((names(labels) %||% NA) %in% terms))) {
    bad_argument("labels", paste("text that is named by", listing(terms, last = "or")),
                 labels)
  }
}

#' A function that gives terms the names of their rows
#' @param keys Named character vector from `term_keys()`. Terms with one key take the
#'   first one's name, or any label that one of them has.
#' @param labels NULL or a named character vector.
#' @noRd
row_labeller <- function(keys, labels) {
  keys <- keys[order(!names(keys) %in% names(labels))]
  renamed <- function(terms, new) {
    known <- terms %in% names(new)
    replace(terms, known, new[terms[known]])
  }
  first <- stats::setNames(names(keys)[match(keys, keys)], names(keys))
  function(terms) renamed(renamed(terms, first[!names(first) %in% names(labels)]), labels)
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

#' Check a table's fits, and return them as a named list
#' @param fits The argument.
#' @noRd
check_table_fits <- function(fits) {
  kinds <- c("hetpanel", "hetpanel_effects", "hetpanel_bootstrap")
  if (!missing(fits) && inherits(fits, kinds)) {
    fits <- list(fits)
  }
  if (missing(fits) || !is.list(fits) || length(fits) == 0L ||
        !all(vapply(fits, inherits, NA, kinds))) {
    bad_argument("fits", "a fit from hetpanel, or a list of them", fits)
  }
  heads <- names(fits) %||% character(length(fits))
  unnamed <- is.na(heads) | heads == ""
  `names<-`(fits, replace(heads, unnamed, sprintf("(%d)", which(unnamed))))
}

#' One column's tidy `coefficients` and `long_run` effects, and its `glance`
#' @param x A fit, a bootstrap or a table of effects.
#' @noRd
table_column <- function(x) {
  if (inherits(x, "hetpanel_bootstrap")) {
    return(list(coefficients = tidy.hetpanel_bootstrap(x),
                glance = glance.hetpanel_bootstrap(x)))
  }
  if (inherits(x, "hetpanel_effects")) {
    long <- grepl("long-run", attr(x, "title"), ignore.case = TRUE)
    return(stats::setNames(list(tidy.hetpanel_effects(x), glance.hetpanel_effects(x)),
                           c(if (long) "long_run" else "coefficients", "glance")))
  }
  fit <- check_fit(x)
  table <- tidy.hetpanel(fit)
  # An error-correction fit has its long-run effects among its coefficients.
  own <- table$term %in% fit[["relation"]]
  list(coefficients = table[!own, ],
       long_run = if (any(own)) table[own, ] else derived_effects(fit),
       glance = glance.hetpanel(fit), keys = term_keys(fit))
}

#' The tidy long-run effects that a fit implies; NULL if it has none
#' @noRd
derived_effects <- function(fit) {
  effects <- tryCatch(
    if (is_spatial(fit)) spatial_effects(fit, "long", 0.95, quick_work) else
      if (has_dynamics(fit)) mean_long_run(fit),
    hetpanel_error = function(e) NULL, hetpanel_warning_unstable = function(w) NULL
  )
  if (!is.null(effects)) tidy.hetpanel_effects(effects)
}

#' A section of the table, or NULL if it has no row
#' @param term Character vector: the rows' labels.
#' @param cells,stars Character vectors, column by column.
#' @noRd
new_section <- function(term, cells, stars = "") {
  if (length(term) > 0L) {
    cells <- matrix(cells, length(term))
    list(term = term, cells = cells, stars = array(stars, dim(cells)))
  }
}

#' Each estimate above its standard error
#' @param tables List of tidy tables, or NULL.
#' @param digits Integer.
#' @param stars Logical.
#' @param label Function from `row_labeller()`.
#' @noRd
estimate_rows <- function(tables, digits, stars, label) {
  # Two terms of one fit keep their own rows, even under one label.
  shown <- lapply(unname(tables), function(table) label(as.character(table$term)))
  rows <- lapply(shown, make.unique, "\n")
  found <- unlist(rows)
  kept <- which(!duplicated(found))
  kept <- kept[order(unlist(shown)[kept] == label("(Intercept)"))]
  terms <- unlist(shown)[kept]
  column <- function(name) {
    unlist(Map(function(table, own) as.double(table[[name]])[match(found[kept], own)],
               tables, rows), use.names = FALSE)
  }
  error <- column("std.error")
  hidden <- !is.na(error) & error > 0 & round(error, digits) == 0
  decimals <- ifelse(hidden, 1 - floor(log10(error)), digits)
  marks <- strrep("*", stars * rowSums(outer(column("p.value"), c(0.1, 0.05, 0.01), `<`),
                                       TRUE))
  new_section(c(rbind(terms, character(length(terms)))),
              rbind(fixed_text(column("estimate"), decimals),
                    fixed_text(error, decimals, "(%s)")), rbind(marks, ""))
}

#' The values of some of `glance()`'s columns, with a row for each that any fit has
#' @param glances List of one-row data frames.
#' @param names Character vector.
#' @noRd
glance_values <- function(glances, names) {
  values <- vapply(glances, function(row) {
    vapply(names, function(name) as.double(row[[name]] %||% NA), 1)
  }, numeric(length(names)))
  matrix(values, length(names), dimnames = list(names, NULL))
}

#' The sizes of the samples and the models
#' @param glances List of one-row data frames.
#' @noRd
count_rows <- function(glances) {
  labels <- c(nobs = "Observations", units = "Units", periods = "Periods",
              effective.units = "Effective units", clusters = "Clusters",
              groups = "Groups", factors = "Factors", instruments = "Instruments",
              replications = "Replications")
  values <- round(glance_values(glances, names(labels)))
  shown <- rowSums(!is.na(values)) > 0
  new_section(unname(labels[shown]), ifelse(is.na(values), "", big(values))[shown, ])
}

#' Each test statistic above its p-value, and then the other diagnostics
#' @param glances List of one-row data frames.
#' @noRd
diagnostic_rows <- function(glances) {
  tests <- c(cd = "CD", cdw.plus = "CDw+", hansen = "Hansen's J", sargan = "Sargan",
             ar1 = "AR(1)", ar2 = "AR(2)",
             pooling = "Pooling", unit.effects = "No unit effects",
             slopes = "Equal slopes")
  others <- c(first.stage.f = "First-stage F", logLik = "Log-likelihood")
  # Only a fit that removed common shocks has `cdw`, and Pesaran's CD is not valid for it.
  glances <- lapply(glances, function(row) if (is.null(row[["cdw"]])) row else
                      row[names(row) != "cd"])
  statistic <- glance_values(glances, names(tests))
  p <- replace(glance_values(glances, paste0("p.", names(tests))), is.na(statistic), NA)
  rest <- glance_values(glances, names(others))
  pairs <- array(rbind(c(fixed_text(statistic, 2L)), c(fixed_text(p, 3L, "[%s]"))),
                 c(2L * length(tests), length(glances)))
  shown <- c(rep(rowSums(!is.na(statistic)) > 0, each = 2L), rowSums(!is.na(rest)) > 0)
  new_section(unname(c(rbind(tests, ""), others)[shown]),
              rbind(pairs, fixed_text(rest, 2L))[shown, ])
}

#' @rdname panel_table
#' @param row.names,optional Ignored.
#' @export
as.data.frame.hetpanel_table <- function(x,
                                         row.names = NULL, # nolint: object_name_linter.
                                         optional = FALSE, ...) {
  cells <- array(paste0(x$cells, x$stars), dim(x$cells))
  columns <- stats::setNames(split(cells, col(cells)), x$heads)
  as_table(c(x[c("section", "term")], columns), length(x$term))
}
