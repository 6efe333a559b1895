# Least-squares fits that tie the units' slopes together: pooled in full or in part, or
# weighted as random coefficients.

#' Check the options that `lsmg()` and `ccemg()` share
#' @return The options.
#' @noRd
check_least_squares <- function(options, spec) {
  options <- check_mean_group(options, spec)
  if (options$debias) {
    check_corrected(options)
  }
  if (!isFALSE(options$pooled) && options$trim > 0) {
    abort("argument", "`trim` applies to a mean over units, so not with `pooled`.")
  }
  options
}

#' The request of least squares in each unit, with any slopes that `pooled` names shared
#' @param title,pooled_title Strings: the mean group's name, and what follows "Pooled".
#' @noRd
least_squares_request <- function(panel, title, pooled_title) {
  if (isFALSE(panel$options$pooled)) {
    return(mean_group_request(panel, title))
  }
  shared <- named_regressors(panel, "pooled")
  long_request(
    panel, "partial", paste(if (all(shared)) "Pooled" else "Partly pooled", pooled_title),
    list(order = order(shared)), sum(shared),
    order = order(order(shared)), pooled = panel$regressors$name[shared]
  )
}

#' The fields that all fits from the units' factors have
#' @param request A request, which names the coefficients that are `pooled`.
#' @noRd
tied_parts <- function(panel, request, raw) {
  parts <- unit_parts(panel, request, raw)
  shared <- request$pooled
  errors <- sqrt(diag(raw$vcov))[request$order %||% TRUE]
  parts$units$std_errors[, shared] <- rep(
    errors[match(shared, request$coefficients$name)], each = length(parts$sample$unit)
  )
  c(parts, list(pooled = shared))
}

#' Refuse the options that Swamy's estimator would ignore
#' @noRd
check_swamy <- function(options) {
  clash <- c(
    "`effect = \"twoways\"`" = options$effect == "twoways",
    "`jackknife`" = options$jackknife, "`trim`" = options$trim > 0,
    "`trend`" = options$trend, "`pooled`" = !isFALSE(options$pooled),
    "`augment`" = !isFALSE(options$augment), "`absorb`" = !is.null(options$absorb)
  )
  if (any(clash)) {
    abort("argument", "`swamy = TRUE` cannot be combined with ",
          listing(names(which(clash)), "", last = "or"), ".")
  }
}

#' The request of `lsmg(swamy = TRUE)`
#' @noRd
swamy_request <- function(panel) {
  long_request(
    panel, "swamy", "Random coefficients (Swamy)",
    list(order = seq_along(panel$regressors$name)), pooled = character(),
    coefficients = join_columns(panel$regressors,
                                if (panel$effect != "none") constant_column(0L))
  )
}

#' The fields of a random-coefficient fit
#' @noRd
swamy_parts <- function(panel, request, raw) {
  names <- request$coefficients$name
  c(tied_parts(panel, request, raw), list(
    delta = `dimnames<-`(raw$delta, list(names, names)),
    delta_adjusted = raw$adjusted == 1L,
    homogeneity = if (!is.null(panel$clusters)) needs_simple_sample else chi_squared_test(
      "Swamy's test of equal coefficients", "chi-squared", raw$dispersion,
      length(names) * (raw$units - 1), code_text(panel$spec$formula)
    )
  ))
}

#' The methods of a fit from the units' factors
#' @param ... Methods that take the place of these.
#' @noRd
tied_family <- function(...) {
  methods <- list(
    fail = fail_long, fields = tied_parts, resample = resample_mean_group,
    glance = long_glance,
    parts = function(fit) {
      c(fit$units[c("coefficients", "std_errors")],
        list(by = "unit", shared = fit$pooled, absorbed = "(Intercept)",
             tied = length(fit$pooled) > 0L))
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
  fit$coefficients <- mean_over_units(fit, slopes)
  shock_prediction(fit, ..., slopes)
}

register(family_records, "partial", tied_family(
  pooled = function(fit) fit$pooled,
  report = function(fit) {
    list(
      details = c(long_details(fit), Pooled = listing(fit$pooled, "", 12L)),
      errors = describe_spread(fit, "units' own slopes"),
      diagnostics = dependence_diagnostics(fit)
    )
  },
  cautions = function(fit) {
    c(if (!fit$spec$options$jackknife) least_squares_bias(fit),
      dependence_caution(fit, "ccemg()"))
  }
))

register(family_records, "swamy", tied_family(
  fields = swamy_parts, report = swamy_report,
  cautions = function(fit) {
    c(least_squares_bias(fit, "`debias = TRUE` in place of `swamy`"),
      dependence_caution(fit, "ccemg()"))
  },
  glance = function(fit) c(long_glance(fit), test_columns(fit$homogeneity, "slopes"))
))

#' The random-coefficient part of a summary
#' @noRd
swamy_report <- function(fit) {
  list(
    details = c(long_details(fit), Weights = paste0(
      "from the covariance of the unit estimates",
      if (fit$delta_adjusted) ", less their sampling variance" else
        "; less their sampling variance it would have a negative eigenvalue"
    )),
    errors = if (is.null(fit[["weighting"]])) {
      "Standard errors are those of generalised least squares."
    },
    diagnostics = c(
      list("Equal coefficients" = diagnostic(fit$homogeneity, "slopes")),
      dependence_diagnostics(fit)
    )
  )
}
