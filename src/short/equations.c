#include "short/equations.h"

#include "linalg/cholesky.h"
#include "linalg/kernels.h"

enum { COHORT_RUNS = 30 }; /* the fewest that get a Psi of their own */

/* Where each pattern finds its columns of one equation. */
typedef struct {
  int *b, *pi, *leads; /* by pattern; b and pi are those of t = 1 */
  index_t means;       /* in each pi_t: a regressor's mean for each longer T */
  index_t initial;     /* columns of b and pi; d follows, by period */
  index_t first_slope, columns;
  bool dummies; /* there is a d */
} column_layout;

static column_layout lay_out(const short_moments *moments, bool by_length) {
  const panel_sample *sample = &moments->runs->sample;
  const bool twoways = moments->period_mean != NULL;
  const index_t count = moments->count, order = moments->runs->order;
  const index_t p = moments->responses, k = moments->runs->variables - p;
  column_layout layout = {.b = new_ints(count),
                          .pi = new_ints(count),
                          .leads = new_ints(count),
                          .means = k * (sample->longest - moments->leads),
                          .dummies = twoways && count > 1};
  index_t shortest = sample->longest, columns = 0;
  for (index_t g = 0; g < count; g++)
    shortest = min_index(shortest, moments->patterns[g].length);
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
      own[g] = match < g ? own[match] : (int)columns;
      if (match < g) continue;
      columns += sweep == 0 ? order
                            : order * (k * layout.leads[g] + layout.means) +
                                  p * triangle(order - 1);
    }
  layout.initial = columns;
  layout.first_slope = columns + (layout.dummies ? sample->periods : 0);
  layout.columns = layout.first_slope + k + p * order;
  return layout;
}

static void add_column(pattern_equations *pattern, index_t p, index_t t,
                       index_t place, index_t column) {
  for (index_t e = 0; e < p; e++)
    pattern->terms[pattern->count++] =
        (equation_term){(int)(t * p + e), (int)place, (int)(column * p + e)};
}

static void add_projections(pattern_equations *out,
                            const short_moments *moments, index_t g,
                            const column_layout *layout) {
  const index_t length = out->moments->length, p = moments->responses;
  index_t column = layout->pi[g];
  for (index_t t = 0; t < moments->runs->order; t++) {
    add_column(out, p, t, 0, layout->b[g] + t);
    for (index_t v = p; v < moments->runs->variables; v++)
      for (index_t s = 0; s < layout->leads[g]; s++)
        add_column(out, p, t, z_place(length, v, s), column++);
    const index_t k = moments->runs->variables - p;
    for (index_t v = 0; v < k && length > moments->leads; v++)
      add_column(out, p, t, mean_place(moments, length, p + v),
                 column + (length - moments->leads - 1) * k + v);
    column += layout->means;
    for (index_t s = 0; s < t; s++)
      for (index_t v = 0; v < p; v++)
        add_column(out, p, t, z_place(length, v, s), column++);
  }
}

static pattern_equations list_terms(const short_moments *moments, index_t g,
                                    const column_layout *layout) {
  const index_t length = moments->patterns[g].length;
  const index_t p = moments->responses, order = moments->runs->order;
  const index_t k = moments->runs->variables - p;
  const index_t most =
      length * (2 + p * order) + k * (order + 1) * (length + 1);
  pattern_equations out = {.moments = moments->patterns + g,
                           .rows = length * p,
                           .terms = new_raw(p * most, sizeof(equation_term))};
  add_projections(&out, moments, g, layout);
  for (index_t t = order; t < length; t++) {
    index_t column = layout->first_slope;
    if (layout->dummies)
      add_column(&out, p, t, 0, layout->initial + out.moments->first + t);
    for (index_t v = 0; v < k; v++)
      add_column(&out, p, t, z_place(length, p + v, t), column++);
    for (index_t lag = 1; lag <= order; lag++)
      for (index_t v = 0; v < p; v++)
        add_column(&out, p, t, z_place(length, v, t - lag), column++);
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

short_equations build_equations(const short_moments *moments, bool by_length) {
  const index_t p = moments->responses, order = moments->runs->order;
  const column_layout layout = lay_out(moments, by_length);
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
      .order = order,
      .slopes = (layout.columns - layout.first_slope) * p,
      .parameters = all,
      .collinear = -1,
      .count = moments->count,
      .patterns = new_zeroed(moments->count, sizeof(pattern_equations))};
  for (index_t g = 0; g < moments->count; g++)
    equations.patterns[g] = list_terms(moments, g, &layout);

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
    number[a] = independent && !(centred && column < order) ? kept++ : -1;
  }
  number[all] = kept;
  renumber(&equations, number);
  return equations;
}

void assign_places(short_equations *equations, bool cohorts) {
  const index_t periods = equations->moments->runs->sample.periods;
  const index_t p = equations->responses, order = equations->order;
  int *starting = new_ints(periods), *later = new_ints(periods);
  for (index_t g = 0; g < equations->count; g++) {
    const pattern_moments *pattern = equations->patterns[g].moments;
    starting[pattern->first] += (int)pattern->units;
    for (index_t t = order; t < pattern->length; t++)
      later[pattern->first + t] = 1;
  }
  int *cohort = new_ints(periods), *first_slot = new_ints(periods), slots = 0;
  index_t largest = 0;
  for (index_t t = 0; t < periods; t++)
    if (starting[t] > starting[largest]) largest = t;
  equations->cohorts = 1;
  for (index_t t = 0; t < periods; t++) {
    if (cohorts && t != largest && starting[t] >= COHORT_RUNS)
      cohort[t] = (int)equations->cohorts++;
    first_slot[t] = slots;
    if (starting[t] > 0) slots += (int)(p * order);
  }
  equations->period_slot = new_ints(periods);
  for (index_t t = 0; t < periods; t++) {
    equations->period_slot[t] = later[t] ? slots : -1;
    slots += later[t] * (int)p;
  }
  equations->slots = slots;
  for (index_t g = 0; g < equations->count; g++) {
    pattern_equations *pattern = equations->patterns + g;
    const index_t first = pattern->moments->first;
    pattern->cohort = cohort[first];
    pattern->slot = new_ints(pattern->rows);
    for (index_t row = 0; row < pattern->rows; row++)
      pattern->slot[row] =
          (int)(row < p * order
                    ? first_slot[first] + row
                    : equations->period_slot[first + row / p] + row % p);
  }
}

void add_by_parameter(const pattern_equations *pattern, index_t parameters,
                      double weight, const double *x, double *out) {
  for (index_t u = 0; u < pattern->count; u++) {
    const equation_term term = pattern->terms[u];
    if (term.parameter < parameters)
      out[term.parameter] +=
          weight * x[term.row * pattern->moments->size + term.place];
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
  check_interrupt();
}

double *gls_products(const short_equations *equations, double omega) {
  const index_t width = equations->parameters + 1, p = equations->responses;
  const index_t most = p * equations->moments->runs->sample.longest;
  double *out = new_doubles(width * width), *weights = new_doubles(most * most);
  for (index_t g = 0; g < equations->count; g++) {
    const pattern_equations *pattern = equations->patterns + g;
    const index_t rows = pattern->rows;
    for (index_t j = 0; j < rows; j++)
      for (index_t i = 0; i < rows; i++)
        weights[j * rows + i] =
            i % p == j % p
                ? omega_inverse(rows / p, equations->order, omega, i / p, j / p)
                : 0;
    add_weighted_products(equations, pattern, weights, out);
  }
  return out;
}
