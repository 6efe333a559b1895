data <- factor_panel()
fit <- lsmg(y ~ x1, data, id, time)

test_that("a missing argument is a classed error", {
  for (name in getNamespaceExports("hetpanel")) {
    expect_refused(getExportedValue("hetpanel", name)(), "argument")
  }
  expect_refused(bootstrap(fit), "argument", "`data` is missing")
  expect_refused(rolling(fit), "argument", "`data` is missing")
  mean <- list(mean = function(d) c(mu = 0))
  expect_refused(monte_carlo("short_ar"), "argument", "`estimators` is missing")
  expect_refused(monte_carlo("short_ar", mean), "argument", "`grid` is missing")
  expect_refused(monte_carlo("short_ar", mean, data.frame(units = 9, periods = 4)),
                 "argument", "`reps` is missing")
  expect_refused(mean_cluster(y ~ x1, data, id, time), "argument", "`cluster = region`")
  expect_refused(mean_cluster(y ~ x1, cluster_panel(), id, time, cluster, weights = x2),
                 "weights", "not negative")
})

test_that("another covariance cannot be asked of a fit", {
  expect_refused(vcov(fit, type = "HC1"), "argument", "`type`")
  expect_refused(summary(fit, robust = TRUE), "argument", "`robust`")
  expect_equal(vcov(fit, complete = FALSE), vcov(fit))
})

test_that("two units are too few once their mean is removed", {
  two <- data[data$id <= 2, ]
  expect_refused(ccemg(y ~ x1, two, id, time), "sample", "at least 3 units")
  for (estimator in c(lsmg, panel_ls)) {
    expect_refused(quietly(estimator(y ~ x1, two, id, time, effect = "twoways")),
                   "sample")
  }
})

test_that("a bootstrap takes the fit's data in any order, and no other instruments", {
  expect_equal(bootstrap(fit, data[rev(rownames(data)), ], 3, 1),
               bootstrap(fit, data, 3, 1))
  iv <- ivpooled(y ~ x1, data, id, time, instruments = ~ x1 + x2)
  expect_equal(bootstrap(iv, data, 2, 1)$failed, 0)
  expect_refused(bootstrap(iv, transform(data, x2 = x2^2), 2), "data", "instruments")
})

test_that("windows stay within the subset", {
  late <- update(fit, subset = time >= 12)
  windows <- rolling(late, data, 10, by = 7)
  expect_equal(unique(windows$start), c(12, 19))
  expect_true(all(is.na(windows$error)))
  expect_refused(rolling(late, data[data$time > 15, ], 6), "data", "`subset`")
})

test_that("tests between fits say how the fits differ", {
  iv <- ivmg(y ~ x1 + x2, data, id, time)
  pooled <- function(...) ivpooled(y ~ x1 + x2, id = id, time = time, ...)
  expect_refused(hausman_test(iv, pooled(data[data$time > 9, ])), "argument", "rows")
  expect_refused(hausman_test(iv, pooled(data, subset = id > 3)), "argument", "rows")
  expect_refused(hausman_test(iv, pooled(transform(data, y = 2 * y))), "argument", "`y`")
  expect_s3_class(quietly(hausman_test(iv, pooled(data, iv_lags = 2))), "htest")
  short <- short_panel()
  expect_refused(anova(tml(y ~ x1, short, id, time), tml(w ~ x1, short, id, time)),
                 "argument", "explain `y` and `w`")
})

test_that("a stray time and a time that is a factor are named", {
  stray <- data
  stray$time[stray$id == 1 & stray$time == 20] <- 20.5
  expect_refused(quietly(lsmg(y ~ x1, stray, id, time)), "periods", "20.5 lies between")
  skip_if_not_installed("plm")
  expect_error(lsmg(y ~ x1 + time, plm::pdata.frame(data, c("id", "time"))),
               "`time` is a factor", class = "hetpanel_error")
})

test_that("an experiment names unknown columns, and says if nothing worked", {
  broken <- list(broken = function(d) stop("no"))
  expect_refused(monte_carlo("short_ar", broken, data.frame(N = 9, T = 4), 2),
                 "design", "`N` and `T`")
  text <- printed(monte_carlo("short_ar", broken, data.frame(units = 9, periods = 4), 2))
  expect_match(text, "Every estimator failed")
  expect_false(grepl("NA", text))
})

test_that("unit effects that a Mean-Cluster model lacks get a caution", {
  short <- transform(short_panel(400), region = id %% 2)
  cautions <- function(...) {
    toString(summary(mean_cluster(y ~ x1 + x2, short, id, time, region, ...))$cautions)
  }
  expect_match(cautions(), "effect = \"individual\"")
  expect_false(grepl("finds unit effects", cautions(effect = "individual")))
})
