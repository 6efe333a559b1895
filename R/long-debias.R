# What `debias = TRUE` needs and gives. IV is corrected by src/long/mirror.h, and least
# squares by src/long/stein.h.

#' Was a fit corrected by `debias`?
#' @noRd
is_debiased <- function(fit) {
  isTRUE(fit$spec$options[["debias"]])
}

#' Do some options ask for corrected least squares?
#' @noRd
corrects_least_squares <- function(options) {
  isTRUE(options[["debias"]]) && !"factors" %in% names(options)
}

#' Refuse the options that corrected least squares cannot have
#' @noRd
check_corrected <- function(options) {
  clash <- c(
    "`jackknife`" = options$jackknife, "`trim`" = options$trim > 0,
    "`pooled`" = !isFALSE(options$pooled), "`swamy`" = isTRUE(options[["swamy"]]),
    "`augment`" = isTRUE(options[["augment"]])
  )
  if (any(clash)) {
    abort("argument", "`debias = TRUE` corrects the plain mean of each unit's own least ",
          "squares, so it cannot be combined with ",
          listing(names(which(clash)), "", last = "or"), ". Leave one of them out.")
  }
}

#' Each regressor's order as a lag of the response, or 0; stops at other feedback
#' @param what String: what has to rebuild those lags, to start a sentence.
#' @param instruments NULL, or a set of columns, which it holds fixed.
#' @noRd
plain_lags <- function(panel, what, instruments = NULL) {
  regressors <- panel$regressors
  plain <- regressors$key == panel$response$key
  other <- regressors$name[!plain & !regressors$feedback %in% FALSE]
  if (length(other) > 0L) {
    abort(
      "unavailable", what, " can rebuild only plain lags of the response, but the model ",
      "also builds ", listing(other), " from it. Write the model in levels, with `lags` ",
      "or lag(", panel$response$name, ", k)."
    )
  }
  built <- instruments$key %in% panel$response$key | !instruments$feedback %in% FALSE
  if (any(built)) {
    abort("unavailable", what, " holds the instruments fixed, but the instrument `",
          instruments$name[built][1L], "` is built from the response. Use ivmg(), with ",
          "exogenous `instruments` alone.")
  }
  as.integer(plain * (regressors$lag - panel$response$lag))
}

#' The same for `debias = TRUE`; stops if there is nothing to correct
#' @param instruments NULL, or a set of columns.
#' @noRd
corrected_lags <- function(panel, instruments) {
  lags <- plain_lags(panel, "`debias = TRUE`", instruments)
  if (is.null(instruments) && all(lags == 0L)) {
    abort("unavailable", "Least squares without a lag of the response has no bias of ",
          "order 1/T. Leave out `debias`.")
  }
  lags
}

#' Does a model allow the estimate of src/long/ratio.h?
#' @param plan NULL, or a list from `plan_instruments()`.
#' @noRd
has_ratio <- function(panel, plan) {
  k <- length(panel$regressors$name) - 1L
  !is.null(plan) && is.null(plan$external) && is.null(panel$options[["averaging"]]) &&
    identical(panel$regressors$lag[seq_len(panel$dynamic)], 1L) &&
    length(plan$variables) == k && plan$lags >= 2L + (k == 1L)
}

#' The fields that a correction adds to a fit
#' @noRd
correction_parts <- function(panel, request, raw) {
  names <- panel$regressors$name
  if (!is.null(raw[["ratio"]])) {
    return(list(ratio = list(coefficients = stats::setNames(raw$ratio, names),
                             vcov = `dimnames<-`(raw$ratio_vcov, list(names, names)))))
  }
  if (request$entry != "debiased") {
    return(list())
  }
  if (raw$converged == 0L) {
    warn("convergence", "The correction did not settle, as can happen near a unit root. ",
         "Model the changes, or use panel_ecm().")
  }
  test <- function(found, what) {
    f_test(found, paste("Hotelling's test of", what), code_text(panel$spec$formula))
  }
  source <- request$settings$common$source
  list(
    tests = list(dynamics = test(raw$dynamics, "one more lag of each variable"),
                 feedback = test(raw$feedback, "a lead of each regressor")),
    strain = if (source != "none") raw$strain,
    residual_factors = if (source == "residuals") raw$residual_factors
  )
}

#' Hull of the intervals of a fit and of its ratio of means; NULL if it has none
#' @param of Function of a fit that gives something with a `confint()`.
#' @noRd
weak_interval <- function(fit, of = identity) {
  if (is.null(fit[["ratio"]])) {
    return(NULL)
  }
  other <- replace(fit, names(fit$ratio), fit$ratio)
  own <- stats::confint(of(fit))
  # A ratio whose dynamics are explosive bounds no long-run effect.
  rival <- tryCatch(stats::confint(of(other)),
                    hetpanel_warning_unstable = function(w) cbind(-Inf, Inf))
  own[] <- c(pmin(own[, 1L], rival[, 1L]), pmax(own[, 2L], rival[, 2L]))
  own
}

#' The lines of a summary on corrected least squares
#' @noRd
correction_diagnostics <- function(fit) {
  tests <- fit[["tests"]]
  if (!is.null(tests)) {
    list("More lags" = diagnostic(tests$dynamics, "lags"),
         "Leads" = diagnostic(tests$feedback, "exogeneity"))
  }
}

#' Its cautions. The two tests share the usual 5%
#' @noRd
correction_cautions <- function(fit) {
  tests <- fit[["tests"]]
  c(
    if (rejects(tests$dynamics, 0.025)) {
      paste("One more lag of each variable matters, so the errors may be serially",
            "correlated, which the correction rules out. Raise `lags`, and add the",
            "regressors' lags.")
    },
    if (rejects(tests$feedback, 0.025)) {
      paste("The regressors' leads matter, so they may react to past errors. The",
            "correction takes them as strictly exogenous, and is then biased.")
    },
    if (isTRUE(fit[["strain"]] > strain_limit)) {
      sprintf(paste(
        "The correction is large beside the regressors' own variation (strain %.0f,",
        "above",
        "%d), so the intervals may be too short. More units do not help; more periods or",
        "less persistent regressors do."
      ), fit$strain, strain_limit)
    }
  )
}

strain_limit <- 40L

#' The summary's table of intervals for weak instruments, in a list; NULL unless needed
#' @noRd
weak_tables <- function(fit) {
  if (is.null(fit[["ratio"]]) || !is_weak(fit)) {
    return(NULL)
  }
  effects <- if (is.null(stability_caution(fit))) weak_interval(fit, mean_long_run)
  if (!is.null(effects)) rownames(effects) <- paste("long run of", rownames(effects))
  list("Intervals that allow for weak instruments" = rbind(weak_interval(fit), effects))
}
