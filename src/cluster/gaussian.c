/* The search for one cluster's maximum of the likelihood, and its variance. */
#include <R_ext/Utils.h>
#include <Rmath.h>

#include "cluster/likelihood.h"
#include "cluster/linear.h"
#include "cluster/precision.h"
#include "cluster/variances.h"
#include "linalg/cholesky.h"
#include "linalg/kernels.h"
#include "linalg/minimize.h"
#include "linalg/qr.h"

static const double DIFFERENCE = 1e-5, CONVERGED = 1e-7;
static const double AT_ZERO = 1e-6, LOWEST_EFFECT = 0.9, BESIDE = 0.02;

/* sigma^2 = 1 / 2 and LL' = 0.3 I / K, with delta by GLS. Given a unit vector
 * `along`, most of the variance is in the slope in that direction instead. */
static void make_start(const gaussian_problem *problem, double v,
                       const double *along, double *x) {
  const cluster_space *space = problem->space;
  const index_t p = space->p, k = space->model->regressors;
  const double noise = along ? 0.1 : 0.5,
               each = (along ? 0.03 : 0.3) / (double)k;
  double *l = new_doubles(k * k), *d = new_doubles(space->n),
         *r = new_doubles((p + 1) * (p + 1));
  for (index_t j = 0; j < k * k; j++)
    l[j] = (j / k == j % k ? each : 0) +
           (along ? 0.6 * along[j / k] * along[j % k] : 0);
  cholesky(l, k, k, 0);
  zero_values(problem->arguments, x);
  x[p] = sqrt(noise - LOWEST_NOISE);
  x[p + 1] = sqrt(v);
  for (index_t j = 0, entry = p + 2; j < k; entry += k - j++)
    copy_values(k - j, l + j * (k + 1), x + entry);
  for (index_t t = 0; t < space->n; t++) {
    const double *u = problem->u + t * k,
                 part = along ? small_dot(k, u, along) : 0;
    d[t] = noise + each * small_dot(k, u, u) + 0.6 * part * part;
  }
  const error_structure errors = {space->units, space->row, d, v, 1};
  precision_products(
      &errors, space->z, space->ld, p + 1,
      new_doubles(precision_work(space->model->groups->sample->longest, p + 1)),
      r);
  cholesky(r, p + 1, p, DEPENDENT_PIVOT);
  for (index_t j = 0; j < p; j++)
    x[j] = r[j * (p + 1) + p] / sqrt(space->variance * (double)space->n);
  back_substitute(r, p + 1, p, x);
}

/* The inverse Hessian of f, by central differences of the gradient, without the
 * directions in which f is flat. NULL if v is its own argument and one of them.
 */
static double *inverse_hessian(gaussian_problem *problem, double *x) {
  const index_t count = problem->arguments;
  double *h = new_doubles(count * count), *lower = new_doubles(count);
  for (index_t a = 0; a < count; a++) {
    const double saved = x[a];
    x[a] = saved + DIFFERENCE;
    mean_value(problem, x, h + a * count);
    x[a] = saved - DIFFERENCE;
    mean_value(problem, x, lower);
    x[a] = saved;
    kernel.add_scaled(count, -1, lower, h + a * count);
  }
  symmetrize(h, count, count, h);
  kernel.scale(count * count, (double)problem->space->n / (2 * DIFFERENCE), h);
  for (index_t a = 0; a < count; a++)
    if (h[a * (count + 1)] < 1e-7 * (double)problem->space->n)
      h[a * (count + 1)] = 0;
  double *others = copy_doubles(h, count * count);
  cholesky(h, count, count, 1e-7);
  if (problem->linear) {
    const index_t v = problem->space->p + 1;
    others[v * (count + 1)] = 0;
    cholesky(others, count, count, 1e-7);
    for (index_t a = 0; a < count; a++)
      if (h[a * (count + 1)] == 0 && (a == v || others[a * (count + 1)] != 0))
        return NULL;
  }
  double *inverse = new_doubles(count * count);
  cholesky_inverse(h, count, count, inverse);
  return inverse;
}

/* Stores the units' influences if they are wanted, and else sets `spread`. */
static void infer(gaussian_problem *problem, double *x,
                  const unit_influences *influence, cluster_space *space) {
  const index_t p = space->p, count = problem->arguments;
  const double *inverse = NULL;
  if (fabs(x[p + 1]) <= AT_ZERO) {
    double *own = copy_doubles(x, count);
    own[p + 1] = effect_variance_at(problem, x);
    problem->linear = true;
    inverse = inverse_hessian(problem, own);
    problem->linear = inverse != NULL;
    if (inverse) x = own;
  }
  if (!inverse) inverse = inverse_hessian(problem, x);
  const double size = space->variance * (double)space->n;
  if (!influence->values) {
    for (index_t j = 0; j < p; j++)
      copy_values(p, inverse + j * count, space->spread + j * p);
    kernel.scale(p * p, size, space->spread);
    return;
  }
  const index_t d = influence->width;
  double *map = new_doubles(d * count), *own = new_doubles(d);
  reported_map(space, inverse, count, count, d, map);
  kernel.scale(d * count, -sqrt(size), map);
  problem->scores = new_doubles(count * space->units);
  mean_value(problem, x, new_doubles(count));
  for (index_t i = 0; i < space->units; i++) {
    kernel.dots(count, problem->scores + i * count, map, count, d, own);
    store_influence(influence, space->model->groups->units[space->first + i],
                    own);
  }
}

typedef struct {
  gaussian_problem *problem;
  const double *x; /* a maximum that is known already */
  double value;
} second_search;

/* A search that comes down beside the known maximum would only find it again,
 * so it is shown a flat point and ends. The roots of variances have either
 * sign. */
static double value_elsewhere(void *context, const double *x,
                              double *gradient) {
  const second_search *search = context;
  const index_t count = search->problem->arguments,
                p = search->problem->space->p;
  const double value = mean_value(search->problem, x, gradient);
  bool beside = value >= search->value;
  for (index_t a = 0; a < count && beside; a++)
    beside = fabs(a < p ? x[a] - search->x[a]
                        : fabs(x[a]) - fabs(search->x[a])) < BESIDE;
  if (beside && value < search->value + BESIDE * BESIDE)
    zero_values(count, gradient);
  return value;
}

/* Searches on from v = 0 into negative values, and keeps the better point. */
static void release_bound(gaussian_problem *problem, double *x,
                          minimum *found) {
  const cluster_space *space = problem->space;
  const index_t count = problem->arguments;
  index_t longest = 1;
  for (index_t i = 0; i < space->units; i++)
    longest = max_index(longest, space->row[i + 1] - space->row[i]);
  gaussian_problem wider = *problem;
  wider.reach = LOWEST_EFFECT / (double)longest;
  double *trial = copy_doubles(x, count);
  trial[space->p + 1] = sqrt(wider.reach * noise_variance(problem, x));
  minimize_bfgs(mean_value, &wider, count, trial, 1e-10);
  const minimum reached = polish_newton(mean_value, &wider, count, trial);
  if (!(reached.value < found->value)) return;
  *problem = wider;
  *found = reached;
  copy_values(count, trial, x);
}

/* Searches from another start, and keeps the better point in x. */
static void try_start(second_search *search, double v, const double *along,
                      double *x) {
  const index_t count = search->problem->arguments;
  const void *mark = memory_mark();
  double *other = new_doubles(count);
  make_start(search->problem, v, along, other);
  const double value =
      minimize_bfgs(value_elsewhere, search, count, other, 1e-10).value;
  if (value < search->value) {
    copy_values(count, other, x);
    search->value = value;
  }
  release_memory(mark);
}

/* Has Delta a direction without variance, or is sigma^2 on its bound? Such
 * corners come several to a likelihood. */
static bool is_cornered(const gaussian_problem *problem, const double *x) {
  const index_t p = problem->space->p, k = problem->space->model->regressors;
  bool cornered = fabs(x[p]) < BESIDE;
  for (index_t j = 0, entry = p + 2; j < k; entry += k - j++)
    cornered = cornered || fabs(x[entry]) < BESIDE;
  return cornered;
}

/* Tries a start for each regressor's own slope, and one for what the others
 * leave of that regressor. The set does not depend on their order. */
static void try_each_regressor(second_search *search, const double *root,
                               double *x) {
  const index_t k = search->problem->space->model->regressors;
  double *along = new_doubles(k);
  for (index_t j = 0; j < 2 * k; j++) {
    for (index_t l = 0; l < k; l++)
      along[l] = j < k ? (l <= j ? root[l * k + j] : 0) : l == j - k;
    if (j >= k) forward_substitute(root, k, k, along);
    kernel.scale(k, 1 / sqrt(small_dot(k, along, along)), along);
    try_start(search, 0.2, along, x);
  }
}

/* Puts the columns of x in an order that the data set, so that the search does
 * not depend on the formula's: by the mean squared residual under weights x^2.
 * Returns where each one was. */
static int *order_regressors(const cluster_space *space) {
  const index_t k = space->model->regressors, n = space->n, ld = space->ld;
  double *key = new_doubles(k);
  int *was = new_ints(k);
  for (int j = 0; j < k; j++) {
    const double *x = space->x + j * ld;
    key[j] =
        -kernel.squared_products(n, x, space->residual) / kernel.dot(n, x, x);
    was[j] = j;
  }
  rsort_with_index(key, was, (int)k);
  const void *mark = memory_mark();
  const double *before = copy_doubles(space->x, k * ld);
  for (index_t j = 0; j < k; j++)
    copy_values(n, before + was[j] * ld, space->x + j * ld);
  release_memory(mark);
  return was;
}

void maximize_cluster(cluster_space *space, const linear_rule *rule, index_t g,
                      const cluster_components *parts,
                      const unit_influences *influence) {
  const void *mark = memory_mark();
  const index_t p = space->p, k = space->model->regressors,
                q = component_count(k);
  const double n = (double)space->n;
  const int *was = order_regressors(space);
  double *root = new_doubles(k * k);
  regressor_root(space, root);
  gaussian_problem problem = new_gaussian_problem(space, root);
  const index_t count = problem.arguments;
  double *x = new_doubles(count);
  make_start(&problem, 0.05, NULL, x);
  second_search second = {
      &problem, x, minimize_bfgs(mean_value, &problem, count, x, 1e-10).value};
  try_start(&second, 1, NULL, x);
  if (k > 1 && is_cornered(&problem, x)) try_each_regressor(&second, root, x);
  minimum found = polish_newton(mean_value, &problem, count, x);
  if (!rule->bound && fabs(x[p + 1]) <= AT_ZERO)
    release_bound(&problem, x, &found);
  if (fabs(x[p + 1]) <= AT_ZERO) x[p + 1] = 0;
  parts->effect[g] = space->variance * effect_variance_at(&problem, x);
  infer(&problem, x, influence, space);
  kernel.add_scaled(p, sqrt(space->variance * n), x, space->delta);
  set_residual(space);

  double *eta = parts->eta + g * q, *column = new_doubles(k),
         *sorted = new_doubles(k);
  for (index_t j = 0, from = p + 2; j < k; from += k - j++) {
    zero_values(j, sorted);
    copy_values(k - j, x + from, sorted + j);
    back_substitute(root, k, k, sorted);
    for (index_t l = 0; l < k; l++) column[was[l]] = sorted[l];
    for (index_t l = 0, to = 0; l < k; to += k - l++)
      kernel.add_scaled(k - l, space->variance * column[l], column + l,
                        eta + to);
  }
  eta[q - 1] = space->variance * noise_variance(&problem, x);
  parts->loglik[g] =
      -n * (found.value + log(space->variance) / 2 + M_LN_SQRT_2PI);
  parts->parameters[g] = (double)(space->rank + q + 1);
  parts->flagged[g] = !(found.slope < CONVERGED);
  release_memory(mark);
}
