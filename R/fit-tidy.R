#' Tidy a fit
#'
#' Methods for the generics of the broom package, through which modelsummary and
#' texreg also build their tables. [lmtest::coeftest()] and
#' [car::linearHypothesis()] work on a fit as it is.
#'
#' `glance()` has the same numeric columns for every estimator, less those that do not
#' apply: `nobs`, `units`, `periods`, `clusters`, `groups`, `factors`, `instruments`,
#' `logLik`, `AIC`, `BIC`, and the p-values `p.hansen` and `p.ar2`.
#'
#' @param x A fit. `tidy()` also takes a result of [long_run()], [adjustment()] or
#'   [bootstrap()].
#' @param conf.int Logical: add confidence bounds.
#' @param conf.level Number: their level.
#' @param data Data frame: the fit's data. If it is omitted, the result has the id
#'   and time alone.
#' @param newdata `NULL`, or a data frame to [predict][predict.hetpanel] for.
#' @param ... Not used.
#' @return Data frames. `tidy()` has a row for each coefficient, `glance()` one row, and
#'   `augment()` the data with `.fitted` and (without `newdata`) `.resid`.
#' @examplesIf requireNamespace("generics", quietly = TRUE)
#' fit <- ivmg(log(output) ~ log(capital), penn, country, year)
#' generics::tidy(fit, conf.int = TRUE)
#' generics::glance(fit)
#' tail(generics::augment(fit, penn))
#' @name tidy.hetpanel
NULL

# nolint start: object_name_linter.

#' @rdname tidy.hetpanel
#' @exportS3Method generics::tidy
tidy.hetpanel <- function(x, conf.int = FALSE, conf.level = 0.95, ...) {
  tidy_estimates(x, x$df.residual, conf.int, conf.level)
}

#' @rdname tidy.hetpanel
#' @exportS3Method generics::tidy
tidy.hetpanel_bootstrap <- function(x, conf.int = FALSE, conf.level = 0.95, ...) {
  tidy_estimates(x, Inf, conf.int, conf.level)
}

#' @rdname tidy.hetpanel
#' @exportS3Method generics::tidy
tidy.hetpanel_effects <- function(x, conf.int = FALSE, conf.level = attr(x, "level"),
                                  ...) {
  table <- as_table(lapply(x, identity), nrow(x))
  if (!identical(conf.level, attr(x, "level"))) {
    df <- attr(x, "df") %||% Inf
    table <- estimate_table(stats::coef(x), stats::vcov(x), df, conf.level)
  }
  table[without(names(table), if (!isTRUE(conf.int)) c("conf.low", "conf.high"))]
}

#' The estimates of an object with `coef()`, `vcov()` and `confint()` methods
#' @param x A fit or a bootstrap.
#' @param df Number; Inf for z tests.
#' @param bounds Logical: add confidence bounds.
#' @param level Number: their level.
#' @noRd
tidy_estimates <- function(x, df, bounds, level) {
  table <- estimate_table(stats::coef(x), stats::vcov(x), df, 0.95)[1:5]
  if (isTRUE(bounds)) {
    limits <- unname(stats::confint(x, level = level))
    table[c("conf.low", "conf.high")] <- list(limits[, 1L], limits[, 2L])
  }
  table
}

#' @rdname tidy.hetpanel
#' @exportS3Method generics::glance
glance.hetpanel <- function(x, ...) {
  fit <- check_fit(x, "x")
  grouped <- fit$family == "grouped"
  p_value <- function(test) if (is.list(test) && !is.na(test$p.value)) test$p.value
  likelihood <- if (!is.null(fit[["loglik"]])) stats::logLik(fit)
  columns <- list(
    nobs = fit$nobs, units = length(fit$sample$unit), periods = length(fit$sample$period),
    clusters = if (fit$family == "cluster") length(fit$clusters$weights),
    groups = if (grouped) length(fit$factors),
    factors = if (grouped) ncol(fit$shocks$common) else
      if (fit$estimator != "tml") fit[["factors"]]$count,
    instruments = fit[["instruments"]]$count, logLik = c(likelihood),
    AIC = if (!is.null(likelihood)) stats::AIC(likelihood),
    BIC = if (!is.null(likelihood)) stats::BIC(likelihood),
    p.hansen = p_value(fit[["j_test"]] %||% fit[["tests"]]$hansen),
    p.ar2 = p_value(fit[["tests"]]$ar2)
  )
  as_table(columns[lengths(columns) > 0L], 1L)
}

#' @rdname tidy.hetpanel
#' @exportS3Method generics::augment
augment.hetpanel <- function(x, data = NULL, newdata = NULL, ...) {
  fit <- check_fit(x, "x")
  added <- list(.fitted = fit$fitted.values, .resid = fit$residuals)
  if (!is.null(newdata)) {
    data <- newdata
    added <- list(.fitted = unname(stats::predict(fit, newdata)))
  } else if (is.null(data)) {
    cells <- row_cells(fit$index)
    data <- new_table(
      fit$index$units[cells$unit], fit$index$calendar$labels[cells$period]
    )
    names(data) <- fit$keys[c("id", "time")]
  } else {
    check_same_rows(fit, rebuild_panel(fit, check_data(data), parent.frame())$index)
  }
  responses <- fit$model$responses
  for (name in names(added)) {
    values <- as.matrix(added[[name]])
    labels <- if (length(responses) > 1L) paste0(name, "_", responses) else name
    for (k in seq_along(labels)) data[[labels[k]]] <- values[, k]
  }
  data
}

# nolint end
