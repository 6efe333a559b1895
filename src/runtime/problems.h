/* Many separate problems, such as the starts of a search, shared among threads.
 * Unlike a task, a problem may use all of runtime.h, the parallel loops (which
 * then run in its thread) and linalg's routines, but for symmetric_inverse().
 * Its memory is freed when it ends. Of R's own API it may call only routines
 * that keep no state, such as the sorts. The main thread's problems also poll
 * for interrupts, which runs R on that thread alone; see host.c. The BLAS is
 * held to one thread throughout. */
#ifndef HETPANEL_PROBLEMS_H
#define HETPANEL_PROBLEMS_H

#include "runtime/runtime.h"

typedef struct {
  index_t count;
  double work; /* rough count of operations in one problem */
  /* NULL, or the label of a progress bar, which they move from `done` steps of
   * `steps` by one each */
  const char *what;
  double done, steps;
  bool serial; /* a problem has no parallel loops, and little memory */
} problem_set;

typedef void (*problem_solver)(const void *context, index_t item);

/* Large problems that are not `serial` run in turn instead, each on all
 * threads. The earliest failure is raised. */
void solve_problems(problem_set set, problem_solver solve, const void *context);

#endif
