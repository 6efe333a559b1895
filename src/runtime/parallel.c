#include "runtime/parallel.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#ifdef _OPENMP
#include <omp.h>
#endif

#include "runtime/worker.h"

static const double CELLS_PER_THREAD = 1e4;
static const double WORK_PER_ROUND = 1e9; /* about a tenth of a second */
static const double WORK_PER_PART = 5e5;
static const double WORK_PER_SUM = 200; /* a part must repay its accumulator */
static const index_t MOST_PARTS = 16;
static const index_t DOUBLES_IN_PARTS = 1 << 20;

static long loading_process;

/* Linux flags a process that was forked and has not run a new program. The
 * flags are the seventh field after the name, which ends at the last ')'. */
static bool was_forked(void) {
#ifdef __linux__
  enum { FORKED_WITHOUT_EXEC = 0x40 };
  char line[512] = "";
  FILE *file = fopen("/proc/self/stat", "r");
  if (!file) return false;
  const char *next = fgets(line, sizeof line, file) ? strrchr(line, ')') : NULL;
  (void)fclose(file);
  for (int k = 0; next && k < 7; k++) next = strchr(next + 1, ' ');
  return next && (strtoul(next, NULL, 10) & FORKED_WITHOUT_EXEC) != 0;
#else
  return false;
#endif
}

void mark_forked(void) { loading_process = -1; }

void parallel_init(void) {
  loading_process = (long)getpid();
  if (was_forked()) mark_forked();
}

int thread_count(double cells) {
  if (this_worker) return 1;
  double threads = host_option("hetpanel.threads", INFINITY);
  if (cells < 2 * CELLS_PER_THREAD) return 1; /* before any system call */
#ifdef _OPENMP
  if (isinf(threads)) threads = omp_get_max_threads();
  threads = fmin(threads, omp_get_thread_limit());
  threads = fmin(threads, omp_get_num_procs());
#else
  threads = fmin(threads, 1);
#endif
  const char *limit = getenv("_R_CHECK_LIMIT_CORES_");
  if (limit && *limit && *limit != 'f' && *limit != 'F')
    threads = fmin(threads, 2);
  /* GNU OpenMP's thread pool does not survive a fork and would deadlock. */
  if ((long)getpid() != loading_process) threads = 1;
  return (int)fmax(1, fmin(threads, cells / CELLS_PER_THREAD));
}

static index_t share(index_t total, index_t piece, index_t pieces) {
  return (index_t)((long long)total * piece / pieces);
}

typedef struct {
  task run;
  const void *context;
  index_t items, parts, rounds, stride, scratch_stride;
  double *accumulators, *scratch;
} schedule;

/* Each round advances every part by an equal share of its items. */
static void run_part(const schedule *plan, index_t p, index_t round,
                     int thread) {
  const index_t first = share(plan->items, p, plan->parts);
  const index_t count = share(plan->items, p + 1, plan->parts) - first;
  const slice items = {
      first + share(count, round, plan->rounds),
      first + share(count, round + 1, plan->rounds), thread,
      plan->scratch + thread * plan->scratch_stride,
      plan->accumulators ? plan->accumulators + p * plan->stride : NULL};
  if (items.part && round == 0)
    memset(items.part, 0, (size_t)plan->stride * sizeof(double));
  if (items.begin < items.end) plan->run(plan->context, &items);
}

static void run_round(const schedule *plan, index_t round, int threads) {
#ifdef _OPENMP
  if (threads > 1 && plan->parts > 1) {
#pragma omp parallel for num_threads(threads) schedule(dynamic)
    for (index_t p = 0; p < plan->parts; p++)
      run_part(plan, p, round, omp_get_thread_num());
    return;
  }
#else
  (void)threads;
#endif
  for (index_t p = 0; p < plan->parts; p++) run_part(plan, p, round, 0);
}

static void run_parts(job whole, task run, const void *context, index_t parts,
                      double *accumulators, index_t stride) {
  const void *mark = memory_mark();
  const double rounds =
      fmin(whole.work / WORK_PER_ROUND, (double)whole.items / (double)parts);
  const index_t scratch = part_stride(whole.scratch);
  const schedule plan = {.run = run,
                         .context = context,
                         .items = whole.items,
                         .parts = parts,
                         .rounds = (index_t)fmax(1, rounds),
                         .stride = stride,
                         .scratch_stride = scratch,
                         .accumulators = accumulators,
                         .scratch = new_doubles(scratch * whole.threads)};
  for (index_t round = 0; round < plan.rounds; round++) {
    run_round(&plan, round, whole.threads);
    check_interrupt();
  }
  release_memory(mark);
}

void parallel_for(job plan, task run, const void *context) {
  if (this_worker) plan.threads = 1;
  const index_t wanted = plan.threads > 1 ? 16 * (index_t)plan.threads : 1;
  run_parts(plan, run, context, max_index(1, min_index(wanted, plan.items)),
            NULL, 0);
}

double *parallel_parts(job plan, task run, const void *context, index_t size,
                       index_t *parts) {
  if (this_worker) plan.threads = 1;
  const index_t stride = part_stride(max_index(size, 1));
  const double worth =
      plan.work / fmax(WORK_PER_PART, WORK_PER_SUM * (double)size);
  const index_t most =
      min_index(min_index(MOST_PARTS, plan.items), DOUBLES_IN_PARTS / stride);
  /* A power of two, which the usual thread counts share evenly */
  for (*parts = 1; 2 * *parts <= most && 2 * (double)*parts <= worth;)
    *parts *= 2;
  double *accumulators = new_raw(*parts * stride, sizeof(double));
  run_parts(plan, run, context, *parts, accumulators, stride);
  return accumulators;
}

typedef struct {
  double *total;
  index_t parts, stride;
} part_sum;

/* An item is a cache line of every accumulator. */
static void add_parts(const void *context, const slice *lines) {
  const part_sum *sum = context;
  for (index_t line = lines->begin; line < lines->end; line++) {
    double *restrict total = sum->total + 8 * line;
    for (index_t p = 1; p < sum->parts; p++) {
      const double *restrict part = sum->total + p * sum->stride + 8 * line;
      for (int k = 0; k < 8; k++) total[k] += part[k];
    }
  }
}

double *parallel_sum(job plan, task run, const void *context, index_t size) {
  part_sum sum = {.stride = part_stride(size)};
  sum.total = parallel_parts(plan, run, context, size, &sum.parts);
  const double work = (double)(sum.parts * size);
  if (sum.parts > 1 && work > 4 * CELLS_PER_THREAD)
    parallel_for((job){sum.stride / 8, work, 0, plan.threads}, add_parts, &sum);
  else
    add_parts(&sum, &(slice){.end = sum.stride / 8});
  return sum.total;
}
