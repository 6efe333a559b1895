#include "linalg/parallel.h"

#include <R_ext/Utils.h>
#include <math.h>
#include <stdlib.h>
#include <unistd.h>
#ifdef _OPENMP
#include <omp.h>
#endif

#include "linalg/kernels.h"

static const double CELLS_PER_THREAD = 1e4;
static const double WORK_PER_ROUND = 1e9; /* about a tenth of a second */
static const double WORK_PER_PART = 5e5;
static const index_t MOST_PARTS = 16;
static const index_t DOUBLES_IN_PARTS = 1 << 20;

static long loading_process;

void parallel_init(void) { loading_process = (long)getpid(); }

int thread_count(double cells) {
  double threads = host_option("hetpanel.threads", INFINITY);
#ifdef _OPENMP
  if (isinf(threads)) threads = omp_get_max_threads();
  threads = fmin(threads, omp_get_thread_limit());
  threads = fmin(threads, omp_get_num_procs());
#else
  threads = fmin(threads, 1);
#endif
  if (getenv("_R_CHECK_LIMIT_CORES_")) threads = fmin(threads, 2);
  /* GNU OpenMP's thread pool does not survive a fork and would deadlock. */
  if ((long)getpid() != loading_process) threads = 1;
  return (int)fmax(1, fmin(threads, cells / CELLS_PER_THREAD));
}

static int this_thread(void) {
#ifdef _OPENMP
  return omp_get_thread_num();
#else
  return 0;
#endif
}

static index_t share(index_t total, index_t piece, index_t pieces) {
  return (index_t)((long long)total * piece / pieces);
}

/* Each round advances every part by an equal share of its items. */
static void run_parts(job plan, task run, const void *context, index_t parts,
                      double *accumulators, index_t stride) {
  const void *mark = memory_mark();
  const index_t scratch_stride = part_stride(plan.scratch);
  double *scratch = new_doubles(scratch_stride * plan.threads);
  const index_t rounds = (index_t)fmax(
      1, fmin(plan.work / WORK_PER_ROUND, (double)plan.items / (double)parts));
  for (index_t round = 0; round < rounds; round++) {
#ifdef _OPENMP
#pragma omp parallel for num_threads(plan.threads)                             \
    schedule(dynamic) if (plan.threads > 1 && parts > 1)
#endif
    for (index_t p = 0; p < parts; p++) {
      const index_t first = share(plan.items, p, parts);
      const index_t count = share(plan.items, p + 1, parts) - first;
      const int thread = this_thread();
      const slice items = {first + share(count, round, rounds),
                           first + share(count, round + 1, rounds), thread,
                           scratch + thread * scratch_stride,
                           accumulators ? accumulators + p * stride : NULL};
      if (items.begin < items.end) run(context, &items);
    }
    R_CheckUserInterrupt();
  }
  release_memory(mark);
}

void parallel_for(job plan, task run, const void *context) {
  const index_t wanted = plan.threads > 1 ? 16 * (index_t)plan.threads : 1;
  run_parts(plan, run, context, max_index(1, min_index(wanted, plan.items)),
            NULL, 0);
}

double *parallel_parts(job plan, task run, const void *context, index_t size,
                       index_t *parts) {
  const index_t stride = part_stride(max_index(size, 1));
  index_t count = (index_t)fmin(plan.work / WORK_PER_PART, (double)MOST_PARTS);
  count = min_index(count, min_index(plan.items, DOUBLES_IN_PARTS / stride));
  *parts = max_index(1, count);
  double *accumulators = new_doubles(*parts * stride);
  run_parts(plan, run, context, *parts, accumulators, stride);
  return accumulators;
}

double *parallel_sum(job plan, task run, const void *context, index_t size) {
  index_t parts = 0;
  double *total = parallel_parts(plan, run, context, size, &parts);
  for (index_t p = 1; p < parts; p++)
    kernel.add_scaled(size, 1, total + p * part_stride(size), total);
  return total;
}
