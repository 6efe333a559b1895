/* The entry points of responses and forecasts. */
#include "post/paths.h"

#include "bridge/categories.h"
#include "bridge/entry.h"
#include "inference/average.h"
#include "linalg/kernels.h"
#include "post/forecast.h"
#include "post/responses.h"

SEXP hp_impulses(SEXP settings) {
  SEXP input = nullable_field(settings, "input");
  const dynamic_model model = {
      .p = int_field(settings, "p"),
      .lags = int_field(settings, "lags"),
      .horizon = int_field(settings, "horizon"),
      .phi = reals_field(settings, "phi"),
      .sigma = reals_or_null(nullable_field(settings, "sigma")),
      .generalised = flag_field(settings, "generalised"),
      .input = reals_or_null(input),
      .inputs = Rf_xlength(input),
      .count = XLENGTH(field(settings, "place")),
      .place = ints_field(settings, "place"),
      .covariance = reals_field(settings, "covariance"),
      .sums = int_field(settings, "sums")};
  const impulse_responses found = trace_impulses(&model);
  const index_t n = model.p * model.p * (model.horizon + 1);
  result out = open_result();
  put_reals(&out, "response", found.response, n);
  put_reals(&out, "response_error", found.response_error, n);
  put_reals(&out, "share", found.share, n);
  put_reals(&out, "share_error", found.share_error, n);
  return close_result(&out);
}

static path_shape read_shape(SEXP settings) {
  return (path_shape){
      int_field(settings, "lags"), int_field(settings, "inputs"),
      int_field(settings, "horizon"), int_field(settings, "sums")};
}

SEXP hp_unit_paths(SEXP settings) {
  SEXP theta = field(settings, "theta");
  const unit_dynamics model = {Rf_nrows(theta),
                               Rf_ncols(theta),
                               REAL_RO(theta),
                               reals_field(settings, "errors"),
                               reals_field(settings, "explained"),
                               reals_field(settings, "offset"),
                               reals_field(settings, "map")};
  const path_shape shape = read_shape(settings);
  const survey_design survey =
      read_survey(field(settings, "survey"), model.units);
  const index_t n = shape.horizon + 1;
  index_t capped = 0;
  const unit_average mean =
      trimmed_average(unit_paths(&model, shape, &capped), n, model.units, NULL,
                      real_field(settings, "trim"), survey.weight);
  unit_influences psi = with_clusters(mean.influence, &survey);
  double *variances = new_doubles(n);
  psi.width = 1;
  for (index_t h = 0; h < n; h++, psi.values += psi.units)
    variances[h] = *influence_covariance(&psi);
  result out = open_result();
  put_reals(&out, "estimate", mean.mean, n);
  put_reals(&out, "variance", variances, n);
  put_real(&out, "df", clustered_df(&psi, mean.df));
  put_int(&out, "capped", capped);
  return close_result(&out);
}

SEXP hp_spatial_paths(SEXP links, SEXP settings) {
  const path_shape shape = read_shape(settings);
  const index_t n = 3 * (shape.horizon + 1);
  double *jacobian = NULL, *variances = new_doubles(n);
  const double *paths = spatial_paths(
                   read_links(links), real_field(settings, "radius"),
                   reals_field(settings, "filters"), shape, &jacobian),
               *covariance =
                   sandwich(jacobian, reals_field(settings, "covariance"), n,
                            4 * shape.inputs);
  for (index_t k = 0; k < n; k++) variances[k] = covariance[k * (n + 1)];
  result out = open_result();
  put_reals(&out, "estimate", paths, n);
  put_reals(&out, "variance", variances, n);
  return close_result(&out);
}

SEXP hp_forecast(SEXP index, SEXP settings) {
  const panel_index panel = read_index(index);
  const forecast_model model = {&panel,
                                Rf_ncols(field(settings, "y")),
                                int_field(settings, "lags"),
                                reals_field(settings, "phi"),
                                reals_field(settings, "y"),
                                reals_field(settings, "push"),
                                int_field(settings, "first"),
                                int_field(settings, "last"),
                                int_field(settings, "horizon")};
  const index_t n = panel.input_rows * model.p;
  result out = open_result();
  forecast_rows rows = {.forecast = put_missing(&out, "forecast", n)};
  rows.spread = put_missing(&out, "spread", n);
  rows.df = put_missing(&out, "df", n);
  put_reals(&out, "alpha", forecast_units(&model, rows), model.p);
  return close_result(&out);
}
