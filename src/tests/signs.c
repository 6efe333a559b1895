#include "tests/signs.h"

#include <R_ext/Utils.h>
#include <math.h>

#include "linalg/order.h"

static const double TIED = 1e-10;
static const double WORK_PER_BATCH = 1e9; /* between reports of progress */
static const double DOUBLES_IN_COPIES =
    2.5e8; /* each thread has its own panel */

typedef struct {
  const series_test *test;
  const null_model *null;
  const double *values;
  uint64_t seed;
  index_t done;
  test_space *spaces;
  double **counts; /* by thread; whole numbers, so their order is immaterial */
} flip_pass;

static void run_draws(const void *context, const slice *draws) {
  const flip_pass *pass = context;
  test_space *space = pass->spaces + draws->thread;
  double *drawn = draws->scratch, *history = drawn + pass->test->count;
  const double side = pass->test->upper ? 1 : -1;
  for (index_t b = draws->begin; b < draws->end; b++) {
    draw_null(pass->null, scramble(pass->seed, pass->done + b), space, history);
    remove_averages(space);
    pass->test->statistic(space, drawn);
    for (index_t k = 0; k < pass->test->count; k++)
      pass->counts[draws->thread][k] +=
          !(side * (pass->values[k] - drawn[k]) > TIED * fabs(pass->values[k]));
  }
}

void flip_signs(const series_test *test, const null_model *null,
                const double *values, index_t reps, uint64_t seed,
                double *p_values) {
  const test_model *model = null->observed->model;
  const panel_sample *sample = model->sample;
  const double cells = (double)sample->cells,
               width = (double)(model->variables * (model->lags + 2) + 2);
  const double copy =
      (double)(null->observed->positions * (model->variables + 1));
  const double work =
      cells *
      (4 * width * width + (test->main_thread ? (double)sample->periods : 0));
  const int threads = test->main_thread
                          ? 1
                          : (int)fmin(thread_count(cells * (double)reps),
                                      fmax(2, DOUBLES_IN_COPIES / copy));
  flip_pass pass = {test,
                    null,
                    values,
                    scramble(seed, 0),
                    0,
                    new_zeroed(threads, sizeof(test_space)),
                    new_zeroed(threads, sizeof(double *))};
  for (int thread = 0; thread < threads; thread++) {
    pass.spaces[thread] = new_test_space(model);
    pass.counts[thread] = new_doubles(test->count);
  }
  const index_t batch = round_up((index_t)(WORK_PER_BATCH / work) + 1, threads);
  const index_t scratch =
      test->count + model->variables * (sample->longest + model->lags);
  host_progress("Bootstrap", 0, 1);
  while (pass.done < reps) {
    const index_t draws = min_index(batch, reps - pass.done);
    parallel_for((job){draws, work * (double)draws, scratch, threads},
                 run_draws, &pass);
    pass.done += draws;
    host_progress("Bootstrap", (double)pass.done, (double)reps);
  }
  for (index_t k = 0; k < test->count; k++) {
    double extreme = 1;
    for (int thread = 0; thread < threads; thread++)
      extreme += pass.counts[thread][k];
    p_values[k] = extreme / (double)(reps + 1);
  }
}
