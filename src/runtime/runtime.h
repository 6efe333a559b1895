/* What the core needs from its host: memory, errors and options. The main
 * thread and the problems of problems.h may call these, but no task may. */
#ifndef HETPANEL_RUNTIME_H
#define HETPANEL_RUNTIME_H

#include <stdbool.h>
#include <stddef.h>

typedef ptrdiff_t index_t;

static inline index_t min_index(index_t a, index_t b) { return a < b ? a : b; }
static inline index_t max_index(index_t a, index_t b) { return a > b ? a : b; }
static inline index_t triangle(index_t n) { return n * (n + 1) / 2; }
static inline index_t cube_root(index_t n) { /* rounded down */
  index_t root = 0;
  while ((root + 1) * (root + 1) * (root + 1) <= n) root++;
  return root;
}
static inline index_t round_up(index_t n, index_t multiple) {
  return (n + multiple - 1) / multiple * multiple;
}

/* Memory lives until the .Call returns, fails or is interrupted, so nothing
 * can leak. Blocks start on their own cache line. All but new_raw() are
 * zeroed. */
void *new_raw(index_t count, size_t size);
void *new_zeroed(index_t count, size_t size);
double *new_doubles(index_t count);
int *new_ints(index_t count);
double *copy_doubles(const double *source, index_t count);

/* A hint for a large untouched block, whose page faults would otherwise cost
 * more than filling it. Returns the block. */
void *prefer_huge_pages(void *block, size_t bytes);

/* release_memory() frees every block made since memory_mark(). */
const void *memory_mark(void);
void release_memory(const void *mark);

/* Refuses an array that is out of proportion to the data and larger than
 * options(hetpanel.max_memory). */
void require_memory(double doubles, const char *what, const char *advice);

/* Raises an R error of class hetpanel_error_<kind>. */
void fail(const char *kind, const char *format, ...)
    __attribute__((noreturn, format(printf, 2, 3)));

/* Also shows, about once a second, that a long fit is alive. */
void check_interrupt(void);

/* Reports that `done` of `total` steps are over, if progress is wanted. */
void host_progress(const char *what, double done, double total);

/* The same between GetRNGstate() and PutRNGstate(): the user's handler of the
 * message may draw random numbers too. */
void random_progress(const char *what, double done, double total);

/* The value of a positive numeric R option, or `fallback` if it is unset. */
double host_option(const char *name, double fallback);

#endif
