#' Quasi maximum likelihood with interactive effects
#'
#' The estimator of Hayakawa, Pesaran and Smith (2021) for short panels whose
#' units respond differently to common shocks, with the heteroskedasticity-robust
#' variance of Chen (2021).
#'
#' @section Model:
#' \deqn{y_{it} = \phi y_{i,t-1} + \beta' x_{it} + \alpha_i + \delta_t +
#'   \gamma_i' f_t + u_{it}.}{
#'   y_it = phi y_i,t-1 + b'x_it + a_i + d_t + g_i'f_t + u_it.}
#' The factors \eqn{f_t} are fixed parameters, and the loadings
#' \eqn{\gamma_i}{g_i} are random and independent of the regressors, which must
#' be strictly exogenous. The errors are serially uncorrelated, independent
#' across units and of constant variance over time. As in [tml()], the model is
#' differenced and the first difference is projected on the regressors'
#' differences. A run with \eqn{T} differences and \eqn{p} lags allows at most
#' \eqn{T - p - 1} factors.
#'
#' @section When to choose it:
#' Use it with hundreds of units or more and 5 to about 15 periods, when period
#' effects do not capture the common shocks. Period effects are the default here,
#' because they absorb the mean loading. With no factors, and the same `effect`,
#' `projection` and no `cohorts`, it is [tml()], whose tests and options it shares.
#'
#' If the regressors respond to the factors as the errors do, their slopes are biased.
#' `tests$loadings`, our own test, asks whether the two sets of loadings are correlated.
#'
#' @section Number of factors:
#' The MTLR rule tests 0, 1, 2, ... factors against that most by likelihood
#' ratio, each at the level `kappa * level / (N * (T - p - 1))`, and takes the first
#' number that is not rejected. `summary()` prints its table. The tests assume
#' normal errors of one variance, and with five periods or fewer they tend to
#' choose too few.
#'
#' An unbalanced panel has no largest model, so each number is tested against one more, on
#' the runs that allow both. The tests stop once those runs hold under half of the
#' differences. With errors far from normal every test can reject, and the summary says
#' so.
#'
#' @section Unbalanced panels:
#' The paper's panel is balanced, and its model has one lag. The extensions are ours, and
#' `vignette("evidence")` has their evidence. `runs`, `projection`, more lags and the
#' test of serial correlation work as in [tml()].
#' * Factors follow the calendar: runs share them in the periods that they share.
#' * Late entrants are often young, and far from their steady state. With `cohorts`, each
#'   first period that has 30 runs or more gets its own initial variance. The others share
#'   that of the largest, which is the one reported.
#' * Runs too short for the lags and factors are left out, and counted.
#'
#' @section Conventions and departures:
#' * `nobs()` counts differences.
#' * In a balanced panel we concentrate out the error variance as well as the factors,
#'   which rules out the case in which the published eigenvalue formula fails.
#' * The likelihood has several maxima. The search runs BFGS from ten fixed starts (five
#'   values of \eqn{\phi}{phi} by two of \eqn{\omega}{omega}) and polishes the best by
#'   Newton steps. Add `starts` to check that it is the highest. With 70 or 400 units,
#'   eight periods and one factor, 120 more starts found a higher one in none of 200
#'   balanced panels.
#' * Where cohorts overlap little, those starts leave some cohort without a factor, at a
#'   saddle point. So an unbalanced panel gets ten more, whose factors are estimated
#'   pattern by pattern and rotated to agree where they overlap. Each later cohort's
#'   factors are also tried with the other sign.
#' * The bound on \eqn{\omega}{omega}, the variances and the sample rules are
#'   those of [tml()].
#' * Residuals are in levels, net of least-squares effects and loadings at the
#'   estimated slopes and factors.
#' * A search that could take many minutes is refused at once. With two regressors and the
#'   default `factors`, a balanced panel of 60 periods takes seconds and one of 75 is
#'   refused. Gaps cost far more: 30 periods with a tenth of the rows missing take
#'   minutes.
#'
#' @inheritParams tml
#' @param factors The string `"mtlr"`, or a whole number of factors.
#' @param effect String: `"twoways"` for unit and period effects, or
#'   `"individual"` for unit effects.
#' @param level,kappa Numbers that set the level of the MTLR tests.
#' @param balance Logical: use the balanced window with the most observations,
#'   and report what that leaves out.
#' @param cohorts Logical: entry cohorts have their own initial variance.
#' @param starts Whole number of further, random starts. They follow
#'   [set.seed()].
#' @return A fit with the fields of [tml()], except that there is a `profile`
#'   only without factors, and that `maxima` counts the `starts` that reached
#'   each. It adds `factors`, a list with their `count` and the matrix `q` whose
#'   outer product is their part in the variance of the differenced errors, and
#'   `mtlr`, the table of tests.
#' @references
#' Chen, Y.-T. (2021). *Essays on Dynamic Panel Data Models with Interactive
#' Effects*, chapter 3. PhD thesis, University of York.
#'
#' Hayakawa, K., Pesaran, M. H. and Smith, L. V. (2021). Short T dynamic panel
#' data models with individual, time and interactive effects. Working paper.
#' @concept interactive effects
#' @examples
#' recent <- subset(penn, year >= 2012)
#' summary(qml(investment ~ log(human_capital), recent, country, year))
#' @export
qml <- function(formula, data, id, time, lags = 1, factors = "mtlr",
                effect = c("twoways", "individual"), vcov = c("robust", "model"),
                bound = TRUE, level = 0.05, kappa = 1, balance = FALSE,
                starts = 0, subset = NULL, step = NULL, runs = c("longest", "all"),
                projection = c("means", "common", "length"), cohorts = TRUE,
                absorb = NULL, keep_rows = TRUE, weights = NULL, cluster = NULL,
                variance = c("constant", "period"), predetermined = NULL, ...) {
  run_estimator("qml", formula)
}

register(estimator_records, "qml",
         likelihood_estimator("Quasi maximum likelihood with interactive effects (QML)"))
