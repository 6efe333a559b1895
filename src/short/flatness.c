#include "short/flatness.h"

#include <math.h>

#include "linalg/cholesky.h"
#include "linalg/dense.h"
#include "linalg/eigen.h"
#include "linalg/kernels.h"
#include "linalg/qr.h"

static const double WIDEST = 2.5; /* chosen by simulation; see ?tml */

/* The derivatives of one cohort's cells in vech Psi. With Theta = R'R, a cell
 * of R^-T X R^-1 off the diagonal stands for two. */
static void add_cells(const double *theta, index_t p, double size, index_t all,
                      double *by_sigma, double *by_psi) {
  double *r = copy_doubles(theta, p * p), *w = new_doubles(p * p);
  cholesky(r, p, p, 0);
  for (index_t e = 0; e < p; e++) {
    w[e * (p + 1)] = 1;
    forward_substitute(r, p, p, w + e * p);
  }
  for (index_t b = 0, cell = 0; b < p; b++)
    for (index_t a = b; a < p; a++, cell += all)
      for (index_t f = 0, at = cell; f < p; f++)
        for (index_t e = f; e < p; e++, at++) {
          const double value = w[e * p + a] * w[f * p + b] +
                               (e == f ? 0 : w[f * p + a] * w[e * p + b]);
          by_psi[at] = size * value * (a == b ? 1 : sqrt(2));
          by_sigma[at] = -by_psi[at];
        }
}

double *gap_contrasts(const short_equations *equations,
                      const likelihood_point *point) {
  const index_t p = equations->responses, cells = triangle(p),
                order = equations->order;
  const index_t all = equations->parameters + variance_count(equations, point);
  const double n =
      (double)(equations->moments->runs->sample.longest - order + 1);
  const sample_totals total = equations->moments->runs->sample.total;
  double *out = new_doubles(all * gap_count(equations)),
         *runs = new_doubles(equations->cohorts), *theta = new_doubles(p * p);
  for (index_t g = 0; g < equations->count; g++)
    runs[equations->patterns[g].cohort] +=
        (double)equations->patterns[g].moments->units * total.effective /
        total.units;
  for (index_t c = 0; c < equations->cohorts; c++) {
    const index_t block = (c + 1) * order;
    mean_variance(equations, point->blocks, theta);
    for (index_t j = 0; j < p * p; j++)
      theta[j] += n * (point->blocks[block * p * p + j] - point->blocks[j]);
    double *by_sigma = out + c * cells * all + equations->parameters;
    add_cells(theta, p, n * pow(runs[c], 0.25), all, by_sigma,
              by_sigma + block * cells);
  }
  return out;
}

/* V diag(max(1 - WIDEST / sqrt(lambda), 0)) V', from the eigenpairs of
 * gaps'gaps. */
static double *excess_shares(const double *gaps, index_t units, index_t count) {
  double *values = new_doubles(count * count),
         *vectors = new_doubles(count * count);
  cross_product(gaps, units, units, count, values);
  small_eigen(values, count, vectors);
  for (index_t j = 0; j < count; j++) {
    const double spread = sqrt(fmax(values[j * (count + 1)], 0));
    kernel.scale(count, spread > WIDEST ? sqrt(1 - WIDEST / spread) : 0,
                 vectors + j * count);
  }
  return multiply("NT", count, count, count, vectors, vectors);
}

bool is_too_wide(const double *gaps, index_t units, index_t count) {
  const double *shares = excess_shares(gaps, units, count);
  return kernel.dot(count * count, shares, shares) > 0;
}

void cap_spread(const unit_influences *influence, const double *gaps,
                index_t count, const double *contrasts,
                const double *directions, index_t all) {
  const index_t width = influence->width, units = influence->units;
  double *slopes = multiply("TN", count, width, all, contrasts, directions);
  if (!solve_small(multiply("TN", count, count, all, contrasts,
                            directions + all * width),
                   count, slopes, width))
    return;
  const double *excess = multiply("NN", count, width, count,
                                  excess_shares(gaps, units, count), slopes);
  for (index_t j = 0; j < width; j++)
    for (index_t c = 0; c < count; c++)
      kernel.add_scaled(units, -excess[j * count + c], gaps + c * units,
                        influence->values + j * units);
}
