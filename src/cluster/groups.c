#include "cluster/groups.h"

#include <R_ext/Utils.h>
#include <math.h>

#include "linalg/kernels.h"
#include "linalg/qr.h"

cluster_groups group_units(const panel_sample *sample, const int *cluster,
                           index_t count, const int *subcluster) {
  int *start = new_ints(count + 2),
      *units = new_raw(sample->units, sizeof(int));
  int *rows = new_ints(count);
  /* Neighbours often share a cluster, and are counted and placed together. */
  const int *unit = sample->unit, *size = sample->size,
            total = (int)sample->units;
  for (int i = 0; i < total;) {
    const int g = cluster[unit[i]], first = i;
    int cells = 0;
    do cells += size[i++];
    while (i < total && cluster[unit[i]] == g);
    start[g + 2] += i - first;
    rows[g] += cells;
  }
  cluster_groups groups = {
      .sample = sample, .count = count, .start = start, .units = units};
  for (index_t g = 0; g < count; g++) {
    groups.most_rows = max_index(groups.most_rows, rows[g]);
    groups.most_units = max_index(groups.most_units, start[g + 2]);
    start[g + 2] += start[g + 1];
  }
  for (int i = 0; i < total;) {
    const int g = cluster[unit[i]];
    int next = start[g + 1];
    do units[next++] = i++;
    while (i < total && cluster[unit[i]] == g);
    start[g + 1] = next;
  }
  if (!subcluster) return groups;

  int *codes = new_ints(sample->units);
  for (index_t k = 0; k < sample->units; k++)
    codes[k] = subcluster[sample->unit[units[k]]];
  for (index_t g = 0; g < count; g++)
    if (start[g + 1] > start[g])
      R_qsort_int_I(codes, units, start[g] + 1, start[g + 1]);
  groups.subcluster = codes;
  return groups;
}

index_t count_subclusters(const cluster_groups *groups, index_t g) {
  const index_t end = groups->start[g + 1];
  if (!groups->subcluster) return end - groups->start[g];
  index_t count = 0;
  for (index_t k = groups->start[g]; k < end; k++)
    count += ends_subcluster(groups, k, end);
  return count;
}

double cluster_weight(const cluster_groups *groups, index_t g, const int *use) {
  const index_t first = groups->start[g], end = groups->start[g + 1];
  if (!use && !has_weights(groups->sample)) return (double)(end - first);
  double total = 0;
  for (const int *i = groups->units + first; i < groups->units + end; i++)
    if (!use || use[*i]) total += unit_weight(groups->sample, *i);
  return total;
}

index_t merge_subclusters(const cluster_groups *groups, index_t first,
                          index_t count, double *scores, index_t width) {
  if (!groups->subcluster) return count;
  index_t merged = 0;
  for (index_t i = 0, start = 0; i < count; i++) {
    if (i > start)
      kernel.add_scaled(width, 1, scores + i * width, scores + start * width);
    if (!ends_subcluster(groups, first + i, first + count)) continue;
    if (merged < start)
      copy_values(width, scores + start * width, scores + merged * width);
    merged++;
    start = i + 1;
  }
  return merged;
}

cluster_estimates new_cluster_estimates(const cluster_groups *groups, index_t d,
                                        bool dummies, bool robust,
                                        double *residuals, double *fitted) {
  const index_t count = groups->count, periods = groups->sample->periods;
  cluster_estimates out = {.count = count,
                           .d = d,
                           .fault = new_ints(count),
                           .detail = new_ints(count),
                           .units = new_doubles(count),
                           .weight = new_doubles(count),
                           .theta = new_doubles(count * d),
                           .covariance = new_doubles(count * d * d),
                           .offset = new_doubles(count),
                           .residuals = residuals,
                           .fitted = fitted};
  if (robust) out.influence = new_influences(groups->sample->units, d);
  if (dummies) {
    require_memory((double)count * (double)periods,
                   "The clusters' period effects",
                   "Use fewer clusters or periods");
    out.period_terms = new_doubles(count * periods);
    fill_values(count * periods, NAN, out.period_terms);
  }
  return out;
}

double *cluster_shares(const cluster_estimates *estimates,
                       const double *weights, bool stratified) {
  double *shares = new_doubles(estimates->count);
  for (index_t g = 0; g < estimates->count; g++)
    if (estimates->fault[g] == CLUSTER_FITTED)
      shares[g] = weights ? weights[g] : stratified ? estimates->weight[g] : 1;
  const double total = kernel.sum(estimates->count, shares);
  if (total > 0) kernel.scale(estimates->count, 1 / total, shares);
  return shares;
}

static double subcluster_factor(const cluster_groups *groups, index_t g) {
  const double count = (double)count_subclusters(groups, g);
  return count > 1 ? count / (count - 1) : NAN;
}

void set_robust_covariance(const cluster_groups *groups, index_t g,
                           const cluster_estimates *estimates, double *work) {
  const index_t d = estimates->d, end = groups->start[g + 1],
                ld = estimates->influence.units;
  double *covariance = estimates->covariance + g * d * d;
  for (index_t entry = groups->start[g], filled = 0; entry < end; filled = 0) {
    for (; entry < end && filled < SCORE_BLOCK; filled++) {
      const index_t first = entry++;
      while (!ends_subcluster(groups, entry - 1, end)) entry++;
      for (index_t k = 0; k < d; k++) {
        const double *values = estimates->influence.values + k * ld;
        double sum = values[groups->units[first]];
        for (index_t e = first + 1; e < entry; e++)
          sum += values[groups->units[e]];
        work[k * SCORE_BLOCK + filled] = sum;
      }
    }
    cross_product(work, SCORE_BLOCK, filled, d, work + d * SCORE_BLOCK);
    kernel.add_scaled(d * d, 1, work + d * SCORE_BLOCK, covariance);
  }
  kernel.scale(d * d, subcluster_factor(groups, g), covariance);
}

int *unit_clusters(const cluster_groups *groups) {
  int *cluster = new_raw(groups->sample->units, sizeof(int));
  for (int g = 0; g < groups->count; g++)
    for (index_t k = groups->start[g], end = groups->start[g + 1]; k < end; k++)
      cluster[groups->units[k]] = g;
  return cluster;
}

/* Each unit's influence on the average is its cluster's share of its own. */
static unit_influences weigh_influences(const cluster_groups *groups,
                                        unit_influences psi,
                                        const double *shares) {
  double *weight = new_doubles(groups->count);
  for (index_t g = 0; g < groups->count; g++)
    if (shares[g] > 0)
      weight[g] = shares[g] * sqrt(subcluster_factor(groups, g));
  for (index_t k = 0; k < psi.width; k++)
    for (index_t g = 0; g < groups->count; g++) {
      double *values = psi.values + k * psi.units;
      const double own = weight[g];
      for (const int *i = groups->units + groups->start[g],
                     *end = groups->units + groups->start[g + 1];
           i < end; i++)
        values[*i] = own > 0 ? own * values[*i] : 0;
    }
  if (!groups->subcluster) return psi;
  int *subcluster = new_raw(psi.units, sizeof(int));
  /* A sub-cluster that lies in several clusters ties their estimates together.
   */
  for (index_t k = 0; k < psi.units; k++) {
    subcluster[groups->units[k]] = groups->subcluster[k];
    psi.clusters = max_index(psi.clusters, groups->subcluster[k] + 1);
  }
  psi.cluster = subcluster;
  return psi;
}

static void add_share_noise(const cluster_groups *groups,
                            const cluster_estimates *estimates,
                            const double *shares, const double *mean) {
  const unit_influences *psi = &estimates->influence;
  for (index_t g = 0; g < groups->count; g++) {
    if (shares[g] == 0) continue;
    const index_t first = groups->start[g], end = groups->start[g + 1];
    const double scale = 1 / cluster_weight(groups, g, NULL),
                 even = 1 / (double)(end - first);
    for (index_t k = 0; k < psi->width; k++) {
      const double gap = estimates->theta[g * psi->width + k] - mean[k];
      for (const int *i = groups->units + first; i < groups->units + end; i++)
        psi->values[k * psi->units + *i] +=
            (scale * unit_weight(groups->sample, *i) - even) * gap;
    }
  }
}

static unit_influences share_influences(const cluster_groups *groups,
                                        const cluster_estimates *estimates,
                                        const double *shares,
                                        const double *mean) {
  const index_t d = estimates->d;
  unit_influences psi = estimates->influence.values
                            ? estimates->influence
                            : new_influences(groups->sample->units, d);
  double used = 0, *own = new_doubles(d);
  for (index_t g = 0; g < groups->count; g++) {
    const index_t first = groups->start[g], end = groups->start[g + 1];
    for (index_t k = 0; k < d; k++)
      own[k] = shares[g] == 0
                   ? 0
                   : shares[g] * (estimates->theta[g * d + k] - mean[k]) /
                         (double)(end - first);
    for (index_t k = first; k < end; k++)
      store_influence(&psi, groups->units[k], own);
    used += shares[g] > 0;
  }
  psi.factor = used / (used - 1);
  psi.cluster = unit_clusters(groups);
  psi.clusters = groups->count;
  return psi;
}

cluster_average average_clusters(const cluster_groups *groups,
                                 const cluster_estimates *estimates,
                                 const double *shares, bool stratified,
                                 bool estimated) {
  const index_t d = estimates->d;
  cluster_average out = {.mean = new_doubles(d)};
  for (index_t g = 0; g < estimates->count; g++)
    if (shares[g] > 0)
      kernel.add_scaled(d, shares[g], estimates->theta + g * d, out.mean);
  if (!stratified) {
    out.influence = share_influences(groups, estimates, shares, out.mean);
  } else if (estimates->influence.values) {
    if (estimated) add_share_noise(groups, estimates, shares, out.mean);
    out.influence = weigh_influences(groups, estimates->influence, shares);
  } else {
    out.covariance = new_doubles(d * d);
    for (index_t g = 0; g < estimates->count; g++)
      if (shares[g] > 0)
        kernel.add_scaled(d * d, shares[g] * shares[g],
                          estimates->covariance + g * d * d, out.covariance);
  }
  return out;
}
