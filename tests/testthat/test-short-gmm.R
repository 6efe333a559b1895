statistics <- function(fit, ...) sapply(fit$tests[c(...)], `[[`, "statistic")

# plm's EmplUK as Stata's abdata holds it: logs in single precision.
stata_employment <- function() {
  single <- function(x) readBin(writeBin(x, raw(), 4), "double", length(x), 4)
  data <- plm_data("EmplUK")
  logs <- lapply(data[c("emp", "wage", "capital", "output")], function(x) {
    single(log(single(x)))
  })
  data.frame(id = data$firm, year = data$year, setNames(logs, c("n", "w", "k", "ys")))
}

test_that("Arellano and Bond's (1991) Table 4 is matched as Stata prints it", {
  data <- stata_employment()
  for (year in 1980:1984) data[[paste0("yr", year)]] <- as.double(data$year == year)
  fit <- function(...) {
    panel_gmm(n ~ lag(w, 0:1) + lag(k, 0:2) + lag(ys, 0:2) + yr1980 + yr1981 + yr1982 +
                yr1983 + yr1984 + year, data, id, "year", lags = 2, ...)
  }
  plain <- fit(steps = 1, vcov = "model")
  expect_near(coef(plain), c(
    .6862261, -.0853582, -.6078208, .3926237, .3568456, -.0580012, -.0199475, .6085073,
    -.7111651, .1057969, .0029062, -.0404378, -.0652767, -.0690928, -.0650302, .0095545
  ), 6e-8)
  expect_near(std_errors(plain), c(
    .1486163, .0444365, .0657694, .1092374, .0370314, .0583051, .0416274, .1345412,
    .1844599, .1428568, .0212705, .0354707, .048209, .0627354, .0781322, .0142073
  ), 6e-8)
  expect_near(statistics(plain, "ar1", "ar2"), c(-3.9394, -.54239), 5e-5)
  expect_near(statistics(plain, "sargan"), 65.81806, 5e-6)
  expect_equal(c(nobs(plain), plain$instruments$count), c(611, 41))

  robust <- fit(steps = 1)
  expect_near(std_errors(robust), c(
    .1445943, .0560155, .1782055, .1679931, .0590203, .0731797, .0327126, .1725313,
    .2317163, .1412021, .0158028, .0280582, .0365451, .047413, .0576305, .0102896
  ), 6e-8)
  expect_near(statistics(robust, "ar1", "ar2"), c(-3.5996, -.51603), 5e-5)

  second <- fit()
  expect_near(coef(second), c(
    .6287089, -.0651882, -.5257597, .3112899, .2783619, .0140994, -.0402484, .5919243,
    -.5659863, .1005433, .0006378, -.0550044, -.075978, -.0740708, -.0906606, .0112155
  ), 6e-8)
  expect_near(std_errors(second), c(
    .1934138, .0450501, .1546107, .2030006, .0728019, .0924575, .0432745, .1730916,
    .2611008, .1610987, .0168042, .0313389, .0419276, .0528381, .0642615, .0116783
  ), 6e-8)
  expect_near(statistics(second, "ar1", "ar2"), c(-2.1255, -.35166), 5e-5)
  expect_near(statistics(second, "hansen"), 31.381, 5e-4)
  expect_equal(second$tests$hansen$parameter, c(df = 25))
})

test_that("xtabond2's difference and system examples are matched", {
  data <- stata_employment()
  fit <- panel_gmm(n ~ w + k, data, id, year, lags = 2, gmm = ~ lag(n, 2:4) + lag(w, 1:3))
  expect_near(coef(fit), c(.1700616, -.0113381, -.9510582, .4637223), 5e-8)
  expect_near(std_errors(fit), c(.1046652, .0377205, .1277298, .0718328), 5e-8)
  expect_near(statistics(fit, "hansen", "sargan", "ar1", "ar2"),
              c(47.86, 91.61, -1.19, -0.81), 5e-3)
  expect_equal(c(nobs(fit), fit$instruments$count), c(611, 36))

  fit <- panel_gmm(n ~ lag(w, 0:1) + lag(k, 0:1), data, id, year, type = "system",
                   gmm = ~ lag(n, 2:Inf) + lag(w, 2:99) + lag(k, 2:99), steps = 1,
                   effect = "twoways")
  expect_near(coef(fit)[1:5], c(.9356053, -.6309761, .4826203, .4839299, -.4243928), 6e-8)
  expect_near(std_errors(fit)[1:5],
              c(.0262951, .1180536, .1368872, .0538669, .0584788), 6e-8)
  expect_near(statistics(fit, "hansen", "ar1", "ar2"), c(110.70, -5.46, -0.25), 5e-3)
  expect_equal(c(nobs(fit), fit$instruments$count), c(891, 113))
})

test_that("panel_gmm equals plm::pgmm", {
  firms <- plm_data("EmplUK")
  plm <- plm::plm # pgmm() looks for it in its caller
  cases <- expand.grid(steps = 1:2, collapse = c(FALSE, TRUE), form = 1:3)
  for (k in seq_len(nrow(cases))) {
    system <- cases$form[k] == 3
    effect <- if (cases$form[k] == 1) "individual" else "twoways"
    peer <- suppressWarnings(plm::pgmm(
      log(emp) ~ lag(log(emp)) + log(wage) + log(capital) |
        lag(log(emp), 2:4) + lag(log(wage), 2:3),
      firms, effect = effect, model = c("onestep", "twosteps")[cases$steps[k]],
      collapse = cases$collapse[k], transformation = if (system) "ld" else "d"
    ))
    fit <- panel_gmm(
      firm_model, firms, firm, year, gmm = ~ lag(log(emp), 2:4) + lag(log(wage), 2:3),
      effect = effect, steps = cases$steps[k], collapse = cases$collapse[k],
      type = if (system) "system" else "difference", iv_equation = "separate"
    )
    if (system && cases$collapse[k]) next # pgmm does not collapse the level block
    expect_near(coef(fit)[1:3], coef(peer)[1:3], 1e-7)
    expect_near(vcov(fit)[1:3, 1:3], suppressWarnings(plm::vcovHC(peer))[1:3, 1:3], 1e-7)
  }
})

# y on (lag y, x1), with y at lags 2 and 3 and x1 as a standard instrument.
literal_gmm <- function(data, system, orthogonal, collapse, first_step) {
  periods <- max(data$time)
  units <- lapply(split(data, data$id), function(unit) {
    y <- c(NA, NA, unit$y[match(1:periods, unit$time)], NA)
    at <- function(t) y[t + 2]
    unit <- unit[!is.na(at(unit$time - 1)), ]
    n <- nrow(unit)
    if (orthogonal) {
      k <- t(sapply(seq_len(n - 1), function(t) {
        sqrt((n - t) / (n - t + 1)) * ((1:n == t) - (1:n > t) / (n - t))
      }))
      date <- unit$time[-n] + 1
    } else {
      k <- diff(diag(n))[diff(unit$time) == 1, , drop = FALSE]
      date <- unit$time[-1][diff(unit$time) == 1]
    }
    spread <- function(values, date) {
      values[is.na(values)] <- 0
      if (collapse) cbind(values) else values * outer(date, 1:(periods + 1), "==")
    }
    z <- cbind(spread(at(date - 2), date), spread(at(date - 3), date))
    v <- cbind(at(unit$time - 1), unit$x1, if (system) 1, unit$y)
    h <- tcrossprod(k)
    if (system) {
      changes <- spread(at(unit$time - 1) - at(unit$time - 2), unit$time)
      z <- rbind(cbind(z, matrix(0, nrow(z), ncol(changes) + 1)),
                 cbind(matrix(0, n, ncol(z)), changes, 1))
      transformed <- seq_len(nrow(z)) <= nrow(k)
      k <- rbind(k, diag(n))
      h <- tcrossprod(k) * (first_step == "full" | outer(transformed, transformed, "=="))
    }
    if (first_step == "identity") h <- diag(nrow(h))
    list(z = cbind(z, k %*% unit$x1), v = k %*% v, h = h)
  })
  total <- function(f) Reduce(`+`, lapply(units, f))
  used <- total(function(u) colSums(abs(u$z))) > 0
  moments <- total(function(u) crossprod(u$z, u$v))
  d <- ncol(moments) - 1
  step <- function(covariance, keep = used) {
    a <- moments[keep, 1:d]
    weighted <- solve(covariance[keep, keep], a)
    bread <- solve(crossprod(a, weighted))
    theta <- c(bread %*% crossprod(weighted, moments[keep, d + 1]))
    g <- moments[keep, ] %*% c(-theta, 1)
    list(theta = theta, bread = bread, map = weighted %*% bread,
         j = sum(g * solve(covariance[keep, keep], g)))
  }
  omega <- function(theta) {
    total(function(u) tcrossprod(crossprod(u$z, u$v %*% c(-theta, 1))))
  }
  first <- step(total(function(u) crossprod(u$z, u$h %*% u$z)))
  second <- step(omega(first$theta))
  robust <- crossprod(first$map, omega(first$theta)[used, used] %*% first$map)
  change <- numDeriv::jacobian(function(theta) step(omega(theta))$theta, first$theta)
  cross <- change %*% second$bread
  list(
    first = first$theta, robust = robust, second = second$theta, j = second$j,
    corrected = second$bread + cross + t(cross) + change %*% robust %*% t(change),
    count = sum(used),
    without_x1 = step(omega(first$theta), replace(used, length(used), FALSE))$j
  )
}

test_that("every transformation and weight is its formula, with gaps", {
  skip_if_not_installed("numDeriv")
  data <- short_panel(90, 9, ragged = TRUE)
  data <- data[!(data$id %% 6 == 0 & data$time == 5), ]
  cases <- expand.grid(
    type = c("difference", "system"), transform = c("difference", "orthogonal"),
    first_step = c("full", "block", "identity"), stringsAsFactors = FALSE
  )
  for (k in seq_len(nrow(cases))) {
    case <- c(cases[k, ], collapse = k %% 3 == 0)
    literal <- literal_gmm(data, case$type == "system", case$transform == "orthogonal",
                           case$collapse, case$first_step)
    fit <- function(steps) {
      do.call(panel_gmm, c(list(y ~ x1, data, "id", "time", gmm = ~ lag(y, 2:3),
                                steps = steps), case))
    }
    expect_near(c(coef(fit(1)), vcov(fit(1))), c(literal$first, literal$robust), 1e-9)
    second <- fit(2)
    expect_near(c(coef(second), vcov(second)), c(literal$second, literal$corrected), 1e-8)
    expect_near(second$tests$hansen$statistic, literal$j, 1e-7)
    expect_near(second$tests$difference$`standard instruments`$statistic,
                literal$j - literal$without_x1, 1e-7)
    expect_equal(second$instruments$count, literal$count)
  }
})

test_that("with all lags on a balanced panel, the transformations agree", {
  fit <- panel_gmm(y ~ x1, short_panel(), id, time, gmm = ~ lag(y, 2:9) + lag(x1, 1:9),
                   effect = "twoways")
  other <- update(fit, transform = "orthogonal")
  expect_same_fit(other, fit)
  robust <- c("ar1", "ar2", "hansen", "difference")
  expect_equal(other$tests[robust], fit$tests[robust])
})

test_that("instrument lists mean what they say", {
  data <- short_panel()
  fit <- function(...) panel_gmm(y ~ x1 + x2, data, id, time, ...)
  expect_equal(fit()$instruments$count, 15 + 2)
  expect_same_fit(fit(gmm = ~ lag(y, 2:Inf), instruments = ~ x1 + x2), fit())
  listed <- fit(gmm = ~ lag(lag(y), 1:2) + x1)
  expect_equal(listed$instruments$standard, "x2")
  expect_equal(listed$instruments$count, 9 + 5 + 1)
  expect_equal(fit(instruments = ~w)$instruments$standard, "w")
  expect_cautioned(fit(instruments = ~ x1 + x2 + I(x1 + x2)), "collinear", "I\\(x1")
  expect_refused(fit(gmm = ~ lag(y, 20)), "instruments", "rank 2")
  expect_refused(fit(gmm = ~ lag(yy, 2)), "column")
})

test_that("too many instruments get a warning or a refusal, with the remedy", {
  fit <- expect_cautioned(panel_gmm(y ~ x1, short_panel(20, 12), id, time), "weight",
                          "56 instruments and 20 units.*rank 20.*collapse")
  expect_match(printed(summary(fit)), "56, of rank 56 \\(the second-step weight")
  expect_refused(panel_gmm(y ~ x1, factor_panel(20, 200), id, time), "size", "collapse")
})

test_that("unidentified period effects are not blamed on a regressor", {
  expect_refused(panel_gmm(y ~ x1, short_panel(4, 9), id, time, effect = "twoways"),
                 "identification", "identify the period effects")
})

test_that("a test that the periods do not allow is missing, with the reason", {
  fit <- panel_gmm(y ~ x1, short_panel(100, 4), id, time)
  expect_s3_class(fit$tests$ar1, "htest")
  expect_match(printed(summary(fit)), "AR\\(2\\) in differences: not available. It needs")
})

test_that("a regressor that period effects absorb is found in a large panel", {
  for (units in c(500, 1000, 3000)) {
    data <- withr::with_seed(1, simulate_panel("short_factor", units, 7))
    fit <- function(formula) {
      panel_gmm(formula, data, id, time, transform = "orthogonal", effect = "twoways",
                collapse = TRUE)
    }
    expect_warning(padded <- fit(y ~ x1 + sin(time)),
                   class = "hetpanel_warning_collinear")
    expect_equal(coef(padded), coef(fit(y ~ x1)))
  }
})

test_that("the identity weight leaves the variance in levels and the AR tests valid", {
  data <- withr::with_seed(1, simulate_panel("short_ar", 3000, 7, phi = 0.2))
  fit <- function(...) panel_gmm(y ~ 1, data, id, time, steps = 1, ...)
  plain <- fit(first_step = "identity", vcov = "model")
  expect_equal(plain$sigma2, fit(vcov = "model")$sigma2, tolerance = 0.03)
  expect_equal(plain$tests$ar2, fit(first_step = "identity")$tests$ar2)
})

test_that("clustered, weighted and centred moments give the literal two-step fit", {
  data <- transform(short_panel(240, 4), w = 1 + id %% 5, state = id %% 60)
  wide <- function(name) matrix(data[[name]], ncol = 4, byrow = TRUE)
  y <- wide("y")
  dy <- y[, -1] - y[, -4]
  w <- wide("w")[, 1]
  state <- wide("state")[, 1]
  moments <- function(e) rowsum(w * cbind(y[, 1] * e[, 1], y[, 1:2] * e[, 2]), state)
  z <- cbind(y[, 1], y[, 1:2])
  h <- crossprod(z, w * z) * rbind(c(2, -1, -1), c(-1, 2, 2), c(-1, 2, 2))
  for (center in c(FALSE, TRUE)) {
    scores <- function(phi) {
      g <- moments(dy[, 2:3] - phi * dy[, 1:2])
      g - center * outer(c(rowsum(w, state)) / sum(w), colSums(g))
    }
    a <- colSums(moments(dy[, 1:2]))
    b <- colSums(moments(dy[, 2:3]))
    map <- function(s) solve(s, a) / sum(a * solve(s, a))
    second <- function(phi) sum(map(crossprod(scores(phi))) * b)
    first <- sum(map(h) * b)
    s <- crossprod(scores(first))
    change <- (second(first + 1e-6) - second(first - 1e-6)) / 2e-6
    fit <- panel_gmm(y ~ 1, data, id, time, weights = w, cluster = state, center = center)
    expect_equal(unname(coef(fit)), second(first))
    expect_equal(c(vcov(fit)), sum((scores(first) %*% (map(s) + change * map(h)))^2),
                 tolerance = 1e-6)
    left <- b - a * second(first)
    expect_equal(unname(fit$tests$hansen$statistic), sum(left * solve(s, left)))
    expect_match(fit$tests$sargan, "equally weighted")
  }
  centred <- panel_gmm(y ~ 1, data, id, time, center = TRUE)
  expect_same_fit(centred, update(centred, cluster = id))
  expect_match(printed(summary(centred)), "centred in the second step")
})

test_that("a system may have no intercept", {
  data <- short_panel(200, 3)
  fit <- panel_gmm(y ~ 0, data, id, time, type = "system", steps = 1,
                   first_step = "identity")
  y <- matrix(data$y, ncol = 3, byrow = TRUE)
  z <- rbind(cbind(y[, 1], 0), cbind(0, y[, 2] - y[, 1]))
  fitted <- lm.fit(z, c(y[, 2] - y[, 1], y[, 2]))$fitted.values
  expect_equal(coef(fit), c("lag(y, 1)" = sum(fitted * c(y[, 3] - y[, 2], y[, 3])) /
                              sum(fitted^2)))
  expect_refused(update(fit, effect = "twoways"), "formula", "hold an intercept")
})
