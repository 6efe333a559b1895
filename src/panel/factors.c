#include "panel/factors.h"

#include <math.h>

static const double ZERO_EIGENVALUE = 1e-12; /* relative to the largest */

index_t numerical_rank(const components *found) {
  index_t rank = 0;
  while (rank < found->count &&
         found->values[rank] > ZERO_EIGENVALUE * found->values[0])
    rank++;
  return rank;
}

/* How badly r factors fit: lower is better. */
static double loss(const components *found, factor_criterion criterion,
                   index_t r) {
  const double n = (double)found->series, periods = (double)found->periods;
  const double log_size = log(fmin(n, periods));
  const double last = r == 0 ? found->total / log_size : found->values[r - 1];
  const double next = found->values[r];
  if (criterion == FACTORS_RATIO) return next / last;
  double rest = found->total;
  for (index_t k = 0; k < r; k++) rest -= found->values[k];
  rest = fmax(rest, next);
  if (criterion == FACTORS_GROWTH)
    return log1p(next / (rest - next)) / log1p(last / rest);
  const double cost = (n + periods) / (n * periods);
  return log(rest) +
         (double)r * cost * (criterion == FACTORS_IC1 ? -log(cost) : log_size);
}

index_t best_count(const components *found, factor_criterion criterion,
                   index_t fewest, index_t top) {
  index_t best = fewest;
  for (index_t r = fewest + 1; r <= top; r++)
    if (loss(found, criterion, r) < loss(found, criterion, best)) best = r;
  return best;
}

factor_choice choose_among(components found, factor_rule rule) {
  factor_choice choice = {.found = found};
  const index_t rank = numerical_rank(&choice.found);
  if (rule.criterion == FACTORS_FIXED) {
    if (rule.most > rank)
      fail("factors",
           "%d factors were asked for, but the data hold at most %d. Ask for "
           "fewer, or let them be chosen with \"er\".",
           (int)rule.most, (int)rank);
    choice.chosen = choice.limit = rule.most;
    return choice;
  }
  const index_t top = min_index(rule.most, rank - 1);
  if (top < 1) return choice;
  choice.limit = top;
  choice.chosen = best_count(&choice.found, rule.criterion,
                             min_index(rule.fewest, top), top);
  return choice;
}
