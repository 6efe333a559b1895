test_that("the EmplUK check values of bmm and dfiv hold", {
  firms <- plm_data("EmplUK")
  fit <- bmm(firm_model, firms, firm, year)
  expect_near(c(coef(fit), std_errors(fit)[1]),
              c(0.6394596, -0.5364913, 0.2697491, 0.1162843), 1e-7)
  fit <- dfiv(firm_model, firms, firm, year)
  expect_near(c(coef(fit), std_errors(fit)[1]),
              c(0.4698430, -0.6829733, -0.1261106, 0.2581198), 1e-7)
})

test_that("bmm and dfiv solve their literal moments, with the sandwich", {
  skip_if_not_installed("numDeriv")
  data <- short_panel(120, 8, ragged = TRUE)
  moments <- list(
    bmm = function(v, theta) {
      d <- diff(v)
      t <- 2:nrow(d)
      e <- c(NA, d[t, 1] - cbind(d[t - 1, 1], d[t, -1]) %*% theta)
      s <- head(t, -1)
      c(sum(e[s] * d[s - 1, 1] + e[s]^2 + e[s + 1] * d[s, 1]), colSums(d[t, -1] * e[t]))
    },
    dfiv = function(v, theta) {
      n <- nrow(v) - 1
      w <- cbind(v[1:n, 1], v[-1, -1])
      u <- v[-1, 1] - w %*% theta
      rowSums(sapply(2:(n - 1), function(t) {
        sqrt((t - 1) / t) * (w[t, ] - colMeans(w[1:(t - 1), , drop = FALSE])) *
          sqrt((n - t) / (n - t + 1)) * (u[t] - mean(u[(t + 1):n]))
      }))
    }
  )
  for (effect in c("individual", "twoways")) {
    v <- data[c("y", "x1", "x2")]
    if (effect == "twoways") {
      v[] <- lapply(v, function(x) x - ave(x, data$id %% 6, data$time))
    }
    units <- lapply(split(v, data$id), as.matrix)
    for (name in names(moments)) {
      fit <- get(name)(y ~ x1 + x2, data, id, time, effect = effect)
      each <- function(theta) t(sapply(units, moments[[name]], theta))
      expect_near(colMeans(each(coef(fit))), numeric(3), 1e-11)
      bread <- solve(numDeriv::jacobian(function(x) colSums(each(x)), coef(fit)))
      expect_near(vcov(fit), crossprod(each(coef(fit)) %*% t(bread)), 1e-9)
      expect_near((coef(fit) - c(0.5, 1, -0.5)) / std_errors(fit), numeric(3), 4)
    }
  }
})

test_that("bmm without a real root warns and has no variance", {
  data <- transform(short_panel(), y = y + 20 * (1 + id %% 3) * time + 30 * time^2)
  data$y <- data$y * ifelse(data$time == 7, 1.6, 1)
  fit <- expect_cautioned(bmm(y ~ 1, data, id, time), "root")
  expect_true(is.finite(coef(fit)) && is.na(vcov(fit)))
  expect_match(printed(summary(fit)), "no real root")
})

test_that("panel_ls equals plm, with clustered errors", {
  firms <- plm_data("EmplUK")
  # Where fixest is installed, plm would demean by its iterations, to about 1e-8.
  withr::local_options(plm.fast = FALSE)
  peer_model <- log(emp) ~ lag(log(emp)) + log(wage) + log(capital)
  for (effect in c("individual", "twoways", "none")) {
    fit <- panel_ls(firm_model, firms, firm, year, effect = effect)
    peer <- plm::plm(peer_model, firms, model = if (effect == "none") "pooling" else
      "within", effect = sub("none", "individual", effect))
    order <- if (effect == "none") c(2:4, 1) else 1:3
    expect_near(coef(fit), coef(peer)[order], 1e-10)
    expect_near(vcov(fit), plm::vcovHC(peer, type = "HC0")[order, order], 1e-10)
    expect_near(na.omit(residuals(fit)), as.double(residuals(peer)), 1e-9)
  }
  fit <- panel_ls(emp ~ wage - 1, firms, firm, year, lags = 0, effect = "none")
  expect_equal(coef(fit), coef(lm(emp ~ wage - 1, firms)))
})

test_that("anderson_hsiao is IV on differences, with clustered errors", {
  skip_if_not_installed("AER")
  data <- short_panel(ragged = TRUE)[-c(10, 200), ]
  back <- function(x, k) lag_of(data, x, k)
  change <- function(x, k) back(x, k) - back(x, k + 1)
  frame <- data.frame(
    dy = change(data$y, 0), dy1 = change(data$y, 1), dx = change(data$x1, 0),
    level = back(data$y, 2), difference = change(data$y, 2), data[1:2]
  )
  for (instrument in c("level", "difference")) {
    for (effect in c("individual", "twoways")) {
      frame$z <- frame[[instrument]]
      rows <- frame[complete.cases(frame[c("dy", "dy1", "dx", "z")]), ]
      peer <- if (effect == "twoways") {
        AER::ivreg(dy ~ 0 + dy1 + dx + factor(time) | z + dx + factor(time), data = rows)
      } else {
        AER::ivreg(dy ~ 0 + dy1 + dx | 0 + z + dx, data = rows)
      }
      fit <- quietly(anderson_hsiao(y ~ x1, data, id, time, 1, instrument, effect))
      clustered <- sandwich::vcovCL(peer, rows$id, "HC0", cadjust = FALSE)
      expect_near(coef(fit), coef(peer)[1:2], 1e-9)
      expect_near(vcov(fit), clustered[1:2, 1:2], 1e-9)
      expect_near(residuals(fit)[rownames(rows)], resid(peer), 1e-8)
      expect_equal(nobs(fit), nrow(rows))
    }
  }
})
