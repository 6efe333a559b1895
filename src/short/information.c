#include "short/information.h"

#include "linalg/cholesky.h"
#include "linalg/dense.h"
#include "linalg/kernels.h"

static double *pattern_rows(const pattern_equations *pattern, const double *x,
                            index_t slots, index_t columns) {
  double *out = new_doubles(pattern->rows * columns);
  for (index_t l = 0; l < columns; l++)
    for (index_t row = 0; row < pattern->rows; row++)
      out[l * pattern->rows + row] = x[l * slots + pattern->slot[row]];
  return out;
}

pattern_view view_pattern(const short_equations *equations, index_t g,
                          const likelihood_point *point) {
  const pattern_equations *pattern = equations->patterns + g;
  const index_t n = pattern->rows, slots = equations->slots;
  const pattern_view view = {
      .equations = equations,
      .pattern = pattern,
      .point = point,
      .q = pattern_rows(pattern, point->q, slots, point->factors),
      .directions = pattern_rows(pattern, point->directions, slots,
                                 point->factors > 0 ? slots : 0),
      .v = new_doubles(n * n),
      .inverse = new_doubles(n * n)};
  form_covariance(equations, pattern, point->blocks, view.v);
  kernel.add_scaled(
      n * n, 1, multiply("NT", n, n, point->factors, view.q, view.q), view.v);
  double *root = copy_doubles(view.v, n * n);
  cholesky(root, n, n, 0);
  cholesky_inverse(root, n, n, view.inverse);
  return view;
}

void variance_change(const pattern_view *view, const double *weights,
                     double *out) {
  const index_t p = view->equations->responses, n = view->pattern->rows;
  const index_t entries = block_count(view->equations) * p * p;
  const index_t slots = view->equations->slots;
  double *blocks = new_doubles(entries), *move = new_doubles(n);
  for (double *block = blocks; block < blocks + entries; block += p * p)
    for (index_t f = 0; f < p; f++)
      for (index_t e = f; e < p; e++)
        block[f * p + e] = block[e * p + f] = *weights++;
  form_covariance(view->equations, view->pattern, blocks, out);
  for (index_t l = 0; l < view->point->factors; weights += slots - l++) {
    const double *q = view->q + l * n;
    kernel.combine(n, view->directions + l * n, n, slots - l, weights, move);
    kernel.scale(n, -1, move);
    kernel.subtract_outer(n, move, q, out, n, n);
    kernel.subtract_outer(n, q, move, out, n, n);
  }
}

/* Adds u'Gv for the directions u and v of each column of Q. */
static void add_curvature(const pattern_view *view, const double *g,
                          double *block, index_t ld) {
  const index_t n = view->pattern->rows, slots = view->equations->slots;
  const double *b = view->directions;
  const double *bgb =
      multiply("TN", slots, slots, n, b, multiply("NN", n, slots, n, g, b));
  for (index_t l = 0; l < view->point->factors;
       block += (slots - l++) * (ld + 1))
    for (index_t j = l; j < slots; j++)
      kernel.add_scaled(slots - l, 1, bgb + j * slots + l,
                        block + (j - l) * ld);
}

static void add_information(const pattern_view *view, double *h) {
  const short_equations *equations = view->equations;
  const pattern_equations *pattern = view->pattern;
  const likelihood_point *point = view->point;
  const index_t n = pattern->rows, size = pattern->moments->size;
  const index_t p = equations->responses, count = equations->parameters;
  const index_t extra = variance_count(equations, point), all = count + extra;
  const double units = pattern->moments->weight;
  const double *inverse = view->inverse;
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
    variance_change(view, weights, change);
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
    check_interrupt();
  }
  double *block = h + count * (all + 1);
  for (index_t b = 0; b < extra; b++) {
    kernel.dots(n * n, right + b * n * n, left, n * n, extra, weights);
    kernel.add_scaled(extra, 1, weights, block + b * all);
    check_interrupt();
  }
  if (point->factors > 0)
    add_curvature(
        view, g, block + block_count(equations) * triangle(p) * (all + 1), all);
}

/* Patterns that overlap little can each rotate their own part of Q. That leaves
 * the other parameters identified, so such directions are dropped. */
static double *inverse_without_rotations(double *h, index_t all,
                                         index_t others) {
  if (cholesky(h, all, all, 1e-8) < others) return NULL;
  double *inverse = new_doubles(all * all);
  cholesky_inverse(h, all, all, inverse);
  return inverse;
}

/* The M that the fit implies. The columns that are no responses keep their
 * moments. With e in the responses' places they make u, and z = Tu. */
static double *implied_moments(const pattern_view *view) {
  const pattern_equations *pattern = view->pattern;
  const index_t size = pattern->moments->size, n = pattern->rows,
                p = view->equations->responses;
  const double units = pattern->moments->weight;
  const equation_term *own = pattern->terms + pattern->count - n;
  double *m = copy_doubles(pattern->moments->m, size * size),
         *rows = new_doubles(size * size);
  for (index_t j = 0; j < size; j++) rows[j * (size + 1)] = 1;
  for (index_t row = 0; row < n; row++)
    for (index_t j = 0; j < size; j++)
      m[own[row].place * size + j] = m[j * size + own[row].place] = 0;
  for (index_t row = 0; row < n; row++)
    for (index_t other = 0; other < n; other++)
      m[own[row].place * size + own[other].place] =
          units * view->v[row * n + other];
  /* An equation reads the responses of earlier periods only. */
  for (index_t t = 0; t < n / p; t++)
    for (const equation_term *term = pattern->terms; term < own; term++)
      if (term->row / p == t)
        kernel.add_scaled(size, -view->point->contrast[term->parameter],
                          rows + term->place * size,
                          rows + own[term->row].place * size);
  return multiply("TN", size, size, size, rows,
                  multiply("NN", size, size, size, m, rows));
}

double *information(const short_equations *equations,
                    const likelihood_point *point, bool expected) {
  const index_t all = equations->parameters + variance_count(equations, point);
  double *h = new_doubles(all * all);
  for (index_t g = 0; g < equations->count; g++) {
    const void *mark = memory_mark();
    pattern_view view = view_pattern(equations, g, point);
    pattern_equations pattern = *view.pattern;
    pattern_moments moments = *pattern.moments;
    if (expected) moments.m = implied_moments(&view);
    pattern.moments = &moments;
    view.pattern = &pattern;
    add_information(&view, h);
    release_memory(mark);
  }
  return h;
}

double *invert_information(const short_equations *equations,
                           const likelihood_point *point, const double *h,
                           bool free) {
  const index_t all = equations->parameters + variance_count(equations, point);
  const index_t first = first_gap_place(equations),
                end = free ? first
                           : first + equations->period_blocks *
                                         triangle(equations->responses);
  double *own = copy_doubles(h, all * all);
  for (index_t a = first; a < end; a++)
    for (index_t b = 0; b < all; b++)
      own[a * all + b] = own[b * all + a] = a == b;
  double *inverse = symmetric_inverse(own, all);
  if (!inverse && equations->count > 1 && point->converged)
    inverse = inverse_without_rotations(
        own, all, all - loading_count(equations->slots, point->factors));
  for (index_t a = first; inverse && a < end; a++) inverse[a * (all + 1)] = 0;
  return inverse;
}
