#include "cluster/likelihood.h"

#include <math.h>

#include "cluster/variances.h"
#include "linalg/cholesky.h"

enum { PRESENT, RESPONSE, BASIS }; /* the fields of a row */
enum { FACTORS_PER_CHECK = 8, ROWS_TO_SHARE = 10000 };

gaussian_problem new_gaussian_problem(const cluster_space *space,
                                      const double *root) {
  const index_t p = space->p, k = space->model->regressors,
                width = BASIS + p + k;
  const index_t bundles = (space->units + QUAD - 1) / QUAD;
  const index_t count = p + component_count(k) + 1;
  const double n = (double)space->n, root_n = sqrt(n),
               per_s = 1 / sqrt(space->variance);
  gaussian_problem problem = {
      .space = space,
      .arguments = count,
      .u = new_raw(k * space->n, sizeof(double)),
      .first_row = new_ints(bundles + 1),
      .plan = {bundles, n * (double)(4 * count + 30),
               QUAD * (space->model->groups->sample->longest * (k + 2) + count),
               thread_count(n)}};
  if (space->n < ROWS_TO_SHARE)
    problem.work = new_doubles(part_stride(count + 1) + problem.plan.scratch);
  int *first = problem.first_row;
  for (index_t i = 0; i < space->units; i++)
    first[i / QUAD + 1] =
        (int)max_index(first[i / QUAD + 1],
                       first[i / QUAD] + space->row[i + 1] - space->row[i]);
  quad *rows = new_zeroed(first[bundles] * width, sizeof(quad));
  for (index_t i = 0; i < space->units; i++) {
    quad *row = rows + first[i / QUAD] * width;
    const index_t lane = i % QUAD;
    for (index_t t = space->row[i]; t < space->row[i + 1]; t++, row += width) {
      double *u = problem.u + t * k;
      for (index_t j = 0; j < k; j++) u[j] = space->x[j * space->ld + t];
      forward_substitute(root, k, k, u);
      row[PRESENT][lane] = 1;
      row[RESPONSE][lane] = space->z[p * space->ld + t] * per_s;
      for (index_t j = 0; j < p; j++)
        row[BASIS + j][lane] = space->z[j * space->ld + t] * root_n;
      for (index_t j = 0; j < k; j++) row[BASIS + p + j][lane] = u[j];
    }
  }
  problem.rows = rows;
  quad *weights = space->weight ? new_zeroed(bundles, sizeof(quad)) : NULL;
  for (index_t i = 0; weights && i < space->units; i++)
    weights[i / QUAD][i % QUAD] = weight_at(space, i);
  problem.weights = weights;
  return problem;
}

/* 2f is `value` plus `weight` times the log of `product`, as a log for each row
 * would be most of the work. */
typedef struct {
  quad value, product, weight;
  int factors;
} deferred_log;

INLINED void add_log(deferred_log *sum, const quad *factor) {
  sum->product *= *factor;
  if (++sum->factors % FACTORS_PER_CHECK != 0) return;
  for (int lane = 0; lane < QUAD; lane++) {
    if (sum->product[lane] > 1e-60 && sum->product[lane] < 1e60) continue;
    sum->value[lane] += sum->weight[lane] * log(sum->product[lane]);
    sum->product[lane] = 1;
  }
}

/* Adds each unit's gradient to its lane of `gradient`, and its 2f to `twice`.
 * `saved` keeps each row's r, 1 / d and L'u between the two sweeps. */
INLINED void add_bundle(const gaussian_problem *problem, index_t k,
                        index_t bundle, quad *restrict saved,
                        quad *restrict gradient, deferred_log *twice) {
  const index_t p = problem->space->p, width = BASIS + p + k;
  const quad *first = problem->rows + problem->first_row[bundle] * width;
  const quad *end = problem->rows + problem->first_row[bundle + 1] * width;
  const double *x = problem->x, v = effect_variance_at(problem, x);
  const double noise = noise_variance(problem, x);
  if (problem->weights) twice->weight = problem->weights[bundle];
  const quad weight = twice->weight;
  quad a = {0}, sum = {0}, by_noise = {0}, *own = saved;
  for (const quad *row = first; row < end; row += width, own += k + 2) {
    const double *l = x + p + 2;
    quad r = row[RESPONSE], other = {0},
         d = 1 - row[PRESENT] + noise * row[PRESENT];
    for (index_t j = 0; j + 1 < p; j += 2) {
      r -= x[j] * row[BASIS + j];
      other -= x[j + 1] * row[BASIS + j + 1];
    }
    if (p % 2) other -= x[p - 1] * row[BASIS + p - 1];
#pragma GCC unroll 4
    for (index_t j = 0; j < k; j++) {
      quad image = {0};
#pragma GCC unroll 4
      for (index_t m = j; m < k; m++) image += *l++ * row[BASIS + p + m];
      own[2 + j] = image;
      d += image * image;
    }
    own[0] = r + other;
    own[1] = row[PRESENT] / d;
    a += own[1];
    sum += own[1] * own[0];
    add_log(twice, &d);
  }
  const quad growth = 1 + v * a, share = 1 / growth, shrink = v * share;
  own = saved;
  for (const quad *row = first; row < end; row += width, own += k + 2) {
    const quad w = own[1], e = w * (own[0] - shrink * sum);
    const quad twice_by_d = weight * (w - shrink * w * w) - e * e;
    quad *by_l = gradient + p + 2;
    twice->value += own[0] * e;
#pragma GCC unroll 4
    for (index_t j = 0; j < p; j++) gradient[j] -= row[BASIS + j] * e;
    by_noise += twice_by_d;
#pragma GCC unroll 4
    for (index_t j = 0; j < k; j++)
#pragma GCC unroll 4
      for (index_t m = j; m < k; m++)
        *by_l++ += twice_by_d * own[2 + j] * row[BASIS + p + m];
  }
  const quad twice_by_v = share * (weight * a - sum * sum * share);
  gradient[p] +=
      x[p] * (by_noise - (problem->linear ? 0 : problem->reach) * twice_by_v);
  gradient[p + 1] += twice_by_v * (problem->linear ? 0.5 : x[p + 1]);
  add_log(twice, &growth);
  if (!problem->weights) return;
  for (int lane = 0; lane < QUAD; lane++)
    twice->value[lane] += weight[lane] * log(twice->product[lane]);
  twice->product = (quad){1, 1, 1, 1};
}

static void store_scores(const gaussian_problem *problem, index_t bundle,
                         double *lanes) {
  const index_t count = problem->arguments, first = bundle * QUAD;
  for (index_t i = first; i < min_index(first + QUAD, problem->space->units);
       i++)
    for (index_t a = 0; a < count; a++)
      problem->scores[i * count + a] = lanes[a * QUAD + i - first];
  zero_values(count * QUAD, lanes);
}

INLINED void add_bundles_body(const void *context, const slice *bundles) {
  const gaussian_problem *problem = context;
  const index_t k = problem->space->model->regressors,
                count = problem->arguments;
  quad *gradient = (quad *)bundles->scratch, *saved = gradient + count;
  deferred_log twice = {.product = {1, 1, 1, 1}, .weight = {1, 1, 1, 1}};
  zero_values(count * QUAD, bundles->scratch);
  for (index_t b = bundles->begin; b < bundles->end; b++) {
    /* The compiler unrolls the usual sizes. */
    if (k == 2)
      add_bundle(problem, 2, b, saved, gradient, &twice);
    else if (k == 3)
      add_bundle(problem, 3, b, saved, gradient, &twice);
    else
      add_bundle(problem, k, b, saved, gradient, &twice);
    if (problem->scores) store_scores(problem, b, bundles->scratch);
  }
  for (index_t a = 0; a < count; a++)
    bundles->part[a] += quad_total(gradient + a);
  bundles->part[count] +=
      (quad_total(&twice.value) + log(twice.product[0] * twice.product[1]) +
       log(twice.product[2] * twice.product[3])) /
      2;
}
WIDE_TASK(add_bundles, add_bundles_body)

double mean_value(void *context, const double *x, double *gradient) {
  gaussian_problem *problem = context;
  const index_t count = problem->arguments;
  double *sums = problem->work;
  const void *mark = sums ? NULL : memory_mark();
  problem->x = x;
  if (sums) {
    zero_values(count + 1, sums);
    add_bundles(problem, &(slice){.end = problem->plan.items,
                                  .part = sums,
                                  .scratch = sums + part_stride(count + 1)});
  } else {
    sums = parallel_sum(problem->plan, add_bundles, problem, count + 1);
  }
  const double share = 1 / (double)problem->space->n,
               value = share * sums[count];
  for (index_t a = 0; a < count; a++) gradient[a] = share * sums[a];
  if (!problem->work) release_memory(mark);
  return value;
}
