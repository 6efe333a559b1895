# Simulates the coverage in ?mean_cluster:
#   Rscript check-coverage.R [draws]

library(hetpanel)
draws <- as.integer(c(commandArgs(trailingOnly = TRUE), 1000L)[1L])

#' Clusters of 50 units and 4 waves, with a random slope on one regressor
#' @param clusters Integer.
#' @param sampled Logical: the clusters' coefficients are random, not fixed.
#' @param shocks Logical: each cluster has period shocks, which also move the regressor.
design <- function(clusters, sampled, shocks) {
  cluster <- rep(seq_len(clusters), each = 50L)
  n <- length(cluster)
  gap <- function() if (sampled) runif(clusters, -1, 1) else seq(-1, 1, length = clusters)
  rho <- (0.5 + 0.2 * gap())[cluster]
  beta <- (1 + 0.5 * gap())[cluster]
  effect <- rnorm(clusters)[cluster]
  x <- y <- matrix(0, n, 14L)
  for (t in 2:14) {
    shock <- effect + shocks * rnorm(clusters)[cluster]
    x[, t] <- 0.5 * x[, t - 1L] + shock + rnorm(n)
    y[, t] <- rho * y[, t - 1L] + (beta + 0.3 * rnorm(n)) * x[, t] + shock + rnorm(n)
  }
  structure(
    data.frame(id = seq_len(n), time = rep(1:4, each = n), cluster, y = c(y[, 11:14]),
               x = c(x[, 11:14])),
    parameters = c("lag(y, 1)" = 0.5, x = 1)
  )
}

cases <- data.frame(
  clusters = c(4, 5, 20, 20), sampled = c(FALSE, TRUE, TRUE, TRUE),
  shocks = c(TRUE, FALSE, FALSE, TRUE)
)
for (k in seq_len(nrow(cases))) {
  sampling <- if (cases$sampled[k]) "cluster" else "stratified"
  effect <- if (cases$shocks[k]) "cluster_time" else "cluster"
  estimators <- lapply(c(ols = "ols", fgls = "fgls"), function(method) {
    function(d) {
      mean_cluster(y ~ x, d, "id", "time", "cluster", method = method, effect = effect,
                   sampling = sampling)
    }
  })
  table <- as.data.frame(monte_carlo(design, estimators, cases[k, ], draws, seed = k))
  coverage <- sprintf("%.1f", 100 * table$coverage[!is.na(table$true)])
  cells <- c(sampling, effect, cases$clusters[k], toString(coverage[1:2]),
             toString(coverage[3:4]))
  cat("|", paste(cells, collapse = " | "), "|\n")
}
