# The authors' own algorithms, where they differ from the package's and that shows in
# their tables. Each takes a panel from simulate_panel(). tables.R sources this file.

#' A column of a balanced panel as a periods-by-units matrix
#' @param d Data frame.
#' @param name String.
#' @param lag Integer.
#' @param first Integer: the first period.
by_period <- function(d, name, lag = 0, first = 1) {
  matrix(d[[name]][d$time >= first - lag & d$time <= max(d$time) - lag], ncol = max(d$id))
}

#' One run of k-means on the units' responses, seeded as in Arthur and Vassilvitskii
#' (2007)
#' @param y Matrix, periods by units.
#' @param groups Integer.
k_means <- function(y, groups) {
  chosen <- sample.int(ncol(y), 1L)
  distance <- Inf
  while (length(chosen) < groups) {
    distance <- pmin(distance, colSums((y - y[, chosen[length(chosen)]])^2))
    chosen <- c(chosen, sample.int(ncol(y), 1L, prob = distance))
  }
  stats::kmeans(t(y), t(y[, chosen, drop = FALSE]), 100L, algorithm = "Lloyd")$cluster
}

#' The first three left singular vectors, by subspace iteration if there is a near start
#' @param w Matrix.
#' @param start NULL, or an orthonormal matrix.
leading_vectors <- function(w, start) {
  for (step in seq_len(if (is.null(start)) 0L else 12L)) {
    found <- qr.Q(qr(w %*% crossprod(w, start)))
    if (sum((found - start %*% crossprod(start, found))^2) < 1e-14) {
      return(found)
    }
    start <- found
  }
  eigen(tcrossprod(w), symmetric = TRUE)$vectors[, 1:3]
}

#' Vermeer's (2019) search for three groups of three factors: one start and no penalty
#' @param d Data frame whose regressors are the same for all units.
#' @param lags Integer.
#' @param update String: "iterative" or "regressor".
#' @return The coefficients, and the number of `iterations`.
vermeer_search <- function(d, lags, update) {
  y <- by_period(d, "y")
  past <- vapply(seq_len(lags), function(k) c(by_period(d, "y", k)), c(y))
  x <- as.matrix(d[d$id == 1 & d$time > 0, grep("^x", names(d))])
  own <- seq_len(lags)
  mixed <- crossprod(apply(past, 2L, function(p) rowSums(matrix(p, nrow(y)))), x)
  gram <- rbind(cbind(crossprod(past), mixed), cbind(t(mixed), ncol(y) * crossprod(x)))
  # Least squares for some of the coefficients, given the others and the common part.
  refit <- function(theta, free, common) {
    rest <- y - common
    right <- c(crossprod(past, c(rest)), crossprod(x, rowSums(rest)))
    theta[free] <- 0
    replace(theta, free, solve(gram[free, free], (right - gram %*% theta)[free]))
  }
  explain <- function(theta) y - c(past %*% theta[own]) - c(x %*% theta[-own])
  slopes <- if (update == "iterative") -own else TRUE
  theta <- refit(numeric(nrow(gram)), slopes, 0)
  group <- k_means(y, 3L)
  factors <- vector("list", 3L)
  common <- 0 * y
  size <- Inf
  for (iteration in 0:1000) {
    if (iteration > 0L && update == "iterative") theta <- refit(theta, own, common)
    w <- explain(theta)
    if (iteration > 0L) {
      squares <- crossprod(w, do.call(cbind, factors))^2
      group <- max.col(squares %*% kronecker(diag(3), rep(1, 3)), "first")
    }
    for (j in 1:3) {
      part <- w[, group == j, drop = FALSE]
      factors[[j]] <- leading_vectors(part, factors[[j]])
      common[, group == j] <- factors[[j]] %*% crossprod(factors[[j]], part)
    }
    if (iteration == 0L) next
    theta <- refit(theta, slopes, common)
    change <- abs(size - (size <- mean(sqrt(colSums((explain(theta) - common)^2)))))
    if (change < 1e-6) break
  }
  c(stats::setNames(theta, c(sprintf("lag(y, %d)", own), colnames(x))),
    iterations = iteration)
}

#' Mean-Cluster FGLS with the variance components as they come, negative or not
#' @param d Data frame.
#' @param initial Logical: the first response is a regressor too.
avila_fgls <- function(d, initial) {
  estimates <- vapply(split(d, d$cluster), function(part) {
    part$id <- match(part$id, unique(part$id))
    column <- function(name, lag = 0) c(by_period(part, name, lag, 2))
    y <- column("y")
    x <- cbind(column("x1"), column("x2"))
    z <- cbind(column("y", 1), x, 1, if (initial) rep(part$y[part$time == 1], each = 2))
    # Her regression of vec(rr') on each vec(MHM), through its normal equations.
    m <- diag(length(y)) - z %*% solve(crossprod(z), t(z))
    h <- cbind(x[, 1]^2, 2 * x[, 1] * x[, 2], x[, 2]^2, 1)
    r <- c(m %*% y)
    ridge <- sum(r^2) / (length(y) - ncol(z)) / sum(qr.solve(z, y)^2)
    variance <- c(h %*% solve(crossprod(h, m^2 %*% h) + diag(ridge, 4),
                              crossprod(h, r^2)))
    solve(crossprod(z, z / variance), crossprod(z, y / variance))[1:3]
  }, numeric(3))
  stats::setNames(rowMeans(estimates), c("lag(y, 1)", "x1", "x2"))
}

#' Model-averaged mean-group IV over two instrument sets, as in Chen's working code
#'
#' Each unit draws its own `eta`, and finds its weights by a local search from a random
#' start. They add up to 1 and lie in [-1, 1], so the larger set's is in [0, 1].
#' @param d Data frame with its true `"factors"`.
#' @param simple Logical: the simple criterion.
#' @param draw Function of a count, which gives `eta` and the start.
chen_search <- function(d, simple, draw = stats::runif) {
  n <- max(d$time)
  without <- function(x, lag) {
    qr.resid(qr(attr(d, "factors")[as.character(seq_len(n) - lag), ]), x)
  }
  z <- mapply(function(name, lag) without(without(by_period(d, name, lag), lag), 0),
              c("x1", "x2"), rep(0:2, each = 2), SIMPLIFY = "array")
  v <- mapply(by_period, name = c("y", "x1", "x2", "y"), lag = c(1, 0, 0, 0),
              MoreArgs = list(d = d), SIMPLIFY = "array")
  estimates <- vapply(seq_len(max(d$id)), function(i) {
    on_z <- qr.qty(qr(z[, i, ]), v[, i, ])[1:6, ]
    small <- crossprod(on_z[1:4, ])
    inverse <- n * solve(small[1:3, 1:3])
    r <- c(-inverse %*% small[1:3, 4] / n, 1)
    left <- (crossprod(v[, i, ]) - small)[1:3, ] / n
    eta <- draw(3)
    h <- inverse %*% eta
    s <- left %*% r
    var_u <- mean((v[, i, ] %*% r)^2)
    var_eta <- sum(h * left[, 1:3] %*% h)
    a <- sum(h * s)^2
    q <- sum((on_z[5:6, 1:3] %*% h)^2)
    # The criterion is curve w^2 - 2 slope w in the larger set's weight w.
    slope <- var_u * (q - var_eta) - a
    curve <- slope + 2 * a
    if (!simple) {
      slope <- var_u * q + 4 * a + sum(s * inverse %*% s) * sum(eta * h)
      curve <- var_u * q + 2 * a
    }
    w <- if (curve > 0) min(max(slope / curve, 0), 1) else draw(1) > slope / curve
    moments <- small + w * crossprod(on_z[5:6, ])
    solve(moments[1:3, 1:3], moments[1:3, 4])
  }, numeric(3))
  rownames(estimates) <- c("lag(y, 1)", "x1", "x2")
  list(estimate = rowMeans(estimates),
       std.error = apply(estimates, 1L, stats::sd) / sqrt(ncol(estimates)))
}
