# What follows a long-panel fit: paths, the units' means, tests, and forecasts.

growth <- log(output) ~ log(capital)
cce <- ccemg(growth, penn, country, year)
iv <- ivmg(growth, penn, country, year, debias = TRUE)
data <- transform(factor_panel(30, 36, holes = 0.02), group = id %% 2, size = sin(id),
                  w = 1 + id %% 3, block = id %% 15, rate = cos(time))
plain <- lsmg(y ~ x1, data, id, time)
rows <- transform(data, y1 = lag_of(data, y))[!is.na(residuals(plain)), ]
last <- function(table) unlist(table[nrow(table), c("estimate", "std.error")])

test_that("separate calculations on real data are reproduced", {
  path <- function(fit, ...) last(irf(fit, ..., impulse = "log(capital)"))
  expect_near(path(iv, 5, permanent = TRUE), c(0.5043098, 0.1173313), 1e-7)
  expect_near(path(cce, 5, permanent = TRUE, method = "unit"), c(0.3186363, 0.0779451),
              1e-7)
  expect_near(path(cce, 3, method = "projection", data = penn), c(0.2227034, 0.0925281),
              1e-7)
  expect_near(path(panel_ecm(growth, penn, country, year), 5, permanent = TRUE)[1],
              0.5997413, 1e-7)
  means <- unit_means(cce, ~human_capital, penn)
  expect_near(c(last(means), attr(means, "test")$p.value[3]),
              c(-0.004919, 0.0388619, 0.1235742), 1e-7)
  expect_near(last(quietly(unit_means(cce, what = "long_run", robust = TRUE))),
              c(0.6597793, 0.0858023), 1e-7)
  expect_near(break_test(cce, penn, 1990)$statistic, 17.12034, 1e-5)
  expect_near(unlist(break_test(cce, penn, reps = 19)[c("statistic", "date")]),
              c(19.98703, 1973), 1e-5)
  expect_near(min(select_lags(cce, penn)$AIC), -29438.923, 1e-3)
  expect_near(overid_test(iv, penn)$statistic, 11.68663, 1e-5)
  relation <- function(method) coef(panel_ecm(growth, penn, country, year, 2, method))
  expect_near(c(relation("dols"), relation("fmols")), c(0.6841801, 0.6820346), 1e-7)
  ahead <- predict(update(cce, subset = year < 2019), penn, horizon = 1)
  expect_near(unlist(ahead[ahead$id == "FRA", 3:5]), c(11.553966, 11.533316, 11.574616),
              1e-6)
  prices <- ccemg(cigar_model, plm_data("Cigar"), state, year, 0, subset = year > 63,
                  common = ~ diff(log(cpi)))
  expect_near(confint(prices, 3), -0.0931034 + c(-1, 1) * 0.4519989 * qt(0.975, 4.00548),
              1e-5)
  expect_match(printed(summary(prices)), "uncorrelated with the average unit's")
})

test_that("a path is the recursion of the model in levels, however it is written", {
  fit <- lsmg(y ~ lag(x1, 0:1) + x2, data, id, time)
  path <- function(b) cumsum(stats::filter(c(b[2:3], 0, 0, 0), b[1], "recursive"))
  slopes <- sapply(
    1:4, function(k) (path(coef(fit) + 1e-7 * (1:4 == k)) - path(coef(fit))) / 1e-7)
  found <- irf(fit, 4, impulse = "x1", permanent = TRUE)
  expect_equal(found$estimate, path(coef(fit)))
  expect_equal(found$std.error^2, diag(slopes %*% vcov(fit) %*% t(slopes)),
               tolerance = 1e-5)
  changes <- lsmg(diff(y) ~ lag(y) + diff(x1) + lag(x1) + x2, data, id, time, lags = 0)
  for (method in c("mean", "unit")) {
    paths <- lapply(list(changes, fit), irf, 4, impulse = "x1", method = method)
    expect_equal(paths[[1]]$estimate, paths[[2]]$estimate,
                 tolerance = if (method == "mean") 1e-8 else 0.01)
  }
  expect_equal(last(irf(fit, 200, impulse = "x1", permanent = TRUE)),
               last(long_run(fit)[1, ]))
  expect_refused(irf(update(fit, . ~ . + x1:x2), impulse = "x1"), "unavailable", "x1:x2")
  expect_refused(irf(fit, impulse = "z"), "argument", "\"x1\"")
  expect_refused(irf(fit, impulse = "x1", orthogonal = TRUE), "argument")
  expect_refused(irf(fit, permanent = TRUE), "argument", "`impulse`")
})

test_that("spatial paths are those of the whole matrices, and end at the spillovers", {
  ring <- data.frame(from = 1:30, to = c(2:30, 1, 30, 1:29), weight = 0.5)
  fit <- ivpooled(y ~ splag(y) + x1 + x2, factor_panel(30, 36), id, time,
                  neighbours = ring)
  b <- coef(fit)
  spread <- solve(diag(30) - b[["splag(y)"]] * unclass(xtabs(weight ~ from + to, ring)))
  second <- b[["lag(y, 1)"]] * b[["x1"]] * spread %*% spread
  expect_equal(subset(irf(fit, 1, impulse = "x1"), horizon == 1)$estimate[-2],
               c(mean(diag(second)), mean(rowSums(second))))
  end <- subset(irf(fit, 60, impulse = "x1", permanent = TRUE), horizon == 60)
  expect_equal(unlist(end[5:6]), unlist(spillovers(fit)[1:3, 3:4]), tolerance = 1e-6)
})

test_that("a pooled projection is the jackknife of within regressions", {
  rows$ahead <- lag_of(data, data$y, -2)[!is.na(residuals(plain))]
  rows <- rows[!is.na(rows$ahead), ]
  early <- ave(rows$time, rows$id, FUN = function(t) seq_along(t) <= length(t) / 2) == 1
  slope <- function(kept) coef(lm(ahead ~ y1 + x1 + factor(id), rows[kept, ]))[["x1"]]
  found <- irf(panel_ls(y ~ x1, data, id, time), 2, impulse = "x1", method = "projection",
               data = data)
  expect_equal(found$estimate[3], 2 * slope(TRUE) - (slope(early) + slope(!early)) / 2)
})

test_that("the units' means are regressions with HC2 errors, and dfbeta leaves one out", {
  theta <- coef(plain, by = "unit")
  peer <- lm(theta[, 2] ~ sin(1:30))
  found <- unit_means(plain, ~size, data)
  expect_near(coef(found)[3:4], coef(peer), 1e-10)
  expect_near(vcov(found)[3:4, 3:4], sandwich::vcovHC(peer, "HC2"), 1e-10)
  weighted <- update(plain, weights = w, cluster = block)
  expect_equal(vcov(unit_means(weighted)), vcov(weighted))
  expect_equal(coef(unit_means(plain, data = data, weights = ~w)), coef(weighted))
  for (fit in list(plain, weighted)) expect_equal(dfbeta(fit), dfbeta(fit, data))
  expect_equal(dfbeta(plain)["7", ], coef(plain) - coef(update(plain, subset = id != 7)))
  expect_match(printed(unit_means(plain, ~ 0 + factor(group), data)),
               "whatever the traits")

  expect_refused(unit_means(plain, ~ 0 + size, data), "formula", "constant")
  expect_refused(unit_means(plain, ~ I(id == 3), data), "sample", "group of one")
  expect_refused(unit_means(plain, ~size, data[data$id > 1, ]), "data")
  expect_refused(unit_means(plain, data = data, weights = ~size), "weights")
  expect_refused(unit_means(weighted, robust = TRUE), "argument")
  expect_refused(unit_means(update(plain, pooled = TRUE)), "unavailable")
  expect_cautioned(unit_means(plain, ~ replace(size, id == 2, NA), data), "units",
                   "missing trait")
})

test_that("the robust fit is that which Stata's rreg prints for the stack loss", {
  x <- model.matrix(stack.loss ~ ., datasets::stackloss)
  found <- .Call(C_unit_means, list(x = x, y = cbind(datasets::stack.loss), robust = TRUE,
                                    survey = list(weight = NULL, cluster = NULL),
                                    contrasts = trait_contrasts(x)))
  expect_near(found$estimate[2], 0.8526511, 1e-6)
})

test_that("the break test follows its formula, with gaps", {
  paths <- t(vapply(split(rows, rows$id), function(unit) {
    fit <- lm(y ~ y1 + x1, unit)
    h <- scale(cbind(unit$y1, unit$x1), scale = FALSE)
    m <- diag(nrow(unit)) - 1 / nrow(unit)
    distance <- outer(unit$time, unit$time, "-") - 1
    psi <- ifelse(distance >= 0, min(coef(fit)[[2]], 1)^pmax(distance, 0), 0)
    b <- cbind(diag(m %*% psi %*% m) * sigma(fit)^2, 0)
    s <- h * residuals(fit) - b + h * c(h %*% solve(crossprod(h), colSums(b)))
    solve(crossprod(h), colSums(s[unit$time <= 15, ]))
  }, numeric(2)))
  found <- break_test(plain, data, 15)
  expect_equal(found$statistic[[1]],
               30 * mahalanobis(colMeans(paths), 0:1 * 0, cov(paths)))
  expect_equal(break_test(plain, data, 15, "x1")$p.value, t.test(paths[, 2])$p.value)
  expect_match(printed(found), "Null: the mean slopes.*no sign of a break")
  expect_match(break_test(lsmg(growth, penn, country, year), penn, 1990)$cautions,
               "far too often")
  expect_refused(break_test(plain, data, 36), "argument", "from 2 to 35")
  expect_refused(plot(found), "unavailable")
})

test_that("the tests have their size, and find what they look for", {
  rates <- rowMeans(vapply(1:80, function(seed) {
    null <- plain_panel(40, 24, seed)
    broken <- transform(null, y = y + 0.5 * x * (time > 12))
    noisy <- transform(null, y = y + z)
    fit <- function(data, estimator = lsmg) estimator(y ~ x, data, id, time)
    tests <- list(break_test(fit(null), null, reps = 99, seed = seed),
                  serial_test(fit(null), null, 2, 16, seed),
                  overid_test(fit(null, ivmg), null),
                  break_test(fit(broken), broken, reps = 99, seed = seed),
                  serial_test(fit(noisy), noisy, 1, 16, seed))
    vapply(tests, `[[`, 1, "p.value") < 0.05
  }, logical(5)))
  expect_lt(max(rates[1:3]), 0.13)
  expect_gt(min(rates[4:5]), 0.9)
})

test_that(
  "they follow weights, clusters and effects, whatever the threads or the scale", {
  for (options in list(list(weights = "w", cluster = "block"), list(trend = TRUE),
                       list(absorb = ~ group:time))) {
    results <- function(data, threads) {
      withr::local_options(hetpanel.threads = threads)
      fit <- function(estimator) do.call(estimator,
                                         c(list(y ~ x1, data, "id", "time"), options))
      c(break_test(fit(lsmg), data, seed = 1)$p.value,
        serial_test(fit(lsmg), data, seed = 1)$p.value,
        overid_test(fit(ivmg), data)$p.value,
        attr(select_lags(fit(lsmg), data, 1:2), "chosen"),
        irf(fit(ivmg), 2, impulse = "x1", method = "projection", data = data)$std.error)
    }
    moved <- transform(data, y = 100 * y + 7, x1 = 100 * x1)[rev(seq_len(nrow(data))), ]
    expect_equal(results(moved, 1), results(data, 2), tolerance = 1e-6)
  }
})

test_that("other data and other fits are refused", {
  other <- transform(data, x1 = x2)
  instrumented <- ivmg(y ~ x1, data, id, time)
  for (check in c(break_test, serial_test, select_lags,
                  dfbeta)) expect_refused(check(plain, other), "data")
  expect_refused(overid_test(instrumented, other), "data")
  expect_refused(serial_test(instrumented, data), "unavailable", "allow serial")
  expect_refused(select_lags(instrumented, data), "unavailable")
  expect_refused(overid_test(plain, data), "unavailable")
  expect_refused(break_test(panel_ecm(y ~ x1, data, id, time), data), "unavailable",
                 "in levels")
  expect_refused(update(instrumented, common = ~x2), "formula", "not common")
  expect_refused(update(instrumented, common = ~rate, effect = "twoways"), "argument")
  expect_refused(bootstrap(update(instrumented, common = ~rate), data), "unavailable")
})

test_that("a common regressor leaves the rest of the fit as it is", {
  for (estimator in c(ivmg, ivpooled, ma2slsmg)) {
    base <- estimator(y ~ x1, data, id, time)
    fit <- estimator(y ~ x1, data, id, time, common = ~rate)
    theta <- if (is.null(base$units)) matrix(coef(base), 30, 2, TRUE) else
      coef(base, by = "unit")
    used <- transform(data, y1 = lag_of(data, y))[!is.na(residuals(base)), ]
    used$left <- used$y -
      rowSums(used[c("y1", "x1")] * theta[match(used$id, unique(used$id)), ])
    slopes <- sapply(split(used, used$id),
                     function(unit) coef(lm(left ~ rate, unit))[[2]])
    expect_equal(coef(fit), c(coef(base), rate = mean(slopes)))
    expect_equal(vcov(fit)[1:2, 1:2], vcov(base))
    expect_equal(quietly(predict(fit, data)), quietly(predict(base, data)))
    expect_equal(long_run(fit)$term, c("x1", "rate"))
    expect_match(printed(panel_table(fit)), "rate")
  }
})

test_that("DOLS, CCE with instruments and the first stage are their regressions", {
  full <- factor_panel(12, 30)
  units <- split(full, full$id)
  dols <- sapply(units, function(unit) coef(lm(y[3:29] ~ x1[3:29] + embed(diff(x1), 3),
                                               unit))[[2]])
  fit <- panel_ecm(y ~ x1, full, id, time, method = "dols")
  expect_equal(unname(c(coef(fit), vcov(fit))), c(mean(dols), var(dols) / 12))
  means <- as.matrix(aggregate(full[c("y", "x1", "z", "x2")], full["time"], mean)[-1])
  two_stage <- sapply(units, function(unit) coef(
    lm(y ~ fitted(lm(x1 ~ z + x2 + means, unit)) + means, unit))[[2]])
  fit <- expect_cautioned(ccemg(y ~ x1, full, id, time, 0, instruments = ~ z + x2),
                          "overidentification")
  expect_equal(coef(fit)[[1]], mean(two_stage))
  stage <- ivpooled(y ~ x1, full, id, time, 0, ~ z + x2, 0, 0, 0)$first_stage
  wide <- lm(x1 ~ z + x2 + factor(id), full)
  expect_near(stage$coefficients, coef(wide)[2:3], 1e-10)
  expect_equal(stage$f[[1]], anova(lm(x1 ~ factor(id), full), wide)$F[2])
  expect_refused(update(fit, jackknife = TRUE), "argument")
  expect_refused(panel_ecm(y ~ x1, full, id, time, method = "fmols", csa = TRUE),
                 "argument")
  expect_cautioned(panel_ecm(y ~ x1, data, id, time, method = "fmols"), "units",
                   "has a gap")
})

test_that("a forecast iterates the model on a smoothed level, and ignores the future", {
  full <- plain_panel(20, 30)
  fit <- lsmg(y ~ x, full, id, time, subset = time <= 27)
  found <- predict(fit, full, horizon = 3)
  unit <- full[full$id == 4, ]
  left <- unit$y[2:27] - coef(fit)[[1]] * unit$y[1:26] - coef(fit)[[2]] * unit$x[2:27]
  level <- Reduce(function(l, k) l + max(attr(found, "alpha"), 1 / k) * (left[k] - l),
                  1:26, 0)
  path <- stats::filter(level + coef(fit)[[2]] * unit$x[28:30], coef(fit)[[1]],
                        "recursive", init = unit$y[27])
  expect_equal(found$fit[found$id == 4], c(path))
  expect_equal(predict(fit, transform(full, y = replace(y, time > 27, NA)), horizon = 3),
               found)
  expect_refused(predict(fit, full, horizon = 4), "data", "must have rows")
})

test_that("the results plot, tidy and go in a table", {
  withr::local_pdf(NULL)
  breaks <- break_test(plain, data, reps = 19)
  pictures <- list(breaks, unit_means(plain), unit_means(plain, ~size, data),
                   irf(plain, impulse = "x1"),
                   unit_means(plain, ~ factor(group), data),
                   predict(update(plain, subset = time < 34), data, horizon = 3))
  for (x in pictures) expect_identical(plot(x), x)
  for (which in c("influence", "roots")) expect_identical(plot(plain, which), plain)
  results <- list(breaks, serial_test(plain, data), select_lags(plain, data, 1:2),
                  pictures[[3]], pictures[[4]])
  for (x in results) {
    expect_s3_class(generics::tidy(x), "data.frame")
    expect_gt(nrow(as.data.frame(panel_table(x))), 1)
  }
})

test_that("DOLS and FMOLS follow order, scale and weights, and have every method", {
  full <- transform(factor_panel(20, 30), w = 1 + id %% 2)
  moved <- transform(full, y = 10 * y + 3, x1 = 10 * x1 - 1,
                     id = -id)[rev(seq_len(nrow(full))), ]
  copies <- rbind(full, transform(full[full$w == 2, ], id = id + 100))
  for (method in c("dols", "fmols")) {
    fit <- function(data, ...) panel_ecm(y ~ x1, data, id, time, 2, method, trend = TRUE,
                                         ...)
    expect_same_fit(fit(moved), fit(full))
    expect_equal(coef(fit(full, weights = w)), coef(fit(copies)))
    expect_equal(predict(fit(full), full)[10], fitted(fit(full))[10])
    expect_equal(coef(long_run(fit(full))), coef(fit(full)))
    expect_match(printed(summary(fit(full))), "Long-run effects:")
    expect_equal(bootstrap(fit(full), full, 5, 1)$failed, 0)
  }
})
