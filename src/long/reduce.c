#include "long/reduce.h"

#include <math.h>

#include "linalg/cholesky.h"
#include "linalg/kernels.h"
#include "linalg/qr.h"

typedef struct {
  half_split halves;
  bool needs_error;
  reduced_units *out;
  unit_space *spaces;
  projection *fits;
  unit_basis *bases; /* two for each thread */
} reduction;

static unit_status store_factor(const reduction *pass, const unit_space *space,
                                const projection *fit,
                                const unit_factors *set) {
  const index_t d = fit->d, width = d + 1;
  const double left = fit->rest[d * (d + 2)];
  if (pass->needs_error && left <= DEPENDENT_SHARE * space->v_squares[d])
    return (unit_status){UNIT_EXACT, 0};
  double *r = set->r + space->unit * width * width;
  copy_values(d * width, fit->r, r);
  zero_values(d, r + d * width);
  r[d * width + d] = sqrt(left);
  set->cells[space->unit] = (double)fit->n;
  set->free[space->unit] = (double)fit->free;
  return (unit_status){UNIT_FITTED, 0};
}

static unit_status reduce_unit(const reduction *pass, index_t unit,
                               index_t thread) {
  unit_space *space = pass->spaces + thread;
  projection *fit = pass->fits + thread;
  load_unit(space, unit);
  copy_values(fit->d + 1, space->mean, pass->out->means + unit * (fit->d + 1));
  unit_status status = project_unit(space, &space->common, fit);
  if (status.fault == UNIT_FITTED)
    status = store_factor(pass, space, fit, &pass->out->whole);
  if (pass->halves == HALVES_NONE) return status;
  const index_t split = first_half(space, pass->halves);
  for (index_t half = 0; half < 2 && status.fault == UNIT_FITTED; half++) {
    status =
        project_half(space, pass->bases + 2 * thread + half, split, half, fit);
    if (status.fault != UNIT_FITTED) return half_fault(status);
    status = store_factor(pass, space, fit, pass->out->halves + half);
  }
  return status;
}

static void reduce_slice(const void *context, const slice *units) {
  const reduction *pass = context;
  for (index_t i = units->begin; i < units->end; i++) {
    const unit_status status = reduce_unit(pass, i, units->thread);
    pass->out->fault[i] = (int)status.fault;
    pass->out->detail[i] = (int)status.detail;
    pass->out->is_fitted[i] = status.fault == UNIT_FITTED;
  }
}

static unit_factors new_factors(index_t units, index_t width) {
  return (unit_factors){units,
                        width,
                        new_raw(units * width * width, sizeof(double)),
                        new_doubles(units),
                        new_doubles(units),
                        {0}};
}

static void keep_fitted(unit_factors *set, const int *is_fitted) {
  keep_items(set->r, set->width * set->width, set->units, is_fitted);
  keep_items(set->cells, 1, set->units, is_fitted);
  set->units = keep_items(set->free, 1, set->units, is_fitted);
}

reduced_units reduce_units(const long_design *design, half_split halves,
                           index_t shared, bool needs_error) {
  const panel_sample *sample = &design->sample;
  const index_t units = sample->units, width = design->d + 1;
  const index_t parts = halves == HALVES_NONE ? 0 : 2;
  reduced_units out = {.fault = new_ints(units),
                       .detail = new_ints(units),
                       .is_fitted = new_ints(units),
                       .whole = new_factors(units, width),
                       .means = new_raw(units * width, sizeof(double))};
  for (index_t half = 0; half < parts; half++)
    out.halves[half] = new_factors(units, width);

  const void *mark = memory_mark();
  const reduction pass = {
      halves,
      needs_error,
      &out,
      new_unit_spaces(design, design->common),
      new_zeroed(sample->threads, sizeof(projection)),
      new_zeroed(parts * sample->threads, sizeof(unit_basis))};
  for (index_t thread = 0; thread < sample->threads; thread++) {
    pass.fits[thread] = new_projection(design, design->common);
    pass.fits[thread].shared = shared;
    for (index_t half = 0; half < parts; half++)
      pass.bases[2 * thread + half] = design_basis(design, design->common);
  }
  const index_t cols = width + design->common.count;
  parallel_for(unit_job(sample, 2 * cols * cols, 0), reduce_slice, &pass);
  release_memory(mark);

  keep_items(out.means, width, units, out.is_fitted);
  keep_fitted(&out.whole, out.is_fitted);
  out.whole.survey = survey_of(sample, out.is_fitted);
  for (index_t half = 0; half < parts; half++) {
    keep_fitted(out.halves + half, out.is_fitted);
    out.halves[half].survey = out.whole.survey;
  }
  return out;
}

typedef struct {
  unit_space *spaces;
  const int *place; /* among the fitted units, from 1; else 0 */
  const double *slopes, *intercepts;
  const unit_results *results;
} storage;

static void store_slice(const void *context, const slice *units) {
  const storage *pass = context;
  unit_space *space = pass->spaces + units->thread;
  const index_t d = space->design->d;
  for (index_t i = units->begin; i < units->end; i++) {
    const index_t place = pass->place[i] - 1;
    if (place < 0) continue;
    load_unit(space, i);
    form_residual(space, pass->slopes + place * d);
    if (pass->intercepts) {
      /* What the given intercept leaves of the unit's mean stays in the
       * residual. */
      const double left = kernel.dot(d + 1, space->mean, space->contrast) -
                          pass->intercepts[place];
      shift_values(space->n, -left, space->residual);
      space->mean[d] -= left;
    }
    store_unit_results(space, pass->results);
  }
}

void store_unit_fits(const long_design *design, const int *is_fitted,
                     const double *slopes, const double *intercepts,
                     const unit_results *results) {
  const panel_sample *sample = &design->sample;
  int *place = new_ints(sample->units), count = 0;
  for (index_t i = 0; i < sample->units; i++)
    if (is_fitted[i]) place[i] = ++count;
  const storage pass = {new_unit_spaces(design, design->common), place, slopes,
                        intercepts, results};
  parallel_for(unit_job(sample, 4 * (design->d + design->common.count + 2), 0),
               store_slice, &pass);
}

double contrast_error(const double *r, index_t ldr, index_t n, double variance,
                      double *g) {
  forward_substitute(r, ldr, n, g);
  return sqrt(variance * small_dot(n, g, g));
}

void slope_errors(const double *r, index_t ldr, index_t n, double variance,
                  double *work, double *out) {
  for (index_t k = 0; k < n; k++) {
    for (index_t j = k; j < n; j++) work[j] = j == k;
    out[k] = contrast_error(r + k * (ldr + 1), ldr, n - k, variance, work + k);
  }
}

void correct_by_halves(index_t n, double kappa, const double *first,
                       const double *second, double *whole) {
  for (index_t k = 0; k < n; k++)
    whole[k] += kappa * (whole[k] - (first[k] + second[k]) / 2);
}
