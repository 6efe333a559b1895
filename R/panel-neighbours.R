# The matrix W of a spatial model. A specification keeps it as `links`, a list of that
# class with the units' `ids`, each unit's first link in `start` (from 0), each link's
# neighbour `to` (from 0) and `weight`, and whether W was matched `by_order`.

#' The argument `neighbours` as links
#' @param neighbours The argument.
#' @param fitting Logical: the data are to be fitted, and not only predicted.
#' @noRd
as_links <- function(neighbours, index, fitting) {
  units <- index$units
  if (inherits(neighbours, "hetpanel_links")) {
    absent <- if (fitting) is.na(match_labels(neighbours$ids, units))
    if (any(absent)) {
      warn("neighbours", "The data lack ", listing(neighbours$ids[absent], ""), ", so ",
           "their neighbours have no spatial lag and are lost too. Keep them in the ",
           "data and use `subset`, or give other `neighbours`.")
    }
    return(neighbours)
  }
  pairs <- neighbour_pairs(neighbours)
  # Without ids of its own spdep numbers the rows, and a matrix may be named so too.
  numbered <- identical(pairs$rows, as.character(seq_len(pairs$size)))
  if (numbered && !setequal(pairs$rows, units) && isTRUE(pairs[["spdep"]])) {
    pairs$rows <- pairs$columns <- NULL
  }
  by_order <- is.null(pairs$rows)
  if (pairs$size == length(units) && (by_order || numbered && isTRUE(pairs[["spdep"]]))) {
    warn_other_order(index, pairs$rows %||% units)
  }
if (by_order && pairs$size != length(units)) {
    abort("neighbours", "`neighbours` has ", counted(pairs$size, "row"),
          " without names, but the ",
          "data have ", counted(length(units), "unit"),
          ". Give it the ids as row and column names.")
  }
  from <- match_ids(pairs$rows %||% units, units)[pairs$from]
  to <- match_ids(pairs$columns %||% units, units)[pairs$to]
  weight <- pairs$weight
  refuse <- function(bad, ...) {
    if (any(bad)) {
      abort("neighbours", "`neighbours` ", ..., ": for example from ",
            units[from[bad][1L]], " to ",
            units[to[bad][1L]], ".")
    }
  }
  refuse(!is.finite(weight), "has missing or infinite weights")
  refuse(from == to & weight != 0,
         "must have a zero diagonal, but has units as their own neighbours")
  kept <- which(weight != 0)
  if (length(kept) == 0L) {
    abort("neighbours", "`neighbours` has no weight but zero.")
  }
  kept <- kept[order(from[kept], to[kept], method = "radix")]
  from <- from[kept]
  to <- to[kept]
  refuse(c(FALSE, diff(from) == 0L & diff(to) == 0L), "lists a pair twice")
  structure(class = "hetpanel_links", list(
    ids = units, start = cumsum(c(0L, tabulate(from, length(units)))), to = to - 1L,
    weight = weight[kept], by_order = by_order
  ))
}

#' Warn if W's rows may follow the data's order, which is not the one assumed
#' @param ids Character vector: the units that its rows are taken for.
#' @noRd
warn_other_order <- function(index, ids) {
  seen <- index$units[stats::na.omit(unique(row_cells(index)$unit))]
  if (!identical(seen, ids)) {
    warn("neighbours", "`neighbours` has no ids of its own, so its rows are taken in ",
         "the ",
         "order ", listing(ids, ""), ", but the data come in the order ",
         listing(seen, ""), ". To be sure, give it the ids: as dimnames, or as ",
         "`row.names` in spdep.")
  }
}

#' The entries of any form of W
#' @param x The argument `neighbours`.
#' @return A list with the ids of its `rows` and `columns` (NULL if it has none), its
#'   `size`, whether it is from `spdep`, and each entry's `weight` and places `from` and
#'   `to` among them.
#' @noRd
neighbour_pairs <- function(x) {
  if (inherits(x, "listw")) {
    ids <- attr(x, "region.id") %||% attr(x$neighbours, "region.id")
    ids <- if (!is.null(ids)) value_labels(ids)
    to <- lapply(unclass(x$neighbours), function(own) own[own > 0L])
    if (!identical(unname(lengths(to)), unname(lengths(unclass(x$weights))))) {
      abort("neighbours", "`neighbours` does not have one weight for each neighbour.")
    }
    return(list(rows = ids, columns = ids, size = length(to), spdep = TRUE,
                to = unlist(to, use.names = FALSE),
                from = rep(seq_along(to), lengths(to)),
                weight = as.double(unlist(x$weights))))
  }
  if (inherits(x, "spatial.neighbour")) {
    ids <- if (!is.null(attr(x, "region.id"))) value_labels(attr(x, "region.id"))
    return(list(rows = ids, columns = ids, size = attr(x, "n"), spdep = TRUE,
                from = x[[1L]], to = x[[2L]], weight = as.double(x[[3L]])))
  }
  if (is.data.frame(x) && ncol(x) %in% 2:3) {
    return(table_pairs(x))
  }
  sparse <- isS4(x) && inherits(x, "Matrix")
  if (!sparse && !(is.matrix(x) && (is.numeric(x) || is.logical(x))) ||
        nrow(x) != ncol(x)) {
    bad_argument("neighbours", paste(
      "a square matrix or Matrix, an spdep listw, or a data frame with the columns",
      "from, to and perhaps weight"
    ), x)
  }
  if (sparse) {
    # Some versions of Matrix misread the cells of other layouts.
    x <- Matrix::drop0(x)
  }
  cells <- (if (sparse) Matrix::which else which)(x != 0 | is.na(x), arr.ind = TRUE)
  names <- dimnames(x)
  # Those are the names that R makes up for the columns of a file.
  if (is.null(names[[1L]]) && all(grepl("^V[0-9]+$", names[[2L]]))) {
    names <- NULL
  }
  list(rows = names[[1L]] %||% names[[2L]], columns = names[[2L]] %||% names[[1L]],
       size = nrow(x), spdep = !is.null(attr(x, "call")),
       from = unname(cells[, 1L]), to = unname(cells[, 2L]), weight = as.double(x[cells]))
}

#' The same for a table of pairs, whose columns go by their names or else their order
#' @param x Data frame.
#' @noRd
table_pairs <- function(x) {
  named <- match(c("from", "to"), names(x))
  columns <- as.list(x)[if (anyNA(named)) seq_along(x) else union(named, seq_along(x))]
  weight <- if (length(columns) == 3L) columns[[3L]] else rep(1, nrow(x))
  if (!is.numeric(weight) && !all(is.na(weight))) {
    abort("neighbours",
          "The third column of `neighbours` must hold the weights, as numbers.")
  }
  if (length(columns) == 3L && !grepl("^w|weight", names(columns)[3L], TRUE)) {
    inform("neighbours", "The column `", names(columns)[3L], "` of `neighbours` is ",
           "taken ",
           "as the weights. If it is that, name it `weight`.")
  }
  ends <- lapply(columns[1:2], function(column) {
    found <- cross_categories(list(without_labels(column)), "neighbours")
    if (anyNA(found$codes)) {
      abort("neighbours", "`neighbours` has a pair with a missing id.")
    }
    c(found, list(ids = value_labels(without_labels(column)[found$first])))
  })
  ids <- union(ends[[1L]]$ids, ends[[2L]]$ids)
  place <- function(end) match(end$ids, ids)[end$codes]
  list(rows = ids, columns = ids, size = length(ids), from = place(ends[[1L]]),
       to = place(ends[[2L]]), weight = plain_numbers(weight))
}

#' The places of W's ids among the data's; stops unless they are the same set
#' @param ids,units Character vectors.
#' @noRd
match_ids <- function(ids, units) {
  place <- match(ids, units)
  if (anyNA(place)) {
    # as.character() writes 100000 as 1e+05.
    number <- function(x) suppressWarnings(as.double(x))
    lost <- is.na(place)
    place[lost] <- match(number(ids[lost]), number(units), incomparables = NA)
  }
  absent <- units[tabulate(place, length(units)) == 0L]
  problem <- c(
    if (anyNA(place)) paste0("has ids that the data lack (",
                             listing(ids[is.na(place)], ""), ")"),
    if (length(absent) > 0L) paste0("lacks ids of the data (", listing(absent, ""), ")"),
    if (anyDuplicated(place, NA)) paste0("repeats the id ", ids[anyDuplicated(place, NA)])
  )
  if (length(problem) > 0L) {
    abort(
      "neighbours", "`neighbours` ", listing(problem, ""),
      ". It must have each unit of the data ",
      "once. To fit some units only, keep the others in the data and use `subset`. ",
      "In a table, a unit without neighbours needs a row with weight 0."
    )
  }
  place
}

#' Links in the order of some other data's units, for the core
#' @param links Links.
#' @param units Character vector.
#' @return A list with `start`, `to` and `weight`. A neighbour that those data lack is -1,
#'   and a unit that W lacks has one such neighbour.
#' @noRd
links_among <- function(links, units) {
  if (identical(links$ids, units)) {
    return(links)
  }
  own <- match_labels(units, links$ids)
  count <- replace(diff(links$start)[own], is.na(own), 1L)
  taken <- rep(links$start[own], count) + sequence(count)
  to <- match_labels(links$ids, units)[links$to[taken] + 1L] - 1L
  list(start = cumsum(c(0L, count)), to = replace(to, is.na(to), -1L),
       weight = links$weight[taken])
}

#' Which of some columns read the neighbours?
#' @param origins List of origins.
#' @noRd
reads_neighbours <- function(origins) {
  vapply(origins, function(origin) "splag" %in% unlist(lapply(origin$parts, all.names)),
         NA)
}

#' How many selected rows lack only a neighbour's value; warns if they are many
#' @param panel A panel with its regressors.
#' @param used Number of rows in the sample.
#' @noRd
count_neighbour_gaps <- function(panel, used) {
  columns <- join_columns(panel$response, panel$regressors, panel$instruments)
  spatial <- reads_neighbours(column_origins(columns))
  if (all(vapply(columns$source[spatial], `[[`, NA, "complete"))) {
    return(0)
  }
  known <- function(which) {
    !is.na(rowSums(column_matrix(pick_columns(columns, which), panel$index)))
  }
  lost <- sum(known(!spatial) & !known(spatial) & (panel$selected %||% TRUE) &
                !is.na(row_cells(panel$index)$unit))
  if (lost > 0.2 * (lost + used)) {
    warn(
      "neighbours", big(lost), " of ", counted(lost + used, "row"),
      " are lost because a neighbour's ",
      "value is missing. Fill those values in, or leave the units with many gaps out ",
      "of the data and of `neighbours`."
    )
  }
  lost
}

#' A fit's W, in words; NULL if it has none
#' @noRd
describe_neighbours <- function(fit) {
  links <- fit$spec$options[["neighbours"]]
  if (is.null(links)) {
    return(NULL)
  }
  count <- diff(links$start)
  sums <- signif(range(rowsum(links$weight, rep(seq_along(count), count))), 4L)
  paste0(
    counted(length(links$to), "link"), "; weights sum to ",
    paste(unique(sums), collapse = " to "),
    " in each unit",
    if (any(count == 0L)) paste0("; none in ", counted(sum(count == 0L), "unit")),
    if (links$by_order) "; W has no names, and is taken in the order of the sorted ids"
  )
}

#' @export
print.hetpanel_links <- function(x, ...) {
  cat("Neighbours:", counted(length(x$to), "link"), "among",
      counted(length(x$ids), "unit"), "\n")
  invisible(x)
}
