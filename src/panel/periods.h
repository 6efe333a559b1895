/* Period effects beside unit effects. They solve D'MD tau = D'Mx, with D the
 * period dummies and M the within-unit projection, times any weights. Conjugate
 * gradients do so in memory proportional to the periods. */
#ifndef HETPANEL_PERIODS_H
#define HETPANEL_PERIODS_H

#include "panel/range.h"

typedef struct {
  const panel_sample *sample;
  double *units;  /* periods: the weight of the units present */
  double *weight; /* periods: 1 / units, or 0 for a fixed period */
  double *time;   /* periods: centred ticks if M removes trends, else NULL */
  tick_moments *ticks;     /* units, beside `time`, and about its centre */
  double *prefix, *change; /* 2 (periods + 1): work */
  double *cells;           /* work for one unit under row weights, or NULL */
} period_system;

period_system make_period_system(const panel_sample *sample, bool trends);

/* Sets tau, which must be zero, from the right-hand side (overwritten). Tau has
 * no mean, and no trend if the units have theirs. */
void solve_period_system(const period_system *system, double *residual,
                         double *tau);

#endif
