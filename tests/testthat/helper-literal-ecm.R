# The error-correction estimators, and pooled slopes, as their formulas read.

# Each unit's columns, with l the lagged response, d its change and s the short-run terms
ecm_units <- function(data, lags = 1, trend = FALSE, csa_lags = NULL) {
  change <- function(x, k) lag_of(data, x, k) - lag_of(data, x, k + 1)
  s <- do.call(cbind, c(lapply(seq_len(lags - 1), change, x = data$y),
                        lapply(seq_len(lags) - 1, change, x = data$x1),
                        lapply(seq_len(lags) - 1, change, x = data$x2)))
  b <- cbind(rep(1, nrow(data)), if (trend) data$time)
  means <- rowsum(data[c("y", "x1", "x2")], data$time) / c(table(data$time))
  for (k in if (!is.null(csa_lags)) 0:csa_lags) {
    b <- cbind(b, as.matrix(means)[match(data$time - k, rownames(means)), ])
  }
  all <- list(l = cbind(lag_of(data, data$y)), x = cbind(data$x1, data$x2), s = s, b = b,
              d = cbind(change(data$y, 0)))
  used <- complete.cases(do.call(cbind, all))
  lapply(split(which(used), data$id[used]), unit_rows, unit = all)
}

unit_rows <- function(rows, unit) lapply(unit, function(x) x[rows, , drop = FALSE])

unit_halves <- function(units) {
  lapply(c(TRUE, FALSE), function(first) {
    lapply(units, function(u) {
      unit_rows(which((seq_along(u$d) <= length(u$d) %/% 2) == first), u)
    })
  })
}

net_of <- function(x, on) qr.resid(qr(on), x)

unit_loglik <- function(theta, u) {
  e <- net_of(u$d, cbind(u$b, u$s, u$l - u$x %*% theta))
  -length(e) / 2 * (1 + log(2 * pi * mean(e^2)))
}

leave_one_out <- function(curvatures, scores) {
  total <- Reduce(`+`, curvatures)
  t(mapply(function(a, s) {
    solve(if (min(eigen(total - a)$values) > 0) total - a else total, s)
  }, curvatures, scores))
}

# The paper's iteration, with the errors from numerical derivatives
literal_pmg <- function(units, theta = literal_bewley(units)$theta, errors = TRUE) {
  net <- lapply(units, function(u) lapply(u[c("l", "x", "d")], net_of, cbind(u$b, u$s)))
  for (step in 1:2000) {
    sums <- Reduce(`+`, lapply(net, function(u) {
      fit <- .lm.fit(u$l - u$x %*% theta, u$d)
      phi <- c(fit$coefficients)
      crossprod(phi * u$x, cbind(phi * u$x, phi * u$l - u$d)) / mean(fit$residuals^2)
    }))
    previous <- theta
    theta <- solve(sums[, 1:2], sums[, 3])
    if (max(abs(theta - previous)) < 1e-13) break
  }
  if (!errors) return(theta)
  influence <- leave_one_out(
    lapply(units, function(u) {
      -numDeriv::hessian(unit_loglik, theta, u = u, method.args = list(d = 0.01))
    }),
    lapply(units, function(u) numDeriv::grad(unit_loglik, theta, u = u))
  )
  information <- lapply(net, function(u) {
    gap <- u$l - u$x %*% theta
    fit <- .lm.fit(gap, u$d)
    crossprod(c(fit$coefficients) * net_of(u$x, gap)) / mean(fit$residuals^2)
  })
  shares <- sapply(information,
                   function(x) mean(diag(solve(Reduce(`+`, information), x))))
  for (i in which(shares > 0.2)) {
    influence[i, ] <- theta - literal_pmg(units[-i], errors = FALSE)
  }
  list(theta = theta, loglik = sum(sapply(units, unit_loglik, theta = theta)),
       influence = influence)
}

# 2SLS of y on x, with the change instrumented in each unit
literal_bewley <- function(units) {
  net <- lapply(units, function(u) {
    own <- cbind(u$b, u$s, qr.fitted(qr(cbind(u$b, u$s, u$l, u$x)), u$d))
    list(x = net_of(u$x, own), y = u$l + u$d)
  })
  curvatures <- lapply(net, function(u) crossprod(u$x))
  theta <- c(solve(Reduce(`+`, curvatures),
                   Reduce(`+`, lapply(net, function(u) crossprod(u$x, u$y)))))
  scores <- lapply(net, function(u) crossprod(u$x, u$y - u$x %*% theta))
  list(theta = theta, influence = leave_one_out(curvatures, scores),
       published = t(sapply(scores, solve, a = Reduce(`+`, curvatures))))
}

# Pesaran's pooled slopes on the columns `shared` of each unit's w
literal_partial <- function(units, shared) {
  parts <- lapply(units, function(u) {
    w <- net_of(u$w, u$b)
    own <- qr(w[, -shared, drop = FALSE])
    p <- qr.resid(own, w[, shared, drop = FALSE])
    list(a = crossprod(p), b = qr.coef(qr(p), u$y),
         g = qr.coef(own, w[, shared, drop = FALSE]), free = qr.coef(own, u$y))
  })
  total <- function(f) Reduce(`+`, lapply(parts, f))
  n <- length(units)
  a <- total(function(u) u$a)
  beta <- solve(a, total(function(u) u$a %*% u$b))
  gamma <- total(function(u) u$free - u$g %*% beta) / n
  influence <- t(sapply(parts, function(u) {
    psi <- solve(a, u$a %*% (u$b - total(function(v) v$b) / n))
    c(psi, (u$free - u$g %*% beta - gamma - total(function(v) v$g) %*% psi) / n)
  }))
  back <- order(c(shared, seq_len(ncol(influence))[-shared]))
  list(theta = c(beta, gamma)[back], influence = influence[, back])
}

jackknifed <- function(estimate, units, kappa) {
  halves <- lapply(unit_halves(units), estimate)
  Map(function(whole, a, b) (1 + kappa) * whole - kappa * (a + b) / 2,
      estimate(units), halves[[1]], halves[[2]])
}
