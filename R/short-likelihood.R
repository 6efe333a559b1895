# The one path from a panel to a likelihood fit.

#' Fit TML, QML or the panel VAR
#' @param panel Environment from `model_panel()`.
#' @param title String that names the estimator in output.
#' @param settings List for the core: see `read_rule()` in
#'   src/bridge/likelihood.c. `balance` is NULL if the panel may be unbalanced.
#' @param vcov String: "robust" or "model".
#' @noRd
fit_likelihood <- function(panel, title, settings, vcov) {
  check_first_order(panel)
  settings <- complete_settings(panel, settings, vcov)
  raw <- .Call(C_fit_likelihood, series_panel(panel), settings)
  check_likelihood(panel, raw, settings)
  parts <- c(
    list(family = "likelihood", vcov_type = vcov),
    series_parts(panel, raw), likelihood_parts(panel, raw, settings)
  )
  slopes <- seq_along(raw$coefficients)
  raw$vcov <- parts$joint_vcov[slopes, slopes]
  columns <- panel$regressors
  responses <- panel$response$name
  if (panel$estimator == "pvar_qml") {
    columns <- lapply(columns, rep.int, length(responses))
    if (length(responses) > 1L) {
      equation <- rep(responses, each = length(panel$regressors$name))
      columns$name <- paste0(equation, ":", columns$name)
    }
    parts$phi <- t(matrix(raw$coefficients, ncol = length(responses)))[
      , seq_along(responses), drop = FALSE
    ]
    dimnames(parts$phi) <- dimnames(parts$sigma)
    parts$roots <- eigen(parts$phi, FALSE, only.values = TRUE)$values
  }
  warn_likelihood(panel, parts)
  new_fit(panel, title, raw, parts, columns)
}

#' Add the settings that follow from the panel
#' @param panel Environment from `model_panel()`.
#' @param settings List for the core.
#' @param vcov String.
#' @noRd
complete_settings <- function(panel, settings, vcov) {
  c(settings, list(
    responses = length(panel$response$name), effect = effect_code(panel$effect),
    robust = vcov == "robust",
    fewest_periods = max(settings$factors, 0L) + 2L
  ))
}

#' The settings of the estimators that allow factors
#' @param factors "mtlr" or a whole number.
#' @param level,kappa Numbers.
#' @param bound,balance Logical.
#' @param starts Whole number.
#' @noRd
factor_settings <- function(factors, level, kappa, bound, balance, starts) {
  if (!identical(factors, "mtlr") && !is_number(factors)) {
    bad_argument("factors", "\"mtlr\" or a whole number", factors)
  }
  list(
    factors = if (is.character(factors)) -1L else check_count(factors, 0, 1000),
    level = check_number(level, 0, 1) * check_number(kappa),
    bound = check_flag(bound), balance = check_flag(balance),
    starts = check_count(starts)
  )
}

#' Word whatever stopped the core, and report a balanced window
#' @param panel Environment from `model_panel()`.
#' @param raw List from the C core.
#' @param settings List for the core.
#' @noRd
check_likelihood <- function(panel, raw, settings) {
  check_series_length(
    panel, raw$sample, settings$fewest_periods, if (settings$factors > 0L) {
      paste0(
        " The order condition allows at most T - 2 factors with T usable ",
        "periods: lower `factors` from ", settings$factors, "."
      )
    } else {
      ""
    }
  )
  if (!is.null(raw$window)) {
    report_window(panel, raw$window, settings$balance)
  }
  units <- length(raw$sample$unit)
  if (units < raw$fewest_units) {
    abort(
      "sample", panel$estimator, "() needs at least ", raw$fewest_units,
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

#' Refuse an unbalanced panel, or say which window of it is used
#' @param panel Environment from `model_panel()`.
#' @param window Integer vector: first period, periods and units.
#' @param balance Logical.
#' @noRd
report_window <- function(panel, window, balance) {
  if (window[3L] == 0L) {
    abort(
      "unbalanced", panel$estimator, "() needs a balanced panel, but no two ",
      "units share enough consecutive periods. Use tml() or panel_gmm()."
    )
  }
  ends <- c(max(window[1L] - 1L, 1L), window[1L] + window[2L] - 1L)
  text <- paste0(
    paste(panel$index$calendar$labels[ends], collapse = " to "), ", with ",
    big(window[3L]), " of ", counted(length(panel$index$units), "unit")
  )
  if (!balance) {
    abort(
      "unbalanced", panel$estimator, "() needs a balanced panel. The largest ",
      "balanced window is ", text, "; `balance = TRUE` uses it. tml() takes ",
      "unbalanced panels, but no factors."
    )
  }
  panel$short_reason <- "not observed throughout the window"
  text <- paste0("The balanced window ", text, ", is used.")
  panel$cautions <- c(panel$cautions, text)
  inform("balance", text)
}

#' The fields of a likelihood fit
#' @param panel Environment from `model_panel()`.
#' @param raw List from the C core.
#' @param settings List for the core.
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
    parts$omega <- if (parts$boundary) 1 else c(raw$psi / raw$sigma)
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
  }
  parts
}

#' Warn of a search that failed or a variance that does not exist
#' @param panel Environment from `model_panel()`.
#' @param parts List of the fit's fields.
#' @noRd
warn_likelihood <- function(panel, parts) {
  if (!parts$converged) {
    caution(
      panel, "convergence", "The search did not converge: the likelihood was ",
      "still rising where it stopped, so the estimates are not a maximum. ",
      "The model may have too many factors or too few units."
    )
  }
  if (anyNA(parts$joint_vcov)) {
    caution(
      panel, "variance", "The information matrix is singular or indefinite at ",
      "the estimates, so there are no standard errors. Try fewer factors, or ",
      "bootstrap()."
    )
  }
  panel$cautions <- c(
    panel$cautions,
    if (parts$boundary) {
      paste(
        "The solution is on the boundary, where the first difference varies as",
        "little as the model allows (omega = 1). The standard errors and tests",
        "are then approximate."
      )
    },
    rival_caution(parts$maxima)
  )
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

#' The likelihood part of a summary
#' @param fit A likelihood fit.
#' @noRd
likelihood_report <- function(fit) {
  count <- fit$factors$count
  mtlr <- fit[["mtlr"]]
  if (!is.null(mtlr)) {
    mtlr[2:5] <- lapply(2:5, function(k) {
      replace(sprintf(if (k == 4L) "%.0f" else "%.2f", mtlr[[k]]),
              is.na(mtlr[[k]]), "")
    })
    mtlr$chosen <- ifelse(mtlr$chosen, "<", "")
  }
  maxima <- fit$maxima
  maxima$loglik <- sprintf("%.3f", maxima$loglik)
  tables <- list(
    "Number of factors, each tested against the largest (MTLR)" = mtlr,
    "Covariance of the innovations" = if (is.null(fit$omega)) fit$sigma,
    "Maxima of the likelihood" = if (nrow(maxima) > 1L) utils::head(maxima, 5L)
  )
  list(
    details = c(
      Effects = effect_names[[fit$effect]],
      Factors = if (fit$estimator != "tml") {
        paste0(count, if (is.null(mtlr)) " (fixed)" else ", by MTLR")
      },
      Likelihood = sprintf(
        "log %.3f, with %d parameters", fit$loglik, fit$parameters
      ),
      Variances = if (!is.null(fit$omega)) {
        sprintf("sigma^2 = %.4g, omega = %.4g", fit$sigma2, fit$omega)
      },
      "Roots (moduli)" = if (!is.null(fit$roots)) {
        toString(sprintf("%.3f", Mod(fit$roots)))
      }
    ),
    errors = if (fit$vcov_type == "robust") {
      "Standard errors are robust to variances that differ between units."
    } else {
      "Standard errors come from the observed information."
    },
    tables = tables[lengths(tables) > 0L],
    cautions = if (any(fit[["mtlr"]]$statistic < -1e-4, na.rm = TRUE)) {
      "The largest model's search missed its maximum. Add random `starts`."
    }
  )
}
