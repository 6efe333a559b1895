/* Leading singular triplets of some of a matrix's columns. Not for tasks. */
#ifndef HETPANEL_SINGULAR_H
#define HETPANEL_SINGULAR_H

#include "linalg/lanczos.h"

typedef struct {
  const double *a;
  index_t rows, cols;
  const int *chosen; /* the `cols` columns of a; NULL for its first ones */
} column_view;

/* `count` values and left vectors. `accuracy` gives the tolerance, floor and
 * guess for the squared values. */
void leading_left_vectors(column_view view, eigen_problem accuracy,
                          index_t count, double *values, double *left);

/* One column's entries in the right vectors. Safe in threads. */
void right_entries(const double *column, index_t rows, index_t count,
                   const double *values, const double *left, double *out);

#endif
