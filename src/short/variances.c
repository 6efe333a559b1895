#include "short/variances.h"

#include "linalg/cholesky.h"
#include "linalg/dense.h"
#include "linalg/kernels.h"

/* Psi - Sigma counts as singular below this share of Sigma. */
static const double ON_BOUNDARY = 1e-7;

static bool is_last_psi(const short_equations *equations, index_t block) {
  return block > 0 && block < first_gap(equations) &&
         block % equations->order == 0;
}

void add_period_blocks(short_equations *equations) {
  const index_t periods = equations->moments->runs->sample.periods;
  int *runs = new_ints(periods);
  for (index_t g = 0; g < equations->count; g++) {
    const pattern_moments *pattern = equations->patterns[g].moments;
    for (index_t t = equations->order - 1; t < pattern->length; t++)
      runs[pattern->first + t] += (int)pattern->units;
  }
  /* A variance in the middle is the least likely to end at zero. */
  index_t base = periods / 2;
  for (index_t t = 0; t < periods; t++)
    if (runs[t] > runs[base]) base = t;
  equations->period_block = new_ints(periods);
  for (index_t t = 0; t < periods; t++)
    if (runs[t] > 0 && t != base)
      equations->period_block[t] =
          (int)(first_gap(equations) + equations->period_blocks++);
}

void mean_variance(const short_equations *equations, const double *blocks,
                   double *out) {
  const index_t size = equations->responses * equations->responses;
  copy_values(size, blocks, out);
  for (index_t b = first_gap(equations); b < block_count(equations); b++)
    kernel.add_scaled(size, 1 / (double)(equations->period_blocks + 1),
                      blocks + b * size, out);
}

/* The gap of the pattern's errors at t, from 0; or 0 if they have none. */
static index_t gap_at(const short_equations *equations,
                      const pattern_equations *pattern, index_t t) {
  return equations->period_block && t + 1 >= equations->order
             ? equations->period_block[pattern->moments->first + t]
             : 0;
}

/* The shares of LL' and KK' in a block. */
static double l_share(const variance_roots *model, index_t block) {
  if (block >= first_gap(model->equations)) return -1;
  return is_last_psi(model->equations, block) ? model->l_share : 0;
}

static double k_share(const variance_roots *model, index_t block) {
  return is_last_psi(model->equations, block) ? model->k_share : 1;
}

/* The block on the diagonal at t, from 0. */
static index_t block_at(const short_equations *equations,
                        const pattern_equations *pattern, index_t t) {
  return t < equations->order ? 1 + pattern->cohort * equations->order + t : 0;
}

void form_covariance(const short_equations *equations,
                     const pattern_equations *pattern, const double *blocks,
                     double *out) {
  const index_t p = equations->responses, rows = pattern->rows;
  zero_values(rows * rows, out);
  for (index_t t = 0; t < pattern->moments->length; t++) {
    const index_t block = block_at(equations, pattern, t);
    for (index_t f = 0; f < p; f++)
      for (index_t e = 0; e < p; e++) {
        double *entry = out + (t * p + f) * rows + t * p + e;
        const double value = blocks[(block * p + f) * p + e];
        *entry = block > 0 ? value : 2 * value;
        if (block == 0) entry[-p] = entry[-p * rows] = -value;
      }
  }
  for (index_t t = 0; t < pattern->moments->length; t++) {
    const index_t block = gap_at(equations, pattern, t);
    for (index_t k = 0; k < p * p && block > 0; k++) {
      double *entry = out + (t * p + k / p) * rows + t * p + k % p;
      const double value = blocks[block * p * p + k];
      *entry += value;
      if (t + 1 == pattern->moments->length) continue;
      entry[p] -= value;
      entry[p * rows] -= value;
      entry[p * (rows + 1)] += value;
    }
  }
}

double *start_blocks(const short_equations *equations, const double *contrast,
                     double omega) {
  const index_t p = equations->responses, order = equations->order;
  const panel_sample *sample = &equations->moments->runs->sample;
  const double first = sample->total.units;
  const double later = sample->total.cells - first * (double)(order - 1);
  double *blocks = new_doubles(block_count(equations) * p * p);
  for (index_t g = 0; g < equations->count; g++) {
    const pattern_equations *pattern = equations->patterns + g;
    const index_t n = pattern->rows;
    const void *mark = memory_mark();
    double *s = new_doubles(n * n);
    residual_moments(pattern, contrast, new_doubles(n * pattern->moments->size),
                     s);
    for (index_t j = 0; j < n; j++) {
      const bool early = j / p < order - 1;
      double *block = blocks + (early ? 1 + j / p : 0) * p * p;
      for (index_t i = 0; i < n; i++)
        block[j % p * p + i % p] +=
            omega_inverse(n / p, order, omega, i / p, j / p) * s[j * n + i] /
            (early ? first : later);
    }
    release_memory(mark);
  }
  kernel.add_scaled(p * p, omega, blocks, blocks + order * p * p);
  for (index_t cohort = 1; cohort < equations->cohorts; cohort++)
    copy_values(order * p * p, blocks + p * p,
                blocks + (1 + cohort * order) * p * p);
  return blocks;
}

variance_roots new_variance_roots(const short_equations *equations,
                                  bool bound) {
  const index_t p = equations->responses, count = block_count(equations);
  const double n =
      (double)(equations->moments->runs->sample.longest - equations->order + 1);
  return (variance_roots){.equations = equations,
                          .arguments = count * triangle(p),
                          .l_share = bound ? 1 : (n - 1) / n,
                          .k_share = bound ? 1 : 1 / n,
                          .roots = new_doubles(count * p * p),
                          .blocks = new_doubles(count * p * p),
                          .slopes = new_doubles(count * p * p)};
}

void read_roots(const variance_roots *model, const double *x) {
  const index_t p = model->equations->responses;
  const index_t count = block_count(model->equations);
  zero_values(count * p * p, model->slopes);
  for (index_t b = 0; b < count; b++) {
    double *root = model->roots + b * p * p, *block = model->blocks + b * p * p;
    const double shared = l_share(model, b), own = k_share(model, b);
    for (index_t f = 0; f < p; f++)
      for (index_t e = f; e < p; e++) root[f * p + e] = *x++;
    for (index_t f = 0; f < p; f++)
      for (index_t e = 0; e < p; e++) {
        double square = 0;
        for (index_t j = 0; j < p; j++)
          square += root[j * p + e] * root[j * p + f];
        block[f * p + e] =
            (b > 0 ? shared * model->blocks[f * p + e] : 0) + own * square;
      }
  }
}

bool pack_roots(const variance_roots *model, const double *blocks, double *x) {
  const index_t p = model->equations->responses;
  for (index_t b = 0; b < block_count(model->equations); b++) {
    double *root = copy_doubles(blocks + b * p * p, p * p);
    kernel.add_scaled(p * p, -l_share(model, b), blocks, root);
    kernel.scale(p * p, 1 / k_share(model, b), root);
    if (cholesky(root, p, p, DEPENDENT_PIVOT) >= 0) return false;
    for (index_t f = 0; f < p; f++)
      for (index_t e = f; e < p; e++) *x++ = root[f * p + e];
  }
  return true;
}

void add_block_slopes(const variance_roots *model,
                      const pattern_equations *pattern, const double *g) {
  const index_t p = model->equations->responses, n = pattern->rows;
  for (index_t t = 0; t < pattern->moments->length; t++) {
    const index_t block = block_at(model->equations, pattern, t),
                  gap = gap_at(model->equations, pattern, t);
    const bool last = t + 1 == pattern->moments->length;
    for (index_t f = 0; f < p; f++)
      for (index_t e = 0; e < p; e++) {
        const double *entry = g + (t * p + f) * n + t * p + e;
        model->slopes[(block * p + f) * p + e] +=
            block > 0 ? *entry : 2 * *entry - entry[-p] - entry[-p * n];
        if (gap == 0) continue;
        model->slopes[(gap * p + f) * p + e] +=
            last ? *entry
                 : *entry - entry[p] - entry[p * n] + entry[p * (n + 1)];
      }
  }
}

void root_gradient(const variance_roots *model, double *gradient) {
  const index_t p = model->equations->responses;
  const index_t count = block_count(model->equations);
  for (index_t b = 1; b < count; b++) {
    kernel.add_scaled(p * p, l_share(model, b), model->slopes + b * p * p,
                      model->slopes);
    kernel.scale(p * p, k_share(model, b), model->slopes + b * p * p);
  }
  for (index_t b = 0; b < count; b++)
    for (index_t f = 0; f < p; f++)
      for (index_t e = f; e < p; e++)
        *gradient++ = 2 * kernel.dot(p, model->slopes + (b * p + e) * p,
                                     model->roots + (b * p + f) * p);
}

bool on_boundary(const variance_roots *model) {
  const index_t p = model->equations->responses;
  for (index_t b = 1; b < block_count(model->equations); b++) {
    if (model->l_share < 1 || !is_last_psi(model->equations, b)) continue;
    const double *k = model->roots + b * p * p;
    double *gap = multiply("NT", p, p, p, k, k);
    kernel.add_scaled(p * p, -ON_BOUNDARY, model->blocks, gap);
    if (cholesky(gap, p, p, 0) >= 0) return true;
  }
  return false;
}
