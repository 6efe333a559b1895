# Seeded hostile panels must give a result or a classed error, from every estimator.

hostile_panel <- function() {
  units <- sample(c(1, 2, 3, 8, 30, 60), 1, prob = c(1, 1, 1, 3, 4, 4))
  periods <- sample(c(1, 2, 3, 4, 6, 12, 25), 1, prob = c(1, 1, 2, 2, 4, 4, 4))
  data <- expand.grid(time = seq_len(periods), id = seq_len(units))
  n <- nrow(data)
  column <- function() {
    switch(
      sample(11, 1, prob = c(14, rep(1, 10))), rnorm(n), rep(3, n), numeric(n),
      rnorm(units)[data$id], rnorm(periods)[data$time], rbinom(n, 1, 0.05),
      1e55 * rnorm(n), 1e-55 * rnorm(n), 1e9 + rnorm(n), rcauchy(n)^3,
      ave(rnorm(n), data$id, FUN = cumsum)
    )
  }
  data$x1 <- column()
  data$x2 <- if (runif(1) < 0.1) data$x1 * (1 + sample(c(0, 1e-6), 1) * rnorm(n)) else
    column()
  root <- sample(c(0, 0.5, 0.999, 1, 1.3), 1)
  data$y <- ave(column() + (runif(1) < 0.7) * data$x1, data$id, FUN = function(u) {
    c(stats::filter(u, root, "recursive"))
  })
  data$region <- data$id %% sample(3, 1)
  data$y[runif(n) < sample(c(0, 0, 0.1), 1)] <- NA
  data[c(TRUE, runif(n - 1) >= sample(c(0, 0, 0.05, 0.5), 1)), ]
}

hostile_options <- function() {
  pick <- function(...) sample(list(...), 1)[[1]]
  effect <- pick("individual", "twoways")
  lags <- pick(0, 1, 1, 1, 2)
  method <- pick("fgls", "ols", "iv", "gmm", "bayes")
  list(
    lsmg = list(lags = lags, effect = pick(effect, "none"),
                jackknife = pick(TRUE, FALSE)),
    ccemg = list(lags = lags, csa_lags = pick(0, 1), trim = pick(0, 0.2)),
    ivmg = list(lags = lags, effect = effect, factors = pick("er", "ic2", 0, 2),
                refine = pick(0, 2), standardize = pick(TRUE, FALSE, "period")),
    ma2slsmg = list(iv_lags = pick(1, 3), weights = pick("positive", "simple", "unr")),
    ivpooled = list(lags = lags, effect = effect, min_factors = pick(0, 1)),
    tml = list(effect = effect, bound = pick(TRUE, FALSE),
               projection = pick("com", "len")),
    qml = list(effect = effect, factors = pick("mtlr", 1), balance = TRUE),
    pvar_qml = list(formula = cbind(y, x2) ~ x1, factors = pick(0, 1), balance = TRUE),
    bmm = list(effect = effect), dfiv = list(effect = effect),
    panel_ls = list(lags = lags, effect = pick(effect, "none")),
    anderson_hsiao = list(effect = effect, instrument = pick("level", "difference")),
    panel_gmm = list(lags = lags, effect = effect, type = pick("difference", "system"),
                     collapse = pick(TRUE, FALSE), transform = pick("diff", "orth"),
                     steps = if (lags == 2) Inf else 2),
    mean_cluster = c(
      list(cluster = "region", lags = lags, method = method,
           effect = pick("cluster", "individual", "cluster_time"),
           projection = pick("mundlak", "chamberlain"),
           sampling = pick("strat", "cluster")),
      if (method == "bayes") {
        list(chains = 1, draws = 20, warmup = 20, initial = pick("cond", "stat"))
      }
    ),
    grouped_factors = list(lags = lags, groups = pick(1, 1:2), factors = pick(NULL, 0, 1),
                           max_factors = 2, starts = 1, max_iterations = 30,
                           effect = pick("none", "time", effect), penalty = pick(0, 0:1))
  )
}

# Runs an expression, and returns NULL if it gives a classed error.
tolerate <- function(expr) {
  suppressMessages(tryCatch(quietly(expr), hetpanel_error = function(e) NULL))
}

# What follows a fit works, or is refused for a reason that this fit gives.
check_after_fit <- function(fit, data) {
  single <- !is.matrix(fit$residuals)
  dynamic <- any(fit$model$dynamic)
  by_unit <- !is.null(fit[["units"]])
  slopes <- setdiff(names(coef(fit))[!fit$model$dynamic], "(Intercept)")
  works <- function(f) !is.null(tolerate(f(fit)))
  used <- !is.na(fitted(fit))
  stopifnot(
    is.finite(quietly(predict(fit, data))[used]),
    !single || works(long_run) == (length(slopes) > 0),
    works(adjustment) == (single && dynamic), works(irf) == dynamic,
    by_unit || !works(slope_test) && !works(hausman_test), single || !works(cd_test)
  )
  for (check in c(break_test, serial_test, overid_test,
                  select_lags)) tolerate(check(fit, data))
  tolerate(unit_means(fit, robust = TRUE))
  tolerate(irf(fit, 2, impulse = "x1", method = "projection", data = data))
  tolerate(second_stage(fit, data, ~region))
  c(cd = works(cd_test), slopes = works(slope_test), hausman = works(hausman_test))[
    c(single, by_unit, by_unit && fit$trim == 0)
  ]
}

test_that("hostile panels give a result or a classed error", {
  fitted <- list()
  problems <- character()
  tests <- logical()
  for (seed in seq_len(as.integer(Sys.getenv("HETPANEL_PANELS", 110)))) {
    withr::local_seed(seed)
    data <- hostile_panel()
    formula <- sample(c(y ~ x1 + x2, y ~ x1, y ~ 1), 1, prob = c(3, 2, 1))[[1]]
    options <- hostile_options()
    for (name in names(options)) {
      arguments <- list(formula = formula, data = data, id = "id", time = "time")
      arguments[names(options[[name]])] <- options[[name]]
      report <- function(e) {
        problems <<- c(problems, paste(seed, name, conditionMessage(e)))
      }
      tryCatch({
        fit <- tolerate(do.call(name, arguments))
        if (!is.null(fit)) {
          fitted[[name]] <- TRUE
          v <- vcov(fit)
          stopifnot(is.finite(coef(fit)), !is.nan(v), !isTRUE(any(diag(v) < 0)),
                    !anyNA(v) || length(fit$cautions) > 0 || any(coef(fit) == 0))
          printed(summary(fit))
          tests <- c(tests, check_after_fit(fit, data))
        }
      }, error = report, warning = report)
    }
  }
  expect_equal(problems, character())
  expect_setequal(names(fitted), names(options))
  # Only exact fits and a handful of units or periods rule a test out.
  expect_gt(min(tapply(tests, names(tests), mean)[c("cd", "slopes", "hausman")]), 0.75)
})

test_that("on hostile panels a fit without cautions follows ids, order and scale", {
  compared <- character()
  for (seed in seq_len(as.integer(Sys.getenv("HETPANEL_PANELS", 110)) %/% 2L)) {
    withr::local_seed(seed)
    data <- hostile_panel()
    moved <- transform(data, id = sample(max(id))[id], y = 8 * y, x1 = x1 / 64)
    moved <- moved[sample(nrow(data)), ]
    options <- hostile_options()
    # Random starts and draws go by the order of the ids.
    options$grouped_factors$starts <- 0
    if (options$mean_cluster$method == "bayes") options$mean_cluster <- NULL
    for (name in names(options)) {
      run <- function(data) {
        arguments <- list(formula = y ~ x1, data = data, id = "id", time = "time")
        arguments[names(options[[name]])] <- options[[name]]
        tolerate(do.call(name, arguments))
      }
      fit <- run(data)
      if (is.null(fit) || length(summary(fit)$cautions) > 0) next
      ratios <- function(fit) coef(summary(fit))[, 3]
      expect_equal(ratios(run(moved)), ratios(fit), tolerance = 1e-4,
                   label = paste(seed, name))
      compared <- union(compared, name)
    }
  }
  expect_gte(length(compared), 12)
})
