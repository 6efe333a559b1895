#include "long/local.h"

#include <math.h>

#include "inference/average.h"
#include "linalg/cholesky.h"
#include "linalg/kernels.h"
#include "linalg/qr.h"
#include "long/projection.h"

enum { WHOLE = 2, PARTS = 3 }; /* after the halves 0 and 1 */

typedef struct {
  const long_design *design;
  index_t regressor;
  unit_space *spaces;
  projection *fits;
  unit_basis *halves; /* two for each thread */
  unit_blocks blocks;
  const double
      *lines; /* if pooled: the row of A^-1 for each part, then theta */
  int *is_fitted;
  double *estimates, *errors; /* by unit: a*'y and a*'e */
} local_pass;

static index_t part_start(const unit_space *space, index_t part) {
  return part == 1 ? space->n / 2 : 0;
}

/* Factorises a part of the loaded unit. */
static bool project_part(const local_pass *pass, index_t thread, index_t part) {
  unit_space *space = pass->spaces + thread;
  projection *fit = pass->fits + thread;
  load_instruments(space);
  if (part == WHOLE)
    return project_unit(space, &space->common, fit).fault == UNIT_FITTED;
  const index_t start = part_start(space, part),
                n = part ? space->n - start : space->n / 2;
  for (index_t l = 0; l < pass->design->instruments && n > 0; l++) {
    double *z = space->block + l * space->ld;
    memmove(z, z + start, (size_t)n * sizeof(double));
    remove_unit_terms(
        (cell_range){&pass->design->sample, space->unit, start, n},
        pass->design->v->demean, pass->design->v->detrend, z);
  }
  return project_half(space, pass->halves + 2 * thread + part, space->n / 2,
                      part, fit)
             .fault == UNIT_FITTED;
}

static void add_products(const void *context, const slice *units) {
  const local_pass *pass = context;
  const projection *fit = pass->fits + units->thread;
  const index_t size = (fit->d + 1) * (fit->d + 1);
  for (index_t i = units->begin; i < units->end; i++) {
    load_unit(pass->spaces + units->thread, i);
    index_t part = 0;
    for (; part < PARTS && project_part(pass, units->thread, part); part++)
      cross_product(fit->c, fit->rows, fit->rows, fit->d + 1,
                    units->scratch + part * size);
    if (part == PARTS)
      kernel.add_scaled(PARTS * size, unit_weight(&pass->design->sample, i),
                        units->scratch, units->part);
  }
}

/* NULL if some part does not identify the slopes. */
static double *pooled_lines(const local_pass *pass, job plan) {
  const index_t d = pass->design->d, width = d + 1;
  double *a = parallel_sum(plan, add_products, pass, PARTS * width * width),
         *lines = new_doubles((PARTS + 1) * d);
  for (index_t part = 0; part < PARTS; part++, a += width * width) {
    copy_values(d, a + d * width, lines + PARTS * d);
    if (cholesky(a, width, d, DEPENDENT_PIVOT) >= 0) return NULL;
    lines[part * d + pass->regressor] = 1;
    cholesky_solve(a, width, d, lines + part * d);
    cholesky_solve(a, width, d, lines + PARTS * d);
  }
  return lines;
}

/* Writes a* and leaves the residual in the space. */
static bool weigh_unit(const local_pass *pass, index_t thread, double *a) {
  unit_space *space = pass->spaces + thread;
  projection *fit = pass->fits + thread;
  const index_t d = fit->d;
  zero_values(space->n, a);
  for (index_t part = 0; part < PARTS; part++) {
    if (!project_part(pass, thread, part)) return false;
    if (pass->lines) {
      kernel.combine(d, fit->c, d, d, pass->lines + part * d, fit->line);
    } else {
      if (solve_unit(space, fit, fit->rows, NULL).fault != UNIT_FITTED)
        return false;
      for (index_t l = 0; l < fit->rows; l++)
        fit->line[l] = fit->map[l * d + pass->regressor];
    }
    kernel.combine(fit->n, space->block, space->ld, fit->rows, fit->line,
                   space->spare);
    kernel.add_scaled(fit->n, part == WHOLE ? 2 : -0.5, space->spare,
                      a + part_start(space, part));
  }
  form_residual(space, pass->lines ? pass->lines + PARTS * d : fit->theta);
  return true;
}

/* The accumulator holds the periods' sums of g, the sum of its squares by block
 * and period, and that of the weights. */
static void add_blocks(const void *context, const slice *part) {
  const local_pass *pass = context;
  const panel_sample *sample = &pass->design->sample;
  unit_space *space = pass->spaces + part->thread;
  const index_t periods = sample->periods;
  double *sums = part->scratch, *a = sums + periods;
  for (index_t b = part->begin; b < part->end; b++) {
    zero_values(periods, sums);
    for (index_t e = block_start(&pass->blocks, b);
         e < block_start(&pass->blocks, b + 1); e++) {
      const index_t i = block_unit(&pass->blocks, e);
      load_unit(space, i);
      pass->is_fitted[i] = weigh_unit(pass, part->thread, a);
      if (!pass->is_fitted[i]) continue;
      pass->estimates[i] =
          kernel.dot(space->n, a, space->v + pass->design->d * space->ld);
      kernel.multiply(space->n, a, space->residual, a);
      pass->errors[i] = kernel.sum(space->n, a);
      add_to_periods(sample, i, unit_weight(sample, i), a, sums);
      part->part[periods + 1] += unit_weight(sample, i);
    }
    kernel.add_scaled(periods, 1, sums, part->part);
    part->part[periods] += kernel.dot(periods, sums, sums);
  }
}

local_response project_locally(const long_design *design, index_t regressor,
                               bool pooled) {
  const panel_sample *sample = &design->sample;
  const index_t d = design->d, periods = sample->periods, units = sample->units,
                cols = design->instruments + d + 1 + design->common.count;
  const survey_design all = survey_of(sample, NULL);
  local_pass pass = {
      .design = design,
      .regressor = regressor,
      .spaces = new_unit_spaces(design, design->common),
      .fits = new_zeroed(sample->threads, sizeof(projection)),
      .halves = new_zeroed(2 * (index_t)sample->threads, sizeof(unit_basis)),
      .blocks = list_blocks(&all, units),
      .is_fitted = new_ints(units),
      .estimates = new_doubles(units),
      .errors = new_doubles(units)};
  for (int k = 0; k < 2 * sample->threads; k++) {
    pass.halves[k] = design_basis(design, design->common);
    pass.fits[k / 2] = new_projection(design, design->common);
    pass.fits[k / 2].shared = pooled ? d : 0;
  }
  job plan =
      unit_job(sample, 6 * cols * cols, 2 * periods + PARTS * cols * cols);
  if (pooled) pass.lines = pooled_lines(&pass, plan);
  if (pooled && !pass.lines) return (local_response){0};
  plan.items = pass.blocks.count;
  double *sums = parallel_sum(plan, add_blocks, &pass, periods + 2);
  const survey_design survey = survey_of(sample, pass.is_fitted);
  const unit_average mean = trimmed_average(pass.estimates, 1, units,
                                            pass.is_fitted, 0, survey.weight),
                     spread = pooled ? trimmed_average(pass.errors, 1, units,
                                                       pass.is_fitted, 0,
                                                       survey.weight)
                                     : mean;
  if (mean.df < 1 || periods < 2) return (local_response){0};
  /* Pooled weights add up over the units, and a unit's own are averaged. */
  const double total = sums[periods + 1], size = pooled ? total : 1,
               count = (double)periods;
  const unit_influences psi = with_clusters(spread.influence, &survey);
  const double excess =
      center_values(periods, true, sums).squares * count / (count - 1) -
      sums[periods];
  return (local_response){
      size * *mean.mean,
      size * size *
          (*influence_covariance(&psi) + fmax(excess, 0) / (total * total)),
      fmin(clustered_df(&psi, spread.df), count - 1)};
}
