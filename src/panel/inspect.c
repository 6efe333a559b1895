#include "panel/inspect.h"

#include <math.h>

#include "linalg/kernels.h"
#include "panel/within.h"

enum { DEEPEST_LAG = 4, FEWEST_MATCHES = 8 };

/* Ordinary columns fail at their first row. A match counts only where x moved,
 * or any constant would pass for a constant y. */
static bool holds(const panel_index *index, const double *y, const double *x,
                  held_lag form) {
  const int *row = index->row;
  index_t matches = 0;
  for (index_t r = 0; r < index->runs; r++)
    for (index_t p = index->run_start[r] +
                     max_index(form.lag + (form.kind == HELD_CHANGE), 1);
         p < index->run_start[r + 1]; p++) {
      const double now = x[row ? row[p] : p],
                   before = x[row ? row[p - 1] : p - 1];
      const double past = y[row ? row[p - form.lag] : p - form.lag];
      const index_t earlier = p - form.lag - 1;
      const double start = form.kind == HELD_LEVEL ? before
                           : form.kind == HELD_CHANGE
                               ? -y[row ? row[earlier] : earlier]
                               : 0;
      if (!isfinite(now + start + past)) continue;
      if (fabs(now - start - past) > 1e-6 * (fabs(now) + fabs(start)))
        return false;
      matches +=
          fabs(now - before) >
          1e-4 * (fabs(now) + (form.kind == HELD_CHANGE ? fabs(start) : 0));
    }
  return matches >= FEWEST_MATCHES;
}

held_lag find_lag(const panel_index *index, const double *y, const double *x) {
  for (int kind = HELD_COPY; kind <= HELD_CHANGE; kind++)
    for (index_t lag = 0; lag <= min_index(DEEPEST_LAG, index->periods - 1);
         lag++)
      if (holds(index, y, x, (held_lag){lag, (held_kind)kind}))
        return (held_lag){lag, (held_kind)kind};
  return (held_lag){-1, HELD_COPY};
}

/* The usual column is complete, and takes two vectorised passes. Rounding then
 * spoils only distances far above any that matters. */
double distance_from_zero(const double *x, const int *selected, index_t n) {
  double count = (double)n, sum = selected ? NAN : kernel.sum(n, x);
  double squares = isfinite(sum) ? kernel.dot(n, x, x) : 0;
  if (!isfinite(sum)) {
    count = sum = 0;
    for (index_t t = 0; t < n; t++) {
      if (!isfinite(x[t]) || (selected && !selected[t])) continue;
      count++;
      sum += x[t];
      squares += x[t] * x[t];
    }
  }
  return fabs(sum) / sqrt(fmax(count * squares - sum * sum, 1e-16 * sum * sum));
}

/* 1 - r^2 of two series over the periods in which both are known; NaN if they
 * share too few, or one is constant there. `a` and `b` are work. */
static double unexplained_share(const double *first, const double *second,
                                index_t periods, double *a, double *b) {
  index_t n = 0;
  for (index_t t = 0; t < periods; t++) {
    a[n] = first[t];
    b[n] = second[t];
    n += !isnan(first[t] + second[t]);
  }
  if (n < 4) return NAN;
  const double aa = center_values(n, true, a).squares;
  const double bb = center_values(n, true, b).squares;
  const double ab = kernel.dot(n, a, b);
  return aa > 0 && bb > 0 ? 1 - ab / aa * ab / bb : NAN;
}

/* Each unit is compared with the last one that varied; the first pair settles
 * it for an ordinary column. */
bool is_common(const panel_sample *sample, const panel_column *column) {
  const index_t periods = sample->periods;
  double *last = new_doubles(4 * periods), *next = last + periods;
  double *a = next + periods, *b = a + periods;
  index_t agreed = 0;
  fill_values(periods, NAN, last);
  for (index_t i = 0; i < sample->units; i++) {
    load_raw(sample, column, i, a);
    fill_values(periods, NAN, next);
    const double *cells = a;
    FOR_EACH_RUN(run, sample, i) {
      copy_values(run->length, cells, next + run->period);
      cells += run->length;
    }
    if (center_values(sample->size[i], true, a).squares == 0) continue;
    const double share = unexplained_share(last, next, periods, a, b);
    if (share > 1e-8) return false;
    agreed += !isnan(share);
    copy_values(periods, next, last);
  }
  return agreed > 0;
}
