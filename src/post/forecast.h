/* Forecasts from y_t = sum Phi_l y_t-l + push_t + r_t, where r holds all
 * effects and shocks. Its level is smoothed, l_t = l_t-1 + max(alpha, 1 / c)
 * (r_t - l_t-1) with c counting the unit's rows, and held at its last value.
 * Each equation's alpha, in tenths, minimises sum_i log sum_t (r_t - l_t-1)^2.
 */
#ifndef HETPANEL_FORECAST_H
#define HETPANEL_FORECAST_H

#include "panel/index.h"

typedef struct {
  const panel_index *index;
  index_t p, lags;
  const double *phi;      /* p x p x lags */
  const double *y, *push; /* input rows x p */
  index_t first, last;    /* the ticks of the history */
  index_t horizon;
} forecast_model;

/* Each is input rows x p, and is written in the periods ahead. The spread is
 * that of the unit's own past errors at that horizon. If it has too few, it is
 * what the rule implies for the units' pooled one-step errors. */
typedef struct {
  double *forecast, *spread, *df;
} forecast_rows;

/* Returns alpha. */
double *forecast_units(const forecast_model *model, forecast_rows out);

#endif
