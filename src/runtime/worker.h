/* The runtime's view of a thread that solves a whole problem. It stands in for
 * R there: it owns the memory, and keeps an error for the main thread. */
#ifndef HETPANEL_WORKER_H
#define HETPANEL_WORKER_H

#include <setjmp.h>

#include "runtime/runtime.h"

enum { MESSAGE_LENGTH = 1024 };

typedef struct {
  void *newest; /* a block from malloc(), which starts with the one before */
  double memory_limit;
  bool is_main; /* R's own thread, which alone may look for an interrupt */
  index_t item;
  const char *kind; /* of the error that ended `item`, or NULL */
  char message[MESSAGE_LENGTH];
  jmp_buf escape;
} worker;

/* NULL outside a problem. */
extern __thread worker *this_worker;

double memory_limit(void);

/* Lets check_interrupt() work inside problems. */
void prepare_interrupts(void);

#endif
