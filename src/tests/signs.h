/* The sign-flip bootstrap that gives every test its p-values. */
#ifndef HETPANEL_TESTS_SIGNS_H
#define HETPANEL_TESTS_SIGNS_H

#include "tests/null.h"
#include "tests/statistics.h"

typedef struct {
  test_statistic statistic;
  index_t count;    /* of its values */
  bool upper;       /* large values reject; else small ones do */
  bool levels;      /* see null_model */
  bool main_thread; /* the statistic is not safe in threads */
} series_test;

/* Writes (1 + the draws at least as extreme as `values`) / (1 + reps). A draw
 * without a value counts as extreme. */
void flip_signs(const series_test *test, const null_model *null,
                const double *values, index_t reps, uint64_t seed,
                double *p_values);

#endif
