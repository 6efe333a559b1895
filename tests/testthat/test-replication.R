scripts <- new.env()
sys.source(system.file("replication", "tables.R", package = "hetpanel"), scripts)

test_that("every published figure has a stored run, and a reason if it cannot agree", {
  for (run in c("stated", "implied")) {
    results <- scripts$stored_results(run = run)
    expect_equal(unique(results$estimator[results$verdict == "not run"]), "FGLS-Hsiao")
    expect_equal(!is.na(results$reason), results$verdict == "cannot agree")
    expect_setequal(stats::na.omit(results$run), c("stated", run))
  }
})

test_that("the copy of Chen's search has the package's criterion", {
  withr::local_seed(1)
  data <- simulate_panel("chen_long", 20, 40, presample = 5)
  for (simple in c(FALSE, TRUE)) {
    fit <- quietly(ma2slsmg(
      y ~ x1 + x2, data, id, time, iv_lags = 2, factors = attr(data, "factors"),
      effect = "none", subset = time > 0, criterion = "published",
      averaging = if (simple) "simple" else "positive"
    ))
    copy <- scripts$chen_search(data, simple, function(n) rep(1, n))
    expect_equal(copy$estimate, coef(fit))
  }
})

test_that("each argument that a table needs changes its design, and only if given", {
  draw <- function(...) withr::with_seed(1, simulate_panel(..., units = 24, periods = 4))
  changes <- list(
    short_ar = list(shift = c(0, 2)), short_var = list(loading_variance = c(1, 0.5)),
    cluster = list(burn_in = c(10, 6)), grouped = list(loadings = c("variance", "sd")),
    chen_long = list(loading_means = c(FALSE, TRUE))
  )
  for (name in names(changes)) {
    with_value <- function(k) do.call(draw, c(name, lapply(changes[[name]], `[`, k)))
    expect_equal(with_value(1), draw(name))
    expect_false(isTRUE(all.equal(with_value(2)$y, draw(name)$y)))
  }
  gap <- draw("short_ar", phi = 0.5, shift = 2)$y - draw("short_ar", phi = 0.5)$y
  expect_equal(gap, rep(2 * 0.5^(0:3), 24))
})
