/* The entry point of the search behind grouped effects. */
#include "bridge/bridge.h"
#include "bridge/entry.h"
#include "grouped/jumps.h"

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

/* `groups` rise. Those that are not below the number of units are not tried. */
SEXP hp_search_partitions(SEXP panel, SEXP settings) {
  const panel_index index = read_index(field(panel, "index"));
  const bool unit_effects = read_effect(settings) == EFFECT_INDIVIDUAL;
  panel_column *v = NULL;
  index_t width = 0, count = 0;
  const panel_sample sample =
      read_sample(panel, &index, 1 + unit_effects, &v, &width);
  const int *groups = ints_field(settings, "groups");
  while (count < XLENGTH(field(settings, "groups")) &&
         groups[count] < sample.units)
    count++;
  result out = open_result();
  put_sample(&out, &sample, panel);
  if (count == 0) return close_result(&out);

  absorb_effects(&sample, unit_effects ? EFFECT_TWOWAYS : EFFECT_TIME, v,
                 width);
  const partition_data data =
      new_partition_data(&sample, v, width, unit_effects);
  require_memory((double)(groups[count - 1] * sample.periods) *
                     (double)(width + 4),
                 "The groups' period effects", "Use fewer groups");
  partition_search *found = new_zeroed(count, sizeof(partition_search));
  double *squares = new_doubles(count);
  int *reached = new_ints(count), *membership = new_ints(count * sample.units);
  const index_t starts = int_field(settings, "starts");
  for (index_t k = 0; k < count; k++) {
    found[k] = search_partitions(
        &data, groups[k], starts, (uint64_t)int_field(settings, "seed"),
        k > 0 ? found + k - 1 : NULL, (double)(k * starts),
        (double)(count * starts + 1));
    squares[k] = found[k].best.squares;
    reached[k] = (int)found[k].reached;
    number_groups(&data, found + k, membership + k * sample.units);
  }
  host_progress("Searching", 1, 1);
  put_real(&out, "total", data.total[width * width - 1]);
  put_reals(&out, "squares", squares, count);
  put_ints(&out, "reached", reached, count, 0);
  put_ints(&out, "membership", membership, count * sample.units, 0);
  return close_result(&out);
}
