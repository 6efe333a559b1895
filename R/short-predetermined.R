# The likelihood with predetermined regressors, in tml() and qml(); see
# src/short/predetermined.h.

#' Refuse the options that this likelihood cannot have
#' @noRd
check_predetermined <- function(options, spec) {
  if ("factors" %in% spec$given && !identical(as.character(options$factors), "0")) {
    abort("argument", "`predetermined` allows no factors. To have both, model the ",
          "regressors too, with pvar_qml().")
  }
  clash <- c(
    "`runs = \"all\"`" = options$runs == "all",
    "`vcov = \"model\"`" = options$vcov == "model",
    "`variance = \"period\"`" = options$variance == "period",
    "`bound = FALSE`" = !options$bound,
    "`projection`" = "projection" %in% spec$given,
    "`balance`" = isTRUE(options[["balance"]]),
    "`starts`" = isTRUE(options[["starts"]] > 0)
  )
  if (any(clash)) {
    abort("argument", "`predetermined` has its own likelihood, with robust errors and ",
          "one ",
          "variance, so it cannot be combined with ",
          listing(names(which(clash)), "", last = "or"), ". panel_gmm() allows changing ",
          "variances and uses every run.")
  }
}

#' Its request
#' @noRd
predetermined_request <- function(panel) {
  reacts <- named_regressors(panel, "predetermined")
  if (any(reacts[seq_len(panel$dynamic)])) {
    abort("argument", "The response's lags are predetermined anyway. List only other ",
          "regressors in `predetermined`.")
  }
  # A variable that reacts does so at all its lags.
  reacts <- panel$regressors$key %in% panel$regressors$key[reacts]
  new_request(
    panel, "predetermined", "Maximum likelihood with predetermined regressors",
    join_columns(panel$regressors, panel$response),
    list(order = panel$options$order, reacts = reacts, effect = panel$effect),
    idle = "alone in their run of periods"
  )
}

#' The fields of its fit
#' @noRd
predetermined_parts <- function(panel, request, raw) {
  if (raw$converged == 0L || anyNA(raw$vcov)) {
    warn("convergence", "The search found no proper maximum, so the estimates are not ",
         "reliable. Use panel_gmm(), or more units.")
  }
  if (raw$omega < 1) {
    note("No maximum gives the unit effects a positive variance (omega = ",
         signif(raw$omega, 3L), "), so the estimates may be far off. Compare with ",
         "panel_gmm().")
  }
  if (raw$units < 30 * raw$columns) {
    note("The likelihood regresses on up to ", raw$columns, " past values, and with ",
         "under 30 ",
         "units for each its intervals can be too short. Compare with panel_gmm() or ",
         "pvar_qml(), or use fewer periods.")
  }
  list(
    sample = record_sample(panel, raw$sample), residual_df = c(raw$free),
    shocks = shock_terms(raw), sigma2 = raw$variance, omega = raw$omega,
    converged = raw$converged == 1L,
    predetermined = panel$regressors$name[request$settings$reacts],
    tests = list(ar2 = "This likelihood has no such test; panel_gmm() has one.")
  )
}

register(family_records, "predetermined", new_family(
  fields = predetermined_parts, variance = function(fit) fit$sigma2,
  fail = function(panel, request, raw) {
    switch(raw$status,
      few_units = too_few_periods(panel, raw$sample, 2L, max(panel$regressors$lag)),
      many_parameters = abort(
        "sample", "With ", counted(length(raw$sample$unit), "unit"),
        " the past values are ",
        "too many to regress on. Use fewer regressors, or panel_gmm(collapse = TRUE)."
      ),
      idle = refuse_lone_runs(),
      unidentified = unidentified_slope(panel, panel$regressors$name[raw$unidentified]),
      exact = refuse_exact_fit()
    )
  },
  report = function(fit) {
    list(details = c(
      Effects = describe_effects(fit),
      Predetermined = paste0(listing(fit$predetermined, "", 8L), ", which may react to ",
                             "past errors"),
      Variances = sprintf("sigma^2 = %.4g, omega = %.4g", fit$sigma2, fit$omega)
    ))
  }
))
