# Least-squares fits that tie the units' slopes together: pooled in full or in part, or
# weighted as random coefficients.

#' Fit by least squares in each unit, with any slopes that `pooled` names shared
#' @param titles Two strings: the mean-group estimator's name, and what follows "Pooled".
#' @param common List that tells the core about the common series.
#' @return A fit.
#' @noRd
fit_by_least_squares <- function(panel, titles, common) {
  settings <- mean_group_settings(panel$spec$options, common)
  if (isFALSE(panel$spec$options$pooled)) {
    return(fit_mean_group(panel, titles[1L], settings))
  }
  if (settings$trim > 0) {
    abort("argument", "`trim` applies to a mean over units, so not with `pooled`.")
  }
  raw <- run_long_core(panel, settings, NULL, function(core, settings, panel) {
    shared <- pooled_regressors(panel)
    .Call(C_fit_partial, core,
          c(settings, list(order = order(shared), own = sum(!shared))))
  }, TRUE)
  names <- raw$panel$regressors$name
  shared <- pooled_regressors(raw$panel)
  if (!is.null(raw$coefficients)) {
    back <- order(order(shared))
    raw$coefficients <- raw$coefficients[back]
    raw$vcov <- raw$vcov[back, back, drop = FALSE]
    for (part in c("theta", "errors")) raw[[part]] <- raw[[part]][, back, drop = FALSE]
    raw$influence <- `colnames<-`(raw$influence[, back[shared], drop = FALSE],
                                  names[shared])
  }
  parts <- tied_parts(raw, settings, names, names[shared])
  title <- paste0(if (all(shared)) "Pooled " else "Partly pooled ", titles[2L],
                  if (is_jackknife(settings)) ", half-panel jackknife")
  new_fit(raw$panel, "partial", title, raw, parts)
}

#' Which regressors does `pooled` name? A category stands for all its dummies
#' @return A logical vector.
#' @noRd
pooled_regressors <- function(panel) {
  named <- option_columns(panel, "pooled")
  if (is.null(named)) {
    return(rep(TRUE, length(panel$regressors$name)))
  }
  term <- function(columns) paste(sub("\r[^\r]*$", "", columns$key), columns$lag)
  unknown <- !term(named) %in% term(panel$regressors) & !named$name %in% panel$dropped
  shared <- term(panel$regressors) %in% term(named)
  if (any(unknown) || !any(shared)) {
    abort(
      "argument", "`pooled` must name terms of the model, which are ",
      listing(panel$regressors$name, most = 12L),
      if (any(unknown)) paste(", but names", listing(named$name[unknown])), "."
    )
  }
  shared
}

#' The fields that all fits from the units' factors have
#' @param names,shared Character vectors: the coefficients, and those that units share.
#' @noRd
tied_parts <- function(raw, settings, names, shared) {
  parts <- c(unit_parts(raw, settings, names), removed_parts(raw))
  errors <- sqrt(diag(matrix(raw$vcov, length(names))))[match(shared, names)]
  parts$units$std_errors[, shared] <- rep(errors, each = length(parts$sample$unit))
  c(parts, common_parts(raw, settings, parts$sample),
    list(pooled = shared, influence = raw$influence))
}

#' Fit `lsmg(swamy = TRUE)`
#' @noRd
fit_swamy <- function(spec, data) {
  options <- spec$options
  settings <- mean_group_settings(options)
  clash <- c(
    "`effect = \"twoways\"`" = options$effect == "twoways",
    "`jackknife`" = options$jackknife, "`trim`" = settings$trim > 0,
    "`trend`" = !isFALSE(options$trend), "`pooled`" = !isFALSE(options$pooled),
    "`augment`" = !isFALSE(options$augment), "`absorb`" = !is.null(options$absorb)
  )
  if (any(clash)) {
    abort("argument", "`swamy = TRUE` cannot be combined with ",
          listing(names(which(clash)), "", last = "or"), ".")
  }
  raw <- run_long_core(model_panel(spec, data), settings, NULL, function(core, own, ...) {
    .Call(C_fit_swamy, core, c(own, list(order = seq_len(own$d))))
  }, TRUE)
  columns <- join_columns(raw$panel$regressors,
                          if (options$effect != "none") constant_column(0L))
  names <- columns$name
  parts <- tied_parts(raw, settings, names, character())
  parts$delta <- matrix(raw$delta, length(names), dimnames = list(names, names))
  parts$delta_adjusted <- raw$adjusted == 1L
  parts$homogeneity <- chi_squared_test(
    "Swamy's test of equal coefficients", "chi-squared", raw$dispersion,
    length(names) * (length(parts$sample$unit) - 1), code_text(spec$formula)
  )
  new_fit(raw$panel, "swamy", "Random coefficients (Swamy)", raw, parts, columns)
}

#' The methods of a fit from the units' factors
#' @param report Function: the family's part of a summary.
#' @param ... Methods that take the place of these.
#' @noRd
tied_family <- function(report, ...) {
  methods <- list(
    report = report, resample = resample_mean_group, glance = long_glance,
    influence = function(fit) fit$influence,
    parts = function(fit) {
      c(fit$units[c("coefficients", "std_errors")],
        list(by = "unit", shared = fit$pooled, absorbed = "(Intercept)",
             tied = !is.null(fit[["influence"]])))
    },
    plots = function(fit) {
      varies <- length(fit$pooled) < length(fit$coefficients)
      c(list(spread = if (varies) plot_spread, coefficients = plot_coefficients),
        long_plots(fit))
    },
    predict = function(fit, ...) {
      predict_units(fit, fit$units$coefficients[, fit$model$regressors, drop = FALSE],
                    ...)
    }
  )
  do.call(new_family, utils::modifyList(methods, list(...)))
}

#' Predict from each unit's slopes, and from their mean for other units
#' @param slopes Matrix with a row for each unit and a column for each regressor.
#' @param ... The panel and regressors of `shock_prediction()`.
#' @noRd
predict_units <- function(fit, slopes, ...) {
  fit$coefficients <- colMeans(slopes)
  shock_prediction(fit, ..., slopes)
}

#' The methods of pooled and partly pooled fits
#' @noRd
partial_family <- function() {
  tied_family(function(fit) {
    list(
      details = c(long_details(fit), Pooled = listing(fit$pooled, "", 12L)),
      errors = paste0("Standard errors come from the spread of the units' own slopes; ",
                      big(fit$df.residual), " df."),
      diagnostics = dependence_diagnostics(fit),
      cautions = if (!fit$spec$options$jackknife) least_squares_bias(fit)
    )
  })
}

#' The methods of random-coefficient fits
#' @noRd
swamy_family <- function() {
  tied_family(swamy_report, glance = function(fit) {
    c(long_glance(fit), test_columns(fit$homogeneity, "slopes"))
  })
}

#' The random-coefficient part of a summary
#' @noRd
swamy_report <- function(fit) {
  list(
    details = c(long_details(fit), Weights = paste0(
      "from the covariance of the unit estimates",
      if (fit$delta_adjusted) ", less their sampling variance" else
        "; less their sampling variance it would have a negative eigenvalue"
    )),
    errors = "Standard errors are those of generalised least squares.",
    diagnostics = c(
      list("Equal coefficients" = diagnostic(fit$homogeneity, "equal coefficients")),
      dependence_diagnostics(fit)
    ),
    cautions = least_squares_bias(fit, "`jackknife = TRUE` in place of `swamy`")
  )
}
