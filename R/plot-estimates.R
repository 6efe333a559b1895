# Pictures of estimates: their spread, intervals, weights, likelihood and draws.

#' The units' or clusters' coefficients: intervals if few, else a histogram
#' @param fit A fit.
#' @param terms Character vector.
#' @param ... Graphical parameters.
#' @noRd
plot_spread <- function(fit, terms, ...) {
  what <- if (is.null(fit[["units"]])) "cluster" else "unit"
  parts <- fit[[paste0(what, "s")]]
  bounds <- stats::confint(fit)
  panels(length(terms), function(k) {
    values <- parts$coefficients[, terms[k]]
    if (length(values) <= 25L) {
      reach <- 1.96 * parts$std_errors[, terms[k]]
      plot_intervals(values, values - reach, values + reach, rownames(parts$coefficients))
      labels <- list(xlab = paste("By", what))
    } else {
      # A few wild estimates would squeeze the rest into one bar.
      quartiles <- stats::quantile(values, c(0.25, 0.75))
      shown <- values[abs(values - mean(quartiles)) <= 4 * diff(quartiles)]
      beyond <- length(values) - length(shown)
      graphics::hist(
        shown, breaks = min(60, 2 * sqrt(length(shown))), col = ink(1L, 0.45),
        border = "white", ann = FALSE
      )
      note <- if (beyond > 0L) paste0(" (", beyond, " off the scale)")
      labels <- list(xlab = paste0("Estimate", note),
                     ylab = paste0("Number of ", what, "s"))
    }
    edges <- graphics::par("usr")
    graphics::rect(bounds[terms[k], 1L], edges[3L], bounds[terms[k], 2L], edges[4L],
                   col = ink(2L, 0.2), border = NA)
    graphics::abline(v = fit$coefficients[[terms[k]]], col = ink(2L), lwd = 2)
    c(labels, main = terms[k])
  }, ...)
}

#' Labelled points with horizontal intervals, from the top down
#' @param estimate,low,high Numeric vectors.
#' @param labels Character vector.
#' @noRd
plot_intervals <- function(estimate, low, high, labels) {
  place <- rev(seq_along(estimate))
  margins <- graphics::par("mai")
  margins[2L] <- 0.25 + max(graphics::strwidth(strtrim(labels, 24L), "inches"))
  graphics::par(mai = margins)
  plot(estimate, place, xlim = range(estimate, low, high, finite = TRUE), yaxt = "n",
       ylim = range(place) + c(-0.5, 0.5), pch = 19L, col = ink())
  graphics::segments(low, place, high, place, col = ink())
  graphics::axis(2L, place, strtrim(labels, 24L), tick = FALSE, gap.axis = -1)
}

#' The estimates with their intervals
#' @param fit A fit.
#' @param terms Character vector.
#' @param ... Graphical parameters.
#' @noRd
plot_coefficients <- function(fit, terms, ...) {
  bounds <- stats::confint(fit, terms)
  panels(1L, function(k) {
    plot_intervals(fit$coefficients[terms], bounds[, 1L], bounds[, 2L], terms)
    graphics::abline(v = 0, col = "grey60", lty = 3L)
    list(main = fit$title, xlab = "Estimate and 95% interval")
  }, ...)
}

#' The distribution of each instrument set's weight over the units
#' @param fit A fit from `ma2slsmg()`.
#' @param ... Graphical parameters.
#' @noRd
plot_weights <- function(fit, ...) {
  weights <- fit$units$weights
  boxes <- list(
    stats = apply(weights, 2L, stats::quantile, c(0.05, 0.25, 0.5, 0.75, 0.95)),
    n = rep(nrow(weights), ncol(weights)), names = sub("lags ", "", colnames(weights))
  )
  panels(1L, function(k) {
    graphics::bxp(boxes, boxfill = ink(1L, 0.3), frame.plot = FALSE, ann = FALSE,
                  ylim = range(boxes$stats, colMeans(weights)))
    graphics::points(colMeans(weights), pch = 18L, cex = 1.8, col = ink(2L))
    list(main = "Averaging weights: mean, quartiles and 90% of units",
         xlab = "Instrument lags", ylab = "Weight")
  }, ...)
}

#' The profile likelihood against omega and against the lag coefficient
#' @param fit A likelihood fit with a `profile`.
#' @param ... Graphical parameters.
#' @noRd
plot_profile <- function(fit, ...) {
  maxima <- fit$maxima
  points <- rbind(fit$profile, maxima[names(fit$profile)])
  points <- points[order(points$omega), ]
  # Far from the maxima the likelihood falls steeply and says nothing.
  near <- range(which(points$loglik >= min(maxima$loglik) - 15)) + c(-1L, 1L)
  points <- points[max(near[1L], 1L):min(near[2L], nrow(points)), ]
  panels(2L, function(k) {
    name <- c("omega", "phi")[k]
    plot(points[[name]], points$loglik - fit$loglik, type = "l", col = ink(), lwd = 2)
    graphics::abline(h = -1.92, col = "grey60", lty = 3L)
    graphics::points(maxima[[name]], maxima$loglik - fit$loglik, col = ink(2L), cex = 1.3,
                     pch = ifelse(seq_len(nrow(maxima)) == 1L, 19L, 1L))
    list(main = "Profile likelihood", ylab = "Log-likelihood less its maximum",
         xlab = c("omega", "Lag coefficient at that omega")[k])
  }, ...)
}

#' The chains of the reported slopes
#' @param fit A Bayesian fit.
#' @param terms Character vector.
#' @param ... Graphical parameters.
#' @noRd
plot_trace <- function(fit, terms, ...) {
  shown <- unique(round(seq(1, dim(fit$draws)[1L], length.out = 500L)))
  panels(length(terms), function(k) {
    graphics::matplot(shown, fit$draws[shown, , terms[k]], type = "l", lty = 1L,
                      col = ink(seq_len(dim(fit$draws)[2L]), 0.5))
    list(main = sprintf("%s, R-hat %.3f", terms[k], fit$convergence[terms[k], "rhat"]),
         xlab = "Draw")
  }, ...)
}
