#include "panel/cleaning.h"

#include <R_ext/Arith.h>

#include "linalg/kernels.h"

static index_t input_row(const panel_index *index, index_t position) {
  return index->row ? index->row[position] : position;
}

const int *cleaning_rows(const panel_index *index, const int *placed,
                         const int *selected, const panel_column *columns,
                         index_t count) {
  const sample_rule rule = {.columns = columns,
                            .count = count,
                            .selected = selected,
                            .fewest_cells = 1};
  const panel_sample sample = build_sample(index, &rule);
  if (sample.units == 0) return NULL;
  int *rows = new_ints(index->input_rows), *covered = new_ints(index->periods);
  mark_rows(&sample, rows);
  for (index_t t = 0; t < sample.periods; t++) covered[sample.period[t]] = 1;
  for (const int *unit = sample.unit; unit < sample.unit + sample.units; unit++)
    for (index_t r = index->unit_run[*unit]; r < index->unit_run[*unit + 1];
         r++)
      for (index_t t = 0; t < run_length(index, r); t++) {
        const index_t row = input_row(index, index->run_start[r] + t);
        if (!covered[index->run_period[r] + t] && placed[row]) rows[row] = 1;
      }
  return rows;
}

/* What the unit effects could take as well goes to the groups, by a second
 * projection: that of the units' means on the groups alone. Returns whether
 * anything varies once all effects are removed. */
static bool add_group_levels(const cleaning *rule, const panel_sample *sample,
                             const panel_column *column, double *effects) {
  bool varies = false;
  double *means = new_raw(index_positions(rule->index), sizeof(double)),
         *cells = new_doubles(sample->longest);
  for (index_t i = 0; i < sample->units; i++) {
    const column_size size = load_column(sample, column, i, cells);
    varies = varies || size.squares > 0;
    fill_values(sample->size[i], size.mean, cells);
    store_positions(sample, i, cells, means);
  }
  panel_column level = {.values = means};
  absorb_terms(sample, EFFECT_NONE, rule->groups, &level, 1);
  fill_values(rule->terms->levels, NA_REAL, effects);
  for (index_t term = 0; term < rule->terms->terms; term++)
    for (const sample_run *run = sample->runs;
         run < first_run(sample, sample->units); run++)
      for (index_t at = run->position; at < run->position + run->length; at++) {
        const int own = rule->terms->code[term][at];
        effects[own] = column->absorbed->effect[own] +
                       level.absorbed->effect[rule->groups->code[term][at]];
      }
  return varies;
}

absorption clean_variable(const cleaning *rule, const double *values,
                          double *net, double *effects) {
  const panel_index *index = rule->index;
  double *cells = new_doubles(rule->terms->levels);
  const void *mark = memory_mark();
  panel_column column = {.values = values};
  const sample_rule known = {.columns = &column,
                             .count = 1,
                             .selected = rule->rows,
                             .fewest_cells = 1};
  const panel_sample sample = build_sample(index, &known);
  if (sample.units == 0)
    fail("sample", "No row has both the model's variables and the categories "
                   "of `absorb`.");
  absorption found =
      absorb_terms(&sample, EFFECT_INDIVIDUAL, rule->terms, &column, 1);
  const bool varies = add_group_levels(rule, &sample, &column, effects);
  for (index_t at = 0; at < index_positions(index); at++) {
    double sum = rule->placed[input_row(index, at)] ? 0 : NA_REAL;
    for (index_t term = 0; term < rule->terms->terms; term++)
      sum += effects[rule->terms->code[term][at]];
    net[at] = varies * (values[at] - sum);
  }
  copy_values(rule->terms->levels, found.cells, cells);
  found.cells = cells;
  release_memory(mark);
  return found;
}
