# Pictures of a panel's structure: its factors and its missing cells.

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

#' Which cells are used, present but unused, or absent. Units are sorted by the periods
#' they use, and many units or periods share a pixel, whose colour is their mix
#' @noRd
plot_missing <- function(fit, ...) {
  index <- fit$index
  cells <- row_cells(index)
  known <- !is.na(cells$unit)
  unit <- cells$unit[known]
  tick <- index$tick[cells$period[known]]
  used <- !is.na(as.matrix(with_rows(fit)$residuals)[known, 1L])
  units <- length(index$units)
  span <- max(tick) + 1
  by_time <- order(tick[used])
  first <- last <- rep(Inf, units)
  first[rev(unit[used][by_time])] <- rev(tick[used][by_time])
  last[unit[used][by_time]] <- tick[used][by_time]
  place <- order(order(first, -last, -tabulate(unit[used], units)))

  size <- c(min(units, 400), min(span, 400))
  bin <- function(k, n, bins) floor(k * bins / n)
  pixel <- bin(place[unit] - 1, units, size[1L]) +
    size[1L] * bin(tick, span, size[2L]) + 1
  widths <- function(n, bins) diff(ceiling(0:bins * n / bins))
  area <- c(outer(widths(units, size[1L]), widths(span, size[2L])))
  shares <- cbind(tabulate(pixel[used], length(area)),
                  tabulate(pixel[!used], length(area)))
  colours <- c(ink(c(1L, 5L)), "grey95")
  mix <- cbind(shares, area - rowSums(shares)) %*% t(grDevices::col2rgb(colours)) / area
  panels(1L, function(k, limits) {
    limits <- period_limits(limits, index$tick, index$calendar$labels)
    plot(NULL, xlim = limits("x", c(-0.5, span - 0.5)),
         ylim = limits("y", c(units, -0.1 * units)), xaxt = "n", xaxs = "i",
         yaxs = "i", bty = "n")
    graphics::rasterImage(
      matrix(grDevices::rgb(mix, maxColorValue = 255), size[1L]),
      -0.5, units, span - 0.5, 0, interpolate = FALSE
    )
    period_axis(index$tick, index$calendar$labels)
    graphics::legend("top", c("Used", "In the data, not used", "Absent"), fill = colours,
                     horiz = TRUE, bty = "n", cex = 0.85)
    list(main = "Units, sorted by the periods used", xlab = index$calendar$name)
  }, ...)
}
