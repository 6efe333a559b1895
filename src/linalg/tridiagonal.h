/* Symmetric tridiagonal matrices: the reduction to one, and its eigenpairs. */
#ifndef HETPANEL_TRIDIAGONAL_H
#define HETPANEL_TRIDIAGONAL_H

#include "runtime/runtime.h"

/* Householder's reduction of the lower triangle of a (n x n). Reflector j is
 * I - vv', with v left under the diagonal of column j. `below` must be zero at
 * first, and `work` holds n doubles. */
void tridiagonalize(double *a, index_t n, index_t ld, double *diagonal,
                    double *below, double *work);

/* `count` values in falling order, and their vectors (n x count). Returns the
 * sum of all the positive values. */
double tridiagonal_pairs(const double *diagonal, const double *below, index_t n,
                         index_t count, double *values, double *vectors);

#endif
