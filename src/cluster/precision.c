#include "cluster/precision.h"

#include <math.h>

#include "linalg/lanes.h"
#include "linalg/qr.h"

enum { ROWS_PER_BLOCK = 256 };

static void divide_values(index_t n, const double *d, double *z) {
  index_t t = 0;
  for (; t + QUAD <= n; t += QUAD) *(quad *)(z + t) /= *(const quad *)(d + t);
  for (; t < n; t++) z[t] /= d[t];
}

void apply_precision(const error_structure *errors, double *z) {
  if (!(errors->v > 0)) {
    divide_values(errors->row[errors->units], errors->d, z);
    return;
  }
  for (index_t i = 0; i < errors->units; i++) {
    double a = 0, sum = 0;
    for (index_t t = errors->row[i]; t < errors->row[i + 1]; t++) {
      a += 1 / errors->d[t];
      sum += z[t] / errors->d[t];
    }
    const double shared = errors->v / (1 + errors->v * a) * sum;
    for (index_t t = errors->row[i]; t < errors->row[i + 1]; t++)
      z[t] = (z[t] - shared) / errors->d[t];
  }
}

index_t precision_work(index_t longest, index_t cols) {
  return (ROWS_PER_BLOCK + longest) * (cols + 3) + cols * cols;
}

/* A running product costs less than a logarithm for each row. */
static inline void multiply_in(double value, double *product, double *log_sum) {
  *product *= value;
  if (*product < 1e100 && *product > 1e-100) return;
  *log_sum += log(*product);
  *product = 1;
}

/* out += block' diag(1 / d) block, which needs no square roots. */
static void add_weighted(const double *block, index_t ld, index_t n,
                         index_t cols, const double *d, double *work,
                         double *out) {
  double *line = work + n, *sums = line + n;
  fill_values(n, 1, work);
  divide_values(n, d, work);
  for (index_t j = 0; j < cols; j++) {
    kernel.multiply(n, block + j * ld, work, line);
    kernel.dots(n, line, block, ld, j + 1, sums);
    for (index_t i = 0; i <= j; i++)
      out[i * cols + j] = out[j * cols + i] += sums[i];
  }
}

/* Each unit is whitened: with u = l / sqrt(d), (I - c uu') z / sqrt(d) has the
 * wanted cross-product for c = v / (1 + va + sqrt(1 + va)). */
double precision_products(const error_structure *errors, const double *block,
                          index_t ld, index_t cols, double *work, double *out) {
  double log_determinant = 0, product = 1;
  zero_values(cols * cols, out);
  for (index_t first = 0, end = 0; first < errors->units; first = end) {
    const index_t start = errors->row[first];
    while (end < errors->units && errors->row[end] - start < ROWS_PER_BLOCK)
      end++;
    const index_t n = errors->row[end] - start;
    double *root = work, *u = root + n, *shrink = u + n, *white = shrink + n;
    for (index_t t = 0; t < n; t++)
      multiply_in(errors->d[start + t], &product, &log_determinant);
    if (!(errors->v > 0)) {
      add_weighted(block + start, ld, n, cols, errors->d + start, work, out);
      continue;
    }
    for (index_t t = 0; t < n; t++)
      u[t] = root[t] = 1 / sqrt(errors->d[start + t]);
    for (index_t i = first; i < end; i++) {
      double a = 0;
      u[errors->row[i] - start] *= errors->first_loading;
      for (index_t t = errors->row[i]; t < errors->row[i + 1]; t++)
        a += u[t - start] * u[t - start];
      const double growth = 1 + errors->v * a;
      shrink[i - first] = errors->v / (growth + sqrt(growth));
      multiply_in(growth, &product, &log_determinant);
    }
    for (index_t j = 0; j < cols; j++) {
      double *z = white + j * n;
      kernel.multiply(n, block + j * ld + start, root, z);
      for (index_t i = first; i < end; i++) {
        const index_t from = errors->row[i] - start,
                      to = errors->row[i + 1] - start;
        double sum = 0;
        for (index_t t = from; t < to; t++) sum += u[t] * z[t];
        sum *= shrink[i - first];
        for (index_t t = from; t < to; t++) z[t] -= sum * u[t];
      }
    }
    cross_product(white, n, n, cols, white + cols * n);
    kernel.add_scaled(cols * cols, 1, white + cols * n, out);
  }
  return log_determinant + log(product);
}
