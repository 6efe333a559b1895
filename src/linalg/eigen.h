/* Eigenpairs of a symmetric matrix. */
#ifndef HETPANEL_EIGEN_H
#define HETPANEL_EIGEN_H

#include "linalg/lanczos.h"

/* Finds the `count` largest eigenvalues of `a` (n x n, lower triangle, columns
 * `ld` apart; overwritten), in falling order, and their vectors (n x count).
 * Returns the sum of all positive eigenvalues. Large matrices go to Lanczos,
 * which returns the trace: the same number if `a` is `semidefinite`, and a
 * stand-in otherwise (beyond 1,000 rows only). */
double leading_eigen(double *a, index_t n, index_t ld, bool semidefinite,
                     index_t count, double *values, double *vectors);

/* All eigenpairs of a small matrix (n x n, both triangles), in no order, by
 * Jacobi rotations: a's diagonal becomes the values. Safe in tasks, unlike
 * leading_eigen(). */
void small_eigen(double *a, index_t n, double *vectors);

/* lanczos_eigen() for the lower triangle of a, in place of `problem.apply`. */
void symmetric_lanczos(const double *a, index_t ld, eigen_problem problem,
                       index_t count, double *values, double *vectors);

/* 1 or -1: the sign of a vector's largest entry, which fixes an eigenvector's.
 */
double leading_sign(index_t n, const double *vector);

#endif
