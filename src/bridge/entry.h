/* The .Call entry points. R knows hp_name as C_name. */
#ifndef HETPANEL_ENTRY_H
#define HETPANEL_ENTRY_H

#include <Rinternals.h>

/* panel.c */
SEXP hp_encode(SEXP values);
SEXP hp_build_index(SEXP unit, SEXP period, SEXP tick);
SEXP hp_lag(SEXP index, SEXP values, SEXP lag);
SEXP hp_scan(SEXP values);
SEXP hp_find_lags(SEXP index, SEXP response, SEXP candidates);
SEXP hp_count_movers(SEXP list);
SEXP hp_find_common(SEXP panel);
SEXP hp_distance_from_zero(SEXP values, SEXP selected);
SEXP hp_integer64(SEXP values, SEXP as_text);

/* machine.c */
SEXP hp_select_kernels(SEXP wide);
SEXP hp_require_memory(SEXP doubles, SEXP what, SEXP advice);
SEXP hp_mark_forked(void);
SEXP hp_thread_count(SEXP cells);
SEXP hp_hold_blas(void);
SEXP hp_release_blas(SEXP held);

/* estimate.c */
SEXP hp_estimate(SEXP list);

/* likelihood.c */
SEXP hp_profile_interval(SEXP kept, SEXP settings);
SEXP hp_concentrated(SEXP list, SEXP x);

/* cluster.c */
SEXP hp_unit_rows(SEXP index, SEXP column, SEXP selected);
SEXP hp_test_clusters(SEXP list);

/* simulate.c */
SEXP hp_autoregress(SEXP x, SEXP phi);

/* post.c */
SEXP hp_convergence(SEXP draws);
SEXP hp_unit_means(SEXP settings);
SEXP hp_system_effects(SEXP sums, SEXP covariance);
SEXP hp_effects(SEXP theta, SEXP covariance, SEXP group);
SEXP hp_unit_long_run(SEXP theta, SEXP group, SEXP trim, SEXP survey);
SEXP hp_dispersion(SEXP moments, SEXP adjust);
SEXP hp_conditional_f(SEXP moments);
SEXP hp_pool_units(SEXP moments);
SEXP hp_contrast(SEXP contrast, SEXP influence);

/* paths.c */
SEXP hp_impulses(SEXP settings);
SEXP hp_unit_paths(SEXP settings);
SEXP hp_spatial_paths(SEXP links, SEXP settings);
SEXP hp_forecast(SEXP index, SEXP settings);

/* reduced.c */
SEXP hp_pool_relation(SEXP moments);

/* dependence.c */
SEXP hp_exponent(SEXP panel);
SEXP hp_count_factors(SEXP panel, SEXP settings);
SEXP hp_dependence(SEXP panel, SEXP settings);
SEXP hp_residual_factors(SEXP panel, SEXP most);

/* tests.c */
SEXP hp_series_test(SEXP panel, SEXP settings);

/* categories.c */
SEXP hp_cross_keys(SEXP keys);

/* spatial.c */
SEXP hp_spatial_lag(SEXP index, SEXP links, SEXP values);
SEXP hp_spectral_bound(SEXP links);
SEXP hp_spillovers(SEXP links, SEXP settings);

/* predict.c */
SEXP hp_column_matrix(SEXP index, SEXP columns);
SEXP hp_predict(SEXP index, SEXP columns, SEXP tables);

#endif
