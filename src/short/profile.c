/* The transformed likelihood, profiled down to omega. With C_w and C_g the
 * cross-products of (W, dy) under P_w and kappa kappa' / T for each length g,
 * C = C_w + sum C_g / theta_g gives gamma by GLS and sigma^2 = a'Ca / n, where
 * a = (-gamma, 1). The search runs over log theta of the longest T.
 * With q lags that holds from t = q on, with T - q + 1 for T. The earlier
 * equations have parameters of their own, and are least squares. */
#include <Rmath.h>

#include "linalg/cholesky.h"
#include "linalg/kernels.h"
#include "linalg/qr.h"
#include "short/likelihood.h"

enum { STEPS_PER_UNIT = 10, LOWEST = -8, HIGHEST = 16, BISECTIONS = 50 };

typedef struct {
  const short_equations *equations;
  index_t longest;
  double cells, early_loglik; /* of t >= q, and of the equations before */
  double *within, **between;  /* between[T], or NULL if no unit has length T */
  double *units;              /* by length */
  double *factor, *image, *contrast;
} profile_problem;

typedef struct {
  double loglik, slope, omega, variance;
} profile_value;

/* Solves the cross-products r (overwritten) for the weights of the residual. */
static void solve_products(double *r, index_t count, double *a) {
  const index_t width = count + 1;
  cholesky(r, width, count, 1e-15);
  for (index_t k = 0; k < count; k++) a[k] = -r[k * width + count];
  back_substitute(r, width, count, a);
  a[count] = 1;
}

/* Adds the equations t < q to the point, and returns their log-likelihood. */
static double fit_early(const short_equations *equations,
                        const likelihood_point *point) {
  const index_t count = equations->parameters, width = count + 1;
  const panel_sample *sample = &equations->moments->runs->sample;
  double loglik = 0;
  for (index_t t = 0; t < equations->order - 1; t++) {
    double *r = new_doubles(width * width), *a = new_doubles(width);
    double *weights = new_doubles(sample->longest * sample->longest);
    for (index_t g = 0; g < equations->count; g++) {
      const pattern_equations *pattern = equations->patterns + g;
      weights[t * (pattern->rows + 1)] = 1;
      add_weighted_products(equations, pattern, weights, r);
      weights[t * (pattern->rows + 1)] = 0;
    }
    solve_products(r, count, a);
    kernel.add_scaled(count, 1, a, point->contrast);
    point->blocks[1 + t] = r[width * width - 1] / sample->total.units;
    loglik -= sample->total.units *
              (M_LN_SQRT_2PI + (1 + log(point->blocks[1 + t])) / 2);
  }
  return loglik;
}

static profile_problem set_up(const short_equations *equations,
                              double early_loglik) {
  const index_t width = equations->parameters + 1, size = width * width;
  const panel_sample *sample = &equations->moments->runs->sample;
  const index_t early = equations->order - 1, longest = sample->longest - early;
  const profile_problem problem = {equations,
                                   longest,
                                   sample->total.cells -
                                       (double)early * sample->total.units,
                                   early_loglik,
                                   new_doubles(size),
                                   new_zeroed(longest + 1, sizeof(double *)),
                                   new_doubles(longest + 1),
                                   new_doubles(size),
                                   new_doubles(width),
                                   new_doubles(width)};
  double *within = new_doubles(sample->longest * sample->longest);
  double *between = new_doubles(sample->longest * sample->longest);
  for (index_t g = 0; g < equations->count; g++) {
    const pattern_equations *pattern = equations->patterns + g;
    const index_t rows = pattern->rows, length = rows - early;
    for (index_t t = -early, entry = 0; t < length; t++)
      for (index_t s = -early; s < length; s++, entry++) {
        within[entry] = s < 0 || t < 0 ? 0 : within_entry(length, s, t);
        between[entry] = s < 0 || t < 0 ? 0 : between_entry(length, s, t);
      }
    if (!problem.between[length]) problem.between[length] = new_doubles(size);
    add_weighted_products(equations, pattern, within, problem.within);
    add_weighted_products(equations, pattern, between, problem.between[length]);
    problem.units[length] += pattern->moments->weight;
  }
  return problem;
}

static profile_value evaluate(const profile_problem *problem,
                              double log_theta) {
  const index_t count = problem->equations->parameters, width = count + 1;
  const double n = problem->cells;
  const double excess = expm1(log_theta) / (double)problem->longest;
  double *r = problem->factor, *a = problem->contrast;
  copy_values(width * width, problem->within, r);
  for (index_t length = 2; length <= problem->longest; length++)
    if (problem->between[length])
      kernel.add_scaled(width * width, 1 / (1 + (double)length * excess),
                        problem->between[length], r);
  solve_products(r, count, a);

  profile_value value = {.omega = 1 + excess,
                         .variance = r[width * width - 1] / n};
  value.loglik = problem->early_loglik -
                 n * (M_LN_SQRT_2PI + (1 + log(value.variance)) / 2);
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
  if (width > 100) check_interrupt();
  return value;
}

static void add_point(point_list *list, const profile_problem *problem,
                      profile_value value) {
  double *fields = list->values + POINT_FIELDS * list->count++;
  fields[POINT_LOGLIK] = value.loglik;
  fields[POINT_OMEGA] = value.omega;
  fields[POINT_PHI] = -problem->contrast[first_lag_place(problem->equations)];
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
  const index_t width = equations->parameters + 1;
  likelihood_point best = {.contrast = new_doubles(width),
                           .blocks = new_doubles(block_count(equations)),
                           .loglik = -INFINITY};
  const profile_problem problem =
      set_up(equations, fit_early(equations, &best));
  const double *early = copy_doubles(best.contrast, width);
  const int first = bound ? 0 : LOWEST * STEPS_PER_UNIT;
  const int last = HIGHEST * STEPS_PER_UNIT;
  const index_t points = last - first + 1;
  *profile = (point_list){0, new_doubles(POINT_FIELDS * points)};
  *maxima = (point_list){0, new_doubles(POINT_FIELDS * points)};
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
    for (index_t a = 0; a < width; a++)
      best.contrast[a] = early[a] + problem.contrast[a];
    best.blocks[0] = value.variance;
    best.blocks[equations->order] = value.variance * value.omega;
    best.loglik = value.loglik;
    best.boundary = bound && step == first;
    best.converged = interior || best.boundary;
  }
  return best;
}
