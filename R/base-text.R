# Numbers, lists and values in words, for messages and output.

#' List values in words, cutting a long list short
#' @param values Atomic vector.
#' @param quote String put on both sides of each value.
#' @param most Integer: how many to show.
#' @param last String before the last value.
#' @noRd
listing <- function(values, quote = "`", most = 5L, last = "and") {
  shown <- paste0(quote, values[seq_len(min(most, length(values)))], quote)
  if (length(values) > most) {
    shown <- c(shown, paste(big(length(values) - most), "more"))
  }
  n <- length(shown)
  if (n == 1L) shown else paste(toString(shown[-n]), last, shown[n])
}

#' Whole numbers with thousands separators
#' @param n Numeric vector.
#' @noRd
big <- function(n) {
  gsub("(?<=\\d)(?=(\\d{3})+$)", ",", sprintf("%.0f", n), perl = TRUE)
}

#' A count with its noun, such as "1 unit" or "3 units"
#' @param n Numeric vector.
#' @param noun String, in the singular.
#' @noRd
counted <- function(n, noun) {
  paste0(big(n), " ", noun, ifelse(n == 1, "", "s"))
}

#' A sentence that offers the nearest name, or "" if none is near
#' @param name String.
#' @param candidates Character vector.
#' @noRd
suggestion <- function(name, candidates) {
  candidates <- candidates[!is.na(candidates) & validEnc(candidates)]
  if (length(candidates) == 0L) {
    return("")
  }
  distance <- utils::adist(name, candidates, ignore.case = TRUE)[1L, ]
  if (min(distance) > max(2, nchar(name) / 2)) {
    return("")
  }
  paste0(" Did you mean `", candidates[which.min(distance)], "`?")
}

#' A short rendering of a value, for a message
#' @param value Any object.
#' @noRd
shown <- function(value) {
  if (is.language(value) || is.null(value) ||
        (is.vector(value) && is.atomic(value) && length(value) <= 4L)) {
    return(strtrim(code_text(value), 60L))
  }
  paste0("an object of class ", class(value)[1L], " and length ", length(value))
}

#' Numbers with fixed decimals; "" for a missing one, and no minus before a zero
#' @param x Numeric vector.
#' @param decimals Integer vector.
#' @param around String with a `%s` for the number.
#' @noRd
fixed_text <- function(x, decimals, around = "%s") {
  text <- sub("^-([0.]+)$", "\\1", sprintf("%.*f", as.integer(decimals), x))
  ifelse(is.na(x), "", sprintf(around, text))
}
