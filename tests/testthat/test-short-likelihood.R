test_that("the EmplUK check values hold", {
  firms <- plm_data("EmplUK")
  window <- firms[firms$year %in% 1978:1982, ]
  check <- function(estimator, data, values, loglik, formula = firm_model, ...) {
    fit <- estimator(formula, data, "firm", "year", ...)
    # The last value is the first standard error, from the observed information.
    expect_near(c(coef(fit), if (!fit$flat) std_errors(fit)[1], logLik(fit)),
                c(head(values, length(values) - fit$flat), loglik), 1e-6)
    expect_true(fit$converged)
    fit
  }
  fit <- check(tml, firms, c(0.7181159, -0.4210157, 0.2487324, 0.0803118), 694.492271,
               effect = "twoways")
  expect_near(c(nobs(fit), fit$sigma2, fit$omega), c(891, 0.0107403, 1.2191959), 1e-7)
  fit <- tml(firm_model, firms, firm, year, effect = "twoways", vcov = "model")
  expect_near(std_errors(fit), c(0.0349792, 0.0512701, 0.0255407), 1e-7)
  check(tml, firms, c(0.7339340, -0.4198672, 0.2407820, 0.0912667), 718.199909,
        effect = "twoways", projection = "length")
  check(tml, firms, c(0.7248422, -0.4688914, 0.2702542, 0.0838044), 646.425524)
  fit <- check(tml, firms, c(1.0867688, 0.0602427), 512.424541, log(emp) ~ 1)
  expect_match(printed(fit), "on the boundary")
  expect_near(std_errors(fit), 0.0547569, 1e-7)
  check(qml, window, c(0.7973525, -0.4104724, 0.3031227, 0.0842192), 463.954867,
        factors = 0)
  check(qml, window, c(0.4673044, -0.4845299, 0.3709707, 0.0994506), 494.722334,
        factors = 1)
  fit <- check(qml, window, c(0.5311860, -0.3939458, 0.3753293, 0.1496762), 508.402910)
  expect_equal(c(fit$factors$count, fit$omega), c(2, 1))
  fit <- check(
    pvar_qml, window, c(1.1114919, -0.1089657, -0.0625234, 0.7468787, 0.4779797),
    1094.657990, cbind(n = log(emp), w = log(wage)) ~ 1, factors = 1
  )
  expect_true(fit$boundary)
  expect_named(coef(fit), c("n:lag(n, 1)", "n:lag(w, 1)", "w:lag(n, 1)", "w:lag(w, 1)"))
})

test_that("estimates and variances are those of the literal likelihood", {
  skip_if_not_installed("numDeriv")
  cases <- list(
    list(tml, y ~ x1, short_panel(90, 6, ragged = TRUE), effect = "twoways"),
    list(tml, y ~ x1 + x2, short_panel(90, 6, 2, ragged = TRUE), effect = "individual"),
    list(qml, y ~ x1, short_panel(200, 6, loading = 1), effect = "twoways", factors = 1),
    list(pvar_qml, cbind(y, w) ~ x1, short_panel(150, 4), effect = "individual",
         factors = 0),
    list(pvar_qml, cbind(y, w) ~ 1, short_panel(400, 5, 2, loading = 2),
         effect = "individual", factors = 1)
  )
  for (case in cases) {
    run <- function(vcov) {
      do.call(case[[1]], c(case[-1], id = "id", time = "time", bound = FALSE,
                           vcov = vcov))
    }
    fit <- run("robust")
    responses <- all.vars(case[[2]][[2]])
    units <- literal_equations(case[[3]], responses, all.vars(case[[2]][[3]]),
                               case$effect == "twoways")
    at <- literal_parameters(fit, units)
    each <- literal_loglik(units, ncol(fit$factors$q))
    slopes <- c(outer(seq_len(length(coef(fit)) / length(responses)),
                      ncol(units[[1]]$w) * (seq_along(responses) - 1), "+"))
    expect_near(coef(fit), at[slopes], 1e-7)
    expect_near(logLik(fit), sum(each(at)), 1e-7)
    expect_equal(attr(logLik(fit), "df"), length(at))

    scores <- numDeriv::jacobian(each, at)
    expect_near(colMeans(scores), 0 * at, 1e-7)
    bread <- solve(-numDeriv::hessian(
      function(x) sum(each(at + x)), 0 * at, method.args = list(eps = 2e-3, r = 2)
    ))
    expect_equal(unname(vcov(run("model"))), bread[slopes, slopes], tolerance = 1e-4)
    wanted <- c(slopes, ncol(units[[1]]$w) * length(responses) +
                  seq_len(sum(seq_along(responses))))
    expect_equal(fit$joint_vcov, crossprod(scores %*% bread)[wanted, wanted],
                 tolerance = 1e-4)
  }
})

test_that("the concentrated likelihood's gradient is its derivative", {
  skip_if_not_installed("numDeriv")
  data <- short_panel(80, 5, loading = 1)
  withr::local_seed(1)
  cases <- expand.grid(p = 1:2, factors = 0:2, bound = c(TRUE, FALSE))
  for (k in seq_len(nrow(cases))) {
    p <- cases$p[k]
    columns <- unname(as.list(data[c(c("y", "w")[1:p], "x1")]))
    panel <- list(
      index = new_index(data, "id", "time"), values = columns,
      complete = rep(TRUE, p + 1), variable = rep(0:p + 1L, 2),
      lag = rep(0:1, each = p + 1), difference = logical(2 * p + 2), selected = NULL
    )
    settings <- list(responses = p, factors = cases$factors[k], bound = cases$bound[k],
                     effect = "individual", fewest_periods = 2L, level = 0, starts = 0,
                     projection = "common", robust = FALSE, order = 1L, all_runs = FALSE,
                     cohorts = FALSE, varying = FALSE)
    request <- list(panel = panel, settings = settings, wants = "estimates", drawn = NULL)
    objective <- function(x) .Call(C_concentrated, request, x)
    x <- runif(p * (6 + p) + p * (p + 1) - 1, 0.1, 0.6)
    expect_near(objective(x)$gradient,
                numDeriv::grad(function(x) objective(x)$value, x), 1e-7)
  }
})

test_that("the special cases nest", {
  data <- short_panel(loading = 1)
  for (effect in c("individual", "twoways")) {
    expect_same_fit(qml(y ~ x1, data, id, time, factors = 0, effect = effect),
                    tml(y ~ x1, data, id, time, effect = effect))
    expect_same_fit(pvar_qml(cbind(y) ~ x1, data, id, time, factors = 1, effect = effect),
                    qml(y ~ x1, data, id, time, factors = 1, effect = effect))
  }
  swapped <- pvar_qml(cbind(w, y) ~ x1, data, id, time, factors = 1)
  fit <- pvar_qml(cbind(y, w) ~ x1, data, id, time, factors = 1)
  terms <- names(coef(fit))
  expect_equal(coef(swapped)[terms], coef(fit), tolerance = 1e-7)
  expect_equal(vcov(swapped)[terms, terms], vcov(fit), tolerance = 1e-6)
  expect_equal(predict(fit, data), fitted(fit))
  expect_equal(colnames(residuals(fit)), c("y", "w"))
  expect_equal(fit$phi["w", "y"], coef(fit)[["w:lag(y, 1)"]])
})

test_that("tml finds the roots of the balanced profile, and names a rival", {
  withr::local_seed(11)
  y <- matrix(rnorm(600), 6)
  y[1, ] <- y[1, ] / 0.6
  for (t in 2:6) y[t, ] <- y[t, ] + 0.8 * y[t - 1, ]
  data <- data.frame(id = c(col(y)), time = c(row(y)), y = c(y))
  profile <- function(phi) {
    u <- sweep(y[-1, ] - phi * y[-6, ], 2, (1 - phi) * y[1, ])
    -(4 * log(sum(scale(u, scale = FALSE)^2)) + log(var(colMeans(u))))
  }
  grid <- seq(0, 2, 0.001)
  peaks <- grid[which(diff(sign(diff(sapply(grid, profile)))) < 0) + 1]
  fit <- tml(y ~ 1, data, id, time, bound = FALSE)
  expect_length(peaks, 2)
  expect_near(sort(fit$maxima$phi), peaks, 1e-3)
  expect_equal(coef(fit)[[1]], fit$maxima$phi[which.max(fit$maxima$loglik)])
  expect_match(printed(summary(fit)), "Maxima of the likelihood.*A second maximum")
  expect_gte(update(fit, bound = TRUE)$omega, 1)
})

test_that("MTLR tests each count against the largest, at its stated level", {
  data <- short_panel(400, 7, loading = 1.5)
  fit <- qml(y ~ x1 + x2, data, id, time, kappa = 3)
  fixed <- sapply(c(0, 1, 4), function(m) logLik(quietly(update(fit, factors = m))))
  expect_equal(fit$mtlr$loglik, fixed)
  expect_equal(fit$mtlr$statistic[1:2], 2 * (fixed[3] - fixed[1:2]))
  expect_equal(fit$mtlr$critical[1:2], qchisq(1 - 0.15 / 1600, c(18, 12)))
  expect_same_fit(fit, update(fit, factors = 1))
  expect_match(printed(summary(fit)), "MTLR.*factors loglik statistic df critical")
  expect_equal(pvar_qml(cbind(y, w) ~ x1 + x2, short_panel(400, 5), id, time,
                        factors = "mtlr")$factors$count, 0)
})

test_that("random starts follow the seed and never do worse", {
  data <- short_panel(loading = 1)
  fit <- qml(y ~ x1, data, id, time, factors = 2)
  more <- withr::with_seed(1, update(fit, starts = 10))
  expect_identical(more, withr::with_seed(1, update(fit, starts = 10)))
  expect_gte(more$loglik, fit$loglik - 1e-8)
  expect_gt(sum(more$maxima$starts), sum(fit$maxima$starts))
})

test_that("a unit with a gap keeps its longest run, the earliest on ties", {
  data <- short_panel(60, 7)
  gone <- (data$id == 1 & data$time == 3) | (data$id == 2 & data$time == 4)
  kept <- !(data$id == 1 & data$time <= 3) & !(data$id == 2 & data$time >= 4)
  fit <- tml(y ~ x1, data[!gone, ], id, time)
  expect_same_fit(fit, tml(y ~ x1, data[kept, ], id, time))
  expect_match(printed(summary(fit)), "3 outside the run of periods used")
})

test_that("qml names the largest balanced window, and can use it", {
  firms <- plm_data("EmplUK")
  expect_message(
    fit <- quietly(qml(firm_model, firms, firm, year, factors = 1, balance = TRUE)),
    "1977 to 1982, with 138 of 140 units", class = "hetpanel_message_balance"
  )
  window <- firms[firms$year %in% 1977:1982 & !firms$firm %in% c(14, 27), ]
  expect_same_fit(fit, qml(firm_model, window, firm, year, factors = 1))
  expect_equal(fit$sample$dropped_units$id, c("14", "27"))
})

test_that("what the likelihoods cannot do is refused", {
  data <- short_panel()
  expect_refused(qml(y ~ x1, data, id, time, factors = 5), "periods", "order condition")
  expect_refused(bmm(y ~ x1, data, id, time, lags = 2), "argument", "one lag")
  expect_refused(tml(y ~ x1 + lag(y, c(1, 3)), data, id, time), "argument",
                 "none skipped")
  expect_refused(tml(y ~ x1, data, id, time, lags = 0), "argument", "panel_ls")
  expect_refused(tml(y ~ x1, data, id, time, lags = 6), "periods", "`lags` \\(6\\)")
  expect_refused(tml(y ~ x1, data, id, time, runs = "all", vcov = "model"), "argument",
                 "robust")
  expect_refused(qml(y ~ x1, data[data$time != 4, ], id, time, factors = 1), "periods",
                 "most available is 2")
  expect_refused(tml(y ~ x1 + I(lag(y)^2), data, id, time), "formula", "exogenous")
  expect_refused(tml(y ~ x1 + time, data, id, time, effect = "twoways"), "collinear",
                 "`time`")
  expect_refused(tml(y ~ x1, data[data$id <= 5, ], id, time), "sample", "at least")
  expect_refused(qml(y ~ x1, factor_panel(300, 80), id, time), "size", "rolling")
  expect_s3_class(quietly(qml(y ~ x1, factor_panel(300, 55), id, time)), "hetpanel_qml")
  expect_refused(pvar_qml(cbind(y, y) ~ 1, data, id, time), "formula", "distinct")
  expect_refused(tml(y ~ x1, transform(data, y = 2 * x1), id, time), "identification",
                 "exactly")
  unbounded <- transform(data, y = ave(x1, id, FUN = cumsum))
  expect_match(printed(quietly(tml(y ~ x1, unbounded, id, time))), "did not converge")
})

test_that("likelihood ratios and information criteria work", {
  skip_if_not_installed("lmtest")
  data <- short_panel()
  small <- tml(y ~ x1, data, id, time)
  large <- tml(y ~ x1 + x2, data, id, time)
  expect_equal(BIC(small), -2 * small$loglik + 11 * log(900))
  expect_equal(AIC(small, large)$df, c(11, 18))
  test <- anova(small, large)
  expect_equal(test$Chisq[2], 2 * (large$loglik - small$loglik))
  expect_equal(test$`Pr(>Chisq)`, lmtest::lrtest(small, large)$`Pr(>Chisq)`)
  expect_refused(anova(small, update(large, subset = id > 3)), "argument", "same rows")
  expect_refused(logLik(bmm(y ~ x1, data, id, time)), "unavailable")
})
