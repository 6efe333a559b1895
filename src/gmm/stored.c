#include "gmm/stored.h"

#include <math.h>

#include "linalg/dense.h"
#include "linalg/kernels.h"

typedef struct {
  const stored_moments *stored;
  gmm_unit **spaces; /* by equation */
  int *last;         /* by unit: its last period */
  const double *theta, *direction;
  const double *total; /* (G, g) over all units, if the scores are centred */
  unit_blocks blocks;
  double *scores;
} stored_pass;

static job stored_job(const stored_moments *stored, index_t items,
                      index_t scratch) {
  const panel_sample *sample = stored->layouts->model->sample;
  const double work =
      (double)sample->units * (double)(4 * stored->count * stored->d);
  return (job){items, work, scratch, sample->threads};
}

static double *unit_nonlinear(const stored_moments *stored, index_t unit) {
  return stored->nonlinear + unit * (stored->periods + 1) * (stored->d + 1);
}

/* The accumulator holds by last period the sums of that row, and the weights.
 */
static void store_nonlinear(const stored_pass *pass, const gmm_unit *space,
                            double *sums) {
  const index_t width = pass->stored->d + 1, last = space->n - 1;
  const double weight = weight_in(&space->layout->survey, space->unit);
  double *out = unit_nonlinear(pass->stored, space->unit);
  pass->last[space->unit] = space->period[last];
  sums += space->period[last] * (width + 1);
  sums[width] += weight;
  for (index_t k = 0; k < width; k++) {
    const double *x = space->levels + k * space->ld;
    out[k] = x[last];
    sums[k] += sqrt(weight) * x[last];
    for (index_t t = 1; t < last; t++)
      if (space->tick[t] - space->tick[t - 1] == 1)
        out[(1 + space->period[t]) * width + k] = x[t] - x[t - 1];
  }
}

static void store_units(const void *context, const slice *units) {
  const stored_pass *pass = context;
  const stored_moments *stored = pass->stored;
  const index_t d = stored->d, count = stored->instruments;
  for (index_t i = units->begin; i < units->end; i++)
    for (index_t e = 0; e < stored->p; e++) {
      gmm_unit *space = pass->spaces[e] + units->thread;
      load_gmm_unit(space, i);
      for (index_t k = e ? d : 0; k <= d; k++)
        add_instrument_products(space, space->x + k * space->ld,
                                stored->linear +
                                    (i * (d + stored->p) + k + e) * count);
      if (stored->periods > 0) store_nonlinear(pass, space, units->part);
    }
}

static gmm_layout *list_layouts(const gmm_layout *first,
                                const joint_rule *rule) {
  const index_t regressors = first->model->regressors;
  gmm_layout *layouts = new_raw(rule->equations, sizeof(gmm_layout));
  for (index_t e = 0; e < rule->equations; e++) {
    gmm_model *model = new_raw(1, sizeof(gmm_model));
    panel_column *v = new_raw(regressors + 1, sizeof(panel_column));
    for (index_t k = 0; k <= regressors; k++)
      v[k] = k < regressors ? first->model->v[k] : rule->responses[e];
    *model = *first->model;
    model->v = v;
    layouts[e] = *first;
    layouts[e].model = model;
  }
  return layouts;
}

stored_moments store_moments(const gmm_fit *first, const joint_rule *rule) {
  const gmm_layout *layout = &first->layout;
  const panel_sample *sample = layout->model->sample;
  const index_t p = rule->equations, d = layout->d, units = sample->units,
                periods = rule->nonlinear ? sample->periods : 0,
                each = layout->instruments * (d + p),
                count = p * layout->instruments + periods;
  require_memory(
      (double)units * (double)(each + (periods + 1) * (d + 1) + 2 * count) +
          12 * (double)count * (double)count,
      "The units' moments", "Use `collapse = TRUE`, or fewer lags in `gmm`");
  const stored_moments stored = {
      list_layouts(layout, rule),
      p,
      d,
      layout->instruments,
      periods,
      count,
      p * d,
      new_doubles(units * each),
      new_doubles(periods ? units * (periods + 1) * (d + 1) : 0),
      rule->steps.centred ? weight_shares(first) : NULL};
  const stored_pass pass = {.stored = &stored,
                            .spaces = new_raw(p, sizeof(gmm_unit *)),
                            .last = new_ints(units)};
  for (index_t e = 0; e < p; e++)
    pass.spaces[e] = new_gmm_units(stored.layouts + e);
  const double *sums = parallel_sum(stored_job(&stored, units, 0), store_units,
                                    &pass, 1 + periods * (d + 2));
  for (index_t i = 0; i < units && periods > 0; i++) {
    const double *own = sums + pass.last[i] * (d + 2);
    kernel.add_scaled(d + 1, -sqrt(weight_in(&layout->survey, i)) / own[d + 1],
                      own, unit_nonlinear(&stored, i));
  }
  return stored;
}

/* Adds a unit's g to `score`, and its G to `slope` unless that is NULL. */
static void add_unit(const stored_moments *stored, const double *theta,
                     index_t unit, double *slope, double *score, double *work) {
  const index_t d = stored->d, count = stored->instruments;
  const double *x = stored->linear + unit * (d + stored->p) * count;
  for (index_t e = 0; e < stored->p; e++) {
    kernel.residual(count, x + (d + e) * count, x, count, d, theta + e * d,
                    work);
    kernel.add_scaled(count, 1, work, score + e * count);
    for (index_t k = 0; k < d && slope; k++)
      kernel.add_scaled(count, 1, x + k * count,
                        slope + (e * d + k) * stored->count + e * count);
  }
  if (stored->periods == 0) return;
  const double *last = unit_nonlinear(stored, unit),
               level = last[d] - small_dot(d, last, theta);
  for (index_t t = 0; t < stored->periods; t++) {
    const double *row = last + (1 + t) * (d + 1),
                 change = row[d] - small_dot(d, row, theta);
    score[count + t] += level * change;
    for (index_t k = 0; k < d && slope; k++)
      slope[k * stored->count + count + t] += last[k] * change + row[k] * level;
  }
}

static void add_totals(const void *context, const slice *units) {
  const stored_pass *pass = context;
  for (index_t i = units->begin; i < units->end; i++)
    add_unit(pass->stored, pass->theta, i, units->part,
             units->part + pass->stored->count * pass->stored->size,
             units->scratch);
}

static double *sum_units(const stored_moments *stored, const double *theta) {
  const stored_pass pass = {.stored = stored, .theta = theta};
  return parallel_sum(
      stored_job(stored, stored->layouts->model->sample->units, stored->count),
      add_totals, &pass, stored->count * (stored->size + 1));
}

double *linearise(const stored_moments *stored, const double *theta) {
  double *sums = sum_units(stored, theta);
  kernel.add_scaled(stored->count, 1,
                    multiply("NN", stored->count, 1, stored->size, sums, theta),
                    sums + stored->count * stored->size);
  return sums;
}

/* Writes a block's (G, g) to the scratch, or its g alone after room for G. */
static double *load_block(const stored_pass *pass, const slice *part,
                          index_t block, bool slopes) {
  const stored_moments *stored = pass->stored;
  const index_t size = stored->count * stored->size, from = slopes ? 0 : size;
  double *score = part->scratch + size, share = 0;
  zero_values(size + stored->count - from, part->scratch + from);
  for (index_t e = block_start(&pass->blocks, block);
       e < block_start(&pass->blocks, block + 1); e++) {
    const index_t i = block_unit(&pass->blocks, e);
    add_unit(stored, pass->theta, i, slopes ? part->scratch : NULL, score,
             score + stored->count);
    if (stored->share) share += stored->share[i];
  }
  if (stored->share)
    kernel.add_scaled(size + stored->count - from, -share, pass->total + from,
                      part->scratch + from);
  return score;
}

static stored_pass block_pass(const stored_moments *stored, const double *theta,
                              bool blocks) {
  return (stored_pass){
      .stored = stored,
      .theta = theta,
      .total = stored->share ? sum_units(stored, theta) : NULL,
      .blocks = blocks ? stored->layouts->blocks
                       : (unit_blocks){
                             .count = stored->layouts->model->sample->units}};
}

static job block_job(const stored_pass *pass) {
  return stored_job(pass->stored, pass->blocks.count,
                    pass->stored->count * (pass->stored->size + 2));
}

static void write_scores(const void *context, const slice *part) {
  const stored_pass *pass = context;
  for (index_t b = part->begin; b < part->end; b++) {
    const double *score = load_block(pass, part, b, false);
    for (index_t l = 0; l < pass->stored->count; l++)
      pass->scores[l * pass->blocks.count + b] = score[l];
  }
}

double *list_scores(const stored_moments *stored, const double *theta,
                    bool blocks) {
  stored_pass pass = block_pass(stored, theta, blocks);
  pass.scores = new_raw(pass.blocks.count * stored->count, sizeof(double));
  parallel_for(block_job(&pass), write_scores, &pass);
  return pass.scores;
}

static void add_derivative(const void *context, const slice *part) {
  const stored_pass *pass = context;
  const index_t count = pass->stored->count, size = pass->stored->size;
  for (index_t b = part->begin; b < part->end; b++) {
    const double *score = load_block(pass, part, b, true);
    add_weight_change(count, size, part->scratch, score, pass->direction,
                      part->part);
  }
}

double *score_derivative(const stored_moments *stored, const double *theta,
                         const double *direction) {
  stored_pass pass = block_pass(stored, theta, true);
  pass.direction = direction;
  return parallel_sum(block_job(&pass), add_derivative, &pass,
                      stored->count * stored->size);
}
