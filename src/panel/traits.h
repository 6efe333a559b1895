/* Columns that hold one value for each unit, such as its weight or its cluster.
 */
#ifndef HETPANEL_TRAITS_H
#define HETPANEL_TRAITS_H

#include "panel/index.h"

/* By input row: `numbers`, or else `key`. A key without ranks is its codes. */
typedef struct {
  const double *numbers;
  index_key key;
} trait_column;

enum { NO_ROW = -1, TWO_VALUES = -2 };

/* Writes the first input row at which each unit has a value, among those that
 * are `selected` (or all, if that is NULL), or one of the two codes above. */
void find_traits(const panel_index *index, trait_column column,
                 const int *selected, int *rows);

#endif
