# The one path from a panel to a likelihood fit.

#' Describe TML, QML or the panel VAR; see `new_estimator()`
#' @param title String.
#' @param system Logical: it may have several responses.
#' @noRd
likelihood_estimator <- function(title, system = FALSE) {
  new_estimator(
    check = check_likelihood, short = TRUE, several = system,
    formulas = c(predetermined = "closed"),
    prepare = function(panel) {
      panel$options$order <- check_order(panel, deeper = TRUE)
      panel
    },
    request = function(panel) {
      if (is.null(panel$options[["predetermined"]])) likelihood_request(panel, title,
                                                                        system) else
        predetermined_request(panel)
    }
  )
}

#' Check a likelihood's options, and add the `search` for the factors
#' @noRd
check_likelihood <- function(options, spec) {
  check_flag(options$bound, "bound")
  if (!is.null(options[["predetermined"]])) {
    check_predetermined(options, spec)
    return(options)
  }
  if (options$runs == "all" && options$vcov == "model") {
    abort(
      "argument", "A unit's runs are not independent, so `runs = \"all\"` needs ",
      "`vcov = \"robust\"`."
    )
  }
  if (identical(options[["variance"]], "period") && is.character(options[["factors"]])) {
    abort("argument", "A factor and a change in the variances look alike, so with ",
          "`variance = \"period\"` give a number of `factors`.")
  }
  options$search <- if (!"factors" %in% names(options)) {
    list(factors = 0L, level = 0, balance = FALSE, cohorts = FALSE, starts = 0L)
  } else {
    list(
      factors = check_factor_count(options$factors, "mtlr"),
      level = check_number(options$level, 0, 1, name = "level") *
        check_number(options$kappa, name = "kappa"),
      balance = check_flag(options$balance, "balance"),
      cohorts = check_flag(options$cohorts, "cohorts"),
      starts = check_count(options$starts, name = "starts")
    )
  }
  options
}

#' The request of a likelihood; see `read_rule()` in src/bridge/likelihood.c
#' @param title,system As for `likelihood_estimator()`.
#' @noRd
likelihood_request <- function(panel, title, system) {
  options <- panel$options
  responses <- panel$response$name
  settings <- c(options$search, options[c("bound", "projection", "order")], list(
    responses = length(responses), effect = panel$effect,
    varying = identical(options[["variance"]], "period"),
    robust = options$vcov == "robust", all_runs = options$runs == "all",
    fewest_periods = options$order + max(options$search$factors, 0L) + 1L
  ))
  new_request(panel, "likelihood", title, run_columns(panel), settings,
              coefficients = equation_columns(panel), system = system)
}

#' The fields of a likelihood fit
#' @noRd
likelihood_fields <- function(panel, request, raw) {
  if (!is.null(raw[["window"]])) {
    report_window(panel, raw$window)
    raw$sample$short_reason <- "not observed throughout the window"
  }
  parts <- c(
    list(vcov_type = panel$options$vcov), run_parts(panel, raw),
    likelihood_parts(panel, raw),
    list(runs = c(raw$runs, cohorts = raw$cohorts),
         tests = likelihood_tests(panel, raw))
  )
  if (request$system) {
    parts <- c(parts, system_parts(panel, raw))
  }
  parts$profile_sums <- if (panel$spec$estimator == "tml") raw[["profile_sums"]]
  warn_likelihood(parts)
  note_short_projection(panel, request, raw)
  note_drift(other_regressors(panel)$name[abs(raw[["drift"]] %||% 0) > 1 / 3])
  parts
}

#' Caution if the leads that the common projection leaves out move the estimates
#' @noRd
note_short_projection <- function(panel, request, raw) {
  runs <- raw$runs
  if (panel$options$projection != "common" || runs$shortest == runs$longest ||
        length(panel$regressors$name) == panel$dynamic) {
    return(invisible())
  }
  request$settings[c("projection", "factors")] <- list("means", raw$factors)
  other <- attempt(run_core(request, "estimates"))$value
  own <- seq_along(raw$coefficients)
  moves <- abs(other[["coefficients"]] - raw$coefficients) / sqrt(diag(raw$vcov))[own]
  if (length(moves) == 0L || !isTRUE(max(moves) < 0.5)) {
    note(
      "The runs have ", runs$shortest, " to ", runs$longest, " differences, but the ",
      "initial equation uses only the first ", runs$shortest, " of each. That biases ",
      "the ",
      "slopes of persistent regressors. Use `projection = \"",
      if (any(abs(other[["drift"]] %||% 0) > 1 / 3)) "length" else "means", "\"`."
    )
  }
}

#' Point to the cure if a common trend takes over the projection's means
#' @param names Character vector: the regressors with such a trend.
#' @noRd
note_drift <- function(names) {
  if (length(names) > 0L) {
    note(
      "A strong common trend in ", listing(names), " weakens `projection = \"means\"`, ",
      "which can bias the slopes. Subtract its period means first, or use ",
      "`projection = \"length\"`."
    )
  }
}

#' Word the failures of a likelihood
#' @noRd
fail_likelihood <- function(panel, request, raw) {
  settings <- request$settings
  factors <- settings$factors > 0L
  own <- seq_len(panel$dynamic)
  switch(raw$status,
    few_units = too_short_runs(panel, request, raw, if (settings$fewest_periods > 2L) {
      paste0(" The order condition asks for one more than `lags` (", settings$order, ")",
             if (factors) paste0(" and `factors` (", settings$factors, ") together"),
             "; lower ", if (factors) "either." else "it.")
    }),
    few_variances = abort(
      "periods", "`variance = \"period\"` needs ", settings$order + 3L,
      " periods in a row, but the most is ", raw$runs$longest + 1L, "."
    ),
    no_window = abort(
      "unbalanced", "There is no balanced window, as no two units share enough ",
      "consecutive periods. Leave out `balance = TRUE`."
    ),
    many_parameters = abort(
      "sample", panel$spec$estimator, "() needs at least ", raw$fewest_units,
      " units with these periods and regressors, but has ", length(raw$sample$unit),
      ". It is meant for many units and few periods: use fewer periods, or a ",
      "long-panel estimator such as ivmg()."
    ),
    unidentified = unidentified_slope(
      panel, c(panel$regressors$name[-own], panel$regressors$name[own])[raw$unidentified]
    ),
    exact = refuse_exact_fit()
  )
}

#' Say which balanced window of a panel is used
#' @param window Integer vector: first period, periods and units.
#' @noRd
report_window <- function(panel, window) {
  ends <- c(max(window[1L] - 1L, 1L), window[1L] + window[2L] - 1L)
  text <- paste0(
    paste(panel$index$calendar$labels[ends], collapse = " to "), ", with ",
    big(window[3L]), " of ", counted(length(panel$index$units), "unit")
  )
  inform("balance", "The balanced window ", text, ", is used.")
}

#' The fields that describe the maximum
#' @noRd
likelihood_parts <- function(panel, raw) {
  responses <- panel$response$name
  labelled <- function(x) `dimnames<-`(x, list(responses, responses))
  points <- function(x) {
    new_table(phi = x[, 3L], omega = x[, 2L], loglik = x[, 1L])
  }
  maxima <- raw$maxima
  if (nrow(maxima) > 1L) {
    maxima <- maxima[order(-maxima[, 1L]), , drop = FALSE]
  }
  parts <- list(
    loglik = raw$loglik, parameters = raw$parameters, joint_vcov = raw$vcov,
    sigma = labelled(raw$sigma), psi = labelled(raw$psi),
    boundary = raw$boundary == 1L, converged = raw$converged == 1L,
    flat = raw$flat == 1L, maxima = points(maxima),
    factors = list(count = raw$factors, q = raw$q)
  )
  if (length(responses) == 1L) {
    parts$sigma2 <- c(raw$sigma)
    parts$omega <- c(raw$psi / raw$sigma)
    if (!is.null(raw[["variances"]])) {
      by_period <- stats::setNames(raw$variances, sample_periods(panel, raw))
      parts$sigma2 <- by_period[!is.na(by_period)]
      parts$omega <- c(1 + (raw$psi - raw$base_variance) / raw$sigma)
    }
    parts$omega[parts$boundary && parts$omega < 1 + 1e-6] <- 1
  }
  if (nrow(raw$profile) > 0L) {
    parts$profile <- points(raw$profile)
  } else {
    parts$maxima$starts <- maxima[, 4L]
  }
  if (!is.null(raw[["mtlr"]])) {
    fitted <- which(!is.na(raw$mtlr[, 1L]))
    table <- raw$mtlr[fitted, , drop = FALSE]
    parts$mtlr <- new_table(
      factors = fitted - 1L, loglik = table[, 1L], statistic = table[, 2L],
      df = table[, 3L], critical = table[, 4L], chosen = fitted - 1L == raw$factors
    )
    parts$factors$stepwise <- !is.null(raw[["stepwise"]])
    parts$factors$at_limit <- raw$passed == 0L
  }
  parts
}

#' Warn of a search that failed or a variance that does not exist
#' @param parts List of the fit's fields.
#' @noRd
warn_likelihood <- function(parts) {
  if (!parts$converged) {
    warn(
      "convergence", "The search did not converge: the likelihood was ",
      "still rising where it stopped, so the estimates are not a maximum. ",
      "The model may have too many factors or too few units."
    )
  }
  if (anyNA(parts$joint_vcov)) {
    warn(
      "variance", "The information matrix is singular or indefinite at ",
      "the estimates, so there are no standard errors. Try fewer factors, or ",
      "bootstrap()."
    )
  }
  if (parts$flat) {
    note(
      if (parts$boundary) {
        paste0("The solution is on the boundary, where the first difference varies as ",
               "little ",
               "as the model allows (omega = 1)", if (parts$runs$cohorts > 1L) {
                 " in some entry cohort"
               }, ".")
      } else {
        "The likelihood is all but flat in omega, as happens near a unit root."
      }, " The standard errors then rest on the expected information, and are ",
      "approximate. Compare with ", if (is.null(parts$profile_sums)) "bootstrap()." else
        "confint(fit, method = \"profile\")."
    )
  }
  for (text in rival_caution(parts$maxima)) note(text)
}

#' A caution if another maximum is nearly as high, or NULL
#' @param maxima Data frame, highest first.
#' @noRd
rival_caution <- function(maxima) {
  gap <- maxima$loglik[1L] - maxima$loglik
  rival <- which(gap < 2 & abs(maxima$phi - maxima$phi[1L]) > 0.01)[1L]
  if (!is.na(rival)) {
    sprintf(paste(
      "A second maximum, with a lag coefficient of %.3f, is only %.2f lower in",
      "log-likelihood. The standard errors do not reflect it."
    ), maxima$phi[rival], gap[rival])
  }
}

#' The specification tests of a likelihood fit; one that the data do not allow is a string
#' @noRd
likelihood_tests <- function(panel, raw) {
  tests <- list(ar2 = second_order_test(panel, raw, raw$serial_periods))
  if (length(panel$response$name) > 1L) {
    return(tests)
  }
  model <- code_text(panel$spec$formula)
  count <- length(other_regressors(panel)$name)
  short <- paste("It needs", panel$options$order + 3L, "periods in a row, and a",
                 "variance.")
  by_regressor <- function(statistic, method) {
    if (count == 0L) "The model has no regressor but the response's lags." else
      if (!is.finite(statistic)) short else
        chi_squared_test(method, "chi-squared", statistic, count, model)
  }
  z <- raw$variance_test
  c(tests, if (is.null(raw[["variances"]])) {
    list(variance = if (!is.finite(z)) short else new_test(
      "Test that changes in the errors' variance do not move the lags' sum", c(z = z),
      2 * stats::pnorm(-abs(z)), model, estimate = c(change = raw$lag_change)
    ))
  }, list(exogeneity = by_regressor(raw$exogeneity, "Test of strict exogeneity")),
  if (raw$factors > 0L) {
    list(loadings = by_regressor(
      raw$loadings_test, "Test that regressors and errors have unrelated loadings"
    ))
  })
}

#' Stop because a likelihood has no maximum
#' @noRd
refuse_exact_fit <- function() {
  abort("identification", "The model fits the data exactly, so the likelihood has no ",
        "maximum. Check that no response is a function of the other variables, or use ",
        "fewer factors.")
}
