/* The starts, and the choice of the groups, the factors and the penalty. */
#ifndef HETPANEL_GROUPED_SEARCH_H
#define HETPANEL_GROUPED_SEARCH_H

#include "grouped/iterate.h"

typedef struct {
  const int *groups; /* the numbers of groups to try, rising */
  index_t candidates;
  const int
      *factors; /* NULL to choose; else one count, or one for each group */
  index_t factor_counts, max_factors;
  const double *kappa; /* the penalties to try */
  index_t penalties;
  bool standardize;
  const int *membership; /* NULL, or a starting group by index unit */
  index_t starts, iterations;
  slope_update update;
} search_rule;

/* One row for each number of groups. */
enum {
  TRIED_SQUARES,
  TRIED_CP,
  TRIED_STARTS,
  TRIED_ABANDONED,
  TRIED_BEST,
  TRIED_CONVERGED,
  TRIED_FIELDS
};
/* One row for each penalty. */
enum { PENALTY_SQUARES, PENALTY_NONZERO, PENALTY_BIC, PENALTY_FIELDS };

typedef struct {
  index_t chosen, penalty; /* `chosen` is -1 if every start was abandoned */
  grouped_state state;
  descent last;
  double *trace;   /* of the last descent */
  double variance; /* Cp's sigma^2, or 0 if nothing was chosen */
  double *tried, *penalized;
  int *counts; /* for each candidate, the largest number of groups of r_j; or -1
                */
} grouped_search;

/* Random starts use R's generator. */
grouped_search search_groups(const grouped_data *data, const search_rule *rule);

#endif
