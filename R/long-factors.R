# The arguments that say which factors to remove.

factor_criteria <- c(er = "eigenvalue ratio", ic2 = "Bai-Ng IC2")

#' The C core's rule for a `factors` argument
#' @param factors "er", "ic2", a number, or (if `panel` is given) a matrix.
#' @param min_factors,max_factors Whole numbers.
#' @param standardize TRUE, FALSE or "period".
#' @param panel NULL, or a panel.
#' @param name String: the argument.
#' @noRd
factor_rule <- function(factors, min_factors, max_factors, standardize = FALSE,
                        panel = NULL, name = "factors") {
  most <- check_count(max_factors, 0, 1000)
  fewest <- check_count(min_factors, 0, max(most, 1L))
  if (!identical(standardize, "period") && !isTRUE(standardize) &&
        !isFALSE(standardize)) {
    bad_argument("standardize", "TRUE, FALSE or \"period\"", standardize)
  }
  rule <- list(
    source = "estimated", method = factors, fewest = fewest, most = most,
    scaling = if (is.character(standardize)) "period" else
      if (standardize) "variable" else "none"
  )
  if (!is.null(panel) && length(dim(factors)) == 2L) {
    return(supplied_factors(as.matrix(factors), panel$index$calendar))
  }
  factors <- check_factors(
    factors, names(factor_criteria), name = name,
    also = if (!is.null(panel)) ", or a matrix with periods as row names"
  )
  if (is.numeric(factors)) rule[c("method", "most")] <- list("fixed", factors)
  rule
}

#' Check an IV estimator's `iv_lags` and `factors`; those become its `common` series
#' @return The panel.
#' @noRd
with_instrument_factors <- function(panel) {
  options <- panel$options
  if (!is.null(options$iv_lags)) {
    panel$options$iv_lags <- check_count(options$iv_lags, name = "iv_lags")
  }
  panel$options$series <- factor_rule(
    options$factors, options$min_factors, options$max_factors, options$standardize, panel
  )
  panel
}

#' Place a matrix of factors on the panel's calendar
#' @param factors Matrix.
#' @noRd
supplied_factors <- function(factors, calendar) {
  periods <- rownames(factors)
  if (!is.numeric(factors) || ncol(factors) == 0L || is.null(periods) ||
        anyNA(periods)) {
    abort(
      "factors", "A matrix of `factors` must be numeric, with the periods as ",
      "row names, such as \"", calendar$labels[1L], "\"."
    )
  }
  tick <- tryCatch(
    locate_times(calendar, periods),
    hetpanel_error = function(e) NA
  )
  if (anyNA(tick) || anyDuplicated(tick) || !any(tick %in% calendar$tick)) {
    odd <- periods[c(which(is.na(tick) | duplicated(tick)), 1L)[1L]]
    abort(
      "factors", "The row names of `factors` must be distinct periods of `",
      calendar$name, "`, such as \"", calendar$labels[1L], "\", but one is \"",
      odd, "\"."
    )
  }
  values <- factors[order(tick), , drop = FALSE] + 0
  if (.Call(C_scan, values)$magnitude > 0) {
    abort("scale", "`factors` is outside 1e-60 to 1e60 in size. Rescale it.")
  }
  list(source = "supplied", method = "supplied", values = values, tick = sort(tick))
}

#' What a fit keeps about one set of factors
#' @param rule List from `factor_rule()`.
#' @param values Matrix of the factors, periods by factors.
#' @param choices List of the C core's choices, one for each lag, or NULL.
#' @param periods Character vector: the sample's periods.
#' @noRd
record_factors <- function(rule, values, choices, periods) {
  names <- colnames(rule$values) %||% sprintf("f%d", seq_len(ncol(values)))
  dimnames(values) <- list(periods, names)
  out <- list(method = rule$method, count = ncol(values), values = values)
  if (length(choices) > 0L) {
    out$most <- rule$most
    # Each choice is its count, the sum of all eigenvalues, and the leading ones.
    table <- matrix(unlist(choices, use.names = FALSE), length(choices), byrow = TRUE)
    out$chosen <- as.integer(table[, 1L])
    out$total <- table[, 2L]
    out$eigenvalues <- table[, -(1:2), drop = FALSE]
  }
  out
}

#' Say how many factors there are, and why
#' @param factors List from `record_factors()`.
#' @noRd
describe_factors <- function(factors) {
  if (!factors$method %in% names(factor_criteria) || is.null(factors$chosen)) {
    return(paste0(factors$count, if (factors$count > 0L) {
      paste0(" (", factors$method, ")")
    }))
  }
  values <- factors$eigenvalues[which.max(factors$chosen), ]
  ratios <- values[-length(values)] / values[-1L]
  ratios <- ratios[values[-1L] > 1e-12 * values[1L]]
  paste0(
    factors$count, if (factors$count > max(factors$chosen)) {
      paste0(": a spare one, and ", max(factors$chosen), " by ")
    } else {
      ", by "
    }, factor_criteria[[factors$method]],
    if (length(unique(factors$chosen)) > 1L) {
      paste0(" (by lag: ", toString(factors$chosen), ")")
    },
    if (length(ratios) > 0L) {
      paste0("; successive ratios ", toString(sprintf("%.1f", ratios)))
    }
  )
}
