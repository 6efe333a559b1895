/* Leading eigenpairs of a symmetric matrix. Main thread only. */
#ifndef HETPANEL_EIGEN_H
#define HETPANEL_EIGEN_H

#include "linalg/runtime.h"

/* Finds the `count` largest eigenvalues of `a` (n x n, lower triangle, columns
 * `ld` apart; overwritten), in falling order, and their vectors (n x count).
 * Returns the sum of all positive eigenvalues. Large matrices go to Lanczos,
 * which returns the trace: the same number if `a` is `semidefinite`, and a
 * stand-in otherwise (beyond 1,000 rows only). */
double leading_eigen(double *a, index_t n, index_t ld, bool semidefinite,
                     index_t count, double *values, double *vectors);

#endif
