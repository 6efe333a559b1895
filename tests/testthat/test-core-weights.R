design <- function(data) {
  withr::local_seed(2)
  units <- max(data$id)
  transform(data, w = exp(rnorm(units, sd = 0.5))[id], state = id %% (units %/% 3),
            by_row = runif(nrow(data), 0.2, 3), g = id %% 2)
}
long <- design(factor_panel(60, 25, holes = 0.02))
short <- design(short_panel(300, 6))

test_that("weighted least squares is lm() with sandwich's clustered errors", {
  skip_if_not_installed("sandwich")
  cases <- list(
    list(y ~ x1, effect = "none"), list(y ~ x1 + factor(id)),
    list(y ~ x1 + factor(id) + factor(time), effect = "twoways"),
    list(y ~ x1 + factor(id) * time + factor(time), effect = "twoways", trend = TRUE),
    list(y ~ x1 + factor(id) + factor(g):factor(time), absorb = ~ g:time),
    list(y ~ x1 + factor(id) * time + factor(g):factor(time), absorb = ~ g:time,
         trend = TRUE)
  )
  for (name in c("w", "by_row")) {
    for (case in cases) {
      fit <- do.call(panel_ls, c(list(y ~ x1, long, "id", "time", lags = 0,
                                      weights = name, cluster = ~state), case[-1]))
      peer <- do.call(lm, list(case[[1]], long, weights = long[[name]]))
      expect_equal(coef(fit)["x1"], coef(peer)["x1"])
      expect_equal(vcov(fit)[["x1", "x1"]],
                   sandwich::vcovCL(peer, long$state, "HC0", cadjust = FALSE)[2, 2])
      expect_equal(residuals(fit), residuals(peer))
      expect_equal(sigma(fit), sigma(peer) / sqrt(mean(long[[name]])))
      expect_equal(predict(fit, long), fitted(peer))
      expect_equal(weights(fit), long[[name]])
    }
  }
})

test_that("errors are the survey package's, but for its factor", {
  skip_if_not_installed("survey")
  plan <- survey::svydesign(~state, weights = ~by_row, data = long)
  peer <- survey::svyglm(y ~ x1 + x2, plan)
  fit <- panel_ls(y ~ x1 + x2, long, id, time, 0, "none", cluster = state,
                  weights = by_row)
  terms <- names(coef(peer))
  expect_equal(coef(fit)[terms], coef(peer))
  expect_equal(vcov(fit)[terms, terms] * 20 / 19, vcov(peer))

  # One cluster's weighted regression, and the strata's weighted mean of slopes
  fit <- mean_cluster(y ~ x1, short, id, time, g, 0, "ols", weights = w)
  plan <- survey::svydesign(~id, strata = ~g, weights = ~w, data = short)
  peer <- survey::svyglm(y ~ 0 + factor(g) + factor(g):x1, plan)
  expect_equal(fit$clusters$coefficients[, "x1"], coef(peer)[3:4], ignore_attr = TRUE)
  expect_equal(fit$clusters$std_errors[, "x1"], std_errors(peer)[3:4], ignore_attr = TRUE)
  mean_slope <- function(w, data) {
    slopes <- vapply(split(cbind(data, now = w), data$g), function(part) {
      coef(lm(y ~ x1, part, weights = now))[[2]]
    }, 1)
    weighted.mean(slopes, tapply(w, data$g, sum))
  }
  # A wide gap between the strata makes the noise in their shares count.
  apart <- transform(short, y = y + 5 * g * x1)
  plan <- survey::as.svrepdesign(
    survey::svydesign(~id, strata = ~g, weights = ~w, data = apart), "JKn"
  )
  peer <- survey::withReplicates(plan, mean_slope)
  fit <- update(fit, data = apart)
  expect_equal(coef(fit)[["x1"]], c(coef(peer)), ignore_attr = TRUE)
  expect_equal(vcov(fit)[["x1", "x1"]], c(vcov(peer)), tolerance = 0.03)
})

test_that("a weighted mean group allows for each unit's pull on the mean", {
  fit <- lsmg(y ~ x1, long, id, time, weights = w)
  theta <- coef(lsmg(y ~ x1, long, id, time), by = "unit")
  w <- long$w[match(rownames(theta), long$id)]
  literal <- function(theta, cluster = seq_along(w)) {
    a <- w / sum(w)
    m <- diag(length(a)) - outer(rep(1, length(a)), a)
    psi <- a * m %*% theta / sqrt(rowSums(m^2))
    count <- length(unique(cluster))
    crossprod(rowsum(psi, cluster)) * count / (count - 1) * (1 - 1 / length(a))
  }
  expect_equal(coef(fit), colSums(w * theta) / sum(w))
  expect_equal(vcov(fit), literal(theta))
  expect_equal(df.residual(fit), sum(w^2)^2 / sum(w^4) - 1)
  state <- as.integer(rownames(theta)) %% 20
  both <- update(fit, cluster = ~state)
  expect_equal(vcov(both), literal(theta, state))
  effects <- cbind(x1 = theta[, 2] / (1 - theta[, 1]))
  expect_equal(coef(long_run(both, "unit")), colSums(w * effects) / sum(w))
  expect_equal(vcov(long_run(both, "unit")), literal(effects, state))
})

test_that("a trimmed mean cuts weight, not units", {
  data <- transform(long[long$id <= 20, ], copies = 1 + 2 * (id %% 2))
  fit <- quietly(lsmg(y ~ x1, data, id, time, trim = 0.1, weights = copies))
  theta <- coef(fit, by = "unit")[rep(1:20, 1 + 2 * (1:20 %% 2)), ]
  expect_equal(coef(fit), apply(theta, 2, mean, trim = 0.1))
})

test_that("pooled IV's first stage repeats units, and Swamy's mean is a weighted GLS", {
  data <- transform(long, copies = 1 + id %% 3)
  more <- transform(data[rep(seq_len(nrow(data)), data$copies), ],
                    own = id, id = 4 * id + sequence(data$copies))
  # Without spare instruments the second stage has no weight matrix.
  exact <- function(data, ...) {
    ivpooled(y ~ x1, data, id, time, 0, instruments = ~x2, iv_lags = 0, factors = 1,
             factors_u = 1, ...)
  }
  parts <- c("coefficients", "vcov")
  expect_equal(exact(data, weights = copies)[parts],
               exact(more, cluster = own)[parts])
  expect_equal(ivpooled(y ~ x1, data, id, time, weights = copies)$first_coefficients,
               ivpooled(y ~ x1, more, id, time)$first_coefficients)

  fit <- lsmg(y ~ x1, long, id, time, 0, swamy = TRUE, weights = w)
  units <- lapply(split(long, long$id), function(unit) {
    own <- lm(y ~ x1, unit)
    weight <- unit$w[1] * solve(fit$delta + vcov(own)[2:1, 2:1])
    cbind(weight, weight %*% rev(coef(own)))
  })
  sums <- Reduce(`+`, units)
  expect_equal(coef(fit), solve(sums[, 1:2], sums[, 3]))
})

test_that("Mean-Cluster FGLS and IV all but repeat the units", {
  data <- transform(design(cluster_panel(2000)), copies = 1 + id %% 3)
  more <- transform(data[rep(seq_len(nrow(data)), data$copies), ], own = id,
                    id = 4 * id + sequence(data$copies))
  for (method in c("fgls", "iv")) {
    fit <- function(data, ...) {
      quietly(mean_cluster(y ~ x1 + x2, data, id, time, cluster, method = method, ...))
    }
    weighted <- fit(data, weights = copies)
    expected <- fit(more, subcluster = own)
    expect_lt(max(abs(coef(weighted) - coef(expected)) / std_errors(expected)), 0.02)
    expect_equal(weighted$clusters$std_errors, expected$clusters$std_errors,
                 tolerance = 0.01)
    for (type in c("pooled", "individual", "slopes")) {
      expect_equal(cluster_test(weighted, type)$statistic,
                   cluster_test(expected, type)$statistic)
    }
  }
})

test_that("weights may be typed in any of the usual ways", {
  expected <- tml(y ~ x1, short, id, time, weights = ~w)
  data <- transform(short, p = 1 / w, first = ifelse(time == 3, w, NA))
  name <- "w"
  wrapper <- function(by) tml(y ~ x1, data, id, time, weights = by)
  fits <- list(
    tml(y ~ x1, data, id, time, weights = w), tml(y ~ x1, data, id, time, weights = name),
    tml(y ~ x1, data, id, time, weights = 1 / p), wrapper(~ 1 / p), wrapper("w"),
    tml(y ~ x1, data, id, time, weights = data$w), wrapper("first"),
    do.call(tml, list(y ~ x1, data, "id", "time", weights = data$w)),
    update(tml(y ~ x1, data, id, time), weights = w)
  )
  for (fit in fits) expect_same_fit(fit, expected)
  for (fit in fits[c(1, 3, 6, 8)]) {
    expect_same_fit(update(fit, data = data), expected)
    expect_equal(bootstrap(fit, data, 2, 1)$draws, bootstrap(expected, short, 2, 1)$draws)
  }
  expect_same_fit(update(expected, weights = NULL), tml(y ~ x1, short, id, time))
  expect_null(weights(tml(y ~ x1, short, id, time)))
})

test_that("the older meanings of `weights` hold", {
  old <- ma2slsmg(y ~ x1, long, id, time, 1, NULL, 3, "simple")
  new <- ma2slsmg(y ~ x1, long, id, time, iv_lags = 3, averaging = "simple")
  expect_same_fit(old, new)
  expect_same_fit(update(old, weights = "positive"), update(new, averaging = "positive"))
  expect_same_fit(update(old, weights = "w"), update(new, weights = ~w))
  expect_match(update(old, weights = w)$title, "simple weights")
  expect_refused(ma2slsmg(y ~ x1, long, id, time, weights = "simple", averaging = "pos"),
                 "argument", "older form")

  w <- c("0" = 1, "1" = 3)
  old <- mean_cluster(y ~ x1, short, id, time, g, weights = w)
  expect_equal(old$clusters$weights, w / 4)
  expect_equal(update(old, weights = ~w)$clusters$weights, w / 4)
  expect_equal(unname(update(old, weights = NULL)$clusters$weights), c(0.5, 0.5))
})

test_that("bad weights and clusters are refused, and absent ones counted", {
  fit <- function(..., data = short) tml(y ~ x1, data, id, time, ...)
  expect_refused(fit(weights = ~ w - 1), "weights", "not negative")
  expect_refused(fit(weights = ~ w / (id != 2)), "weights", "finite")
  expect_refused(fit(weights = ~ 0 * w), "weights", "zero or missing in every row")
  expect_refused(fit(weights = ~ w * 1e15^(id == 1)), "weights", "1e12")
  expect_refused(fit(weights = ~ factor(g)), "weights", "numbers")
  expect_refused(fit(weights = ~by_row), "weights", "Only panel_ls")
  expect_refused(fit(weights = 1:3), "argument", "a column of the data")
  expect_refused(fit(weights = absent), "argument", "names no column")
  expect_refused(fit(cluster = ~time), "cluster", "stay in one cluster")
  expect_refused(fit(cluster = ~ state + g), "argument", "one way")
  expect_refused(fit(cluster = ~ I(0 * g)), "sample", "at least 2 clusters")
  for (argument in list(list(weights = ~w), list(cluster = ~state))) {
    expect_refused(do.call(fit, c(argument, vcov = "model")), "argument", "robust")
    own <- do.call(fit, argument)
    expect_refused(anova(own, own), "unavailable", "waldtest")
  }
  expect_refused(mean_cluster(y ~ x1, short, id, time, g, method = "bayes", weights = w),
                 "argument", "cluster_weights")

  holed <- transform(short, w = ifelse(id == 1, 0, ifelse(id == 2, NA, w)),
                     state = ifelse(id == 3 | time == 2, NA, state))
  expect_cautioned(fit(weights = w, data = holed), "units", "2 units left out: 1 and 2")
  expect_cautioned(fit(cluster = state, data = holed), "units", "with no cluster")
  for (estimator in c(tml, panel_gmm, bmm)) {
    both <- function(data) {
      quietly(estimator(y ~ x1, data, id, time, weights = w, cluster = state,
                        absorb = ~ g:time))
    }
    expect_same_fit(both(holed), both(short[short$id > 3, ]))
  }
  rows <- transform(long, by_row = replace(by_row, c(30, 60), c(0, NA)))
  static <- function(data) panel_ls(y ~ x1, data, id, time, 0, weights = by_row)
  expect_same_fit(static(rows), static(long[-c(30, 60), ]))
  expect_equal(static(rows)$sample$dropped_rows[["without a positive weight"]], 2)
})

test_that("few clusters and one heavy unit draw a caution, and sound designs none", {
  cautions <- function(...) toString(tml(y ~ x1, short, id, time, ...)$cautions)
  expect_match(cautions(cluster = ~ I(id %% 8)), "only 8 clusters")
  expect_match(cautions(weights = ~ 1 + 500 * (id == 7)), "Unit 7 has 63% of the weight")
  expect_equal(cautions(weights = w, cluster = state), "")
})

test_that("qml() chooses its factors without the weights", {
  for (ragged in c(FALSE, TRUE)) {
    data <- design(short_panel(400, 7, ragged = ragged, loading = 1))
    fit <- quietly(qml(y ~ x1, data, id, time, weights = w))
    plain <- quietly(qml(y ~ x1, data, id, time))
    expect_equal(fit$mtlr, plain$mtlr)
    expect_same_fit(fit, quietly(update(fit, factors = plain$factors$count)))
    expect_match(printed(summary(fit)), "by MTLR without the weights")
    expect_refused(logLik(fit), "unavailable", "sampling weights")
  }
})

test_that("what follows a fit follows its weights and clusters", {
  data <- transform(long, copies = 1 + id %% 3)
  more <- transform(data[rep(seq_len(nrow(data)), data$copies), ], own = id,
                    id = 4 * id + sequence(data$copies))
  static <- function(estimator, data, ...) estimator(y ~ x1, data, id, time, 0, ...)
  weighted <- static(lsmg, data, weights = copies, cluster = state)
  again <- static(lsmg, more, cluster = state)
  for (test in c(slope_test, hausman_test, cd_test)) {
    expect_equal(test(weighted)$statistic, test(again)$statistic)
  }
  within <- static(panel_ls, data, weights = copies, cluster = state)
  expect_equal(hausman_test(weighted, within)$statistic, hausman_test(again)$statistic)
  expect_refused(hausman_test(weighted, static(panel_ls, data)), "argument", "`weights`")
  gap <- function(data, ...) {
    quietly(hausman_test(panel_ecm(y ~ x1, data, id, time, method = "mg", ...)))$estimate
  }
  expect_equal(gap(data, weights = copies), gap(more))
  windows <- rolling(weighted, data, 20, by = 10)
  first <- update(weighted, subset = time <= windows$end[1])
  expect_equal(windows$std.error[1], std_errors(first), ignore_attr = TRUE)
  expect_refused(bootstrap(weighted, transform(data, copies = copies^2), 2), "data",
                 "its weights `copies` differ")
  table <- format(panel_table(weighted))
  expect_match(table, "Effective units +51", all = FALSE)
  expect_match(table, "Clusters +20", all = FALSE)
})
