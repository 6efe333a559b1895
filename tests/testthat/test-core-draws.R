# Each fast path against the general one beside it.

for_each_estimator("quick bootstrap draws are whole refits", function(fit, data, case) {
  withr::local_seed(2)
  data <- data[sample(nrow(data)), ]
  expect_whole_refits(quietly(fit(data, subset = quote(id != 5))), data, 3,
                      10 * case$tolerance)
})

test_that("so they are where one unit decides a coding or the rule of a subset", {
  data <- short_panel(80, 9)
  data$kind <- ifelse(data$id == 3 & data$time %% 2 == 0, "a", letters[2 + (data$w > 0)])
  expect_whole_refits(panel_gmm(y ~ x1, data, id, time, collapse = TRUE,
                                gmm = ~ lag(y, 2:3) + lag(kind, 1:2)), data, 8)
  expect_whole_refits(panel_gmm(y ~ x1 + x2, data, id, time, steps = 1,
                                subset = time > 2 + id %% 3 & (time != 7 | id != 3)),
                      data, 8)
})

test_that("a resample keeps the fit's time step", {
  data <- short_panel(80, 9)
  data$time <- ifelse(data$id == 3, data$time, 2 * data$time)
  fit <- function(...) {
    quietly(panel_ls(y ~ lag(x1, 2) + x2, data, id, time, lags = 0, ...))
  }
  expect_whole_refits(fit(), data, 8)
  expect_equal(bootstrap(fit(), data, 8, 1), bootstrap(fit(step = 1), data, 8, 1))
})

test_that("the main estimators' draws need no refit", {
  cases <- estimator_cases()[c("lsmg", "ccemg", "ivmg", "ma2slsmg", "ivpooled", "tml",
                               "qml", "bmm", "panel_ls", "system_gmm", "pmg",
                               "partly_pooled", "swamy", "grouped_effects")]
  for (case in cases) {
    fit <- quietly(case$fit(case$data))
    panel <- reopen_panel(fit, case$data, environment(), "data", TRUE, TRUE)
    plan <- with_request(fit, ask_family(fit, "resample", refit_plan(fit, panel)))
    expect_equal(quick_draw(plan, seq_along(plan$blocks))$coefficients, coef(fit),
                 tolerance = case$tolerance)
  }
})

test_that("lags that share their cross-products have the factors of the formulas", {
  data <- factor_panel(50, 30)
  # The second panel's windows would lose most digits when they are centred.
  spiked <- transform(data, x1 = x1 + 1e7 * (time == 1) * id)
  for (panel in list(data, spiked)) {
    for (effect in c("individual", "twoways", "none")) {
      fit <- quietly(ivmg(y ~ x1 + x2, panel, id, time, effect = effect, iv_lags = 3,
                          factors = 2))
      units <- literal_units(panel, 3, factors = 2, effect = effect)
      expect_mean_group(fit, literal_mean_group(units), 1e-6)
    }
  }
})

test_that("panels that only look rectangular are indexed by their keys", {
  data <- factor_panel(6, 12)
  late <- data$time > 8
  panels <- list(
    swapped = transform(data, id = ifelse(late & id < 3, 3 - id, id)),
    one_cell = transform(data, id = ifelse(time == 5 & id < 3, 3 - id, id)),
    falling = transform(data, id = 7 - id),
    backwards = transform(data, time = ifelse(id == 6, 13 - time, time)),
    gap = transform(data, time = time + late),
    staggered = transform(data, time = time + (id == 6))
  )
  for (panel in panels) {
    peer <- lm(y ~ lag_of(panel, y) + x1 + factor(id), panel)
    fit <- quietly(panel_ls(y ~ x1, panel, id, time))
    expect_near(coef(fit), coef(peer)[2:3], 1e-10)
    expect_equal(nobs(fit), nobs(peer))
  }
  data$id[17] <- 1
  expect_refused(panel_ls(y ~ x1, data, id, time), "duplicate")
})

test_that("GMM with nearly dependent instruments is GMM with those they span", {
  data <- short_panel(300)
  fit <- function(near) {
    data$z <- near
    panel_gmm(y ~ x1, data, id, time, instruments = ~ x1 + z, collapse = TRUE)
  }
  expect_same_fit(fit(data$x1 + 1e-4 * data$x2), fit(data$x2), 1e-6)
})

test_that("threads change no bit of a search from many starts", {
  skip_if(.Call(C_thread_count, 1e6) < 2, "There are no threads here")
  data <- grouped_panel(150, 20, groups = 3)
  run <- function(threads) {
    withr::local_options(hetpanel.threads = threads)
    withr::local_seed(1)
    fit <- quietly(grouped_factors(y ~ x1 + x2, data, id, time, groups = 3, factors = 1,
                                   starts = 70))
    fields <- c("coefficients", "vcov", "residuals", "membership", "selection")
    expect_true(all(fields %in% names(fit)))
    list(fit[fields], .Random.seed)
  }
  expect_identical(run(2), run(1))
})
