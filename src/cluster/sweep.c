#include "cluster/sweep.h"

#include <R_ext/Random.h>
#include <Rmath.h>

#include "linalg/cholesky.h"
#include "linalg/dense.h"
#include "linalg/kernels.h"
#include "linalg/qr.h"

static const double BLOCK_ACCEPTANCE = 0.25, SCALAR_ACCEPTANCE = 0.44;
enum { TAU_MOVES = 2, RELEARN_EVERY = 20 };

chain new_chain(cluster_posterior *posterior, index_t clusters, index_t d) {
  const chain state = {
      .prior = posterior->prior,
      .clusters = clusters,
      .d = d,
      .posterior = posterior,
      .proposal = new_zeroed(clusters, sizeof(block_proposal)),
      .mu = new_doubles(d),
      .tau = new_doubles(d),
      .tau_step = new_doubles(d),
      .factor = new_doubles((d + 1) * (d + 1)),
      .work = new_doubles(2 * (d + 1) * (d + 2) + posterior->size)};
  const index_t size = posterior->size;
  for (index_t g = 0; g < clusters; g++)
    state.proposal[g] =
        (block_proposal){0, 0, new_doubles(size), new_doubles(size * size),
                         new_doubles(size * size)};
  return state;
}

void start_chain(chain *state, const double *slopes) {
  const bayes_prior *prior = state->prior;
  for (index_t k = 0; k < state->d; k++) {
    state->mu[k] = slopes[k] + 0.1 * norm_rand();
    state->tau[k] = prior->spread[k] * (0.1 + unif_rand());
    state->tau_step[k] = 1;
  }
  state->shift_step = 0.05;
  state->stretch_step = 0.5;
  for (index_t g = 0; g < state->clusters; g++) {
    cluster_posterior *posterior = state->posterior + g;
    block_proposal *proposal = state->proposal + g;
    const index_t size = posterior->size;
    zero_values(size * size, proposal->root);
    for (index_t a = 0; a < size; a++) {
      const double scale = fmin(posterior->block_scale[a], 1);
      posterior->now.block[a] = scale * (0.1 + 0.8 * unif_rand());
      proposal->root[a * (size + 1)] = scale / sqrt((double)posterior->n);
    }
    if (prior->stationary)
      posterior->now.block[size - 1] =
          fmax(-0.9, fmin(0.9, state->mu[0])) + 0.02 * unif_rand();
    proposal->step = 1;
    proposal->visits = 0;
    if (!evaluate_block(posterior, &posterior->now))
      fail("numerical", "The sampler found no valid start. Rescale the "
                        "variables, or use `autoscale = TRUE` in `prior`.");
  }
}

/* Decides a Metropolis move, and steers `step` towards the acceptance rate. */
static bool accept(const chain *state, double log_ratio, double rate,
                   double *step) {
  const bool accepted = log(unif_rand()) < log_ratio;
  if (state->gain > 0) *step *= exp(state->gain * (accepted - rate));
  return accepted;
}

static double block_density(const chain *state, index_t g,
                            const block_state *block) {
  const cluster_posterior *posterior = state->posterior + g;
  const index_t skip = state->prior->stationary;
  return marginal_slopes(posterior, block, state->mu + skip, state->tau + skip,
                         state->factor);
}

static void take_trial(cluster_posterior *posterior) {
  const block_state previous = posterior->now;
  posterior->now = posterior->trial;
  posterior->trial = previous;
}

static double rho_density(const chain *state,
                          const cluster_posterior *posterior,
                          const block_state *block) {
  if (!state->prior->stationary) return 0;
  return -pow((block->block[posterior->size - 1] - state->mu[0]) /
                  state->tau[0],
              2) /
         2;
}

static void move_block(chain *state, index_t g) {
  cluster_posterior *posterior = state->posterior + g;
  block_proposal *proposal = state->proposal + g;
  const index_t size = posterior->size;
  double density = block_density(state, g, &posterior->now) +
                   rho_density(state, posterior, &posterior->now);
  for (index_t move = 0; move < size; move++) {
    /* Some steps are short, for when the posterior narrows with tau. */
    const double step = proposal->step * (move % 3 == 2 ? 0.3 : 1);
    copy_values(size, posterior->now.block, posterior->trial.block);
    for (index_t a = 0; a < size; a++)
      kernel.add_scaled(size, step * norm_rand(), proposal->root + a * size,
                        posterior->trial.block);
    const double trial =
        evaluate_block(posterior, &posterior->trial)
            ? block_density(state, g, &posterior->trial) +
                  rho_density(state, posterior, &posterior->trial)
            : -INFINITY;
    double unused = 1;
    if (!accept(state, trial - density, BLOCK_ACCEPTANCE,
                move % 3 == 2 ? &unused : &proposal->step))
      continue;
    take_trial(posterior);
    density = trial;
  }
}

/* The proposal's covariance becomes that of the visits since the last restart,
 * with a little of the old one kept. */
static void learn_proposal(chain *state, index_t g, bool restart) {
  const cluster_posterior *posterior = state->posterior + g;
  block_proposal *proposal = state->proposal + g;
  const index_t size = posterior->size;
  if (restart || proposal->visits == 0) {
    multiply_into("NT", size, size, size, proposal->root, proposal->root,
                  proposal->spread);
    kernel.scale(size * size, 5 * proposal->step * proposal->step,
                 proposal->spread);
    copy_values(size, posterior->now.block, proposal->mean);
    proposal->visits = 5;
  }
  double *gap = state->work;
  const double visits = ++proposal->visits;
  for (index_t a = 0; a < size; a++)
    gap[a] = posterior->now.block[a] - proposal->mean[a];
  kernel.add_scaled(size, 1 / visits, gap, proposal->mean);
  for (index_t a = 0; a < size; a++)
    kernel.add_scaled(size, (1 - 1 / visits) * gap[a], gap,
                      proposal->spread + a * size);
  if ((index_t)visits % RELEARN_EVERY != 0) return;
  copy_values(size * size, proposal->spread, proposal->root);
  kernel.scale(size * size, 1 / visits, proposal->root);
  cholesky(proposal->root, size, size, 0);
}

/* The log density of the linear slopes' tau, with their mu integrated out.
 * Leaves the factor of mu's precision, and its linear term, in `work`. Cluster
 * g adds T^-1 - T^-1 A^-1 T^-1 to that precision, with T = diag(tau^2) and A =
 * H + T^-1; written as T^-1 A^-1 H it does not cancel when tau is small. */
static double tau_density(const chain *state) {
  const index_t skip = state->prior->stationary, d = state->d - skip,
                width = d + 1;
  const double *tau = state->tau + skip,
               *location = state->prior->location + skip;
  double *joint = state->work, *column = joint + width * width, density = 0;
  zero_values(width * width, joint);
  for (index_t g = 0; g < state->clusters; g++) {
    const cluster_posterior *posterior = state->posterior + g;
    density += marginal_slopes(posterior, &posterior->now, location, tau,
                               state->factor);
    for (index_t j = 0; j <= d; j++) {
      for (index_t i = 0; i < d; i++)
        column[i] = j < d ? left_over(posterior, &posterior->now, i, j)
                          : state->factor[i * width + d];
      if (j < d) forward_substitute(state->factor, width, d, column);
      back_substitute(state->factor, width, d, column);
      for (index_t i = 0; i < d; i++)
        joint[i * width + j] += column[i] / (tau[i] * tau[i]);
    }
  }
  for (index_t k = 0; k < d; k++) {
    joint[k * (width + 1)] += pow(state->prior->mean[skip + k], -2);
    density +=
        log(tau[k]) - pow(tau[k] / state->prior->spread[skip + k], 2) / 2;
  }
  if (cholesky(joint, width, d, 0) >= 0) return -INFINITY;
  for (index_t k = 0; k < d; k++) density -= log(joint[k * (width + 1)]);
  return density - joint[width * width - 1] / 2;
}

/* A draw from N(A^-1 b, A^-1), given the factor of (A, b). */
static void draw_normal(const double *factor, index_t width, index_t d,
                        double *out) {
  for (index_t k = 0; k < d; k++) out[k] = factor[k * width + d] + norm_rand();
  back_substitute(factor, width, d, out);
}

static void move_hierarchy(chain *state) {
  const index_t skip = state->prior->stationary, d = state->d - skip;
  double density = tau_density(state);
  for (index_t move = 0; move < TAU_MOVES * d; move++) {
    const index_t k = skip + move % d;
    const double saved = state->tau[k];
    state->tau[k] *= exp(state->tau_step[k] * norm_rand());
    const double trial = tau_density(state);
    if (accept(state, trial - density, SCALAR_ACCEPTANCE, state->tau_step + k))
      density = trial;
    else
      state->tau[k] = saved;
  }
  tau_density(state);
  draw_normal(state->work, d + 1, d, state->mu + skip);
  kernel.add_scaled(d, 1, state->prior->location + skip, state->mu + skip);
}

/* Proposes rho_g -> mu' + (tau' / tau)(rho_g - mu) for all clusters. Their
 * prior densities cancel against the Jacobian. */
static void move_all_rho(chain *state, double mu, double tau, double *step) {
  const bayes_prior *prior = state->prior;
  double ratio =
      log(tau / state->tau[0]) -
      (tau * tau - pow(state->tau[0], 2)) / (2 * pow(prior->spread[0], 2)) -
      (pow(mu - prior->location[0], 2) -
       pow(state->mu[0] - prior->location[0], 2)) /
          (2 * pow(prior->mean[0], 2));
  for (index_t g = 0; g < state->clusters && isfinite(ratio); g++) {
    cluster_posterior *posterior = state->posterior + g;
    const index_t last = posterior->size - 1;
    double *block = posterior->trial.block;
    copy_values(last + 1, posterior->now.block, block);
    block[last] = mu + tau / state->tau[0] * (block[last] - state->mu[0]);
    /* Keeping sqrt(v) / (1 - rho), which the initial row pins down, follows the
     * posterior's ridge. */
    const double factor = (1 - block[last]) / (1 - posterior->now.block[last]);
    block[BLOCK_EFFECT] *= factor;
    ratio += evaluate_block(posterior, &posterior->trial)
                 ? log(factor) + block_density(state, g, &posterior->trial) -
                       block_density(state, g, &posterior->now)
                 : -INFINITY;
  }
  if (!accept(state, ratio, SCALAR_ACCEPTANCE, step)) return;
  for (index_t g = 0; g < state->clusters; g++)
    take_trial(state->posterior + g);
  state->mu[0] = mu;
  state->tau[0] = tau;
}

static void move_rho(chain *state) {
  const bayes_prior *prior = state->prior;
  const double m = (double)state->clusters;
  const index_t last = state->posterior->size - 1;
  double sum = 0, squares = 0;
  for (index_t g = 0; g < state->clusters; g++)
    sum += state->posterior[g].now.block[last];
  const double precision = m * pow(state->tau[0], -2) + pow(prior->mean[0], -2);
  state->mu[0] = (sum * pow(state->tau[0], -2) +
                  prior->location[0] * pow(prior->mean[0], -2)) /
                     precision +
                 norm_rand() / sqrt(precision);
  for (index_t g = 0; g < state->clusters; g++)
    squares += pow(state->posterior[g].now.block[last] - state->mu[0], 2);
  /* The proposal is the posterior under a flat prior. */
  const double variance = squares / Rf_rchisq(m - 1);
  if (log(unif_rand()) <
      (pow(state->tau[0], 2) - variance) / (2 * pow(prior->spread[0], 2)))
    state->tau[0] = sqrt(variance);
  for (int move = 0; move < TAU_MOVES; move++) {
    move_all_rho(state, state->mu[0] + state->shift_step * norm_rand(),
                 state->tau[0], &state->shift_step);
    move_all_rho(state, state->mu[0],
                 state->tau[0] * exp(state->stretch_step * norm_rand()),
                 &state->stretch_step);
  }
}

void sweep_chain(chain *state, index_t sweep, index_t warmup) {
  state->gain = sweep < warmup ? 1 / sqrt((double)sweep + 4) : 0;
  for (index_t g = 0; g < state->clusters; g++) {
    move_block(state, g);
    if (10 * sweep >= warmup && 10 * sweep < 9 * warmup)
      learn_proposal(state, g, sweep == warmup / 3);
  }
  move_hierarchy(state);
  if (state->prior->stationary) move_rho(state);
}

void draw_coefficients(const chain *state, index_t g, double *out) {
  const cluster_posterior *posterior = state->posterior + g;
  const index_t d = posterior->linear, others = posterior->others,
                width = others + d + 1;
  double *slopes = out + others;
  block_density(state, g, &posterior->now);
  draw_normal(state->factor, d + 1, d, slopes);
  kernel.add_scaled(d, 1, state->mu + state->prior->stationary, slopes);
  for (index_t j = 0; j < others; j++) {
    const double *row = posterior->now.factor + j * width;
    out[j] = row[width - 1] - kernel.dot(d, row + others, slopes) + norm_rand();
  }
  back_substitute(posterior->now.factor, width, others, out);
}
