# What print() passes on to the elements of a list
print_arguments <- c("quote", "na.print", "print.gap", "right", "max", "useSource")

#' @rdname summary.hetpanel
#' @export
print.hetpanel <- function(x, digits = max(3L, getOption("digits") - 3L), ...) {
  check_method_dots(..., harmless = print_arguments)
  print_heading(check_fit(x, "x"))
  print_lines(sample_details(check_fit(x, "x")))
  cat("\nCoefficients:\n")
  responses <- x$model$responses
  print(if (length(responses) > 1L) by_equation(x$coefficients, responses) else
          x$coefficients,
        digits = digits, print.gap = 2L)
  print_cautions(fit_cautions(check_fit(x, "x")))
  invisible(x)
}

#' @rdname summary.hetpanel
#' @export
print.summary.hetpanel <- function(x,
                                   digits = max(3L, getOption("digits") - 3L),
                                   ...,
                                   signif.stars = NULL) { # nolint: object_name_linter.
  check_method_dots(..., harmless = print_arguments)
  if (missing(digits)) {
    digits <- attr(x, "digits") %||% digits
  }
  stars <- check_flag(signif.stars %||% getOption("show.signif.stars"), "signif.stars")
  print_heading(x)
  print_lines(x$details)
  show <- function(title, table) {
    cat("\n", title, ":\n", sep = "")
    stats::printCoefmat(table, digits, stars, signif.legend = FALSE)
  }
  short <- rownames(x$coefficients) %in% x[["short_run"]]
  if (any(short)) {
    show("Long-run effects", x$coefficients[!short, , drop = FALSE])
    show("Error correction and short run", x$coefficients[short, , drop = FALSE])
  } else if (identical(x[["short_run"]], character())) {
    show("Long-run effects", x$coefficients)
  } else if (!is.null(x[["responses"]])) {
    print_equations(x$coefficients, x$responses, digits, stars)
  } else {
    show("Coefficients", x$coefficients)
  }
  writeLines(strwrap(x$errors))
  if (!is.null(x[["long_run"]]) && !any(short)) {
    show(paste(c("Long-run effects", x[["long_run_of"]]), collapse = " on "), x$long_run)
  }
  tables <- x$tables
  if (!is.null(x$spread)) {
    tables <- c(list(x$spread), tables)
    names(tables)[1L] <- paste("Estimates across", x$spread_of)
  }
  for (name in names(tables)) {
    cat("\n", name, ":\n", sep = "")
    if (is.data.frame(tables[[name]])) {
      print(tables[[name]], digits = digits, row.names = FALSE)
    } else {
      print_matrix(tables[[name]], digits)
    }
  }
  if (length(x$diagnostics) > 0L) {
    cat("\nDiagnostics:\n")
    lines <- vapply(x$diagnostics, describe_test, "")
    labels <- lapply(x$diagnostics, attr, "label")
    names(lines)[lengths(labels) > 0L] <- unlist(labels)
    print_lines(lines)
  }
  print_cautions(x$cautions)
  invisible(x)
}

#' Print a matrix whose rows have different units of measurement
#' @param values Numeric matrix.
#' @param digits Integer.
#' @noRd
print_matrix <- function(values, digits) {
  text <- array("", dim(values), dimnames(values))
  for (k in seq_len(nrow(values))) {
    size <- stats::median(abs(values[k, ]), na.rm = TRUE)
    decimals <- if (isTRUE(size > 0)) digits - 2L - floor(log10(size)) else 3L
    text[k, ] <- if (decimals > 8L || decimals < -4L) {
      format(values[k, ], digits = digits - 1L)
    } else {
      sprintf("%.*f", as.integer(max(decimals, 0L)), values[k, ])
    }
  }
  text[] <- sub("^-(0[.]?0*)$", "\\1", text)
  print(text, quote = FALSE, right = TRUE)
}

#' Print the title and the call
#' @param x A fit or its summary.
#' @noRd
print_heading <- function(x) {
  call <- deparse(x$call, width.cutoff = 60L, nlines = 6L)
  cat(x$title, "\n\nCall:\n", paste0(call, "\n"), "\n", sep = "")
}

#' Print named lines, aligned and wrapped
#' @param lines Named character vector.
#' @noRd
print_lines <- function(lines) {
  labels <- format(paste0(names(lines), ": "))
  indent <- nchar(labels[1L], "width")
  for (k in seq_along(lines)) {
    text <- strwrap(lines[[k]], max(30L, getOption("width") - indent))
    margin <- c(labels[k], rep(strrep(" ", indent), length(text) - 1L))
    writeLines(paste0(margin, text))
  }
}

#' Print cautions as a list
#' @param cautions Character vector.
#' @noRd
print_cautions <- function(cautions) {
  if (length(cautions) > 0L) {
    cat("\nCautions:\n")
    writeLines(strwrap(paste("*", cautions), getOption("width"), exdent = 2L))
  }
}

#' The lines about the sample
#' @noRd
sample_details <- function(fit) {
  sample <- fit$sample
  calendar <- fit$index$calendar
  sizes <- range(sample$size)
  span <- calendar$labels[range(sample$period)]
  dropped <- sample$dropped_rows
  c(
    Sample = paste0(
      counted(fit$nobs, "observation"), "; ",
      counted(length(sample$unit), "unit"), " (", fit$keys[["id"]], ") with ",
      if (sizes[1L] < sizes[2L]) paste(big(sizes[1L]), "to "),
      counted(sizes[2L], "period"), " each"
    ),
    Periods = paste0(
      span[1L], " to ", span[2L], " (", calendar$name, "), step ",
      describe_step(calendar)
    ),
    "Rows not used" = if (length(dropped) > 0L) {
      paste(big(dropped), names(dropped), collapse = "; ")
    },
    "Sampling weights" = describe_weights(fit),
    Notes = if (length(fit[["notices"]]) > 0L) paste(fit$notices, collapse = " ")
  )
}

#' A system's values with a column for each equation
#' @param values Vector, named like the coefficients.
#' @param responses Character vector.
#' @noRd
by_equation <- function(values, responses) {
  first <- names(values)[seq_len(length(values) %/% length(responses))]
  matrix(values, length(first),
         dimnames = list(substring(first, nchar(responses[1L]) + 2L), responses))
}

#' Print a system's coefficients above their errors, with its equations in columns
#' @param table Matrix from `coefficient_table()`.
#' @param responses Character vector.
#' @param digits Integer.
#' @param stars Logical.
#' @noRd
print_equations <- function(table, responses, digits, stars) {
  number <- function(x) vapply(x, format, "", digits = digits)
  marks <- strrep("*",
                  stars * rowSums(outer(table[, 4L], c(0.05, 0.01, 0.001), `<`), TRUE))
  top <- by_equation(
    stats::setNames(paste0(number(table[, 1L]), formatC(marks, width = -3L)),
                                     rownames(table)), responses)
  cells <- matrix(rbind(c(top), sprintf("(%s)  ", number(table[, 2L]))), ncol = ncol(top),
                  dimnames = list(c(rbind(rownames(top), "")), paste0(responses, "   ")))
  cat("\nCoefficients:\n")
  print(cells, quote = FALSE, right = TRUE)
  cat(
    "Each response has its equation in a column, with standard errors in parentheses.\n")
}
