#include "gmm/model.h"

#include <math.h>

#include "linalg/kernels.h"

gmm_unit *new_gmm_units(const gmm_layout *layout) {
  const gmm_model *model = layout->model;
  const index_t n = model->sample->longest, ld = 2 * n, width = layout->d + 1;
  const index_t entries = ld * (model->standards + layout->dummies);
  index_t widest = 0;
  for (index_t t = 0; t < model->sample->periods; t++)
    widest = max_index(widest, layout->stretch[2 * t].count +
                                   layout->stretch[2 * t + 1].count);
  const index_t history =
      1 + layout->series_count * model->sample->index->periods;
  require_memory((double)(2 * entries + n * widest + history) *
                     model->sample->threads,
                 "One unit's instruments", "Use fewer lags in `gmm`");
  gmm_unit *spaces = new_zeroed(model->sample->threads, sizeof(gmm_unit));
  for (int thread = 0; thread < model->sample->threads; thread++) {
    spaces[thread] =
        (gmm_unit){.layout = layout,
                   .unit = -1,
                   .ld = ld,
                   .period = new_ints(n),
                   .tick = new_ints(n),
                   .cell = new_ints(ld),
                   .levels = new_doubles(ld * width),
                   .x = new_doubles(ld * width),
                   .standard = new_doubles(ld * model->standards),
                   .start = new_ints(ld + 1),
                   .instrument = new_ints(entries),
                   .value = new_doubles(entries),
                   .stretch = new_raw(ld, sizeof(instrument_stretch *)),
                   .stretch_values = new_raw(ld + 1, sizeof(double *)),
                   .history = new_doubles(history),
                   .spare = new_doubles(ld),
                   .spare_rows = new_ints(ld + 2)};
    spaces[thread].stretch_values[0] = new_doubles(n * widest);
  }
  return spaces;
}

void transform_cells(const gmm_unit *space, const double *cells, double *rows) {
  const index_t n = space->n;
  if (space->layout->model->orthogonal) {
    double later = 0; /* measured from the last cell, so a constant gives 0 */
    for (index_t t = n - 2; t >= 0; t--) {
      const double ahead = (double)(n - 1 - t), value = cells[t] - cells[n - 1];
      rows[t] = sqrt(ahead / (ahead + 1)) * (value - later / ahead);
      later += value;
    }
  } else {
    for (index_t r = 0; r < space->transformed; r++)
      rows[r] = cells[space->cell[r]] - cells[space->cell[r] - 1];
  }
  for (index_t r = space->transformed; r < space->rows; r++)
    rows[r] = cells[r - space->transformed];
}

index_t first_weight_row(const gmm_unit *space, index_t r, int *rows,
                         double *values) {
  const gmm_model *model = space->layout->model;
  const bool plain = model->weight == FIRST_IDENTITY || r >= space->transformed;
  const int cell = space->cell[r], level = (int)space->transformed + cell;
  index_t count = 1;
  rows[0] = (int)r;
  values[0] = plain || model->orthogonal ? 1 : 2;
  if (plain) return count;
  if (!model->orthogonal && r + 1 < space->transformed &&
      space->cell[r + 1] == cell + 1) {
    rows[count] = (int)r + 1;
    values[count++] = -1;
  }
  if (!model->system || model->weight == FIRST_BLOCK) return count;
  /* Against the levels, the row of H is that of the transformation. */
  const double later = (double)(space->n - 1 - cell);
  const double size = model->orthogonal ? 1 / sqrt(later * (later + 1)) : 1;
  rows[count] = level;
  values[count++] = model->orthogonal ? later * size : 1;
  const int first = model->orthogonal ? level + 1 : level - 1;
  for (int s = first; s < (model->orthogonal ? space->rows : level); s++) {
    rows[count] = s;
    values[count++] = -size;
  }
  return count;
}

static void list_rows(gmm_unit *space) {
  const gmm_model *model = space->layout->model;
  const panel_sample *sample = model->sample;
  int n = 0, rows = 0;
  FOR_EACH_RUN(run, sample, space->unit) {
    for (int t = 0; t < run->length; t++, n++) {
      space->period[n] = run->period + t;
      space->tick[n] = sample->index->tick[sample->period[run->period]] + t;
      if (model->orthogonal ? n > 0 : t > 0)
        space->cell[rows++] = n - model->orthogonal;
    }
  }
  space->n = n;
  space->transformed = rows;
  for (int t = 0; model->system && t < n; t++) space->cell[rows++] = t;
  space->rows = rows;
}

/* A missing instrument counts as zero. */
static inline void add_entry(gmm_unit *space, int *count, index_t instrument,
                             double value) {
  if (value == 0 || !isfinite(value)) return;
  space->instrument[*count] = (int)instrument;
  space->value[(*count)++] = value;
}

/* Writes the loaded unit's history, or clears it for the next unit. */
static void write_history(const gmm_unit *space, bool clear) {
  const gmm_layout *layout = space->layout;
  const panel_index *index = layout->model->sample->index;
  const index_t unit = layout->model->sample->unit[space->unit];
  for (index_t k = 0; k < layout->series_count; k++)
    for (index_t r = index->unit_run[unit]; r < index->unit_run[unit + 1];
         r++) {
      const bool change = layout->series[k].difference;
      const double *x = layout->series[k].values + index->run_start[r];
      double *out =
          space->history + 1 + k * index->periods + index->run_period[r];
      const index_t n = run_length(index, r);
      if (clear) zero_values(n, out);
      for (index_t t = change; t < n && !clear; t++) {
        const double value = change ? x[t] - x[t - 1] : x[t];
        out[t] = isfinite(value) ? value : 0;
      }
    }
}

static void list_instruments(gmm_unit *space) {
  const gmm_layout *layout = space->layout;
  const gmm_model *model = layout->model;
  const index_t ld = space->ld;
  const double *history = space->history;
  int count = 0;
  for (index_t r = 0; r < space->rows; r++) {
    const bool level = r >= space->transformed;
    for (index_t j = 0; j < model->standards; j++)
      if (model->place[j] != (level ? IN_TRANSFORMED : IN_LEVELS))
        add_entry(space, &count, j, space->standard[j * ld + r]);
    /* In a system, the dummies' level moments imply the transformed ones. */
    for (index_t j = 0; level == model->system && j < layout->dummies; j++)
      add_entry(space, &count, model->standards + j, space->x[j * ld + r]);
    space->start[r + 1] = count;
    space->stretch[r] =
        layout->stretch + 2 * (index_t)space->period[space->cell[r]] + level;
    const instrument_stretch stretch = *space->stretch[r];
    double *values = space->stretch_values[r];
#pragma GCC unroll 4
    for (int k = 0; k < stretch.count; k++)
      values[k] = history[stretch.entry[k]];
    space->stretch_values[r + 1] = values + stretch.count;
  }
}

void load_gmm_unit(gmm_unit *space, index_t unit) {
  const gmm_layout *layout = space->layout;
  const gmm_model *model = layout->model;
  const index_t ld = space->ld;
  if (space->unit >= 0) write_history(space, true);
  space->unit = unit;
  write_history(space, false);
  list_rows(space);
  zero_values(ld * layout->dummies, space->levels);
  for (index_t t = 0; t < space->n; t++)
    if (layout->dummy[space->period[t]] >= 0)
      space->levels[layout->dummy[space->period[t]] * ld + t] = 1;
  for (index_t k = 0; k <= model->regressors; k++)
    load_raw(model->sample, model->v + k, unit,
             space->levels + (layout->dummies + k) * ld);
  const double root =
      layout->survey.weight ? sqrt(layout->survey.weight[unit]) : 1;
  for (index_t k = 0; k <= layout->d && root != 1; k++)
    for (index_t t = 0; t < space->n; t++) space->levels[k * ld + t] *= root;
  for (index_t k = 0; k <= layout->d; k++)
    transform_cells(space, space->levels + k * ld, space->x + k * ld);
  for (index_t j = 0; j < model->standards; j++) {
    load_raw(model->sample, model->standard + j, unit, space->spare);
    for (index_t t = 0; t < space->n && root != 1; t++) space->spare[t] *= root;
    transform_cells(space, space->spare, space->standard + j * ld);
  }
  list_instruments(space);
  if (root != 1)
    kernel.scale(space->stretch_values[space->rows] - space->stretch_values[0],
                 root, space->stretch_values[0]);
}

void combine_instruments(const gmm_unit *space, const double *weights,
                         double *out) {
  for (index_t r = 0; r < space->rows; r++) {
    double sum = kernel.dot(space->stretch[r]->count, space->stretch_values[r],
                            weights + space->stretch[r]->first);
    for (int k = space->start[r]; k < space->start[r + 1]; k++)
      sum += weights[space->instrument[k]] * space->value[k];
    out[r] = sum;
  }
}
