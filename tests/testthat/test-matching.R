# Ids, levels, periods and terms are matched by what they are, not by place or spelling.

data <- plain_panel(30, 30)
weights <- diag(30)[c(2:30, 1), ]
spatial <- function(data, neighbours, formula = y ~ splag(y) + x) {
  ivpooled(formula, data, id, time, neighbours = neighbours)
}
spdep_list <- function(ids) {
  structure(list(neighbours = as.list(c(2:30, 1L)), weights = as.list(rep(1, 30))),
            class = "listw", region.id = as.character(ids))
}

test_that("spdep's positions and made-up ids are read as such", {
  right <- spatial(data, weights)
  code <- withr::with_seed(1, sample(30))
  coded <- transform(data, id = code[id])
  pairs <- structure(data.frame(from = 1:30, to = c(2:30, 1), weights = 1), n = 30,
                     region.id = as.character(code),
                     class = c("data.frame", "spatial.neighbour"))
  expect_same_fit(spatial(coded, pairs), right)
  expect_same_fit(spatial(transform(data, id = 7 * id), spdep_list(1:30)), right)
  expect_cautioned(spatial(coded, spdep_list(1:30)), "neighbours", "order")
  expect_cautioned(spatial(transform(data, id = paste(id)), weights), "neighbours",
                   "order")
  expect_match(cautions_of(update(right, data = data[data$id != 3, ])), "data lack 3")
  expect_message(spatial(data, data.frame(from = 1:30, to = c(2:30, 1), km = 1)), "`km`")
})

test_that("a logical and its spatial lag are one variable", {
  data <- transform(data, up = z > 0, one = as.numeric(z > 0))
  effects <- function(formula) spillovers(spatial(data, weights, formula))$estimate
  expect_equal(effects(y ~ splag(y) + x + up + splag(up)),
               effects(y ~ splag(y) + x + one + splag(one)))
})

test_that("predictions find ids, levels and dates however they are written", {
  large <- transform(data, id = id * 1e5, g = id %% 2 * 1e5)
  fit <- lsmg(y ~ x, large, id, time, absorb = ~ g:time)
  expect_equal(predict(fit, transform(large, id = factor(id), g = factor(g))),
               fitted(fit))
  colons <- transform(data, a = ifelse(id > 15, "p", "p:q"),
                      b = ifelse(time > 9, "r", "q:r"))
  fit <- panel_ls(y ~ x, colons, id, time, absorb = ~ a:b)
  expect_equal(predict(fit, colons), fitted(fit))
  months <- seq(as.Date("2001-01-01"), by = "month", length.out = 30)
  dated <- transform(data, time = months[time], g = id %% 2)
  fit <- lsmg(y ~ x, dated, id, time, absorb = ~ g:time)
  expect_equal(predict(fit, transform(dated, time = time + 20)), fitted(fit))
})

test_that("refits notice other clusters, and only real changes", {
  data$g <- data$id %% 25
  fit <- panel_ls(y ~ x, data, id, time, cluster = ~g)
  expect_silent(bootstrap(fit, transform(data, g = -g)[900:1, ], 2, 1))
  data$g <- data$id %% 24
  expect_refused(bootstrap(fit, data, 2, 1), "data", "clusters of `g`")
  expect_cautioned(update(fit, lags = 2), "data")
  expect_silent(update(lsmg(y ~ x, data, id, time, keep_rows = FALSE), lags = 2))
})

test_that("a table has one row for a term, and one for a label", {
  static <- function(formula, ...) panel_ls(formula, data, id, time, lags = 0, ...)
  rows <- function(...) {
    cells <- as.data.frame(panel_table(...))
    without(cells$term[cells$section == "Coefficients"], "")
  }
  expect_equal(rows(list(static(y ~ x * z), static(y ~ z * x))), c("x", "z", "x:z"))
  expect_equal(rows(list(static(y ~ lag(x)), static(y ~ lag(x, 1:2))),
                    labels = c("lag(x, 1)" = "Last")), c("Last", "lag(x, 2)"))
  same <- c(x = "Input", z = "Input")
  expect_equal(rows(list(static(y ~ x), static(y ~ z)), labels = same), "Input")
  expect_equal(rows(static(y ~ x + z), labels = same), c("Input", "Input"))
  expect_match(format(panel_table(static(y ~ x, cluster = ~ I(id %% 25)))),
               "Clusters +25", all = FALSE)
  expect_match(as.data.frame(panel_table(static(y ~ I(x * 1e18))))[1, 3], "[1-9]")
})

test_that("windows keep their places, and their names in full", {
  fit <- function(data) lsmg(y ~ x, data, id, time)
  holed <- data[!data$time %in% c(10, 19), ]
  expect_equal(unique(rolling(fit(holed), holed, 12, by = 9)$start), c(1, 10, 19))
  quarters <- transform(data, time = 2000 + time / 4)
  expect_match(printed(rolling(fit(quarters), quarters, 12, by = 2)), "2000.75")
  expect_refused(rolling(fit(data), data, 3), "periods", "Raise `window`")
})
