#include "post/forecast.h"

#include <R_ext/Arith.h>

#include "linalg/dense.h"
#include "linalg/kernels.h"
#include "runtime/parallel.h"

enum { ALPHAS = 11, SETTLED = 5 };

typedef struct {
  const forecast_model *model;
  index_t span; /* ticks from `lags` before the history to the horizon */
  const double *alpha;
  const double
      *sigma; /* p x p: of the one-step errors, if the level were known */
  const double *responses; /* span x p x p: the sums of Psi_0 .. Psi_k-1 */
  forecast_rows out;
} forecast_pass;

/* One unit on the calendar, with each tick's p values together. */
typedef struct {
  double *y, *push, *r, *level, *path, *squares; /* span x p */
  double *count, *origins, *row;                 /* span */
  index_t known; /* the last tick of the history that has r, or -1 */
} unit_history;

static double model_value(const forecast_model *model, const double *y,
                          index_t t, index_t e) {
  const index_t p = model->p;
  double sum = 0;
  for (index_t k = 0; k < p * model->lags; k++)
    sum += model->phi[k * p + e] * y[(t - 1 - k / p) * p + k % p];
  return sum;
}

static unit_history load_history(const forecast_pass *pass, index_t unit,
                                 double *memory) {
  const forecast_model *model = pass->model;
  const panel_index *index = model->index;
  const index_t p = model->p, span = pass->span, size = span * p,
                base = model->first - model->lags, end = span - model->horizon;
  unit_history own = {memory,
                      memory + size,
                      memory + 2 * size,
                      memory + 3 * size,
                      memory + 4 * size,
                      memory + 5 * size,
                      memory + 6 * size,
                      memory + 6 * size + span,
                      memory + 6 * size + 2 * span,
                      -1};
  fill_values(3 * size, NAN, memory);
  fill_values(span, -1, own.row);
  for (index_t r = index->unit_run[unit]; r < index->unit_run[unit + 1]; r++)
    for (index_t k = 0; k < run_length(index, r); k++) {
      const index_t t = run_tick(index, r) + k - base,
                    position = index->run_start[r] + k,
                    row = index->row ? index->row[position] : position;
      if (t < 0 || t >= span) continue;
      own.row[t] = (double)row;
      for (index_t e = 0; e < p; e++) {
        if (t < end) own.y[t * p + e] = model->y[e * index->input_rows + row];
        own.push[t * p + e] = model->push[e * index->input_rows + row];
      }
    }
  for (index_t t = model->lags; t < end; t++) {
    double *r = own.r + t * p, sum = 0;
    for (index_t e = 0; e < p; e++)
      sum += r[e] = own.y[t * p + e] - own.push[t * p + e] -
                    model_value(model, own.y, t, e);
    if (isfinite(sum))
      own.known = t;
    else
      *r = NAN;
  }
  return own;
}

/* Sets the levels and counts of equation e, and leaves its one-step errors in
 * `path`, with zero where there is none. Returns the sum of their squares. */
static double smooth(const unit_history *own, index_t p, index_t e,
                     double alpha) {
  double level = 0, count = 0, squares = 0;
  for (index_t t = 0; t <= own->known; t++) {
    double error = 0;
    if (!isnan(own->r[t * p])) {
      error = own->r[t * p + e] - level;
      level += fmax(alpha, 1 / ++count) * error;
    }
    own->path[t * p + e] = count > 1 ? error : 0;
    squares += pow(own->path[t * p + e], 2);
    own->level[t * p + e] = level;
    own->count[t] = count;
  }
  return squares;
}

static void add_criteria(const void *context, const slice *units) {
  const forecast_pass *pass = context;
  for (index_t i = units->begin; i < units->end; i++) {
    const unit_history own = load_history(pass, i, units->scratch);
    for (index_t k = 0; k < ALPHAS * pass->model->p; k++) {
      const double squares = smooth(&own, pass->model->p, k / ALPHAS,
                                    (double)(k % ALPHAS) / (ALPHAS - 1));
      if (squares > 0) units->part[k] += log(squares);
    }
  }
}

/* The accumulator holds the errors' products, and then their number. */
static void add_errors(const void *context, const slice *units) {
  const forecast_pass *pass = context;
  const index_t p = pass->model->p;
  for (index_t i = units->begin; i < units->end; i++) {
    const unit_history own = load_history(pass, i, units->scratch);
    for (index_t e = 0; e < p; e++) smooth(&own, p, e, pass->alpha[e]);
    for (index_t t = 0; t <= own.known; t++) {
      if (isnan(own.r[t * p]) || own.count[t] < 2) continue;
      for (index_t k = 0; k < p * p; k++)
        units->part[k] += own.path[t * p + k / p] * own.path[t * p + k % p] *
                          (1 - 1 / own.count[t]);
      units->part[p * p]++;
    }
  }
}

/* Iterates from the origin to `end`, into `path`. */
static void iterate(const forecast_model *model, const unit_history *own,
                    index_t origin, index_t end) {
  const index_t p = model->p, start = (origin + 1 - model->lags) * p;
  copy_values(model->lags * p, own->y + start, own->path + start);
  for (index_t t = origin + 1; t <= end; t++)
    for (index_t e = 0; e < p; e++)
      own->path[t * p + e] = own->level[origin * p + e] + own->push[t * p + e] +
                             model_value(model, own->path, t, e);
}

static void add_past_errors(const forecast_pass *pass,
                            const unit_history *own) {
  const index_t p = pass->model->p, reach = pass->span - 1 - own->known;
  zero_values(pass->span * p, own->squares);
  zero_values(pass->span, own->origins);
  for (index_t origin = 0; origin < own->known; origin++) {
    if (isnan(own->r[origin * p]) || own->count[origin] < SETTLED) continue;
    const index_t end = min_index(origin + reach, own->known);
    iterate(pass->model, own, origin, end);
    for (index_t t = origin + 1; t <= end; t++) {
      if (!isfinite(kernel.sum(p, own->y + t * p) +
                    kernel.sum(p, own->path + t * p)))
        continue;
      own->origins[t - origin]++;
      for (index_t e = 0; e < p; e++)
        own->squares[(t - origin) * p + e] +=
            pow(own->y[t * p + e] - own->path[t * p + e], 2);
    }
  }
}

/* The error at step j moves y at h by Psi_h-j, and through the level by the
 * gain times the earlier Psi. */
static double implied_variance(const forecast_pass *pass, double count,
                               index_t h, index_t e) {
  const index_t p = pass->model->p;
  double variance = 0;
  for (index_t j = 1; j <= h; j++, count++) {
    const double *sum = pass->responses + (h - j) * p * p + e,
                 *next = sum + p * p;
    for (index_t k = 0; k < p * p; k++) {
      const index_t a = k / p, b = k % p;
      const double gain = 1 / (count + 1);
      variance +=
          (1 + 1 / count) * pass->sigma[k] *
          (next[a * p] - (1 - fmax(pass->alpha[a], gain)) * sum[a * p]) *
          (next[b * p] - (1 - fmax(pass->alpha[b], gain)) * sum[b * p]);
    }
  }
  return variance;
}

static void write_forecasts(const void *context, const slice *units) {
  const forecast_pass *pass = context;
  const forecast_model *model = pass->model;
  const index_t p = model->p;
  for (index_t i = units->begin; i < units->end; i++) {
    const unit_history own = load_history(pass, i, units->scratch);
    if (own.known < 0) continue;
    for (index_t e = 0; e < p; e++) smooth(&own, p, e, pass->alpha[e]);
    add_past_errors(pass, &own);
    iterate(model, &own, own.known, pass->span - 1);
    for (index_t k = (pass->span - model->horizon) * p; k < pass->span * p;
         k++) {
      const index_t t = k / p, e = k % p, h = t - own.known,
                    cell = e * model->index->input_rows + (index_t)own.row[t];
      if (own.row[t] < 0 || !isfinite(own.path[k])) continue;
      const double n = own.origins[h];
      const bool enough = n >= (double)max_index(SETTLED, 2 * h);
      pass->out.forecast[cell] = own.path[k];
      pass->out.df[cell] = enough ? n / (double)h : pass->sigma[p * p];
      pass->out.spread[cell] =
          sqrt(enough ? own.squares[h * p + e] / n
                      : implied_variance(pass, own.count[own.known], h, e));
    }
  }
}

/* S_k = I + sum_l Phi_l S_k-l, from S_0 = 0. */
static double *summed_responses(const forecast_model *model, index_t count) {
  const index_t p = model->p, size = p * p;
  double *sums = new_doubles((count + 1) * size), *product = new_doubles(size);
  for (index_t k = 1; k <= count; k++) {
    for (index_t e = 0; e < p; e++) sums[k * size + e * (p + 1)] = 1;
    for (index_t l = 1; l <= min_index(k, model->lags); l++) {
      multiply_into("NN", p, p, p, model->phi + (l - 1) * size,
                    sums + (k - l) * size, product);
      kernel.add_scaled(size, 1, product, sums + k * size);
    }
  }
  return sums;
}

double *forecast_units(const forecast_model *model, forecast_rows out) {
  const index_t p = model->p, span = model->last - model->first + 1 +
                                     model->lags + model->horizon;
  const double cells = (double)model->index->units * (double)(span * p);
  const job plan = {model->index->units,
                    cells * (double)(100 + 10 * model->horizon),
                    span * (6 * p + 3), thread_count(cells)};
  require_memory((double)(plan.scratch * p), "A unit's calendar",
                 "Use a longer `step`");
  double *alpha = new_doubles(p);
  forecast_pass pass = {model, span, alpha, NULL, summed_responses(model, span),
                        out};
  const double *criteria = parallel_sum(plan, add_criteria, &pass, ALPHAS * p);
  for (index_t e = 0; e < p; e++, criteria += ALPHAS) {
    int best = 0;
    for (int k = 1; k < ALPHAS; k++)
      if (criteria[k] < criteria[best]) best = k;
    alpha[e] = (double)best / (ALPHAS - 1);
  }
  double *sigma = parallel_sum(plan, add_errors, &pass, p * p + 1);
  kernel.scale(p * p, 1 / sigma[p * p], sigma);
  pass.sigma = sigma;
  parallel_for(plan, write_forecasts, &pass);
  return alpha;
}
