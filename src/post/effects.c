#include "post/effects.h"

#include "linalg/qr.h"

#include <R_ext/Arith.h>
#include <math.h>

#include "linalg/dense.h"
#include "linalg/kernels.h"

void dynamic_effects(const double *theta, const int *group, index_t d,
                     index_t groups, double *effects) {
  double phi = 0, *long_run = effects + EFFECT_FIRST_GROUP;
  for (index_t k = 0; k < d; k++)
    if (group[k] == 0) phi += theta[k];
  effects[EFFECT_SPEED] = 1 - phi;
  effects[EFFECT_HALF_LIFE] =
      phi > 0 && phi < 1 ? log(0.5) / log(phi) : NA_REAL;
  zero_values(groups, long_run);
  for (index_t k = 0; k < d; k++)
    if (group[k] > 0) long_run[group[k] - 1] += theta[k] / (1 - phi);
}

void effects_covariance(const double *theta, const double *covariance,
                        const int *group, index_t d, index_t groups,
                        double *out) {
  const index_t n = EFFECT_FIRST_GROUP + groups;
  double *effects = new_doubles(n), *jacobian = new_doubles(n * d);
  dynamic_effects(theta, group, d, groups, effects);
  const double speed = effects[EFFECT_SPEED], phi = 1 - speed;
  for (index_t k = 0; k < d; k++) {
    double *column = jacobian + k * n;
    if (group[k] > 0) column[EFFECT_FIRST_GROUP + group[k] - 1] = 1 / speed;
    if (group[k] != 0) continue;
    column[EFFECT_SPEED] = -1;
    column[EFFECT_HALF_LIFE] = -effects[EFFECT_HALF_LIFE] / (phi * log(phi));
    for (index_t g = EFFECT_FIRST_GROUP; g < n; g++)
      column[g] = effects[g] / speed;
  }
  multiply_into("NT", n, n, d, multiply("NN", n, d, d, jacobian, covariance),
                jacobian, out);
}

double *system_effects(const double *sums, index_t p, index_t k,
                       double **jacobian) {
  double *a = new_doubles(p * p), *both = copy_doubles(sums, p * (p + k));
  for (index_t j = 0; j < p * p; j++) {
    both[j] = j % (p + 1) == 0;
    a[j] = both[j] - sums[j];
  }
  if (!solve_small(a, p, both, p + k)) return NULL;
  double *effects = both + p * p;
  *jacobian = new_doubles(p * k * p * (p + k));
  for (index_t j = 0; j < p * (p + k); j++)
    for (index_t l = 0, from = j / p; l < k; l++)
      kernel.add_scaled(p, from < p ? effects[l * p + from] : from - p == l,
                        both + j % p * p, *jacobian + (j * k + l) * p);
  return effects;
}
