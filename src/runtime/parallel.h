/* The only parallel loops. Work is cut by its size, never by the thread count,
 * so results are identical at any count. Between rounds the main thread checks
 * for an interrupt. Tasks must not call R, BLAS, LAPACK or runtime.h; for work
 * that needs memory of its own, see problems.h. */
#ifndef HETPANEL_PARALLEL_H
#define HETPANEL_PARALLEL_H

#include "runtime/runtime.h"

typedef struct {
  index_t items;
  double work;     /* rough count of operations over all items */
  index_t scratch; /* doubles of private memory for each thread */
  int threads;
} job;

typedef struct {
  index_t begin, end; /* the items to process */
  int thread;         /* 0 .. threads - 1 */
  double *scratch;
  double *part; /* the accumulator; NULL under parallel_for() */
} slice;

typedef void (*task)(const void *context, const slice *items);

/* Records the loading process, so that a forked child can be told from it. */
void parallel_init(void);
/* Says that the loading process is itself a forked child. */
void mark_forked(void);

/* Threads worth starting for a pass over `cells` values. */
int thread_count(double cells);

void parallel_for(job plan, task run, const void *context);

/* Gives each of *parts fixed ranges of items a zeroed accumulator of `size`
 * doubles, and returns them. Part p starts at p * part_stride(size). */
double *parallel_parts(job plan, task run, const void *context, index_t size,
                       index_t *parts);
static inline index_t part_stride(index_t size) { return round_up(size, 8); }

/* The same, with the accumulators added in order. */
double *parallel_sum(job plan, task run, const void *context, index_t size);

#endif
