/* A starting partition from the pooled components. Units of one group have
 * loadings in one subspace, so the affinity of two units is the squared cosine
 * between their loadings, and spectral clustering finds the subspaces. */
#ifndef HETPANEL_SPECTRAL_H
#define HETPANEL_SPECTRAL_H

#include "grouped/state.h"

/* Writes each unit's group, from the W of a one-group fit. */
void spectral_partition(const grouped_state *pooled, index_t groups,
                        int *group);

#endif
