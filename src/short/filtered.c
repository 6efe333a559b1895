#include "short/filtered.h"

#include <math.h>

#include "linalg/cholesky.h"
#include "linalg/dense.h"
#include "linalg/kernels.h"
#include "linalg/qr.h"
#include "panel/within.h"

index_t load_levels(const scaled_levels *levels, index_t unit, index_t ld,
                    double *block) {
  const short_series *series = levels->series;
  const index_t d = series->variables, length = series->sample.size[unit];
  for (index_t v = 0; v < d; v++) {
    const double *level = unit_levels(series, unit, v);
    const double *mean =
        levels->mean ? levels->mean[unit] + v * (length + 1) : NULL;
    const double weight = levels->scale[v] > 0 ? 1 / levels->scale[v] : 0;
    double *column = block + (v == 0 ? d : v) * ld;
    for (index_t t = 0; t <= length; t++)
      column[t] = (level[t] - level[0] - (mean ? mean[t] : 0)) * weight;
  }
  copy_values(length, block + d * ld, block + 1);
  return length;
}

static const double **pattern_means(const short_series *series) {
  const unit_patterns *patterns = &series->patterns;
  const double **by_unit = new_zeroed(series->sample.units, sizeof(double *));
  for (index_t g = 0; g < patterns->count; g++) {
    const index_t size = pattern_run(series, g)->length + 1;
    double *mean = new_doubles(size * series->variables);
    for (index_t k = patterns->start[g]; k < patterns->start[g + 1]; k++) {
      by_unit[patterns->units[k]] = mean;
      for (index_t v = 0; v < series->variables; v++) {
        const double *level = unit_levels(series, patterns->units[k], v);
        for (index_t t = 1; t < size; t++)
          mean[v * size + t] += level[t] - level[0];
      }
    }
    kernel.scale(size * series->variables,
                 1.0 / (patterns->start[g + 1] - patterns->start[g]), mean);
  }
  return by_unit;
}

/* The accumulator holds each variable's squared changes, then its squares. */
static void add_squares(const void *context, const slice *units) {
  const scaled_levels *levels = context;
  const index_t d = levels->series->variables;
  const index_t ld = levels->series->sample.longest + 1;
  for (index_t i = units->begin; i < units->end; i++) {
    const index_t length = load_levels(levels, i, ld, units->scratch);
    for (index_t v = 0; v < d; v++) {
      const double *x = units->scratch + (v == 0 ? d : v) * ld;
      const double *raw = unit_levels(levels->series, i, v);
      for (index_t t = 0; t < length; t++) {
        units->part[v] += (x[t + 1] - x[t]) * (x[t + 1] - x[t]);
        units->part[d + v] += raw[t] * raw[t];
      }
    }
  }
}

scaled_levels scale_levels(const short_series *series, bool twoways) {
  const panel_sample *sample = &series->sample;
  const index_t d = series->variables;
  const scaled_levels levels = {series, twoways ? pattern_means(series) : NULL,
                                new_doubles(d)};
  fill_values(d, 1, levels.scale);
  const double *squares =
      parallel_sum(unit_job(sample, 8 * d, (sample->longest + 1) * (d + 1)),
                   add_squares, &levels, 2 * d);
  for (index_t v = 0; v < d; v++)
    levels.scale[v] = squares[v] > ABSORBED_SHARE * squares[d + v]
                          ? sqrt(squares[v] / (double)sample->cells)
                          : 0;
  return levels;
}

index_t find_collinear(const double *products, index_t d) {
  return cholesky(copy_doubles(products, (d + 1) * (d + 1)), d + 1, d,
                  DEPENDENT_PIVOT);
}

void finish_moment_fit(const scaled_levels *levels, const double *theta,
                       double *derivative, const double *meat,
                       moment_fit *out) {
  const index_t d = levels->series->variables;
  double *bread = new_doubles(d * d);
  out->coefficients = new_doubles(d);
  for (index_t k = 0; k < d; k++) {
    out->coefficients[k] = theta[k] * levels->scale[0] / levels->scale[k];
    bread[k * (d + 1)] = 1;
  }
  if (!derivative || !solve_small(derivative, d, bread, d)) return;
  for (index_t k = 0; k < d * d; k++)
    bread[k] *= levels->scale[0] / levels->scale[k % d];
  out->covariance =
      multiply("NT", d, d, d, multiply("NN", d, d, d, bread, meat), bread);
}
