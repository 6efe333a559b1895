# Simulation-based calibration of mean_cluster(method = "bayes"). If the sampler is
# right, the rank of a parameter drawn from the prior among the posterior draws is
# uniform. Prints the p-value of that for each parameter:
#   Rscript check-calibration.R [data sets]

library(hetpanel)
sets <- as.integer(c(commandArgs(trailingOnly = TRUE), 1000L)[1L])
prior <- list(location = c(0.4, 1), mean = 0.25, spread = 0.15, other = 0.3, noise = 1,
              effect = 0.5, slopes = 0.3, autoscale = FALSE)

#' Parameters from the prior, and 3 clusters of 15 units and 4 waves from the model
#' @param stationary Logical.
draw <- function(stationary) {
  repeat {
    mu <- rnorm(2L, prior$location, prior$mean)
    tau <- abs(rnorm(2L, 0, prior$spread))
    slopes <- matrix(rnorm(6L, mu, tau), 2L)
    if (!stationary || all(abs(slopes[1L, ]) < 1)) break
  }
  sd <- abs(matrix(rnorm(9L, 0, c(prior$slopes, prior$noise, prior$effect)), 3L))
  data <- do.call(rbind, lapply(1:3, function(g) {
    x <- y <- matrix(rnorm(60L), 15L)
    terms <- cbind(1, rowMeans(x[, -1L]), x[, 1L])
    effect <- rnorm(15L, 0, sd[3L, g])
    y[, 1L] <- rnorm(15L)
    if (stationary) {
      y[, 1L] <- terms %*% rnorm(3L, 0, prior$other) + effect / (1 - slopes[1L, g]) +
        rnorm(1L, 0, prior$noise) * y[, 1L]
    } else {
      terms <- cbind(terms, y[, 1L])
    }
    level <- terms %*% rnorm(ncol(terms), 0, prior$other) + effect
    for (t in 2:4) {
      y[, t] <- slopes[1L, g] * y[, t - 1L] + level + rnorm(15L, 0, sd[2L, g]) +
        rnorm(15L, slopes[2L, g], sd[1L, g]) * x[, t]
    }
    data.frame(id = 15L * g + 1:15, time = c(col(y)), cluster = g, y = c(y), x = c(x))
  }))
  list(data = data, truth = c(rowMeans(slopes), mu, tau, slopes[, 1L], sd[, 1L]^2))
}

set.seed(1)
for (initial in c("conditional", "stationary")) {
  ranks <- replicate(sets, {
    case <- draw(initial == "stationary")
    fit <- suppressWarnings(mean_cluster(
      y ~ x, case$data, id, time, cluster, method = "bayes", initial = initial,
      prior = prior, chains = 1, draws = 19 * 40
    ))
    colSums(sweep(fit$draws[40 * 1:19, 1L, 1:11], 2L, case$truth, "<"))
  })
  cat(initial, "\n")
  print(round(apply(ranks, 1L, function(x) chisq.test(tabulate(x + 1, 20L))$p.value), 3L))
}
