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
#' | `"roots"` | Their roots in the unit circle | Dynamic fits |
#' | `"influence"` | How far each unit moves the mean; see [unit_means()] | Mean-group |
#' | `"membership"` | Each unit's group, and the group sizes | Grouped fits |
#' | `"effects"` | Each group's effect over time | [grouped_effects()] |
#' | `"trace"` | The chains of the reported slopes | Bayesian fits |
#' | `"coefficients"` | The estimates with 95% intervals | Any fit |
#' | `"missing"` | Which cells are used, unused or absent | Any fit |
#'
#' The results of [long_run()], [adjustment()], [spillovers()], [irf()], [fevd()],
#' [unit_means()], [break_test()] and [rolling()] can be plotted too, and so can
#' forecasts.
#'
#' @param x A fit, or one of those results.
#' @param which String: the picture. By default the one most telling for the estimator.
#' @param terms Character vector: the coefficients to show; by default the first nine.
#' @param beside `NULL`, or a named list of other results of [rolling()], whose paths are
#'   drawn on the same axes. The dashed line is the estimate from the whole sample.
#' @param stacked Logical: draw variance shares as stacked bars. To draw only some
#'   responses, plot a [subset()] of them.
#' @param units The ids of the units whose forecasts are shown; by default the first few.
#' @param ... The labels `main`, `sub`, `xlab` and `ylab`, recycled over the panels; the
#'   limits `xlim` and `ylim`; `col`, `pch`, `lty` and `lwd` for what is drawn; and other
#'   graphical parameters for [par()], such as `cex`.
#' @return `x`, invisibly.
#' @examples
#' fit <- ivmg(consumption ~ income, penn_growth, country, year)
#' plot(fit)
#' plot(fit, "factors")
#' plot(fit, "scree")
#' @export
plot.hetpanel <- function(x, which = NULL, terms = NULL, ...) {
  fit <- check_fit(x, "x")
  shared <- list(
    coefficients = plot_coefficients, irf = if (has_responses(fit)) plot_responses,
    missing = plot_missing, roots = if (has_dynamics(fit)) plot_roots,
    influence = if (!is.null(attempt(unit_changes(without_stage(fit)))$value))
      plot_influence
  )
  offered <- c(ask_family(fit, "plots"), shared)
  placed <- vapply(offered, isTRUE, NA)
  offered[placed] <- shared[names(offered)[placed]]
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
plot.hetpanel_irf <- function(x, ..., stacked = FALSE) {
  if (check_flag(stacked)) {
    plot_shares(x, ...)
    return(invisible(x))
  }
  keys <- as.data.frame(x)[intersect(c("impulse", "response", "effect"), names(x))]
  panel <- do.call(paste, c(keys, sep = "\r"))
  pairs <- which(!duplicated(panel))
  pairs <- pairs[order(match(keys$response, keys$response)[pairs])]
  kind <- attr(x, "kind") %||% "shocks"
  panels(length(pairs), function(k, limits) {
    part <- x[panel == panel[pairs[k]], ]
    plot_band(part$horizon, part, function(axis, own = NULL) {
      limits(axis, if (axis == "y") if (kind == "shares") 0:1 else range(0, own))
    })
    list(
      main = paste0(if (kind == "regressors") "Rise in " else "Shock to ",
                    part$impulse[1L],
                    if (!is.null(part[["effect"]])) paste(",", part$effect[1L])),
      xlab = "Periods ahead",
      ylab = paste(if (kind == "shares") "Share in" else "Response of", part$response[1L])
    )
  }, ...)
  invisible(x)
}

#' @rdname plot.hetpanel
#' @export
plot.hetpanel_rolling <- function(x, terms = NULL, ..., beside = NULL) {
  terms <- check_terms(terms, unique(x$term))
  if (!is.null(beside) && (is.null(names(beside)) ||
                             !all(vapply(beside, inherits, NA, "hetpanel_rolling")))) {
    bad_argument("beside", "a named list of results of rolling()", beside)
  }
  panels(length(terms), function(k, limits) {
    part <- x[x$term == terms[k], ]
    place <- seq_len(nrow(part))
    others <- vapply(beside, function(other) {
      other$estimate[match(paste(terms[k], format(part$end)),
                           paste(other$term, format(other$end)))]
    }, as.double(place))
    limits <- period_limits(limits, place, format(part$end))
    plot_band(place, part, function(axis, own = NULL) {
      limits(axis, if (axis == "y") range(own, others, finite = TRUE))
    }, xaxt = "n")
    period_axis(place, format(part$end))
    graphics::abline(h = attr(x, "whole")[terms[k]], col = ink(), lty = 2L)
    if (length(beside) > 0L) {
      graphics::matlines(place, matrix(others, length(place)),
                         col = ink(seq_along(beside) + 1L), lty = 1L, lwd = 1.5)
      own <- Filter(length, attr(x, "fits"))[[1L]]$estimator
      graphics::legend("topright", c(own, names(beside)), lwd = 1.5, bty = "n",
                       col = ink(seq_len(length(beside) + 1L)), cex = 0.85)
    }
    list(main = terms[k], xlab = "End of the window")
  }, ...)
  invisible(x)
}

#' @rdname plot.hetpanel
#' @export
plot.hetpanel_effects <- function(x, terms = NULL, ...) {
  shown <- x$term %in% check_terms(terms, unique(x$term))
  draw_estimates(stats::setNames(x$estimate, x[["effect"]] %||% x$term)[shown],
                 cbind(x$conf.low, x$conf.high)[shown, , drop = FALSE],
                 x$term[shown], attr(x, "level"), ...)
  invisible(x)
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
