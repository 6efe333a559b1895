data <- local({
  withr::local_seed(1)
  data <- factor_panel(30, 12, holes = 0.05)
  transform(data, industry = sprintf("%02d", id %% 3), region = id %% 4,
            job = sample(letters[1:5], nrow(data), TRUE), l = lag_of(data, y))
})

test_that("absorbed effects are those of lm() with dummies", {
  cases <- list(
    list(~ industry:time + job, "individual",
         ~ . + factor(id) + industry:factor(time) + job),
    list(~ industry:time + region:time, "twoways",
         ~ . + factor(id) + (industry + factor(region)):factor(time)),
    list(~ region + job, "twoways", ~ . + factor(id) + factor(time) + job),
    list(~ industry * time, "none", ~ . + industry:factor(time)),
    list(~ region + job, "none", ~ . + factor(region) + job)
  )
  for (case in cases) {
    fit <- quietly(panel_ls(y ~ x1 + x2, data, id, time, absorb = case[[1]],
                            effect = case[[2]]))
    peer <- lm(update(y ~ l + x1 + x2, case[[3]]), data)
    expect_equal(unname(coef(fit)), unname(coef(peer)[2:4]))
    expect_equal(c(na.omit(residuals(fit))), resid(peer))
    expect_equal(sigma(fit), sigma(peer))
    expect_equal(unname(vcov(fit)),
                 unname(sandwich::vcovCL(peer, ~id, "HC0", cadjust = FALSE)[2:4, 2:4]))
    shifted <- quietly(update(fit, data = transform(data, x1 = x1 + 1e7, y = y - 1e6)))
    expect_same_fit(shifted, fit, 1e-7)
  }
})

test_that("a large problem counts its effects by connected sets", {
  large <- transform(factor_panel(300, 30), industry = id %% 25, job = (id * time) %% 7)
  fit <- panel_ls(y ~ x1, large, id, time, lags = 0, absorb = ~ industry:time + job)
  expect_equal(fit$absorbed$rank, 25 * 29 + 6)
})

test_that("mean-group estimators absorb from each column", {
  long <- transform(factor_panel(16, 30, holes = 0.02), industry = id %% 2)
  used <- transform(long, l = lag_of(long, y))
  used <- used[!is.na(used$l), ]
  for (name in c("y", "l", "x1")) {
    used[[name]] <- resid(lm(used[[name]] ~ factor(id) / time +
                               factor(industry):factor(time), used))
  }
  for (pooled in c(FALSE, TRUE)) {
    fit <- quietly(lsmg(y ~ x1, long, id, time, absorb = ~ industry:time, trend = TRUE,
                        pooled = pooled))
    expect_same_fit(fit, lsmg(y ~ l + x1, used, id, time, lags = 0, trend = TRUE,
                              pooled = pooled))
  }
  for (estimator in c(ivmg, ma2slsmg, ivpooled)) {
    expect_same_fit(estimator(y ~ x1 + x2, long, id, time, iv_lags = 2, absorb = time),
                    estimator(y ~ x1 + x2, long, id, time, iv_lags = 2,
                              effect = "twoways"))
  }
})

test_that("short-panel estimators remove group-by-period effects from each variable", {
  full <- transform(short_panel(150, 7), industry = id %% 3, size = id %% 2,
                    region = id %% 5)
  net <- full
  for (name in c("y", "x1", "w")) {
    net[[name]] <- resid(lm(full[[name]] ~ factor(time) *
                              (factor(industry) + factor(size)), full))
  }
  ragged <- full[full$time > full$id %% 4 - 1, ]
  shocked <- transform(ragged, y = y + 9 * sin(industry + time^2),
                       x1 = x1 + size * time^2)
  estimators <- c(tml, function(...) qml(..., factors = 1), bmm, dfiv, panel_gmm,
                  anderson_hsiao,
                  function(...) panel_gmm(..., type = "system"),
                  function(formula, ...) pvar_qml(cbind(y, w) ~ x1, ..., factors = 0),
                  function(...) mean_cluster(..., cluster = "region"))
  for (estimator in estimators) {
    fit <- function(data, ...) quietly(estimator(y ~ x1, data, "id", "time", ...))
    terms <- ~ industry:time + size:time
    absorbed <- fit(full, absorb = terms)
    expect_same_fit(absorbed, fit(net), 1e-6)
    expect_same_fit(fit(shocked, absorb = terms), fit(ragged, absorb = terms), 1e-6)
    used <- !is.na(fitted(absorbed))
    expect_equal(quietly(predict(absorbed, full))[used], fitted(absorbed)[used])
    expect_equal(as.matrix(fitted(absorbed) +
                             residuals(absorbed))[, 1][which(used[1:1050])],
                 setNames(full$y, 1:1050)[used[1:1050]])
  }
  tml_on <- function(data, ...) tml(y ~ x1, data, id, time, ...)
  expect_same_fit(tml_on(full, absorb = ~ industry:time, subset = time > 2 & id > 9),
                  tml_on(full[full$id > 9, ], absorb = ~ industry:time,
                         subset = time > 2))
  expect_refused(tml_on(full, absorb = ~industry), "argument", "group by the period")
  expect_refused(tml_on(full, absorb = ~ I(x2 > 0):time), "argument",
                 "stays in one group")
  expect_refused(tml_on(transform(full, x1 = industry * time^2),
                        absorb = ~ industry:time), "collinear")
  expect_cautioned(tml_on(full, absorb = ~ I(id %% 50):time), "variance",
                   "only 3 rows")
})

test_that("nothing is absorbed silently", {
  fit <- function(data, ..., formula = y ~ x1) panel_ls(formula, data, id, time, ...)
  alone <- transform(data, industry = replace(industry, id == 5, "odd"))
  said <- function(...) toString(quietly(fit(...))[c("cautions", "notices")])
  expect_match(said(alone, absorb = ~ industry:time), "5 .alone in their", all = FALSE)
  once <- transform(data, job = replace(job, id == 5 & time == 3, "odd"))
  expect_cautioned(fit(once, absorb = ~job), "singletons", "odd")
  holed <- transform(data, job = replace(job, time == 4, NA))
  expect_match(printed(fit(holed, absorb = job)), "missing a category of `absorb`")
  expect_same_fit(fit(holed, absorb = "job"),
                  fit(data, absorb = ~job, subset = time != 4))
  data$price <- 1e3 + as.double(data$industry) * data$time^2
  expect_match(said(data, absorb = ~ industry:time + job, formula = y ~ x1 + price),
               "`price` is collinear", all = FALSE)
  own <- fit(data, absorb = ~job)
  expect_match(printed(summary(own)), "Absorbed: job [(]5 levels[)]")
  expect_cautioned(predict(own, transform(data, job = "new")), "levels", "new")
  expect_refused(fit(data, absorb = ~ lag(job)), "argument", "without lags")
  expect_refused(fit(data, absorb = ~jbo), "column", "Did you mean")
  expect_refused(fit(transform(data, job = NA), absorb = ~job), "sample")
  expect_refused(lsmg(y ~ x1, data, id, time, absorb = ~job, swamy = TRUE), "argument")
})

test_that("varying slopes are refused, not read as an index", {
  expect_refused(panel_ls(y ~ x1, factor_panel(), id, time, absorb = ~ id[time]),
                 "argument", "varying slopes")
})

test_that("long chains of levels, in several parts, give the slopes of their dummies", {
  withr::local_seed(1)
  data <- expand.grid(time = 1:4, id = 1:300)
  # Each unit links two neighbouring firms, but for a break after every hundredth.
  data$firm <- data$id + (data$time > 2) + 5L * ((data$id - 1L) %/% 100L)
  data <- rbind(data, transform(data, id = id + 300L))
  data <- transform(data, x = rnorm(2400) + firm / 50 * time, w = runif(600, 0.2, 1)[id],
                    firm = sample(400L)[firm])
  data$y <- data$x + rnorm(400)[data$firm] + rnorm(2400)
  within <- function(columns) columns - rowsum(columns, data$id)[data$id, ] / 4
  columns <- within(stats::model.matrix(~ y + x + factor(time) + factor(firm), data))
  literal <- stats::lm.wfit(columns[, -(1:2)], columns[, 2L], data$w)
  fit <- quietly(panel_ls(y ~ x, data, id, time, 0, "twoways", absorb = ~firm,
                          weights = w))
  expect_equal(coef(fit), literal$coefficients["x"], tolerance = 1e-9)
  expect_equal(unname(residuals(fit)), unname(literal$residuals), tolerance = 1e-7)
})

test_that("a chain too long for plain conjugate gradients is solved", {
  withr::local_seed(1)
  data <- expand.grid(time = 1:4, id = 1:30000)
  data <- transform(data, firm = id + (time > 2), x = rnorm(120000), y = rnorm(120000))
  # Without a cycle among the firms, each spell has an effect of its own.
  spells <- transform(data, id = 2L * id + (time > 2))
  expect_equal(coef(quietly(panel_ls(y ~ x, data, id, time, 0, absorb = ~firm))),
               coef(panel_ls(y ~ x, spells, id, time, 0)), tolerance = 1e-8)
})
