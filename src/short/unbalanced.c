/* The likelihood of several patterns, which share the rows of Q, so that it
 * does not concentrate out. With P = V^-1 and S = sum e e' in each,
 *   f = sum (N_g log |V| + tr PS) / N,
 * whose gradient in V is G = (N_g P - PSP) / N, and in the pattern's rows of Q
 * is 2GQ. The arguments are delta, the blocks' roots over `unit`, and R_q Q. */
#include <Rmath.h>

#include "linalg/cholesky.h"
#include "linalg/dense.h"
#include "linalg/eigen.h"
#include "short/objective.h"
#include "short/stitching.h"

typedef struct {
  const short_equations *equations;
  index_t factors;
  const double *r;
  double *r_q;  /* slots x slots, by rows */
  double *unit; /* for each root: the step that has a curvature near 1 */
  /* What the latest evaluation found */
  variance_roots variances;
  double *contrast, *roots, *q;
  double *own_q, *am, *v, *p, *s, *psp, *work; /* of one pattern */
} unbalanced;

/* Sets P, S, AM and PSP for a pattern, with `factors` columns of Q. Returns
 * N_g log |V| + tr PS, or infinity if V is singular. */
static double load_pattern(const unbalanced *problem,
                           const pattern_equations *pattern,
                           const double *contrast, const double *blocks,
                           index_t factors) {
  const index_t n = pattern->rows;
  form_covariance(problem->equations, pattern, blocks, problem->v);
  for (index_t l = 0; l < factors; l++) {
    double *q = problem->own_q + l * n;
    for (index_t row = 0; row < n; row++) {
      q[row] = problem->q[l * problem->equations->slots + pattern->slot[row]];
      problem->work[row] = -q[row];
    }
    kernel.subtract_outer(n, q, problem->work, problem->v, n, n);
  }
  if (!isfinite(kernel.sum(n * n, problem->v)) ||
      cholesky(problem->v, n, n, 1e-13) >= 0)
    return INFINITY;
  double half_log = 0;
  for (index_t j = 0; j < n; j++) half_log += log(problem->v[j * (n + 1)]);
  cholesky_inverse(problem->v, n, n, problem->p);
  residual_moments(pattern, contrast, problem->am, problem->s);
  for (index_t j = 0; j < n; j++) {
    kernel.combine(n, problem->s, n, n, problem->p + j * n, problem->work);
    kernel.combine(n, problem->p, n, n, problem->work, problem->psp + j * n);
  }
  /* Far out, cancellation can make this sum of squares negative without bound.
   */
  const double squares = kernel.dot(n * n, problem->p, problem->s);
  if (squares < -1e-6) return INFINITY;
  return 2 * pattern->moments->weight * half_log + squares;
}

static void read_arguments(const unbalanced *problem, const double *x) {
  const index_t count = problem->equations->parameters;
  const index_t roots = problem->variances.arguments;
  const index_t slots = problem->equations->slots;
  read_contrast(problem->r, count, x, problem->contrast);
  kernel.multiply(roots, x + count, problem->unit, problem->roots);
  read_roots(&problem->variances, problem->roots);
  for (index_t l = 0; l < problem->factors; l++) {
    copy_values(slots, x + count + roots + l * slots, problem->q + l * slots);
    back_substitute(problem->r_q, slots, slots, problem->q + l * slots);
  }
}

static double unbalanced_value(void *context, const double *x,
                               double *gradient) {
  const unbalanced *problem = context;
  const short_equations *equations = problem->equations;
  const index_t count = equations->parameters, slots = equations->slots;
  const index_t roots = problem->variances.arguments;
  const double share = 1 / equations->moments->runs->sample.total.units;
  double *by_q = gradient + count + roots, *g = problem->psp, value = 0;
  read_arguments(problem, x);
  zero_values(count + roots + slots * problem->factors, gradient);
  for (index_t k = 0; k < equations->count; k++) {
    const pattern_equations *pattern = equations->patterns + k;
    const index_t n = pattern->rows;
    value += share * load_pattern(problem, pattern, problem->contrast,
                                  problem->variances.blocks, problem->factors);
    if (!isfinite(value)) return INFINITY;
    add_contrast_gradient(pattern, count, share, problem->p, problem->am,
                          problem->work, gradient);
    kernel.scale(n * n, -share, g);
    kernel.add_scaled(n * n, share * pattern->moments->weight, problem->p, g);
    add_block_slopes(&problem->variances, pattern, g);
    for (index_t l = 0; l < problem->factors; l++) {
      kernel.combine(n, g, n, n, problem->own_q + l * n, problem->work);
      for (index_t row = 0; row < n; row++)
        by_q[l * slots + pattern->slot[row]] += 2 * problem->work[row];
    }
  }
  forward_substitute(problem->r, count + 1, count, gradient);
  root_gradient(&problem->variances, problem->roots);
  kernel.multiply(roots, problem->roots, problem->unit, gradient + count);
  for (index_t l = 0; l < problem->factors; l++)
    forward_substitute(problem->r_q, slots, slots, by_q + l * slots);
  return value;
}

/* out (slots x slots) += weight times a pattern's matrix. */
static void add_on_slots(const pattern_equations *pattern, index_t slots,
                         double weight, const double *x, double *out) {
  for (index_t j = 0; j < pattern->rows; j++)
    for (index_t i = 0; i < pattern->rows; i++)
      out[pattern->slot[j] * slots + pattern->slot[i]] +=
          weight * x[j * pattern->rows + i];
}

/* Sets B = sum N_g P / N and F = sum PSP / N on the slots, without factors. */
static bool sum_on_slots(const unbalanced *problem, const double *contrast,
                         const double *blocks, double *b, double *f) {
  const short_equations *equations = problem->equations;
  const double share = 1 / equations->moments->runs->sample.total.units;
  for (index_t k = 0; k < equations->count; k++) {
    const pattern_equations *pattern = equations->patterns + k;
    if (!isfinite(load_pattern(problem, pattern, contrast, blocks, 0)))
      return false;
    add_on_slots(pattern, equations->slots, share * pattern->moments->weight,
                 problem->p, b);
    add_on_slots(pattern, equations->slots, share, problem->psp, f);
  }
  return true;
}

/* The leading eigenvectors of F against B, which for one pattern give the best
 * Q. A ridge keeps thinly observed slots from taking over. */
static bool start_factors(const unbalanced *problem, const double *contrast,
                          const double *blocks) {
  const index_t slots = problem->equations->slots, count = problem->factors;
  double *b = new_doubles(slots * slots), *f = new_doubles(slots * slots);
  if (!sum_on_slots(problem, contrast, blocks, b, f)) return false;
  double trace = 0;
  for (index_t j = 0; j < slots; j++) trace += b[j * (slots + 1)];
  for (index_t j = 0; j < slots; j++)
    b[j * (slots + 1)] += 0.1 * trace / (double)slots;
  cholesky(b, slots, slots, 0);
  double *c = new_doubles(slots * slots), *values = new_doubles(count);
  for (index_t j = 0; j < slots; j++)
    forward_substitute(b, slots, slots, f + j * slots);
  transpose(f, slots, slots, c);
  for (index_t j = 0; j < slots; j++)
    forward_substitute(b, slots, slots, c + j * slots);
  leading_eigen(c, slots, slots, true, count, values, problem->q);
  for (index_t l = 0; l < count; l++) {
    double *q = problem->q + l * slots;
    back_substitute(b, slots, slots, q);
    kernel.scale(slots, sqrt(fmax(values[l] - 1, 0.1)), q);
  }
  return true;
}

/* x = R_q Q */
static void pack_factors(const unbalanced *problem, const double *q,
                         double *x) {
  const index_t slots = problem->equations->slots;
  for (index_t l = 0; l < problem->factors; l++)
    for (index_t j = 0; j < slots; j++)
      x[l * slots + j] = kernel.dot(slots - j, problem->r_q + j * (slots + 1),
                                    q + l * slots + j);
}

/* Half of the residuals' variance is left to the factors. */
static bool pack_arguments(void *context, const double *contrast,
                           double *blocks, bool stitched, double *x) {
  const unbalanced *problem = context;
  const index_t p = problem->equations->responses;
  const index_t roots = problem->variances.arguments;
  if (problem->factors > 0)
    kernel.scale(block_count(problem->equations) * p * p, 0.5, blocks);
  if (!pack_roots(&problem->variances, blocks, x)) return false;
  for (index_t a = 0; a < roots; a++) x[a] /= problem->unit[a];
  if (problem->factors == 0) return true;
  if (!(stitched ? stitch_factors(problem->equations, contrast, blocks,
                                  problem->factors, problem->q)
                 : start_factors(problem, contrast, blocks)))
    return false;
  pack_factors(problem, problem->q, x + roots);
  return true;
}

/* A Psi on its bound could not leave it, so each is raised a little. */
static bool reflect_arguments(void *context, index_t period, double *x) {
  const unbalanced *problem = context;
  const short_equations *equations = problem->equations;
  const index_t p = equations->responses, roots = problem->variances.arguments;
  read_arguments(problem, x);
  if (!reflect_factors(equations, period, problem->factors, problem->q))
    return false;
  x += equations->parameters;
  pack_factors(problem, problem->q, x + roots);
  for (index_t c = 1; c <= equations->cohorts; c++)
    for (index_t e = 0, a = 0; e < p; a += p - e++) {
      const index_t own = c * equations->order * triangle(p) + a;
      const double least = sqrt(0.1 * problem->variances.blocks[e * (p + 1)]) /
                           problem->unit[own];
      if (fabs(x[own]) < least) x[own] = least;
    }
  return true;
}

/* Q is rotated to the eigenvectors of QQ', which are also its directions. */
static likelihood_point unpack_point(void *context, const double *x) {
  const unbalanced *problem = context;
  const short_equations *equations = problem->equations;
  const panel_sample *sample = &equations->moments->runs->sample;
  const index_t p = equations->responses, slots = equations->slots;
  const index_t count = problem->factors;
  const double value = unbalanced_value(
      context, x,
      new_doubles(equations->parameters + problem->variances.arguments +
                  slots * count));
  const likelihood_point point = {
      .contrast = copy_doubles(problem->contrast, equations->parameters + 1),
      .blocks = copy_doubles(problem->variances.blocks,
                             block_count(equations) * p * p),
      .factors = count,
      .q = new_doubles(slots * count),
      .directions = new_doubles(slots * slots),
      .loglik = -sample->total.units * value / 2 -
                (double)p * sample->total.cells * M_LN_SQRT_2PI,
      .boundary = on_boundary(&problem->variances)};
  if (count == 0) return point;
  double *values = new_doubles(slots);
  leading_eigen(multiply("NT", slots, slots, count, problem->q, problem->q),
                slots, slots, true, slots, values, point.directions);
  for (index_t l = 0; l < count; l++) {
    const double *direction = point.directions + l * slots;
    const double size = sqrt(fmax(values[l], 0));
    kernel.add_scaled(slots, copysign(size, kernel.sum(slots, direction)),
                      direction, point.q + l * slots);
  }
  return point;
}

/* The curvature is about 2B in Q, 2T / sigma^2 in L, and in a cohort's roots
 * its share of the runs over sigma^2. */
static void precondition(const unbalanced *problem, double variance) {
  const short_equations *equations = problem->equations;
  const panel_sample *sample = &equations->moments->runs->sample;
  const index_t p = equations->responses, slots = equations->slots;
  double *blocks = new_doubles(block_count(equations) * p * p);
  double *sizes = new_doubles(equations->cohorts);
  for (index_t k = 0; k < equations->count; k++)
    sizes[equations->patterns[k].cohort] +=
        equations->patterns[k].moments->weight;
  for (index_t b = 0; b < block_count(equations); b++) {
    const bool gap = b >= first_gap(equations);
    const double count =
        gap || b == 0
            ? 2 * sample->total.cells / (double)(1 + equations->period_blocks)
            : sizes[(b - 1) / equations->order];
    fill_values(triangle(p), sqrt(variance * sample->total.units / count),
                problem->unit + b * triangle(p));
    for (index_t e = 0; e < p && !gap; e++)
      blocks[b * p * p + e * (p + 1)] = variance * (b == 0 ? 0.5 : 1);
  }
  sum_on_slots(problem, problem->contrast, blocks, problem->r_q,
               new_doubles(slots * slots));
  cholesky(problem->r_q, slots, slots, 0);
}

likelihood_objective pattern_objective(const short_equations *equations,
                                       index_t factors, bool bound,
                                       const double *r, double variance) {
  const index_t slots = equations->slots;
  const index_t n =
      equations->responses * equations->moments->runs->sample.longest;
  index_t size = n;
  for (index_t k = 0; k < equations->count; k++)
    size = max_index(size, equations->patterns[k].moments->size);
  const variance_roots variances = new_variance_roots(equations, bound);
  unbalanced *problem = new_zeroed(1, sizeof(unbalanced));
  *problem = (unbalanced){.equations = equations,
                          .factors = factors,
                          .r = r,
                          .r_q = new_doubles(slots * slots),
                          .unit = new_doubles(variances.arguments),
                          .variances = variances,
                          .contrast = new_doubles(equations->parameters + 1),
                          .roots = new_doubles(variances.arguments),
                          .q = new_doubles(slots * factors),
                          .own_q = new_doubles(n * factors),
                          .am = new_doubles(n * size),
                          .v = new_doubles(n * n),
                          .p = new_doubles(n * n),
                          .s = new_doubles(n * n),
                          .psp = new_doubles(n * n),
                          .work = new_doubles(n * size)};
  precondition(problem, variance);
  return (likelihood_objective){
      problem,
      equations->parameters + variances.arguments + slots * factors,
      unbalanced_value,
      pack_arguments,
      unpack_point,
      reflect_arguments};
}
