#include "short/runs.h"

#include <string.h>

static sample_rule cells_rule(const run_rule *rule) {
  return (sample_rule){.columns = rule->columns,
                       .count = 2 * rule->variables,
                       .selected = rule->selected,
                       .fewest_cells = rule->fewest_periods};
}

static panel_sample split_runs(const panel_sample *sample) {
  const index_t runs = sample->first_run[sample->units];
  if (runs == sample->units) return *sample;
  int *unit = new_raw(runs, sizeof(int)), *size = new_raw(runs, sizeof(int));
  int *first = new_raw(runs + 1, sizeof(int));
  panel_sample out = *sample;
  out.longest = 0;
  for (index_t i = 0; i < sample->units; i++)
    for (int r = sample->first_run[i]; r < sample->first_run[i + 1]; r++) {
      unit[r] = sample->unit[i];
      size[r] = sample->runs[r].length;
      first[r] = r;
      out.longest = max_index(out.longest, size[r]);
    }
  first[runs] = (int)runs;
  out.units = runs;
  out.unit = unit;
  out.size = size;
  out.first_run = first;
  count_totals(&out);
  return out;
}

index_t count_all_runs(const panel_index *index, const run_rule *rule) {
  const void *mark = memory_mark();
  sample_rule cells = cells_rule(rule);
  cells.longest_run = cells.long_runs = true;
  const index_t count = build_sample(index, &cells).cells;
  release_memory(mark);
  return count;
}

run_sample build_runs(const panel_index *index, const run_rule *rule,
                      const balanced_window *window) {
  sample_rule cells = cells_rule(rule);
  cells.longest_run = true;
  cells.long_runs = rule->all_runs;
  if (window) {
    int *usable = new_ints(index->periods);
    for (index_t t = 0; t < window->length; t++) usable[window->first + t] = 1;
    cells.period_usable = usable;
    cells.window = true;
    cells.fewest_cells = window->length;
  }
  run_sample runs = {.by_unit = build_sample(index, &cells),
                     .order = rule->order,
                     .variables = rule->variables,
                     .now = rule->columns,
                     .before = rule->columns + rule->variables};
  runs.survey = survey_of(&runs.by_unit, NULL);
  runs.sample = split_runs(&runs.by_unit);
  runs.patterns = find_patterns(&runs.sample);
  return runs;
}

/* The best window starts where some run starts. On ties, the earliest and then
 * the longest. */
balanced_window find_window(const panel_index *index, const run_rule *rule) {
  const void *mark = memory_mark();
  const sample_rule cells = cells_rule(rule);
  const panel_sample sample = build_sample(index, &cells);
  const sample_run *runs = sample.runs, *end = first_run(&sample, sample.units);
  int *is_start = new_ints(sample.periods);
  int *reaching = new_ints(sample.longest + 1);
  for (const sample_run *run = runs; run < end; run++)
    is_start[run->period] = 1;
  balanced_window best = {0, 0, 0};
  for (index_t t = 0; t < sample.periods; t++) {
    if (!is_start[t]) continue;
    memset(reaching, 0, (size_t)(sample.longest + 1) * sizeof(int));
    for (const sample_run *run = runs; run < end; run++)
      if (run->period <= t && t < run->period + run->length)
        reaching[run->period + run->length - t]++;
    index_t units = 0;
    for (index_t length = sample.longest; length >= rule->fewest_periods;
         length--) {
      units += reaching[length];
      if (units >= 2 && units * length > best.units * best.length)
        best = (balanced_window){sample.period[t], length, units};
    }
    check_interrupt();
  }
  release_memory(mark);
  return best;
}
