# What users bring, against every estimator.

for_each_estimator("any data frame will do", function(fit, data, case) {
  for (package in c("tibble", "data.table", "haven", "bit64")) {
    skip_if_not_installed(package)
  }
  data$x2 <- round(1000 * data$x2)
  expected <- fit(data)
  labelled <- data
  labelled$id <- haven::labelled(data$id, c(first = 1L))
  labelled$time <- bit64::as.integer64(data$time)
  labelled$y <- haven::labelled(data$y, label = "Response")
  labelled$x2 <- bit64::as.integer64(data$x2)
  forms <- list(tibble::as_tibble(labelled), data.table::as.data.table(data),
                transform(data, x2 = as.integer(x2), id = factor(id)))
  for (form in forms) expect_same_fit(fit(form), expected)
})

for_each_estimator("rows without an index are counted", function(fit, data, case) {
  extra <- data[c(1, 2, NA), ]
  extra$id[1] <- NA
  extra$time[2] <- NA
  actual <- fit(rbind(extra, data))
  expect_same_fit(actual, fit(data))
  expect_match(printed(actual), "3 missing id or time")
  expect_length(residuals(actual), nrow(data) + 3)
})

for_each_estimator("infinite values are missing", function(fit, data, case) {
  rows <- data$id == 5
  actual <- quietly(fit(transform(data, x1 = replace(x1, rows, -Inf))))
  expect_match(actual$notices[1], paste("`x1` is infinite in", sum(rows)))
  expect_equal(actual$sample$dropped_units$id, "5")
  expect_same_fit(actual, fit(data[!rows, ]))
})

for_each_estimator("bad input gets a classed error", function(fit, data, case) {
  expect_refused(fit(data[c(seq_len(nrow(data)), 3), ]), "duplicate")
  expect_refused(fit(transform(data, time = paste0("w", time))), "time")
  expect_refused(fit(transform(data, id = NA)), "index")
  expect_refused(fit(transform(data, x1 = sub("[.]", ",", x1))), "text")
  expect_refused(fit(transform(data, x1 = 1e200 * x1)), "scale")
  expect_refused(fit(transform(data, x1 = NA_real_)), "sample", "`x1`")
  expect_refused(fit(data, y ~ x3), "column", "Did you mean")
  expect_refused(fit(data, y ~ stats::lag(x1)), "formula")
  expect_refused(fit(data, subest = TRUE), "argument", "`subset`")
  expect_refused(fit(data[data$time == 1, ]), "periods", "most available")
  expect_error(quietly(fit(data[data$id == 1, ])), class = "hetpanel_error")
  expect_error(quietly(fit(transform(data, y = 2))), class = "hetpanel_error")
})

for_each_estimator("a redundant regressor is named", function(fit, data, case) {
  data$total <- data$x1 + 3 * data$x2
  if (!case$drops_collinear) {
    expect_error(fit(data, y ~ x1 + x2 + total), "`total` is .*collinear",
                 class = "hetpanel_error")
  } else {
    actual <- quietly(fit(data, y ~ x1 + x2 + total))
    expect_match(actual$notices[1], "`total` is collinear")
    expect_same_fit(actual, fit(data))
  }
})

for_each_estimator("formulas mean the same", function(fit, data, case) {
  expected <- fit(data)
  expect_same_fit(fit(data, y ~ x1 + lag(y, 1) + x2), expected)
  expect_same_fit(fit(data, y ~ lag(lag(x1), -1) + I(x2)), expected)
  odd <- data
  names(odd)[names(odd) == "x1"] <- "stop('run')"
  expect_same_fit(fit(odd, y ~ `stop('run')` + x2), expected)
})

for_each_estimator("every method works after saving", function(fit, data, case) {
  data <- data[rev(seq_len(nrow(data))), ]
  fit <- unserialize(serialize(fit(data, y ~ x1), NULL))
  used <- !is.na(residuals(fit))
  expect_named(fitted(fit), rownames(data))
  expect_equal(sum(used), nobs(fit))
  expect_equal(unname(fitted(fit) + residuals(fit))[used], data$y[used])
  expect_equal(quietly(predict(fit, data))[used], fitted(fit)[used])
  expect_equal(rownames(confint(fit)), names(coef(fit)))
  expect_equal(long_run(fit)$term, "x1")
  expect_match(printed(fit), "Coefficients:")
  expect_match(printed(summary(fit)), "Long-run effects:")
})
