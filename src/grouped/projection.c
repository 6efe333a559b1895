#include "grouped/projection.h"

#include "linalg/dense.h"
#include "linalg/eigen.h"
#include "linalg/lanes.h"
#include "linalg/qr.h"

static index_t left_count(const grouped_projection *projection, index_t j) {
  return projection->depth >= REMOVE_FACTORS ? projection->state->count[j] : 0;
}

static index_t right_count(const grouped_projection *projection, index_t j) {
  return projection->depth == REMOVE_BOTH ? projection->state->count[j] : 0;
}

static index_t piece_offset(const grouped_state *state, index_t j, index_t a) {
  return (j * (state->most + 1) + a) * state->data->periods * state->data->k;
}

/* The accumulator holds X L and X m for each group, (F'X)'(F'X), and X'vec(E).
 */
INLINED void add_each_unit(const void *context, const slice *units) {
  const grouped_projection *projection = context;
  const grouped_state *state = projection->state;
  const index_t periods = state->data->periods, k = state->data->k,
                most = state->most;
  double *products = units->part + piece_offset(state, state->groups, 0);
  double *weights = units->scratch;
  for (index_t i = units->begin; i < units->end; i++) {
    const index_t j = state->group[i], right = right_count(projection, j);
    const double *x = unit_regressors(state->data, i);
    double *fx = projection->fx + i * most * k;
    kernel.cross(periods, periods, x, k, group_factors(state, j),
                 left_count(projection, j), fx);
    for (index_t a = 0; a < left_count(projection, j); a++, fx += k)
      for (index_t c = 0; c < k; c++)
        add_short(k, -fx[c], fx, products + c * k);
    for (index_t a = 0; a < right; a++) weights[a] = -state->l[i * most + a];
    /* In stretches, so that the accumulators stay in cache */
    for (index_t first = 0; first < periods * k; first += 256)
      kernel.subtract_outer(
          min_index(256, periods * k - first), x + first, weights,
          units->part + piece_offset(state, j, 0) + first, periods * k, right);
    if (state->data->period_effects)
      kernel.add_scaled(periods * k, projection->m[i], x,
                        units->part + piece_offset(state, j, most));
    kernel.dots(periods, state->e + i * periods, x, periods, k, weights);
    add_short(k, 1, weights, products + k * k);
  }
}
WIDE_TASK(add_units, add_each_unit)

/* `work` holds `cols` doubles. */
static void remove_factors(const grouped_projection *projection, index_t j,
                           double *block, index_t cols, double *work) {
  const index_t periods = projection->state->data->periods;
  for (index_t a = 0; a < left_count(projection, j); a++) {
    const double *f = group_factors(projection->state, j) + a * periods;
    kernel.dots(periods, f, block, periods, cols, work);
    kernel.subtract_outer(periods, f, work, block, periods, cols);
  }
}

/* m = M_L 1. Returns each group's m'm. */
static double *form_ones(const grouped_projection *projection) {
  const grouped_state *state = projection->state;
  const index_t most = state->most;
  double *sums = new_doubles(state->groups * most),
         *squares = new_doubles(state->groups);
  for (index_t i = 0; i < state->data->units; i++)
    kernel.add_scaled(most, 1, state->l + i * most,
                      sums + state->group[i] * most);
  for (index_t i = 0; i < state->data->units; i++) {
    const index_t j = state->group[i];
    projection->m[i] = 1 - kernel.dot(right_count(projection, j),
                                      state->l + i * most, sums + j * most);
    squares[j] += projection->m[i] * projection->m[i];
  }
  return squares;
}

/* Solves (sum c_j M_j) gamma = s in place, for c_j = m_j'm_j. The matrix is
 * c (I - GG') with G = (sqrt(c_j / c) F_j), so the eigenpairs of the small G'G
 * invert it; a direction that every group's factors span is left at zero. */
static index_t solve_periods(const grouped_projection *projection,
                             const double *squares, double *s) {
  const grouped_state *state = projection->state;
  const index_t periods = state->data->periods, cols = state->data->k + 1;
  const double total = kernel.sum(state->groups, squares);
  if (total < 1e-10) {
    zero_values(periods * cols, s);
    return 0;
  }
  double *g = new_doubles(periods * state->groups * state->most);
  index_t count = 0, rank = periods - state->data->unit_effects;
  for (index_t j = 0; j < state->groups; count += left_count(projection, j++))
    kernel.add_scaled(periods * left_count(projection, j),
                      sqrt(squares[j] / total), group_factors(state, j),
                      g + count * periods);
  double *values = multiply("TN", count, count, periods, g, g),
         *vectors = new_doubles(count * count);
  small_eigen(values, count, vectors);
  const double *directions = multiply("NN", periods, count, count, g, vectors);
  double *weights = multiply("TN", count, cols, periods, directions, s);
  for (index_t a = 0; a < count; a++) {
    const double value = values[a * (count + 1)];
    const bool spanned = value > 1 - 1e-9;
    rank -= spanned;
    for (index_t c = 0; c < cols; c++)
      weights[c * count + a] *= spanned ? -1 / value : 1 / (1 - value);
  }
  kernel.add_scaled(periods * cols, 1,
                    multiply("NN", periods, cols, count, directions, weights),
                    s);
  kernel.scale(periods * cols, 1 / total, s);
  return rank;
}

static void remove_periods(grouped_projection *projection,
                           const double *squares, double *work) {
  const grouped_state *state = projection->state;
  const index_t periods = state->data->periods, k = state->data->k;
  double *s = new_doubles(periods * (k + 1));
  for (index_t j = 0; j < state->groups; j++) {
    double *piece = projection->xl + piece_offset(state, j, state->most);
    remove_factors(projection, j, piece, k, work);
    kernel.add_scaled(periods * k, 1, piece, s);
  }
  for (index_t i = 0; i < state->data->units; i++)
    kernel.add_scaled(periods, 1, state->e + i * periods, s + periods * k);
  projection->gamma = copy_doubles(s, periods * (k + 1));
  projection->period_rank =
      solve_periods(projection, squares, projection->gamma);
  /* u follows a, so one product updates both. */
  kernel.add_scaled(k * (k + 1), -1,
                    multiply("TN", k, k + 1, periods, s, projection->gamma),
                    projection->a);
  for (index_t j = 0; j < state->groups; j++) {
    double *piece = projection->xl + piece_offset(state, j, state->most);
    copy_values(periods * k, projection->gamma, piece);
    remove_factors(projection, j, piece, k, work);
  }
}

grouped_projection project_regressors(const grouped_state *state,
                                      projection_depth depth) {
  const grouped_data *data = state->data;
  const index_t periods = data->periods, k = data->k, most = state->most;
  grouped_projection out = {.state = state,
                            .depth = depth,
                            .fx =
                                new_raw(data->units * most * k, sizeof(double)),
                            .m = new_doubles(data->units)};
  const double *squares = data->period_effects ? form_ones(&out) : NULL;
  const index_t pieces = piece_offset(state, state->groups, 0);
  /* Few, large parts: each must clear and add up its own pieces. */
  job plan = unit_job(data->sample, k * (2 * most + 2), most + k);
  plan.work = fmin(plan.work, fmax(1e6, plan.work / 10));
  out.xl = parallel_sum(plan, add_units, &out, pieces + k * (k + 1));
  out.a = out.xl + pieces;
  out.u = out.a + k * k;
  kernel.add_scaled(k * k, 1, data->xx, out.a);
  double *work = new_doubles(k * k);
  for (index_t j = 0; j < state->groups; j++)
    for (index_t a = 0; a < right_count(&out, j); a++) {
      double *piece = out.xl + piece_offset(state, j, a);
      remove_factors(&out, j, piece, k, work);
      cross_product(piece, periods, periods, k, work);
      kernel.add_scaled(k * k, -1, work, out.a);
    }
  if (squares) remove_periods(&out, squares, work);
  return out;
}

void unit_projection(const grouped_projection *projection, index_t i,
                     double *z) {
  const grouped_state *state = projection->state;
  const index_t periods = state->data->periods, k = state->data->k,
                j = state->group[i];
  copy_values(periods * k, unit_regressors(state->data, i), z);
  for (index_t a = 0; a < state->count[j]; a++) {
    kernel.subtract_outer(periods, group_factors(state, j) + a * periods,
                          projection->fx + (i * state->most + a) * k, z,
                          periods, k);
    kernel.add_scaled(periods * k, -state->l[i * state->most + a],
                      projection->xl + piece_offset(state, j, a), z);
  }
  if (projection->gamma)
    kernel.add_scaled(periods * k, -projection->m[i],
                      projection->xl + piece_offset(state, j, state->most), z);
}

static void refill_units(const void *context, const slice *units) {
  const grouped_projection *projection = context;
  const grouped_data *data = projection->state->data;
  for (index_t i = units->begin; i < units->end; i++) {
    if (data->gap_start[i] == data->gap_start[i + 1]) continue;
    unit_projection(projection, i, units->scratch);
    for (index_t k = 0; k < data->k; k++) {
      double *x = unit_regressors(data, i) + k * data->periods;
      for (index_t g = data->gap_start[i]; g < data->gap_start[i + 1]; g++) {
        const double z = units->scratch[k * data->periods + data->gaps[g]];
        x[data->gaps[g]] -= z;
        units->part[k] += z * z;
      }
      if (data->unit_effects) center_values(data->periods, true, x);
    }
  }
}

double refill_regressors(const grouped_projection *projection) {
  const grouped_data *data = projection->state->data;
  const index_t k = data->k;
  const double *squares =
      parallel_sum(unit_job(data->sample, k * (2 * projection->state->most + 2),
                            data->periods * k),
                   refill_units, projection, k);
  refresh_products(data);
  double largest = 0;
  for (index_t j = 0; j < k; j++)
    largest = fmax(largest, squares[j] / projection->a[j * (k + 1)]);
  return sqrt(largest);
}
