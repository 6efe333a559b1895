/* The likelihood of one pattern with Q and the common scale of the blocks
 * concentrated out. With S the mean of e e', and mu the falling eigenvalues of
 * S against Omega, the variance without factors, the scale is the mean of all
 * but the first m; lambda_j is mu_j for those m and the scale for the rest; and
 *   f = log |Omega| + sum log lambda_j = -2 loglik / N - n (1 + log 2 pi).
 * The arguments are delta and the blocks' roots, without L_11 = 1. */
#include <Rmath.h>

#include "linalg/cholesky.h"
#include "linalg/eigen.h"
#include "short/objective.h"

typedef struct {
  const short_equations *equations;
  index_t factors;
  const double *r;
  /* What the latest evaluation found */
  variance_roots variances;
  double *contrast, *roots; /* `roots` has all of them, or their gradient */
  double *root, *c;         /* Omega = R'R, and C = R^-T S R^-1 */
  double *mu, *u;           /* the leading eigenpairs of C */
  double scale;
  double *am, *p, *work;
} concentrated;

static void read_arguments(concentrated *problem, const double *x) {
  const index_t count = problem->equations->parameters;
  read_contrast(problem->r, count, x, problem->contrast);
  problem->roots[0] = 1;
  copy_values(problem->variances.arguments - 1, x + count, problem->roots + 1);
  read_roots(&problem->variances, problem->roots);
}

/* a = R^-T a R^-1, or else R^-1 a R^-T, for a symmetric a. R has Omega's band.
 */
static void transform(const concentrated *problem, bool whiten, double *a) {
  const index_t n = problem->equations->patterns->rows;
  const index_t band = 2 * problem->equations->responses - 1;
  double *copy = problem->work + n;
  (whiten ? forward_rows : backward_rows)(problem->root, n, band, a, n,
                                          problem->work);
  transpose(a, n, n, copy);
  (whiten ? forward_rows : backward_rows)(problem->root, n, band, copy, n,
                                          problem->work);
  copy_values(n * n, copy, a);
}

/* With Z = R^-1 U for all the eigenvectors, P = Z diag(1 / lambda) Z' and
 * G = Z diag(1 / lambda - mu / lambda^2) Z' give df/dA = 2 PAM / N and
 * df/dOmega = scale G. Between the R, they are I / scale and I - C / scale but
 * for the leading vectors. Overwrites C. */
static void write_gradient(const concentrated *problem, double *gradient) {
  const short_equations *equations = problem->equations;
  const pattern_equations *pattern = equations->patterns;
  const index_t n = pattern->rows, count = equations->parameters;
  double *g = problem->c;
  zero_values(n * n, problem->p);
  kernel.scale(n * n, -1 / problem->scale, g);
  for (index_t j = 0; j < n; j++) {
    problem->p[j * (n + 1)] = 1 / problem->scale;
    g[j * (n + 1)]++;
  }
  for (index_t j = 0; j < problem->factors; j++) {
    const double *u = problem->u + j * n;
    const double excess = 1 / problem->scale - 1 / problem->mu[j];
    for (index_t t = 0; t < n; t++) problem->work[t] = excess * u[t];
    kernel.subtract_outer(n, u, problem->work, problem->p, n, n);
    kernel.scale(n, -problem->mu[j], problem->work);
    kernel.subtract_outer(n, u, problem->work, g, n, n);
  }
  transform(problem, false, problem->p);
  transform(problem, false, g);
  zero_values(count, gradient);
  add_contrast_gradient(pattern, count, 1 / pattern->moments->weight,
                        problem->p, problem->am, problem->work, gradient);
  forward_substitute(problem->r, count + 1, count, gradient);
  add_block_slopes(&problem->variances, pattern, g);
  root_gradient(&problem->variances, problem->roots);
  copy_values(problem->variances.arguments - 1, problem->roots + 1,
              gradient + count);
}

/* f, with `pairs` eigenpairs: at least one for each factor. */
static double find_value(concentrated *problem, const double *x,
                         index_t pairs) {
  const pattern_equations *pattern = problem->equations->patterns;
  const index_t n = pattern->rows, noise = n - problem->factors;
  read_arguments(problem, x);
  residual_moments(pattern, problem->contrast, problem->am, problem->c);
  kernel.scale(n * n, 1 / pattern->moments->weight, problem->c);
  form_covariance(problem->equations, pattern, problem->variances.blocks,
                  problem->root);
  if (cholesky(problem->root, n, n, 0) >= 0) return INFINITY;
  transform(problem, true, problem->c);
  if (!isfinite(kernel.dot(n * n, problem->c, problem->c))) return INFINITY;
  if (pairs > 0) {
    copy_values(n * n, problem->c, problem->p);
    leading_eigen(problem->p, n, n, false, pairs, problem->mu, problem->u);
  }
  double rest = -kernel.sum(problem->factors, problem->mu), value = 0;
  for (index_t j = 0; j < n; j++) {
    rest += problem->c[j * (n + 1)];
    value += 2 * log(problem->root[j * (n + 1)]);
  }
  problem->scale = rest / (double)noise;
  if (!(problem->scale > (noise < n ? 1e-13 * problem->mu[0] : 0)))
    return INFINITY;
  for (index_t j = 0; j < problem->factors; j++) value += log(problem->mu[j]);
  return value + (double)noise * log(problem->scale);
}

static double concentrated_value(void *context, const double *x,
                                 double *gradient) {
  concentrated *problem = context;
  const double value = find_value(problem, x, problem->factors);
  if (isfinite(value)) write_gradient(problem, gradient);
  return value;
}

static bool pack_arguments(void *context, const double *contrast,
                           double *blocks, bool stitched, double *x) {
  (void)contrast;
  (void)stitched;
  const concentrated *problem = context;
  if (!pack_roots(&problem->variances, blocks, problem->roots)) return false;
  for (index_t a = 1; a < problem->variances.arguments; a++)
    x[a - 1] = problem->roots[a] / problem->roots[0];
  return true;
}

/* B = R'U, with its largest entries positive, and Q_j = B_j sqrt(mu_j - scale).
 */
static likelihood_point unpack_point(void *context, const double *x) {
  concentrated *problem = context;
  const short_equations *equations = problem->equations;
  const pattern_equations *pattern = equations->patterns;
  const index_t n = pattern->rows, p = equations->responses;
  const index_t entries = block_count(equations) * p * p;
  const double value = find_value(problem, x, problem->factors > 0 ? n : 0);
  likelihood_point point = {
      .contrast = copy_doubles(problem->contrast, equations->parameters + 1),
      .blocks = copy_doubles(problem->variances.blocks, entries),
      .factors = problem->factors,
      .q = new_doubles(n * problem->factors),
      .directions = new_doubles(n * n),
      .loglik = -pattern->moments->weight *
                (value / 2 + (double)n * (0.5 + M_LN_SQRT_2PI)),
      .boundary = on_boundary(&problem->variances)};
  for (index_t j = 0; j < n && problem->factors > 0; j++) {
    double *b = point.directions + j * n;
    kernel.combine(n, problem->root, n, n, problem->u + j * n, b);
    kernel.scale(n, leading_sign(n, b), b);
    if (j < problem->factors)
      kernel.add_scaled(n, sqrt(fmax(0, problem->mu[j] - problem->scale)), b,
                        point.q + j * n);
  }
  kernel.scale(entries, problem->scale, point.blocks);
  return point;
}

likelihood_objective concentrated_objective(const short_equations *equations,
                                            index_t factors, bool bound,
                                            const double *r) {
  const index_t n = equations->patterns->rows;
  const index_t size = equations->patterns->moments->size;
  const variance_roots variances = new_variance_roots(equations, bound);
  concentrated *problem = new_zeroed(1, sizeof(concentrated));
  *problem = (concentrated){.equations = equations,
                            .factors = factors,
                            .r = r,
                            .variances = variances,
                            .contrast = new_doubles(equations->parameters + 1),
                            .roots = new_doubles(variances.arguments),
                            .mu = new_doubles(n),
                            .u = new_doubles(n * n),
                            .am = new_doubles(n * size),
                            .root = new_doubles(n * n),
                            .p = new_doubles(n * n),
                            .c = new_doubles(n * n),
                            .work = new_doubles(n * max_index(n + 1, size))};
  return (likelihood_objective){problem,
                                equations->parameters + variances.arguments - 1,
                                concentrated_value,
                                pack_arguments,
                                unpack_point,
                                NULL};
}
