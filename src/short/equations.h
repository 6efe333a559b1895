/* The differenced equations of the likelihood, for p responses and q lags:
 *   t <= q: dy_t = b_t + pi_t'(dx_1, ..., dx_L, any means, dy_1, ..., dy_t-1)
 *                  + e_t
 *   t > q:  dy_t = Phi_1 dy_t-1 + ... + Phi_q dy_t-q + B dx_t + d_t + e_t.
 * Residuals are stacked period by period (row t p + equation), so e = A z for a
 * sparse A that is linear in the parameters gamma. These run: nuisance, B, Phi.
 * The p equations' coefficients on one column are neighbours. */
#ifndef HETPANEL_EQUATIONS_H
#define HETPANEL_EQUATIONS_H

#include "short/moments.h"

/* z[place] enters residual `row` with the coefficient of `parameter`. */
typedef struct {
  int row, place, parameter;
} equation_term;

typedef struct {
  const pattern_moments *moments;
  index_t rows, count;
  equation_term *terms;
  index_t cohort; /* whose Psi it has */
  int *slot;      /* rows: the row of Q that each takes */
} pattern_equations;

typedef struct {
  const short_moments *moments;
  index_t order;             /* q */
  index_t responses, slopes; /* slopes counts B and Phi */
  index_t parameters;        /* also the responses' own number in the terms */
  index_t absorbed;          /* b and d that centring made exactly zero */
  index_t initial;           /* b and pi of one equation, less collinear ones */
  index_t cohorts, slots;    /* set by assign_places() */
  int *period_slot;          /* periods: the first equation's slot, or -1 */
  /* Periods whose errors' variance may differ from the others' have a block for
   * that gap; see variances.h. Unless `varying`, it is held at zero. */
  index_t period_blocks;
  int *period_block; /* periods: the block, or 0; NULL if there are none */
  bool varying;
  index_t collinear; /* the first unidentified slope, or -1 */
  index_t count;
  pattern_equations *patterns;
} short_equations;

/* `by_length` gives each length its own b and pi, with L = T; otherwise L is
 * the shortest T. Collinear nuisance columns are left out. */
short_equations build_equations(const short_moments *moments, bool by_length);

/* Gives each pattern its cohort and slots. With `cohorts`, each first period of
 * many runs is one, and the others join the largest, which is cohort 0. A slot
 * is an equation in a calendar period, or for t <= q in a first period and t.
 */
void assign_places(short_equations *equations, bool cohorts);

/* Adds `weight` times the entries of x (rows x size, by rows) at which each
 * parameter enters A. */
void add_by_parameter(const pattern_equations *pattern, index_t parameters,
                      double weight, const double *x, double *out);

/* am (rows x size) = AM and s (rows x rows) = AMA' = sum e_i e_i'. `am` is
 * stored by rows. */
void residual_moments(const pattern_equations *pattern, const double *contrast,
                      double *am, double *s);

/* out ((parameters + 1)^2) += sum (W_i, dy_i)' P (W_i, dy_i). */
void add_weighted_products(const short_equations *equations,
                           const pattern_equations *pattern, const double *p,
                           double *out);

/* The same sum over all patterns, with P = Omega(omega)^-1 in each equation.
 * From t = q on, Omega is tridiagonal (-1, 2, -1) with omega as its first
 * entry. Before, it is the identity. */
double *gls_products(const short_equations *equations, double omega);

/* Entry (s, t), from 0, of Omega^-1 = P_w + kappa kappa' / (T theta), where
 * kappa = (T, ..., 1) and theta = |Omega| = 1 + T (omega - 1). */
static inline double between_entry(index_t length, index_t s, index_t t) {
  return (double)((length - s) * (length - t)) / (double)length;
}
static inline double within_entry(index_t length, index_t s, index_t t) {
  return (double)(length - max_index(s, t)) - between_entry(length, s, t);
}
/* The same with the q - 1 earlier positions in front. */
static inline double omega_inverse(index_t length, index_t order, double omega,
                                   index_t s, index_t t) {
  const index_t early = order - 1, n = length - early;
  if (s < early || t < early) return s == t;
  return within_entry(n, s - early, t - early) +
         between_entry(n, s - early, t - early) / (1 + (double)n * (omega - 1));
}

#endif
