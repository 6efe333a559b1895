data <- transform(factor_panel(60, 24, holes = 0.03), state = id %% 20)

test_that("clustered errors are those of the sandwich package", {
  skip_if_not_installed("sandwich")
  for (effect in c("individual", "none")) {
    peer <- lm(if (effect == "none") y ~ x1 + x2 else y ~ x1 + x2 + factor(id), data)
    for (cluster in c(~state, ~time, ~ state + time)) {
      fit <- panel_ls(y ~ x1 + x2, data, id, time, lags = 0, effect = effect,
                      cluster = cluster)
      terms <- names(coef(fit))
      expect_equal(vcov(fit),
                   sandwich::vcovCL(peer, cluster, "HC0", cadjust = FALSE)[terms, terms])
    }
  }
  expect_equal(df.residual(fit), 19)
  expect_match(printed(summary(fit)),
               "clustered by state [(]20[)] and time [(]24[)]; 19 df")
  expect_same_fit(update(fit, cluster = id), update(fit, cluster = NULL))
  expect_same_fit(update(fit, cluster = c("state", "time")), fit)
})

test_that("absorbed effects with two clusterings give the figures of fixest", {
  # feols() of fixest 0.14.2, without small-sample factors
  fit <- panel_ls(log(gsp) ~ log(pcap) + log(emp), plm_data("Produc"), state, year,
                  lags = 0,
                  absorb = ~ region:year, cluster = ~ state + year)
  expect_near(c(coef(fit), std_errors(fit)),
              c(0.079270941, 0.928199750, 0.053961197, 0.060525290), 5e-9)
})

test_that("Driscoll-Kraay errors are those of plm::vcovSCC()", {
  skip_if_not_installed("plm")
  for (cigar in list(plm_data("Cigar"), ragged_cigar())) {
    peer <- plm::plm(cigar_model, cigar, effect = "twoways")
    for (window in list(NULL, 0, 5)) {
      fit <- panel_ls(cigar_model, cigar, state, year, lags = 0, effect = "twoways",
                      vcov = "driscoll-kraay", window = window)
      expect_equal(vcov(fit), plm::vcovSCC(peer, maxlag = window), ignore_attr = TRUE)
    }
  }
  expect_refused(bootstrap(fit, cigar), "unavailable", "dependence")
})

test_that("a pooled IV fit keeps its estimates, and clusters its errors and its J test", {
  skip_if_not_installed("AER")
  fit <- function(...) {
    ivpooled(y ~ x1, data, id, time, lags = 0, iv_lags = 0, factors = 0, factors_u = 0,
             ...)
  }
  peer <- AER::ivreg(y ~ x1 + factor(id) | z + factor(id), data = data)
  expect_equal(c(vcov(fit(instruments = ~z, cluster = ~ state + time))),
               sandwich::vcovCL(peer, data[c("state", "time")], "HC0",
                                cadjust = FALSE)[2, 2])

  over <- fit(instruments = ~ z + x2, cluster = state)
  expect_equal(coef(over), coef(fit(instruments = ~ z + x2)))
  v <- sapply(data[c("y", "x1", "z", "x2")], function(x) x - ave(x, data$id))
  scores <- rowsum(v[, 3:4] * c(v[, 1:2] %*% c(1, -over$first_coefficients)), data$state)
  moments <- solve(t(chol(crossprod(scores))), crossprod(v[, 3:4], v[, 1:2]))
  expect_equal(unname(over$j_test$statistic),
               deviance(lm(moments[, 1] ~ 0 + moments[, 2])))
  expect_match(printed(summary(fit(instruments = ~ z + x2, cluster = ~ I(id %% 2)))),
               "too few clusters.*With only 2 clusters")
  expect_same_fit(ivpooled(y ~ x1 + x2, data, id, time, cluster = id),
                  ivpooled(y ~ x1 + x2, data, id, time))
})

test_that("the bootstrap draws whole clusters, and bad rules are refused", {
  fit <- function(...) panel_ls(y ~ x1, data, id, time, ...)
  draws <- bootstrap(fit(cluster = ~ I(id > 30)), data, 30, seed = 1)
  expect_length(unique(round(draws$draws[, 1], 10)), 3)
  expect_refused(bootstrap(fit(cluster = time), data), "unavailable")
  expect_refused(fit(cluster = ~ id + state + time), "argument", "one or two")
  expect_refused(fit(cluster = ~ I(id > 0)), "sample", "at least 2")
  expect_refused(fit(window = 2), "argument", "`window`")
  expect_refused(fit(cluster = state, vcov = "driscoll-kraay"), "argument")
  few <- expect_cautioned(
    panel_ls(y ~ x1 + x2 + z, data, id, time, cluster = ~ I(id %% 2) + I(time %% 2)),
    "variance", "negative"
  )
  expect_gte(min(eigen(vcov(few))$values), -1e-15)
})

test_that("errors that are zero by construction are refused", {
  data <- transform(factor_panel(), half = id %% 2)
  expect_refused(
    panel_ls(y ~ half, data, id, time, lags = 0, effect = "none", cluster = ~half),
    "sample", "zero"
  )
  expect_refused(panel_ls(y ~ x1, data, id, time, vcov = "driscoll-kraay", window = 20),
                 "argument", "half")
})
