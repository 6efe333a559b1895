#' Plot a fit
#'
#' Pictures of what lies behind the estimates, in base graphics. They summarise rather
#' than draw every unit once there are many.
#'
#' | `which` | Shows | For |
#' |---|---|---|
#' | `"spread"` | Unit or cluster coefficients and their mean | Mean-group, Mean-Cluster |
#' | `"factors"` | The factors over time | Fits with factors |
#' | `"process"` | The common process | `lsmg(augment = TRUE)` |
#' | `"scree"` | The eigenvalues behind their number | Long-panel IV fits |
#' | `"weights"` | The averaging weights of each instrument set | [ma2slsmg()] |
#' | `"profile"` | The profile likelihood and its maxima | [tml()] |
#' | `"irf"` | Impulse responses | Dynamic fits |
#' | `"membership"` | Each unit's group, and the group sizes | Grouped fits |
#' | `"effects"` | Each group's effect over time | [grouped_effects()] |
#' | `"trace"` | The chains of the reported slopes | Bayesian fits |
#' | `"coefficients"` | The estimates with 95% intervals | Any fit |
#' | `"missing"` | Which cells are used, unused or absent | Any fit |
#'
#' The results of [long_run()], [adjustment()], [spillovers()], [irf()], [fevd()] and
#' [rolling()] can be plotted too.
#'
#' @param x A fit, or one of those results.
#' @param which String: the picture. By default the one most telling for the estimator.
#' @param terms Character vector: the coefficients to show; by default the first nine.
#' @param ... The labels `main`, `sub`, `xlab` and `ylab`, recycled over the panels; the
#'   limits `xlim` and `ylim`; `col`, `pch`, `lty` and `lwd` for what is drawn; and other
#'   graphical parameters for [par()], such as `cex`.
#' @return `x`, invisibly.
#' @examples
#' fit <- ivmg(log(output) ~ log(capital), penn, country, year)
#' plot(fit)
#' plot(fit, "factors")
#' plot(fit, "scree")
#' @export
plot.hetpanel <- function(x, which = NULL, terms = NULL, ...) {
  fit <- check_fit(x, "x")
  shared <- list(
    coefficients = plot_coefficients, irf = if (has_responses(fit)) plot_responses,
    missing = plot_missing
  )
  offered <- c(ask_family(fit, "plots"), shared)
  offered <- offered[lengths(offered) > 0L]
  which <- check_choice(which %||% names(offered)[1L], unique(names(offered)), "which")
  draw <- offered[[which]]
  if ("terms" %in% names(formals(draw))) {
    draw(fit, terms = check_terms(terms, names(fit$coefficients)), ...)
  } else if (is.null(terms)) {
    draw(fit, ...)
  } else {
    abort("argument", "The picture \"", which, "\" takes no `terms`.")
  }
  invisible(x)
}

#' Can a fit's impulse responses be traced?
#' @noRd
has_responses <- function(fit) {
  has_dynamics(fit) && (length(fit$model$responses) > 1L ||
                          !is.null(attempt(fit_dynamics(fit))$value))
}

#' A fit's impulse responses; orthogonal ones for a system
#' @noRd
plot_responses <- function(fit, ...) {
  plot(irf(fit, orthogonal = length(fit$model$responses) > 1L), ...)
}

#' Check the terms to plot
#' @param terms NULL or a character vector.
#' @param known Character vector.
#' @noRd
check_terms <- function(terms, known) {
  if (!is.null(terms) && (length(terms) == 0L || !all(terms %in% known))) {
    bad_argument("terms", paste("among", listing(known)), terms)
  }
  terms %||% utils::head(known, 9L)
}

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

#' A path with its band, on new axes
#' @param x Numeric vector.
#' @param table Data frame with `estimate`, `conf.low` and `conf.high`.
#' @param limits Function; see `panels()`.
#' @param ... Arguments of `plot()`.
#' @noRd
plot_band <- function(x, table, limits, ...) {
  values <- unlist(table[c("estimate", "conf.low", "conf.high")])
  own <- if (any(is.finite(values))) range(values, finite = TRUE) else c(-1, 1)
  plot(x, table$estimate, type = "n", xlim = limits("x"), ylim = limits("y", own), ...)
  known <- is.finite(table$conf.low + table$conf.high)
  for (run in split(which(known), cumsum(!known)[known])) {
    graphics::polygon(
      c(x[run], rev(x[run])), c(table$conf.low[run], rev(table$conf.high[run])),
      col = ink(1L, 0.2), border = if (length(run) == 1L) ink() else NA
    )
  }
  graphics::abline(h = 0, col = "grey60", lty = 3L)
  graphics::lines(x, table$estimate, type = if (length(x) <= 30L) "o" else "l",
                  pch = styled("pch", 20L),
                  col = ink(), lwd = styled("lwd", 1.5), lty = styled("lty", 1L))
}

#' @rdname plot.hetpanel
#' @export
plot.hetpanel_irf <- function(x, ...) {
  pairs <- unique(as.data.frame(x)[c("impulse", "response")])
  pairs <- pairs[order(match(pairs$response, pairs$response)), ]
  shares <- identical(attr(x, "kind"), "shares")
  panels(nrow(pairs), function(k, limits) {
    part <- x[x$impulse == pairs$impulse[k] & x$response == pairs$response[k], ]
    plot_band(part$horizon, part, function(axis, own = NULL) {
      limits(axis, if (shares && axis == "y") 0:1 else own)
    })
    list(main = paste("Shock to", pairs$impulse[k]), xlab = "Periods ahead",
         ylab = paste(if (shares) "Share in" else "Response of", pairs$response[k]))
  }, ...)
  invisible(x)
}

#' @rdname plot.hetpanel
#' @export
plot.hetpanel_rolling <- function(x, terms = NULL, ...) {
  terms <- check_terms(terms, unique(x$term))
  panels(length(terms), function(k, limits) {
    part <- x[x$term == terms[k], ]
    place <- seq_len(nrow(part))
    plot_band(place, part, period_limits(limits, place, format(part$end)), xaxt = "n")
    period_axis(place, format(part$end))
    list(main = terms[k], xlab = "End of the window")
  }, ...)
  invisible(x)
}
