#' A table of fits for a paper
#'
#' Sets fits side by side: their coefficients with standard errors, their long-run
#' effects, each one's effects, weights and clusters, the size of its sample, and its
#' diagnostics. The numbers are those of [tidy()][tidy.hetpanel] and `glance()`, so
#' modelsummary and texreg show the same.
#'
#' The table prints in the console, and knits to any format that R Markdown or Quarto
#' writes. `format()` gives it as text to paste or save, and `plot()` draws each term's
#' estimates. The LaTeX needs no package. All text is escaped, except labels, notes and a
#' caption that are wrapped in [I()], which may so hold LaTeX or HTML.
#'
#' Terms that compute the same share a row, however they are spelt. A fit that is static
#' or unstable has no long-run effects, and nor have the dummies of a category with many
#' levels. Those of a spatial fit are its [spillovers()]. A number gets more decimals if
#' its standard error would otherwise round to zero. The row "Cautions" marks each fit
#' that has some; read them in its `summary()` before you publish.
#'
#' To give all columns the same sample, fit them with `subset = !is.na(residuals(fit))`,
#' where `fit` is the one that loses the most rows.
#'
#' @param fits A fit, or a list of fits whose names head the columns. Results of
#'   [long_run()], [adjustment()], [unit_means()], [bootstrap()] and of any test may stand
#'   in for fits. Those of [spillovers()], [irf()] and [fevd()] fill several columns. An
#'   inner list, such as `list(fit, adjustment(fit))`, is stacked in one column.
#' @param digits Whole number of decimals.
#' @param stars Logical: mark estimates that are significant at 10%, 5% and 1%.
#' @param labels `NULL`, or row labels, named by the terms that they replace: a character
#'   vector, or a list of strings.
#' @param caption `NULL`, or a string.
#' @param keep,drop `NULL`, or the terms to show, in that order, and those to leave out.
#'   An entry that is no term's name is read as a regular expression.
#' @param notes `NULL`, or further lines for the foot of the table.
#' @param rows `NULL`, or a named list of extra rows, each with one value for each column
#'   or one for all.
#' @param statistics `NULL` for the usual ones, or the names of the columns of `glance()`
#'   to show, such as `c("nobs", "rmse", "hansen")`.
#' @param below String: what stands under each estimate.
#' @param terms Character vector: the rows to draw; by default the first nine.
#' @param x A table.
#' @param format String: the markup.
#' @param ... For `plot()`, as in [plot.hetpanel()]; otherwise it must be empty.
#' @return A list of class `hetpanel_table`. `as.data.frame()` gives its cells as text,
#'   with each row's `section` and `term`, and `format()` a character vector of lines.
#' @examples
#' model <- consumption ~ income
#' fits <- list(CCE = ccemg(model, penn_growth, country, year),
#'              IVMG = ivmg(model, penn_growth, country, year, debias = TRUE),
#'              Pooled = ivpooled(model, penn_growth, country, year))
#' table <- panel_table(fits, labels = c(income = "Income growth"),
#'                      rows = list(Corrected = c("no", "yes", "no")),
#'                      statistics = c("nobs", "units", "cdw.plus", "hansen"))
#' table
#' plot(table)
#' writeLines(format(table, "latex"))
#' @export
panel_table <- function(fits, digits = 3, stars = TRUE, labels = NULL, caption = NULL,
                        keep = NULL, drop = NULL, notes = NULL, rows = NULL,
                        statistics = NULL,
                        below = c("std.error", "statistic", "p.value", "conf.int")) {
  columns <- table_columns(fits)
  style <- list(digits = check_count(digits, 0, 12), stars = check_flag(stars),
                below = check_choice(below))
  if (!is.null(caption) && !is_string(caption)) {
    bad_argument("caption", "a string", caption)
  }
  part <- function(name) lapply(columns, `[[`, name)
  others <- c(
    list(Tests = test_rows(part("tests")),
         Model = text_rows(part("design"), rows, style$digits)),
    glance_sections(part("glance"), statistics, style$digits)
  )
  estimates <- chosen_terms(list(Coefficients = part("coefficients"),
                                 "Long-run effects" = part("long_run")), keep, drop)
  raw <- check_texts(labels, "labels", unlist(
    lapply(unname(c(part("coefficients"), part("long_run"), others)), `[[`, "term")))
  labels <- vapply(labels, as.character, "")
  label <- row_labeller(unlist(unname(part("keys"))), labels)
  sections <- c(lapply(estimates, estimate_rows, style, label),
                lapply(others, function(section) {
    if (!is.null(section)) replace(section, "term", list(label(section$term)))
  }))
  sections <- sections[lengths(sections) > 0L]
  gather <- function(name) do.call(rbind, lapply(unname(sections),
                                                 function(x) as.matrix(x[[name]])))
  term <- c(gather("term"))
  structure(class = "hetpanel_table", list(
    heads = names(columns),
    section = rep(names(sections), lengths(lapply(sections, `[[`, "term"))),
    term = term, cells = gather("cells"), stars = gather("stars"), caption = caption,
    note = table_note(style, sections), notes = vapply(notes, as.character, ""),
    raw = list(term = term %in% labels[raw], notes = check_texts(notes, "notes")),
    estimates = do.call(rbind, lapply(unname(sections), `[[`, "estimates"))
  ))
}

#' Check a table's labels or notes
#' @param texts The argument.
#' @param name String.
#' @param terms NULL, or all that the rows are called, by which they must be named.
#' @return Which of them are wrapped in `I()`.
#' @noRd
check_texts <- function(texts, name, terms = NULL) {
  terms <- unique(without(terms, ""))
  if (!is.null(texts) && (!is.character(texts) && !is.list(texts) ||
                            !all(vapply(texts, is_string, NA)) ||
                            name == "labels" &&
                            !all((names(texts) %||% NA) %in% terms))) {
    bad_argument(name, paste0("text", if (name == "labels") {
      paste(" that is named by", listing(terms, last = "or"))
    }), texts)
  }
  inherits(texts, "AsIs") | vapply(unclass(texts), inherits, NA, "AsIs")
}

#' What the foot of a table says of its numbers
#' @param style List with `below` and `stars`.
#' @param sections Named list.
#' @noRd
table_note <- function(style, sections) {
  estimated <- any(c("Coefficients", "Long-run effects") %in% names(sections))
  parts <- c(
    if (estimated) paste(c(std.error = "Standard errors", statistic = "t or z statistics",
                           p.value = "P-values",
                           conf.int = "Confidence intervals")[[style$below]],
                         "in parentheses"),
    if (any(startsWith(c("", sections$Tests$cells, sections$Diagnostics$cells), "["))) {
      paste(if (estimated) "p-values" else "P-values", "in brackets")
    }
  )
  paste(c(if (length(parts) > 0L) paste0(paste(parts, collapse = "; "), "."),
          if (style$stars && estimated) "* p < 0.1, ** p < 0.05, *** p < 0.01."),
        collapse = " ")
}

#' The estimates that `keep` and `drop` leave, with each one's `rank` in `keep`
#' @param sections List of lists of tidy tables.
#' @param keep,drop The arguments.
#' @noRd
chosen_terms <- function(sections, keep, drop) {
  terms <- unique(unlist(lapply(sections, lapply, `[[`, "term")))
  named <- function(patterns, name) {
    found <- lapply(if (is.character(patterns)) patterns, function(pattern) {
      if (pattern %in% terms) pattern else
        attempt(grep(pattern, terms, value = TRUE))$value
    })
    if (!is.null(patterns) && (length(found) == 0L || any(lengths(found) == 0L))) {
      bad_argument(name, paste("terms among", listing(terms, most = 8L)), patterns)
    }
    unique(unlist(found))
  }
  shown <- without(named(keep, "keep") %||% terms, named(drop, "drop"))
  lapply(sections, lapply, function(table) {
    table <- table[table$term %in% shown, ]
    if (!is.null(table)) {
      table$rank <- if (is.null(keep)) table$term == "(Intercept)" else
        match(table$term, shown)
    }
    table
  })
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

#' Each estimate above its standard error, or what takes that place
#' @param tables Named list of tidy tables, or NULL.
#' @param style List with `digits`, `stars` and `below`.
#' @param label Function from `row_labeller()`.
#' @return A section, which also has the `estimates` as numbers.
#' @noRd
estimate_rows <- function(tables, style, label) {
  # Two terms of one fit keep their own rows, even under one label.
  shown <- lapply(unname(tables), function(table) label(as.character(table$term)))
  rows <- lapply(shown, make.unique, "\n")
  found <- unlist(rows)
  kept <- which(!duplicated(found))
  if (length(kept) == 0L) {
    return(NULL)
  }
  kept <- kept[order(unlist(lapply(tables, `[[`, "rank"))[kept])]
  terms <- unlist(shown)[kept]
  column <- function(name) {
    unlist(Map(function(table, own) as.double(table[[name]])[match(found[kept], own)],
               tables, rows), use.names = FALSE)
  }
  error <- column("std.error")
  hidden <- !is.na(error) & error > 0 & round(error, style$digits) == 0
  decimals <- ifelse(hidden, 1 - floor(log10(error)), style$digits)
  marks <- rowSums(outer(column("p.value"), c(0.1, 0.05, 0.01), `<`), TRUE)
  below <- switch(style$below,
    std.error = fixed_text(error, decimals),
                  statistic = fixed_text(column("statistic"), 2L),
    p.value = p_text(column("p.value")),
    conf.int = paste(fixed_text(column("conf.low"), decimals), "to",
                     fixed_text(column("conf.high"), decimals))
  )
  section <- new_section(
    c(rbind(terms, "")), rbind(fixed_text(column("estimate"), decimals),
                               ifelse(below %in% c("", " to "), "",
                                      sprintf("(%s)", below))),
    rbind(strrep("*", style$stars * marks), "")
  )
  c(section, list(estimates = data.frame(
    head = rep(names(tables), each = length(terms)), term = terms,
    estimate = column("estimate"),
    conf.low = column("conf.low"), conf.high = column("conf.high")
  )))
}

#' Statistics above their p-values
#' @param terms Character vector.
#' @param statistic,p Matrices with a row for each.
#' @noRd
paired_rows <- function(terms, statistic, p) {
  pairs <- matrix(rbind(c(fixed_text(statistic, 2L)),
                        ifelse(is.na(c(p + statistic)), "",
                               sprintf("[%s]", p_text(c(p))))),
                  2L * length(terms))
  shown <- rowSums(pairs != "") > 0
  new_section(c(rbind(terms, ""))[shown], pairs[shown, ])
}

#' The section of tests that were given as results
#' @param tables List of data frames, or NULL.
#' @noRd
test_rows <- function(tables) {
  rows <- lapply(unname(tables),
                 function(table) make.unique(as.character(table$term), " "))
  terms <- unique(unlist(rows))
  column <- function(name) {
    matrix(unlist(Map(function(table, own) as.double(table[[name]])[match(terms, own)],
                      tables, rows)),
           length(terms))
  }
  if (length(terms) > 0L) paired_rows(terms, column("statistic"), column("p.value"))
}

#' The section that describes the models, with the user's rows
#' @param designs List of named character vectors, or NULL.
#' @param rows The argument.
#' @param digits Integer.
#' @noRd
text_rows <- function(designs, rows, digits) {
  n <- length(designs)
  if (!is.null(rows) && (!is.list(rows) || !all(nzchar(names(rows) %||% "")) ||
                           !all(vapply(rows, is.atomic, NA) & lengths(rows) %in% c(1L,
                                                                                   n)))) {
    bad_argument("rows", paste("a named list, with", counted(n, "value"),
                               "or one in each entry"), rows)
  }
  own <- intersect(c("Effects", "Weights", "Clustered by", "Long run as", "Cautions"),
                   unlist(lapply(designs, names)))
  cells <- c(
    lapply(own, function(name) vapply(designs, function(x) unname(c(x, "")[name]), "")),
             lapply(rows, function(x) {
               rep_len(if (is.double(x) && any(x != round(x), na.rm = TRUE))
                         fixed_text(x, digits) else as.character(x), n)
             }))
  cells <- do.call(rbind, unname(cells))
  new_section(c(own, names(rows)), replace(cells, is.na(cells), ""))
}

#' The values of some of `glance()`'s columns, with a row for each that any fit has
#' @param glances List of one-row data frames.
#' @param names Character vector.
#' @noRd
glance_values <- function(glances, names) {
  values <- vapply(glances, function(row) {
    vapply(names, function(name) as.double(row[[name]] %||% NA), 1)
  }, numeric(length(names)))
  matrix(values, length(names), length(glances), dimnames = list(names, NULL))
}

# The labels of the columns of glance(), by the way in which they are shown
glance_labels <- list(
  counts = c(nobs = "Observations", units = "Units", periods = "Periods",
             effective.units = "Effective units", clusters = "Clusters",
             groups = "Groups",
             factors = "Factors", instruments = "Instruments",
             replications = "Replications"),
  tests = c(cd = "CD", cdw.plus = "CDw+", hansen = "Hansen's J",
            hansen.levels = "Hansen, level equations", sargan = "Sargan", ar1 = "AR(1)",
            ar2 = "AR(2)", exogeneity = "Strict exogeneity", dynamics = "More lags",
            feedback = "Leads", pooling = "Pooling", unit.effects = "No unit effects",
            slopes = "Equal slopes"),
  others = c(first.stage.f = "First-stage F", rmse = "RMSE", logLik = "Log-likelihood")
)

#' The sections on the samples' sizes and on the diagnostics
#' @param glances List of one-row data frames, or NULL.
#' @param statistics The argument.
#' @param digits Integer.
#' @noRd
glance_sections <- function(glances, statistics, digits) {
  labels <- unlist(unname(glance_labels))
  known <- unique(unlist(lapply(glances, names)))
  if (is.null(statistics)) {
    statistics <- names(labels)
    # Only a fit that removed common shocks has `cdw`, and Pesaran's CD is not valid for
    # it.
    glances <- lapply(glances, function(row) if (is.null(row[["cdw"]])) row else
                        row[names(row) != "cd"])
  } else if (!is.character(statistics) || !all(statistics %in% c(known, names(labels)))) {
    bad_argument("statistics", paste("among", listing(known, most = 30L)), statistics)
  }
  statistics <- intersect(statistics, unlist(lapply(glances, names)))
  named <- function(names) unname(ifelse(names %in% names(labels), labels[names], names))
  counts <- intersect(statistics, names(glance_labels$counts))
  tests <- statistics[sprintf("p.%s", statistics) %in% known]
  rest <- without(statistics, c(counts, tests))
  sizes <- round(glance_values(glances, counts))
  paired <- if (length(tests) > 0L) {
    paired_rows(named(tests), glance_values(glances, tests),
                glance_values(glances, paste0("p.", tests)))
  }
  single <- matrix(fixed_text(glance_values(glances, rest),
                              ifelse(rest == "rmse", digits, 2L)), ncol = length(glances))
  list(Sample = new_section(named(counts), ifelse(is.na(sizes), "", big(sizes))),
       Diagnostics = new_section(c(paired$term, named(rest)),
                                 rbind(paired$cells, single)))
}

#' @rdname panel_table
#' @export
plot.hetpanel_table <- function(x, terms = NULL, ...) {
  table <- x[["estimates"]]
  if (is.null(table)) {
    abort("unavailable", "This table has no estimates to draw. Make it again from the ",
          "fits.")
  }
  # A term's second appearance in a column is its long-run effect.
  again <- duplicated(cbind(table$head, table$term)) & !anyDuplicated(x$heads)
  table$term[again] <- paste(table$term[again], "in the long run")
  table <- table[!is.na(table$estimate), ]
  table <- table[table$term %in% check_terms(terms, unique(table$term)), ]
  draw_estimates(stats::setNames(table$estimate, table$head),
                 cbind(table$conf.low, table$conf.high),
                 table$term, 0.95, ...)
  invisible(x)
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
