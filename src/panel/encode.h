/* Numbers the distinct values of an id or time column in order of appearance.
 * Values are compared by their bits; R merges those that mean the same. */
#ifndef HETPANEL_ENCODE_H
#define HETPANEL_ENCODE_H

#include "runtime/runtime.h"

/* `values` holds n items of `width` bytes (4 or 8). Writes each row's code,
 * from 0. Returns the number of codes, with the first row of each in *first. */
index_t encode_values(const void *values, size_t width, index_t n, int *codes,
                      const int **first);

/* Whole numbers in a narrow range are their own codes, counted from `base`, so
 * nothing is hashed or copied. */
typedef struct {
  int base;
  index_t count; /* of codes; 0 if the values do not qualify */
  bool full;     /* every code is known to occur */
} value_range;

value_range narrow_range(const int *values, index_t n);

/* Writes each code's value, or NA for one that does not occur. */
void list_values(const int *values, index_t n, value_range range, int *out);

/* The values that differ from the one before. */
index_t count_changes(const int *values, index_t n);

#endif
