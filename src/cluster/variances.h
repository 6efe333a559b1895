/* The variance components eta = (vech Delta, sigma^2) of one cluster. A row's
 * variance is h'eta, where h holds x_k^2 or 2 x_k x_l in vech order, then 1.
 * All are safe in threads. */
#ifndef HETPANEL_VARIANCES_H
#define HETPANEL_VARIANCES_H

#include "cluster/design.h"

static inline index_t component_count(index_t regressors) {
  return triangle(regressors) + 1;
}

typedef struct {
  bool projected; /* the residuals are OLS's, so their projection is allowed for
                   */
  double effect;  /* v, taken from each squared residual */
  double variance; /* s^2, which sets the floor of sigma^2 */
  double ridge;
} component_rule;

index_t components_work(index_t regressors, index_t p);

/* Regresses the squared residuals on h, giving `raw`, and repairs that into a
 * valid `eta`. Returns whether the repair changed anything. */
bool estimate_components(const cluster_space *space, component_rule rule,
                         double *work, double *raw, double *eta);

/* d (n) = h'eta */
void row_variances(const double *x, index_t ld, index_t n, index_t regressors,
                   const double *eta, double *d);

/* r (K x K, by rows) with R'R = X'X / n. */
void regressor_root(const cluster_space *space, double *r);

#endif
