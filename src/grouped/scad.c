#include "grouped/scad.h"

#include <math.h>

#include "linalg/kernels.h"

static const double GAMMA = 3.7;
enum { MOST_CYCLES = 1000 };

static double scad(double kappa, double v) {
  if (v <= kappa) return kappa * v;
  if (v >= GAMMA * kappa) return kappa * kappa * (GAMMA + 1) / 2;
  return (GAMMA * kappa * v - (v * v + kappa * kappa) / 2) / (GAMMA - 1);
}

double penalty_value(scad_penalty penalty, const double *b, index_t k) {
  double total = 0;
  for (index_t j = 0; j < k && penalty.kappa > 0; j++)
    total += scad(penalty.kappa, penalty.size[j] * fabs(b[j]));
  return total;
}

/* The v >= 0 that minimises a (v - w)^2 + p(v): the best of each branch's own
 * minimum. The middle branch has one only if it is convex. */
static double threshold(double kappa, double a, double w) {
  const double curve = 2 * a * (GAMMA - 1), top = GAMMA * kappa;
  const double candidates[] = {
      fmin(fmax(w - kappa / (2 * a), 0), kappa), fmax(w, top),
      curve > 1 ? fmin(fmax((curve * w - top) / (curve - 1), kappa), top)
                : top};
  double best = 0, lowest = INFINITY;
  for (int c = 0; c < 3; c++) {
    const double v = candidates[c],
                 value = a * (v - w) * (v - w) + scad(kappa, v);
    if (value >= lowest) continue;
    lowest = value;
    best = v;
  }
  return best;
}

void descend_penalized(scad_penalty penalty, const double *a, const double *u,
                       const double *b, index_t k, double n, index_t first,
                       index_t end, double *step) {
  for (int cycle = 0; cycle < MOST_CYCLES; cycle++) {
    double change = 0, size = 0;
    for (index_t j = first; j < end; j++) {
      const double diagonal = a[j * (k + 1)], s = penalty.size[j];
      double next =
          step[j] + (u[j] - kernel.dot(k, a + j * k, step)) / diagonal;
      if (s > 0) {
        const double z = b[j] + next;
        next = copysign(threshold(penalty.kappa, diagonal / (n * s * s),
                                  s * fabs(z)),
                        z) /
                   s -
               b[j];
      }
      change += diagonal * (next - step[j]) * (next - step[j]);
      size += diagonal * next * next;
      step[j] = next;
    }
    if (change <= 1e-24 * size) return;
  }
}
