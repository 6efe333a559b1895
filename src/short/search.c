/* The search for the highest maximum of the likelihood: BFGS from a grid of
 * starts, then Newton steps from the best. With factors and runs that enter in
 * different periods, the starts are stitched, and the best is also reflected.
 */
#include <R_ext/Random.h>
#include <math.h>

#include "linalg/cholesky.h"
#include "runtime/problems.h"
#include "short/objective.h"
#include "short/stitching.h"

static const double START_PHI[] = {-0.4, 0, 0.4, 0.8, 1.2};
static const double START_OMEGA[] = {1.1, 3};
enum { PHIS = 5, GRID_STARTS = 2 * PHIS };
static const double BFGS_TOLERANCE = 1e-11, AT_MAXIMUM = 1e-4, CONVERGED = 1e-7;

typedef struct {
  const short_equations *equations;
  likelihood_objective f;
  const double *r;        /* delta = R gamma */
  double *grid_factor[2]; /* for each omega of the grid */
  index_t factors;
  bool bound;
  index_t stitched; /* the starts in front that repeat the grid in that way */
  double variance;
  double *x;      /* the arguments of each start */
  minimum *found; /* by start; infinite for one that cannot be made */
} likelihood_search;

static double *gls_factor(const short_equations *equations, double omega,
                          index_t lead) {
  double *r = gls_products(equations, omega);
  cholesky(r, equations->parameters + 1, lead, 0);
  return r;
}

/* Fixes Phi_1 and omega, with later lags at 0. The rest of gamma is GLS under
 * Omega(omega), and the blocks come from its residuals. */
static bool make_start(const likelihood_search *search, index_t start,
                       double *x) {
  const short_equations *equations = search->equations;
  const index_t p = equations->responses, count = equations->parameters;
  const index_t width = count + 1, rest = first_lag_place(equations);
  const bool stitched = start < search->stitched;
  if (!stitched) start -= search->stitched;
  const bool random = start >= GRID_STARTS;
  double *contrast = new_doubles(width), *phi = contrast + rest;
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
  const double *r = random ? gls_factor(equations, omega, rest)
                           : search->grid_factor[start / PHIS];
  for (index_t a = 0; a < rest; a++)
    contrast[a] = -kernel.dot(width - rest, r + a * width + rest, phi);
  back_substitute(r, width, rest, contrast);
  for (index_t a = 0; a < count; a++)
    x[a] = -kernel.dot(count, search->r + a * width, contrast);
  return search->f.pack(
      search->f.problem, contrast, start_blocks(equations, contrast, omega),
      stitched || (random && search->stitched > 0), x + count);
}

/* An objective holds its work, so each start has its own. */
static void search_from(const void *context, index_t start) {
  const likelihood_search *search = context;
  if (!isfinite(search->found[start].value)) return;
  const likelihood_objective f =
      search_objective(search->equations, search->factors, search->bound,
                       search->r, search->variance);
  search->found[start] =
      minimize_bfgs(f.value, f.problem, f.arguments,
                    search->x + start * f.arguments, BFGS_TOLERANCE);
}

static void search_from_all(const likelihood_search *search, index_t starts) {
  const short_equations *equations = search->equations;
  const index_t n = search->f.arguments;
  if (starts > GRID_STARTS + search->stitched) GetRNGstate();
  for (index_t start = 0; start < starts; start++) {
    const void *mark = memory_mark();
    if (!make_start(search, start, search->x + start * n))
      search->found[start] = (minimum){INFINITY, INFINITY};
    release_memory(mark);
  }
  if (starts > GRID_STARTS + search->stitched) PutRNGstate();
  double evaluation = 3 * (double)(n * n);
  for (index_t g = 0; g < equations->count; g++)
    evaluation += 1e4 + 10 * pow((double)equations->patterns[g].rows, 3);
  /* Only a search of many arguments takes long. */
  solve_problems((problem_set){starts, (double)(50 + n) * evaluation,
                               n < 30 ? NULL : "Searching", 0, (double)starts,
                               true},
                 search_from, search);
}

/* Counts a point towards the maximum that it matches. */
static void record_maximum(const short_equations *equations,
                           const likelihood_point *point, index_t starts,
                           point_list *maxima) {
  const double units = equations->moments->runs->sample.total.units;
  const double phi = -point->contrast[first_lag_place(equations)];
  const index_t p = equations->responses;
  double *fields = maxima->values, *end = fields + POINT_FIELDS * maxima->count;
  while (fields < end &&
         (fabs(fields[POINT_PHI] - phi) > 0.01 ||
          fabs(fields[POINT_LOGLIK] - point->loglik) > 1e-5 * units))
    fields += POINT_FIELDS;
  fields[POINT_STARTS] += (double)starts;
  if (fields == end)
    maxima->count++;
  else if (point->loglik < fields[POINT_LOGLIK])
    return;
  fields[POINT_LOGLIK] = point->loglik;
  fields[POINT_OMEGA] =
      point->blocks[equations->order * p * p] / point->blocks[0];
  fields[POINT_PHI] = phi;
}

static index_t count_stitched(const short_equations *equations,
                              index_t factors) {
  for (index_t t = 1; t < equations->moments->runs->sample.periods; t++)
    if (factors > 0 && is_later_entry(equations, t)) return GRID_STARTS;
  return 0;
}

/* Replaces `best`, whose value is `lowest`, by any better point. */
static void try_reflections(const likelihood_search *search, double lowest,
                            double *best) {
  const likelihood_objective *f = &search->f;
  for (index_t t = 1; t < search->equations->moments->runs->sample.periods;
       t++) {
    if (!is_later_entry(search->equations, t)) continue;
    const void *mark = memory_mark();
    double *x = copy_doubles(best, f->arguments);
    if (f->reflect(f->problem, t, x)) {
      const double value =
          minimize_bfgs(f->value, f->problem, f->arguments, x, BFGS_TOLERANCE)
              .value;
      if (value < lowest - 1e-9) {
        lowest = value;
        copy_values(f->arguments, x, best);
      }
    }
    release_memory(mark);
  }
}

likelihood_point maximize_factors(const short_equations *equations,
                                  index_t factors, bool bound,
                                  index_t random_starts, point_list *maxima) {
  const panel_sample *sample = &equations->moments->runs->sample;
  const index_t width = equations->parameters + 1;
  const index_t stitched = count_stitched(equations, factors);
  const index_t starts = stitched + GRID_STARTS + random_starts,
                rest = first_lag_place(equations);
  const likelihood_point failure = {.loglik = -INFINITY};
  *maxima = (point_list){0, new_doubles(POINT_FIELDS * (starts + 1))};
  /* The curvature of f in gamma is about 2 W'PW / (N sigma^2). */
  double *r = gls_factor(equations, 2, width - 1);
  const double variance = r[width * width - 1] /
                          ((double)equations->responses * sample->total.cells);
  if (!(variance > 0)) return failure;
  kernel.scale(width * width, sqrt(2 / (variance * sample->total.units)), r);
  const likelihood_objective f =
      search_objective(equations, factors, bound, r, variance);
  const index_t n = f.arguments;
  const likelihood_search search = {
      equations,
      f,
      r,
      {gls_factor(equations, START_OMEGA[0], rest),
       gls_factor(equations, START_OMEGA[1], rest)},
      factors,
      bound,
      stitched,
      variance,
      new_doubles(n * starts),
      new_zeroed(starts, sizeof(minimum))};
  search_from_all(&search, starts);
  double *best = NULL, lowest = INFINITY;
  for (index_t start = 0; start < starts; start++) {
    const void *mark = memory_mark();
    if (search.found[start].slope < AT_MAXIMUM) {
      const likelihood_point reached =
          f.unpack(f.problem, search.x + start * n);
      record_maximum(equations, &reached, 1, maxima);
    }
    release_memory(mark);
    if (search.found[start].value < lowest) {
      lowest = search.found[start].value;
      best = search.x + start * n;
    }
  }
  if (!best) return failure;
  if (stitched > 0) try_reflections(&search, lowest, best);
  const minimum polished = polish_newton(f.value, f.problem, n, best);
  likelihood_point point = f.unpack(f.problem, best);
  point.converged = polished.slope < CONVERGED;
  record_maximum(equations, &point, 0, maxima);
  return point;
}
