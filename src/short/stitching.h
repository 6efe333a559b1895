/* Starts for Q when runs enter in different periods. Cohorts may then share few
 * slots or none, and the leading vectors of all patterns together leave all but
 * one cohort at Q = 0, which is a saddle. */
#ifndef HETPANEL_STITCHING_H
#define HETPANEL_STITCHING_H

#include "short/variances.h"

/* Do runs enter in this period, after some others have? */
bool is_later_entry(const short_equations *equations, index_t period);

/* Finds each pattern's own Q, rotates it to the earlier ones on the slots that
 * they share, and writes their mean (slots x factors). False if a variance is
 * singular. */
bool stitch_factors(const short_equations *equations, const double *contrast,
                    const double *blocks, index_t factors, double *q);

/* Reflects Q on the slots that only runs from `period` on use, in the direction
 * that the shared slots say least about. False if there is nothing to gain. */
bool reflect_factors(const short_equations *equations, index_t period,
                     index_t factors, double *q);

#endif
