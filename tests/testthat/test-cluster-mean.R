fit_clusters <- function(data, ...) {
  mean_cluster(y ~ x1 + x2, data, "id", "time", "cluster", ...)
}

test_that("the EmplUK and Males check values hold", {
  firms <- plm_data("EmplUK")
  firms <- firms[!firms$sector %in% c(3, 5, 6), ]
  check <- function(values, ...) {
    fit <- quietly(mean_cluster(firm_model, firms, "firm", "year", "sector", ...))
    expect_near(c(std_errors(fit)[1], coef(fit)), values, 1e-6)
    fit
  }
  check(c(.019300, .881006, .613935, -.154002, .112967), method = "ols")
  check(c(.032577, .880151, .690206, -.178402, .114299), method = "ols",
        sampling = "cluster")
  check(c(.017807, .902212, -.108998, .092453), effect = "cluster_time")
  check(c(.046281, .764833, .255596, -.388404, .239592), method = "ols",
        effect = "individual")
  check(c(.101333, .800149, 1.752064, -.477416, .185176), method = "iv")
  check(c(.106657, .668304, -.492557, .243682), method = "gmm", max_lag = 2)
  fit <- check(c(.017836, .889434, .502714, -.121160, .106504))
  expect_near(fit$raw_components[1, ],
              c(-7.132408e-4, 6.463631e-4, 4.148887e-6, .02153006), 1e-8)
  expect_near(fit$components[1, ], c(1.744620e-5, 8.687041e-5, 4.325567e-4, .01240142),
              1e-8)
  tests <- sapply(c("pooled", "individual", "slopes"), function(type) {
    cluster_test(fit, type)$statistic
  })
  expect_near(tests, c(11.632415, 25.20870, 22.960158), 5e-6)

  fit <- mean_cluster(wage ~ union + married, plm_data("Males"), "nr", "year", "ethn",
                      effect = "individual")
  expect_near(c(std_errors(fit)[1], coef(fit)), c(.03166, .31105, .88176, .04831, .13748),
              1e-5)
  expect_near(fit$loglik, c(-1265.518, -211.238, -223.082), 5e-4)
})

test_that("OLS is lm in each cluster, for every effect and variance", {
  skip_if_not_installed("sandwich")
  data <- cluster_panel(periods = 5, holes = 0.03)
  data$village <- paste(data$cluster, data$id %% 9)
  rows <- with_lags(data)
  cases <- list(
    list(~ 1), list(~ factor(time), effect = "cluster_time"),
    list(~ m1 + m2 + x10 + x20 + y0, effect = "individual"),
    list(~ m1 + m2 + y0, effect = "individual", projection = "means"),
    list(~ y0, effect = "individual", projection = "none")
  )
  for (case in cases) {
    formula <- update(case[[1]], y ~ y1 + x1 + x2 + .)
    peers <- lapply(split(rows, rows$cluster), function(part) lm(formula, part))
    terms <- c("y1", if (!identical(case$effect, "cluster_time")) "(Intercept)",
               "x1", "x2")
    shares <- prop.table(table(rows$cluster[!duplicated(rows$id)]))
    total <- function(f, power = 1) Reduce(`+`, Map(`*`, shares^power, lapply(peers, f)))
    fit <- function(...) {
      quietly(do.call(fit_clusters, c(list(data, method = "ols", ...), case[-1])))
    }
    clustered <- function(name) {
      function(peer) {
        groups <- rows[names(resid(peer)), name]
        sandwich::vcovCL(peer, groups, "HC0")[terms, terms]
      }
    }
    expect_near(coef(fit()), total(function(peer) coef(peer)[terms]), 1e-10)
    expect_near(vcov(fit()), total(clustered("id"), 2), 1e-10)
    expect_near(vcov(fit(subcluster = "village")), total(clustered("village"), 2), 1e-10)
    expect_near(vcov(fit(vcov = "model")),
                total(function(peer) vcov(peer)[terms, terms], 2), 1e-10)
    errors <- coef(fit(), by = "cluster", errors = TRUE)
    expect_near(errors$std.error[errors$cluster == "2"],
                sqrt(diag(clustered("id")(peers[[2]]))), 1e-10)
  }
  expect_cautioned(fit_clusters(cluster_panel(), method = "ols", effect = "individual"),
                   "inconsistent")
})

test_that("Chamberlain's projection has every wave, and needs balance", {
  data <- cluster_panel(clusters = 1)
  rows <- with_lags(data)
  waves <- cbind(t(matrix(data$x1, 4)), t(matrix(data$x2, 4)))[rows$id, ]
  fit <- function(data) {
    quietly(fit_clusters(data, method = "ols", effect = "individual",
                         projection = "cham"))
  }
  expect_near(coef(fit(data)),
              coef(lm(y ~ y1 + x1 + x2 + y0 + waves, rows))[c(2, 1, 3, 4)], 1e-10)
  expect_refused(fit(data[-4, ]), "unbalanced", "mundlak")
})

test_that("special cases are lsmg, plm::pmg and lme4::lmList", {
  skip_if_not_installed("lme4")
  data <- transform(factor_panel(holes = 0.03), cluster = id)
  fit <- fit_clusters(data, method = "ols", sampling = "cluster", lags = 2)
  units <- lsmg(y ~ x1 + x2, data, id, time, lags = 2)
  expect_equal(coef(summary(fit))[-3, ], coef(summary(units)))
  plm <- plm::plm # pmg() looks for it in its caller
  peer <- plm::pmg(y ~ x1 + x2, data, index = c("id", "time"))
  static <- fit_clusters(data, method = "ols", sampling = "cluster", lags = 0)
  expect_near(c(coef(static), vcov(static)), c(coef(peer), peer$vcov), 1e-10)
  data <- cluster_panel()
  expect_near(coef(fit_clusters(data, method = "ols"), by = "cluster")[, c(2, 1, 3, 4)],
              as.matrix(coef(lme4::lmList(y ~ y1 + x1 + x2 | cluster, with_lags(data)))),
              1e-10)
})

test_that("the components are those of the regression with n^2 rows", {
  data <- cluster_panel(60, 3, clusters = 1)
  rows <- with_lags(data)
  z <- cbind(rows$y1, 1, rows$x1, rows$x2)
  m <- annihilator(z)
  r <- c(m %*% rows$y)
  h <- cbind(rows$x1^2, 2 * rows$x1 * rows$x2, rows$x2^2, 1)
  regressors <- apply(h, 2, function(h) m %*% (h * m))
  solved <- function(ridge) {
    solve(crossprod(regressors) + ridge * diag(4), crossprod(regressors, c(outer(r, r))))
  }
  raw <- function(ridge) fit_clusters(data, ridge = ridge)$raw_components
  expect_near(raw(0), solved(0), 1e-9)
  expect_near(raw(30), solved(30), 1e-9)
  expect_near(raw("paper"), solved(sum(r^2) / 116 / sum(qr.solve(z, rows$y)^2)), 1e-9)
})

test_that("FGLS is weighted least squares at valid components", {
  data <- cluster_panel(holes = 0.03)
  fit <- quietly(fit_clusters(data))
  expect_true(any(fit$repaired))
  for (g in 1:4) {
    eta <- fit$components[g, ]
    expect_gte(min(eigen(matrix(eta[c(1, 2, 2, 3)], 2))$values), -1e-14)
    rows <- with_lags(data[data$cluster == g, ])
    rows$w <- c(1 / with(rows, cbind(x1^2, 2 * x1 * x2, x2^2, 1)) %*% eta)
    peer <- lm(y ~ y1 + x1 + x2, rows, weights = w)
    expect_near(coef(fit, by = "cluster")[g, ], coef(peer)[c(2, 1, 3, 4)], 1e-10)
    expect_near(fit$clusters$std_errors[g, ],
                sqrt(diag(sandwich::vcovCL(peer, rows$id, "HC0")))[c(2, 1, 3, 4)], 1e-10)
  }
})

test_that("ML is lme4's random-intercept model when no slope is random", {
  skip_if_not_installed("lme4")
  data <- transform(short_panel(ragged = TRUE), cluster = 1)
  rows <- with_lags(data)
  fit <- mean_cluster(y ~ 1, data, id, time, cluster, effect = "individual")
  peer <- lme4::lmer(y ~ y1 + y0 + (1 | id), rows, REML = FALSE)
  expect_near(coef(fit), lme4::fixef(peer)[2:1], 1e-4)
  expect_near(logLik(fit), logLik(peer), 1e-6)
  expect_equal(AIC(fit), AIC(peer))
  expect_near(fit$components, rev(as.data.frame(lme4::VarCorr(peer))$vcov), 1e-4)
})

test_that("ML with random slopes has the literal score and sandwich", {
  skip_if_not_installed("numDeriv")
  data <- transform(short_panel(100, 5), cluster = 1, village = id %% 20)
  data$y <- data$y + withr::with_seed(2, rnorm(500, sd = 0.6)) * data$x1
  fit <- function(...) {
    mean_cluster(y ~ x1, data, id, time, cluster, effect = "individual",
                 projection = "none", ...)
  }
  units <- split(with_lags(data), ~id)
  parts <- function(unit, eta) {
    list(z = cbind(unit$y1, 1, unit$x1, unit$y0),
         omega = diag(eta[1] * unit$x1^2 + eta[2]) + eta[3])
  }
  eta <- c(fit()$components)
  products <- Reduce(`+`, lapply(units, function(unit) {
    with(parts(unit, eta), crossprod(z, solve(omega, cbind(z, unit$y))))
  }))
  at <- c(solve(products[, 1:4], products[, 5]), eta)
  each <- function(x) {
    sapply(units, function(unit) {
      p <- parts(unit, x[5:7])
      r <- unit$y - p$z %*% x[1:4]
      -(4 * log(2 * pi) + log(det(p$omega)) + sum(r * solve(p$omega, r))) / 2
    })
  }
  scores <- numDeriv::jacobian(each, at)
  bread <- solve(-numDeriv::hessian(function(x) sum(each(x)), at,
                                    method.args = list(r = 2, d = 1e-2)))
  expect_near(c(coef(fit()), logLik(fit())), c(at[1:3], sum(each(at))), 1e-7)
  expect_near(colMeans(scores), numeric(7), 1e-7)
  expect_equal(unname(vcov(fit(vcov = "model"))), bread[1:3, 1:3], tolerance = 1e-5)
  meat <- crossprod(rowsum(scores, 1:100 %% 20)) * 20 / 19
  expect_equal(unname(vcov(fit(subcluster = village))),
               (bread %*% meat %*% bread)[1:3, 1:3], tolerance = 1e-5)
})

test_that("IV with unit effects is its formula", {
  data <- transform(short_panel(120, 5), cluster = 1)
  fit <- fit_clusters(data, method = "iv", effect = "individual", projection = "means")
  rows <- with_lags(data)
  z <- with(rows, cbind(y1, 1, x1, x2, m1, m2))
  w <- with(rows, cbind(1, x1, x2, m1, m2, x11, x21))
  r <- rows$y - z %*% qr.solve(projection(w) %*% z, rows$y)
  v <- (sum(rowsum(r, rows$id)^2) - sum(r^2)) / (120 * 4 * 3)
  h <- with(rows, cbind(x1^2, 2 * x1 * x2, x2^2, 1))
  expect_near(fit$components[, "effect"], max(v, 0), 1e-10)
  expect_near(fit$raw_components, qr.solve(h, r^2 - max(v, 0)), 1e-10)
  omega <- diag(c(h %*% fit$components[1:4])) + max(v, 0) * outer(rows$id, rows$id, "==")
  weighted <- solve(omega, w)
  p <- weighted %*% solve(crossprod(w, weighted), crossprod(weighted, z))
  bread <- solve(crossprod(p, z))
  theta <- bread %*% crossprod(p, rows$y)
  meat <- crossprod(rowsum(p * c(rows$y - z %*% theta), rows$id)) * 120 / 119
  expect_near(coef(fit), theta[1:4], 1e-9)
  expect_near(vcov(fit), (bread %*% meat %*% t(bread))[1:4, 1:4], 1e-9)
})

test_that("GMM is panel_gmm, and so plm::pgmm, in each cluster", {
  data <- cluster_panel(240, 5, variant = 2)
  part <- data[data$cluster == 3, ]
  same <- function(fit, peer) {
    terms <- colnames(coef(fit, by = "cluster"))
    expect_near(coef(fit, by = "cluster")[3, ], coef(peer)[terms], 1e-9)
    expect_near(fit$clusters$std_errors[3, ], std_errors(peer)[terms] * sqrt(60 / 59),
                1e-9)
  }
  one <- function(...) panel_gmm(y ~ x1 + x2, part, id, time, steps = 1, ...)
  same(fit_clusters(data, method = "gmm"), one())
  same(fit_clusters(data, method = "gmm", type = "system", effect = "cluster_time"),
       one(type = "system", effect = "twoways"))
  same(fit_clusters(data, method = "gmm", gmm_instruments = "x"),
       one(gmm = ~ lag(x1, 1:2) + lag(x2, 1:2), instruments = ~ x1 + x2, collapse = TRUE))
  plm <- plm::plm
  peer <- plm::pgmm(y ~ lag(y) + x1 + x2 | lag(y, 2:99), part, effect = "individual")
  expect_near(coef(fit_clusters(data, method = "gmm"), by = "cluster")[3, ],
              coef(peer), 1e-8)
})

test_that("weights are matched by name, and rescaled when a cluster goes", {
  data <- cluster_panel()
  weights <- c("4" = 4, "3" = 3, "2" = 2, "1" = 1)
  fit <- fit_clusters(data, weights = weights, sampling = "cluster")
  theta <- coef(fit, by = "cluster")
  expect_equal(coef(fit), colSums(theta * 1:4 / 10))
  expect_equal(vcov(fit), crossprod(sweep(theta, 2, coef(fit)) * 1:4 / 10) * 4 / 3)
  expect_equal(df.residual(fit), 3)
  expect_refused(fit_clusters(data, weights = weights[-1]), "argument", "each cluster")

  data$x2[data$cluster == 2] <- 1
  data$cluster[data$id == 160] <- 5
  for (method in c("ols", "fgls", "iv", "gmm")) {
    fit <- expect_cautioned(
      fit_clusters(data, method = method, weights = c(weights, "5" = 5)), "clusters",
      "2 \\(`x2` is constant or collinear\\)"
    )
    expect_equal(fit$clusters$weights, c("1" = 1, "3" = 3, "4" = 4) / 8)
    expect_equal(fit$sample$dropped_clusters$cluster, c("2", "5"))
    rest <- fit_clusters(data[data$cluster %in% c(1, 3, 4), ], method = method,
                         weights = c(1, 3, 4))
    expect_same_fit(fit, rest)
    expect_equal(cluster_test(fit, "slopes"), cluster_test(rest, "slopes"))
  }
})

test_that("clusters must make sense", {
  data <- cluster_panel()
  moved <- transform(data, cluster = replace(cluster, 26, 3))
  expect_refused(fit_clusters(moved), "cluster", "but 7 has `cluster` = 1 and 3")
  expect_refused(fit_clusters(transform(data, cluster = 1), sampling = "cluster"),
                 "cluster", "at least 2 clusters")
  expect_refused(mean_cluster(y ~ x1, data, id, time), "argument", "`cluster` is missing")
  expect_refused(fit_clusters(data, draws = 100), "argument", "only to `method = \"bayes")
  expect_same_fit(mean_cluster(y ~ ., data, id, time, cluster), fit_clusters(data))
  partly <- transform(data, cluster = ifelse(time == 1 | id == 9, NA, cluster))
  partly$cluster[partly$id == 9] <- NA
  fit <- expect_cautioned(fit_clusters(partly), "units", "9 \\(with no cluster")
  expect_same_fit(fit, fit_clusters(data[data$id != 9, ]))
  expect_silent(fit_clusters(data, subset = cluster != 2))
})

test_that("the tests are the literal contrasts at the null's residuals", {
  data <- cluster_panel(holes = 0.03)
  data$village <- data$id %/% 2 + 100 * data$cluster
  rows <- with_lags(data)
  shares <- c(prop.table(table(rows$cluster[!duplicated(rows$id)])))
  operator <- function(formula, keep = TRUE) {
    z <- model.matrix(formula, rows) * keep
    (z %*% solve(crossprod(z)))[, c("y1", "x1", "x2")]
  }
  base <- ~ y1 + x1 + x2 + factor(time)
  each <- function(formula) lapply(1:4, function(g) operator(formula, rows$cluster == g))
  mean_of <- function(formula) Reduce(`+`, Map(`*`, shares, each(formula)))
  wald <- function(d, null) {
    delta <- crossprod(d, rows$y)
    scores <- rowsum(d * resid(lm(null, rows)), rows$village)
    c(t(delta) %*% solve(crossprod(scores), delta))
  }
  expected <- c(
    pooled = wald(mean_of(base) - operator(base), update(base, y ~ .)),
    individual = wald(mean_of(base) -
                        mean_of(update(base, ~ . + m1 + m2 + x10 + x20 + y0)),
                      y ~ factor(cluster) * (y1 + x1 + x2 + factor(time))),
    slopes = wald(do.call(cbind, lapply(each(base)[-1], `-`, each(base)[[1]])),
                  y ~ y1 + x1 + x2 + factor(cluster) * factor(time))
  )
  fit <- quietly(fit_clusters(data, effect = "cluster_time", subcluster = village))
  for (type in names(expected)) {
    expect_near(cluster_test(fit, type)$statistic, expected[type], 1e-7)
  }
  expect_refused(cluster_test(lsmg(y ~ x1, factor_panel(), id, time)), "argument")
})
