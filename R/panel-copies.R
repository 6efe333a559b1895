# Columns that were computed beforehand from the response. A file often comes with `L.y`,
# `LD.y` or the neighbours' mean of y. Taken as any other regressor, such a column would
# instrument itself and have a long-run effect of its own.

#' What each of some columns holds of a series; see src/panel/inspect.h
#' @param values Numeric vector: the series.
#' @return A list with the `lag` at which it does, or -1, and the `kind`: "copy", "level"
#'   or "change".
#' @noRd
find_copies <- function(panel, values, columns) {
  found <- .Call(C_find_lags, panel$index, values,
                 lapply(columns$source, `[[`, "numbers"))
  list(lag = found$lag, kind = attr(found$kind, "levels")[found$kind])
}

#' Give each column that holds the response's past the origin of that past
#' @param panel A panel with its responses.
#' @param orders Integer vector: the lags that the model has anyway.
#' @return The columns.
#' @noRd
recognise_lags <- function(panel, columns, orders = integer()) {
  if (length(panel$responses) != 1L || length(columns$name) == 0L) {
    return(columns)
  }
  response <- panel$spec$responses[[1L]]
  values <- panel$response$source[[1L]]$numbers
  found <- find_copies(panel, values, columns)
  if (!is.null(panel$links)) {
    spatial <- .Call(C_spatial_lag, panel$index, panel$links, plain_numbers(values))
    spatial <- find_copies(panel, spatial, columns)
    held <- found$lag < 0L & spatial$lag >= 0L & spatial$kind == "copy"
    found <- list(lag = ifelse(held, spatial$lag, found$lag),
                  kind = ifelse(held, "spatial", found$kind))
  }
  for (k in which(found$lag >= 0L & !is.na(columns$feedback) & !columns$feedback)) {
    lag <- found$lag[k] + columns$lag[k]
    kind <- found$kind[k]
    if (lag < (kind != "spatial") || kind == "copy" && lag %in% orders) next
    series <- switch(kind, change = call("diff", response),
                     spatial = call("splag", response), response)
    columns$source[[k]]$origin <- c(
      new_origin(list(call("lag", series, found$lag[k])), panel$context),
      if (kind == "level") list(level_lag = found$lag[k])
    )
    columns$source[[k]]$copied <- columns$feedback[k] <- TRUE
    inform(
      "lag", "`", columns$name[k], "` holds ", if (lag > 0L) paste("lag", lag, "of "),
      switch(kind, level = "the level whose difference is ", change = "the change in ",
             spatial = "the spatial lag of "), "the response, and is not taken as ",
      "exogenous."
    )
  }
  columns
}
