#include "short/second-stage.h"

#include "inference/gmm.h"
#include "linalg/dense.h"
#include "linalg/kernels.h"
#include "linalg/qr.h"
#include "linalg/stacked.h"
#include "panel/within.h"

typedef struct {
  const second_stage *stage;
  index_t cols;
  const double *contrast; /* (-gamma, -theta, 1) */
  double *scores;         /* Z'v for each unit */
} stage_pass;

static double *load_block(const stage_pass *pass, const slice *part,
                          index_t unit) {
  const panel_sample *sample = pass->stage->sample;
  for (index_t k = 0; k < pass->cols; k++)
    load_column(sample, pass->stage->columns + k, unit,
                part->scratch + k * sample->longest);
  weigh_cells(sample, unit, true, part->scratch, sample->longest, pass->cols);
  return part->scratch;
}

static void add_sums(const void *context, const slice *units) {
  const stage_pass *pass = context;
  const panel_sample *sample = pass->stage->sample;
  for (index_t i = units->begin; i < units->end; i++)
    for (index_t k = 0; k < pass->cols; k++) {
      load_raw(sample, pass->stage->columns + k, i, units->scratch);
      units->part[k] +=
          unit_weight(sample, i) * kernel.sum(sample->size[i], units->scratch);
    }
}

static void append_units(const void *context, const slice *units) {
  const stage_pass *pass = context;
  const panel_sample *sample = pass->stage->sample;
  for (index_t i = units->begin; i < units->end; i++)
    append_rows(units->part, pass->cols, load_block(pass, units, i),
                sample->longest, sample->size[i],
                units->scratch + pass->cols * sample->longest);
}

static void store_scores(const void *context, const slice *units) {
  const stage_pass *pass = context;
  const panel_sample *sample = pass->stage->sample;
  const index_t count = pass->stage->instruments, ld = sample->longest;
  for (index_t i = units->begin; i < units->end; i++) {
    double *z = load_block(pass, units, i), *v = z + count * ld;
    kernel.combine(sample->size[i], v, ld, pass->cols - count, pass->contrast,
                   v);
    kernel.dots(sample->size[i], v, z, ld, count, pass->scores + i * count);
  }
}

static void remove_constants(const stage_pass *pass, job plan) {
  const second_stage *stage = pass->stage;
  const panel_sample *sample = stage->sample;
  if (stage->dummies) {
    absorb_effects(sample, EFFECT_TIME, stage->columns, pass->cols);
    return;
  }
  const double *sums = parallel_sum(plan, add_sums, pass, pass->cols);
  for (index_t k = 0; k < pass->cols; k++) {
    double *mean = new_doubles(sample->periods);
    fill_values(sample->periods, sums[k] / sample->total.cells, mean);
    stage->columns[k].period_effect = mean;
  }
}

/* A unit that a stage lacks has no influence there. `own` is m x the sample's
 * units, and `passed` is P'W. */
static double *joint_covariance(const second_stage *stage, const double *own,
                                const double *passed) {
  const panel_sample *sample = stage->sample;
  const panel_index *index = sample->index;
  const index_t d = stage->d, m = stage->m, earlier = stage->influence.units;
  int *row = new_ints(index->units), *listed = new_ints(index->units),
      count = 0;
  for (index_t i = 0; i < earlier; i++) row[stage->units[i]] = 1;
  for (index_t i = 0; i < sample->units; i++) row[sample->unit[i]] = 1;
  for (int i = 0; i < index->units; i++)
    if (row[i]) listed[row[i] = count++] = i;
  unit_influences psi = new_influences(count, d + m);
  zero_values(count * (d + m), psi.values);
  for (index_t k = 0; k < earlier * d; k++)
    psi.values[k / earlier * count + row[stage->units[k % earlier]]] =
        stage->influence.values[k];
  for (index_t k = 0; k < sample->units * m; k++)
    psi.values[(d + k % m) * count + row[sample->unit[k / m]]] = own[k];
  for (index_t k = 0; k < d * m; k++)
    kernel.add_scaled(count, -passed[k], psi.values + k / m * count,
                      psi.values + (d + k % m) * count);
  const survey_design survey =
      new_survey_design(NULL, index->cluster, index->clusters, listed, count);
  psi = with_clusters(psi, &survey);
  return influence_covariance(&psi);
}

second_fit fit_second_stage(const second_stage *stage) {
  const panel_sample *sample = stage->sample;
  const index_t count = stage->instruments, m = stage->m, d = stage->d,
                cols = count + m + d + 1;
  stage_pass pass = {.stage = stage, .cols = cols};
  const job plan =
      unit_job(sample, 2 * cols * cols, cols * (sample->longest + 1));
  remove_constants(&pass, plan);
  const double *r = stacked_factor(plan, append_units, &pass, cols),
               *products =
                   multiply("TN", count, m + d + 1, cols, r, r + count * cols);
  double *factor = new_doubles(count * count),
         *contrast = new_doubles(m + d + 1),
         *moments = copy_doubles(products, count * (m + 1));
  for (index_t l = 0; l < count; l++)
    copy_values(count, r + l * cols, factor + l * count);
  kernel.add_scaled(d, -1, stage->theta, contrast + m);
  contrast[m + d] = 1;
  kernel.combine(count, products, count, m + d + 1, contrast,
                 moments + count * m);
  const gmm_step step = solve_gmm(moments, factor, count, m);
  if (step.unidentified >= 0)
    return (second_fit){.unidentified = step.unidentified};
  kernel.add_scaled(m, -1, step.coefficients, contrast);
  pass.contrast = contrast;
  pass.scores = new_doubles(count * sample->units);
  parallel_for(plan, store_scores, &pass);
  return (second_fit){
      -1, step.coefficients,
      joint_covariance(
          stage, multiply("NN", m, sample->units, count, step.map, pass.scores),
          multiply("NN", m, d, count, step.map, products + count * m))};
}
