# Each test, as a function of the data and further arguments
series_cases <- c(
  lapply(setNames(nm = c("cips", "panic", "ips", "fisher", "ht")), list, unit_root_test,
         ~y),
  lapply(setNames(nm = c("westerlund", "cce", "pedroni")), list, cointegration_test,
         y ~ x),
  lapply(setNames(nm = c("hpj", "dh")), list, granger_test, y ~ x)
)

for_each_test <- function(title, check) {
  for (case in series_cases) {
    test_that(paste0(case[[1]], ": ", title), {
      check(function(data, ..., reps = 49, seed = 1) {
        case[[2]](case[[3]], data, "id", "time", case[[1]], ..., reps = reps, seed = seed)
      })
    })
  }
}

numbers <- function(test) test[c("statistic", "p.value")]

for_each_test("order, ids, scale and origin change nothing", function(test) {
  withr::local_seed(1)
  for (data in list(walks(), walks(40, 11, complete = TRUE))) {
    moved <- transform(data[sample(nrow(data)), ], id = paste(sample(max(id)))[id],
                       time = 1900 + 5 * time, y = 1e4 - 300 * y, x = 1e-6 * (x + 100))
    expect_equal(numbers(test(moved)), numbers(test(data)))
  }
  data <- walks()
  expect_equal(numbers(test(data, subset = time > 5 & id != 2)),
               numbers(test(data[data$time > 5 & data$id != 2, ])))
})

for_each_test("the seed decides the draws, and the threads do not", function(test) {
  data <- walks(40, 40)
  run <- function(threads, ...) withr::with_options(list(hetpanel.threads = threads),
                                                    test(data, ...))
  withr::local_seed(5)
  before <- .Random.seed
  expect_identical(run(2, reps = 199), run(1, reps = 199))
  expect_true(all(is.na(run(2, reps = 0, seed = NULL)$p.value)))
  expect_identical(.Random.seed, before)
  first <- run(2, seed = NULL)
  expect_false(identical(.Random.seed, before))
  expect_identical(withr::with_seed(5, run(1, seed = NULL)), first)
  small <- walks(8, 30, seed = 3)
  expect_gt(length(unique(lapply(1:6, function(k) test(small, seed = k,
                                                       reps = 199)$p.value))), 1)
})

for_each_test("units that cannot be tested are named", function(test) {
  data <- walks()
  odd <- rbind(data,
               data.frame(id = rep(c(20, 21, 22), c(2, 30, 1)), time = c(1:2, 1:30, 1),
                                y = c(1:2, rep(3, 30), NA), x = sin(1:33), z = 0))
  found <- expect_cautioned(test(odd), "units", "3 units left out")
  expect_equal(found$left_out$id, c("20", "21", "22"))
  expect_equal(unname(found$units), 12)
  expect_match(found$cautions[1], "20 and 22 [(]too few")
})

for_each_test("bad input gets a classed error", function(test) {
  data <- walks()
  expect_refused(test(data[data$time < 5, ], lags = 1), "periods", "Too few periods")
  expect_refused(test(data[data$time == 9, ]), "periods")
  expect_refused(test(data[data$id == 1, ]), "sample", "2 units")
  expect_refused(test(transform(data, y = id)), "collinear", "`y` is constant")
  expect_refused(test(transform(data, y = NA_real_)), "sample")
  expect_refused(test(data[c(1, seq_len(nrow(data))), ]), "duplicate")
  expect_refused(test(data, reps = -1), "argument", "`reps`")
  expect_refused(test(data, lags = 0.5), "argument", "`lags`")
  expect_refused(test(data, seed = "a"), "argument", "`seed`")
  expect_refused(test(data, rpes = 9), "argument", "`reps`")
})

test_that("what a method does not use, or cannot read, is refused", {
  data <- transform(walks(), kind = letters[time %% 2 + 1], oil = sin(time))
  unit_root <- function(...) unit_root_test(..., data = data, id = id, time = time)
  related <- function(...) cointegration_test(..., data = data, id = id, time = time)
  expect_refused(unit_root(~y, factors = 1), "argument", "\"panic\"")
  expect_refused(unit_root(~y, method = "panic", factors = 30), "factors")
  expect_refused(unit_root(~y, trend = TRUE, effect = "none"), "argument", "`trend")
  expect_refused(unit_root(y ~ x), "argument", "one-sided")
  expect_refused(unit_root(~ y + kind), "formula", "category")
  expect_refused(unit_root(~1), "formula")
  expect_refused(unit_root(~time, trend = TRUE, method = "ips"), "collinear", "trend")
  expect_refused(unit_root(~oil, effect = "twoways"), "collinear", "same in all")
  expect_refused(unit_root(~y, lags = 40), "periods", "Lower `lags`")
  expect_refused(related(y ~ x, method = "cce", leads = 1), "argument", "\"westerlund\"")
  expect_refused(related(y ~ x + lag(y)), "formula", "built from")
  expect_refused(related(y ~ x + id), "collinear", "`id`")
  expect_refused(related(y ~ oil, method = "cce"), "collinear", "same in all")
  expect_refused(granger_test(y ~ x, data, id, time, lags = 0), "argument")
  expect_refused(granger_test(y ~ x, data, id, time, lags = 3, subset = id < 4), "sample",
                 "singular")
})

test_that("the draws are those of the null model, written out in R", {
  withr::local_seed(2)
  data <- transform(walks(6, 30, complete = TRUE), y = y + time)
  data$x <- c(stats::filter(wide(data, data$x), 0.5, "recursive"))
  # A VAR(1) in changes about their mean, or in levels with y on its own lag
  draw <- function(levels) {
    signs <- sample(c(-1, 1), 30, TRUE)
    data[c("y", "x")] <- do.call(rbind,
                                 lapply(split(data[c("y", "x")], data$id), function(v) {
      v <- as.matrix(v)
      drift <- colMeans(diff(v))
      z <- if (levels) v else rbind(0, sweep(diff(v), 2, drift))
      w <- cbind(levels, z[-30, ])
      rows <- if (levels) 1:29 else 2:29
      own <- list(c(levels, TRUE, !levels), c(levels, TRUE, TRUE))
      b <- sapply(1:2, function(k) replace(numeric(3), own[[k]],
                                           qr.coef(qr(w[rows, own[[k]]]),
                                                   z[rows + 1, k])))
      e <- sweep(z[-1, ] - w %*% b, 2,
                 sqrt(length(rows) / (length(rows) - sapply(own, sum))), "*")
      for (t in 2:30) z[t, ] <- c(1, z[t - 1, ]) %*% b + signs[t] * e[t - 1, ]
      if (levels) z else apply(rbind(v[1, ], sweep(z[-1, ], 2, drift, "+")), 2, cumsum)
    }))
    data
  }
  related <- function(data, reps = 0) {
    cointegration_test(y ~ x, data, id, time, lags = 1, trend = TRUE, reps = reps)
  }
  ours <- related(data, 9999)
  extreme <- replicate(600, related(draw(FALSE))$statistic <= ours$statistic)
  expect_near(ours$p.value, rowMeans(extreme), 0.06)
  ours <- granger_test(y ~ x, data, id, time, "dh", reps = 9999)
  extreme <- replicate(600, granger_test(y ~ x, draw(TRUE), id, time, "dh",
                                         reps = 0)$statistic >= ours$statistic)
  expect_near(ours$p.value, rowMeans(extreme), 0.06)
})

test_that("the size holds with a factor, under gaps or a fall in volatility", {
  rejects <- function(seed, root = 1, gaps = FALSE, fall = 1) {
    data <- walks(20, 40, seed, complete = TRUE, root = 0)
    shocks <- wide(data, data$y) / rep(c(1, fall), c(13, 27))
    data$y <- c(stats::filter(shocks, root, "recursive"))
    data <- data[!gaps | (data$time * 7 + data$id * 3) %% 41 > 0, ]
    unit_root_test(~y, data, id, time, reps = 19, seed = seed)$p.value <= 0.05
  }
  # Three standard errors of a rate from 300 runs
  expect_near(mean(sapply(1:300, rejects, gaps = TRUE)), 0.05, 0.038)
  expect_near(mean(sapply(1:300, rejects, fall = 3)), 0.05, 0.038)
  expect_gt(mean(sapply(1:30, rejects, root = 0.3)), 0.8)
})

test_that("a long bootstrap reports its progress and can be interrupted", {
  data <- walks(200, 60)
  withr::with_options(list(hetpanel.progress = TRUE), {
    expect_match(tail(capture_messages(unit_root_test(~y, data, id, time, reps = 9)), 1),
                 "100%")
  })
  stopped <- tryCatch({
    setTimeLimit(elapsed = 0.05, transient = TRUE)
    unit_root_test(~y, data, id, time, reps = 1e7)
  }, error = conditionMessage, finally = setTimeLimit())
  expect_match(stopped, "time limit")
})

test_that("a result prints its null, verdicts and cautions, and is tidied", {
  skip_if_not_installed("generics")
  data <- transform(walks(), x = x + time, z = replace(z, id == 1, NA))
  test <- quietly(unit_root_test(~ x + diff(z), data, id, time, "panic", factors = 1,
                                 seed = 1))
  expect_snapshot(test)
  table <- generics::tidy(test)
  expect_equal(table$term, c("x", "diff(z)", "x: factor 1", "diff(z): factor 1"))
  expect_equal(table$units, c(12, 11, NA, NA))
  expect_equal(table$p.value, unname(test$p.value))
  expect_equal(test$left_out$variable, "diff(z)")
  expect_match(printed(unit_root_test(~y, data, id, time, reps = 0)),
               "none, as `reps` is 0")

  cautions <- function(...) toString(granger_test(..., data = data, id = id, time = time,
                                                  seed = 1)$cautions)
  expect_match(cautions(y ~ x, method = "dh"), "pooled root of .*`x`")
  expect_equal(cautions(diff(y) ~ diff(x), method = "dh", reps = 0), "")
  expect_match(cautions(diff(y) ~ diff(x), reps = 9), "both signs cancel")
  expect_match(quietly(cautions(diff(y) ~ diff(x), subset = time < 13)),
               "under 12 periods")
  data$x <- lag_of(data, data$y, -1) + sin(seq_len(nrow(data)))
  expect_match(cautions(y ~ x), "persistent common factor")
})
