/* The core's calls back into R: errors, options and progress. */
#include <R_ext/Random.h>
#include <Rinternals.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "runtime/worker.h"

static void call_package(SEXP call) {
  PROTECT(call);
  SEXP package = PROTECT(Rf_mkString("hetpanel"));
  Rf_eval(call, PROTECT(R_FindNamespace(package)));
  UNPROTECT(3);
}

void check_interrupt(void) {
  if (!this_worker) R_CheckUserInterrupt();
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
    longjmp(*this_worker->escape, 1);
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
