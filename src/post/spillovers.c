#include "post/spillovers.h"

#include <math.h>

#include "linalg/kernels.h"
#include "runtime/parallel.h"

enum { LANES = 8, POWER_STEPS = 2000 };
static const double WORK_PER_REPORT = 2e9;

/* The ratios (|W| x)_i / x_i of any positive x bound the Perron root from
 * above. Iterating with a shift keeps x positive, and brings the largest down
 * to it. */
double spectral_bound(const unit_links *links) {
  const index_t n = links->units;
  double *x = new_doubles(n), *image = new_doubles(n), bound = INFINITY;
  fill_values(n, 1, x);
  for (int step = 0; step < POWER_STEPS; step++) {
    double highest = 0, lowest = INFINITY;
    for (index_t i = 0; i < n; i++) {
      image[i] = 0;
      for (index_t k = links->start[i]; k < links->start[i + 1]; k++)
        image[i] += fabs(links->weight[k]) * x[links->to[k]];
      highest = fmax(highest, image[i] / x[i]);
      lowest = fmin(lowest, image[i] / x[i]);
    }
    bound = fmin(bound, highest);
    if (highest - lowest <= 1e-10 * highest) break;
    for (index_t i = 0; i < n; i++)
      x[i] = fmax((x[i] + image[i] / highest) / 2, 1e-200);
  }
  return bound;
}

typedef struct {
  const unit_links *links;
  double radius;
  index_t terms, done;
} power_pass;

/* out = scale W x, for LANES vectors stored unit by unit. */
static void multiply_lanes(const unit_links *links, double scale,
                           const double *x, double *out) {
  for (index_t i = 0; i < links->units; i++) {
    double sum[LANES] = {0};
    for (index_t k = links->start[i]; k < links->start[i + 1]; k++) {
      const double weight = links->weight[k],
                   *from = x + (index_t)links->to[k] * LANES;
#pragma GCC unroll 8
      for (int lane = 0; lane < LANES; lane++) sum[lane] += weight * from[lane];
    }
    for (int lane = 0; lane < LANES; lane++)
      out[i * LANES + lane] = scale * sum[lane];
  }
}

/* Each item follows LANES columns of the identity. */
static void add_columns(const void *context, const slice *items) {
  const power_pass *pass = context;
  const index_t n = pass->links->units;
  for (index_t item = pass->done + items->begin; item < pass->done + items->end;
       item++) {
    const index_t first = item * LANES, count = min_index(LANES, n - first);
    double *x = items->scratch, *next = x + n * LANES;
    zero_values(n * LANES, x);
    for (index_t lane = 0; lane < count; lane++)
      x[(first + lane) * LANES + lane] = 1;
    for (index_t k = 1; k < pass->terms; k++) {
      multiply_lanes(pass->links, 1 / pass->radius, x, next);
      double *const previous = x;
      x = next;
      next = previous;
      for (index_t lane = 0; lane < count; lane++)
        items->part[k] += x[(first + lane) * LANES + lane];
      items->part[pass->terms + k] += kernel.sum(n * LANES, x);
    }
  }
}

double *power_means(const unit_links *links, double radius, index_t terms) {
  const index_t n = links->units, items = (n + LANES - 1) / LANES;
  const double each =
      2.0 * LANES * (double)terms * (double)(links->start[n] + n);
  const index_t batch = round_up((index_t)(WORK_PER_REPORT / each) + 1, 16);
  power_pass pass = {links, radius, terms, 0};
  double *out = new_doubles(2 * terms);
  out[0] = out[terms] = 1;
  host_progress("Spillovers", 0, 1);
  while (pass.done < items) {
    const index_t count = min_index(batch, items - pass.done);
    const job plan = {count, each * (double)count, 2 * n * LANES,
                      thread_count(each * (double)count / 100)};
    kernel.add_scaled(2 * terms, 1 / (double)n,
                      parallel_sum(plan, add_columns, &pass, 2 * terms), out);
    pass.done += count;
    host_progress("Spillovers", (double)pass.done, (double)items);
  }
  return out;
}

/* G is the sum of lambda^(k-1) W^k, and its derivative that of (k - 1)
 * lambda^(k-2) W^k. */
void spatial_multipliers(const unit_links *links, double lambda, double radius,
                         index_t terms, double *out) {
  const double *means = power_means(links, radius, terms + 1);
  zero_values(MULTIPLIERS, out);
  for (index_t kind = 0; kind < 2; kind++, means += terms + 1)
    for (index_t k = terms; k > 0; k--) {
      double *value = out + MEAN_DIAGONAL + kind,
             *slope = out + DIAGONAL_SLOPE + kind;
      *slope = radius * (*value + lambda * *slope);
      *value = radius * (means[k] + lambda * *value);
    }
}

/* With g the mean of G's diagonal or of its row sums, and lambda = psi / (1 -
 * rho), an effect is (beta + (beta lambda + delta) g) / (1 - rho). */
void spatial_effects(const double *sums, index_t count,
                     const double *multipliers, double *effects,
                     double *jacobian) {
  const double speed = 1 - sums[0], lambda = sums[1] / speed;
  const index_t rows = 3 * count;
  for (index_t j = 0; j < count; j++) {
    const double beta = sums[2 + 2 * j],
                 spread = beta * lambda + sums[3 + 2 * j];
    for (index_t kind = 0; kind < 2; kind++) {
      const double g = multipliers[MEAN_DIAGONAL + kind];
      const double in_lambda =
          (beta * g + spread * multipliers[DIAGONAL_SLOPE + kind]) / speed;
      const index_t row = 3 * j + 2 * kind;
      effects[row] = (beta + spread * g) / speed;
      jacobian[row] = (effects[row] + lambda * in_lambda) / speed;
      jacobian[rows + row] = in_lambda / speed;
      jacobian[(2 + 2 * j) * rows + row] = (1 + lambda * g) / speed;
      jacobian[(3 + 2 * j) * rows + row] = g / speed;
    }
    effects[3 * j + 1] = effects[3 * j + 2] - effects[3 * j];
    for (double *column = jacobian + 3 * j;
         column < jacobian + rows * (2 + 2 * count); column += rows)
      column[1] = column[2] - column[0];
  }
}
