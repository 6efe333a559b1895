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
  panel <- with_known_levels(panel, terms, "absorb")
  has_period <- vapply(terms, function(term) panel$keys[["time"]] %in% term$keys, NA)
  if (panel$effect == "twoways" && !any(has_period)) {
    terms <- c(terms, list(category_term(panel, NA, "period")))
  }
  panel$absorb <- terms
  panel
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
    warn_small_groups(panel)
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
  found$terms <- lapply(terms, `[`, c("label", "keys", "count", "values"))
  found
}

#' Caution against groups so small that their means take much of each unit's error
#' @param panel A panel with its `cleaning`.
#' @noRd
warn_small_groups <- function(panel) {
  groups <- sum(vapply(panel$cleaning$groups, `[[`, 1L, "count"))
  units <- length(panel$index$units)
  if (groups > 0.1 * units) {
    warn(
      "variance", "The absorbed groups have few units (", big(groups), " groups for ",
      big(units),
      "), and the standard errors do not allow for their estimated effects. Use coarser ",
      "groups, or bootstrap()."
    )
  }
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
    level <- match(level_labels(new), level_labels(term))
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
