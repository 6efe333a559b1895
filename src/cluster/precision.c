#include "cluster/precision.h"

#include <math.h>

#include "linalg/kernels.h"
#include "linalg/qr.h"

enum { ROWS_PER_BLOCK = 256 };

void apply_precision(const error_structure *errors, double *z) {
  for (index_t i = 0; i < errors->units; i++) {
    double a = 0, sum = 0;
    for (index_t t = errors->row[i]; t < errors->row[i + 1] && errors->v > 0;
         t++) {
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
    for (index_t t = 0; t < n; t++) {
      u[t] = root[t] = 1 / sqrt(errors->d[start + t]);
      multiply_in(errors->d[start + t], &product, &log_determinant);
    }
    for (index_t i = first; i < end && errors->v > 0; i++) {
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
      for (index_t i = first; i < end && errors->v > 0; i++) {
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
