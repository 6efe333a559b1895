/* Vector kernels for the small problems inside threads, where BLAS is slow or
 * unsafe. A block is column-major: `cols` columns of length n, `ld` apart. */
#ifndef HETPANEL_KERNELS_H
#define HETPANEL_KERNELS_H

#include <string.h>

#include "runtime/runtime.h"

/* GCC on Windows does not align the stack for AVX (GCC bug 54412). */
#if defined(__x86_64__) && !defined(_WIN32)
#define HAVE_AVX2
#define AVX2_TARGET __attribute__((target("avx2,fma")))
#else
#define AVX2_TARGET
#endif

/* add_gram() needs its dimension padded to a multiple of this. */
enum { GRAM_TILE = 8 };

typedef struct {
  bool wide; /* these are the AVX2 kernels */
  double (*sum)(index_t n, const double *x);
  double (*dot)(index_t n, const double *x, const double *y);
  /* sum of (x_t y_t)^2 */
  double (*squared_products)(index_t n, const double *x, const double *y);
  /* out = x - shift, which may be x; returns its sum of squares */
  double (*shift_to)(index_t n, double shift, const double *x, double *out);
  /* x *= a */
  void (*scale)(index_t n, double a, double *x);
  /* out = x * y, entry by entry */
  void (*multiply)(index_t n, const double *x, const double *y, double *out);
  /* y += a x */
  void (*add_scaled)(index_t n, double a, const double *x, double *y);
  /* out = block' x */
  void (*dots)(index_t n, const double *x, const double *block, index_t ld,
               index_t cols, double *out);
  /* block -= x weights' */
  void (*subtract_outer)(index_t n, const double *x, const double *weights,
                         double *block, index_t ld, index_t cols);
  /* out = block weights; `out` may be one of the columns */
  void (*combine)(index_t n, const double *block, index_t ld, index_t cols,
                  const double *weights, double *out);
  /* the first `width` columns of the lower triangle of out (n x n, same ld) +=
   * block block'; entries just above the diagonal get values of no use */
  void (*add_gram)(index_t n, index_t width, const double *block, index_t ld,
                   index_t cols, double *out);
  /* out += Ax, for a symmetric A of which only the first `cols` columns count,
   * read from its lower triangle */
  void (*add_symmetric)(index_t n, const double *a, index_t ld, index_t cols,
                        const double *x, double *out);
  /* the lower triangle of a -= xy' + yx' */
  void (*subtract_symmetric)(index_t n, const double *x, const double *y,
                             double *a, index_t ld);
  /* (x, y) = (cx + sy, cy - sx) */
  void (*rotate)(index_t n, double c, double s, double *x, double *y);
  /* For the `count` orthonormal columns of q, `ldq` apart: removed (count x
   * cols, by rows) = q' block, and block -= q removed */
  void (*remove_span)(index_t n, const double *q, index_t ldq, index_t count,
                      double *block, index_t ld, index_t cols, double *removed);
  /* out (left x right) = a'b, for two blocks of the same ld */
  void (*cross)(index_t n, index_t ld, const double *a, index_t left,
                const double *b, index_t right, double *out);
  /* out = y - block weights, which may be y; returns its sum of squares */
  double (*residual)(index_t n, const double *y, const double *block,
                     index_t ld, index_t cols, const double *weights,
                     double *out);
} kernel_table;

extern kernel_table kernel;

/* Uses AVX2 if `wide` and the processor has it; returns whether it does. */
bool select_kernels(bool wide);

/* x -= shift; returns the new sum of squares. */
static inline double shift_values(index_t n, double shift, double *x) {
  return kernel.shift_to(n, shift, x, x);
}

static inline void copy_values(index_t n, const double *from, double *to) {
  memcpy(to, from, (size_t)n * sizeof(double));
}

/* The same, without a call for the few values of a short panel's unit. */
static inline void copy_run(index_t n, const double *from, double *to) {
  if (n > 8) {
    copy_values(n, from, to);
    return;
  }
  for (index_t t = 0; t + 1 < n; t += 2)
    memcpy(to + t, from + t, 2 * sizeof(double));
  if (n % 2) to[n - 1] = from[n - 1];
}

/* For vectors so short that a kernel's call would cost more than its work. */
static inline double small_dot(index_t n, const double *x, const double *y) {
  double sum = 0;
  for (index_t k = 0; k < n; k++) sum += x[k] * y[k];
  return sum;
}

/* Moves the items in use, of `size` values each, to the front; counts them. */
static inline index_t keep_items(double *values, index_t size, index_t items,
                                 const int *use) {
  index_t kept = 0;
  for (index_t i = 0; i < items; i++) {
    if (use[i] && kept < i)
      copy_values(size, values + i * size, values + kept * size);
    kept += use[i];
  }
  return kept;
}

static inline void fill_values(index_t n, double value, double *x) {
  index_t t = 0;
  for (; t + 4 <= n; t += 4) x[t] = x[t + 1] = x[t + 2] = x[t + 3] = value;
  for (; t < n; t++) x[t] = value;
}

static inline void zero_values(index_t n, double *x) {
  memset(x, 0, (size_t)n * sizeof(double));
}

#endif
