# The object that every estimator returns, and the tables and tests that it holds.

#' Assemble a fit
#' @param panel A panel from `settle()`.
#' @param family String: the name of its family; see fit-family.R.
#' @param title String that names the estimator in output.
#' @param raw List with `coefficients`, `vcov`, `residuals`, `fitted` and, for t
#'   tests, `df`.
#' @param parts Named list of the family's own fields, with `sample` and `shocks`.
#' @param columns Set of columns, one for each coefficient.
#' @return A fit, but for the `cautions` that `fit_spec()` adds.
#' @noRd
new_fit <- function(panel, family, title, raw, parts, columns = panel$regressors) {
  if (any(panel$effect == c("twoways", "time"))) {
    require_three_units(parts$sample)
  }
  names <- columns$name
  spec <- stored_spec(panel$spec)
  spec$predvars <- spec$predvars %||% list()
  spec$codings <- panel$codings
  dynamic <- match(columns$key, panel$response$key, 0L) > 0L
  fit <- list(
    format = fit_format, estimator = spec$estimator, family = family, title = title,
    call = spec$call, formula = spec$formula, spec = spec,
    coefficients = `names<-`(raw[["coefficients"]], names),
    vcov = matrix(raw[["vcov"]], length(names), dimnames = list(names, names)),
    df.residual = raw[["df"]] %||% Inf, nobs = sum(parts$sample$size),
    residuals = raw[["residuals"]], fitted.values = raw[["fitted"]],
    effect = panel$effect, keys = panel$keys, index = panel$index,
    row_names = .row_names_info(panel$data, 0L), selected = panel$selected,
    model = list(
      responses = panel$response$name, regressors = panel$regressors$name,
      dynamic = dynamic, lag = columns$lag, root = columns$root,
      feedback = columns$feedback & !dynamic, origin = column_origins(columns),
      dropped = panel$dropped %||% character()
    )
  )
  fit[names(parts)] <- parts
  fit$absorbed <- record_absorbed(panel, raw)
  fit$clustering <- raw[["clustering"]]
  # Absorbed terms are coded, and in short panels removed, before the core is called.
  if (!is.null(spec[["keeps_core"]]) && is.null(fit[["absorbed"]])) {
    fit$core <- raw[["core"]]
  }
  if (!is.null(panel$cleaning) && keeps_rows(spec)) {
    fit$fitted.values <- drop(unname(column_matrix(panel$response, panel$index))) -
      fit$residuals
  }
  class(fit) <- c(paste0("hetpanel_", spec$estimator), "hetpanel")
  fit
}

#' Stop unless enough units are left once their mean in each period is removed
#' @param sample List from `record_sample()`.
#' @noRd
require_three_units <- function(sample) {
  if (length(sample$unit) < 3L) {
    abort(
      "sample", "Period effects and cross-section means need at least 3 units, but ",
      length(sample$unit), " could be used. Two units mirror each other around ",
      "their mean, which leaves nothing to estimate standard errors from."
    )
  }
}

#' What predictions need beside the slopes; see src/panel/residuals.h
#' @noRd
shock_terms <- function(raw) {
  list(
    intercept = c(raw$intercept), loadings = raw$loadings, common = raw$common,
    period_effects = raw$period_effects, trend = c(raw[["trend"]])
  )
}

#' A fit's formula, with any dot and any lags that a variable gave written out
#' @noRd
explicit_formula <- function(fit) {
  formula <- fit$formula
  if ("." %in% all.vars(formula) || length(order_names(formula[[3L]])) > 0L) {
    formula[[3L]] <- fit$spec$terms[[2L]]
  }
  formula
}

#' Give one value per input row the data's row names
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
#' @noRd
fit_response <- function(fit) {
  with_rows(fit)$fitted.values + fit$residuals
}

#' Does a specification ask for residuals and fitted values?
#' @noRd
keeps_rows <- function(spec) {
  !"keep_rows" %in% names(spec$options) || check_flag(spec$options$keep_rows, "keep_rows")
}

#' A fit, if it has its residuals and fitted values
#' @noRd
with_rows <- function(fit) {
  if (!keeps_rows(fit$spec)) {
    abort("unavailable", "This needs the residuals, which `keep_rows = FALSE` left out.")
  }
  fit
}
