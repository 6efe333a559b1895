/* The number of factors in a set of columns. */
#ifndef HETPANEL_FACTORS_H
#define HETPANEL_FACTORS_H

#include "panel/common.h"
#include "panel/components.h"

typedef enum {
  FACTORS_FIXED,
  FACTORS_RATIO, /* Ahn and Horenstein (2013) */
  FACTORS_IC2,   /* Bai and Ng (2002) */
  FACTORS_IC1,
  FACTORS_GROWTH /* Ahn and Horenstein's growth ratio */
} factor_criterion;

typedef struct {
  factor_criterion criterion;
  index_t fewest, most; /* FACTORS_FIXED takes `most` */
  series_scaling scaling;
} factor_rule;

typedef struct {
  components found;
  index_t chosen, limit; /* `limit` is the most that could have been chosen */
} factor_choice;

static inline index_t components_needed(factor_rule rule) {
  return rule.most > 0 ? rule.most + 1 : 0;
}

factor_choice choose_among(components found, factor_rule rule);

static inline factor_choice choose_factors(const panel_sample *sample,
                                           const panel_column *columns,
                                           index_t count, factor_rule rule) {
  return choose_among(principal_components(sample, columns, count, rule.scaling,
                                           components_needed(rule)),
                      rule);
}

/* The eigenvalues above 1e-12 of the largest. */
index_t numerical_rank(const components *found);

/* The best count from `fewest` to `top`, the smallest on ties. It reads top + 1
 * eigenvalues. */
index_t best_count(const components *found, factor_criterion criterion,
                   index_t fewest, index_t top);

static inline common_series leading_factors(const factor_choice *choice,
                                            index_t count) {
  return (common_series){choice->found.vectors, count};
}

/* The rule for factors left in unit-wise residuals; zero is allowed. */
static inline factor_rule residual_factor_rule(index_t most) {
  return (factor_rule){FACTORS_RATIO, 0, most, SCALE_UNIT};
}

#endif
