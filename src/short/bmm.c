/* Bias-corrected method of moments (Chudik and Pesaran 2017). With v_t the
 * change in (w_t, y_t), r = (-theta, 1) and e_t = v_t'r,
 *   g = (sum_{t=2..T-1} e_t dy_t-1 + e_t^2 + e_t+1 dy_t,  sum_{t=2..T} dx_t
 * e_t). The second block makes beta linear in phi, so the first is a quadratic.
 */
#include <math.h>

#include "linalg/cholesky.h"
#include "linalg/dense.h"
#include "linalg/kernels.h"
#include "linalg/qr.h"
#include "short/filtered.h"

typedef struct {
  const scaled_levels *levels;
  index_t d, ld;
  const double *contrast, *map;
  unit_influences influence;
} bmm_pass;

/* Leaves v_t, t = 2 .. T, in the block's first T - 1 rows, and returns T - 1.
 */
static index_t load_changes(const bmm_pass *pass, index_t unit, double *block) {
  const index_t n = load_levels(pass->levels, unit, pass->ld, block) - 1;
  for (double *x = block; x <= block + pass->d * pass->ld; x += pass->ld)
    for (index_t t = 0; t < n; t++) x[t] = x[t + 2] - x[t + 1];
  return n;
}

/* Sums v v' over t = 2 .. T and over t = 2 .. T - 1, then v_t dy_t-1 over
 * t = 3 .. T. */
static void add_products(const void *context, const slice *units) {
  const bmm_pass *pass = context;
  const index_t width = pass->d + 1, size = width * width;
  double *block = units->scratch, *products = block + pass->ld * width;
  for (index_t i = units->begin; i < units->end; i++) {
    const index_t n = load_changes(pass, i, block);
    cross_product(block, pass->ld, n, width, products);
    cross_product(block, pass->ld, n - 1, width, products + size);
    kernel.dots(n - 1, block + 1, block + 1, pass->ld, width,
                products + 2 * size);
    kernel.add_scaled(2 * size + width, 1, products, units->part);
  }
}

/* The test's moment is r = sum e_t e_t-2. It is stored after the influences.
 * The accumulator holds the sums of -dr/dtheta and of r. */
static void score_units(const void *context, const slice *units) {
  const bmm_pass *pass = context;
  const index_t d = pass->d, width = d + 1;
  double *block = units->scratch, *e = block + pass->ld * width,
         *g = e + pass->ld;
  double *slopes = units->part;
  for (index_t i = units->begin; i < units->end; i++) {
    const index_t n = load_changes(pass, i, block);
    kernel.combine(n, block, pass->ld, width, pass->contrast, e);
    kernel.dots(n, e, block, pass->ld, d, g);
    g[0] = g[d] = 0;
    for (index_t t = 0; t + 1 < n; t++)
      g[0] += e[t] * (block[t] + e[t]) + e[t + 1] * block[t + 1];
    for (index_t t = 2; t < n; t++) {
      g[d] += e[t] * e[t - 2];
      for (index_t k = 0; k < d; k++)
        slopes[k] += e[t] * block[k * pass->ld + t - 2] +
                     e[t - 2] * block[k * pass->ld + t];
    }
    slopes[d] += g[d];
    kernel.combine(d, pass->map, d, d, g, g + width);
    g[width + d] = g[d];
    store_influence(&pass->influence, i, g + width);
  }
}

/* sum w / sqrt(sum w^2), where w = r + (sum dr/dtheta)' D^-1 g and sum g = 0.
 */
static double serial_statistic(const bmm_pass *pass, const double *sums) {
  const index_t d = pass->d, width = d + 1;
  const double *scale = pass->levels->scale;
  double *weights = new_doubles(width);
  for (index_t k = 0; k < d; k++) weights[k] = sums[k] * scale[k] / scale[0];
  weights[d] = -1;
  const unit_influences clustered =
      with_clusters(pass->influence, &pass->levels->runs->survey);
  const double variance =
      kernel.dot(width, weights,
                 multiply("NN", width, 1, width,
                          influence_covariance(&clustered), weights));
  return variance > 0 ? sums[d] / sqrt(variance) : NAN;
}

/* The contrast with the given weight on one of dy_t-1 and dy_t, and the slopes
 * that make it orthogonal to dx. */
static double *partial_out(const double *all, index_t d, index_t column,
                           double weight) {
  const index_t width = d + 1, k = d - 1;
  double *r = new_doubles(width), *xx = new_doubles(k * k);
  for (index_t j = 0; j < k; j++) {
    copy_values(k, all + (j + 1) * width + 1, xx + j * k);
    r[j + 1] = -weight * all[column * width + j + 1];
  }
  solve_small(xx, k, r + 1, 1);
  r[column] = weight;
  return r;
}

moment_fit fit_bmm(const run_sample *runs, bool twoways, bool reports) {
  const scaled_levels levels = scale_levels(runs, twoways);
  const index_t d = runs->variables, width = d + 1, size = width * width;
  bmm_pass pass = {.levels = &levels, .d = d, .ld = runs->sample.longest + 1};
  const job plan =
      unit_job(&runs->sample, 2 * size, pass.ld * (d + 2) + 2 * size + width);
  const double *all = parallel_sum(plan, add_products, &pass, 2 * size + width);
  const double *early = all + size;
  moment_fit out = {.collinear = find_collinear(all, d), .serial = NAN};
  if (out.collinear >= 0) return out;

  /* The first moment is r'(early)r + linear'r, at r = base + phi slope. */
  double *linear = copy_doubles(all + 2 * size, width);
  kernel.add_scaled(width, 1, early, linear);
  double *r = partial_out(all, d, d, 1);
  const double *slope = partial_out(all, d, 0, -1);
  const double *image = multiply("NN", width, 1, width, early, slope);
  const double a = kernel.dot(width, slope, image);
  const double b =
      -2 * kernel.dot(width, r, image) - kernel.dot(width, linear, slope);
  const double c =
      kernel.dot(width, r, multiply("NN", width, 1, width, early, r)) +
      kernel.dot(width, linear, r);
  if (!(a > DEPENDENT_PIVOT * all[0])) return (moment_fit){.collinear = 0};
  const double discriminant = b * b - 4 * a * c;
  out.real_root = discriminant > 0;
  kernel.add_scaled(width, (b - sqrt(fmax(discriminant, 0))) / (2 * a), slope,
                    r);

  double *theta = new_doubles(d), *derivative = new_doubles(d * d);
  kernel.add_scaled(d, -1, r, theta);
  for (index_t k = 0; k < d; k++) {
    copy_values(d, all + k * width, derivative + k * d);
    derivative[k * d] = linear[k] + 2 * kernel.dot(width, early + k * width, r);
  }
  out.coefficients = unscale_slopes(&levels, theta);
  pass.contrast = r;
  pass.map =
      reports && out.real_root ? influence_map(&levels, derivative) : NULL;
  if (!pass.map) return out;
  pass.influence = out.influence = new_influences(runs->sample.units, width);
  out.influence.width = d;
  out.serial =
      serial_statistic(&pass, parallel_sum(plan, score_units, &pass, width));
  return out;
}
