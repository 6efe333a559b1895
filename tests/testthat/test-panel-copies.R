data <- plain_panel(30, 30)
data <- transform(data, ly = lag_of(data, y), l2y = lag_of(data, y, 2),
                  lx = lag_of(data, x), wy = y[(id %% 30) * 30 + time])
data$ldy <- data$ly - data$l2y
ring <- data.frame(from = 1:30, to = c(2:30, 1))

test_that("a column that holds the response's past change or spatial lag is that term", {
  expect_message(fit <- ivpooled(y ~ wy + x, data, id, time, neighbours = ring),
                 "spatial")
  typed <- ivpooled(y ~ splag(y) + x, data, id, time, neighbours = ring)
  expect_same_fit(fit, typed)
  expect_equal(unname(coef(spillovers(fit))), unname(coef(spillovers(typed))))
  expect_message(fit <- ivmg(y ~ ldy + x, data, id, time), "change in the response")
  expect_same_fit(fit, ivmg(y ~ lag(diff(y)) + x, data, id, time))
})

test_that("such columns are known in instruments, short-run terms and tests", {
  hushed <- suppressMessages
  expect_refused(hushed(ivmg(y ~ x, data, id, time, instruments = ~ x + l2y,
                             debias = TRUE)), "unavailable", "`l2y`")
  short <- data[data$time < 7, ]
  expect_match(cautions_of(hushed(panel_gmm(y ~ x, short, id, time, gmm = ~ly))),
               "inconsistent")
  for (term in list(~l2y, ~lx)) {
    expect_refused(panel_ecm(y ~ x, data, id, time, short_run = term), "formula", "level")
  }
  expect_refused(panel_ecm(y ~ x, transform(data, dy = y - ly), id, time,
                           short_run = ~dy),
                 "formula", "current response")
  expect_refused(hushed(granger_test(y ~ ly, data, id, time)), "formula", "`ly`")
  expect_message(panel_ecm(y ~ lag(x), data, id, time), "no current change")
})
