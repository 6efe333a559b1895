#include "linalg/minimize.h"

#include <math.h>

#include "linalg/cholesky.h"
#include "linalg/kernels.h"

enum { BFGS_STEPS = 2000, NEWTON_STEPS = 30 };
static const double FLAT_SLOPE = 1e-11, DIFFERENCE = 1e-6;

static minimum evaluate(objective f, void *context, index_t n, const double *x,
                        double *gradient) {
  minimum point = {f(context, x, gradient), 0};
  if (!isfinite(point.value)) return (minimum){INFINITY, INFINITY};
  for (index_t k = 0; k < n; k++)
    if (fabs(gradient[k]) > point.slope) point.slope = fabs(gradient[k]);
  return point;
}

typedef struct {
  objective f;
  void *context;
  index_t n;
  double *x, *gradient;
  minimum point;
  double *step, *change; /* of x and of the gradient, in the last move */
  double *trial;
} descent_path;

/* Cuts `step` to a fifth until f falls enough (Armijo's rule), and moves there.
 * False if the step is uphill, or is lost in rounding first. */
static bool move_downhill(descent_path *path) {
  const index_t n = path->n;
  double slope = kernel.dot(n, path->step, path->gradient);
  while (slope < 0 && isfinite(slope)) {
    bool moves = false;
    for (index_t k = 0; k < n; k++) {
      path->trial[k] = path->x[k] + path->step[k];
      moves = moves || 10 + path->trial[k] != 10 + path->x[k];
    }
    if (!moves) break;
    const minimum reached =
        evaluate(path->f, path->context, n, path->trial, path->change);
    if (reached.value <= path->point.value + 1e-4 * slope) {
      path->point = reached;
      copy_values(n, path->trial, path->x);
      for (index_t k = 0; k < n; k++) {
        const double now = path->change[k];
        path->change[k] -= path->gradient[k];
        path->gradient[k] = now;
      }
      return true;
    }
    kernel.scale(n, 0.2, path->step);
    slope *= 0.2;
  }
  return false;
}

/* With step s, change y and u = Hy, H gains ((1 + y'u / s'y) ss' - su' - us') /
 * s'y. False if s'y is not positive. `work` holds 3n doubles. */
static bool update_inverse(const descent_path *path, double *h, double *work) {
  const index_t n = path->n;
  const double curvature = kernel.dot(n, path->step, path->change);
  if (!(curvature > 0)) return false;
  double *u = work, *weights = work + n;
  kernel.combine(n, h, n, n, path->change, u);
  const double stretch = 1 + kernel.dot(n, u, path->change) / curvature;
  for (index_t k = 0; k < n; k++) {
    weights[k] = (u[k] - stretch * path->step[k]) / curvature;
    weights[n + k] = path->step[k] / curvature;
  }
  kernel.subtract_outer(n, path->step, weights, h, n, n);
  kernel.subtract_outer(n, u, weights + n, h, n, n);
  return true;
}

/* The inverse Hessian returns to the identity every 2n steps, and whenever it
 * leads nowhere. The search ends when that does not help either. */
minimum minimize_bfgs(objective f, void *context, index_t n, double *x,
                      double tolerance) {
  const void *mark = memory_mark();
  double *h = new_doubles(n * (n + 7)), *work = h + n * n;
  descent_path path = {f,
                       context,
                       n,
                       x,
                       work + 3 * n,
                       .step = work + 4 * n,
                       .change = work + 5 * n,
                       .trial = work + 6 * n};
  path.point = evaluate(f, context, n, x, path.gradient);
  const double start = path.point.value;
  index_t updates = 0;
  for (int step = 0; step < BFGS_STEPS && isfinite(start); step++) {
    if (updates == 0) {
      zero_values(n * n, h);
      for (index_t k = 0; k < n; k++) h[k * (n + 1)] = 1;
    }
    kernel.combine(n, h, n, n, path.gradient, path.step);
    kernel.scale(n, -1, path.step);
    const double before = path.point.value;
    const bool gains =
        move_downhill(&path) &&
        before - path.point.value > tolerance * (1 + start - before);
    if (!gains && updates == 0) break;
    updates = gains && updates < 2 * n && update_inverse(&path, h, work)
                  ? updates + 1
                  : 0;
    check_interrupt();
  }
  release_memory(mark);
  return path.point;
}

/* By forward differences of the gradient. */
static void difference_hessian(objective f, void *context, index_t n, double *x,
                               const double *gradient, double *hessian) {
  for (index_t k = 0; k < n; k++) {
    const double saved = x[k];
    x[k] += DIFFERENCE;
    f(context, x, hessian + k * n);
    x[k] = saved;
    kernel.add_scaled(n, -1, gradient, hessian + k * n);
    kernel.scale(n, 1 / DIFFERENCE, hessian + k * n);
    check_interrupt();
  }
  symmetrize(hessian, n, n, hessian);
}

/* A ridge grows until the step is downhill, and the Hessian is kept while it
 * gives fast progress. Near the minimum the value is lost in rounding, so a
 * step may also earn its place by flattening the slope. */
minimum polish_newton(objective f, void *context, index_t n, double *x) {
  const void *mark = memory_mark();
  double *gradient = new_doubles(n), *next_gradient = new_doubles(n);
  double *next = new_doubles(n), *hessian = new_doubles(n * n);
  double *factor = new_doubles(n * n);
  minimum point = evaluate(f, context, n, x, gradient);
  bool stale = true, moved = isfinite(point.value);
  for (int step = 0; step < NEWTON_STEPS && moved && point.slope > FLAT_SLOPE;
       step++) {
    if (stale) difference_hessian(f, context, n, x, gradient, hessian);
    moved = false;
    for (int power = -10; power <= 2 && !moved; power++) {
      copy_values(n * n, hessian, factor);
      for (index_t k = 0; k < n; k++) factor[k * (n + 1)] += pow(10, power);
      if (cholesky(factor, n, n, 0) >= 0) continue;
      copy_values(n, gradient, next);
      cholesky_solve(factor, n, n, next);
      for (index_t k = 0; k < n; k++) next[k] = x[k] - next[k];
      const minimum trial = evaluate(f, context, n, next, next_gradient);
      const double noise = 1e-13 * (1 + fabs(point.value));
      moved = trial.value < point.value - noise ||
              (trial.value < point.value + noise && trial.slope < point.slope);
      if (!moved) continue;
      stale = trial.slope > 0.01 * point.slope;
      point = trial;
      copy_values(n, next, x);
      copy_values(n, next_gradient, gradient);
    }
  }
  release_memory(mark);
  return point;
}
