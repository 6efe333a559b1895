/* The clusters of a sample, and the average of their estimates. */
#ifndef HETPANEL_GROUPS_H
#define HETPANEL_GROUPS_H

#include "inference/influence.h"
#include "panel/sample.h"

/* Cluster g has the sample units units[start[g] .. start[g + 1] - 1], with
 * those of one sub-cluster together. */
typedef struct {
  const panel_sample *sample;
  index_t count, most_rows, most_units;
  const int *start, *units;
  const int *subcluster; /* by entry of `units`; NULL if each unit is its own */
} cluster_groups;

/* `cluster` and `subcluster` (or NULL) are by index unit, from 0. */
cluster_groups group_units(const panel_sample *sample, const int *cluster,
                           index_t count, const int *subcluster);

static inline bool ends_subcluster(const cluster_groups *groups, index_t entry,
                                   index_t end) {
  return !groups->subcluster || entry + 1 == end ||
         groups->subcluster[entry] != groups->subcluster[entry + 1];
}

index_t count_subclusters(const cluster_groups *groups, index_t g);

/* The weight of cluster g's units, or of those with use[unit] set. */
double cluster_weight(const cluster_groups *groups, index_t g, const int *use);

/* Each sample unit's cluster. */
int *unit_clusters(const cluster_groups *groups);

/* Adds up, in place, the scores (`width` each) of `count` entries from `first`
 * within their sub-clusters. Returns the number J of those. */
index_t merge_subclusters(const cluster_groups *groups, index_t first,
                          index_t count, double *scores, index_t width);

typedef enum {
  CLUSTER_FITTED,
  CLUSTER_EMPTY,
  CLUSTER_SMALL,
  CLUSTER_COLLINEAR,
  CLUSTER_UNIDENTIFIED,
  CLUSTER_ONE_SUBCLUSTER,
  CLUSTER_EXACT,
  CLUSTER_UNBALANCED
} cluster_fault;

/* Arrays run over the clusters, with each cluster's values together. */
typedef struct {
  index_t count, d;
  int *fault, *detail;  /* detail is the regressor at fault */
  double *units;        /* that the cluster's fit used */
  double *weight;       /* of those units */
  double *theta;        /* d each */
  double *covariance;   /* d x d each; NaN if there is none */
  double *offset;       /* the intercept, if it is not among the coefficients */
  double *period_terms; /* periods each, or NULL; NaN for an absent period */
  double *residuals, *fitted; /* by input row */
  /* For robust errors: each sample unit's, on its own cluster's theta */
  unit_influences influence;
} cluster_estimates;

cluster_estimates new_cluster_estimates(const cluster_groups *groups, index_t d,
                                        bool dummies, bool robust,
                                        double *residuals, double *fitted);

/* Turns `weights` (count; NULL for the default) into shares of the fitted
 * clusters: by default their units' weight if `stratified`, and else equal. */
double *cluster_shares(const cluster_estimates *estimates,
                       const double *weights, bool stratified);

/* Sets cluster g's covariance from its units' influences: J / (J - 1) times the
 * sum over its J sub-clusters, or NaN if J is 1. `work` holds (SCORE_BLOCK + d)
 * d doubles. Safe in threads. */
enum { SCORE_BLOCK = 128 };
void set_robust_covariance(const cluster_groups *groups, index_t g,
                           const cluster_estimates *estimates, double *work);

typedef struct {
  double *mean;
  double *covariance; /* NULL if the influences give it */
  unit_influences influence;
} cluster_average;

/* Stratified: V = sum w^2 V_g, and the covariances of clusters that share a
 * sub-cluster. Otherwise, for m clusters, V = m / (m - 1) sum w^2 (theta_g -
 * theta)(theta_g - theta)', and a cluster's units share its influence.
 * If the shares are `estimated` from the units' weights, a unit heavier than
 * its cluster's mean also pulls theta towards theta_g.
 * Overwrites the estimates' influences. */
cluster_average average_clusters(const cluster_groups *groups,
                                 const cluster_estimates *estimates,
                                 const double *shares, bool stratified,
                                 bool estimated);

#endif
