/* Groups a sample's units by the periods they have. */
#ifndef HETPANEL_PATTERNS_H
#define HETPANEL_PATTERNS_H

#include "panel/sample.h"

/* Pattern g has the units units[start[g] .. start[g + 1] - 1]. Patterns are in
 * order of their runs (first period, then length), whatever the ids. */
typedef struct {
  index_t count;
  const int *start, *units;
} unit_patterns;

unit_patterns find_patterns(const panel_sample *sample);

#endif
