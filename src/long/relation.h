/* A long-run relation that all units share, by pooled mean group (Pesaran, Shin
 * and Smith 1999) or pooled Bewley (Chudik, Pesaran and Smith 2023). A unit has
 *   d = phi (l - x theta) + error,
 * with l the lagged response, x the k regressors and d the response's change,
 * all net of the short-run terms and the common series. */
#ifndef HETPANEL_RELATION_H
#define HETPANEL_RELATION_H

#include "runtime/runtime.h"

typedef struct {
  index_t k, units;
  const double *r;     /* (k + 2)^2 each, by rows: the factor of (l, x, d) */
  const double *cells; /* units */
} relation_data;

typedef struct {
  double *theta;     /* k; NULL if it was not found */
  double *influence; /* k x units: the effect of leaving each unit out */
  double *published; /* Bewley: the source's influences. PMG: its covariance */
  /* PMG alone */
  double *maxima; /* (1 + k) each: the log-likelihood and theta; best first */
  index_t count;  /* of maxima */
  double *share;  /* units: of the information about theta */
} relation_fit;

/* Both estimators are weighted by scaling each unit's cross-product and cells.
 * `weight` may be NULL. */
relation_data weigh_relation(relation_data data, const double *weight);

relation_fit fit_bewley(const relation_data *data);
relation_fit fit_pmg(const relation_data *data);

static inline const double *relation_factor(const relation_data *data,
                                            index_t unit) {
  return data->r + unit * (data->k + 2) * (data->k + 2);
}

typedef struct {
  double phi, q, squares; /* q = |l - x theta|^2; the squares of the residual */
} unit_correction;

/* Regresses d on l - x theta. Writes the coordinates (k + 1) of that regressor
 * to `gap`, and of the residual to `left`. Safe in threads. */
static inline unit_correction correct_unit(const double *r, index_t k,
                                           const double *theta, double *gap,
                                           double *left) {
  const index_t ld = k + 2;
  unit_correction out = {0, 0, r[ld * ld - 1] * r[ld * ld - 1]};
  for (index_t row = 0; row <= k; row++) {
    double value = r[row * ld];
    for (index_t j = max_index(row, 1); j <= k; j++)
      value -= r[row * ld + j] * theta[j - 1];
    gap[row] = value;
    out.q += value * value;
    out.phi += value * r[row * ld + k + 1];
  }
  out.phi /= out.q;
  for (index_t row = 0; row <= k; row++) {
    left[row] = r[row * ld + k + 1] - out.phi * gap[row];
    out.squares += left[row] * left[row];
  }
  return out;
}

/* Writes (phi, b_x) of a free regression with the factor r to `slopes`, and its
 * theta = -b_x / phi to `theta`. Safe in threads. */
void free_relation(const double *r, index_t k, double *slopes, double *theta);

/* Bewley's theta alone; NULL if it is not identified. */
double *bewley_theta(const relation_data *data);

/* From each unit's curvature A_i (k x k) and score s_i: (A - A_i)^-1 s_i, with
 * A their sum. A takes its place where that is not positive definite, and
 * everywhere unless `leave_out`. */
double *relation_influence(const relation_data *data, const double *curvature,
                           const double *score, bool leave_out);

#endif
