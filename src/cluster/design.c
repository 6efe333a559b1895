#include "cluster/design.h"

#include "linalg/kernels.h"
#include "linalg/qr.h"
#include "panel/within.h"

/* Beside period effects, a unit's effect may depend on when it entered, and on
 * its means of the period dummies wherever it does on those of x. */
static index_t timing_count(const cluster_model *model) {
  if (!model->timing) return 0;
  const bool means =
      model->terms == TERMS_MUNDLAK || model->terms == TERMS_MEANS;
  return model->groups->sample->periods * (1 + means);
}

static index_t level_count(const cluster_model *model, index_t length) {
  const index_t k = model->regressors, before = model->earlier_count > 0;
  if (model->terms == TERMS_ABSENT) return 0;
  return (model->initial ? model->lags : 0) + timing_count(model) +
         (model->terms == TERMS_MUNDLAK       ? k * (1 + before)
          : model->terms == TERMS_MEANS       ? k
          : model->terms == TERMS_CHAMBERLAIN ? k * (length + before)
                                              : 0);
}

index_t most_columns(const cluster_model *model) {
  const panel_sample *sample = model->groups->sample;
  return (model->dummies ? sample->periods : 1) + model->lags +
         model->regressors + level_count(model, sample->longest);
}

cluster_space new_cluster_space(const cluster_model *model, index_t rows,
                                index_t units, bool keep_x) {
  const index_t p = most_columns(model), ld = round_up(rows, 4) + 4;
  const index_t levels = level_count(model, model->groups->sample->longest);
  const index_t ordinary = 3 * (model->lags + model->regressors) + 1;
  require_memory((double)max_index(0, p - ordinary) * (double)(ld + 4 * p),
                 "One cluster's period dummies and unit-level terms",
                 "Use fewer periods, or another `effect` or `projection`");
  const bool weighted = has_weights(model->groups->sample);
  return (cluster_space){
      .model = model,
      .ld = ld,
      .row = new_raw(units + 1, sizeof(int)),
      .position = new_raw(rows, sizeof(int)),
      .z = new_raw(ld * (p + 1), sizeof(double)),
      .mean = new_doubles(p + 1),
      .squares = new_doubles(p + 1),
      .r = new_doubles(p * (p + 1)),
      .x = keep_x ? new_raw(ld * model->regressors, sizeof(double)) : NULL,
      .unit_level = new_raw(units * levels, sizeof(double)),
      .residual = new_raw(ld, sizeof(double)),
      .weight = weighted ? new_raw(ld, sizeof(double)) : NULL,
      .root = weighted ? new_raw(ld, sizeof(double)) : NULL,
      .delta = new_doubles(p),
      .spread = new_doubles(p * p),
      .work = new_doubles(p * (2 * p + 2)),
      .scores = new_raw((SCORE_BLOCK + p) * (p + model->earlier_count + 1),
                        sizeof(double))};
}

void load_cluster_column(const cluster_space *space, const panel_column *column,
                         double *out) {
  const cluster_groups *groups = space->model->groups;
  if (column->lag != 0 && column->lag != 1) {
    for (index_t i = 0; i < space->units; i++)
      load_raw(groups->sample, column, groups->units[space->first + i],
               out + space->row[i]);
    return;
  }
  /* Units are short, so one loop over the rows beats a copy for each. Every
   * sample row has its lag 1, so that value is the previous row. */
  const int *position = space->position;
  const double *values = column->values;
  const index_t n = space->n, lag = column->lag;
  for (index_t t = 0; t < n; t++) out[t] = values[position[t] - lag];
}

/* Sets `row`, `position` and `n`. */
static void locate_rows(cluster_space *space) {
  const cluster_groups *groups = space->model->groups;
  const panel_sample sample = *groups->sample;
  const int *units = groups->units + space->first;
  int *position = space->position, *row = space->row, n = 0;
  for (index_t i = 0, count = space->units; i < count; i++) {
    row[i] = n;
    FOR_EACH_RUN(run, &sample, units[i]) {
      const int end = run->position + run->length;
      for (int p = run->position; p < end; p++) position[n++] = p;
    }
  }
  space->n = row[space->units] = n;
}

static void load_weights(const cluster_space *space) {
  const cluster_groups *groups = space->model->groups;
  const int *units = groups->units + space->first, *row = space->row;
  double total = 0;
  for (index_t i = 0; i < space->units; i++)
    total += unit_weight(groups->sample, units[i]) * (row[i + 1] - row[i]);
  const double scale = (double)space->n / total;
  for (index_t i = 0; i < space->units; i++) {
    const double weight = scale * unit_weight(groups->sample, units[i]),
                 root = sqrt(weight);
    for (index_t t = row[i]; t < row[i + 1]; t++) {
      space->weight[t] = weight;
      space->root[t] = root;
    }
  }
}

void weigh_columns(const cluster_space *space, double *block, index_t cols) {
  for (index_t j = 0; space->root && j < cols; j++, block += space->ld)
    kernel.multiply(space->n, block, space->root, block);
}

/* center_values(), with any weights in the mean. */
static column_size center_column(const cluster_space *space, bool demean,
                                 double *x) {
  const index_t n = space->n;
  if (!space->weight || !demean) return center_values(n, demean, x);
  column_size size = {.mean = kernel.dot(n, x, space->weight) / (double)n};
  size.squares = shift_values(n, size.mean, x);
  if (size.squares <= ABSORBED_SHARE * (double)n * size.mean * size.mean) {
    zero_values(n, x);
    size.squares = 0;
  }
  return size;
}

static void load_dummies(const cluster_space *space) {
  const cluster_groups *groups = space->model->groups;
  zero_values(space->ld * (space->slope - 1), space->z + space->ld);
  for (index_t i = 0, row = 0; i < space->units; i++)
    FOR_EACH_RUN(run, groups->sample, groups->units[space->first + i])
      for (index_t t = 0; t < run->length; t++)
        space->z[(run->period + t) * space->ld + row++] = 1;
}

/* The initial values are those that precede the unit's first used row. */
static void load_unit_level(const cluster_space *space, index_t i) {
  const cluster_model *model = space->model;
  const panel_sample *sample = model->groups->sample;
  const index_t unit = model->groups->units[space->first + i];
  const index_t row = space->row[i], n = space->row[i + 1] - row,
                ld = space->ld;
  const double *slopes = space->z + space->slope * ld + row;
  const bool every_wave = model->terms == TERMS_CHAMBERLAIN;
  double *out = space->unit_level + i * (space->p - space->level), *next = out;
  for (index_t k = 0; k < model->regressors && model->terms != TERMS_NONE;
       k++) {
    const double *x = slopes + (model->lags + k) * ld;
    if (every_wave) {
      copy_run(n, x, next);
      next += n;
    } else {
      *next++ = kernel.sum(n, x) / (double)n;
    }
    if (model->terms != TERMS_MEANS && model->earlier_count > 0)
      *next++ = *run_values(sample, model->earlier + k, unit,
                            first_run(sample, unit));
  }
  const index_t timing = timing_count(model);
  if (timing > 0) {
    zero_values(timing, next);
    next[first_run(sample, unit)->period] = 1;
    if (timing > sample->periods)
      FOR_EACH_RUN(run, sample, unit)
        fill_values(run->length, 1 / (double)n,
                    next + sample->periods + run->period);
    next += timing;
  }
  for (index_t l = 0; l < model->lags && model->initial; l++)
    *next++ = slopes[l * ld];
  for (index_t j = space->level; j < space->p; j++)
    fill_values(n, *out++, space->z + j * ld + row);
}

index_t source_column(const cluster_space *space, index_t j) {
  const cluster_model *model = space->model;
  if (j < space->level) return j;
  const index_t initial = space->p - (model->initial ? model->lags : 0);
  if (j >= initial) return space->slope + j - initial;
  const index_t timing = initial - timing_count(model);
  if (j >= timing) return 0;
  const index_t each = (timing - space->level) / model->regressors;
  return space->slope + model->lags + (j - space->level) / each;
}

cluster_fault load_cluster(cluster_space *space, index_t first, index_t end) {
  const cluster_model *model = space->model;
  const panel_sample *sample = model->groups->sample;
  const int *units = model->groups->units + first;
  const index_t d = model->lags + model->regressors, ld = space->ld;
  if (end == first) return CLUSTER_EMPTY;
  space->first = first;
  space->units = end - first;
  for (index_t i = 1; i < space->units && model->terms == TERMS_CHAMBERLAIN;
       i++)
    if (!same_periods(sample, units[i], units[0])) return CLUSTER_UNBALANCED;
  locate_rows(space);
  if (space->weight) load_weights(space);
  space->slope = model->dummies ? sample->periods : 1;
  space->level = space->slope + d;
  space->p = space->level + level_count(model, space->row[1]);

  if (model->dummies) load_dummies(space);
  fill_values(space->n, 1, space->z);
  for (index_t k = 0; k <= d; k++)
    load_cluster_column(space, model->v + k,
                        space->z + (k < d ? space->slope + k : space->p) * ld);
  for (index_t k = 0; space->x && k < model->regressors; k++) {
    double *x = space->x + k * ld;
    copy_values(space->n, space->z + (space->slope + model->lags + k) * ld, x);
    if (model->centred) center_column(space, true, x);
  }
  for (index_t i = 0; i < space->units && space->p > space->level; i++)
    load_unit_level(space, i);
  return CLUSTER_FITTED;
}

cluster_fault factor_cluster(cluster_space *space, int *detail) {
  const index_t p = space->p, n = space->n, ld = space->ld;
  for (index_t j = 0; j <= p; j++) {
    const column_size size = center_column(space, j > 0, space->z + j * ld);
    space->mean[j] = size.mean;
    space->squares[j] = size.squares;
  }
  if (space->root) {
    weigh_columns(space, space->z, p + 1);
    column_squares(space->z, ld, n, p + 1, space->squares);
  }
  orthonormalize(space->z, ld, n, p, p + 1, space->squares, space->r);
  space->rank = 0;
  for (index_t j = 0; j < p; j++) {
    space->rank += !is_redundant(space, j);
    space->delta[j] = space->r[j * (p + 1) + p];
  }
  if (n <= space->rank) return CLUSTER_SMALL;
  for (index_t j = space->slope; j < space->level; j++) {
    *detail = (int)(j - space->slope);
    if (is_redundant(space, j)) return CLUSTER_COLLINEAR;
  }
  copy_values(n, space->z + p * ld, space->residual);
  space->variance = kernel.dot(n, space->residual, space->residual) /
                    (double)(n - space->rank);
  return CLUSTER_FITTED;
}

void set_residual(cluster_space *space) {
  const index_t p = space->p;
  for (index_t j = 0; j < p; j++)
    space->work[j] = space->r[j * (p + 1) + p] - space->delta[j];
  space->work[p] = 1;
  kernel.combine(space->n, space->z, space->ld, p + 1, space->work,
                 space->residual);
}

/* From coordinates in Q to the coefficients of the raw columns, but for the
 * response's mean. */
static void to_raw(const cluster_space *space, double *x) {
  back_substitute(space->r, space->p + 1, space->p, x);
  x[0] -= kernel.dot(space->p, space->mean, x);
}

/* The column of reported coefficient k: the slopes, and then the intercept. */
static index_t reported_column(const cluster_space *space, index_t k) {
  return k < space->level - space->slope ? space->slope + k : 0;
}

void reported_map(const cluster_space *space, const double *map, index_t ld,
                  index_t cols, index_t d, double *out) {
  double *column = space->work;
  for (index_t l = 0; l < cols; l++) {
    for (index_t j = 0; j < space->p; j++)
      column[j] = map ? map[l * ld + j] : j == l;
    to_raw(space, column);
    for (index_t k = 0; k < d; k++)
      out[k * cols + l] = column[reported_column(space, k)];
  }
}

/* Writes block' weights for `count` units from `first`, SCORE_BLOCK apart. */
static void sum_scores(const cluster_space *space, index_t first, index_t count,
                       const double *block, index_t cols, const double *weights,
                       double *out) {
  const int *bounds = space->row + first;
  for (index_t j = 0; j < cols; j += 2) {
    /* Two columns share the short loops; an odd one out is done twice. */
    const index_t l = min_index(j + 1, cols - 1);
    const double *a = block + j * space->ld, *b = block + l * space->ld;
    for (index_t s = 0, t = bounds[0]; s < count; s++) {
      double sum_a = 0, sum_b = 0;
      for (; t < bounds[s + 1]; t++) {
        sum_a += a[t] * weights[t];
        sum_b += b[t] * weights[t];
      }
      out[j * SCORE_BLOCK + s] = sum_a;
      out[l * SCORE_BLOCK + s] = sum_b;
    }
  }
}

void store_influences(const cluster_space *space, const double *block,
                      index_t cols, const double *weights, const double *map,
                      const unit_influences *out) {
  const int *units = space->model->groups->units + space->first;
  double *scores = space->scores, *own = scores + SCORE_BLOCK * cols,
         *rows = own + SCORE_BLOCK;
  reported_map(space, map, space->p, cols, out->width, rows);
  for (index_t first = 0; first < space->units; first += SCORE_BLOCK) {
    const index_t count = min_index(SCORE_BLOCK, space->units - first);
    sum_scores(space, first, count, block, cols, weights, scores);
    for (index_t k = 0; k < out->width; k++) {
      double *to = out->values + k * out->units;
      kernel.combine(count, scores, SCORE_BLOCK, cols, rows + k * cols, own);
      for (index_t i = 0; i < count; i++) to[units[first + i]] = own[i];
    }
  }
}

void raw_coefficients(const cluster_space *space, double *theta) {
  copy_values(space->p, space->delta, theta);
  to_raw(space, theta);
  theta[0] += space->mean[space->p];
}

static void store_residuals(const cluster_space *space,
                            const cluster_estimates *out) {
  if (!out->residuals) return;
  const int *input = space->model->groups->sample->index->row;
  const double *y = space->model->v[space->level - space->slope].values;
  for (index_t t = 0; t < space->n; t++) {
    const index_t p = space->position[t], row = input ? input[p] : p;
    const double residual =
        space->root ? space->residual[t] / space->root[t] : space->residual[t];
    out->residuals[row] = residual;
    out->fitted[row] = y[p] - residual;
  }
}

static void store_unit_offsets(const cluster_space *space, const double *theta,
                               double *out) {
  const int *units = space->model->groups->units + space->first;
  const index_t levels = space->p - space->level;
  for (index_t i = 0; i < space->units; i++)
    out[units[i]] = kernel.dot(levels, space->unit_level + i * levels,
                               theta + space->level);
}

/* Only for the periods that the cluster has. */
static void store_period_terms(const cluster_space *space, const double *theta,
                               double *out) {
  const cluster_groups *groups = space->model->groups;
  for (index_t i = 0; i < space->units; i++)
    FOR_EACH_RUN(run, groups->sample, groups->units[space->first + i])
      for (index_t t = run->period; t < run->period + run->length; t++)
        out[t] = t > 0 ? theta[t] : 0;
}

static void set_model_covariance(const cluster_space *space, index_t d,
                                 double *out) {
  const index_t p = space->p;
  double *half = space->work + p;
  reported_map(space, space->spread, p, p, d, half);
  reported_map(space, half, p, d, d, out);
}

void store_cluster(cluster_space *space, index_t g,
                   const cluster_estimates *out, double *unit_offsets) {
  const index_t d = out->d, slopes = space->level - space->slope;
  if (out->influence.values)
    set_robust_covariance(space->model->groups, g, out, space->scores);
  else
    set_model_covariance(space, d, out->covariance + g * d * d);
  double *theta = space->work;
  raw_coefficients(space, theta);
  for (index_t k = 0; k < d; k++)
    out->theta[g * d + k] = theta[reported_column(space, k)];
  out->offset[g] = d > slopes ? 0 : theta[0];
  const cluster_groups *groups = space->model->groups;
  out->units[g] = (double)space->units;
  out->weight[g] = cluster_weight(groups, g, NULL);
  store_residuals(space, out);
  if (unit_offsets) store_unit_offsets(space, theta, unit_offsets);
  if (out->period_terms)
    store_period_terms(space, theta, out->period_terms + g * space->slope);
}
