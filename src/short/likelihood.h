/* The Gaussian likelihood of the differenced equations, in scaled units:
 * Var(e_i) = V = the matrix of variances.h, plus QQ' on the pattern's slots. */
#ifndef HETPANEL_LIKELIHOOD_H
#define HETPANEL_LIKELIHOOD_H

#include "inference/influence.h"
#include "short/variances.h"

typedef struct {
  double *contrast;   /* parameters + 1: (-gamma, 1) */
  double *blocks;     /* Sigma, then the Psi */
  index_t factors;    /* columns of Q */
  double *q;          /* slots x factors */
  double *directions; /* slots^2: column l of Q moves along l, l + 1, ... */
  double loglik;
  bool boundary, converged;
} likelihood_point;

/* Points of the likelihood, one row each: the log-likelihood, omega (the ratio
 * of the first entries of Psi_q and Sigma), then the first entry of Phi. */
enum { POINT_LOGLIK, POINT_OMEGA, POINT_PHI, POINT_STARTS, POINT_FIELDS };
typedef struct {
  index_t count;
  double *values; /* POINT_FIELDS x count */
} point_list;

/* What the profile over omega needs; see profile.c. */
typedef struct {
  index_t width, count; /* the parameters plus 1, and the distinct lengths */
  double cells, early_loglik;    /* of t >= q, and of the equations before */
  const double *products;        /* width^2 each: C_w, and then each C_g */
  const double *lengths, *units; /* count, with the longest last */
} profile_sums;

/* Writes the hull of the values of a parameter at which the likelihood is
 * within `drop` of its maximum. `omegas` are those of the maxima, the highest
 * first. */
void profile_interval(const profile_sums *sums, bool bound,
                      const double *omegas, index_t maxima, index_t place,
                      double drop, double *out);

/* One response, one cohort and no factors (Hsiao, Pesaran and Tahmiscioglu
 * 2002). Lists every maximum, and the profile over a grid of omega. */
likelihood_point maximize_profile(const short_equations *equations, bool bound,
                                  point_list *maxima, point_list *profile,
                                  profile_sums *sums);

/* Any number of responses and columns of Q (Hayakawa, Pesaran and Smith 2021).
 * Lists the distinct maxima that the starts reached. */
likelihood_point maximize_factors(const short_equations *equations,
                                  index_t factors, bool bound,
                                  index_t random_starts, point_list *maxima);

enum {
  TEST_SERIAL,     /* of second-order serial correlation */
  TEST_VARIANCE,   /* that changing variances do not move the lags' sum */
  TEST_EXOGENEITY, /* that errors do not move the regressors' next changes */
  TEST_LOADINGS,   /* that the errors' loadings are unrelated to the regressors'
                    */
  LIKELIHOOD_TESTS
};

typedef struct {
  /* Of the reported parameters. Robust errors have the first and the model's
   * the second; there is neither if the information is singular. */
  unit_influences influence;
  double *covariance;
  /* NaN where there is no test. The first two are normal if they have one
   * moment, and the others chi-squared. */
  double tests[LIKELIHOOD_TESTS];
  double
      *inflation; /* by slope: its robust variance over the model's, or NULL */
  double lag_change; /* in the lags' sum, if variances could differ by period */
  bool flat; /* the errors rest on the expected information; see flatness.h */
} likelihood_errors;

/* The slopes and vech Sigma as users see them: number j is `size[j]` times
 * number `source[j]` of those. */
typedef struct {
  index_t count;
  int *source;
  double *size;
} reported_parameters;

/* `robust` is the sandwich of Hayakawa and Pesaran (2015). */
likelihood_errors likelihood_inference(const short_equations *equations,
                                       const likelihood_point *point,
                                       const reported_parameters *reported,
                                       bool robust, bool serial);

/* The free entries of Q, once its rotations are removed. */
static inline index_t loading_count(index_t slots, index_t factors) {
  return slots * factors - triangle(factors - 1);
}

/* The place of Phi_1 among the parameters. */
static inline index_t first_lag_place(const short_equations *equations) {
  const index_t p = equations->responses;
  return equations->parameters - p * p * equations->order;
}

#endif
