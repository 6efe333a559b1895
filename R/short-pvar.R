#' Panel VAR by quasi maximum likelihood
#'
#' A vector autoregression for short panels, with unit effects,
#' period effects and common factors (Chen 2021, chapter 4).
#'
#' @section Model:
#' \deqn{y_{it} = \Phi y_{i,t-1} + B x_{it} + \alpha_i + \delta_t +
#'   \Gamma_i' f_t + u_{it}, \qquad Var(u_{it}) = \Sigma.}{
#'   y_it = Phi y_i,t-1 + B x_it + a_i + d_t + G_i'f_t + u_it, Var(u_it) = Sigma.}
#' Each of the \eqn{p} responses has its own slopes and effects. The regressors
#' must be strictly exogenous, the loadings random and independent of them, and
#' the errors serially uncorrelated and independent across units. The model is
#' differenced; the first difference is projected on the regressors'
#' differences, and has the free covariance \eqn{\Psi}{Psi}.
#'
#' @section When to choose it:
#' Use it with hundreds of units or more and 4 to about 12 periods, when several
#' variables feed back on each other. With one response it is [qml()]. With
#' factors, identification is weak unless there are about 300 units or six
#' periods.
#'
#' @section Conventions and departures:
#' * More lags, unbalanced panels, `runs`, `projection`, `cohorts` and the order condition
#'   are as in [qml()]. They extend the thesis. The test of serial correlation covers all
#'   \eqn{p^2} pairs of responses, and is chi-squared.
#' * \eqn{r} factors add an unrestricted matrix of rank \eqn{pr} to the variance
#'   of the stacked errors. In a balanced panel it is concentrated out, with the scale
#'   of \eqn{\Sigma}{Sigma}.
#' * The bound requires \eqn{\Psi - \Sigma}{Psi - Sigma} to be positive
#'   semidefinite. It and the ten fixed starts are our additions; a single
#'   random start often ends at a lower maximum.
#' * Exogenous regressors and the robust variance extend the thesis, as in
#'   [qml()]. So does `factors = "mtlr"`, whose degrees of freedom count the
#'   free entries of that matrix.
#' * Coefficients run equation by equation, and are named like
#'   `y1:lag(y2, 1)`. `residuals()`, `fitted()` and `predict()` give one column
#'   for each response.
#'
#' @inheritParams qml
#' @param formula Formula such as `cbind(y1, y2) ~ x`. Responses can be named,
#'   as in `cbind(n = log(emp), w = log(wage)) ~ 1`.
#' @param factors A whole number of factors, or the string `"mtlr"`; see [qml()].
#' @param bound Logical: impose the bound described below.
#' @return A fit with the fields `loglik`, `boundary`, `converged`, `maxima`
#'   (for the first response) and `factors` of [qml()]. It adds the matrices
#'   `phi` (the lags' side by side), `sigma` and `psi`, the `tests` of [tml()], and
#'   `roots`, the eigenvalues of the companion matrix: the system is stable if all are
#'   inside the unit circle.
#' @seealso [irf()] for impulse responses and variance shares.
#' @references
#' Chen, Y.-T. (2021). *Essays on Dynamic Panel Data Models with Interactive
#' Effects*, chapter 4. PhD thesis, University of York.
#' @examples
#' fit <- pvar_qml(cbind(growth = diff(log(output)), investment) ~ 1, penn,
#'                 country, year, subset = year >= 2013)
#' summary(fit)
#' irf(fit, horizon = 3, orthogonal = TRUE)
#' @export
pvar_qml <- function(formula, data, id, time, lags = 1, factors = 0,
                     effect = c("twoways", "individual"),
                     vcov = c("robust", "model"), bound = TRUE, level = 0.05,
                     kappa = 1, balance = FALSE, starts = 0, subset = NULL,
                     step = NULL, runs = c("longest", "all"),
                     projection = c("means", "common", "length"), cohorts = TRUE,
                     absorb = NULL, keep_rows = TRUE,
                     weights = NULL, cluster = NULL, ...) {
  run_estimator("pvar_qml", formula)
}

register(estimator_records, "pvar_qml",
         likelihood_estimator("Panel VAR by quasi maximum likelihood", system = TRUE))
