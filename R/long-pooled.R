# The family of pooled IV fits.

#' Stop if the effects make a spatial lag fit the response exactly
#' @noRd
refuse_exact_neighbours <- function(panel, raw) {
  if (!is.null(panel$links) && !isTRUE(all(raw[["relative_squares"]] < 1e20))) {
    abort(
      "identification",
      "The model fits exactly, as when the effects make splag() of the response a ",
      "multiple of it. Equal weights within the groups of a period effect do that; ",
      "use other weights."
    )
  }
}

#' Word the failures of pooled IV
#' @noRd
fail_pooled_iv <- function(panel, request, raw) {
  fail_long(panel, request, raw)
  refuse_exact_neighbours(panel, raw)
  abort(
    "identification", "The instruments do not identify the coefficient of `",
    panel$regressors$name[raw$unidentified], "`: ",
    length(instrument_names(request$plan, raw)), " instruments on ",
    counted(length(raw$sample$unit), "unit"), " give a weight matrix of rank ", raw$rank,
    ". Use more units, other instruments, or fewer factors or regressors."
  )
}

#' The fields of a pooled IV fit
#' @noRd
pooled_iv_parts <- function(panel, request, raw) {
  refuse_exact_neighbours(panel, raw)
  parts <- long_parts(panel, request, raw)
  names <- panel$regressors$name
  count <- parts$instruments$count
  if (raw$rank < count) {
    warn_weight(count, raw$rank, raw$units, "Lower `iv_lags`")
  }
  if (raw$reproduced == 1L) {
    warn_least_squares()
  }
  # A clustered weight needs more clusters than instruments.
  testable <- is.null(panel$clusters) ||
    min(raw$clusters) > count && raw$test_rank == count
  c(parts, removed_parts(panel, raw, request$settings$error_factors), list(
    sample = record_sample(panel, raw$sample),
    first_coefficients = stats::setNames(raw$first_coefficients, names),
    weight_rank = raw$rank, first_stage = pooled_first_stage(panel, request, raw),
    imprecision = stats::setNames(imprecision(panel, request, raw), names),
    j_test = chi_squared_test(
      "Hansen's J test of the overidentifying restrictions", "J",
      if (testable) raw$objective else NA, raw$rank - length(names),
      code_text(panel$spec$formula)
    )
  ))
}

#' The variance of each instrumented slope, with its regressor scaled like the residuals
#' @return A numeric vector. The response's first lag is on that scale as it is; its other
#'   lags, and regressors that instrument themselves, get NA.
#' @noRd
imprecision <- function(panel, request, raw) {
  regressors <- panel$regressors
  own <- column_keys(regressors) %in% column_keys(request$plan$columns)
  scale <- replace(raw$relative_squares, own, NA)
  lags <- seq_len(panel$dynamic)
  scale[lags] <- ifelse(lags == 1L, 1, NA)
  diag(raw$vcov) * scale
}

#' The pooled IV part of a summary
#' @noRd
pooled_iv_report <- function(fit) {
  test <- fit$j_test
  if (is.na(test$statistic) && test$parameter > 0) {
    test <- "There are too few clusters for so many instruments."
  }
  list(
    details = long_details(fit),
    tables = if (!is.null(fit[["first_stage"]])) {
      list("First stage, with classical F statistics" = data.frame(
        regressor = names(fit$first_stage$f), "conditional F" = fit$first_stage$f,
        "partial R-squared" = fit$first_stage$r_squared, check.names = FALSE
      ))
    },
    strength = list(conditional_f = fit[["first_stage"]]$f),
    diagnostics = c(
      list(Overidentification = diagnostic(test, "instruments")),
      dependence_diagnostics(fit)
    )
  )
}

#' The cautions of a pooled IV fit
#' @noRd
pooled_iv_cautions <- function(fit) {
  # A fit of format 1 has no record of the regressors' scale.
  variances <- fit[["imprecision"]] %||% diag(fit$vcov)[which(fit$model$dynamic)[1L]]
  weak <- names(which(variances > 0.01))
  if (length(weak) > 0L) {
    paste0(
      "The instruments are weak for ", listing(weak), ", so the estimates may be ",
      "biased and their intervals too short. Use other instruments, or more data."
    )
  }
}

#' The first stage: its `coefficients`, conditional `f` and Shea's partial `r_squared`
#' @noRd
pooled_first_stage <- function(panel, request, raw) {
  names <- panel$regressors$name
  own <- seq_along(names)
  instruments <- instrument_names(request$plan, raw)
  f <- .Call(C_conditional_f,
             list(explained = raw$explained, total = raw$total, free = sum(raw$free),
                                   d = length(names),
                                   instruments = length(instruments)))$f
  inverse <- function(x) {
    x <- x[own, own, drop = FALSE]
    diag(qr.coef(qr(stats::cov2cor(x), tol = 0), diag(length(own)))) / diag(x)
  }
  list(coefficients = `dimnames<-`(raw$first_slopes, list(instruments, names)),
       f = stats::setNames(ifelse(c(f) > 0 & c(f) < 1e12, c(f), Inf), names),
       r_squared = stats::setNames(inverse(raw$total) / inverse(raw$explained), names))
}

register(family_records, "pooled_iv", new_family(
  fail = fail_pooled_iv, fields = pooled_iv_parts,
  report = pooled_iv_report, cautions = pooled_iv_cautions, pooled = all_terms,
  glance = function(fit) {
    c(long_glance(fit), test_columns(fit$j_test, "hansen"),
      first.stage.f = if (!is.null(fit[["first_stage"]])) min(fit$first_stage$f))
  },
  plots = function(fit) c(list(coefficients = plot_coefficients), long_plots(fit))
))
