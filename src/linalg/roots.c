#include "linalg/roots.h"

#include <math.h>

#include "linalg/kernels.h"

lag_polynomial new_lag_polynomial(const int *lag, index_t d) {
  index_t order = 0;
  for (index_t k = 0; k < d; k++) order = max_index(order, lag[k]);
  return (lag_polynomial){lag, d, order, new_doubles(d), new_doubles(order)};
}

/* Sets phi_j = theta_j / radius^j, which divides the roots by `radius`. */
static void shrink_roots(const lag_polynomial *lags, const double *theta,
                         double radius) {
  for (index_t k = 0; k < lags->d; k++)
    lags->phi[k] = lags->lag[k] > 0 ? theta[k] / pow(radius, lags->lag[k]) : 0;
}

/* Are all roots of z^p = sum phi_j z^(p - j) inside the unit circle? They are
 * if each partial autocorrelation is, and Levinson's recursion run backwards
 * gives those. */
static bool is_stable(const lag_polynomial *lags) {
  double *a = lags->work;
  zero_values(lags->order, a);
  for (index_t k = 0; k < lags->d; k++)
    if (lags->lag[k] > 0) a[lags->lag[k] - 1] += lags->phi[k];
  for (index_t last = lags->order - 1; last >= 0; last--) {
    const double partial = a[last], rest = 1 - partial * partial;
    if (!(rest > 0)) return false;
    for (index_t low = 0, high = last - 1; low <= high; low++, high--) {
      const double left = a[low], right = a[high];
      a[low] = (left + partial * right) / rest;
      a[high] = (right + partial * left) / rest;
    }
  }
  return true;
}

/* No root exceeds 1 + sum |phi_j|, and bisection finds the largest. */
void set_dynamics(const lag_polynomial *lags, const double *theta) {
  shrink_roots(lags, theta, 1);
  if (is_stable(lags)) return;
  double low = 1, high = 1;
  for (index_t k = 0; k < lags->d; k++) high += fabs(lags->phi[k]);
  while (high - low > 1e-14 * high) {
    const double middle = (low + high) / 2;
    shrink_roots(lags, theta, middle);
    *(is_stable(lags) ? &high : &low) = middle;
  }
  shrink_roots(lags, theta, high);
}
