# Pictures of a panel's structure: its factors, groups and missing cells.

#' A fit's factors, as a named list of periods-by-factors matrices
#' @param fit A fit.
#' @noRd
factor_sets <- function(fit) {
  sets <- switch(fit$family,
    long = list(
      "Factors in the instruments" = fit[["factors"]]$values,
      "Factors in the errors" = fit$error_factors$values
    ),
    grouped = stats::setNames(fit$factors, paste("Group", seq_along(fit$factors))),
    likelihood = list(
      "Factors, scaled by their loadings' spread" = fit$shocks[["common"]]
    )
  )
  sets[lengths(sets) > 0L]
}

#' The sets of factors whose eigenvalues a fit keeps
#' @param fit A fit.
#' @noRd
scree_sets <- function(fit) {
  sets <- if (fit$family == "long") {
    list(Instruments = fit[["factors"]], Errors = fit$error_factors)
  }
  Filter(function(set) length(set$eigenvalues) > 0L, sets)
}

#' The factors over time
#' @param fit A fit.
#' @param ... Graphical parameters.
#' @noRd
plot_factors <- function(fit, ...) {
  sets <- utils::head(factor_sets(fit), 9L)
  tick <- fit$index$tick[fit$sample$period]
  calendar <- fit$index$calendar
  panels(length(sets), function(k) {
    count <- seq_len(ncol(sets[[k]]))
    limits <- range(sets[[k]])
    graphics::matplot(
      tick, sets[[k]], type = "l", lty = 1L, lwd = 1.5, col = ink(count), xaxt = "n",
      ylim = limits + c(0, 0.15 * diff(limits))
    )
    period_axis(tick, calendar$labels[fit$sample$period])
    graphics::legend("top", legend = count, col = ink(count), lwd = 2, horiz = TRUE,
                     bty = "n", seg.len = 1)
    list(main = names(sets)[k], xlab = calendar$name)
  }, ...)
}

#' The leading eigenvalues; those of the factors used are filled
#' @param fit A long-panel fit.
#' @param ... Graphical parameters.
#' @noRd
plot_scree <- function(fit, ...) {
  sets <- scree_sets(fit)
  panels(length(sets), function(k) {
    shares <- 100 * t(sets[[k]]$eigenvalues / sets[[k]]$total)
    rank <- seq_len(nrow(shares))
    graphics::matplot(
      rank, shares, type = "l", lty = 1L, col = ink(1L, 0.5), xaxt = "n",
      ylim = c(0, max(shares, na.rm = TRUE))
    )
    graphics::axis(1L, rank)
    graphics::points(rank, shares[, 1L], pch = 21L, cex = 1.4, col = ink(),
                     bg = ifelse(rank <= sets[[k]]$count, ink(), "white"))
    list(
      main = paste0(names(sets)[k], ": ", counted(sets[[k]]$count, "factor"), " used"),
      xlab = paste0("Component", if (ncol(shares) > 1L) " (a line for each lag)"),
      ylab = "Share of variance, %"
    )
  }, ...)
}

#' Each unit's group: by name if there are few, else as shares along the ids
#' @param fit A grouped-factors fit.
#' @param ... Graphical parameters.
#' @noRd
plot_membership <- function(fit, ...) {
  group <- fit$membership
  sizes <- tabulate(group)
  labels <- sprintf("Group %d (%s)", seq_along(sizes), big(sizes))
  panels(1L, function(k) {
    if (max(sizes) <= 30L && length(sizes) <= 8L) {
      plot(NULL, xlim = c(0.5, length(sizes) + 0.5), ylim = c(max(sizes), 0.5),
           axes = FALSE)
      graphics::mtext(labels, 3L, at = seq_along(sizes), col = ink(seq_along(sizes)))
      graphics::text(group, stats::ave(group, group, FUN = seq_along),
                     strtrim(names(group), 18L), cex = min(1, 20 / max(sizes)))
      return(list())
    }
    bins <- min(length(group), 150L)
    bin <- ceiling(seq_along(group) * bins / length(group))
    graphics::barplot(
      unname(prop.table(table(group, bin), 2L)), space = 0, border = NA,
      col = ink(seq_along(sizes)), axisnames = FALSE, ylim = c(0, 1.15), yaxp = c(0, 1, 5)
    )
    period_axis((seq_along(group) - 0.5) * bins / length(group), names(group))
    graphics::legend("top", labels, fill = ink(seq_along(sizes)), border = NA, bty = "n",
                     ncol = min(length(sizes), 5L), cex = 0.85)
    list(main = "Group membership", ylab = "Share of units",
         xlab = paste("Units in order of", fit$keys[["id"]]))
  }, ...)
}

#' Which cells are used, present but unused, or absent. Units are sorted by the periods
#' they use, and many units or periods share a pixel, whose colour is their mix
#' @param fit A fit.
#' @param ... Graphical parameters.
#' @noRd
plot_missing <- function(fit, ...) {
  index <- fit$index
  cells <- row_cells(index)
  known <- !is.na(cells$unit)
  unit <- cells$unit[known]
  tick <- index$tick[cells$period[known]]
  used <- !is.na(as.matrix(fit$residuals)[known, 1L])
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
  panels(1L, function(k) {
    plot(NULL, xlim = c(-0.5, span - 0.5), ylim = c(units, -0.1 * units), xaxt = "n",
         xaxs = "i", yaxs = "i", bty = "n")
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
