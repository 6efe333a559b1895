/* The search for the highest maximum of the concentrated likelihood: BFGS from
 * a grid of starts, then Newton steps from the best. */
#include <R_ext/Random.h>
#include <math.h>

#include "linalg/cholesky.h"
#include "linalg/kernels.h"
#include "linalg/minimize.h"
#include "linalg/qr.h"
#include "short/concentrated.h"

static const double START_PHI[] = {-0.4, 0, 0.4, 0.8, 1.2};
static const double START_OMEGA[] = {1.1, 3};
enum { PHIS = 5, GRID_STARTS = 2 * PHIS };
static const double BFGS_TOLERANCE = 1e-11, AT_MAXIMUM = 1e-4, CONVERGED = 1e-7;

/* With Phi fixed in `contrast`, sets the rest by GLS under Omega(omega), whose
 * cross-products are factorised in `r`, and Sigma from the residuals. */
static bool complete_start(concentrated *problem, const double *r, double omega,
                           double *contrast, double *x) {
  const short_equations *equations = problem->equations;
  const index_t p = equations->responses, n = equations->patterns->rows;
  const index_t width = equations->parameters + 1, rest = width - 1 - p * p;
  for (index_t a = 0; a < rest; a++)
    contrast[a] =
        -kernel.dot(width - rest, r + a * width + rest, contrast + rest);
  back_substitute(r, width, rest, contrast);

  double *s = problem->z, *sigma = problem->sigma;
  residual_moments(equations->patterns, contrast, problem->am, s);
  zero_values(p * p, sigma);
  for (index_t j = 0; j < n; j++)
    for (index_t i = 0; i < n; i++)
      sigma[j % p * p + i % p] +=
          omega_inverse(n / p, omega, i / p, j / p) * s[j * n + i];
  return pack_arguments(problem, contrast, sigma, omega, x);
}

static double *gls_factor(const short_equations *equations, double omega,
                          index_t lead) {
  double *r = gls_products(equations, omega);
  cholesky(r, equations->parameters + 1, lead, 0);
  return r;
}

static bool make_start(concentrated *problem, index_t start,
                       double *const *grid_factors, double *x) {
  const short_equations *equations = problem->equations;
  const index_t p = equations->responses, count = equations->parameters;
  const bool random = start >= GRID_STARTS;
  double *contrast = new_doubles(count + 1), *phi = contrast + count - p * p;
  contrast[count] = 1;
  for (index_t j = 0; j < p * p; j++) {
    const bool diagonal = j % (p + 1) == 0;
    if (random)
      phi[j] = diagonal ? 0.9 - 2.4 * unif_rand() : unif_rand() - 0.5;
    else if (diagonal)
      phi[j] = -START_PHI[start % PHIS];
  }
  const double omega =
      random ? 1 + exp(6 * unif_rand() - 3) : START_OMEGA[start / PHIS];
  const double *r = random ? gls_factor(equations, omega, count - p * p)
                           : grid_factors[start / PHIS];
  return complete_start(problem, r, omega, contrast, x);
}

/* Counts the latest evaluation towards the maximum that it matches. */
static void record_maximum(const concentrated *problem, double value,
                           index_t starts, point_list *maxima) {
  const double loglik = concentrated_loglik(problem, value);
  const double units = (double)problem->equations->patterns->moments->units;
  const double phi =
      first_lag_coefficient(problem->equations, problem->contrast);
  double *fields = maxima->values, *end = fields + POINT_FIELDS * maxima->count;
  while (fields < end && (fabs(fields[POINT_PHI] - phi) > 0.01 ||
                          fabs(fields[POINT_LOGLIK] - loglik) > 1e-5 * units))
    fields += POINT_FIELDS;
  fields[POINT_STARTS] += (double)starts;
  if (fields == end)
    maxima->count++;
  else if (loglik < fields[POINT_LOGLIK])
    return;
  fields[POINT_LOGLIK] = loglik;
  fields[POINT_OMEGA] = problem->psi[0];
  fields[POINT_PHI] = phi;
}

likelihood_point maximize_factors(const short_equations *equations,
                                  index_t factors, bool bound,
                                  index_t random_starts, point_list *maxima) {
  const index_t count = equations->parameters, width = count + 1;
  const index_t p = equations->responses, starts = GRID_STARTS + random_starts;
  double *grid_factors[] = {
      gls_factor(equations, START_OMEGA[0], count - p * p),
      gls_factor(equations, START_OMEGA[1], count - p * p)};
  /* The curvature of f in gamma is about 2 W'PW / (N sigma^2). */
  double *r = gls_factor(equations, 2, count);
  const double squares = r[width * width - 1];
  kernel.scale(width * width,
               sqrt(2 * (double)equations->patterns->rows / squares), r);
  concentrated problem = new_concentrated(equations, factors, bound, r);

  const index_t n = problem.arguments;
  double *x = new_doubles(n), *best = new_doubles(n), lowest = INFINITY;
  *maxima = (point_list){0, new_doubles(POINT_FIELDS * (starts + 1))};
  for (index_t start = 0; start < starts && squares > 0; start++) {
    const void *mark = memory_mark();
    minimum found = {INFINITY, INFINITY};
    if (make_start(&problem, start, grid_factors, x))
      found = minimize_bfgs(concentrated_value, &problem, n, x, BFGS_TOLERANCE);
    release_memory(mark);
    if (found.slope < AT_MAXIMUM)
      record_maximum(&problem, found.value, 1, maxima);
    if (found.value < lowest) {
      lowest = found.value;
      copy_values(n, x, best);
    }
  }
  if (!isfinite(lowest)) return (likelihood_point){.loglik = -INFINITY};

  const minimum polished = polish_newton(concentrated_value, &problem, n, best);
  likelihood_point point = unpack_point(&problem, best);
  point.converged = polished.slope < CONVERGED;
  record_maximum(&problem, polished.value, 0, maxima);
  return point;
}
