#include "long/unit.h"

#include "linalg/kernels.h"
#include "linalg/qr.h"
#include "long/neighbours.h"

unit_space *new_unit_spaces(const long_design *design, common_series common) {
  const panel_sample *sample = &design->sample;
  const index_t width = design->d + 1, ld = round_up(sample->longest, 4);
  const index_t cols = design->instruments + width;
  const index_t series = max_index(common.count, design->common.count);
  unit_space *spaces = new_zeroed(sample->threads, sizeof(unit_space));
  for (int thread = 0; thread < sample->threads; thread++) {
    unit_basis *defactor = new_zeroed(design->sets, sizeof(unit_basis));
    for (index_t j = 0; j < design->sets; j++)
      defactor[j] = design_basis(design, design->factors[j]);
    spaces[thread] = (unit_space){.design = design,
                                  .ld = ld,
                                  .v = new_doubles(ld * width),
                                  .mean = new_doubles(width),
                                  .slope = new_doubles(width),
                                  .v_squares = new_doubles(width),
                                  .block = new_doubles(ld * cols),
                                  .z_squares = new_doubles(design->instruments),
                                  .residual = new_doubles(ld),
                                  .spare = new_doubles(ld),
                                  .contrast = new_doubles(width),
                                  .removed = new_doubles(series * cols),
                                  .defactor = defactor,
                                  .common = design_basis(design, common)};
  }
  return spaces;
}

void load_unit(unit_space *space, index_t unit) {
  const long_design *design = space->design;
  space->unit = unit;
  space->n = design->sample.size[unit];
  for (index_t k = 0; k <= design->d; k++) {
    const column_size size = load_column(&design->sample, design->v + k, unit,
                                         space->v + k * space->ld);
    space->mean[k] = size.mean;
    space->slope[k] = size.slope;
    space->v_squares[k] = size.squares;
  }
  move_basis(&space->common, unit, 0, space->n);
}

index_t first_half(const unit_space *space, half_split halves) {
  if (halves == HALVES_BY_UNIT) return space->n / 2;
  const panel_sample *sample = &space->design->sample;
  const index_t middle =
      (period_tick(sample, 0) + period_tick(sample, sample->periods - 1)) / 2;
  index_t cells = 0;
  FOR_EACH_RUN(run, sample, space->unit) {
    const index_t reach = middle + 1 - period_tick(sample, run->period);
    cells += max_index(0, min_index(run->length, reach));
  }
  return cells;
}

void load_instruments(unit_space *space) {
  const long_design *design = space->design;
  const index_t ld = space->ld;
  if (design->spatial) {
    load_spatial_instruments(space);
    return;
  }
  for (index_t l = 0; l < design->instruments; l++)
    space->z_squares[l] = load_column(&design->sample, design->z + l,
                                      space->unit, space->block + l * ld)
                              .squares;
  for (index_t j = 0, first = 0; j < design->sets;
       first = design->set_end[j++]) {
    move_basis(space->defactor + j, space->unit, 0, space->n);
    remove_basis(space->defactor + j, space->block + first * ld, ld,
                 design->set_end[j] - first, space->removed);
  }
}

index_t list_basis(const unit_space *space, double *level, double *trend,
                   const double **columns) {
  const unit_basis *basis = &space->common;
  const panel_sample *sample = basis->sample;
  const index_t n = space->n;
  index_t count = 0;
  for (index_t k = 0; k < basis->series.count; k++)
    if (basis->r[k * (basis->series.count + 1)] != 0)
      columns[count++] = basis->q + k * sample->longest;
  if (basis->demean) {
    fill_values(n, 1 / sqrt((double)n), level);
    columns[count++] = level;
  }
  if (!basis->detrend) return count;
  double *next = trend;
  FOR_EACH_RUN(run, sample, space->unit)
    for (index_t t = 0; t < run->length; t++)
      *next++ = (double)period_tick(sample, run->period + t);
  kernel.scale(n, 1 / sqrt(center_values(n, true, trend).squares), trend);
  columns[count++] = trend;
  return count;
}

void form_residual(unit_space *space, const double *theta) {
  const index_t d = space->design->d;
  for (index_t k = 0; k < d; k++) space->contrast[k] = -theta[k];
  space->contrast[d] = 1;
  kernel.combine(space->n, space->v, space->ld, d + 1, space->contrast,
                 space->residual);
  remove_basis(&space->common, space->residual, space->ld, 1, space->removed);
}

void store_unit_results(unit_space *space, const unit_results *results) {
  const index_t width = space->design->d + 1;
  const column_size own = {
      .mean = kernel.dot(width, space->mean, space->contrast),
      .slope = kernel.dot(width, space->slope, space->contrast)};
  store_residual(results, &space->common, space->unit, own, space->removed,
                 space->residual);
}
