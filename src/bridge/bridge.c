#include "bridge/bridge.h"

#include <math.h>

#include "linalg/kernels.h"

enum { MOST_FIELDS = 56 };

panel_index read_index(SEXP index) {
  return (panel_index){.input_rows = int_field(index, "rows"),
                       .units = XLENGTH(field(index, "unit_run")) - 1,
                       .periods = XLENGTH(field(index, "tick")),
                       .runs = XLENGTH(field(index, "run_period")),
                       .unit_run = ints_field(index, "unit_run"),
                       .run_start = ints_field(index, "run_start"),
                       .run_period = ints_field(index, "run_period"),
                       .tick = ints_field(index, "tick"),
                       .row = ints_or_null(optional_field(index, "row"))};
}

index_key read_key(SEXP key) {
  return (index_key){ints_field(key, "codes"), ints_field(key, "rank"),
                     (int)int_field(key, "base"), XLENGTH(field(key, "rank")),
                     int_field(key, "count")};
}

panel_column *read_columns(SEXP columns, const panel_index *index,
                           index_t *count) {
  SEXP values = field(columns, "values");
  const int *variable = ints_field(columns, "variable");
  const int *lag = ints_field(columns, "lag");
  const int *complete = ints_field(columns, "complete");
  const int *difference = ints_or_null(optional_field(columns, "difference"));
  const double **sorted = new_zeroed(XLENGTH(values), sizeof(double *));
  *count = XLENGTH(field(columns, "lag"));
  panel_column *out = new_zeroed(*count, sizeof(panel_column));
  for (index_t k = 0; k < *count; k++) {
    const int v = variable[k] - 1;
    if (XLENGTH(VECTOR_ELT(values, v)) != index->input_rows)
      fail("data", "A variable does not have one value for each row.");
    if (!sorted[v])
      sorted[v] = sort_values(index, REAL_RO(VECTOR_ELT(values, v)));
    out[k] = (panel_column){.values = sorted[v],
                            .lag = lag[k],
                            .complete = complete[v] != 0,
                            .difference = difference && difference[k]};
  }
  return out;
}

const unit_links *read_links(SEXP links) {
  if (Rf_isNull(links)) return NULL;
  unit_links *out = new_raw(1, sizeof(unit_links));
  *out = (unit_links){XLENGTH(field(links, "start")) - 1,
                      ints_field(links, "start"), ints_field(links, "to"),
                      reals_field(links, "weight")};
  return out;
}

const int *read_selected(SEXP panel) {
  return ints_or_null(optional_field(panel, "selected"));
}

panel_effect read_effect(SEXP settings) {
  static const char *const names[] = {[EFFECT_NONE] = "none",
                                      [EFFECT_INDIVIDUAL] = "individual",
                                      [EFFECT_TWOWAYS] = "twoways",
                                      [EFFECT_TIME] = "time"};
  return (panel_effect)ENUM_FIELD(settings, "effect", names);
}

panel_sample read_sample(SEXP panel, const panel_index *index,
                         index_t fewest_cells, panel_column **columns,
                         index_t *count) {
  *columns = read_columns(panel, index, count);
  const sample_rule rule = {.columns = *columns,
                            .count = *count,
                            .selected = read_selected(panel),
                            .fewest_cells = fewest_cells};
  return build_sample(index, &rule);
}

static SEXP new_strings(const char *const *strings, index_t count) {
  SEXP out = PROTECT(Rf_allocVector(STRSXP, count));
  for (index_t k = 0; k < count; k++)
    SET_STRING_ELT(out, k, Rf_mkChar(strings[k]));
  UNPROTECT(1);
  return out;
}

result open_result(void) {
  SEXP values = PROTECT(Rf_allocVector(VECSXP, MOST_FIELDS));
  SEXP names = PROTECT(Rf_allocVector(STRSXP, MOST_FIELDS));
  return (result){values, names, 0};
}

SEXP close_result(const result *out) {
  Rf_setAttrib(out->values, R_NamesSymbol, out->names);
  SEXP list = Rf_lengthgets(out->values, out->count);
  UNPROTECT(2);
  return list;
}

SEXP put(result *out, const char *name, SEXP value) {
  if (out->count == MOST_FIELDS) fail("internal", "No room for `%s`.", name);
  SET_VECTOR_ELT(out->values, out->count, value);
  SET_STRING_ELT(out->names, out->count++, Rf_mkChar(name));
  return value;
}

void put_real(result *out, const char *name, double value) {
  put(out, name, Rf_ScalarReal(value));
}

void put_int(result *out, const char *name, index_t value) {
  put(out, name, Rf_ScalarInteger((int)value));
}

void put_reals(result *out, const char *name, const double *values, index_t n) {
  SEXP vector = put(out, name, Rf_allocVector(REALSXP, n));
  if (n > 0) copy_values(n, values, REAL(vector));
}

void put_ints(result *out, const char *name, const int *values, index_t n,
              int offset) {
  int *to = INTEGER(put(out, name, Rf_allocVector(INTSXP, n)));
  if (offset != 0)
    for (index_t k = 0; k < n; k++) to[k] = values[k] + offset;
  else if (n > 0)
    memcpy(to, values, (size_t)n * sizeof(int));
}

void put_factor(result *out, const char *name, const int *codes, index_t n,
                const char *const *levels, index_t count) {
  put_ints(out, name, codes, n, 1);
  SEXP factor = VECTOR_ELT(out->values, out->count - 1);
  Rf_setAttrib(factor, R_LevelsSymbol, PROTECT(new_strings(levels, count)));
  Rf_setAttrib(factor, R_ClassSymbol, PROTECT(Rf_mkString("factor")));
  UNPROTECT(2);
}

void put_matrix(result *out, const char *name, const double *values,
                index_t rows, index_t cols) {
  SEXP matrix = put(out, name, Rf_allocMatrix(REALSXP, (int)rows, (int)cols));
  const size_t bytes = (size_t)(rows * cols) * sizeof(double);
  if (bytes > 0) memcpy(prefer_huge_pages(REAL(matrix), bytes), values, bytes);
}

void put_rows(result *out, const char *name, const double *values,
              index_t width, index_t items, const int *use) {
  index_t rows = 0;
  for (index_t i = 0; i < items; i++) rows += !use || use[i];
  double *to =
      REAL(put(out, name, Rf_allocMatrix(REALSXP, (int)rows, (int)width)));
  for (index_t i = 0, row = 0; i < items; i++) {
    if (use && !use[i]) continue;
    for (index_t k = 0; k < width; k++)
      to[k * rows + row] = values[i * width + k];
    row++;
  }
}

static void fill_missing(const void *context, const slice *rows) {
  double *const *values = context;
  fill_values(rows->end - rows->begin, NA_REAL, *values + rows->begin);
}

double *put_missing(result *out, const char *name, index_t n) {
  double *values = REAL(put(out, name, Rf_allocVector(REALSXP, n)));
  prefer_huge_pages(values, (size_t)n * sizeof(double));
  parallel_for((job){n, (double)n, 0, thread_count((double)n)}, fill_missing,
               &values);
  return values;
}

void put_sample(result *out, const panel_sample *sample, bool marks_rows) {
  result part = open_result();
  put_ints(&part, "unit", sample->unit, sample->units, 1);
  put_ints(&part, "size", sample->size, sample->units, 0);
  put_ints(&part, "period", sample->period, sample->periods, 1);
  put_ints(&part, "usable", sample->usable, sample->index->units, 0);
  static const char *const states[] = {
      [ROW_USED] = "used",        [ROW_NOT_SELECTED] = "unselected",
      [ROW_MISSING] = "missing",  [ROW_NO_LAG] = "no_lag",
      [ROW_SHORT_UNIT] = "short", [ROW_OTHER_RUN] = "other_run"};
  put_reals(&part, "rows", sample->rows, ROW_STATES);
  Rf_setAttrib(VECTOR_ELT(part.values, part.count - 1), R_NamesSymbol,
               PROTECT(new_strings(states, ROW_STATES)));
  UNPROTECT(1);
  if (marks_rows) {
    const index_t n = sample->index->input_rows;
    int *used = INTEGER(put(&part, "used", Rf_allocVector(INTSXP, n)));
    mark_rows(sample, memset(used, 0, (size_t)n * sizeof(int)));
  }
  put(out, "sample", close_result(&part));
}
