#include "linalg/tridiagonal.h"

#include <R_ext/Lapack.h>
#include <float.h>
#include <math.h>

#include "linalg/dense.h"
#include "linalg/kernels.h"
#include "runtime/blas-threads.h"

/* Up to this size, rotating all the vectors costs less than LAPACK's set-up. */
enum { SMALL = 40, SWEEPS_PER_VALUE = 30 };

/* LAPACK's takes several times as long under the reference BLAS, and is not
 * safe in threads under every other. */
void tridiagonalize(double *a, index_t n, index_t ld, double *diagonal,
                    double *below, double *work) {
  for (index_t j = 0; j < n; j++) {
    const index_t m = n - j - 1;
    double *v = a + j * (ld + 1) + 1, *rest = v + ld;
    diagonal[j] = v[-1];
    const double norm = sqrt(kernel.dot(m, v, v));
    if (!(norm > 1e-140)) {
      zero_values(m, v);
      continue;
    }
    below[j] = -copysign(norm, v[0]);
    v[0] -= below[j];
    kernel.scale(m, 1 / sqrt(norm * fabs(v[0])), v);
    zero_values(m, work);
    kernel.add_symmetric(m, rest, ld, m, v, work);
    kernel.add_scaled(m, -kernel.dot(m, v, work) / 2, v, work);
    kernel.subtract_symmetric(m, v, work, rest, ld);
    if (m > 200) check_interrupt();
  }
}

/* All the values by QR, then the wanted vectors by inverse iteration; LAPACK's
 * driver for a subset bisects, which is slower at these sizes. Both routines
 * keep no state, so problems may call them. */
static double large_pairs(const double *diagonal, const double *below,
                          index_t n, index_t count, double *values,
                          double *vectors) {
  const int size = (int)n, wanted = (int)count;
  int info = 0;
  double *rising = new_doubles(n * (7 + count)), *e = rising + n, *work = e + n;
  double *z = work + 5 * n, total = 0;
  int *block = new_ints(3 * n), *int_work = block + n, *failed = int_work + n;
  copy_values(n, diagonal, rising);
  copy_values(n, below, e);
  F77_CALL(dsterf)(&size, rising, e, &info);
  check_lapack(info, "dsterf");
  for (index_t k = 0; k < n; k++) {
    total += fmax(rising[k], 0);
    block[k] = 1;
  }
  /* Inverse iteration needs a matrix of about unit size. */
  const double largest = fmax(fabs(rising[0]), fabs(rising[n - 1]));
  for (index_t k = 0; k < count; k++) values[k] = rising[n - 1 - k];
  if (largest > 0) {
    double *d = copy_doubles(diagonal, n);
    copy_values(n, below, e);
    kernel.scale(n, 1 / largest, d);
    kernel.scale(2 * n, 1 / largest, rising); /* and e, which follows it */
    const blas_threads held = hold_blas();
    F77_CALL(dstein)
    (&size, d, e, &wanted, rising + n - count, block, &size, z, &size, work,
     int_work, failed, &info);
    release_blas(held);
    check_lapack(info, "dstein");
  } else {
    for (index_t k = 0; k < count; k++) z[k * (n + 1)] = 1;
  }
  for (index_t k = 0; k < count; k++)
    copy_values(n, z + (count - 1 - k) * n, vectors + k * n);
  return total;
}

/* One implicit QR step on rows low .. high, with Wilkinson's shift: rotations
 * chase a bulge down the diagonal d, and turn the columns of z (n x n). */
static void sweep(double *d, double *e, index_t low, index_t high, double *z,
                  index_t n) {
  const double half = (d[high - 1] - d[high]) / 2,
               last = e[high - 1] * e[high - 1];
  double x = d[low] - d[high] +
             last / (half + copysign(sqrt(half * half + last), half));
  double bulge = e[low];
  for (index_t k = low; k < high; k++) {
    const double r = sqrt(x * x + bulge * bulge);
    const double c = r > 0 ? x / r : 1, s = r > 0 ? bulge / r : 0;
    if (k > low) e[k - 1] = r;
    const double turned = s * (d[k + 1] - d[k]) + 2 * c * e[k];
    d[k] += s * turned;
    d[k + 1] -= s * turned;
    x = e[k] = c * turned - e[k];
    if (k + 1 < high) {
      bulge = s * e[k + 1];
      e[k + 1] *= c;
    }
    kernel.rotate(n, c, s, z + k * n, z + (k + 1) * n);
  }
}

static double small_pairs(const double *diagonal, const double *below,
                          index_t n, index_t count, double *values,
                          double *vectors) {
  double *z = new_doubles(n * (n + 2)), *d = z + n * n, *e = d + n;
  double size = DBL_MIN, total = 0;
  for (index_t k = 0; k < n; k++)
    size += fabs(diagonal[k]) + (k + 1 < n ? fabs(below[k]) : 0);
  for (index_t k = 0; k < n; k++) {
    z[k * (n + 1)] = 1;
    d[k] = diagonal[k] / size;
    e[k] = below[k] / size;
  }
  const double negligible = DBL_EPSILON / (double)(4 * n);
  for (index_t high = n - 1, sweeps = 0; high > 0;) {
    index_t low = high;
    while (low > 0 && !(fabs(e[low - 1]) <= negligible)) low--;
    if (low == high)
      high--;
    else if (sweeps++ < SWEEPS_PER_VALUE * n)
      sweep(d, e, low, high, z, n);
    else
      fail(
          "numerical",
          "An eigenvalue did not converge. Check the data for extreme values.");
  }
  for (index_t k = 0; k < n; k++) total += d[k] > 0 ? d[k] : 0;
  for (index_t k = 0; k < count; k++) {
    index_t top = 0;
    for (index_t j = 1; j < n; j++) top = d[j] > d[top] ? j : top;
    values[k] = size * d[top];
    copy_values(n, z + top * n, vectors + k * n);
    d[top] = -INFINITY;
  }
  return size * total;
}

double tridiagonal_pairs(const double *diagonal, const double *below, index_t n,
                         index_t count, double *values, double *vectors) {
  const void *mark = memory_mark();
  const double total = (n <= SMALL ? small_pairs : large_pairs)(
      diagonal, below, n, count, values, vectors);
  release_memory(mark);
  return total;
}
