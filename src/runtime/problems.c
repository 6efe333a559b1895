#include "runtime/problems.h"

#include <math.h>

#include "runtime/blas-threads.h"
#include "runtime/parallel.h"
#include "runtime/worker.h"

static const double MOST_WORK = 5e9, WORK_PER_BATCH = 2e9;
enum { FEWEST_PER_THREAD = 4 }; /* in a batch, so that few threads wait */

__thread worker *this_worker;

typedef struct {
  problem_solver solve;
  const void *context;
  index_t first;
  worker *workers; /* by thread */
} problem_batch;

static void attempt(const problem_batch *batch, worker *self) {
  this_worker = self;
  if (setjmp(self->escape) == 0) {
    check_interrupt();
    batch->solve(batch->context, this_worker->item);
  }
  release_memory(NULL);
  this_worker = NULL;
}

static void solve_some(const void *context, const slice *items) {
  const problem_batch *batch = context;
  worker *self = batch->workers + items->thread;
  for (index_t k = items->begin; k < items->end && !self->kind; k++) {
    self->item = batch->first + k;
    attempt(batch, self);
  }
}

static void raise_earliest(const worker *workers, int threads) {
  const worker *failed = NULL;
  for (const worker *one = workers; one < workers + threads; one++)
    if (one->kind && (!failed || one->item < failed->item)) failed = one;
  if (failed) fail(failed->kind, "%s", failed->message);
}

void solve_problems(problem_set set, problem_solver solve,
                    const void *context) {
  const void *mark = memory_mark();
  const bool in_turn =
      this_worker || set.count == 1 || (set.work > MOST_WORK && !set.serial);
  const int threads = thread_count((double)set.count * set.work / 20);
  const index_t size = in_turn ? 1
                               : (index_t)fmax(FEWEST_PER_THREAD * threads,
                                               WORK_PER_BATCH / (set.work + 1));
  problem_batch batch = {solve, context, 0,
                         new_zeroed(threads, sizeof(worker))};
  for (int thread = 0; thread < threads; thread++)
    batch.workers[thread].memory_limit = memory_limit();
  batch.workers->is_main = true;
  if (!in_turn) prepare_interrupts();
  for (; batch.first < set.count; batch.first += size) {
    if (set.what)
      host_progress(set.what, set.done + (double)batch.first, set.steps);
    if (in_turn) {
      const void *own = memory_mark();
      solve(context, batch.first);
      release_memory(own);
      check_interrupt();
      continue;
    }
    const index_t count = min_index(size, set.count - batch.first);
    const blas_threads held = hold_blas();
    parallel_for((job){count, 0, 0, threads}, solve_some, &batch);
    release_blas(held);
    raise_earliest(batch.workers, threads);
  }
  if (set.what)
    host_progress(set.what, set.done + (double)set.count, set.steps);
  release_memory(mark);
}
