#include "post/responses.h"

#include <math.h>

#include "linalg/cholesky.h"
#include "linalg/dense.h"
#include "linalg/kernels.h"
#include "linalg/qr.h"

/* path_h += sum_l phi_l source_h-l for h = 1 .. horizon; `source` may be
 * `path`. */
static void propagate(const dynamic_model *model, const double *phi,
                      const double *source, double *path) {
  const index_t p = model->p, size = p * p;
  double *product = new_doubles(size);
  for (index_t h = 1; h <= model->horizon; h++)
    for (index_t l = 1; l <= min_index(h, model->lags); l++) {
      multiply_into("NN", p, p, p, phi + (l - 1) * size,
                    source + (h - l) * size, product);
      kernel.add_scaled(size, 1, product, path + h * size);
    }
}

/* The change in the Cholesky factor C for a unit change in entry (i, j) of
 * Sigma: C times the lower half of C^-1 dSigma C^-T. */
static void change_root(index_t p, const double *root, index_t i, index_t j,
                        double *out) {
  double *u = new_doubles(p), *v = new_doubles(p), *half = new_doubles(p * p);
  u[i] = v[j] = 1;
  forward_substitute(root, p, p, u);
  forward_substitute(root, p, p, v);
  for (index_t f = 0; f < p; f++)
    for (index_t e = f; e < p; e++)
      half[f * p + e] =
          (u[e] * v[f] + v[e] * u[f]) / (i == j ? 2 : 1) / (e == f ? 2 : 1);
  multiply_into("NN", p, p, p, root, half, out);
}

/* The shares, or their derivative if `change` is that of the responses. */
static void form_shares(const dynamic_model *model, const double *response,
                        const double *change, double *out) {
  const index_t p = model->p;
  double *part = new_doubles(p), *part_change = new_doubles(p);
  for (index_t e = 0; e < p; e++) {
    zero_values(p, part);
    zero_values(p, part_change);
    for (index_t h = 0; h <= model->horizon; h++) {
      const index_t first = h * p * p + e;
      for (index_t f = 0; f < p; f++) {
        const double value = response[first + f * p];
        part[f] += value * value;
        if (change) part_change[f] += 2 * value * change[first + f * p];
      }
      const double total = kernel.sum(p, part);
      const double total_change = kernel.sum(p, part_change);
      for (index_t f = 0; f < p; f++)
        out[first + f * p] =
            change ? (part_change[f] - part[f] / total * total_change) / total
                   : part[f] / total;
    }
  }
}

static double *delta_errors(const dynamic_model *model, const double *jacobian,
                            index_t n) {
  const index_t count = model->count;
  const double *image =
      multiply("NN", n, count, count, jacobian, model->covariance);
  double *errors = new_doubles(n);
  for (index_t k = 0; k < n * count; k++)
    errors[k % n] += image[k] * jacobian[k];
  for (index_t k = 0; k < n; k++)
    errors[k] = errors[k] < 0 ? 0 : sqrt(errors[k]);
  return errors;
}

/* Adds a change in entry k of the input. */
static void add_input(const dynamic_model *model, index_t k, double size,
                      double *path) {
  if (k / model->p <= model->horizon)
    path[k / model->p * model->p * model->p + k % model->p] += size;
}

static void set_impulses(const dynamic_model *model, double *path) {
  const index_t p = model->p;
  for (index_t k = 0; k < model->inputs; k++)
    add_input(model, k, model->input[k], path);
  for (index_t e = 0; e < p && !model->input; e++) path[e * (p + 1)] = 1;
  if (!model->sigma) return;
  copy_values(p * p, model->sigma, path);
  /* R by rows is the lower factor by columns. */
  if (!model->generalised) cholesky(path, p, p, 0);
  for (index_t f = 0; f < p && model->generalised; f++)
    kernel.scale(p, 1 / sqrt(model->sigma[f * (p + 1)]), path + f * p);
}

/* The change in the impulses for a unit change in entry k after phi. */
static void change_impulses(const dynamic_model *model, const double *impulses,
                            index_t k, double *out) {
  const index_t p = model->p, i = k % p, j = k / p;
  if (model->input) {
    add_input(model, k, 1, out);
  } else if (!model->generalised) {
    change_root(p, impulses, i, j, out);
  } else {
    out[j * p + i] = 1 / impulses[j * (p + 1)];
    out[i * p + j] = 1 / impulses[i * (p + 1)];
    if (i == j)
      kernel.add_scaled(p, -0.5 / model->sigma[k], impulses + j * p,
                        out + j * p);
  }
}

impulse_responses trace_impulses(const dynamic_model *model) {
  const index_t p = model->p, size = p * p, n = size * (model->horizon + 1);
  const index_t coefficients = size * model->lags;
  require_memory(4 * (double)n * (double)model->count,
                 "The derivatives of the responses", "Lower `horizon`");
  impulse_responses out = {.response = new_doubles(n), .share = new_doubles(n)};
  set_impulses(model, out.response);
  propagate(model, model->phi, out.response, out.response);
  form_shares(model, out.response, NULL, out.share);

  double *changes = new_doubles(n * model->count);
  double *share_changes = new_doubles(n * model->count);
  for (index_t a = 0; a < model->count; a++) {
    const void *mark = memory_mark();
    const index_t place = model->place[a];
    double *change = changes + a * n;
    if (place < coefficients) {
      double *unit = new_doubles(coefficients);
      unit[place] = 1;
      propagate(model, unit, out.response, change);
    } else {
      change_impulses(model, out.response, place - coefficients, change);
    }
    propagate(model, model->phi, change, change);
    form_shares(model, out.response, change, share_changes + a * n);
    accumulate_path(size, n, model->sums, change);
    release_memory(mark);
  }
  accumulate_path(size, n, model->sums, out.response);
  out.response_error = delta_errors(model, changes, n);
  out.share_error = delta_errors(model, share_changes, n);
  return out;
}
