/* Cross-products of many columns, in threads. Not for tasks. */
#ifndef HETPANEL_GRAM_H
#define HETPANEL_GRAM_H

#include "runtime/runtime.h"

/* Writes column `column` to `out`, whose entries past the rows must stay zero.
 * It runs in threads, with `scratch` of its own. */
typedef void (*column_loader)(const void *context, index_t column, double *out,
                              double *scratch);

typedef struct {
  index_t rows, cols;
  column_loader load;
  const void *context;
  index_t scratch; /* doubles */
} column_source;

/* The lower triangle of AA', whose columns are round_up(rows, GRAM_TILE) apart.
 */
double *gram_matrix(const column_source *source);

#endif
