test_that("every design gives units times periods rows, with its parameters", {
  withr::local_seed(1)
  designs <- c("heterogeneous", "norkute", "chen_long", "short_ar", "short_factor",
               "short_var", "cluster", "grouped")
  for (design in designs) {
    data <- simulate_panel(design, 12, 6, presample = 2)
    expect_equal(names(data)[1:3], c("id", "time", "y"))
    expect_equal(data$time, rep(-1:6, 12))
    expect_true(all(is.finite(as.matrix(data))))
    expect_match(names(attr(data, "parameters"))[1], "lag\\(y, 1\\)")
    if (!design %in% c("short_ar", "short_var")) {
      draw <- function(printed) {
        withr::with_seed(1, simulate_panel(design, 12, 6, printed = printed))$y
      }
      expect_false(isTRUE(all.equal(draw(TRUE), draw(FALSE))))
    }
  }
  expect_refused(simulate_panel("chen", 10, 5, kase = "A"), "argument", "`case`")
  expect_refused(simulate_panel("unknown", 10, 5), "argument", "\"norkute\"")
  expect_refused(simulate_panel("short_ar", 10), "argument", "`periods`")
  expect_refused(simulate_panel("short_ar", 1e9, 100), "size")
})

test_that("a consistent estimator recovers each design's parameters", {
  withr::local_seed(2)
  recovered <- function(data, estimator, formula, ...) {
    fit <- estimator(formula, data, "id", "time", ...)
    truth <- attr(data, "parameters")
    expect_near((coef(fit)[names(truth)] - truth) / std_errors(fit)[names(truth)],
                0 * truth, 4)
    expect_lt(std_errors(fit)[1], 0.05)
  }
  both <- y ~ x1 + x2
  recovered(simulate_panel("heterogeneous", 200, 200), lsmg, both, jackknife = TRUE)
  recovered(simulate_panel("norkute", 200, 200), ivmg, both, refine = 2)
  recovered(simulate_panel("chen_long", 200, 200, case = "D"), ivmg, both, refine = 2)
  recovered(simulate_panel("short_ar", 2000, 6, phi = 0.8), tml, y ~ 1)
  recovered(simulate_panel("short_factor", 2000, 8), qml, y ~ x1, factors = 1)
  recovered(simulate_panel("short_var", 3000, 8, root = 0.6), pvar_qml, cbind(y, y2) ~ 1,
            factors = 2)
  recovered(simulate_panel("cluster", 4000, 3), mean_cluster, both, "cluster")
  recovered(simulate_panel("cluster", 8000, 4, variant = 3), mean_cluster, both,
            "cluster", method = "iv", effect = "individual", projection = "chamberlain")
  recovered(simulate_panel("grouped", 150, 100, regressors = 2, phi = c(0.4, -0.3)),
            grouped_factors, both, lags = 2, groups = 3, factors = 3, starts = 0)
})

test_that("the attached unit parameters and factors are the ones used", {
  withr::local_seed(3)
  data <- simulate_panel("heterogeneous", 5, 4000)
  expect_near(coef(lsmg(y ~ x1 + x2, data, id, time), by = "unit"),
              attr(data, "unit_parameters"), 0.06)
  data <- simulate_panel("chen_long", 50, 300)
  rest <- qr.resid(qr(attr(data, "factors")), matrix(data$x1, 300))
  expect_near(mean(rest^2), 1, 0.05)
})

test_that("a published table can be rerun, and the stored results are whole", {
  source(system.file("replication", "tables.R", package = "hetpanel"), local = TRUE)
  figures <- run_table("chen-2.1", 200, function(grid) {
    grid$units == 300 & grid$periods == 6 & grid$phi == 0.5
  })
  expect_equal(figures$verdict, rep("agrees", 9))
  stored <- stored_results()
  expect_equal(nrow(stored), nrow(published_figures()))
  expect_equal(unique(stored$estimator[is.na(stored$ours)]), "FGLS-Hsiao")
})
