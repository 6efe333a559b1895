/* Principal components of the same variables at several lags. In a balanced
 * panel without gaps, each lag's matrix is a window of one over all the periods
 * that any lag reads, so one pass over the units serves them all. */
#ifndef HETPANEL_LAGGED_H
#define HETPANEL_LAGGED_H

#include "panel/components.h"

/* principal_components() for each of `sets` sets of `count` columns, of which
 * each is the one before it at one more lag. */
components *lagged_components(const panel_sample *sample,
                              const panel_column *columns, index_t count,
                              index_t sets, series_scaling scaling,
                              index_t wanted);

#endif
