base <- factor_panel(8, 40, holes = 0.02)
fit <- function(formula, data = base, ...) lsmg(formula, data, id, time, ...)
terms_of <- function(...) names(coef(fit(...)))

test_that("coefficients are the response's lags, then the terms as typed", {
  expect_equal(terms_of(y ~ x2 + lag(x1, 0:1) + lag(z)),
               c("lag(y, 1)", "x2", "x1", "lag(x1, 1)", "lag(z)"))
  expect_equal(terms_of(y ~ .), c("lag(y, 1)", "x1", "x2", "z"))
  expect_equal(terms_of(y ~ . - x2, lags = 0), c("x1", "z"))
  depth <- 2
  expect_equal(terms_of(y ~ lag(x1 / 2, c(0, depth)), lags = 0),
               c("I(x1/2)", "lag(x1/2, 2)"))
})

test_that("a written response lag takes the automatic one's place", {
  expect_equal(terms_of(y ~ x1 + lag(y)), c("lag(y, 1)", "x1"))
  expect_equal(terms_of(y ~ lag(y, 2) + x1), c("lag(y, 2)", "x1"))
  expect_equal(terms_of(y ~ lag(y, 3), lags = 1), c("lag(y, 1)", "lag(y, 3)"))
  expect_equal(terms_of(exp(y / 9) ~ exp(lag(y) / 9)), "lag(exp(y/9), 1)")
  expect_same_fit(ivmg(y ~ x1 + lag(y, 1:2), base, id, time),
                  ivmg(y ~ x1, base, id, time, lags = 2))
  expect_refused(fit(y ~ lag(y, 0:1)), "formula", "response itself")
})

test_that("operators nest, and ignore whatever is attached", {
  data <- transform(base, change = x1 - lag_of(base, x1))
  expected <- fit(y ~ lag(change, 2), data)
  lag <- diff <- function(...) stop("not this one")
  expect_same_fit(fit(y ~ lag(diff(x1), 2)), expected)
  expect_same_fit(fit(y ~ diff(lag(lag(x1)))), expected)
  foreign <- as.formula("y ~ log(dplyr::lag(x1))")
  for (formula in c(y ~ stats::lag(x1), foreign, y ~ lead(x1))) {
    expect_refused(fit(formula), "formula", "another package")
  }
  expect_refused(fit(y ~ lag(x1, 0.5)), "formula", "whole")
  expect_refused(fit(y ~ lag(x1, n = 2)), "formula", "lag\\(x, k\\)")
  expect_refused(fit(y ~ exp(lag(x1, 1:2))), "formula", "outermost")
})

test_that("factors, interactions and odd names work as in lm", {
  data <- base
  data$season <- factor(letters[data$time %% 3 + 1], letters[4:1])
  data$`net sales` <- data$x2
  data$y1 <- lag_of(data, data$y)
  data$z1 <- lag_of(data, data$z)
  ours <- fit(y ~ x1 * season + poly(`net sales`, 2) + lag(z):(x1 > 0), data)
  peer <- lm(y ~ y1 + x1 * season + poly(`net sales`, 2) + z1:(x1 > 0), data,
             subset = id == 2)
  expect_near(coef(ours, by = "unit")["2", ], coef(peer)[-1], 1e-9)
  expect_equal(names(coef(ours))[2:6], names(coef(peer))[3:7])
  some <- data[data$id == 2 & data$time < 12, ]
  expect_equal(predict(ours, some), fitted(ours)[rownames(some)])
  expect_equal(terms_of(y ~ season, data, subset = season != "c"),
               c("lag(y, 1)", "seasona"))
  expect_equal(terms_of(y ~ lag(season), data, lags = 0),
               c("lag(season)b", "lag(season)a"))
})

test_that("lags are formed before the subset is taken", {
  data <- factor_panel(8, 20)
  late <- fit(y ~ x1, data, subset = time > 10)
  expect_equal(nobs(late), 80)
  expect_same_fit(late, fit(y ~ x1, data[data$time >= 10, ]))
  expect_same_fit(late, lsmg(y ~ x1, data, id, time, subset = which(time > 10)))
  from <- function(first) lsmg(y ~ x1, data, id, time, subset = time >= first)
  expect_same_fit(late, from(11))
  expect_refused(fit(y ~ x1, subset = time > 99), "sample")
  expect_refused(fit(y ~ x1, subset = c(TRUE, FALSE)), "argument")
})

test_that("mistakes are named, with the nearest match", {
  expect_refused(fit(y ~ log(X2)), "column", "`X2`.*Did you mean `x2`")
  expect_refused(fit(y ~ df), "column", "`df`")
  expect_refused(fit(y ~ x1, jacknife = TRUE), "argument", "`jackknife`")
  expect_refused(fit(y ~ x1, effect = "time"), "argument", "\"twoways\"")
  expect_refused(fit(y ~ x1, lags = 1.5), "argument", "whole number")
  expect_refused(fit(~x1), "argument", "y ~ x")
  expect_refused(fit(y ~ x1 | z), "formula")
  expect_refused(fit(y ~ x1 + offset(z)), "formula")
  expect_refused(fit(y ~ x1 - 1), "formula", "`effect`")
  expect_refused(fit(y ~ 1, lags = 0), "formula", "no regressor")
  expect_refused(fit(factor(id) ~ x1), "formula", "numeric")
  expect_refused(fit(y ~ x1[1:5]), "data", "each of the")
  expect_refused(fit(y ~ x1, cbind(base, x1 = 1)), "data", "Several")
})

test_that("numbers stored as text are refused wherever they are used", {
  for (text in list(sub(".", ",", base$x1, fixed = TRUE),
                    replace(base$x1, 3, "n/a"), replace(base$x1, 3, ".."))) {
    for (column in list(text, factor(text))) {
      data <- transform(base, x1 = column)
      for (formula in c(y ~ x1, y ~ log(x1), y ~ I(x1 / 2), x1 ~ z)) {
        expect_refused(fit(formula, data), "text", "`x1`.*\"(.*,.*|n/a|..)\"")
      }
    }
  }
})
