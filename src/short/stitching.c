#include "short/stitching.h"

#include <math.h>

#include "linalg/cholesky.h"
#include "linalg/dense.h"
#include "linalg/eigen.h"
#include "linalg/kernels.h"
#include "linalg/qr.h"

bool is_later_entry(const short_equations *equations, index_t period) {
  bool earlier = false, enters = false;
  for (index_t g = 0; g < equations->count; g++) {
    earlier = earlier || equations->patterns[g].moments->first < period;
    enters = enters || equations->patterns[g].moments->first == period;
  }
  return earlier && enters;
}

/* With V = U'U and the leading pairs (lambda, R) of U^-T S U^-1, it is
 * U'R diag(sqrt(lambda - 1)). NULL if V is singular. */
static double *own_factors(const short_equations *equations,
                           const pattern_equations *pattern,
                           const double *contrast, const double *blocks,
                           index_t factors) {
  const index_t n = pattern->rows, count = min_index(factors, n);
  double *root = new_doubles(n * n), *s = new_doubles(n * n),
         *white = new_doubles(n * n), *values = new_doubles(count),
         *q = new_doubles(n * factors);
  form_covariance(equations, pattern, blocks, root);
  if (cholesky(root, n, n, 1e-13) >= 0) return NULL;
  residual_moments(pattern, contrast, new_doubles(n * pattern->moments->size),
                   s);
  for (index_t j = 0; j < n; j++) forward_substitute(root, n, n, s + j * n);
  transpose(s, n, n, white);
  for (index_t j = 0; j < n; j++) forward_substitute(root, n, n, white + j * n);
  leading_eigen(white, n, n, true, count, values, s);
  for (index_t l = 0; l < count; l++) {
    kernel.combine(n, root, n, n, s + l * n, q + l * n);
    kernel.scale(n, sqrt(fmax(values[l] / pattern->moments->weight - 1, 0.1)),
                 q + l * n);
  }
  return q;
}

/* The orthogonal XY' nearest to a = XDY' (m x m). Where D vanishes any will do,
 * so a slight multiple of I is added. */
static double *nearest_rotation(double *a, index_t m) {
  const double size = sqrt(kernel.dot(m * m, a, a));
  for (index_t k = 0; k < m; k++) a[k * (m + 1)] += size > 0 ? 1e-5 * size : 1;
  double *values = multiply("TN", m, m, m, a, a), *y = new_doubles(m * m);
  small_eigen(values, m, y);
  double *x = multiply("NN", m, m, m, a, y);
  for (index_t k = 0; k < m; k++) {
    const double squares = kernel.dot(m, x + k * m, x + k * m);
    if (squares > 0) kernel.scale(m, 1 / sqrt(squares), x + k * m);
  }
  return multiply("NT", m, m, m, x, y);
}

/* The pattern with the most weight on slots that are filled, or else overall.
 */
static index_t next_pattern(const short_equations *equations, const int *done,
                            const double *filled) {
  index_t best = -1;
  double most = -1, heaviest = 0;
  for (index_t g = 0; g < equations->count; g++) {
    if (done[g]) continue;
    const pattern_equations *pattern = equations->patterns + g;
    const double weight = pattern->moments->weight;
    double shared = 0;
    for (index_t row = 0; row < pattern->rows; row++)
      if (filled[pattern->slot[row]] > 0) shared += weight;
    if (shared < most || (shared == most && weight <= heaviest)) continue;
    best = g;
    most = shared;
    heaviest = weight;
  }
  return best;
}

bool stitch_factors(const short_equations *equations, const double *contrast,
                    const double *blocks, index_t factors, double *q) {
  const index_t slots = equations->slots;
  double *filled = new_doubles(slots);
  int *done = new_ints(equations->count);
  zero_values(slots * factors, q);
  for (index_t left = equations->count; left > 0; left--) {
    const void *mark = memory_mark();
    const index_t g = next_pattern(equations, done, filled);
    const pattern_equations *pattern = equations->patterns + g;
    const index_t n = pattern->rows;
    const double *own =
        own_factors(equations, pattern, contrast, blocks, factors);
    if (!own) return false;
    double *known = new_doubles(n * factors);
    for (index_t k = 0; k < n * factors; k++)
      known[k] = q[k / n * slots + pattern->slot[k % n]];
    own =
        multiply("NN", n, factors, factors, own,
                 nearest_rotation(
                     multiply("TN", factors, factors, n, own, known), factors));
    for (index_t k = 0; k < n * factors; k++)
      q[k / n * slots + pattern->slot[k % n]] +=
          pattern->moments->weight * own[k];
    for (index_t row = 0; row < n; row++)
      filled[pattern->slot[row]] += pattern->moments->weight;
    done[g] = 1;
    release_memory(mark);
  }
  for (index_t k = 0; k < slots * factors; k++) q[k] /= filled[k % slots];
  return true;
}

bool reflect_factors(const short_equations *equations, index_t period,
                     index_t factors, double *q) {
  enum { EARLIER = 1, LATER = 2 };
  const index_t slots = equations->slots;
  int *users = new_ints(slots);
  for (index_t g = 0; g < equations->count; g++) {
    const pattern_equations *pattern = equations->patterns + g;
    for (index_t row = 0; row < pattern->rows; row++)
      users[pattern->slot[row]] |=
          pattern->moments->first < period ? EARLIER : LATER;
  }
  double *products = new_doubles(factors * factors),
         *vectors = new_doubles(factors * factors);
  index_t shared = 0, least = 0;
  for (index_t j = 0; j < slots; j++) {
    if (users[j] != (EARLIER | LATER)) continue;
    shared++;
    for (index_t k = 0; k < factors * factors; k++)
      products[k] += q[k / factors * slots + j] * q[k % factors * slots + j];
  }
  if (shared == 0) return false;
  small_eigen(products, factors, vectors);
  for (index_t l = 1; l < factors; l++)
    if (products[l * (factors + 1)] < products[least * (factors + 1)])
      least = l;
  const double *v = vectors + least * factors;
  for (index_t j = 0; j < slots; j++) {
    if (users[j] != LATER) continue;
    double along = 0;
    for (index_t l = 0; l < factors; l++) along += v[l] * q[l * slots + j];
    for (index_t l = 0; l < factors; l++) q[l * slots + j] -= 2 * along * v[l];
  }
  return true;
}
