# From a panel to a mean-group fit.

#' The options that mean-group estimators share, checked, for the C core
#' @param options Named list: a specification's options.
#' @param common List that says where the common series come from; see `read_model()` in
#'   src/bridge/long.c.
#' @noRd
mean_group_settings <- function(options, common = list(source = "none")) {
  jackknife <- check_flag(options[["jackknife"]] %||% FALSE, "jackknife")
  if (!jackknife && identical(options[["halves"]], "calendar")) {
    abort("argument", "`halves` applies only with `jackknife = TRUE`.")
  }
  list(
    common = common, halves = if (jackknife) options$halves else "none",
    debias = options[["debias"]] %||% FALSE, weights = options[["weights"]] %||% "none",
    refine = check_count(options[["refine"]] %||% 0L, 0, 100, "refine"),
    max_factors = options[["max_factors"]] %||% 0L,
    trim = check_number(options$trim, 0, 0.5, closed = TRUE, name = "trim")
  )
}

#' Fit a mean-group estimator
#' @param title String that names the estimator in output.
#' @param settings List from `mean_group_settings()`, with the estimator's own.
#' @param iv NULL for least squares, else a list with the instruments' `lags`.
#' @return A fit.
#' @noRd
fit_mean_group <- function(panel, title, settings, iv = NULL) {
  entry <- function(panel, settings, ...) run_core("mean_group", panel, settings)
  raw <- run_long_core(panel, settings, iv, entry, TRUE)
  parts <- long_parts(raw, settings)
  parts <- c(
    parts, mean_group_parts(raw$panel, raw, settings),
    removed_parts(raw, list(method = "er", most = settings$max_factors))
  )
  parts <- c(parts, common_parts(raw, settings, parts$sample))
  title <- paste0(
    title, if (is_jackknife(settings)) ", half-panel jackknife",
    if (settings$debias) ", bias-corrected"
  )
  new_fit(raw$panel, "mean_group", title, raw, parts)
}

#' The fields of a fit with cross-section means or a common process
#' @param sample List from `record_sample()`.
#' @noRd
common_parts <- function(raw, settings, sample) {
  parts <- switch(settings$common$source,
    means = list(csa_lags = raw$mean_lags),
    process = list(process = stats::setNames(c(raw$factors), sample_periods(raw)))
  )
  if (!is.null(parts)) {
    require_three_units(sample)
  }
  parts
}

#' The lag of the response that each regressor is, or 0, for the mirror correction
#'
#' The correction rebuilds the response's plain lags and holds the instruments fixed, so
#' it stops if anything else is built from the response.
#' @param instruments Set of columns, or NULL.
#' @return An integer vector.
#' @noRd
mirror_lags <- function(panel, instruments) {
  if (!is.null(panel$links)) {
    abort("unavailable",
          "`debias = TRUE` corrects each unit on its own, so it cannot be combined ",
          "with `neighbours`.")
  }
  regressors <- panel$regressors
  plain <- regressors$key == panel$response$key
  other <- regressors$name[!plain & !regressors$feedback %in% FALSE]
  if (length(other) > 0L) {
    abort(
      "unavailable", "`debias = TRUE` can rebuild only plain lags of the response, but ",
      "the model also builds ", listing(other), " from it. Write the model in levels, ",
      "with `lags` or lag(", panel$response$name, ", k), or leave out `debias`."
    )
  }
  built <- instruments$key %in% panel$response$key | !instruments$feedback %in% FALSE
  if (any(built)) {
    abort(
      "unavailable", "`debias = TRUE` holds the instruments fixed, but the instrument `",
      instruments$name[built][1L], "` is built from the response. Leave it out of ",
      "`instruments`, or leave out `debias`."
    )
  }
  as.integer(plain * (regressors$lag - panel$response$lag))
}

#' Why each unit of the sample could not be fitted; NA for one that was
#' @param regressors Character vector.
#' @noRd
unit_reasons <- function(raw, regressors) {
  reasons <- rep(NA_character_, length(raw$fault))
  failed <- which(unclass(raw$fault) != match("fitted", levels(raw$fault)))
  if (length(failed) == 0L) {
    return(reasons)
  }
  fault <- as.character(raw$fault[failed])
  column <- raw$detail[failed] + 1L
  instruments <- instrument_names(raw$plan, raw$redundant_instrument == 1L)
  forms <- c(
    regressor = "`%s` is constant or collinear",
    instrument = "the instrument `%s` is constant or collinear",
    unidentified = "the instruments do not identify `%s`",
    half = "`%s` is constant or collinear in one half",
    mirror = "a mirror fit does not identify `%s`"
  )
  names <- regressors[column]
  names[fault == "instrument"] <- instruments[column[fault == "instrument"]]
  named <- fault %in% names(forms)
  reasons[failed] <- ifelse(fault == "exact", "the model fits it exactly",
                            "too few usable periods")
  reasons[failed[named]] <- sprintf(forms[fault[named]], names[named])
  reasons
}

#' Stop because too few units could be fitted
#' @param reasons Character vector from `unit_reasons()`.
#' @param advice String: what to lower.
#' @noRd
too_few_units <- function(panel, raw, reasons, advice) {
  fitted <- sum(is.na(reasons))
  if (fitted >= 2L) {
    abort(
      "sample", "`trim` leaves fewer than 2 of the ", fitted, " units to ",
      "average. Lower it."
    )
  }
  other <- !raw$fault %in% c("fitted", "short")
  if (!any(other)) {
    needed <- max(raw$detail, raw$needed)
    too_few_periods(panel, raw$sample, needed, raw$lost, advice)
  }
  usual <- names(which.max(table(reasons[other])))
  abort(
    "identification", "A mean group needs at least 2 units, but ", fitted,
    " of ", big(length(reasons)), " could be fitted. Most often ", usual,
    ". Each regressor and instrument must vary within units, apart from the ",
    "others and from any factors or cross-section means.", factor_advice(panel)
  )
}

#' The sample and the units' estimates, as fields of a fit; stops if too few were fitted
#' @param names Character vector: the coefficients.
#' @noRd
unit_parts <- function(raw, settings, names) {
  panel <- raw$panel
  reasons <- unit_reasons(raw, panel$regressors$name)
  if (is.null(raw$coefficients)) {
    too_few_units(panel, raw, reasons, length_advice(raw, settings))
  }
  sample <- record_sample(panel, raw$sample, reasons)
  labels <- list(panel$index$units[sample$unit], names)
  list(sample = sample, units = list(
    coefficients = `dimnames<-`(raw$theta, labels),
    std_errors = `dimnames<-`(raw$errors, labels),
    nobs = stats::setNames(sample$size, labels[[1L]])
  ))
}

#' The parts of a mean-group fit
#' @noRd
mean_group_parts <- function(panel, raw, settings) {
  names <- panel$regressors$name
  found <- unit_parts(raw, settings, names)
  units <- found$units
  ids <- names(units$nobs)
  labelled <- function(values, columns = names) {
    `dimnames<-`(values, list(ids, columns))
  }
  units$uncorrected <- if (settings$debias) labelled(raw$uncorrected)
  if (!is.null(raw$first_stage)) {
    instrumented <- .colSums(!is.na(raw$first_stage), length(ids), length(names)) > 0
    units$first_stage <- labelled(raw$first_stage)[, instrumented, drop = FALSE]
    spare <- length(instrument_names(raw$plan, raw$redundant_instrument == 1L)) -
      length(names)
    if (!any(instrumented)) {
      warn_least_squares()
    } else if (spare < 2L) {
      warn(
        "overidentification", "With ", counted(spare, "instrument"),
        " to spare, the unit estimates have no finite variance and a few ",
        "units can dominate the mean. Raise `iv_lags`, or add instruments."
      )
    }
  }
  if (!is.null(raw$weights)) {
    units$weights <- labelled(raw$weights, paste0("lags 0-", raw$set_lags))
  }
  list(
    sample = found$sample, units = units, trim = settings$trim,
    refine = settings$refine,
    moments = list(
      explained = raw$explained, total = raw$total, first_half = raw$first_half,
      second_half = raw$second_half
    )
  )
}
