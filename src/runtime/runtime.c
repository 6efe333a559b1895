#include "runtime/runtime.h"

#include <R_ext/Memory.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#endif
#ifdef __linux__
#include <sys/mman.h>
#endif

#include "runtime/worker.h"

enum { CACHE_LINE = 64, HUGE_PAGE = 1 << 21 };

void *prefer_huge_pages(void *block, size_t bytes) {
#ifdef MADV_HUGEPAGE
  const size_t skip = (HUGE_PAGE - (uintptr_t)block % HUGE_PAGE) % HUGE_PAGE;
  if (bytes >= 2 * (size_t)HUGE_PAGE)
    (void)madvise((char *)block + skip, (bytes - skip) / HUGE_PAGE * HUGE_PAGE,
                  MADV_HUGEPAGE);
#else
  (void)bytes;
#endif
  return block;
}

static char *worker_block(size_t bytes) {
  void **block = malloc(bytes + sizeof(void *));
  if (!block) fail("size", "The computer has run out of memory.");
  *block = this_worker->newest;
  this_worker->newest = block;
  return (char *)(block + 1);
}

void *new_raw(index_t count, size_t size) {
  const size_t bytes = (size_t)count * size,
               total = bytes + 2 * (size_t)CACHE_LINE + 1;
  char *block = this_worker ? worker_block(total) : R_alloc(total, 1);
  char *start = block + (CACHE_LINE - (uintptr_t)block % CACHE_LINE);
#ifdef __SANITIZE_ADDRESS__
  /* The padding would hide small overruns, and fresh zeros unset reads. A block
   * this large comes from malloc(), which clears the poison when it is reused.
   */
  memset(start, 0xFF, bytes);
  ASAN_POISON_MEMORY_REGION(start + bytes,
                            total - (size_t)(start - block) - bytes);
#endif
  return prefer_huge_pages(start, bytes);
}

void *new_zeroed(index_t count, size_t size) {
  return memset(new_raw(count, size), 0, (size_t)count * size);
}

double *new_doubles(index_t count) { return new_zeroed(count, sizeof(double)); }

int *new_ints(index_t count) { return new_zeroed(count, sizeof(int)); }

double *copy_doubles(const double *source, index_t count) {
  return memcpy(new_raw(count, sizeof(double)), source,
                (size_t)count * sizeof(double));
}

const void *memory_mark(void) {
  return this_worker ? this_worker->newest : vmaxget();
}

void release_memory(const void *mark) {
  worker *self = this_worker;
  if (!self) vmaxset(mark);
  while (self && self->newest != mark) {
    void **block = self->newest;
    self->newest = *block;
    free(block);
  }
}

double memory_limit(void) {
  return this_worker ? this_worker->memory_limit
                     : host_option("hetpanel.max_memory", 2e9);
}

void require_memory(double doubles, const char *what, const char *advice) {
  const double bytes = doubles * sizeof(double);
  const double limit = memory_limit();
  if (bytes > limit)
    fail("size",
         "%s would take %.3g GB, above the limit of %.3g GB. %s, or raise "
         "options(hetpanel.max_memory), which is in bytes.",
         what, bytes / 1e9, limit / 1e9, advice);
}
