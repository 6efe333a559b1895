#include "long/cointegrating.h"

#include <math.h>

#include "linalg/cholesky.h"
#include "linalg/kernels.h"
#include "linalg/qr.h"

typedef struct {
  index_t k, window;
  bool modified;
  unit_space *spaces;
  projection *fits;
  cointegrating_fit out;
} cointegrating_pass;

/* The weighted sum over j >= 0 of a_t b_t+j, and in `both` that over all j. */
static double lagged_products(index_t n, index_t window, const double *a,
                              const double *b, double *both) {
  double ahead = kernel.dot(n, a, b), behind = 0;
  for (index_t j = 1; j <= min_index(window, n - 1); j++) {
    const double weight = 1 - (double)j / (double)(window + 1);
    ahead += weight * kernel.dot(n - j, a, b + j);
    behind += weight * kernel.dot(n - j, a + j, b);
  }
  *both = ahead + behind;
  return ahead;
}

/* Gaps hold zeros, up to the window's length. */
static void dynamic_errors(const cointegrating_pass *pass,
                           const unit_space *space, const projection *fit,
                           double *work, double *errors) {
  const panel_sample *sample = &space->design->sample;
  const double *e = space->residual;
  index_t n = 0,
          end = period_tick(sample, first_run(sample, space->unit)->period);
  FOR_EACH_RUN(run, sample, space->unit) {
    const index_t gap =
        min_index(period_tick(sample, run->period) - end, pass->window);
    zero_values(gap, work + n);
    copy_values(run->length, e, work + n + gap);
    n += gap + run->length;
    e += run->length;
    end = period_tick(sample, run->period) + run->length;
  }
  double squares = 0;
  lagged_products(n, pass->window, work, work, &squares);
  for (index_t j = 0; j < pass->k; j++) {
    double inverse = 0;
    for (index_t l = 0; l < fit->d; l++)
      inverse += pow(fit->map[l * fit->d + j], 2);
    errors[j] = sqrt(squares / (double)space->n * inverse);
  }
}

/* With v the changes of x, e the static residual, Omega and Lambda their two-
 * and one-sided long-run covariances, and w = Omega_vv^-1 Omega_ve,
 *   theta = (x'x)^-1 [x'(y - v w) - n (Lambda_ve - Lambda_vv w)]. */
static unit_status modify(const cointegrating_pass *pass,
                          const unit_space *space, double *work, double *theta,
                          double *errors) {
  const index_t k = pass->k, n = space->n - 1, width = k + 1;
  const cell_range cells = {&space->design->sample, space->unit, 1, n};
  double *v = work, *x = v + n * width, *omega = x + n * k,
         *lambda = omega + width * width, *w = lambda + width * width,
         *xx = w + width;
  for (index_t j = 0; j < k; j++) {
    copy_values(n, space->v + j * space->ld + 1, x + j * n);
    copy_values(n, x + j * n, v + j * n);
    kernel.add_scaled(n, -1, space->v + j * space->ld, v + j * n);
    remove_unit_terms(cells, true, space->design->v->detrend, x + j * n);
    remove_unit_terms(cells, true, space->design->v->detrend, v + j * n);
  }
  copy_values(n, space->residual + 1, v + k * n);
  for (index_t a = 0; a < width * width; a++)
    lambda[a] = lagged_products(n, pass->window, v + a / width * n,
                                v + a % width * n, omega + a);
  cross_product(x, n, n, k, xx);
  const index_t dependent =
      max_index(cholesky(omega, width, k, DEPENDENT_PIVOT),
                cholesky(xx, k, k, DEPENDENT_PIVOT));
  if (dependent >= 0) return (unit_status){UNIT_REGRESSOR, dependent};
  for (index_t j = 0; j < k; j++) w[j] = -omega[j * width + k];
  back_substitute(omega, width, k, w);
  w[k] = 1;
  copy_values(n, space->v + k * space->ld + 1, v + k * n);
  kernel.combine(n, v, n, width, w, space->spare);
  for (index_t j = 0; j < k; j++)
    theta[j] = kernel.dot(n, x + j * n, space->spare) -
               small_dot(width, lambda + j * width, w);
  cholesky_solve(xx, k, k, theta);
  cholesky_inverse(xx, k, k, lambda);
  for (index_t j = 0; j < k; j++)
    errors[j] = sqrt(fmax(omega[width * width - 1], 0) / (double)n *
                     lambda[j * (k + 1)]);
  return (unit_status){UNIT_FITTED, 0};
}

static unit_status fit_unit(const cointegrating_pass *pass, const slice *units,
                            index_t unit) {
  unit_space *space = pass->spaces + units->thread;
  projection *fit = pass->fits + units->thread;
  double *theta = pass->out.theta + unit * pass->k,
         *errors = pass->out.errors + unit * pass->k;
  load_unit(space, unit);
  if (pass->modified &&
      first_run(&space->design->sample, unit)->length < space->n)
    return (unit_status){UNIT_GAP, 0};
  unit_status status = project_unit(space, &space->common, fit);
  if (status.fault == UNIT_FITTED)
    status = solve_unit(space, fit, fit->d, NULL);
  if (status.fault != UNIT_FITTED) return status;
  form_residual(space, fit->theta);
  if (pass->modified) return modify(pass, space, units->scratch, theta, errors);
  copy_values(pass->k, fit->theta, theta);
  dynamic_errors(pass, space, fit, units->scratch, errors);
  return status;
}

static void fit_units(const void *context, const slice *units) {
  const cointegrating_pass *pass = context;
  for (index_t i = units->begin; i < units->end; i++) {
    const unit_status status = fit_unit(pass, units, i);
    pass->out.fault[i] = (int)status.fault;
    pass->out.detail[i] = (int)status.detail;
    pass->out.is_fitted[i] = status.fault == UNIT_FITTED;
  }
}

cointegrating_fit fit_cointegrating(const long_design *design, index_t k,
                                    index_t window, bool modified) {
  const panel_sample *sample = &design->sample;
  const index_t units = sample->units,
                cols = design->d + design->common.count + 1;
  const cointegrating_pass pass = {
      k,
      window,
      modified,
      new_unit_spaces(design, design->common),
      new_zeroed(sample->threads, sizeof(projection)),
      {new_ints(units), new_ints(units), new_ints(units),
       new_doubles(k * units), new_doubles(k * units)}};
  for (int thread = 0; thread < sample->threads; thread++)
    pass.fits[thread] = new_projection(design, design->common);
  parallel_for(
      unit_job(sample, 2 * cols * (cols + window),
               sample->longest * (2 * k + 1 + window) + 4 * cols * cols),
      fit_units, &pass);
  return pass.out;
}
