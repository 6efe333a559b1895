#include "inference/wald.h"

#include <math.h>

#include "linalg/cholesky.h"
#include "linalg/dense.h"
#include "linalg/kernels.h"
#include "linalg/stacked.h"

wald_test test_influences(const double *contrast, unit_influences influence) {
  const index_t d = influence.width;
  if (influence.cluster) influence = sum_by_cluster(&influence);
  wald_test test = {0, 0};
  const double *root = whitener(
      matrix_factor(influence.values, influence.units, d), d, &test.rank);
  const double *white = multiply("NN", test.rank, 1, d, root, contrast);
  test.statistic = kernel.dot(test.rank, white, white);
  return test;
}

f_test hotelling_test(const double *mean, unit_influences influence,
                      double df) {
  const index_t k = influence.width;
  df = clustered_df(&influence, df);
  f_test test = {NAN, (double)k, df + 1 - (double)k};
  double *root = influence_covariance(&influence),
         *white = copy_doubles(mean, k);
  if (test.df < 1 || cholesky(root, k, k, DEPENDENT_PIVOT) >= 0) return test;
  forward_substitute(root, k, k, white);
  test.statistic = test.df / (test.terms * df) * kernel.dot(k, white, white);
  return test;
}
