# Refusals and warnings that no test of a feature meets.

long <- transform(factor_panel(), g = id %% 2, kind = letters[1 + (id + time) %% 3])
short <- transform(short_panel(), g = id %% 2, block = id %% 25)
fit <- lsmg(y ~ x1, long, id, time)
within <- panel_ls(y ~ x1 + kind, long, id, time)

test_that("calls that cannot be read say why", {
  expect_refused(summary(fit, 3), "argument")
  expect_refused(update(fit, . ~ ., 2), "argument", "Name each argument")
  expect_refused(lsmg(y ~ x1, long, id, time, absorb = nowhere), "argument", "no column")
  expect_refused(lsmg(y ~ x1^x2, long, id, time), "formula", "not a valid formula")
  expect_refused(lsmg(as.formula("y ~ nowhere::f(x1)"), long, id, time), "formula",
                 "no package")
  expect_refused(unit_root_test(~ y - 1, long, id, time), "formula", "only lists")
  expect_refused(anderson_hsiao(y ~ x1, short, id, time, 0), "formula", "plain lags")
  expect_refused(mean_cluster(y ~ x1, short, id, time, g, method = "iv", vcov = "model"),
                 "argument", "Measurement error")
  expect_refused(ivmg(y ~ x1, long, id, time,
                      factors = cbind(`names<-`(1e70 * sin(1:30), 1:30))), "scale")
})

test_that("columns that cannot serve are named", {
  expect_refused(lsmg(y ~ x1, transform(long, id = id + 1i), id, time), "index", "`id`")
  expect_refused(mean_cluster(y ~ x1, transform(short, g = NA), id, time, g), "index",
                 "no value in any row")
  expect_refused(tml(y ~ x1, transform(short, g = NA), id, time, absorb = ~ g:time),
                 "sample", "categories of `absorb`")
  expect_refused(panel_ls(y ~ kind, transform(long, kind = "a"), id, time), "collinear",
                 "fewer than two categories")
  expect_refused(quietly(unit_root_test(~ I(y * (id == 1)), long, id, time)), "collinear",
                 "Fewer than 2 units")
  pairs <- data.frame(from = 1:30, to = c(2:30, 1), weight = "heavy")
  expect_refused(ivmg(y ~ x1, long, id, time, neighbours = pairs), "neighbours",
                 "as numbers")
  coded <- transform(long, kind = C(factor(kind), contr.sum))
  expect_cautioned(panel_ls(y ~ kind, coded, id, time, 0, subset = kind != "a"), "levels",
                   "contrasts")
  expect_cautioned(mean_cluster(y ~ x1, short, id, time, g, sampling = "cluster",
                                subcluster = block), "variance", "several clusters")
})

test_that("new data must be of the fit's kind", {
  expect_refused(predict(fit, transform(long, x1 = kind)), "data", "was a number")
  changed <- transform(long, kind = replace(kind, 5, "z"))
  expect_cautioned(predict(within, changed), "levels", "no level \"z\"")
  expect_true(is.na(quietly(predict(within, changed))[5]))
})

test_that("a fit says what it does not have", {
  expect_refused(coef(within, by = "unit"), "unavailable", "without `by`")
  expect_refused(long_run(within, "unit"), "unavailable", "by unit")
  expect_refused(long_run(update(fit, subset = id <= 3), "unit", trim = 0.4), "sample")
  expect_refused(anova(tml(y ~ x1, short, id, time)), "argument", "two or more")
  skip_if_not_installed("posterior")
  expect_refused(posterior::as_draws(fit), "unavailable", "posterior draws")
})

test_that("a bootstrap that fails throughout says why", {
  three <- quietly(ccemg(y ~ x1, long[long$id <= 3, ], id, time, 0))
  kept <- fit_resample
  withr::defer(utils::assignInNamespace("fit_resample", kept, "hetpanel"))
  utils::assignInNamespace("fit_resample", function(...) list(error = "No luck."),
                           "hetpanel")
  expect_refused(bootstrap(three, long[long$id <= 3, ], 2), "bootstrap", "No luck")
})

test_that("a checkpoint needs a seed, and a version that can read it", {
  path <- withr::local_tempfile()
  run <- function(...) {
    monte_carlo("short_ar", list(mean = function(d) c(mu = mean(d$y))),
                data.frame(units = 9, periods = 4), 2, ..., checkpoint = path)
  }
  expect_refused(run(seed = NULL), "argument", "needs a `seed`")
  run(seed = 1)
  saveRDS(utils::modifyList(readRDS(path), list(format = 99L)), path)
  expect_refused(run(seed = 1), "format", "later hetpanel")
})

test_that("a response that the period means fit exactly is cautioned", {
  shared <- transform(long, y = sin(time))
  expect_cautioned(ccemg(y ~ x1, shared, id, time, lags = 0), "variance", "rounding")
})
