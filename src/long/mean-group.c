#include "long/mean-group.h"

#include <R_ext/Arith.h>

#include "linalg/kernels.h"
#include "linalg/qr.h"
#include "long/ratio.h"

typedef struct {
  projection fit;
  unit_basis halves[2];
  double *half_sum, *bias; /* d */
} unit_solver;

typedef struct {
  const mean_group_rule *rule;
  mean_group_fit *out;
  unit_space *spaces;
  unit_solver *solvers;
  mirror_space *mirrors; /* NULL unless this pass corrects */
  bool final;            /* only the final pass needs more than theta */
  double *residuals;     /* by position, for the factors of the next pass */
} unit_pass;

/* Sums the estimates from the unit's first `split` cells and from the rest. */
static unit_status solve_halves(unit_space *space, unit_solver *solver,
                                index_t split, const mean_group_fit *out) {
  const index_t d = solver->fit.d;
  zero_values(d, solver->half_sum);
  for (index_t half = 0; half < 2; half++) {
    unit_status status =
        project_half(space, solver->halves + half, split, half, &solver->fit);
    if (status.fault == UNIT_FITTED)
      status = solve_unit(space, &solver->fit, d, NULL);
    if (status.fault != UNIT_FITTED) return status;
    kernel.add_scaled(d, 1, solver->fit.theta, solver->half_sum);
    cross_product(solver->fit.c, d, d, d + 1,
                  out->halves[half] + space->unit * (d + 1) * (d + 1));
  }
  return (unit_status){UNIT_FITTED, 0};
}

static void store_moments(const projection *fit, index_t unit,
                          const mean_group_fit *out) {
  const index_t size = (fit->d + 1) * (fit->d + 1);
  double *explained = out->explained + unit * size;
  double *total = out->total + unit * size;
  cross_product(fit->c, fit->rows, fit->rows, fit->d + 1, explained);
  for (index_t k = 0; k < size; k++) total[k] = explained[k] + fit->rest[k];
}

static unit_status fit_unit(const unit_pass *pass, index_t unit,
                            const slice *units) {
  const mean_group_fit *out = pass->out;
  const averaging_rule *averaging = &pass->rule->averaging;
  unit_space *space = pass->spaces + units->thread;
  unit_solver *solver = pass->solvers + units->thread;
  projection *fit = &solver->fit;
  const index_t d = fit->d;
  double *theta = out->theta + unit * d;

  load_unit(space, unit);
  load_instruments(space);
  unit_status status = project_unit(space, &space->common, fit);
  if (status.fault != UNIT_FITTED) return status;
  if (pass->final && out->forms)
    store_reduced_form(fit, out->forms + unit * 4 * (d - 1));
  status = estimate_unit(space, fit, averaging, units->scratch,
                         out->weights + unit * averaging->count);
  if (status.fault != UNIT_FITTED) return status;
  copy_values(d, fit->theta, theta);
  if (!pass->final) return status;

  const bool reports = pass->rule->reports;
  if (reports || pass->mirrors) form_residual(space, theta);
  if (reports) {
    unit_errors(space, fit, out->errors + unit * d);
    store_moments(fit, unit, out);
    if (space->design->sets > 0)
      first_stage(space, fit, out->first_stage + unit * d);
  }
  if (pass->rule->halves != HALVES_NONE) {
    status =
        solve_halves(space, solver, first_half(space, pass->rule->halves), out);
    if (status.fault != UNIT_FITTED) return half_fault(status);
    for (index_t k = 0; k < d; k++)
      theta[k] = 2 * theta[k] - solver->half_sum[k] / 2;
    form_residual(space, theta);
  }
  if (pass->mirrors) {
    status = mirror_bias(space, fit, pass->mirrors + units->thread, averaging,
                         theta, units->scratch, solver->bias);
    if (status.fault != UNIT_FITTED) return status;
    copy_values(d, theta, out->uncorrected + unit * d);
    kernel.add_scaled(d, -1, solver->bias, theta);
  }
  if (reports) store_unit_results(space, &out->results);
  return status;
}

static void fit_units(const void *context, const slice *units) {
  const unit_pass *pass = context;
  for (index_t i = units->begin; i < units->end; i++) {
    if (repeats_unit(&pass->spaces->design->sample, i)) continue;
    const unit_status status = fit_unit(pass, i, units);
    pass->out->fault[i] = (int)status.fault;
    pass->out->detail[i] = (int)status.detail;
    pass->out->is_fitted[i] = status.fault == UNIT_FITTED;
  }
}

static void run_pass(const long_design *design, common_series common,
                     unit_pass *pass) {
  const panel_sample *sample = &design->sample;
  const void *mark = memory_mark();
  pass->spaces = new_unit_spaces(design, common);
  pass->solvers = new_zeroed(sample->threads, sizeof(unit_solver));
  for (int thread = 0; thread < sample->threads; thread++) {
    unit_solver *solver = pass->solvers + thread;
    solver->fit = new_projection(design, common);
    solver->bias = new_doubles(design->d);
    if (pass->rule->halves == HALVES_NONE) continue;
    solver->half_sum = new_doubles(design->d);
    for (int half = 0; half < 2; half++)
      solver->halves[half] = design_basis(design, common);
  }
  if (pass->final && pass->rule->response_lag)
    pass->mirrors = new_mirror_spaces(design, common, pass->rule->response_lag);
  const index_t cols = design->instruments + design->d + 1 + common.count;
  job plan = unit_job(sample, 2 * cols * cols, averaging_scratch(design));
  if (pass->rule->averaging.count <= 12)
    plan.work +=
        (double)sample->units * (double)(100 << pass->rule->averaging.count);
  parallel_for(plan, fit_units, pass);
  release_memory(mark);
  mean_group_fit *out = pass->out;
  out->fitted = 0;
  for (index_t i = 0; i < sample->units; i++) {
    if (repeats_unit(sample, i)) {
      out->is_fitted[i] = out->is_fitted[i - 1];
      copy_run(design->d, out->theta + (i - 1) * design->d,
               out->theta + i * design->d);
    }
    out->fitted += out->is_fitted[i];
  }
}

static void store_residuals(const void *context, const slice *units) {
  const unit_pass *pass = context;
  unit_space *space = pass->spaces + units->thread;
  const index_t d = space->design->d;
  for (index_t i = units->begin; i < units->end; i++) {
    if (!pass->out->is_fitted[i]) continue;
    load_unit(space, i);
    form_residual(space, pass->out->theta + i * d);
    /* Scaling would blow the rounding error of an exact fit up to a series. */
    if (kernel.dot(space->n, space->residual, space->residual) <=
        ABSORBED_SHARE * space->v_squares[d])
      zero_values(space->n, space->residual);
    store_positions(&space->design->sample, i, space->residual,
                    pass->residuals);
  }
}

/* The factors G of the fitted units' residuals on (constant, F_0). */
static factor_choice residual_factors(const long_design *design,
                                      unit_pass *pass) {
  const panel_sample *sample = &design->sample;
  pass->spaces = new_unit_spaces(design, design->common);
  parallel_for(unit_job(sample, 4 * (design->d + design->common.count), 0),
               store_residuals, pass);
  const panel_sample fitted = select_units(sample, pass->out->is_fitted);
  const panel_column column = {.values = pass->residuals};
  return choose_factors(&fitted, &column, 1,
                        residual_factor_rule(pass->rule->max_factors));
}

mean_group_fit fit_mean_group(const long_design *design,
                              const mean_group_rule *rule, double *residuals,
                              double *fitted) {
  const panel_sample *sample = &design->sample;
  const index_t d = design->d, units = sample->units;
  mean_group_fit out = {
      .fault = new_ints(units),
      .detail = new_ints(units),
      .is_fitted = new_ints(units),
      .theta = new_raw(d * units, sizeof(double)),
      .errors = new_raw(d * units, sizeof(double)),
      .first_stage = new_raw(d * units, sizeof(double)),
      .weights = new_raw(rule->averaging.count * units, sizeof(double)),
      .explained = new_raw((d + 1) * (d + 1) * units, sizeof(double)),
      .total = new_raw((d + 1) * (d + 1) * units, sizeof(double))};
  for (int half = 0; rule->halves != HALVES_NONE && half < 2; half++)
    out.halves[half] = new_raw((d + 1) * (d + 1) * units, sizeof(double));
  if (rule->response_lag) out.uncorrected = new_raw(d * units, sizeof(double));
  if (rule->ratio) out.forms = new_raw(4 * (d - 1) * units, sizeof(double));
  unit_pass pass = {.rule = rule, .out = &out};
  /* The fitted values, not needed until the last pass, lend their memory. */
  pass.residuals =
      fitted || rule->refine == 0
          ? fitted
          : new_raw(index_positions(sample->index), sizeof(double));

  common_series common = design->common;
  for (index_t done = 0; done < rule->refine; done++) {
    run_pass(design, common, &pass);
    if (out.fitted < 2) return out;
    out.refined = residual_factors(design, &pass);
    common = join_series(sample, design->common,
                         leading_factors(&out.refined, out.refined.chosen));
  }
  if (rule->refine > 0 && fitted)
    fill_values(index_positions(sample->index), NA_REAL, fitted);
  pass.final = true;
  out.results =
      new_unit_results(sample, design->v + d, common, residuals, fitted);
  run_pass(design, common, &pass);
  out.survey = survey_of(sample, out.is_fitted);
  out.average = trimmed_average(out.theta, d, units, out.is_fitted, rule->trim,
                                out.survey.weight);
  return out;
}
