#include "inference/influence.h"

#include "linalg/kernels.h"
#include "linalg/qr.h"
#include "runtime/parallel.h"

/* So many rows of all columns stay in the cache. */
enum { ROWS_PER_BLOCK = 512 };

unit_influences new_influences(index_t units, index_t width) {
  return (unit_influences){.values = new_raw(units * width, sizeof(double)),
                           .units = units,
                           .width = width,
                           .factor = 1};
}

unit_influences gather_influences(const double *by_unit, index_t units,
                                  index_t width) {
  const unit_influences out = new_influences(units, width);
  transpose(by_unit, width, units, out.values);
  return out;
}

unit_influences with_clusters(unit_influences influence,
                              const survey_design *design) {
  if (!design->cluster) return influence;
  const double units = (double)influence.units,
               clusters = (double)design->clusters;
  if (influence.factor != 1)
    influence.factor *= clusters * (units - 1) / ((clusters - 1) * units);
  influence.cluster = design->cluster;
  influence.clusters = design->clusters;
  return influence;
}

unit_influences sum_by_cluster(const unit_influences *influence) {
  const unit_influences sums =
      new_influences(influence->clusters, influence->width);
  zero_values(sums.units * sums.width, sums.values);
  for (index_t k = 0; k < sums.width; k++)
    for (index_t i = 0; i < influence->units; i++)
      sums.values[k * sums.units + influence->cluster[i]] +=
          influence->values[k * influence->units + i];
  return sums;
}

static void add_products(const void *context, const slice *rows) {
  const unit_influences *sums = context;
  for (index_t first = rows->begin; first < rows->end;
       first += ROWS_PER_BLOCK) {
    cross_product(sums->values + first, sums->units,
                  min_index(ROWS_PER_BLOCK, rows->end - first), sums->width,
                  rows->scratch);
    kernel.add_scaled(sums->width * sums->width, 1, rows->scratch, rows->part);
  }
}

double *influence_covariance(const unit_influences *influence) {
  const unit_influences sums =
      influence->cluster ? sum_by_cluster(influence) : *influence;
  const index_t size = sums.width * sums.width;
  const double work = (double)sums.units * (double)size;
  double *covariance =
      parallel_sum((job){sums.units, work, size, thread_count(work / 20)},
                   add_products, &sums, size);
  kernel.scale(size, influence->factor, covariance);
  return covariance;
}
