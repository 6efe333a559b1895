request_of <- function(fit, data) solve_spec(fit$spec, data, "estimates")$request

test_that("a missing setting or result is an error, not a zero", {
  data <- factor_panel(3, 9)
  request <- request_of(quietly(panel_ls(y ~ x1, data, id, time)), data)
  run <- function(...) {
    request$settings <- utils::modifyList(request$settings, list(...))
    run_core(request, "estimates")
  }
  expect_length(run()$coefficients, 2)
  expect_refused(run(intercept = NULL), "internal", "`intercept`")
  expect_refused(run(effect = "individal"), "internal", "choice")
  expect_refused(run(effect = 1L), "internal", "text")
  expect_refused(run(intercept = NA), "internal", "number")
  expect_refused(run()$coefficient, "internal", "`coefficient` is missing")
  expect_refused(run()$residuals, "internal", "`residuals` is missing")
})

for_each_estimator("only one call estimates", function(fit, data, case) {
  statuses <- character()
  kept <- run_core
  withr::defer(utils::assignInNamespace("run_core", kept, "hetpanel"))
  utils::assignInNamespace("run_core", function(...) {
    raw <- kept(...)
    statuses <<- c(statuses, raw$status)
    raw
  }, "hetpanel")
  # The first level is only in rows that the lag takes, so the levels have to be settled.
  # tml() fits once more to see whether its projection matters, unless runs are alike.
  if (identical(case$options, list(effect = "twoways"))) data <- data[data$time %in%
                                                                        3:7, ]
  data$kind <- ifelse(data$time == min(data$time), "a", letters[2 + (data$x2 > 0)])
  quietly(fit(data, y ~ x1 + kind))
  expect_equal(sum(statuses == "fitted"), 1)
  expect_equal(statuses[1], "sample")
})

test_that("the main errors read well", {
  long <- factor_panel()
  short <- short_panel()
  expect_snapshot(error = TRUE, {
    ivmg(y ~ x1, long[long$time < 5, ], id, time)
    ivmg(y ~ 1, long, id, time)
    ivmg(y ~ x1 + x2, long, id, time, instruments = ~x1, iv_lags = 0)
    ivmg(y ~ x3, long, id, time)
    ivmg(y ~ x1, rbind(long, long[1, ]), id, time)
    ivmg(y ~ x1, long, id, time, debais = TRUE)
    ivmg(y ~ x1, long, id, time, vcov = "robust")
    lsmg(y ~ x1, long[long$id < 3, ], id, time, effect = "twoways")
    lsmg(y ~ I(id), long, id, time, lags = 0)
    ccemg(y ~ x1, long, id, time, absorb = ~time)
    panel_ecm(diff(y) ~ x1, long, id, time)
    tml(y ~ x1, short[short$time < min(short$time) + 2, ], id, time)
    tml(y ~ x1, long[long$id < 9, ], id, time)
    tml(y ~ x1, short, id, time, trend = TRUE)
    panel_gmm(y ~ x1, short, id, time, gmm = ~ lag(y, 0:3))
    mean_cluster(y ~ x1, short, id, time, time)
    grouped_effects(y ~ x1, long, id, time, groups = 40)
  })
})
