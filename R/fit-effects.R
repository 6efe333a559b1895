# Tables of estimates that are derived from a fit, and their methods.

#' A table of estimates derived from a fit
#' @param title String.
#' @param names Character vector.
#' @param raw List with `estimate` and `vcov`.
#' @param of NULL, or a string: the series that they refer to, if not the response.
#' @param df Number; Inf for the normal.
#' @noRd
fit_effects <- function(fit, title, names, raw, level, of, df = fit$df.residual) {
  title <- paste0(title, if (!is.null(of)) paste0(" (for the level ", of, ")"))
  structure(new_effects(title, names, raw, df, level), sizes = sample_sizes(fit), of = of)
}

#' A table of derived estimates
#' @param title String.
#' @param names Character vector.
#' @param raw List with `estimate` and `vcov`.
#' @param df Number; Inf for the normal.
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

#' The names of a table's rows
#' @param x A table of derived estimates.
#' @noRd
effect_labels <- function(x) {
  if (!inherits(x, "hetpanel_spillovers")) x[["term"]] else paste0(x$term, ": ", x$effect)
}

#' @export
coef.hetpanel_effects <- function(object, ...) {
  check_method_dots(..., harmless = "complete")
  stats::setNames(object$estimate, effect_labels(object))
}

#' @export
vcov.hetpanel_effects <- function(object, ...) {
  check_method_dots(..., harmless = "complete")
  attr(object, "vcov")[effect_labels(object), effect_labels(object), drop = FALSE]
}

#' @export
confint.hetpanel_effects <- function(object, parm, level = attr(object, "level"), ...,
                                     vcov = NULL) {
  check_method_dots(...)
  df <- effects_df(object)
  bounds <- interval(stats::coef(object), chosen_vcov(object, vcov), df, level)
  draws <- attr(object, "draws")
  if (is.null(vcov) && identical(level, attr(object, "level"))) {
    bounds[] <- c(object$conf.low, object$conf.high)
  } else if (is.null(vcov) && !is.null(draws)) {
    bounds[] <- draw_quantiles(draws[, object$term, drop = FALSE], level)
  } else
    if (identical(object$term[1:2], c("speed", "half-life")) && !anyNA(bounds[2L, ])) {
    bounds[2L, ] <- half_lives(bounds[1L, 2:1])
  }
  if (missing(parm)) bounds else pick_bounds(bounds, parm)
}

#' @export
nobs.hetpanel_effects <- function(object, ...) {
  check_method_dots(..., harmless = "use.fallback")
  attr(object, "sizes")$nobs %||% NA_integer_
}

#' @export
df.residual.hetpanel_effects <- function(object, ...) {
  check_method_dots(...)
  min(attr(object, "df") %||% Inf)
}

#' @export
print.hetpanel_effects <- function(x, digits = 4L, ...) {
  check_method_dots(..., harmless = print_arguments)
  if (!is.null(attr(x, "title"))) {
    cat(attr(x, "title"), ", with ", 100 * attr(x, "level"), "% intervals\n\n",
        sep = "")
  }
  table <- as.data.frame(x)
  if (!is.null(table$p.value)) {
    table$p.value <- format.pval(table$p.value, 2L, eps = 1e-4)
  }
  print(table, digits = digits, row.names = FALSE)
  print_cautions(attr(x, "cautions"))
  invisible(x)
}

#' The half-lives at some speeds of adjustment: 0 from a speed of 1, and Inf up to 0
#' @param speed Numeric vector.
#' @noRd
half_lives <- function(speed) {
  abs(log(2) / log(1 - pmin(pmax(speed, 0), 1)))
}

#' The degrees of freedom of a table's rows, which may be some of those that it had
#' @param x A table of effects.
#' @noRd
effects_df <- function(x) {
  df <- attr(x, "df") %||% Inf
  if (length(df) == 1L) df else df[match(effect_labels(x), rownames(attr(x, "vcov")))]
}

#' The degrees of freedom of combinations of a fit's coefficients: the least of their
#' parts'
#' @param map Matrix with a row for each.
#' @noRd
map_df <- function(fit, map) {
  df <- term_df(fit)
  if (length(df) == 1L) df else apply(map != 0, 1L, function(used) min(df[used], df[1L]))
}

#' The list from `effect_sums()`; stops unless some regressor has a long-run effect
#' @noRd
lasting_sums <- function(fit) {
  sums <- effect_sums(fit)
  if (length(sums$names) == 0L) {
    abort(
      "unavailable", "The model has no regressor but the response's lags, and ",
      "differences, which have no long-run effect."
    )
  }
  sums
}

#' The long-run effects at a fit's own coefficients
#' @noRd
mean_long_run <- function(fit, level = 0.95) {
  sums <- lasting_sums(fit)
  raw <- mean_effects(fit, sums)
  raw <- list(
    estimate = raw$estimate[-(1:2)], vcov = raw$vcov[-(1:2), -(1:2), drop = FALSE]
  )
  title <- if (fit$family == "mean_group")
    "Long-run effects at the mean coefficients" else
    "Long-run effects"
  fit_effects(fit, title, sums$names, raw, level, sums$of,
              map_df(fit, sums$map[-1L, , drop = FALSE]))
}

#' The speed, half-life and long-run effects at the reported coefficients
#' @param sums List from `effect_sums()`.
#' @return A list with their `estimate` and `vcov`; see src/post/effects.h.
#' @noRd
mean_effects <- function(fit, sums) {
  unstable <- stability_caution(fit)
  if (!is.null(unstable)) {
    warn("unstable", unstable)
  }
  # A coefficient that a penalty set to zero has no variance.
  fixed <- fit$coefficients == 0 & is.na(diag(fit$vcov))
  covariance <- replace(fit$vcov, outer(fixed, fixed, `|`), 0)
  raw <- .Call(
    C_effects, c(sums$offset + sums$map %*% fit$coefficients),
    sums$map %*% covariance %*% t(sums$map), seq_along(sums$offset) - 1L
  )
  zero <- which(any(fixed) & raw$estimate == 0)
  raw$vcov[zero, ] <- raw$vcov[, zero] <- NA
  raw
}
