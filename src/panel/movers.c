#include "panel/movers.h"

#include <math.h>

#include "linalg/kernels.h"
#include "panel/within.h"

enum { VOTERS = 2000 }; /* the cells that choose a value for all units */

/* Boyer and Moore's vote, which finds any value that has a majority. */
typedef struct {
  double value;
  index_t lead;
} ballot;

static void vote(ballot *box, index_t n, const double *x) {
  for (index_t t = 0; t < n; t++) {
    if (box->lead == 0) box->value = x[t];
    box->lead += x[t] == box->value ? 1 : -1;
  }
}

/* Loads a unit less the `path`, whose open periods it then fills. */
static void load_net(const panel_sample *sample, const panel_column *column,
                     index_t unit, double *path, double *x) {
  load_raw(sample, column, unit, x);
  if (!path) return;
  FOR_EACH_RUN(run, sample, unit)
    for (double *own = path + run->period;
         own < path + run->period + run->length; own++, x++) {
      if (isnan(*own)) *own = *x;
      *x -= *own;
    }
}

static index_t count_off_path(const mover_rule *rule,
                              const panel_column *column, double *path,
                              bool backwards) {
  const panel_sample *sample = rule->sample;
  double *x = new_doubles(sample->longest);
  int *seen = new_ints(rule->cluster ? rule->clusters : 0);
  ballot all = {0, 0};
  for (index_t i = 0, cells = 0;
       !rule->unit_effects && i < sample->units && cells < VOTERS;
       cells += sample->size[i++]) {
    load_raw(sample, column, i, x);
    vote(&all, sample->size[i], x);
  }
  index_t count = 0;
  for (index_t k = 0; k < sample->units && count < rule->enough; k++) {
    const index_t i = backwards ? sample->units - 1 - k : k;
    if (!rule->counted[sample->unit[i]]) continue;
    load_net(sample, column, i, path, x);
    ballot usual = path ? (ballot){0, 0} : all;
    if (rule->unit_effects) vote(&usual, sample->size[i], x);
    bool moves = false;
    const double *cell = x;
    FOR_EACH_RUN(run, sample, i)
      for (index_t at = run->position; at < run->position + run->length; at++) {
        if (*cell++ == usual.value) continue;
        moves = true;
        if (rule->cluster && !seen[rule->cluster[at]]++) count++;
      }
    count += moves && !rule->cluster;
  }
  return count;
}

index_t count_movers(const mover_rule *rule, const panel_column *column) {
  const void *mark = memory_mark();
  index_t fewest = count_off_path(rule, column, NULL, false);
  /* The first unit or the last is likely to be on the shared path. */
  double *path = new_doubles(rule->sample->periods);
  for (int end = 0; rule->period_effects && end < 2; end++) {
    fill_values(rule->sample->periods, NAN, path);
    const index_t count = count_off_path(rule, column, path, end);
    if (count > 0 && count < fewest) fewest = count;
  }
  release_memory(mark);
  return fewest;
}
