/* The grouped factor model (Ando and Bai 2016; Vermeer 2019),
 *   y_i = X_i b + F_g(i) lambda_i + (additive effects) + e_i,
 * on dense periods-by-units arrays. A missing cell holds a fill-in that the
 * iteration keeps at its fitted value, which makes it an EM algorithm. */
#ifndef HETPANEL_GROUPED_DATA_H
#define HETPANEL_GROUPED_DATA_H

#include "panel/within.h"

typedef struct {
  const panel_sample *sample;
  const panel_column *v; /* the regressors, then the response */
  index_t periods, units, k, lags;
  bool unit_effects, period_effects;
  /* Units are taken in order of their response's size, so that no result
   * depends on the ids. `unit` gives the sample unit at each place. */
  const int *unit;
  double *y;                      /* periods x units */
  double *x;                      /* periods x k for each unit */
  double *xx;                     /* k x k */
  const int *gap_start, *gaps;    /* each unit's missing periods */
  double *deviation;              /* k: the sd of each raw regressor */
  double *pooled, *static_pooled; /* k each: OLS, and OLS without the lags */
} grouped_data;

/* The columns must have their effects absorbed, and none may be redundant. */
grouped_data load_grouped(const panel_sample *sample, const panel_column *v,
                          index_t k, index_t lags, panel_effect effect);

static inline bool has_gaps(const grouped_data *data) {
  return data->gap_start[data->units] > 0;
}

static inline double *unit_regressors(const grouped_data *data, index_t i) {
  return data->x + i * data->periods * data->k;
}

/* Forms X'X again, after the fill-ins changed. */
void refresh_products(const grouped_data *data);

#endif
