#include "linalg/singular.h"

#include <math.h>

#include "linalg/eigen.h"
#include "linalg/gram.h"
#include "linalg/kernels.h"

/* With up to GRAM_ROWS rows and four times as many columns, forming AA' costs
 * less than the products with A that Lanczos would need. */
enum { GRAM_ROWS = 300, COLUMNS_PER_BLOCK = 32 };

static void
load_chosen(const void *context, index_t k, double *out,
            double *scratch) { /* NOLINT(readability-non-const-parameter) */
  (void)scratch;
  const column_view *view = context;
  copy_values(view->rows,
              view->a + (view->chosen ? view->chosen[k] : k) * view->rows, out);
}

typedef struct {
  const double *a;
  index_t rows, cols;
  double *image; /* rows */
} outer_product;

/* out = A A' x, a block at a time so that each is read from memory once. */
static void apply_outer(const void *context, const double *x, double *out) {
  const outer_product *view = context;
  double weights[COLUMNS_PER_BLOCK];
  zero_values(view->rows, out);
  for (index_t first = 0; first < view->cols; first += COLUMNS_PER_BLOCK) {
    const index_t count = min_index(COLUMNS_PER_BLOCK, view->cols - first);
    const double *block = view->a + first * view->rows;
    kernel.dots(view->rows, x, block, view->rows, count, weights);
    kernel.combine(view->rows, block, view->rows, count, weights, view->image);
    kernel.add_scaled(view->rows, 1, view->image, out);
  }
}

void leading_left_vectors(column_view view, eigen_problem accuracy,
                          index_t count, double *values, double *left) {
  if (count == 0) return;
  const void *mark = memory_mark();
  accuracy.n = view.rows;
  if (view.rows <= min_index(GRAM_ROWS, view.cols / 4)) {
    const column_source source = {view.rows, view.cols, load_chosen, &view, 0};
    symmetric_lanczos(gram_matrix(&source), round_up(view.rows, GRAM_TILE),
                      accuracy, count, values, left);
  } else {
    double *gathered = new_raw(view.rows * view.cols, sizeof(double));
    for (index_t k = 0; k < view.cols; k++)
      load_chosen(&view, k, gathered + k * view.rows, NULL);
    const outer_product product = {gathered, view.rows, view.cols,
                                   new_doubles(view.rows)};
    accuracy.apply = apply_outer;
    accuracy.context = &product;
    lanczos_eigen(&accuracy, count, values, left);
  }
  for (index_t k = count - 1; k >= 0; k--)
    values[k] = values[k] > 1e-14 * values[0] ? sqrt(values[k]) : 0;
  release_memory(mark);
}

void right_entries(const double *column, index_t rows, index_t count,
                   const double *values, const double *left, double *out) {
  kernel.cross(rows, rows, column, 1, left, count, out);
  for (index_t k = 0; k < count; k++)
    out[k] = values[k] > 0 ? out[k] / values[k] : 0;
}
