for_each_estimator("the influences are those of the units", function(fit, data, case) {
  whole <- quietly(fit(data))
  influence <- whole$influence
  expect_equal(nrow(influence), length(whole$sample$unit))
  expect_setequal(colnames(influence), names(coef(whole)))
  # Under cluster sampling the error is that of whole clusters.
  if (identical(whole[["sampling"]], "cluster")) return()
  if (identical(whole$spec$options$method, "mg")) {
    # A long-run coefficient is a ratio, which any change in the means can move far.
    expected <- sweep(coef(whole, by = "unit"), 2, coef(whole)) / nrow(influence)
    return(expect_equal(unname(influence), unname(expected)))
  }
  # With many units, an influence is about what the estimate loses without that unit.
  units <- seq_len(min(nrow(influence), 20))
  change <- vapply(whole$index$units[whole$sample$unit[units]], function(id) {
    coef(whole)[["x1"]] - coef(quietly(fit(data[data$id != id, ])))[["x1"]]
  }, 1)
  expect_gt(cor(change, influence[units, "x1"]), 0.6)
}, scale = 4)

test_that("the robust covariance is the influences' cross-product, times a factor", {
  cases <- estimator_cases()
  factors <- c(lsmg = 24 / 23, ivmg = 24 / 23, cce_pooled = 24 / 23, ivpooled = 1,
               panel_ls = 1, tml = 1, qml = 1, bmm = 1, dfiv = 1, difference_gmm = 1,
               system_gmm = 1, anderson_hsiao = 1, ecm_dfe = 1)
  for (name in names(factors)) {
    fit <- quietly(cases[[name]]$fit(cases[[name]]$data))
    expect_equal(vcov(fit),
                 factors[[name]] * crossprod(fit$influence[, names(coef(fit))]),
                 label = name)
  }
})
