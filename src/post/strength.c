#include "post/strength.h"

#include "linalg/cholesky.h"
#include "linalg/kernels.h"

double *conditional_f(const double *explained, const double *total,
                      const double *free, index_t units, index_t d,
                      index_t instruments) {
  const index_t width = d + 1, size = width * width;
  double *out = new_doubles(units * d), *r = new_doubles(size),
         *g = new_doubles(d * d), *sg = new_doubles(d);
  for (index_t i = 0; i < units; i++) {
    copy_values(size, explained + i * size, r);
    cholesky(r, width, d, 0);
    cholesky_inverse(r, width, d, g);
    for (index_t j = 0; j < d; j++) {
      kernel.combine(d, total + i * size, width, d, g + j * d, sg);
      out[j * units + i] = (free[i] - (double)instruments) /
                           (double)(instruments - d + 1) /
                           (small_dot(d, g + j * d, sg) / g[j * (d + 1)] - 1);
    }
  }
  return out;
}
