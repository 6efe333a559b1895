template:
  bootstrap: 3

reference:
- title: Long panels
  contents: [ivmg, ma2slsmg, ccemg, lsmg, ivpooled, panel_ecm, panel_ls]
- title: Short panels
  contents: [tml, qml, pvar_qml, bmm, dfiv, panel_gmm, anderson_hsiao, mean_cluster]
- title: Unknown groups
  contents: [grouped_effects, grouped_factors]
- title: Test the data
  contents: [cd_test, count_factors, unit_root_test, cointegration_test, granger_test,
             hetpanel-test]
- title: Test a fit
  contents: [slope_test, hausman_test, cluster_test, break_test, serial_test, select_lags,
             logLik.hetpanel, waldtest.hetpanel,
             hetpanel-size]
- title: Effects and predictions
  contents: [long_run, adjustment, spillovers, irf, unit_means, second_stage,
             predict.hetpanel]
- title: Report
  contents: [summary.hetpanel, panel_table, plot.hetpanel, tidy.hetpanel,
             hetpanel-methods, as_draws.hetpanel]
- title: Resample and simulate
  contents: [bootstrap, rolling, monte_carlo, simulate_panel, hetpanel-parallel]
- title: Background
  contents: [hetpanel-package, hetpanel-data, hetpanel-arguments, hetpanel-survey,
             hetpanel-cautions,
             hetpanel-stata, hetpanel-sources, penn, penn_growth]

articles:
- title: Studies
  navbar: ~
  contents: [hetpanel, macro-panel, long-panels, short-panels, leverage, mean-cluster,
             grouped-factors, evidence]
