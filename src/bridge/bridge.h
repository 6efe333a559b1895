/* Between R's objects and the core's plain arrays. The R code checks every
 * argument, and passes named lists. */
#ifndef HETPANEL_BRIDGE_H
#define HETPANEL_BRIDGE_H

#include "bridge/settings.h"
#include "inference/wald.h"
#include "panel/links.h"
#include "panel/residuals.h"
#include "panel/within.h"

/* Reading */

panel_index read_index(SEXP index);

/* `key` has `codes`, `base`, `rank` and `count`. */
index_key read_key(SEXP key);

/* `columns` has `values` (double vectors in input order), `complete` (one flag
 * for each), and for each column its `variable` (from 1), its `lag` and, if any
 * is one, whether it is a `difference`. */
panel_column *read_columns(SEXP columns, const panel_index *index,
                           index_t *count);

/* `links` is NULL, or has `start`, `to` (from 0) and `weight`. */
const unit_links *read_links(SEXP links);

/* The flags of the panel's selected input rows; NULL if all are. */
const int *read_selected(SEXP panel);
panel_effect read_effect(SEXP settings);

/* The panel's columns, and the selected cells that have them all, in units with
 * at least `fewest_cells`. */
panel_sample read_sample(SEXP panel, const panel_index *index,
                         index_t fewest_cells, panel_column **columns,
                         index_t *count);

/* Writing. open_result() protects two objects until close_result(); results
 * must be closed in the reverse order of opening. */
typedef struct {
  SEXP values, names;
  int count;
} result;

result open_result(void);
SEXP close_result(const result *out);
SEXP put(result *out, const char *name, SEXP value);
void put_real(result *out, const char *name, double value);
void put_int(result *out, const char *name, index_t value);
void put_reals(result *out, const char *name, const double *values, index_t n);
/* Adds `offset` to each value: 1 turns C's numbering into R's. */
void put_ints(result *out, const char *name, const int *values, index_t n,
              int offset);
/* Values of an enum, as a factor whose levels are its names. */
void put_factor(result *out, const char *name, const int *codes, index_t n,
                const char *const *levels, index_t count);
void put_matrix(result *out, const char *name, const double *values,
                index_t rows, index_t cols);
/* A matrix with one row for each item in use (all if `use` is NULL), from
 * `width` values per item. */
void put_rows(result *out, const char *name, const double *values,
              index_t width, index_t items, const int *use);
/* A vector of NA with one entry per input row, for the core to fill. */
double *put_missing(result *out, const char *name, index_t n);

/* Its statistic and its rank. */
static inline void put_wald_test(result *out, const char *name,
                                 wald_test test) {
  put_reals(out, name, (const double[]){test.statistic, (double)test.rank}, 2);
}

/* Its statistic, and its two degrees of freedom. */
static inline void put_f_test(result *out, const char *name, f_test test) {
  put_reals(out, name, (const double[]){test.statistic, test.terms, test.df},
            3);
}

/* `marks_rows` adds a flag for each input row. */
void put_sample(result *out, const panel_sample *sample, bool marks_rows);

#endif
