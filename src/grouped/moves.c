/* The units' moves between groups, and the EM step for missing cells. */
#include "grouped/state.h"
#include "linalg/cholesky.h"
#include "linalg/lanes.h"
#include "linalg/qr.h"

enum { UNITS_AT_ONCE = 16 };

typedef struct {
  const grouped_state *state;
  double *fits;          /* most + 1 for each unit; NULL without gaps */
  const double *factors; /* periods x count: those of every group */
  index_t count;
} move_pass;

/* Regresses unit i's observed cells on group j's factors, and on the constant
 * under unit effects. Returns the sum of squares explained. `fit` (most + 1)
 * holds the products of the unit's W with them, and gets the coefficients. */
static double explain_observed(const grouped_state *state, index_t i, index_t j,
                               double *work, double *fit) {
  const grouped_data *data = state->data;
  const index_t periods = data->periods, r = state->count[j];
  const double *w = state->w + i * periods, *f = group_factors(state, j);
  const index_t size = r + data->unit_effects;
  double *normal = work, *row = work + size * size;
  zero_values(size * size, normal);
  for (index_t a = 0; a < size; a++) normal[a * (size + 1)] = 1;
  row[r] = 1 / sqrt((double)periods);
  for (index_t g = data->gap_start[i]; g < data->gap_start[i + 1]; g++) {
    for (index_t a = 0; a < r; a++) row[a] = f[a * periods + data->gaps[g]];
    for (index_t a = 0; a < size; a++)
      add_short(size, -row[a], row, normal + a * size);
    add_short(size, -w[data->gaps[g]], row, fit);
  }
  /* A factor that lives in the unit's gaps says nothing about it. */
  for (index_t a = 0; a < size; a++)
    if (normal[a * (size + 1)] < 1e-9) normal[a * (size + 1)] = 0;
  cholesky(normal, size, size, 1e-9);
  forward_substitute(normal, size, size, fit);
  const double explained = small_dot(size, fit, fit);
  back_substitute(normal, size, size, fit);
  return explained;
}

/* The fit of a cell, given the unit's coefficients from explain_observed(). */
static double cell_fit(const grouped_state *state, index_t j, index_t t,
                       const double *fit) {
  const index_t periods = state->data->periods, r = state->count[j];
  double value = state->data->unit_effects ? fit[r] / sqrt((double)periods) : 0;
  for (index_t a = 0; a < r; a++)
    value += fit[a] * group_factors(state, j)[a * periods + t];
  return value;
}

/* For z = (loadings, 1, residual), the accumulator holds each group's sums of
 * zz' over the units observed: the lower triangle by columns, but for the last
 * entry, with a row for each period. */
static void add_period_products(const void *context, const slice *units) {
  const move_pass *pass = context;
  const grouped_state *state = pass->state;
  const grouped_data *data = state->data;
  const index_t periods = data->periods, most = state->most;
  double *observed = units->scratch, *e = observed + periods, *z = e + periods;
  for (index_t i = units->begin; i < units->end; i++) {
    const index_t j = state->group[i], r = state->count[j];
    const double *fit = pass->fits + i * (most + 1);
    kernel.residual(periods, state->w + i * periods, group_factors(state, j),
                    periods, r, fit, e);
    if (data->unit_effects)
      shift_values(periods, fit[r] / sqrt((double)periods), e);
    fill_values(periods, 1, observed);
    for (index_t g = data->gap_start[i]; g < data->gap_start[i + 1]; g++)
      e[data->gaps[g]] = observed[data->gaps[g]] = 0;
    copy_run(r, fit, z);
    z[r] = 1;
    double *sums = units->part + j * triangle(most + 2) * periods;
    for (index_t a = 0; a <= r; a++) {
      for (index_t b = a; b <= r; b++, sums += periods)
        kernel.add_scaled(periods, z[a] * z[b], observed, sums);
      kernel.add_scaled(periods, z[a], e, sums);
      sums += periods;
    }
  }
}

/* Those sums as a matrix for each period and group, (most + 2)^2 apart. */
static double *period_products(const move_pass *pass) {
  const grouped_state *state = pass->state;
  const index_t periods = state->data->periods, size = state->most + 2;
  const double *sums = parallel_sum(
      unit_pass(state->data, triangle(size), 2 * periods + size),
      add_period_products, pass, state->groups * triangle(size) * periods);
  double *products = new_doubles(periods * state->groups * size * size);
  for (index_t j = 0; j < state->groups; j++) {
    const index_t n = state->count[j] + 2;
    const double *next = sums + j * triangle(size) * periods;
    for (index_t a = 0; a < n; a++)
      for (index_t b = a; b < n; b++)
        for (index_t t = 0; t < periods; t++)
          products[(t * state->groups + j) * size * size + a * n + b] = *next++;
  }
  return products;
}

/* Regresses each period's observed cells on the loadings, which moves the
 * factors (no longer orthonormal) and the period effects. Plain EM would take
 * hundreds of steps to do this in a period that few units have. Returns the
 * squared change in W. */
static double refit_periods(const move_pass *pass) {
  const grouped_state *state = pass->state;
  const grouped_data *data = state->data;
  const index_t periods = data->periods,
                stride = (state->most + 2) * (state->most + 2);
  double *products = period_products(pass), *move = new_doubles(state->most);
  double *shift = new_doubles(periods);
  for (index_t t = 0; t < periods; t++) {
    double *first = products + t * state->groups * stride, cross = 0,
           squares = 0;
    for (index_t j = 0; j < state->groups; j++) {
      const index_t r = state->count[j];
      cholesky(first + j * stride, r + 2, r, 1e-9);
      squares += first[j * stride + r * (r + 3)];
      cross += first[j * stride + r * (r + 3) + 1];
    }
    if (data->period_effects && squares > 1e-6) shift[t] = cross / squares;
    for (index_t j = 0; j < state->groups; j++) {
      const index_t r = state->count[j];
      const double *factor = first + j * stride;
      for (index_t a = 0; a < r; a++)
        move[a] =
            factor[a * (r + 2) + r + 1] - shift[t] * factor[a * (r + 2) + r];
      back_substitute(factor, r + 2, r, move);
      for (index_t a = 0; a < r; a++)
        group_factors(state, j)[a * periods + t] += move[a];
    }
  }
  kernel.add_scaled(periods, 1, shift, state->period_effect);
  for (index_t i = 0; i < data->units && data->period_effects; i++)
    kernel.add_scaled(periods, -1, shift, state->w + i * periods);
  return (double)data->units * kernel.dot(periods, shift, shift);
}

static double refill_gaps(const move_pass *pass) {
  const grouped_state *state = pass->state;
  const grouped_data *data = state->data;
  double change = refit_periods(pass);
  for (index_t i = 0; i < data->units; i++) {
    double *w = state->w + i * data->periods;
    for (index_t g = data->gap_start[i]; g < data->gap_start[i + 1]; g++) {
      const index_t t = data->gaps[g];
      const double value = cell_fit(state, state->group[i], t,
                                    pass->fits + i * (state->most + 1));
      change += (value - w[t]) * (value - w[t]);
      w[t] = value;
    }
    center_values(data->periods, data->unit_effects, w);
  }
  return change;
}

/* Unit i's best group, given W's `products` with every factor, `ld` apart. */
static int choose_group(const move_pass *pass, index_t i,
                        const double *products, index_t ld, double *fit) {
  const grouped_state *state = pass->state;
  const index_t size = state->most + 1;
  const bool whole = state->data->gap_start[i] == state->data->gap_start[i + 1];
  int best = 0;
  double most = -1;
  for (int j = 0; j < state->groups; j++) {
    const index_t r = state->count[j];
    double explained = 0;
    for (index_t a = 0; a < r; a++, products += ld) {
      fit[a] = *products;
      explained += *products * *products;
    }
    fit[r] = 0; /* the constant's: W's columns have mean zero if there is one */
    if (!whole) explained = explain_observed(state, i, j, fit + size, fit);
    if (pass->fits && explained > most)
      copy_run(r + 1, fit, pass->fits + i * size);
    best = explained > most ? j : best;
    most = explained > most ? explained : most;
  }
  return best;
}

/* The accumulator counts the units that move. */
static void choose_groups(const void *context, const slice *units) {
  const move_pass *pass = context;
  const grouped_state *state = pass->state;
  const index_t periods = state->data->periods;
  double *products = units->scratch,
         *work = products + UNITS_AT_ONCE * pass->count;
  index_t moved = 0;
  for (index_t first = units->begin; first < units->end;
       first += UNITS_AT_ONCE) {
    const index_t n = min_index(UNITS_AT_ONCE, units->end - first);
    kernel.cross(periods, periods, state->w + first * periods, n, pass->factors,
                 pass->count, products);
    for (index_t i = first; i < first + n; i++) {
      const int best = choose_group(pass, i, products + i - first, n, work);
      moved += best != state->group[i];
      state->group[i] = best;
    }
  }
  units->part[0] += (double)moved;
}

index_t move_units(grouped_state *state, double *change) {
  const grouped_data *data = state->data;
  const index_t size = state->most + 1;
  double *factors = new_doubles(data->periods * state->most * state->groups);
  move_pass pass = {state,
                    has_gaps(data) ? new_doubles(size * data->units) : NULL,
                    factors, 0};
  for (index_t j = 0; j < state->groups; pass.count += state->count[j++])
    copy_values(data->periods * state->count[j], group_factors(state, j),
                factors + data->periods * pass.count);
  const double *moved =
      parallel_sum(unit_pass(data, state->groups * size,
                             UNITS_AT_ONCE * pass.count + size * (size + 2)),
                   choose_groups, &pass, 1);
  *change = has_gaps(data) ? refill_gaps(&pass) : 0;
  return (index_t)*moved;
}
