#include "long/observed.h"

#include <math.h>

#include "linalg/cholesky.h"
#include "linalg/kernels.h"
#include "linalg/qr.h"
#include "long/unit.h"

enum { ROOT_STEPS = 50 };

typedef struct {
  unit_space *spaces;
  const double *theta;
  const observed_slopes *out;
  int *is_lost;
} observed_pass;

/* The accumulator holds by period the weights, the residuals, the m net series
 * and the m weights a; and then the slopes of W. */
static void fit_units(const void *context, const slice *units) {
  const observed_pass *pass = context;
  unit_space *space = pass->spaces + units->thread;
  const unit_basis *basis = &space->common;
  const panel_sample *sample = basis->sample;
  const index_t d = space->design->d, m = basis->series.count,
                periods = sample->periods;
  double *line = units->scratch;
  for (index_t i = units->begin; i < units->end; i++) {
    load_unit(space, i);
    const index_t n = space->n, free = n - m - basis->demean - basis->detrend;
    pass->is_lost[i] = basis->rank < m || free < 1;
    if (pass->is_lost[i]) continue;
    const double weight = unit_weight(sample, i);
    form_residual(space, pass->theta + i * d);
    copy_values(m, space->removed, pass->out->delta + i * m);
    back_substitute(basis->r, m, m, pass->out->delta + i * m);
    fill_values(n, 1, space->spare);
    add_to_periods(sample, i, weight, space->spare, units->part);
    add_to_periods(sample, i, weight, space->residual, units->part + periods);
    for (index_t j = 0; j < 2 * m; j++) {
      for (index_t l = 0; l < m; l++)
        line[l] = j < m ? basis->r[l * m + j] : l == j - m;
      if (j >= m) forward_substitute(basis->r, m, m, line);
      kernel.combine(n, basis->q, sample->longest, m, line, space->spare);
      add_to_periods(sample, i, weight, space->spare,
                     units->part + (2 + j) * periods);
    }
    for (index_t k = 0; k < d; k++) {
      kernel.dots(n, space->v + k * space->ld, basis->q, sample->longest, m,
                  line);
      back_substitute(basis->r, m, m, line);
      kernel.add_scaled(m, weight, line,
                        units->part + (2 + 2 * m) * periods + k * m);
    }
  }
}

/* -2 times the restricted likelihood of the last of the columns on the others,
 * with AR(1) errors. Sets their variance. */
static double restricted_fit(const panel_sample *sample, const double *columns,
                             index_t cols, double rho, double *variance) {
  const index_t periods = sample->periods;
  double *white = copy_doubles(columns, periods * cols),
         *r = new_doubles(cols * cols), value = 0;
  for (index_t t = 1; t < periods; t++) {
    const double link =
        pow(rho, (double)(period_tick(sample, t) - period_tick(sample, t - 1)));
    value += log(1 - link * link);
    for (index_t k = t; k < periods * cols; k += periods)
      white[k] = (columns[k] - link * columns[k - 1]) / sqrt(1 - link * link);
  }
  orthonormalize(white, periods, periods, cols, cols, new_doubles(cols), r);
  for (index_t k = 0; k < cols - 1; k++)
    value += 2 * log(fabs(r[k * (cols + 1)]));
  const double free = (double)(periods - cols + 1),
               squares = pow(r[cols * cols - 1], 2);
  *variance = squares / free;
  return value + free * log(squares);
}

static void add_common_shocks(const long_design *design, const double *sums,
                              observed_slopes *out) {
  const panel_sample *sample = &design->sample;
  const index_t periods = sample->periods, m = design->common.count,
                cols = m + design->v->demean + design->v->detrend + 1;
  double *columns = new_doubles(periods * cols);
  for (index_t t = 0; t < periods; t++) {
    for (index_t j = 0; j < cols - 1; j++)
      columns[j * periods + t] = j < m ? sums[(2 + j) * periods + t] / sums[t]
                                 : j == m ? 1
                                          : (double)period_tick(sample, t);
    columns[(cols - 1) * periods + t] = sums[periods + t] / sums[t];
  }
  double best = INFINITY, rho = 0, variance = 0;
  for (int step = 0; step < ROOT_STEPS; step++) {
    double found = 0;
    const double value = restricted_fit(sample, columns, cols,
                                        (double)step / ROOT_STEPS, &found);
    if (!(value < best)) continue;
    best = value;
    rho = (double)step / ROOT_STEPS;
    variance = found / pow(sample->total.units, 2);
  }
  const double *a = sums + (2 + m) * periods;
  for (index_t t = 0; t < periods; t++)
    for (index_t s = 0; s < periods; s++) {
      const double link =
          variance *
          pow(rho,
              fabs((double)(period_tick(sample, t) - period_tick(sample, s))));
      for (index_t j = 0; j < m * m; j++)
        out->variance[j] +=
            link * a[j / m * periods + t] * a[j % m * periods + s];
    }
  out->df = fmax(3, (double)(periods - cols + 1) * (1 - rho) / (1 + rho));
}

observed_slopes fit_observed(const long_design *design, const double *theta) {
  const panel_sample *sample = &design->sample;
  const index_t m = design->common.count, d = design->d, units = sample->units,
                size = (2 + 2 * m) * sample->periods;
  observed_slopes out = {.delta = new_doubles(m * units),
                         .lost = -1,
                         .variance = new_doubles(m * m)};
  const observed_pass pass = {new_unit_spaces(design, design->common), theta,
                              &out, new_ints(units)};
  double *sums = parallel_sum(unit_job(sample, 4 * (d + 2) * (m + 1), m),
                              fit_units, &pass, size + m * d);
  for (index_t i = 0; i < units; i++)
    if (pass.is_lost[i]) out.lost = i;
  if (out.lost >= 0) return out;
  out.passed = sums + size;
  kernel.scale(m * d, 1 / sample->total.units, out.passed);
  out.average = trimmed_average(out.delta, m, units, NULL, 0,
                                survey_of(sample, NULL).weight);
  add_common_shocks(design, sums, &out);
  return out;
}
