#include "long/process.h"

#include "linalg/kernels.h"
#include "linalg/qr.h"
#include "panel/rank.h"
#include "panel/within.h"

/* The cells that follow another cell, on the same periods. */
static panel_sample later_cells(const panel_sample *cells) {
  int *unit = new_ints(cells->units), *size = new_ints(cells->units);
  int *first = new_ints(cells->units + 1), count = 0;
  sample_run *runs =
      new_raw(cells->first_run[cells->units], sizeof(sample_run));
  panel_sample out = *cells;
  out.units = out.cells = 0;
  for (index_t i = 0; i < cells->units; i++) {
    FOR_EACH_RUN(run, cells, i) {
      if (run->length == 1) continue;
      runs[count++] =
          (sample_run){run->position + 1, run->length - 1, run->period + 1};
      size[out.units] += run->length - 1;
    }
    if (size[out.units] == 0) continue;
    out.cells += size[out.units];
    unit[out.units++] = cells->unit[i];
    first[out.units] = count;
  }
  out.unit = unit;
  out.size = size;
  out.first_run = first;
  out.runs = runs;
  count_totals(&out);
  return out;
}

/* The first period after the first that has no cell, or -1. */
static index_t empty_period(const panel_sample *sample) {
  int *change = new_ints(sample->periods + 1), present = 0;
  for (index_t r = 0; r < sample->first_run[sample->units]; r++) {
    change[sample->runs[r].period]++;
    change[sample->runs[r].period + sample->runs[r].length]--;
  }
  for (index_t t = 1; t < sample->periods; t++) {
    present += change[t];
    if (present == 0) return sample->period[t];
  }
  return -1;
}

calendar_series common_process(const panel_index *index, sample_rule rule,
                               index_t *unreached) {
  rule.fewest_cells = 1;
  const panel_sample cells = build_sample(index, &rule);
  const panel_sample pairs = later_cells(&cells);
  const index_t width = rule.count, d = width - 1, periods = cells.periods;
  if (pairs.units == 0) return (calendar_series){0};
  *unreached = empty_period(&pairs);
  if (*unreached >= 0) return (calendar_series){0};

  panel_column *changes = new_raw(width, sizeof(panel_column));
  for (index_t k = 0; k < width; k++) {
    changes[k] = rule.columns[k];
    changes[k].difference = true;
  }
  absorb_effects(&pairs, EFFECT_TIME, changes, width);
  double *factor = columns_factor(&pairs, changes, width);
  double *squares = new_doubles(width), *r = new_doubles(d * width);
  double *slopes = new_doubles(d), *process = new_doubles(periods);
  column_squares(factor, width, width, width, squares);
  orthonormalize(factor, width, width, d, width, squares, r);
  for (index_t k = 0; k < d; k++) slopes[k] = r[k * width + d];
  back_substitute(r, width, d, slopes);

  int *tick = new_ints(periods);
  for (index_t t = 0; t < periods; t++) {
    tick[t] = (int)period_tick(&cells, t);
    if (t == 0) continue;
    process[t] = process[t - 1] + changes[d].period_effect[t];
    for (index_t k = 0; k < d; k++)
      process[t] -= slopes[k] * changes[k].period_effect[t];
  }
  return (calendar_series){process, tick, periods, 1};
}
