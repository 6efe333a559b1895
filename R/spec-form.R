# A term as a linear form in lagged series, so that terms can be compared by what they
# compute: diff(log(y)), log(y) - lag(log(y)) and log(y / lag(y)) have one form. A form
# is a list with the parallel vectors `series`, `lag` and `weight`, and a `constant`. A
# series is a variable, or a nonlinear function of forms under a canonical name.
#
# The steady form takes every lag as 0. It is the term once its variables have settled,
# so it is constant for a difference, and the same for all lags of one regressor.

#' A form, with equal entries added up and in a fixed order
#' @param series Character vector.
#' @param lag,weight Numeric vectors.
#' @param constant Number.
#' @noRd
new_form <- function(series = character(), lag = numeric(), weight = numeric(),
                     constant = 0) {
  if (length(series) > 1L) {
    cell <- paste(series, lag)
    total <- vapply(cell, function(x) sum(weight[cell == x]), 1, USE.NAMES = FALSE)
    kept <- which(!duplicated(cell) & abs(total) > 1e-12 * max(abs(weight)))
    kept <- kept[order(lag[kept], series[kept], method = "radix")]
    return(list(series = series[kept], lag = lag[kept], weight = total[kept],
                constant = constant))
  }
  kept <- weight != 0
  list(series = series[kept], lag = lag[kept], weight = weight[kept], constant = constant)
}

#' `a` plus `weight` times lag `lag` of `b`
#' @param a,b Forms.
#' @param weight,lag Numbers.
#' @noRd
add_form <- function(a, b, weight = 1, lag = 0) {
  new_form(c(a$series, b$series), c(a$lag, b$lag + lag), c(a$weight, weight * b$weight),
           a$constant + weight * b$constant)
}

#' A weighted sum of a form's lags
#' @param form A form.
#' @param filter List with the vectors `lag` and `weight`.
#' @noRd
filter_form <- function(form, filter) {
  Reduce(function(sum, k) add_form(sum, form, filter$weight[k], filter$lag[k]),
         seq_along(filter$weight), new_form())
}

#' Has a form no series?
#' @param form A form.
#' @noRd
is_constant_form <- function(form) {
  length(form$series) == 0L
}

#' Text that is equal for equal forms
#' @param form A form.
#' @param lag,scale Numbers taken from its lags, and divided into its weights.
#' @param constant Logical: its constant counts.
#' @noRd
form_key <- function(form, lag = 0, scale = 1, constant = TRUE) {
  paste(c(sprintf("%.12g*%s@%g", form$weight / scale, form$series, form$lag - lag),
          if (constant) sprintf("%.12g", form$constant / scale + 0)), collapse = "+")
}

#' The form of a column
#' @param origin An origin.
#' @param lag Number: the column's own lag.
#' @param context A context.
#' @param steady Logical: the steady form.
#' @noRd
origin_form <- function(origin, lag, context, steady = FALSE) {
  form <- Reduce(product_form, lapply(origin$parts, code_form, context, steady))
  # A logical's dummy is the logical itself.
  level <- gsub("[TRUE]", "", origin$level, fixed = TRUE)
  form$series <- sprintf("%s%s", form$series, level)
  form$lag <- form$lag + if (steady) 0 else lag
  form
}

#' The form of an expression
#' @param context A context.
#' @param steady Logical: the steady form.
#' @noRd
code_form <- function(expr, context, steady) {
  if (is_variable(expr, context)) {
    return(new_form(code_text(expr), 0, 1))
  }
  if (!any(all.names(expr) %in% context$variables)) {
    # A constant that is no number keeps its code, as an argument of some function.
    value <- if (is.language(expr)) try_value(expr, context$env)[[1L]] else expr
    return(c(new_form(constant = if (is_number(value)) as.vector(value) else NA),
             text = variable_key(expr)))
  }
  filter <- operator_filter(expr, context)
  if (!is.null(filter)) {
    filter$lag <- filter$lag * !steady
    return(filter_form(code_form(filter$x, context, steady), filter))
  }
  head <- code_text(expr[[1L]])
  head <- gsub("^`|`$", "", head)
  if (head == "log" && length(expr) == 2L) {
    spread <- spread_log(expr[[2L]])
    if (!is.null(spread)) {
      return(code_form(spread, context, steady))
    }
  }
  parts <- lapply(as.list(expr)[-1L], code_form, context, steady)
  numeric <- !anyNA(vapply(parts, `[[`, 1, "constant"))
  (if (numeric) arithmetic_form(head, parts)) %||% series_form(head, parts)
}

#' The logarithm of a product or a ratio as a sum; NULL for any other argument
#' @param expr Any object: the argument.
#' @noRd
spread_log <- function(expr) {
  expr <- strip_parentheses(expr)
  if (is_call_to(expr, c("*", "/"))) {
    call(if (is_call_to(expr, "*")) "+" else "-", call("log", expr[[2L]]),
         call("log", expr[[3L]]))
  }
}

#' An expression without the parentheses around it
#' @noRd
strip_parentheses <- function(expr) {
  while (is_call_to(expr, "(")) expr <- expr[[2L]]
  expr
}

#' The form of an arithmetic operation; NULL for any other function
#' @param head String: the function.
#' @param parts List of its arguments' forms.
#' @noRd
arithmetic_form <- function(head, parts) {
  a <- if (length(parts) == 2L) parts[[1L]] else new_form()
  b <- parts[[length(parts)]]
  switch(head,
    scale = if (identical(names(parts), c("", "center", "scale"))) {
      centred <- add_form(parts[[1L]], parts$center, -1)
      arithmetic_form("/", list(centred, b))
    },
    splag = replace(b, "series", list(sprintf("splag:%s", b$series))),
    "(" = , I = b, "+" = add_form(a, b), "-" = add_form(a, b, -1),
    "*" = , ":" = product_form(a, b),
    "/" = if (is_constant_form(b) && b$constant != 0) {
      add_form(new_form(), a, 1 / b$constant)
    } else if (form_key(a) == form_key(b)) {
      new_form(constant = 1)
    } else if (is_constant_form(a) && a$constant == 0) {
      a
    }
  )
}

#' The form of a product, whatever the order of its factors
#' @param a,b Forms.
#' @noRd
product_form <- function(a, b) {
  if (is_constant_form(a) && !is.na(a$constant)) {
    return(add_form(new_form(), b, a$constant))
  }
  if (is_constant_form(b) && !is.na(b$constant)) {
    return(product_form(b, a))
  }
  series_form("*", list(a, b))
}

#' A nonlinear function of forms, as a new series at the nearest lag that it reads
#'
#' Of constants alone it is a constant. Only whether that is zero matters, and it is
#' taken to be: the function is then one of differences, such as `abs(diff(x))`.
#' @param head String: the function.
#' @param parts List of its arguments' forms.
#' @noRd
series_form <- function(head, parts) {
  lags <- unlist(lapply(parts, `[[`, "lag"))
  if (length(lags) == 0L) {
    return(new_form())
  }
  keys <- vapply(parts, function(part) {
    if (is.na(part$constant)) toString(part$text) else form_key(part, min(lags))
  }, "")
  keys <- if (head == "*") sort(keys, method = "radix") else paste0(names(parts), keys)
  new_form(paste0(head, "(", paste(keys, collapse = ","), ")"), min(lags), 1)
}

#' A form as a weighted sum of another's lags, by long division
#' @param form,base Forms.
#' @return A list with the vectors `lag` and `weight`, or NULL if it is no such sum.
#' @noRd
as_filter <- function(form, base) {
  filter <- list(lag = numeric(), weight = numeric())
  if (is_constant_form(base) || is_constant_form(form)) {
    return(NULL)
  }
  last <- max(form$lag) - max(base$lag)
  while (!is_constant_form(form)) {
    lag <- form$lag[1L] - base$lag[1L]
    if (form$series[1L] != base$series[1L] || lag > last) {
      return(NULL)
    }
    weight <- form$weight[1L] / base$weight[1L]
    filter <- list(lag = c(filter$lag, lag), weight = c(filter$weight, weight))
    form <- add_form(form, base, -weight, lag)
  }
  filter
}

#' The lag at which one form is exactly another; NA if there is none
#' @param form,base Forms.
#' @noRd
form_shift <- function(form, base) {
  shift <- form$lag[1L] - base$lag[1L]
  if (!is.na(shift) && form_key(form, shift) == form_key(base)) shift else NA
}
