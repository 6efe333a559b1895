#' Methods for a fit
#'
#' Every estimator returns a plain list of class
#' `c("hetpanel_<estimator>", "hetpanel")`. It holds neither the data nor the
#' variables of the function that made it, and works after [saveRDS()] in this
#' and every later version of the package.
#'
#' `residuals()` and `fitted()` give one value for each row of the data, in the
#' data's order and with its row names; rows that were not used are `NA`, and
#' `na.action()` lists them. The two add up to the response.
#'
#' `confint()` and `summary()` use the t distribution when `df.residual()` is
#' finite, as for mean-group estimators, and the normal otherwise.
#'
#' `update()` runs the call again with the changes given, so the data must be
#' found where it is called, or be passed as `data`. It can remove one lag of a
#' range such as `lag(x, 0:2)`. Lags of the response that `lags` added are removed
#' by lowering `lags`.
#'
#' `terms()` has the formula's terms, with each range of lags written out. As a fit keeps
#' no data, `model.frame()` and `model.matrix()` are refused, and with them
#' `car::Anova()`; `car::linearHypothesis()` gives the same Wald tests.
#'
#' `vcov()` gives the covariance that was chosen when fitting, and refuses arguments
#' such as `type` that ask for another.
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
#'   \item{`cautions`}{The text of the warnings given while fitting.}
#' }
#'
#' @param object,x,formula A fit.
#' @param by String: `"mean"` for the reported coefficients, or `"unit"` or
#'   `"cluster"` for a matrix with the estimates of each unit of a mean-group fit
#'   or each cluster of a Mean-Cluster fit.
#' @param errors Logical: return a data frame with the standard errors as well.
#' @param parm Character or numeric vector: the coefficients wanted.
#' @param level Number: the confidence level.
#' @param formula. Formula: changes to the model, as in [update.formula()].
#' @param evaluate Logical: `FALSE` returns the new call.
#' @param ... For `update()`, arguments to change; otherwise not used.
#' @return What the generic returns for other models.
#' @seealso [summary.hetpanel()], [predict.hetpanel()], [long_run()]
#' @examples
#' fit <- ivmg(log(output) ~ log(capital), penn, country, year)
#' confint(fit, level = 0.9)
#' head(coef(fit, by = "unit"))
#' head(cbind(penn[1:2], residual = residuals(fit)))
#' update(fit, . ~ . + log(human_capital), subset = year >= 1980)
#' @name hetpanel-methods
NULL

#' @rdname hetpanel-methods
#' @export
coef.hetpanel <- function(object, by = c("mean", "unit", "cluster"), errors = FALSE,
                          ...) {
  check_fit(object, "object")
  by <- check_choice(by)
  if (by == "mean" && !check_flag(errors)) {
    return(object$coefficients)
  }
  parts <- if (by == "mean") {
    list(coefficients = t(object$coefficients), std_errors = sqrt(diag(object$vcov)))
  } else {
    object[[paste0(by, "s")]]
  }
  if (is.null(parts)) {
    abort(
      "unavailable", object$estimator, "() does not estimate coefficients by ",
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
  refuse_other_vcov(...)
  check_fit(object, "object")$vcov
}

#' @rdname hetpanel-methods
#' @export
confint.hetpanel <- function(object, parm, level = 0.95, ...) {
  estimate <- stats::coef(object)
  bounds <- interval(estimate, object$vcov, object$df.residual, level)
  if (!is.null(object[["draws"]])) {
    bounds[] <- draw_quantiles(object$draws[, , names(estimate), drop = FALSE], level)
  }
  if (missing(parm)) bounds else pick_bounds(bounds, parm)
}

#' Equal-tailed bounds from draws, one row for each variable
#' @param draws Matrix or array whose last dimension is the variables.
#' @param level Number.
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
#' @param level Number.
#' @noRd
interval <- function(estimate, vcov, df, level) {
  tails <- (1 + c(-1, 1) * check_number(level, 0, 1)) / 2
  bounds <- estimate + outer(sqrt(diag(vcov)), stats::qt(tails, df))
  percent <- format(100 * tails, trim = TRUE, digits = 3L, scientific = FALSE)
  `dimnames<-`(bounds, list(names(estimate), paste(percent, "%")))
}

#' @rdname hetpanel-methods
#' @export
nobs.hetpanel <- function(object, ...) {
  object$nobs
}

#' @rdname hetpanel-methods
#' @export
df.residual.hetpanel <- function(object, ...) {
  object$df.residual
}

#' @rdname hetpanel-methods
#' @export
residuals.hetpanel <- function(object, ...) {
  name_rows(check_fit(object, "object"), object$residuals)
}

#' @rdname hetpanel-methods
#' @export
fitted.hetpanel <- function(object, ...) {
  name_rows(check_fit(object, "object"), object$fitted.values)
}

#' @rdname hetpanel-methods
#' @export
na.action.hetpanel <- function(object, ...) {
  lost <- which(is.na(as.matrix(stats::residuals(object))[, 1L]))
  if (length(lost) > 0L) structure(lost, class = "exclude")
}

#' @rdname hetpanel-methods
#' @export
formula.hetpanel <- function(x, ...) {
  x$formula
}

#' @rdname hetpanel-methods
#' @importFrom stats terms
#' @export
terms.hetpanel <- function(x, ...) {
  formula <- check_fit(x, "x")$formula
  formula[[3L]] <- x$model$recipe$terms[[2L]]
  stats::terms.formula(formula)
}

#' @rdname hetpanel-methods
#' @importFrom stats model.matrix
#' @export
model.matrix.hetpanel <- function(object, ...) {
  abort(
    "unavailable", "A fit does not keep its data, so it has no model frame or matrix. ",
    "For Wald tests use car::linearHypothesis(); for the data with residuals, ",
    "broom::augment(fit, data)."
  )
}

#' @rdname hetpanel-methods
#' @importFrom stats model.frame
#' @export
model.frame.hetpanel <- function(formula, ...) {
  model.matrix.hetpanel(formula)
}

#' @rdname hetpanel-methods
#' @export
update.hetpanel <- function(object, formula., ..., # nolint: object_name_linter.
                            evaluate = TRUE) {
  call <- check_fit(object, "object")$call
  changes <- as.list(substitute(list(...)))[-1L]
  if (sum(nzchar(names(changes))) < length(changes)) {
    abort("argument", "Name each argument to change, as in `lags = 2`.")
  }
  # The call may name variables that are gone; the fit knows their values.
  known <- c(as.list(object$keys), object$settings)
  for (name in intersect(names(known), names(call))) {
    if (is.symbol(call[[name]]) && !is.matrix(known[[name]]) &&
          !identical(as.character(call[[name]]), known[[name]])) {
      call[name] <- known[name]
    }
  }
  formula <- explicit_formula(object)
  if (!missing(formula.)) {
    formula <- change_formula(object, formula., parent.frame())
  }
  call$formula <- `attributes<-`(formula, NULL)
  for (name in names(changes)) call[name] <- changes[name]
  call <- portable_call(call[!vapply(call, is.null, NA)], object$estimator)
  if (is.data.frame(changes$data)) {
    call$data <- changes$data
  }
  if (!evaluate) {
    return(call)
  }
  if (identical(call$data, quote(`<data>`))) {
    abort("argument", "The fit does not know its data's name. Pass `data`.")
  }
  call[[1L]] <- get(object$estimator, asNamespace("hetpanel"))
  eval(call, parent.frame())
}

#' Apply `update()`'s changes to a fit's formula, one lag at a time
#' @param fit A fit.
#' @param change Formula, or a string that holds one.
#' @param env Environment for a formula that has none.
#' @noRd
change_formula <- function(fit, change, env) {
  code <- if (is_string(change)) text_code(change) else change
  sides <- if (length(code) == 2L) 1L else 2L
  change <- check_formula(change, sides, "formula.", env)
  env <- environment(change)
  right <- expand_terms(change[[sides + 1L]], env, ".")
  whole <- do.call(substitute, list(right, list(. = fit$model$recipe$terms[[2L]])))
  change[[sides + 1L]] <- unify_lags(whole, env)
  formula <- stats::update.formula(explicit_formula(fit), change)
  # The response's lags need not be terms, so the estimator must see their removal.
  for (term in removed_terms(right)) {
    if (all(all.vars(term) %in% all.vars(formula[[2L]])) && has_lags(term) &&
          !contains(formula[[3L]], term)) {
      formula[[3L]] <- call("-", formula[[3L]], term)
    }
  }
  formula
}
