#' Mean-Cluster estimators for very short panels
#'
#' The estimators of Avila Márquez (2023) for panels whose dynamics differ between
#' known clusters, such as regions or sectors. Each cluster is fitted on its own,
#' and the clusters' estimates are averaged. Three waves are enough.
#'
#' @section Model:
#' For unit \eqn{i} in cluster \eqn{g},
#' \deqn{y_{it} = \rho_g y_{i,t-1} + \alpha_g + x_{it}'(\beta_g + \lambda_{it}) +
#'   \epsilon_{it},}{y_it = rho_g y_i,t-1 + a_g + x_it'(b_g + l_it) + e_it,}
#' where the random slopes \eqn{\lambda_{it}}{l_it} have the covariance
#' \eqn{\Delta_g}{Delta_g} and the errors the variance \eqn{\sigma^2_g}{sigma2_g}.
#' Both are serially uncorrelated, and independent of the regressors. The target is
#' the weighted mean of the clusters' coefficients. Each cluster needs many units.
#'
#' `effect = "cluster_time"` gives each cluster its own period effects, for common
#' shocks. `effect = "individual"` adds unit effects, and conditions on the
#' response's initial value and a `projection` of the effect on the regressors:
#' \describe{
#'   \item{`"mundlak"`}{Their unit means and their initial values.}
#'   \item{`"means"`}{Their unit means alone, as in the paper.}
#'   \item{`"chamberlain"`}{Their values in every wave. Only this is consistent in
#'     general; it needs each cluster to be balanced.}
#'   \item{`"none"`}{Nothing but the initial response.}
#' }
#'
#' `effect = "twoways"` gives each unit its own effect, and each cluster its own period
#' effects. Units may be seen in different periods, so a unit's effect may also depend on
#' when it entered the panel and on the periods in which it is seen. The paper does not
#' have this option.
#'
#' @section Which method:
#' \describe{
#'   \item{`"fgls"`}{Weights rows by their estimated variances. With unit effects it
#'     is Gaussian maximum likelihood.}
#'   \item{`"ols"`}{Simple and robust without unit effects. With them it is
#'     inconsistent, and warns.}
#'   \item{`"iv"`}{For a response measured with error: the regressors' lags
#'     instrument its lag.}
#'   \item{`"gmm"`}{One-step [panel_gmm()] in each cluster. It always allows for unit
#'     effects, but its instruments are often weak.}
#'   \item{`"bayes"`}{A hierarchical model that shrinks small clusters towards the
#'     rest. It always has unit effects.}
#' }
#' [cluster_test()] helps to choose, and `summary()` shows its three tests.
#'
#' With unit effects and only three waves, the likelihood and Bayes estimates of the lag
#' coefficient can be too low, as the effects' variance often ends on its bound of zero.
#' The likelihood's standard errors allow for that, and `bound = FALSE` removes most of
#' its bias. The bias fades quickly with more waves; see
#' `vignette("mean-cluster")`.
#'
#' @section Sampling:
#' Under `"stratified"` sampling the clusters are fixed. They are weighted by their
#' units, or by those units' sampling `weights`, and the variance combines their own
#' variances, with normal tests. Under `"cluster"` sampling they are a random draw. They
#' get equal weights, and the variance comes from the spread of their estimates, with t
#' tests.
#'
#' The table gives the coverage in percent of 95% intervals for the lag coefficient and
#' the slope, with clusters of 50 units and 4 waves, in 1,000 draws (standard error 0.7).
#' The `cluster_time` designs have period shocks in each cluster. The installed script
#' `replication/check-coverage.R` prints it.
#'
#' | `sampling` | `effect` | Clusters | OLS | FGLS |
#' |---|---|--:|--:|--:|
#' | stratified | cluster_time | 4 | 94.9, 94.4 | 95.1, 95.2 |
#' | cluster | cluster | 5 | 94.7, 94.4 | 95.0, 94.0 |
#' | cluster | cluster | 20 | 95.0, 94.1 | 95.4, 94.9 |
#' | cluster | cluster_time | 20 | 95.6, 94.5 | 95.2, 94.4 |
#'
#' @section Conventions and departures:
#' * A row is used if it and the unit's previous period are complete. Initial
#'   values are those just before the unit's first used row. A row without a
#'   cluster takes its unit's.
#' * A cluster that is too small or collinear is left out, with a warning, and the
#'   weights are rescaled. Robust variances have the factor \eqn{J/(J-1)} for
#'   \eqn{J} sub-clusters.
#' * The paper finds the variance components by a regression with \eqn{n^2} rows.
#'   We solve the same normal equations in time proportional to \eqn{n}.
#' * Raw components are often not valid variances, which ruins FGLS. We set the
#'   negative eigenvalues of \eqn{\Delta_g}{Delta_g} to zero, and keep
#'   \eqn{\sigma^2_g}{sigma2_g} above 5% of the residual variance. The paper's ridge
#'   depends on units of measurement and does not prevent negative variances.
#' * With unit effects the paper's moment iteration can diverge, so FGLS maximises
#'   the likelihood. It climbs from two starts and, if it ends with a variance at zero,
#'   from two more for each regressor. Its variance allows for the estimated components.
#' * Beside unit effects, the slope of a regressor that is constant within units comes
#'   from a second stage (Kripfganz and Schwarz 2019), whose errors allow for the first.
#'   That regressor must be uncorrelated with the unit effects. Bayes and `vcov = "model"`
#'   have no second stage, and warn.
#' * Sub-clusters may cross the clusters. The errors then allow for the correlation that
#'   this brings between the clusters' estimates, under stratified sampling.
#' * By default slopes vary around the regressors' zero, as in the paper. So the weights
#'   of `"fgls"`, `"iv"` and `"bayes"`, and with them the estimates, depend on that
#'   origin, and under a logarithm on the units. `origin = "mean"`, our addition, avoids
#'   that. The fit advises it if a mean is more than two standard deviations from zero.
#' * At most 20 regressors can have random slopes; `"ols"` and `"gmm"` have no limit.
#' * The fit keeps the model's columns, for [cluster_test()].
#'
#' @section Priors:
#' We replace the paper's fixed-scale priors by ones that follow the data. Columns
#' are centred. Let \eqn{c} be the response's standard deviation over a column's (1
#' for a lag), \eqn{s} a cluster's residual standard deviation, and \eqn{r} a
#' regressor's root mean square in it. The terms of a `projection` take the centre and
#' scale of the variable that they are made from.
#'
#' | In `prior` | Default | Meaning |
#' |---|---|---|
#' | `location`, `mean` | 0, 2.5 | A slope's mean is normal; its sd is `mean` times c |
#' | `spread` | 0.5 | Its sd across clusters is half-normal, times c |
#' | `other` | 10 | Other coefficients are normal, times c |
#' | `noise`, `effect` | 1, 1 | Error and unit-effect sds are half-normal, times s |
#' | `slopes` | 1 | Delta's Cholesky factor is normal, times s / r |
#' | `autoscale` | `TRUE` | `FALSE` drops the centring and all these multipliers |
#'
#' The first three may have one value for each slope. The sampler integrates out the
#' unit effects, the random slopes and the linear coefficients wherever it can. It
#' follows [set.seed()], and warns if R-hat exceeds 1.01 or the effective size is
#' below 400. `confint()` gives posterior quantiles. The installed script
#' `replication/check-calibration.R` tests the sampler by simulation-based calibration.
#' In its 1,000 data sets for each kind of `initial` value, the smallest of 22 p-values
#' for uniform ranks is 0.062.
#'
#' @inheritParams tml
#' @param cluster,subcluster Column names, bare or as strings: each unit's cluster,
#'   and the groups within it by which robust variances are clustered.
#' @param method String: `"fgls"`, `"ols"`, `"iv"`, `"gmm"` or `"bayes"`.
#' @param effect String: `"cluster"`, `"individual"`, `"cluster_time"` or `"twoways"`.
#' @param sampling String: `"stratified"` or `"cluster"`.
#' @param vcov String: `"robust"` or `"model"`, for each cluster's own variance.
#' @param cluster_weights `NULL`, or a numeric vector named by cluster, such as population
#'   sizes: the clusters' weights in the average. It may be given as `weights` too.
#' @param ridge Number added to the diagonal of the components' normal equations, or
#'   the string `"paper"` for the paper's choice.
#' @param projection String: how unit effects depend on the regressors.
#' @param gmm_instruments String. `"y"` uses the response from lag 2 to `max_lag`,
#'   period by period. `"x"` uses the regressors' lags, which stay valid when the
#'   response is measured with error.
#' @param max_lag Whole number, or `Inf`.
#' @param type String: `"difference"` or `"system"` GMM.
#' @param initial String. `"conditional"` takes the initial response as given.
#'   `"stationary"` models it, with the unit effect divided by one less the lag
#'   coefficient.
#' @param prior Named list; see below.
#' @param chains,draws,warmup Whole numbers: the chains, and the kept and discarded
#'   sweeps of each.
#' @param origin String: the random slopes act on the regressors' distance from `"zero"`,
#'   or from their cluster's `"mean"`.
#' @param bound Logical: keep the unit effects' variance at or above zero. If `FALSE`, the
#'   likelihood lets it fall to -0.9 times the errors' over the longest unit's periods.
#' @return A fit; see [hetpanel-methods]. The intercept, where there is one, follows
#'   the lags. The fit adds:
#'   \describe{
#'     \item{`clusters`}{Each cluster's `coefficients`, `std_errors`, `weights` and
#'       `units`.}
#'     \item{`sample$dropped_clusters`}{Those left out, with the reason.}
#'     \item{`components`}{Each cluster's variance components. FGLS and IV also have
#'       the `raw_components`, and whether they were `repaired`.}
#'     \item{`loglik`}{Each cluster's log-likelihood, under maximum likelihood.}
#'     \item{`draws`, `convergence`}{The posterior draws (see
#'       [as_draws.hetpanel()]), and their R-hat and effective sizes.}
#'   }
#' @references
#' Avila Márquez, M. (2023). Identification and estimation of dynamic heterogeneous
#' unbalanced panel data models with clustering. Working paper, University of Bristol.
#'
#' Kripfganz, S. and Schwarz, C. (2019). Estimation of linear dynamic panel data models
#' with time-invariant regressors. *Journal of Applied Econometrics* 34, 526-546.
#' @examples
#' set.seed(1)
#' panel <- simulate_panel("cluster", units = 400, periods = 3)
#' fit <- mean_cluster(y ~ x1 + x2, panel, id, time, cluster)
#' summary(fit)
#' coef(fit, by = "cluster", errors = TRUE)
#' update(fit, effect = "individual", projection = "chamberlain")
#' @export
mean_cluster <- function(formula, data, id, time, cluster, lags = 1,
                         method = c("fgls", "ols", "iv", "gmm", "bayes"),
                         effect = c("cluster", "individual", "cluster_time", "twoways"),
                         sampling = c("stratified", "cluster"),
                         vcov = c("robust", "model"), subcluster = id,
                         weights = NULL, ridge = 0,
                         projection = c("mundlak", "means", "chamberlain", "none"),
                         gmm_instruments = c("y", "x"), max_lag = Inf,
                         type = c("difference", "system"),
                         initial = c("conditional", "stationary"), prior = list(),
                         chains = 4, draws = 1000, warmup = 500, subset = NULL,
                         step = NULL, origin = c("zero", "mean"), bound = TRUE,
                         absorb = NULL, keep_rows = TRUE, cluster_weights = NULL, ...) {
  run_estimator("mean_cluster", formula)
}

register(estimator_records, "mean_cluster", new_estimator(
  keys = c("cluster", "subcluster"), short = TRUE, request = cluster_request,
  renamed = list(name = "cluster_weights", applies = function(value, data) {
    is.numeric(value) && !identical(length(value), nrow(data))
  }),
  refuses = list(trend = "a cluster's trend is a regressor, as in y ~ x + year, and
  `effect = \"cluster_time\"` allows any path"),
  prepare = function(panel) {
    options <- panel$options
    check_cluster_method(panel, options$method, options$vcov, options$initial)
    panel <- with_clusters(panel)
    panel$options$cluster_weights <- check_cluster_weights(
      options$cluster_weights, panel$spec$groups$cluster$labels, clusters_used(panel)
    )
    panel
  }
))

#' Refuse arguments that the method would ignore, and models that it cannot fit
#' @param method,vcov,initial Strings.
#' @noRd
check_cluster_method <- function(panel, method, vcov, initial) {
  own <- list(
    gmm = c("gmm_instruments", "max_lag", "type"),
    bayes = c("initial", "prior", "chains", "draws", "warmup")
  )
  for (other in setdiff(names(own), method)) {
    ignored <- intersect(own[[other]], panel$spec$given)
    if (length(ignored) > 0L) {
      abort(
        "argument", listing(ignored), " applies only to `method = \"", other,
        "\"`, but the method is \"", method, "\"."
      )
    }
  }
  if (method == "bayes" && !is.null(panel$weights)) {
    abort("argument", "Sampling weights have no place in a posterior. Use `method = ",
          "\"fgls\"`, or weight the clusters by `cluster_weights`.")
  }
  if (method == "iv" && vcov == "model") {
    abort("argument", "Measurement error needs `vcov = \"robust\"`.")
  }
  regressors <- panel$regressors
  if (method %in% c("iv", "gmm") && panel$dynamic == 0L ||
        initial == "stationary" &&
          !identical(regressors$lag[seq_len(panel$dynamic)], 1L)) {
    abort("argument", "This method needs a dynamic model (a stationary start, one lag).")
  }
  if (method %in% c("iv", "gmm")) {
    require_known_feedback(panel)
  }
  if (method == "iv" && all(regressors$feedback)) {
    abort("instruments", "IV needs a regressor, whose lag is the instrument.")
  }
  unit_effects <- panel$effect %in% c("individual", "twoways")
  if (!check_flag(panel$spec$options$bound, "bound") &&
        !(method == "fgls" && unit_effects)) {
    abort(
      "argument", "`bound = FALSE` applies only to the likelihood: `method = \"fgls\"` ",
      "with `effect = \"individual\"` or \"twoways\"."
    )
  }
  remote <- if (method %in% c("fgls", "iv", "bayes") && !"origin" %in% panel$spec$given) {
    far_from_zero(panel, other_regressors(panel), 2)
  }
  if (length(remote) > 0L) {
    note(
      "The weights of this method depend on where each regressor's zero lies, and the ",
      "mean of ", listing(remote), " is far from it. Use `origin = \"mean\"`."
    )
  }
  if (method == "ols" && unit_effects && panel$dynamic > 0L) {
    warn(
      "inconsistent", "OLS with unit effects is inconsistent, as the lag is ",
      "correlated with what is left of the effect. Use `method = \"fgls\"`."
    )
  }
}
