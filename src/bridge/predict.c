/* A model's columns and predictions, for each input row. */
#include "bridge/bridge.h"
#include "bridge/entry.h"
#include "linalg/kernels.h"

/* Rows without an id or a time get NA. */
static double *new_rows(SEXP out, const panel_index *index) {
  double *values =
      prefer_huge_pages(REAL(out), (size_t)XLENGTH(out) * sizeof(double));
  if (index_positions(index) < index->input_rows)
    fill_values(XLENGTH(out), NA_REAL, values);
  return values;
}

static job rows_job(const panel_index *index, index_t columns) {
  const double n = (double)index->input_rows;
  return (job){index->units, 4 * n * (double)columns, 3 * index->periods,
               thread_count(n)};
}

/* `columns` has each one's `values`, `lag` and whether it is a `difference`. */
static panel_column *read_own_columns(SEXP columns, const panel_index *index) {
  SEXP values = field(columns, "values");
  panel_column *out = new_zeroed(XLENGTH(values), sizeof(panel_column));
  for (index_t k = 0; k < XLENGTH(values); k++) {
    SEXP source = VECTOR_ELT(values, k);
    if (TYPEOF(source) != REALSXP || XLENGTH(source) != index->input_rows)
      fail("internal", "A column does not have a number for each row.");
    out[k] = (panel_column){.values = sort_values(index, REAL_RO(source)),
                            .lag = ints_field(columns, "lag")[k],
                            .difference = ints_field(columns, "difference")[k]};
  }
  return out;
}

/* Value (i, t) is slopes_i' x_it + a_i' b_t, for index unit i and period t. */
typedef struct {
  const panel_index *index;
  const panel_column *x;
  index_t d, terms;
  const double *slopes, *a; /* d and `terms` for each unit */
  const double *b;          /* periods x terms */
  double *out;              /* by input row */
  int *unit_known;          /* it has a row with a value */
} prediction;

/* A column on all of a unit's n rows: the data's own, or else in `out`. `work`
 * holds n doubles. */
static const double *load_rows(const panel_index *index,
                               const panel_column *column, index_t unit,
                               index_t n, double *work, double *out) {
  if (column->lag == 0 && !column->difference)
    return column->values + unit_start(index, unit);
  lag_unit(index, unit, column->values, column->lag, out);
  if (!column->difference) return out;
  lag_unit(index, unit, column->values, column->lag + 1, work);
  kernel.add_scaled(n, -1, work, out);
  return out;
}

static void store_finite(const panel_index *index, index_t unit, index_t n,
                         const double *values, double *out) {
  const double missing = NA_REAL;
  const index_t start = unit_start(index, unit);
  const int *row = index->row;
  for (index_t t = 0; t < n; t++)
    out[row ? row[start + t] : start + t] =
        isfinite(values[t]) ? values[t] : missing;
}

static void copy_units(const void *context, const slice *units) {
  const prediction *pass = context;
  const panel_index *index = pass->index;
  for (index_t i = units->begin; i < units->end; i++) {
    const index_t n = unit_start(index, i + 1) - unit_start(index, i);
    for (index_t k = 0; k < pass->d; k++) {
      const double *x = load_rows(index, pass->x + k, i, n, units->scratch + n,
                                  units->scratch);
      store_finite(index, i, n, x, pass->out + k * index->input_rows);
    }
  }
}

SEXP hp_column_matrix(SEXP index, SEXP columns) {
  const panel_index panel = read_index(index);
  const index_t d = XLENGTH(field(columns, "values"));
  SEXP out = PROTECT(Rf_allocMatrix(REALSXP, (int)panel.input_rows, (int)d));
  const prediction pass = {&panel, read_own_columns(columns, &panel), d,
                           .out = new_rows(out, &panel)};
  parallel_for(rows_job(&panel, d), copy_units, &pass);
  UNPROTECT(1);
  return out;
}

/* The accumulator counts each period's rows with a value. */
static void predict_units(const void *context, const slice *units) {
  const prediction *pass = context;
  const panel_index *index = pass->index;
  double *value = units->scratch, *column = value + index->periods;
  for (index_t i = units->begin; i < units->end; i++) {
    const index_t start = unit_start(index, i),
                  n = unit_start(index, i + 1) - start;
    const index_t first = index->unit_run[i], end = index->unit_run[i + 1];
    for (index_t r = first; r < end; r++)
      kernel.combine(run_length(index, r), pass->b + index->run_period[r],
                     index->periods, pass->terms, pass->a + i * pass->terms,
                     value + index->run_start[r] - start);
    for (index_t k = 0; k < pass->d; k++) {
      const double *x = load_rows(index, pass->x + k, i, n, column + n, column);
      kernel.add_scaled(n, pass->slopes[i * pass->d + k], x, value);
    }
    int known = 0;
    for (index_t r = first, row = 0; r < end; r++) {
      double *counts = units->part + index->run_period[r];
      for (index_t t = 0, length = run_length(index, r); t < length; t++) {
        if (!isfinite(value[row++])) continue;
        counts[t]++;
        known = 1;
      }
    }
    pass->unit_known[i] = known;
    store_finite(index, i, n, value, pass->out);
  }
}

/* `tables` has the `slopes` and `a`, with a column for each unit, and `b`. */
SEXP hp_predict(SEXP index, SEXP columns, SEXP tables) {
  const panel_index panel = read_index(index);
  const index_t d = XLENGTH(field(columns, "values")),
                terms = Rf_ncols(field(tables, "b"));
  if (XLENGTH(field(tables, "slopes")) != d * panel.units ||
      XLENGTH(field(tables, "a")) != terms * panel.units ||
      XLENGTH(field(tables, "b")) != terms * panel.periods)
    fail("internal", "The tables of a prediction do not match.");
  result out = open_result();
  const prediction pass = {
      &panel,
      read_own_columns(columns, &panel),
      d,
      terms,
      reals_field(tables, "slopes"),
      reals_field(tables, "a"),
      reals_field(tables, "b"),
      new_rows(put(&out, "values", Rf_allocVector(REALSXP, panel.input_rows)),
               &panel),
      new_ints(panel.units)};
  put_reals(&out, "periods",
            parallel_sum(rows_job(&panel, d + terms), predict_units, &pass,
                         panel.periods),
            panel.periods);
  put_ints(&out, "units", pass.unit_known, panel.units, 0);
  return close_result(&out);
}
