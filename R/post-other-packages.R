# The methods through which marginaleffects and modelsummary read a fit.

#' Tell marginaleffects of the classes that it may read; it has no other way to learn of
#' them
#' @noRd
announce_classes <- function() {
  own <- paste0("hetpanel_", ls(estimator_records))
  known <- getOption("marginaleffects_model_classes")
  options(marginaleffects_model_classes = union(known, c("hetpanel", own)))
}

# nolint start: object_name_linter.

#' @exportS3Method marginaleffects::get_coef
get_coef.hetpanel <- function(model, ...) {
  stats::coef(model)
}

#' @exportS3Method marginaleffects::set_coef
set_coef.hetpanel <- function(model, coefs, ...) {
  model$coefficients[] <- coefs
  model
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
