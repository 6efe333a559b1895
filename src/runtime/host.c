/* The core's calls back into R: errors, interrupts, options and progress. */
#include <R_ext/Random.h>
#include <Rinternals.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

#include "runtime/worker.h"

static void call_package(SEXP call) {
  PROTECT(call);
  SEXP package = PROTECT(Rf_mkString("hetpanel"));
  Rf_eval(call, PROTECT(R_FindNamespace(package)));
  UNPROTECT(3);
}

/* When the main thread is interrupted inside a problem, R's jump waits in
 * `unwind` until the other threads have seen `interrupted` and stopped. */
static SEXP unwind;
static bool interrupted;
static time_t last_report;

static SEXP poll_host(void *unused) {
  (void)unused;
  R_CheckUserInterrupt();
  if (time(NULL) != last_report) {
    last_report = time(NULL);
    call_package(Rf_lang1(Rf_install("report_activity")));
  }
  return R_NilValue;
}

static void leave_problem(void *self, Rboolean jumping) {
  this_worker = self;
  if (!jumping) return;
  __atomic_store_n(&interrupted, true, __ATOMIC_RELAXED);
  longjmp(this_worker->escape, 1);
}

void prepare_interrupts(void) {
  if (unwind) return;
  SEXP token = PROTECT(R_MakeUnwindCont());
  R_PreserveObject(token);
  unwind = token;
  UNPROTECT(1);
}

void check_interrupt(void) {
  worker *self = this_worker;
  const bool stop = __atomic_load_n(&interrupted, __ATOMIC_RELAXED);
  if (!self) {
    if (stop) {
      interrupted = false;
      R_ContinueUnwind(unwind);
    }
    poll_host(NULL);
  } else if (stop) {
    fail("unavailable", "The fit was interrupted.");
  } else if (self->is_main && time(NULL) != last_report) {
    this_worker = NULL; /* a handler may call the package */
    R_UnwindProtect(poll_host, NULL, leave_problem, self, unwind);
  }
}

void host_progress(const char *what, double done, double total) {
  if (this_worker) return;
  SEXP text = PROTECT(Rf_mkString(what)),
       share = PROTECT(Rf_ScalarReal(done / total));
  call_package(Rf_lang3(Rf_install("report_progress"), text, share));
  UNPROTECT(2);
}

void random_progress(const char *what, double done, double total) {
  PutRNGstate();
  host_progress(what, done, total);
  GetRNGstate();
}

void fail(const char *kind, const char *format, ...) {
  char message[MESSAGE_LENGTH];
  va_list arguments;
  va_start(arguments, format);
  (void)vsnprintf(message, sizeof message, format, arguments);
  va_end(arguments);
  if (this_worker) {
    this_worker->kind = kind;
    memcpy(this_worker->message, message, sizeof message);
    longjmp(this_worker->escape, 1);
  }
  SEXP class = PROTECT(Rf_mkString(kind)), text = PROTECT(Rf_mkString(message));
  call_package(Rf_lang3(Rf_install("abort"), class, text));
  Rf_error("%s", message); /* not reached */
}

double host_option(const char *name, double fallback) {
  SEXP value = Rf_GetOption1(Rf_install(name));
  if (Rf_isNull(value)) return fallback;
  if (!Rf_isNumeric(value) || XLENGTH(value) != 1 || !(Rf_asReal(value) >= 1))
    fail("argument", "options(%s) must be one number, at least 1, or NULL.",
         name);
  return Rf_asReal(value);
}
