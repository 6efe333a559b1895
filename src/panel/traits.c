#include "panel/traits.h"

#include <string.h>

#include "runtime/parallel.h"

typedef struct {
  const panel_index *index;
  trait_column column;
  const int *selected;
  int *rows;
} trait_pass;

static inline double value_at(trait_column column, index_t row) {
  if (column.numbers) return column.numbers[row];
  const int code =
      column.key.rank ? key_of(column.key, row) : column.key.codes[row];
  return code < 0 ? (double)NAN : code;
}

/* In sorted data most units repeat one value bit for bit. */
static inline bool repeats_first(trait_column column, index_t row, index_t n) {
  return column.numbers
             ? memcmp((const char *)(column.numbers + row),
                      (const char *)(column.numbers + row + 1),
                      (size_t)(n - 1) * sizeof(double)) == 0
             : memcmp(column.key.codes + row, column.key.codes + row + 1,
                      (size_t)(n - 1) * sizeof(int)) == 0;
}

static void scan_units(const void *context, const slice *units) {
  const trait_pass pass = *(const trait_pass *)context;
  const panel_index index = *pass.index;
  for (index_t i = units->begin; i < units->end; i++) {
    const index_t start = unit_start(&index, i);
    index_t end = unit_start(&index, i + 1);
    if (!index.row && !pass.selected && end > start &&
        repeats_first(pass.column, start, end - start))
      end = start + 1;
    int found = NO_ROW;
    double first = 0;
    for (index_t p = start; p < end && found != TWO_VALUES; p++) {
      const index_t row = index.row ? index.row[p] : p;
      const double value = value_at(pass.column, row);
      if (isnan(value) || (pass.selected && !pass.selected[row])) continue;
      if (found == NO_ROW) first = value;
      found = found == NO_ROW ? (int)row : value == first ? found : TWO_VALUES;
    }
    pass.rows[i] = found;
  }
}

void find_traits(const panel_index *index, trait_column column,
                 const int *selected,
                 int *rows) { /* NOLINT(readability-non-const-parameter) */
  const double n = (double)index->input_rows;
  const trait_pass pass = {index, column, selected, rows};
  parallel_for((job){index->units, n, 0, thread_count(n)}, scan_units, &pass);
}
