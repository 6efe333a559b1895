test_that("a search interrupted in its threads ends cleanly", {
  data <- effect_panel(20000, 50)
  data$y <- data$x2 + sin(seq_len(nrow(data))^2)
  small <- function() coef(grouped_effects(y ~ x1, effect_panel(), id, time, groups = 2))
  before <- withr::with_seed(1, small())
  # Each start takes seconds, so the limit passes while both run.
  stopped <- tryCatch({
    setTimeLimit(elapsed = 0.5, transient = TRUE)
    grouped_effects(y ~ x1, data, id, time, groups = 40, starts = 2)
  }, error = conditionMessage, finally = setTimeLimit())
  expect_match(stopped, "time limit")
  expect_identical(withr::with_seed(1, small()), before)
})

test_that("a long fit without a bar counts its seconds", {
  withr::local_options(hetpanel.progress = TRUE)
  data <- factor_panel()
  expect_silent(lsmg(y ~ x1, data, id, time))
  slow_fit <- function() {
    with_activity({
      Sys.sleep(quiet_seconds + 0.1)
      lsmg(y ~ x1, data, id, time)
    })
  }
  messages <- capture_messages(slow_fit())
  expect_match(messages[1], "^\rFitting: [0-9]+ s +$")
  expect_equal(tail(messages, 1), "\n")
  expect_null(progress_state$fit)
})

test_that("the search for grouped effects has one bar", {
  withr::local_options(hetpanel.progress = TRUE)
  messages <- capture_messages(
    grouped_effects(y ~ x1, effect_panel(), id, time, groups = 1:3)
  )
  expect_equal(grep("\n", messages), length(messages))
  expect_match(tail(messages, 1), "Searching \\[=+\\] 100%")
})
