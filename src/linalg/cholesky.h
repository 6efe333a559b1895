/* Cholesky factors that reveal rank, for cross-product matrices. Factors are
 * stored by rows, as in qr.h. All are safe in threads. */
#ifndef HETPANEL_CHOLESKY_H
#define HETPANEL_CHOLESKY_H

#include "runtime/runtime.h"

/* In a cross-product, a column is dependent if at most this share of its
 * squared norm remains; rounding error allows nothing finer. */
#define DEPENDENT_PIVOT 1e-11

/* Eliminates the first `lead` columns of the symmetric a (n x n) in place. Its
 * first `lead` rows become R, and the upper triangle of the rest what those
 * columns leave unexplained. A column that keeps at most `tolerance` of its
 * diagonal gets a row of zeros. Returns the first such column, or -1. */
index_t cholesky(double *a, index_t n, index_t lead, double tolerance);

/* Solves R'x = b in place; a zero on the diagonal gives a zero in x. */
void forward_substitute(const double *r, index_t ldr, index_t n, double *b);

/* Solve R'X = B and RX = B in place, for an R of full rank with `band` entries
 * beside its diagonal. B is n x width, by rows; `work` holds n. */
void forward_rows(const double *r, index_t n, index_t band, double *b,
                  index_t width, double *work);
void backward_rows(const double *r, index_t n, index_t band, double *b,
                   index_t width, double *work);

/* Solves R'R x = b in place. */
void cholesky_solve(const double *r, index_t ldr, index_t n, double *b);

/* out (n x n) = (R'R)^-1 */
void cholesky_inverse(const double *r, index_t ldr, index_t n, double *out);

/* Copies the lower triangle of a (n x n, columns `ld` apart) to both triangles
 * of out (n x n). */
void symmetrize(const double *a, index_t ld, index_t n, double *out);

#endif
