#include "cluster/sampler.h"

#include "cluster/sweep.h"
#include "cluster/variances.h"
#include "linalg/kernels.h"
#include "linalg/qr.h"

typedef struct {
  const cluster_model *model;
  const sampler_rule *rule;
  pooled_scales scales;
  index_t clusters, d, q;
  int *number;    /* each fitted cluster's number among all */
  double *size;   /* d: a slope in the data's units, for one in the prior's */
  double *shares; /* by fitted cluster */
  double *others; /* by fitted cluster: the sum of its other coefficients */
  index_t stride; /* of `others` */
  double *draw, *coefficients;
} sampler;

index_t draw_size(const cluster_model *model, index_t clusters) {
  const index_t d = model->lags + model->regressors;
  return 3 * d + clusters * (d + component_count(model->regressors) + 1);
}

static void take_draw(const sampler *run, const chain *state) {
  const index_t d = run->d, k = run->model->regressors;
  const double y_variance = pow(run->scales.scale[run->scales.columns], 2);
  const double *x_size = run->size + run->model->lags;
  double *reported = run->draw, *next = reported + 3 * d;
  kernel.multiply(d, state->mu, run->size, reported + d);
  kernel.multiply(d, state->tau, run->size, reported + 2 * d);
  for (index_t j = 0; j < d; j++)
    reported[j] = run->rule->stratified ? 0 : reported[d + j];
  for (index_t g = 0; g < run->clusters; g++) {
    const cluster_posterior *posterior = state->posterior + g;
    const double *block = posterior->now.block;
    draw_coefficients(state, g, run->coefficients);
    kernel.add_scaled(posterior->others, 1, run->coefficients,
                      run->others + g * run->stride);
    if (run->rule->prior.stationary) next[0] = block[posterior->size - 1];
    copy_values(posterior->linear, run->coefficients + posterior->others,
                next + d - posterior->linear);
    kernel.multiply(d, next, run->size, next);
    if (run->rule->stratified)
      kernel.add_scaled(d, run->shares[g], next, reported);
    next += d;
    block_components(k, block, next);
    for (index_t l = 0; l < k; l++)
      for (index_t m = l; m < k; m++) *next++ *= x_size[l] * x_size[m];
    *next++ *= y_variance;
    *next++ = y_variance * block[BLOCK_EFFECT] * block[BLOCK_EFFECT];
  }
}

static void run_chains(const sampler *run, chain *state, const double *slopes,
                       double *draws) {
  const sampler_rule *rule = run->rule;
  const index_t sweeps = rule->warmup + rule->draws,
                kept = rule->chains * rule->draws;
  const index_t size = draw_size(run->model, run->clusters);
  for (index_t c = 0; c < rule->chains; c++) {
    start_chain(state, slopes);
    for (index_t sweep = 0; sweep < sweeps; sweep++) {
      if (sweep % 20 == 0)
        random_progress("Sampling", (double)(c * sweeps + sweep),
                        (double)(rule->chains * sweeps));
      check_interrupt();
      sweep_chain(state, sweep, rule->warmup);
      if (sweep < rule->warmup) continue;
      take_draw(run, state);
      for (index_t j = 0; j < size; j++)
        draws[j * kept + c * rule->draws + sweep - rule->warmup] = run->draw[j];
    }
  }
  random_progress("Sampling", 1, 1);
}

/* Stores the posterior means through the cluster's own factorisation. */
static void store_means(const sampler *run, cluster_space *space, index_t g,
                        const double *draws, const cluster_estimates *estimates,
                        const cluster_components *parts) {
  const index_t d = run->d, q = run->q, number = run->number[g];
  const index_t kept = run->rule->chains * run->rule->draws;
  const double *own = draws + (3 * d + g * (d + q + 1)) * kept;
  const double *center = run->scales.center, *scale = run->scales.scale;
  const linear_rule ols = {.method = METHOD_OLS};
  start_cluster(space, &ols, number, estimates);
  const index_t p = space->p, y = run->scales.columns;
  double *theta = new_doubles(p), *slopes = theta + space->slope;
  summarize_draws(own, kept, d, slopes, NULL);
  summarize_draws(own + d * kept, kept, q, parts->eta + number * q, NULL);
  summarize_draws(own + (d + q) * kept, kept, 1, parts->effect + number, NULL);
  for (index_t j = 0, other = g * run->stride; j < p; j++)
    if (j < space->slope || j >= space->level) {
      const double mean = run->others[other++] / (double)kept;
      if (j < space->slope || !is_redundant(space, j))
        theta[j] = mean * scale[y] / scale[source_column(space, j)];
    }
  theta[0] += center[y] - space->mean[p];
  for (index_t j = 1; j < p; j++)
    theta[0] += theta[j] * (space->mean[j] - center[source_column(space, j)]);
  for (index_t j = 0; j < p; j++)
    space->delta[j] = kernel.dot(p, space->r + j * (p + 1), theta);
  set_residual(space);
  zero_values(p * p, space->spread);
  store_cluster(space, number, estimates, parts->unit_offsets);
  summarize_draws(own, kept, d, estimates->theta + number * d,
                  estimates->covariance + number * d * d);
}

void summarize_draws(const double *draws, index_t n, index_t d, double *mean,
                     double *covariance) {
  for (index_t k = 0; k < d; k++)
    mean[k] = kernel.sum(n, draws + k * n) / (double)n;
  if (!covariance) return;
  const void *mark = memory_mark();
  double *centred = copy_doubles(draws, n * d);
  for (index_t k = 0; k < d; k++) shift_values(n, mean[k], centred + k * n);
  cross_product(centred, n, n, d, covariance);
  kernel.scale(d * d, 1 / (double)(n - 1), covariance);
  release_memory(mark);
}

void sample_clusters(const cluster_model *model, const sampler_rule *rule,
                     const double *shares, const cluster_estimates *estimates,
                     const cluster_components *parts, double *draws) {
  const cluster_groups *groups = model->groups;
  const index_t d = estimates->d, q = component_count(model->regressors);
  cluster_space space =
      new_cluster_space(model, groups->most_rows, groups->most_units, false);
  sampler run = {.model = model,
                 .rule = rule,
                 .scales =
                     pool_scales(&space, estimates, rule->prior.autoscale),
                 .d = d,
                 .q = q,
                 .number = new_ints(groups->count),
                 .size = new_doubles(d),
                 .shares = new_doubles(groups->count),
                 .stride = 2 * most_columns(model)};
  cluster_posterior *posterior =
      new_zeroed(groups->count, sizeof(cluster_posterior));
  double *slopes = new_doubles(d);
  for (int g = 0; g < groups->count; g++) {
    if (estimates->fault[g] != CLUSTER_FITTED) continue;
    int detail = 0;
    load_cluster(&space, groups->start[g], groups->start[g + 1]);
    factor_cluster(&space, &detail); /* overwrites the columns */
    load_cluster(&space, groups->start[g], groups->start[g + 1]);
    posterior[run.clusters] = new_posterior(&space, parts->eta[(g + 1) * q - 1],
                                            &run.scales, &rule->prior);
    run.shares[run.clusters] = shares[g];
    run.number[run.clusters++] = g;
    kernel.add_scaled(d, shares[g], estimates->theta + g * d, slopes);
  }
  /* The prior's location is given in the data's units. */
  double *location = copy_doubles(rule->prior.location, d);
  for (index_t k = 0; k < d; k++) {
    run.size[k] = run.scales.scale[run.scales.columns] /
                  run.scales.scale[space.slope + k];
    slopes[k] /= run.size[k];
    location[k] /= run.size[k];
  }
  bayes_prior scaled = rule->prior;
  scaled.location = location;
  run.others = new_doubles(run.clusters * run.stride);
  run.coefficients = new_doubles(run.stride + d);
  run.draw = new_doubles(draw_size(model, run.clusters));
  chain state = new_chain(posterior, run.clusters, d);
  state.prior = &scaled;
  run_chains(&run, &state, slopes, draws);
  for (index_t g = 0; g < run.clusters; g++)
    store_means(&run, &space, g, draws, estimates, parts);
}
