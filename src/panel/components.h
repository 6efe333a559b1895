/* Principal components over time of a set of columns, one series for each unit
 * and column. Entry (s, t) of the matrix is the sum of x_s x_t over series,
 * divided by the units seen in both periods. Both take the units' weights. */
#ifndef HETPANEL_COMPONENTS_H
#define HETPANEL_COMPONENTS_H

#include "panel/sample.h"

typedef enum {
  SCALE_NONE,
  SCALE_VARIABLE, /* each column to a sum of squares of 1 */
  SCALE_PERIOD,   /* each column to mean 0 and variance 1 in every period */
  SCALE_UNIT      /* each series to a mean square of 1 */
} series_scaling;

typedef struct {
  index_t count;
  double *values;  /* count, falling; negative ones are set to 0 */
  double *vectors; /* periods x count, each with mean square 1 */
  double total;    /* the sum of all positive eigenvalues */
  index_t series, periods;
} components;

/* At most `wanted` leading components. */
components principal_components(const panel_sample *sample,
                                const panel_column *columns, index_t count,
                                series_scaling scaling, index_t wanted);

/* That matrix, whose columns are round_up(periods, GRAM_TILE) apart. Only its
 * lower triangle is set. */
double *period_moments(const panel_sample *sample, const panel_column *column,
                       series_scaling scaling);

/* Its steps, for lagged.h: room for the result; the lower triangle of one
 * column's sum of xx', as gram_matrix() gives it; and the signs and sizes. */
components new_components(const panel_sample *sample, index_t count,
                          index_t wanted);
double *column_products(const panel_sample *sample, const panel_column *column);
void finish_components(const components *found);

/* Mean square 1, with the sign that makes the largest entry positive. */
void normalize_component(index_t n, double *vector);

#endif
