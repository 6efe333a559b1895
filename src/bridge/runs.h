/* What the entry points of the estimators on runs share. */
#ifndef HETPANEL_BRIDGE_RUNS_H
#define HETPANEL_BRIDGE_RUNS_H

#include "bridge/request.h"
#include "short/runs.h"

run_rule read_run_rule(const core_request *request);

/* open_sample(), which also puts `runs`: their count, that of their patterns,
 * and their shortest and longest length. */
const char *open_runs(const core_request *request, const run_sample *runs,
                      result *out);

/* Period effects that are taken out pattern by pattern leave nothing of a unit
 * that has its own. Puts any such as `idle`. */
bool put_lone_units(result *out, const panel_sample *sample,
                    const unit_patterns *patterns);

/* Puts `equations`, if a report is wanted: a list with each equation's
 * residuals in levels and the terms of its predictions. `slopes` and `common`
 * run equation by equation. */
void put_run_residuals(const core_request *request, result *out,
                       const run_sample *runs, index_t responses,
                       const double *slopes, common_series common);

#endif
