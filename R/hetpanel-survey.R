#' Sampling weights and clustered errors
#'
#' Every estimator but the two searches for groups takes `weights` and `cluster`. Use
#' `weights` if units were sampled with different probabilities and you want the
#' population's coefficients. Use `cluster` if units share shocks that the model leaves
#' in the errors, as the firms of one state may, or were sampled in groups.
#'
#' @section Weights:
#' A weight belongs to a unit, and enters every sum over units: period and absorbed
#' effects, cross-section means, factors, moments and averages. A unit's own regression is
#' not changed. Multiplying all weights by a constant changes nothing.
#'
#' Whole-number weights give the estimates of the data with each unit repeated that many
#' times. That is only approximate where the number of units enters a weight matrix, a
#' scale or a choice: in two-step GMM, [ivpooled()], Swamy's estimator, Mean-Cluster FGLS
#' and IV, `standardize = "period"`, `trim`, and the rules that count factors and cohorts.
#' The standard errors are not those of repeated data. They are the sandwich of survey
#' sampling, in which each unit counts once.
#'
#' * A row without a weight takes its unit's. A unit with a zero weight, or with none, is
#'   left out with a warning. Negative and infinite weights are refused.
#' * Only [panel_ls()] takes weights that vary within a unit. It leaves out the rows whose
#'   weight is zero or missing, as [lm()] does.
#' * A summary gives the effective number of units, \eqn{(\sum w)^2 / \sum w^2}{
#'   (sum w)^2 / sum w^2} (Kish 1965). It cautions if one unit has most of the weight, or
#'   if that number is below 20 and below half the units.
#' * A heavy unit pulls a mean group towards itself, which hides its error. With
#'   \eqn{a_i}{a_i} its share of the weight, we divide its distance from the mean by
#'   \eqn{\sqrt{1 - 2 a_i + \sum a^2}}{sqrt(1 - 2 a_i + sum a^2)}, and use t tests on
#'   \eqn{(\sum a^2)^2 / \sum a^4 - 1}{(sum a^2)^2 / sum a^4 - 1} degrees of freedom.
#'   This rule is our own, in the manner of Bell and McCaffrey (2002). Equal weights give
#'   the usual errors, and very unequal ones give intervals that are too wide.
#' * `trim` cuts a share of the weight from each end.
#' * In [mean_cluster()] a stratum counts by the weight of its units, and the errors allow
#'   for the noise in that total. `cluster_weights` fixes the shares instead.
#' * A weighted likelihood is no likelihood, so `logLik()`, `anova()`, `vcov = "model"`
#'   and Bayes are refused, and Sargan's test is not given. [qml()] and [pvar_qml()]
#'   choose the number of factors without the weights, and then fit with them.
#'
#' @section Clusters:
#' A cluster holds whole units, and a row without one takes its unit's. The errors add up
#' the units' influences within clusters, and t tests have one degree of freedom less than
#' there are clusters. Mean groups have the factor \eqn{G/(G-1)} for \eqn{G} clusters;
#' other estimators have none. With fewer than 20 clusters there is a caution.
#' [panel_ls()] and [ivpooled()] also take clusters that cut across units.
#' [mean_cluster()] calls the argument `subcluster`, and keeps normal tests.
#'
#' The estimates do not change, except in two-step [panel_gmm()], whose weight matrix then
#' needs many more clusters than instruments. Swamy's estimator takes robust errors in
#' place of its usual ones, with clusters or with weights.
#'
#' @section After the fit:
#' [long_run()], [adjustment()], [irf()], [rolling()] and tables use the fit's weights and
#' clusters. [bootstrap()] draws whole clusters. The tests of serial correlation, Hansen's
#' test, [hausman_test()], [slope_test()] and [cluster_test()] follow both. With clusters,
#' the CD tests ask whether the clusters are correlated, from the weighted sums of their
#' residuals. The tests that choose the factors of [qml()] take the units as independent,
#' and so can choose too many.
#'
#' @section Evidence:
#' The table gives the coverage in percent of 95% intervals for a slope, in 1,000 draws,
#' with the argument and without it. In the first design, 50 states have shocks that enter
#' the regressor and the errors. In the second, units with a large slope are four times as
#' likely to be sampled. Weights do not cure a model that is wrong: where slopes differ
#' and the regressor is persistent, a pooled dynamic fit overstates the lag's coefficient
#' with or without them. The installed script `replication/check-survey.R` has all these.
#'
#' @eval survey_evidence()
#' @references
#' Bell, R. M. and McCaffrey, D. F. (2002). Bias reduction in standard errors for linear
#' regression with multi-stage samples. *Survey Methodology* 28, 169-181.
#'
#' Kish, L. (1965). *Survey Sampling*. Wiley.
#' @examples
#' set.seed(1)
#' firms <- simulate_panel("short_factor", units = 600, periods = 6)
#' firms <- transform(firms, state = id %% 40, size = runif(600, 1, 3)[id])
#' summary(qml(y ~ x1, firms, id, time, weights = size, cluster = state))
#' @name hetpanel-survey
NULL
