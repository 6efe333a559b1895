/* The entry points that read a matrix of neighbours. */
#include "bridge/bridge.h"
#include "bridge/entry.h"
#include "inference/sandwich.h"
#include "post/spillovers.h"

SEXP hp_spatial_lag(SEXP index, SEXP links, SEXP values) {
  const panel_index read = read_index(index);
  SEXP out = PROTECT(Rf_allocVector(REALSXP, read.input_rows));
  spatial_lag(
      &read, read_links(links), REAL_RO(values),
      prefer_huge_pages(REAL(out), (size_t)read.input_rows * sizeof(double)));
  UNPROTECT(1);
  return out;
}

SEXP hp_spectral_bound(SEXP links) {
  return Rf_ScalarReal(spectral_bound(read_links(links)));
}

SEXP hp_spillovers(SEXP links, SEXP settings) {
  const double *sums = reals_field(settings, "sums");
  const index_t width = XLENGTH(field(settings, "sums")), count = width / 2 - 1,
                rows = 3 * count;
  double multipliers[MULTIPLIERS];
  double *effects = new_doubles(rows), *jacobian = new_doubles(rows * width);
  spatial_multipliers(read_links(links), sums[1] / (1 - sums[0]),
                      real_field(settings, "radius"),
                      int_field(settings, "terms"), multipliers);
  spatial_effects(sums, count, multipliers, effects, jacobian);
  result out = open_result();
  put_reals(&out, "estimate", effects, rows);
  put_matrix(
      &out, "vcov",
      sandwich(jacobian, reals_field(settings, "covariance"), rows, width),
      rows, rows);
  return close_result(&out);
}
