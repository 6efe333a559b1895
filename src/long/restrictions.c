#include "long/restrictions.h"

#include <math.h>

#include "inference/average.h"
#include "linalg/kernels.h"
#include "long/mirror.h"
#include "long/regression.h"

typedef struct {
  unit_regression *own;
  mirror_space *mirrors;
  int *is_fitted;
  double *values; /* L - d for each unit */
} restriction_pass;

static void find_moments(const void *context, const slice *units) {
  const restriction_pass *pass = context;
  unit_regression *own = pass->own + units->thread;
  const mirror_space *mirror = pass->mirrors + units->thread;
  const index_t d = own->fit.d, rows = own->fit.rows;
  const averaging_rule all = {.kind = WEIGHTS_NONE};
  double *theta = units->scratch, *bias = theta + d;
  for (index_t i = units->begin; i < units->end; i++) {
    if (!regress_unit(own, i)) continue;
    copy_values(d, own->fit.theta, theta);
    zero_values(rows, mirror->moments);
    add_scaled_moments(&own->fit, 1, mirror->moments);
    pass->is_fitted[i] =
        mirror_bias(own->space, &own->fit, mirror, &all, theta, NULL, bias)
            .fault == UNIT_FITTED;
    copy_values(rows - d, mirror->moments + d, pass->values + i * (rows - d));
  }
}

f_test test_restrictions(const long_design *design, const int *lag) {
  const panel_sample *sample = &design->sample;
  const index_t spare = design->instruments - design->d,
                cols = design->instruments + design->d + design->common.count;
  const restriction_pass pass = {new_unit_regressions(design, lag),
                                 new_mirror_spaces(design, design->common, lag),
                                 new_ints(sample->units),
                                 new_doubles(sample->units * spare)};
  for (int thread = 0; thread < sample->threads; thread++)
    pass.mirrors[thread].moments = new_doubles(design->instruments);
  parallel_for(unit_job(sample, 6 * cols * cols, 2 * design->d), find_moments,
               &pass);
  const survey_design survey = survey_of(sample, pass.is_fitted);
  const unit_average mean = trimmed_average(pass.values, spare, sample->units,
                                            pass.is_fitted, 0, survey.weight);
  if (mean.df < 1) return (f_test){NAN, (double)spare, 0};
  return hotelling_test(mean.mean, with_clusters(mean.influence, &survey),
                        mean.df);
}
