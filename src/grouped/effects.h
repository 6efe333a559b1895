/* Grouped fixed effects around the search: the number of groups, and the
 * groups' effects once the slopes are known. */
#ifndef HETPANEL_GROUPED_EFFECTS_H
#define HETPANEL_GROUPED_EFFECTS_H

#include <stdint.h>

#include "panel/absorb.h"

typedef struct {
  const int *groups; /* the numbers to try, which rise */
  index_t count, starts;
  uint64_t seed;
  bool unit_effects;
} partition_rule;

/* How many of the rule's numbers leave d slopes a degree of freedom. */
index_t possible_groups(const panel_sample *sample, index_t d,
                        const partition_rule *rule);

typedef struct {
  double *squares, *bic; /* for each number of groups */
  int *reached;          /* the starts that reached those squares */
  index_t chosen;
  int *group; /* by sample unit, from 1, at the chosen number */
} group_selection;

/* `v` holds the d regressors and the response, less the periods' effects. */
group_selection select_groups(const panel_sample *sample, const panel_column *v,
                              index_t d, const partition_rule *rule);

/* Each cell's group by its period, as one term; the period varies fastest. */
const category_terms *group_periods(const panel_sample *sample,
                                    const int *group);

/* The response's effects less the regressors' times their slopes, by level; NA
 * for a level without cells. `intercept` is NULL, or the units' effects: a
 * group's level could be in either, and is moved to the group's. */
double *group_effects(const panel_sample *sample, const absorption *absorbed,
                      const panel_column *v, index_t d, const double *theta,
                      const int *group, double *intercept);

#endif
