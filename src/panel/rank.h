/* Columns that are redundant in the whole sample, once effects are removed. */
#ifndef HETPANEL_RANK_H
#define HETPANEL_RANK_H

#include "panel/sample.h"

/* A count x count matrix with the weighted cross-product of the stacked
 * columns. */
double *columns_factor(const panel_sample *sample, const panel_column *columns,
                       index_t count);

/* Flags columns that depend on earlier ones, and returns how many do. */
index_t find_redundant(const panel_sample *sample, const panel_column *columns,
                       index_t count, int *redundant);

#endif
