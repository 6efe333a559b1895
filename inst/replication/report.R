# Tables and plots that set our figures beside the published ones, for the vignettes.
# Source it after tables.R. `figures` come from run_table() or stored_results().

#' A Markdown table with capitalised headings
#' @param table Data frame.
#' @param labels Integer: how many leading columns name the rows.
#' @param caption String.
markdown_table <- function(table, labels, caption) {
  headings <- sub("^(.)", "\\U\\1", names(table), perl = TRUE)
  knitr::kable(table, "pipe", row.names = FALSE, col.names = headings, caption = caption,
               align = ifelse(seq_along(table) <= labels, "l", "r"))
}

#' Count the verdicts. By table, also show the replications and the worst failure count
#' @param figures Data frame.
#' @param by Character vector: the columns that define a row.
#' @param caption String.
verdict_table <- function(figures, by = "table", caption = NULL) {
  key <- do.call(paste, figures[by])
  key <- factor(key, unique(key))
  rows <- figures[!duplicated(key), by, drop = FALSE]
  for (verdict in c("agrees", "better", "differs", "not run")) {
    rows[[verdict]] <- c(tapply(figures$verdict %in% verdict, key, sum))
  }
  if (identical(by, "table")) {
    largest <- function(x) c(tapply(x, key, function(x) max(0, x, na.rm = TRUE)))
    rows$`our draws` <- largest(figures$reps)
    rows$`published draws` <- vapply(
      figures$name[!duplicated(key)], function(name) table_experiment(name)$reps, 1
    )
    rows$`most failed` <- largest(figures$failed)
  }
  markdown_table(rows, length(by), caption)
}

#' Two columns for each statistic: the published figure, and ours with its Monte Carlo
#' error, in bold if it is better and in italics if it differs
#' @param figures Data frame.
#' @param by Character vector: the columns that define a row.
#' @param caption String.
side_by_side <- function(figures, by, caption = NULL) {
  decimals <- as.integer(round(-log10(2 * figures$rounding)))
  number <- function(x) sprintf("%.*f", ifelse(abs(x) > 999 | is.na(x), 0L, decimals), x)
  mark <- c(agrees = "", better = "**", differs = "*")[figures$verdict]
  ours <- paste0(mark, number(figures$ours), mark, "&nbsp;(", number(figures$error), ")")
  ours[is.na(figures$ours)] <- "not run"
  published <- sprintf("%.*f", decimals, figures$published)

  key <- do.call(paste, figures[by])
  stopifnot(!anyDuplicated(paste(key, figures$statistic)))
  rows <- figures[!duplicated(key), by, drop = FALSE]
  for (statistic in unique(figures$statistic)) {
    at <- match(paste(unique(key), statistic), paste(key, figures$statistic))
    heading <- sub("^(r?mse|mae|sd)$", "\\U\\1", statistic, perl = TRUE)
    rows[[paste0(heading, ", paper")]] <- ifelse(is.na(at), "", published[at])
    rows[[paste0(heading, ", ours")]] <- ifelse(is.na(at), "", ours[at])
  }
  # Hyphens that do not break keep an estimator's name on one line.
  rows[by] <- lapply(rows[by], gsub, pattern = "-", replacement = "&#8209;")
  markdown_table(rows, length(by), caption)
}

#' Plot our figures against the published ones, with bars of two Monte Carlo errors
#' @param figures Data frame.
#' @param by String: the column that sets the symbols.
#' @param main String.
#' @param log Logical: use logarithmic axes, and leave out zeros.
plot_agreement <- function(figures, by, main, log = FALSE) {
  shown <- !is.na(figures$ours) & (!log | (figures$ours > 0 & figures$published > 0))
  figures <- figures[shown, ]
  if (nrow(figures) == 0L) {
    return(invisible())
  }
  group <- factor(figures[[by]], unique(figures[[by]]))
  colours <- grDevices::palette.colors()[c(6L, 7L, 4L, 8L, 2L, 1L)]
  symbols <- c(1L, 2L, 0L, 5L, 6L, 4L)
  limits <- range(figures$published, figures$ours)
  plot(figures$published, figures$ours, xlim = limits, ylim = limits, type = "n",
       log = if (log) "xy" else "", xlab = "Published", ylab = "Ours", main = main,
       xaxt = "n", yaxt = "n")
  ticks <- graphics::axTicks(1L)
  for (side in 1:2) {
    graphics::axis(side, ticks, format(ticks, scientific = FALSE, drop0trailing = TRUE,
                                       trim = TRUE))
  }
  graphics::abline(0, 1, col = "grey50")
  low <- figures$ours - 2 * figures$error
  graphics::segments(figures$published, if (log) pmax(low, limits[1L] / 10) else low,
                     y1 = figures$ours + 2 * figures$error, col = "grey80")
  graphics::points(figures$published, figures$ours, col = colours[group],
                   pch = symbols[group])
  graphics::legend("topleft", levels(group), col = colours, pch = symbols, bty = "n",
                   cex = 0.85)
}

#' The paragraph that tells a vignette's reader how to read the comparisons
reading_guide <- function() {
  knitr::asis_output(paste(
    "Our figure *agrees* if it is within three standard errors of the published one,",
    "allowing for the noise of both runs and for rounding. If not, it is *better* when",
    "it is nearer the ideal (such as no bias, or a size of 5%), and otherwise it",
    "*differs*. In the tables, better figures are in **bold**, those that differ are in",
    "*italics*, and Monte Carlo errors are in brackets. Bars in the plots reach two such",
    "errors each way. With few draws the errors are wide and rough, so trust the stored",
    "runs over the live ones."
  ))
}
