/* The slopes of time-invariant regressors z (Kripfganz and Schwarz 2019): two-
 * stage least squares of y - W theta on z, and a constant or period dummies.
 * With P the weights of that regression and v its residuals, a unit's influence
 * is sum_t P_it v_it less P'W times its influence on theta. */
#ifndef HETPANEL_SECOND_STAGE_H
#define HETPANEL_SECOND_STAGE_H

#include "inference/influence.h"

typedef struct {
  const panel_sample *sample;
  panel_column *columns; /* the instruments, z, W and y */
  index_t instruments, m, d;
  bool dummies;
  const double *theta;
  unit_influences influence; /* on theta */
  const int *units;          /* the index units of those, in rising order */
} second_stage;

typedef struct {
  index_t unidentified; /* such a column of z, or -1 */
  double *gamma;
  double *covariance; /* of theta and gamma */
} second_fit;

second_fit fit_second_stage(const second_stage *stage);

#endif
