#include "linalg/eigen.h"

#include <math.h>

#include "linalg/kernels.h"
#include "linalg/tridiagonal.h"
#include "runtime/parallel.h"

enum { DENSE_SEMIDEFINITE = 150, DENSE_ANY = 1000 };
static const double LANCZOS_TOLERANCE = 1e-13;

static double dense_eigen(double *a, index_t n, index_t ld, index_t count,
                          double *values, double *vectors) {
  double *diagonal = new_doubles(3 * n), *below = diagonal + n,
         *work = below + n;
  tridiagonalize(a, n, ld, diagonal, below, work);
  const double total =
      tridiagonal_pairs(diagonal, below, n, count, values, vectors);
  for (index_t j = n - 2; j >= 0; j--) {
    const double *v = a + j * (ld + 1) + 1;
    kernel.dots(n - j - 1, v, vectors + j + 1, n, count, work);
    kernel.subtract_outer(n - j - 1, v, work, vectors + j + 1, n, count);
  }
  return total;
}

typedef struct {
  const double *a, *x;
  index_t n, ld;
} symmetric_product;

static void add_symmetric_product(const void *context, const slice *columns) {
  const symmetric_product *p = context;
  const index_t j = columns->begin;
  kernel.add_symmetric(p->n - j, p->a + j * (p->ld + 1), p->ld,
                       columns->end - j, p->x + j, columns->part + j);
}

static void apply_symmetric(const void *context, const double *x, double *out) {
  symmetric_product product = *(const symmetric_product *)context;
  const double entries = (double)product.n * (double)product.n;
  const job plan = {product.n, entries, 0, thread_count(entries / 100)};
  product.x = x;
  if (product.n <= DENSE_SEMIDEFINITE) {
    zero_values(product.n, out);
    add_symmetric_product(&product, &(slice){.end = product.n, .part = out});
    return;
  }
  const void *mark = memory_mark();
  copy_values(product.n,
              parallel_sum(plan, add_symmetric_product, &product, product.n),
              out);
  release_memory(mark);
}

void symmetric_lanczos(const double *a, index_t ld, eigen_problem problem,
                       index_t count, double *values, double *vectors) {
  const symmetric_product product = {a, NULL, problem.n, ld};
  problem.apply = apply_symmetric;
  problem.context = &product;
  lanczos_eigen(&problem, count, values, vectors);
}

static double iterative_eigen(const double *a, index_t n, index_t ld,
                              index_t count, double *values, double *vectors) {
  const eigen_problem problem = {
      .n = n, .tolerance = LANCZOS_TOLERANCE, .floor = -INFINITY};
  symmetric_lanczos(a, ld, problem, count, values, vectors);
  double trace = 0;
  for (index_t j = 0; j < n; j++) trace += a[j * ld + j];
  return trace;
}

double leading_eigen(double *a, index_t n, index_t ld, bool semidefinite,
                     index_t count, double *values, double *vectors) {
  const void *mark = memory_mark();
  const bool dense = n <= (semidefinite ? DENSE_SEMIDEFINITE : DENSE_ANY) ||
                     10 * count > min_index(n, LANCZOS_STEPS);
  const double total = dense
                           ? dense_eigen(a, n, ld, count, values, vectors)
                           : iterative_eigen(a, n, ld, count, values, vectors);
  release_memory(mark);
  return total;
}

void small_eigen(double *a, index_t n, double *vectors) {
  zero_values(n * n, vectors);
  for (index_t j = 0; j < n; j++) vectors[j * (n + 1)] = 1;
  const double negligible = 1e-17 * sqrt(kernel.dot(n * n, a, a));
  bool rotated = true;
  for (int sweep = 0; sweep < 50 && rotated; sweep++) {
    rotated = false;
    for (index_t j = 1; j < n; j++)
      for (index_t i = 0; i < j; i++) {
        if (!(fabs(a[j * n + i]) > negligible)) continue;
        const double ratio =
            (a[j * (n + 1)] - a[i * (n + 1)]) / (2 * a[j * n + i]);
        const double t =
            copysign(1, ratio) / (fabs(ratio) + sqrt(ratio * ratio + 1));
        const double c = 1 / sqrt(t * t + 1);
        const double low = a[i * (n + 1)] - t * a[j * n + i],
                     high = a[j * (n + 1)] + t * a[j * n + i];
        kernel.rotate(n, c, -t * c, a + i * n, a + j * n);
        kernel.rotate(n, c, -t * c, vectors + i * n, vectors + j * n);
        for (index_t k = 0; k < n; k++) {
          a[k * n + i] = a[i * n + k];
          a[k * n + j] = a[j * n + k];
        }
        a[i * (n + 1)] = low;
        a[j * (n + 1)] = high;
        a[j * n + i] = a[i * n + j] = 0;
        rotated = true;
      }
  }
}

double leading_sign(index_t n, const double *vector) {
  double extreme = 0;
  for (index_t t = 0; t < n; t++)
    if (fabs(vector[t]) > fabs(extreme)) extreme = vector[t];
  return copysign(1, extreme);
}
