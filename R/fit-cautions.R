# Warnings that several families of estimators give.

#' Warn that the instruments do nothing
#' @param panel Environment from `model_panel()`.
#' @noRd
warn_least_squares <- function(panel) {
  caution(
    panel, "least_squares", "The instruments reproduce every regressor, so ",
    "the fit is plain least squares (given any factors). To treat a regressor ",
    "as endogenous, leave it out of `instruments`."
  )
}

#' Warn of a singular weight matrix, or of more instruments than units
#' @param panel Environment from `model_panel()`.
#' @param count,rank,units Integers.
#' @param remedy String.
#' @noRd
warn_weight <- function(panel, count, rank, units, remedy) {
  caution(
    panel, "weight", "With ", counted(count, "instrument"), " and ",
    counted(units, "unit"), " the weight matrix has rank ", rank, ", so a ",
    "generalised inverse is used and the tests are unreliable. ", remedy, "."
  )
}
