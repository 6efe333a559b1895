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
      # A run's first difference has no residual if the model has two lags.
      unfitted <- if (name == "tml.lags") fit$runs$count else 0
      expect_equal(c(nobs(fit), nrow(model.matrix(fit, data))),
                   c(sum(used) / NCOL(used) + unfitted, nrow(data)))
      # The sampler's and the search's random numbers make those two differ.
      if (!name %in% c("mean_cluster.bayes", "grouped_factors")) {
        again <- quietly(update(fit, data = data))
        if (fit$format == 1 && name == "mean_cluster.ml") {
          # Its errors were too small where the effects' variance is zero.
          bounded <- fit$components[, "effect"] == 0
          expect_equal(coef(again), coef(fit), tolerance = 1e-6)
          expect_equal(again$clusters$std_errors[!bounded, ],
                       fit$clusters$std_errors[!bounded, ], tolerance = 1e-6)
        } else {
          expect_same_fit(again, fit, 1e-6)
        }
        expect_equal(bootstrap(fit, data, 3, 1)$draws, bootstrap(again, data, 3, 1)$draws)
      } else {
        expect_equal(bootstrap(fit, data, 2, 1)$failed, 0)
      }
    })
  }

  test_that(paste(basename(file), "still holds usable results"), {
    expect_match(printed(saved$bootstrap), "Bootstrap of units")
    expect_match(printed(saved$rolling), "Windows of")
    expect_equal(as.data.frame(saved$experiment), saved$statistics)
    again <- bootstrap(saved$fits$tml, saved$data$short, 5)
    expect_equal(coef(summary(saved$bootstrap)), coef(again))
    expect_equal(rolling(saved$fits$tml, saved$data$short, 5)$estimate,
                 saved$rolling$estimate)
    window <- attr(saved$rolling, "fits")[[1]]
    expect_equal(coef(summary(window))[, 2], saved$rolling$std.error[1:2],
                 ignore_attr = TRUE)
  })
}

for (file in list.files(test_path("fixtures"), "^models-", full.names = TRUE)) {
  saved <- readRDS(file)
  for (name in names(saved$fits)) {
    test_that(paste(basename(file), "still refits its model with", name), {
      fit <- saved$fits[[name]]
      power <- depth <- 2
      used <- !is.na(fitted(fit))
      expect_equal(quietly(predict(fit, saved$data))[used], fitted(fit)[used])
      expect_equal(coef(long_run(fit)), saved$effects[[name]])
      # A new fit has no level in the first period, and an equation more in a window.
      if (!name %in% c("dummies", "window")) {
        expect_same_fit(update(fit, data = saved$data), fit)
      }
      draws <- bootstrap(fit, saved$data, 4, 1)$draws
      # Format 1 made a new polynomial basis in each resample.
      if (name != "bases") expect_equal(draws, saved$draws[[name]])
    })
  }
}

for (file in list.files(test_path("fixtures"), "^families-", full.names = TRUE)) {
  test_that(paste(basename(file), "still holds usable fits, tests and tables"), {
    skip_if_not_installed("generics")
    saved <- readRDS(file)
    expect_equal(lapply(c(saved$fits, saved$results), generics::tidy), saved$tidy)
    expect_equal(quietly(lapply(saved$fits, predict, saved$data)), saved$predicted)
    # Tables have since gained rows, but keep all that they had.
    rows <- function(table) do.call(paste, as.data.frame(table))
    expect_equal(setdiff(gsub("[0.000]", "[<0.001]", rows(saved$table), fixed = TRUE),
                         rows(panel_table(saved$fits))), character())
    for (markup in c("text", "latex", "html", "markdown")) {
      expect_match(format(saved$table, markup), "Observations", all = FALSE)
    }
    for (result in saved$results) expect_match(printed(result), "[0-9]")
    for (fit in saved$fits) {
      expect_match(printed(summary(fit)), "Estimate")
      again <- suppressMessages(quietly(update(fit, data = saved$data)))
      # Format 2 took one Newton step to leave out even a unit with much of the weight.
      if (fit$format == 2L && any(fit[["share"]] > 0.2)) again$vcov <- fit$vcov
      expect_same_fit(again, fit, 1e-6)
    }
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
