/* Categorical terms between R and the core: absorbed effects and clusters. */
#ifndef HETPANEL_BRIDGE_CATEGORIES_H
#define HETPANEL_BRIDGE_CATEGORIES_H

#include "bridge/bridge.h"
#include "inference/influence.h"
#include "inference/sandwich.h"
#include "panel/absorb.h"

/* From a list of terms, each with `codes` (from 1, by input row) and their
 * `count`. NULL for an empty list or R's NULL. */
const category_terms *read_categories(SEXP terms, const panel_index *index);

/* From the settings' `clusters`: NULL, or a list with `terms` and a `window`,
 * which is negative for the default. */
const cluster_rule *read_clusters(SEXP settings, const panel_sample *sample);

/* `effects` is levels x count. Nothing is put if there are no terms. */
void put_absorbed(result *out, const absorption *found, const double *effects,
                  index_t count);

/* The same for the columns that absorb_terms() was given. */
void put_absorbed_columns(result *out, const absorption *found,
                          const panel_column *columns, index_t count);
/* With the covariance by unit, which the clustered one is checked against. */
void put_clusters(result *out, const cluster_rule *rule,
                  const score_covariance *found,
                  const unit_influences *influence);

/* From a list with the `weight` and the `cluster` (from 1) of each of `units`
 * units. Either may be NULL. */
survey_design read_survey(SEXP survey, index_t units);

#endif
