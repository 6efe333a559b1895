# A method uses an argument or refuses it.

data <- factor_panel()
fit <- lsmg(y ~ x1, data, id, time)

test_that("every method refuses an argument that it does not have", {
  skip_if_not_installed("generics")
  skip_if_not_installed("posterior")
  withr::local_pdf(NULL)
  objects <- list(
    hetpanel = fit, summary.hetpanel = summary(fit), hetpanel_effects = long_run(fit),
    hetpanel_bootstrap = bootstrap(fit, data, 3, 1), hetpanel_irf = irf(fit),
    hetpanel_rolling = rolling(fit, data, 29),
    hetpanel_monte_carlo = monte_carlo("short_ar", list(a = function(d) c(a = 1)),
                                       data.frame(units = 5, periods = 3), 1, 1)
  )
  methods <- getNamespaceInfo("hetpanel", "S3methods")
  methods <- methods[methods[, 2] %in% names(objects), ]
  # Their own packages call these, with arguments that are meant for other models.
  hooks <- c("get_coef", "set_coef", "get_vcov", "get_predict", "get_df",
             "glance_custom")
  methods <- methods[!methods[, 1] %in% hooks, ]
  expect_gt(nrow(methods), 35)
  for (k in seq_len(nrow(methods))) {
    method <- get(paste0(methods[k, 1], ".", methods[k, 2]), asNamespace("hetpanel"))
    expect_refused(method(objects[[methods[k, 2][[1]]]], nonsense = 1), "argument")
  }
  expect_refused(fitted(fit, newdata = data), "argument", "predict")
  expect_refused(residuals(fit, type = "partial"), "argument")
  expect_refused(long_run(fit, trim = 0.1), "argument", "\"unit\"")
})

test_that("a covariance that is given is used", {
  for (package in c("generics", "lmtest", "modelsummary")) skip_if_not_installed(package)
  draws <- bootstrap(fit, data, 20, 1)
  errors <- unname(std_errors(draws))
  for (given in list(vcov(draws), vcov(draws)[2:1, 2:1], unname(vcov(draws)), draws,
                     function(x) vcov(draws))) {
    table <- generics::tidy(fit, conf.int = TRUE, vcov = given)
    expect_equal(table$std.error, errors)
    expect_equal(table$conf.high, unname(coef(fit)) + qt(0.975, 29) * errors)
    expect_equal(unname(confint(fit, vcov = given)[, 2]), table$conf.high)
    expect_equal(unname(coef(summary(fit, vcov = given))[, 2]), errors)
  }
  expect_equal(unname(lmtest::coeftest(fit, vcov = vcov(draws))[, 2]), errors)
  expect_equal(summary(fit, vcov = 4 * vcov(fit))$long_run[, 2],
               2 * long_run(fit)$std.error)
  shown <- modelsummary::modelsummary(list(fit, fit), "data.frame",
                                      vcov = list(vcov(fit), vcov(draws)))
  expect_equal(shown[shown$statistic == "std.error", 5], sprintf("(%.3f)", errors))
  for (wrong in list(diag(3), "HC1", -vcov(fit),
                     `dimnames<-`(vcov(fit), list(1:2, 1:2)))) {
    expect_refused(confint(fit, vcov = wrong), "argument", "covariance matrix")
  }
  expect_equal(generics::tidy(fit, TRUE, exponentiate = TRUE)$conf.low,
               unname(exp(confint(fit)[, 1])))
})

test_that("glance() has the tests that summary() prints", {
  skip_if_not_installed("generics")
  short <- transform(short_panel(), region = id %% 3)
  fits <- list(fit, ivmg(y ~ x1, data, id, time), ivpooled(y ~ x1, data, id, time),
               panel_gmm(y ~ x1, short, id, time),
               mean_cluster(y ~ x1, short, id, time, region))
  for (one in fits) {
    tests <- summary(one)$diagnostics
    tests <- tests[!startsWith(names(tests), "Hansen, ")]
    numbers <- unlist(lapply(tests, `[`, c("statistic", "p.value")))
    expect_true(all(numbers %in% unlist(generics::glance(one))))
  }
  expect_equal(generics::glance(fits[[2]])$first.stage.f,
               median(fits[[2]]$units$first_stage))
})

test_that("derived tables know their sample and their intervals", {
  skip_if_not_installed("generics")
  effects <- long_run(fit)
  draws <- bootstrap(fit, data, 20, 1)
  for (x in list(effects, adjustment(fit), draws, summary(draws))) {
    expect_equal(generics::glance(x)$nobs, nobs(fit))
  }
  expect_equal(c(confint(effects, level = 0.9)),
               effects$estimate + qt(c(0.05, 0.95), 29) * effects$std.error)
  expect_equal(confint(summary(draws), level = 0.8), confint(draws, level = 0.8))
})

test_that("a printed test says what it rejects", {
  short <- transform(short_panel(300), region = id %% 3)
  text <-
    printed(summary(mean_cluster(I(y + 3 * region * x1) ~ x1, short, id, time, region)))
  expect_match(text, "p < 0.001; they differ")
  expect_false(grepl("Pooling is harmless", text))
})

test_that("the model's matrix and frame are rebuilt from data", {
  data <- transform(data, season = factor(time %% 3), y1 = lag_of(data, y))
  fit <- lsmg(y ~ log(abs(x1)) + season, data, id, time)
  peer <- lm(y ~ y1 + log(abs(x1)) + season, data)
  used <- names(fitted(peer))
  expect_equal(model.matrix(fit, data = data)[used, ], model.matrix(peer)[, -1],
               ignore_attr = TRUE)
  expect_equal(colnames(model.matrix(fit, data = data)), names(coef(fit)))
  expect_equal(model.frame(fit, data = data)[used, ], model.frame(peer),
               ignore_attr = TRUE)
})
