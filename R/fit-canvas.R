# What every picture is drawn with.

#' Draw `n` panels, and put the graphical parameters back
#' @param n Integer.
#' @param draw Function of the panel's number and of `limits()`, which takes an axis
#'   ("x" or "y") and the picture's own range, and gives the range to use. It returns the
#'   list of the panel's `main`, `xlab` and `ylab`.
#' @param main,sub,xlab,ylab NULL, or the user's labels, recycled over the panels.
#' @param xlim,ylim NULL, or the user's ranges for every panel.
#' @noRd
panels <- function(n, draw, ..., main = NULL, sub = NULL, xlab = NULL, ylab = NULL,
                   xlim = NULL,
                   ylim = NULL) {
  ranges <- list(x = check_limits(xlim, "xlim"), y = check_limits(ylim, "ylim"))
  limits <- function(axis, own = NULL) ranges[[axis]] %||% own
  given <- list(...)
  unknown <- without(
    names(given) %||% character(length(given)), names(graphics::par(no.readonly = TRUE))
  )
  if (length(unknown) > 0L) {
    abort(
      "argument", "plot() takes `main`, `sub`, `xlab`, `ylab`, `xlim`, `ylim` and the ",
      "parameters of par() by name",
      if (nzchar(unknown[1L])) paste0(", but not `", unknown[1L], "`"), "."
    )
  }
  own <- names(given) %in% c("col", "pch", "lty", "lwd")
  if (is.null(try_value(quote(grDevices::col2rgb(given[["col"]] %||% 1)),
                        environment()))) {
    bad_argument("col", "colours", given$col)
  }
  plot_style$given <- given[own]
  given <- given[!own]
  on.exit(plot_style$given <- NULL)
  style <- list(mar = c(3.6 + !is.null(sub), 4, 2.2, 1), mgp = c(2.6, 0.6, 0), tcl = -0.3,
                las = 1,
                bty = "l", font.main = 1, cex.main = 1.05, cex = graphics::par("cex"))
  if (n > 1L) {
    style$mfrow <- if (n <= 3L) c(1L, n) else rev(grDevices::n2mfrow(n))
    style$cex <- if (n <= 4L) 0.85 else 0.7
  }
  style <- utils::modifyList(style, c(given, ann = FALSE))
  # Setting the layout resets `cex`, so it goes first.
  style <- style[order(!names(style) %in% c("mfrow", "mfcol"))]
  previous <- graphics::par(names(style))
  on.exit(graphics::par(previous), add = TRUE)
  graphics::par(style)
  labels <- Filter(length, list(main = main, sub = sub, xlab = xlab, ylab = ylab))
  labels <- lapply(labels, function(x) if (is.language(x)) as.expression(x) else x)
  for (k in seq_len(n)) {
    own <- lapply(labels, function(x) x[(k - 1L) %% length(x) + 1L])
    shown <- utils::modifyList(draw(k, limits), own)
    if (is.character(shown$main)) {
      # A long title shrinks to the width of its panel.
      size <- graphics::par("cex.main")
      room <- graphics::par("pin")[1L] + 1.6 * min(graphics::par("mai")[c(2L, 4L)])
      shown$cex.main <- size * min(1,
                                   room / graphics::strwidth(shown$main, "inches", size))
    }
    if (is.character(shown$ylab)) {
      size <- graphics::par("cex.lab")
      shown$cex.lab <- size * min(1, graphics::par("fin")[2L] * 0.85 /
                                    graphics::strwidth(shown$ylab, "inches", size))
    }
    do.call(graphics::title, shown)
  }
}

# The `col`, `pch`, `lty` and `lwd` that were `given` for the picture being drawn
plot_style <- new.env(parent = emptyenv())

#' The user's choice of a graphical parameter, or else the picture's own
#' @param name String.
#' @param own Its value.
#' @noRd
styled <- function(name, own) {
  plot_style$given[[name]] %||% own
}

#' Check the range of an axis
#' @param range NULL, or the argument.
#' @param name String.
#' @noRd
check_limits <- function(range, name) {
  if (!is.null(range) && !(is.numeric(range) && length(range) == 2L &&
                             all(is.finite(range)))) {
    bad_argument(name, "two finite numbers", range)
  }
  range
}

#' The user's colours, or ones that stay distinct for colour-blind readers
#' @param k Integer vector.
#' @param alpha Number.
#' @noRd
ink <- function(k = 1L, alpha = 1) {
  colours <- c("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9",
               "#555555",
               "#882255", "#999933", "#332288")
  colours[seq_along(styled("col", NULL))] <- styled("col", NULL)
  grDevices::adjustcolor(colours[(k - 1L) %% length(colours) + 1L], alpha)
}

#' An axis of periods at the given ticks
#' @param tick Numeric vector.
#' @param labels Character vector.
#' @noRd
period_axis <- function(tick, labels) {
  gap <- max(1, diff(pretty(seq_along(tick), 7L))[1L], na.rm = TRUE)
  even <- which(suppressWarnings(as.double(labels)) %% gap == 0)
  shown <- seq(c(even[even <= gap], 1L)[1L], length(tick), by = gap)
  graphics::axis(1L, tick[shown], labels[shown])
}

#' Limits for an axis of periods, on which the user's are in the periods' own numbers
#' @param limits Function; see `panels()`.
#' @param tick Numeric vector: where the periods are drawn.
#' @param labels Character vector. If they are no numbers, the limits count periods.
#' @return A function like `limits`.
#' @noRd
period_limits <- function(limits, tick, labels) {
  force(limits)
  times <- suppressWarnings(as.double(labels))
  if (anyNA(times) || length(times) < 2L) {
    times <- tick - tick[1L] + 1
  }
  slope <- if (length(tick) > 1L) diff(range(tick)) / diff(range(times)) else 1
  function(axis, own = NULL) {
    given <- limits(axis)
    if (axis == "x" && !is.null(given)) tick[1L] + slope * (given - times[1L]) else
      given %||% own
  }
}

#' Name the few points that stand out
#' @param x,y Numeric vectors; `y` has the names.
#' @param distance Numeric vector: from what is expected. Beyond three robust standard
#'   deviations a point stands out.
#' @noRd
name_outliers <- function(x, y, distance) {
  far <- utils::head(order(-abs(distance)), 5L)
  far <- far[abs(distance[far]) > 3 * stats::mad(distance)]
  if (length(far) > 0L) {
    right <- x[far] > mean(graphics::par("usr")[1:2])
    graphics::text(x[far], y[far], names(y)[far], pos = ifelse(right, 2L, 4L), cex = 0.75,
                   xpd = NA)
  }
}
