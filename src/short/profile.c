/* The transformed likelihood, profiled down to omega. With C_w and C_g the
 * cross-products of (W, dy) under P_w and kappa kappa' / T for each length g,
 * C = C_w + sum C_g / theta_g gives gamma by GLS and sigma^2 = a'Ca / n, where
 * a = (-gamma, 1). The search runs over log theta of the longest T. */
#include <R_ext/Utils.h>
#include <Rmath.h>

#include "linalg/cholesky.h"
#include "linalg/kernels.h"
#include "linalg/qr.h"
#include "short/likelihood.h"

enum { STEPS_PER_UNIT = 10, LOWEST = -8, HIGHEST = 16, BISECTIONS = 50 };

typedef struct {
  const short_equations *equations;
  index_t longest;
  double *within, **between; /* between[T], or NULL if no unit has length T */
  double *units;             /* by length */
  double *factor, *image, *contrast;
} profile_problem;

typedef struct {
  double loglik, slope, omega, variance;
} profile_value;

static profile_problem set_up(const short_equations *equations) {
  const index_t width = equations->parameters + 1, size = width * width;
  const index_t longest = equations->moments->series->sample.longest;
  const profile_problem problem = {equations,
                                   longest,
                                   new_doubles(size),
                                   new_zeroed(longest + 1, sizeof(double *)),
                                   new_doubles(longest + 1),
                                   new_doubles(size),
                                   new_doubles(width),
                                   new_doubles(width)};
  double *within = new_doubles(longest * longest);
  double *between = new_doubles(longest * longest);
  for (index_t g = 0; g < equations->count; g++) {
    const pattern_equations *pattern = equations->patterns + g;
    const index_t length = pattern->rows;
    for (index_t t = 0; t < length; t++)
      for (index_t s = 0; s < length; s++) {
        within[t * length + s] = within_entry(length, s, t);
        between[t * length + s] = between_entry(length, s, t);
      }
    if (!problem.between[length]) problem.between[length] = new_doubles(size);
    add_weighted_products(equations, pattern, within, problem.within);
    add_weighted_products(equations, pattern, between, problem.between[length]);
    problem.units[length] += (double)pattern->moments->units;
  }
  return problem;
}

static profile_value evaluate(const profile_problem *problem,
                              double log_theta) {
  const index_t count = problem->equations->parameters, width = count + 1;
  const double n = (double)problem->equations->moments->series->sample.cells;
  const double excess = expm1(log_theta) / (double)problem->longest;
  double *r = problem->factor, *a = problem->contrast;
  copy_values(width * width, problem->within, r);
  for (index_t length = 2; length <= problem->longest; length++)
    if (problem->between[length])
      kernel.add_scaled(width * width, 1 / (1 + (double)length * excess),
                        problem->between[length], r);
  cholesky(r, width, count, 1e-15);
  for (index_t k = 0; k < count; k++) a[k] = -r[k * width + count];
  back_substitute(r, width, count, a);
  a[count] = 1;

  profile_value value = {.omega = 1 + excess,
                         .variance = r[width * width - 1] / n};
  value.loglik = -n * (M_LN_SQRT_2PI + (1 + log(value.variance)) / 2);
  for (index_t length = 2; length <= problem->longest; length++) {
    if (!problem->between[length]) continue;
    const double theta = 1 + (double)length * excess;
    kernel.dots(width, a, problem->between[length], width, width,
                problem->image);
    const double squares = kernel.dot(width, a, problem->image);
    value.loglik -= problem->units[length] * log(theta) / 2;
    value.slope +=
        (double)length / theta *
        (squares / (value.variance * theta) - problem->units[length]);
  }
  if (width > 100) R_CheckUserInterrupt();
  return value;
}

static void add_point(point_list *list, const profile_problem *problem,
                      profile_value value) {
  double *fields = list->values + POINT_FIELDS * list->count++;
  fields[POINT_LOGLIK] = value.loglik;
  fields[POINT_OMEGA] = value.omega;
  fields[POINT_PHI] =
      first_lag_coefficient(problem->equations, problem->contrast);
}

/* The point between `low` and `high` where the slope turns negative. */
static double find_peak(const profile_problem *problem, double low,
                        double high) {
  for (int step = 0; step < BISECTIONS; step++) {
    const double middle = (low + high) / 2;
    if (evaluate(problem, middle).slope > 0)
      low = middle;
    else
      high = middle;
  }
  return (low + high) / 2;
}

likelihood_point maximize_profile(const short_equations *equations, bool bound,
                                  point_list *maxima, point_list *profile) {
  const profile_problem problem = set_up(equations);
  const int first = bound ? 0 : LOWEST * STEPS_PER_UNIT;
  const int last = HIGHEST * STEPS_PER_UNIT;
  const index_t points = last - first + 1;
  *profile = (point_list){0, new_doubles(POINT_FIELDS * points)};
  *maxima = (point_list){0, new_doubles(POINT_FIELDS * points)};
  likelihood_point best = {.contrast = new_doubles(equations->parameters + 1),
                           .sigma = new_doubles(1),
                           .psi = new_doubles(1),
                           .loglik = -INFINITY};
  bool rising = true; /* so that a fall from the first point counts */
  for (int step = first; step <= last; step++) {
    const double here = (double)step / STEPS_PER_UNIT;
    profile_value value = evaluate(&problem, here);
    add_point(profile, &problem, value);
    const bool falls = rising && value.slope <= 0;
    rising = value.slope > 0;
    if (!falls && !(rising && step == last)) continue;
    const bool interior = falls && step > first;
    if (interior)
      value = evaluate(&problem,
                       find_peak(&problem, here - 1.0 / STEPS_PER_UNIT, here));
    add_point(maxima, &problem, value);
    if (!(value.loglik > best.loglik)) continue;
    copy_values(equations->parameters + 1, problem.contrast, best.contrast);
    *best.sigma = value.variance;
    *best.psi = value.variance * value.omega;
    best.loglik = value.loglik;
    best.boundary = bound && step == first;
    best.converged = interior || best.boundary;
  }
  return best;
}
