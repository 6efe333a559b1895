# Every shared argument with every estimator.

long <- transform(factor_panel(24, 30), g = id %% 2, block = id %% 12)
short <- transform(short_panel(200, 6), g = id %% 2, block = id %% 25)
ring <- data.frame(from = 1:24, to = c(2:24, 1))
values <- list(
  lags = 1, subset = ~ id != 3, step = 1, keep_rows = FALSE, effect = "individual",
  trend = TRUE, absorb = ~ g:time, factors = 1, instruments = ~ x1 + x2,
  neighbours = ring, vcov = "robust", cluster = "block", weights = ~ 1 + g,
  common = ~ sin(time)
)
needed <- list(mean_cluster = list(cluster = "g"), grouped_effects = list(groups = 2),
               grouped_factors = list(groups = 1, factors = 1))

test_that("the values above are those of the table", {
  expect_setequal(names(values), names(shared_arguments))
  expect_length(names(estimator_records), 17)
})

for (name in names(estimator_records)) {
  test_that(paste(name, "takes each shared argument, or says why not"), {
    estimator <- getExportedValue("hetpanel", name)
    data <- if (estimator_records[[name]]$short) short else long
    for (argument in names(values)) {
      value <- values[[argument]]
      call <- as.call(c(quote(estimator), y ~ x1, quote(data), "id", "time",
                        needed[[name]]))
      call[[argument]] <- value
      if (!argument %in% names(formals(estimator))) {
        expect_refused(eval(call), "argument",
                       paste0("takes no `", argument, "`: [a-z].{20,}[.]$"))
        next
      }
      direct <- suppressMessages(quietly(eval(call)))
      # In a wrapper the argument has its own name, which a column has too.
      call[[argument]] <- as.symbol(argument)
      wrapper <- as.function(c(stats::setNames(list(NULL), argument), call))
      if (argument == "cluster") data$cluster <- data$id %% 3
      expect_same_fit(suppressMessages(quietly(wrapper(value))), direct)
    }
  })
}

test_that("each spelling of a covariance is understood everywhere", {
  for (estimator in list(tml, panel_gmm)) {
    errors <- function(vcov) std_errors(estimator(y ~ x1, short, id, time, vcov = vcov))
    expect_identical(errors("cluster"), errors("robust"))
    expect_identical(errors("iid"), errors("model"))
    expect_false(identical(errors("unit"), errors("published")))
  }
  expect_same_fit(panel_ecm(y ~ x1, long, id, time, vcov = "model"),
                  panel_ecm(y ~ x1, long, id, time, vcov = "published"))
})

test_that("panel_ls() with unit trends is lm() with them", {
  data <- factor_panel(12, 15, holes = 0.05)
  for (effect in c("individual", "twoways")) {
    fit <- panel_ls(y ~ x1, data, id, time, lags = 0, effect = effect, trend = TRUE)
    peer <- lm(if (effect == "twoways") y ~ x1 + factor(id) * time + factor(time) else
      y ~ x1 + factor(id) * time, data)
    expect_equal(coef(fit), coef(peer)["x1"])
    expect_equal(c(vcov(fit)), sandwich::vcovCL(peer, ~id, "HC0", cadjust = FALSE)[2, 2])
    expect_equal(sigma(fit), sigma(peer))
    expect_equal(predict(fit, data), fitted(peer))
  }
  expect_match(printed(summary(fit)), "a linear trend for each unit")
})
