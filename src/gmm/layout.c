/* Numbers the instruments, and lists where each equation finds its own. */
#include "gmm/model.h"
#include "panel/range.h"

enum { MOST_INSTRUMENTS = 2500 };
static const char *const ADVICE =
    "Use `collapse = TRUE`, or fewer lags in `gmm`";

/* The index period at a tick, or -1. */
static index_t period_at(const panel_index *index, index_t tick) {
  index_t low = 0, high = index->periods - 1;
  while (low < high) {
    const index_t middle = (low + high) / 2;
    if (index->tick[middle] < tick)
      low = middle + 1;
    else
      high = middle;
  }
  return index->tick[low] == tick ? low : -1;
}

/* An orthogonal deviation is dated one period on, as a difference would be, so
 * that the same lags are valid under both transformations. */
static index_t source_tick(const gmm_model *model, index_t source,
                           index_t tick) {
  return source < model->lagged_count
             ? tick + model->orthogonal - model->lagged[source].lag
             : tick - model->changes[source - model->lagged_count].lag;
}

/* The index period that a source reads for the equation of sample period t; -1
 * if there is no such period or equation. */
static index_t source_period(const gmm_model *model, index_t source,
                             index_t t) {
  const panel_sample *sample = model->sample;
  const index_t tick = source_tick(model, source, period_tick(sample, t));
  const bool exists = source >= model->lagged_count
                          ? period_at(sample->index, tick - 1) >= 0
                          : t != (model->orthogonal ? sample->periods - 1 : 0);
  return exists ? period_at(sample->index, tick) : -1;
}

/* A source's place among the layout's series, to which it is added if new. */
static index_t find_series(gmm_layout *layout, index_t source) {
  const gmm_model *model = layout->model;
  const bool change = source >= model->lagged_count;
  const double *values =
      change ? model->changes[source - model->lagged_count].values
             : model->lagged[source].values;
  for (index_t k = 0; k < layout->series_count; k++)
    if (layout->series[k].values == values &&
        layout->series[k].difference == change)
      return k;
  layout->series[layout->series_count] =
      (panel_column){.values = values, .difference = change};
  return layout->series_count++;
}

/* Each period's and source's instrument (sources x periods), or -1. Collapsed
 * ones are numbered by source. */
static int *number_columns(gmm_layout *layout, index_t sources) {
  const gmm_model *model = layout->model;
  const index_t periods = model->sample->periods;
  int *column = new_ints(periods * sources);
  for (index_t k = 0; k < periods * sources; k++)
    column[k] = source_period(model, k % sources, k / sources) < 0 ? -1
                : model->collapse[k % sources]                     ? 0
                                               : (int)layout->instruments++;
  for (index_t s = 0; s < sources; s++) {
    bool used = false;
    for (index_t k = s; k < periods * sources; k += sources) {
      if (column[k] < 0 || !model->collapse[s]) continue;
      column[k] = (int)layout->instruments;
      used = true;
    }
    layout->instruments += used;
  }
  return column;
}

/* The stretch of sources `first` .. `end` - 1 in period t, given its columns.
 */
static instrument_stretch list_stretch(gmm_layout *layout, const int *column,
                                       index_t t, index_t first, index_t end) {
  const gmm_model *model = layout->model;
  index_t low = layout->instruments, high = 0;
  for (index_t s = first; s < end; s++) {
    if (column[s] < 0) continue;
    low = min_index(low, column[s]);
    high = max_index(high, column[s] + 1);
  }
  low = min_index(low, high);
  int *entry = new_ints(high - low);
  const instrument_stretch stretch = {(int)low, (int)(high - low), entry};
  for (index_t s = first; s < end; s++) {
    if (column[s] < 0) continue;
    entry[column[s] - low] =
        (int)(1 + find_series(layout, s) * model->sample->index->periods +
              source_period(model, s, t));
    layout->source[column[s]] = (int)(model->standards + s);
  }
  return stretch;
}

gmm_layout lay_out_instruments(const gmm_model *model) {
  const index_t periods = model->sample->periods, lagged = model->lagged_count;
  const index_t sources = lagged + model->change_count;
  require_memory((double)periods * (double)sources, "The list of instruments",
                 ADVICE);
  gmm_layout layout = {.model = model,
                       .dummy = new_ints(periods),
                       .stretch =
                           new_zeroed(2 * periods, sizeof(instrument_stretch)),
                       .series = new_zeroed(sources, sizeof(panel_column))};
  /* The first period is the base of the dummies. */
  for (index_t t = 0; t < periods; t++)
    layout.dummy[t] = model->dummies && t > 0 ? (int)layout.dummies++ : -1;
  layout.d = layout.dummies + model->regressors;
  layout.instruments = model->standards + layout.dummies;
  const int *column = number_columns(&layout, sources);
  const index_t count = layout.instruments;
  if (count > MOST_INSTRUMENTS)
    fail("size", "The model has %.0f instruments, and the limit is %d. %s.",
         (double)count, MOST_INSTRUMENTS, ADVICE);
  require_memory(12 * (double)count * (double)count, "The weight matrices",
                 ADVICE);
  layout.source = new_ints(count);
  for (int l = 0; l < model->standards + layout.dummies; l++)
    layout.source[l] = l < model->standards ? l : -1;
  for (index_t t = 0; t < periods; t++, column += sources) {
    layout.stretch[2 * t] = list_stretch(&layout, column, t, 0, lagged);
    layout.stretch[2 * t + 1] =
        list_stretch(&layout, column, t, lagged, sources);
  }
  return layout;
}
