#include "panel/within.h"

#include "linalg/kernels.h"
#include "panel/periods.h"
#include "panel/survey.h"

static inline column_size demean_to(index_t n, const double *x, double *out) {
  column_size size = {.mean = kernel.sum(n, x) / (double)n};
  size.squares = kernel.shift_to(n, size.mean, x, out);
  if (size.squares <= ABSORBED_SHARE * (double)n * size.mean * size.mean) {
    zero_values(n, out);
    size.squares = 0;
  }
  return size;
}

column_size center_values(index_t n, bool demean, double *x) {
  return demean ? demean_to(n, x, x)
                : (column_size){.squares = kernel.dot(n, x, x)};
}

static column_size remove_trend(cell_range cells, column_size size, double *x) {
  const tick_moments ticks = range_ticks(cells);
  if (ticks.squares == 0) return size;
  const double before = size.squares + (double)cells.n * size.mean * size.mean;
  index_t passed = 0;
  FOR_EACH_RUN(run, cells.sample, cells.unit) {
    const run_part part = part_in(cells, run, &passed);
    for (index_t t = 0; t < part.length; t++)
      size.slope += (part.tick - ticks.mean + (double)t) * x[part.cell + t];
  }
  size.slope /= ticks.squares;
  passed = 0;
  FOR_EACH_RUN(run, cells.sample, cells.unit) {
    const run_part part = part_in(cells, run, &passed);
    for (index_t t = 0; t < part.length; t++)
      x[part.cell + t] -= (part.tick - ticks.mean + (double)t) * size.slope;
  }
  size.mean -= size.slope * ticks.mean;
  size.squares = kernel.dot(cells.n, x, x);
  if (size.squares <= ABSORBED_SHARE * before) {
    zero_values(cells.n, x);
    size.squares = 0;
  }
  return size;
}

/* The same by weighted least squares, on all the unit's cells. */
static column_size remove_weighted(const panel_sample *sample, index_t unit,
                                   bool detrend, double *x) {
  const index_t n = sample->size[unit];
  const double before = kernel.dot(n, x, x), *next = x;
  /* The means and the products about them are updated row by row. */
  double total = 0, centre = 0, spread = 0, product = 0;
  column_size size = {0};
  FOR_EACH_RUN(run, sample, unit)
    for (index_t t = 0; t < run->length; t++) {
      const double weight = sample->index->row_weight[run->position + t];
      const double tick = (double)period_tick(sample, run->period + t) - centre,
                   value = *next++ - size.mean;
      const double share = weight / (total + weight), gain = total * share;
      total += weight;
      centre += share * tick;
      size.mean += share * value;
      spread += gain * tick * tick;
      product += gain * tick * value;
    }
  if (detrend && spread > 0) size.slope = product / spread;
  double *out = x;
  FOR_EACH_RUN(run, sample, unit)
    for (index_t t = 0; t < run->length; t++, out++)
      *out =
          *out - size.mean -
          size.slope * ((double)period_tick(sample, run->period + t) - centre);
  size.mean -= size.slope * centre;
  size.squares = kernel.dot(n, x, x);
  if (size.squares <= ABSORBED_SHARE * before) {
    zero_values(n, x);
    size.squares = 0;
  }
  return size;
}

column_size remove_unit_terms(cell_range cells, bool demean, bool detrend,
                              double *x) {
  if (demean && cells.sample->index->row_weight)
    return remove_weighted(cells.sample, cells.unit, detrend, x);
  const column_size size = center_values(cells.n, demean, x);
  return detrend ? remove_trend(cells, size, x) : size;
}

static column_size remove_absorbed(cell_range cells, const panel_column *column,
                                   double *x) {
  const absorbed_effects *absorbed = column->absorbed;
  for (index_t term = 0; term < absorbed->terms->terms; term++) {
    double *next = x;
    FOR_EACH_RUN(run, cells.sample, cells.unit) {
      const int *code = absorbed->terms->code[term] + run->position;
      for (index_t t = 0; t < run->length; t++)
        next[t] -= absorbed->effect[code[t]];
      next += run->length;
    }
  }
  column_size size =
      remove_unit_terms(cells, column->demean, column->detrend, x);
  if (size.squares <= absorbed->noise * (double)cells.n) {
    zero_values(cells.n, x);
    size.squares = 0;
  }
  return size;
}

column_size load_column(const panel_sample *sample, const panel_column *column,
                        index_t unit, double *cells) {
  const index_t n = sample->size[unit];
  const sample_run *only = first_run(sample, unit);
  /* The usual column is demeaned on its way from the data. */
  if (only->length == n && column->demean && !column->detrend &&
      !column->difference && !column->absorbed && !column->period_effect &&
      !sample->index->row_weight)
    return demean_to(n, run_values(sample, column, unit, only), cells);
  load_raw(sample, column, unit, cells);
  const cell_range all = {sample, unit, 0, n};
  if (column->absorbed) return remove_absorbed(all, column, cells);
  if (!column->period_effect)
    return remove_unit_terms(all, column->demean, column->detrend, cells);

  const double before = kernel.dot(n, cells, cells);
  double *next = cells;
  FOR_EACH_RUN(run, sample, unit) {
    kernel.add_scaled(run->length, -1, column->period_effect + run->period,
                      next);
    next += run->length;
  }
  column_size size =
      remove_unit_terms(all, column->demean, column->detrend, cells);
  if (size.squares <= ABSORBED_SHARE * before) {
    zero_values(n, cells);
    size.squares = 0;
  }
  return size;
}

typedef struct {
  const panel_sample *sample;
  const panel_column *column;
} column_pass;

static void add_period_sums(const void *context, const slice *units) {
  const column_pass *pass = context;
  for (index_t i = units->begin; i < units->end; i++) {
    load_column(pass->sample, pass->column, i, units->scratch);
    weigh_cells(pass->sample, i, false, units->scratch, 0, 1);
    add_to_periods(pass->sample, i, 1, units->scratch, units->part);
  }
}

void absorb_effects(const panel_sample *sample, panel_effect effect,
                    panel_column *columns, index_t count) {
  for (index_t k = 0; k < count; k++)
    columns[k].demean = effect == EFFECT_INDIVIDUAL || effect == EFFECT_TWOWAYS;
  if (effect != EFFECT_TWOWAYS && effect != EFFECT_TIME) return;

  const period_system system = make_period_system(sample, columns->detrend);
  for (index_t k = 0; k < count; k++) {
    double *tau = new_doubles(sample->periods);
    const void *mark = memory_mark();
    const column_pass pass = {sample, columns + k};
    double *sums = parallel_sum(unit_job(sample, 4, sample->longest),
                                add_period_sums, &pass, sample->periods);
    if (effect == EFFECT_TWOWAYS) solve_period_system(&system, sums, tau);
    for (index_t t = 0; effect == EFFECT_TIME && t < sample->periods; t++)
      tau[t] = sums[t] / system.units[t];
    columns[k].period_effect = tau;
    release_memory(mark);
  }
}
