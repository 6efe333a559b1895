/* Numbers the distinct values of an id or time column in order of appearance.
 * Values are compared by their bits; R merges those that mean the same. */
#ifndef HETPANEL_ENCODE_H
#define HETPANEL_ENCODE_H

#include "linalg/runtime.h"

/* `values` holds n items of `width` bytes (4 or 8). Writes each row's code,
 * from 0. Returns the number of codes, with the first row of each in *first. */
index_t encode_values(const void *values, size_t width, index_t n, int *codes,
                      const int **first);

#endif
