#include "cluster/tests.h"

#include "linalg/cholesky.h"
#include "linalg/dense.h"
#include "linalg/kernels.h"
#include "linalg/qr.h"

/* OLS on groups' entries first .. end - 1: the slopes, and H (n x d, columns
 * `ld` apart) with slopes = H'y. If `raw`, H takes the whole weights and the
 * residuals none, so that fits to different rows can be compared. */
static bool fit_operator(cluster_space *space, index_t first, index_t end,
                         bool raw, double *slopes, double *h, index_t ld) {
  int detail = 0;
  if (load_cluster(space, first, end) != CLUSTER_FITTED ||
      factor_cluster(space, &detail) != CLUSTER_FITTED)
    return false;
  const index_t p = space->p;
  const cluster_groups *groups = space->model->groups;
  /* This restores the scale of the sample's weights. */
  const double root = sqrt(unit_weight(groups->sample, groups->units[first]) /
                           weight_at(space, 0));
  for (index_t j = space->slope; j < space->level; j++, h += ld) {
    zero_values(p, space->work);
    space->work[j] = 1;
    forward_substitute(space->r, p + 1, p, space->work);
    *slopes++ = kernel.dot(p, space->work, space->delta);
    kernel.combine(space->n, space->z, space->ld, p, space->work, h);
    if (raw) weigh_columns(space, h, 1);
    if (!raw) kernel.scale(space->n, 1 / root, h);
  }
  if (!raw) kernel.scale(space->n, root, space->residual);
  for (index_t t = 0; raw && space->root && t < space->n; t++)
    space->residual[t] /= space->root[t];
  return true;
}

/* What cluster-wise OLS gives, with rows in the order of the groups. */
typedef struct {
  const cluster_groups *groups;
  index_t d, n;
  int *row;             /* groups->count + 1 */
  double *slopes;       /* d x clusters */
  double *h, *residual; /* n x d, and n */
} cluster_operators;

static index_t fit_operators(const cluster_model *model, bool raw,
                             cluster_operators *out) {
  const cluster_groups *groups = model->groups;
  const index_t d = model->lags + model->regressors, n = groups->sample->cells;
  *out = (cluster_operators){groups,
                             d,
                             n,
                             new_ints(groups->count + 1),
                             new_doubles(d * groups->count),
                             new_doubles(n * d),
                             new_doubles(n)};
  cluster_space space =
      new_cluster_space(model, groups->most_rows, groups->most_units, false);
  for (index_t g = 0; g < groups->count; g++) {
    const index_t row = out->row[g];
    if (!fit_operator(&space, groups->start[g], groups->start[g + 1], raw,
                      out->slopes + g * d, out->h + row, n))
      return g;
    copy_values(space.n, space.residual, out->residual + row);
    out->row[g + 1] = (int)(row + space.n);
  }
  return -1;
}

/* Writes H'r for each sub-cluster of cluster g (d each); returns their number.
 */
static index_t subcluster_scores(const cluster_operators *fit, index_t g,
                                 const double *residual, double *scores) {
  const cluster_groups *groups = fit->groups;
  const index_t first = groups->start[g], count = groups->start[g + 1] - first;
  for (index_t i = 0, row = fit->row[g]; i < count; i++) {
    const index_t n = groups->sample->size[groups->units[first + i]];
    kernel.dots(n, residual + row, fit->h + row, fit->n, fit->d,
                scores + i * fit->d);
    row += n;
  }
  return merge_subclusters(groups, first, count, scores, fit->d);
}

/* Takes the weighted average of the clusters, in the slopes and in H. */
static double *average_operators(const cluster_operators *fit) {
  const cluster_groups *groups = fit->groups;
  double *mean = new_doubles(fit->d);
  for (index_t g = 0; g < groups->count; g++) {
    const double share =
        cluster_weight(groups, g, NULL) / groups->sample->total.units;
    kernel.add_scaled(fit->d, share, fit->slopes + g * fit->d, mean);
    for (index_t k = 0; k < fit->d; k++)
      kernel.scale(fit->row[g + 1] - fit->row[g], share,
                   fit->h + k * fit->n + fit->row[g]);
  }
  return mean;
}

static wald_test test_difference(const cluster_operators *fit,
                                 const double *slopes, const double *h,
                                 const double *residual) {
  const index_t d = fit->d;
  double *contrast = average_operators(fit);
  kernel.add_scaled(d, -1, slopes, contrast);
  kernel.add_scaled(fit->n * d, -1, h, fit->h);
  double *scores = new_doubles(d * fit->groups->sample->units);
  index_t count = 0;
  for (index_t g = 0; g < fit->groups->count; g++)
    count += subcluster_scores(fit, g, residual, scores + count * d);
  double *influence = new_doubles(count * d);
  transpose(scores, d, count, influence);
  return test_influences(
      contrast,
      (unit_influences){.values = influence, .units = count, .width = d});
}

/* The precision-weighted mean of the clusters' slopes. */
static double *pool_slopes(const cluster_operators *fit,
                           const double *precisions) {
  const index_t d = fit->d;
  double *total = new_doubles(d * d), *mean = new_doubles(d);
  for (index_t g = 0; g < fit->groups->count; g++) {
    const double *precision = precisions + g * d * d;
    kernel.add_scaled(d * d, 1, precision, total);
    for (index_t k = 0; k < d; k++)
      kernel.add_scaled(d, fit->slopes[g * d + k], precision + k * d, mean);
  }
  cholesky(total, d, d, 0);
  cholesky_solve(total, d, d, mean);
  return mean;
}

/* Given the nuisance columns, a cluster's regressors are H (H'H)^-1. The
 * clusters are independent, so the Wald test of theta_g - theta_1 for all g is
 * the sum of their distances from the precision-weighted mean. */
static wald_test test_slopes(const cluster_operators *fit, index_t *failed) {
  const index_t d = fit->d, count = fit->groups->count;
  double *precisions = new_doubles(count * d * d), *r = new_doubles(d * d);
  double *gap = new_doubles(d), *move = new_doubles(d);
  double *scores = new_doubles(d * fit->groups->most_units);
  for (index_t g = 0; g < count; g++) {
    cross_product(fit->h + fit->row[g], fit->n, fit->row[g + 1] - fit->row[g],
                  d, r);
    cholesky(r, d, d, 0);
    cholesky_inverse(r, d, d, precisions + g * d * d);
  }
  const double *mean = pool_slopes(fit, precisions);
  for (index_t g = 0; g < count; g++) {
    const index_t row = fit->row[g];
    for (index_t k = 0; k < d; k++) gap[k] = fit->slopes[g * d + k] - mean[k];
    kernel.combine(d, precisions + g * d * d, d, d, gap, move);
    for (index_t k = 0; k < d; k++)
      kernel.add_scaled(fit->row[g + 1] - row, move[k],
                        fit->h + k * fit->n + row, fit->residual + row);
    multiply_into("NT", d, d, subcluster_scores(fit, g, fit->residual, scores),
                  scores, scores, r);
    if (cholesky(r, d, d, DEPENDENT_PIVOT) >= 0) *failed = g;
    cholesky_inverse(r, d, d, precisions + g * d * d);
  }
  mean = pool_slopes(fit, precisions);
  wald_test test = {0, (count - 1) * d};
  for (index_t g = 0; g < count; g++) {
    for (index_t k = 0; k < d; k++) gap[k] = fit->slopes[g * d + k] - mean[k];
    kernel.combine(d, precisions + g * d * d, d, d, gap, move);
    test.statistic += kernel.dot(d, gap, move);
  }
  return test;
}

wald_test test_clusters(const cluster_model *model, cluster_test type,
                        index_t *failed) {
  cluster_operators fit, rival;
  *failed = fit_operators(model, type != TEST_SLOPES, &fit);
  if (*failed >= 0) return (wald_test){0, 0};
  if (type == TEST_SLOPES) return test_slopes(&fit, failed);
  if (type == TEST_INDIVIDUAL) {
    cluster_model wider = *model;
    wider.terms = TERMS_MUNDLAK;
    wider.initial = true;
    *failed = fit_operators(&wider, true, &rival);
    if (*failed >= 0) return (wald_test){0, 0};
    return test_difference(&fit, average_operators(&rival), rival.h,
                           fit.residual);
  }
  const index_t units = model->groups->sample->units;
  cluster_space pooled = new_cluster_space(model, fit.n, units, false);
  double *slopes = new_doubles(fit.d), *h = new_doubles(fit.n * fit.d);
  if (!fit_operator(&pooled, 0, units, true, slopes, h, fit.n))
    return (wald_test){0, 0};
  return test_difference(&fit, slopes, h, pooled.residual);
}
