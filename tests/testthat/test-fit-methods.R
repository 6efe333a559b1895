data <- factor_panel(12, 30, holes = 0.02)
fit <- ivmg(y ~ x1 + x2, data, id, time)

test_that("the summary's tests and intervals use t on units less one", {
  table <- coef(summary(fit))
  expect_equal(df.residual(fit), 11)
  expect_equal(table[, 4], 2 * pt(-abs(coef(fit) / std_errors(fit)), 11))
  expect_equal(confint(fit, "x1", 0.9)[1, ],
               table["x1", 1] + qt(0.95, 11) * table["x1", 2] *
                 c("5 %" = -1, "95 %" = 1))
  expect_refused(confint(fit, "x3"), "argument")
  expect_refused(confint(fit, level = 95), "argument")
})

test_that("the printed output is stable", {
  penn_fit <- ivmg(consumption ~ income, penn_growth, country, year)
  expect_snapshot(penn_fit)
  expect_snapshot(summary(penn_fit))
  expect_snapshot(long_run(penn_fit))
})

test_that("lost rows are recorded", {
  lost <- na.action(fit)
  expect_equal(length(lost), nrow(data) - nobs(fit))
  expect_equal(naresid(lost, residuals(fit)[-lost]), residuals(fit))
})

test_that("update changes the formula, arguments and data", {
  expect_same_fit(update(fit, . ~ . - x2, factors = 1),
                  ivmg(y ~ x1, data, id, time, factors = 1))
  dotted <- lsmg(y ~ ., data, id, time)
  expect_same_fit(update(dotted, . ~ . - z), lsmg(y ~ x1 + x2, data, id, time))
  made <- do.call(ivmg, list(y ~ x1 + x2, data, "id", "time"))
  expect_refused(update(made), "argument", "Pass `data`")
  expect_same_fit(update(made, data = data), fit)
  local_fit <- (function(key, depth) lsmg(y ~ x1, data, key, time, depth))("id", 2)
  expect_length(coef(update(local_fit, . ~ . + z)), 4)
  expect_refused(update(fit, refnie = 1), "argument", "`refine`")
})

test_that("predictions need history, and say what they assume", {
  full <- factor_panel(12, 30)
  fit <- ivmg(y ~ x1 + x2, full, id, time, subset = time < 30 & id < 12)
  rows <- full[full$id == 3 & full$time %in% c(9, 10, 12), ][3:1, ]
  expect_equal(unname(predict(fit, rows)), c(NA, fitted(fit)[["70"]], NA))
  expect_refused(predict(fit, rows[-5]), "column", "`x2`")
  expect_refused(predict(fit, transform(rows, time = time + 0.5)), "time")
  expect_refused(predict(fit, new_data = rows), "argument", "`newdata`")
  expect_cautioned(predict(fit, full[full$id == 3 & full$time > 28, ]),
                   "new_periods", "30")

  simple <- lsmg(y ~ x1, full, id, time, subset = time < 30 & id < 12)
  full$y1 <- lag_of(full, full$y)
  units <- lapply(1:11, function(i) {
    lm(y ~ y1 + x1, full, subset = id == i & time < 30)
  })
  forecast <- expect_cautioned(predict(simple, transform(full, y1 = NULL)),
                               "new_units", "12")
  expect_equal(forecast["90"], predict(units[[3]], full["90", ]))
  expect_equal(forecast[["360"]], mean(sapply(units, predict, full["360", ])))
})

test_that("a fit carries nothing from the function that made it", {
  make <- function() {
    ballast <- numeric(1e6)
    power <- 3
    do.call(ivmg, list(y ~ x1 + I(x2^power), data, "id", "time",
                       instruments = ~ x1 + x2))
  }
  saved <- serialize(make(), NULL)
  expect_lt(length(saved), 1e5)
  fit <- unserialize(saved)
  used <- !is.na(fitted(fit))
  expect_equal(quietly(predict(fit, data))[used], fitted(fit)[used])
})

test_that("a fit from a later format is refused", {
  fit$format <- 99L
  expect_refused(summary(fit), "format", "Update hetpanel")
})
