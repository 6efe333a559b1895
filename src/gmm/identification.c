#include "gmm/identification.h"

#include <Rmath.h>

#include "gmm/passes.h"
#include "linalg/dense.h"
#include "linalg/kernels.h"

static const double STRONG_F = 10;

double test_identification(const gmm_fit *fit, index_t l) {
  const gmm_layout *layout = &fit->layout;
  const index_t count = layout->instruments, d = layout->d;
  const index_t k = layout->dummies + l;
  /* With B the first step's bread, column k of B / B_kk is (1, -pi): the
   * regressor less its fit on the others. Z explains 1 / B_kk of that. */
  const double *column = fit->first.bread + k * d;
  double *contrast = new_doubles(d + 1);
  kernel.add_scaled(d, 1 / column[k], column, contrast);
  const double noise =
      fit->unit_weight *
      kernel.dot(d + 1, contrast,
                 multiply("NN", d + 1, 1, d + 1, fit->noise, contrast));
  if (1 / column[k] >= STRONG_F * (double)(fit->first.rank - d + 1) * noise)
    return 0;
  if (fit->second.rank < fit->first.rank ||
      fit->first.rank >= layout->blocks.count)
    return NAN;

  const void *mark = memory_mark();
  double *moments = copy_doubles(fit->moments, count * d);
  copy_values(count, fit->moments + (d - 1) * count, moments + k * count);
  copy_values(count, fit->moments + k * count, moments + (d - 1) * count);
  const gmm_step step =
      solve_gmm(moments, score_factor(layout, contrast, (moment_centre){0}),
                count, d - 1);
  release_memory(mark);
  return step.unidentified >= 0
             ? 1
             : pchisq(step.objective, (double)(step.rank - d + 1), 0, 0);
}
