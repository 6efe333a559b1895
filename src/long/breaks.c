#include "long/breaks.h"

#include <math.h>

#include "linalg/cholesky.h"
#include "linalg/kernels.h"
#include "linalg/order.h"
#include "linalg/qr.h"
#include "panel/survey.h"

enum { DRAWS = 32, BLOCKS_AT_ONCE = 256 };

typedef struct {
  const long_design *design;
  const break_rule *rule;
  unit_regression *own;
  unit_blocks blocks;
  const double *inverse; /* d x d: of the mean A, if pooled */
  /* Column k tau + j holds S_j(tau), for all the blocks. */
  double *paths;
  const index_t *tested; /* the periods that have a statistic */
  index_t count;
  const double *roots; /* k x k by period: the factor of sum SS' */
  const double *sides; /* by period: the blocks with rows on both sides */
  double *largest;
} break_pass;

static void add_information(const void *context, const slice *units) {
  const break_pass *pass = context;
  unit_regression *own = pass->own + units->thread;
  const index_t d = own->fit.d;
  for (index_t i = units->begin; i < units->end; i++) {
    if (!regress_unit(own, i)) continue;
    cross_product(own->fit.c, own->fit.rows, own->fit.rows, d, units->scratch);
    kernel.add_scaled(d * d, unit_weight(&pass->design->sample, i),
                      units->scratch, units->part);
  }
}

/* out = the diagonal of M_B Psi M_B, where Psi's own is zero. */
static void bias_diagonal(const unit_regression *own, index_t lag, double *work,
                          double *out) {
  const index_t n = own->space->n;
  zero_values(n, out);
  for (index_t k = 0; k < own->rank; k++)
    for (int transposed = 0; transposed < 2; transposed++) {
      respond(own, lag, transposed, own->basis[k], work);
      if (!transposed) remove_common(own, work);
      for (index_t t = 0; t < n; t++) out[t] -= own->basis[k][t] * work[t];
    }
}

/* Writes s (n x d) and A^-1. `work` holds (d + 1) (n + d + 1). */
static void form_scores(const unit_regression *own, double *work, double *s,
                        double *inverse) {
  const unit_space *space = own->space;
  const projection *fit = &own->fit;
  const index_t n = space->n, d = fit->d;
  double *h = work, *line = h + n * d, *a = line + n, *total = a + d * d;
  cross_product(fit->c, fit->rows, fit->rows, d, a);
  cholesky(a, d, d, 0);
  cholesky_inverse(a, d, d, inverse);
  for (index_t k = 0; k < d; k++) {
    kernel.combine(n, space->block, space->ld, fit->rows,
                   fit->c + k * fit->rows, h + k * n);
    kernel.multiply(n, h + k * n, space->residual, s + k * n);
    total[k] = 0;
    if (own->dynamics.lag[k] == 0) continue;
    const double variance = own->squares / (double)(fit->free - d);
    bias_diagonal(own, own->dynamics.lag[k], line, space->spare);
    kernel.add_scaled(n, -variance, space->spare, s + k * n);
    total[k] = variance * kernel.sum(n, space->spare);
  }
  cholesky_solve(a, d, d, total);
  kernel.combine(n, h, n, d, total, line);
  for (index_t k = 0; k < d; k++)
    for (index_t t = 0; t < n; t++) s[k * n + t] += h[k * n + t] * line[t];
}

/* The accumulator holds by period the rows, sum w pi (1 - pi) and the blocks on
 * both sides; and then the products of all increments. */
static void add_unit_path(const break_pass *pass, const slice *part,
                          index_t block, index_t unit, index_t *ends) {
  const panel_sample *sample = &pass->design->sample;
  unit_regression *own = pass->own + part->thread;
  if (!regress_unit(own, unit)) return;
  const index_t n = own->space->n, d = own->fit.d, k = pass->rule->k,
                periods = sample->periods;
  double *s = part->scratch, *inverse = s + n * d, *step = inverse + d * d,
         *sum = step + k, *work = sum + k;
  form_scores(own, work, s, inverse);
  const double weight = unit_weight(sample, unit),
               *map = pass->inverse ? pass->inverse : inverse;
  zero_values(k, sum);
  index_t cell = 0, tau = first_run(sample, unit)->period;
  ends[0] = min_index(ends[0], tau);
  for (; cell < n; tau++) {
    if (own->place[cell] == own->calendar[tau]) {
      for (index_t j = 0; j < k; j++) {
        step[j] = 0;
        for (index_t l = 0; l < d; l++)
          step[j] +=
              weight * map[pass->rule->terms[j] * d + l] * s[l * n + cell];
        sum[j] += step[j];
      }
      for (index_t j = 0; j < k * k; j++)
        part->part[3 * periods + j] += step[j / k] * step[j % k];
      part->part[tau]++;
      if (++cell == n) break;
    }
    const double share = (double)cell / (double)n;
    part->part[periods + tau] += weight * share * (1 - share);
    for (index_t j = 0; j < k; j++)
      pass->paths[(k * tau + j) * pass->blocks.count + block] += sum[j];
  }
  ends[1] = max_index(ends[1], tau);
}

static void add_paths(const void *context, const slice *part) {
  const break_pass *pass = context;
  const index_t periods = pass->design->sample.periods;
  for (index_t b = part->begin; b < part->end; b++) {
    index_t ends[] = {periods, 0};
    for (index_t e = block_start(&pass->blocks, b);
         e < block_start(&pass->blocks, b + 1); e++)
      add_unit_path(pass, part, b, block_unit(&pass->blocks, e), ends);
    for (index_t tau = ends[0]; tau < ends[1]; tau++)
      part->part[2 * periods + tau]++;
  }
}

/* From g = sum S, which is overwritten. With q = g'(sum SS')^-1 g, Hotelling's
 * statistic is (n - 1) q / (n - q). */
static double wald_at(const break_pass *pass, index_t tau, double *g) {
  const index_t k = pass->rule->k;
  forward_substitute(pass->roots + tau * k * k, k, k, g);
  const double q = small_dot(k, g, g), n = pass->sides[tau];
  return (n - 1) * q / fmax(n - q, 0);
}

/* An item is DRAWS draws. */
static void flip_paths(const void *context, const slice *items) {
  const break_pass *pass = context;
  const index_t k = pass->rule->k, blocks = pass->blocks.count;
  const index_t first = k * pass->tested[0],
                width = k * (pass->tested[pass->count - 1] + 1) - first;
  double *signs = items->scratch,
         *copy = signs + (index_t)BLOCKS_AT_ONCE * DRAWS,
         *found = copy + BLOCKS_AT_ONCE * width, *sums = found + width * DRAWS;
  for (index_t item = items->begin; item < items->end; item++) {
    zero_values(width * DRAWS, sums);
    for (index_t from = 0; from < blocks; from += BLOCKS_AT_ONCE) {
      const index_t n = min_index(BLOCKS_AT_ONCE, blocks - from);
      for (index_t b = 0; b < n; b++) {
        const uint64_t bits =
            scramble(pass->rule->key, item * blocks + from + b);
        for (index_t r = 0; r < DRAWS; r++)
          signs[r * BLOCKS_AT_ONCE + b] = 1 - 2 * (double)(bits >> r & 1);
      }
      for (index_t j = 0; j < width; j++)
        copy_values(n, pass->paths + (first + j) * blocks + from,
                    copy + j * BLOCKS_AT_ONCE);
      kernel.cross(n, BLOCKS_AT_ONCE, copy, width, signs, DRAWS, found);
      kernel.add_scaled(width * DRAWS, 1, found, sums);
    }
    for (index_t r = 0; r < DRAWS; r++)
      for (const index_t *tau = pass->tested; tau < pass->tested + pass->count;
           tau++)
        pass->largest[item * DRAWS + r] =
            fmax(pass->largest[item * DRAWS + r],
                 wald_at(pass, *tau, sums + r * width + k * *tau - first));
  }
}

static const double *mean_inverse(const break_pass *pass, job plan) {
  const index_t d = pass->design->d;
  double *a = parallel_sum(plan, add_information, pass, d * d),
         *inverse = new_doubles(d * d);
  kernel.scale(d * d, 1 / pass->design->sample.total.units, a);
  cholesky(a, d, d, 0);
  cholesky_inverse(a, d, d, inverse);
  return inverse;
}

/* The date maximises g' Omega^-1 g / omega, and the change is -g / omega. */
static void scan_dates(break_pass *pass, double *sums, break_test *out) {
  const break_rule *rule = pass->rule;
  const index_t periods = pass->design->sample.periods, k = rule->k,
                blocks = pass->blocks.count;
  double *roots = new_doubles(periods * k * k), *g = new_doubles(2 * k),
         *increments = sums + 3 * periods, rows = 0, best = -1;
  index_t *tested = new_zeroed(periods, sizeof(index_t));
  const double all = kernel.sum(periods, sums);
  pass->roots = roots;
  pass->tested = tested;
  pass->sides = sums + 2 * periods;
  cholesky(increments, k, k, 0);
  for (index_t tau = 0; tau < periods; tau++) {
    rows += sums[tau];
    const bool wanted = rule->at >= 0
                            ? tau == rule->at
                            : fmin(rows, all - rows) >= rule->trim * all - 1e-9;
    if (!wanted || pass->sides[tau] <= (double)k + 1) continue;
    const double *paths = pass->paths + k * tau * blocks,
                 omega = sums[periods + tau];
    cross_product(paths, blocks, blocks, k, roots + tau * k * k);
    if (cholesky(roots + tau * k * k, k, k, DEPENDENT_PIVOT) >= 0) continue;
    tested[pass->count++] = tau;
    for (index_t j = 0; j < k; j++)
      g[j] = g[k + j] = kernel.sum(blocks, paths + j * blocks);
    out->wald[tau] = wald_at(pass, tau, g);
    copy_values(k, g + k, g);
    forward_substitute(increments, k, k, g);
    if (!(small_dot(k, g, g) / omega > best)) continue;
    best = small_dot(k, g, g) / omega;
    out->date = tau;
    out->blocks = (index_t)pass->sides[tau];
    for (index_t j = 0; j < k; j++) out->change[j] = -g[k + j] / omega;
  }
}

break_test test_break(const long_design *design, const break_rule *rule) {
  const panel_sample *sample = &design->sample;
  const index_t d = design->d, k = rule->k, periods = sample->periods,
                cols = design->instruments + d + design->common.count + 3;
  const survey_design survey = survey_of(sample, NULL);
  break_pass pass = {.design = design,
                     .rule = rule,
                     .own = new_unit_regressions(design, rule->lag),
                     .blocks = list_blocks(&survey, sample->units)};
  job plan = unit_job(sample, 6 * cols * cols,
                      (2 * d + 3) * (sample->longest + d + 1));
  if (rule->pooled) pass.inverse = mean_inverse(&pass, plan);
  plan.items = pass.blocks.count;
  require_memory((double)plan.items * (double)(k * periods), "The units' paths",
                 "Test fewer `terms`");
  pass.paths = new_doubles(plan.items * k * periods);
  break_test out = {new_doubles(periods), -1, 0, new_doubles(k),
                    new_doubles(round_up(rule->reps, DRAWS))};
  fill_values(periods, NAN, out.wald);
  scan_dates(&pass, parallel_sum(plan, add_paths, &pass, 3 * periods + k * k),
             &out);
  if (out.date < 0 || rule->reps == 0) return out;
  pass.largest = out.largest;
  const double work =
      (double)(plan.items * k * pass.count) * (double)rule->reps;
  parallel_for(
      (job){(rule->reps + DRAWS - 1) / DRAWS, work,
            BLOCKS_AT_ONCE * (DRAWS + k * periods) + 2 * k * periods * DRAWS,
            thread_count(work / 20)},
      flip_paths, &pass);
  return out;
}
