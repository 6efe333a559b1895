#include "panel/survey.h"

#include "linalg/kernels.h"

survey_design new_survey_design(const double *weight, const int *cluster,
                                index_t limit, const int *units,
                                index_t count) {
  survey_design out = {0};
  if (weight && count > 0) {
    double *own = new_raw(count, sizeof(double));
    for (index_t k = 0; k < count; k++) own[k] = weight[units ? units[k] : k];
    kernel.scale(count, (double)count / kernel.sum(count, own), own);
    out.weight = own;
  }
  if (!cluster) return out;
  int *own = new_raw(count, sizeof(int)), *number = new_ints(limit);
  for (index_t k = 0; k < count; k++) {
    int *found = number + cluster[units ? units[k] : k];
    if (*found == 0) *found = (int)++out.clusters;
    own[k] = *found - 1;
  }
  out.cluster = own;
  return out;
}

survey_design survey_of(const panel_sample *sample, const int *use) {
  const panel_index *index = sample->index;
  if (!index->unit_weight && !index->cluster) return (survey_design){0};
  int *units = new_raw(sample->units, sizeof(int));
  index_t count = 0;
  for (index_t i = 0; i < sample->units; i++)
    if (!use || use[i]) units[count++] = sample->unit[i];
  return new_survey_design(index->unit_weight, index->cluster, index->clusters,
                           units, count);
}

unit_blocks list_blocks(const survey_design *design, index_t units) {
  if (!design->cluster) return (unit_blocks){.count = units};
  int *start = new_ints(design->clusters + 2), *listed = new_ints(units);
  for (index_t i = 0; i < units; i++) start[design->cluster[i] + 2]++;
  for (index_t b = 0; b < design->clusters; b++) start[b + 2] += start[b + 1];
  for (int i = 0; i < units; i++) listed[start[design->cluster[i] + 1]++] = i;
  return (unit_blocks){design->clusters, start, listed};
}

void weigh_cells(const panel_sample *sample, index_t unit, bool roots,
                 double *block, index_t ld, index_t cols) {
  const double *by_row = sample->index->row_weight;
  if (by_row) {
    FOR_EACH_RUN(run, sample, unit)
      for (index_t t = 0; t < run->length; t++, block++) {
        const double weight = by_row[run->position + t],
                     size = roots ? sqrt(weight) : weight;
        for (index_t k = 0; k < cols; k++) block[k * ld] *= size;
      }
  } else if (sample->index->unit_weight) {
    const double weight = unit_weight(sample, unit),
                 size = roots ? sqrt(weight) : weight;
    for (index_t k = 0; k < cols; k++)
      kernel.scale(sample->size[unit], size, block + k * ld);
  }
}
