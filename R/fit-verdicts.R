# Tests in plain words.

# Each kind of test's null hypothesis, and its verdicts if it passes and if it rejects
test_words <- list(
  serial = c("the errors are serially uncorrelated", "no sign of serial correlation",
             "the errors are serially correlated"),
  first_order = c("the differenced errors are uncorrelated",
                  "the errors may be persistent, as their changes look uncorrelated",
                  "correlated, as the model expects"),
  instruments = c("the instruments are valid", "no sign of invalid instruments",
                  "the instruments or the model are wrong"),
  lags = c("the lags suffice", "no sign that more lags are needed",
           "more lags are needed"),
  exogeneity = c("the regressors are strictly exogenous", "no sign of feedback",
                 "the regressors react to past errors"),
  variance = c("changes in the errors' variance are harmless", "no sign that they matter",
               "they move the estimates"),
  loadings = c("regressors and errors have unrelated loadings",
               "no sign of shared loadings",
               "regressors and errors load alike"),
  slopes = c("the coefficients are the same in all", "no sign that they differ",
             "they differ"),
  traits = c("the traits make no difference", "no sign of a difference",
             "the traits matter"),
  pooling = c("pooling is harmless", "no sign that pooling biases the slopes",
              "pooling biases the slopes"),
  effects = c("there are no unit effects", "no sign of unit effects",
              "there are unit effects"),
  dependence = c("the units are independent", "no sign of dependence",
                 "the units are correlated")
)

#' A test for a summary, or the reason why the data do not allow it
#' @param test An expression that gives an `htest`, or a string with such a reason.
#' @param kind String: one of `test_words`.
#' @param label NULL, or a string to print in place of its name.
#' @noRd
diagnostic <- function(test, kind, label = NULL) {
  test <- tryCatch(test, hetpanel_error = conditionMessage)
  words <- if (is.list(test)) test_words[[kind]]
  structure(test, null = words[1L], verdict = words[2L + rejects(test)], label = label)
}

#' Give a test its null and its verdict, which it then prints
#' @param test An `htest`.
#' @param words One of the names of `test_words`, or three such strings.
#' @param cautions NULL, or a character vector.
#' @param advice NULL, or a sentence on what to do if it rejects.
#' @param class NULL, or a further class.
#' @noRd
with_verdict <- function(test, words, cautions = NULL, advice = NULL, class = NULL) {
  words <- if (length(words) == 1L) test_words[[words]] else words
  test[c("null", "verdict", "cautions")] <- list(
    words[1L], paste0(words[2L + rejects(test)], if (rejects(test) && !is.null(advice)) {
      paste0(". ", sub("[.]$", "", advice))
    }), as.character(cautions)
  )
  structure(test, class = c(class, "hetpanel_verdict", "htest"))
}

#' An F test from the core's three numbers, or a string if there is none
#' @param found Numeric vector.
#' @param method,data_name Strings.
#' @noRd
f_test <- function(found, method, data_name) {
  found <- unname(found)
  if (!is.finite(found[1L])) {
    return("There is nothing to test, or the units are too few or too short for it.")
  }
  new_test(method, c(F = found[1L]),
           stats::pf(found[1L], found[2L], found[3L], lower.tail = FALSE),
           data_name, parameter = c(df1 = found[2L], df2 = found[3L]))
}

#' P-values as text, never as zero
#' @param p Numeric vector.
#' @noRd
p_text <- function(p) {
  ifelse(is.na(p), "", ifelse(p < 0.001, "<0.001", sprintf("%.3f", p)))
}

#' A test in one line
#' @param test An `htest`, or a string that says why there is none.
#' @param verdict Logical: add its verdict.
#' @noRd
describe_test <- function(test, verdict = TRUE) {
  if (is.character(test)) {
    return(paste("not available.", test))
  }
  df <- test$parameter[names(test$parameter) %in% c("df", "df1", "df2")]
  if (isTRUE(df[1L] <= 0)) {
    return("not available. The model is just identified.")
  }
  words <- if (verdict && !is.na(test$p.value)) test[["verdict"]] %||%
    attr(test, "verdict")
  paste0(
    names(test$statistic), " = ", sprintf("%.2f", test$statistic),
    if (length(df) > 0L) paste0(" on ", paste(round(df), collapse = " and "), " df"),
    ", p ", sub("^= <", "< ", paste("=", p_text(test$p.value))),
    if (!is.null(words)) paste0("; ", words)
  )
}

#' @export
print.hetpanel_verdict <- function(x, digits = 3L, ...) {
  check_method_dots(..., harmless = print_arguments)
  cat(x$method, "\n\n", sep = "")
  print_lines(c(
    Model = x$data.name, Null = x$null, Result = describe_test(x, FALSE),
    Estimates = if (!is.null(x$estimate)) {
      paste(names(x$estimate), signif(x$estimate, digits), sep = ": ", collapse = "; ")
    },
    "At 5%" = x$verdict
  ))
  print_cautions(x$cautions)
  invisible(x)
}

#' @exportS3Method generics::tidy
tidy.hetpanel_verdict <- function(x, ...) { # nolint: object_name_linter.
  check_method_dots(...)
  columns <- c(
    list(term = names(x$statistic), statistic = unname(x$statistic), p.value = x$p.value),
    as.list(x$parameter), list(date = x[["date"]], verdict = x$verdict, method = x$method)
  )
  as_table(columns[lengths(columns) > 0L], 1L)
}
