# The family of grouped-factors fits.

# Why the estimators that search for groups lack some shared arguments
refused_by_groups <- list(
  trend = "each group's own path over time holds any trend of its units",
  factors = "each group has one path over time. For factors use grouped_factors()"
)

#' Plan a bootstrap that starts from the fit's groups, if the fit was given a start
#' @param plan A plan.
#' @noRd
resample_grouped <- function(fit, plan) {
  if (!is.null(plan$spec$options$membership)) {
    plan$membership <- fit$membership[plan$index$units]
    plan$refits <- TRUE
  }
  resample_units(fit, plan)
}

#' Give each unit of a resample the group of the unit that it copies
#' @param plan A plan from `resample_grouped()`.
#' @param sample List from `fit_resample()`.
#' @noRd
adapt_membership <- function(plan, sample) {
  if (is.null(plan[["membership"]])) {
    return(sample)
  }
  first <- !duplicated(sample$keys$id)
  sample$spec$options$membership <- stats::setNames(
    plan$membership[sample$unit[first]], value_labels(sample$keys$id[first])
  )
  sample
}

#' The grouped-factors part of a summary
#' @noRd
grouped_report <- function(fit) {
  selection <- fit$selection
  row <- selection[selection$chosen, ]
  dynamic <- fit$model$dynamic
  tables <- list(
    "Number of groups" = if (nrow(selection) > 1L) mark_chosen(selection),
    Penalty = if (!is.null(fit$penalties)) mark_chosen(fit$penalties)
  )
  counts <- vapply(fit$factors, ncol, 1L)
  list(
    details = c(
      Effects = describe_effects(fit),
      Groups = describe_groups(fit),
      Factors = listing(counts, "", 10L),
      Penalty = if (fit$penalty > 0) {
        paste0("SCAD at ", fit$penalty, "; ",
               counted(sum(fit$coefficients == 0), "slope"),
               " set to zero")
      },
      Search = paste0(
        row$best, " of ", counted(row$starts, "start"), " reached the best value",
        if (row$abandoned > 0) paste0(" (", row$abandoned, " emptied a group)"),
        sprintf("; SSR %.6g", fit$ssr)
      ),
      "Bias-corrected" = if (any(dynamic)) {
        toString(sprintf("%s = %.4g", names(fit$corrected), fit$corrected)[dynamic])
      }
    ),
    errors = paste0("Standard errors ", switch(fit$vcov_type,
      time = "are clustered by period", unit = "are clustered by unit",
      hc = "are robust to heteroskedasticity", iid = "assume errors of one variance"
    ), ", and take the groups as known."),
    tables = tables[lengths(tables) > 0L]
  )
}

#' A caution if the residuals are persistent and the standard errors ignore that, or NULL
#' @noRd
persistence_caution <- function(fit) {
  residuals <- fit[["residuals"]]
  if (fit$vcov_type == "unit" || is.null(residuals)) {
    return(NULL)
  }
  root <- sum(residuals * lag_values(fit$index, residuals, 1L), na.rm = TRUE) /
    sum(residuals^2, na.rm = TRUE)
  if (isTRUE(root > 0.3)) {
    sprintf(paste(
      "The residuals are serially correlated (%.2f at lag 1), which these standard",
      "errors ignore. Use `vcov = \"unit\"` or bootstrap(), or add a lag."
    ), root)
  }
}

#' The number and sizes of a fit's groups, in words
#' @param fit A fit with a `membership`.
#' @noRd
describe_groups <- function(fit) {
  sizes <- tabulate(fit$membership)
  paste0(length(sizes), ", with ", listing(sizes, "", 10L), " units")
}

#' A table with an arrow in its column `chosen`
#' @param table Data frame.
#' @noRd
mark_chosen <- function(table) {
  table$chosen <- ifelse(table$chosen, "<", "")
  table
}

#' The cautions of a search for groups
#' @param selection Data frame with the `groups`, the `best` starts, and which was
#'   `chosen`.
#' @noRd
search_cautions <- function(selection) {
  row <- selection[selection$chosen, ]
  c(
    if (row$best == 1 && row$groups > 1L) {
      "Only one start reached the best value; a better one may exist. Raise `starts`."
    },
    if (nrow(selection) > 1L && selection$chosen[nrow(selection)]) {
      "The largest number of groups was chosen. Try more."
    }
  )
}

#' Each group's units by name, or the groups' sizes if the names would be too small to
#' read
#' @param fit A fit with a `membership`.
#' @noRd
plot_membership <- function(fit, ...) {
  group <- fit$membership
  sizes <- tabulate(group)
  labels <- sprintf("Group %d (%s)", seq_along(sizes), big(sizes))
  names <- strtrim(names(group), 16L)
  panels(1L, function(k, limits) {
    margins <- graphics::par("mai")
    margins[1:2] <- c(0.6, 0.2 + max(graphics::strwidth(labels, "inches")))
    graphics::par(mai = margins)
    room <- graphics::par("fin") - margins[2:1] - margins[4:3]
    cell <- c(max(graphics::strwidth(paste0(names, "m"), "inches")),
              1.05 * graphics::par("csi"))
    # The largest type at which all names fit, in rows of `columns`
    for (size in seq(1, 0.4, -0.05)) {
      columns <- max(1, floor(room[1L] / (size * cell[1L])))
      rows <- ceiling(sizes / columns) + 0.5
      fits <- sum(rows) * size * cell[2L] <= room[2L]
      if (fits) break
    }
    if (!fits) {
      rows <- rep(1, length(sizes))
    }
    bottom <- cumsum(rows)
    plot(NULL, xlim = limits("x", c(0, if (fits) columns else max(sizes))),
         ylim = limits("y", c(sum(rows), 0)), axes = FALSE, yaxs = "i")
    graphics::axis(2L, bottom - rows / 2, labels, tick = FALSE, line = -0.6,
                   gap.axis = -1)
    graphics::rect(0, bottom - 0.1, if (fits) columns else sizes, bottom - rows + 0.1,
                   col = ink(seq_along(sizes), if (fits) 0.18 else 0.7), border = NA)
    if (!fits) {
      graphics::axis(1L)
      return(list(main = "Group sizes", xlab = "Units"))
    }
    place <- stats::ave(group, group, FUN = seq_along) - 1L
    graphics::text(place %% columns + 0.5,
                   (bottom - rows)[group] + place %/% columns + 0.75, names, cex = size)
    list(main = "Group membership")
  }, ...)
}

register(family_records, "grouped", new_family(
  cautions = function(fit) c(search_cautions(fit$selection), persistence_caution(fit)),
  fail = fail_grouped, fields = grouped_parts, adapt = adapt_membership,
  report = grouped_report, resample = resample_grouped,
  glance = function(fit) {
    list(groups = length(fit$factors), factors = ncol(fit$shocks$common))
  },
  plots = function(fit) {
    sets <- stats::setNames(fit$factors, paste("Group", seq_along(fit$factors)))
    list(membership = plot_membership, factors = factor_picture(sets))
  },
  window = function(fit, plan) {
    start <- plan$spec$options$membership
    if (!is.null(start) && is.null(names(start))) {
      names(plan$spec$options$membership) <- fit$index$units
    }
    plan
  }
))
