#include "gmm/passes.h"

#include <R_ext/Arith.h>

#include "linalg/cholesky.h"
#include "linalg/dense.h"
#include "linalg/kernels.h"
#include "linalg/qr.h"
#include "linalg/stacked.h"

enum { SCORES_PER_BATCH = 64 };
/* The scores' cross-product is factored only if every column keeps this share
 * of its squares; squaring then costs no digit that matters. */
static const double WELL_SEPARATED = 1e-5;

typedef struct {
  const gmm_layout *layout;
  gmm_unit *spaces;
  const double *contrast, *direction;
  moment_centre centre;
  const double *total;   /* the sum of the scores, if they are centred */
  influence_rule source; /* with the rows of its map for the regressors */
  const gmm_rule *rule;
  int *equations;
  const unit_influences *influence;
} gmm_pass;

/* A pass that costs `extra` operations a unit beyond loading it. */
static job pass_job(const gmm_layout *layout, double extra, index_t scratch) {
  const gmm_model *model = layout->model;
  const index_t entries = model->lagged_count + model->change_count + layout->d;
  job plan = unit_job(model->sample, 10 * entries, scratch);
  plan.work += extra * (double)plan.items;
  return plan;
}

static job block_job(const gmm_layout *layout, double extra, index_t scratch) {
  job plan = pass_job(layout, extra, scratch);
  plan.items = layout->blocks.count;
  return plan;
}

static gmm_unit *load(const gmm_pass *pass, const slice *units, index_t unit,
                      double *residual) {
  gmm_unit *space = pass->spaces + units->thread;
  load_gmm_unit(space, unit);
  if (residual)
    kernel.combine(space->rows, space->x, space->ld, pass->layout->d + 1,
                   pass->contrast, residual);
  return space;
}

/* The instruments before `head`, and those from `low` to `high`: whole quads.
 */
typedef struct {
  index_t head, low, high;
} support;

/* w += the upper part of row r of H, with half its diagonal, times Z. `work`
 * holds ld + 2 doubles. */
INLINED support weigh_rows(const gmm_unit *space, index_t r, double *work,
                           double *w) {
  int *rows = space->spare_rows;
  const index_t entries = first_weight_row(space, r, rows, work);
  index_t head = 0, low = space->layout->instruments, high = 0;
  work[0] /= 2;
  for (index_t k = 0; k < entries; k++) {
    const index_t s = rows[k];
    const instrument_stretch *stretch = space->stretch[s];
    add_row(space, s, work[k], w);
    if (space->start[s + 1] > space->start[s])
      head = max_index(head, space->instrument[space->start[s + 1] - 1] + 1);
    if (stretch->count == 0) continue;
    low = min_index(low, stretch->first);
    high = max_index(high, stretch->first + stretch->count);
  }
  head = round_up(head, QUAD);
  low = max_index(head, low - low % QUAD);
  return (support){head, low, max_index(low, round_up(high, QUAD))};
}

/* Columns 0 .. count - 1 of out, `ld` apart, gain w z' on the support. */
INLINED void add_outer(support range, const double *w, const double *z,
                       index_t count, double *out, index_t ld) {
  for (index_t t = range.head > 0 ? 0 : range.low; t < range.high;) {
    const quad part = *(const quad *)(w + t);
#pragma GCC unroll 4
    for (index_t k = 0; k < count; k++)
      *(quad *)(out + k * ld + t) += z[k] * part;
    t = t + QUAD == range.head ? range.low : t + QUAD;
  }
}

/* Adds half of Z'HZ, with columns `ld` apart: the whole is that plus its
 * transpose. `w` (ld) is zero between rows, and is followed by work. */
INLINED void add_half_weight(const gmm_unit *space, index_t ld, double *w,
                             double *out) {
  for (index_t r = 0; r < space->rows; r++) {
    const support range = weigh_rows(space, r, w + ld, w);
    for (int k = space->start[r]; k < space->start[r + 1]; k++)
      add_outer(range, w, space->value + k, 1, out + space->instrument[k] * ld,
                ld);
    add_outer(range, w, space->stretch_values[r], space->stretch[r]->count,
              out + space->stretch[r]->first * ld, ld);
    zero_values(range.head, w);
    zero_values(range.high - range.low, w + range.low);
  }
}

INLINED void add_products_body(const void *context, const slice *units) {
  const gmm_pass *pass = context;
  const index_t count = pass->layout->instruments, width = pass->layout->d + 1;
  const index_t ld = round_up(count, QUAD);
  double *moments = units->part + ld * count;
  double *noise = moments + count * width, *levels = noise + width * width;
  double *w = units->scratch + part_stride(width * width);
  for (index_t i = units->begin; i < units->end; i++) {
    const gmm_unit *space = load(pass, units, i, NULL);
    const index_t in_levels = space->rows - space->transformed;
    pass->equations[i] = (int)(in_levels > 0 ? in_levels : space->transformed);
    add_half_weight(space, ld, w, units->part);
    for (index_t k = 0; k < width; k++)
      add_instrument_products(space, space->x + k * space->ld,
                              moments + k * count);
    cross_product(space->x, space->ld, space->transformed, width,
                  units->scratch);
    kernel.add_scaled(width * width, 1, units->scratch, noise);
    levels[width * width] +=
        weight_in(&pass->layout->survey, i) * (double)space->transformed;
    if (in_levels == 0) continue;
    cross_product(space->levels, space->ld, in_levels, width, units->scratch);
    kernel.add_scaled(width * width, 1, units->scratch, levels);
  }
}
WIDE_TASK(add_products, add_products_body)

gmm_sums sum_products(const gmm_layout *layout, int *equations) {
  const index_t count = layout->instruments, d = layout->d, width = d + 1;
  const gmm_pass pass = {layout, new_gmm_units(layout), .equations = equations};
  const index_t ld = round_up(count, QUAD);
  const job plan =
      pass_job(layout, (double)(count * count) / 2,
               part_stride(width * width) + ld + pass.spaces->ld + 2);
  double *half = parallel_sum(plan, add_products, &pass,
                              count * (ld + width) + 2 * width * width + 1);
  gmm_sums sums = {.weight = new_raw(count * count, sizeof(double)),
                   .moments = half + ld * count,
                   .design = new_doubles(d * d)};
  sums.noise = sums.moments + count * width;
  const double *levels = sums.noise + width * width;
  sums.transformed = levels[width * width];
  for (index_t j = 0; j < count; j++)
    for (index_t i = 0; i <= j; i++)
      sums.weight[i * count + j] = sums.weight[j * count + i] =
          half[j * ld + i] + half[i * ld + j];
  for (index_t j = 0; j < d; j++)
    for (index_t i = 0; i < d; i++)
      sums.design[j * d + i] =
          sums.noise[j * width + i] + levels[j * width + i];
  return sums;
}

/* Adds a block's g to `score`. `residual` is work. */
INLINED void add_score(const gmm_pass *pass, const slice *part, index_t block,
                       double *residual, double *score) {
  const unit_blocks *blocks = &pass->layout->blocks;
  for (index_t k = block_start(blocks, block);
       k < block_start(blocks, block + 1); k++)
    add_instrument_products(load(pass, part, block_unit(blocks, k), residual),
                            residual, score);
  if (pass->centre.share)
    kernel.add_scaled(pass->layout->instruments, -pass->centre.share[block],
                      pass->total, score);
}

static void append_scores(const void *context, const slice *units) {
  const gmm_pass *pass = context;
  const index_t count = pass->layout->instruments;
  double *block = units->scratch, *score = block + SCORES_PER_BATCH * count;
  double *residual = score + count;
  for (index_t first = units->begin; first < units->end;
       first += SCORES_PER_BATCH) {
    const index_t n = min_index(SCORES_PER_BATCH, units->end - first);
    for (index_t i = 0; i < n; i++) {
      zero_values(count, score);
      add_score(pass, units, first + i, residual, score);
      for (index_t l = 0; l < count; l++)
        block[l * SCORES_PER_BATCH + i] = score[l];
    }
    append_rows(units->part, count, block, SCORES_PER_BATCH, n, score);
  }
}

INLINED void add_score_products_body(const void *context, const slice *units) {
  const gmm_pass *pass = context;
  const index_t ld = round_up(pass->layout->instruments, GRAM_TILE);
  double *block = units->scratch, *residual = block + SCORES_PER_BATCH * ld;
  for (index_t first = units->begin; first < units->end;
       first += SCORES_PER_BATCH) {
    const index_t n = min_index(SCORES_PER_BATCH, units->end - first);
    zero_values(n * ld, block);
    for (index_t i = 0; i < n; i++)
      add_score(pass, units, first + i, residual, block + i * ld);
    kernel.add_gram(ld, ld, block, ld, n, units->part);
  }
}
WIDE_TASK(add_score_products, add_score_products_body)

/* By Cholesky, at a quarter of the cost of QR. False if that is not accurate.
 */
static bool factor_products(const gmm_pass *pass, double *factor) {
  const index_t count = pass->layout->instruments,
                ld = round_up(count, GRAM_TILE);
  const void *mark = memory_mark();
  const job plan = block_job(pass->layout, (double)(ld * ld) / 2,
                             SCORES_PER_BATCH * ld + pass->spaces->ld);
  const double *products =
      parallel_sum(plan, add_score_products, pass, ld * ld);
  double *r = new_raw(count * count, sizeof(double));
  symmetrize(products, ld, count, r);
  cholesky(r, count, count, WELL_SEPARATED);
  bool accurate = true;
  for (index_t l = 0; l < count; l++)
    accurate =
        accurate && (r[l * (count + 1)] != 0 || products[l * (ld + 1)] == 0);
  transpose(r, count, count, factor);
  release_memory(mark);
  return accurate;
}

double *score_factor(const gmm_layout *layout, const double *contrast,
                     moment_centre centre) {
  const index_t count = layout->instruments;
  gmm_pass pass = {layout, new_gmm_units(layout), .contrast = contrast,
                   .centre = centre};
  if (centre.share)
    pass.total =
        multiply("NN", count, 1, layout->d + 1, centre.moments, contrast);
  if (layout->blocks.count > count) {
    double *factor = new_raw(count * count, sizeof(double));
    if (factor_products(&pass, factor)) return factor;
  }
  const job plan = block_job(layout, (double)(count * count),
                             (SCORES_PER_BATCH + 1) * count + pass.spaces->ld);
  return stacked_factor(plan, append_scores, &pass, count);
}

/* Z'x_j (g'a) + g (x_j'Za), with a the direction. */
INLINED void add_derivative_body(const void *context, const slice *units) {
  const gmm_pass *pass = context;
  const index_t ld = pass->spaces->ld;
  double *residual = units->scratch, *za = residual + ld, *weights = za + ld;
  for (index_t i = units->begin; i < units->end; i++) {
    const gmm_unit *space = load(pass, units, i, residual);
    combine_instruments(space, pass->direction, za);
    const double along = kernel.dot(space->rows, residual, za);
    for (index_t j = 0; j < pass->layout->d; j++) {
      const double *x = space->x + j * ld;
      const double across = kernel.dot(space->rows, x, za);
      for (index_t r = 0; r < space->rows; r++)
        weights[r] = along * x[r] + across * residual[r];
      add_instrument_products(space, weights,
                              units->part + j * pass->layout->instruments);
    }
  }
}
WIDE_TASK(add_derivative, add_derivative_body)

/* The same from each block's Z'(X, y), which may be centred. */
INLINED void add_block_derivative_body(const void *context, const slice *part) {
  const gmm_pass *pass = context;
  const unit_blocks *blocks = &pass->layout->blocks;
  const index_t count = pass->layout->instruments, d = pass->layout->d;
  double *moments = part->scratch, *score = moments + count * d;
  for (index_t b = part->begin; b < part->end; b++) {
    zero_values(count * (d + 1), moments);
    for (index_t k = block_start(blocks, b); k < block_start(blocks, b + 1);
         k++) {
      const gmm_unit *space = load(pass, part, block_unit(blocks, k), NULL);
      for (index_t j = 0; j <= d; j++)
        add_instrument_products(space, space->x + j * space->ld,
                                moments + j * count);
    }
    if (pass->centre.share)
      kernel.add_scaled(count * (d + 1), -pass->centre.share[b],
                        pass->centre.moments, moments);
    kernel.combine(count, moments, count, d + 1, pass->contrast, score);
    add_weight_change(count, d, moments, score, pass->direction, part->part);
  }
}
WIDE_TASK(add_block_derivative, add_block_derivative_body)

double *weight_derivative(const gmm_layout *layout, const double *contrast,
                          moment_centre centre, const double *direction) {
  const gmm_pass pass = {layout, new_gmm_units(layout), .contrast = contrast,
                         .direction = direction, .centre = centre};
  const index_t size = layout->instruments * layout->d;
  if (centre.share || layout->survey.cluster)
    return parallel_sum(
        block_job(layout, (double)size, size + layout->instruments),
        add_block_derivative, &pass, size);
  return parallel_sum(pass_job(layout, (double)size, 3 * pass.spaces->ld),
                      add_derivative, &pass, size);
}

static bool follows(const gmm_unit *space, index_t t) {
  return t > 0 && space->tick[t] - space->tick[t - 1] == 1;
}

static bool tests_robustly(const gmm_rule *rule) {
  return rule->robust || rule->steps == 2;
}

/* Adds all but a robust test's sums over blocks, and returns v'u. `u` holds the
 * residuals in levels; `work` is 2 ld long. */
static double add_serial(const gmm_pass *pass, const gmm_unit *space,
                         index_t order, const double *u, double *work,
                         double *sums) {
  const index_t d = pass->layout->d;
  double *v = work, *spare = work + space->ld;
  zero_values(space->n, v);
  for (index_t t = 1; t < space->n; t++)
    for (index_t s = max_index(1, t - order); s < t; s++)
      if (follows(space, t) && follows(space, s) &&
          space->tick[t] - space->tick[s] == order) {
        v[t] += u[s] - u[s - 1];
        v[t - 1] -= u[s] - u[s - 1];
      }
  const double covariance = kernel.dot(space->n, v, u);
  sums[0] += covariance;
  for (index_t k = 0; k < d; k++)
    sums[2 + k] += kernel.dot(space->n, v, space->levels + k * space->ld);
  if (!tests_robustly(pass->rule)) {
    sums[1] += kernel.dot(space->n, v, v);
    transform_cells(space, v, spare);
    add_instrument_products(space, spare, sums + 2 + d);
  }
  return covariance;
}

/* Residuals are in levels for a system, and else differences. Overwrites u. */
static void store_residuals(const gmm_pass *pass, const gmm_unit *space,
                            double *u) {
  const gmm_model *model = pass->layout->model;
  const double *y = space->levels + pass->layout->d * space->ld;
  const double *weight = pass->layout->survey.weight;
  const double size = weight ? 1 / sqrt(weight[space->unit]) : 1;
  if (weight) kernel.scale(space->n, size, u);
  for (index_t t = space->n - 1; t >= 0 && !model->system; t--)
    u[t] = follows(space, t) ? u[t] - u[t - 1] : NA_REAL;
  store_input_rows(model->sample, space->unit, u, pass->rule->residuals);
  for (index_t t = 0; t < space->n; t++)
    if (!ISNAN(u[t])) u[t] = size * y[t] - u[t];
  store_input_rows(model->sample, space->unit, u, pass->rule->fitted);
}

/* `score` is g_i at the pass's contrast, and is overwritten. */
INLINED void store_unit_influence(const gmm_pass *pass, const gmm_unit *space,
                                  double *score, double *work) {
  const index_t count = pass->layout->instruments;
  if (pass->source.contrast != pass->contrast) {
    kernel.combine(space->rows, space->x, space->ld, pass->layout->d + 1,
                   pass->source.contrast, work);
    zero_values(count, score);
    add_instrument_products(space, work, score);
  }
  kernel.dots(count, score, pass->source.map, count, pass->influence->width,
              score + count);
  store_influence(pass->influence, space->unit, score + count);
}

INLINED void finish_units_body(const void *context, const slice *part) {
  const gmm_pass *pass = context;
  const unit_blocks *blocks = &pass->layout->blocks;
  const index_t count = pass->layout->instruments, d = pass->layout->d;
  const index_t ld = pass->spaces->ld, size = 2 + d + count;
  const gmm_rule *rule = pass->rule;
  double *covariance = part->scratch, *u = covariance + rule->orders,
         *work = u + ld, *joint = work + 2 * ld, *score = joint + count;
  for (index_t b = part->begin; b < part->end; b++) {
    const index_t first = block_start(blocks, b),
                  last = block_start(blocks, b + 1) - 1;
    for (index_t k = 0; k < rule->orders; k++) covariance[k] = 0;
    if (first < last) zero_values(count, joint);
    for (index_t entry = first; entry <= last; entry++) {
      const gmm_unit *space = load(pass, part, block_unit(blocks, entry), u);
      zero_values(count, score);
      add_instrument_products(space, u, score);
      if (first < last) kernel.add_scaled(count, 1, score, joint);

      kernel.combine(space->n, space->levels, ld, d + 1, pass->contrast, u);
      for (index_t k = 0; k < rule->orders; k++) {
        double *sums = part->part + k * size;
        const double own = add_serial(pass, space, k + 1, u, work, sums);
        covariance[k] += own;
        if (rule->serial)
          rule->serial[k * pass->layout->model->sample->units + space->unit] =
              own;
        if (entry < last || !tests_robustly(pass->rule)) continue;
        sums[1] += covariance[k] * covariance[k];
        kernel.add_scaled(count, covariance[k], first < last ? joint : score,
                          sums + 2 + d);
      }
      if (pass->influence) store_unit_influence(pass, space, score, work);
      if (pass->rule->residuals) store_residuals(pass, space, u);
    }
  }
}
WIDE_TASK(finish_units, finish_units_body)

void final_pass(const gmm_layout *layout, const gmm_rule *rule,
                const double *contrast, influence_rule source,
                const unit_influences *influence, serial_sums *sums) {
  const index_t count = layout->instruments, d = layout->d,
                size = 2 + d + count;
  double *by_rows = new_doubles(count * d);
  if (influence) transpose(source.map, d, count, by_rows);
  source.map = by_rows + layout->dummies * count;
  const gmm_pass pass = {
      layout,           new_gmm_units(layout), .contrast = contrast,
      .source = source, .rule = rule,          .influence = influence};
  const job plan =
      block_job(layout, (double)(count * d),
                3 * pass.spaces->ld + 2 * count + d + rule->orders);
  double *total = parallel_sum(plan, finish_units, &pass, rule->orders * size);
  for (index_t k = 0; k < rule->orders; k++, total += size)
    sums[k] = (serial_sums){total[0], total[1], total + 2, total + 2 + d};
}
