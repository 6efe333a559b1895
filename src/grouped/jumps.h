/* The search for the best partition: from each start, descend, then jump and
 * descend again for as long as that helps (a variable neighbourhood search). */
#ifndef HETPANEL_JUMPS_H
#define HETPANEL_JUMPS_H

#include <stdint.h>

#include "grouped/partition.h"

typedef struct {
  partition best;
  index_t groups, reached; /* the starts that reached it */
} partition_search;

/* `fewer` is NULL, or a search with fewer groups. The first start then splits
 * its groups, so that more groups never fit worse. The random numbers follow
 * from `seed` alone. Each start moves the progress bar a step from `done`. */
partition_search search_partitions(const partition_data *data, index_t groups,
                                   index_t starts, uint64_t seed,
                                   const partition_search *fewer, double done,
                                   double steps);

#endif
