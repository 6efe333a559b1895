/* Leading eigenpairs of a symmetric operator, by Lanczos with full
 * reorthogonalisation. Not for tasks. */
#ifndef HETPANEL_LANCZOS_H
#define HETPANEL_LANCZOS_H

#include "runtime/runtime.h"

enum { LANCZOS_STEPS = 1500 };

typedef struct {
  index_t n;
  void (*apply)(const void *context, const double *x, double *out);
  const void *context;
  double tolerance;    /* of a residual, relative to the largest eigenvalue */
  double floor;        /* pairs below it need only be known to be below it */
  const double *guess; /* NULL, or a vector near the wanted subspace */
} eigen_problem;

/* `count` values in falling order, and their vectors (n x count). */
void lanczos_eigen(const eigen_problem *problem, index_t count, double *values,
                   double *vectors);

#endif
