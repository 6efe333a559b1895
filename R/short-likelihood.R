# The one path from a panel to a likelihood fit.

#' Fit TML, QML or the panel VAR
#' @param title String that names the estimator in output.
#' @param settings List for the core: see `read_rule()` in
#'   src/bridge/likelihood.c.
#' @param system Logical: report the lag coefficients as a matrix too.
#' @return A fit.
#' @noRd
fit_likelihood <- function(panel, title, settings, system = FALSE) {
  vcov <- panel$spec$options$vcov
  settings <- complete_settings(panel, settings, vcov)
  raw <- settle(panel, function(panel) {
    run_core("likelihood", series_panel(panel), settings)
  })
  panel <- raw$panel
  check_likelihood(panel, raw, settings)
  if (!is.null(raw$window)) {
    raw$sample$short_reason <- "not observed throughout the window"
  }
  parts <- c(
    list(vcov_type = vcov), series_parts(panel, raw),
    likelihood_parts(panel, raw, settings),
    list(runs = c(raw$runs, cohorts = raw$cohorts),
         tests = list(ar2 = serial_test(panel, raw, raw$serial_periods)))
  )
  slopes <- seq_along(raw$coefficients)
  raw$vcov <- parts$joint_vcov[slopes, slopes]
  columns <- panel$regressors
  responses <- panel$response$name
  if (system) {
    columns <- lapply(columns, rep.int, length(responses))
    if (length(responses) > 1L) {
      equation <- rep(responses, each = length(panel$regressors$name))
      columns$name <- paste0(equation, ":", columns$name)
    }
    lags <- seq_len(panel$dynamic)
    parts$phi <- t(matrix(raw$coefficients, ncol = length(responses)))[, lags,
                                                                       drop = FALSE]
    dimnames(parts$phi) <- list(
      responses, if (settings$order == 1L) responses else panel$regressors$name[lags]
    )
    parts$roots <- companion_roots(parts$phi)
  }
  warn_likelihood(parts)
  note_short_projection(panel, raw$runs, settings$projection)
  note_drift(other_regressors(panel)$name[abs(raw$drift %||% 0) > 1 / 3])
  new_fit(panel, "likelihood", title, raw, parts, columns)
}

#' Add the settings that follow from the panel
#' @param vcov String.
#' @noRd
complete_settings <- function(panel, settings, vcov) {
  options <- panel$spec$options
  order <- check_order(panel, deeper = TRUE)
  if (options$runs == "all" && vcov == "model") {
    abort(
      "argument", "A unit's runs are not independent, so `runs = \"all\"` needs ",
      "`vcov = \"robust\"`."
    )
  }
  c(settings, list(
    responses = length(panel$response$name), effect = panel$effect,
    robust = vcov == "robust", bound = check_flag(options$bound, "bound"),
    projection = options$projection, all_runs = options$runs == "all", order = order,
    fewest_periods = order + max(settings$factors, 0L) + 1L
  ))
}

#' Point to the cure if runs of unequal length share the shortest one's projection
#' @param runs List from the C core.
#' @param projection String.
#' @noRd
note_short_projection <- function(panel, runs, projection) {
  if (projection == "common" && runs$shortest < runs$longest &&
        length(panel$regressors$name) > panel$dynamic) {
    note(
      "The runs have ", runs$shortest, " to ", runs$longest, " differences, but the ",
      "initial equation uses only the first ", runs$shortest,
      " of each. That biases the ",
      "slopes of persistent regressors. Use `projection = \"means\"`."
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

#' The settings of the estimators that allow factors
#' @param options Named list: a specification's options.
#' @noRd
factor_settings <- function(options) {
  factors <- options$factors
  if (!identical(factors, "mtlr") && !is_number(factors)) {
    bad_argument("factors", "\"mtlr\" or a whole number", factors)
  }
  list(
    factors = if (is.character(factors)) -1L else check_count(factors, 0, 1000),
    level = check_number(options$level, 0, 1, name = "level") *
      check_number(options$kappa, name = "kappa"),
    balance = check_flag(options$balance, "balance"),
    cohorts = check_flag(options$cohorts, "cohorts"),
    starts = check_count(options$starts, name = "starts")
  )
}

#' Word whatever stopped the core, and report a balanced window
#' @noRd
check_likelihood <- function(panel, raw, settings) {
  check_series_length(
    panel, raw$sample, settings$fewest_periods, if (settings$fewest_periods > 2L) {
      paste0(
        " The order condition asks for one more than `lags` (", settings$order, ")",
        if (settings$factors > 0L) paste0(" and `factors` (", settings$factors,
                                          ") together"),
        "; lower ", if (settings$factors > 0L) "either." else "it."
      )
    } else {
      ""
    }
  )
  if (!is.null(raw$window)) {
    report_window(panel, raw$window)
  }
  units <- length(raw$sample$unit)
  if (units < raw$fewest_units) {
    abort(
      "sample", panel$spec$estimator, "() needs at least ", raw$fewest_units,
      " units with these periods and regressors, but has ", units, ". It is ",
      "meant for many units and few periods: use fewer periods, or a ",
      "long-panel estimator such as ivmg()."
    )
  }
  if (raw$collinear > 0L) {
    names <- panel$regressors$name
    own <- seq_len(panel$dynamic)
    unidentified_slope(panel, c(names[-own], names[own])[raw$collinear])
  }
  if (is.null(raw$coefficients)) {
    abort(
      "identification", "The model fits the data exactly, so the likelihood ",
      "has no maximum. Check that no response is a function of the other ",
      "variables, or use fewer factors."
    )
  }
}

#' Say which balanced window of a panel is used; stops if it has none
#' @param window Integer vector: first period, periods and units.
#' @noRd
report_window <- function(panel, window) {
  if (window[3L] == 0L) {
    abort(
      "unbalanced", "There is no balanced window, as no two units share enough ",
      "consecutive periods. Leave out `balance = TRUE`."
    )
  }
  ends <- c(max(window[1L] - 1L, 1L), window[1L] + window[2L] - 1L)
  text <- paste0(
    paste(panel$index$calendar$labels[ends], collapse = " to "), ", with ",
    big(window[3L]), " of ", counted(length(panel$index$units), "unit")
  )
  text <- paste0("The balanced window ", text, ", is used.")
  note(text)
  inform("balance", text)
}

#' The fields of a likelihood fit
#' @noRd
likelihood_parts <- function(panel, raw, settings) {
  responses <- panel$response$name
  labelled <- function(x) `dimnames<-`(x, list(responses, responses))
  points <- function(x) {
    new_table(phi = x[, 3L], omega = x[, 2L], loglik = x[, 1L])
  }
  maxima <- raw$maxima
  if (nrow(maxima) > 1L) {
    maxima <- maxima[order(-maxima[, 1L]), , drop = FALSE]
  }
  size <- length(raw$coefficients) + sum(seq_along(responses))
  joint <- raw$joint
  if (is.null(joint) || any(diag(joint)[seq_along(raw$coefficients)] <= 0)) {
    joint <- matrix(NA_real_, size, size)
  }
  parts <- list(
    loglik = raw$loglik, parameters = raw$parameters, joint_vcov = joint,
    sigma = labelled(raw$sigma), psi = labelled(raw$psi),
    boundary = raw$boundary == 1L, converged = raw$converged == 1L,
    maxima = points(maxima), factors = list(count = raw$factors, q = raw$q)
  )
  if (length(responses) == 1L) {
    parts$sigma2 <- c(raw$sigma)
    parts$omega <- c(raw$psi / raw$sigma)
    parts$omega[parts$boundary && parts$omega < 1 + 1e-6] <- 1
  }
  if (nrow(raw$profile) > 0L) {
    parts$profile <- points(raw$profile)
  } else {
    parts$maxima$starts <- maxima[, 4L]
  }
  if (!is.null(raw$mtlr)) {
    fitted <- which(!is.na(raw$mtlr[, 1L]))
    table <- raw$mtlr[fitted, , drop = FALSE]
    parts$mtlr <- new_table(
      factors = fitted - 1L, loglik = table[, 1L], statistic = table[, 2L],
      df = table[, 3L], critical = table[, 4L], chosen = fitted - 1L == raw$factors
    )
    parts$factors$stepwise <- !is.null(raw$stepwise)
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
  if (parts$boundary) {
    note(
      "The solution is on the boundary, where the first difference varies as little as ",
      "the model allows (omega = 1). The standard errors and tests are then approximate."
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
