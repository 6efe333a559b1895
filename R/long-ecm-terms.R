# The columns of an error-correction model, and what it cannot take.

#' The short-run terms of an error-correction model
#' @param panel A panel with its response.
#' @param columns Set of columns: the lagged response, then the long-run terms.
#' @param codings Named list from `code_categories()`.
#' @param lags Integer.
#' @return A set of columns, whose sources are marked `short_run`.
#' @noRd
short_run_columns <- function(panel, columns, codings, lags) {
  typed <- panel$spec$lists[["short_run"]][[1L]]$terms
  short <- join_columns(
    difference_columns(panel$response, panel$context, seq_len(lags - 1L)),
    if (is.null(typed)) {
      difference_columns(pick_columns(columns, -1L), panel$context, seq_len(lags) - 1L)
    } else {
      term_columns(panel, typed, codings)
    }
  )
  short$source <- lapply(short$source, c, short_run = TRUE)
  short
}

#' The places of the long-run terms among a panel's regressors
#' @param panel A panel of an error-correction model.
#' @noRd
long_run_places <- function(panel) {
  which(lengths(lapply(panel$regressors$source, `[[`, "short_run")) == 0L)[-1L]
}

#' The forms of a set of columns; see spec-form.R
#' @param context A context.
#' @param steady Logical.
#' @noRd
column_forms <- function(columns, context, steady = FALSE) {
  Map(origin_form, column_origins(columns), columns$lag, list(context), steady)
}

#' Stop unless a formula is a relation between levels, with each variable at one lag
#' @param panel A panel with its response.
#' @param columns Set of columns: the response's lags, then the long-run terms.
#' @noRd
check_relation <- function(panel, columns) {
  response <- panel$response$name
  if (is_constant_form(code_form(panel$spec$responses[[1L]], panel$context, TRUE))) {
    abort(
      "formula", "The response `", response, "` is a difference, but the formula is the ",
      "long-run relation and panel_ecm() takes the differences. Write it in levels, as ",
      "in y ~ x. If the change is what has a long-run level, compute it as a column."
    )
  }
  past <- !columns$feedback %in% FALSE
  past[1L] <- columns$lag[1L] != 1L
  if (any(past)) {
    abort(
      "formula", "The long-run relation holds the response once, but ",
      listing(columns$name[past]), " is, or may be, built from `", response,
      "` too. For ",
      "more of its lags raise `lags`, and put other terms in `short_run`."
    )
  }
  long <- pick_columns(columns, -1L)
  if (length(long$name) == 0L) {
    abort("formula", "The long-run relation needs a regressor that varies within units.")
  }
  forms <- column_forms(long, panel$context)
  series <- vapply(forms, function(form) toString(sort(unique(form$series))), "")
  for (k in which(duplicated(series))) {
    for (j in which(series[seq_len(k - 1L)] == series[k])) {
      filter <- as_filter(forms[[k]], forms[[j]]) %||% as_filter(forms[[j]], forms[[k]])
      if (any(filter$lag != 0)) {
        abort(
          "formula", listing(long$name[c(j, k)]),
          " are lags or changes of one variable, ",
          "which the long run cannot tell apart. Keep one in the formula, and raise ",
          "`lags` or use `short_run` for the rest."
        )
      }
    }
  }
}

#' Stop if a term of `short_run` would change the long-run relation, or is the response's
#' own change
#' @param panel A panel with its response.
#' @param columns Set of columns: the lagged response, then the long-run terms.
#' @param short Set of columns.
#' @noRd
check_short_run <- function(panel, columns, short) {
  typed <- pick_columns(short, !short$difference)
  if (length(typed$name) == 0L) {
    return(invisible())
  }
  levels <- unlist(lapply(column_forms(columns, panel$context, TRUE), `[[`, "series"))
  forms <- column_forms(typed, panel$context, TRUE)
  copied <- Reduce(`|`, lapply(columns$source, function(source) {
    found <- find_copies(panel, source$numbers, typed)
    found$lag >= 0L & found$kind == "copy"
  }))
  own <- find_copies(panel, panel$response$source[[1L]]$numbers, typed)
  current <- own$kind == "change" & own$lag == 0L & typed$lag < 1L
  for (k in seq_along(forms)) {
    if (copied[k] || any(forms[[k]]$series %in% levels)) {
      abort(
        "formula", "`", typed$name[k], "` in `short_run` holds the level of a variable ",
        "of the long-run relation, and would change it. Use its change, with diff()."
      )
    }
    distance <- response_distance(typed$source[[k]]$origin, typed$lag[k],
                                  panel$responses[[1L]], panel$keys)
    if (current[k] || isTRUE(typed$feedback[k]) && distance < 1) {
      abort("formula", "`", typed$name[k],
            "` in `short_run` reads the current response. ",
            "Only its past can explain it; `lags` adds its earlier changes.")
    }
  }
}
