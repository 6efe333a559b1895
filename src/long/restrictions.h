/* The overidentifying restrictions of a mean group. A unit's c(u) = Q'u /
 * sqrt(u'u / nu) is biased, so the mean over its two mirror fits is taken off.
 * Hotelling's test asks whether the last L - d entries have mean zero. */
#ifndef HETPANEL_RESTRICTIONS_H
#define HETPANEL_RESTRICTIONS_H

#include "inference/wald.h"
#include "long/design.h"

/* `lag` says which lag of y a regressor is, or 0. */
f_test test_restrictions(const long_design *design, const int *lag);

#endif
