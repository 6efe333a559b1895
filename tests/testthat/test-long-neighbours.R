# A network with unequal weights that is not symmetric, and a panel that follows it
network <- withr::with_seed(1, {
  w <- matrix(0, 20, 20, dimnames = list(1:20, 1:20))
  for (i in 1:20) w[i, sample(setdiff(1:20, i), 3)] <- runif(3, 0.1, 0.5)
  w
})
data <- factor_panel(20, 50)
data$y <- c(matrix(data$y, 50) %*% t(solve(diag(20) - 0.3 * network)))
model <- y ~ splag(y) + x1 + x2
spatial <- function(..., formula = model, on = data, neighbours = network,
                    estimator = ivpooled) {
  estimator(formula, on, id, time, ..., neighbours = neighbours)
}
by_neighbours <- function(x) c(matrix(x, ncol = 20) %*% t(network))

test_that("the instruments are the defactored columns and their neighbours' sums", {
  within <- function(x, k) scale(matrix(x, 50)[2:50 - k, ], scale = FALSE)
  parts <- lapply(0:1, function(k) {
    x <- list(within(data$x1, k), within(data$x2, k))
    f <- svd(do.call(cbind, x))$u[, 1:2]
    z <- lapply(x, function(x) x - f %*% crossprod(f, x))
    list(f = f, z = sapply(c(z, lapply(z, by_neighbours)), c))
  })
  z <- cbind(parts[[1]]$z, parts[[2]]$z)
  w <- sapply(list(within(data$y, 1), within(by_neighbours(data$y), 0),
                   within(data$x1, 0), within(data$x2, 0)), c)
  y <- c(within(data$y, 0))
  two_stage <- function(rows, own = NULL) {
    qr.coef(qr(qr.fitted(qr(cbind(z[rows, ], own)), cbind(w[rows, ], own))), y[rows])[1:4]
  }
  options <- list(iv_lags = 1, factors = 2, standardize = FALSE)
  fit <- do.call(spatial, c(options, estimator = ivmg))
  expect_equal(unname(coef(fit, by = "unit")),
               unname(t(sapply(split(1:980, rep(1:20, each = 49)), two_stage,
                               parts[[1]]$f))))
  expect_equal(fit$instruments$names[2:5],
               c("x2", "splag(x1)", "splag(x2)", "lag(x1, 1)"))
  expect_equal(unname(do.call(spatial, options)$first_coefficients), two_stage(1:980))

  # Without factors the sums are ordinary instruments, here under period effects too.
  typed <- transform(data, wy = by_neighbours(y), w1 = by_neighbours(x1),
                     w2 = by_neighbours(x2))
  for (estimator in c(ivmg, ma2slsmg, ivpooled)) {
    expect_same_fit(spatial(iv_lags = 2, factors = 0, estimator = estimator),
                    estimator(y ~ wy + x1 + x2, typed, id, time, iv_lags = 2, factors = 0,
                              instruments = ~ x1 + x2 + w1 + w2))
  }
})

test_that("with gaps a row needs its neighbours, and an absent one adds no instrument", {
  holed <- data[!(data$id == 4 & data$time %in% 20:22), ]
  fit <- spatial(on = holed, iv_lags = 1, factors = 0, estimator = ivmg)
  expect_equal(fit$sample$dropped_rows[["missing a neighbour's value"]],
               3 * sum(network[, 4] > 0))
  expect_equal(sum(fit$sample$dropped_rows) + nobs(fit), nrow(holed))
  wide <- function(x) tapply(replace(x, is.na(residuals(fit)), NA),
                             holed[c("time", "id")], c)
  own <- lapply(list(holed$x1, holed$x2, lag_of(holed, holed$x1),
                     lag_of(holed, holed$x2)), function(x) {
    x <- scale(wide(x), scale = FALSE)
    replace(x, is.na(x), 0)
  })
  i <- which(network[, 4] > 0)[1]
  z <- cbind(sapply(own, function(x) x[, i]), sapply(own, function(x) x %*% network[i, ]))
  w <- cbind(wide(lag_of(holed, holed$y))[, i], matrix(data$y, 50) %*% network[i, ],
             z[, 1:2])
  rows <- !is.na(w[, 1])
  first <- fitted(lm(w[rows, ] ~ z[rows, ]))
  expect_equal(unname(coef(fit, by = "unit")[i, ]),
               unname(coef(lm(wide(holed$y)[rows, i] ~ first))[-1]))
  expect_cautioned(spatial(on = data[(data$id + data$time) %% 9 > 0, ]), "neighbours",
                   "lost")
})

test_that("every form and order of W gives the same fit", {
  skip_if_not_installed("Matrix")
  withr::local_seed(2)
  expected <- spatial()
  links <- which(network > 0, TRUE)
  table <- data.frame(weight = network[links], to = links[, 2], from = links[, 1])
  listw <- structure(class = c("listw", "nb"), region.id = 20:1, list(
    neighbours = lapply(20:1, function(i) 21L - unname(which(network[i, ] > 0))),
    weights = lapply(20:1, function(i) network[i, network[i, ] > 0])
  ))
  forms <- list(network[sample(20), sample(20)], Matrix::Matrix(network, sparse = TRUE),
                table[sample(60), ], setNames(table[3:1], c("a", "b", "c")), listw,
                unname(network))
  for (form in forms) expect_same_fit(spatial(neighbours = form), expected)
  expect_match(printed(summary(spatial(neighbours = unname(network)))),
               "order of the sorted ids")
  both <- network + t(network)
  expect_same_fit(spatial(neighbours = Matrix::Matrix(both, sparse = TRUE)),
                  spatial(neighbours = both))

  for (ids in list(paste("bank", sample(20)), 1e5 * sample(20))) {
    moved <- transform(data, id = ids[id], y = 100 * y, x1 = x1 + 50)[sample(1000), ]
    fit <- spatial(on = moved, neighbours = `dimnames<-`(network, list(ids, ids)))
    expect_equal(coef(fit), coef(expected) * c(1, 1, 100, 100))
    expect_equal(vcov(spillovers(fit)), 1e4 * vcov(spillovers(expected)))
  }
})

test_that("threads change no bit, and W stays sparse", {
  large <- factor_panel(1500, 30, holes = 0.002)
  ring <- data.frame(from = 1:1500, to = c(2:1500, 1, 1500, 1:1499), weight = 0.5)
  run <- function(threads) {
    withr::local_options(hetpanel.threads = threads)
    fit <- quietly(spatial(on = large, neighbours = ring, iv_lags = 1, estimator = ivmg))
    list(fit[c("coefficients", "residuals")], spillovers(fit),
         object.size(fit$spec) < 2e5)
  }
  expect_identical(run(2), run(1))
  expect_true(run(2)[[3]])
})

test_that("spillovers are the averages of their matrix, with delta-method errors", {
  skip_if_not_installed("numDeriv")
  fit <- spatial(formula = y ~ splag(y) + lag(splag(y)) + x1 + splag(diff(x1)) +
                   lag(x2, 0:1) + splag(x2),
                 iv_lags = 2)
  averages <- function(rho, psi, beta, delta) {
    s <- solve((1 - rho) * diag(20) - psi * network, beta * diag(20) + delta * network)
    c(mean(diag(s)), mean(rowSums(s)) - mean(diag(s)), mean(rowSums(s)))
  }
  effects <- list(
    long = function(b) c(averages(b[1], b[2] + b[3], b[4], 0),
                         averages(b[1], b[2] + b[3], b[6] + b[7], b[8])),
    short = function(b) c(averages(0, b[2], b[4], b[5]), averages(0, b[2], b[6], b[8]))
  )
  for (horizon in names(effects)) {
    found <- spillovers(fit, horizon)
    jacobian <- numDeriv::jacobian(effects[[horizon]], coef(fit))
    expect_equal(found$estimate, effects[[horizon]](unname(coef(fit))))
    expect_equal(unname(vcov(found)), jacobian %*% vcov(fit) %*% t(jacobian))
  }
  expect_equal(as.data.frame(found)[c("term", "effect")],
               data.frame(term = rep(c("x1", "x2"), each = 3),
                          effect = c("direct", "indirect", "total")))
  expect_equal(generics::tidy(found)$term[2], "x1: indirect")
  expect_match(printed(summary(fit)), "x2: total")
  expect_same_fit(spatial(formula = y ~ splag(lag(y)) + x1),
                  spatial(formula = y ~ lag(splag(y)) + x1))
  withr::local_pdf(NULL)
  expect_invisible(plot(found, terms = "x1"))
})

test_that("an unstable model is refused with its root, and only that", {
  fit <- spatial()
  radius <- max(Mod(eigen(network)$values))
  fit$coefficients[1:2] <- c(0.6, 0.5 / radius)
  expect_refused(spillovers(fit), "unstable", "root of 1.200")
  expect_match(summary(fit)$cautions, "not stable", all = FALSE)
  expect_equal(nrow(spillovers(fit, "short")), 6)
  # Weights of both signs cancel, so their sizes alone cannot show stability.
  signed <- spatial(neighbours = network * rep(c(-1, 1), 200))
  signed$coefficients[1:2] <- c(0.5, 0.51 / radius)
  s <- solve(0.5 * diag(20) - 0.51 / radius * network * rep(c(-1, 1), 200))
  expect_equal(spillovers(signed)$estimate[1], coef(signed)[["x1"]] * mean(diag(s)))
})

test_that("what follows a fit uses the network, or refuses", {
  fit <- unserialize(serialize(spatial(estimator = ivmg), NULL))
  expect_equal(quietly(predict(fit, data))[!is.na(fitted(fit))], c(na.omit(fitted(fit))))
  partial <- quietly(predict(fit, data[data$id != 4 & data$time %in% 9:10, ]))
  expect_equal(unname(is.na(partial[c(FALSE, TRUE)])), unname(network[-4, 4] > 0))
  expect_same_fit(update(fit, . ~ . - x2, data = data),
                  spatial(formula = y ~ splag(y) + x1, estimator = ivmg))
  expect_same_fit(attr(rolling(fit, data, 49), "fits")[[2]],
                  spatial(on = data[data$time > 1, ], estimator = ivmg))
  expect_equal(nobs(spatial(subset = id > 5)), 15 * nobs(spatial()) / 20)
  expect_refused(long_run(fit), "unavailable", "spillovers")
  expect_refused(long_run(spatial(formula = y ~ x1 + splag(x1))), "unavailable",
                 "spillovers")
  expect_refused(irf(fit), "unavailable")
  expect_refused(bootstrap(fit, data), "unavailable", "network")
  expect_refused(spatial(estimator = ma2slsmg, debias = TRUE), "unavailable", "ivmg")
  expect_same_fit(spatial(estimator = ivmg, debias = TRUE),
                  quietly(spatial(estimator = ivmg, iv_lags = 1, refine = 2)))
  expect_refused(spillovers(spatial(formula = y ~ x1)), "unavailable", "no splag")
  expect_refused(spillovers(spatial(formula = y ~ x1 + splag(y):x1)), "unavailable",
                 "linear")
})

test_that("a W that does not fit the data is refused", {
  refused <- function(w, text) expect_refused(spatial(neighbours = w), "neighbours", text)
  refused(network[-3, -3], "lacks ids of the data [(]3[)]")
  refused(`rownames<-`(network, 2:21), "data lack [(]21[)]")
  refused(`rownames<-`(network, c(1, 1:19)), "repeats")
  refused(unname(network)[-1, -1], "19 rows")
  refused(replace(network, 22, 1), "zero diagonal")
  refused(replace(network, 2, NA), "missing or infinite")
  refused(0 * network, "no weight")
  refused(data.frame(from = c(1:20, 1), to = c(2:20, 1, 2)), "twice")
  refused(data.frame(from = c(1:19, NA), to = c(2:20, 1)), "missing id")
  expect_refused(spatial(neighbours = network[, -1]), "argument", "square")
  expect_refused(spatial(neighbours = NULL), "formula", "needs the argument")
  expect_refused(lsmg(model, data, id, time), "formula", "ivmg")
  expect_refused(spatial(instruments = ~ x1 + splag(x1)), "instruments", "added for you")
  expect_refused(spatial(formula = y ~ x1 + splag(x2)), "instruments")
  expect_refused(spatial(formula = y ~ x1 + splag(factor(id))), "formula")
  splag <- function(x) x^2
  expect_same_fit(lsmg(y ~ splag(x1), data, id, time), lsmg(y ~ I(x1^2), data, id, time))
})
