fit_groups <- function(data, formula = y ~ x1 + x2, groups = 2, factors = 1, starts = 0,
                       ...) {
  grouped_factors(formula, data, "id", "time", groups = groups, factors = factors,
                  starts = starts, ...)
}

test_that("the Cigar check values hold", {
  cigar <- plm_data("Cigar")
  fit <- function(...) grouped_factors(cigar_model, cigar, state, year, factors = 2, ...)
  one <- fit(groups = 1)
  expect_near(coef(one), c(.577783, -.368486, .246442), 5e-7)
  expect_near(one$ssr, 1.1173072, 5e-8)
  expect_near(std_errors(one), c(.044079, .041999, .054413), 5e-7)
  expect_near(std_errors(fit(groups = 1, vcov = "hc")), c(.028848, .028840, .034961),
              5e-7)
  expect_near(one$corrected, c(.631387, -.342641, .222331), 5e-7)
  static <- fit(groups = 1, lags = 0)
  expect_near(c(coef(static), static$ssr), c(-.634291, .440173, 2.0502381), 5e-7)
  two <- fit(groups = 2, starts = 0)
  expect_near(c(coef(two), two$ssr), c(.544661, -.384322, .225115, .9435088), 5e-7)
  expect_equal(tabulate(two$membership), c(24, 22))
  expect_lt(withr::with_seed(1, fit(groups = 2, starts = 50))$ssr, two$ssr - 0.01)
})

test_that("each update makes the literal iterations", {
  data <- grouped_panel(40, 21, factors = 2)
  y <- matrix(data$y, 21)
  x <- list(y[-21, ], matrix(data$x1, 21)[-1, ], matrix(data$x2, 21)[-1, ])
  y <- y[-1, ]
  stacked <- sapply(x, c)
  components <- function(b, group) {
    w <- y - matrix(stacked %*% b, 20)
    parts <- lapply(1:2, function(j) svd(w[, group == j], 2, 2))
    project <- function(m, both = FALSE) {
      for (j in 1:2) {
        m[, group == j] <- annihilator(parts[[j]]$u) %*% m[, group == j]
        if (both) m[, group == j] <- m[, group == j] %*% annihilator(parts[[j]]$v)
      }
      c(m)
    }
    list(e = project(w), z = sapply(x, project, TRUE),
         best = max.col(sapply(parts, function(p) colSums(crossprod(p$u, w)^2)), "first"))
  }
  iterate <- function(b, group, update) {
    at <- components(b, group)
    u <- c(crossprod(stacked, at$e))
    a <- crossprod(if (update == "gauss-newton") at$z else stacked)
    if (update == "iterative") a[1, 2:3] <- 0
    b <- b + solve(a, u)
    list(b = b, group = components(b, group)$best)
  }
  for (update in c("gauss-newton", "regressor", "iterative")) {
    run <- function(steps) {
      quietly(fit_groups(data, factors = 2, update = update, max_iterations = steps))
    }
    first <- run(1)
    expected <- iterate(coef(first), first$membership, update)
    second <- run(2)
    expect_gt(max(abs(coef(second) - coef(first))), 1e-8)
    expect_near(coef(second), expected$b, 1e-11)
    expect_equal(unname(second$membership), expected$group)
    expect_near(second$ssr, sum(components(expected$b, expected$group)$e^2), 1e-8)
    expect_near(coef(run(5000)), coef(fit_groups(data, factors = 2)), 1e-7)
  }
  expect_cautioned(fit_groups(data, update = "regressor", max_iterations = 1),
                   "convergence")
})

test_that("the objective never rises", {
  cases <- expand.grid(
    update = c("gauss-newton", "regressor", "iterative"), penalty = c(0, 0.6),
    holes = c(0, 0.1), stringsAsFactors = FALSE
  )
  effects <- c("none", "individual", "time", "twoways")
  for (k in seq_len(nrow(cases))) {
    fit <- quietly(fit_groups(
      grouped_panel(seed = k, holes = cases$holes[k]), update = cases$update[k],
      penalty = cases$penalty[k], effect = effects[k %% 4 + 1], factors = 2
    ))
    expect_gt(length(fit$objective), 2)
    expect_lte(max(diff(fit$objective) / fit$objective[-1]), 1e-11)
  }
})

test_that("with gaps and effects, the fit is least squares on its tangent space", {
  for (effect in c("none", "individual", "time", "twoways")) {
    for (holes in c(0, 0.06)) {
      data <- grouped_panel(24, 18, holes = holes)
      fit <- function(vcov) fit_groups(data, effect = effect, vcov = vcov)
      point <- fit("iid")
      expect_true(point$converged)
      rows <- with_lags(data)
      group <- point$membership[as.character(rows$id)]
      f <- sapply(point$factors, c)[cbind(rows$time - 1, group)]
      loading <- do.call(rbind, point$loadings)[as.character(rows$id), ]
      nuisance <- cbind(
        model.matrix(~ 0 + factor(id):f + factor(paste(group, time)):loading, rows),
        if (effect %in% c("individual", "twoways")) model.matrix(~ 0 + factor(id), rows),
        if (effect %in% c("time", "twoways")) model.matrix(~ 0 + factor(time), rows)
      )
      decomposition <- qr(nuisance)
      z <- qr.resid(decomposition, as.matrix(rows[c("y1", "x1", "x2")]))
      e <- qr.resid(decomposition, rows$y) - z %*% coef(point)
      expect_near(residuals(point)[rownames(rows)], e, 1e-4)
      expect_near(qr.solve(z, e), numeric(3), 1e-6)
      bread <- solve(crossprod(z))
      df <- nrow(rows) - decomposition$rank - 3
      free <- 17 - effect %in% c("individual", "twoways")
      sandwich <- function(by) bread %*% crossprod(rowsum(z * c(e), by)) %*% bread
      expected <- list(
        iid = bread * sum(e^2) / df, hc = sandwich(seq_along(e)) * nrow(rows) / df,
        unit = sandwich(rows$id) * 24 / 22, time = sandwich(rows$time) * 17 / (free - 4)
      )
      for (vcov in names(expected)) {
        expect_equal(vcov(fit(vcov)), expected[[vcov]], tolerance = 1e-4,
                     ignore_attr = TRUE)
      }
    }
  }
})

test_that("SCAD's zeros are exact, and the rest is a stationary point", {
  data <- grouped_panel(regressors = 5)
  model <- y ~ x1 + x2 + x3 + x4 + x5
  chosen <- fit_groups(data, model, penalty = c(0, 0.01, 0.3, 5))
  expect_equal(chosen$penalty, 0.3)
  expect_identical(unname(coef(chosen)[5:6]), c(0, 0))
  expect_true(all(is.na(std_errors(chosen)[5:6])))
  expect_false(anyNA(long_run(chosen)$std.error[1:3]))

  rows <- with_lags(data)
  for (standardize in c(TRUE, FALSE)) {
    fit <- fit_groups(data, model, penalty = 0.8, standardize = standardize)
    x <- as.matrix(rows[paste0("x", 1:5)])
    size <- if (standardize) apply(x, 2, sd) else 1
    v <- size * abs(coef(fit)[-1])
    slope <- size * pmin(0.8, pmax(0, (3.7 * 0.8 - v) / 2.7))
    pull <- 2 * colMeans(x * residuals(fit)[rownames(rows)])
    expect_near(pull[1:3], slope[1:3], 1e-6)
    expect_true(all(slope[1:2] > 0) && all(abs(pull[4:5]) < slope[4:5]))
  }
})

test_that("Cp finds the groups and their factors, and its table is the formula", {
  withr::local_seed(1)
  data <- simulate_panel("grouped", 150, 80, regressors = 4)
  fit <- grouped_factors(y ~ ., data, id, time, starts = 2)
  expect_equal(fit$membership, attr(data, "membership"), tolerance = 0.02)
  expect_equal(sapply(fit$factors, ncol), c(3, 3, 3))
  sizes <- tabulate(fit$membership)
  charge <- 2 * 5 + sum(3 * (79 + sizes) * log(79 * sizes))
  expect_equal(fit$selection$cp[3], (fit$ssr + fit$sigma2 * charge) / (150 * 79))
  expect_equal(which.min(fit$selection$cp), 3)
  expect_near(crossprod(fit$factors[[2]]) / 79, diag(3), 1e-10)
  expect_match(printed(summary(fit)), "of 4 starts reached.*Number of groups:")
})

test_that("starting groups and unequal counts are honoured", {
  data <- grouped_panel(groups = 2, factors = 2)
  truth <- attr(data, "membership")
  fit <- grouped_factors(y ~ x1 + x2, data, id, time, factors = 2:3, starts = 0,
                         membership = rev(c("b", "a")[truth]) |>
                           setNames(rev(names(truth))))
  expect_equal(sapply(fit$factors, ncol), 3:2)
  expect_equal(sort(sapply(fit_groups(data, factors = 2:1)$factors, ncol)), 1:2)
  expect_refused(fit_groups(data, membership = truth[-1]), "argument", "every unit")
  expect_refused(fit_groups(data, factors = 1:3), "argument", "`factors`")
})

test_that("emptied groups and absorbed regressors are said plainly", {
  data <- grouped_panel(12, 30)
  expect_refused(fit_groups(data, groups = 4, factors = 3), "groups", "Lower `groups`")
  expect_cautioned(fit_groups(data, groups = c(1, 4), factors = 3), "groups", "With 4")
  expect_cautioned(fit_groups(grouped_panel(40, 5)), "variance", "too small")
})

test_that("a long search reports its progress", {
  withr::local_options(hetpanel.progress = TRUE)
  messages <- capture_messages(fit_groups(grouped_panel(), starts = 3))
  expect_match(tail(messages, 1), "Searching \\[=+\\] 100%")
})

test_that("one of several groups cannot be without factors", {
  data <- withr::with_seed(1, simulate_panel("grouped", 60, 30, regressors = 3))
  expect_error(grouped_factors(y ~ x1, data, id, time, groups = 2, factors = 0:1),
               "at least one factor", class = "hetpanel_error_argument")
})

test_that("a slope set to zero has no long-run standard error", {
  data <- withr::with_seed(1, simulate_panel("grouped", 60, 40, regressors = 4))
  fit <- grouped_factors(y ~ ., data, id, time, groups = 3, factors = 3, penalty = 0.2,
                         starts = 0)
  expect_identical(long_run(fit)$std.error[4], NA_real_)
  expect_true(all(long_run(fit)$std.error[1:3] > 0))
})
