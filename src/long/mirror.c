#include "long/mirror.h"

#include <math.h>

#include "linalg/kernels.h"
#include "linalg/qr.h"

static int *earlier_periods(const panel_sample *sample, const int *lag,
                            index_t d) {
  const index_t periods = sample->periods;
  int *earlier = new_ints(periods * d);
  for (index_t k = 0; k < d; k++)
    for (index_t t = 0, back = 0; t < periods; t++) {
      const index_t tick = period_tick(sample, t) - lag[k];
      while (period_tick(sample, back) < tick) back++;
      const bool found = lag[k] > 0 && period_tick(sample, back) == tick;
      earlier[t * d + k] = (int)(found ? back : periods);
    }
  return earlier;
}

mirror_space *new_mirror_spaces(const long_design *design, common_series common,
                                const int *lag) {
  const panel_sample *sample = &design->sample;
  const int *earlier = earlier_periods(sample, lag, design->d);
  mirror_space *spaces = new_zeroed(sample->threads, sizeof(mirror_space));
  for (int thread = 0; thread < sample->threads; thread++)
    spaces[thread] =
        (mirror_space){.dynamics = new_lag_polynomial(lag, design->d),
                       .earlier = earlier,
                       .draw = new_doubles(sample->longest),
                       .delta = new_doubles(sample->longest),
                       .path = new_doubles(sample->periods + 1),
                       .lambda = new_doubles(design->d),
                       .removed = new_doubles(common.count),
                       .weights = new_doubles(design->sets)};
  return spaces;
}

static void remove_own_terms(const unit_space *space, double *x) {
  const long_design *design = space->design;
  remove_unit_terms((cell_range){&design->sample, space->unit, 0, space->n},
                    design->v->demean, design->v->detrend, x);
}

/* Writes V* = (W*, sign e) after Q in the block. `gain` is 1 + lambda'theta. */
static void load_draw(unit_space *space, const mirror_space *mirror,
                      double sign, double gain) {
  const long_design *design = space->design;
  const index_t d = design->d, n = space->n, ld = space->ld;
  double *v = space->block + design->instruments * ld;
  copy_values(d * ld, space->v, v);
  for (index_t t = 0; t < n; t++) {
    v[d * ld + t] = sign * mirror->draw[t];
    mirror->delta[t] = v[d * ld + t] - space->residual[t];
  }
  index_t cell = 0;
  FOR_EACH_RUN(run, &design->sample, space->unit)
    for (index_t t = run->period; t < run->period + run->length; t++, cell++) {
      double change = gain * mirror->delta[cell];
      for (index_t k = 0; k < d; k++) {
        if (mirror->dynamics.lag[k] == 0) continue;
        const double before = mirror->path[mirror->earlier[t * d + k]];
        change += mirror->dynamics.phi[k] * before;
        v[k * ld + cell] += before;
      }
      mirror->path[t] = change;
    }
  FOR_EACH_RUN(run, &design->sample, space->unit)
    zero_values(run->length, mirror->path + run->period);
  for (index_t k = 0; k < d; k++)
    if (mirror->dynamics.lag[k] > 0)
      remove_own_terms(space, v + k * ld);
    else
      kernel.add_scaled(n, mirror->lambda[k], mirror->delta, v + k * ld);
}

unit_status mirror_bias(unit_space *space, projection *fit,
                        const mirror_space *mirror, const averaging_rule *rule,
                        const double *theta, double *scratch, double *bias) {
  const index_t d = fit->d, n = space->n;
  const double *u = space->residual;
  zero_values(d, bias);
  for (index_t t = 0; t < n; t++) mirror->draw[t] = u[n - 1 - t];
  remove_own_terms(space, mirror->draw);
  remove_basis(&space->common, mirror->draw, n, 1, mirror->removed);
  const double squares = kernel.dot(n, u, u);
  const double mirrored = kernel.dot(n, mirror->draw, mirror->draw);
  if (fmin(squares, mirrored) <= DEPENDENT_SHARE * space->v_squares[d])
    return (unit_status){UNIT_FITTED, 0};
  if (fit->free <= d) return (unit_status){UNIT_SHORT, n - fit->free + d + 1};
  kernel.scale(
      n, sqrt(squares / mirrored * (double)fit->free / (double)(fit->free - d)),
      mirror->draw);

  kernel.dots(n, u, space->v, space->ld, d, mirror->lambda);
  for (index_t k = 0; k < d; k++)
    mirror->lambda[k] =
        mirror->dynamics.lag[k] > 0 ? 0 : mirror->lambda[k] / squares;
  const double gain = 1 + kernel.dot(d, mirror->lambda, theta);
  set_dynamics(&mirror->dynamics, theta);
  for (int sign = -1; sign <= 1; sign += 2) {
    load_draw(space, mirror, sign, gain);
    reproject_unit(space, fit);
    const unit_status status =
        estimate_unit(space, fit, rule, scratch, mirror->weights);
    if (status.fault != UNIT_FITTED)
      return (unit_status){UNIT_MIRROR, status.detail};
    kernel.add_scaled(d, 0.5, fit->theta, bias);
    if (mirror->moments) add_scaled_moments(fit, -0.5, mirror->moments);
  }
  return (unit_status){UNIT_FITTED, 0};
}
