# Grouped factors: Vermeer's (2019) dynamic design, with 300 units, 100 periods, 20
# regressors, and three groups of three factors.

panel <- simulate_panel("grouped", 300, 100, presample = 1)

#' A call of grouped_factors() with known counts
#' @param data Data frame.
#' @param groups,factors,starts Integers.
ours <- function(data = panel, groups = 3, factors = 3, starts = 0) {
  function() {
    grouped_factors(y ~ ., data, "id", "time", groups = groups, factors = factors,
                    starts = starts)
  }
}

#' The thesis's expanded iterative method in plain R, to our tolerance. It is handed
#' the true groups as its start, and computes no standard errors.
thesis <- function() {
  wide <- matrix(panel$y, 101L)
  y <- c(wide[-1L, ])
  lagged <- c(wide[-101L, ])
  x <- as.matrix(panel[panel$time > 0L, -(1:3)])
  solver <- solve(crossprod(x), t(x))
  group <- attr(panel, "membership")
  phi <- 0
  part <- x %*% (solver %*% y)
  repeat {
    w <- matrix(y - phi * lagged - part, 100L)
    f <- lapply(1:3, function(j) eigen(tcrossprod(w[, group == j]), TRUE)$vectors[, 1:3])
    group <- max.col(sapply(f, function(f) colSums(crossprod(f, w)^2)), "first")
    common <- w
    for (j in 1:3) common[, group == j] <- f[[j]] %*% crossprod(f[[j]], w[, group == j])
    phi <- sum(lagged * (y - part - c(common))) / sum(lagged^2)
    beta <- solver %*% (y - phi * lagged - c(common))
    part <- x %*% beta
    if (sum((y - phi * lagged - part - c(w))^2) <= 1e-18 * sum((w - common)^2)) {
      return(c(phi, beta))
    }
  }
}

section("Grouped factors")
agree(coef(ours()()), thesis())
times <- in_turns(ours(), thesis)
report("known counts, starts = 0", times[1L], "the thesis's iteration", times[2L], 20)
report("known counts, 20 random starts too", seconds(ours(starts = 20)),
       "the thesis's iteration", times[2L])
if (available("xtife")) {
  # xtife needs regressors that differ between units, and removes the grand means.
  static <- simulate_panel("grouped", 300, 100, phi = 0, groups = 1, printed = TRUE)
  static[-(1:2)] <- lapply(static[-(1:2)], function(x) x - mean(x))
  model <- stats::reformulate(paste0("x", 1:20), "y")
  one <- function() {
    grouped_factors(model, static, "id", "time", lags = 0, groups = 1, factors = 3)
  }
  rival <- seconds(function() {
    xtife::ife(model, static, c("id", "time"), 3, force = "none")
  })
  agree(coef(one()), attr(rival, "value")$coef, 1e-6)
  report("one group, static", seconds(one), "xtife::ife", rival)
}
large <- simulate_panel("grouped", 3000, 100, presample = 1)
growth("3,000 units", ours(large), "300 units", ours())
