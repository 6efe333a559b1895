/* Entry points of the Mean-Cluster estimators. */
#include <R_ext/Random.h>

#include "bridge/entry.h"
#include "bridge/gmm.h"
#include "cluster/invariant.h"
#include "cluster/moments.h"
#include "cluster/sampler.h"
#include "cluster/tests.h"
#include "cluster/variances.h"

static const char *const TERMS[] = {[TERMS_ABSENT] = "absent",
                                    [TERMS_MUNDLAK] = "mundlak",
                                    [TERMS_MEANS] = "means",
                                    [TERMS_CHAMBERLAIN] = "chamberlain",
                                    [TERMS_NONE] = "none"};
static const char *const METHODS[] = {
    [METHOD_FGLS] = "fgls", [METHOD_OLS] = "ols", [METHOD_IV] = "iv"};
static const char *const TESTS[] = {[TEST_POOLED] = "pooled",
                                    [TEST_INDIVIDUAL] = "individual",
                                    [TEST_SLOPES] = "slopes"};
static const char *const FAULTS[] = {[CLUSTER_FITTED] = "fitted",
                                     [CLUSTER_EMPTY] = "empty",
                                     [CLUSTER_SMALL] = "small",
                                     [CLUSTER_COLLINEAR] = "collinear",
                                     [CLUSTER_UNIDENTIFIED] = "unidentified",
                                     [CLUSTER_ONE_SUBCLUSTER] =
                                         "one_subcluster",
                                     [CLUSTER_EXACT] = "exact",
                                     [CLUSTER_UNBALANCED] = "unbalanced"};

static cluster_groups read_groups(SEXP settings, const panel_sample *sample) {
  return group_units(sample, ints_field(settings, "cluster"),
                     int_field(settings, "clusters"),
                     ints_or_null(nullable_field(settings, "subcluster")));
}

/* The panel's columns are the lags, the regressors, the response, and then the
 * earlier regressors. */
static cluster_model read_model(const core_request *request,
                                const cluster_groups *groups) {
  SEXP settings = request->settings;
  const index_t lags = int_field(settings, "lags"),
                d = int_field(settings, "d");
  return (cluster_model){
      .groups = groups,
      .v = request->columns,
      .earlier = request->columns + d + 1,
      .lags = lags,
      .regressors = d - lags,
      .earlier_count = request->count - d - 1,
      .dummies = flag_field(settings, "dummies"),
      .initial = flag_field(settings, "initial"),
      .terms = (effect_projection)ENUM_FIELD(settings, "terms", TERMS),
      .timing = flag_field(settings, "timing"),
      .centred = flag_field(settings, "centred")};
}

static cluster_estimates open_estimates(const core_request *request,
                                        result *out,
                                        const cluster_groups *groups,
                                        index_t d) {
  const row_results rows = put_row_results(request, out);
  return new_cluster_estimates(
      groups, d, flag_field(request->settings, "dummies"),
      flag_field(request->settings, "robust"), rows.residuals, rows.fitted);
}

static const double *read_shares(SEXP settings,
                                 const cluster_estimates *estimates) {
  return cluster_shares(
      estimates, reals_or_null(nullable_field(settings, "cluster_weights")),
      flag_field(settings, "stratified"));
}

/* Puts each cluster's results, and averages them. */
static const char *put_clusters_and_average(result *out, SEXP settings,
                                            const cluster_groups *groups,
                                            const cluster_estimates *estimates,
                                            core_estimates *found) {
  const index_t count = estimates->count, d = estimates->d;
  const double *shares = read_shares(settings, estimates);
  const bool stratified = flag_field(settings, "stratified");
  put_reals(out, "shares", shares, count);
  put_ints(out, "cluster", unit_clusters(groups), groups->sample->units, 1);
  put_factor(out, "fault", estimates->fault, count, FAULTS, LENGTH_OF(FAULTS));
  put_ints(out, "detail", estimates->detail, count, 0);
  put_reals(out, "sizes", estimates->units, count);
  put_reals(out, "offset", estimates->offset, count);
  put_rows(out, "theta", estimates->theta, d, count, NULL);
  put_rows(out, "covariance", estimates->covariance, d * d, count, NULL);
  if (estimates->period_terms)
    put_rows(out, "period_terms", estimates->period_terms,
             groups->sample->periods, count, NULL);
  index_t weighted = 0, units = 0;
  for (index_t g = 0; g < count; g++) {
    if (estimates->fault[g] == CLUSTER_UNBALANCED) return "unbalanced";
    weighted += shares[g] > 0;
    units += estimates->fault[g] == CLUSTER_FITTED
                 ? (index_t)estimates->units[g]
                 : 0;
  }
  if (weighted < int_field(settings, "fewest_clusters")) return "few_clusters";
  const cluster_average average = average_clusters(
      groups, estimates, shares, stratified,
      has_weights(groups->sample) &&
          Rf_isNull(nullable_field(settings, "cluster_weights")));
  *found = (core_estimates){.coefficients = average.mean,
                            .d = d,
                            .units = units,
                            .df = stratified ? 0 : (double)weighted - 1,
                            .influence = average.influence,
                            .covariance = average.covariance};
  return FITTED;
}

static sampler_rule read_sampler(SEXP settings) {
  SEXP bayes = field(settings, "bayes"), prior = field(bayes, "prior");
  return (sampler_rule){
      {reals_field(prior, "location"), reals_field(prior, "mean"),
       reals_field(prior, "spread"), real_field(prior, "other"),
       real_field(prior, "noise"), real_field(prior, "effect"),
       real_field(prior, "slopes"), flag_field(prior, "autoscale"),
       flag_field(bayes, "stationary")},
      int_field(bayes, "chains"),
      int_field(bayes, "draws"),
      int_field(bayes, "warmup"),
      flag_field(settings, "stratified")};
}

/* Returns the draws, or NULL if there are too few clusters for a hierarchy. */
static const double *put_draws(result *out, SEXP settings,
                               const cluster_model *model,
                               const cluster_estimates *estimates,
                               const cluster_components *parts) {
  const sampler_rule rule = read_sampler(settings);
  index_t clusters = 0;
  for (index_t g = 0; g < estimates->count; g++) {
    if (estimates->fault[g] == CLUSTER_UNBALANCED) return NULL;
    clusters += estimates->fault[g] == CLUSTER_FITTED;
  }
  if (clusters < 2) return NULL;
  const index_t size = draw_size(model, clusters);
  require_memory((double)size * (double)rule.chains * (double)rule.draws,
                 "The posterior draws", "Lower `draws` or `chains`");
  double *draws = REAL(put(
      out, "draws",
      Rf_alloc3DArray(REALSXP, (int)rule.draws, (int)rule.chains, (int)size)));
  GetRNGstate();
  sample_clusters(model, &rule, read_shares(settings, estimates), estimates,
                  parts, draws);
  PutRNGstate();
  return draws;
}

static void put_components(result *out, const cluster_model *model,
                           const cluster_components *parts) {
  const index_t q = component_count(model->regressors),
                count = model->groups->count;
  put_rows(out, "eta", parts->eta, q, count, NULL);
  put_rows(out, "raw_eta", parts->raw, q, count, NULL);
  put_reals(out, "effect", parts->effect, count);
  put_reals(out, "loglik", parts->loglik, count);
  put_reals(out, "parameters", parts->parameters, count);
  put_ints(out, "flagged", parts->flagged, count, 0);
  if (parts->unit_offsets)
    put_reals(out, "unit_offsets", parts->unit_offsets,
              model->groups->sample->units);
}

const char *estimate_clusters(const core_request *request, result *out,
                              core_estimates *found) {
  const panel_sample sample = request_sample(request, 1);
  const char *status = open_sample(request, &sample, out);
  if (status) return status;
  SEXP settings = request->settings, bayes = nullable_field(settings, "bayes");
  const cluster_groups groups = read_groups(settings, &sample);
  const cluster_model model = read_model(request, &groups);
  const linear_rule rule = {
      .method = (linear_method)ENUM_FIELD(settings, "method", METHODS),
      .robust = flag_field(settings, "robust"),
      .bound = flag_field(settings, "bound"),
      .own_variance = flag_field(settings, "stratified"),
      .pilot = !Rf_isNull(bayes),
      .ridge = real_field(settings, "ridge")};
  const index_t d =
      model.lags + model.regressors + flag_field(settings, "intercept");
  const cluster_estimates estimates = open_estimates(request, out, &groups, d);
  const cluster_components parts = new_cluster_components(&model);
  fit_clusters(&model, &rule, &estimates, &parts);
  put_ints(out, "invariant",
           restage_invariants(&model, &estimates, parts.unit_offsets),
           model.lags + model.regressors, 0);
  if (rule.method == METHOD_FGLS && model.terms != TERMS_ABSENT) {
    bool converged = true;
    for (index_t g = 0; g < groups.count; g++)
      converged = converged && !parts.flagged[g];
    put_int(out, "converged", converged);
  }
  const double *draws =
      rule.pilot ? put_draws(out, settings, &model, &estimates, &parts) : NULL;
  put_components(out, &model, &parts);
  status = put_clusters_and_average(out, settings, &groups, &estimates, found);
  if (!draws) return status;
  double *mean = new_doubles(d), *covariance = new_doubles(d * d);
  summarize_draws(draws, int_field(bayes, "chains") * int_field(bayes, "draws"),
                  d, mean, covariance);
  *found = (core_estimates){.coefficients = mean,
                            .d = d,
                            .units = found->units,
                            .covariance = covariance};
  return status;
}

const char *estimate_cluster_gmm(const core_request *request, result *out,
                                 core_estimates *found) {
  panel_sample sample;
  const gmm_model model = read_gmm_model(request, &sample);
  const char *status = open_sample(request, &sample, out);
  if (status) return status;
  SEXP settings = request->settings;
  const cluster_groups groups = read_groups(settings, &sample);
  const cluster_estimates estimates =
      open_estimates(request, out, &groups, model.regressors);
  const cluster_gmm fit =
      fit_cluster_gmm(&model, &groups, flag_field(settings, "robust"),
                      flag_field(settings, "stratified"), &estimates);
  put_ints(out, "equations", fit.equations, sample.units, 0);
  put_ints(out, "weak", fit.weak, groups.count, 0);
  put_ints(out, "instruments", fit.instruments, groups.count, 0);
  return put_clusters_and_average(out, settings, &groups, &estimates, found);
}

SEXP hp_test_clusters(SEXP list) {
  result out = open_result();
  const core_request request = read_request(list, &out);
  SEXP settings = request.settings;
  const panel_sample sample = request_sample(&request, 1);
  const cluster_groups groups = read_groups(settings, &sample);
  const cluster_model model = read_model(&request, &groups);
  index_t failed = -1;
  const wald_test test = test_clusters(
      &model, (cluster_test)ENUM_FIELD(settings, "type", TESTS), &failed);
  put_real(&out, "statistic", test.statistic);
  put_int(&out, "df", test.rank);
  put_int(&out, "failed", failed + 1);
  return close_result(&out);
}
