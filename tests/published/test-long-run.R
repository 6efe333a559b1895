consumption <- function(...) {
  panel_ecm(c ~ pi + y, external_data("oecd_consumption.csv"), id, year, ...)
}

test_that("the xtpmg example of Blackburne and Frank (2007) is matched", {
  pmg <- consumption(vcov = "published")
  expect_near(coef(pmg), c(-0.4658438, 0.9044336, -0.1998761, -0.0182588, 0.3269355),
              2e-7)
  expect_near(std_errors(pmg)[1:3], c(0.0567332, 0.0086815, 0.0321683), 5e-8)
  expect_near(logLik(pmg), 2327.075, 5e-4)
  expect_near(mean(pmg$shocks$intercept), 0.1544507, 2e-7)
  expect_equal(nobs(pmg), 767)
  expect_match(printed(summary(pmg)), "do not correct errors: 137 .*28% of the weight")

  # Stata's `hausman, sigmamore` rescales one covariance before it subtracts the other.
  mg <- consumption(method = "mg")
  squares <- function(fit) sum(residuals(fit)^2, na.rm = TRUE)
  spread <- vcov(mg)[1:2, 1:2] * (squares(pmg) / squares(mg))^2 - vcov(pmg)[1:2, 1:2]
  expect_near(mahalanobis(coef(mg)[1:2], coef(pmg)[1:2], spread), 1.06, 5e-3)
})

test_that("figures computed separately on those data are matched", {
  figures <- function(...) coef(summary(consumption(...)))[1:2, 1:2]
  expect_near(figures(jackknife = TRUE)[, 1], c(-0.4029508, 0.9146288), 5e-8)
  expect_near(figures(method = "mg"), c(-0.3529095, 0.9181344, 0.1168025, 0.0272673),
              5e-8)
  expect_near(figures(method = "bewley", vcov = "published"),
              c(-0.1341816, 0.9122915, 0.0642033, 0.0343784), 5e-8)
  expect_near(figures(method = "bewley", jackknife = TRUE),
              c(-0.1199356, 0.9257523, 0.0877033, 0.0374174), 5e-8)
})

test_that("the country with 28% of the weight is really left out for the errors", {
  pmg <- consumption()
  heavy <- which(pmg$share > 0.2)
  expect_named(heavy, "172")
  data <- external_data("oecd_consumption.csv")
  without <- suppressWarnings(panel_ecm(c ~ pi + y, data[data$id != 172, ], id, year))
  expect_near(pmg$influence[heavy, 1:2], coef(pmg)[1:2] - coef(without)[1:2], 5e-8)
  expect_near(std_errors(pmg)[1:2], sqrt(colSums(pmg$influence[, 1:2]^2)), 5e-8)
})

test_that("the growth data have two maxima, and the means that dccelib prints", {
  growth <- external_data("pwt_growth.csv.gz")
  maxima <- panel_ecm(log_rgdpo ~ log_ck + log_hc, growth, id, year)$maxima
  expect_near(maxima[1:2, 1], c(6976.935, 6973.808), 5e-4)
  expect_near(maxima[1:2, -1], c(0.17385, -0.07697, -0.19750, 0.81293), 5e-6)
  fit <- ccemg(log_rgdpo ~ log_ck + log_ngd, growth, id, year, csa_lags = 3,
               subset = year >= 1965, csa = ~ log_rgdpo + log_ck + log_ngd + log_hc)
  expect_near(coef(fit), c(0.45642181, 0.15317279, 0.0091590230), 1e-8)
  expect_near(std_errors(fit), c(0.028938749, 0.039223968, 0.10639182), 1e-8)
})

test_that("DOLS and FMOLS give Pedroni's estimates of purchasing power parity", {
  data <- external_data("ppp_monthly.csv")
  demeaned <- transform(data, logexrate = logexrate - ave(logexrate, time),
                        logratio = logratio - ave(logratio, time))
  slopes <- function(method) {
    vapply(list(data, demeaned), function(data) {
      coef(panel_ecm(logexrate ~ logratio, data, country, time, 5, method))
    }, 1)
  }
  expect_near(slopes("dols"), c(1.2024, 1.1409), 5e-5)
  expect_near(slopes("fmols"), c(1.17, 1.12), 5e-3)
  units <- panel_ecm(logexrate ~ logratio, data, country, time, 5, "dols")$units
  expect_near(sum((units$coefficients - 1) / units$std_errors) / sqrt(20), 9.34, 5e-3)
})
