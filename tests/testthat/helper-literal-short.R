# The Gaussian likelihood of the differenced equations, unit by unit, with every
# parameter explicit: slopes, nuisance terms, vech Sigma, vech Psi and a lower
# triangular Q.

literal_equations <- function(data, responses, regressors, twoways) {
  units <- split(data, data$id)
  leads <- min(sapply(units, nrow)) - 1
  starts <- if (twoways) sort(unique(sapply(units, function(u) u$time[1]))) else 0
  periods <- if (twoways) (min(data$time) + 2):max(data$time)
  lapply(units, function(unit) {
    dy <- diff(as.matrix(unit[responses]))
    dx <- as.matrix(unit[-1, regressors, drop = FALSE] -
                      unit[-nrow(unit), regressors, drop = FALSE])
    first <- seq_len(nrow(dy)) == 1
    initial <- c(!twoways | starts == unit$time[1], dx[seq_len(leads), ])
    w <- cbind(
      cbind(rbind(0, dy[-nrow(dy), , drop = FALSE]), dx) * !first,
      outer(first, initial), outer(unit$time[-1], c(periods, numeric()), "==") * !first
    )
    list(dy = dy, w = w)
  })
}

literal_variance <- function(values, p, length, columns) {
  symmetric <- function(x) {
    m <- matrix(0, p, p)
    m[lower.tri(m, TRUE)] <- x
    m + t(m) - diag(diag(m), p)
  }
  size <- p * (p + 1) / 2
  v <- kronecker(toeplitz(c(2, -1, numeric(length - 2))), symmetric(values[1:size]))
  v[1:p, 1:p] <- symmetric(values[size + 1:size])
  q <- matrix(0, p * length, columns)
  q[lower.tri(q, TRUE)] <- values[-(1:(2 * size))]
  v + tcrossprod(q)
}

# Each unit's log-likelihood, as a function of all the parameters.
literal_loglik <- function(units, columns) {
  p <- ncol(units[[1]]$dy)
  count <- ncol(units[[1]]$w) * p
  groups <- lapply(split(units, sapply(units, function(u) nrow(u$dy))), function(g) {
    lapply(c(dy = "dy", w = "w"), function(name) do.call(rbind, lapply(g, `[[`, name)))
  })
  function(parameters) {
    gamma <- matrix(parameters[1:count], ncol = p)
    unlist(Map(function(group, length) {
      e <- matrix(t(group$dy - group$w %*% gamma), p * length)
      v <- literal_variance(parameters[-(1:count)], p, length, columns)
      -(p * length * log(2 * pi) + log(det(v)) + colSums(e * solve(v, e))) / 2
    }, groups, as.integer(names(groups))))
  }
}

# The fit's estimates in that order, with gamma by GLS at the fit's variance.
literal_parameters <- function(fit, units) {
  q <- fit$factors$q
  if (ncol(q) > 0) q <- t(qr.R(qr(t(q), tol = 0)))
  lower <- function(m) m[lower.tri(m, TRUE)]
  values <- c(lower(fit$sigma), lower(fit$psi), lower(q))
  p <- ncol(fit$sigma)
  products <- Reduce(`+`, lapply(units, function(unit) {
    length <- nrow(unit$dy)
    v <- cbind(kronecker(diag(p), unit$w), c(unit$dy))
    v <- v[c(t(matrix(seq_len(p * length), length))), ]
    crossprod(v, solve(literal_variance(values, p, length, ncol(q)), v))
  }))
  last <- nrow(products)
  c(solve(products[-last, -last], products[-last, last]), values)
}
