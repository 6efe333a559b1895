/* Grouped fixed effects (Bonhomme and Manresa 2015): the partition of the
 * units, and the slopes theta, that minimise the squares of y_it - w_it'theta -
 * alpha_g(i),t - a_i. The unit effects a_i are optional. All but
 * new_partition_data() is safe in problems. */
#ifndef HETPANEL_PARTITION_H
#define HETPANEL_PARTITION_H

#include "panel/within.h"

/* The units are in an order that their ids do not affect. */
typedef struct {
  index_t units, periods, cells, width; /* width = d + 1 */
  bool shifting;        /* the a_i depend on the groups, as they do with gaps */
  const int *unit;      /* each one's place in the sample */
  const index_t *start; /* units + 1: its first cell */
  const int *period;    /* by cell */
  const double
      *v; /* (w, y) by cell, less any unit's mean and the periods' means */
  const double *total;   /* width x width: their cross-product */
  const double *inverse; /* 1 / n up to units + 1, and 0 for n = 0 */
} partition_data;

partition_data new_partition_data(const panel_sample *sample,
                                  const panel_column *v, index_t width,
                                  bool unit_effects);

typedef struct {
  int *group;    /* units */
  double *level; /* units: a_i */
  double *theta; /* d */
  double squares;
} partition;

/* A partition, with what a search needs. Group h in period t is at t groups +
 * h. */
typedef struct {
  const partition_data *data;
  index_t groups;
  partition now;
  int *size, *count;         /* units by group; and by period and group */
  double *sum, *mean, *pull; /* of y - w'theta - a; and count / (count + 1) */
  double *residual;          /* by cell: y - w'theta */
  double *column_sums, *work;
} partition_state;

partition new_partition(const partition_data *data);
partition_state new_partition_state(const partition_data *data, index_t groups);
void copy_partition(const partition_data *data, const partition *from,
                    partition *to);

/* Sets theta and the squares to least squares, given the groups and the a_i. */
void fit_partition(partition_state *state);

/* Brings the state in line with its partition and theta. */
void tally_partition(partition_state *state);

void move_unit(partition_state *state, index_t unit, int group);

/* Moves the unit to the group, other than `barred`, in which it adds least to
 * the squares, and returns that. It stays on a tie. */
int best_group(partition_state *state, index_t unit, int barred);

/* Gives an empty group to a unit, and to those who are nearer to it than to
 * their own group. */
void seed_group(partition_state *state, int group, index_t unit);

/* Moves single units and refits, until no move helps. It gives up early if it
 * cannot reach `target`. */
void improve_partition(partition_state *state, double target);

#endif
