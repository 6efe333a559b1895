/* The weights and the clusters of a sample. Moments take a unit's weight once,
 * and so the middle of a sandwich takes its square. */
#ifndef HETPANEL_SURVEY_H
#define HETPANEL_SURVEY_H

#include "panel/sample.h"

/* Of some units, in their order. */
typedef struct {
  const double *weight; /* with mean 1; NULL if they are equal */
  const int *cluster;   /* from 0, without holes; NULL if there are none */
  index_t clusters;
} survey_design;

static inline double weight_in(const survey_design *design, index_t unit) {
  return design->weight ? design->weight[unit] : 1;
}

/* From `count` units' weights on any scale, and their clusters below `limit`.
 * Either may be NULL. `units` lists their places in those, or is NULL. */
survey_design new_survey_design(const double *weight, const int *cluster,
                                index_t limit, const int *units, index_t count);

/* Of the sample's units with use[i] set, or of all if that is NULL. */
survey_design survey_of(const panel_sample *sample, const int *use);

/* Block b has the entries from block_start(b) to block_start(b + 1). */
typedef struct {
  index_t count;
  const int *start, *units; /* NULL if each unit is a block */
} unit_blocks;

/* The clusters of a design of `units` units. */
unit_blocks list_blocks(const survey_design *design, index_t units);

static inline index_t block_start(const unit_blocks *blocks, index_t block) {
  return blocks->start ? blocks->start[block] : block;
}

static inline index_t block_unit(const unit_blocks *blocks, index_t entry) {
  return blocks->units ? blocks->units[entry] : entry;
}

/* Multiplies `cols` columns of a unit's cells by their weights, or by the
 * square roots of those. Safe in threads. */
void weigh_cells(const panel_sample *sample, index_t unit, bool roots,
                 double *block, index_t ld, index_t cols);

#endif
