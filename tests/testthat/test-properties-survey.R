# Weights and clusters in every estimator but the searches for groups.

with_design <- function(data) {
  withr::local_seed(5)
  transform(data, copies = sample(3, max(id), TRUE)[id], state = (id - 1) %/% 2, own = id)
}

repeated <- function(data) {
  out <- data[rep(seq_len(nrow(data)), data$copies), ]
  transform(out, id = 4 * id + sequence(data$copies))
}

fit_by <- function(fit, case, data, by, ...) {
  name <- if ("subcluster" %in% case$arguments) "subcluster" else "cluster"
  quietly(fit(data, y ~ x1 + x2, stats::setNames(list(by), name), ...))
}

# These count the units in a small-sample term of a weight matrix or of a scale.
counts_units <- "cluster_fgls|cluster_iv|swamy|period"

for_each_estimator("whole weights repeat the units", function(fit, data, case) {
  data <- with_design(data)
  weighted <- quietly(fit(data, weights = ~copies))
  again <- if (is.null(case$options[["cluster"]]) || "subcluster" %in% case$arguments) {
    fit_by(fit, case, repeated(data), "own")
  } else {
    quietly(fit(repeated(data)))
  }
  expect_equal(coef(weighted), coef(again), tolerance = 100 * case$tolerance)
  expect_equal(unname(residuals(weighted)[rep(seq_len(nrow(data)), data$copies)]),
               unname(residuals(again)), tolerance = 1000 * case$tolerance)
  if (weighted$family %in% c("likelihood", "moments", "gmm", "least_squares") ||
        identical(case$options[["method"]], "dfe")) {
    expect_equal(vcov(weighted), vcov(again), tolerance = 1000 * case$tolerance)
    statistic <- function(fit) lapply(fit$tests[c("ar2", "hansen")], `[`, 1)
    expect_equal(statistic(weighted), statistic(again), tolerance = 1e-5)
  }
}, except = paste0("grouped|ivpooled|pooled_trend|", counts_units))

for_each_estimator("the weights' scale changes nothing", function(fit, data, case) {
  data <- with_design(data)
  expected <- quietly(fit(data, weights = ~copies))
  expect_same_fit(quietly(fit(data[rev(rownames(data)), ], weights = ~ 1e-20 * copies)),
                  expected, case$tolerance)
  expect_false(isTRUE(all.equal(coef(expected), coef(quietly(fit(data))))))
  if (expected$family != "swamy") {
    expect_same_fit(quietly(fit(data, weights = ~ 7 + 0 * copies)), quietly(fit(data)),
                    case$tolerance)
  }
  expect_match(printed(summary(expected)), "copies; effectively [0-9]+ units")
  used <- !is.na(fitted(expected))
  expect_equal(quietly(predict(expected, data[names(data) != "copies"]))[used],
               fitted(expected)[used])
}, except = "grouped")

for_each_estimator("clusters add up the influences", function(fit, data, case) {
  data <- with_design(data)
  plain <- quietly(fit(data))
  expect_equal(coef(fit_by(fit, case, data, "own")), coef(plain))
  if (plain$family != "swamy") expect_same_fit(fit_by(fit, case, data, "own"), plain)
  clustered <- fit_by(fit, case, data, "state")
  states <- (as.integer(clustered$index$units[clustered$sample$unit]) - 1) %/% 2
  ratio <- diag(vcov(clustered)) /
    colSums(rowsum(clustered$influence, states)^2)[names(coef(clustered))]
  count <- length(unique(states))
  expect_lt(max(pmin(abs(ratio - 1), abs(ratio - count / (count - 1)))), 1e-6)
  expect_equal(df.residual(clustered), count - 1)
  expect_match(printed(summary(clustered)), paste0("by state \\(", count, "\\)"))
}, except = "grouped|^cluster_|^absorbing$")

for_each_estimator("a draw is the fit to the clusters drawn", function(fit, data, case) {
  data <- with_design(data)
  own <- fit_by(fit, case, data, "state", weights = ~copies)
  expect_equal(quietly(bootstrap(own, data, 2, 1))$resampled, "clusters of state")
  quietly(expect_whole_refits(own, data, 3, 100 * case$tolerance))
}, except = "grouped|^cluster_|^absorbing$")

for_each_estimator("threads change no bit of a survey's fit", function(fit, data, case) {
  data <- transform(with_design(data), state = id %% 97)
  run <- function(threads) {
    withr::local_options(hetpanel.threads = threads)
    fit_by(fit, case, data, "state", weights = ~copies)[c("coefficients", "vcov")]
  }
  expect_identical(run(2), run(1))
}, scale = 40, except = "grouped|^absorbing$|qml")
