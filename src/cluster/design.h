/* One cluster's regression, in a thread's workspace:
 *   y_it = z_it' theta + x_it' lambda_it + (unit effect) + e_it.
 * Z holds the constant, any period dummies, the response's lags, the K
 * regressors x, and any unit-level terms. Columns are centred, and estimators
 * work on the orthonormal basis Q of Z = QR, with delta = R theta. A redundant
 * nuisance column is a zero in Q. Under weights, Z, y and the residuals
 * carry their roots from the centring on. Only new_cluster_space() allocates.
 */
#ifndef HETPANEL_CLUSTER_DESIGN_H
#define HETPANEL_CLUSTER_DESIGN_H

#include "cluster/groups.h"

typedef enum {
  TERMS_ABSENT, /* no unit effects */
  TERMS_MUNDLAK,
  TERMS_MEANS,
  TERMS_CHAMBERLAIN,
  TERMS_NONE
} effect_projection;

typedef struct {
  const cluster_groups *groups;
  const panel_column *v;       /* the lags, the regressors, the response */
  const panel_column *earlier; /* the regressors at lag 1, then 2, ... */
  index_t lags, regressors, earlier_count;
  bool dummies, initial; /* `initial` adds the first lags to the unit terms */
  effect_projection terms;
  bool timing;  /* the unit terms include those made from period dummies */
  bool centred; /* the random slopes act on x less its cluster mean */
} cluster_model;

typedef struct {
  const cluster_model *model;
  index_t first, units, n, ld; /* `first` is an entry of the groups' units */
  index_t slope, level, p;     /* first slope, first unit-level term, columns */
  index_t rank;
  int *row;               /* units + 1: each unit's first row */
  int *position;          /* n: each row's place in the panel */
  double *z;              /* n x (p + 1): (Z, y), then Q and the OLS residual */
  double *mean, *squares; /* p + 1 */
  double *r;          /* p x (p + 1), by rows; the last column is OLS's delta */
  double *x;          /* n x K, from their origin; NULL unless asked for */
  double *unit_level; /* units x (p - level), raw */
  double *residual;   /* n */
  double *weight,
      *root; /* n each, the first with mean 1; NULL without weights */
  double *delta, *spread; /* p and p x p: the estimate and its covariance */
  double *work, *scores;
  double variance; /* s^2 of OLS */
} cluster_space;

/* For at most `rows` rows and `units` units. */
cluster_space new_cluster_space(const cluster_model *model, index_t rows,
                                index_t units, bool keep_x);

index_t most_columns(const cluster_model *model);

/* Loads the raw (Z, y) of the groups' entries first .. end - 1. */
cluster_fault load_cluster(cluster_space *space, index_t first, index_t end);

/* The column whose units column j has: for a unit-level term, the regressor or
 * lag that it is made from (the constant, for one made from period dummies),
 * and otherwise j. */
index_t source_column(const cluster_space *space, index_t j);

/* After factor_cluster(): does column j add nothing to the earlier ones? */
static inline bool is_redundant(const cluster_space *space, index_t j) {
  return space->r[j * (space->p + 2)] == 0;
}

/* Loads a further column for the same units. */
void load_cluster_column(const cluster_space *space, const panel_column *column,
                         double *out);

/* Multiplies `cols` columns by the roots of the weights, if there are any. */
void weigh_columns(const cluster_space *space, double *block, index_t cols);

/* The weight of the cluster's unit i. */
static inline double weight_at(const cluster_space *space, index_t i) {
  return space->weight ? space->weight[space->row[i]] : 1;
}

/* Centres and factorises, leaving OLS in delta and `residual`. *detail names a
 * collinear regressor. */
cluster_fault factor_cluster(cluster_space *space, int *detail);

/* Sets `residual` to y - Q delta. */
void set_residual(cluster_space *space);

/* From `map` (p x cols, columns `ld` apart; NULL for the identity), which takes
 * scores to delta, the map to the d reported coefficients, by rows. */
void reported_map(const cluster_space *space, const double *map, index_t ld,
                  index_t cols, index_t d, double *out);

/* Stores each unit's influence: `map` (as above) times block' weights over the
 * unit's rows. */
void store_influences(const cluster_space *space, const double *block,
                      index_t cols, const double *weights, const double *map,
                      const unit_influences *out);

/* theta (p) for the raw columns. */
void raw_coefficients(const cluster_space *space, double *theta);

/* Stores the cluster's slopes (and the intercept, if `out` has room for it),
 * their covariance (from the influences, if `out` has them, and else from
 * `spread`) and its residuals. `unit_offsets` is by sample unit, or NULL.
 */
void store_cluster(cluster_space *space, index_t g,
                   const cluster_estimates *out, double *unit_offsets);

#endif
