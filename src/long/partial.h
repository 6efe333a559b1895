/* Slopes that the units share in full or in part (Pesaran 2006). The first
 * `own` regressors O have a slope gamma_i in each unit, and the others, P,
 * share beta. */
#ifndef HETPANEL_PARTIAL_H
#define HETPANEL_PARTIAL_H

#include "long/reduce.h"

typedef struct {
  double *mean;      /* d: (mean gamma, beta) */
  double *slopes;    /* d x units: (gamma_i, beta) */
  double *errors;    /* d x units: those of gamma_i given beta, then zeros */
  double *influence; /* d x units */
} pooled_slopes;

/* With A_i = P'M_O P and the unit's free slopes b_i on P, its influence on beta
 * is A^-1 A_i (b_i - c). The centre c is the mean of b_i if `about_mean` and
 * all have one, as in Pesaran's variance, and otherwise beta, which clusters by
 * unit. */
pooled_slopes pool_slopes(const unit_factors *set, index_t own,
                          bool about_mean);

/* The first shared slope that all the units together do not identify, or -1. */
index_t find_unidentified(const unit_factors *set, index_t own);

/* Pesaran's version, with the half-panel jackknife if there are halves. */
pooled_slopes pool_with_halves(const reduced_units *reduced, index_t own);

#endif
