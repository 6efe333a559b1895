#include "panel/rank.h"

#include "linalg/qr.h"
#include "linalg/stacked.h"
#include "panel/survey.h"
#include "panel/within.h"

enum { PILOT_UNITS = 8 };

typedef struct {
  const panel_sample *sample;
  const panel_column *columns;
  index_t count;
} column_set;

static void append_units(const void *context, const slice *units) {
  const column_set *set = context;
  const index_t ld = set->sample->longest;
  double *block = units->scratch, *work = block + ld * set->count;
  for (index_t i = units->begin; i < units->end; i++) {
    for (index_t k = 0; k < set->count; k++)
      load_column(set->sample, set->columns + k, i, block + k * ld);
    weigh_cells(set->sample, i, true, block, ld, set->count);
    append_rows(units->part, set->count, block, ld, set->sample->size[i], work);
  }
}

double *columns_factor(const panel_sample *sample, const panel_column *columns,
                       index_t count) {
  const column_set set = {sample, columns, count};
  const job plan =
      unit_job(sample, count * count, (sample->longest + 1) * count);
  return stacked_factor(plan, append_units, &set, count);
}

index_t find_redundant(const panel_sample *sample, const panel_column *columns,
                       index_t count, int *redundant) {
  /* Full rank in a few units implies it in all, and saves a pass. */
  panel_sample pilot = *sample;
  pilot.units = min_index(sample->units, PILOT_UNITS);
  pilot.cells = pilot.units * pilot.longest;
  pilot.threads = 1;
  const index_t found =
      flag_dependent(columns_factor(&pilot, columns, count), count, redundant);
  if (found == 0 || pilot.units == sample->units) return found;
  return flag_dependent(columns_factor(sample, columns, count), count,
                        redundant);
}
