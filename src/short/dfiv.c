/* Double-filter IV (Hayakawa, Qi and Breitung 2019). For t = 2 .. T - 1, the
 * equation loses the mean of its future and the instrument w_t the mean of its
 * past:
 *   v*_t = sqrt((T - t) / (T - t + 1)) (v_t - mean(v_t+1 .. v_T)),  v = (w, y)
 *   z_t = sqrt((t - 1) / t) (w_t - mean(w_1 .. w_t-1)). */
#include <math.h>

#include "linalg/cholesky.h"
#include "linalg/kernels.h"
#include "linalg/qr.h"
#include "short/filtered.h"

typedef struct {
  const scaled_levels *levels;
  index_t d, ld;
  const double *contrast, *map;
  unit_influences influence;
} dfiv_pass;

/* `block` gets v* and then z, from row 2 on. Returns T - 2. */
static index_t load_filtered(const dfiv_pass *pass, index_t unit,
                             double *block) {
  const index_t length = load_levels(pass->levels, unit, pass->ld, block);
  for (index_t k = 0; k <= pass->d; k++) {
    double *v = block + k * pass->ld, *z = v + (pass->d + 1) * pass->ld;
    double past = v[1], future = v[length];
    for (index_t t = 2; t < length && k < pass->d; past += v[t++])
      z[t] =
          sqrt((double)(t - 1) / (double)t) * (v[t] - past / (double)(t - 1));
    for (index_t t = length - 1; t >= 2; t--) {
      const double ahead = (double)(length - t), value = v[t];
      v[t] = sqrt(ahead / (ahead + 1)) * (value - future / ahead);
      future += value;
    }
  }
  return length - 2;
}

/* Sums v*'v*, then z'v* (d x (d + 1)). */
static void add_products(const void *context, const slice *units) {
  const dfiv_pass *pass = context;
  const index_t d = pass->d, width = d + 1, ld = pass->ld;
  double *v = units->scratch + 2, *products = v + 2 * width * ld;
  for (index_t i = units->begin; i < units->end; i++) {
    const index_t n = load_filtered(pass, i, units->scratch);
    cross_product(v, ld, n, width, products);
    for (index_t k = 0; k < width; k++)
      kernel.dots(n, v + k * ld, v + width * ld, ld, d,
                  products + width * width + k * d);
    kernel.add_scaled(width * (width + d), 1, products, units->part);
  }
}

static void score_units(const void *context, const slice *units) {
  const dfiv_pass *pass = context;
  const index_t d = pass->d, width = d + 1, ld = pass->ld;
  double *v = units->scratch + 2, *e = v + (width + d) * ld, *g = e + ld;
  for (index_t i = units->begin; i < units->end; i++) {
    const index_t n = load_filtered(pass, i, units->scratch);
    kernel.combine(n, v, ld, width, pass->contrast, e);
    kernel.dots(n, e, v + width * ld, ld, d, g);
    kernel.combine(d, pass->map, d, d, g, g + d);
    store_influence(&pass->influence, i, g + d);
  }
}

moment_fit fit_dfiv(const run_sample *runs, bool twoways, bool reports) {
  const scaled_levels levels = scale_levels(runs, twoways);
  const index_t d = runs->variables, width = d + 1, size = width * (width + d);
  dfiv_pass pass = {.levels = &levels, .d = d, .ld = runs->sample.longest + 1};
  const job plan = unit_job(&runs->sample, 2 * size + 40 * d,
                            2 * width * pass.ld + size + 2);
  double *products = parallel_sum(plan, add_products, &pass, size);
  double *derivative = products + width * width;
  moment_fit out = {.collinear = find_collinear(products, d),
                    .real_root = true};
  if (out.collinear >= 0) return out;

  /* With w*'w* = R'R, the system R^-T z'w* R^-1 is that of orthonormal
   * regressors. Its condition is the instruments' own, not the square of that
   * of nearly collinear columns such as a year and its square. */
  double *factor = copy_doubles(products, width * width);
  cholesky(factor, width, d, DEPENDENT_PIVOT);
  double *system = copy_doubles(derivative, d * width), *row = new_doubles(d);
  for (index_t k = 0; k < width; k++)
    forward_substitute(factor, width, d, system + k * d);
  for (index_t j = 0; j < d; j++) {
    for (index_t k = 0; k < d; k++) row[k] = system[k * d + j];
    forward_substitute(factor, width, d, row);
    for (index_t k = 0; k < d; k++) system[k * d + j] = row[k];
  }
  /* The filters can leave a regressor that varies without any instrument. */
  double *r = new_doubles(d * width);
  fill_values(d, 1, row);
  out.collinear = orthonormalize(system, d, d, d, width, row, r);
  if (out.collinear >= 0) return out;

  double *theta = new_doubles(d), *contrast = new_doubles(width);
  for (index_t k = 0; k < d; k++) theta[k] = r[k * width + d];
  back_substitute(r, width, d, theta);
  back_substitute(factor, width, d, theta);
  kernel.add_scaled(d, -1, theta, contrast);
  contrast[d] = 1;
  out.coefficients = unscale_slopes(&levels, theta);
  pass.contrast = contrast;
  pass.map = reports ? influence_map(&levels, derivative) : NULL;
  if (!pass.map) return out;
  pass.influence = out.influence = new_influences(runs->sample.units, d);
  parallel_for(plan, score_units, &pass);
  return out;
}
