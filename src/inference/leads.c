#include "inference/leads.h"

#include "linalg/dense.h"
#include "linalg/kernels.h"
#include "linalg/qr.h"

typedef struct {
  const lead_model *model;
  index_t d, count;
  const int *place; /* count: the tested regressors */
  const double
      *means; /* by period: of their next changes, and of the error's */
  unit_influences moments;
} lead_pass;

/* Before there are means, the accumulator holds by period their sums and the
 * weight, and then each lead's squares. After, it holds the moments' slopes in
 * theta, and the centred squares. */
static void visit_run(const lead_pass *pass, const slice *part, index_t unit,
                      const sample_run *run) {
  const panel_sample *sample = pass->model->sample;
  const index_t d = pass->d, count = pass->count, n = run->length - 1;
  const double weight = unit_weight(sample, unit);
  double *changes = part->scratch, *error = changes + d * n;
  for (index_t k = d; k >= 0; k--) {
    const double *x = run_values(sample, pass->model->v + k, unit, run);
    for (index_t t = 0; t < n; t++) {
      changes[k * n + t] = x[t + 1] - x[t];
      if (k < d) error[t] -= pass->model->theta[k] * changes[k * n + t];
    }
  }
  for (index_t t = 0; t + 1 < n; t++) {
    const index_t row = (run->period + t) * (count + 2);
    for (index_t j = 0; j < count; j++) {
      double lead = changes[pass->place[j] * n + t + 1];
      if (!pass->means) {
        part->part[row + j] += weight * lead;
        part->part[sample->periods * (count + 2) + j] += lead * lead;
        continue;
      }
      lead -= pass->means[row + j];
      pass->moments.values[j * sample->units + unit] +=
          weight * lead * (error[t] - pass->means[row + count]);
      for (index_t k = 0; k < d; k++)
        part->part[j * d + k] += weight * lead * changes[k * n + t];
      part->part[count * d + j] += lead * lead;
    }
    if (pass->means) continue;
    part->part[row + count] += weight * error[t];
    part->part[row + count + 1] += weight;
  }
}

static void visit_units(const void *context, const slice *units) {
  const lead_pass *pass = context;
  for (index_t i = units->begin; i < units->end; i++)
    FOR_EACH_RUN(run, pass->model->sample, i)
      if (run->length > 2) visit_run(pass, units, i, run);
}

wald_test test_leads(const lead_model *model) {
  const panel_sample *sample = model->sample;
  const index_t d = model->influence.width, units = sample->units;
  int *place = new_ints(d);
  lead_pass pass = {.model = model, .d = d, .place = place};
  for (int k = 0; k < d; k++)
    if (model->tested[k]) place[pass.count++] = k;
  const index_t count = pass.count, size = sample->periods * (count + 2);
  if (count == 0 || !model->influence.values) return (wald_test){0, 0};
  const job plan =
      unit_job(sample, 4 * d * (count + 1), sample->longest * (d + 1));
  double *means = parallel_sum(plan, visit_units, &pass, size + count);
  for (double *row = means; row < means + size; row += count + 2)
    if (row[count + 1] > 0) kernel.scale(count + 1, 1 / row[count + 1], row);
  pass.means = means;
  pass.moments = new_influences(units, count);
  zero_values(units * count, pass.moments.values);
  const double *slopes =
      parallel_sum(plan, visit_units, &pass, count * (d + 1));
  double *sums = new_doubles(count);
  for (index_t j = 0; j < count; j++) {
    double *own = pass.moments.values + j * units;
    sums[j] = kernel.sum(units, own);
    kernel.residual(units, own, model->influence.values, units, d,
                    slopes + j * d, own);
    if (slopes[count * d + j] <= DEPENDENT_SHARE * means[size + j])
      zero_values(units, own);
  }
  const survey_design survey = survey_of(sample, NULL);
  return test_influences(sums, with_clusters(pass.moments, &survey));
}
