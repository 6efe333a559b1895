# What a column's values are: numbers under some class, categories, or a file misread.

#' Has a vector value labels, as the columns of a Stata or SPSS file do?
#' @param x Any object.
#' @noRd
is_labelled <- function(x) {
  is.object(x) && !is.factor(x) && inherits(x, c("haven_labelled", "labelled"))
}

#' A vector without the classes that only wrap its numbers or its text
#' @param x Any object.
#' @noRd
without_labels <- function(x) {
  wrapped <- c("integer64", "haven_labelled", "labelled", "numeric", "integer")
  if (!is.object(x) || is.factor(x) || !inherits(x, wrapped)) {
    return(x)
  }
  if (is.character(x) || is.logical(x)) as.vector(unclass(x)) else plain_numbers(x)
}

#' Does a variable enter a model as dummies?
#' @param x A variable.
#' @noRd
is_category <- function(x) {
  is.factor(x) || is.null(dim(x)) && is.character(x)
}

#' Refuse a name that several columns have
#' @param names Character vector: distinct columns.
#' @noRd
refuse_repeated <- function(data, names) {
  found <- names(data)[match(names(data), names, 0L) > 0L]
  if (length(found) > length(names)) {
    abort("data", "Several columns are named `", found[duplicated(found)][1L],
          "`. Rename them.")
  }
}

#' A data column as formulas see it
#'
#' Value labels stay, for functions such as `haven::as_factor()`, if haven can give them
#' their arithmetic. Values that SPSS declares missing are NA.
#' @param name String: a column.
#' @noRd
data_column <- function(data, name) {
  column <- .subset2(data, name)
  if (!is.object(column)) {
    return(column)
  }
  if (inherits(column, "pseries")) {
    attr(column, "index") <- NULL
    oldClass(column) <- without(oldClass(column), "pseries")
  }
  if (inherits(column, "haven_labelled") && requireNamespace("haven", quietly = TRUE)) {
    spss <- inherits(column, "haven_labelled_spss")
    return(if (spss) haven::zap_missing(column) else column)
  }
  without_labels(column)
}

# What spreadsheets, Stata and the statistical offices write for a missing value
missing_marks <- c(
  "", ".", "..", "...", ":", "n/a", "na", "n.a.", "#n/a", "nan", "null", "-", "--",
  "#value!", "#div/0!"
)

#' The distinct texts of a category, plain enough to match patterns against
#' @param values Factor or character vector.
#' @return A list with the texts as `written`, and as trimmed ASCII `text`.
#' @noRd
distinct_texts <- function(values) {
  written <- if (is.factor(values)) levels(values) else unique(c(values))
  written <- written[!is.na(written)]
  list(written = written, text = trimws(iconv(written, to = "ASCII", sub = " ")))
}

#' Refuse numbers that were read as text
#'
#' A factor with a few numeric labels, or with whole-number labels, is a set of
#' categories, unless a mark for missing values made it a factor.
#' @param values Any vector; only text and factors can be refused.
#' @param name String: the column.
#' @noRd
refuse_text_numbers <- function(values, name) {
  if (!is.character(values) && !is.factor(values)) {
    return(invisible())
  }
  found <- distinct_texts(values)
  if (!any(grepl("[0-9]", found$text))) {
    return(invisible())
  }
  text <- found$text
  number <- "^[-+($<>~ ]*[0-9., ']*[0-9][.,]?(e[-+]?[0-9]+)?[-%) ]*"
  plain <- grepl(paste0(number, "$"), text, ignore.case = TRUE)
  marked <- tolower(text) %in% missing_marks & !is.na(iconv(found$written, to = "ASCII"))
  # Statistical offices flag provisional or estimated values: "3.2 p", "1.5*".
  flagged <- grepl(paste0(number, "([a-z]{1,3}|[*]+|[(][a-z][)]|[[][a-z][]])$"), text,
                   ignore.case = TRUE) & !plain
  if (!any(grepl("[0-9][.,][0-9]", text[flagged])) && !any(plain)) {
    flagged[] <- FALSE
  }
  few <- is.factor(values) && length(text) <= 10L || length(text) <= 10L && any(flagged)
  categories <- few || is.factor(values) && all(grepl("^-?[0-9]+$", text))
  misread <- any(marked) && any(plain) && all(plain | marked) ||
    length(text) > 0L && mean(plain | flagged) >= 0.5 && !categories
  if (!misread) {
    return(invisible())
  }
  odd <- is.na(iconv(found$written, to = "ASCII")) |
    is.na(suppressWarnings(as.double(text)))
  abort(
    "text", "The column `", name, "` holds numbers stored as text, such as \"",
    encodeString(found$written[which.max(odd)]), "\". Convert it, or read the file ",
    "again with `dec` and `na.strings` set. If it does hold categories, write factor(",
    name, ")."
  )
}

#' Warn of a category that is probably a missing value
#' @param levels Character vector: those that the model uses.
#' @param label String: the variable.
#' @noRd
check_missing_marks <- function(levels, label) {
  # Among words, "NA" may be North America and "-" a sign.
  marks <- without(missing_marks, c("na", "-", "--"))
  found <- levels[tolower(trimws(iconv(levels, to = "ASCII", sub = "?"))) %in% marks]
  if (length(found) > 0L) {
    warn(
      "levels", "`", label, "` has the category \"", found[1L], "\", which looks like a ",
      "missing value but is fitted as a category. Set it to NA, or give it another name."
    )
  }
}

#' Warn of labels that differ only by the spaces around them
#' @param labels Character vector.
#' @param name String: their column.
#' @noRd
check_padding <- function(labels, name) {
  if (!any(startsWith(labels, " ") | endsWith(labels, " "))) {
    return(invisible())
  }
  bare <- gsub("^ +| +$", "", labels, useBytes = TRUE)
  twin <- anyDuplicated(bare)
  if (twin > 0L) {
    warn(
      "index", "Values of `", name, "` such as ",
      listing(labels[bare == bare[twin]], "\""), " differ only by spaces, and count as ",
      "different. If they are the same, use trimws()."
    )
  }
}
