#' Unknown groups with their own factors
#'
#' The model of Ando and Bai (2016), with the lagged responses of Vermeer (2019):
#' slopes are common, but the units fall into unknown groups, each driven by its
#' own unobserved factors. With one group it is the interactive fixed effects
#' estimator of Bai (2009).
#'
#' @section Model:
#' \deqn{y_{it} = \phi y_{i,t-1} + \beta' x_{it} + \lambda_i' f_{g(i),t} +
#'   \epsilon_{it}.}{y_it = phi y_i,t-1 + b'x_it + l_i'f_g(i),t + e_it.}
#' The slopes, the groups \eqn{g(i)}, the factors and the loadings minimise the mean
#' squared residual plus a SCAD penalty on \eqn{\beta}{b}. The regressors may be
#' correlated with the factors and loadings, but not with the errors. In a dynamic
#' model the errors must be serially uncorrelated. By default there is no
#' intercept and nothing is demeaned; the factors absorb any effects. The slopes then
#' depend on where each variable's zero lies, and the fit has a caution if a mean is more
#' than a standard deviation from it.
#'
#' @section When to choose it:
#' Use it with many units and many periods, when the common shocks differ between
#' groups that you do not know, or when you want to learn those groups. If slopes
#' differ by unit, use [ivmg()] or [ccemg()].
#'
#' @section Choices made from the data:
#' The groups and the factors of each minimise
#' \deqn{SSR + 2 \sigma^2 k + \sigma^2 \sum_j r_j (T + N_j) \log(T N_j)}{
#'   SSR + 2 s2 k + s2 sum_j r_j (T + N_j) log(T N_j)}
#' without the penalty. The penalty then minimises \eqn{SSR + \sigma^2 \log(NT)}{SSR +
#' s2 log(NT)} times the number of nonzero slopes. Here \eqn{\sigma^2}{s2} is the
#' residual variance after more pooled components than the groups could need. That
#' estimate and the term \eqn{2 \sigma^2 k}{2 s2 k} are our reading of what the thesis
#' leaves undefined. The criterion tends to split a true group that has more than
#' about \eqn{10 T} units, and the fit warns of that.
#'
#' @section Search:
#' The objective has many local minima, and the start decides which is found. We
#' start from a spectral clustering of the pooled loadings, at two values of the
#' slopes, and from `starts` random partitions; the best of these short runs is
#' finished. A start is abandoned if a group is left with no more units than factors
#' (than `max_factors`, if they are chosen). Groups differ only in their factors, so one
#' of several cannot be without any: its units would fit another group at least as well.
#'
#' The default update is a Gauss-Newton step with the factors and the loadings
#' concentrated out; if that raises the objective, Bai's step is taken. It is ours,
#' and needs about a tenth of the iterations of the thesis's expanded `"regressor"`
#' and expanded `"iterative"` updates, which minimise the same objective. We solve
#' SCAD's step by coordinate descent, so that zeros are exact. [hetpanel-sources] lists
#' the thesis's misprints.
#'
#' @section Inference:
#' `vcov = "time"` allows errors to be correlated across units, `"unit"` over time,
#' and `"hc"` only to differ in variance; `"iid"` allows none of these.
#' `summary()` cautions if the residuals are persistent and the errors ignore it. All take
#' the groups and the selected regressors as known. A slope set to zero has no standard
#' error. Lag coefficients have a bias of order \eqn{1/T}; `corrected` removes it as in
#' Moon and Weidner (2017), with a bandwidth of \eqn{T^{1/3}}{T^(1/3)}.
#'
#' @section Extensions:
#' Missing cells are filled in by EM inside the iteration, and must be missing at
#' random. Additive effects are estimated jointly with the factors; period effects
#' are common to all groups. A unit needs more usable periods than factors.
#'
#' The table has 100 draws of Vermeer's dynamic design, with 300 units, 100 periods and
#' a lag coefficient of 0.5. The figures are for the corrected lag coefficient; coverage
#' is that of 95% intervals, with a standard error of about 2. Under 0.2% of units are
#' misplaced. In the first row the numbers of groups and factors are chosen, and three
#' groups are found in every draw. The installed script `replication/check-grouped.R`
#' prints these figures.
#'
#' | Missing | `effect` | Mean | SD | Coverage | Coverage of a slope |
#' |--:|---|--:|--:|--:|--:|
#' | 0% | none | 0.4999 | 0.0013 | 93 | 97 |
#' | 10% | none | 0.4996 | 0.0014 | 90 | 97 |
#' | 0% | individual | 0.5001 | 0.0012 | 98 | 92 |
#' | 0% | time | 0.4997 | 0.0012 | 94 | 89 |
#' | 10% | twoways | 0.4998 | 0.0013 | 96 | 94 |
#'
#' @inheritParams ivmg
#' @param groups Whole numbers: the numbers of groups to try.
#' @param factors `NULL` to choose each group's factors, a whole number for all
#'   groups, or (for one value of `groups`) one number for each group. Larger numbers
#'   go to the groups with stronger factors, or follow the order of `membership`.
#' @param max_factors Whole number: the most factors to choose in a group.
#' @param penalty Numeric vector: SCAD's threshold, in units of the response. Several
#'   values are searched. The response's lags are never penalised.
#' @param standardize Logical: penalise each slope times its regressor's standard
#'   deviation. The thesis does not.
#' @param effect String: `"none"`, `"individual"`, `"time"` or `"twoways"`.
#' @param vcov String: `"time"`, `"unit"`, `"hc"` or `"iid"`.
#' @param update String: `"gauss-newton"`, `"regressor"` or `"iterative"`.
#' @param starts Whole number of random starts. They follow [set.seed()].
#' @param membership Vector with a starting group for each unit, named by id. It
#'   replaces the spectral start, and sets `groups`. Fix `factors` too, or keep some
#'   `starts`: from a rough partition alone, spare factors take the place of the right
#'   groups, and the search stays where it began.
#' @param max_iterations Whole number.
#' @return A fit; see [hetpanel-methods]. It adds:
#'   \describe{
#'     \item{`membership`}{Each unit's group. Groups are numbered by their first unit.}
#'     \item{`factors`, `loadings`}{Lists with a matrix for each group. Factors have
#'       mean square 1.}
#'     \item{`corrected`}{The bias-corrected coefficients.}
#'     \item{`selection`}{For each number of groups: the `factors`, `ssr` and `cp`, and
#'       how many `starts` were made, were `abandoned`, and reached the `best` value.}
#'     \item{`penalty`, `penalties`}{The penalty used, and the table of those tried.}
#'     \item{`ssr`, `converged`, `objective`}{The last holds the objective at each
#'       iteration of the final run.}
#'   }
#' @references
#' Ando, T. and Bai, J. (2016). Panel data models with grouped factor structure under
#' unknown group membership. *Journal of Applied Econometrics* 31, 163-191.
#'
#' Bai, J. (2009). Panel data models with interactive fixed effects. *Econometrica* 77,
#' 1229-1279.
#'
#' Moon, H. R. and Weidner, M. (2017). Dynamic linear panel regression models with
#' interactive fixed effects. *Econometric Theory* 33, 158-195.
#'
#' Vermeer, N. (2019). *Dynamic Panel Data Models with Unobserved Groupings and Factor
#' Structure*. Bachelor thesis, Erasmus University Rotterdam.
#' @examples
#' set.seed(1)
#' panel <- simulate_panel("grouped", units = 90, periods = 60, regressors = 4)
#' fit <- grouped_factors(y ~ x1 + x2 + x3 + x4, panel, id, time, groups = 2:4,
#'                        penalty = c(0, 0.1), starts = 2)
#' summary(fit)
#' table(fit$membership, attr(panel, "membership"))
#' @export
grouped_factors <- function(formula, data, id, time, lags = 1, groups = 1:5,
                            factors = NULL, max_factors = 8, penalty = 0,
                            standardize = TRUE,
                            effect = c("none", "individual", "time", "twoways"),
                            vcov = c("time", "unit", "hc", "iid"),
                            update = c("gauss-newton", "regressor", "iterative"),
                            starts = 20, membership = NULL, max_iterations = 500,
                            subset = NULL, step = NULL, keep_rows = TRUE, ...) {
  run_estimator("grouped_factors", formula)
}

register(estimator_records, "grouped_factors", new_estimator(
  refuses = refused_by_groups, prepare = with_group_search,
  request = function(panel) {
    settings <- panel$options$search
    new_request(panel, "grouped", "Grouped factors",
                join_columns(panel$regressors, panel$response), settings,
                "grouped_factors")
  }
))

#' Check the options of `grouped_factors()`, and add the settings of its `search`
#' @return The panel; see src/bridge/grouped.c.
#' @noRd
with_group_search <- function(panel) {
  options <- panel$options
  penalty <- options$penalty
  if (!is.numeric(penalty) || length(penalty) == 0L) {
    bad_argument("penalty", "one or more numbers", penalty)
  }
  start <- starting_groups(panel, options$membership,
                           if ("groups" %in% panel$spec$given) options$groups)
  groups <- sort(unique(check_counts(start$count %||% options$groups, 1, 100, "groups")))
  search <- list(
    groups = groups, factors = check_group_factors(options$factors, groups),
    membership = start$groups,
    max_factors = check_count(options$max_factors, 0, 100, "max_factors"),
    penalty = unique(vapply(penalty, check_number, 1, closed = TRUE, name = "penalty")),
    standardize = check_flag(options$standardize, "standardize"),
    effect = options$effect, lags = panel$dynamic,
    starts = check_count(options$starts, name = "starts") * (max(groups) > 1L),
    iterations = check_count(options$max_iterations, 1, 1e6, "max_iterations"),
    vcov = options$vcov, update = options$update
  )
  search$fewest_cells <- max(search$factors %||% search$max_factors) + 2L +
    panel$effect %in% c("individual", "twoways")
  panel$options$search <- search
  panel
}

#' Check the numbers of factors that the groups are given
#' @param factors NULL, or the argument.
#' @param groups Integer vector: the numbers of groups to try.
#' @return NULL or an integer vector.
#' @noRd
check_group_factors <- function(factors, groups) {
  if (is.null(factors)) {
    return(NULL)
  }
  factors <- check_counts(factors, 0, 100, "factors")
  if (length(factors) > 1L && !identical(groups, length(factors))) {
    bad_argument("factors", "one number, or one for each of a fixed `groups`", factors)
  }
  if (max(groups) > 1L && any(factors == 0L)) {
    abort("argument", paste(
      "With several groups, each needs at least one factor: groups differ only in",
      "their factors, so no unit would stay in a group that has none."
    ))
  }
  factors
}

#' Check a starting partition; NULL if there is none
#' @param membership NULL or a vector.
#' @param groups NULL, or the `groups` that the user gave.
#' @noRd
starting_groups <- function(panel, membership, groups) {
  if (is.null(membership)) {
    return(NULL)
  }
  ids <- panel$index$units
  if (is.atomic(membership) && is.null(names(membership)) &&
        length(membership) == length(ids)) {
    names(membership) <- ids
  }
  own <- if (is.atomic(membership)) factor(membership[match(ids, names(membership))])
  units <- if (is.null(panel$selected)) TRUE else
    stats::na.omit(row_cells(panel$index)$unit[panel$selected])
  if (is.null(own) || anyNA(own[units])) {
    bad_argument("membership", "a group for every unit, named by its id", membership)
  }
  if (!is.null(groups) && !identical(as.double(groups), as.double(nlevels(own)))) {
    bad_argument("groups", paste(nlevels(own), "to match `membership`"), groups)
  }
  list(count = nlevels(own), groups = pmax(as.integer(own) - 1L, 0L, na.rm = TRUE))
}
