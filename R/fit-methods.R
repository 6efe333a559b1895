#' Methods for a fit
#'
#' Every estimator returns a plain list of class
#' `c("hetpanel_<estimator>", "hetpanel")`. It holds the model's specification, with the
#' constants and functions that its formulas use as they were at the call. It holds no
#' environment, and no data, except that [mean_cluster()] keeps the model's columns for
#' [cluster_test()]. It works after [saveRDS()] in this and every later version.
#'
#' `residuals()` and `fitted()` give one value for each row of the data, in the
#' data's order and with its row names; rows that were not used are `NA`, and
#' `na.action()` lists them. The two add up to the response. `weights()` gives each row's
#' sampling weight, or `NULL`.
#'
#' `confint()` and `summary()` use the t distribution when `df.residual()` is
#' finite, as for mean-group estimators, and the normal otherwise.
#'
#' After [tml()], `confint(method = "profile")` gives the values at which the profile
#' likelihood is near enough its maximum. The cut-off is scaled by the ratio of the robust
#' to the model's variance. That interval need not be symmetric, and covers better near a
#' unit root or where the likelihood is flat.
#'
#' `sigma()` is the errors' standard deviation: the estimator's own for likelihood and GMM
#' fits, and otherwise that of the residuals, allowing for the slopes and effects.
#'
#' `update()` fits the specification again with the changes given. It looks the data up
#' by name where it is called, and warns if they are no longer those of the fit; or pass
#' `data`. It can remove one lag of a range such as `lag(x, 0:2)`. Lags of the response
#' that `lags` added are removed by lowering `lags`.
#'
#' `terms()` has the formula's terms, with each range of lags written out.
#' `model.matrix()` and `model.frame()` need the `data`, and give a row for each of its
#' rows, with `NA` where a lag or a value is missing. Without them they are refused, and
#' so is `car::Anova()`; `car::linearHypothesis()` gives the same Wald tests.
#'
#' `vcov()` gives the covariance that was chosen when fitting. `summary()`, `confint()`
#' and `tidy()` take another as `vcov`. A method refuses any argument that it would not
#' use.
#'
#' @section Fields:
#' These fields are part of the interface. Each estimator's page lists those it
#' adds.
#' \describe{
#'   \item{`format`}{The version of the object's layout.}
#'   \item{`estimator`, `call`, `formula`, `effect`}{What was fitted.}
#'   \item{`coefficients`, `vcov`, `df.residual`, `nobs`}{As their methods.}
#'   \item{`sample$dropped_rows`}{Counts of the rows not used, by reason.}
#'   \item{`sample$dropped_units`}{A data frame with the `id` of each unit left
#'     out and the `reason`.}
#'   \item{`cautions`}{The text of the warnings given while fitting that bear on
#'     the estimates; see [hetpanel-cautions].}
#'   \item{`notices`}{That of the others, such as those about units left out.}
#' }
#'
#' @param object,x,formula A fit.
#' @param by String: `"mean"` for the reported coefficients, or `"unit"` or
#'   `"cluster"` for a matrix with the estimates of each unit of a mean-group fit
#'   or each cluster of a Mean-Cluster fit.
#' @param type String: `"response"`, the only kind of residual.
#' @param errors Logical: return a data frame with the standard errors as well.
#' @param parm Character or numeric vector: the coefficients wanted.
#' @param level Number: the confidence level.
#' @param method String: the kind of interval.
#' @param formula. Formula: changes to the model, as in [update.formula()].
#' @param evaluate Logical: `FALSE` returns the new call.
#' @param vcov `NULL` for the fit's own covariance. Or a matrix, a result of
#'   [bootstrap()], or a function that makes one of those from the fit.
#' @param data Data frame with the id, time and model columns.
#' @param ... For `update()`, arguments to change; otherwise it must be empty.
#' @return What the generic returns for other models.
#' @seealso [summary.hetpanel()], [predict.hetpanel()], [long_run()]
#' @examples
#' fit <- ivmg(consumption ~ income, penn_growth, country, year)
#' confint(fit, level = 0.9)
#' head(coef(fit, by = "unit"))
#' head(cbind(penn_growth[1:2], residual = residuals(fit)))
#' update(fit, . ~ . + lag(income), subset = year >= 1980)
#' @name hetpanel-methods
NULL

#' @rdname hetpanel-methods
#' @export
coef.hetpanel <- function(object, by = c("mean", "unit", "cluster"), errors = FALSE,
                          ...) {
  fit <- check_fit(object, "object")
  check_method_dots(..., harmless = "complete")
  by <- if (missing(by)) "mean" else check_choice(by)
  if (by == "mean" && !check_flag(errors)) {
    return(fit$coefficients)
  }
  parts <- if (by == "mean") {
    list(by = by, coefficients = t(fit$coefficients), std_errors = sqrt(diag(fit$vcov)))
  } else {
    ask_family(fit, "parts")
  }
  if (!identical(parts$by, by)) {
    abort(
      "unavailable", fit$estimator, "() does not estimate coefficients by ",
      by, ". Call coef() without `by`."
    )
  }
  values <- parts$coefficients
  if (!check_flag(errors)) {
    return(values)
  }
  table <- data.frame(
    term = rep(colnames(values), nrow(values)),
    estimate = c(t(values)), std.error = c(t(parts$std_errors))
  )
  if (by == "mean") {
    return(table)
  }
  cbind(stats::setNames(list(rep(rownames(values), each = ncol(values))), by), table)
}

#' @rdname hetpanel-methods
#' @export
vcov.hetpanel <- function(object, ...) {
  check_method_dots(..., harmless = "complete")
  check_fit(object, "object")$vcov
}

#' @rdname hetpanel-methods
#' @export
confint.hetpanel <- function(object, parm, level = 0.95, ..., vcov = NULL,
                             method = c("wald", "profile")) {
  fit <- check_fit(object, "object")
  check_method_dots(...)
  estimate <- fit$coefficients
  bounds <- interval(estimate, chosen_vcov(fit, vcov), term_df(fit), level)
  if (check_choice(method) == "profile") {
    found <- if (is.null(vcov) && is.null(fit[["stage"]])) ask_family(fit, "profile",
                                                                      level)
    bounds[] <- found %||% abort(
      "unavailable", "A profile interval needs a fit from tml() with one variance and ",
      "strictly exogenous regressors, and no other `vcov`. Fit it again if it was saved ",
      "before version 0.3.0."
    )
  }
  draws <- if (is.null(vcov)) ask_family(fit, "draws")
  if (!is.null(draws)) {
    bounds[] <- draw_quantiles(draws[, , names(estimate), drop = FALSE], level)
  }
  if (missing(parm)) bounds else pick_bounds(bounds, parm)
}

#' The covariance that a `vcov` argument asks for
#' @param x An object with `coef()` and `vcov()` methods.
#' @param vcov NULL, a matrix, a bootstrap, or a function of `x` that gives one.
#' @return A matrix in the order of the coefficients.
#' @noRd
chosen_vcov <- function(x, vcov) {
  given <- if (is.function(vcov)) vcov(x) else vcov
  if (is.null(vcov) || inherits(given, "hetpanel_bootstrap")) {
    given <- stats::vcov(given %||% x)
  }
  terms <- names(stats::coef(x))
  square <- is.matrix(given) && is.numeric(given) && nrow(given) == ncol(given)
  if (square && is.null(dimnames(given)) && nrow(given) == length(terms)) {
    dimnames(given) <- list(terms, terms)
  }
  if (!square || !all(terms %in% rownames(given) & terms %in% colnames(given)) ||
        !is.null(vcov) && any(diag(given) < 0, na.rm = TRUE)) {
    bad_argument("vcov", paste("a covariance matrix of", listing(terms)), given)
  }
  given[terms, terms, drop = FALSE]
}

#' Equal-tailed bounds from draws, one row for each variable
#' @param draws Matrix or array whose last dimension is the variables.
#' @noRd
draw_quantiles <- function(draws, level) {
  tails <- (1 + c(-level, level)) / 2
  t(apply(draws, length(dim(draws)), stats::quantile, tails, na.rm = TRUE))
}

#' The rows of a matrix of bounds that `parm` asks for
#' @param bounds Matrix with row names.
#' @param parm Character or numeric vector.
#' @noRd
pick_bounds <- function(bounds, parm) {
  rows <- if (is.numeric(parm)) rownames(bounds)[parm] else parm
  if (!is.character(rows) || !all(rows %in% rownames(bounds))) {
    bad_argument("parm", paste("among", listing(rownames(bounds))), parm)
  }
  bounds[rows, , drop = FALSE]
}

#' Confidence bounds, one row for each estimate
#' @param estimate Named numeric vector.
#' @param vcov Covariance matrix.
#' @param df Number; Inf for the normal.
#' @noRd
interval <- function(estimate, vcov, df, level) {
  tails <- (1 + c(-1, 1) * check_number(level, 0, 1)) / 2
  bounds <- estimate + outer(sqrt(diag(vcov)) * stats::qt(tails[2L], df), c(-1, 1))
  percent <- format(100 * tails, trim = TRUE, digits = 3L, scientific = FALSE)
  `dimnames<-`(bounds, list(names(estimate), paste(percent, "%")))
}

#' @rdname hetpanel-methods
#' @export
nobs.hetpanel <- function(object, ...) {
  check_method_dots(..., harmless = "use.fallback")
  check_fit(object, "object")$nobs
}

#' @rdname hetpanel-methods
#' @importFrom stats weights
#' @export
weights.hetpanel <- function(object, ...) {
  check_method_dots(..., harmless = "type")
  row_weights(check_fit(object, "object"))
}

#' @rdname hetpanel-methods
#' @export
df.residual.hetpanel <- function(object, ...) {
  check_method_dots(...)
  check_fit(object, "object")$df.residual
}

#' @rdname hetpanel-methods
#' @importFrom stats sigma
#' @export
sigma.hetpanel <- function(object, ...) {
  check_method_dots(..., harmless = "use.fallback")
  variance <- ask_family(check_fit(object, "object"), "variance")
  sqrt(if (length(variance) == 1L) unname(variance) else variance)
}

#' @rdname hetpanel-methods
#' @export
residuals.hetpanel <- function(object, type = "response", ...) {
  fit <- check_fit(object, "object")
  check_method_dots(...)
  # As in an unweighted linear model, these are all the same.
  check_choice(type, c("response", "working", "deviance", "pearson"))
  name_rows(fit, with_rows(fit)$residuals)
}

#' @rdname hetpanel-methods
#' @export
fitted.hetpanel <- function(object, ...) {
  fit <- check_fit(object, "object")
  check_method_dots(...)
  name_rows(fit, with_rows(fit)$fitted.values)
}

#' @rdname hetpanel-methods
#' @export
na.action.hetpanel <- function(object, ...) {
  check_method_dots(...)
  lost <- which(is.na(as.matrix(stats::residuals(object))[, 1L]))
  if (length(lost) > 0L) structure(lost, class = "exclude")
}

#' @rdname hetpanel-methods
#' @export
formula.hetpanel <- function(x, ...) {
  spec <- check_fit(x, "x")$spec
  check_method_dots(...)
  make_formula(spec$formula, scope_env(spec$scope, globalenv()))
}

#' @rdname hetpanel-methods
#' @importFrom stats terms
#' @export
terms.hetpanel <- function(x, ...) {
  check_method_dots(...)
  formula <- stats::formula(x)
  formula[[3L]] <- check_fit(x, "x")$spec$terms[[2L]]
  stats::terms.formula(formula)
}

#' @rdname hetpanel-methods
#' @importFrom stats model.matrix
#' @export
model.matrix.hetpanel <- function(object, data = NULL, ...) {
  fit <- check_fit(object, "object")
  check_method_dots(...)
  panel <- reopen_panel(fit, require_data(data), parent.frame(), "data")
  values <- regressor_values(fit, panel, regressor_columns(fit, panel))
  `rownames<-`(values, rownames(data))
}

#' Refuse a request that needs the data, which a fit does not keep
#' @param data NULL or a data frame.
#' @noRd
require_data <- function(data) {
  if (is.null(data)) {
    abort(
      "unavailable", "A fit does not keep its data, so its model frame and matrix need ",
      "`data`. For Wald tests use car::linearHypothesis()."
    )
  }
  check_data(data)
}

#' @rdname hetpanel-methods
#' @importFrom stats model.frame
#' @export
model.frame.hetpanel <- function(formula, data = NULL, ...) {
  fit <- check_fit(formula, "formula")
  check_method_dots(...)
  panel <- reopen_panel(fit, require_data(data), parent.frame(), "data", TRUE)
  terms <- model_terms(fit$spec)
  variables <- as.list(attr(terms, "variables"))[-1L]
  variables <- variables[rowSums(as.matrix(attr(terms, "factors"))) > 0]
  typed <- lapply(variables, function(expr) {
    variable <- term_variable(panel, expr)
    lag_values(panel$index, variable$entry$numbers %||% variable$entry$value,
               variable$lags)
  })
  names(typed) <- vapply(variables, code_text, "")
  own <- join_columns(panel$response, fitted_response_lags(fit, panel))
  own <- as.list(as.data.frame(column_matrix(own, panel$index)))
  frame <- as_table(c(own, typed[!names(typed) %in% names(own)]), panel$index$rows)
  `rownames<-`(frame, rownames(data))
}
