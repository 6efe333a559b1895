#include "panel/encode.h"

#include <R_ext/Arith.h>
#include <math.h>
#include <stdint.h>
#include <string.h>

#include "linalg/lanes.h"

typedef struct {
  int bits;       /* the table has 2^bits slots and is at most half full */
  int count;      /* codes so far */
  int *slots;     /* code + 1, or 0 if free; NULL while the keys ascend */
  uint64_t *keys; /* by code */
  int *first;     /* by code */
} dictionary;

static inline uint64_t key_at(const void *values, size_t width, index_t row) {
  if (width == sizeof(uint32_t)) return ((const uint32_t *)values)[row];
  uint64_t key = 0;
  memcpy(&key, (const char *)values + (size_t)row * sizeof key, sizeof key);
  return key;
}

static inline int *find_slot(const dictionary *table, uint64_t key) {
  const uint64_t mask = (UINT64_C(1) << table->bits) - 1;
  uint64_t slot = (key ^ (key >> 32)) * UINT64_C(0x9E3779B97F4A7C15);
  slot >>= 64 - table->bits;
  while (table->slots[slot] && table->keys[table->slots[slot] - 1] != key)
    slot = (slot + 1) & mask;
  return table->slots + slot;
}

static void fill_slots(dictionary *table) {
  table->slots = new_ints((index_t)1 << table->bits);
  for (int code = 0; code < table->count; code++)
    *find_slot(table, table->keys[code]) = code + 1;
}

static void resize(dictionary *table, int bits) {
  const dictionary old = *table;
  const index_t room = (index_t)1 << (bits - 1);
  table->bits = bits;
  table->keys = new_raw(room, sizeof(uint64_t));
  table->first = new_raw(room, sizeof(int));
  for (int code = 0; code < old.count; code++) {
    table->keys[code] = old.keys[code];
    table->first[code] = old.first[code];
  }
  if (old.slots) fill_slots(table);
}

/* Keys that arrive in ascending order are all new, and need no hashing. */
static int look_up(dictionary *table, uint64_t key, index_t row) {
  if (table->count == (index_t)1 << (table->bits - 1))
    resize(table, table->bits + 2);
  if (!table->slots && table->count > 0 && key <= table->keys[table->count - 1])
    fill_slots(table);
  if (table->slots) {
    int *slot = find_slot(table, key);
    if (*slot) return *slot - 1;
    *slot = table->count + 1;
  }
  table->keys[table->count] = key;
  table->first[table->count] = (int)row;
  return table->count++;
}

index_t encode_values(const void *values, size_t width, index_t n, int *codes,
                      const int **first) {
  dictionary table = {0};
  resize(&table, 9);
  /* In a sorted panel an id repeats and a time is the next one known, so most
   * rows need no hashing. */
  for (index_t row = 0; row < n;) {
    const uint64_t key = key_at(values, width, row);
    int code = look_up(&table, key, row);
    codes[row++] = code;
    while (row < n && key_at(values, width, row) == key) codes[row++] = code;
    const int known = table.count;
    while (row < n && ++code < known &&
           key_at(values, width, row) == table.keys[code])
      codes[row++] = code;
  }
  *first = table.first;
  return table.count;
}

enum { LOWEST, HIGHEST, SKIPS, CHANGES, SEEN, SURVEY_FIELDS };

/* Over each row and the one before it: the extremes, the steps up by more than
 * one, and the steps of any kind. */
INLINED void survey_body(const void *context, const slice *rows) {
  enum { LANES = 8 }; /* independent tallies, which compilers vectorise */
  const int *x = (const int *)context + rows->begin;
  const index_t n = rows->end - rows->begin, whole = n - n % LANES;
  int low[LANES], high[LANES], skips[LANES] = {0}, changes[LANES] = {0};
  for (int k = 0; k < LANES; k++) low[k] = high[k] = *x;
#define TALLY(k, before, now)                                                  \
  do {                                                                         \
    low[k] = (now) < low[k] ? (now) : low[k];                                  \
    high[k] = (now) > high[k] ? (now) : high[k];                               \
    skips[k] +=                                                                \
        ((now) > (before)) & ((unsigned)(now) - (unsigned)(before) != 1);      \
    changes[k] += (now) != (before);                                           \
  } while (0)
  for (index_t t = 0; t < whole; t += LANES)
    for (int k = 0; k < LANES; k++) TALLY(k, x[t + k], x[t + k + 1]);
  for (index_t t = whole; t < n; t++) TALLY(0, x[t], x[t + 1]);
#undef TALLY
  double *out = rows->part;
  if (out[SEEN] == 0) out[LOWEST] = out[HIGHEST] = *x;
  out[SEEN] = 1;
  for (int k = 0; k < LANES; k++) {
    out[LOWEST] = fmin(out[LOWEST], low[k]);
    out[HIGHEST] = fmax(out[HIGHEST], high[k]);
    out[SKIPS] += skips[k];
    out[CHANGES] += changes[k];
  }
}
WIDE_TASK(survey_rows, survey_body)

/* For n > 1. */
static const double *survey(const int *values, index_t n) {
  const job plan = {n - 1, 8 * (double)n, 0, thread_count((double)n / 10)};
  index_t parts = 0;
  double *total =
      parallel_parts(plan, survey_rows, values, SURVEY_FIELDS, &parts);
  for (index_t p = 1; p < parts; p++) {
    const double *part = total + p * part_stride(SURVEY_FIELDS);
    total[LOWEST] = fmin(total[LOWEST], part[LOWEST]);
    total[HIGHEST] = fmax(total[HIGHEST], part[HIGHEST]);
    total[SKIPS] += part[SKIPS];
    total[CHANGES] += part[CHANGES];
  }
  return total;
}

index_t count_changes(const int *values, index_t n) {
  return n > 1 ? (index_t)survey(values, n)[CHANGES] : 0;
}

value_range narrow_range(const int *values, index_t n) {
  if (n < 2) return (value_range){0};
  const double *found = survey(values, n),
               count = found[HIGHEST] - found[LOWEST] + 1;
  const int base = (int)found[LOWEST];
  if (base == NA_INTEGER || 2 * count > (double)n) return (value_range){0};
  /* Values that climb from the lowest by steps of one leave none out. */
  return (value_range){base, (index_t)count,
                       found[SKIPS] == 0 && values[0] == base};
}

void list_values(const int *values, index_t n, value_range range, int *out) {
  enum { BLOCK = 1024 }; /* rows between looks at whether all codes are seen */
  const int absent = NA_INTEGER;
  const int base = range.base;
  const index_t count = range.count;
  for (int code = 0; code < count; code++)
    out[code] = range.full ? base + code : absent;
  if (range.full) return;
  for (index_t row = 0, seen = 0; row < n && seen < count;) {
    for (const index_t end = min_index(n, row + BLOCK); row < end; row++)
      out[values[row] - base] = values[row];
    while (seen < count && out[seen] != absent) seen++;
  }
}
