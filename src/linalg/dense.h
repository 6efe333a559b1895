/* Products and inverses of whole column-major matrices. Not for tasks. */
#ifndef HETPANEL_DENSE_H
#define HETPANEL_DENSE_H

#include "runtime/runtime.h"

/* out (rows x cols) = op(a) op(b), summed over `inner`. `form` is "NN", "TN",
 * "NT" or "TT", where T transposes. */
void multiply_into(const char *form, index_t rows, index_t cols, index_t inner,
                   const double *a, const double *b, double *out);
double *multiply(const char *form, index_t rows, index_t cols, index_t inner,
                 const double *a, const double *b);

/* Given a factor F (n x n), returns P (*rank x n) with P'P a generalised
 * inverse of F'F. Columns are scaled to length 1 first, so the rank does not
 * depend on units of measurement. */
double *whitener(const double *factor, index_t n, index_t *rank);

/* The inverse of a symmetric matrix that may be indefinite, or NULL if it is
 * singular once scaled to a unit diagonal. */
double *symmetric_inverse(const double *a, index_t n);

/* Stops if a LAPACK routine reports a failure. */
void check_lapack(int info, const char *routine);

#endif
