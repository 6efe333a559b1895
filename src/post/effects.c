#include "post/effects.h"

#include "linalg/dense.h"
#include "linalg/kernels.h"

static double adjustment_speed(const double *theta, const int *group,
                               index_t d) {
  double speed = 1;
  for (index_t k = 0; k < d; k++)
    if (group[k] == 0) speed -= theta[k];
  return speed;
}

void long_run_effects(const double *theta, const int *group, index_t d,
                      index_t groups, double *effects) {
  const double speed = adjustment_speed(theta, group, d);
  zero_values(groups, effects);
  for (index_t k = 0; k < d; k++)
    if (group[k] > 0) effects[group[k] - 1] += theta[k] / speed;
}

void long_run_covariance(const double *theta, const double *covariance,
                         const int *group, index_t d, index_t groups,
                         double *out) {
  const double speed = adjustment_speed(theta, group, d);
  double *effects = new_doubles(groups), *jacobian = new_doubles(groups * d);
  long_run_effects(theta, group, d, groups, effects);
  for (index_t k = 0; k < d; k++)
    for (index_t g = 0; g < groups; g++)
      jacobian[k * groups + g] =
          (group[k] == 0 ? effects[g] : (double)(group[k] == g + 1)) / speed;
  multiply_into("NT", groups, groups, d,
                multiply("NN", groups, d, d, jacobian, covariance), jacobian,
                out);
}
