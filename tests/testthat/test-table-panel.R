table_cells <- function(table, term, section = NULL) {
  cells <- as.data.frame(table)
  row <- which(cells$term == term & cells$section == (section %||% cells$section))
  unname(as.matrix(cells[row + 0:1, -(1:2)]))
}

for_each_estimator("its column has the fit's numbers", function(fit, data, case) {
  fit <- quietly(fit(data))
  table <- panel_table(fit, digits = 5, stars = FALSE)
  section <- if ("x2" %in% fit[["relation"]]) "Long-run effects" else "Coefficients"
  expect_equal(c(table_cells(table, "x2", section)),
               sprintf(c("%.5f", "(%.5f)"), coef(summary(fit))["x2", 1:2]))
  expect_equal(sub(",", "", table_cells(table, "Observations")[1]), paste(nobs(fit)))
  for (markup in c("text", "latex", "html", "markdown")) {
    expect_match(format(table, markup), sprintf("%.5f", abs(coef(fit)[["x2"]])),
                 all = FALSE, fixed = TRUE)
  }
})

test_that("fits, effects and bootstraps stand side by side with their diagnostics", {
  data <- short_panel(300)
  gmm <- quietly(panel_gmm(y ~ x1, data, id, time))
  within <- quietly(panel_ls(y ~ lag(y) + x1, data, id, time))
  draws <- bootstrap(within, data, reps = 20, seed = 1)
  table <- panel_table(list(GMM = gmm, draws, long_run(within)), stars = FALSE)
  expect_named(as.data.frame(table), c("section", "term", "GMM", "(2)", "(3)"))
  expect_equal(table_cells(table, "x1", "Coefficients")[2, ],
               c(sprintf("(%.3f)", c(std_errors(gmm)[["x1"]], sd(draws$draws[, "x1"]))),
                 ""))
  ratio <- function(fit) coef(fit)[["x1"]] / (1 - coef(fit)[["lag(y, 1)"]])
  expect_equal(table_cells(table, "x1", "Long-run effects")[1, ],
               c(sprintf("%.3f", ratio(gmm)), "", sprintf("%.3f", ratio(within))))
  row <- generics::glance(gmm)
  expect_equal(table_cells(table, "AR(2)")[, 1],
               sprintf(c("%.2f", "[%.3f]"), c(row$ar2, row$p.ar2)))
  expect_equal(table_cells(table, "Hansen's J")[1, ],
               c(sprintf("%.2f", row$hansen), "", ""))
  expect_equal(table_cells(table, "Replications")[1, ], c("", "20", ""))
})

test_that("stars follow the p-values, and a small error keeps its digits", {
  data <- transform(factor_panel(), x1 = x1 * 1e5)
  fit <- quietly(lsmg(y ~ x1 + x2, data, id, time))
  p <- coef(summary(fit))[, 4]
  cells <- table_cells(panel_table(fit), "x1", "Coefficients")
  expect_equal(nchar(gsub("[^*]", "", cells[1])), sum(p[["x1"]] < c(0.1, 0.05, 0.01)))
  expect_equal(as.numeric(gsub("[()]", "", cells[2])), signif(std_errors(fit)[["x1"]], 2))
})

test_that("labels stay text in every markup", {
  fit <- quietly(lsmg(y ~ x1, factor_panel(), id, time))
  label <- "R&D <b>_5%</b> | $x$ \\it"
  table <- panel_table(stats::setNames(list(fit), label), labels = c(x1 = label),
                       caption = label)
  count <- function(markup, text) sum(grepl(text, format(table, markup), fixed = TRUE))
  # The head, the caption, the coefficient and the long-run effect
  expect_equal(count("text", label), 4)
  expect_equal(count("html", "R&amp;D &lt;b&gt;_5%&lt;/b&gt; | $x$ \\it"), 4)
  expect_equal(count("markdown",
                     "R&amp;D &lt;b&gt;\\_5%&lt;/b&gt; \\| \\$x\\$ \\\\it"), 4)
  expect_equal(count("latex", paste0(
    "R\\&D \\textless{}b\\textgreater{}\\_5\\%\\textless{}/b\\textgreater{} ",
    "\\textbar{} \\$x\\$ \\textbackslash{}it"
  )), 4)
})

test_that("a table knits to the document's format", {
  skip_if_not_installed("knitr")
  table <- panel_table(quietly(lsmg(y ~ x1, factor_panel(), id, time)))
  expect_match(knitr::knit_print(table), "| Observations | 870 |", fixed = TRUE)
  before <- knitr::opts_knit$get()
  withr::defer(knitr::opts_knit$restore(before))
  knitr::opts_knit$set(rmarkdown.pandoc.to = "latex")
  expect_match(knitr::knit_print(table), "Observations & 870 \\\\", fixed = TRUE)
})

test_that("a table refuses what it cannot show", {
  fit <- quietly(lsmg(y ~ x1, factor_panel(), id, time))
  expect_refused(panel_table(), "argument")
  expect_refused(panel_table(list()), "argument")
  expect_refused(panel_table(list(fit, lm(dist ~ speed, cars))), "argument")
  expect_refused(panel_table(fit, digits = -1), "argument")
  expect_refused(panel_table(fit, labels = c(x9 = "a")), "argument", "x1")
  expect_refused(panel_table(fit, labels = "a"), "argument")
  expect_refused(panel_table(fit, caption = 1), "argument")
  expect_refused(format(panel_table(fit), "word"), "argument")
})

test_that("rows can be chosen, ordered and added, and only I() passes as markup", {
  data <- transform(factor_panel(), w_1 = 1 + id %% 2)
  fits <- list(A = lsmg(y ~ x1 + x2, data, id, time, weights = w_1),
               B = tml(y ~ x1, short_panel(), id, time))
  table <- panel_table(fits, keep = c("x2", "^x"),
                       labels = list(x1 = I("$x_1$"), x2 = "x_2"),
                       rows = list("R&D" = c("a_b", "<")), notes = "5% level",
                       statistics = c("rmse", "ar2"))
  expect_equal(without(table$term, "")[1:2], c("x_2", "$x_1$"))
  latex <- paste(format(table, "latex"), collapse = " ")
  for (text in c("$x_1$ &", "x\\_2 &", "R\\&D & a\\_b & \\textless{}", "Weights & w\\_1",
                 "5\\% level", "Cautions & ")) {
    expect_match(latex, text, fixed = TRUE)
  }
  expect_equal(without(table$term[table$section == "Diagnostics"], ""),
               c("AR(2)", "RMSE"))
  expect_false("x1" %in% panel_table(fits, drop = "x1")$term)
  expect_equal(table_cells(panel_table(fits, below = "p.value"), "x1",
                           "Coefficients")[2, 1], "(<0.001)")
  for (bad in list(list(keep = "x9"), list(rows = list(a = 1:3)), list(statistics = "r2"),
                   list(notes = 1))) {
    expect_refused(do.call(panel_table, c(list(fits), bad)), "argument", names(bad))
  }
  withr::local_pdf(NULL)
  expect_identical(plot(table), table)
})

test_that("tests, speeds and shares can be tabled", {
  data <- short_panel()
  fit <- panel_gmm(y ~ x1, data, id, time)
  table <- panel_table(list(GMM = list(fit, adjustment(fit))))
  expect_true(all(c("speed", "Hansen's J") %in% table$term))
  expect_false(grepl("*", table_cells(table, "half-life")[1], fixed = TRUE))
  test <- cd_test(lsmg(log(output) ~ log(capital), penn, country, year))
  expect_equal(c(panel_table(test)$cells), c(sprintf("%.2f", test$statistic), "[<0.001]"))
  shares <- fevd(pvar_qml(cbind(y, w) ~ 1, data, id, time), 2)
  expect_equal(panel_table(shares)$heads, c("y on y", "y on w", "w on y", "w on w"))
  withr::local_pdf(NULL)
  expect_identical(plot(shares, stacked = TRUE), shares)
  windows <- rolling(fit, data, 5)
  expect_identical(plot(windows, beside = list(Again = windows)), windows)
})
