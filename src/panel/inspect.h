/* Quick looks at a variable, for the front end's cautions. */
#ifndef HETPANEL_INSPECT_H
#define HETPANEL_INSPECT_H

#include "panel/sample.h"

/* Does x hold the past of y, to seven digits wherever both are known? As a
 * copy, x_t = y_t-k; as a level, x_t - x_t-1 = y_t-k; or as a change, x_t =
 * y_t-k - y_t-k-1. */
typedef enum { HELD_COPY, HELD_LEVEL, HELD_CHANGE } held_kind;
typedef struct {
  index_t lag; /* k, from 0 to 4; -1 if there is none */
  held_kind kind;
} held_lag;
/* Both are in input order. */
held_lag find_lag(const panel_index *index, const double *y, const double *x);

/* |mean| / standard deviation over the finite values of the selected rows (all
 * if `selected` is NULL). */
double distance_from_zero(const double *x, const int *selected, index_t n);

/* Is the column one series over time, up to each unit's own scale and level?
 * Such a column is a common factor and nothing else. */
bool is_common(const panel_sample *sample, const panel_column *column);

#endif
