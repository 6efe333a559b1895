# A fit's cautions, and the warnings that several families of estimators give.

#' All the reasons to doubt a fit's estimates or errors
#' @return A character vector.
#' @noRd
fit_cautions <- function(fit) {
  c(fit$cautions, ask_family(fit, "cautions"))
}

#' Give a table that is derived from a fit that fit's cautions, which it then prints
#' @param table Data frame.
#' @param own NULL, or a character vector: the table's own.
#' @noRd
with_cautions <- function(table, fit, own = NULL) {
  cautions <- c(own, fit_cautions(fit))
  `attr<-`(table, "cautions", if (length(cautions) > 0L) cautions)
}

#' Warn that the instruments do nothing
#' @noRd
warn_least_squares <- function() {
  warn(
    "least_squares", "The instruments reproduce every regressor, so ",
    "the fit is plain least squares (given any factors). To treat a regressor ",
    "as endogenous, leave it out of `instruments`."
  )
}

#' Warn of a singular weight matrix, or of more instruments than units
#' @param count,rank,units Integers.
#' @param remedy,what Strings; `what` is what the `units` are.
#' @noRd
warn_weight <- function(count, rank, units, remedy, what = "unit") {
  warn(
    "weight", "With ", counted(count, "instrument"), " and ",
    counted(units, what), " the weight matrix has rank ", rank, ", so a ",
    "generalised inverse is used and the tests are unreliable. ", remedy, "."
  )
}

#' The columns whose mean is more than `limit` standard deviations from zero
#' @param limit Number.
#' @return Their names.
#' @noRd
far_from_zero <- function(panel, columns, limit) {
  if (!is.null(panel$cleaning)) {
    return(character())
  }
  distance <- vapply(columns$source, function(source) {
    .Call(C_distance_from_zero, source$numbers, panel$selected)
  }, 1)
  columns$name[distance > limit & is.finite(distance)]
}

#' A caution if a just-identified estimate of the response's lag says little, or NULL
#'
#' The first-stage F is about the errors' variance over that of the lag, divided by the
#' variance of its coefficient. The ratio is at most 1, so a variance above 0.1 means an
#' F below 10.
#' @param variance Number: of the first lag's coefficient.
#' @param advice String.
#' @noRd
weak_lag_caution <- function(variance, advice) {
  if (isTRUE(variance > 0.1)) {
    paste(
      "The instruments are weak for the response's lag, so the estimates and their",
      "intervals are unreliable.", advice
    )
  }
}
