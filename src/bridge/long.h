/* What the entry points of the long-panel estimators share. */
#ifndef HETPANEL_BRIDGE_LONG_H
#define HETPANEL_BRIDGE_LONG_H

#include "bridge/request.h"
#include "long/unit.h"

/* Finds the sample, the effects and the common series, and puts them. Returns
 * NULL, or the status with which the entry ends. */
const char *open_design(const core_request *request, result *out,
                        long_design *design);

/* The same sample with only the units' own terms removed, and no instruments.
 */
long_design open_bare_design(const core_request *request);

half_split read_halves(SEXP settings);
void put_faults(result *out, const int *fault, const int *detail,
                index_t units);

#endif
