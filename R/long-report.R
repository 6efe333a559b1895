# What the two long-panel families share in their summaries and pictures.

#' The lines about a long-panel model's effects, instruments and factors
#' @noRd
long_details <- function(fit) {
  c(
    Effects = describe_effects(fit),
    Instrumented = if (length(fit[["units"]]$first_stage) > 0L)
      listing(colnames(fit$units$first_stage), "", 8L),
    Instruments = if (!is.null(fit[["instruments"]])) {
      describe_instruments(fit$instruments)
    },
    Factors = if (!is.null(fit[["factors"]])) describe_factors(fit$factors),
    "Error factors" = if (!is.null(fit$error_factors)) {
      describe_factors(fit$error_factors)
    },
    "Period means" = if (!is.null(fit[["csa_lags"]])) describe_means(fit),
    "Common series" = if (!is.null(fit[["residual_factors"]])) {
      paste0(ncol(fit$shocks$common), ", in place of cross-section means: ",
             counted(fit$residual_factors, "factor"), " of the residuals, their ",
             "companions in the lags, and any left in the regressors")
    },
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

#' The line on standard errors that come from the spread of something
#' @param what String.
#' @noRd
describe_spread <- function(fit, what = "unit estimates") {
  paste0("Standard errors come from the spread of the ", what, "; ",
         big(round(fit$df.residual)), " df.")
}
