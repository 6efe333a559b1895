# What was fitted is what is predicted, updated and refitted, whatever changes later.

data <- factor_panel(20, 30)
some <- data$id <= 3
direct <- lsmg(y ~ x1, data, id, time)

test_that("a loop's later turns do not reach an earlier fit", {
  fits <- list()
  for (k in 1:2) {
    fits[[k]] <- ivmg(y ~ lag(x1, 0:k) + I(x2^k), data, id, time, iv_lags = k + 1,
                      instruments = ~ x1 + I(x2^k) + z, subset = time > 4 * k)
  }
  typed <- ivmg(y ~ lag(x1, 0:1) + x2, data, id, time, iv_lags = 2,
                instruments = ~ x1 + x2 + z, subset = time > 4)
  first <- fits[[1]]
  expect_equal(bootstrap(first, data, 4, 1)$draws, bootstrap(typed, data, 4, 1)$draws,
               ignore_attr = TRUE)
  expect_equal(rolling(first, data, 25)$estimate, rolling(typed, data, 25)$estimate)
  expect_same_fit(update(first), typed)
  expect_same_fit(update(first, data = data[-1, ], trim = 0.1),
                  update(typed, data = data[-1, ], trim = 0.1))
  expect_same_fit(eval(update(first, evaluate = FALSE)), typed)
  expect_refused(update(first, . ~ . + I(z^k)), "formula", "`k` has changed")
})

test_that("functions and vectors are kept as they were, without their environments", {
  make <- function(power) {
    ballast <- numeric(1e6)
    inner <- function(v) abs(v)^power
    function(v) inner(v) + 1
  }
  bend <- make(2)
  curve <- stats::splinefun(-9:9, sin(-9:9))
  size <- seq(1, 2, length.out = 20)
  settings <- list2env(list(shift = 2, data = data))
  fit <- lsmg(y ~ bend(x1) + I(x2 * size[id]) + curve(z + settings$shift), data, id, time)
  bend <- curve <- sqrt
  size <- rev(size)
  settings$shift <- 0
  expect_equal(expect_silent(predict(fit, data)), fitted(fit))
  environments <- 0
  saved <- serialize(fit, NULL, refhook = function(x) {
    environments <<- environments + 1
    NULL
  })
  expect_equal(environments, 0)
  expect_lt(length(saved), 1e5)
})

test_that("what a fit cannot keep is looked up again, with a warning", {
  table <- list2env(list(power = 2))
  bend <- function(v) v^get("power", table)
  fit <- lsmg(y ~ bend(x1), data, id, time)
  expect_equal(expect_cautioned(predict(fit, data), "lookup", "`bend`"), fitted(fit))
})

test_that("one name may mean two things in two formulas", {
  power <- 1
  outside <- local({
    power <- 3
    ~ x1 + I(z^power)
  })
  fit <- ivpooled(y ~ x1 + I(z^power), data, id, time, instruments = outside)
  expected <- ivpooled(y ~ x1 + z, data, id, time, instruments = ~ x1 + I(z^3))
  expect_same_fit(fit, expected)
  expect_same_fit(update(fit), expected)
})

test_that("the periods of a lag are constants, though a column has their name", {
  z <- 2
  expect_same_fit(lsmg(y ~ lag(x1, z) + exp(lag(x2, z) / 9) + z, data, id, time),
                  lsmg(y ~ lag(x1, 2) + exp(lag(x2, 2) / 9) + z, data, id, time))
})

test_that("a subset means what it meant where it was typed", {
  from <- 5
  late <- lsmg(y ~ x1, data, id, time, subset = time > 20)
  inner <- function(...) lsmg(y ~ x1, data, id, time, ...)
  middle <- function(...) {
    from <- 9
    lapply(1, function(k) inner(...))[[1]]
  }
  named <- function(rows) lsmg(y ~ x1, data, id, time, subset = rows)
  again <- function(...) update(direct, ...)
  fits <- (function(from) {
    list(inner(subset = time > from), middle(subset = time > from), named(time > from),
         named(data$time > from), named(~ time > from), again(subset = time > from),
         lapply(list(direct), update, subset = time > from, data = data)[[1]])
  })(20)
  for (fit in fits) expect_same_fit(fit, late)
  expect_same_fit(named(NULL), direct)
  factory <- function(...) function() inner(...)
  expect_refused(factory(subset = time > from)(), "argument", "`subset = ~ time > from`")
})

test_that("a wrapper's key is its own, though a column has the argument's name", {
  decoy <- transform(data, firm = id, id = (id + time) %% 20)
  wrapper <- function(d, id) lsmg(y ~ x1, d, id, time)
  expect_same_fit(wrapper(decoy, "firm"), direct)
  expect_same_fit(wrapper(decoy, firm), direct)
  expect_same_fit(wrapper(data), direct)
  withr::defer(rm("id", envir = globalenv()))
  assign("id", "firm", globalenv())
  expect_cautioned(lsmg(y ~ x1, decoy, id, time), "ambiguous", "\"firm\"")
})

test_that("terms keep what they took from the whole sample, at any depth", {
  models <- c(y ~ diff(scale(x1)), y ~ I(2 * poly(x1, 2)[, 2]), y ~ I(x1 - mean(x1)),
              y ~ lag(log(x1 - min(x1) + 1)), y ~ I(x1 > quantile(x1, 0.4)))
  for (model in models) {
    fit <- lsmg(model, data, id, time)
    expect_equal(expect_silent(predict(fit, data[some, ])), fitted(fit)[some])
  }
  others <- c(y ~ rank(x1), y ~ as.numeric(factor(id)):x1, y ~ lag(x1 - ave(x1, time)),
              y ~ I(x1 - sum(x1) / length(x1)), y ~ I(x1 - tapply(x1, time, mean)[time]))
  for (model in others) {
    fit <- lsmg(model, data, id, time)
    expect_equal(expect_silent(predict(fit, data)), fitted(fit))
    expect_cautioned(predict(fit, data[data$id > 17, ]), "rows", "several rows")
  }
})

test_that("a resample has the fit's own terms and contrasts", {
  data <- transform(data, total = ave(x1, id, FUN = cumsum), season = factor(time %% 3))
  draws <- function(model) {
    unname(bootstrap(lsmg(model, data, id, time), data, 5, 1)$draws)
  }
  expect_equal(draws(y ~ ave(x1, id, FUN = cumsum)), draws(y ~ total))
  summed <- withr::with_options(list(contrasts = c("contr.sum", "contr.poly")), {
    list(fit = lsmg(y ~ season, data, id, time), draws = draws(y ~ season))
  })
  expect_equal(unname(bootstrap(summed$fit, data, 5, 1)$draws), summed$draws)
  expect_same_fit(update(summed$fit), summed$fit)
})

test_that("update() says when its data are gone or have changed", {
  looped <- lapply(list(data), lsmg, formula = y ~ x1, id = "id", time = "time")[[1]]
  expect_refused(update(looped, lags = 2), "argument", "Pass `data`")
  data$extra <- data$z^2
  expect_silent(update(direct, . ~ . + extra))
  data$x1 <- data$x2
  expect_cautioned(update(direct), "data", "no longer")
  expect_refused(ma2slsmg(y ~ x1, data, id, time, iv_lags = z), "argument", "`data`")
})

test_that("update() keeps the sample and the lags that the fit had", {
  rows <- data
  fit <- lsmg(y ~ x1, rows, id, time, subset = rows$time > 10)
  rows <- rows[order(rows$time), ]
  expect_same_fit(update(fit), fit)
  expect_same_fit(update(direct, . ~ . + lag(y, 2)), update(direct, lags = 2))
  edited <- direct
  edited$call$lags <- 2
  expect_same_fit(update(edited), update(direct, lags = 2))
})

test_that("missing constants and names held in variables are captured", {
  fill <- 0
  capped <- function(fill) lsmg(y ~ ifelse(x1 > 3, fill, x1), data, id, time)
  expect_same_fit(capped(NA), lsmg(y ~ ifelse(x1 > 3, NA, x1), data, id, time))
  name <- "x1"
  rule <- quote(time > 0)
  expect_same_fit(lsmg(y ~ get(name), data, id, time, subset = eval(rule)), direct)
  same <- identity
  expect_same_fit(lsmg(y ~ do.call("same", list(x1)), data, id, time), direct)
})
