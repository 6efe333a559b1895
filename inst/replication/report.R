# The vignettes' plots and tables of simulated figures.
# Source it after tables.R. `figures` come from run_table() or stored_results().

plot_colours <- grDevices::palette.colors()[c(6L, 7L, 4L, 8L, 2L, 1L)]
plot_symbols <- c(1L, 2L, 0L, 5L, 6L, 4L)

#' Plot our figures against the published ones, with bars of two Monte Carlo errors
#' @param figures Data frame.
#' @param by String: the column that sets the symbols.
#' @param main String.
#' @param log Logical: use logarithmic axes, and leave out zeros.
plot_agreement <- function(figures, by, main, log = FALSE) {
  shown <- !is.na(figures$ours) & (!log | (figures$ours > 0 & figures$published > 0))
  figures <- figures[shown, ]
  stopifnot(nrow(figures) > 0L)
  group <- factor(figures[[by]], unique(figures[[by]]))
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
  graphics::points(figures$published, figures$ours, col = plot_colours[group],
                   pch = plot_symbols[group])
  graphics::legend("topleft", levels(group), col = plot_colours, pch = plot_symbols,
                   bty = "n",
                   cex = 0.85)
}

#' Say how many figures agree
#' @param figures Data frame.
verdict_sentence <- function(figures) {
  count <- function(verdicts) format(sum(figures$verdict %in% verdicts), big.mark = ",")
  paste0(
    "Of ", count(c("agrees", "differs", "cannot agree")), " figures, ", count("agrees"),
    " agree within Monte Carlo error and ", count("differs"), " differ.",
    if (any(figures$verdict == "cannot agree")) {
      paste0(" The other ", count("cannot agree"), " cannot agree with any sound run.")
    }
  )
}

#' Some published figures beside ours, with a star where they differ
#' @param figures Data frame.
#' @param rows,columns Character vectors with an entry for each figure.
#' @param digits Integer.
side_by_side <- function(figures, rows, columns, digits) {
  text <- function(x) formatC(x, digits, format = "f")
  cells <- paste0(text(figures$published), " / ", text(figures$ours),
                  ifelse(figures$verdict == "differs", "\\*", ""))
  keys <- lapply(list(rows, columns), function(x) factor(x, unique(x)))
  knitr::kable(tapply(cells, keys, identity), align = "r")
}

#' Say how a small run compares with one published figure
#' @param experiment Result of `monte_carlo()`.
#' @param term String: our name for the figure's term.
#' @param figure Data frame of one row.
#' @param scale Number by which the paper multiplies it.
recomputed <- function(experiment, term, figure, scale = 1) {
  stopifnot(nrow(figure) == 1L)
  row <- as.data.frame(experiment)
  row <- row[row$term == term, ]
  ours <- scale * row[[figure$statistic]]
  error <- scale * row[[paste0(figure$statistic, "_se")]]
  near <- abs(ours - figure$published) <=
    3 * error * sqrt(1 + row$reps / figure$reps) + figure$rounding
  number <- function(x, digits) format(signif(x, digits), scientific = FALSE)
  paste0("These ", row$reps, " draws give ", number(ours, 3L),
         ", with a Monte Carlo error of ", number(error, 1L), ". The printed ",
         number(figure$published, 4L), if (near) " is within" else " lies beyond",
         " three errors of the difference.")
}

#' Plot simulated rates, with a row for each design and a symbol for each method
#' @param design,method Character vectors.
#' @param rate Numeric vector of shares.
#' @param nominal Number: the percentage at which a line is drawn.
#' @param xlab String.
plot_rates <- function(design, method, rate, nominal, xlab) {
  design <- factor(design, rev(unique(design)))
  method <- factor(method, unique(method))
  previous <- graphics::par(cex = 0.8, mar = c(4, 1, 2, 1))
  on.exit(graphics::par(previous))
  margins <- graphics::par("mai")
  margins[2L] <- 0.2 + max(graphics::strwidth(levels(design), "inches"))
  graphics::par(mai = margins)
  place <- as.integer(design) + 0.5 * (0.5 - (as.integer(method) - 0.5) / nlevels(method))
  plot(100 * rate, place, type = "n", xlim = c(0, 100), yaxt = "n", xlab = xlab,
       ylab = "", bty = "n")
  graphics::abline(h = seq_len(nlevels(design)), col = "grey90")
  graphics::abline(v = nominal, col = "grey40", lty = 2L)
  graphics::axis(2L, seq_len(nlevels(design)), levels(design), las = 1L, tick = FALSE,
                 line = -0.8, gap.axis = -1)
  graphics::points(100 * rate, place, col = plot_colours[method],
                   pch = plot_symbols[method], lwd = 1.5)
  graphics::legend("bottom", levels(method), col = plot_colours, pch = plot_symbols,
                   horiz = TRUE,
                   bty = "n", inset = 1, xpd = NA)
}
