# The methods through which marginaleffects and modelsummary read a fit.

#' Tell marginaleffects of the classes that it may read; it has no other way to learn of
#' them
#' @param change Function: `union` to tell it, and `setdiff` to take that back.
#' @noRd
announce_classes <- function(change = union) {
  own <- c("hetpanel", paste0("hetpanel_", ls(estimator_records)))
  known <- change(getOption("marginaleffects_model_classes"), own)
  options(marginaleffects_model_classes = if (length(known) > 0L) known)
}

# nolint start: object_name_linter.

#' @exportS3Method marginaleffects::get_coef
get_coef.hetpanel <- function(model, ...) {
  stats::coef(model)
}

#' @exportS3Method marginaleffects::set_coef
set_coef.hetpanel <- function(model, coefs, ...) {
  model$coefficients[names(coefs) %||% TRUE] <- coefs
  model
}

# marginaleffects asks this for the degrees of freedom of a joint test.
#' @exportS3Method insight::get_df
get_df.hetpanel <- function(x, type = "residual", ...) {
  if (identical(type, "model")) length(stats::coef(x)) else stats::df.residual(x)
}

#' @exportS3Method marginaleffects::get_vcov
get_vcov.hetpanel <- function(model, vcov = NULL, ...) {
  if (!isFALSE(vcov)) chosen_vcov(model, if (!isTRUE(vcov)) vcov)
}

# Its unit-level terms would not follow the coefficients, so a delta method would be
# wrong.
#' @exportS3Method marginaleffects::get_predict
get_predict.hetpanel <- function(model, ...) {
  abort("unavailable", "Of marginaleffects, only hypotheses() works on these fits. For ",
        "marginal effects use long_run() or spillovers().")
}

# modelsummary would print every digit of the statistics that it does not know.
#' @exportS3Method modelsummary::glance_custom
glance_custom.hetpanel <- function(x, ...) {
  row <- glance.hetpanel(x)
  row <- row[vapply(row, is.double, NA) & !names(row) %in% c("nobs", "logLik", "AIC",
                                                             "BIC")]
  whole <- names(row) %in% c("factors", "instruments")
  if (length(row) > 0L) as_table(Map(fixed_text, row, 3L * !whole), 1L)
}

# nolint end
