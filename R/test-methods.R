#' Results of the panel time-series tests
#'
#' [unit_root_test()], [cointegration_test()] and [granger_test()] return a list of class
#' `hetpanel_test`. It prints the null hypothesis, each statistic with its verdict at the
#' 5% level, and any cautions. A rejection means "in some units", not in all.
#'
#' @section Fields:
#' \describe{
#'   \item{`statistic`, `p.value`}{Vectors with the same names, the headline first. A
#'     p-value is one more than the draws that are at least as extreme, over one more than
#'     `reps`.}
#'   \item{`method`, `data.name`, `null`, `alternative`}{Strings.}
#'   \item{`lags`, `units`}{The lags, and how many units were used; by variable for a
#'     unit-root test.}
#'   \item{`reps`}{The number of bootstrap draws.}
#'   \item{`left_out`}{A data frame with the `id` of each unit left out and the `reason`,
#'     and for a unit-root test the `variable`.}
#'   \item{`cautions`}{A character vector.}
#' }
#'
#' @param x A test.
#' @param digits Integer: significant digits to print.
#' @param ... Must be empty.
#' @return `tidy()` gives a data frame with a row for each statistic: its `term`,
#'   `statistic`, `p.value`, any `p.asymptotic`, `lags`, `units`, `verdict` and `method`.
#' @examplesIf requireNamespace("generics", quietly = TRUE)
#' generics::tidy(unit_root_test(~ investment, penn, country, year, reps = 99, seed = 1))
#' @name hetpanel-test
NULL

#' A test's statistics, with a row for each
#' @param x A test.
#' @noRd
test_table <- function(x) {
  n <- length(x$statistic)
  owner <- c(seq_along(x$lags), rep(seq_along(x[["factors"]]), x[["factors"]] %||% 0L))
  owner <- rep_len(owner, n)
  verdict <- x$verdicts[cbind(rep_len(seq_len(nrow(x$verdicts)), n),
                              1L + is_rejection(x$p.value))]
  columns <- list(
    term = names(x$statistic), statistic = x$statistic, p.value = x$p.value,
    p.asymptotic = x[["p.asymptotic"]], lags = x$lags[owner],
    units = replace(x$units[owner], seq_len(n) > n - sum(x[["factors"]]), NA),
    verdict = replace(verdict, is.na(x$p.value), NA), method = rep(x$method, n)
  )
  as_table(lapply(columns[lengths(columns) > 0L], unname), n)
}

#' @rdname hetpanel-test
#' @exportS3Method generics::tidy
tidy.hetpanel_test <- function(x, ...) { # nolint: object_name_linter.
  check_method_dots(...)
  test_table(x)
}

#' @rdname hetpanel-test
#' @export
print.hetpanel_test <- function(x, digits = 4L, ...) {
  check_method_dots(..., harmless = print_arguments)
  cat(x$method, "\n\n", sep = "")
  table <- test_table(x)
  same <- Filter(function(name) length(unique(x[[name]])) == 1L, c("lags", "units"))
  print_lines(c(
    Data = paste(c(x$data.name, if ("units" %in% same) counted(x$units[1L], "unit")),
                 collapse = "; "),
    Null = x$null, Alternative = x$alternative,
    Terms = toString(c(
      paste(if (x$effect == "none") "no" else effect_names[[x$effect]], "effects"),
      if (x$trend) "unit trends", if ("lags" %in% same) counted(x$lags[1L], "lag"),
      if (isTRUE(x[["leads"]] > 0L)) counted(x$leads, "lead")
    )),
    "P-values" = if (x$reps > 0L) paste(big(x$reps), "sign-flip draws") else
      "none, as `reps` is 0"
  ))
  p_values <- function(p) {
    if (length(p) > 0L) ifelse(p < 0.001 & !is.na(p), "<0.001", sprintf("%.3f", p))
  }
  shown <- list(
    Statistic = format(table$statistic, digits = digits),
    "p-value" = if (x$reps > 0L) p_values(table$p.value),
    Asymptotic = p_values(table[["p.asymptotic"]]),
    Lags = if (!"lags" %in% same) format(table$lags),
    Units = if (!"units" %in% same) sub("NA", "", format(table$units))
  )
  shown <- shown[lengths(shown) > 0L]
  columns <- Map(function(name, cells) format(c(name, cells), justify = "right"),
                 names(shown), shown)
  verdicts <- if (x$reps > 0L) c("At 5%",
                                 replace(table$verdict, is.na(table$verdict), ""))
  lines <- do.call(paste, c(list(format(c("", table$term))), unname(columns),
                            list(verdicts %||% "", sep = "  ")))
  writeLines(c("", trimws(lines, "right")))
  print_cautions(x$cautions)
  invisible(x)
}
