# The functions that mean something of their own inside a formula or a `subset`.

#' Lag a vector, factor or matrix by period
#' @param x Values with one entry or row for each input row.
#' @param k Number of periods.
#' @noRd
lag_values <- function(index, x, k) {
  if (NROW(x) != index$rows) {
    stop("lag() and diff() need one value for each row of the data")
  }
  if (is.numeric(x) && is.null(dim(x)) && !is_labelled(x)) {
    return(.Call(C_lag, index, plain_numbers(x), k))
  }
  rows <- .Call(C_lag, index, as.double(seq_len(index$rows)), k)
  take_rows(x, rows)
}


#' Some rows of a vector, factor or matrix
#' @param x Values with one entry or row for each input row.
#' @param rows Numeric vector; NA gives a missing value.
#' @noRd
take_rows <- function(x, rows) {
  if (length(dim(x)) == 2L) x[rows, , drop = FALSE] else x[rows]
}

#' The operators that formulas see, whatever is attached
#' @param env Environment of the model's constants. The periods of a lag are found there,
#'   never in the data.
#' @param links NULL, or the list from `links_among()`.
#' @return A named list of functions.
#' @noRd
panel_operators <- function(index, env, links = NULL) {
  periods <- function(code, expr, frame) {
    known <- vapply(all.vars(code), exists, NA, envir = env)
    k <- eval(code, if (length(known) > 0L && all(known)) env else frame)
    if (length(check_lags(k, expr)) > 1L) {
      abort(
        "formula", "`", code_text(expr), "` gives several lags inside another ",
        "call. Put lag() outermost, as in lag(log(x), 0:2)."
      )
    }
    k
  }
  spatial_lag <- function(x) {
    if (is.null(links)) {
      abort("formula",
            "splag() needs the argument `neighbours`, which ivmg(), ma2slsmg() and ",
            "ivpooled() take.")
    }
    if (is_category(x) && !is.logical(x) || length(x) != index$rows) {
      stop("splag() needs one number for each row of the data")
    }
    .Call(C_spatial_lag, index, links, plain_numbers(x))
  }
  list(
    # Without `neighbours`, a function of the user's own goes first.
    splag = if (is.null(links)) get0("splag", env, "function",
                                     ifnotfound = spatial_lag) else
      spatial_lag,
    lag = function(x, k = 1) {
      lag_values(index, x, periods(substitute(k), sys.call(), parent.frame()))
    },
    diff = function(x, lag = 1, differences = 1) {
      lag <- periods(substitute(lag), sys.call(), parent.frame())
      differences <- periods(substitute(differences), sys.call(), parent.frame())
      x <- without_labels(x)
      for (pass in seq_len(check_count(differences, 1, 10))) {
        x <- x - lag_values(index, x, lag)
      }
      x
    },
    ":" = function(a, b) {
      by_row <- NROW(a) == index$rows && NROW(b) == index$rows && index$rows > 1L
      if (by_row && !(is.factor(a) && is.factor(b))) interact(a, b) else a:b
    }
  )
}

#' The interaction `a:b` inside a call, where R would make a sequence of it
#' @param a,b Variables.
#' @return Their product; with a category, a matrix with a column for each level.
#' @noRd
interact <- function(a, b) {
  spread <- function(x) {
    if (!is_category(x)) {
      return(without_labels(x))
    }
    x <- factor(x)
    `colnames<-`(outer(as.integer(x), seq_len(nlevels(x)), `==`), levels(x))
  }
  a <- spread(a)
  b <- spread(b)
  if (NCOL(a) > 1L && NCOL(b) > 1L) {
    stop("inside a call, one side of `:` must be a number. Lag each variable on its own")
  }
  if (NCOL(a) > 1L) a * c(b) else c(a) * b
}

#' Comparisons that refuse to match the codes of a labelled column with its labels
#'
#' R would compare the codes as text, and find every row unequal.
#' @return A named list of functions.
#' @noRd
label_comparisons <- function() {
  lapply(list("==" = `==`, "!=" = `!=`, "%in%" = `%in%`), function(compare) {
    function(a, b) {
      coded <- function(x, text) {
        is_labelled(x) && !is.character(x) && is.character(text) &&
          anyNA(suppressWarnings(as.double(stats::na.omit(text))))
      }
      if (coded(a, b) || coded(b, a)) {
        abort(
          "formula", "`", code_text(sys.call()), "` compares the numeric codes of a ",
          "labelled column with text. To use its labels, wrap it in haven::as_factor()."
        )
      }
      compare(without_labels(a), without_labels(b))
    }
  })
}
