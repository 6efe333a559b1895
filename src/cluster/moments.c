#include "cluster/moments.h"

#include "gmm/identification.h"
#include "linalg/kernels.h"

static cluster_fault find_fault(const gmm_fit *fit, index_t equations,
                                int *detail) {
  if (equations <= fit->layout.d) return CLUSTER_SMALL;
  for (*detail = 0; *detail < fit->layout.model->regressors; ++*detail)
    if (fit->redundant[*detail]) return CLUSTER_COLLINEAR;
  *detail = (int)fit->unidentified;
  return fit->coefficients ? CLUSTER_FITTED : CLUSTER_UNIDENTIFIED;
}

static void store_estimates(const gmm_fit *fit, const cluster_groups *groups,
                            index_t g, const cluster_estimates *out) {
  const gmm_layout *layout = &fit->layout;
  const panel_sample *sample = layout->model->sample;
  const index_t d = out->d, all = layout->d, first = layout->dummies;
  const int *units = groups->units + groups->start[g];
  const unit_influences *psi = &out->influence;
  copy_values(d, fit->coefficients + first, out->theta + g * d);
  for (index_t k = 0; k < d; k++) {
    for (index_t i = 0; psi->values && i < sample->units; i++)
      psi->values[k * psi->units + units[i]] =
          fit->influence.values[k * sample->units + i];
    if (!psi->values)
      copy_values(d, fit->covariance + (first + k) * all + first,
                  out->covariance + (g * d + k) * d);
  }
  if (psi->values)
    set_robust_covariance(groups, g, out, new_doubles((SCORE_BLOCK + d) * d));
  for (index_t i = 0; out->period_terms && i < sample->units; i++)
    FOR_EACH_RUN(run, sample, i)
      for (index_t t = run->period; t < run->period + run->length; t++)
        out->period_terms[g * sample->periods + t] =
            layout->dummy[t] >= 0 ? fit->coefficients[layout->dummy[t]] : 0;
}

/* The engine threads each cluster's units, and calls LAPACK between passes. */
cluster_gmm fit_cluster_gmm(const gmm_model *model,
                            const cluster_groups *groups, bool robust,
                            bool own_variance, const cluster_estimates *out) {
  const cluster_gmm result = {new_ints(groups->sample->units),
                              new_ints(groups->count), new_ints(groups->count)};
  const gmm_rule rule = {.steps = 1,
                         .robust = robust,
                         .reports = true,
                         .residuals = out->residuals,
                         .fitted = out->fitted};
  for (index_t g = 0; g < groups->count; g++) {
    const int *units = groups->units + groups->start[g];
    const index_t count = groups->start[g + 1] - groups->start[g];
    if (count == 0 ||
        (own_variance && robust && count_subclusters(groups, g) < 2)) {
      out->fault[g] = count == 0 ? CLUSTER_EMPTY : CLUSTER_ONE_SUBCLUSTER;
      continue;
    }
    const void *mark = memory_mark();
    const panel_sample sample = take_units(groups->sample, units, count);
    gmm_model own = *model;
    own.sample = &sample;
    gmm_fit fit;
    fit_gmm(&own, &rule, &fit);
    index_t equations = 0;
    for (index_t i = 0; i < count; i++) {
      result.equations[units[i]] = fit.equations[i];
      equations += fit.equations[i];
      out->units[g] += fit.equations[i] > 0;
    }
    out->weight[g] = cluster_weight(groups, g, result.equations);
    out->fault[g] = (int)find_fault(&fit, equations, out->detail + g);
    result.instruments[g] = (int)fit.first.rank;
    if (out->fault[g] == CLUSTER_FITTED) {
      store_estimates(&fit, groups, g, out);
      result.weak[g] = test_identification(&fit, 0) > 0.05;
    }
    release_memory(mark);
  }
  return result;
}
