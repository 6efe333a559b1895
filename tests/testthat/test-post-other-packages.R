for_each_estimator("broom, lmtest and car read it", function(fit, data, case) {
  for (package in c("broom", "lmtest", "car")) skip_if_not_installed(package)
  fit <- quietly(fit(data))
  table <- coef(summary(fit))
  tidied <- broom::tidy(fit, conf.int = TRUE, conf.level = 0.9)
  expect_equal(tidied$term, rownames(table))
  expect_equal(unname(as.matrix(tidied[-1])),
               unname(cbind(table, confint(fit, level = 0.9))))
  glanced <- broom::glance(fit)
  expect_equal(c(glanced$nobs, glanced$units), c(nobs(fit), length(unique(data$id))))
  expect_true(all(sapply(glanced, is.numeric)))
  augmented <- broom::augment(fit, data)
  expect_equal(augmented$.resid, unname(residuals(fit)))
  expect_equal(broom::augment(fit)$id, as.character(data$id))
  expect_refused(broom::augment(fit, data[rev(seq_len(nrow(data))), ]), "data")

  expect_equal(unclass(lmtest::coeftest(fit))[, ], table)
  for (term in c("x2", lag_term(fit))) {
    test <- car::linearHypothesis(fit, paste(term, "= 0.25"))
    expect_equal(test$Chisq[2], ((table[term, 1] - 0.25) / table[term, 2])^2)
  }
  for (needs_data in c(model.frame, model.matrix, car::Anova)) {
    expect_refused(needs_data(fit), "unavailable", "linearHypothesis")
  }
})

test_that("modelsummary and texreg set every estimator side by side", {
  for (package in c("modelsummary", "texreg")) skip_if_not_installed(package)
  fits <- lapply(estimator_cases(), function(case) quietly(case$fit(case$data)))
  fits$var <- pvar_qml(cbind(y, w) ~ 1, short_panel(), id, time)
  fits$bayes <- quietly(mean_cluster(y ~ x1, cluster_panel(), id, time, cluster,
                                     method = "bayes", draws = 50, warmup = 50))
  first <- function(digits) {
    sprintf("%.*f", digits,
            sapply(fits, function(fit) coef(fit)[c(lag_term(fit), "y:lag(y, 1)")[1]]))
  }
  table <- modelsummary::modelsummary(fits, output = "data.frame")
  lags <- table$term %in% c("lag(y, 1)", "(ec)") | grepl("^y.*lag\\(y, 1\\)", table$term)
  shown <- table[lags & table$statistic == "estimate", names(fits)]
  expect_equal(unname(apply(shown, 2, paste, collapse = "")), first(3))
  expect_equal(unname(unlist(table[table$term == "Num.Obs.", names(fits)])),
               as.character(sapply(fits, nobs)))
  text <- texreg::matrixreg(fits, stars = numeric())
  rows <- grepl("^(y:)?lag\\(y, 1\\)|^\\(ec", text[, 1])
  expect_equal(unname(trimws(apply(text[rows, -1], 2, paste, collapse = ""))), first(2))
})

for_each_estimator("Stata files and pdata.frames do", function(fit, data, case) {
  for (package in c("haven", "plm")) skip_if_not_installed(package)
  expected <- fit(data)
  path <- withr::local_tempfile(fileext = ".dta")
  stata <- transform(data, time = as.Date(paste0(1950 + time, "-12-31")))
  stata$id <- haven::labelled(stata$id, c(first = 1L))
  haven::write_dta(stata, path)
  expect_same_fit(fit(haven::read_dta(path)), expected)
  expect_same_fit(fit(plm::pdata.frame(data, c("id", "time"))), expected)
})

test_that("the citation is readable", {
  expect_match(toBibtex(citation("hetpanel")), "hetpanel", all = FALSE)
})

test_that("marginaleffects tests functions of the coefficients, and no more", {
  skip_if_not_installed("marginaleffects")
  # Its version 1.0.0 takes this operator from base R, which has it from R 4.4.
  if (!exists("%||%", globalenv())) {
    assign("%||%", `%||%`, globalenv())
    withr::defer(rm("%||%", envir = globalenv()))
  }
  fit <- quietly(ivmg(y ~ x1 + x2, factor_panel(), id, time))
  ours <- long_run(fit)
  theirs <- suppressWarnings(marginaleffects::hypotheses(fit, "b2 / (1 - b1) = 0"))
  expect_equal(c(theirs$estimate, theirs$std.error),
               c(ours$estimate[1], ours$std.error[1]), tolerance = 1e-5)
  expect_refused(marginaleffects::get_predict(fit), "unavailable", "long_run")
})

test_that("modelsummary shows a table's numbers for effects and bootstraps", {
  skip_if_not_installed("modelsummary")
  data <- factor_panel()
  fit <- quietly(lsmg(y ~ x1, data, id, time))
  for (x in list(long_run(fit), bootstrap(fit, data, reps = 20, seed = 1))) {
    theirs <- modelsummary::modelsummary(x, output = "data.frame")
    ours <- as.data.frame(panel_table(x, stars = FALSE))
    expect_equal(theirs[theirs$term == "x1", "(1)"],
                 ours[which(ours$term == "x1") + 0:1, "(1)"])
  }
  theirs <- modelsummary::modelsummary(fit, output = "data.frame")
  expect_equal(theirs[theirs$term == "cd", "(1)"],
               sprintf("%.3f", generics::glance(fit)$cd))
})

test_that("likelihoods with different lags are compared, and coefficients tested", {
  skip_if_not_installed("lmtest")
  data <- plain_panel(200, 7)
  one <- tml(y ~ x, data, id, time)
  two <- update(one, lags = 2)
  expect_equal(anova(one, two)$Chisq[2], 2 * c(logLik(two) - logLik(one)))
  expect_refused(anova(one, update(two, data = transform(data, y = y + z))), "argument")
  system <- pvar_qml(cbind(y, x) ~ 1, data, id, time)
  expect_equal(lmtest::waldtest(system, "x:lag(y, 1)")$Chisq[2],
               coef(summary(system))["x:lag(y, 1)", 3]^2)
  expect_message(panel_gmm(y ~ x, data, id, time, step = 1), "`steps`")
})

test_that("marginaleffects has the fit's degrees of freedom, and sets by name", {
  skip_if_not_installed("marginaleffects")
  fit <- panel_ls(y ~ x + z, plain_panel(), id, time, cluster = ~ I(id %% 6))
  expect_equal(marginaleffects::hypotheses(fit, joint = 2:3)$df2, 5)
  expect_equal(coef(marginaleffects::set_coef(fit, rev(coef(fit)))), coef(fit))
})
