/* Near the bound the observed information can be all but singular in Psi. For
 * each cohort's last Psi, with n = T - q + 1, Theta = Sigma + n (Psi - Sigma)
 * and N effective runs, u = N^1/4 n Theta^-1/2 (Psi - Sigma) Theta^-1/2 has a
 * spread of order 1 even where the information vanishes. Theta is held fixed,
 * so the cells of all u are C'theta. A variance far above that is an artefact.
 */
#ifndef HETPANEL_FLATNESS_H
#define HETPANEL_FLATNESS_H

#include "short/information.h"

static inline index_t gap_count(const short_equations *equations) {
  return equations->cohorts * triangle(equations->responses);
}

/* C, as all the parameters x gap_count(). */
double *gap_contrasts(const short_equations *equations,
                      const likelihood_point *point);

/* `gaps` (units x count) holds the influences on C'theta. Is their spread too
 * large in some direction? */
bool is_too_wide(const double *gaps, index_t units, index_t count);

/* Takes the excess from the influences, by the regression that H^-1 implies.
 * `directions` are the columns of H^-1 for the influences, then H^-1 C. */
void cap_spread(const unit_influences *influence, const double *gaps,
                index_t count, const double *contrasts,
                const double *directions, index_t all);

#endif
