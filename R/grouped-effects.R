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
                            subset = NULL, step = NULL, keep_rows = TRUE, ...) {
  run_estimator("grouped_effects", formula)
}

register(estimator_records, "grouped_effects", new_estimator(
  refuses = refused_by_groups,
  check = function(options, spec) {
    most <- .Machine$integer.max
    options$search <- list(
      effect = options$effect, all_groups = "groups" %in% spec$given,
      groups = sort(unique(check_counts(options$groups, 1, 1000, "groups"))),
      starts = check_count(options$starts, 1, 1e5, "starts"),
      seed = check_count(options$seed, -most, most, "seed")
    )
    options
  },
  request = function(panel) {
    new_request(panel, "grouped_effects", "Grouped fixed effects",
                join_columns(panel$regressors, panel$response), panel$options$search,
                clustered = length(panel$regressors$name))
  }
))

#' The fields of a grouped-effects fit
#' @noRd
grouped_effects_parts <- function(panel, request, raw) {
  effects <- raw$group_effects
  dimnames(effects) <- list(sample_periods(panel, raw), seq_len(ncol(effects)))
  tried <- seq_along(raw$squares)
  list(
    sample = record_sample(panel, raw$sample), group_effects = effects,
    shocks = if (panel$effect == "none") list() else shock_terms(raw),
    membership = stats::setNames(raw$membership, panel$index$units[raw$sample$unit]),
    selection = new_table(groups = request$settings$groups[tried], ssr = raw$squares,
                          bic = raw$bic, best = raw$reached,
                          chosen = tried == raw$chosen),
    residual_df = c(raw$free), effects_rank = raw$effects_rank
  )
}

#' Word the failures of grouped effects
#' @noRd
fail_grouped_effects <- function(panel, request, raw) {
  sample <- raw$sample
  if (raw$status == "few_units") {
    too_few_periods(panel, sample, 1L + (panel$effect == "individual"),
                    max(panel$regressors$lag, 0L))
  }
  groups <- request$settings$groups
  abort(
    "groups", counted(length(sample$unit), "unit"), " with ",
    counted(sum(sample$size), "row"), " allow ",
    if (raw$possible > 0L) paste("at most", groups[raw$possible]) else
      paste("fewer than", groups[1L]),
    " groups. Lower `groups`, or use more periods."
  )
}

#' @importFrom stats deviance
#' @export
deviance.hetpanel_grouped_effects <- function(object, ...) {
  check_method_dots(...)
  sum(with_rows(check_fit(object, "object"))$residuals^2, na.rm = TRUE)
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
    tables = if (nrow(selection) > 1L) list("Number of groups" = mark_chosen(selection))
  )
}

#' The cautions of a grouped-effects fit
#' @noRd
grouped_effects_cautions <- function(fit) {
  selection <- fit$selection
  row <- selection[selection$chosen, ]
  c(
    search_cautions(selection),
    if (row$groups > 1L && mean(fit$sample$size) < 15) {
      paste("With so few periods some units will be in the wrong group, which the",
            "standard errors ignore. It biases the slopes too. See bootstrap().")
    },
    if (fit$effect == "individual") least_squares_bias(fit,
        "`effect = \"none\"`, if it is credible")
  )
}

register(family_records, "grouped_effects", new_family(
  fail = fail_grouped_effects, fields = grouped_effects_parts,
  cautions = grouped_effects_cautions,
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
))
