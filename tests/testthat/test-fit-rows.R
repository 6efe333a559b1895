# Fits without their residuals and fitted values.

lean_cases <- estimator_cases()

for (name in names(lean_cases)) {
  test_that(paste(name, "gives the same numbers without its rows"), {
    skip_if_not_installed("generics")
    withr::local_pdf(NULL)
    data <- lean_cases[[name]]$data
    full <- quietly(lean_cases[[name]]$fit(data))
    lean <- quietly(lean_cases[[name]]$fit(data, keep_rows = FALSE))
    expect_null(c(lean[["residuals"]], lean[["fitted.values"]]))
    expect_identical(coef(summary(lean)), coef(summary(full)))
    expect_identical(quietly(predict(lean, data)), quietly(predict(full, data)))
    expect_identical(generics::tidy(lean), generics::tidy(full))
    glanced <- generics::glance(lean)
    expect_identical(glanced, generics::glance(full)[names(glanced)])
    expect_match(printed(summary(lean)), "Estimate")
    expect_match(format(panel_table(lean)), "Observations", all = FALSE)
    expect_invisible(plot(lean))
    needs_rows <- list(residuals, fitted, predict, cd_test, na.action, generics::augment,
                       function(fit) bootstrap(fit, data, 2),
                       function(fit) plot(fit, "missing"))
    for (use in needs_rows) expect_refused(use(lean), "unavailable", "keep_rows")
    # A likelihood has its own estimate of it.
    spread <- tryCatch(sigma(lean), hetpanel_error_unavailable = function(e) sigma(full))
    expect_identical(spread, sigma(full))
  })
}

test_that("`keep_rows` is a flag, which leaves the sampler alone", {
  expect_refused(lsmg(y ~ x1, factor_panel(), id, time, keep_rows = NA), "argument")
  bayes <- function(...) {
    withr::with_seed(1, quietly(mean_cluster(y ~ x1, cluster_panel(), id, time, cluster,
                                             method = "bayes", draws = 50, warmup = 50,
                                             ...)))
  }
  expect_identical(coef(bayes(keep_rows = FALSE)), coef(bayes()))
})

test_that("the influences of very many short units go with the rows", {
  data <- withr::with_seed(1, simulate_panel("short_ar", 110000, 3))
  expect_null(panel_ls(y ~ 1, data, id, time, keep_rows = FALSE)$influence)
  expect_equal(dim(panel_ls(y ~ 1, data, id, time)$influence), c(110000, 1))
})
