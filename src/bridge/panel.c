/* Entry points of the panel front end. */
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include "bridge/bridge.h"
#include "bridge/categories.h"
#include "bridge/entry.h"
#include "bridge/request.h"
#include "panel/encode.h"
#include "panel/inspect.h"
#include "panel/movers.h"

static SEXP encode_narrow(SEXP values, value_range range) {
  result out = open_result();
  put(&out, "codes", values);
  put_int(&out, "base", range.base);
  if (range.full) put_int(&out, "full", 1);
  SEXP distinct =
      put(&out, "values", Rf_allocVector(TYPEOF(values), range.count));
  list_values(INTEGER_RO(values), XLENGTH(values), range, INTEGER(distinct));
  return close_result(&out);
}

SEXP hp_encode(SEXP values) {
  const index_t n = XLENGTH(values);
  const void *data = NULL;
  size_t width = sizeof(int);
  if (Rf_isString(values)) {
    data = (const void *)STRING_PTR_RO(values); /* R stores a string once */
    width = sizeof(SEXP);
  } else if (Rf_isReal(values)) {
    data = REAL_RO(values);
    width = sizeof(double);
  } else {
    const value_range range = narrow_range(INTEGER_RO(values), n);
    if (range.count > 0) return encode_narrow(values, range);
    data = INTEGER_RO(values);
  }
  result out = open_result();
  int *codes = INTEGER(put(&out, "codes", Rf_allocVector(INTSXP, n)));
  prefer_huge_pages(codes, (size_t)n * sizeof(int));
  const int *first = NULL;
  const index_t count = encode_values(data, width, n, codes, &first);
  put_int(&out, "base", 0);
  put_ints(&out, "first", first, count, 1);
  return close_result(&out);
}

SEXP hp_build_index(SEXP unit, SEXP period, SEXP tick) {
  index_duplicates duplicates;
  const panel_index index =
      build_index(XLENGTH(field(unit, "codes")), read_key(unit),
                  read_key(period), INTEGER_RO(tick), &duplicates);
  result out = open_result();
  put_int(&out, "rows", index.input_rows);
  put_ints(&out, "unit_run", index.unit_run, index.units + 1, 0);
  put_ints(&out, "run_start", index.run_start, index.runs + 1, 0);
  put_ints(&out, "run_period", index.run_period, index.runs, 0);
  put(&out, "tick", tick);
  if (index.row) put_ints(&out, "row", index.row, index_positions(&index), 0);
  if (duplicates.count > 0) {
    put_int(&out, "duplicates", duplicates.count);
    put_ints(&out, "duplicate_rows", duplicates.rows, 2, 1);
  }
  return close_result(&out);
}

SEXP hp_lag(SEXP index, SEXP values, SEXP lag) {
  const panel_index panel = read_index(index);
  SEXP out = PROTECT(Rf_allocVector(REALSXP, panel.input_rows));
  lag_rows(&panel, REAL_RO(values), Rf_asInteger(lag), REAL(out));
  UNPROTECT(1);
  return out;
}

SEXP hp_scan(SEXP values) {
  const value_scan scan = scan_values(REAL_RO(values), XLENGTH(values));
  result out = open_result();
  put_real(&out, "missing", scan.missing);
  put_real(&out, "infinite", scan.infinite);
  put_real(&out, "magnitude", scan.magnitude);
  return close_result(&out);
}

/* For each of the `candidates`, the past of `response` that it holds. */
SEXP hp_find_lags(SEXP index, SEXP response, SEXP candidates) {
  const panel_index panel = read_index(index);
  const index_t n = XLENGTH(candidates);
  result out = open_result();
  int *lag = INTEGER(put(&out, "lag", Rf_allocVector(INTSXP, n)));
  int *kind = new_ints(n);
  for (index_t k = 0; k < n; k++) {
    const held_lag found =
        find_lag(&panel, REAL_RO(response), REAL_RO(VECTOR_ELT(candidates, k)));
    lag[k] = (int)found.lag;
    kind[k] = (int)found.kind;
  }
  static const char *const KINDS[] = {
      [HELD_COPY] = "copy", [HELD_LEVEL] = "level", [HELD_CHANGE] = "change"};
  put_factor(&out, "kind", kind, n, KINDS, LENGTH_OF(KINDS));
  return close_result(&out);
}

SEXP hp_distance_from_zero(SEXP values, SEXP selected) {
  return Rf_ScalarReal(distance_from_zero(
      REAL_RO(values), Rf_isNull(selected) ? NULL : LOGICAL_RO(selected),
      XLENGTH(values)));
}

/* bit64 keeps 64-bit integers in the bits of doubles, with the lowest as NA. */
SEXP hp_integer64(SEXP values, SEXP as_text) {
  const bool text = Rf_asLogical(as_text);
  const index_t n = XLENGTH(values);
  SEXP out = PROTECT(Rf_allocVector(text ? STRSXP : REALSXP, n));
  for (index_t k = 0; k < n; k++) {
    int64_t value = 0;
    memcpy(&value, REAL_RO(values) + k, sizeof value);
    if (!text) {
      REAL(out)[k] = value == INT64_MIN ? NA_REAL : (double)value;
      continue;
    }
    char digits[24];
    (void)snprintf(digits, sizeof digits, "%lld", (long long)value);
    SET_STRING_ELT(out, k, value == INT64_MIN ? NA_STRING : Rf_mkChar(digits));
  }
  UNPROTECT(1);
  return out;
}

/* A request whose columns are the regressors, then the response. The `clusters`
 * are an empty list for the units, or one term. */
SEXP hp_count_movers(SEXP list) {
  result out = open_result();
  const core_request request = read_request(list, &out);
  SEXP settings = request.settings, units = field(settings, "units");
  const panel_sample sample = request_sample(&request, 1);
  const category_terms *terms =
      read_categories(field(settings, "clusters"), request.index);
  int *counted = new_ints(request.index->units);
  for (index_t k = 0; k < XLENGTH(units); k++)
    counted[INTEGER_RO(units)[k] - 1] = 1;
  const mover_rule rule = {&sample,
                           counted,
                           terms ? terms->code[0] : NULL,
                           terms ? terms->levels : 0,
                           int_field(settings, "enough"),
                           flag_field(settings, "unit_effects"),
                           flag_field(settings, "period_effects")};
  int *counts = new_ints(request.count);
  for (index_t k = 0; k + 1 < request.count; k++)
    counts[k] = (int)count_movers(&rule, request.columns + k);
  put_ints(&out, "counts", counts, request.count - 1, 0);
  return close_result(&out);
}

/* Which of a panel's columns are one series in all units. */
SEXP hp_find_common(SEXP panel) {
  const panel_index index = read_index(field(panel, "index"));
  panel_column *columns = NULL;
  index_t count = 0;
  const panel_sample sample = read_sample(panel, &index, 1, &columns, &count);
  int *common = new_ints(count);
  for (index_t k = 0; k < count; k++)
    common[k] = is_common(&sample, columns + k);
  result out = open_result();
  put_ints(&out, "common", common, count, 0);
  return close_result(&out);
}
