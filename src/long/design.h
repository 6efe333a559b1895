/* What every long-panel estimator starts from: the sample, the columns with
 * their effects removed, the factors in the instruments, and the common series.
 * Notation: W has d regressors, V = (W, y), X_j is lag j of the instrument
 * variables, Z the L defactored instruments, and B the common series. */
#ifndef HETPANEL_DESIGN_H
#define HETPANEL_DESIGN_H

#include "panel/absorb.h"
#include "panel/factors.h"
#include "panel/links.h"

typedef struct spatial_instruments spatial_instruments; /* see neighbours.h */

/* Where B, and the factors in the instruments, come from. */
typedef enum {
  COMMON_NONE,
  COMMON_ESTIMATED, /* principal components of the instrument variables */
  COMMON_SUPPLIED,
  COMMON_MEANS,    /* cross-section means */
  COMMON_PROCESS,  /* the augmented mean group's; see process.h */
  COMMON_RESIDUALS /* none at first; see residual-series.h */
} common_source;

typedef enum {
  MEANS_OF_ALL,   /* every row that has the variables, in the selected units */
  MEANS_OF_SAMPLE /* the rows that could be fitted without the means' lags */
} mean_sample;

typedef struct {
  panel_column *columns; /* V, then X_0 .. X_J, then those with means */
  const int *selected;
  index_t d;
  index_t variables, sets; /* columns in each X_j; J + 1, or 0 without Z */
  index_t fewest_cells;
  panel_effect effect;
  const category_terms *absorb; /* or NULL */
  const unit_links *links;      /* or NULL */
  bool trend;                   /* each unit has a linear trend */
  common_source source;
  factor_rule rule;         /* under COMMON_ESTIMATED */
  index_t spare_factors;    /* added to a count that the rule chose */
  calendar_series supplied; /* under COMMON_SUPPLIED */
  index_t means;            /* under COMMON_MEANS: their columns, */
  index_t mean_lags;        /* and their deepest lag; -1 for the default */
  mean_sample mean_rows;
} long_model;

typedef struct {
  panel_sample sample;
  calendar_series given; /* B on the calendar, unless it is estimated */
  index_t d, instruments, sets, mean_lags;
  const panel_column *v;
  panel_column *z;           /* L columns, before the factors are removed */
  int *set_end;              /* sets: columns of Z from X_0 .. X_j */
  int *redundant_regressor;  /* d */
  int *redundant_instrument; /* variables x sets */
  factor_choice *choices;    /* sets, or NULL if no factor was estimated */
  common_series *factors;    /* sets: F_j */
  common_series common;      /* B without its constant */
  const spatial_instruments *spatial; /* or NULL; `z` is then half of Z */
  absorption absorbed;
  index_t
      unreached; /* an index period that COMMON_PROCESS cannot reach, or -1 */
  index_t spare_cells; /* that a unit needs beyond one for its residual */
  bool constant;       /* projections include it, and any trend */
} long_design;

/* Finds the sample, and nothing that takes long. */
long_design begin_long_design(const long_model *model,
                              const panel_index *index);

/* Removes the effects, and stops at a redundant regressor or at too few
 * instruments. Otherwise it finds the common series. */
typedef enum {
  DESIGN_READY,
  DESIGN_COLLINEAR,
  DESIGN_FEW_INSTRUMENTS
} design_state;
design_state finish_long_design(const long_model *model, long_design *design);

static inline unit_basis design_basis(const long_design *design,
                                      common_series series) {
  return new_basis(&design->sample, series, design->constant,
                   design->v->detrend);
}

#endif
