/* For loops that no kernel covers: arithmetic on four values at once, compiled
 * for each instruction set that the kernels have. */
#ifndef HETPANEL_LANES_H
#define HETPANEL_LANES_H

#include "linalg/kernels.h"
#include "runtime/parallel.h"

enum { QUAD = 4 };
typedef double quad
    __attribute__((vector_size(QUAD * 8), aligned(8), may_alias));

/* What a wide task calls must be compiled into it. */
#define INLINED static inline __attribute__((always_inline))

INLINED double quad_total(const quad *x) {
  return ((*x)[0] + (*x)[2]) + ((*x)[1] + (*x)[3]);
}

/* kernel.add_scaled() without the call, for many short vectors. */
INLINED void add_short(index_t n, double a, const double *x, double *y) {
  index_t t = 0;
  for (; t + QUAD <= n; t += QUAD)
    *(quad *)(y + t) += a * *(const quad *)(x + t);
  for (; t < n; t++) y[t] += a * x[t];
}

/* Defines the task `name` from an INLINED `body` with a task's arguments. */
#define WIDE_TASK(name, body)                                                  \
  AVX2_TARGET static void name##_wide(const void *context,                     \
                                      const slice *items) {                    \
    body(context, items);                                                      \
  }                                                                            \
  static void name(const void *context, const slice *items) {                  \
    if (kernel.wide)                                                           \
      name##_wide(context, items);                                             \
    else                                                                       \
      body(context, items);                                                    \
  }

#endif
