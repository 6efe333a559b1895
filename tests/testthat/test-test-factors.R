data <- walks(70, 40, root = 0.3)

literal_counts <- function(x, most = 8) {
  n <- ncol(x)
  periods <- nrow(x)
  size <- min(n, periods)
  mu <- pmax(pairwise_eigen(x)$values[seq_len(size)], 0)
  r <- 0:most
  before <- c(sum(mu) / log(size), mu)
  rest <- sum(mu) - cumsum(c(0, mu))
  cost <- (n + periods) / (n * periods)
  edge <- most
  for (round in 1:20) {
    slope <- coef(lm(mu[edge + 1:5] ~ I((edge + 0:4)^(2 / 3))))[[2]]
    edge <- max(0, which(-diff(mu)[1:most] >= 2 * abs(slope)))
  }
  growth <- log(1 + before / rest)
  list(eigenvalues = mu, counts = c(
    ed = edge, er = which.max(before[r + 1] / before[r + 2]) - 1,
    gr = which.max(growth[r + 1] / growth[r + 2]) - 1,
    ic1 = which.min(log(rest[r + 1]) - r * cost * log(cost)) - 1,
    ic2 = which.min(log(rest[r + 1]) + r * cost * log(size)) - 1
  ))
}

test_that("the factor counts follow their formulas, each variable on its own rows", {
  seen <- NULL
  for (seed in 1:8) {
    data <- walks(c(12, 40)[seed %% 2 + 1], 40, seed, root = 0.3)
    data$x[data$time < 5 & data$id < 4] <- NA
    data$z <- data$z * (1 + 3 * (data$id %% 5 == 0))
    series <- cbind(wide(data, data$x), wide(data, data$z))
    expected <- literal_counts(unit_scaled(series))
    expect_equal(count_factors(~ x + z, data, id, time)[names(expected)], expected)
    expected <- literal_counts(series, 5)
    found <- count_factors(~ x + z, data, id, time, 5, "none", FALSE)
    expect_equal(found[names(expected)], expected)
    seen <- rbind(seen, found$counts)
  }
  expect_gt(sum(apply(seen, 1, sd) > 0), 1)
})

test_that("a count is printed, tidied and plotted, with its cautions", {
  skip_if_not_installed("generics")
  found <- count_factors(~ x + y, data, id, time, subset = time > 1)
  expect_equal(found$factors, 2)
  expect_length(found$cautions, 0)
  expect_match(printed(found), "2 factors of at most 8")
  expect_equal(generics::tidy(found)$factors, unname(found$counts))
  withr::local_pdf(NULL)
  expect_invisible(plot(found))
  fit <- lsmg(y ~ x, data, id, time)
  expect_equal(count_factors(fit)$eigenvalues,
               count_factors(~e, cbind(data, e = residuals(fit)), id, time)$eigenvalues)
  expect_match(count_factors(~y, walks(30, 60), id, time)$cautions[1],
               "trends count as factors")
  expect_cautioned(count_factors(~y, transform(data, y = y * (id != 3)), id, time),
                   "units", "3")
  expect_refused(count_factors(~y, data, id, time, subset = id < 5), "periods", "rank 5")
  expect_refused(count_factors(~ y + id, data, id, time), "collinear", "`id`")
  expect_refused(count_factors(1), "argument")
})

test_that("the exponent and CDw+ follow their formulas", {
  for (panel in list(data, walks(70, 40, complete = TRUE, root = 0.3))) {
    panel$y <- panel$y * (1 + (panel$time > 20))
    x <- unit_scaled(wide(panel, panel$y))
    pairs <- upper.tri(diag(70))
    shared <- crossprod(!is.na(x))[pairs]
    r <- cor(x, use = "pairwise")[pairs]
    large <- sqrt(shared) * abs(r) > qnorm(1 - 0.025 / sqrt(70 * 69 / 2))
    expect_equal(cd_exponent(~y, panel, id, time),
                 log(70 + 2 * sum(r[large])) / (2 * log(70)))

    s <- rowMeans(x^2, na.rm = TRUE)
    z <- x / sqrt(s)
    a <- colSums(z[-1, ] * z[-40, ], na.rm = TRUE) / colSums(z^2, na.rm = TRUE)
    both <- pmax(outer(a, a), 0)[pairs]
    kappa <- (1 + both) / (1 - both)
    bound <- tanh(2 * sqrt(log(70) / (shared / kappa - 3)))
    r <- abs(cor(z, use = "pairwise")[pairs])
    v <- sqrt(mean(kappa) * mean((s^2)[row(x)[!is.na(x)]]))
    test <- function(type) cd_test(~y, panel, id, time, type)
    cd <- unname(c(test("pesaran")$statistic, test("weighted")$statistic)) / v
    expect_gt(cd[1], sqrt(nrow(panel) / 70 / 2) + 2 * sqrt(log(70)))
    found <- test("enhanced")
    expect_equal(found$statistic, c("CDw+" = sum(cd) + sum(r[r > bound])))
    expect_equal(c(found$pairs, found$threshold), c(sum(r > bound), median(bound)))
  }
})

test_that("CDw+ is the same at any number of threads, and under new ids", {
  data <- factor_panel(700, 30, holes = 0.02)
  run <- function(threads, on = data) {
    withr::local_options(hetpanel.threads = threads)
    cd_test(~y, on, id, time, "enhanced")[c("statistic", "pairs", "threshold")]
  }
  expect_identical(run(2), run(1))
  expect_equal(run(2, transform(data, id = -id, y = 5 + 3 * y)), run(1))
})

test_that("CD* follows its formula, and a fit gets its common part back", {
  full <- walks(30, 40, complete = TRUE, root = 0.3)
  parts <- svd(unit_scaled(wide(full, full$y)))
  left <- parts$u[, -(1:2)] %*% (parts$d * t(parts$v))[-(1:2), ]
  gamma <- parts$v[, 1:2] * sqrt(30)
  sigma <- sqrt(colMeans(left^2))
  k <- mean((1 - sigma * gamma %*% colMeans(gamma / sigma))^2)
  cd <- sqrt(40 / choose(30, 2)) * sum(cor(left)[upper.tri(diag(30))])
  expect_equal(cd_test(~y, full, id, time, "star", factors = 2)$statistic,
               c("CD*" = (cd + sqrt(20) * (1 - k)) / k))

  fit <- ccemg(y ~ x, full, id, time, lags = 0)
  full$e <- full$y - coef(fit, by = "unit")[full$id] * full$x
  expect_equal(cd_test(fit, "star")$statistic,
               cd_test(~e, full, id, time, "star")$statistic)
  expect_equal(cd_test(fit, "star")$factors, 1)
  cigar <- ccemg(log(sales) ~ log(price / cpi), plm_data("Cigar"), state, year)
  expect_near(cd_test(cigar, "star", factors = 2)$statistic, -0.483631, 5e-7)
  expect_near(cd_test(cigar, "enhanced")$threshold, 0.753803, 5e-7)

  expect_refused(cd_test(~y, data, id, time, "star"), "unavailable", "balanced")
  expect_refused(cd_test(lsmg(y ~ x, full, id, time, effect = "twoways"), "star"),
                 "unavailable", "period effects")
  expect_refused(cd_test(fit, "enhanced", center = FALSE), "argument", "`center")
  expect_refused(cd_test(fit, factors = 2), "argument", "\"star\"")
  expect_refused(cd_test(fit, "star", factors = 30), "factors")
  expect_equal(cd_test(fit, c("pesaran", "weighted")), cd_test(fit))
})

test_that("a summary shows the tests that suit the fit", {
  fit <- function(estimator) estimator(log(output) ~ log(capital), penn, country, year)
  shown <- function(fit) unlist(lapply(unname(summary(fit)$diagnostics), `[[`,
                                       "statistic"))
  expect_named(shown(fit(lsmg)), c("CD", "CDw+"))
  expect_near(shown(fit(lsmg))[2], 26.26421, 5e-6)
  expect_near(shown(fit(ccemg)), -0.949231, 5e-7)
  expect_match(printed(summary(fit(ccemg))),
               "no strong dependence found")
  expect_match(printed(summary(fit(ivmg))), "does no harm here, unless")
  expect_match(printed(cd_test(fit(ccemg), "weighted")), "little power")
  expect_match(cd_test(ccemg(y ~ x, data, id, time))$cautions, "rejects nearly always")
  many <- ccemg(y ~ x1, factor_panel(20000, 12), id, time, lags = 0)
  expect_match(summary(many)$diagnostics[[1]], "slow with this many units")
})

test_that("a count from thinly observed periods is cautioned", {
  data <- factor_panel(60, 30)
  thin <- data[data$time > 5 | data$id <= 12, ]
  expect_match(printed(quietly(count_factors(~x1, thin, id, time))), "as few as 12")
  expect_no_match(printed(quietly(count_factors(~x1, data, id, time))), "as few as")
})

test_that("eigenvalues of wide cross-products are right, with gaps or without", {
  for (size in list(c(530, 410, 0.03), c(410, 530, 0))) {
    data <- factor_panel(size[1], size[2], holes = size[3])
    found <- count_factors(~x1, data, id, time)
    expected <- literal_counts(unit_scaled(wide(data, data$x1)))
    expect_equal(found$eigenvalues[1:9], expected$eigenvalues[1:9])
  }
})
