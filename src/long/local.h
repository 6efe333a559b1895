/* One horizon of a local projection, whose response is a later y. A slope is
 * a'y, with a its row of (H'H)^-1 H', by unit or stacked. The half-panel
 * jackknife takes a* = 2a - (a_1 + a_2) / 2. With g = a* e, the variance adds
 * to that between clusters what the periods' sums of g vary beyond sum g^2. */
#ifndef HETPANEL_LOCAL_H
#define HETPANEL_LOCAL_H

#include "long/design.h"

typedef struct {
  double estimate, variance,
      df; /* the df are below 1 if there is no estimate */
} local_response;

/* `pooled` needs least squares. */
local_response project_locally(const long_design *design, index_t regressor,
                               bool pooled);

#endif
