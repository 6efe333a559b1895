# The family of error-correction fits. Their coefficients are (theta, phi, delta), and
# their regressors (lagged response, x, s) have the slopes (1 + phi, -phi theta, delta).

#' `effect_sums()` for an error-correction fit
#'
#' The sums are 1 + phi and -phi theta. The map is their tangent at the estimates.
#' @noRd
ecm_sums <- function(fit) {
  k <- length(fit$relation)
  theta <- fit$coefficients[seq_len(k)]
  phi <- fit$coefficients[["(ec)"]]
  map <- matrix(0, k + 1L, length(fit$coefficients))
  map[, seq_len(k + 1L)] <- cbind(rbind(0, diag(-phi, k)), c(1, -theta))
  units <- fit$units$coefficients
  list(
    names = fit$relation, of = NULL, offset = unname(c(1, phi * theta)), map = map,
    by_unit = t(cbind(1 + units[, "(ec)"], -units[, "(ec)"] * units[, seq_len(k)]))
  )
}

#' The pooled mean group's likelihood, or NULL
#' @noRd
ecm_loglik <- function(fit) {
  if (!is.null(fit$maxima) && !fit$spec$options$jackknife) {
    k <- length(fit$relation)
    # Each unit has its other slopes, its effects and common series, and a variance.
    own <- length(fit$coefficients) - k + fit$sample$size - fit$residual_df + 1
    list(value = fit$maxima[[1L, "loglik"]], parameters = k + sum(own))
  }
}

#' What the Hausman test reads of a mean-group error-correction fit; NULL for any other
#' @noRd
ecm_average <- function(fit) {
  if (fit$spec$options$method != "mg") {
    return(NULL)
  }
  own <- function() {
    .Call(C_pool_relation, list(
      k = length(fit$relation), relation = fit$relation_factors,
      cells = as.double(fit$sample$size), survey = unit_survey(fit)
    )) %||% no_relation("pmg", FALSE)
  }
  list(units = fit$units$coefficients[, fit$relation, drop = FALSE], pooled = own,
       warn = warn_relation_size)
}

#' Warn if a rival is one against which the Hausman test rejects too often
#' @param pooled NULL, or an error-correction fit.
#' @noRd
warn_relation_size <- function(pooled) {
  options <- pooled$spec$options
  if (isTRUE(options$jackknife) || identical(options$method, "bewley")) {
    warn(
      "size", "The two estimators can have different small-sample biases here, so this ",
      "test rejects too often. The valid rival is `method = \"pmg\"`, without ",
      "`jackknife`."
    )
  }
}

#' The units whose phi is not negative
#' @noRd
uncorrecting_units <- function(fit) {
  names(which(fit$units$coefficients[, "(ec)"] >= 0))
}

#' Warn if a fit's long-run coefficients rest on no error correction
#' @param phi Number: the coefficient `(ec)`.
#' @param units Character vector: averaged units that do not correct.
#' @noRd
warn_no_correction <- function(phi, units) {
  if (phi >= 0) {
    warn(
      "unstable", "`(ec)` is not negative, so the response does not return to the ",
      "relation, and the long-run coefficients have no meaning. See ",
      "cointegration_test(), or model the changes."
    )
  } else if (length(units) > 0L) {
    warn(
      "unstable", "`(ec)` is not negative in ", counted(length(units), "unit"), " (",
      listing(units, ""), "), whose long-run coefficients have no meaning but are in ",
      "the average. Compare with `method = \"pmg\"`."
    )
  }
}

#' The error-correction part of a summary
#' @noRd
ecm_report <- function(fit) {
  options <- fit$spec$options
  units <- uncorrecting_units(fit)
  count <- length(fit$sample$unit)
  rivals <- rival_maxima(fit)
  list(
    details = c(long_details(fit), Adjustment = if (options$method != "dfe") {
      if (length(units) == 0L) paste("all", big(count), "units correct errors") else
        paste0(big(length(units)), " of ", big(count), " units do not correct errors: ",
               listing(units, "", 10L))
    }),
    short_run = without(names(fit$coefficients), fit$relation),
    errors = switch(options$method,
      mg = describe_spread(fit),
      dfe = NULL,
      paste(
        "Long-run standard errors are",
        if (options$vcov == "robust") "robust, from leaving each unit out;" else
          "the published ones, which are often too small;",
        "the others come from the spread of the unit estimates."
      )
    ),
    tables = if (NROW(rivals) > 1L) {
      list("Maxima of the likelihood" = data.frame(
        loglik = sprintf("%.3f", rivals[, 1L]), rivals[, -1L, drop = FALSE],
        check.names = FALSE
      ))
    },
    diagnostics = dependence_diagnostics(fit)
  )
}

#' The maxima of a pooled mean group that are near the highest, or NULL
#' @noRd
rival_maxima <- function(fit) {
  fit$maxima[fit$maxima[, 1L] > fit$maxima[1L] - 5, , drop = FALSE]
}

#' The cautions of an error-correction fit
#' @noRd
ecm_cautions <- function(fit) {
  options <- fit$spec$options
  rivals <- rival_maxima(fit)
  c(
    if (NROW(rivals) > 1L) {
      sprintf(paste(
        "The likelihood has a second maximum only %.2f below the first, so the data",
        "do not single out one relation. Compare with `method = \"bewley\"`."
      ), rivals[1L, 1L] - rivals[2L, 1L])
    },
    if (any(fit[["share"]] > 0.25)) {
      sprintf(paste(
        "Unit %s has %.0f%% of the weight in the long-run coefficients. Compare with",
        "a fit without it, or with `method = \"bewley\"`."
      ), names(which.max(fit$share)), 100 * max(fit$share))
    },
    if (options$method == "mg") {
      outlier_caution(fit, "long_run(fit, \"unit\", trim = 0.05)")
    },
    dependence_caution(fit, "`csa = TRUE`")
  )
}

register(family_records, "ecm", tied_family(
  fields = ecm_parts,
  fail = function(panel, request, raw) {
    fail_long(panel, request, raw)
    no_relation(panel$options$method, raw$status == "no_half_relation")
  },
  report = ecm_report, cautions = ecm_cautions,
  sums = ecm_sums, loglik = ecm_loglik, averaged = ecm_average,
  moments = ecm_moments,
  pooled = function(fit) if (length(fit$pooled) > 0L) fit$relation,
  extend = function(fit, panel, columns) {
    join_columns(columns, short_run_columns(panel, columns, fit$spec$codings,
                                            fit$spec$options$lags))
  },
  dynamics = function(fit, plain) {
    found <- level_dynamics(fit, plain)
    found$offset[1L] <- found$offset[1L] + 1
    found
  },
  slopes = function(fit, theta) {
    long <- seq_along(fit$relation)
    ec <- length(long) + 1L
    jacobian <- diag(replace(rep(1, length(theta)), long, -theta[[ec]]))
    jacobian[long, ec] <- -theta[long]
    list(values = replace(theta, long, -theta[[ec]] * theta[long]), jacobian = jacobian)
  },
  predict = function(fit, ...) {
    units <- fit$units$coefficients
    long <- seq_along(fit$relation)
    phi <- units[, "(ec)"]
    predict_units(fit, cbind(1 + phi, -phi * units[, long, drop = FALSE],
                             units[, -c(long, length(long) + 1L), drop = FALSE]), ...)
  }
))

#' What the test of common slopes reads of a mean-group fit; NULL for any other
#'
#' Each unit's factor is that of (lagged response, x, change), net of the short-run terms.
#' @noRd
ecm_moments <- function(fit) {
  factors <- fit[["relation_factors"]]
  if (is.null(factors)) {
    return(NULL)
  }
  d <- length(fit$relation) + 1L
  total <- apply(factors, 2L, function(r) tcrossprod(matrix(r, d + 1L)))
  explained <- total
  last <- nrow(total)
  explained[last, ] <- total[last, ] - factors[last, ]^2
  list(explained = explained, total = total, first_half = NULL, second_half = NULL, d = d,
       free = fit$residual_df - length(fit$coefficients) + d, survey = unit_survey(fit))
}

#' A caution for the results that rest on an error-correction fit's speed, or NULL
#' @noRd
speed_caution <- function(fit) {
  if (fit$family == "ecm") {
    bias_caution(fit, "(ec)", 2 / mean(fit$sample$size),
                 "the model in levels, with lsmg(debias = TRUE)")
  }
}
