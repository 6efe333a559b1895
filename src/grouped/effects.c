#include "grouped/effects.h"

#include <R_ext/Arith.h>
#include <math.h>

#include "grouped/jumps.h"
#include "linalg/kernels.h"

/* Numbers the groups from 1, by falling size and then by their first unit in
 * the search's order. */
static void number_groups(const partition_data *data,
                          const partition_search *found, int *out) {
  int *size = new_ints(found->groups), *number = new_ints(found->groups);
  for (index_t i = 0; i < data->units; i++) size[found->best.group[i]]++;
  for (int next = 1; next <= found->groups; next++) {
    int largest = -1;
    for (index_t i = 0; i < data->units; i++) {
      const int group = found->best.group[i];
      if (number[group] == 0 && (largest < 0 || size[group] > size[largest]))
        largest = group;
    }
    if (largest >= 0) number[largest] = next;
  }
  for (index_t i = 0; i < data->units; i++)
    out[data->unit[i]] = number[found->best.group[i]];
}

/* The paper counts each unit's group among the parameters. */
static double parameter_count(const panel_sample *sample, index_t d,
                              index_t groups, bool unit_effects) {
  return (double)(groups * (sample->periods - unit_effects) + d) +
         sample->total.units * (1 + unit_effects);
}

index_t possible_groups(const panel_sample *sample, index_t d,
                        const partition_rule *rule) {
  index_t count = 0;
  while (count < rule->count && rule->groups[count] < sample->units &&
         parameter_count(sample, d, rule->groups[count], rule->unit_effects) <
             sample->total.cells)
    count++;
  return count;
}

/* The BIC of Bonhomme and Manresa (2015), with the error variance of the most
 * groups. Rounding must not choose among exact fits. */
static void choose_by_bic(const panel_sample *sample, index_t d,
                          const partition_rule *rule, double total,
                          group_selection *out) {
  const index_t last = rule->count - 1;
  const double n = sample->total.cells;
  const double variance =
      out->squares[last] /
      (n - parameter_count(sample, d, rule->groups[last], rule->unit_effects));
  double lowest = INFINITY;
  for (index_t k = 0; k <= last; k++) {
    out->bic[k] =
        (out->squares[k] +
         variance * log(n) *
             parameter_count(sample, d, rule->groups[k], rule->unit_effects)) /
        n;
    lowest = fmin(lowest, out->bic[k]);
  }
  while (out->chosen < last &&
         out->bic[out->chosen] > lowest + 1e-12 * total / n)
    out->chosen++;
}

group_selection select_groups(const panel_sample *sample, const panel_column *v,
                              index_t d, const partition_rule *rule) {
  const index_t count = rule->count, width = d + 1;
  const partition_data data =
      new_partition_data(sample, v, width, rule->unit_effects);
  require_memory((double)(rule->groups[count - 1] * sample->periods) *
                     (double)(width + 4),
                 "The groups' period effects", "Use fewer groups");
  partition_search *found = new_zeroed(count, sizeof(partition_search));
  group_selection out = {.squares = new_doubles(count),
                         .bic = new_doubles(count),
                         .reached = new_ints(count),
                         .group = new_ints(sample->units)};
  for (index_t k = 0; k < count; k++) {
    found[k] = search_partitions(&data, rule->groups[k], rule->starts,
                                 rule->seed, k > 0 ? found + k - 1 : NULL,
                                 (double)(k * rule->starts),
                                 (double)(count * rule->starts + 1));
    out.squares[k] = found[k].best.squares;
    out.reached[k] = (int)found[k].reached;
  }
  host_progress("Searching", 1, 1);
  choose_by_bic(sample, d, rule, data.total[width * width - 1], &out);
  number_groups(&data, found + out.chosen, out.group);
  return out;
}

const category_terms *group_periods(const panel_sample *sample,
                                    const int *group) {
  int *first = new_ints(2), *codes = new_ints(index_positions(sample->index));
  const int periods = (int)sample->periods;
  for (index_t i = 0; i < sample->units; i++) {
    first[1] = group[i] * periods > first[1] ? group[i] * periods : first[1];
    FOR_EACH_RUN(run, sample, i)
      for (int t = 0; t < run->length; t++)
        codes[run->position + t] = (group[i] - 1) * periods + run->period + t;
  }
  const int **code = new_raw(1, sizeof(int *));
  category_terms *terms = new_raw(1, sizeof(category_terms));
  *code = codes;
  *terms = (category_terms){1, first[1], first, code};
  return terms;
}

double *group_effects(const panel_sample *sample, const absorption *absorbed,
                      const panel_column *v, index_t d, const double *theta,
                      const int *group, double *intercept) {
  const index_t levels = absorbed->terms->levels,
                groups = levels / sample->periods;
  double *effects = copy_doubles(v[d].absorbed->effect, levels);
  double *level = new_doubles(groups), *size = new_doubles(groups);
  for (index_t k = 0; k < d; k++)
    kernel.add_scaled(levels, -theta[k], v[k].absorbed->effect, effects);
  for (index_t i = 0; i < sample->units; i++) size[group[i] - 1]++;
  for (index_t i = 0; intercept && i < sample->units; i++)
    level[group[i] - 1] += intercept[i] / size[group[i] - 1];
  for (index_t i = 0; intercept && i < sample->units; i++)
    intercept[i] -= level[group[i] - 1];
  for (index_t l = 0; l < levels; l++)
    effects[l] = absorbed->cells[l] > 0
                     ? effects[l] + level[l / sample->periods]
                     : NA_REAL;
  return effects;
}
