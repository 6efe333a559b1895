# From a panel to a mean-group fit.

#' Check the options that mean-group estimators share
#' @return The options.
#' @noRd
check_mean_group <- function(options, spec) {
  for (name in c("jackknife", "debias")) check_flag(options[[name]] %||% FALSE, name)
  if (identical(options[["halves"]], "calendar") && !options$jackknife) {
    abort("argument", "`halves` applies only with `jackknife = TRUE`.")
  }
  options$refine <- check_count(options[["refine"]] %||% 0L, 0, 100, "refine")
  options$trim <- check_number(options$trim, 0, 0.5, closed = TRUE, name = "trim")
  options
}

#' The request of a mean-group estimator
#' @param title String.
#' @param ... The estimator's own settings.
#' @noRd
mean_group_request <- function(panel, title, ...) {
  options <- panel$options
  long_request(panel, "mean_group", title, list(
    averaging = options[["averaging"]] %||% "none", refine = options$refine,
    max_factors = options[["max_factors"]] %||% 0L, trim = options$trim, ...
  ), entry = if (corrects_least_squares(options)) "debiased" else "mean_group")
}

#' Why each unit of the sample could not be fitted; NA for one that was
#' @noRd
unit_reasons <- function(panel, request, raw) {
  reasons <- rep(NA_character_, length(raw$fault))
  failed <- which(unclass(raw$fault) != match("fitted", levels(raw$fault)))
  if (length(failed) == 0L) {
    return(reasons)
  }
  fault <- as.character(raw$fault[failed])
  column <- raw$detail[failed] + 1L
  instruments <- instrument_names(request$plan, raw)
  forms <- c(
    regressor = "`%s` is constant or collinear",
    instrument = "the instrument `%s` is constant or collinear",
    unidentified = "the instruments do not identify `%s`",
    half = "`%s` is constant or collinear in one half",
    mirror = "a mirror fit does not identify `%s`"
  )
  names <- (request[["fitted"]] %||% panel$regressors$name)[column]
  names[fault == "instrument"] <- instruments[column[fault == "instrument"]]
  named <- fault %in% names(forms)
  reasons[failed] <- c(exact = "the model fits it exactly", gap = "it has a gap",
                       short = "too few usable periods")[fault]
  reasons[failed[named]] <- sprintf(forms[fault[named]], names[named])
  reasons
}

#' Stop because too few units could be fitted
#' @noRd
too_few_fitted <- function(panel, request, raw) {
  reasons <- unit_reasons(panel, request, raw)
  fitted <- sum(is.na(reasons))
  if (fitted >= 2L) {
    abort(
      "sample", "`trim` leaves fewer than 2 of the ", fitted, " units to ",
      "average. Lower it."
    )
  }
  other <- !raw$fault %in% c("fitted", "short")
  if (!any(other)) {
    too_short_for_long(panel, request, raw, raw$detail)
  }
  usual <- names(which.max(table(reasons[other])))
  abort(
    "identification", "A mean group needs at least 2 units, but ", fitted,
    " of ", big(length(reasons)), " could be fitted. Most often ", usual,
    ". Each regressor and instrument must vary within units, apart from the ",
    "others and from any factors or cross-section means.", factor_advice(panel)
  )
}

#' The fields of every fit that has estimates for each unit
#' @param rule For `removed_parts()`.
#' @noRd
unit_parts <- function(panel, request, raw, rule = NULL) {
  parts <- long_parts(panel, request, raw)
  sample <- record_sample(panel, raw$sample, unit_reasons(panel, request, raw))
  labels <- list(panel$index$units[sample$unit], request$coefficients$name)
  reported <- function(x) {
    if (!is.null(request$order)) x <- x[, request$order, drop = FALSE]
    `dimnames<-`(x, labels)
  }
  c(parts, removed_parts(panel, raw, rule), list(sample = sample, units = list(
    coefficients = reported(raw$theta), std_errors = reported(raw$errors),
    nobs = stats::setNames(sample$size, labels[[1L]])
  )))
}

#' The fields of a mean-group fit
#' @noRd
mean_group_parts <- function(panel, request, raw) {
  names <- panel$regressors$name
  settings <- request$settings
  parts <- unit_parts(panel, request, raw,
                      list(method = "er", most = settings$max_factors))
  units <- parts$units
  ids <- names(units$nobs)
  labelled <- function(values, columns = names) {
    `dimnames<-`(values, list(ids, columns))
  }
  units$uncorrected <- if (settings$debias) labelled(raw$uncorrected)
  if (!is.null(request$plan)) {
    instrumented <- .colSums(!is.na(raw$first_stage), length(ids), length(names)) > 0
    units$first_stage <- labelled(raw$first_stage)[, instrumented, drop = FALSE]
    spare <- parts$instruments$count - length(names)
    if (!any(instrumented)) {
      warn_least_squares()
    } else if (spare < 2L && (is.null(panel$links) || !panel$options$debias)) {
      warn(
        "overidentification", "With ", counted(spare, "instrument"),
        " to spare, the unit estimates have no finite variance and a few ",
        "units can dominate the mean. Raise `iv_lags`, or add instruments."
      )
    }
  }
  if (settings$averaging != "none") {
    units$weights <- labelled(raw$weights, paste0("lags 0-", raw$set_lags))
  }
  parts$units <- units
  c(parts, correction_parts(panel, request, raw), list(
    trim = settings$trim, refine = settings$refine,
    moments = list(explained = raw$explained, total = raw$total,
                   first_half = raw[["first_half"]], second_half = raw[["second_half"]])
  ))
}
