#include "long/design.h"

#include "linalg/kernels.h"
#include "long/neighbours.h"
#include "long/process.h"
#include "panel/lagged.h"
#include "panel/rank.h"

static void select_instruments(const long_model *model, long_design *design) {
  const panel_column *x = model->columns + model->d + 1;
  const index_t count = model->variables * model->sets;
  find_redundant(&design->sample, x, count, design->redundant_instrument);
  design->z = new_zeroed(count, sizeof(panel_column));
  for (index_t k = 0; k < count; k++) {
    if (!design->redundant_instrument[k])
      design->z[design->instruments++] = x[k];
    design->set_end[k / model->variables] = (int)design->instruments;
  }
}

/* Every lag uses the largest number of factors that any lag chose. */
static void estimate_factors(const long_model *model, long_design *design) {
  const panel_column *x = model->columns + model->d + 1;
  design->choices = new_zeroed(model->sets, sizeof(factor_choice));
  const components *found =
      lagged_components(&design->sample, x, model->variables, model->sets,
                        model->rule.scaling, components_needed(model->rule));
  index_t count = 0, limit = model->rule.most;
  for (index_t j = 0; j < model->sets; j++) {
    design->choices[j] = choose_among(found[j], model->rule);
    count = max_index(count, design->choices[j].chosen);
    limit = min_index(limit, design->choices[j].limit);
  }
  count = max_index(count, min_index(count + model->spare_factors, limit));
  for (index_t j = 0; j < model->sets; j++)
    design->factors[j] = leading_factors(design->choices + j, count);
  /* Factors of period-standardised data need not sum to zero. */
  if (model->rule.scaling == SCALE_PERIOD && count > 0)
    design->constant = false;
}

/* The cross-section means, with the design's `mean_lags`. Under
 * MEANS_OF_SAMPLE, as in Stata's xtdcce2, a unit has a mean only in its own
 * rows of that sample. So `rule` gains lags of a column that is missing
 * elsewhere. */
static calendar_series take_means(const long_model *model,
                                  const panel_index *index, long_design *design,
                                  sample_rule *rule) {
  const panel_column *variables = model->columns + rule->count;
  const index_t count = model->means;
  sample_rule own = *rule;
  own.count += count;
  own.fewest_cells = 1;
  panel_sample rows =
      model->mean_rows == MEANS_OF_SAMPLE
          ? build_sample(index, &own)
          : complete_rows(index, variables, count, model->selected);
  if (design->mean_lags < 0) design->mean_lags = cube_root(rows.periods);
  if (model->mean_rows == MEANS_OF_ALL)
    return cross_section_means(&rows, variables, count);

  own.fewest_cells = rule->fewest_cells + count * (design->mean_lags + 1);
  rows = build_sample(index, &own);
  double *marker = new_raw(index_positions(index), sizeof(double));
  fill_values(index_positions(index), NAN, marker);
  for (index_t i = 0; i < rows.units; i++)
    FOR_EACH_RUN(run, &rows, i)
      zero_values(run->length, marker + run->position);
  panel_column *columns =
      new_zeroed(rule->count + design->mean_lags + 1, sizeof(panel_column));
  memcpy(columns, rule->columns, (size_t)rule->count * sizeof(panel_column));
  for (index_t lag = 1; lag <= design->mean_lags; lag++)
    columns[rule->count++] = (panel_column){.values = marker, .lag = lag};
  rule->columns = columns;
  rule->fewest_cells = own.fewest_cells;
  return cross_section_means(&rows, variables, count);
}

/* Given series are the instruments' factors, unless they are means. */
static bool defactors(const long_model *model) {
  return model->sets > 0 && model->source != COMMON_MEANS;
}

static index_t given_lags(const long_model *model, const long_design *design) {
  return defactors(model) ? design->sets - 1 : design->mean_lags;
}

long_design begin_long_design(const long_model *model,
                              const panel_index *index) {
  const index_t d = model->d, sets = model->sets;
  const index_t count = d + 1 + model->variables * sets;
  long_design design = {.d = d,
                        .sets = sets,
                        .mean_lags = model->mean_lags,
                        .v = model->columns,
                        .set_end = new_ints(sets),
                        .redundant_regressor = new_ints(d),
                        .redundant_instrument =
                            new_ints(model->variables * sets),
                        .factors = new_zeroed(sets, sizeof(common_series)),
                        .unreached = -1,
                        .constant = model->effect != EFFECT_NONE};

  const bool means = model->source == COMMON_MEANS;
  sample_rule rule = {.columns = model->columns,
                      .count = count,
                      .selected = model->selected,
                      .fewest_cells = model->fewest_cells};
  design.given = model->supplied;
  if (means) design.given = take_means(model, index, &design, &rule);
  if (model->source == COMMON_PROCESS)
    design.given = common_process(index, rule, &design.unreached);
  if (design.given.count > 0)
    rule.period_usable =
        periods_with_lags(index, design.given, given_lags(model, &design));
  design.sample = build_sample(index, &rule);
  return design;
}

design_state finish_long_design(const long_model *model, long_design *design) {
  const panel_sample *sample = &design->sample;
  const index_t d = model->d, sets = model->sets;
  const index_t count = d + 1 + model->variables * sets;
  require_memory(20.0 * (double)count * (double)count +
                     (double)count * (double)sample->longest,
                 "One unit's regressors and instruments",
                 "Use fewer lags or terms");
  for (index_t k = 0; k < count; k++) model->columns[k].detrend = model->trend;
  design->absorbed =
      absorb_terms(sample, model->effect, model->absorb, model->columns, count);
  if (find_redundant(sample, design->v, d, design->redundant_regressor) > 0)
    return DESIGN_COLLINEAR;
  if (sets > 0) select_instruments(model, design);
  if (sets > 0 && design->instruments * (model->links ? 2 : 1) < d)
    return DESIGN_FEW_INSTRUMENTS;
  if (!defactors(model)) {
    design->common = lag_series(sample, design->given, 0, design->mean_lags);
    return DESIGN_READY;
  }
  if (design->given.count > 0)
    for (index_t j = 0; j < sets; j++)
      design->factors[j] = lag_series(sample, design->given, j, j);
  else if (model->rule.most > 0)
    estimate_factors(model, design);
  design->common = design->factors[0];
  if (model->links) add_spatial_instruments(design, model->links);
  return DESIGN_READY;
}
