#include "long/projection.h"

#include <R_ext/Arith.h>
#include <math.h>

#include "linalg/kernels.h"
#include "linalg/qr.h"

projection new_projection(const long_design *design, common_series common) {
  const index_t d = design->d, width = d + 1;
  const index_t rows = design->sets > 0 ? design->instruments : d;
  return (projection){.d = d,
                      .rows = rows,
                      .c = new_doubles(rows * width),
                      .rest = new_doubles(width * width),
                      .on_common = new_doubles(common.count * width),
                      .theta = new_doubles(d),
                      .map = new_doubles(d * rows),
                      .r = new_doubles(rows * (rows + width)),
                      .small = new_doubles(rows * width),
                      .system = new_doubles(d * d),
                      .line = new_doubles(rows)};
}

/* A column of Z failed. A regressor with the same fault is the better name. */
static unit_status blame(unit_space *space, projection *fit,
                         index_t instrument) {
  const index_t d = fit->d;
  copy_values(space->ld * d, space->v, space->block);
  remove_basis(&space->common, space->block, space->ld, d, space->removed);
  const index_t regressor = orthonormalize(space->block, space->ld, space->n, d,
                                           d, space->v_squares, fit->r);
  return regressor >= 0 ? (unit_status){UNIT_REGRESSOR, regressor}
                        : (unit_status){UNIT_INSTRUMENT, instrument};
}

unit_status project_unit(unit_space *space, const unit_basis *basis,
                         projection *fit) {
  const long_design *design = space->design;
  const index_t d = fit->d, rows = fit->rows, ld = space->ld, n = basis->n;
  const index_t extra = design->instruments, cols = extra + d + 1;
  const index_t taken = basis->rank + basis->demean + basis->detrend;
  const index_t own = rows - fit->shared;
  const index_t needed = taken + own + 1 + design->spare_cells;
  if (n < needed) return (unit_status){UNIT_SHORT, needed};
  fit->n = n;
  fit->free = n - basis->rank - design->v->demean - design->v->detrend;

  const cell_range cells = {&design->sample, space->unit, basis->offset, n};
  double *v = space->block + extra * ld;
  for (index_t k = 0; k <= d; k++) {
    copy_values(n, space->v + k * ld + basis->offset, v + k * ld);
    if (n < space->n)
      remove_unit_terms(cells, basis->demean, basis->detrend, v + k * ld);
  }
  if (extra > 0) remove_basis(basis, space->block, ld, extra, space->removed);
  remove_basis(basis, v, ld, d + 1, fit->on_common);
  const index_t dependent =
      orthonormalize(space->block, ld, n, rows, cols,
                     extra > 0 ? space->z_squares : space->v_squares, fit->r);
  if (dependent >= 0 && dependent < own)
    return extra > 0 ? blame(space, fit, dependent)
                     : (unit_status){UNIT_REGRESSOR, dependent};

  for (index_t k = 0; k <= d; k++)
    for (index_t l = 0; l < rows; l++)
      fit->c[k * rows + l] = fit->r[l * cols + extra + k];
  if (extra > 0)
    cross_product(v, ld, n, d + 1, fit->rest);
  else
    fit->rest[d * (d + 2)] = kernel.dot(n, v + d * ld, v + d * ld);
  return (unit_status){UNIT_FITTED, 0};
}

unit_status project_half(unit_space *space, unit_basis *basis, index_t split,
                         index_t half, projection *fit) {
  if (split == 0 || split == space->n)
    return (unit_status){UNIT_SHORT, fit->d - fit->shared + 2};
  move_basis(basis, space->unit, half * split, half ? space->n - split : split);
  return project_unit(space, basis, fit);
}

void reproject_unit(unit_space *space, projection *fit) {
  const index_t width = fit->d + 1, rows = fit->rows, ld = space->ld;
  double *v = space->block + space->design->instruments * ld;
  remove_basis(&space->common, v, ld, width, fit->on_common);
  for (index_t l = 0; l < rows; l++) {
    const double *q = space->block + l * ld;
    kernel.dots(fit->n, q, v, ld, width, fit->r);
    kernel.subtract_outer(fit->n, q, fit->r, v, ld, width);
    for (index_t k = 0; k < width; k++) fit->c[k * rows + l] = fit->r[k];
  }
  cross_product(v, ld, fit->n, width, fit->rest);
}

/* With C_w = UR, the map is R^-1 (U'DU)^-1 U'D. */
unit_status solve_unit(const unit_space *space, projection *fit, index_t rows,
                       const double *weights) {
  const index_t d = fit->d, ld = fit->rows;
  double *u = fit->small;
  copy_values(ld * (d + 1), fit->c, u);
  const index_t dependent =
      orthonormalize(u, ld, rows, d, d + 1, space->v_squares, fit->r);
  if (dependent >= 0) return (unit_status){UNIT_UNIDENTIFIED, dependent};

  for (index_t l = 0; l < rows; l++)
    for (index_t k = 0; k < d; k++)
      fit->map[l * d + k] = u[k * ld + l] * (weights ? weights[l] : 1);
  if (weights) {
    for (index_t k = 0; k < d; k++)
      kernel.combine(d, fit->map, d, rows, u + k * ld, fit->system + k * d);
    if (!solve_small(fit->system, d, fit->map, rows))
      return (unit_status){UNIT_UNIDENTIFIED, 0};
  }
  for (index_t l = 0; l < rows; l++)
    back_substitute(fit->r, d + 1, d, fit->map + l * d);

  /* The unweighted solution, plus the map of its residual (zero if D = I). */
  for (index_t k = 0; k < d; k++) fit->theta[k] = fit->r[k * (d + 1) + d];
  back_substitute(fit->r, d + 1, d, fit->theta);
  if (weights) {
    kernel.combine(d, fit->map, d, rows, u + d * ld, fit->line);
    kernel.add_scaled(d, 1, fit->line, fit->theta);
  }
  return (unit_status){UNIT_FITTED, 0};
}

void add_scaled_moments(projection *fit, double weight, double *out) {
  const index_t d = fit->d, rows = fit->rows;
  double squares = kernel.residual(rows, fit->c + d * rows, fit->c, rows, d,
                                   fit->theta, fit->line);
  for (index_t k = 0; k <= d; k++) {
    const double *rest = fit->rest + k * (d + 1);
    squares += (k < d ? -fit->theta[k] : 1) *
               (rest[d] - small_dot(d, rest, fit->theta));
  }
  kernel.add_scaled(rows, weight * sqrt((double)fit->free / squares), fit->line,
                    out);
}

/* theta_k is linear in y, with weights Q map_k'. */
void unit_errors(unit_space *space, projection *fit, double *out) {
  const index_t d = fit->d, n = fit->n;
  const double correction = (double)n / (double)(fit->free - d);
  for (index_t k = 0; k < d; k++) {
    for (index_t l = 0; l < fit->rows; l++) fit->line[l] = fit->map[l * d + k];
    kernel.combine(n, space->block, space->ld, fit->rows, fit->line,
                   space->spare);
    const double variance =
        kernel.squared_products(n, space->spare, space->residual);
    out[k] = fit->free > d ? sqrt(correction * variance) : NA_REAL;
  }
}

static bool is_reproduced(const unit_space *space, const projection *fit,
                          index_t k) {
  return fit->rest[k * (fit->d + 2)] <= DEPENDENT_SHARE * space->v_squares[k];
}

void first_stage(const unit_space *space, projection *fit, double *out) {
  const index_t d = fit->d, rows = fit->rows;
  index_t exogenous = 0, last = d;
  for (index_t k = 0; k < d; k++) {
    const index_t place = is_reproduced(space, fit, k) ? exogenous++ : --last;
    copy_values(rows, fit->c + k * rows, fit->small + place * rows);
  }
  zero_values(d, fit->line);
  orthonormalize(fit->small, rows, rows, exogenous, d, fit->line, fit->r);
  last = d;
  for (index_t k = 0; k < d; k++) {
    out[k] = NA_REAL;
    if (is_reproduced(space, fit, k)) continue;
    const double *explained = fit->small + --last * rows;
    if (fit->free > rows)
      out[k] = kernel.dot(rows, explained, explained) /
               (double)(rows - exogenous) /
               (fit->rest[k * (d + 2)] / (double)(fit->free - rows));
  }
}
