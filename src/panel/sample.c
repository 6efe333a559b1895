#include "panel/sample.h"

#include <math.h>
#include <stdint.h>

#include "linalg/kernels.h"

typedef struct {
  const panel_index *index;
  const sample_rule *rule;
  unsigned char *state; /* by position: a row_state */
  index_t lag, lead;    /* the furthest that any column reaches */
  bool plain;         /* nothing else can reject a row of a unit without gaps */
  int *usable, *runs; /* by index unit */
} sample_scan;

/* The first reason found for a row is kept. */
static inline void reject(unsigned char *state, row_state reason) {
  if (*state == ROW_USED) *state = (unsigned char)reason;
}

static void reject_by_column(const sample_scan *scan, index_t unit,
                             const panel_column *column, index_t lag,
                             double *scratch) {
  const panel_index *index = scan->index;
  const index_t start = unit_start(index, unit);
  const index_t n = unit_start(index, unit + 1) - start;
  unsigned char *state = scan->state + start;
  const bool gapless = index->unit_run[unit + 1] - index->unit_run[unit] == 1;
  if (column->complete && (gapless || lag == 0)) {
    for (index_t t = 0; t < min_index(n, lag); t++)
      reject(state + t, ROW_NO_LAG);
    for (index_t t = max_index(0, n + lag); t < n; t++)
      reject(state + t, ROW_NO_LAG);
    return;
  }
  const double *values = column->values + start;
  if (lag != 0) {
    lag_unit(index, unit, column->values, lag, scratch);
    values = scratch;
  }
  for (index_t t = 0; t < n; t++)
    if (!isfinite(values[t])) reject(state + t, lag ? ROW_NO_LAG : ROW_MISSING);
}

static void reject_rows(const sample_scan *scan, index_t unit,
                        double *scratch) {
  const panel_index *index = scan->index;
  const sample_rule *rule = scan->rule;
  const index_t start = unit_start(index, unit);
  const index_t end = unit_start(index, unit + 1);
  memset(scan->state + start, ROW_USED, (size_t)(end - start));
  for (index_t p = start; rule->selected && p < end; p++)
    if (!is_selected(index, rule->selected, p))
      scan->state[p] = ROW_NOT_SELECTED;
  /* Complete columns at one lag lose the same rows, so each lag is tried once.
   */
  uint64_t tried = 0;
  for (int lagged = 0; lagged < 2; lagged++)
    for (const panel_column *c = rule->columns; c < rule->columns + rule->count;
         c++)
      for (index_t lag = c->lag; lag <= c->lag + c->difference; lag++) {
        const uint64_t bit =
            c->complete && lag >= 0 && lag < 64 ? UINT64_C(1) << lag : 0;
        if ((lag != 0) != lagged || (tried & bit)) continue;
        reject_by_column(scan, unit, c, lag, scratch);
        tried |= bit;
      }
  if (!rule->period_usable) return;
  for (index_t r = index->unit_run[unit]; r < index->unit_run[unit + 1]; r++)
    for (index_t t = 0; t < run_length(index, r); t++)
      if (!rule->period_usable[index->run_period[r] + t])
        reject(scan->state + index->run_start[r] + t,
               rule->window ? ROW_OTHER_RUN : ROW_NO_LAG);
}

/* The end of the stretch of equal states that begins at p. */
static index_t stretch_end(const unsigned char *state, index_t p, index_t end) {
  const unsigned char value = state[p++];
  while (p + 8 <= end && memcmp(state + p - 1, state + p, 8) == 0) p += 8;
  while (p < end && state[p] == value) p++;
  return p;
}

typedef struct {
  index_t runs;
  sample_run longest; /* the earliest on ties */
  index_t rows[ROW_STATES];
} unit_tally;

/* The usual case needs no states: the unit only loses its ends. */
static inline bool is_plain(const sample_scan *scan, index_t unit) {
  return scan->plain &&
         scan->index->unit_run[unit + 1] - scan->index->unit_run[unit] == 1;
}

/* Walks a unit's runs of used rows, and writes them (with index periods) if
 * `out` is not NULL. */
static unit_tally walk_unit(const sample_scan *scan, index_t unit,
                            sample_run *out) {
  const panel_index *index = scan->index;
  unit_tally tally = {0};
  for (index_t r = index->unit_run[unit]; r < index->unit_run[unit + 1]; r++) {
    const index_t start = index->run_start[r], end = index->run_start[r + 1];
    for (index_t p = start, next = 0; p < end; p = next) {
      next = stretch_end(scan->state, p, end);
      tally.rows[scan->state[p]] += next - p;
      if (scan->state[p] != ROW_USED) continue;
      const sample_run run = {(int)p, (int)(next - p),
                              (int)(index->run_period[r] + p - start)};
      if (run.length > tally.longest.length) tally.longest = run;
      if (out) out[tally.runs] = run;
      tally.runs++;
    }
  }
  return tally;
}

/* A plain unit's used rows; the length is not positive if it has none. */
static inline sample_run plain_run(const sample_scan *scan, index_t unit) {
  const panel_index *index = scan->index;
  const index_t r = index->unit_run[unit];
  return (sample_run){(int)(index->run_start[r] + scan->lag),
                      (int)(run_length(index, r) - scan->lag - scan->lead),
                      (int)(index->run_period[r] + scan->lag)};
}

/* A column at lag 1 makes neighbouring used rows neighbours in time too. */
static void reject_other_runs(const sample_scan *scan, index_t unit,
                              sample_run kept) {
  const index_t end = unit_start(scan->index, unit + 1);
  for (index_t p = unit_start(scan->index, unit); p < end; p++) {
    index_t length = p == kept.position ? kept.length : 0;
    if (scan->rule->long_runs && length == 0) {
      while (p + length < end && scan->state[p + length] == ROW_USED) length++;
      if (length < scan->rule->fewest_cells) length = 0;
    }
    if (length > 0)
      p += length - 1;
    else
      reject(scan->state + p, ROW_OTHER_RUN);
  }
}

static void scan_units(const void *context, const slice *units) {
  const sample_scan *scan = context;
  index_t rows[ROW_STATES] = {0};
  for (index_t i = units->begin; i < units->end; i++) {
    const index_t start = unit_start(scan->index, i);
    const index_t end = unit_start(scan->index, i + 1);
    if (is_plain(scan, i)) {
      const index_t cells = max_index(0, plain_run(scan, i).length);
      const bool enough = cells >= scan->rule->fewest_cells;
      scan->usable[i] = (int)cells;
      scan->runs[i] = enough && cells > 0;
      rows[enough ? ROW_USED : ROW_SHORT_UNIT] += cells;
      rows[ROW_NO_LAG] += end - start - cells;
      continue;
    }
    reject_rows(scan, i, units->scratch);
    unit_tally tally = walk_unit(scan, i, NULL);
    if (scan->rule->longest_run && tally.runs > 1) {
      reject_other_runs(scan, i, tally.longest);
      tally = walk_unit(scan, i, NULL);
    }
    const index_t cells = tally.rows[ROW_USED];
    const bool selected = tally.rows[ROW_NOT_SELECTED] < end - start;
    scan->usable[i] = selected ? (int)cells : -1;
    scan->runs[i] = (int)tally.runs;
    if (cells < scan->rule->fewest_cells) {
      tally.rows[ROW_SHORT_UNIT] = cells;
      tally.rows[ROW_USED] = 0;
      scan->runs[i] = 0;
    }
    for (int s = 0; s < ROW_STATES; s++) rows[s] += tally.rows[s];
  }
  for (int s = 0; s < ROW_STATES; s++) units->part[s] += (double)rows[s];
}

typedef struct {
  const sample_scan *scan;
  const int *unit, *first;
  sample_run *runs;
} run_listing;

static void list_runs(const void *context, const slice *units) {
  const run_listing list = *(const run_listing *)context;
  for (index_t k = units->begin; k < units->end; k++)
    if (is_plain(list.scan, list.unit[k]))
      list.runs[list.first[k]] = plain_run(list.scan, list.unit[k]);
    else
      walk_unit(list.scan, list.unit[k], list.runs + list.first[k]);
}

void number_periods(panel_sample *sample, sample_run *runs, index_t count,
                    const int *meaning) {
  const index_t all = sample->index->periods;
  int *number = new_ints(all + 1), *period = new_ints(all);
  for (index_t r = 0; r < count; r++) {
    /* Neighbours often cover the same periods, and once is enough. */
    if (r > 0 && runs[r].period == runs[r - 1].period &&
        runs[r].length == runs[r - 1].length)
      continue;
    number[runs[r].period]++;
    number[runs[r].period + runs[r].length]--;
  }
  int covering = 0;
  sample->periods = 0;
  for (int t = 0; t < all; t++) {
    covering += number[t];
    number[t] = (int)sample->periods;
    if (covering > 0) period[sample->periods++] = meaning ? meaning[t] : t;
  }
  for (index_t r = 0; r < count; r++) runs[r].period = number[runs[r].period];
  sample->period = period;
  sample->runs = runs;
}

void count_totals(panel_sample *sample) {
  const double units = (double)sample->units,
               *weight = sample->index->unit_weight;
  sample->total = (sample_totals){units, (double)sample->cells, 1, units};
  if (!weight || sample->units == 0) return;
  double sum = 0, squares = 0, cells = 0;
  for (index_t i = 0; i < sample->units; i++) {
    const double own = weight[sample->unit[i]];
    sum += own;
    squares += own * own;
    cells += own * sample->size[i];
  }
  sample->total = (sample_totals){units, cells * units / sum, units / sum,
                                  sum * sum / squares};
}

/* The sample of a panel in which every unit has every period, and only loses
 * its ends. False for any other, or if the units are too short. */
static bool fill_rectangle(const sample_scan *scan, panel_sample *sample) {
  const panel_index *index = scan->index;
  const int units = (int)index->units, periods = (int)index->periods,
            lag = (int)scan->lag;
  const index_t length = periods - scan->lag - scan->lead;
  if (!scan->plain || units == 0 || index->runs != units ||
      index_positions(index) != index->units * periods ||
      length < max_index(1, scan->rule->fewest_cells))
    return false;
  int *size = new_raw(units, sizeof(int)),
      *period = new_raw(length, sizeof(int));
  sample_run *runs = new_raw(units, sizeof(sample_run));
  for (int i = 0; i < units; i++) {
    size[i] = (int)length;
    runs[i] = (sample_run){i * periods + lag, (int)length, 0};
  }
  for (int t = 0; t < length; t++) period[t] = lag + t;
  sample->units = units;
  sample->periods = sample->longest = length;
  sample->cells = units * length;
  sample->unit = sample->first_run = index->unit_run; /* 0, 1, 2, ... */
  sample->size = sample->usable = size;
  sample->runs = runs;
  sample->period = period;
  count_totals(sample);
  sample->rows[ROW_USED] = (double)sample->cells;
  sample->rows[ROW_NO_LAG] = (double)(index_positions(index) - sample->cells);
  return true;
}

panel_sample build_sample(const panel_index *index, const sample_rule *rule) {
  const index_t n = index_positions(index);
  sample_scan scan = {.index = index,
                      .rule = rule,
                      .plain = !rule->selected && !rule->period_usable};
  for (index_t k = 0; k < rule->count; k++) {
    scan.lag =
        max_index(scan.lag, rule->columns[k].lag + rule->columns[k].difference);
    scan.lead = max_index(scan.lead, -rule->columns[k].lag);
    scan.plain = scan.plain && rule->columns[k].complete;
  }
  panel_sample sample = {.index = index, .threads = thread_count((double)n)};
  if (fill_rectangle(&scan, &sample)) return sample;
  scan.state = new_raw(n, 1);
  sample.usable = scan.usable = new_raw(index->units, sizeof(int));
  scan.runs = new_raw(index->units, sizeof(int));
  const job plan = {index->units, (double)n * (double)(rule->count + 4),
                    index->periods, sample.threads};
  copy_values(ROW_STATES, parallel_sum(plan, scan_units, &scan, ROW_STATES),
              sample.rows);

  int *unit = new_raw(index->units, sizeof(int)), *size = scan.usable;
  int *first = new_raw(index->units + 1, sizeof(int)), count = 0, longest = 0;
  index_t units = 0;
  for (int i = 0; i < index->units; i++) {
    if (scan.runs[i] == 0) continue;
    unit[units] = i;
    first[units++] = count;
    count += scan.runs[i];
    longest = scan.usable[i] > longest ? scan.usable[i] : longest;
  }
  first[units] = count;
  if (units < index->units) {
    size = new_raw(units, sizeof(int));
    for (index_t k = 0; k < units; k++) size[k] = scan.usable[unit[k]];
  }
  sample_run *runs = new_raw(count, sizeof(sample_run));
  const run_listing listing = {&scan, unit, first, runs};
  parallel_for((job){units, (double)n, 0, sample.threads}, list_runs, &listing);
  sample.units = units;
  sample.cells = (index_t)sample.rows[ROW_USED];
  sample.longest = longest;
  number_periods(&sample, runs, count, NULL);
  sample.unit = unit;
  sample.size = size;
  count_totals(&sample);
  sample.first_run = first;
  return sample;
}

void mark_rows(const panel_sample *sample, int *out) {
  const int *row = sample->index->row;
  for (index_t i = 0; i < sample->units; i++)
    FOR_EACH_RUN(run, sample, i)
      for (index_t p = run->position; p < run->position + run->length; p++)
        out[row ? row[p] : p] = 1;
}

panel_sample take_units(const panel_sample *sample, const int *units,
                        index_t count) {
  int *unit = new_ints(count), *size = new_ints(count),
      *first = new_ints(count + 1);
  panel_sample out = *sample;
  out.units = count;
  out.cells = 0;
  for (index_t k = 0; k < count; k++) {
    const index_t i = units[k];
    first[k + 1] = first[k] + sample->first_run[i + 1] - sample->first_run[i];
    unit[k] = sample->unit[i];
    size[k] = sample->size[i];
    out.cells += size[k];
  }
  sample_run *runs = new_raw(first[count], sizeof(sample_run));
  out.runs = runs;
  for (index_t k = 0; k < count; k++)
    FOR_EACH_RUN(run, sample, units[k]) *runs++ = *run;
  out.unit = unit;
  out.size = size;
  out.first_run = first;
  out.threads = thread_count((double)out.cells);
  count_totals(&out);
  return out;
}

panel_sample select_units(const panel_sample *sample, const int *keep) {
  int *units = new_ints(sample->units);
  index_t count = 0;
  for (int i = 0; i < sample->units; i++)
    if (keep[i]) units[count++] = i;
  return take_units(sample, units, count);
}

bool same_periods(const panel_sample *sample, index_t unit, index_t other) {
  if (sample->size[unit] != sample->size[other]) return false;
  const sample_run *match = first_run(sample, other);
  FOR_EACH_RUN(run, sample, unit) {
    if (run->period != match->period || run->length != match->length)
      return false;
    match++;
  }
  return true;
}

void load_raw(const panel_sample *sample, const panel_column *column,
              index_t unit, double *cells) {
  FOR_EACH_RUN(run, sample, unit) {
    const double *values = run_values(sample, column, unit, run);
    copy_run(run->length, values, cells);
    if (column->difference)
      kernel.add_scaled(run->length, -1, values - 1, cells);
    cells += run->length;
  }
}

void load_periods(const panel_sample *sample, index_t unit,
                  const double *by_period, double *cells) {
  FOR_EACH_RUN(run, sample, unit) {
    copy_values(run->length, by_period + run->period, cells);
    cells += run->length;
  }
}

void add_to_periods(const panel_sample *sample, index_t unit, double weight,
                    const double *cells, double *by_period) {
  FOR_EACH_RUN(run, sample, unit) {
    kernel.add_scaled(run->length, weight, cells, by_period + run->period);
    cells += run->length;
  }
}

void store_positions(const panel_sample *sample, index_t unit,
                     const double *cells, double *out) {
  FOR_EACH_RUN(run, sample, unit) {
    copy_values(run->length, cells, out + run->position);
    cells += run->length;
  }
}

void store_input_rows(const panel_sample *sample, index_t unit,
                      const double *cells, double *out) {
  FOR_EACH_RUN(run, sample, unit) {
    store_rows(sample->index, run->position, run->length, cells, out);
    cells += run->length;
  }
}
