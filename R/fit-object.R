# Reading a fit, and the tables and tests that it holds.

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
#' @param df Number, or one for each estimate; Inf for z tests.
#' @noRd
coefficient_table <- function(estimate, vcov, df) {
  error <- sqrt(diag(vcov))
  letter <- if (is.finite(df[1L])) "t" else "z"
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

#' A fit, if it has its residuals and fitted values
#' @noRd
with_rows <- function(fit) {
  if (!keeps_rows(fit$spec)) {
    abort("unavailable", "This needs the residuals, which `keep_rows = FALSE` left out.")
  }
  fit
}

#' A test's statistic and p-value as columns of `glance()`; none if it is missing
#' @param test An `htest`, or a string.
#' @param name String that ends the columns' names.
#' @noRd
test_columns <- function(test, name) {
  if (is.list(test) && !is.na(test$p.value)) {
    `names<-`(list(unname(test$statistic), test$p.value), c(name, paste0("p.", name)))
  }
}

#' Quantiles of each column
#' @param values Matrix.
#' @noRd
spread_table <- function(values) {
  table <- t(apply(values, 2L, stats::quantile, c(0, 0.25, 0.5, 0.75, 1),
                   na.rm = TRUE, names = FALSE))
  `colnames<-`(table, c("Min", "25%", "Median", "75%", "Max"))
}

#' Is a test available, and does it reject?
#' @param test An `htest`, a string or NULL.
#' @noRd
rejects <- function(test, level = 0.05) {
  is.list(test) && isTRUE(test$p.value < level)
}

#' The size of a fit's sample, as a named list
#' @noRd
sample_sizes <- function(fit) {
  list(nobs = fit$nobs, units = length(fit$sample$unit),
       periods = length(fit$sample$period))
}
