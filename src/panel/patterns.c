#include "panel/patterns.h"

#include <stdlib.h>

/* Neighbouring units with the same periods: a balanced panel is one stretch. */
typedef struct {
  const sample_run *runs;
  int count, first, end;
} stretch;

static int compare_periods(const stretch *a, const stretch *b) {
  for (int r = 0; r < a->count && r < b->count; r++) {
    if (a->runs[r].period != b->runs[r].period)
      return a->runs[r].period - b->runs[r].period;
    if (a->runs[r].length != b->runs[r].length)
      return a->runs[r].length - b->runs[r].length;
  }
  return a->count - b->count;
}

static int compare_stretches(const void *left, const void *right) {
  const stretch *a = left, *b = right;
  const int order = compare_periods(a, b);
  return order != 0 ? order : a->first - b->first;
}

unit_patterns find_patterns(const panel_sample *sample) {
  int *start = new_ints(sample->units + 1), *units = new_ints(sample->units);
  const void *mark = memory_mark();
  stretch *stretches = new_raw(sample->units, sizeof(stretch));
  index_t found = 0, count = 0;
  for (int i = 0; i < sample->units; i++) {
    if (i == 0 || !same_periods(sample, i, i - 1))
      stretches[found++] =
          (stretch){first_run(sample, i),
                    sample->first_run[i + 1] - sample->first_run[i], i, i};
    stretches[found - 1].end++;
  }
  qsort(stretches, (size_t)found, sizeof(stretch), compare_stretches);
  int filled = 0;
  for (index_t s = 0; s < found; s++) {
    if (s == 0 || compare_periods(stretches + s - 1, stretches + s) != 0)
      start[count++] = filled;
    for (int i = stretches[s].first; i < stretches[s].end; i++)
      units[filled++] = i;
  }
  start[count] = filled;
  release_memory(mark);
  return (unit_patterns){count, start, units};
}
