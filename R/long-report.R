# What the two long-panel families share in their summaries and pictures.

#' The lines about a long-panel model's effects, instruments and factors
#' @noRd
long_details <- function(fit) {
  c(
    Effects = paste0(effect_names[[fit$effect]],
                     if (fit$spec$options$trend) ", and a linear trend for each unit"),
    Instruments = if (!is.null(fit[["instruments"]])) {
      describe_instruments(fit$instruments)
    },
    Factors = if (!is.null(fit[["factors"]])) describe_factors(fit$factors),
    "Error factors" = if (!is.null(fit$error_factors)) {
      describe_factors(fit$error_factors)
    },
    "Period means" = if (!is.null(fit[["csa_lags"]])) describe_means(fit),
    "Common process" = if (!is.null(fit[["process"]])) {
      "from the period effects of a pooled regression in differences"
    }
  )
}

#' The columns of `glance()` that all long-panel fits have
#' @noRd
long_glance <- function(fit) {
  c(list(factors = fit[["factors"]]$count, instruments = fit[["instruments"]]$count),
    dependence_columns(fit))
}

#' The pictures of a long-panel fit's factors
#' @noRd
long_plots <- function(fit) {
  list(
    factors = factor_picture(list(
      "Factors in the instruments" = fit[["factors"]]$values,
      "Factors in the errors" = fit$error_factors$values
    )),
    process = factor_picture(list("The common process" = cbind(fit[["process"]]))),
    scree = if (length(scree_sets(fit)) > 0L) plot_scree
  )
}

#' The sets of factors whose eigenvalues a fit keeps
#' @noRd
scree_sets <- function(fit) {
  sets <- list(Instruments = fit[["factors"]], Errors = fit$error_factors)
  Filter(function(set) length(set$eigenvalues) > 0L, sets)
}

#' The leading eigenvalues; those of the factors used are filled
#' @noRd
plot_scree <- function(fit, ...) {
  draw_scree(scree_sets(fit), "used", ...)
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
