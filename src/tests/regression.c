#include "tests/regression.h"

#include "linalg/kernels.h"
#include "linalg/qr.h"
#include "panel/within.h"

regression new_regression(index_t longest, index_t width) {
  const index_t ld = round_up(longest, 4);
  return (regression){.ld = ld,
                      .block = new_doubles(ld * width),
                      .mean = new_doubles(width),
                      .squares = new_doubles(width),
                      .work = new_doubles(width),
                      .r = new_doubles(width * width)};
}

index_t begin_regression(regression *fit, const panel_sample *sample,
                         index_t unit, row_reach reach, bool constant) {
  fit->sample = sample;
  fit->unit = unit;
  fit->reach = reach;
  fit->constant = constant;
  fit->skip = fit->n = fit->cols = fit->shared = fit->shared_rank = 0;
  FOR_EACH_RUN(run, sample, unit)
    fit->n += max_index(run->length - reach.back - reach.ahead, 0);
  return fit->n;
}

static inline void add_column(regression *fit, const double *values,
                              index_t lag, bool by_period, bool change) {
  double *column = regression_column(fit, fit->cols);
  index_t skip = fit->skip, filled = 0;
  FOR_EACH_RUN(run, fit->sample, fit->unit) {
    const index_t rows =
        max_index(run->length - fit->reach.back - fit->reach.ahead, 0);
    const index_t passed = min_index(skip, rows);
    const index_t n = min_index(rows - passed, fit->n - filled);
    skip -= passed;
    if (n == 0) continue;
    const double *x = values + (by_period ? run->period : run->position) +
                      fit->reach.back + passed - lag;
    copy_values(n, x, column + filled);
    if (change) kernel.add_scaled(n, -1, x - 1, column + filled);
    filled += n;
  }
  const column_size size =
      center_values(fit->n, fit->constant && fit->n > 0, column);
  fit->mean[fit->cols] = size.mean;
  fit->squares[fit->cols++] = size.squares;
}

void add_level(regression *fit, const double *values, index_t lag) {
  add_column(fit, values, lag, false, false);
}

void add_change(regression *fit, const double *values, index_t lag) {
  add_column(fit, values, lag, false, true);
}

void add_series(regression *fit, const double *series, index_t lag) {
  add_column(fit, series, lag, true, false);
}

static index_t count_rank(const double *r, index_t ldr, index_t n) {
  index_t rank = 0;
  for (index_t k = 0; k < n; k++) rank += r[k * (ldr + 1)] != 0;
  return rank;
}

void share_columns(regression *fit) {
  const index_t cols = fit->shared = fit->cols;
  orthonormalize(fit->block, fit->ld, fit->n, cols, cols, fit->squares, fit->r);
  fit->shared_rank = count_rank(fit->r, cols, cols);
}

void eliminate(regression *fit, index_t kept) {
  const index_t own = fit->own = fit->cols - fit->shared;
  double *block = regression_column(fit, fit->shared);
  for (index_t k = 0; k < fit->shared; k++) {
    const double *q = regression_column(fit, k);
    kernel.dots(fit->n, q, block, fit->ld, own, fit->work);
    kernel.subtract_outer(fit->n, q, fit->work, block, fit->ld, own);
  }
  orthonormalize(block, fit->ld, fit->n, own - kept, own,
                 fit->squares + fit->shared, fit->r);
  fit->rank =
      fit->constant + fit->shared_rank + count_rank(fit->r, own, own - kept);
}

unit_estimate solve_regression(regression *fit, index_t tested) {
  eliminate(fit, 1);
  const index_t own = fit->own, lead = own - 1;
  const double *residual = regression_column(fit, fit->cols - 1);
  unit_estimate out = {.df = (double)(fit->n - fit->rank),
                       .squares = kernel.dot(fit->n, residual, residual)};
  if (out.df < 3)
    out.fault = SERIES_SHORT;
  else if (count_rank(fit->r + (lead - tested) * (own + 1), own, tested) <
           tested)
    out.fault = SERIES_DEPENDENT;
  else if (!(out.squares > DEPENDENT_SHARE * fit->squares[fit->cols - 1]))
    out.fault = SERIES_EXACT;
  if (out.fault != SERIES_USED || tested == 0) return out;
  const double *last = fit->r + (lead - 1) * (own + 1);
  out.slope = last[1] / last[0];
  out.spread = last[0] * last[0];
  return out;
}

double regression_slopes(const regression *fit, double *slopes) {
  const index_t lead = fit->own - 1;
  for (index_t k = 0; k < lead; k++) slopes[k] = fit->r[k * fit->own + lead];
  back_substitute(fit->r, fit->own, lead, slopes);
  return fit->mean[lead] - small_dot(lead, slopes, fit->mean);
}
