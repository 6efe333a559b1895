#include "cluster/variances.h"

#include "linalg/cholesky.h"
#include "linalg/eigen.h"
#include "linalg/kernels.h"
#include "linalg/qr.h"

enum { ROWS_PER_BLOCK = 256 };
static const double ZERO_EIGENVALUE = 1e-12, LOWEST_NOISE = 0.05;

index_t components_work(index_t regressors, index_t p) {
  const index_t q = component_count(regressors);
  return q * (4 * q + p * p + 3) + ROWS_PER_BLOCK * (q + 3) + p +
         4 * regressors * regressors;
}

void row_variances(const double *x, index_t ld, index_t n, index_t regressors,
                   const double *eta, double *d) {
  double line[ROWS_PER_BLOCK];
  fill_values(n, eta[triangle(regressors)], d);
  for (index_t l = 0; l < regressors; l++)
    for (index_t k = l; k < regressors; k++) {
      const double weight = *eta++ * (k == l ? 1 : 2);
      for (index_t t = 0; t < n; t += ROWS_PER_BLOCK) {
        const index_t count = min_index(ROWS_PER_BLOCK, n - t);
        kernel.multiply(count, x + k * ld + t, x + l * ld + t, line);
        kernel.add_scaled(count, weight, line, d + t);
      }
    }
}

void regressor_root(const cluster_space *space, double *r) {
  const index_t k = space->model->regressors;
  if (!space->weight) cross_product(space->x, space->ld, space->n, k, r);
  for (index_t j = 0; space->weight && j < k; j++)
    for (index_t i = 0; i <= j; i++) {
      const double *a = space->x + i * space->ld, *b = space->x + j * space->ld;
      double sum = 0;
      for (index_t t = 0; t < space->n; t++)
        sum += space->weight[t] * a[t] * b[t];
      r[i * k + j] = r[j * k + i] = sum;
    }
  kernel.scale(k * k, 1 / (double)space->n, r);
  cholesky(r, k, k, 0);
}

/* With leverages l_i and A_a = Q' diag(h_a) Q, the regression of vec(rr') on
 * the vec(M diag(h_a) M) has the normal equations G_ab = sum (1 - 2 l_i) h_ia
 * h_ib + tr(A_a A_b),   c_a = sum h_ia r_i^2, which cost O(n) where the
 * regression itself has n^2 rows. A weight takes the place of the 1. Only G's
 * upper triangle is formed. */
static void normal_equations(const cluster_space *space, component_rule rule,
                             double *work, double *g, double *c) {
  const index_t regressors = space->model->regressors, ld = space->ld;
  const index_t q = component_count(regressors),
                p = rule.projected ? space->p : 0;
  const index_t size = triangle(p);
  double *h = work, *weight = h + ROWS_PER_BLOCK * q,
         *line = weight + ROWS_PER_BLOCK;
  double *sums = line + ROWS_PER_BLOCK, *a = sums + q;
  zero_values(q * q, g);
  zero_values(q, c);
  zero_values(q * size, a);
  for (index_t start = 0; start < space->n; start += ROWS_PER_BLOCK) {
    const index_t n = min_index(ROWS_PER_BLOCK, space->n - start);
    const double *x = space->x + start, *basis = space->z + start;
    double *next = h;
    for (index_t l = 0; l < regressors; l++)
      for (index_t k = l; k < regressors; k++, next += n) {
        kernel.multiply(n, x + k * ld, x + l * ld, next);
        if (k > l) kernel.scale(n, 2, next);
      }
    fill_values(n, 1, next);
    copy_values(n, space->weight ? space->weight + start : next, weight);
    for (index_t j = 0, entry = 0; j < p; j++)
      for (index_t i = 0; i <= j; i++, entry++) {
        kernel.multiply(n, basis + i * ld, basis + j * ld, line);
        if (i == j) kernel.add_scaled(n, -2, line, weight);
        kernel.dots(n, line, h, n, q, sums);
        kernel.add_scaled(q, i == j ? 1 : M_SQRT2, sums, a + entry * q);
      }
    for (index_t b = 0; b < q; b++) {
      kernel.multiply(n, weight, h + b * n, line);
      kernel.dots(n, line, h, n, b + 1, sums);
      kernel.add_scaled(b + 1, 1, sums, g + b * q);
    }
    kernel.multiply(n, space->residual + start, space->residual + start, line);
    if (rule.effect > 0)
      kernel.add_scaled(n, -rule.effect,
                        space->weight ? space->weight + start : next, line);
    kernel.dots(n, line, h, n, q, sums);
    kernel.add_scaled(q, 1, sums, c);
  }
  for (const double *entry = a; entry < a + q * size; entry += q)
    for (index_t b = 0; b < q; b++)
      kernel.add_scaled(b + 1, entry[b], entry, g + b * q);
}

/* Solves (G + ridge I) eta = c at a unit diagonal, without its null space. */
static void solve_components(const double *g, const double *c, index_t q,
                             double ridge, double *work, double *eta) {
  double *scaled = work, *vectors = scaled + q * q, *scale = vectors + q * q;
  for (index_t b = 0; b < q; b++) {
    const double diagonal = g[b * (q + 1)] + ridge;
    scale[b] = diagonal > 0 ? 1 / sqrt(diagonal) : 0;
  }
  for (index_t b = 0; b < q; b++)
    for (index_t a = 0; a <= b; a++)
      scaled[b * q + a] = scaled[a * q + b] =
          (g[b * q + a] + (a == b ? ridge : 0)) * scale[a] * scale[b];
  small_eigen(scaled, q, vectors);
  double largest = 0;
  for (index_t b = 0; b < q; b++) largest = fmax(largest, scaled[b * (q + 1)]);
  zero_values(q, eta);
  for (index_t b = 0; b < q; b++) {
    double *vector = vectors + b * q;
    if (scaled[b * (q + 1)] < ZERO_EIGENVALUE * largest) continue;
    kernel.multiply(q, vector, scale, vector);
    kernel.add_scaled(q, kernel.dot(q, vector, c) / scaled[b * (q + 1)], vector,
                      eta);
  }
}

/* Removes the negative eigenvalues of R Delta R' from vech Delta. */
static bool clip_slopes(const cluster_space *space, double *work, double *eta) {
  const index_t k = space->model->regressors;
  double *r = work, *scaled = r + k * k, *vectors = scaled + k * k;
  regressor_root(space, r);
  zero_values(k * k, scaled);
  for (index_t l = 0, entry = 0; l < k; l++)
    for (index_t m = l; m < k; m++, entry++)
      for (index_t j = 0; j < k; j++)
        for (index_t i = 0; i < k; i++)
          scaled[j * k + i] +=
              eta[entry] *
              (r[i * k + m] * r[j * k + l] + r[i * k + l] * r[j * k + m]) /
              (m == l ? 2 : 1);
  small_eigen(scaled, k, vectors);
  bool negative = false;
  for (index_t j = 0; j < k; j++)
    negative = negative || scaled[j * (k + 1)] < 0;
  if (!negative) return false;
  zero_values(triangle(k), eta);
  for (index_t j = 0; j < k; j++) {
    double *vector = vectors + j * k, *entry = eta;
    back_substitute(r, k, k, vector);
    for (index_t l = 0; l < k; entry += k - l++)
      kernel.add_scaled(k - l, fmax(scaled[j * (k + 1)], 0) * vector[l],
                        vector + l, entry);
  }
  return true;
}

bool estimate_components(const cluster_space *space, component_rule rule,
                         double *work, double *raw, double *eta) {
  const index_t q = component_count(space->model->regressors), last = q - 1;
  double *g = work, *c = g + q * q, *rest = c + q;
  normal_equations(space, rule, rest, g, c);
  solve_components(g, c, q, rule.ridge, rest, raw);
  copy_values(q, raw, eta);
  const bool clipped = clip_slopes(space, rest, eta);

  /* The last normal equation splits the mean squared residual in two. */
  const double total = c[last] / g[q * q - 1];
  const double slopes = kernel.dot(last, g + last * q, eta) / g[q * q - 1];
  const double floor = LOWEST_NOISE * rule.variance;
  eta[last] = fmax(total - slopes, floor);
  if (slopes > 0) kernel.scale(last, (total - eta[last]) / slopes, eta);
  return clipped || total - slopes < floor;
}
