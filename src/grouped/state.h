/* One point of the search, and the steps that hold b fixed: the groups'
 * principal components, and the units' moves between groups. */
#ifndef HETPANEL_GROUPED_STATE_H
#define HETPANEL_GROUPED_STATE_H

#include "grouped/data.h"

typedef struct {
  const grouped_data *data;
  index_t groups, most;  /* `most` factors in any group */
  double variance;       /* if positive, Cp with this sigma^2 sets the counts */
  double *b;             /* k */
  double *period_effect; /* periods */
  double *w, *e;         /* periods x units: Y - Xb - effects, and M_F W */
  int *group;            /* units */
  int *size, *count;     /* groups: N_j and r_j */
  double *f;             /* periods x most for each group, orthonormal */
  double *l;             /* most for each unit: the right singular vectors */
  double *singular;      /* most for each group */
  double squares, cost;  /* SSR, and Cp's charge for the factors */
  bool warm;             /* f holds earlier factors */
} grouped_state;

grouped_state new_state(const grouped_data *data, index_t groups, index_t most,
                        double variance);
void copy_state(const grouped_state *from, grouped_state *to);
/* The same two, without w and e. */
grouped_state new_parameters(const grouped_data *data, index_t groups,
                             index_t most, double variance);
void copy_parameters(const grouped_state *from, grouped_state *to);

/* Sets b, and W from it. */
void reset_slopes(grouped_state *state, const double *b);

static inline double *group_factors(const grouped_state *state, index_t j) {
  return state->f + j * state->most * state->data->periods;
}

/* Cp's charge for one factor of a group, over sigma^2. */
static inline double factor_charge(index_t periods, index_t units) {
  return (double)(periods + units) * log((double)periods * (double)units);
}

/* Counts the groups. False if one has no more units than factors. */
bool count_members(grouped_state *state);

/* Sets f and cost. Returns the sum of squares of W that the factors explain. */
double find_group_factors(grouped_state *state, double tolerance);

/* Sets l, e and squares, given f. */
void find_residuals(grouped_state *state);

static inline void find_components(grouped_state *state, double tolerance) {
  find_group_factors(state, tolerance);
  find_residuals(state);
}

/* Moves each unit to the group that fits it best, and refits the fill-ins.
 * Returns the number that moved; *change gets the fill-ins' squared change. */
index_t move_units(grouped_state *state, double *change);

/* A pass over the units that costs `each` operations for every period. */
static inline job unit_pass(const grouped_data *data, index_t each,
                            index_t scratch) {
  const double cells = (double)data->units * (double)data->periods;
  return (job){data->units, cells * (double)(each + 8), scratch,
               data->sample->threads};
}

#endif
