#include "bridge/categories.h"

#include <limits.h>
#include <math.h>

#include "bridge/entry.h"
#include "panel/categories.h"
#include "panel/traits.h"

const category_terms *read_categories(SEXP terms, const panel_index *index) {
  const index_t count = Rf_xlength(terms), positions = index_positions(index);
  if (count == 0) return NULL;
  const int **code = new_zeroed(count, sizeof(int *));
  int *first = new_ints(count + 1);
  for (index_t k = 0; k < count; k++) {
    SEXP term = VECTOR_ELT(terms, k);
    const int *codes = ints_field(term, "codes"), base = first[k] - 1;
    if (int_field(term, "count") > INT_MAX - first[k])
      fail("size", "The terms have more than 2 billion levels.");
    first[k + 1] = first[k] + (int)int_field(term, "count");
    /* A row without a level is in no sample. */
    int *own = new_raw(positions, sizeof(int));
    for (index_t at = 0; at < positions; at++)
      own[at] =
          base + (int)max_index(codes[index->row ? index->row[at] : at], 1);
    code[k] = own;
  }
  category_terms *out = new_raw(1, sizeof(category_terms));
  *out = (category_terms){count, first[count], first, code};
  return out;
}

const cluster_rule *read_clusters(SEXP settings, const panel_sample *sample) {
  SEXP clusters = optional_field(settings, "clusters");
  if (Rf_isNull(clusters)) return NULL;
  cluster_rule *rule = new_raw(1, sizeof(cluster_rule));
  *rule =
      (cluster_rule){read_categories(field(clusters, "terms"), sample->index),
                     int_field(clusters, "window")};
  if (rule->window < 0)
    rule->window = (index_t)sqrt(sqrt((double)sample->longest));
  return rule;
}

survey_design read_survey(SEXP survey, index_t units) {
  return new_survey_design(reals_or_null(nullable_field(survey, "weight")),
                           ints_or_null(nullable_field(survey, "cluster")),
                           units + 1, NULL, units);
}

void put_absorbed(result *out, const absorption *found, const double *effects,
                  index_t count) {
  if (!found->terms) return;
  result part = open_result();
  put_matrix(&part, "effects", effects, found->terms->levels, count);
  put_reals(&part, "cells", found->cells, found->terms->levels);
  put_int(&part, "rank", found->rank);
  put(out, "absorbed", close_result(&part));
}

void put_absorbed_columns(result *out, const absorption *found,
                          const panel_column *columns, index_t count) {
  /* absorb_terms() keeps the columns' effects side by side. */
  if (found->terms) put_absorbed(out, found, columns->absorbed->effect, count);
}

void put_clusters(result *out, const cluster_rule *rule,
                  const score_covariance *found,
                  const unit_influences *influence) {
  if (!rule) return;
  put_matrix(out, "unit_vcov", influence_covariance(influence),
             influence->width, influence->width);
  put_ints(out, "clusters", found->clusters, 1 + (found->clusters[1] > 0), 0);
  put_int(out, "repaired", found->repaired);
  put_int(out, "window", rule->window);
}

SEXP hp_cross_keys(SEXP keys) {
  const index_t count = XLENGTH(keys),
                rows = XLENGTH(field(VECTOR_ELT(keys, 0), "codes"));
  index_key *read = new_raw(count, sizeof(index_key));
  for (index_t k = 0; k < count; k++) read[k] = read_key(VECTOR_ELT(keys, k));
  result out = open_result();
  int *codes = INTEGER(put(&out, "codes", Rf_allocVector(INTSXP, rows)));
  const int *first = NULL;
  const index_t levels =
      cross_keys(read, count, rows,
                 prefer_huge_pages(codes, (size_t)rows * sizeof(int)), &first);
  put_int(&out, "count", levels);
  put_ints(&out, "first", first, levels, 1);
  return close_result(&out);
}

/* `column` is a vector of numbers or of codes, or a key. */
SEXP hp_unit_rows(SEXP index, SEXP column, SEXP selected) {
  const panel_index panel = read_index(index);
  trait_column read = {0};
  if (Rf_isReal(column))
    read.numbers = REAL_RO(column);
  else if (Rf_isInteger(column))
    read.key.codes = INTEGER_RO(column);
  else
    read.key = read_key(column);
  result out = open_result();
  int *rows = INTEGER(put(&out, "rows", Rf_allocVector(INTSXP, panel.units)));
  find_traits(&panel, read, Rf_isNull(selected) ? NULL : LOGICAL_RO(selected),
              rows);
  index_t varies = 0;
  for (index_t i = panel.units - 1; i >= 0; i--) {
    if (rows[i] == TWO_VALUES) varies = i + 1;
    rows[i] = rows[i] < 0 ? NA_INTEGER : rows[i] + 1;
  }
  put_int(&out, "varies", varies);
  return close_result(&out);
}
