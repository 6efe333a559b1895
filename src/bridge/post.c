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
#include "post/strength.h"
#include "post/unit-means.h"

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

SEXP hp_system_effects(SEXP sums, SEXP covariance) {
  const index_t p = Rf_nrows(sums), k = Rf_ncols(sums) - p;
  double *jacobian = NULL;
  const double *effects = system_effects(REAL_RO(sums), p, k, &jacobian);
  if (!effects)
    fail("unstable", "The system has a unit root, and so no long-run effects.");
  result out = open_result();
  put_reals(&out, "estimate", effects, p * k);
  put_matrix(&out, "vcov",
             sandwich(jacobian, REAL_RO(covariance), p * k, p * (p + k)), p * k,
             p * k);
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

SEXP hp_unit_means(SEXP settings) {
  SEXP x = field(settings, "x"), y = field(settings, "y");
  const trait_model model = {
      Rf_nrows(x),
      Rf_ncols(x),
      Rf_ncols(y),
      REAL_RO(x),
      REAL_RO(y),
      read_survey(field(settings, "survey"), Rf_nrows(x)),
      flag_field(settings, "robust"),
      reals_field(settings, "contrasts")};
  const trait_fit fit = regress_on_traits(&model);
  if (!fit.estimate) return R_NilValue;
  const index_t size = model.traits * model.columns;
  result out = open_result();
  put_reals(&out, "estimate", fit.estimate, size);
  put_matrix(&out, "vcov", fit.covariance, size, size);
  put_reals(&out, "df", fit.df, model.traits);
  if (fit.weights)
    put_matrix(&out, "weights", fit.weights, model.units, model.columns);
  if (fit.tests) put_rows(&out, "tests", fit.tests, 3, model.columns + 1, NULL);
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
  const wald_test test = test_influences(
      REAL_RO(contrast),
      (unit_influences){
          .values = copy_doubles(REAL_RO(influence), XLENGTH(influence)),
          .units = Rf_nrows(influence),
          .width = Rf_ncols(influence)});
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
