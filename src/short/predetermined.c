#include "short/predetermined.h"

#include <math.h>

#include "linalg/cholesky.h"
#include "linalg/dense.h"
#include "linalg/gram.h"
#include "linalg/kernels.h"
#include "linalg/minimize.h"
#include "linalg/qr.h"
#include "panel/within.h"

enum { RUNS_PER_COLUMN = 3, STARTS = 4 };
static const double DIFFERENCE = 1e-5;

/* One period's regression. Its row holds the known columns, then V's mean from
 * t on, and then V's deviation, for V = (W, y). */
typedef struct {
  index_t known, size;
  double units;
  double *slopes; /* known x 2 (d + 1) */
  double *left;   /* 2 (d + 1) square: the products that the known ones leave */
  /* At the latest point: the slope on the errors' mean, and the log variance,
   * each followed by its gradient in the contrast */
  double *kappa, *log_variance;
} period_regression;

typedef struct {
  const predetermined_model *model;
  index_t width, shortest, periods; /* the periods that have a deviation */
  const double **mean; /* by unit: what its V loses, column by column */
  period_regression *by_period;
  index_t current;      /* the period whose products are being summed */
  double cells, *total; /* of the deviations, and their products */
  double *root;         /* theta = root^-1 x for the search's arguments x */
  double *contrast, *log_variance, *work;
  double mean_variance; /* of the errors' mean, given what is known at first */
  unit_influences gradients;
} feedback_problem;

static index_t count_known(const predetermined_model *model, index_t shortest,
                           index_t t) {
  index_t count = 1 + model->order + t;
  for (index_t k = model->order; k < model->d; k++)
    count += model->reacts[k] ? t + 1 : max_index(t + 1, shortest) + 1;
  return count;
}

static index_t shortest_run(const panel_sample *sample) {
  index_t shortest = sample->longest;
  for (index_t i = 0; i < sample->units; i++)
    shortest = min_index(shortest, sample->size[i]);
  return shortest;
}

bool shorten_runs(const predetermined_model *model, panel_sample *sample) {
  const index_t shortest = shortest_run(sample);
  int *size = new_ints(sample->units), *count = new_ints(sample->longest + 2);
  for (index_t i = 0; i < sample->units; i++) count[sample->size[i]]++;
  index_t longest = sample->longest;
  for (; longest >= 2; longest--) {
    count[longest] += count[longest + 1];
    if (count[longest] >=
        RUNS_PER_COLUMN *
            count_known(model, min_index(shortest, longest), longest - 2))
      break;
  }
  if (longest < 2) return false;
  sample_run *runs = new_raw(sample->units, sizeof(sample_run));
  for (index_t i = 0; i < sample->units; i++) {
    runs[i] = *first_run(sample, i);
    runs[i].length = size[i] = (int)min_index(sample->size[i], longest);
    sample->rows[ROW_OTHER_RUN] += sample->size[i] - size[i];
    sample->rows[ROW_USED] -= sample->size[i] - size[i];
  }
  sample->cells = (index_t)sample->rows[ROW_USED];
  sample->longest = longest;
  sample->size = size;
  number_periods(sample, runs, sample->units, sample->period);
  count_totals(sample);
  return true;
}

/* Without patterns, V only loses its overall mean, which keeps the products'
 * digits. */
static const double **list_means(const predetermined_model *model) {
  const panel_sample *sample = model->sample;
  const unit_patterns *patterns = model->patterns;
  const index_t ld = sample->longest, size = ld * (model->d + 1);
  const double **by_unit = new_zeroed(sample->units, sizeof(double *));
  double *cells = new_doubles(ld);
  for (index_t g = 0; g < (patterns ? patterns->count : 1); g++) {
    double *mean = new_doubles(size), total = 0;
    const index_t end = patterns ? patterns->start[g + 1] : sample->units;
    for (index_t e = patterns ? patterns->start[g] : 0; e < end; e++) {
      const index_t i = patterns ? patterns->units[e] : e;
      total += unit_weight(sample, i);
      by_unit[i] = mean;
      for (index_t k = 0; k <= model->d; k++) {
        load_raw(sample, model->v + k, i, cells);
        kernel.add_scaled(sample->size[i], unit_weight(sample, i), cells,
                          mean + k * ld);
      }
    }
    kernel.scale(size, 1 / total, mean);
    for (index_t k = 0; k < size && !patterns; k += ld)
      fill_values(ld, mean[k], mean + k);
  }
  return by_unit;
}

static void load_levels(const feedback_problem *problem, index_t unit,
                        double *v) {
  const panel_sample *sample = problem->model->sample;
  const index_t ld = sample->longest;
  for (index_t k = 0; k < problem->width; k++) {
    load_raw(sample, problem->model->v + k, unit, v + k * ld);
    for (index_t t = 0; t < sample->size[unit]; t++)
      v[k * ld + t] -= problem->mean[unit][k * ld + t];
  }
}

static void write_row(const feedback_problem *problem, const double *v,
                      index_t n, index_t t, double *row) {
  const predetermined_model *model = problem->model;
  const index_t ld = model->sample->longest, width = problem->width;
  const double ahead = (double)(n - 1 - t);
  double *means = row + problem->by_period[t].known;
  *row++ = 1;
  for (index_t k = 0; k < width; k++, v += ld) {
    double later = 0;
    for (index_t s = t + 1; s < n; s++) later += v[s];
    means[k] = (v[t] + later) / (ahead + 1);
    means[width + k] = sqrt(ahead / (ahead + 1)) * (v[t] - later / ahead);
    if (k == model->d) break;
    const bool exogenous = k >= model->order && !model->reacts[k];
    const index_t count = exogenous ? max_index(t + 1, problem->shortest)
                          : k > 0 && k < model->order ? 1
                                                      : t + 1;
    copy_run(count, v, row);
    row += count;
    if (exogenous) *row++ = later / ahead;
  }
}

static void load_row(const void *context, index_t unit, double *out,
                     double *scratch) {
  const feedback_problem *problem = context;
  const panel_sample *sample = problem->model->sample;
  const index_t t = problem->current, size = problem->by_period[t].size;
  if (sample->size[unit] <= t + 1) {
    zero_values(size, out);
    return;
  }
  load_levels(problem, unit, scratch);
  write_row(problem, scratch, sample->size[unit], t, out);
  if (has_weights(sample))
    kernel.scale(size, sqrt(unit_weight(sample, unit)), out);
}

static void regress_period(feedback_problem *problem, index_t t) {
  const panel_sample *sample = problem->model->sample;
  const index_t width = problem->width, both = 2 * width,
                known = count_known(problem->model, problem->shortest, t),
                size = known + both;
  period_regression *own = problem->by_period + t;
  *own = (period_regression){known,
                             size,
                             0,
                             new_doubles(known * both),
                             new_doubles(both * both),
                             new_doubles(width + 1),
                             new_doubles(width + 1)};
  problem->current = t;
  const void *mark = memory_mark();
  const column_source rows = {size, sample->units, load_row, problem,
                              sample->longest * width};
  double *r = new_doubles(size * size);
  symmetrize(gram_matrix(&rows), round_up(size, GRAM_TILE), size, r);
  problem->cells += own->units = r[0];
  for (index_t k = 0; k < width; k++)
    kernel.add_scaled(width, 1, r + (size - width + k + 1) * size - width,
                      problem->total + k * width);
  cholesky(r, size, known, DEPENDENT_PIVOT);
  symmetrize(r + known * (size + 1), size, both, own->left);
  for (index_t k = 0; k < both; k++) {
    for (index_t l = 0; l < known; l++)
      own->slopes[k * known + l] = r[l * size + known + k];
    back_substitute(r, size, known, own->slopes + k * known);
  }
  release_memory(mark);
}

/* Sets all that depends on the contrast, and returns 2 F / n. */
static double evaluate(feedback_problem *problem, double *gradient) {
  const index_t width = problem->width, both = 2 * width;
  const double *a = problem->contrast;
  double *of_mean = problem->work, *of_deviation = of_mean + both,
         *own = problem->log_variance;
  kernel.combine(width, problem->total, width, width, a, own + 1);
  const double squares = small_dot(width, a, own + 1);
  kernel.scale(width, 2 / squares, own + 1);
  double value = *own = log(squares / problem->cells);
  copy_values(width, own + 1, gradient);
  for (index_t t = problem->periods - 1; t >= 0; t--) {
    const period_regression *period = problem->by_period + t;
    kernel.combine(both, period->left, both, width, a, of_mean);
    kernel.combine(both, period->left + both * width, both, width, a,
                   of_deviation);
    const double mean = small_dot(width, a, of_mean),
                 cross = small_dot(width, a, of_deviation),
                 kappa = cross / mean,
                 rest =
                     small_dot(width, a, of_deviation + width) - kappa * cross;
    for (index_t k = 0; k < width; k++) {
      const double mixed = of_mean[width + k] + of_deviation[k];
      period->kappa[1 + k] = (mixed - 2 * kappa * of_mean[k]) / mean;
      period->log_variance[1 + k] = 2 *
                                    (of_deviation[width + k] - kappa * mixed +
                                     kappa * kappa * of_mean[k]) /
                                    rest;
    }
    *period->kappa = kappa;
    *period->log_variance = log(rest / period->units);
    value -= period->units / problem->cells * *period->log_variance;
    kernel.add_scaled(width, -period->units / problem->cells,
                      period->log_variance + 1, gradient);
    problem->mean_variance = mean / period->units;
  }
  return isfinite(value) ? value : INFINITY;
}

static double search_value(void *context, const double *x, double *gradient) {
  feedback_problem *problem = context;
  const index_t d = problem->model->d;
  double *slope = problem->work + 4 * problem->width;
  for (index_t k = 0; k < d; k++) problem->contrast[k] = -x[k];
  back_substitute(problem->root, d + 1, d, problem->contrast);
  const double value = evaluate(problem, slope);
  forward_substitute(problem->root, d + 1, d, slope);
  for (index_t k = 0; k < d; k++) gradient[k] = -slope[k];
  return value;
}

/* Twice the gradient in the contrast of a unit's term, which is half of
 * sum_t log(sigma^2 / s_t^2) + e*^2 / sigma^2 - residual^2 / s_t^2. */
static void store_gradients(const void *context, const slice *units) {
  const feedback_problem *problem = context;
  const panel_sample *sample = problem->model->sample;
  const index_t width = problem->width;
  const double *a = problem->contrast, precision = exp(-*problem->log_variance);
  double *v = units->scratch, *sum = v + sample->longest * width,
         *net = sum + width, *row = net + 2 * width;
  for (index_t i = units->begin; i < units->end; i++) {
    load_levels(problem, i, v);
    zero_values(width, sum);
    for (index_t t = 0; t + 1 < sample->size[i]; t++) {
      const period_regression *period = problem->by_period + t;
      const double *raw = row + period->known;
      write_row(problem, v, sample->size[i], t, row);
      kernel.dots(period->known, row, period->slopes, period->known, 2 * width,
                  net);
      for (index_t k = 0; k < 2 * width; k++) net[k] = raw[k] - net[k];
      const double e = small_dot(width, a, raw + width),
                   mean = small_dot(width, a, net),
                   r = small_dot(width, a, net + width) - *period->kappa * mean,
                   scaled = r * exp(-*period->log_variance);
      for (index_t k = 0; k < width; k++)
        sum[k] += (1 - e * e * precision) * problem->log_variance[1 + k] +
                  2 * e * precision * raw[width + k] -
                  (1 - r * scaled) * period->log_variance[1 + k] -
                  2 * scaled *
                      (net[width + k] - *period->kappa * net[k] -
                       mean * period->kappa[1 + k]);
    }
    kernel.scale(width, unit_weight(sample, i), sum);
    store_influence(&problem->gradients, i, sum);
  }
}

/* The curvature is taken in the search's arguments, by central differences. */
static unit_influences find_influences(feedback_problem *problem, double *x) {
  const panel_sample *sample = problem->model->sample;
  const index_t d = problem->model->d,
                size = problem->by_period[problem->periods - 1].size;
  double *curvature = new_doubles(d * d), *below = new_doubles(d),
         *map = new_doubles(d * d);
  for (index_t k = 0; k < d; k++) {
    const double kept = x[k];
    for (int side = 0; side < 2; side++) {
      x[k] = kept + (side ? -DIFFERENCE : DIFFERENCE);
      search_value(problem, x, side ? below : curvature + k * d);
    }
    x[k] = kept;
    kernel.add_scaled(d, -1, below, curvature + k * d);
    map[k * (d + 1)] = 2 * DIFFERENCE / problem->cells;
    forward_substitute(problem->root, d + 1, d, map + k * d);
  }
  search_value(problem, x, below);
  if (cholesky(curvature, d, d, 0) >= 0) return (unit_influences){0};
  for (index_t k = 0; k < d; k++) {
    cholesky_solve(curvature, d, d, map + k * d);
    back_substitute(problem->root, d + 1, d, map + k * d);
  }
  unit_influences psi = problem->gradients = new_influences(sample->units, d);
  parallel_for(unit_job(sample, 6 * size * (d + 1),
                        (sample->longest + 3) * (d + 1) + size),
               store_gradients, problem);
  psi.values = multiply("NT", sample->units, d, d, psi.values, map);
  return psi;
}

/* From the within estimate, and from it with a first lag of 0, 1/2 and 1. The
 * lowest minimum with omega >= 1 is kept, or else the largest omega. */
static double *search_minima(feedback_problem *problem,
                             predetermined_fit *out) {
  const panel_sample *sample = problem->model->sample;
  const index_t d = problem->model->d;
  double *best = NULL, lowest = INFINITY, inverse_length = 0,
         *gradient = new_doubles(d);
  for (index_t i = 0; i < sample->units; i++)
    inverse_length +=
        unit_weight(sample, i) / sample->size[i] / sample->total.units;
  for (int start = 0; start < STARTS; start++) {
    double *x = new_doubles(d);
    for (index_t k = 0; k < d; k++) x[k] = problem->root[k * (d + 1) + d];
    copy_values(d, x, gradient);
    back_substitute(problem->root, d + 1, d, gradient);
    if (start > 0) *x += *problem->root * ((start - 1) / 2.0 - *gradient);
    minimize_bfgs(search_value, problem, d, x, 1e-7);
    const minimum found = polish_newton(search_value, problem, d, x);
    search_value(problem, x, gradient);
    const double variance = exp(*problem->log_variance),
                 omega = 1 + problem->mean_variance / variance - inverse_length;
    /* A search that ran off, as it can towards an infinite lag, ranks last. */
    const bool converged = found.slope < 1e-7 && kernel.dot(d, x, x) < 1e12;
    const double rank =
        (omega >= 1 ? found.value : 1e3 - omega) + (converged ? 0 : 1e6);
    if (!(rank < lowest)) continue;
    lowest = rank;
    best = x;
    out->omega = omega;
    out->variance = variance;
    out->converged = converged;
  }
  return best;
}

predetermined_fit fit_predetermined(const predetermined_model *model) {
  const panel_sample *sample = model->sample;
  const index_t d = model->d, width = d + 1, periods = sample->longest - 1;
  feedback_problem problem = {
      .model = model,
      .width = width,
      .shortest = shortest_run(sample),
      .periods = periods,
      .mean = list_means(model),
      .by_period = new_zeroed(periods, sizeof(period_regression)),
      .total = new_doubles(width * width),
      .contrast = new_doubles(width),
      .log_variance = new_doubles(width + 1),
      .work = new_doubles(5 * width)};
  predetermined_fit out = {
      .columns = count_known(model, problem.shortest, periods - 1)};
  for (index_t t = 0; t < periods; t++) regress_period(&problem, t);
  problem.root = copy_doubles(problem.total, width * width);
  out.collinear = cholesky(problem.root, width, d, DEPENDENT_PIVOT);
  const double squares = problem.root[width * width - 1];
  if (out.collinear >= 0 ||
      !(squares > DEPENDENT_PIVOT * problem.total[width * width - 1]))
    return out;
  kernel.scale(d * width, 1 / sqrt(squares), problem.root);
  problem.contrast[d] = 1;
  double *x = search_minima(&problem, &out);
  if (!x) return out;
  if (model->reports) out.influence = find_influences(&problem, x);
  back_substitute(problem.root, width, d, x);
  out.theta = x;
  return out;
}
