# Every estimator, as a function of the data and a formula, with a panel that
# suits it. `shifts` says whether adding a constant to a variable is harmless.
estimator_case <- function(estimator, data, ..., shifts = TRUE,
                           tolerance = 1e-8, drops_collinear = TRUE) {
  options <- list(...)
  list(
    data = data, shifts = shifts, tolerance = tolerance,
    drops_collinear = drops_collinear, relation = identical(estimator, panel_ecm),
    options = options, arguments = names(formals(estimator)),
    fit = function(data, formula = y ~ x1 + x2, ...) {
      do.call(estimator, c(list(formula, data, "id", "time"), options, ...))
    }
  )
}

estimator_cases <- function(scale = 1) {
  long <- factor_panel(24 * scale, 40, holes = 0.01)
  short <- short_panel(120 * scale, 8, ragged = TRUE)
  balanced <- short_panel(200 * scale, 6, loading = 1)
  holed <- short_panel(200 * scale, 9, ragged = TRUE, loading = 1)
  holed <- holed[holed$time != 5 | holed$id %% 6 != 0, ]
  sectors <- function(data) transform(data, sector = id %% 2, wave = time, firm = id)
  strict <- function(...) estimator_case(..., drops_collinear = FALSE)
  clustered <- function(..., shifts = FALSE) {
    data <- transform(short_panel(240 * scale, 6), region = id %% 3)
    estimator_case(mean_cluster, data, cluster = "region", ..., shifts = shifts,
                   drops_collinear = FALSE, tolerance = 1e-6)
  }
  grouped <- function(holes, ...) {
    estimator_case(grouped_factors, grouped_panel(45 * scale, holes = holes), groups = 2,
                   factors = 1, starts = 0, ..., tolerance = 1e-6)
  }
  list(
    cluster_ols = clustered(method = "ols", shifts = TRUE),
    cluster_fgls = clustered(effect = "cluster_time"),
    cluster_ml = clustered(effect = "individual"),
    cluster_iv = clustered(method = "iv", sampling = "cluster"),
    cluster_gmm = clustered(method = "gmm", effect = "cluster_time"),
    grouped = grouped(0, shifts = FALSE),
    grouped_gaps = grouped(0.03, effect = "twoways"),
    tml = strict(tml, short, effect = "twoways"),
    qml = strict(qml, balanced, tolerance = 1e-7),
    pvar_qml = strict(pvar_qml, balanced, factors = 1, tolerance = 1e-7),
    tml_runs = strict(tml, holed, runs = "all", projection = "means"),
    qml_runs = strict(qml, holed, runs = "all", factors = 1, tolerance = 1e-6),
    cluster_twoways = clustered(effect = "twoways", origin = "mean", bound = FALSE,
                                shifts = TRUE),
    bmm = strict(bmm, short, effect = "twoways"),
    dfiv = strict(dfiv, short),
    panel_ls = estimator_case(panel_ls, short, effect = "twoways"),
    pooled_ls = estimator_case(panel_ls, short, effect = "none"),
    anderson_hsiao = estimator_case(anderson_hsiao, short, instrument = "difference"),
    # Lagged levels are instruments, so their origin matters.
    difference_gmm = estimator_case(panel_gmm, short, effect = "twoways", shifts = FALSE),
    system_gmm = estimator_case(panel_gmm, short, type = "system", shifts = FALSE),
    lsmg = estimator_case(lsmg, long),
    jackknife = estimator_case(lsmg, long, jackknife = TRUE, effect = "twoways"),
    ccemg = estimator_case(ccemg, factor_panel(24 * scale, 40)),
    xtdcce2 = estimator_case(ccemg, factor_panel(24 * scale, 50), csa_lags = 1,
                             csa_sample = "estimation", jackknife = TRUE,
                             halves = "calendar"),
    ivmg = estimator_case(ivmg, long),
    refined = estimator_case(ivmg, long, refine = 1, effect = "twoways"),
    period = estimator_case(ivmg, long, standardize = "period"),
    ma2slsmg = estimator_case(ma2slsmg, long, iv_lags = 3),
    ivpooled = estimator_case(ivpooled, long),
    debiased = estimator_case(ivmg, long, debias = TRUE),
    debiased_trend = estimator_case(ma2slsmg, long, iv_lags = 3, debias = TRUE,
                                    trend = TRUE, effect = "twoways"),
    pooled_trend = estimator_case(ivpooled, long, trend = TRUE),
    cce_trend = estimator_case(ccemg, factor_panel(24 * scale, 50), csa_lags = 1,
                               jackknife = TRUE, trend = TRUE),
    pmg = estimator_case(panel_ecm, long, jackknife = TRUE),
    ecm_mg = estimator_case(panel_ecm, long, method = "mg", csa = TRUE, csa_lags = 1),
    ecm_dfe = estimator_case(panel_ecm, long, method = "dfe", trend = TRUE),
    bewley = estimator_case(panel_ecm, long, method = "bewley", lags = 2),
    cce_pooled = estimator_case(ccemg, long, csa_lags = 1, pooled = TRUE),
    partly_pooled = estimator_case(lsmg, long, pooled = ~ lag(y, 1), jackknife = TRUE,
                                   effect = "twoways"),
    augmented = estimator_case(function(...) quietly(lsmg(...)), long, augment = TRUE),
    swamy = estimator_case(lsmg, long, swamy = TRUE),
    corrected = estimator_case(lsmg, long, debias = TRUE, tolerance = 1e-7),
    corrected_cce = estimator_case(ccemg, factor_panel(24 * scale, 40), debias = TRUE,
                                   tolerance = 1e-6),
    tml_period = strict(tml, balanced, variance = "period", tolerance = 1e-6),
    iterated_gmm = estimator_case(panel_gmm, short, steps = Inf, collapse = TRUE,
                                  shifts = FALSE, tolerance = 1e-6),
    nonlinear_gmm = estimator_case(panel_gmm, short, nonlinear = TRUE, shifts = FALSE,
                                   tolerance = 1e-6),
    absorbing = estimator_case(panel_ls, sectors(short), absorb = ~ sector:wave,
                               cluster = "firm"),
    absorbing_iv = estimator_case(ivmg, sectors(long), absorb = ~ sector:wave,
                                  trend = TRUE),
    absorbing_tml = strict(tml, sectors(balanced), absorb = ~ sector:wave),
    absorbing_gmm = estimator_case(panel_gmm, sectors(balanced), absorb = ~ sector:wave,
                                   tolerance = 1e-7),
    grouped_effects = estimator_case(grouped_effects,
                                     effect_panel(30 * scale, holes = 0.02), groups = 2,
                                     effect = "individual", starts = 4)
  )
}

# The name of the coefficient on the response's first lag
lag_term <- function(fit) intersect(c("lag(y, 1)", "(ec)"), names(coef(fit)))

for_each_estimator <- function(title, check, scale = 1, except = "^$") {
  cases <- estimator_cases(scale)
  cases <- cases[!grepl(except, names(cases))]
  for (name in names(cases)) {
    testthat::test_that(paste0(name, ": ", title), {
      case <- cases[[name]]
      check(case$fit, case$data, case)
    })
  }
}

expect_whole_refits <- function(fit, data, reps, tolerance = 1e-8) {
  quick <- bootstrap(fit, data, reps, seed = 1)
  kept <- quick_draw
  withr::defer(utils::assignInNamespace("quick_draw", kept, "hetpanel"))
  utils::assignInNamespace("quick_draw", function(...) NULL, "hetpanel")
  testthat::expect_equal(quick, bootstrap(fit, data, reps, seed = 1),
                         tolerance = tolerance)
}
