# The pictures of results that follow a fit: breaks, forecasts, and the units' estimates.

#' @rdname plot.hetpanel
#' @export
plot.hetpanel_break <- function(x, ...) {
  path <- x[["path"]]
  if (is.null(path)) {
    abort("unavailable", "Only a test at an unknown date has a path. Leave out `at`.")
  }
  place <- seq_len(nrow(path))
  labels <- format(path$time)
  panels(1L, function(k, limits) {
    plot(place, path$statistic, type = "l", col = ink(), lwd = styled("lwd", 2),
         xaxt = "n",
         lty = styled("lty", 1L), xlim = period_limits(limits, place, labels)("x"),
         ylim = limits("y", c(0, 1.1 * max(path$statistic, x$critical))))
    period_axis(place, labels)
    graphics::abline(h = x$critical, col = ink(2L), lty = 2L)
    # The label goes to the end at which the path is lower.
    right <- isTRUE(path$statistic[1L] > path$statistic[max(place)])
    graphics::text(range(place)[1L + right], x$critical, "5% critical value",
                   adj = c(right, -0.5), cex = 0.85, col = ink(2L))
    graphics::abline(v = match(format(x$date), labels), col = "grey60", lty = 3L)
    list(main = "Evidence of a break", xlab = "Last period before it",
         ylab = "Wald statistic")
  }, ...)
  invisible(x)
}

#' @rdname plot.hetpanel
#' @export
plot.hetpanel_forecast <- function(x, units = NULL, ...) {
  ids <- unique(as.character(x$id[!is.na(x$fit)]))
  responses <- attr(x, "responses")
  if (!is.null(units) && (length(units) == 0L || !all(units %in% ids))) {
    bad_argument("units", paste("among", listing(ids)), units)
  }
  shown <- expand.grid(response = responses, stringsAsFactors = FALSE,
                       id = as.character(
                         units %||% utils::head(ids, max(1L, 4L %/% length(responses)))))
  history <- attr(x, "history")
  times <- unique(c(format(history$time), format(x$time)))
  panels(nrow(shown), function(k, limits) {
    own <- function(table) {
      table[as.character(table$id) == shown$id[k] &
              (table[["response"]] %||% responses) == shown$response[k], ]
    }
    past <- own(history)
    ahead <- own(as.data.frame(x))
    limits <- period_limits(limits, seq_along(times), times)
    whole <- list(x = c(1, length(times)),
                  y = range(past$value, ahead$lwr, ahead$upr, finite = TRUE))
    plot_band(match(format(ahead$time), times),
              list(estimate = ahead$fit, conf.low = ahead$lwr, conf.high = ahead$upr),
              function(axis, own = NULL) limits(axis, whole[[axis]]), xaxt = "n")
    graphics::lines(match(format(past$time), times), past$value, lwd = styled("lwd", 1.5))
    period_axis(seq_along(times), times)
    list(main = shown$id[k], ylab = shown$response[k])
  }, ...)
  invisible(x)
}

#' @rdname plot.hetpanel
#' @export
plot.hetpanel_unit_means <- function(x, terms = NULL, ...) {
  values <- attr(x, "units")
  traits <- attr(x, "traits")
  terms <- check_terms(terms, colnames(values))
  estimates <- matrix(x$estimate, ncol(traits), dimnames = list(NULL, colnames(values)))
  pattern <- apply(traits, 1L, function(row)
                     toString(names(which(row != 0 & names(row) != "(Intercept)"))))
  grouped <- ncol(traits) > 1L && all(traits %in% 0:1)
  sloped <- ncol(traits) == 2L && !grouped
  panels(length(terms), function(k, limits) {
    y <- values[, terms[k]]
    fitted <- c(traits %*% estimates[, terms[k]])
    groups <- sort(unique(pattern))
    place <- if (grouped) match(pattern, groups) + (seq_along(y) %% 7L - 3L) / 25 else
      if (sloped) traits[, 2L] else
      if (ncol(traits) == 1L) rank(y, ties.method = "first") else fitted
    plot(place, y, xlim = limits("x", grDevices::extendrange(place, f = 0.08)),
         ylim = limits("y"),
         pch = styled("pch", 20L), col = ink(1L, 0.6), xaxt = if (grouped) "n" else "s")
    for (own in split(seq_along(y), if (grouped) pattern else 1L)) {
      own <- own[order(place[own])]
      graphics::lines(place[own], fitted[own], col = ink(2L), lwd = styled("lwd", 2))
    }
    if (grouped) graphics::axis(1L, seq_along(groups),
                                replace(groups, groups == "", "base"))
    name_outliers(place, y, y - fitted)
    list(main = terms[k], ylab = "The unit's estimate",
         xlab = if (sloped) colnames(traits)[2L] else
      if (ncol(traits) == 1L) "Units, in order" else
           if (!grouped) "Fitted from the traits")
  }, ...)
  invisible(x)
}

#' How far each unit moves each coefficient, in standard errors
#' @param terms Character vector.
#' @noRd
plot_influence <- function(fit, terms, ...) {
  changes <- unit_changes(without_stage(fit))
  terms <- intersect(terms, colnames(changes))
  panels(length(terms), function(k, limits) {
    y <- sort(changes[, terms[k]]) / sqrt(fit$vcov[terms[k], terms[k]])
    plot(y, type = "h", col = ink(), lwd = styled("lwd", 1), ylim = limits("y"),
         xlim = limits("x", grDevices::extendrange(seq_along(y), f = 0.08)))
    name_outliers(seq_along(y), y, y)
    list(main = terms[k], xlab = "Units, in order",
         ylab = "Pull on the mean, in standard errors")
  }, ...)
}

#' The roots of the dynamics in the unit circle
#' @noRd
plot_roots <- function(fit, ...) {
  roots <- as.complex(dynamic_roots(fit))
  reach <- c(-1, 1) * max(1, Mod(roots))
  panels(1L, function(k, limits) {
    plot(exp(2i * pi * 0:200 / 200), type = "l", col = "grey40", asp = 1,
         xlim = limits("x", reach), ylim = limits("y", reach))
    graphics::abline(h = 0, v = 0, col = "grey60", lty = 3L)
    graphics::points(Re(roots), Im(roots), pch = styled("pch", 19L), col = ink())
    list(main = "Roots of the dynamics", xlab = "Real part", ylab = "Imaginary part")
  }, ...)
}

#' Variance shares as stacked bars
#' @param x The result of `fevd()`.
#' @noRd
plot_shares <- function(x, ...) {
  if (!identical(attr(x, "kind"), "shares")) {
    abort("argument", "Only the variance shares of fevd() can be `stacked`.")
  }
  responses <- unique(x$response)
  shocks <- unique(x$impulse)
  panels(length(responses), function(k, limits) {
    part <- x[x$response == responses[k], ]
    shares <- tapply(part$estimate, list(factor(part$impulse, shocks), part$horizon), sum)
    graphics::barplot(shares, col = ink(seq_along(shocks), 0.75), border = "white",
                      axes = FALSE,
                      xlim = limits("x"), ylim = limits("y", c(0, 1.15)))
    graphics::axis(2L, 0:4 / 4)
    graphics::legend("top", shocks, fill = ink(seq_along(shocks), 0.75), border = NA,
                     horiz = TRUE,
                     bty = "n", cex = 0.85)
    list(main = responses[k], xlab = "Periods ahead", ylab = "Share of each shock")
  }, ...)
}
