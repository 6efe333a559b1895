/* Entry points of the tests and effects that follow a fit. */
#include "bridge/bridge.h"
#include "bridge/categories.h"
#include "bridge/entry.h"
#include "inference/average.h"
#include "inference/wald.h"
#include "linalg/kernels.h"
#include "post/convergence.h"
#include "post/effects.h"
#include "post/homogeneity.h"
#include "post/responses.h"
#include "post/strength.h"

static index_t count_groups(SEXP group) {
  index_t groups = 0;
  for (index_t k = 0; k < XLENGTH(group); k++)
    groups = max_index(groups, INTEGER_RO(group)[k]);
  return groups;
}

SEXP hp_effects(SEXP theta, SEXP covariance, SEXP group) {
  const index_t d = XLENGTH(group), groups = count_groups(group);
  const index_t n = EFFECT_FIRST_GROUP + groups;
  double *effects = new_doubles(n), *spread = new_doubles(n * n);
  dynamic_effects(REAL_RO(theta), INTEGER_RO(group), d, groups, effects);
  effects_covariance(REAL_RO(theta), REAL_RO(covariance), INTEGER_RO(group), d,
                     groups, spread);
  result out = open_result();
  put_reals(&out, "estimate", effects, n);
  put_matrix(&out, "vcov", spread, n, n);
  return close_result(&out);
}

/* `theta` is d x units. */
SEXP hp_unit_long_run(SEXP theta, SEXP group, SEXP trim, SEXP survey) {
  const index_t d = XLENGTH(group), groups = count_groups(group);
  const index_t units = Rf_ncols(theta);
  double *all = new_doubles(EFFECT_FIRST_GROUP + groups);
  double *effects = new_doubles(groups * units);
  for (index_t i = 0; i < units; i++) {
    dynamic_effects(REAL_RO(theta) + i * d, INTEGER_RO(group), d, groups, all);
    copy_values(groups, all + EFFECT_FIRST_GROUP, effects + i * groups);
  }
  const survey_design design = read_survey(survey, units);
  const unit_average average = trimmed_average(effects, groups, units, NULL,
                                               Rf_asReal(trim), design.weight);
  const unit_influences influence = with_clusters(average.influence, &design);
  result out = open_result();
  put_reals(&out, "estimate", average.mean, groups);
  put_matrix(&out, "vcov", influence_covariance(&influence), groups, groups);
  put_real(&out, "df", average.df);
  put_rows(&out, "units", effects, groups, units, NULL);
  return close_result(&out);
}

SEXP hp_impulses(SEXP settings) {
  const dynamic_model model = {int_field(settings, "p"),
                               int_field(settings, "lags"),
                               int_field(settings, "horizon"),
                               reals_field(settings, "phi"),
                               reals_or_null(nullable_field(settings, "sigma")),
                               XLENGTH(field(settings, "place")),
                               ints_field(settings, "place"),
                               reals_field(settings, "covariance"),
                               flag_field(settings, "cumulative")};
  const impulse_responses found = trace_impulses(&model);
  const index_t n = model.p * model.p * (model.horizon + 1);
  result out = open_result();
  put_reals(&out, "response", found.response, n);
  put_reals(&out, "response_error", found.response_error, n);
  put_reals(&out, "share", found.share, n);
  put_reals(&out, "share_error", found.share_error, n);
  return close_result(&out);
}

static unit_moments read_moments(SEXP moments) {
  const index_t units = XLENGTH(field(moments, "free"));
  return (unit_moments){reals_field(moments, "explained"),
                        reals_field(moments, "total"),
                        {reals_or_null(nullable_field(moments, "first_half")),
                         reals_or_null(nullable_field(moments, "second_half"))},
                        reals_field(moments, "free"),
                        int_field(moments, "d"),
                        units,
                        read_survey(field(moments, "survey"), units)};
}

SEXP hp_dispersion(SEXP moments, SEXP adjust) {
  const unit_moments units = read_moments(moments);
  return Rf_ScalarReal(dispersion_statistic(&units, Rf_asLogical(adjust)));
}

SEXP hp_pool_units(SEXP moments) {
  const unit_moments units = read_moments(moments);
  double *theta = new_doubles(units.d);
  double *influence = new_doubles(units.d * units.units);
  pool_units(&units, theta, influence);
  result out = open_result();
  put_reals(&out, "coefficients", theta, units.d);
  put_rows(&out, "influence", influence, units.d, units.units, NULL);
  return close_result(&out);
}

SEXP hp_contrast(SEXP contrast, SEXP influence) {
  const wald_test test =
      test_contrast(REAL_RO(contrast), REAL_RO(influence), Rf_nrows(influence),
                    Rf_ncols(influence));
  result out = open_result();
  put_real(&out, "statistic", test.statistic);
  put_int(&out, "df", test.rank);
  return close_result(&out);
}

/* `draws` is iterations x chains x variables. */
SEXP hp_convergence(SEXP draws) {
  const int *size = INTEGER_RO(Rf_getAttrib(draws, R_DimSymbol));
  const index_t each = (index_t)size[0] * size[1];
  double *found = new_doubles(2 * (index_t)size[2]);
  for (index_t k = 0; k < size[2]; k++) {
    const convergence check =
        check_chains(REAL_RO(draws) + k * each, size[0], size[1]);
    found[2 * k] = check.rhat;
    found[2 * k + 1] = check.effective;
  }
  result out = open_result();
  put_rows(&out, "table", found, 2, size[2], NULL);
  return close_result(&out);
}

SEXP hp_conditional_f(SEXP moments) {
  const index_t units = XLENGTH(field(moments, "free")),
                d = int_field(moments, "d");
  result out = open_result();
  put_matrix(&out, "f",
             conditional_f(reals_field(moments, "explained"),
                           reals_field(moments, "total"),
                           reals_field(moments, "free"), units, d,
                           int_field(moments, "instruments")),
             units, d);
  return close_result(&out);
}
