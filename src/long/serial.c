#include "long/serial.h"

#include <math.h>

#include "inference/average.h"
#include "linalg/lanes.h"
#include "linalg/order.h"
#include "linalg/qr.h"

/* A `lanes` holds one cell of DRAWS draws. */
enum { QUADS = 4, DRAWS = QUADS * QUAD };
typedef struct {
  quad part[QUADS];
} lanes;
/* NOLINTNEXTLINE(bugprone-macro-parentheses): `q` is a declarator */
#define EACH_QUAD(q) _Pragma("GCC unroll 4") for (int q = 0; q < QUADS; q++)

typedef struct {
  const serial_rule *rule;
  unit_regression *own;
  int *earlier; /* by thread, longest x order: the cell j periods back, or -1 */
  int *is_fitted;
  double *values; /* order for each unit */
  quad signs[1 << QUAD];
} serial_pass;

/* x loses its projection on u, which is the same in all draws. */
INLINED void remove_fixed(index_t n, const double *u, lanes *x) {
  lanes along = {0};
  for (index_t t = 0; t < n; t++)
    EACH_QUAD(q) along.part[q] += u[t] * x[t].part[q];
  for (index_t t = 0; t < n; t++)
    EACH_QUAD(q) x[t].part[q] -= u[t] * along.part[q];
}

/* The same for a u that differs by draw. */
INLINED void remove_drawn(index_t n, const lanes *u, lanes *x) {
  lanes along = {0}, size = {0};
  for (index_t t = 0; t < n; t++) EACH_QUAD(q) {
      along.part[q] += u[t].part[q] * x[t].part[q];
      size.part[q] += u[t].part[q] * u[t].part[q];
    }
  EACH_QUAD(q) along.part[q] /= size.part[q] + 1e-300;
  for (index_t t = 0; t < n; t++)
    EACH_QUAD(q) x[t].part[q] -= u[t].part[q] * along.part[q];
}

/* Writes the drawn errors to e, and the change that they make in y to `path`.
 */
INLINED void draw_errors(const serial_pass *pass, const unit_regression *own,
                         uint64_t key, lanes *e, lanes *path) {
  const lag_polynomial *lags = &own->dynamics;
  const index_t n = own->space->n, first = own->place[0],
                end = own->place[n - 1] + 1;
  const double *u = own->space->residual,
               size = sqrt((double)n / (double)(own->fit.free - own->fit.d));
  for (index_t t = first - lags->order; t < end; t++) path[t] = (lanes){0};
  for (index_t t = 0; t < n; t++) {
    const uint64_t bits = scramble(key, t);
    EACH_QUAD(q) {
      e[t].part[q] = size * u[t] * pass->signs[bits >> QUAD * q & 15];
      path[own->place[t]].part[q] = e[t].part[q] - u[t];
    }
  }
  for (index_t t = first; t < end; t++)
    for (index_t k = 0; k < lags->d; k++)
      if (lags->lag[k] > 0) {
        EACH_QUAD(q) {
          path[t].part[q] += lags->phi[k] * path[t - lags->lag[k]].part[q];
        }
      }
}

/* e becomes its residual on B, the `count` orthonormal columns of x, and the
 * moved lags, for which there is room after it. */
INLINED void fit_draws(const unit_regression *own, const double *x,
                       index_t count, const lanes *path, lanes *e) {
  const unit_space *space = own->space;
  const index_t n = space->n;
  lanes *end = e + n;
  for (index_t k = 0; k < own->fit.d; k++) {
    const int lag = own->dynamics.lag[k];
    for (index_t t = 0; t < n && lag > 0; t++, end++) {
      EACH_QUAD(q) {
        end->part[q] =
            space->v[k * space->ld + t] + path[own->place[t] - lag].part[q];
      }
    }
  }
  for (lanes *column = end - n; column >= e; column -= n) {
    for (index_t k = 0; k < own->rank + count; k++)
      remove_fixed(n, k < own->rank ? own->basis[k] : x + (k - own->rank) * n,
                   column);
    for (const lanes *done = end - n; done > column; done -= n)
      remove_drawn(n, done, column);
  }
}

INLINED void subtract_draws(const serial_rule *rule, const int *earlier,
                            index_t n, const lanes *e, index_t count,
                            double *out) {
  lanes squares = {0};
  for (index_t t = 0; t < n; t++)
    EACH_QUAD(q) squares.part[q] += e[t].part[q] * e[t].part[q];
  for (index_t j = 0; j < rule->order; j++, earlier += n) {
    lanes sum = {0};
    for (index_t t = 0; t < n; t++)
      if (earlier[t] >= 0)
        EACH_QUAD(q) sum.part[q] += e[t].part[q] * e[earlier[t]].part[q];
    for (index_t r = 0; r < count; r++)
      out[j] -= sum.part[r / QUAD][r % QUAD] /
                (squares.part[r / QUAD][r % QUAD] + 1e-300) /
                (double)rule->reps;
  }
}

/* Lists the pairs, writes each r_j, and adds its parts by period. */
static void correlate(const serial_pass *pass, const unit_regression *own,
                      int *earlier, double *by_period, double *out) {
  const unit_space *space = own->space;
  const panel_sample *sample = &space->design->sample;
  const index_t n = space->n;
  const double *e = space->residual;
  double *lagged = space->spare;
  for (index_t j = 0; j < pass->rule->order; j++, earlier += n) {
    for (int t = 0, back = 0; t < n; t++) {
      while (own->place[back] < own->place[t] - j - 1) back++;
      earlier[t] = own->place[back] == own->place[t] - j - 1 ? back : -1;
      lagged[t] = earlier[t] < 0 ? 0 : e[back];
    }
    out[j] = kernel.dot(n, e, lagged) / own->squares;
    remove_common(own, lagged);
    kernel.remove_span(n, space->block, space->ld, own->fit.d, lagged, n, 1,
                       own->fit.line);
    kernel.multiply(n, e, lagged, lagged);
    add_to_periods(sample, space->unit,
                   unit_weight(sample, space->unit) / own->squares, lagged,
                   by_period + j * sample->periods);
  }
}

/* Writes an orthonormal basis of the other regressors, net of B. */
static index_t list_exogenous(const unit_regression *own, double *x) {
  const unit_space *space = own->space;
  index_t count = 0;
  for (index_t k = 0; k < own->fit.d; k++) {
    if (own->dynamics.lag[k] > 0) continue;
    copy_values(space->n, space->v + k * space->ld, x + count * space->n);
    remove_common(own, x + count * space->n);
    own->fit.line[count++] = 0;
  }
  orthonormalize(x, space->n, space->n, count, count, own->fit.line,
                 own->fit.r);
  return count;
}

INLINED void correlate_units_body(const void *context, const slice *units) {
  const serial_pass *pass = context;
  const serial_rule *rule = pass->rule;
  unit_regression *own = pass->own + units->thread;
  const index_t longest = own->space->design->sample.longest;
  int *earlier = pass->earlier + units->thread * longest * rule->order;
  lanes *path = (lanes *)units->scratch, *e = path + own->span;
  double *x = (double *)(e + longest * (own->fit.d + 1));
  for (index_t i = units->begin; i < units->end; i++) {
    pass->is_fitted[i] = regress_unit(own, i);
    if (!pass->is_fitted[i]) continue;
    double *out = pass->values + i * rule->order;
    correlate(pass, own, earlier, units->part, out);
    const index_t count = list_exogenous(own, x);
    for (index_t done = 0; done < rule->reps; done += DRAWS) {
      draw_errors(pass, own, scramble(scramble(rule->key, i), done), e, path);
      fit_draws(own, x, count, path, e);
      subtract_draws(rule, earlier, own->space->n, e,
                     min_index(DRAWS, rule->reps - done), out);
    }
  }
}
WIDE_TASK(correlate_units, correlate_units_body)

serial_test test_serial_correlation(const long_design *design,
                                    const serial_rule *rule) {
  const panel_sample *sample = &design->sample;
  const index_t order = rule->order, periods = sample->periods, d = design->d;
  serial_pass pass = {rule,
                      new_unit_regressions(design, rule->lag),
                      new_ints(sample->threads * sample->longest * order),
                      new_ints(sample->units),
                      new_doubles(sample->units * order),
                      {{0}}};
  for (int bits = 0; bits < 1 << QUAD; bits++)
    for (int lane = 0; lane < QUAD; lane++)
      pass.signs[bits][lane] = bits >> lane & 1 ? -1 : 1;
  job plan = unit_job(sample, 4 * rule->reps * (d + design->common.count + 4),
                      DRAWS * (pass.own->span + sample->longest * (d + 2)));
  double *by_period =
      parallel_sum(plan, correlate_units, &pass, order * periods);
  const survey_design survey = survey_of(sample, pass.is_fitted);
  const unit_average mean = trimmed_average(pass.values, order, sample->units,
                                            pass.is_fitted, 0, survey.weight);
  if (mean.df < 1) return (serial_test){0};
  double total = 0;
  for (index_t i = 0; i < sample->units; i++)
    total += pass.is_fitted[i] * unit_weight(sample, i);
  kernel.scale(order * periods, 1 / total, by_period);
  for (index_t j = 0; j < order; j++)
    center_values(periods, true, by_period + j * periods);
  const unit_influences periodic = {
      by_period, periods, order, (double)periods / (double)(periods - 1),
      NULL,      0};
  return (serial_test){
      mean.mean,
      hotelling_test(mean.mean, with_clusters(mean.influence, &survey),
                     mean.df),
      hotelling_test(mean.mean, periodic, (double)periods - 1)};
}
