#include "short/equations.h"

#include <R_ext/Utils.h>

#include "linalg/cholesky.h"
#include "linalg/kernels.h"

/* Where each pattern finds its columns of one equation. */
typedef struct {
  int *b, *pi, *leads; /* by pattern */
  index_t initial;     /* columns of b and pi; d follows, by period */
  index_t first_slope, columns;
  bool dummies; /* there is a d */
} column_layout;

static column_layout lay_out(const short_moments *moments, index_t k,
                             bool by_length) {
  const panel_sample *sample = &moments->series->sample;
  const bool twoways = moments->period_mean != NULL;
  const index_t count = moments->count;
  column_layout layout = {.b = new_ints(count),
                          .pi = new_ints(count),
                          .leads = new_ints(count),
                          .dummies = twoways && count > 1};
  index_t shortest = sample->longest;
  for (index_t g = 0; g < count; g++)
    shortest = min_index(shortest, moments->patterns[g].length);
  int columns = 0;
  for (int sweep = 0; sweep < 2; sweep++) /* all b, then all pi */
    for (index_t g = 0; g < count; g++) {
      const pattern_moments *pattern = moments->patterns + g;
      index_t match = 0;
      while (
          (by_length && moments->patterns[match].length != pattern->length) ||
          (sweep == 0 && twoways &&
           moments->patterns[match].first != pattern->first))
        match++;
      int *own = sweep == 0 ? layout.b : layout.pi;
      layout.leads[g] = (int)(by_length ? pattern->length : shortest);
      own[g] = match < g ? own[match] : columns;
      if (match == g) columns += sweep == 0 ? 1 : (int)k * layout.leads[g];
    }
  layout.initial = columns;
  layout.first_slope = columns + (layout.dummies ? sample->periods : 0);
  layout.columns = layout.first_slope + moments->series->variables;
  return layout;
}

static void add_column(pattern_equations *pattern, index_t p, index_t t,
                       index_t place, index_t column) {
  for (index_t e = 0; e < p; e++)
    pattern->terms[pattern->count++] =
        (equation_term){(int)(t * p + e), (int)place, (int)(column * p + e)};
}

static pattern_equations list_terms(const short_moments *moments, index_t g,
                                    index_t p, const column_layout *layout) {
  const index_t length = moments->patterns[g].length;
  const index_t variables = moments->series->variables, k = variables - p;
  pattern_equations out = {
      moments->patterns + g, length * p, 0,
      new_raw(p * length * (variables + k + 2), sizeof(equation_term))};
  add_column(&out, p, 0, 0, layout->b[g]);
  for (index_t v = 0; v < k; v++)
    for (index_t t = 0; t < layout->leads[g]; t++)
      add_column(&out, p, 0, z_place(length, p + v, t),
                 layout->pi[g] + v * layout->leads[g] + t);
  for (index_t t = 1; t < length; t++) {
    if (layout->dummies)
      add_column(&out, p, t, 0, layout->initial + out.moments->first + t);
    for (index_t v = 0; v < k; v++)
      add_column(&out, p, t, z_place(length, p + v, t),
                 layout->first_slope + v);
    for (index_t v = 0; v < p; v++)
      add_column(&out, p, t, z_place(length, v, t - 1),
                 layout->first_slope + k + v);
  }
  for (index_t row = 0; row < out.rows; row++)
    out.terms[out.count++] =
        (equation_term){(int)row, (int)z_place(length, row % p, row / p),
                        (int)(layout->columns * p)};
  return out;
}

/* Renumbers the parameters; terms whose new number is -1 go. */
static void renumber(short_equations *equations, const int *number) {
  for (index_t g = 0; g < equations->count; g++) {
    pattern_equations *pattern = equations->patterns + g;
    index_t kept = 0;
    for (index_t u = 0; u < pattern->count; u++) {
      equation_term term = pattern->terms[u];
      term.parameter = number[term.parameter];
      if (term.parameter >= 0) pattern->terms[kept++] = term;
    }
    pattern->count = kept;
  }
  equations->parameters = number[equations->parameters];
}

short_equations build_equations(const short_moments *moments, index_t responses,
                                bool by_length) {
  const index_t p = responses, variables = moments->series->variables;
  const column_layout layout = lay_out(moments, variables - p, by_length);
  const index_t all = layout.columns * p, width = all + 1;
  if (all > 1500)
    fail(
        "size",
        "The likelihood would have %d coefficients, and the limit is 1500. Use "
        "fewer periods or regressors%s, or a long-panel estimator such as "
        "ivmg().",
        (int)all, by_length ? ", or projection = \"common\"" : "");
  short_equations equations = {
      .moments = moments,
      .responses = p,
      .slopes = variables * p,
      .parameters = all,
      .collinear = -1,
      .count = moments->count,
      .patterns = new_zeroed(moments->count, sizeof(pattern_equations))};
  for (index_t g = 0; g < moments->count; g++)
    equations.patterns[g] = list_terms(moments, g, p, &layout);

  double *r = gls_products(&equations, 2);
  cholesky(r, width, all, DEPENDENT_PIVOT);
  const bool centred = moments->period_mean && !layout.dummies;
  if (centred) equations.absorbed = p * moments->patterns[0].length;
  int *number = new_ints(width), kept = 0;
  for (index_t a = 0; a < all; a++) {
    const bool independent = r[a * (width + 1)] != 0;
    const index_t column = a / p;
    if (!independent && column >= layout.first_slope && equations.collinear < 0)
      equations.collinear = column - layout.first_slope;
    if (independent && column < layout.initial && a % p == 0)
      equations.initial++;
    number[a] = independent && !(centred && column == 0) ? kept++ : -1;
  }
  number[all] = kept;
  renumber(&equations, number);
  return equations;
}

void form_map(const pattern_equations *pattern, const double *contrast,
              double *out) {
  zero_values(pattern->rows * pattern->moments->size, out);
  for (index_t u = 0; u < pattern->count; u++) {
    const equation_term term = pattern->terms[u];
    out[term.place * pattern->rows + term.row] += contrast[term.parameter];
  }
}

void residual_moments(const pattern_equations *pattern, const double *contrast,
                      double *am, double *s) {
  const index_t rows = pattern->rows, size = pattern->moments->size;
  zero_values(rows * size, am);
  zero_values(rows * rows, s);
  for (index_t u = 0; u < pattern->count; u++) {
    const equation_term term = pattern->terms[u];
    kernel.add_scaled(size, contrast[term.parameter],
                      pattern->moments->m + term.place * size,
                      am + term.row * size);
  }
  for (index_t u = 0; u < pattern->count; u++) {
    const equation_term term = pattern->terms[u];
    for (index_t row = 0; row < rows; row++)
      s[term.row * rows + row] +=
          contrast[term.parameter] * am[row * size + term.place];
  }
}

void add_weighted_products(const short_equations *equations,
                           const pattern_equations *pattern, const double *p,
                           double *out) {
  const equation_term *end = pattern->terms + pattern->count;
  for (const equation_term *u = pattern->terms; u < end; u++) {
    const double *weights = p + u->row * pattern->rows;
    const double *products =
        pattern->moments->m + u->place * pattern->moments->size;
    double *column = out + u->parameter * (equations->parameters + 1);
    for (const equation_term *v = pattern->terms; v < end; v++)
      column[v->parameter] += weights[v->row] * products[v->place];
  }
  R_CheckUserInterrupt();
}

double *gls_products(const short_equations *equations, double omega) {
  const index_t width = equations->parameters + 1, p = equations->responses;
  const index_t most = p * equations->moments->series->sample.longest;
  double *out = new_doubles(width * width), *weights = new_doubles(most * most);
  for (index_t g = 0; g < equations->count; g++) {
    const pattern_equations *pattern = equations->patterns + g;
    const index_t rows = pattern->rows;
    for (index_t j = 0; j < rows; j++)
      for (index_t i = 0; i < rows; i++)
        weights[j * rows + i] =
            i % p == j % p ? omega_inverse(rows / p, omega, i / p, j / p) : 0;
    add_weighted_products(equations, pattern, weights, out);
  }
  return out;
}

void form_covariance(index_t p, index_t length, const double *sigma,
                     const double *psi, double *out) {
  const index_t rows = p * length;
  zero_values(rows * rows, out);
  for (index_t t = 0; t < length; t++)
    for (index_t f = 0; f < p; f++)
      for (index_t e = 0; e < p; e++) {
        double *entry = out + (t * p + f) * rows + t * p + e;
        *entry = t == 0 ? psi[f * p + e] : 2 * sigma[f * p + e];
        if (t > 0) entry[-p] = entry[-p * rows] = -sigma[f * p + e];
      }
}
