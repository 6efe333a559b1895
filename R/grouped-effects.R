#' Grouped fixed effects
#'
#' The estimator of Bonhomme and Manresa (2015). Units fall into a few unknown groups,
#' each with its own effect in each period. The groups are estimated along with the
#' slopes.
#'
#' @section Model:
#' \deqn{y_{it} = \phi y_{i,t-1} + \beta' x_{it} + \alpha_{g(i),t} + u_{it},}{
#'   y_it = phi y_i,t-1 + b'x_it + a_g(i),t + u_it,}
#' by least squares over the slopes, the effects and the membership \eqn{g}. The
#' regressors may be correlated with the groups' effects, but not with the current error.
#' The groups' paths must differ clearly.
#'
#' @section When to choose it:
#' Use it with many units and a moderate number of periods, when unobserved influences
#' change over time and are shared by clusters of units that you cannot name. If you can
#' name them use `panel_ls(absorb =)`, and if units respond to their group's shocks by
#' different amounts, [grouped_factors()]. With `effect = "individual"` a dynamic model
#' has the bias of the within estimator.
#'
#' @section Conventions:
#' * The squares have many local minima. From each start we move single units and refit
#'   until no move helps. We then move a few units at random, or dissolve a group and
#'   found it elsewhere, and descend again, until many such jumps in a row have failed. No
#'   search can promise the lowest minimum; the default one reaches those that the paper
#'   reports for its democracy data.
#' * Several `groups` are compared by the paper's BIC, \eqn{SSR / n + \sigma^2 (GT + N +
#'   k) \log(n) / n}{ SSR / n + s2 (GT + N + k) log(n) / n}, with \eqn{\sigma^2}{s2} from
#'   the most groups tried. Numbers that leave no degree of freedom are skipped. With few
#'   periods it tends to choose too many.
#' * Standard errors are clustered by unit, with Stata's small-sample factor as in the
#'   paper. They take the groups as known, which is right for long panels. With few
#'   periods use [bootstrap()], which searches again for the chosen number of groups.
#' * Units in the wrong group also bias the slopes. With three overlapping groups the
#'   intervals covered 54% of the time at 7 periods, and 94% at 20
#'   (`replication/check-effects.R`).
#' * An unbalanced panel uses the cells that it has. Groups are numbered by falling size.
#'
#' @inheritParams ivmg
#' @param groups Whole numbers: the numbers of groups to compare.
#' @param effect String: `"none"`, or `"individual"` to add an intercept for each unit.
#' @param starts Whole number of starts for each number of groups.
#' @param seed Whole number that fixes the search's random numbers. R's own stream is not
#'   used.
#' @return A fit; see [hetpanel-methods]. `deviance()` gives its sum of squared residuals.
#'   It adds the fields `membership` (each unit's group), `group_effects` (a matrix of
#'   periods by groups), and `selection`: a data frame with the `ssr` and `bic` of each
#'   number of `groups`, how many starts reached that `best` value, and which was
#'   `chosen`.
#' @references
#' Bonhomme, S. and Manresa, E. (2015). Grouped patterns of heterogeneity in panel data.
#' *Econometrica* 83, 1147-1184.
#' @examples
#' fit <- grouped_effects(investment ~ log(human_capital), penn, country, year,
#'                        groups = 3, subset = year >= 2005)
#' summary(fit)
#' plot(fit)
#' plot(fit, "effects")
#' @export
grouped_effects <- function(formula, data, id, time, lags = 1, groups = 1:10,
                            effect = c("none", "individual"), starts = 30, seed = 1,
                            subset = NULL, step = NULL, ...) {
  check_dots(...)
  spec <- capture_spec("grouped_effects", formula)
  fit_spec(spec, data)
}

#' Fit the specification of `grouped_effects()`
#' @noRd
estimate_grouped_effects <- function(spec, data) {
  options <- spec$options
  most <- .Machine$integer.max
  settings <- list(
    effect = options$effect,
    groups = sort(unique(check_counts(options$groups, 1, 1000, "groups"))),
    starts = check_count(options$starts, 1, 1e5, "starts"),
    seed = check_count(options$seed, -most, most, "seed"), intercept = FALSE
  )
  panel <- model_panel(spec, data)
  cells <- row_cells(panel$index)
  raw <- settle(panel, function(panel) {
    core <- core_panel(panel, join_columns(panel$regressors, panel$response))
    search <- .Call(C_search_partitions, core, settings)
    selection <- compare_groups(panel, search, settings)
    group <- matrix(search$membership,
                    ncol = length(search$squares))[, which(selection$chosen)]
    # Given the groups, it is least squares with their period effects absorbed.
    periods <- length(search$sample$period)
    codes <- match(cells$period, search$sample$period) +
      periods * (group[match(cells$unit, search$sample$unit)] - 1L)
    core$absorb <- list(list(codes = codes, count = periods * max(group)))
    c(.Call(C_fit_least_squares, core, settings),
      list(selection = selection, group = group))
  })
  panel <- raw$panel
  units <- length(raw$group)
  check_cluster_count(panel, units)
  n <- sum(raw$sample$size)
  raw$vcov <- raw$vcov * units / (units - 1) * (n - 1) /
    (n - length(raw$coefficients) - raw$absorbed$rank)
  effects <- replace(raw$absorbed$effects %*% c(-raw$coefficients, 1),
                     raw$absorbed$cells == 0, NA)
  effects <- matrix(effects, ncol = max(raw$group),
                    dimnames = list(sample_periods(raw), seq_len(max(raw$group))))
  shocks <- shock_terms(raw)
  if (panel$effect == "none") {
    shocks <- list()
  } else {
    # A group's level could be in either effect. It goes to the group's.
    level <- c(tapply(shocks$intercept, raw$group, mean))
    effects <- effects + rep(level, each = nrow(effects))
    shocks$intercept <- shocks$intercept - unname(level)[raw$group]
  }
  new_fit(panel, "grouped_effects", "Grouped fixed effects", raw, list(
    sample = record_sample(panel, raw$sample), shocks = shocks, group_effects = effects,
    membership = stats::setNames(raw$group, panel$index$units[raw$sample$unit]),
    selection = raw$selection, influence = raw$influence, residual_df = c(raw$free),
    effects_rank = raw$absorbed$rank
  ))
}

#' The table that chooses the number of groups; stops if none can be fitted
#' @param search List from the core.
#' @noRd
compare_groups <- function(panel, search, settings) {
  sample <- search$sample
  own <- settings$effect == "individual"
  if (length(sample$unit) < 2L) {
    too_few_periods(panel, sample, 1L + own, max(panel$regressors$lag, 0L))
  }
  n <- sum(sample$size)
  groups <- settings$groups[seq_along(search$squares)]
  parameters <- groups * (length(sample$period) - own) + length(sample$unit) * (1 + own) +
    length(panel$regressors$name)
  possible <- parameters < n
  if (!any(possible) || !all(settings$groups %in% groups[possible]) && "groups" %in%
        panel$spec$given) {
    abort(
      "groups", counted(length(sample$unit), "unit"), " with ", counted(n, "row"),
      " allow ",
      if (any(possible)) paste("at most", max(groups[possible])) else
        paste("fewer than", settings$groups[1L]),
      " groups. Lower `groups`, or use more periods."
    )
  }
  ssr <- pmax(search$squares[possible], 0)
  parameters <- parameters[possible]
  last <- length(ssr)
  bic <- (ssr + ssr[last] / (n - parameters[last]) * parameters * log(n)) / n
  # Rounding must not choose among exact fits.
  chosen <- which(bic <= min(bic) + 1e-12 * search$total / n)[1L]
  new_table(groups = groups[possible], ssr = ssr, bic = bic,
            best = search$reached[possible],
            chosen = seq_len(last) == chosen)
}

#' @importFrom stats deviance
#' @export
deviance.hetpanel_grouped_effects <- function(object, ...) {
  check_method_dots(...)
  sum(check_fit(object, "object")$residuals^2, na.rm = TRUE)
}

#' The methods of grouped-effects fits
#' @noRd
grouped_effects_family <- function() {
  new_family(
    report = grouped_effects_report, predict = grouped_effects_prediction,
    glance = function(fit) list(groups = ncol(fit$group_effects)),
    variance = function(fit) residual_variance(fit, fit$effects_rank),
    plots = function(fit) {
      list(membership = plot_membership,
           effects = factor_picture(list("Each group's effect" = fit$group_effects)))
    },
    resample = function(fit, plan) {
      plan$spec$options$groups <- ncol(fit$group_effects)
      resample_units(fit, plan)
    }
  )
}

#' Predictions with each unit's group's effect, or the mean effect if that is unknown
#' @param regressors Set of columns, or a matrix of their values.
#' @noRd
grouped_effects_prediction <- function(fit, panel, regressors) {
  rows <- prediction_rows(fit, panel$index)
  effects <- fit$group_effects
  effects <- rbind(effects, colMeans(effects, na.rm = TRUE))
  effects[is.na(effects)] <- effects[nrow(effects), col(effects)[is.na(effects)]]
  effects <- cbind(effects, effects %*% prop.table(tabulate(fit$membership)))
  or_last <- function(place, last) replace(place, is.na(place), last)
  shocks <- list(intercept = fit$shocks$intercept %||% numeric(length(fit$membership)),
                 period_terms = numeric(nrow(effects) - 1L))
  fit$shocks <- shocks
  shock_prediction(fit, panel, regressors) +
    effects[cbind(or_last(rows$period, nrow(effects)),
                  or_last(fit$membership[rows$unit], ncol(effects)))]
}

#' The grouped-effects part of a summary
#' @noRd
grouped_effects_report <- function(fit) {
  selection <- fit$selection
  row <- selection[selection$chosen, ]
  starts <- if (row$groups == 1L) 1L else fit$spec$options$starts
  list(
    details = c(
      Effects = paste0(if (fit$effect == "individual") "unit, and ", "group by period"),
      Groups = describe_groups(fit),
      Search = sprintf("%d of %s reached the best value; SSR %.6g", row$best,
                       counted(starts, "start"), row$ssr)
    ),
    errors = "Standard errors are clustered by unit, and take the groups as known.",
    tables = if (nrow(selection) > 1L) list("Number of groups" = mark_chosen(selection)),
    cautions = c(
      search_cautions(selection),
      if (row$groups > 1L && mean(fit$sample$size) < 15) {
        paste("With so few periods some units will be in the wrong group, which the",
              "standard errors ignore. It biases the slopes too. See bootstrap().")
      },
      if (fit$effect == "individual") least_squares_bias(fit,
          "`effect = \"none\"`, if it is credible")
    )
  )
}
