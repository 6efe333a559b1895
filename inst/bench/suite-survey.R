# Weights and clusters against the plain fit.

section("Weights and clusters")
with_design <- function(data) {
  data$w <- stats::runif(max(data$id), 0.5, 2)[data$id]
  data$state <- data$id %% 200L
  data$region <- data$id %% 8L
  data
}
long <- with_design(long_panel(10000L, 100L))
short <- with_design(long_panel(100000L, 8L))
cases <- list(
  ivmg = list(long), lsmg = list(long), ivpooled = list(long), panel_ecm = list(long),
  panel_ls = list(long), tml = list(short), bmm = list(short), panel_gmm = list(short),
  mean_cluster = list(short, cluster = "region")
)
for (name in names(cases)) {
  fit <- function(...) {
    arguments <- c(list(y ~ x1 + x2, id = "id", time = "time"), cases[[name]], list(...))
    function() suppressWarnings(do.call(name, arguments))
  }
  clustered <- if (name == "mean_cluster") fit(subcluster = "state") else
    fit(cluster = "state")
  times <- in_turns(fit(), fit(weights = "w"), clustered, budget = 0.5)
  report(paste(name, "with weights"), times[2L], "plain", times[1L], at_most = 1.3)
  report(paste(name, "with clusters"), times[3L], "plain", times[1L], at_most = 1.3)
}
