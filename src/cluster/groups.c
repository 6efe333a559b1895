#include "cluster/groups.h"

#include <R_ext/Utils.h>

#include "linalg/kernels.h"

typedef struct {
  const panel_index *index;
  index_key key;
  int *out;
} key_pass;

enum { TWO_VALUES = -2 };

static void find_keys(const void *context, const slice *units) {
  const key_pass pass = *(const key_pass *)context;
  const panel_index index = *pass.index;
  for (index_t i = units->begin; i < units->end; i++) {
    int value = -1;
    const index_t end = unit_start(&index, i + 1);
    for (index_t p = unit_start(&index, i); p < end; p++) {
      while (!index.row && p + 1 < end &&
             pass.key.codes[p + 1] == pass.key.codes[p])
        p++;
      const int here = key_of(pass.key, index.row ? index.row[p] : p);
      if (here != value && here >= 0) value = value == -1 ? here : TWO_VALUES;
    }
    pass.out[i] = value;
  }
}

index_t key_by_unit(const panel_index *index, index_key key, int *out) {
  const double n = (double)index->input_rows;
  const key_pass pass = {index, key, out};
  parallel_for((job){index->units, n, 0, thread_count(n)}, find_keys, &pass);
  for (index_t i = 0; i < index->units; i++)
    if (out[i] == TWO_VALUES) return i;
  return -1;
}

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
                                        bool dummies, double *residuals,
                                        double *fitted) {
  const index_t count = groups->count, periods = groups->sample->periods;
  cluster_estimates out = {count,
                           d,
                           new_ints(count),
                           new_ints(count),
                           new_doubles(count),
                           new_doubles(count * d),
                           new_doubles(count * d * d),
                           new_doubles(count),
                           NULL,
                           residuals,
                           fitted};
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
      shares[g] = weights ? weights[g] : stratified ? estimates->units[g] : 1;
  const double total = kernel.sum(estimates->count, shares);
  if (total > 0) kernel.scale(estimates->count, 1 / total, shares);
  return shares;
}

void average_clusters(const cluster_estimates *estimates, const double *shares,
                      bool stratified, double *mean, double *covariance) {
  const index_t d = estimates->d;
  double used = 0, *gap = new_doubles(d);
  for (index_t g = 0; g < estimates->count; g++) {
    if (shares[g] == 0) continue;
    kernel.add_scaled(d, shares[g], estimates->theta + g * d, mean);
    used++;
  }
  for (index_t g = 0; g < estimates->count; g++) {
    const double weight = shares[g] * shares[g];
    if (shares[g] == 0) continue;
    if (stratified) {
      kernel.add_scaled(d * d, weight, estimates->covariance + g * d * d,
                        covariance);
      continue;
    }
    for (index_t k = 0; k < d; k++)
      gap[k] = estimates->theta[g * d + k] - mean[k];
    for (index_t k = 0; k < d; k++)
      kernel.add_scaled(d, weight * used / (used - 1) * gap[k], gap,
                        covariance + k * d);
  }
}
