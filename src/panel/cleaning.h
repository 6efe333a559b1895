/* Group-by-period effects for the estimators that difference. Those read each
 * variable in rows outside their sample too, so the effects are taken out of
 * whole variables first, by least squares beside unit effects. */
#ifndef HETPANEL_CLEANING_H
#define HETPANEL_CLEANING_H

#include "panel/absorb.h"

typedef struct {
  const panel_index *index;
  const category_terms *terms, *groups; /* each term is a group by the period */
  const int *placed; /* by input row: it has a level of every term */
  const int *rows;   /* by input row: the effects are estimated on these */
} cleaning;

/* The rows that all variables use: the `selected` ones that have the model's
 * `columns`. Lags also need the periods that have none of those, which take the
 * same units' other rows. NULL if no row has the columns. */
const int *cleaning_rows(const panel_index *index, const int *placed,
                         const int *selected, const panel_column *columns,
                         index_t count);

/* Writes `values` (by position) less their effects to `net`, and the effects to
 * `effects` (by level). Both are NA where there is no estimate. */
absorption clean_variable(const cleaning *rule, const double *values,
                          double *net, double *effects);

#endif
