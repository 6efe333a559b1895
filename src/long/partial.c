#include "long/partial.h"

#include "linalg/cholesky.h"
#include "linalg/kernels.h"
#include "linalg/qr.h"

/* Each unit's factor is, by blocks of rows, (R_oo, R_op, c_o), (0, R_pp, c_p)
 * and (0, 0, root of the RSS). This is the factor of the stacked (R_pp, c_p).
 */
static double *stack_shared(const unit_factors *set, index_t own) {
  enum { BATCH = 64 };
  const index_t width = set->width, cols = width - own, p = cols - 1;
  const index_t ld = BATCH * p;
  double *r = new_doubles(cols * cols), *block = new_doubles(ld * cols);
  double *work = new_doubles(cols);
  for (index_t first = 0; first < set->units; first += BATCH) {
    const index_t count = min_index(BATCH, set->units - first);
    for (index_t i = 0; i < count; i++) {
      const double *from = unit_factor(set, first + i) + own * (width + 1);
      const double root = sqrt(weight_in(&set->survey, first + i));
      for (index_t row = 0; row < p; row++)
        for (index_t k = 0; k < cols; k++)
          block[k * ld + i * p + row] = root * from[row * width + k];
    }
    append_rows(r, cols, block, ld, count * p, work);
  }
  return r;
}

/* The mean of the units' free slopes on P; NULL if some unit has none. */
static double *mean_free_slopes(const unit_factors *set, index_t own) {
  const index_t width = set->width, p = width - 1 - own;
  double *mean = new_doubles(p), *b = new_doubles(p);
  for (index_t i = 0; i < set->units; i++) {
    const double *r = unit_factor(set, i) + own * (width + 1);
    for (index_t k = 0; k < p; k++) {
      if (r[k * (width + 1)] == 0) return NULL;
      b[k] = r[k * width + p];
    }
    back_substitute(r, width, p, b);
    for (index_t k = 0; k < p; k++)
      mean[k] += weight_in(&set->survey, i) * b[k] / (double)set->units;
  }
  return mean;
}

index_t find_unidentified(const unit_factors *set, index_t own) {
  const index_t width = set->width, p = width - 1 - own;
  const double *stacked = stack_shared(set, own);
  for (index_t k = 0; k < p; k++) {
    double squares = 0;
    for (index_t row = 0; row <= k; row++)
      squares += stacked[row * (p + 1) + k] * stacked[row * (p + 1) + k];
    const double pivot = stacked[k * (p + 2)];
    if (pivot * pivot <= DEPENDENT_SHARE * squares) return own + k;
  }
  return -1;
}

/* Sets gamma_i and its errors, and adds G_i = R_oo^-1 R_op to `map`. */
static void solve_own(const unit_factors *set, index_t unit, index_t own,
                      const pooled_slopes *out, double *map, double *work) {
  const index_t width = set->width, d = width - 1, p = d - own;
  const double *r = unit_factor(set, unit), *beta = out->mean + own;
  double *slopes = out->slopes + unit * d, squares = 0;
  for (index_t row = 0; row < width; row++) {
    const double left =
        r[row * width + d] - small_dot(p, r + row * width + own, beta);
    if (row < own)
      slopes[row] = left;
    else
      squares += left * left;
  }
  back_substitute(r, width, own, slopes);
  copy_run(p, beta, slopes + own);
  slope_errors(r, width, own, squares / (set->free[unit] - (double)own), work,
               out->errors + unit * d);
  for (index_t k = 0; k < p; k++) {
    for (index_t row = 0; row < own; row++)
      work[row] = r[row * width + own + k];
    back_substitute(r, width, own, work);
    for (index_t row = 0; row < own; row++)
      map[row * p + k] += weight_in(&set->survey, unit) * work[row];
  }
}

pooled_slopes pool_slopes(const unit_factors *set, index_t own,
                          bool about_mean) {
  const index_t width = set->width, d = width - 1, p = d - own,
                units = set->units;
  const pooled_slopes out = {new_doubles(d), new_raw(d * units, sizeof(double)),
                             new_doubles(d * units), new_doubles(d * units)};
  const double *stacked = stack_shared(set, own);
  double *beta = out.mean + own, *map = new_doubles(own * p),
         *work = new_doubles(d);
  for (index_t k = 0; k < p; k++) beta[k] = stacked[k * (p + 1) + p];
  back_substitute(stacked, p + 1, p, beta);
  for (index_t i = 0; i < units; i++) {
    solve_own(set, i, own, &out, map, work);
    for (index_t k = 0; k < own; k++)
      out.mean[k] +=
          weight_in(&set->survey, i) * out.slopes[i * d + k] / (double)units;
  }

  /* An error in beta moves the mean of gamma_i by -(mean G_i) times as much. */
  const double *centre = about_mean ? mean_free_slopes(set, own) : NULL;
  if (!centre) centre = beta;
  for (index_t i = 0; i < units; i++) {
    const double *r = unit_factor(set, i) + own * (width + 1);
    const double weight = weight_in(&set->survey, i);
    double *psi = out.influence + i * d;
    for (index_t row = 0; row < p; row++, r += width) {
      const double left = weight * (r[p] - small_dot(p, r, centre));
      for (index_t k = row; k < p; k++) psi[own + k] += r[k] * left;
    }
    cholesky_solve(stacked, p + 1, p, psi + own);
    for (index_t k = 0; k < own; k++)
      psi[k] = (weight * (out.slopes[i * d + k] - out.mean[k]) -
                small_dot(p, map + k * p, psi + own)) /
               (double)units;
  }
  return out;
}

pooled_slopes pool_with_halves(const reduced_units *reduced, index_t own) {
  const pooled_slopes out = pool_slopes(&reduced->whole, own, true);
  if (!reduced->halves[0].r) return out;
  const index_t d = reduced->whole.width - 1, size = d * reduced->whole.units;
  const pooled_slopes a = pool_slopes(reduced->halves, own, true);
  const pooled_slopes b = pool_slopes(reduced->halves + 1, own, true);
  correct_by_halves(d, 1, a.mean, b.mean, out.mean);
  correct_by_halves(size, 1, a.slopes, b.slopes, out.slopes);
  correct_by_halves(size, 1, a.influence, b.influence, out.influence);
  return out;
}
