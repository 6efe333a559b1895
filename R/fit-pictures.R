# The pictures that several families offer: of estimates, and of factors.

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
  terms <- without(terms, c(parts$shared, fit[["stage"]]$terms))
  bounds <- stats::confint(fit)
  panels(length(terms), function(k, limits) {
    values <- stats::setNames(parts$coefficients[, terms[k]],
                              rownames(parts$coefficients))
    if (length(values) <= 25L) {
      reach <- 1.96 * parts$std_errors[order(-values), terms[k]]
      values <- values[order(-values)]
      plot_intervals(values, values - reach, values + reach, names(values), limits)
      labels <- list(xlab = paste("By", what))
    } else {
      # A few wild estimates would squeeze the rest into one bar.
      quartiles <- stats::quantile(values, c(0.25, 0.75))
      span <- limits("x", mean(quartiles) + c(-4, 4) * diff(quartiles))
      shown <- values[values >= min(span) & values <= max(span)]
      beyond <- without(names(values), names(shown))
      bars <- graphics::hist(
        if (length(shown) > 0L) shown else values, plot = FALSE,
        breaks = min(60, 2 * sqrt(max(length(shown), 1L)))
      )
      plot(bars, col = ink(1L, 0.45), border = "white", ann = FALSE,
           xlim = limits("x", range(bars$breaks)),
           ylim = limits("y", c(0, max(bars$counts))))
      note <- if (length(beyond) > 0L) paste0(" (off the scale: ",
                                              listing(beyond, "", 2L), ")")
      labels <- list(xlab = paste0("Estimate", note),
                     ylab = paste0("Number of ", what, "s"))
    }
    graphics::abline(v = c(0,
                           if (terms[k] %in% fit$model$regressors[fit$model$dynamic]) 1),
                     col = "grey40", lty = 3L)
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
  draw_estimates(fit$coefficients[terms], bounds,
                 fit$model$root[match(terms, names(fit$coefficients))], 0.95, ...)
}

#' Estimates with their intervals, on one axis for each kind
#' @param estimate Named numeric vector.
#' @param bounds Matrix with two columns.
#' @param kind Character vector: what each measures, which heads its panel.
#' @noRd
draw_estimates <- function(estimate, bounds, kind, level, ...) {
  rows <- split(seq_along(estimate), factor(kind, unique(kind)))
  panels(length(rows), function(k, limits) {
    own <- rows[[k]]
    labels <- names(estimate)[own]
    with_zero <- function(axis, own) limits(axis, if (axis == "x") range(0, own) else own)
    plot_intervals(estimate[own], bounds[own, 1L], bounds[own, 2L],
                   replace(labels, length(own) == 1L & labels == names(rows)[k], ""),
                   with_zero)
    graphics::abline(v = 0, col = "grey60", lty = 3L)
    list(main = names(rows)[k], xlab = paste0("Estimate and ", 100 * level, "% interval"))
  }, ...)
}

#' The picture of some factors over time, or NULL if there are none
#' @param sets Named list of matrices with a row for each period of the fit's sample.
#' @return A function of the fit and graphical parameters.
#' @noRd
factor_picture <- function(sets) {
  sets <- utils::head(sets[lengths(sets) > 0L], 9L)
  if (length(sets) == 0L) {
    return(NULL)
  }
  function(fit, ...) {
    tick <- fit$index$tick[fit$sample$period]
    labels <- fit$index$calendar$labels[fit$sample$period]
    panels(length(sets), function(k, limits) {
      count <- seq_len(ncol(sets[[k]]))
      own <- range(sets[[k]], na.rm = TRUE)
      graphics::matplot(
        tick, sets[[k]], type = "l", lty = styled("lty", 1L), lwd = styled("lwd", 1.5),
        col = ink(count), xaxt = "n",
        xlim = period_limits(limits, tick, labels)("x"),
        ylim = limits("y", own + c(0, 0.15 * diff(own)))
      )
      period_axis(tick, labels)
      if (length(count) > 1L) {
        graphics::legend("top", legend = count, col = ink(count), lwd = styled("lwd", 2),
                         horiz = TRUE,
                         bty = "n", seg.len = 1)
      }
      list(main = names(sets)[k], xlab = fit$index$calendar$name)
    }, ...)
  }
}

#' Draw a scree plot for each set of factors
#' @param sets Named list, each with `eigenvalues` (a row for each lag), `total` and
#'   `count`.
#' @param verb String that ends the titles.
#' @noRd
draw_scree <- function(sets, verb, ...) {
  panels(length(sets), function(k, limits) {
    shares <- 100 * t(sets[[k]]$eigenvalues / sets[[k]]$total)
    rank <- seq_len(nrow(shares))
    graphics::matplot(
      rank, shares, type = "l", lty = styled("lty", 1L), col = ink(1L, 0.5), xaxt = "n",
      xlim = limits("x"), ylim = limits("y", c(0, max(shares, na.rm = TRUE)))
    )
    graphics::axis(1L, rank)
    graphics::points(rank, shares[, 1L], pch = styled("pch", 21L), cex = 1.4, col = ink(),
                     bg = ifelse(rank <= sets[[k]]$count, ink(), "white"))
    list(
      main = paste0(names(sets)[k], ": ", counted(sets[[k]]$count, "factor"), " ", verb),
      xlab = paste0("Component", if (ncol(shares) > 1L) " (a line for each lag)"),
      ylab = "Share of variance, %"
    )
  }, ...)
}
