#include "pooled/least-squares.h"

#include "linalg/cholesky.h"
#include "linalg/kernels.h"
#include "linalg/qr.h"
#include "panel/rank.h"

typedef struct {
  const panel_sample *sample;
  const panel_column *v;
  index_t d;
  const double *contrast, *bread;
  unit_influences influence;
} regression_pass;

static void add_sums(const void *context, const slice *units) {
  const regression_pass *pass = context;
  for (index_t i = units->begin; i < units->end; i++)
    for (index_t k = 0; k <= pass->d; k++) {
      load_raw(pass->sample, pass->v + k, i, units->scratch);
      units->part[k] += unit_weight(pass->sample, i) *
                        kernel.sum(pass->sample->size[i], units->scratch);
    }
}

/* Takes each column's mean out, as a period effect that never changes, so that
 * a large mean costs no digits. Returns the means, with 0 for the constant. */
static double *center_columns(regression_pass *pass) {
  const panel_sample *sample = pass->sample;
  const index_t d = pass->d;
  double *mean =
      parallel_sum(unit_job(sample, d, sample->longest), add_sums, pass, d + 1);
  kernel.scale(d + 1, 1 / sample->total.cells, mean);
  mean[d - 1] = 0;
  panel_column *centred = new_zeroed(d + 1, sizeof(panel_column));
  for (index_t k = 0; k <= d; k++) {
    double *shift = new_doubles(sample->periods);
    fill_values(sample->periods, mean[k], shift);
    centred[k] = pass->v[k];
    centred[k].period_effect = shift;
  }
  pass->v = centred;
  return mean;
}

/* Stores the unit's influence too. */
static unit_scores load_scores(const void *context, index_t unit,
                               const slice *units) {
  const regression_pass *pass = context;
  const index_t d = pass->d, ld = pass->sample->longest,
                n = pass->sample->size[unit];
  double *block = units->scratch, *residual = block + ld * (d + 1),
         *score = residual + ld;
  for (index_t k = 0; k <= d; k++)
    load_column(pass->sample, pass->v + k, unit, block + k * ld);
  kernel.combine(n, block, ld, d + 1, pass->contrast, residual);
  weigh_cells(pass->sample, unit, false, residual, 0, 1);
  kernel.dots(n, residual, block, ld, d, score);
  kernel.combine(d, pass->bread, d, d, score, score + d);
  store_influence(&pass->influence, unit, score + d);
  return (unit_scores){block, residual, ld};
}

static void score_units(const void *context, const slice *units) {
  for (index_t i = units->begin; i < units->end; i++)
    load_scores(context, i, units);
}

least_squares_fit fit_least_squares(const panel_sample *sample,
                                    const panel_column *v, index_t d,
                                    bool intercept,
                                    const cluster_rule *clusters) {
  const index_t width = d + 1;
  regression_pass pass = {.sample = sample, .v = v, .d = d};
  const double *mean = intercept ? center_columns(&pass) : NULL;
  double *factor = columns_factor(sample, pass.v, width);
  double *squares = new_doubles(d), *r = new_doubles(d * width);
  column_squares(factor, width, width, d, squares);
  least_squares_fit out = {.redundant = new_ints(d)};
  const index_t dependent =
      orthonormalize(factor, width, width, d, width, squares, r);
  for (index_t k = 0; k < d; k++) out.redundant[k] = r[k * (width + 1)] == 0;
  if (dependent >= 0) return out;

  double *contrast = new_doubles(width), *bread = new_doubles(d * d);
  out.coefficients = new_doubles(d);
  for (index_t k = 0; k < d; k++) out.coefficients[k] = r[k * width + d];
  back_substitute(r, width, d, out.coefficients);
  kernel.add_scaled(d, -1, out.coefficients, contrast);
  contrast[d] = 1;
  cholesky_inverse(r, width, d, bread);
  if (mean) { /* back to the intercept of the raw columns */
    out.coefficients[d - 1] += kernel.dot(width, mean, contrast);
    for (index_t k = 0; k < d; k++)
      bread[k * d + d - 1] -= kernel.dot(d, mean, bread + k * d);
  }
  pass.contrast = contrast;
  pass.bread = bread;
  pass.influence = out.influence = new_influences(sample->units, d);
  const job plan =
      unit_job(sample, 6 * width, sample->longest * (d + 2) + 2 * d);
  if (clusters) {
    out.clustered =
        cluster_scores(sample, clusters, plan, load_scores, &pass, d);
    out.covariance = sandwich(bread, out.clustered.meat, d, d);
    return out;
  }
  parallel_for(plan, score_units, &pass);
  return out;
}
