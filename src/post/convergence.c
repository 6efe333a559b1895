#include "post/convergence.h"

#include <R_ext/Utils.h>
#include <Rmath.h>

#include "linalg/kernels.h"

/* Replaces the values by the normal scores of their ranks; ties share one. */
static void normal_scores(double *x, index_t n) {
  double *sorted = copy_doubles(x, n);
  int *order = new_ints(n);
  for (int k = 0; k < n; k++) order[k] = k;
  R_qsort_I(sorted, order, 1, (int)n);
  for (index_t first = 0, end = 0; first < n; first = end) {
    end = first + 1;
    while (end < n && sorted[end] == sorted[first]) end++;
    const double rank = (double)(first + end + 1) / 2;
    for (index_t k = first; k < end; k++)
      x[order[k]] = Rf_qnorm5((rank - 0.375) / ((double)n + 0.25), 0, 1, 1, 0);
  }
}

typedef struct {
  double within, total; /* variances within chains, and of all draws */
} chain_variances;

/* Centres each of the m chains of x (n x m). */
static chain_variances center_chains(double *x, index_t n, index_t m) {
  double *means = new_doubles(m), squares = 0;
  for (index_t c = 0; c < m; c++) {
    means[c] = kernel.sum(n, x + c * n) / (double)n;
    squares += shift_values(n, means[c], x + c * n);
  }
  const double between =
      shift_values(m, kernel.sum(m, means) / (double)m, means) /
      (double)(m - 1);
  return (chain_variances){squares / (double)(m * (n - 1)),
                           squares / (double)(m * n) + between};
}

static double correlation(const double *x, index_t n, index_t m, index_t lag,
                          chain_variances v) {
  double sum = 0;
  for (index_t c = 0; c < m; c++)
    sum += kernel.dot(n - lag, x + c * n, x + c * n + lag);
  return lag == 0 ? 1 : 1 - (v.within - sum / (double)(m * n)) / v.total;
}

/* Geyer's initial monotone sequence of sums of pairs of autocorrelations. */
static double effective_size(const double *x, index_t n, index_t m,
                             chain_variances v) {
  double time = -1, previous = INFINITY;
  for (index_t lag = 0;; lag += 2) {
    const double even = correlation(x, n, m, lag, v);
    const double pair = even + correlation(x, n, m, lag + 1, v);
    if (!(pair > 0) || lag >= n - 5) {
      time += fmax(even, 0);
      break;
    }
    previous = fmin(previous, pair);
    time += 2 * previous;
    if (lag % 256 == 0) check_interrupt();
  }
  return (double)(m * n) / fmax(time, 1 / log10((double)(m * n)));
}

convergence check_chains(const double *draws, index_t n, index_t chains) {
  const void *mark = memory_mark();
  const index_t half = n / 2, m = 2 * chains, all = half * m;
  double *bulk = new_doubles(all), *tails = copy_doubles(draws, n * chains);
  R_qsort(tails, 1, (size_t)(n * chains));
  const double median =
      (tails[(n * chains - 1) / 2] + tails[n * chains / 2]) / 2;
  for (index_t c = 0; c < m; c++)
    copy_values(half, draws + c / 2 * n + c % 2 * (n - half), bulk + c * half);
  for (index_t k = 0; k < all; k++) tails[k] = fabs(bulk[k] - median);
  normal_scores(bulk, all);
  normal_scores(tails, all);
  const chain_variances center = center_chains(bulk, half, m);
  const chain_variances spread = center_chains(tails, half, m);
  const convergence out = {
      sqrt(fmax(center.total / center.within, spread.total / spread.within)),
      effective_size(bulk, half, m, center)};
  release_memory(mark);
  return out;
}
