# Absorbed effects. Estimators that remove effects from each column in the core get the
# terms as the panel's `absorb`. Those for short panels get `cleaning` instead, and then
# core_panel() hands them variables that are net of group-by-period effects.

#' Add the terms of `absorb` to a panel, for the core to remove
#' @noRd
with_absorbed <- function(panel) {
  terms <- category_terms(panel, "absorb", finest = TRUE)
  if (length(terms) == 0L) {
    return(panel)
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

#' `with_absorbed()` for a short-panel estimator; stops unless each term is a group by the
#' period
#' @noRd
with_cleaning <- function(panel) {
  terms <- category_terms(panel, "absorb", finest = TRUE)
  if (length(terms) == 0L) {
    return(panel)
  }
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
    if (count(term$codes, cells$period) != by_period || count(term$codes,
                                                              group$codes) != by_period) {
      abort(
        "argument", panel$spec$estimator,
        "() can absorb only a group by the period, such as ~ ",
        "industry:", panel$keys[["time"]], ", where each unit stays in one group. `",
        term$label,
        "` is not of that kind. Make it a regressor, or fix each unit's group at its ",
        "first value."
      )
    }
    group
  })
  placed <- !is.na(Reduce(`+`, lapply(terms, `[[`, "codes"), as.double(cells$unit)))
  if (!any(placed)) {
    abort("sample", "No row has all the categories of `absorb`.")
  }
  # All variables use the same rows. Lags also need the periods that have none of those.
  values <- column_matrix(join_columns(panel$response, other_regressors(panel)),
                          panel$index)
  rows <- placed & !is.na(rowSums(values)) & (panel$selected %||% TRUE)
  rows <- rows | placed & cells$unit %in% cells$unit[rows] & !cells$period %in%
    cells$period[rows]
  before <- cumsum(c(0L, vapply(groups, `[[`, 1L, "count")))
  owners <- lapply(seq_along(terms), function(k) {
    before[k] +
      groups[[k]]$codes[rows][match(seq_len(terms[[k]]$count), terms[[k]]$codes[rows])]
  })
  # Without such a row the estimator says what is missing.
  if (any(rows)) {
    panel$cleaning <- list(terms = terms, groups = groups, rows = rows,
                           owner = unlist(owners))
  }
  panel
}

#' The group-by-period effects in one variable
#' @param panel A panel with its `cleaning`.
#' @param numbers Numeric vector.
#' @return A list with the `effects` (NA for a level without rows) and `cells` by level,
#'   the `rank`, and whether what is left `varies`.
#' @noRd
group_period_effects <- function(panel, numbers) {
  cleaning <- panel$cleaning
  raw <- .Call(C_absorb, list(
    index = panel$index, selected = cleaning$rows, values = list(numbers),
    complete = FALSE,
    variable = 1L, lag = 0L, absorb = cleaning$terms, groups = cleaning$groups
  ))
  if (is.null(raw)) {
    abort("sample",
          "No row has both the model's variables and the categories of `absorb`.")
  }
  found <- raw$absorbed
  found$effects <- replace(c(found$effects) + raw$levels[cleaning$owner],
                           found$cells == 0, NA)
  c(found, varies = raw$varies == 1L)
}

#' A variable net of its group-by-period effects
#' @param panel A panel with its `cleaning`.
#' @param numbers Numeric vector.
#' @noRd
cleaned <- function(panel, numbers) {
  found <- group_period_effects(panel, numbers)
  codes <- lapply(panel$cleaning$terms, `[[`, "codes")
  net <- numbers - c(summed_effects(panel$cleaning$terms, codes, cbind(found$effects)))
  if (found$varies) net else 0 * net
}

#' Each row's sum of the effects of its levels
#' @param terms List of terms.
#' @param codes List with each term's level in each row.
#' @param effects Matrix with a row for each level of each term.
#' @param unknown Function of a term's effects, that gives those of a row without a level.
#' @noRd
summed_effects <- function(terms, codes, effects,
                           unknown = function(own) NA * own[1L, ]) {
  total <- before <- 0L
  for (k in seq_along(terms)) {
    own <- effects[before + seq_len(terms[[k]]$count), , drop = FALSE]
    total <- total + rows_or_mean(own, codes[[k]], unknown(own))
    before <- before + terms[[k]]$count
  }
  total
}

#' What a fit keeps of its absorbed effects, or NULL; warns of levels with a single row
#' @param panel A panel from `settle()`.
#' @param raw List from the core.
#' @return A list with the `terms`, the `cells` of each level, the `rank`, and the
#'   `effects` in each regressor and response, which apply at its `lag`.
#' @noRd
record_absorbed <- function(panel, raw) {
  terms <- panel$absorb %||% panel$cleaning$terms
  if (is.null(terms)) {
    return(NULL)
  }
  if (is.null(panel$cleaning)) {
    found <- c(raw$absorbed, list(lag = 0L))
    found$effects[found$cells == 0, ] <- NA
  } else {
    columns <- join_columns(panel$regressors, panel$response)
    first <- replace(match(columns$key, columns$key), is_intercept(columns),
                     length(columns$key))
    each <- lapply(columns$source[unique(first)],
                   function(x) group_period_effects(panel, x$numbers))
    each <- each[match(first, unique(first))]
    found <- c(each[[length(each)]][c("cells", "rank")], list(lag = columns$lag))
    found$effects <- do.call(cbind, lapply(each, `[[`, "effects"))
    found$effects[, is_intercept(columns)] <- 0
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
  missing <- FALSE
  codes <- lapply(seq_along(absorbed$terms), function(k) {
    term <- absorbed$terms[[k]]
    new <- category_term(panel, term$keys, term$label)
    level <- match(level_labels(new), level_labels(term))
    level[is.na(absorbed$effects[before[k] + level, response])] <- NA
    unseen <- unique(new$codes[known & !is.na(new$codes) & is.na(level[new$codes])])
    if (length(unseen) > 0L) {
      warn("levels", "The fit has no effect of `", term$label, "` for ",
           listing(level_labels(new, unseen), ""), "; the mean effect is used.")
    }
    missing <<- missing | is.na(new$codes)
    level[new$codes]
  })
  sums <- summed_effects(absorbed$terms, codes, absorbed$effects, function(own) {
    colMeans(own, na.rm = TRUE)
  })
  sums[missing, ] <- NA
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
