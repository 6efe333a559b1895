#include "inference/gmm.h"

#include "linalg/dense.h"
#include "linalg/kernels.h"
#include "linalg/qr.h"

/* Least squares of Pg on PA = QR: with H = R^-1 Q', the map is HP and the
 * bread is HH'. */
gmm_step solve_gmm(const double *moments, const double *factor, index_t count,
                   index_t d) {
  gmm_step step = {0};
  step.root = whitener(factor, count, &step.rank);
  const index_t rank = step.rank;
  double *block = multiply("NN", rank, d + 1, count, step.root, moments);
  double *squares = new_doubles(d), *r = new_doubles(d * (d + 1));
  column_squares(block, rank, rank, d, squares);
  step.unidentified = orthonormalize(block, rank, rank, d, d + 1, squares, r);
  if (step.unidentified >= 0) return step;

  step.objective = kernel.dot(rank, block + d * rank, block + d * rank);
  step.coefficients = new_doubles(d);
  for (index_t k = 0; k < d; k++) step.coefficients[k] = r[k * (d + 1) + d];
  back_substitute(r, d + 1, d, step.coefficients);

  double *h = new_doubles(d * rank);
  transpose(block, rank, d, h);
  for (index_t l = 0; l < rank; l++) back_substitute(r, d + 1, d, h + l * d);
  step.map = multiply("NN", d, count, rank, h, step.root);
  step.bread = multiply("NT", d, d, rank, h, h);
  return step;
}

gmm_step solve_without(const double *moments, const double *factor,
                       index_t count, index_t d, const int *left_out) {
  double *rest = copy_doubles(factor, count * count);
  for (index_t l = 0; l < count; l++)
    if (left_out[l]) zero_values(count, rest + l * count);
  return solve_gmm(moments, rest, count, d);
}

double *weighted_moments(const gmm_step *step, const double *moments,
                         index_t count, index_t d) {
  double *left = new_doubles(count);
  kernel.residual(count, moments + d * count, moments, count, d,
                  step->coefficients, left);
  return multiply("TN", count, 1, step->rank, step->root,
                  multiply("NN", step->rank, 1, count, step->root, left));
}

void add_weight_change(index_t count, index_t d, const double *slopes,
                       const double *score, const double *direction,
                       double *out) {
  kernel.add_scaled(count * d, kernel.dot(count, score, direction), slopes,
                    out);
  for (index_t j = 0; j < d; j++)
    kernel.add_scaled(count, kernel.dot(count, slopes + j * count, direction),
                      score, out + j * count);
}
