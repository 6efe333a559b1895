data <- walks()
statistic <- function(test, formula, ..., on = data) {
  test(formula, on, id, time, ..., reps = 0)$statistic
}
terms <- list(list(effect = "none"), list(), list(trend = TRUE))

test_that("the unit-root statistics follow their formulas, with gaps", {
  for (d in 0:2) {
    ours <- function(method, ...) {
      unname(do.call(statistic,
                     c(unit_root_test, ~y, method, lags = 1, ..., terms[[d + 1]])))
    }
    expect_equal(ours("cips"), literal_cips(data, data$y, 1, d))
    expect_equal(ours("ips"), mean(adf_ratios(data, data$y, 1, d)))
    own <- list(y ~ 0 + l, y ~ l + factor(id), y ~ l + factor(id) / time)[[d + 1]]
    expect_equal(ours("ht"), coef(lm(own, transform(data, l = lag_of(data, y))))[["l"]])

    changes <- wide(data, change_of(data, data$y))[-1, ]
    if (d == 2) changes <- sweep(changes, 2, colMeans(changes, na.rm = TRUE))
    factors <- pairwise_eigen(t(t(changes) /
                                  sqrt(colMeans(changes^2, na.rm = TRUE))))$vectors[, 1:2]
    left <- apply(changes, 2,
                  function(x) replace(x, !is.na(x), cumsum(resid(lm(x ~ 0 + factors)))))
    cells <- data.frame(id = c(col(left)), time = c(row(left)))
    common <- data.frame(id = c(col(factors)), time = c(row(factors)))
    expect_equal(ours("panic", factors = 2), unname(c(
      mean(adf_ratios(cells, c(left), 1, 0)),
      adf_ratios(common, c(apply(factors, 2, cumsum)), 1, d)
    )))
  }
  net <- transform(data, y = y - period_average(data, y, FALSE))
  expect_equal(statistic(unit_root_test, ~y, "ips", effect = "twoways"),
               statistic(unit_root_test, ~y, "ips", on = net))
  # The average of what is left is zero, and must not enter as rounding error.
  expect_equal(statistic(unit_root_test, ~y, effect = "twoways"),
               statistic(unit_root_test, ~y, "ips", on = net))
})

test_that("the cointegration statistics follow their formulas, with gaps", {
  long <- walks(8, 60)
  for (d in 0:2) {
    ours <- function(...) {
      do.call(cointegration_test, c(list(y ~ x + z, long, "id", "time", ..., lags = 1,
                                         reps = 0), terms[[d + 1]]))
    }
    expect_equal(ours(leads = 1, window = 4)$statistic,
                 literal_westerlund(long, 1, 1, 4, d))
    fixed <- unit_terms(long, d)
    v <- as.matrix(long[c("y", "x", "z")])
    net <- function(w, v) do.call(rbind,
        by_unit(long,
                function(rows) list(qr.resid(qr(w[rows, ]), v[rows, , drop = FALSE]))))
    expect_equal(ours("pedroni")$statistic[["ADF"]],
                 mean(adf_ratios(long, c(net(cbind(fixed, v[, -1]),
                                             v[, 1, drop = FALSE])), 1, 0)))
    left <- net(cbind(fixed, apply(v, 2, period_average, data = long, trend = d == 2)), v)
    slopes <- qr.coef(qr(left[, -1]), left[, 1])
    cce <- ours("cce")
    expect_equal(cce$estimate, slopes)
    expect_equal(cce$statistic[["CIPS"]],
                 literal_cips(long, c(v %*% c(1, -slopes)), 1, d))
  }
})

test_that("the half-panel jackknife test follows its formulas, with gaps", {
  test <- granger_test(y ~ x + z, data, id, time, lags = 2, reps = 0)
  expected <- literal_hpj(data, 2)
  expect_equal(lapply(test[names(expected)], unname), expected)
  expect_named(test$estimate, c("lag(x, 1)", "lag(x, 2)", "lag(z, 1)", "lag(z, 2)"))
  expect_equal(unname(test$p.asymptotic),
               pchisq(expected$statistic, 4, lower.tail = FALSE))
})

test_that("the statistics equal those of plm", {
  skip_if_not_installed("plm")
  withr::local_package("plm")
  # plm clips large t ratios elsewhere, so these series have none.
  full <- walks(complete = TRUE, root = 0.8)
  indexed <- plm::pdata.frame(full)
  for (d in 2:3) {
    ours <- function(method) {
      unname(do.call(statistic, c(unit_root_test, ~y, method, lags = 2, on = list(full),
                                  terms[[d]])))
    }
    peer <- suppressWarnings(plm::cipstest(indexed$y, 2, c("", "drift", "trend")[d],
                                           truncated = TRUE))
    expect_equal(ours("cips"), unname(peer$statistic))
    peer <- plm::purtest(indexed$y, test = "madwu", exo = c("", "intercept", "trend")[d],
                         lags = 2, dfcor = TRUE, p.approx = "MacKinnon1994")
    expect_equal(ours("ips"), mean(sapply(peer$idres, `[[`, "trho")))
    expect_equal(ours("fisher"), unname(peer$statistic$statistic))
  }
  ragged <- full[full$time > full$id %% 4, ]
  peer <- function(test, on) plm::pgrangertest(y ~ x, on, test = test,
                                               order = 2L)$statistic
  expect_equal(statistic(granger_test, y ~ x, "dh", 2, on = full),
               c(peer("Ztilde", full), peer("Zbar", full)))
  expect_equal(statistic(granger_test, y ~ x, "dh", 2, on = ragged)[1],
               peer("Ztilde", ragged))
})

test_that("the Cigar data give figures that were computed separately", {
  expected <- list(
    c(-1.516288, -0.386897, -0.627258, 36.42557, 0.992409, -1.046691, -5.092656,
      -5.616051, -2.639184, -0.911651, -2.039474, 79.79204, 3.942174, 0.628122, 1.435283),
    c(-1.583930, -0.190942, -0.545338, 33.89342, 0.998656, -0.920499, -4.565475,
      -4.654665, -2.424924, -0.870022, -2.122476, 92.08264, 5.493188, 0.627274, -0.634204)
  )
  panels <- list(plm_data("Cigar"), ragged_cigar())
  for (k in 1:2) {
    cigar <- transform(panels[[k]], id = state, time = year, y = log(sales),
                       x = log(price / cpi))
    each <- function(test, formula, methods, pick = 1) {
      lapply(methods, function(method) statistic(test, formula, method, on = cigar)[pick])
    }
    found <- unlist(c(
      each(unit_root_test, ~y, c("cips", "panic", "ips", "fisher", "ht")),
      each(cointegration_test, y ~ x, c("westerlund", "cce", "pedroni"), TRUE),
      each(granger_test, diff(y) ~ diff(x), c("hpj", "dh")),
      cd_exponent(~ diff(y), cigar, id, time),
      cd_test(ccemg(y ~ x, cigar, id, time), "enhanced")$statistic
    ))
    expect_near(found / pmax(1, abs(expected[[k]])),
                expected[[k]] / pmax(1, abs(expected[[k]])), 5e-7)
  }
})
