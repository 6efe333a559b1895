# Size, power and coverage of the tests and intervals that follow a fit. Writes
# results/study-referee.csv beside this file:
#   Rscript check-referee.R [draws]
# Each rate is the share of draws in which a 5% test rejects, or a 95% interval covers.

library(hetpanel)
folder <- dirname(sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)))
source(file.path(folder, "caution-designs.R"))
draws <- as.integer(c(commandArgs(trailingOnly = TRUE), 200L)[1L])

#' A ragged long panel. Lag coefficients are 0.5 and slopes 1, give or take `spread`
#' @param factors Integer: AR(0.6) factors in x and in the error.
#' @param jump,error_root,second_lag,x_root Numbers: a change in the slope halfway, the
#'   errors' root, the slope of x's lag, and x's own root.
#' @param spread,phi Numbers.
#' @param ragged Logical.
long <- function(factors = 2, jump = 0, error_root = 0, second_lag = 0, x_root = 0.5,
                 spread = 0.2, phi = 0.5, ragged = TRUE) {
  described(function(units, periods) {
    n <- periods + 40L
    f <- recur(shocks(n, factors), 0.6)
    common <- function() f %*% (0.5 + 0.5 * shocks(factors, units))
    vary <- function() spread * stats::runif(units, -1, 1)
    x <- recur(shocks(n, units), x_root) + common()
    rate <- recur(shocks(n, 1L), 0.5)[row(x)]
    slope <- 1 + vary()[col(x)] + jump * (row(x) > n - periods / 2)
    y <- recur(slope * x + second_lag * rbind(0, x[-n, ]) + common() +
                 recur(shocks(n, units), error_root) + stats::rnorm(units)[col(x)],
               phi + vary())
    as_panel(list(y = y, x1 = x, rate = rate, size = stats::rnorm(units)[col(x)]),
             periods,
             ragged, c(phi, 1))
  }, list(units = 60, periods = 45))
}

#' A ragged short panel with a lag coefficient of `phi`, a slope of 0.5, and a trait
#' @param feedback,phi,error_lag Numbers; the last is the errors' moving average at lag 2.
#' @param periods Integer.
short <- function(feedback = 0, phi = 0.5, error_lag = 0, periods = 7) {
  described(function(units, periods) {
    n <- periods + 30L
    e <- shocks(n, units, TRUE) * stats::runif(units, 0.7, 1.3)[col(shocks(n, units))]
    effect <- stats::rnorm(units)[col(e)]
    z <- stats::rbinom(units, 1L, 0.5)[col(e)]
    x <- recur(shocks(n, units) + 0.3 * effect + feedback * rbind(0, e[-n, ]), 0.5)
    y <- recur(0.5 * x + 0.4 * z + effect + e + error_lag *
                 rbind(0, 0, e[seq_len(n - 2L), ]), phi)
    as_panel(list(y = y, x1 = x, z = z), periods, TRUE, c(phi, 0.5))
  }, list(units = 800, periods = periods))
}

#' Units on a ring, whose neighbours' mean response has a slope of 0.25
ring <- data.frame(from = 1:100, to = c(2:100, 1L, 100L, 1:99), weight = 0.5)
spread <- solve(diag(100L) - 0.25 * as.matrix(stats::xtabs(weight ~ from + to, ring)))
spatial <- described(function(units, periods) {
  x <- shocks(periods + 20L, units)
  y <- x + shocks(periods + 20L, units)
  for (t in seq_len(nrow(y))[-1L]) y[t, ] <- spread %*% (y[t, ] + 0.4 * y[t - 1L, ])
  as_panel(list(y = y, x1 = x), periods, FALSE, c(0.4, 1))
}, list(units = 100, periods = 40))

fit <- function(estimator, data, ..., model = y ~ x1) estimator(model, data, "id", "time",
                                                                ...)
rejects <- function(test) test$p.value < 0.05
covers <- function(table, truth) table$conf.low <= truth & truth <= table$conf.high
holds <- function(fit, term, truth, ...) prod(stats::confint(fit, term, ...) - truth) <= 0
at_3 <- function(fit, ...) subset(irf(fit, 3, impulse = "x1", ...), horizon == 3)
breaks <- function(fit, data) {
  c(known = rejects(break_test(fit, data, at = 62)),
    unknown = rejects(break_test(fit, data, reps = 199)))
}
forecast <- function(estimator, data, horizon, ...) {
  past <- data[data$time <= max(data$time) - horizon, ]
  ahead <- merge(stats::predict(fit(estimator, past, ...), data, horizon = horizon),
                 data[data$time == max(data$time), ])
  mean(ahead$lwr <= ahead$y & ahead$y <= ahead$upr, na.rm = TRUE)
}

long_checks <- function(d) {
  cce <- fit(ccemg, d)
  iv <- fit(ivmg, d, debias = TRUE)
  list(
    "Break, ccemg" = breaks(cce, d), "Break, ivmg" = breaks(iv, d),
    "Break, ma2slsmg" = breaks(fit(ma2slsmg, d, iv_lags = 3), d),
    "Serial correlation, ccemg" = rejects(serial_test(cce, d, reps = 48)),
    "Overidentification, ivmg" = rejects(overid_test(iv, d)),
    "Overidentification, ma2slsmg" = rejects(overid_test(fit(ma2slsmg, d, iv_lags = 3),
                                                         d))
  )
}
long_intervals <- function(d) {
  iv <- fit(ivmg, d, debias = TRUE, common = ~rate)
  lags <- 0.5 + 0.2 * seq(-1, 1, length.out = 2001L)
  list(
    "Response at the mean, ivmg" = covers(at_3(iv, permanent = TRUE), 1.875),
    "Mean of the units' responses, ivmg" = covers(at_3(iv, method = "unit"),
                                                  mean(lags^3)),
    "Local projection, ivmg" = covers(at_3(iv, method = "projection", data = d),
                                      mean(rowSums(outer(lags, 0:3, function(a, k) a^k *
                                                           0.5^(3 - k))))),
    "Slope on a trait, ivmg" = covers(unit_means(iv, ~size, d)[4L, ], 0),
    "Robust mean, ivmg" = covers(unit_means(iv, robust = TRUE)[2L, ], 1),
    "Common regressor, ivmg" = holds(iv, "rate", 0),
    "Common regressor, ma2slsmg" = holds(fit(ma2slsmg, d, common = ~rate), "rate", 0),
    "Common regressor, ccemg" = holds(fit(ccemg, d, debias = TRUE, common = ~rate),
                                      "rate", 0),
    "Forecast 3 ahead, ivmg" = forecast(ivmg, d, 3L, debias = TRUE)
  )
}
relation <- function(truth) {
  function(d) {
    list(DOLS = holds(fit(panel_ecm, d, 3, "dols"), "x1", truth),
         FMOLS = holds(fit(panel_ecm, d, 3, "fmols"), "x1", truth),
         "Forecast 3 ahead, PMG" = forecast(panel_ecm, d, 3L))
  }
}
short_checks <- function(d) {
  likelihood <- fit(tml, d, projection = "means")
  gmm <- fit(panel_gmm, d, ar = 3)
  list(
    "Strict exogeneity, tml" = rejects(likelihood$tests$exogeneity),
    "Strict exogeneity, bmm" = rejects(fit(bmm, d)$tests$exogeneity),
    "Strict exogeneity, GMM" = rejects(gmm$tests$exogeneity),
    "Hausman, tml against GMM" = rejects(
      hausman_test(likelihood, fit(panel_gmm, d, gmm = ~ lag(y, 2:3) + lag(x1, 1:2)))),
    "AR(3), GMM" = rejects(gmm$tests$ar3),
    "Equal slopes in two groups, tml" = rejects(
      slope_test(lapply(split(d, d$z), fit, estimator = tml)))
  )
}
short_intervals <- function(d) {
  phi <- attr(d, "parameters")[[1L]]
  likelihood <- fit(tml, d, projection = "means")
  var <- fit(panel_gmm, d, model = cbind(x1, y) ~ 1, gmm = ~ lag(y, 2:3) + lag(x1, 2:3))
  shock <- subset(irf(var, 1, TRUE), impulse == "x1" & response == "y" & horizon == 1)
  list(
    "Profile interval, tml" = holds(likelihood, 1L, phi, method = "profile"),
    "Second stage, tml" = holds(second_stage(likelihood, d, ~z), "z", 0.4),
    "Iterated GMM" = holds(fit(panel_gmm, d, steps = Inf), 1L, phi),
    "Nonlinear GMM" = holds(fit(panel_gmm, d, nonlinear = TRUE), 1L, phi),
    "VAR by GMM" = holds(var, "y:lag(y, 1)", phi),
    "Its orthogonal response" = covers(shock, 0.25 + 0.5 * phi),
    "Its AR(2) test passes" = !rejects(var$tests$ar2),
    "Forecast 2 ahead, tml" = forecast(tml, d, 2L)
  )
}
predetermined <- function(d) {
  found <- function(lags) holds(fit(tml, d, lags = lags, predetermined = ~x1), "x1", 0.5)
  list("Predetermined slope, tml" = found(1), "The same with two lags" = found(2))
}
serial <- function(estimator, d) {
  found <- fit(estimator, d)
  stats::setNames(list(rejects(serial_test(found, d, reps = 48))),
                  paste("Serial correlation,", found$estimator))
}
dols_cautioned <- function(d) {
  cautions <- summary(fit(panel_ecm, d, 3, "dols"))$cautions
  list("DOLS is cautioned as slow" = any(grepl("slowly", cautions)))
}

studies <- list(
  list("rejects", "no fault", long(), long_checks),
  list("rejects", "slope up by 0.2", long(jump = 0.2), function(d) long_checks(d)[1:3]),
  list("rejects", "errors AR(0.2)", long(error_root = 0.2),
       function(d) long_checks(d)[4:6]),
  list("rejects", "a lag left out", long(second_lag = 0.5),
       function(d) long_checks(d)[4:6]),
  list("rejects", "no fault", short(), short_checks),
  list("rejects", "feedback of 0.2", short(feedback = 0.2),
       function(d) short_checks(d)[1:4]),
  list("rejects", "errors MA(2)", short(error_lag = 0.3),
       function(d) short_checks(d)[5L]),
  list("covers", "long, two factors", long(), long_intervals),
  list("covers", "unit roots, fast",
       long(0, x_root = 1, spread = 0, phi = 0.2, ragged = FALSE), relation(1.25)),
  list("covers", "unit roots, slow",
       long(0, x_root = 1, spread = 0, phi = 0.7, ragged = FALSE), relation(1 / 0.3)),
  list("covers", "ring of neighbours", spatial, function(d) {
    found <- at_3(fit(ivpooled, d, model = y ~ splag(y) + x1, neighbours = ring,
                      factors = 0, factors_u = 0))
    path <- 0.4^3 * spread %*% spread %*% spread %*% spread
    list("Spatial response" = stats::setNames(covers(found, c(mean(diag(path)), sum(
      path) / 100 - mean(diag(path)), sum(path) / 100)), found$effect))
  }),
  list("covers", "short, lag 0.5", short(), short_intervals),
  list("covers", "short, lag 0.85", short(phi = 0.85), short_intervals),
  list("covers", "short, feedback of 0.2", short(feedback = 0.2), predetermined),
  list("rejects", "no fault, no factor", long(0), function(d) serial(lsmg, d)),
  list("rejects", "no fault, one factor", long(1), function(d) serial(ccemg, d)),
  list("rejects", "unit roots, fast",
       long(0, x_root = 1, spread = 0, phi = 0.2, ragged = FALSE), dols_cautioned),
  list("rejects", "unit roots, slow",
       long(0, x_root = 1, spread = 0, phi = 0.7, ragged = FALSE), dols_cautioned)
)

checkpoints <- file.path(folder, "results",
                         paste0("referee-", seq_along(studies), ".checkpoint"))
rows <- Map(function(study, seed, checkpoint) {
  rates <- function(data) unlist(suppressWarnings(study[[4L]](data))) + 0
  table <- as.data.frame(monte_carlo(study[[3L]], list(rates = rates),
                                     attr(study[[3L]], "grid"),
                                     draws, seed = seed, checkpoint = checkpoint))
  data.frame(kind = study[[1L]], design = study[[2L]], attr(study[[3L]], "grid"),
             check = sub("[.]([a-z]+)$", ", \\1", table$term),
             rate = round(table$mean, 3L),
             draws, failed = table$failed)
}, studies, seq_along(studies), checkpoints)
utils::write.csv(do.call(rbind, rows), file.path(folder, "results", "study-referee.csv"),
                 row.names = FALSE)
unlink(c(checkpoints, paste0(checkpoints, ".journal")))
