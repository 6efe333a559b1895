# Absorbed effects, which the C core removes. Estimators in levels have them taken from
# each column on the sample's rows, and get the terms as the panel's `absorb`. Those for
# short panels read other rows too, and get `cleaning`; see src/panel/cleaning.h.

#' Add the terms of `absorb` to a panel
#' @param whole Logical: the effects must leave whole variables.
#' @noRd
with_absorbed <- function(panel, whole) {
  terms <- category_terms(panel, "absorb", finest = TRUE)
  if (length(terms) == 0L) {
    return(panel)
  }
  if (whole) {
    return(with_cleaning(panel, terms))
  }
  panel <- without_lone_units(with_known_levels(panel, terms, "absorb"), terms)
  has_period <- vapply(terms, function(term) panel$keys[["time"]] %in% term$keys, NA)
  if (panel$effect == "twoways" && !any(has_period)) {
    terms <- c(terms, list(category_term(panel, NA, "period")))
  }
  panel$absorb <- terms
  panel
}

#' Leave out the units whose every row is alone in some level
#'
#' The effects fit them exactly, but they would count as units, clusters and errors.
#' @param terms List of terms.
#' @return The panel.
#' @noRd
without_lone_units <- function(panel, terms) {
  cells <- lapply(terms, function(term) tabulate(term$codes, term$count))
  fewest <- min(unlist(cells), Inf)
  # A resample leaves one unit in a level of 20 once in 25 million times.
  panel$small_levels <- fewest < 20L
  if (fewest > 5L) {
    return(panel)
  }
  unit <- row_cells(panel$index)$unit
  values <- column_matrix(join_columns(panel$response, panel$regressors), panel$index)
  used <- stats::complete.cases(values, unit) & (panel$selected %||% TRUE)
  shared <- used
  for (term in terms) {
    used <- used & !is.na(term$codes)
    shared <- shared & used & tabulate(term$codes[used], term$count)[term$codes] > 1L
  }
  lone <- setdiff(unit[used], unit[shared])
  if (length(lone) == 0L || !any(shared)) panel else
    without_units(panel, lone, "alone in their absorbed levels")
}

#' Does a panel take something common out of each period?
#' @noRd
has_period_terms <- function(panel) {
  keys <- unlist(lapply(panel$absorb %||% panel$cleaning$terms, `[[`, "keys"))
  any(panel$effect == c("twoways", "time")) || panel$keys[["time"]] %in% keys
}

#' The effects that the core removes beside a panel's absorbed terms, which hold any
#' period effects
#' @noRd
core_effect <- function(panel) {
  if (!is.null(panel$absorb) && panel$effect == "twoways") "individual" else panel$effect
}

#' Add a panel's `cleaning`; stops unless each term is a group by the period
#' @param terms List of terms.
#' @noRd
with_cleaning <- function(panel, terms) {
  cells <- row_cells(panel$index)
  count <- function(...) cross_categories(list(...))$count
  groups <- lapply(terms, function(term) {
    columns <- lapply(term$keys, category_values, panel = panel)
    known <- ifelse(is.na(term$codes), NA, 1L)
    fixed <- vapply(columns, function(x) {
      count(x, cells$unit, known) == count(cells$unit, known)
    }, NA)
    group <- cross_categories(c(columns[fixed], list(known, cells$unit * 0L)))
    by_period <- count(group$codes, cells$period)
    if (count(term$codes, cells$period) != by_period ||
          count(term$codes, group$codes) != by_period) {
      abort(
        "argument", panel$spec$estimator, "() can absorb only a group by the period, ",
        "such as ~ industry:", panel$keys[["time"]], ", where each unit stays in one ",
        "group. `", term$label, "` is not of that kind. Make it a regressor, or fix ",
        "each unit's group at its first value."
      )
    }
    group
  })
  placed <- !is.na(Reduce(`+`, lapply(terms, `[[`, "codes"), as.double(cells$unit)))
  if (!any(placed)) {
    abort("sample", "No row has all the categories of `absorb`.")
  }
  panel <- without_lone_units(panel, terms)
  panel$cleaning <- list(terms = terms, groups = groups, placed = placed,
                         selected = placed & (panel$selected %||% TRUE))
  panel
}

#' A panel's `cleaning` as the C core reads it, or NULL
#' @param keys Character vector: the variables behind the `columns`.
#' @noRd
core_cleaning <- function(panel, columns, keys) {
  if (!is.null(panel$cleaning)) {
    model <- column_keys(join_columns(other_regressors(panel), panel$response))
    c(panel$cleaning, list(model = match(model, column_keys(columns)),
                           constant = match("(Intercept)", keys, 0L)))
  }
}

#' What a fit keeps of its absorbed effects, or NULL; warns of levels with a single row
#' @param regressors Set of columns.
#' @param keys Character vector: the variables that the core was given.
#' @return A list with the `terms`, the `cells` of each level, the `rank`, and the
#'   `effects` in each regressor and response, which apply at its `lag`.
#' @noRd
record_absorbed <- function(panel, raw, regressors, keys) {
  terms <- panel$absorb %||% panel$cleaning$terms
  if (is.null(terms)) {
    return(NULL)
  }
  found <- c(raw$absorbed, list(lag = 0L))
  if (is.null(panel$cleaning)) {
    found$effects[found$cells == 0, ] <- NA
  } else {
    columns <- join_columns(regressors, panel$response)
    found$effects <- found$effects[, match(columns$key, keys), drop = FALSE]
    found$effects[, is_intercept(columns)] <- 0
    found$lag <- columns$lag
  }
  owner <- rep(seq_along(terms), vapply(terms, `[[`, 1L, "count"))
  for (k in unique(owner[found$cells == 1])) {
    single <- which(found$cells[owner == k] == 1)
    warn(
      "singletons", "In `", terms[[k]]$label, "`, ", counted(length(single), "level"),
      if (length(single) > 1L) " hold" else " holds",
      " a single row, which then carries no ",
      "information: ", listing(level_labels(terms[[k]], single), ""), "."
    )
  }
  for (k in seq_along(terms)) warn_small_levels(panel, terms[[k]],
                                                found$cells[owner == k])
  found$terms <- lapply(terms, `[`, c("label", "keys", "count", "values"))
  found
}

#' Warn of levels so small that their means take much of each unit's error
#'
#' The units of such a level mirror each other, and are not independent. That does no harm
#' if each level lies within one of the errors' clusters.
#' @param term A term.
#' @param cells Numeric vector: the rows of the sample in each of its levels.
#' @noRd
warn_small_levels <- function(panel, term, cells) {
  cells <- cells[cells > 1]
  if (length(cells) <= 0.1 * sum(cells) || anyNA(term$keys) ||
        identical(panel$options[["vcov"]], "driscoll-kraay")) {
    return(invisible())
  }
  clusters <- panel$clusters$terms[seq_along(panel$clusters$labels)] %||%
    list(list(codes = row_cells(panel$index)$unit))
  for (cluster in clusters) {
    if (cross_categories(list(term$codes, cluster$codes))$count <= term$count) {
      return(invisible())
    }
  }
  warn(
    "variance", "The levels of `", term$label, "` hold only ", signif(mean(cells), 2L),
    " rows on average, so their units mirror each other and the standard errors are too ",
    "small. Cluster by the group that holds them, or absorb coarser ones."
  )
}

#' The absorbed effects in each regressor and response, for a panel's rows
#' @param fit A fit with `absorbed`.
#' @param panel A panel from `reopen_panel()`.
#' @param known Logical vector: the rows that can be predicted.
#' @return A matrix. A level that the fit did not see gets its term's mean, with a
#'   warning.
#' @noRd
absorbed_in_rows <- function(fit, panel, known) {
  absorbed <- fit$absorbed
  response <- ncol(absorbed$effects)
  before <- cumsum(c(0L, vapply(absorbed$terms, `[[`, 1L, "count")))
  sums <- 0
  for (k in seq_along(absorbed$terms)) {
    term <- absorbed$terms[[k]]
    own <- absorbed$effects[before[k] + seq_len(term$count), , drop = FALSE]
    new <- category_term(panel, term$keys, term$label)
    level <- match_levels(new, term, fit)
    level[is.na(own[level, response])] <- NA
    unseen <- unique(new$codes[known & !is.na(new$codes) & is.na(level[new$codes])])
    if (length(unseen) > 0L) {
      warn("levels", "The fit has no effect of `", term$label, "` for ",
           listing(level_labels(new, unseen), ""), "; the mean effect is used.")
    }
    sums <- sums + rows_or_mean(own, level[new$codes], colMeans(own, na.rm = TRUE))
    sums[is.na(new$codes), ] <- NA
  }
  for (k in which(absorbed$lag != 0L)) {
    sums[, k] <- lag_values(panel$index, sums[, k], absorbed$lag[k])
  }
  sums
}

#' The absorbed terms, in words; NULL if there are none
#' @noRd
describe_absorbed <- function(fit) {
  terms <- fit[["absorbed"]]$terms
  if (!is.null(terms)) {
    owner <- rep(seq_along(terms), vapply(terms, `[[`, 1L, "count"))
    levels <- tabulate(owner[fit$absorbed$cells > 0], length(terms))
    toString(paste0(vapply(terms, `[[`, "", "label"), " (", counted(levels, "level"),
                    ")"))
  }
}

#' The place of each level of a term among the fit's, variable by variable
#' @param new,known Terms.
#' @noRd
match_levels <- function(new, known, fit) {
  places <- Map(function(a, b, key) {
    ticks <- if (identical(key, fit$keys[["time"]]) && is.object(a) && is.object(b)) {
      attempt(lapply(list(a, b), locate_times, calendar = fit$index$calendar))$value
    }
    both <- lapply(ticks %||% list(a, b), value_labels)
    c(match(both[[2L]], both[[2L]]), match_labels(both[[1L]], both[[2L]]))
  }, new$values, known$values, known$keys)
  codes <- cross_categories(places)$codes
  match(codes[-seq_len(known$count)], codes[seq_len(known$count)])
}
