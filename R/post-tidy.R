#' Tidy a fit
#'
#' Methods for the generics of the broom package, through which modelsummary and
#' texreg also build their tables. [lmtest::coeftest()] and
#' [car::linearHypothesis()] work on a fit as it is. So does
#' `marginaleffects::hypotheses()`, for which loading hetpanel adds its classes to the
#' option `marginaleffects_model_classes`; give it `df` for t tests. If you set that
#' option yourself, add to it and do not replace it.
#'
#' The `vcov` of modelsummary takes a matrix here. Its names, such as `"classical"`, only
#' relabel the fit's own errors or fail, so choose the errors in the estimator's call.
#'
#' `glance()` has numeric columns only, less those that do not apply:
#'
#' | Columns | Meaning |
#' |---|---|
#' | `nobs`, `units`, `periods`, `clusters`, `groups` | The sample |
#' | `effective.units` | What the units are worth under `weights` |
#' | `factors`, `instruments` | Their numbers |
#' | `logLik`, `AIC`, `BIC` | The likelihood |
#' | `cd`, `cdw`, `cdw.plus` | Pesaran's, the weighted and the enhanced CD statistic |
#' | `hansen`, `sargan`, `ar1`, `ar2` | Overidentification and serial correlation |
#' | `variance`, `exogeneity`, `loadings` | The tests of [tml()] and [qml()] |
#' | `dynamics`, `feedback` | The tests of `lsmg(debias = TRUE)` |
#' | `pooling`, `unit.effects`, `slopes` | The statistics of [cluster_test()] |
#' | `p.cd`, `p.hansen` and so on | The p-value of each statistic |
#' | `first.stage.f` | The smallest of the regressors' median first-stage F |
#' | `replications`, `failed` | For a bootstrap |
#'
#' @param x A fit. `tidy()` and `glance()` also take a result of [long_run()],
#'   [adjustment()] or [bootstrap()].
#' @param conf.int Logical: add confidence bounds.
#' @param conf.level Number: their level.
#' @param data Data frame: the fit's data. If it is omitted, the result has the id
#'   and time alone.
#' @param newdata `NULL`, or a data frame to [predict][predict.hetpanel] for.
#' @param vcov `NULL`, or another covariance; see [hetpanel-methods].
#' @param exponentiate Logical: exponentiate the estimates and their bounds.
#' @param ... Must be empty.
#' @return Data frames. `tidy()` has a row for each coefficient, `glance()` one row, and
#'   `augment()` the data with `.fitted` and (without `newdata`) `.resid`.
#' @examplesIf requireNamespace("generics", quietly = TRUE)
#' fit <- ivmg(consumption ~ income, penn_growth, country, year)
#' generics::tidy(fit, conf.int = TRUE)
#' generics::glance(fit)
#' tail(generics::augment(fit, penn_growth))
#' @name tidy.hetpanel
NULL

# nolint start: object_name_linter.

#' @rdname tidy.hetpanel
#' @exportS3Method generics::tidy
tidy.hetpanel <- function(x, conf.int = FALSE, conf.level = 0.95, ..., vcov = NULL,
                          exponentiate = FALSE) {
  fit <- check_fit(x, "x")
  check_method_dots(...)
  table <- tidy_estimates(fit, term_df(fit), conf.int, conf.level, vcov, exponentiate)
  responses <- fit$model$responses
  if (length(responses) > 1L) {
    table$response <- rep(responses, each = length(fit$model$regressors))
  }
  table
}

#' @rdname tidy.hetpanel
#' @exportS3Method generics::tidy
tidy.hetpanel_bootstrap <- function(x, conf.int = FALSE, conf.level = 0.95, ...,
                                    vcov = NULL, exponentiate = FALSE) {
  check_method_dots(...)
  tidy_estimates(x, Inf, conf.int, conf.level, vcov, exponentiate)
}

#' @rdname tidy.hetpanel
#' @exportS3Method generics::tidy
tidy.hetpanel_effects <- function(x, conf.int = FALSE, conf.level = attr(x, "level"),
                                  ..., vcov = NULL, exponentiate = FALSE) {
  check_method_dots(...)
  tidy_estimates(x, effects_df(x), conf.int, conf.level, vcov, exponentiate)
}

#' The estimates of an object with `coef()`, `vcov()` and `confint()` methods
#' @param x A fit, a bootstrap or a table of effects.
#' @param df Number; Inf for z tests.
#' @param bounds Logical: add confidence bounds.
#' @param level Number: their level.
#' @param vcov NULL, or another covariance.
#' @param exponentiate Logical.
#' @noRd
tidy_estimates <- function(x, df, bounds, level, vcov, exponentiate) {
  table <- estimate_table(stats::coef(x), chosen_vcov(x, vcov), df, 0.95)[1:5]
  if (check_flag(bounds, "conf.int")) {
    limits <- unname(stats::confint(x, level = level, vcov = vcov))
    table[c("conf.low", "conf.high")] <- list(limits[, 1L], limits[, 2L])
  }
  if (check_flag(exponentiate)) {
    moved <- intersect(c("estimate", "conf.low", "conf.high"), names(table))
    table[moved] <- lapply(table[moved], exp)
  }
  table
}

#' @rdname tidy.hetpanel
#' @exportS3Method generics::glance
glance.hetpanel <- function(x, ...) {
  fit <- check_fit(x, "x")
  check_method_dots(...)
  likelihood <- if (!is.null(fit_loglik(fit))) stats::logLik(fit)
  clusters <- if (length(fit[["clustering"]]$terms) > 0L) {
    list(clusters = min(fit$clustering$counts))
  }
  columns <- c(
    sample_sizes(fit), clusters, effective.units = fit[["weighting"]]$effective,
    if (keeps_rows(fit$spec) && length(fit$model$responses) == 1L) {
      list(rmse = stats::sigma(fit))
    },
    ask_family(fit, "glance"), if (!is.null(likelihood)) {
      list(logLik = c(likelihood), AIC = stats::AIC(likelihood),
           BIC = stats::BIC(likelihood))
    }
  )
  as_table(columns[lengths(columns) > 0L], 1L)
}

#' @rdname tidy.hetpanel
#' @exportS3Method generics::glance
glance.hetpanel_effects <- function(x, ...) {
  check_method_dots(...)
  as_table(attr(x, "sizes") %||% list(nobs = NA_integer_), 1L)
}

#' @rdname tidy.hetpanel
#' @exportS3Method generics::glance
glance.hetpanel_bootstrap <- function(x, ...) {
  check_method_dots(...)
  as_table(bootstrap_sizes(x), 1L)
}

#' @rdname tidy.hetpanel
#' @exportS3Method generics::augment
augment.hetpanel <- function(x, data = NULL, newdata = NULL, ...) {
  fit <- check_fit(x, "x")
  check_method_dots(...)
  added <- if (is.null(newdata)) {
    list(.fitted = with_rows(fit)$fitted.values, .resid = fit$residuals)
  }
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
    check_same_rows(fit, open_index(fit, check_data(data)))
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
