# The files in fixtures/ were written by released versions and never change.

for (file in list.files(test_path("fixtures"), "^objects-", full.names = TRUE)) {
  saved <- readRDS(file)
  for (name in names(saved$fits)) {
    test_that(paste(basename(file), "still holds a usable", name), {
      fit <- saved$fits[[name]]
      data <- saved$data[[saved$uses[[name]]]]
      expect_match(printed(fit), "Coefficients:")
      expect_match(printed(summary(fit)), "Coefficients:")
      expect_equal(coef(summary(fit)), saved$tables[[name]])
      used <- !is.na(fitted(fit))
      expect_equal(quietly(predict(fit, data))[used], fitted(fit)[used])
      withr::local_pdf(NULL)
      expect_invisible(plot(fit))
    })
  }

  test_that(paste(basename(file), "still holds usable results"), {
    expect_match(printed(saved$bootstrap), "Bootstrap of units")
    expect_match(printed(saved$rolling), "Windows of")
    expect_equal(as.data.frame(saved$experiment), saved$statistics)
    expect_setequal(sapply(saved$fits, `[[`, "estimator"), saved$estimators)
  })
}

for (file in list.files(test_path("fixtures"), "^checkpoint-.*rds$", full.names = TRUE)) {
  test_that(paste(basename(file), "still resumes"), {
    folder <- withr::local_tempdir()
    file.copy(paste0(file, c("", ".journal")), folder)
    calls <- 0
    counted_fit <- function(d) {
      calls <<- calls + 1
      tml(y ~ 1, d, id, time)
    }
    run <- function(checkpoint = NULL) {
      monte_carlo("short_ar", list(TML = counted_fit),
                  data.frame(units = 30, periods = 5), 6, 1, checkpoint)
    }
    resumed <- run(file.path(folder, basename(file)))
    expect_equal(calls, 2)
    expect_equal(resumed, run())
  })
}
