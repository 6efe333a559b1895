# Pictures of estimates: their spread and their intervals.

#' The units' or clusters' coefficients: intervals if few, else a histogram
#' @param terms Character vector.
#' @noRd
plot_spread <- function(fit, terms, ...) {
  parts <- ask_family(fit, "parts")
  what <- parts$by
  if (all(terms %in% parts$shared)) {
    abort("argument", "All ", what, "s share the coefficient of ", listing(terms),
          ". Use `which = \"coefficients\"`.")
  }
  terms <- without(terms, parts$shared)
  bounds <- stats::confint(fit)
  panels(length(terms), function(k, limits) {
    values <- parts$coefficients[, terms[k]]
    if (length(values) <= 25L) {
      reach <- 1.96 * parts$std_errors[, terms[k]]
      plot_intervals(values, values - reach, values + reach, rownames(parts$coefficients),
                     limits)
      labels <- list(xlab = paste("By", what))
    } else {
      # A few wild estimates would squeeze the rest into one bar.
      quartiles <- stats::quantile(values, c(0.25, 0.75))
      span <- limits("x", mean(quartiles) + c(-4, 4) * diff(quartiles))
      shown <- values[values >= min(span) & values <= max(span)]
      beyond <- length(values) - length(shown)
      bars <- graphics::hist(
        if (length(shown) > 0L) shown else values, plot = FALSE,
        breaks = min(60, 2 * sqrt(max(length(shown), 1L)))
      )
      plot(bars, col = ink(1L, 0.45), border = "white", ann = FALSE,
           xlim = limits("x", range(bars$breaks)),
           ylim = limits("y", c(0, max(bars$counts))))
      note <- if (beyond > 0L) paste0(" (", beyond, " off the scale)")
      labels <- list(xlab = paste0("Estimate", note),
                     ylab = paste0("Number of ", what, "s"))
    }
    edges <- graphics::par("usr")
    graphics::rect(bounds[terms[k], 1L], edges[3L], bounds[terms[k], 2L], edges[4L],
                   col = ink(2L, 0.2), border = NA)
    graphics::abline(v = fit$coefficients[[terms[k]]], col = ink(2L),
                     lwd = styled("lwd", 2))
    c(labels, main = terms[k])
  }, ...)
}

#' Fit the left margin to some labels
#'
#' In lines, since the margins in inches lag behind a change of `cex`.
#' @param labels Character vector.
#' @noRd
make_room <- function(labels) {
  line <- graphics::par("cin")[2L] * graphics::par("cex") * graphics::par("mex")
  width <- 0.25 + max(graphics::strwidth(labels, "inches"))
  graphics::par(mar = replace(graphics::par("mar"), 2L, width / line))
}

#' Labelled points with horizontal intervals, from the top down
#' @param estimate,low,high Numeric vectors.
#' @param labels Character vector.
#' @param limits Function; see `panels()`.
#' @noRd
plot_intervals <- function(estimate, low, high, labels, limits) {
  place <- rev(seq_along(estimate))
  make_room(strtrim(labels, 32L))
  plot(estimate, place, xlim = limits("x", range(estimate, low, high, finite = TRUE)),
       yaxt = "n", ylim = limits("y", range(place) + c(-0.5, 0.5)),
       pch = styled("pch", 19L),
       col = ink())
  graphics::segments(low, place, high, place, col = ink(), lwd = styled("lwd", 1),
                     lty = styled("lty", 1L))
  graphics::axis(2L, place, strtrim(labels, 32L), tick = FALSE, gap.axis = -1)
}

#' The estimates with their intervals
#' @param terms Character vector.
#' @noRd
plot_coefficients <- function(fit, terms, ...) {
  bounds <- stats::confint(fit, terms)
  draw_estimates(fit$coefficients[terms], bounds, fit$title, 0.95, ...)
}

#' @rdname plot.hetpanel
#' @export
plot.hetpanel_effects <- function(x, terms = NULL, ...) {
  shown <- x$term %in% check_terms(terms, unique(x$term))
  draw_estimates(stats::coef(x)[shown],
                 cbind(x$conf.low, x$conf.high)[shown, , drop = FALSE],
                 sub("\n.*", "", attr(x, "title")), attr(x, "level"), ...)
  invisible(x)
}

#' Draw estimates with their intervals, about a line at zero
#' @param estimate Named numeric vector.
#' @param bounds Matrix with two columns.
#' @param title String.
#' @noRd
draw_estimates <- function(estimate, bounds, title, level, ...) {
  panels(1L, function(k, limits) {
    with_zero <- function(axis, own) limits(axis, if (axis == "x") range(0, own) else own)
    plot_intervals(estimate, bounds[, 1L], bounds[, 2L], names(estimate), with_zero)
    graphics::abline(v = 0, col = "grey60", lty = 3L)
    list(main = title, xlab = paste0("Estimate and ", 100 * level, "% interval"))
  }, ...)
}
