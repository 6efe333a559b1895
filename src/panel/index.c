#include "panel/index.h"

#include <R_ext/Arith.h>
#include <limits.h>

#include "linalg/kernels.h"
#include "panel/encode.h"
#include "runtime/parallel.h"

/* The runs found so far, in arrays that double when full. */
typedef struct {
  index_t count, capacity;
  int *start, *period;
} run_list;

static int *doubled(const int *values, index_t count) {
  return memcpy(new_raw(2 * count, sizeof(int)), values,
                (size_t)count * sizeof(int));
}

static inline void add_run(run_list *runs, index_t position, int period) {
  if (runs->count == runs->capacity) {
    runs->start = doubled(runs->start, runs->count);
    runs->period = doubled(runs->period, runs->count);
    runs->capacity *= 2;
  }
  runs->start[runs->count] = (int)position;
  runs->period[runs->count++] = period;
}

/* For each period code, a code of the next tick, or -1. */
static int *next_codes(index_key period, const int *tick) {
  int *code_of = new_ints(period.count), *next = new_ints(period.distinct);
  for (int code = 0; code < period.distinct; code++)
    if (period.rank[code] > 0) code_of[period.rank[code] - 1] = code;
  for (index_t code = 0; code < period.distinct; code++) {
    const int after = period.rank[code]; /* the next period, from 0 */
    const bool follows =
        after > 0 && after < period.count && tick[after] - tick[after - 1] == 1;
    next[code] = follows ? code_of[after] : -1;
  }
  return next;
}

/* Cuts n rows, taken in the order `index->row`, into runs. `unit` and `period`
 * are read by position. False if they are missing or out of order. */
static bool find_runs(panel_index *index, index_t n, index_key unit,
                      index_key period, index_duplicates *duplicates) {
  const index_t capacity = unit.count + 1;
  run_list runs = {0, capacity, new_raw(capacity, sizeof(int)),
                   new_raw(capacity, sizeof(int))};
  int *unit_run = new_raw(capacity, sizeof(int));
  const int *tick = index->tick, *next = next_codes(period, tick);
  int last_unit = -1, last_period = -1;
  *duplicates = (index_duplicates){0};
  for (index_t p = 0; p < n; p++) {
    const int i = key_of(unit, p), t = key_of(period, p);
    if (i < 0 || t < 0 || i < last_unit) return false;
    if (i > last_unit) {
      while (last_unit < i) unit_run[++last_unit] = (int)runs.count;
      add_run(&runs, p, t);
    } else if (tick[t] - tick[last_period] != 1) {
      if (t < last_period) return false;
      if (t == last_period && duplicates->count++ == 0)
        for (index_t k = 0; k < 2; k++)
          duplicates->rows[k] =
              index->row ? index->row[p - 1 + k] : (int)(p - 1 + k);
      add_run(&runs, p, t);
    }
    /* The bulk of a run needs no ranks. */
    const int unit_code = unit.codes[p];
    while (p + 1 < n && unit.codes[p + 1] == unit_code &&
           period.codes[p + 1] - period.base ==
               next[period.codes[p] - period.base])
      p++;
    last_period = key_of(period, p);
  }
  index->runs = runs.count;
  while (last_unit < unit.count) unit_run[++last_unit] = (int)runs.count;
  add_run(&runs, n, 0);
  index->unit_run = unit_run;
  index->run_start = runs.start;
  index->run_period = runs.period;
  return true;
}

/* Turns counts in offsets[1..count] into starting offsets. */
static void accumulate(int *offsets, index_t count) {
  for (index_t k = 0; k < count; k++) offsets[k + 1] += offsets[k];
}

/* Two counting sorts, by period and then by unit, over the rows that have both.
 * Afterwards the keys are by position. Returns the number of those rows. */
static index_t sort_rows(panel_index *index, index_key *unit,
                         index_key *period) {
  int *unit_offset = new_ints(unit->count + 1);
  int *period_offset = new_ints(period->count + 1);
  for (index_t row = 0; row < index->input_rows; row++) {
    const int i = key_of(*unit, row), t = key_of(*period, row);
    if (i < 0 || t < 0) continue;
    unit_offset[i + 1]++;
    period_offset[t + 1]++;
  }
  accumulate(unit_offset, unit->count);
  accumulate(period_offset, period->count);
  const index_t n = unit_offset[unit->count];

  int *by_period = new_raw(n, sizeof(int)), *units = new_raw(n, sizeof(int));
  for (index_t row = 0; row < index->input_rows; row++) {
    const int i = key_of(*unit, row), t = key_of(*period, row);
    if (i < 0 || t < 0) continue;
    units[period_offset[t]] = i;
    by_period[period_offset[t]++] = (int)row;
  }
  int *rows = new_raw(n, sizeof(int)), *periods = new_raw(n, sizeof(int));
  for (int t = 0, k = 0; t < period->count; t++)
    for (; k < period_offset[t]; k++) {
      const int position = unit_offset[units[k]]++;
      rows[position] = by_period[k];
      periods[position] = t;
    }
  for (int i = 0, p = 0; i < unit->count; i++)
    while (p < unit_offset[i]) units[p++] = i;

  const index_t keys = max_index(unit->count, period->count);
  int *identity = new_ints(keys);
  for (int k = 0; k < keys; k++) identity[k] = k + 1;
  *unit = (index_key){units, identity, 0, unit->count, unit->count};
  *period = (index_key){periods, identity, 0, period->count, period->count};
  index->row = rows;
  return n;
}

/* The runs of a sorted, balanced panel without gaps, which comparisons of
 * memory can recognise. False for any other. */
static bool find_rectangle(panel_index *index, index_key unit,
                           index_key period) {
  const index_t n = index->input_rows, length = period.count;
  if (n == 0 || n != unit.count * length ||
      index->tick[length - 1] - index->tick[0] != length - 1)
    return false;
  for (index_t t = 0; t < length; t++)
    if (key_of(period, t) != t) return false;
  if (memcmp(period.codes, period.codes + length,
             (size_t)(n - length) * sizeof(int)) != 0)
    return false;
  /* Each unit starts where it should, so any further change is one too many. */
  if (count_changes(unit.codes, n) != unit.count - 1) return false;
  int *start = new_raw(unit.count + 1, sizeof(int)),
      *first = new_raw(unit.count + 1, sizeof(int));
  for (int i = 0; i <= unit.count; i++) {
    start[i] = i * (int)length;
    first[i] = i;
    if (i < unit.count &&
        (key_of(unit, start[i]) != i ||
         unit.codes[start[i]] != unit.codes[start[i] + length - 1]))
      return false;
  }
  index->runs = unit.count;
  index->unit_run = first;
  index->run_start = start;
  index->run_period = new_ints(unit.count);
  return true;
}

panel_index build_index(index_t rows, index_key unit, index_key period,
                        const int *tick, index_duplicates *duplicates) {
  panel_index index = {.input_rows = rows,
                       .units = unit.count,
                       .periods = period.count,
                       .tick = tick};
  *duplicates = (index_duplicates){0};
  if (!find_rectangle(&index, unit, period) &&
      !find_runs(&index, rows, unit, period, duplicates)) {
    const index_t kept = sort_rows(&index, &unit, &period);
    find_runs(&index, kept, unit, period, duplicates);
  }
  return index;
}

static void copy_design(const panel_index *index, panel_index *out) {
  const int *drawn = out->original;
  if (index->unit_weight) {
    double *weight = new_raw(out->units, sizeof(double));
    for (index_t k = 0; k < out->units; k++)
      weight[k] = index->unit_weight[drawn[k] - 1];
    out->unit_weight = weight;
  }
  if (!index->cluster) return;
  int *cluster = new_ints(out->units), *first = new_ints(index->clusters);
  for (index_t k = 0, end = 0; k < out->units; k = end) {
    while (end < out->units && drawn[end] == drawn[k]) end++;
    const int own = index->cluster[drawn[k] - 1];
    if (own < 0) continue;
    if (first[own] == 0) {
      first[own] = (int)out->clusters + 1;
      out->clusters += end - k;
    }
    for (index_t copy = k; copy < end; copy++)
      cluster[copy] = (int)min_index(first[own] + copy - k, out->clusters) - 1;
  }
  out->cluster = cluster;
}

panel_index resample_index(const panel_index *index, const int *drawn,
                           index_t count) {
  index_t runs = 0, positions = 0;
  for (const int *next = drawn; next < drawn + count; next++) {
    runs += index->unit_run[*next] - index->unit_run[*next - 1];
    positions += unit_start(index, *next) - unit_start(index, *next - 1);
  }
  if (positions > INT_MAX) fail("size", "The resample has too many rows.");
  int *unit_run = new_ints(count + 1), *start = new_ints(runs + 1);
  int *period = new_ints(runs), *row = new_raw(positions, sizeof(int));
  for (int k = 0, run = 0, position = 0; k < count; unit_run[++k] = run)
    for (int r = index->unit_run[drawn[k] - 1]; r < index->unit_run[drawn[k]];
         r++) {
      const int end = index->run_start[r + 1];
      for (int p = index->run_start[r]; p < end; p++)
        row[position++] = index->row ? index->row[p] : p;
      period[run] = index->run_period[r];
      start[++run] = position;
    }
  panel_index out = {.input_rows = index->input_rows,
                     .units = count,
                     .periods = index->periods,
                     .runs = runs,
                     .unit_run = unit_run,
                     .run_start = start,
                     .run_period = period,
                     .tick = index->tick,
                     .row = row,
                     .original = drawn};
  copy_design(index, &out);
  return out;
}

/* Merges the unit's runs with the same runs moved `lag` ticks on. */
void lag_unit(const panel_index *index, index_t unit, const double *values,
              index_t lag, double *out) {
  const index_t end = index->unit_run[unit + 1];
  const index_t start = unit_start(index, unit);
  index_t to = index->unit_run[unit], from = to, written = 0;
  while (to < end && from < end) {
    const index_t to_tick = run_tick(index, to);
    const index_t from_tick = run_tick(index, from) + lag;
    const index_t to_end = to_tick + run_length(index, to);
    const index_t from_end = from_tick + run_length(index, from);
    const index_t first = max_index(to_tick, from_tick);
    const index_t overlap = min_index(to_end, from_end) - first;
    if (overlap > 0) {
      const index_t place = index->run_start[to] - start + first - to_tick;
      fill_values(place - written, NA_REAL, out + written);
      copy_run(overlap, values + index->run_start[from] + first - from_tick,
               out + place);
      written = place + overlap;
    }
    if (to_end <= from_end)
      to++;
    else
      from++;
  }
  fill_values(unit_start(index, unit + 1) - start - written, NA_REAL,
              out + written);
}

typedef struct {
  const panel_index *index;
  const double *values;
  index_t lag;
  double *out;
} column_move;

static void gather_rows(const void *context, const slice *positions) {
  const column_move *move = context;
  for (index_t p = positions->begin; p < positions->end; p++)
    move->out[p] = move->values[move->index->row[p]];
}

const double *sort_values(const panel_index *index, const double *values) {
  if (!index->row) return values;
  const index_t n = index_positions(index);
  const column_move move = {index, values, 0, new_raw(n, sizeof(double))};
  parallel_for((job){n, (double)n, 0, thread_count((double)n)}, gather_rows,
               &move);
  return move.out;
}

void store_rows(const panel_index *index, index_t position, index_t n,
                const double *values, double *out) {
  if (!index->row) {
    copy_run(n, values, out + position);
    return;
  }
  for (index_t t = 0; t < n; t++) out[index->row[position + t]] = values[t];
}

static void lag_units(const void *context, const slice *units) {
  const column_move *move = context;
  for (index_t i = units->begin; i < units->end; i++) {
    const index_t start = unit_start(move->index, i);
    lag_unit(move->index, i, move->values, move->lag, units->scratch);
    store_rows(move->index, start, unit_start(move->index, i + 1) - start,
               units->scratch, move->out);
  }
}

void lag_rows(const panel_index *index, const double *values, index_t lag,
              double *out) {
  const double n = (double)index->input_rows;
  if (index_positions(index) < index->input_rows)
    fill_values(index->input_rows, NA_REAL, out);
  const column_move move = {index, sort_values(index, values), lag, out};
  parallel_for((job){index->units, n, index->periods, thread_count(n)},
               lag_units, &move);
}
