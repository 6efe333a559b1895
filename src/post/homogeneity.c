#include "post/homogeneity.h"

#include <math.h>

#include "linalg/kernels.h"
#include "linalg/qr.h"

/* Solves the ww block of `moments` ((d + 1) x (d + 1)) for the columns of b,
 * after scaling it to a unit diagonal. `work` holds d (d + 1) doubles. */
static void solve_block(const double *moments, index_t d, double *b,
                        index_t cols, double *work) {
  double *scale = work + d * d;
  for (index_t k = 0; k < d; k++) scale[k] = 1 / sqrt(moments[k * (d + 2)]);
  for (index_t j = 0; j < d; j++)
    for (index_t k = 0; k < d; k++)
      work[j * d + k] = moments[j * (d + 1) + k] * scale[j] * scale[k];
  for (index_t k = 0; k < d * cols; k++) b[k] *= scale[k % d];
  if (!solve_small(work, d, b, cols)) fill_values(d * cols, NAN, b);
  for (index_t k = 0; k < d * cols; k++) b[k] *= scale[k % d];
}

/* Pools the units with their own weights, times any given ones. Writes
 * (-theta, 1) and returns the summed moments. */
static double *pool(const unit_moments *moments, const double *weights,
                    double *contrast) {
  const index_t d = moments->d, size = (d + 1) * (d + 1);
  double *sum = new_doubles(size);
  for (index_t i = 0; i < moments->units; i++)
    kernel.add_scaled(
        size, weight_in(&moments->survey, i) * (weights ? weights[i] : 1),
        moments->explained + i * size, sum);
  copy_values(d, sum + d * (d + 1), contrast);
  solve_block(sum, d, contrast, 1, new_doubles(size));
  kernel.scale(d, -1, contrast);
  contrast[d] = 1;
  return sum;
}

double dispersion_statistic(const unit_moments *moments, bool adjust) {
  const index_t d = moments->d, width = d + 1, size = width * width;
  double *contrast = new_doubles(width), *score = new_doubles(width);
  double *distance = new_doubles(d), *work = new_doubles(size);
  double *precision = new_doubles(moments->units);
  pool(moments, NULL, contrast);
  for (index_t i = 0; i < moments->units; i++) {
    kernel.dots(width, contrast, moments->total + i * size, width, width,
                score);
    precision[i] = moments->free[i] / kernel.dot(width, contrast, score);
  }
  pool(moments, precision, contrast);

  /* Under normal errors a unit's term is f times a Beta(d / 2, (f - d) / 2)
   * variable, f = `free`: its mean is d, its variance 2d (f - d) / (f + 2). */
  const survey_design *survey = &moments->survey;
  double sum = 0, squares = 0, *by_cluster = new_doubles(survey->clusters);
  for (index_t i = 0; i < moments->units; i++) {
    const double *explained = moments->explained + i * size;
    const double f = moments->free[i], slopes = (double)d;
    kernel.dots(width, contrast, explained, width, d, score);
    copy_values(d, score, distance);
    solve_block(explained, d, distance, 1, work);
    const double variance = 2 * slopes * (adjust ? (f - slopes) / (f + 2) : 1);
    const double weight = weight_in(survey, i),
                 term =
                     weight *
                     (precision[i] * kernel.dot(d, score, distance) - slopes) /
                     sqrt(variance);
    sum += term;
    squares += weight * weight;
    if (survey->cluster) by_cluster[survey->cluster[i]] += term;
  }
  if (survey->cluster)
    squares = kernel.dot(survey->clusters, by_cluster, by_cluster);
  return sum / sqrt(squares);
}

static void pool_once(const unit_moments *moments, double *theta,
                      double *influence) {
  const index_t d = moments->d, width = d + 1, size = width * width;
  double *contrast = new_doubles(width);
  const double *sum = pool(moments, NULL, contrast);
  for (index_t k = 0; k < d; k++) theta[k] = -contrast[k];
  for (index_t i = 0; i < moments->units; i++) {
    kernel.dots(width, contrast, moments->explained + i * size, width, d,
                influence + i * d);
    kernel.scale(d, weight_in(&moments->survey, i), influence + i * d);
  }
  solve_block(sum, d, influence, moments->units, new_doubles(size));
}

void pool_units(const unit_moments *moments, double *theta, double *influence) {
  pool_once(moments, theta, influence);
  if (!moments->halves[0]) return;
  const index_t d = moments->d, size = d * moments->units;
  double *half_theta = new_doubles(d), *half_influence = new_doubles(size);
  kernel.scale(d, 2, theta);
  kernel.scale(size, 2, influence);
  for (int half = 0; half < 2; half++) {
    unit_moments part = *moments;
    part.explained = moments->halves[half];
    pool_once(&part, half_theta, half_influence);
    kernel.add_scaled(d, -0.5, half_theta, theta);
    kernel.add_scaled(size, -0.5, half_influence, influence);
  }
}
