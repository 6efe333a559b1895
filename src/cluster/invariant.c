#include "cluster/invariant.h"

#include "linalg/cholesky.h"
#include "linalg/kernels.h"
#include "linalg/qr.h"

static bool is_invariant(const cluster_groups *groups, index_t g,
                         const panel_column *column, double *cells) {
  for (index_t k = groups->start[g]; k < groups->start[g + 1]; k++) {
    load_raw(groups->sample, column, groups->units[k], cells);
    for (index_t t = 1; t < groups->sample->size[groups->units[k]]; t++)
      if (cells[t] != cells[0]) return false;
  }
  return true;
}

/* Only the constant and the dummies are orthonormalised, which takes them out
 * of the later columns. Returns the columns of (W, y) that are left. */
static double *net_of_periods(cluster_space *space) {
  const index_t cols = space->level + 1, ld = space->ld;
  copy_values(space->n, space->z + space->p * ld, space->z + space->level * ld);
  weigh_columns(space, space->z, cols);
  column_squares(space->z, ld, space->n, space->slope, space->squares);
  orthonormalize(space->z, ld, space->n, space->slope, cols, space->squares,
                 space->r);
  return space->z + space->slope * ld;
}

/* `fixed` lists the `count` invariant slopes. */
static void restage(cluster_space *space, index_t g, const int *fixed,
                    index_t count, const cluster_estimates *out,
                    double *unit_offsets) {
  const index_t slopes = space->level - space->slope, n = space->n,
                ld = space->ld;
  const int *units = space->model->groups->units + space->first;
  const unit_influences *psi = &out->influence;
  double *theta = out->theta + g * out->d,
         *levels = new_doubles(count * space->units);
  for (index_t i = 0; i < space->units; i++)
    for (index_t a = 0; a < count; a++)
      levels[i * count + a] =
          space->z[(space->slope + fixed[a]) * ld + space->row[i]];
  const double *w = net_of_periods(space);
  double *contrast = new_doubles(slopes + 1),
         *zw = new_doubles(count * (slopes + 1)),
         *zz = new_doubles(count * count), *change = new_doubles(count);
  kernel.add_scaled(slopes, -1, theta, contrast);
  contrast[slopes] = 1;
  for (index_t a = 0; a < count; a++) {
    double *row = zw + a * (slopes + 1);
    kernel.dots(n, w + fixed[a] * ld, w, ld, slopes + 1, row);
    change[a] = kernel.dot(slopes + 1, row, contrast);
    for (index_t b = 0; b < count; b++) {
      zz[a * count + b] = row[fixed[b]];
      row[fixed[b]] = 0;
    }
  }
  cholesky(zz, count, count, 0);
  cholesky_solve(zz, count, count, change);
  for (index_t a = 0; a < count; a++) {
    theta[fixed[a]] += change[a];
    contrast[fixed[a]] -= change[a];
  }
  kernel.combine(n, w, ld, slopes + 1, contrast, space->residual);
  double *score = new_doubles(count);
  for (index_t i = 0; i < space->units; i++) {
    const index_t first = space->row[i];
    double *own = psi->values + units[i];
    for (index_t a = 0; a < count; a++) {
      score[a] = kernel.dot(space->row[i + 1] - first,
                            w + fixed[a] * ld + first, space->residual + first);
      for (index_t k = 0; k < slopes; k++)
        score[a] -= zw[a * (slopes + 1) + k] * own[k * psi->units];
    }
    cholesky_solve(zz, count, count, score);
    for (index_t a = 0; a < count; a++) own[fixed[a] * psi->units] = score[a];
    unit_offsets[units[i]] -= small_dot(count, change, levels + i * count);
  }
  zero_values(out->d * out->d, out->covariance + g * out->d * out->d);
  set_robust_covariance(space->model->groups, g, out, space->scores);
}

int *restage_invariants(const cluster_model *model,
                        const cluster_estimates *estimates,
                        double *unit_offsets) {
  const cluster_groups *groups = model->groups;
  const index_t slopes = model->lags + model->regressors;
  int *found = new_ints(slopes), *fixed = new_ints(slopes);
  double *cells = new_doubles(groups->sample->longest);
  for (index_t g = 0; g < groups->count && model->terms != TERMS_ABSENT; g++) {
    index_t count = 0;
    for (index_t k = model->lags;
         k < slopes && estimates->fault[g] == CLUSTER_FITTED; k++)
      if (is_invariant(groups, g, model->v + k, cells))
        found[fixed[count++] = (int)k] = 1;
    if (count == 0 || !estimates->influence.values) continue;
    const void *mark = memory_mark();
    cluster_space space =
        new_cluster_space(model, groups->most_rows, groups->most_units, false);
    load_cluster(&space, groups->start[g], groups->start[g + 1]);
    restage(&space, g, fixed, count, estimates, unit_offsets);
    release_memory(mark);
  }
  return found;
}
