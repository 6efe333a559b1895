#include "panel/patterns.h"

#include <stdlib.h>

#include "linalg/order.h"

typedef struct {
  const sample_run *runs;
  int count;
  int unit, size; /* the first unit that has these periods, and how many do */
} pattern;

static int compare_periods(const void *left, const void *right) {
  const pattern *a = left, *b = right;
  for (int r = 0; r < a->count && r < b->count; r++) {
    if (a->runs[r].period != b->runs[r].period)
      return a->runs[r].period - b->runs[r].period;
    if (a->runs[r].length != b->runs[r].length)
      return a->runs[r].length - b->runs[r].length;
  }
  return a->count - b->count;
}

/* The first unit with this one's periods. `table` has mask + 1 slots, each 0 or
 * such a unit plus 1. */
static int find_leader(const panel_sample *sample, int unit, int *table,
                       uint64_t mask) {
  uint64_t slot = 0;
  FOR_EACH_RUN(run, sample, unit)
    slot = scramble(slot + ((uint64_t)run->period << 32), run->length);
  for (slot &= mask; table[slot]; slot = (slot + 1) & mask)
    if (same_periods(sample, unit, table[slot] - 1)) return table[slot] - 1;
  table[slot] = unit + 1;
  return unit;
}

unit_patterns find_patterns(const panel_sample *sample) {
  const index_t n = sample->units;
  int *start = new_ints(n + 1), *units = new_raw(n, sizeof(int));
  const void *mark = memory_mark();
  /* Neighbours with the same periods need no look-up. */
  int *leader = new_raw(n, sizeof(int)), *place = new_ints(n);
  index_t changes = 0, slots = 2, count = 0;
  for (int i = 0; i < n; i++)
    changes += leader[i] = i == 0 || !same_periods(sample, i, i - 1);
  while (slots < changes + changes / 2 + 1) slots *= 2;
  int *table = new_ints(slots);
  for (int i = 0; i < n; i++) {
    leader[i] = leader[i] ? find_leader(sample, i, table, (uint64_t)slots - 1)
                          : leader[i - 1];
    count += leader[i] == i;
    place[leader[i]]++;
  }
  pattern *found = new_raw(count, sizeof(pattern));
  for (int i = 0, g = 0; g < count; i++)
    if (leader[i] == i)
      found[g++] = (pattern){first_run(sample, i),
                             sample->first_run[i + 1] - sample->first_run[i], i,
                             place[i]};
  qsort(found, (size_t)count, sizeof(pattern), compare_periods);
  for (index_t g = 0; g < count; g++) {
    place[found[g].unit] = start[g];
    start[g + 1] = start[g] + found[g].size;
  }
  for (int i = 0; i < n; i++) units[place[leader[i]]++] = i;
  release_memory(mark);
  return (unit_patterns){count, start, units};
}
