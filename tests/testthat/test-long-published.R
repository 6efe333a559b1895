test_that("the Cigar check values hold", {
  cigar <- plm_data("Cigar")
  check <- function(estimator, values, rows, data = cigar, ...) {
    fit <- estimator(cigar_model, data, "state", "year", ...)
    expect_near(c(coef(fit), std_errors(fit)[1]), values, 1e-7)
    expect_equal(nobs(fit), rows)
    fit
  }
  check(lsmg, c(.596286222, -.265253819, -.035410610, .037267306), 1334)
  check(lsmg, c(.723439081, -.240530179, -.146340563, .058697989), 1334,
        jackknife = TRUE)
  check(ccemg, c(.190999324, -.388866440, .519162820, .043101017), 1242)
  fit <- check(ivmg, c(.542348056, -.317848902, .183270098, .085185877), 1288)
  expect_equal(fit$factors$count, 2)
  check(ivmg, c(.342459767, -.413340715, .277889028, .064962471), 1288,
        refine = 2)
  fit <- check(ivmg, c(.561579272, -.359548318, .352645370, .055699851), 1157,
               data = ragged_cigar(), effect = "twoways")
  expect_equal(fit$factors$count, 3)
  fit <- check(ivpooled, c(.447830301, -.399091704, .276001744, .068374843),
               1288)
  expect_near(fit$j_test$statistic, 10.0257606, 1e-7)
  check(ma2slsmg, c(.574713953, -.337742077, .225024346, .054824911), 1150)
  check(ma2slsmg, c(.468710929, -.343017832, .237429315, .169659299), 1150,
        weights = "simple")
})

test_that("the examples of Kripfganz and Sarafidis (2021) are matched", {
  banks <- external_data("banks_car.csv.gz")
  fit <- function(estimator) {
    estimator(CAR ~ size + ROA + liquidity, banks, id, t, effect = "twoways",
              iv_lags = 2, max_factors = 3, standardize = FALSE)
  }
  mg <- fit(ivmg)
  expect_equal(signif(unname(coef(mg)), 7),
               c(0.3751735, -2.178075, 0.2142237, 1.456521))
  expect_near(std_errors(mg), c(.0172599, .1683235, .0375084, .2479702), 5e-8)
  expect_equal(c(nobs(mg), mg$instruments$count, mg$factors$count),
               c(16200, 9, 1))
  pooled <- fit(ivpooled)
  expect_equal(signif(unname(coef(pooled)), 7),
               c(0.3732316, -2.025311, 0.1999087, 1.998128))
  expect_near(std_errors(pooled), c(.0315035, .1770844, .0295306, .4538704),
              5e-8)
  expect_near(pooled$j_test$statistic, 7.3151, 5e-5)
  expect_equal(pooled$j_test$parameter, c(df = 5))
})

test_that("Table 2 of Kripfganz and Sarafidis (2025) is matched", {
  fit <- ivpooled(
    NPL ~ INEFF + CAR + SIZE + BUFFER + PROFIT + QUALITY + LIQUIDITY,
    external_data("banks_npl.csv.gz"), ID, TIME, iv_lags = 1,
    instruments = ~ INTEREST + CAR + SIZE + BUFFER + PROFIT + QUALITY +
      LIQUIDITY,
    standardize = "period"
  )
  expect_near(coef(fit), c(.323, .638, .030, .346, -.045, -.004, .183, 2.534),
              5e-4)
  expect_near(std_errors(fit),
              c(.055, .116, .006, .096, .016, .002, .036, .311), 5e-4)
  expect_near(c(fit$j_test$statistic, fit$j_test$p.value), c(8.174, .226), 5e-4)
  expect_equal(c(nobs(fit), fit$factors$count, fit$error_factors$count),
               c(12250, 2, 1))
})

test_that("the CD statistics of Ditzen's xtdcce2 examples are matched", {
  growth <- external_data("pwt_growth.csv.gz")
  fit <- ccemg(log_rgdpo ~ log_hc + log_ck + log_ngd, growth, id, year,
               csa_lags = 3, subset = year >= 1965)
  expect_near(coef(fit), c(0.373256, -1.246900, 0.204079, 0.025985), 5e-7)
  expect_near(std_errors(fit), c(0.030942, 0.425948, 0.050956, 0.108241), 5e-7)
  expect_equal(nobs(fit), 3999)
  expect_near(cd_test(fit)$statistic, 1.32, 5e-3)
  expect_near(cd_test(update(fit, subset = NULL))$statistic, 1.405, 5e-4)

  growth$change <- growth$log_rgdpo -
    lag_of(growth, growth$log_rgdpo, time = growth$year)
  growth$e <- resid(lm(change ~ log_hc + log_ck + log_ngd, growth,
                       na.action = na.exclude))
  expect_near(cd_test(~e, growth, id, year, center = FALSE)$statistic, 36.34,
              5e-3)
})
