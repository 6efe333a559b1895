for_each_estimator("row order and ids change nothing", function(fit, data, case) {
  withr::local_seed(3)
  moved <- data[sample(nrow(data)), ]
  moved$id <- sprintf("unit %05d", sample(max(data$id)))[moved$id]
  moved$time <- 1900 + 5 * moved$time
  expected <- fit(data)
  actual <- fit(moved)
  expect_same_fit(actual, expected, case$tolerance)
  expect_equal(residuals(actual)[rownames(data)], residuals(expected),
               tolerance = case$tolerance)
})

for_each_estimator("coefficients follow the scale", function(fit, data, case) {
  expected <- fit(data)
  scaled <- fit(transform(data, y = 1e5 * y, x1 = 1e-9 * x1, x2 = -1e12 * x2))
  variables <- gsub("lag|diff|, 1|[()]", "", names(coef(expected)))
  ratio <- c(1, 1, 1e14, -1e-7, 1e5)[match(variables, c("y", "ec", "x1", "x2"), 5)]
  expect_equal(coef(scaled) / ratio, coef(expected), tolerance = case$tolerance)
  expect_equal(vcov(scaled) / outer(ratio, ratio), vcov(expected),
               tolerance = case$tolerance)
  if (case$shifts) {
    shifted <- fit(transform(data, y = y + 1e6, x1 = x1 - 1e7))
    slopes <- c(lag_term(expected), "x1", "x2")
    expect_equal(coef(summary(shifted))[slopes, 1:2],
                 coef(summary(expected))[slopes, 1:2], tolerance = 1e-6)
  }
})

for_each_estimator("threads change no bit", function(fit, data, case) {
  run <- function(threads) {
    withr::local_options(hetpanel.threads = threads)
    skip_if(.Call(C_thread_count, nrow(data)) < threads, "This fit would use one thread")
    quietly(fit(data))[c("coefficients", "vcov", "residuals", "units")]
  }
  expect_identical(run(2), run(1))
}, scale = 40)

for_each_estimator("the portable kernels agree", function(fit, data, case) {
  skip_if_not(.Call(C_select_kernels, TRUE), "There are no other kernels here")
  expected <- fit(data)
  withr::defer(.Call(C_select_kernels, TRUE))
  expect_false(.Call(C_select_kernels, FALSE))
  expect_same_fit(fit(data), expected, case$tolerance)
})

for_each_estimator("data and seed are untouched", function(fit, data, case) {
  withr::local_seed(1)
  data <- data[rev(seq_len(nrow(data))), ]
  before <- serialize(list(data, .Random.seed), NULL)
  summary(fit(data))
  expect_identical(serialize(list(data, .Random.seed), NULL), before)
})

test_that("a long fit can be interrupted, and leaves no memory behind", {
  data <- factor_panel(3000, 60)
  used <- function() gc()["Vcells", "used"]
  before <- used()
  for (attempt in 1:3) {
    # R checks time limits wherever it checks for an interrupt.
    stopped <- tryCatch({
      setTimeLimit(elapsed = 0.05, transient = TRUE)
      ma2slsmg(y ~ x1 + x2, data, id, time, iv_lags = 12, refine = 100)
    }, error = conditionMessage, finally = setTimeLimit())
    expect_match(stopped, "time limit")
  }
  expect_lt(used() - before, nrow(data))
  expect_s3_class(ivmg(y ~ x1 + x2, data, id, time), "hetpanel")
})

test_that("a forked process fits after its parent used threads", {
  skip_on_os("windows")
  data <- factor_panel(800, 40)
  run <- function(k) coef(ivmg(y ~ x1 + x2, data, id, time))
  expected <- run(0)
  expect_identical(parallel::mclapply(1:2, run, mc.cores = 2),
                   list(expected, expected))
})

test_that("so does one that loads the package after the fork", {
  skip_on_os("windows")
  skip_if_not_installed("data.table")
  skip_if(.Call(C_thread_count, 1e6) < 2, "There are no threads here")
  script <- withr::local_tempfile(fileext = ".R")
  writeLines(deparse(quote({
    data <- data.frame(id = rep(1:4000, each = 50), time = 1:50, y = rnorm(2e5))
    data.table::setDTthreads(2)
    invisible(data.table::fsort(runif(1e6)))
    job <- parallel::mcparallel(hetpanel::lsmg(y ~ 1, data, id, time)$nobs)
    found <- parallel::mccollect(job, wait = FALSE, timeout = 20)
    if (is.null(found)) tools::pskill(job$pid, tools::SIGKILL)
    cat(unlist(found))
  })), script)
  expect_equal(system2(file.path(R.home("bin"), "Rscript"), script, stdout = TRUE),
               "196000")
})

test_that("arrays out of proportion to the data are refused first", {
  withr::local_options(hetpanel.max_memory = 1e6)
  data <- factor_panel(4, 500, holes = 0.01)
  expect_refused(ivmg(y ~ x1, data, id, time), "size", "periods-by-periods")
  expect_refused(lsmg(y ~ factor(time), data, id, time), "size", "categories")
  withr::local_options(hetpanel.threads = "many")
  expect_refused(lsmg(y ~ x1, data, id, time), "argument", "hetpanel.threads")
})

test_that("memory follows the rows, not units times calendar", {
  data <- factor_panel(3000, 12)
  spread <- transform(data, time = time + 1e5 * id)
  expect_same_fit(lsmg(y ~ x1, spread, id, time), lsmg(y ~ x1, data, id, time))
})
