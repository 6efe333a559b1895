# Coverage of 95% intervals with shocks by state, and with a sample that favours units
# with large slopes. Writes results/study-survey.csv beside this file:
#   Rscript check-survey.R [draws]

library(hetpanel)
folder <- dirname(sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)))
source(file.path(folder, "coverage.R"))
draws <- as.integer(c(commandArgs(trailingOnly = TRUE), 1000L)[1L])

#' y = root lag(y) + slope x + unit effect + error, after 30 periods of warming up
#'
#' With `states`, the state has a quarter of the variance of x's shocks and of the errors.
#' Otherwise half of the population has a slope of 0.5 and half one of 1.5, and the second
#' half is four times as likely to be drawn. The weights undo that.
#' @param units,periods Integers.
#' @param root,x_root Numbers: those of y and of x.
#' @param states Logical.
design <- function(units, periods, root, states, x_root = 0.5) {
  list(root, states, x_root)
  structure(grid = data.frame(units, periods), function(units, periods) {
    n <- periods + 30L
    state <- seq_len(units) %% 50L + 1L
    shocks <- function() {
      own <- matrix(stats::rnorm(n * units), n)
      if (!states) own else
        sqrt(0.75) * own + 0.5 * matrix(stats::rnorm(n * 50L), n)[, state]
    }
    past <- function(x, root) unclass(stats::filter(x, root, "recursive"))
    large <- stats::runif(units) < 0.8
    slope <- if (states) 1 else rep(0.5 + large, each = n)
    x <- past(shocks(), x_root)
    y <- past(slope * x + rep(stats::rnorm(units), each = n) + shocks(), root)
    kept <- row(y) > 30L
    id <- col(y)[kept]
    structure(
      data.frame(id, time = row(y)[kept], y = y[kept], x = x[kept], state = state[id],
                 w = ifelse(large, 1, 4)[id], region = id %% 3L),
      parameters = c("lag(y, 1)" = root, x = 1)
    )
  })
}

# If slopes differ and x is persistent, a pooled dynamic model is inconsistent (Pesaran
# and Smith 1995). The last design shows that weights do not cure that.
designs <- list(
  "states, short" = design(1000, 6, 0.5, TRUE),
  "states, long" = design(200, 60, 0.5, TRUE),
  "states, static" = design(1000, 6, 0, TRUE),
  "states, relation" = design(200, 60, 0.5, TRUE, x_root = 1),
  "sampling, short" = design(500, 6, 0.5, FALSE, x_root = 0),
  "sampling, long" = design(200, 60, 0.5, FALSE),
  "sampling, static" = design(500, 6, 0, FALSE),
  "sampling, relation" = design(200, 60, 0.5, FALSE, x_root = 1),
  "sampling, persistent" = design(500, 6, 0.5, FALSE)
)

#' A design's estimators, each without and with the argument that it calls for
#' @param design String.
estimators <- function(design) {
  calls <- switch(sub(".*, ", "", design),
    short = list(
      tml = list(tml), bmm = list(bmm), panel_gmm = list(panel_gmm, collapse = TRUE),
      mean_cluster = list(mean_cluster, cluster = "region", effect = "individual")
    ),
    long = list(ivmg = list(ivmg, factors = 0, debias = TRUE, refine = 0)),
    relation = list(panel_ecm = list(
      panel_ecm, method = if (startsWith(design, "states")) "pmg" else "mg"
    )),
    persistent = list(tml = list(tml)),
    static = list(
      panel_ls = list(panel_ls, lags = 0), lsmg = list(lsmg, lags = 0),
      ivpooled = list(ivpooled, lags = 0, factors = 0, factors_u = 0, iv_lags = 1)
    )
  )
  fitter <- function(call, name, argument) {
    if (name == "mean_cluster" && identical(names(argument), "cluster")) {
      names(argument) <- "subcluster"
    }
    list(call, argument)
    function(data) {
      fit <- do.call(call[[1L]], c(list(y ~ x, data, "id", "time"), call[-1L], argument))
      if (name != "panel_ecm") {
        return(fit)
      }
      # The relation's coefficient is the slope over one less the root.
      list(estimate = coef(fit)["x"] / 2, std.error = sqrt(vcov(fit)["x", "x"]) / 2)
    }
  }
  argument <- if (startsWith(design, "states")) list(cluster = "state") else
    list(weights = "w")
  c(Map(fitter, calls, names(calls), list(argument)),
    stats::setNames(Map(fitter, calls, names(calls), list(NULL)),
                    paste(names(calls), "plain")))
}

store_study("survey", designs, estimators, NULL, draws, folder)
