#include "cluster/linear.h"

#include "cluster/precision.h"
#include "cluster/variances.h"
#include "linalg/cholesky.h"
#include "linalg/kernels.h"
#include "linalg/qr.h"
#include "panel/within.h"
#include "runtime/problems.h"

enum { MOST_RANDOM_SLOPES = 20 };
static const double MOST_EFFECT =
    0.95; /* v's share of the mean squared residual */

typedef struct {
  cluster_space space;
  double *d, *work;
  double *block; /* IV: the instruments W, then (Q, the OLS residual) */
  double *products, *map;
} cluster_solver;

typedef struct {
  const cluster_model *model;
  const linear_rule *rule;
  const cluster_estimates *out;
  const cluster_components *parts;
  cluster_solver *solvers;
} cluster_pass;

cluster_components new_cluster_components(const cluster_model *model) {
  const index_t count = model->groups->count;
  const index_t q = component_count(model->regressors);
  return (cluster_components){new_doubles(count * q),
                              new_doubles(count * q),
                              new_doubles(count),
                              new_doubles(count),
                              new_doubles(count),
                              new_ints(count),
                              model->terms != TERMS_ABSENT
                                  ? new_doubles(model->groups->sample->units)
                                  : NULL};
}

bool start_cluster(cluster_space *space, const linear_rule *rule, index_t g,
                   const cluster_estimates *out) {
  const cluster_groups *groups = space->model->groups;
  cluster_fault fault =
      load_cluster(space, groups->start[g], groups->start[g + 1]);
  if (fault == CLUSTER_FITTED) fault = factor_cluster(space, out->detail + g);
  if (fault == CLUSTER_FITTED && rule->own_variance && rule->robust &&
      count_subclusters(groups, g) < 2)
    fault = CLUSTER_ONE_SUBCLUSTER;
  if (fault == CLUSTER_FITTED && (rule->method != METHOD_OLS || rule->pilot) &&
      space->variance * (double)space->n <=
          ABSORBED_SHARE * space->squares[space->p])
    fault = CLUSTER_EXACT;
  out->fault[g] = (int)fault;
  return fault == CLUSTER_FITTED;
}

/* The instruments: Z without the lags, and the earlier regressors. The columns
 * of Z are rebuilt from Q and R. Returns their number. */
static index_t load_instruments(cluster_solver *solver) {
  const cluster_space *space = &solver->space;
  const cluster_model *model = space->model;
  const index_t p = space->p, ld = space->ld, n = space->n;
  const index_t count = p - model->lags + model->earlier_count;
  double *squares = solver->work, *column = squares + count, *w = solver->block;
  for (index_t j = 0; j < p; j++) {
    if (j >= space->slope && j < space->slope + model->lags) continue;
    for (index_t i = 0; i < p; i++) column[i] = space->r[i * (p + 1) + j];
    kernel.combine(n, space->z, ld, p, column, w);
    w += ld;
  }
  for (index_t k = 0; k < model->earlier_count; k++, w += ld) {
    load_cluster_column(space, model->earlier + k, w);
    center_values(n, true, w);
    weigh_columns(space, w, 1);
  }
  column_squares(solver->block, ld, n, count, squares);
  orthonormalize(solver->block, ld, n, count, count, squares, solver->products);
  copy_values(ld * (p + 1), space->z, w);
  return count;
}

/* Solves with P = Omega^-1 W (W'Omega^-1 W)^-1 W'Omega^-1 Q, where W is the
 * first `count` columns of the block, or Q itself if `count` is 0. Leaves
 * (P'Q)^-1 in `spread`, and the map from W'Omega^-1 r to delta. False if W
 * leaves a column of Q without an instrument. */
static bool solve_weighted(cluster_solver *solver, index_t count,
                           const error_structure *errors) {
  cluster_space *space = &solver->space;
  const index_t p = space->p, cols = count + p + 1,
                rows = count > 0 ? count : p;
  double *r = solver->products, *white = solver->work;
  precision_products(errors, count > 0 ? solver->block : space->z, space->ld,
                     cols, solver->work, r);
  double *reference = white + rows * (p + 1), *small = reference + p;
  for (index_t j = 0; j < p; j++) reference[j] = r[(count + j) * (cols + 1)];
  cholesky(r, cols, rows, DEPENDENT_PIVOT);
  for (index_t j = 0; j <= p; j++)
    for (index_t l = 0; l < rows; l++)
      white[j * rows + l] = r[l * cols + count + j];
  orthonormalize(white, rows, rows, p, p + 1, reference, small);
  for (index_t j = 0; j < p; j++) {
    if ((small[j * (p + 2)] == 0) != (space->r[j * (p + 2)] == 0)) return false;
    space->delta[j] = small[j * (p + 1) + p];
  }
  back_substitute(small, p + 1, p, space->delta);
  for (index_t j = 0; j < p; j++) {
    space->delta[j] += space->r[j * (p + 1) + p];
    back_substitute(r, cols, rows, white + j * rows);
  }
  transpose(white, rows, p, solver->map);
  for (index_t l = 0; l < rows; l++)
    back_substitute(small, p + 1, p, solver->map + l * p);
  cholesky_inverse(small, p + 1, p, space->spread);
  set_residual(space);
  return true;
}

static void score_weighted(const cluster_solver *solver, index_t count,
                           const error_structure *errors,
                           const unit_influences *out) {
  const cluster_space *space = &solver->space;
  double *weights = solver->d + space->ld;
  copy_values(space->n, space->residual, weights);
  apply_precision(errors, weights);
  store_influences(space, count > 0 ? solver->block : space->z,
                   count > 0 ? count : space->p, weights, solver->map, out);
}

/* The mean product of two residuals of one unit. */
static double effect_variance(const cluster_space *space, double mean_square) {
  double squares = 0, pairs = 0;
  for (index_t i = 0; i < space->units; i++) {
    const index_t n = space->row[i + 1] - space->row[i];
    const double sum = kernel.sum(n, space->residual + space->row[i]);
    squares += sum * sum;
    pairs += weight_at(space, i) * (double)n * (double)(n - 1);
  }
  if (pairs == 0) return 0;
  const double v = (squares - (double)space->n * mean_square) / pairs;
  return fmin(fmax(v, 0), MOST_EFFECT * mean_square);
}

static bool fit_weighted(cluster_solver *solver, const cluster_pass *pass,
                         index_t g) {
  cluster_space *space = &solver->space;
  const index_t k = space->model->regressors, q = component_count(k),
                n = space->n;
  const cluster_components *parts = pass->parts;
  error_structure errors = {space->units, space->row, solver->d, 0, 1};
  component_rule rule = {true, 0, space->variance, pass->rule->ridge};
  index_t count = 0;
  if (pass->rule->method == METHOD_IV) {
    count = load_instruments(solver);
    fill_values(n, 1, solver->d);
    if (!solve_weighted(solver, count, &errors)) return false;
    const double mean_square =
        kernel.dot(n, space->residual, space->residual) / (double)n;
    if (space->model->terms != TERMS_ABSENT)
      errors.v = effect_variance(space, mean_square);
    rule =
        (component_rule){false, errors.v, mean_square - errors.v, rule.ridge};
  }
  if (rule.ridge < 0) {
    raw_coefficients(space, space->work);
    rule.ridge = rule.variance / kernel.dot(space->p, space->work, space->work);
  }
  parts->effect[g] = errors.v;
  parts->flagged[g] = estimate_components(
      space, rule, solver->work, parts->raw + g * q, parts->eta + g * q);
  row_variances(space->x, space->ld, n, k, parts->eta + g * q, solver->d);
  if (!solve_weighted(solver, count, &errors)) return false;
  if (pass->rule->robust)
    score_weighted(solver, count, &errors, &pass->out->influence);
  return true;
}

static void fit_ols(cluster_space *space, const unit_influences *influence) {
  const index_t p = space->p;
  if (influence->values) {
    store_influences(space, space->z, p, space->residual, NULL, influence);
    return;
  }
  zero_values(p * p, space->spread);
  for (index_t j = 0; j < p; j++) space->spread[j * (p + 1)] = space->variance;
}

static void fit_some(const void *context, const slice *clusters) {
  const cluster_pass *pass = context;
  cluster_solver *solver = pass->solvers + clusters->thread;
  cluster_space *space = &solver->space;
  const index_t q = component_count(space->model->regressors);
  for (index_t g = clusters->begin; g < clusters->end; g++) {
    if (!start_cluster(space, pass->rule, g, pass->out)) continue;
    if (pass->rule->method == METHOD_OLS) {
      fit_ols(space, &pass->out->influence);
      pass->parts->eta[(g + 1) * q - 1] = space->variance;
    } else if (!fit_weighted(solver, pass, g)) {
      pass->out->fault[g] = CLUSTER_UNIDENTIFIED;
      pass->out->detail[g] = 0;
      continue;
    }
    store_cluster(space, g, pass->out, pass->parts->unit_offsets);
  }
}

static cluster_solver new_solver(const cluster_model *model,
                                 linear_method method) {
  const cluster_groups *groups = model->groups;
  cluster_solver solver = {.space = new_cluster_space(model, groups->most_rows,
                                                      groups->most_units,
                                                      method != METHOD_OLS)};
  if (method == METHOD_OLS) return solver;
  const index_t p = most_columns(model), ld = solver.space.ld;
  const index_t cols =
      p + 1 + (method == METHOD_IV ? p + model->earlier_count : 0);
  require_memory((double)components_work(model->regressors, p) *
                     groups->sample->threads,
                 "The variance components' workspace",
                 "Use fewer regressors or periods, or method = \"ols\"");
  solver.d = new_raw(2 * ld, sizeof(double));
  solver.work = new_doubles(max_index(
      components_work(model->regressors, p),
      precision_work(groups->sample->longest, cols) + 2 * cols * cols));
  if (method == METHOD_IV) solver.block = new_raw(ld * cols, sizeof(double));
  solver.products = new_doubles(cols * cols);
  solver.map = new_doubles(cols * cols);

  return solver;
}

static void maximize_one(const void *context, index_t g) {
  const cluster_pass *pass = context;
  const cluster_groups *groups = pass->model->groups;
  index_t rows = 0;
  for (index_t k = groups->start[g]; k < groups->start[g + 1]; k++)
    rows += groups->sample->size[groups->units[k]];
  cluster_space space = new_cluster_space(
      pass->model, rows, groups->start[g + 1] - groups->start[g], true);
  if (!start_cluster(&space, pass->rule, g, pass->out)) return;
  maximize_cluster(&space, pass->rule, g, pass->parts, &pass->out->influence);
  store_cluster(&space, g, pass->out, pass->parts->unit_offsets);
}

void fit_clusters(const cluster_model *model, const linear_rule *rule,
                  const cluster_estimates *out,
                  const cluster_components *parts) {
  const cluster_groups *groups = model->groups;
  const panel_sample *sample = groups->sample;
  if ((rule->method != METHOD_OLS || rule->pilot) &&
      model->regressors > MOST_RANDOM_SLOPES)
    fail("size",
         "The variance components allow at most %d regressors, not %d. Use "
         "method = \"ols\", whose robust errors allow for random slopes.",
         MOST_RANDOM_SLOPES, (int)model->regressors);
  if (rule->method == METHOD_FGLS && model->terms != TERMS_ABSENT) {
    const cluster_pass pass = {model, rule, out, parts, NULL};
    const double count =
        (double)(most_columns(model) + component_count(model->regressors));
    const double work =
        (100 + 7 * count) * count * (4 * (double)groups->most_rows + 3 * count);
    solve_problems((problem_set){groups->count, work, "Clusters", 0,
                                 (double)groups->count, false},
                   maximize_one, &pass);
    return;
  }
  /* Each thread has room for the largest cluster, so that limits their number.
   */
  const int threads = (int)min_index(
      sample->threads, (sample->cells - 1) / groups->most_rows + 1);
  const cluster_pass pass = {model, rule, out, parts,
                             new_zeroed(threads, sizeof(cluster_solver))};
  for (int thread = 0; thread < threads; thread++)
    pass.solvers[thread] = new_solver(model, rule->method);
  const double p = (double)most_columns(model);
  const double q = rule->method == METHOD_OLS
                       ? 1
                       : (double)component_count(model->regressors);
  const double work = (double)sample->cells * q * (q + p * p) +
                      50 * q * q * q * (double)groups->count;
  parallel_for((job){groups->count, work, 0, threads}, fit_some, &pass);
}
