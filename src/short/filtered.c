#include "short/filtered.h"

#include <math.h>

#include "linalg/cholesky.h"
#include "linalg/kernels.h"
#include "linalg/qr.h"
#include "panel/within.h"

index_t load_levels(const scaled_levels *levels, index_t unit, index_t ld,
                    double *block) {
  const run_sample *runs = levels->runs;
  const index_t d = runs->variables, length = runs->sample.size[unit];
  const double root =
      has_weights(&runs->sample) ? sqrt(unit_weight(&runs->sample, unit)) : 1;
  for (index_t v = 0; v < d; v++) {
    const double *level = unit_levels(runs, unit, v);
    const double *mean =
        levels->mean ? levels->mean[unit] + v * (length + 1) : NULL;
    const double weight = levels->scale[v] > 0 ? root / levels->scale[v] : 0;
    double *column = block + (v == 0 ? d : v) * ld;
    for (index_t t = 0; t <= length; t++)
      column[t] = (level[t] - level[0] - (mean ? mean[t] : 0)) * weight;
  }
  copy_values(length, block + d * ld, block + 1);
  return length;
}

static const double **pattern_means(const run_sample *runs) {
  const unit_patterns *patterns = &runs->patterns;
  const double **by_unit = new_zeroed(runs->sample.units, sizeof(double *));
  for (index_t g = 0; g < patterns->count; g++) {
    const index_t size = pattern_run(runs, g)->length + 1;
    double *mean = new_doubles(size * runs->variables), total = 0;
    for (index_t k = patterns->start[g]; k < patterns->start[g + 1]; k++) {
      const double weight = unit_weight(&runs->sample, patterns->units[k]);
      total += weight;
      by_unit[patterns->units[k]] = mean;
      for (index_t v = 0; v < runs->variables; v++) {
        const double *level = unit_levels(runs, patterns->units[k], v);
        for (index_t t = 1; t < size; t++)
          mean[v * size + t] += weight * (level[t] - level[0]);
      }
    }
    kernel.scale(size * runs->variables, 1 / total, mean);
  }
  return by_unit;
}

/* The accumulator holds each variable's squared changes, then its squares. */
static void add_squares(const void *context, const slice *units) {
  const scaled_levels *levels = context;
  const index_t d = levels->runs->variables;
  const index_t ld = levels->runs->sample.longest + 1;
  for (index_t i = units->begin; i < units->end; i++) {
    const index_t length = load_levels(levels, i, ld, units->scratch);
    for (index_t v = 0; v < d; v++) {
      const double *x = units->scratch + (v == 0 ? d : v) * ld;
      const double *raw = unit_levels(levels->runs, i, v);
      for (index_t t = 0; t < length; t++) {
        units->part[v] += (x[t + 1] - x[t]) * (x[t + 1] - x[t]);
        units->part[d + v] += raw[t] * raw[t];
      }
    }
  }
}

scaled_levels scale_levels(const run_sample *runs, bool twoways) {
  const panel_sample *sample = &runs->sample;
  const index_t d = runs->variables;
  const scaled_levels levels = {runs, twoways ? pattern_means(runs) : NULL,
                                new_doubles(d)};
  fill_values(d, 1, levels.scale);
  const double *squares =
      parallel_sum(unit_job(sample, 8 * d, (sample->longest + 1) * (d + 1)),
                   add_squares, &levels, 2 * d);
  for (index_t v = 0; v < d; v++)
    levels.scale[v] = squares[v] > ABSORBED_SHARE * squares[d + v]
                          ? sqrt(squares[v] / sample->total.cells)
                          : 0;
  return levels;
}

index_t find_collinear(const double *products, index_t d) {
  return cholesky(copy_doubles(products, (d + 1) * (d + 1)), d + 1, d,
                  DEPENDENT_PIVOT);
}

double *unscale_slopes(const scaled_levels *levels, const double *theta) {
  const index_t d = levels->runs->variables;
  double *slopes = new_doubles(d);
  for (index_t k = 0; k < d; k++)
    slopes[k] = theta[k] * levels->scale[0] / levels->scale[k];
  return slopes;
}

double *influence_map(const scaled_levels *levels, const double *derivative) {
  const index_t d = levels->runs->variables;
  double *map = new_doubles(d * d);
  for (index_t k = 0; k < d; k++) map[k * (d + 1)] = 1;
  if (!solve_small(copy_doubles(derivative, d * d), d, map, d)) return NULL;
  for (index_t k = 0; k < d * d; k++)
    map[k] *= levels->scale[0] / levels->scale[k % d];
  return map;
}
