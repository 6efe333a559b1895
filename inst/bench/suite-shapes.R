# Every estimator on 100,000 rows of several shapes: milliseconds for one call.

#' Panels of one size and several shapes, with their formulas
#' @param periods Integers: the usual, the fewest and the most.
shapes <- function(periods) {
  draw <- function(periods) {
    data <- long_panel(1e5 %/% periods, periods)
    data$cluster <- data$id %% 20L
    data$small <- data$id %/% 40L
    data
  }
  usual <- draw(periods[1L])
  many <- usual
  many[paste0("x", 3:8)] <- stats::rnorm(6L * nrow(many))
  model <- y ~ x1 + x2
  list(
    usual = list(model, usual), wide = list(model, draw(periods[2L])),
    long = list(model, draw(periods[3L])),
    ragged = list(model, usual[usual$time > usual$id %% 3L &
                                 stats::runif(nrow(usual)) > 0.02, ]),
    "8 regressors" = list(stats::reformulate(paste0("x", 1:8), "y"), many)
  )
}

families <- list(
  list(c(100L, 40L, 1000L), list(
    lsmg = NULL, ccemg = NULL, ivmg = NULL, ma2slsmg = NULL, ivpooled = NULL,
    panel_ecm = NULL, grouped_factors = list(groups = 2, factors = 2),
    grouped_effects = list(groups = 2)
  )),
  list(c(8L, 5L, 25L), list(
    panel_ls = NULL, tml = NULL, qml = list(factors = 1), bmm = NULL, dfiv = NULL,
    panel_gmm = NULL, anderson_hsiao = NULL, pvar_qml = list(factors = 0),
    mean_cluster = list(cluster = "cluster"),
    "mean_cluster, unit effects" = list(cluster = "cluster", effect = "individual"),
    "mean_cluster, clusters of 40 units" = list(cluster = "small"),
    "panel_ls, clusters of 40 units" = list(cluster = "small")
  ))
)
for (family in families) {
  panels <- shapes(family[[1L]])
  cat("\n### Shapes: ", toString(family[[1L]]), " periods\n\n| Estimator | ",
      paste(names(panels), collapse = " | "), " |\n|---|", strrep("--:|", length(panels)),
      "\n", sep = "")
  for (name in names(family[[2L]])) {
    cells <- vapply(panels, function(panel) {
      if (name == "pvar_qml") {
        panel[[1L]] <- stats::update(panel[[1L]], cbind(y, x1) ~ . - x1)
      }
      call <- function() {
        suppressMessages(suppressWarnings(
          do.call(sub(",.*", "", name), c(panel, "id", "time", family[[2L]][[name]]))
        ))
      }
      tryCatch(format(signif(1000 * c(seconds(call, 0.1)), 2L), big.mark = ","),
               hetpanel_error = function(e) "refused")
    }, "")
    cat("|", paste(c(name, cells), collapse = " | "), "|\n")
  }
}
