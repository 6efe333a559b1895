/* A request is what R asks of an estimator: see R/core-request.R. Every
 * estimator's entry reads one, and reports how far it got by a status. */
#ifndef HETPANEL_REQUEST_H
#define HETPANEL_REQUEST_H

#include "bridge/bridge.h"
#include "inference/influence.h"
#include "panel/absorb.h"
#include "panel/residuals.h"

/* Each includes the ones before it. */
typedef enum {
  WANTS_SAMPLE,
  WANTS_ESTIMATES, /* as a bootstrap draw does */
  WANTS_INFERENCE, /* the covariance, the tests and the terms of predictions */
  WANTS_ROWS       /* the residuals, fitted values and influences */
} wanted_output;

typedef struct {
  SEXP panel, settings;
  wanted_output wants;
  const int *drawn; /* NULL, or the units of a resample, from 1 and sorted */
  index_t draws;
  const panel_index *index; /* of that resample, or else of the data */
  panel_column *columns;
  index_t count;
  const int *selected;
  const category_terms *absorb; /* for the estimator to remove, or NULL */
} core_request;

static inline bool wants_report(const core_request *request) {
  return request->wants >= WANTS_INFERENCE;
}

/* Reads `panel`, `settings`, `wants` and `drawn`. Any effects that must leave
 * whole variables are taken out here, and put as `absorbed`. */
core_request read_request(SEXP list, result *out);

/* The selected cells that have all the request's columns, in units with at
 * least `fewest_cells`. */
panel_sample request_sample(const core_request *request, index_t fewest_cells);

/* Puts the sample. Returns NULL, or the status with which the entry ends. */
const char *open_sample(const core_request *request, const panel_sample *sample,
                        result *out);

/* What every estimator finds. */
typedef struct {
  const double *coefficients;
  index_t d, units;     /* the units are those that the estimates rest on */
  double df;            /* of t tests; 0 for the normal */
  survey_design survey; /* of the influences' units */
  /* The coefficients come first in both. A covariance that is given is `width`
   * square, and takes the place of the influences' own. With neither, there are
   * no standard errors. */
  unit_influences influence;
  const double *covariance;
  index_t width;
} core_estimates;

/* An entry returns FITTED once it has set `found`. COLLINEAR comes with the
 * flags `redundant_regressor`, and before any search or sampler has run. */
#define FITTED "fitted"
#define COLLINEAR "collinear"
typedef const char *core_entry(const core_request *request, result *out,
                               core_estimates *found);

core_entry estimate_mean_group, estimate_pooled_iv;        /* long.c */
core_entry estimate_debiased;                              /* long.c */
core_entry estimate_partial, estimate_swamy, estimate_ecm; /* reduced.c */
core_entry estimate_cointegrating, estimate_unit_mean;     /* reduced.c */
core_entry estimate_least_squares;                         /* pooled.c */
core_entry estimate_likelihood;                            /* likelihood.c */
core_entry estimate_predetermined;                         /* feedback.c */
core_entry estimate_filtered;                              /* filtered.c */
core_entry estimate_gmm;                                   /* gmm.c */
core_entry estimate_clusters, estimate_cluster_gmm;        /* cluster.c */
core_entry estimate_grouped_factors;                       /* grouped.c */
core_entry estimate_grouped_effects;                       /* partition.c */

/* These set nothing in `found`. */
#define ANALYSED "analysed"
core_entry analyse_second_stage;                                /* feedback.c */
core_entry analyse_break, analyse_serial, analyse_restrictions; /* analyses.c */
core_entry analyse_projection, analyse_observed;                /* analyses.c */

/* Vectors by input row for the core to fill; NULL unless they are wanted. */
typedef struct {
  double *residuals, *fitted;
} row_results;
row_results put_row_results(const core_request *request, result *out);

/* What predictions need: the period effects that were removed from the columns
 * (if any), and the units' intercepts and loadings. */
void put_period_effects(result *out, const panel_sample *sample,
                        const panel_column *columns, index_t count);
void put_unit_results(result *out, const unit_results *results, const int *use);

/* Puts the residuals at slopes that the units share, and the period effects.
 * `v` holds the d regressors and then the response. */
unit_results put_level_residuals(const core_request *request, result *out,
                                 const panel_sample *sample,
                                 const panel_column *v, index_t d,
                                 const double *theta, common_series common);

#endif
