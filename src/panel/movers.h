/* A clustered variance holds only the noise of the clusters in which a
 * regressor moves. These counts say how many those are. */
#ifndef HETPANEL_MOVERS_H
#define HETPANEL_MOVERS_H

#include "panel/sample.h"

typedef struct {
  const panel_sample *sample;
  const int *counted;       /* by index unit: it is among the fitted ones */
  const int *cluster;       /* by position, from 0; NULL for the units */
  index_t clusters, enough; /* counting stops at `enough` */
  bool unit_effects, period_effects;
} mover_rule;

/* The clusters in which a column leaves its usual value, which is each unit's
 * own under unit effects. Under period effects, it may instead leave the path
 * that most units share. */
index_t count_movers(const mover_rule *rule, const panel_column *column);

#endif
