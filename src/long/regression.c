#include "long/regression.h"

#include "linalg/kernels.h"
#include "linalg/qr.h"

enum { LONGEST_GAP = 200 };

unit_regression *new_unit_regressions(const long_design *design,
                                      const int *lag) {
  const panel_sample *sample = &design->sample;
  const index_t order = new_lag_polynomial(lag, design->d).order;
  int *calendar = new_ints(sample->periods);
  calendar[0] = (int)order;
  for (index_t t = 1; t < sample->periods; t++)
    calendar[t] =
        calendar[t - 1] +
        (int)min_index(period_tick(sample, t) - period_tick(sample, t - 1),
                       LONGEST_GAP + order);
  const index_t span = calendar[sample->periods - 1] + order + 1;
  unit_space *spaces = new_unit_spaces(design, design->common);
  unit_regression *all = new_zeroed(sample->threads, sizeof(unit_regression));
  for (int thread = 0; thread < sample->threads; thread++)
    all[thread] = (unit_regression){
        .space = spaces + thread,
        .fit = new_projection(design, design->common),
        .dynamics = new_lag_polynomial(lag, design->d),
        .calendar = calendar,
        .span = span,
        .place = new_ints(sample->longest),
        .path = new_doubles(span),
        .basis = new_zeroed(design->common.count + 2, sizeof(double *)),
        .level = new_doubles(sample->longest),
        .trend = new_doubles(sample->longest)};
  return all;
}

bool regress_unit(unit_regression *own, index_t unit) {
  unit_space *space = own->space;
  projection *fit = &own->fit;
  load_unit(space, unit);
  load_instruments(space);
  if (project_unit(space, &space->common, fit).fault != UNIT_FITTED ||
      solve_unit(space, fit, fit->rows, NULL).fault != UNIT_FITTED)
    return false;
  form_residual(space, fit->theta);
  own->squares = kernel.dot(space->n, space->residual, space->residual);
  set_dynamics(&own->dynamics, fit->theta);
  own->rank = list_basis(space, own->level, own->trend, own->basis);
  int *place = own->place;
  FOR_EACH_RUN(run, &space->design->sample, unit)
    for (index_t t = 0; t < run->length; t++)
      *place++ = own->calendar[run->period + t];
  return own->squares > DEPENDENT_SHARE * space->v_squares[fit->d];
}

void respond(const unit_regression *own, index_t lag, bool transposed,
             const double *x, double *out) {
  const lag_polynomial *lags = &own->dynamics;
  const index_t n = own->space->n, step = transposed ? -1 : 1;
  const index_t first = own->place[0], length = own->place[n - 1] - first + 1;
  double *path = own->path;
  zero_values(length + 2 * lags->order, path + first - lags->order);
  for (index_t t = 0; t < n; t++) path[own->place[t]] = x[t];
  double *now = path + (transposed ? first + length - 1 : first);
  for (index_t t = 0; t < length; t++, now += step)
    for (index_t k = 0; k < lags->d; k++)
      if (lags->lag[k] > 0) *now += lags->phi[k] * now[-step * lags->lag[k]];
  for (index_t t = 0; t < n; t++) out[t] = path[own->place[t] - step * lag];
}

void remove_common(const unit_regression *own, double *x) {
  const index_t n = own->space->n;
  for (index_t k = 0; k < own->rank; k++)
    kernel.add_scaled(n, -kernel.dot(n, own->basis[k], x), own->basis[k], x);
}
