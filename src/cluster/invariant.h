/* With unit effects, the unit-level terms take up most of the effect of a
 * regressor z that is constant within units. So its slope comes from a second
 * stage (Kripfganz and Schwarz 2019): r = y - W theta, with the other slopes,
 * is regressed on z and the constant or the period dummies. With P the weights
 * of that regression and v its residuals, a unit's influence is sum_t P_it v_it
 * - (P'W) psi_theta,i. */
#ifndef HETPANEL_CLUSTER_INVARIANT_H
#define HETPANEL_CLUSTER_INVARIANT_H

#include "cluster/design.h"

/* Flags (slopes) those that are constant within all units of some fitted
 * cluster. If there are influences, it replaces their slopes there, and keeps
 * the fitted values by moving `unit_offsets`. */
int *restage_invariants(const cluster_model *model,
                        const cluster_estimates *estimates,
                        double *unit_offsets);

#endif
