/* The observed information and the sandwich. The parameters are gamma, vech
 * Sigma, vech Psi and the free directions of Q. Psi stays among them on the
 * boundary: treating it as known makes the tests reject far too often. With
 * V_a = dV/da, P = V^-1 and G = NP - PSP, where S = sum e e':
 *   H_gamma,gamma = sum W'PW          H_gamma,a = sum W'P V_a P e
 *   H_ab = tr(P V_a P V_b (PS - N I / 2)) + tr(G V_ab) / 2. */
#include <R_ext/Utils.h>

#include "linalg/cholesky.h"
#include "linalg/dense.h"
#include "linalg/kernels.h"
#include "linalg/qr.h"
#include "short/likelihood.h"

enum { UNITS_PER_BLOCK = 64 };

static index_t variance_count(const short_equations *equations,
                              const likelihood_point *point) {
  return 2 * triangle(equations->responses) +
         loading_count(equations->patterns->rows, point->factors);
}

/* out = sum_a weights[a] V_a, for a pattern with n rows. */
static void variance_change(const likelihood_point *point, index_t p, index_t n,
                            const double *weights, double *out) {
  double *blocks = new_doubles(2 * p * p), *move = new_doubles(n);
  for (double *block = blocks; block < blocks + 2 * p * p; block += p * p)
    for (index_t f = 0; f < p; f++)
      for (index_t e = f; e < p; e++)
        block[f * p + e] = block[e * p + f] = *weights++;
  form_covariance(p, n / p, blocks, blocks + p * p, out);
  for (index_t l = 0; l < point->factors; weights += n - l++) {
    const double *q = point->q + l * n;
    kernel.combine(n, point->directions + l * n, n, n - l, weights, move);
    kernel.scale(n, -1, move);
    kernel.subtract_outer(n, move, q, out, n, n);
    kernel.subtract_outer(n, q, move, out, n, n);
  }
}

static double *precision(const likelihood_point *point, index_t p, index_t n) {
  double *v = new_doubles(n * n), *out = new_doubles(n * n);
  form_covariance(p, n / p, point->sigma, point->psi, v);
  kernel.add_scaled(
      n * n, 1, multiply("NT", n, n, point->factors, point->q, point->q), v);
  cholesky(v, n, n, 0);
  cholesky_inverse(v, n, n, out);
  return out;
}

/* Adds u'Gv for the directions u and v of each column of Q. */
static void add_curvature(const likelihood_point *point, index_t n,
                          const double *g, double *block, index_t ld) {
  const double *b = point->directions;
  const double *bgb = multiply("TN", n, n, n, b, multiply("NN", n, n, n, g, b));
  for (index_t l = 0; l < point->factors; block += (n - l++) * (ld + 1))
    for (index_t j = l; j < n; j++)
      kernel.add_scaled(n - l, 1, bgb + j * n + l, block + (j - l) * ld);
}

static void add_information(const short_equations *equations,
                            const pattern_equations *pattern,
                            const likelihood_point *point, double *h) {
  const index_t n = pattern->rows, size = pattern->moments->size;
  const index_t p = equations->responses, count = equations->parameters;
  const index_t extra = variance_count(equations, point), all = count + extra;
  const double units = (double)pattern->moments->units;
  const double *inverse = precision(point, p, n);
  double *products = new_doubles((count + 1) * (count + 1));
  add_weighted_products(equations, pattern, inverse, products);
  for (index_t a = 0; a < count; a++)
    kernel.add_scaled(count, 1, products + a * (count + 1), h + a * all);

  double *am = new_doubles(n * size), *s = new_doubles(n * n);
  residual_moments(pattern, point->contrast, am, s);
  const double *pam = multiply("NT", n, size, n, inverse, am);
  double *ps = multiply("NN", n, n, n, inverse, s);
  double *g = multiply("NN", n, n, n, ps, inverse);
  for (index_t j = 0; j < n * n; j++) g[j] = units * inverse[j] - g[j];
  for (index_t j = 0; j < n; j++) ps[j * (n + 1)] -= units / 2;

  /* left_a = V_a P and right_a = P V_a (PS - N I / 2), so H_ab is their dot. */
  double *left = new_doubles(n * n * extra),
         *right = new_doubles(n * n * extra);
  double *weights = new_doubles(extra), *change = new_doubles(n * n);
  for (index_t a = 0; a < extra; a++) {
    const void *mark = memory_mark();
    double *vp = left + a * n * n;
    weights[a] = 1;
    variance_change(point, p, n, weights, change);
    weights[a] = 0;
    multiply_into("NN", n, n, n, change, inverse, vp);
    multiply_into("TN", n, n, n, vp, ps, right + a * n * n);
    for (index_t u = 0; u < pattern->count; u++) {
      const equation_term term = pattern->terms[u];
      if (term.parameter == count) continue;
      const double value =
          kernel.dot(n, vp + term.row * n, pam + term.place * n);
      h[(count + a) * all + term.parameter] += value;
      h[term.parameter * all + count + a] += value;
    }
    release_memory(mark);
    R_CheckUserInterrupt();
  }
  double *block = h + count * (all + 1);
  for (index_t b = 0; b < extra; b++) {
    kernel.dots(n * n, right + b * n * n, left, n * n, extra, weights);
    kernel.add_scaled(extra, 1, weights, block + b * all);
    R_CheckUserInterrupt();
  }
  if (point->factors > 0)
    add_curvature(point, n, g, block + 2 * triangle(p) * (all + 1), all);
}

/* Row j of H^-1 times a unit's score is (PAz)'(D_j z) - c_j: `maps` holds PA
 * and then each D_j, by rows. */
typedef struct {
  const short_moments *moments;
  const int *units;
  index_t rows, size, wanted;
  double *maps, *constants;
} score_pass;

static void add_influence(const void *context, const slice *items) {
  const score_pass *pass = context;
  const index_t ld = UNITS_PER_BLOCK, size = pass->size, wanted = pass->wanted;
  double *z = items->scratch, *pe = z + ld * size, *line = pe + ld;
  double *influence = line + ld, *products = influence + ld * wanted;
  for (index_t first = items->begin; first < items->end; first += ld) {
    const index_t count = min_index(ld, items->end - first);
    for (index_t i = 0; i < count; i++)
      load_differences(pass->moments, pass->units[first + i], ld, z + i);
    for (index_t j = 0; j < wanted; j++)
      fill_values(count, -pass->constants[j], influence + j * ld);
    for (index_t row = 0; row < pass->rows; row++) {
      kernel.combine(count, z, ld, size, pass->maps + row * size, pe);
      for (index_t j = 0; j < wanted; j++) {
        kernel.combine(count, z, ld, size,
                       pass->maps + ((j + 1) * pass->rows + row) * size, line);
        for (index_t i = 0; i < count; i++)
          influence[j * ld + i] += pe[i] * line[i];
      }
    }
    cross_product(influence, ld, count, wanted, products);
    kernel.add_scaled(wanted * wanted, 1, products, items->part);
  }
}

/* `rows_of_inverse` holds the wanted rows of H^-1, each `all` long. */
static void add_sandwich(const short_equations *equations, index_t g,
                         const likelihood_point *point,
                         const double *rows_of_inverse, index_t wanted,
                         double *out) {
  const pattern_equations *pattern = equations->patterns + g;
  const unit_patterns *patterns = &equations->moments->series->patterns;
  const index_t n = pattern->rows, size = pattern->moments->size;
  const index_t p = equations->responses, count = equations->parameters;
  const index_t all = count + variance_count(equations, point);
  const score_pass pass = {equations->moments,
                           patterns->units + patterns->start[g],
                           n,
                           size,
                           wanted,
                           new_doubles((wanted + 1) * n * size),
                           new_doubles(wanted)};
  const double *inverse = precision(point, p, n);
  double *map = new_doubles(n * size), *change = new_doubles(n * n);
  double *direction = new_doubles(count + 1);
  form_map(pattern, point->contrast, map);
  const double *pa = multiply("NN", n, size, n, inverse, map);
  transpose(pa, n, size, pass.maps);
  for (index_t j = 0; j < wanted; j++) {
    copy_values(count, rows_of_inverse + j * all, direction);
    form_map(pattern, direction, map);
    variance_change(point, p, n, rows_of_inverse + j * all + count, change);
    kernel.add_scaled(n * size, 0.5, multiply("NN", n, size, n, change, pa),
                      map);
    transpose(map, n, size, pass.maps + (j + 1) * n * size);
    pass.constants[j] = kernel.dot(n * n, inverse, change) / 2;
  }
  const double cells = (double)pattern->moments->units * (double)size;
  const job plan = {pattern->moments->units, cells * (double)(n * (wanted + 1)),
                    UNITS_PER_BLOCK * (size + wanted + 2) + wanted * wanted,
                    thread_count(cells)};
  kernel.add_scaled(wanted * wanted, 1,
                    parallel_sum(plan, add_influence, &pass, wanted * wanted),
                    out);
}

double *likelihood_covariance(const short_equations *equations,
                              const likelihood_point *point, bool robust) {
  const index_t all = equations->parameters + variance_count(equations, point);
  const index_t first = equations->parameters - equations->slopes;
  const index_t wanted = equations->slopes + triangle(equations->responses);
  double *h = new_doubles(all * all), *out = new_doubles(wanted * wanted);
  for (index_t g = 0; g < equations->count; g++) {
    const void *mark = memory_mark();
    add_information(equations, equations->patterns + g, point, h);
    release_memory(mark);
  }
  const double *inverse = symmetric_inverse(h, all);
  if (!inverse) return NULL;
  for (index_t j = 0; j < wanted && !robust; j++)
    copy_values(wanted, inverse + (first + j) * all + first, out + j * wanted);
  for (index_t g = 0; g < equations->count && robust; g++) {
    const void *mark = memory_mark();
    add_sandwich(equations, g, point, inverse + first * all, wanted, out);
    release_memory(mark);
  }
  return out;
}
