#include "short/moments.h"

#include <math.h>

#include "linalg/cholesky.h"
#include "linalg/kernels.h"
#include "panel/within.h"
#include "runtime/problems.h"

enum { UNITS_PER_BLOCK = 64 };

static void load_unit_differences(const short_moments *moments, index_t unit,
                                  index_t stride, double *z) {
  const run_sample *runs = moments->runs;
  const sample_run *run = first_run(&runs->sample, unit);
  *z = 1;
  for (index_t v = 0; v < runs->variables; v++) {
    const double *level = unit_levels(runs, unit, v);
    const double *mean =
        moments->period_mean
            ? moments->period_mean + v * runs->sample.periods + run->period
            : NULL;
    const double weight = moments->scale[v] > 0 ? 1 / moments->scale[v] : 0;
    for (index_t t = 0; t < run->length; t++) {
      z += stride;
      *z = (level[t + 1] - level[t] - (mean ? mean[t] : 0)) * weight;
    }
  }
  if (run->length <= moments->leads) return;
  for (index_t v = moments->responses; v < runs->variables; v++) {
    const double *level = unit_levels(runs, unit, v) + runs->order;
    const index_t n = run->length - runs->order + 1;
    double sum = 0;
    for (index_t t = 1; t < n; t++) sum += level[t] - level[0];
    z += stride;
    *z = moments->scale[v] > 0 ? sum / (double)n / moments->scale[v] : 0;
  }
}

/* A pattern's units lie far apart, so their data are asked for ahead. */
void load_differences(const short_moments *moments, const int *units,
                      index_t count, index_t unit_stride, index_t stride,
                      double *z) {
  enum { AHEAD = 8 };
  const run_sample *runs = moments->runs;
  const bool scattered = runs->patterns.count > 1;
  for (index_t i = 0; scattered && i < count; i++)
    __builtin_prefetch(first_run(&runs->sample, units[i]));
  for (index_t i = 0; i < count; i++) {
    for (index_t v = 0; scattered && i + AHEAD < count && v < runs->variables;
         v++)
      __builtin_prefetch(unit_levels(runs, units[i + AHEAD], v) + 2);
    load_unit_differences(moments, units[i], stride, z + i * unit_stride);
  }
}

/* The accumulator holds each variable's sums by period, the weights by period,
 * and each variable's sum of squared levels. */
static void add_period_sums(const void *context, const slice *units) {
  const run_sample *runs = context;
  const index_t periods = runs->sample.periods;
  double *counts = units->part + runs->variables * periods;
  for (index_t i = units->begin; i < units->end; i++) {
    const sample_run *run = first_run(&runs->sample, i);
    const double weight = unit_weight(&runs->sample, i);
    for (index_t t = 0; t < run->length; t++) counts[run->period + t] += weight;
    for (index_t v = 0; v < runs->variables; v++) {
      const double *level = unit_levels(runs, i, v);
      double *sums = units->part + v * periods + run->period, squares = 0;
      for (index_t t = 0; t < run->length; t++) {
        sums[t] += weight * (level[t + 1] - level[t]);
        squares += level[t + 1] * level[t + 1];
      }
      counts[periods + v] += weight * squares;
    }
  }
}

typedef struct {
  const short_moments *moments;
  const int *units;
  index_t ld;
} pattern_pass;

static void add_products(const void *context, const slice *items) {
  const pattern_pass *pass = context;
  const panel_sample *sample = &pass->moments->runs->sample;
  for (index_t k = items->begin; k < items->end; k += UNITS_PER_BLOCK) {
    const index_t count = min_index(UNITS_PER_BLOCK, items->end - k);
    load_differences(pass->moments, pass->units + k, count, pass->ld, 1,
                     items->scratch);
    for (index_t i = 0; i < count && has_weights(sample); i++)
      kernel.scale(pass->ld, sqrt(unit_weight(sample, pass->units[k + i])),
                   items->scratch + i * pass->ld);
    kernel.add_gram(pass->ld, pass->ld, items->scratch, pass->ld, count,
                    items->part);
  }
}

static pattern_moments new_pattern(const short_moments *moments, index_t g) {
  const run_sample *runs = moments->runs;
  const int *start = runs->patterns.start + g;
  const sample_run *run = pattern_run(runs, g);
  const index_t size = mean_place(
      moments, run->length,
      run->length > moments->leads ? runs->variables : moments->responses);
  return (pattern_moments){run->period, run->length, start[1] - start[0],
                           0,           size,        new_doubles(size * size)};
}

static void sum_pattern(const short_moments *moments, index_t g) {
  const unit_patterns *all = &moments->runs->patterns;
  pattern_moments *out = moments->patterns + g;
  const void *mark = memory_mark();
  const index_t ld = round_up(out->size, GRAM_TILE);
  const pattern_pass pass = {moments, all->units + all->start[g], ld};
  const double cells = (double)out->units * (double)ld;
  const job plan = {out->units, cells * (double)ld,
                    ld * min_index(out->units, UNITS_PER_BLOCK),
                    thread_count(cells)};
  symmetrize(parallel_sum(plan, add_products, &pass, ld * ld), ld, out->size,
             out->m);
  out->weight = out->m[0];
  release_memory(mark);
}

/* A common pattern is summed by all threads, and the others by one each. */
static bool is_common_pattern(const short_moments *moments, index_t g) {
  return 4 * moments->patterns[g].units > moments->runs->sample.units;
}

static void sum_rare_pattern(const void *moments, index_t g) {
  if (!is_common_pattern(moments, g)) sum_pattern(moments, g);
}

static void sum_patterns(const short_moments *moments) {
  double rare_work = 0;
  for (index_t g = 0; g < moments->count; g++) {
    const pattern_moments *pattern = moments->patterns + g;
    moments->patterns[g] = new_pattern(moments, g);
    if (is_common_pattern(moments, g))
      sum_pattern(moments, g);
    else
      rare_work += (double)pattern->units *
                   (double)(pattern->size * (pattern->size + 20));
  }
  if (rare_work > 0)
    solve_problems((problem_set){.count = moments->count,
                                 .work = rare_work / (double)moments->count},
                   sum_rare_pattern, moments);
}

static void scale_places(const pattern_moments *pattern, index_t first,
                         index_t count, double weight) {
  const index_t size = pattern->size;
  kernel.scale(size * count, weight, pattern->m + first * size);
  for (index_t j = 0; j < size; j++)
    kernel.scale(count, weight, pattern->m + j * size + first);
}

static void rescale(const short_moments *moments, index_t v,
                    double level_squares) {
  double squares = 0;
  for (index_t g = 0; g < moments->count; g++) {
    const pattern_moments *pattern = moments->patterns + g;
    for (index_t t = 0; t < pattern->length; t++)
      squares +=
          pattern->m[z_place(pattern->length, v, t) * (pattern->size + 1)];
  }
  const bool changes = squares > ABSORBED_SHARE * level_squares;
  moments->scale[v] =
      changes ? sqrt(squares / moments->runs->sample.total.cells) : 0;
  const double weight = changes ? 1 / moments->scale[v] : 0;
  for (index_t g = 0; g < moments->count; g++) {
    const pattern_moments *pattern = moments->patterns + g;
    scale_places(pattern, z_place(pattern->length, v, 0), pattern->length,
                 weight);
    if (v >= moments->responses && pattern->length > moments->leads)
      scale_places(pattern, mean_place(moments, pattern->length, v), 1, weight);
  }
}

short_moments collect_moments(const run_sample *runs, index_t responses,
                              bool center, bool means) {
  const index_t variables = runs->variables, count = runs->patterns.count;
  const index_t periods = runs->sample.periods;
  short_moments moments = {.runs = runs,
                           .scale = new_doubles(variables),
                           .responses = responses,
                           .leads = runs->sample.longest,
                           .count = count,
                           .patterns =
                               new_zeroed(count, sizeof(pattern_moments))};
  for (index_t g = 0; g < count && means; g++)
    moments.leads = min_index(moments.leads, pattern_run(runs, g)->length);
  double *sums =
      parallel_sum(unit_job(&runs->sample, 16 * variables, 0), add_period_sums,
                   runs, (variables + 1) * periods + variables);
  const double *counts = sums + variables * periods;
  for (index_t k = 0; k < variables * periods; k++)
    sums[k] /= counts[k % periods];
  if (center) moments.period_mean = sums;
  fill_values(variables, 1, moments.scale);
  sum_patterns(&moments);
  for (index_t v = 0; v < variables; v++)
    rescale(&moments, v, counts[periods + v]);
  return moments;
}
