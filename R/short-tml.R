#' Transformed maximum likelihood for short panels
#'
#' The estimator of Hsiao, Pesaran and Tahmiscioglu (2002), with the robust
#' variance of Hayakawa and Pesaran (2015). It removes the unit effects by
#' differencing, and models the first difference explicitly.
#'
#' @section Model:
#' \deqn{y_{it} = \phi y_{i,t-1} + \beta' x_{it} + \alpha_i + u_{it}.}{
#'   y_it = phi y_i,t-1 + b'x_it + a_i + u_it.}
#' The regressors must be strictly exogenous, and the errors serially
#' uncorrelated, independent across units and of constant variance over time.
#' They need not be normal, and their variance may differ between units. A unit
#' has periods 0 to \eqn{T}. Its first difference is projected on a constant and
#' the regressors' differences, and its error has variance
#' \eqn{\omega\sigma^2}{omega sigma^2} with \eqn{\omega}{omega} free.
#'
#' With `lags = p`, each of the first \eqn{p} differences has its own projection, on the
#' earlier ones too, and its own variance; \eqn{\omega}{omega} belongs to the last.
#'
#' @section When to choose it:
#' Use it with many units and 3 to about 15 periods. It is usually far more
#' precise than GMM. If the regressors react to past errors name them in
#' `predetermined`, or use [panel_gmm()]; if units respond differently to common shocks
#' use [qml()]. Near a unit root use `confint(method = "profile")`, as Wald tests are
#' unreliable.
#'
#' @section Conventions:
#' * Each unit keeps its longest run of consecutive complete periods (the earliest on
#'   ties), and needs `lags + 2`. The fit warns if `runs = "all"` would add much. `nobs()`
#'   counts differences.
#' * The likelihood often has two maxima. All are found, on a fine grid of
#'   \eqn{\omega}{omega} with everything else concentrated out, and the highest
#'   is returned. \eqn{\phi}{phi} is never restricted.
#' * Variances have no small-sample factor, and tests use the normal. On the
#'   boundary \eqn{\omega}{omega} is still treated as estimated, since treating
#'   it as known makes tests reject far too often.
#' * Near a unit root the likelihood can be all but flat in \eqn{\omega}{omega}, and the
#'   usual sandwich is then absurdly wide. There, and on the boundary, our own rule uses
#'   the expected information. It also caps the relative standard error of
#'   \eqn{1 + T (\omega - 1)}{1 + T (omega - 1)} at \eqn{2.5 N^{-1/4}}{2.5 N^(-1/4)}, its
#'   rate of convergence there; 2.5 was chosen by simulation. Such a fit is `flat`, and
#'   has a caution. At a unit root its intervals cover only about 85% of the time.
#' * Collinear nuisance terms are dropped. A slope that is not identified is an
#'   error.
#' * Residuals are in levels, net of least-squares unit (and period) effects at
#'   the estimated slopes. A run's first `lags` periods have none.
#'
#' @section Departures:
#' The bound \eqn{\omega \ge 1}{omega >= 1} comes from Bun, Carree and Juodis
#' (2017). It holds whenever the first difference contains the first period's
#' error, and removes most of the harm done by the second maximum. Chen (2021)
#' ties \eqn{\omega}{omega} to \eqn{\phi}{phi} in one equation; we leave it free.
#'
#' Stata's `xtdpdqml` drops a unit with a gap; we keep its longest run.
#'
#' @section Unbalanced panels:
#' These extensions, like more lags and the test below, are ours. Their evidence is the
#' simulation in `vignette("evidence")`. **With gaps we recommend `runs = "all"` and
#' `projection = "means"`.**
#' * `runs = "all"` uses every run that is long enough. Their likelihoods are added as if
#'   they were independent, and the standard errors are clustered by unit.
#' * `projection = "common"` uses as many of the regressors' leads as the shortest run
#'   has, as `xtdpdqml` does. If lengths differ and the regressors are persistent, that
#'   biases their slopes.
#' * `"means"` adds, for each longer length, the regressors' means over the run. That is
#'   an approximation. The means keep their period effects, so it weakens if the
#'   regressors share a strong trend; remove their period means first, or use `"length"`.
#'   The fit says so if the mean change exceeds a third of the changes' standard
#'   deviation.
#' * `"length"` gives each length its own full projection. It is consistent, but needs
#'   many more runs of each length than periods times regressors.
#'
#' @section Specification tests:
#' `summary()` and `glance()` show three tests of our own. Each is robust, and allows for
#' the estimation of all parameters.
#' * `tests$ar2`: differenced errors two periods apart are uncorrelated if the model has
#'   enough lags. It needs a run of `lags + 4` periods.
#' * `tests$exogeneity`: under strict exogeneity the regressors' next changes are
#'   uncorrelated with today's differenced error. Even mild feedback biases the slopes
#'   badly.
#' * `tests$variance`: letting the errors' variance differ by period would not move the
#'   sum of the lag coefficients. Its `estimate` is the predicted move.
#'
#' @section Variances that change over time:
#' `variance = "period"` gives the errors of each calendar period their own variance, and
#' `sigma2` becomes a vector. It costs little precision if they are equal. It needs runs
#' of `lags + 3` periods, and in [qml()] a number of `factors`.
#'
#' @section Predetermined regressors:
#' `predetermined = ~ x` lets `x` react to past errors, by the likelihood of Moral-Benito
#' (2013), which leaves the dynamics of `x` free. We concentrate it to one regression for
#' each period, on the past of the response and of `x`, and extend it to unbalanced
#' panels. There it is consistent but no likelihood, so the fit has no `logLik()`.
#' Exogenous regressors enter those regressions up to the end of the shortest run, and by
#' their mean after that.
#'
#' Each unit keeps its longest run. The longest runs are cut until they are three for each
#' column of the last regression. With under 30 units for each column the intervals can be
#' too short, and the fit says so. Period effects are removed among the units with the
#' same run. It takes no factors, and has no test of serial correlation.
#'
#' @inheritParams ivmg
#' @param lags Whole number: how many lags of the response, at least 1.
#' @param effect String: `"individual"` for unit effects, or `"twoways"` for
#'   unit and period effects.
#' @param vcov String: `"robust"` for the sandwich, or `"model"` for the inverse
#'   of the observed information.
#' @param bound Logical: impose \eqn{\omega \ge 1}{omega >= 1}.
#' @param projection String: `"common"`, `"means"` or `"length"`; see [tml()].
#' @param runs String: use each unit's `"longest"` run of periods, or `"all"`.
#' @param variance String: the errors' variance is `"constant"`, or differs by `"period"`.
#' @param predetermined `NULL`, or a one-sided formula of the regressors that may react to
#'   past errors; see [tml()].
#' @param absorb `NULL`, or a one-sided formula of group-by-period terms such as `~
#'   industry:year`, where each unit stays in one group. Their effects are first removed
#'   from each variable, by least squares beside unit effects; in a balanced panel that
#'   subtracts each cell's mean. The standard errors take those effects as known, so
#'   groups should have many units. With gaps, use `projection = "means"` where it is
#'   offered.
#' @return A fit; see [hetpanel-methods] and [logLik.hetpanel()]. It adds the
#'   fields `sigma2`, `omega`, `loglik`, the flags `boundary` and `converged`,
#'   and the data frames `maxima` and `profile` with the `phi`, `omega` and
#'   `loglik` of every maximum and of the grid. Each of the `tests` is an `htest`, or a
#'   string that says why there is none.
#' @references
#' Bun, M. J. G., Carree, M. A. and Juodis, A. (2017). On maximum likelihood
#' estimation of dynamic panel data models. *Oxford Bulletin of Economics and
#' Statistics* 79, 463-494.
#'
#' Chen, Y.-T. (2021). *Essays on Dynamic Panel Data Models with Interactive
#' Effects*. PhD thesis, University of York.
#'
#' Hayakawa, K. and Pesaran, M. H. (2015). Robust standard errors in transformed
#' likelihood estimation of dynamic panel data models with cross-sectional
#' heteroskedasticity. *Journal of Econometrics* 188, 111-134.
#'
#' Hsiao, C., Pesaran, M. H. and Tahmiscioglu, A. K. (2002). Maximum likelihood
#' estimation of fixed effects dynamic panel data models covering short time
#' periods. *Journal of Econometrics* 109, 107-150.
#'
#' Moral-Benito, E. (2013). Likelihood-based estimation of dynamic panels with
#' predetermined regressors. *Journal of Business & Economic Statistics* 31, 451-472.
#' @concept xtdpdqml
#' @concept xtdpdml
#' @concept attrition
#' @examples
#' recent <- subset(penn, year >= 2012)
#' fit <- tml(investment ~ log(human_capital), recent, country, year,
#'            effect = "twoways")
#' summary(fit)
#' adjustment(fit)
#' @export
tml <- function(formula, data, id, time, lags = 1,
                effect = c("individual", "twoways"), vcov = c("robust", "model"),
                bound = TRUE, projection = c("common", "length", "means"),
                subset = NULL, step = NULL, runs = c("longest", "all"), absorb = NULL,
                keep_rows = TRUE, weights = NULL, cluster = NULL,
                variance = c("constant", "period"), predetermined = NULL, ...) {
  run_estimator("tml", formula)
}

register(estimator_records, "tml",
         likelihood_estimator("Transformed maximum likelihood (TML)"))
