/* Least-squares estimators that tie the units together need only each unit's
 * triangular factor R of M_B V. One pass finds those, and a second stores the
 * residuals at the slopes that the estimator gives each unit. */
#ifndef HETPANEL_REDUCE_H
#define HETPANEL_REDUCE_H

#include "long/projection.h"
#include "panel/survey.h"

/* The fitted units alone, in the sample's order. */
typedef struct {
  index_t units, width; /* width = d + 1 */
  double *r;            /* width x width each, by rows */
  double *cells, *free; /* as in `projection` */
  survey_design survey;
} unit_factors;

static inline const double *unit_factor(const unit_factors *set, index_t unit) {
  return set->r + unit * set->width * set->width;
}

typedef struct {
  int *fault, *detail, *is_fitted; /* by the sample's units */
  unit_factors whole, halves[2];
  double *means; /* width for each fitted unit */
} reduced_units;

/* With `needs_error`, a unit that the model fits exactly is at fault. One that
 * does not identify some of the last `shared` regressors is not, and has rows
 * of zeros in its factor. */
reduced_units reduce_units(const long_design *design, half_split halves,
                           index_t shared, bool needs_error);

/* `slopes` is d x fitted units. `intercepts` is NULL for least squares given
 * the slopes, or has one for each fitted unit. */
void store_unit_fits(const long_design *design, const int *is_fitted,
                     const double *slopes, const double *intercepts,
                     const unit_results *results);

/* The standard error of g'b in a regression with the factor R (n x n) and the
 * error variance `variance`. Overwrites g. */
double contrast_error(const double *r, index_t ldr, index_t n, double variance,
                      double *g);

/* The same for each of the n coefficients; `work` holds n doubles. */
void slope_errors(const double *r, index_t ldr, index_t n, double variance,
                  double *work, double *out);

/* whole = (1 + kappa) whole - kappa (first + second) / 2 */
void correct_by_halves(index_t n, double kappa, const double *first,
                       const double *second, double *whole);

#endif
