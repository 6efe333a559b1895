#include "linalg/lanczos.h"

#include <math.h>

#include "linalg/kernels.h"
#include "linalg/tridiagonal.h"

static const double EXHAUSTED = 1e-13;

/* Removes the first `steps` Lanczos vectors from the next one, twice to keep
 * full accuracy, and returns the norm that remains. */
static double reorthogonalize(double *basis, index_t n, index_t steps) {
  double *next = basis + steps * n;
  for (int pass = 0; pass < 2; pass++)
    for (const double *q = basis; q < next; q += n)
      kernel.add_scaled(n, -kernel.dot(n, q, next), q, next);
  return sqrt(kernel.dot(n, next, next));
}

/* A fixed irregular vector, so that R's random stream is left alone. A little
 * of it stays in a guess, which could otherwise hide a larger eigenvalue. */
static void start_vector(double *basis, index_t n, index_t steps,
                         const double *guess) {
  double *next = basis + steps * n;
  for (index_t t = 0; t < n; t++)
    next[t] = sin((double)(t + 1) * (double)(t + steps + 1));
  const double size = guess ? kernel.dot(n, guess, guess) : 0;
  if (size > 0) kernel.add_scaled(n, 1e3 * sqrt((double)n / size), guess, next);
  kernel.scale(n, 1 / reorthogonalize(basis, n, steps), next);
}

static bool has_converged(const eigen_problem *problem, index_t count,
                          const double *values, const double *last_row,
                          index_t stride, double coupling) {
  const double tolerance = problem->tolerance * fabs(values[0]);
  for (index_t k = 0; k < count; k++) {
    const double residual = fabs(coupling * last_row[k * stride]);
    if (values[k] + residual < problem->floor &&
        100 * residual < problem->floor)
      return true;
    if (residual > tolerance) return false;
  }
  return true;
}

void lanczos_eigen(const eigen_problem *problem, index_t count, double *values,
                   double *vectors) {
  const void *mark = memory_mark();
  const index_t n = problem->n, most = min_index(n, LANCZOS_STEPS);
  index_t room = min_index(most, 4 * count + 40);
  double *basis = new_raw(n * (room + 1), sizeof(double));
  double *diagonal = new_doubles(most), *below = new_doubles(most);
  double *ritz = new_doubles(most * count), size = 0;
  start_vector(basis, n, 0, problem->guess);
  for (index_t steps = 1, check = 2 * count + 4; steps <= most; steps++) {
    if (steps > room) {
      room = min_index(most, 2 * room);
      basis = memcpy(new_raw(n * (room + 1), sizeof(double)), basis,
                     (size_t)(n * steps) * sizeof(double));
    }
    double *next = basis + steps * n;
    problem->apply(problem->context, next - n, next);
    diagonal[steps - 1] = kernel.dot(n, next - n, next);
    size = fmax(size, fabs(diagonal[steps - 1]));
    const double norm = reorthogonalize(basis, n, steps);
    if (!isfinite(norm)) break;
    if (norm > EXHAUSTED * size) {
      below[steps - 1] = norm;
      kernel.scale(n, 1 / norm, next);
    } else if (steps < n) {
      start_vector(basis, n, steps,
                   NULL); /* an invariant subspace is exhausted */
    }
    if (steps < most && steps < check) continue;

    check = steps + 4 + steps / 4;
    tridiagonal_pairs(diagonal, below, steps, count, values, ritz);
    if (steps == n || has_converged(problem, count, values, ritz + steps - 1,
                                    steps, below[steps - 1])) {
      for (index_t k = 0; k < count; k++)
        kernel.combine(n, basis, n, steps, ritz + k * steps, vectors + k * n);
      release_memory(mark);
      return;
    }
    check_interrupt();
  }
  fail("numerical", "The leading eigenvalues did not converge. Lower "
                    "`max_factors`, or fix the number of factors.");
}
