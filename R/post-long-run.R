#' Long-run effects
#'
#' The eventual change in the response after a permanent unit change in a
#' regressor: the sum of that regressor's coefficients over all its lags,
#' divided by one less the sum of the coefficients on the response's lags.
#'
#' With `method = "mean"` the ratio is taken at the reported coefficients, with
#' a delta-method variance. When slopes differ this is the effect for the
#' average unit, which is not the average effect. `method = "unit"` estimates
#' the latter: it takes the ratio in each unit of a mean-group fit and averages.
#' Units close to a unit root can dominate that average, so compare it with a
#' trimmed one.
#'
#' A permanent change in `x` moves `diff(x)` only once, so such terms, their lags
#' and their products are left out. They stay if the response is a difference too,
#' as in `diff(y) ~ diff(x)`.
#'
#' The effects exist only if the dynamics are stable; otherwise there is a
#' warning. A model with other functions of the response among its regressors,
#' such as `lag(y):x`, has no such ratio and is refused.
#'
#' @param fit A fit with one response.
#' @param method String: `"mean"` or `"unit"`.
#' @param level Number: the confidence level.
#' @param trim Number below 0.5: for `method = "unit"`, the share of units cut
#'   from each end. By default that of the fit.
#' @return A data frame with the columns `term`, `estimate`, `std.error`,
#'   `statistic`, `p.value`, `conf.low` and `conf.high`, on which [coef()] and
#'   [vcov()] work. With `method = "unit"` its attribute `"units"` holds each
#'   unit's effects.
#' @examples
#' fit <- ivmg(log(output) ~ log(capital), penn, country, year)
#' long_run(fit)
#' long_run(fit, method = "unit", trim = 0.1)
#' @export
long_run <- function(fit, method = c("mean", "unit"), level = 0.95,
                     trim = NULL) {
  groups <- effect_groups(check_fit(fit))
  if (length(groups$names) == 0L) {
    abort(
      "unavailable", "The model has no regressor but the response's lags, and ",
      "differences, which have no long-run effect."
    )
  }
  if (check_choice(method) == "unit") {
    return(unit_long_run(fit, groups, level, trim %||% fit$trim))
  }
  raw <- mean_effects(fit, groups)
  raw <- list(
    estimate = raw$estimate[-(1:2)], vcov = raw$vcov[-(1:2), -(1:2), drop = FALSE]
  )
  new_effects("Long-run effects", groups$names, raw, fit$df.residual, level)
}

#' The speed, half-life and long-run effects at the reported coefficients
#' @param fit A fit.
#' @param groups List from `effect_groups()`.
#' @noRd
mean_effects <- function(fit, groups) {
  unstable <- stability_caution(fit)
  if (!is.null(unstable)) {
    warn("unstable", unstable)
  }
  # A coefficient that a penalty set to zero has no variance.
  fixed <- fit$coefficients == 0 & is.na(diag(fit$vcov))
  covariance <- replace(fit$vcov, outer(fixed, fixed, `|`), 0)
  raw <- .Call(C_effects, fit$coefficients, covariance, groups$group)
  zero <- which(any(fixed) & raw$estimate == 0)
  raw$vcov[zero, ] <- raw$vcov[, zero] <- NA
  raw
}

#' Group the coefficients by what they are lags of; see src/post/effects.h
#' @param fit A fit.
#' @noRd
effect_groups <- function(fit) {
  model <- fit$model
  if (length(model$responses) > 1L) {
    abort("unavailable", "The model has several responses. Use irf().")
  }
  if (any(model$feedback)) {
    abort(
      "unavailable", "The effects are not a ratio of coefficients, because ",
      listing(names(fit$coefficients)[model$feedback]), " depends on the ",
      "response. Write the model with plain lags of the response."
    )
  }
  names <- setdiff(model$root[!model$dynamic], "(Intercept)")
  if (!is_transient(text_code(model$responses))) {
    names <- names[!transient_roots(names, model$recipe$terms)]
  }
  group <- match(model$root, names, nomatch = -1L)
  list(names = names, group = replace(group, model$dynamic, 0L))
}

#' Which regressors are differences, or interactions with one?
#' @param roots Character vector.
#' @param terms The terms object of the model's right side.
#' @noRd
transient_roots <- function(roots, terms) {
  found <- vapply(roots, function(root) is_transient(text_code(root)), NA)
  # An interaction's name need not be code, as in diff(x):factor(g)a.
  for (variable in Filter(is_transient, as.list(attr(terms, "variables"))[-1L])) {
    part <- paste0(":", deparse1(variable), ":")
    found <- found | grepl(part, sprintf(":%s:", roots), fixed = TRUE)
  }
  found
}

#' The average of the units' own long-run effects
#' @param fit A fit.
#' @param groups List from `effect_groups()`.
#' @param level,trim Numbers.
#' @noRd
unit_long_run <- function(fit, groups, level, trim) {
  theta <- stats::coef(fit, by = "unit")
  trim <- check_number(trim, 0, 0.5, closed = TRUE)
  df <- nrow(theta) - 2 * floor(trim * nrow(theta) + 1e-9) - 1
  if (df < 1) {
    abort("sample", "`trim` leaves fewer than 2 units to average. Lower it.")
  }
  unstable <- rowSums(theta[, groups$group == 0L, drop = FALSE]) >= 1
  if (any(unstable)) {
    warn(
      "unstable", "The lag coefficients sum to 1 or more in ",
      counted(sum(unstable), "unit"), " (",
      listing(rownames(theta)[unstable], ""), "), whose long-run effects have ",
      "no meaning but are in the average."
    )
  }
  raw <- .Call(C_unit_long_run, t(theta), groups$group, trim)
  effects <- new_effects(
    "Average of the units' long-run effects", groups$names, raw, df, level
  )
  attr(effects, "units") <- `dimnames<-`(
    raw$units, list(rownames(theta), groups$names)
  )
  effects
}

#' A table of derived estimates
#' @param title String.
#' @param names Character vector.
#' @param raw List with `estimate` and `vcov`.
#' @param df Number; Inf for the normal.
#' @param level Number.
#' @noRd
new_effects <- function(title, names, raw, df, level) {
  structure(
    estimate_table(stats::setNames(raw$estimate, names), raw$vcov, df, level),
    class = c("hetpanel_effects", "data.frame"), title = title, level = level,
    df = df, vcov = `dimnames<-`(raw$vcov, list(names, names))
  )
}

#' Estimates with tests and intervals, as a data frame
#' @param estimate Named numeric vector.
#' @param vcov Covariance matrix.
#' @param df Number; Inf for the normal.
#' @param level Number.
#' @noRd
estimate_table <- function(estimate, vcov, df, level) {
  table <- unname(cbind(
    coefficient_table(estimate, vcov, df), interval(estimate, vcov, df, level)
  ))
  new_table(
    term = names(estimate), estimate = table[, 1L], std.error = table[, 2L],
    statistic = table[, 3L], p.value = table[, 4L], conf.low = table[, 5L],
    conf.high = table[, 6L]
  )
}

#' @export
coef.hetpanel_effects <- function(object, ...) {
  stats::setNames(object$estimate, object$term)
}

#' @export
vcov.hetpanel_effects <- function(object, ...) {
  refuse_other_vcov(...)
  attr(object, "vcov")[object$term, object$term, drop = FALSE]
}

#' @export
print.hetpanel_effects <- function(x, digits = 4L, ...) {
  if (!is.null(attr(x, "title"))) {
    cat(attr(x, "title"), ", with ", 100 * attr(x, "level"), "% intervals\n\n",
        sep = "")
  }
  table <- as.data.frame(x)
  if (!is.null(table$p.value)) {
    table$p.value <- format.pval(table$p.value, 2L, eps = 1e-4)
  }
  print(table, digits = digits, row.names = FALSE)
  invisible(x)
}
