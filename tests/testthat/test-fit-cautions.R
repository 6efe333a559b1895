# A number that the data cannot support comes with a caution, and a sound one without.

long <- factor_panel(40, 40)
short <- transform(short_panel(400, 6), region = id %% 2)
cautions <- function(fit) toString(summary(fit)$cautions)

test_that("a fit that depends on a variable's zero says so when that is far away", {
  grouped <- function(...) {
    cautions(grouped_factors(y ~ I(x1 + shift), long, id, time, groups = 1, ...))
  }
  clustered <- function(...) {
    cautions(mean_cluster(y ~ I(x1 + shift), short, id, time, region, ...))
  }
  shift <- 0
  expect_false(grepl("zero", paste(grouped(), clustered())))
  shift <- 7
  expect_match(grouped(), "`I\\(x1 \\+ shift\\)` is far.*effect = \"individual\"")
  expect_match(clustered(), "`I\\(x1 \\+ shift\\)` is far.*origin = \"mean\"")
  expect_false(grepl("zero",
                     paste(clustered(origin = "zero"), clustered(origin = "mean"))))
  expect_false(grepl("zero",
                     paste(grouped(effect = "individual"), clustered(method = "ols"))))
})

test_that("a year and its square fit as a centred trend does", {
  for (estimator in c(dfiv, bmm, panel_ls, anderson_hsiao)) {
    slopes <- function(origin) {
      model <- y ~ x1 + I(time + origin) + I((time + origin)^2)
      coef(summary(estimator(model, short, id, time)))[1:2, 1:2]
    }
    expect_equal(slopes(2000), slopes(-3), tolerance = 1e-5)
  }
})

test_that("a regressor that is itself a factor is named", {
  data <- transform(factor_panel(40, 40, holes = 0.05), oil = sin(time^2))
  for (estimator in c(ivmg, ivpooled, ma2slsmg)) {
    expect_match(quietly(estimator(y ~ x1 + oil, data, id, time))$cautions, "`oil` moves",
                 all = FALSE)
  }
  expect_match(quietly(ivmg(y ~ x1 + I(oil * id), data, id, time))$cautions,
               "id\\)` moves",
               all = FALSE)
  expect_false(grepl("moves", cautions(quietly(ivmg(y ~ x1 + oil, data, id, time,
                                                    factors = 0)))))
})

test_that("instruments that are noise are called weak, and strong ones are not", {
  withr::local_seed(1)
  long$noise <- rnorm(nrow(long))
  short$noise <- rnorm(nrow(short))
  expect_match(cautions(ivpooled(y ~ noise, long, id, time)), "weak for `lag\\(y, 1\\)`")
  expect_match(cautions(ivpooled(y ~ x1, long, id, time, 0, ~ noise, 2)), "weak for `x1`")
  expect_match(cautions(panel_gmm(y ~ x1, short, id, time, 0, ~ lag(noise, 1), ~ noise)),
               "weak for `x1`")
  expect_match(cautions(mean_cluster(x2 ~ noise, short, id, time, region, method = "iv")),
               "weak")
  expect_match(cautions(mean_cluster(x2 ~ noise, short, id, time, region, method = "gmm",
                                     gmm_instruments = "x")), "weak")
  sound <- list(ivpooled(y ~ x1 + x2, long, id, time), panel_gmm(y ~ x1, short, id, time),
                dfiv(y ~ x1 + x2, short, id, time),
                mean_cluster(y ~ x1 + x2, short, id, time, region, method = "iv"),
                mean_cluster(y ~ x1 + x2, short, id, time, region, method = "gmm"))
  for (fit in sound) expect_false(grepl("weak", cautions(fit)))
})

test_that("the test of identification is Hansen's, of one regressor on the others", {
  withr::local_seed(1)
  short$noise <- rnorm(nrow(short))
  fit <- function(model, ...) {
    panel_gmm(model, short, id, time, lags = 0, gmm = ~ lag(noise, 0:1), ...)
  }
  expect_equal(fit(y ~ x1 + x2, instruments = ~ x2)$identification[["x1"]],
               fit(x1 ~ x2)$tests$hansen$p.value)
})

test_that("rows lost to the longest-run rule are cautioned when they are many", {
  withr::local_seed(3)
  data <- short_panel(200, 16)
  holed <- function(share) transform(data, y = replace(y, runif(nrow(data)) < share, NA))
  for (estimator in c(tml, bmm, dfiv)) {
    expect_match(quietly(estimator(y ~ x1, holed(0.1), id, time))$notices, "longest run",
                 all = FALSE)
    expect_false(any(grepl("longest",
                           estimator(y ~ x1, holed(0.005), id, time)$notices)))
  }
})

test_that("default lags give way to a short panel, and stay so in a bootstrap", {
  data <- factor_panel(30, 17)
  fit <- function(estimator, ...) estimator(y ~ x1 + x2 + z, data, id, time, ...)
  cce <- expect_cautioned(fit(ccemg), "lags", "`csa_lags`, so 1")
  expect_same_fit(cce, fit(ccemg, csa_lags = 1))
  expect_equal(bootstrap(cce, data, 3, 1),
               bootstrap(fit(ccemg, csa_lags = 1), data, 3, 1))
  expect_same_fit(expect_cautioned(fit(ma2slsmg), "lags", "`iv_lags`, so 2"),
                  fit(ma2slsmg, iv_lags = 2))
})
