# Shapes beside the usual ones, and the steps after a fit.

#' A call of one of our estimators, without its cautions
#' @param estimator Function.
#' @param data Data frame.
#' @param ... Further arguments.
#' @param model Formula.
ours <- function(estimator, data, ..., model = y ~ x1 + x2) {
  function() {
    suppressWarnings(estimator(model, data, "id", "time", ...), "hetpanel_warning")
  }
}

#' Report one call's time as a multiple of another's
#' @param case,against Strings.
#' @param call,base Functions without arguments.
#' @param at_most NULL, or the target.
multiple <- function(case, call, against, base, at_most = NULL) {
  times <- in_turns(call, base)
  report(case, times[1L], against, times[2L], at_most = at_most, cost = TRUE)
}

section("Awkward shapes")
long <- long_panel(500L, 2500L)
holes <- long[stats::runif(nrow(long)) > 0.05, ]
multiple("ivmg, 500 x 2,500, 5% missing", ours(ivmg, holes), "complete", ours(ivmg, long),
         3)
fit <- ours(ivmg, holes)()
multiple("its summary", function() summary(fit), "the complete fit", ours(ivmg, long), 3)
panel <- long_panel(2000L, 50L)
multiple("grouped_factors, 2,000 x 50", ours(grouped_factors, panel), "ivmg",
         ours(ivmg, panel), 200)
panel <- simulate_panel("cluster", 1e5, 4, clusters = 2000)
multiple("mean_cluster, 2,000 clusters, unit effects",
         ours(mean_cluster, panel, "cluster", effect = "individual"), "without",
         ours(mean_cluster, panel, "cluster"), 8)
panel <- long_panel(3000L, 25L)
multiple("system GMM, 3,000 x 25", ours(panel_gmm, panel, type = "system"), "lsmg",
         ours(lsmg, panel))
panel <- cbind(simulate_panel("short_var", 2000, 8),
               other = simulate_panel("short_var", 2000, 8)[3:4])
names(panel)[3:6] <- paste0("y", 1:4)
multiple("pvar_qml, four responses",
         ours(pvar_qml, panel, model = cbind(y1, y2, y3, y4) ~ 1), "two responses",
         ours(pvar_qml, panel, model = cbind(y1, y2) ~ 1))

section("After a fit")
panel <- long_panel(10000L, 100L)
for (name in c("lsmg", "ivmg")) {
  fit <- ours(get(name), panel)()
  predicted <- function() suppressWarnings(predict(fit, panel), "hetpanel_warning")
  multiple(paste("predict,", name), predicted, "the fit", ours(get(name), panel), 1)
}
panel <- long_panel(1000L, 50L)
short <- long_panel(1000L, 8L)
cases <- list(lsmg = list(panel, 100), ivmg = list(panel, 400), tml = list(short, NULL))
for (name in names(cases)) {
  data <- cases[[name]][[1L]]
  fit <- ours(get(name), data)()
  multiple(paste("999 bootstrap draws,", name), function() bootstrap(fit, data, 999, 1),
           "the fit", ours(get(name), data), cases[[name]][[2L]])
}
