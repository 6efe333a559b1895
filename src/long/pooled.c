#include "long/pooled.h"

#include "linalg/cholesky.h"
#include "linalg/dense.h"
#include "linalg/kernels.h"
#include "linalg/qr.h"
#include "linalg/stacked.h"
#include "panel/survey.h"

typedef struct {
  unit_space *spaces;
  const double *theta;
  double *residuals; /* by position */
  double *scores;    /* units x L */
} pooled_pass;

static void append_units(const void *context, const slice *units) {
  const pooled_pass *pass = context;
  unit_space *space = pass->spaces + units->thread;
  const index_t count = space->design->instruments;
  const index_t width = space->design->d + 1;
  for (index_t i = units->begin; i < units->end; i++) {
    load_unit(space, i);
    load_instruments(space);
    copy_values(space->ld * width, space->v, space->block + count * space->ld);
    weigh_cells(&space->design->sample, i, true, space->block, space->ld,
                count + width);
    append_rows(units->part, count + width, space->block, space->ld, space->n,
                units->scratch);
  }
}

/* Stacked 2SLS, from the factor R of (Z, V): Z'Z = R_z'R_z, Z'V = R_z'R_v. */
static void first_stage(const long_design *design, job plan,
                        const pooled_pass *pass, pooled_fit *out) {
  const index_t count = design->instruments, d = design->d;
  const index_t cols = count + d + 1;
  const double *r = stacked_factor(plan, append_units, pass, cols);
  double *factor = new_doubles(count * count);
  for (index_t l = 0; l < count; l++)
    copy_values(count, r + l * cols, factor + l * count);
  const double *moments =
      multiply("TN", count, d + 1, cols, r, r + count * cols);
  out->first = solve_gmm(moments, factor, count, d);
  const index_t rank = out->first.rank;
  const double *white =
      multiply("NN", rank, d + 1, count, out->first.root, moments);
  out->stage = multiply("TN", count, d, rank, out->first.root, white);
  out->explained = multiply("TN", d + 1, d + 1, rank, white, white);
  out->total =
      multiply("TN", d + 1, d + 1, cols, r + count * cols, r + count * cols);
  out->reproduced = true;
  for (const double *w = r + count * cols; w < r + (count + d) * cols;
       w += cols)
    if (kernel.dot(d + 1, w + count, w + count) >
        DEPENDENT_SHARE * kernel.dot(cols, w, w))
      out->reproduced = false;
}

static void store_residuals(const void *context, const slice *units) {
  const pooled_pass *pass = context;
  unit_space *space = pass->spaces + units->thread;
  for (index_t i = units->begin; i < units->end; i++) {
    load_unit(space, i);
    form_residual(space, pass->theta);
    store_positions(&space->design->sample, i, space->residual,
                    pass->residuals);
  }
}

/* Loads M_G Z, and M_G u times the unit's weight. */
static unit_scores load_scores(const void *context, index_t unit,
                               const slice *units) {
  const pooled_pass *pass = context;
  unit_space *space = pass->spaces + units->thread;
  load_unit(space, unit);
  load_instruments(space);
  remove_basis(&space->common, space->block, space->ld,
               space->design->instruments, space->removed);
  form_residual(space, pass->theta);
  weigh_cells(&space->design->sample, unit, false, space->residual, 0, 1);
  return (unit_scores){space->block, space->residual, space->ld};
}

/* Sums (A, g) = Z'M_G V and the squares of M_G (W, u), and stores each unit's
 * Z'M_G u. */
static void add_moments(const void *context, const slice *units) {
  const pooled_pass *pass = context;
  unit_space *space = pass->spaces + units->thread;
  const index_t count = space->design->instruments, ld = space->ld;
  const index_t width = space->design->d + 1;
  double *products = units->scratch;
  for (index_t i = units->begin; i < units->end; i++) {
    const double weight = unit_weight(&space->design->sample, i);
    load_scores(context, i, units);
    for (index_t k = 0; k < width; k++) {
      kernel.dots(space->n, space->v + k * ld, space->block, ld, count,
                  products);
      kernel.add_scaled(count, weight, products, units->part + k * count);
    }
    kernel.dots(space->n, space->residual, space->block, ld, count, products);
    for (index_t l = 0; l < count; l++)
      pass->scores[l * space->design->sample.units + i] = products[l];
    double *squares = units->part + width * count;
    squares[width - 1] +=
        kernel.dot(space->n, space->residual, space->residual) / weight;
    for (index_t k = 0; k + 1 < width; k++) {
      const index_t series = space->common.series.count;
      kernel.dots(space->n, space->v + k * ld, space->common.q,
                  space->design->sample.longest, series, space->removed);
      squares[k] +=
          weight * (space->v_squares[k] -
                    kernel.dot(series, space->removed, space->removed));
    }
  }
}

pooled_fit fit_pooled(const long_design *design, factor_rule error_rule,
                      const cluster_rule *clusters, double *residuals,
                      double *fitted) {
  const panel_sample *sample = &design->sample;
  const index_t count = design->instruments, d = design->d;
  const index_t cols = count + d + 1;
  const job plan = unit_job(sample, cols * cols, cols);
  pooled_fit out = {0};
  pooled_pass pass = {.spaces = new_unit_spaces(design, (common_series){0})};
  first_stage(design, plan, &pass, &out);
  if (out.first.unidentified >= 0) return out;

  pass.theta = out.first.coefficients;
  pass.residuals = new_raw(index_positions(sample->index), sizeof(double));
  parallel_for(plan, store_residuals, &pass);
  const panel_column errors = {.values = pass.residuals};
  out.errors = choose_factors(sample, &errors, 1, error_rule);
  const common_series common = leading_factors(&out.errors, out.errors.chosen);

  pass.spaces = new_unit_spaces(design, common);
  pass.scores = new_raw(sample->units * count, sizeof(double));
  const double *moments =
      parallel_sum(plan, add_moments, &pass, (count + 1) * (d + 1));
  out.relative_squares = copy_doubles(moments + count * (d + 1), d);
  kernel.scale(d, 1 / moments[count * (d + 1) + d], out.relative_squares);
  out.second = solve_gmm(
      moments, matrix_factor(pass.scores, sample->units, count), count, d);
  if (out.second.unidentified >= 0) return out;
  out.influence =
      multiply("NT", d, sample->units, count, out.second.map, pass.scores);
  if (clusters) {
    out.clustered =
        cluster_scores(sample, clusters, plan, load_scores, &pass, count);
    double *rows = copy_doubles(out.clustered.meat, count * count),
           *factor = new_doubles(count * count);
    cholesky(rows, count, count, DEPENDENT_PIVOT);
    transpose(rows, count, count, factor);
    out.by_cluster = solve_gmm(moments, factor, count, d);
  }

  out.results =
      new_unit_results(sample, design->v + d, common, residuals, fitted);
  store_level_residuals(&out.results, design->v, d, out.second.coefficients,
                        design->constant);
  return out;
}
