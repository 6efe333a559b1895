/* The pooled mean group maximises -sum (n / 2)(1 + log(2 pi R / n)) over theta,
 * with R the squares that a unit's own phi leaves. That is a sum of bumps, one
 * at each unit's own theta, so the search climbs from several starts. */
#include <R_ext/Constants.h>
#include <R_ext/Utils.h>
#include <math.h>

#include "linalg/cholesky.h"
#include "linalg/kernels.h"
#include "linalg/qr.h"
#include "long/relation.h"
#include "runtime/parallel.h"

enum {
  MOST_STEPS = 500,
  UNIT_STARTS = 10,
  RANK_ALL_UP_TO = 500, /* units; ranking all their thetas costs units^2 */
  SCREENED = 48         /* beyond that, this many by each of two rules */
};
static const double CONVERGED = 1e-12, QUADRATIC = 1e-6, SAME_MAXIMUM = 1e-6,
                    HEAVY_SHARE = 0.2;

static double unit_loglik(double cells, double squares) {
  return -cells / 2 * (1 + log(2 * M_PI * squares / cells));
}

/* One unit's part, or a sum. `simple` is the matrix of the paper's iteration.
 */
typedef struct {
  double *loglik, *score, *observed, *simple;
} derivatives;

static index_t derivatives_size(index_t k) { return 1 + k + 2 * k * k; }
static derivatives lay_out(double *values, index_t k) {
  return (derivatives){values, values + 1, values + 1 + k,
                       values + 1 + k + k * k};
}

/* With xi = l - x theta, g = x'(d - phi xi), h = g - phi x'xi and w = n / R:
 *   score -w phi g;  simple w phi^2 x'x;  observed simple - w hh'/q - 2ss'/n;
 *   expected simple - w phi^2 x'xi xi'x / q, which is written if wanted.
 * The others are added to `sum`. `work` holds 5 (k + 1). */
static void add_unit(const relation_data *data, index_t unit,
                     const double *theta, double *work, derivatives sum,
                     double *expected) {
  const index_t k = data->k, ld = k + 2;
  const double *r = relation_factor(data, unit), n = data->cells[unit];
  double *gap = work, *left = gap + k + 1, *s = left + k + 1, *h = s + k,
         *along = h + k;
  const unit_correction own = correct_unit(r, k, theta, gap, left);
  const double w = n / own.squares, weight = w * own.phi * own.phi,
               over_q = 1 / own.q;
  const double twice = 2 / n;
  *sum.loglik += unit_loglik(n, own.squares);
  for (index_t j = 0; j < k; j++) {
    double g = 0, x_gap = 0;
    for (index_t row = 0; row <= j + 1; row++) {
      g += r[row * ld + j + 1] * left[row];
      x_gap += r[row * ld + j + 1] * gap[row];
    }
    along[j] = x_gap;
    s[j] = -w * own.phi * g;
    h[j] = g - own.phi * x_gap;
    sum.score[j] += s[j];
    for (index_t i = 0; i <= j; i++) {
      double simple = 0;
      for (index_t row = 0; row <= i + 1; row++)
        simple += r[row * ld + i + 1] * r[row * ld + j + 1];
      simple *= weight;
      sum.simple[j * k + i] = sum.simple[i * k + j] += simple;
      sum.observed[j * k + i] = sum.observed[i * k + j] +=
          simple - w * h[i] * h[j] * over_q - twice * s[i] * s[j];
      if (expected)
        expected[j * k + i] = expected[i * k + j] =
            simple - weight * along[i] * x_gap * over_q;
    }
  }
}

typedef struct {
  const relation_data *data;
  const double *theta; /* k, or k for each unit */
  const int *units;    /* whose thetas are ranked */
  double *loglik;      /* of each of those */
} likelihood_pass;

static void add_units(const void *context, const slice *units) {
  const likelihood_pass *pass = context;
  const derivatives sum = lay_out(units->part, pass->data->k);
  for (index_t i = units->begin; i < units->end; i++)
    add_unit(pass->data, i, pass->theta, units->scratch, sum, NULL);
}

static job unit_plan(const relation_data *data, index_t items, double passes) {
  const double work =
      passes * (double)(data->units * (100 + 50 * data->k * data->k));
  return (job){items, work, 5 * (data->k + 1), thread_count(work / 20)};
}

static void evaluate(const relation_data *data, job plan, const double *theta,
                     double *out) {
  const void *mark = memory_mark();
  const likelihood_pass pass = {.data = data, .theta = theta};
  const index_t size = derivatives_size(data->k);
  copy_values(size, parallel_sum(plan, add_units, &pass, size), out);
  release_memory(mark);
}

/* step = matrix^-1 score; false unless the matrix is positive definite. */
static bool solve_step(const double *matrix, const double *score, index_t k,
                       double *work, double *step) {
  copy_values(k * k, matrix, work);
  if (cholesky(work, k, k, DEPENDENT_PIVOT) >= 0) return false;
  copy_values(k, score, step);
  cholesky_solve(work, k, k, step);
  return true;
}

/* Far away the likelihood levels off, and its slope would pass for zero. */
static bool has_escaped(const double *theta, const double *limit, index_t k) {
  for (index_t j = 0; j < k; j++)
    if (!(fabs(theta[j]) < limit[j])) return true;
  return false;
}

/* Newton's step where it climbs, and else the paper's, which never descends.
 * Returns the maximum, at the new theta, or NaN. */
static double climb(const relation_data *data, const double *limit,
                    double *theta) {
  const index_t k = data->k, size = derivatives_size(k);
  const job plan = unit_plan(data, data->units, 1);
  double *here = new_doubles(size), *there = new_doubles(size);
  double *step = new_doubles(k), *work = new_doubles(k * k);
  const derivatives at = lay_out(here, k);
  evaluate(data, plan, theta, here);
  for (index_t steps = 0; steps < MOST_STEPS && !has_escaped(theta, limit, k);
       steps++) {
    if (solve_step(at.observed, at.score, k, work, step)) {
      const double gain = small_dot(k, step, at.score);
      kernel.add_scaled(k, 1, theta, step);
      if (gain >= CONVERGED) evaluate(data, plan, step, there);
      /* So near the top, rounding could hide a rise. */
      if (gain < QUADRATIC || *there > *here) {
        copy_values(k, step, theta);
        if (gain < CONVERGED) return *here;
        copy_values(size, there, here);
        continue;
      }
    }
    if (!solve_step(at.simple, at.score, k, work, step)) break;
    kernel.add_scaled(k, 1, step, theta);
    evaluate(data, plan, theta, here);
  }
  return NAN;
}

static void rank_thetas(const void *context, const slice *items) {
  const likelihood_pass *pass = context;
  const relation_data *data = pass->data;
  const index_t k = data->k;
  for (index_t c = items->begin; c < items->end; c++) {
    const double *theta = pass->theta + pass->units[c] * k;
    double sum = 0;
    for (index_t i = 0; i < data->units; i++)
      sum -= data->cells[i] *
             log(correct_unit(relation_factor(data, i), k, theta,
                              items->scratch, items->scratch + k + 1)
                     .squares);
    pass->loglik[c] = isfinite(sum) ? sum : -INFINITY;
  }
}

/* Lists the units whose thetas are ranked: all, or those with the highest bumps
 * and others spread evenly by their first coefficient. Neither depends on the
 * ids. */
static index_t screen_units(const relation_data *data, const double *thetas,
                            int *units) {
  const index_t k = data->k, ld = k + 2, count = data->units;
  for (int i = 0; i < count; i++) units[i] = i;
  if (count <= RANK_ALL_UP_TO) return count;
  double *key = new_doubles(count);
  for (index_t i = 0; i < count; i++) {
    const double *c = relation_factor(data, i) + k + 1;
    double total = 0;
    for (index_t row = 0; row < ld; row++) total += c[row * ld] * c[row * ld];
    key[i] = data->cells[i] * log(total / (c[(k + 1) * ld] * c[(k + 1) * ld]));
  }
  revsort(key, units, (int)count);
  int *rest = units + SCREENED;
  const index_t others = count - SCREENED;
  for (index_t i = 0; i < others; i++)
    key[i] = isfinite(thetas[rest[i] * k]) ? thetas[rest[i] * k] : 0;
  R_qsort_I(key, rest, 1, (int)others);
  for (index_t c = 0; c < SCREENED; c++)
    rest[c] = rest[(2 * c + 1) * others / SCREENED / 2];
  return SCREENED + SCREENED;
}

/* Writes the starts, and the size beyond which each coefficient has escaped: a
 * million times what would give x theta the spread of l. Counts the starts. */
static index_t list_starts(const relation_data *data, double *starts,
                           double *limit) {
  const index_t k = data->k, ld = k + 2;
  double *thetas = new_doubles(k * data->units), *slopes = new_doubles(ld);
  double *pooled = new_doubles(ld * ld);
  for (index_t i = 0; i < data->units; i++) {
    const double *r = relation_factor(data, i);
    free_relation(r, k, slopes, thetas + i * k);
    for (index_t row = 0; row < ld; row++)
      for (index_t a = row; a < ld; a++)
        for (index_t b = a; b < ld; b++)
          pooled[a * ld + b] += r[row * ld + a] * r[row * ld + b];
  }
  for (index_t j = 0; j < k; j++)
    limit[j] = 1e6 * sqrt(pooled[0] / pooled[(j + 1) * (ld + 1)]);
  cholesky(pooled, ld, k + 1, 0);
  free_relation(pooled, k, slopes, starts);
  index_t count = 1;
  const double *bewley = bewley_theta(data);
  if (bewley) copy_values(k, bewley, starts + k * count++);

  int *units = new_ints(data->units);
  const index_t ranked = screen_units(data, thetas, units);
  const likelihood_pass pass = {data, thetas, units, new_doubles(ranked)};
  parallel_for(unit_plan(data, ranked, (double)ranked / 4), rank_thetas, &pass);
  revsort(pass.loglik, units, (int)ranked);
  for (index_t c = 0; c < min_index(ranked, UNIT_STARTS); c++)
    copy_values(k, thetas + units[c] * k, starts + k * count++);
  return count;
}

/* Puts a maximum in its place among the others, unless it is one of them. */
static void record_maximum(relation_fit *out, index_t k, double loglik,
                           const double *theta) {
  const index_t width = k + 1;
  for (index_t m = 0; m < out->count; m++)
    if (fabs(out->maxima[m * width] - loglik) <=
        SAME_MAXIMUM + 1e-12 * fabs(loglik))
      return;
  index_t m = out->count++;
  for (; m > 0 && out->maxima[(m - 1) * width] < loglik; m--)
    copy_values(width, out->maxima + (m - 1) * width, out->maxima + m * width);
  out->maxima[m * width] = loglik;
  copy_values(k, theta, out->maxima + m * width + 1);
}

static void add_inference(const relation_data *data, relation_fit *out) {
  const index_t k = data->k, size = k * k, units = data->units;
  double *observed = new_doubles(size * units), *score = new_doubles(k * units);
  double *expected = new_doubles(size * units), *total = new_doubles(size);
  double *work = new_doubles(5 * (k + 1)), *unused = new_doubles(size + 1);
  for (index_t i = 0; i < units; i++) {
    const derivatives own = {unused, score + i * k, observed + i * size,
                             unused + 1};
    add_unit(data, i, out->theta, work, own, expected + i * size);
    for (index_t j = 0; j < size; j++) total[j] += expected[i * size + j];
  }
  out->influence = relation_influence(data, observed, score, true);
  out->published = new_doubles(size);
  out->share = new_doubles(units);
  cholesky(total, k, k, 0);
  cholesky_inverse(total, k, k, out->published);
  for (index_t i = 0; i < units; i++)
    out->share[i] =
        small_dot(size, out->published, expected + i * size) / (double)k;
}

static relation_fit find_maxima(const relation_data *data) {
  const index_t k = data->k;
  double *starts = new_doubles(k * (UNIT_STARTS + 2)), *limit = new_doubles(k);
  relation_fit out = {.maxima = new_doubles((k + 1) * (UNIT_STARTS + 2))};
  const void *mark = memory_mark();
  const index_t count = list_starts(data, starts, limit);
  for (double *theta = starts; theta < starts + k * count; theta += k) {
    const double loglik = climb(data, limit, theta);
    if (isfinite(loglik)) record_maximum(&out, k, loglik, theta);
  }
  release_memory(mark);
  if (out.count > 0) out.theta = copy_doubles(out.maxima + 1, k);
  return out;
}

/* One Newton step tells little of the maximum without a unit that has much of
 * the information, so the search is run again. */
static void leave_out_heavy(const relation_data *data,
                            const relation_fit *out) {
  const index_t k = data->k, size = (k + 2) * (k + 2), last = data->units - 1;
  for (index_t i = 0; i <= last; i++) {
    if (!(out->share[i] > HEAVY_SHARE)) continue;
    const void *mark = memory_mark();
    double *r = copy_doubles(data->r, size * data->units),
           *cells = copy_doubles(data->cells, data->units);
    copy_values(size, relation_factor(data, last), r + i * size);
    cells[i] = data->cells[last];
    const double *theta =
        find_maxima(&(relation_data){k, last, r, cells}).theta;
    for (index_t j = 0; theta && j < k; j++)
      out->influence[i * k + j] = out->theta[j] - theta[j];
    release_memory(mark);
  }
}

relation_fit fit_pmg(const relation_data *data) {
  relation_fit out = find_maxima(data);
  if (!out.theta) return out;
  add_inference(data, &out);
  leave_out_heavy(data, &out);
  return out;
}
