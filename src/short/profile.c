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
  const profile_sums *sums;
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

static profile_problem new_problem(const profile_sums *sums) {
  return (profile_problem){sums, new_doubles(sums->width * sums->width),
                           new_doubles(sums->width), new_doubles(sums->width)};
}

static profile_sums sum_patterns(const short_equations *equations,
                                 double early_loglik) {
  const index_t width = equations->parameters + 1, size = width * width;
  const panel_sample *sample = &equations->moments->runs->sample;
  const index_t early = equations->order - 1;
  int *place = new_ints(sample->longest + 1), count = 0;
  double *lengths = new_doubles(sample->longest),
         *units = new_doubles(sample->longest);
  for (index_t g = 0; g < equations->count; g++)
    place[equations->patterns[g].rows] = 1;
  for (index_t rows = 0; rows <= sample->longest; rows++) {
    if (!place[rows]) continue;
    lengths[count] = (double)(rows - early);
    place[rows] = ++count;
  }
  double *products = new_doubles(size * (count + 1));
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
    add_weighted_products(equations, pattern, within, products);
    add_weighted_products(equations, pattern, between,
                          products + place[rows] * size);
    units[place[rows] - 1] += pattern->moments->weight;
  }
  return (profile_sums){width,
                        count,
                        sample->total.cells -
                            (double)early * sample->total.units,
                        early_loglik,
                        products,
                        lengths,
                        units};
}

static profile_value evaluate(const profile_problem *problem,
                              double log_theta) {
  const profile_sums *sums = problem->sums;
  const index_t width = sums->width, size = width * width;
  const double excess = expm1(log_theta) / sums->lengths[sums->count - 1];
  double *r = problem->factor, *a = problem->contrast;
  copy_values(size, sums->products, r);
  for (index_t g = 0; g < sums->count; g++)
    kernel.add_scaled(size, 1 / (1 + sums->lengths[g] * excess),
                      sums->products + (g + 1) * size, r);
  solve_products(r, width - 1, a);

  profile_value value = {.omega = 1 + excess,
                         .variance = r[size - 1] / sums->cells};
  value.loglik = sums->early_loglik -
                 sums->cells * (M_LN_SQRT_2PI + (1 + log(value.variance)) / 2);
  for (index_t g = 0; g < sums->count; g++) {
    const double theta = 1 + sums->lengths[g] * excess;
    kernel.dots(width, a, sums->products + (g + 1) * size, width, width,
                problem->image);
    const double squares = kernel.dot(width, a, problem->image);
    value.loglik -= sums->units[g] * log(theta) / 2;
    value.slope += sums->lengths[g] / theta *
                   (squares / (value.variance * theta) - sums->units[g]);
  }
  if (width > 100) check_interrupt();
  return value;
}

static void add_point(point_list *list, double phi, profile_value value) {
  double *fields = list->values + POINT_FIELDS * list->count++;
  fields[POINT_LOGLIK] = value.loglik;
  fields[POINT_OMEGA] = value.omega;
  fields[POINT_PHI] = phi;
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
                                  point_list *maxima, point_list *profile,
                                  profile_sums *sums) {
  const index_t width = equations->parameters + 1;
  likelihood_point best = {.contrast = new_doubles(width),
                           .blocks = new_doubles(block_count(equations)),
                           .loglik = -INFINITY};
  *sums = sum_patterns(equations, fit_early(equations, &best));
  const profile_problem problem = new_problem(sums);
  const double *lag = problem.contrast + first_lag_place(equations);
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
    add_point(profile, -*lag, value);
    const bool falls = rising && value.slope <= 0;
    rising = value.slope > 0;
    if (!falls && !(rising && step == last)) continue;
    const bool interior = falls && step > first;
    if (interior)
      value = evaluate(&problem,
                       find_peak(&problem, here - 1.0 / STEPS_PER_UNIT, here));
    add_point(maxima, -*lag, value);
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

typedef struct {
  profile_problem problem;
  index_t place;
  double level, side;
} interval_search;

/* At a given omega the likelihood is quadratic inside its logarithm, so the
 * coefficients that reach the level form an interval. Returns `side` times its
 * end on that side, or minus infinity if it is empty. */
static double interval_end(const interval_search *search, double log_theta) {
  const profile_problem *problem = &search->problem;
  const index_t count = problem->sums->width - 1;
  const double n = problem->sums->cells;
  const profile_value value = evaluate(problem, log_theta);
  if (!(value.loglik >= search->level)) return -INFINITY;
  zero_values(count, problem->image);
  problem->image[search->place] = 1;
  forward_substitute(problem->factor, count + 1, count, problem->image);
  return -search->side * problem->contrast[search->place] +
         sqrt(kernel.dot(count, problem->image, problem->image) * n *
              value.variance * expm1(2 * (value.loglik - search->level) / n));
}

/* Climbs from a point that has an interval, with ever shorter steps. */
static double climb_end(const interval_search *search, double at,
                        double lowest) {
  double best = interval_end(search, at), step = 1.0 / STEPS_PER_UNIT;
  while (step > 1e-10) {
    const double from = at;
    for (int side = -1; side <= 1; side += 2) {
      const double next = fmin(fmax(from + side * step, lowest), HIGHEST),
                   end = interval_end(search, next);
      if (!(end > best)) continue;
      best = end;
      at = next;
    }
    if (at == from) step /= 2;
  }
  return best;
}

void profile_interval(const profile_sums *sums, bool bound,
                      const double *omegas, index_t maxima, index_t place,
                      double drop, double *out) {
  interval_search search = {new_problem(sums), place, 0, 0};
  const int first = bound ? 0 : LOWEST * STEPS_PER_UNIT,
            last = HIGHEST * STEPS_PER_UNIT;
  double *starts = new_doubles(maxima + 1);
  for (index_t k = 0; k < maxima; k++)
    starts[k] = log1p(sums->lengths[sums->count - 1] * (omegas[k] - 1));
  search.level = evaluate(&search.problem, *starts).loglik - drop;
  for (int end = 0; end < 2; end++) {
    search.side = end ? 1 : -1;
    double best = -INFINITY;
    starts[maxima] = *starts;
    for (int step = first; step <= last; step++) {
      const double found = interval_end(&search, (double)step / STEPS_PER_UNIT);
      if (found > best) starts[maxima] = (double)step / STEPS_PER_UNIT;
      best = fmax(best, found);
    }
    for (index_t k = 0; k <= maxima; k++)
      best = fmax(
          best, climb_end(&search, starts[k], (double)first / STEPS_PER_UNIT));
    out[end] = search.side * best;
  }
}
