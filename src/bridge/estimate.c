/* The one entry point of the estimators. */
#include <string.h>

#include "bridge/entry.h"
#include "bridge/request.h"
#include "linalg/kernels.h"

static const struct {
  const char *name;
  core_entry *run;
} ENTRIES[] = {{"mean_group", estimate_mean_group},
               {"debiased", estimate_debiased},
               {"pooled_iv", estimate_pooled_iv},
               {"partial", estimate_partial},
               {"swamy", estimate_swamy},
               {"ecm", estimate_ecm},
               {"cointegrating", estimate_cointegrating},
               {"break", analyse_break},
               {"serial", analyse_serial},
               {"restrictions", analyse_restrictions},
               {"projection", analyse_projection},
               {"observed", analyse_observed},
               {"unit_mean", estimate_unit_mean},
               {"least_squares", estimate_least_squares},
               {"likelihood", estimate_likelihood},
               {"predetermined", estimate_predetermined},
               {"second_stage", analyse_second_stage},
               {"filtered", estimate_filtered},
               {"gmm", estimate_gmm},
               {"clusters", estimate_clusters},
               {"cluster_gmm", estimate_cluster_gmm},
               {"grouped_factors", estimate_grouped_factors},
               {"grouped_effects", estimate_grouped_effects}};

static core_entry *find_entry(SEXP list) {
  const char *names[LENGTH_OF(ENTRIES)];
  for (index_t k = 0; k < LENGTH_OF(ENTRIES); k++) names[k] = ENTRIES[k].name;
  return ENTRIES[ENUM_FIELD(list, "entry", names)].run;
}

/* Influences are kept without the rows too, unless they are many and not far
 * fewer than the regressors' own values. */
static bool is_slight(const core_request *request,
                      const core_estimates *found) {
  const index_t units = found->influence.units;
  return units * found->d <= 100000 || 16 * units <= request->index->input_rows;
}

static void put_inference(const core_request *request,
                          const core_estimates *found, result *out) {
  const unit_influences clustered =
                            with_clusters(found->influence, &found->survey),
                        *influence = &clustered;
  const index_t width = max_index(found->d, found->width);
  const double *covariance = found->covariance;
  if (!covariance && influence->values)
    covariance = influence_covariance(influence);
  if (covariance)
    put_matrix(out, "vcov", covariance, width, width);
  else
    fill_values(width * width, NA_REAL,
                REAL(put(out, "vcov",
                         Rf_allocMatrix(REALSXP, (int)width, (int)width))));
  if (influence->values &&
      (request->wants == WANTS_ROWS || is_slight(request, found)))
    put_matrix(out, "influence", influence->values, influence->units, found->d);
  if (found->df > 0 && found->survey.weight)
    put_real(out, "df", found->df);
  else if (found->df > 0)
    put_int(out, "df", (index_t)found->df);
  if (!found->survey.cluster) return;
  put_int(out, "clusters", found->survey.clusters);
  if (influence->values)
    put_matrix(out, "unit_vcov", influence_covariance(&found->influence),
               influence->width, influence->width);
}

SEXP hp_estimate(SEXP list) {
  result out = open_result();
  const core_request request = read_request(list, &out);
  core_estimates found = {0};
  const char *status = find_entry(list)(&request, &out, &found);
  put(&out, "status", Rf_mkString(status));
  if (strcmp(status, FITTED) != 0) return close_result(&out);
  put_reals(&out, "coefficients", found.coefficients, found.d);
  put_int(&out, "units", found.units);
  if (wants_report(&request)) put_inference(&request, &found, &out);
  return close_result(&out);
}
