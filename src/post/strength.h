/* The conditional first-stage F of Sanderson and Windmeijer (2016), unit by
 * unit. With G the inverse of the regressors' explained products, S their total
 * ones, L instruments and m = L - d + 1, it is
 *   F_j = (free - L) / m / ((G S G)_jj / G_jj - 1). */
#ifndef HETPANEL_STRENGTH_H
#define HETPANEL_STRENGTH_H

#include "runtime/runtime.h"

/* `explained` and `total` are (d + 1) x (d + 1) for each unit, with the
 * response last. Returns units x d. */
double *conditional_f(const double *explained, const double *total,
                      const double *free, index_t units, index_t d,
                      index_t instruments);

#endif
