#include "linalg/stacked.h"

#include "linalg/kernels.h"
#include "linalg/qr.h"

enum { ROWS_PER_BLOCK = 64 };

double *stacked_factor(job plan, task append, const void *context,
                       index_t cols) {
  double *factor = new_doubles(cols * cols);
  const void *mark = memory_mark();
  double *work = new_doubles(cols);
  index_t parts = 0;
  double *r = parallel_parts(plan, append, context, cols * cols, &parts);
  for (index_t p = 1; p < parts; p++) {
    transpose(r + p * part_stride(cols * cols), cols, cols, factor);
    append_rows(r, cols, factor, cols, cols, work);
  }
  transpose(r, cols, cols, factor);
  release_memory(mark);
  return factor;
}

typedef struct {
  const double *values;
  index_t rows, cols;
} stored_matrix;

static void append_stored(const void *context, const slice *rows) {
  const stored_matrix *matrix = context;
  double *block = rows->scratch, *work = block + ROWS_PER_BLOCK * matrix->cols;
  for (index_t i = rows->begin; i < rows->end; i += ROWS_PER_BLOCK) {
    const index_t n = min_index(ROWS_PER_BLOCK, rows->end - i);
    for (index_t j = 0; j < matrix->cols; j++)
      copy_values(n, matrix->values + j * matrix->rows + i,
                  block + j * ROWS_PER_BLOCK);
    append_rows(rows->part, matrix->cols, block, ROWS_PER_BLOCK, n, work);
  }
}

double *matrix_factor(const double *matrix, index_t n, index_t cols) {
  const stored_matrix stored = {matrix, n, cols};
  const double cells = (double)n * (double)cols;
  const job plan = {n, cells * (double)cols, (ROWS_PER_BLOCK + 1) * cols,
                    thread_count(cells)};
  return stacked_factor(plan, append_stored, &stored, cols);
}

index_t flag_dependent(const double *factor, index_t cols, int *dependent) {
  const void *mark = memory_mark();
  double *block = copy_doubles(factor, cols * cols);
  double *squares = new_doubles(cols), *r = new_doubles(cols * cols);
  column_squares(block, cols, cols, cols, squares);
  orthonormalize(block, cols, cols, cols, cols, squares, r);
  index_t count = 0;
  for (index_t j = 0; j < cols; j++) {
    dependent[j] = r[j * cols + j] == 0;
    count += dependent[j];
  }
  release_memory(mark);
  return count;
}
