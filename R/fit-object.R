# The layout of saved fits. Raise it only together with a migration in
# check_fit() and a new set of fixtures.
fit_format <- 1L

#' Assemble a fit
#' @param panel Environment from `model_panel()`.
#' @param title String that names the estimator in output.
#' @param raw List with `coefficients`, `vcov`, `residuals`, `fitted` and, for t
#'   tests, `df`.
#' @param parts Named list of further fields, with `sample` and `family`.
#' @param columns Set of columns, one for each coefficient.
#' @noRd
new_fit <- function(panel, title, raw, parts, columns = panel$regressors) {
  demeaned <- panel$effect %in% c("twoways", "time") || !is.null(parts[["csa_lags"]])
  if (demeaned && length(parts$sample$unit) < 3L) {
    abort(
      "sample", "Period effects and cross-section means need at least 3 units, but ",
      length(parts$sample$unit), " could be used. Two units mirror each other around ",
      "their mean, which leaves nothing to estimate standard errors from."
    )
  }
  names <- columns$name
  formula <- make_formula(panel$formula, globalenv())
  dynamic <- columns$variable %in% panel$response$variable
  response <- if (any(dynamic) || isTRUE(parts$shocks[["differenced"]])) {
    all.vars(formula[[2L]])
  }
  needs <- c(all.vars(panel$recipe$terms), response)
  fit <- list(
    format = fit_format, estimator = panel$estimator, title = title,
    call = portable_call(panel$call, panel$estimator), formula = formula,
    coefficients = stats::setNames(raw[["coefficients"]], names),
    vcov = matrix(raw[["vcov"]], length(names), dimnames = list(names, names)),
    df.residual = raw[["df"]] %||% Inf, nobs = sum(parts$sample$size),
    residuals = raw[["residuals"]], fitted.values = raw[["fitted"]],
    effect = panel$effect, keys = panel$keys, index = panel$index,
    row_names = .row_names_info(panel$data, 0L), selected = panel$selected,
    settings = lapply(panel$settings, portable),
    model = list(
      recipe = panel$recipe, responses = panel$response$name,
      predvars = panel$predvars, constants = panel$constants,
      regressors = panel$regressors$name, dynamic = dynamic, lag = columns$lag,
      root = columns$root, feedback = columns$feedback & !dynamic,
      dropped = panel$dropped_terms %||% character(),
      needs = needs[needs %in% panel$names]
    ),
    cautions = panel$cautions
  )
  fit[names(parts)] <- parts
  class(fit) <- c(paste0("hetpanel_", panel$estimator), "hetpanel")
  fit
}

#' What predictions need beside the slopes; see src/panel/residuals.h
#' @param raw List from the C core.
#' @noRd
shock_terms <- function(raw) {
  list(
    intercept = c(raw$intercept), loadings = raw$loadings, common = raw$common,
    period_effects = raw$period_effects
  )
}

#' A value without the environment that it would carry into a saved fit
#' @param value Any object.
#' @noRd
portable <- function(value) {
  if (inherits(value, "formula")) make_formula(value, globalenv()) else value
}

#' A call without the function, data or environments that `do.call()` puts in
#' @param call Call.
#' @param estimator String.
#' @noRd
portable_call <- function(call, estimator) {
  if (!is_call_to(call[[1L]], "::")) {
    call[[1L]] <- as.symbol(estimator)
  }
  for (k in seq_along(call)[-1L]) {
    if (!is.object(call[[k]])) next
    if (inherits(call[[k]], "formula")) {
      call[[k]] <- `attributes<-`(call[[k]], NULL)
    } else if (is.data.frame(call[[k]]) && names(call)[k] == "data") {
      call[[k]] <- quote(`<data>`)
    }
  }
  call
}

#' A fit's formula, with any dot written out
#' @param fit A fit.
#' @noRd
explicit_formula <- function(fit) {
  formula <- fit$formula
  if ("." %in% all.vars(formula)) {
    formula[[3L]] <- fit$model$recipe$terms[[2L]]
  }
  formula
}

#' Give one value per input row the data's row names
#' @param fit A fit.
#' @param values Vector or matrix.
#' @param row_names Row names in R's internal form.
#' @noRd
name_rows <- function(fit, values, row_names = fit$row_names) {
  automatic <- is.integer(row_names) && anyNA(row_names)
  names <- as.character(if (automatic) seq_len(NROW(values)) else row_names)
  if (is.matrix(values)) {
    return(`dimnames<-`(values, list(names, fit$model$responses)))
  }
  `names<-`(values, names)
}

#' Make an `htest` for a normal or chi-squared statistic
#' @param method String: the test's name.
#' @param statistic Named number.
#' @param p_value Number.
#' @param data_name String.
#' @param ... Further fields.
#' @noRd
new_test <- function(method, statistic, p_value, data_name, ...) {
  structure(
    list(
      statistic = statistic, p.value = unname(p_value), method = method,
      data.name = data_name, ...
    ),
    class = "htest"
  )
}

#' A chi-squared test; without degrees of freedom its statistic is NA
#' @param method String: the test's name.
#' @param name String: the statistic's name.
#' @param statistic,df Numbers.
#' @param data_name String.
#' @param ... Further fields.
#' @noRd
chi_squared_test <- function(method, name, statistic, df, data_name, ...) {
  statistic <- if (df > 0) statistic else NA_real_
  new_test(
    method, stats::setNames(statistic, name),
    stats::pchisq(statistic, max(df, 1), lower.tail = FALSE), data_name,
    parameter = c(df = df), ...
  )
}

#' A table of estimates with their t or z tests
#' @param estimate Named numeric vector.
#' @param vcov Covariance matrix.
#' @param df Number; Inf for z tests.
#' @noRd
coefficient_table <- function(estimate, vcov, df) {
  error <- sqrt(diag(vcov))
  letter <- if (is.finite(df)) "t" else "z"
  statistic <- estimate / error
  table <- cbind(estimate, error, statistic, 2 * stats::pt(-abs(statistic), df))
  dimnames(table) <- list(names(estimate), c(
    "Estimate", "Std. Error", paste(letter, "value"),
    paste0("Pr(>|", letter, "|)")
  ))
  table
}

#' The response in each input row; NA in those not used
#' @param fit A fit.
#' @noRd
fit_response <- function(fit) {
  fit$fitted.values + fit$residuals
}
