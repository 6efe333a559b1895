#include "long/design.h"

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
  index_t count = 0;
  for (index_t j = 0; j < model->sets; j++) {
    design->choices[j] =
        choose_factors(&design->sample, x + j * model->variables,
                       model->variables, model->rule);
    count = max_index(count, design->choices[j].chosen);
  }
  for (index_t j = 0; j < model->sets; j++)
    design->factors[j] = leading_factors(design->choices + j, count);
  /* Factors of period-standardised data need not sum to zero. */
  if (model->rule.scaling == SCALE_PERIOD && count > 0)
    design->constant = false;
}

long_design build_long_design(const long_model *model,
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
                        .constant = model->effect != EFFECT_NONE};

  calendar_series given = model->supplied;
  index_t given_lags = sets - 1;
  if (model->means) {
    given = cross_section_means(index, model->columns + model->dynamic,
                                d + 1 - model->dynamic, model->selected);
    if (design.mean_lags < 0) design.mean_lags = cube_root(given.rows);
    given_lags = design.mean_lags;
  }
  const sample_rule rule = {
      .columns = model->columns,
      .count = count,
      .selected = model->selected,
      .period_usable =
          given.count > 0 ? periods_with_lags(index, given, given_lags) : NULL,
      .fewest_cells = model->fewest_cells};
  design.sample = build_sample(index, &rule);
  const panel_sample *sample = &design.sample;
  if (sample->units < 2) return design;

  require_memory(20.0 * (double)count * (double)count +
                     (double)count * (double)sample->longest,
                 "One unit's regressors and instruments",
                 "Use fewer lags or terms");
  absorb_effects(sample, model->effect, model->columns, count);
  if (find_redundant(sample, design.v, d, design.redundant_regressor) > 0)
    return design;
  design.ready = true;
  if (model->means) design.common = lag_series(sample, given, 0, given_lags);
  if (sets == 0) return design;

  select_instruments(model, &design);
  if (given.count > 0)
    for (index_t j = 0; j < sets; j++)
      design.factors[j] = lag_series(sample, given, j, j);
  else if (model->rule.most > 0 && design.instruments >= d)
    estimate_factors(model, &design);
  design.common = design.factors[0];
  design.ready = design.instruments >= d;
  return design;
}
