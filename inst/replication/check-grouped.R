# Simulates the figures in ?grouped_factors: Vermeer's (2019) dynamic design with 300
# units and 100 periods, as it is and with missing cells and additive effects.
#   Rscript check-grouped.R [draws]

library(hetpanel)
draws <- as.integer(c(commandArgs(trailingOnly = TRUE), 100L)[1L])

#' The design, with some cells missing and effects that move a regressor too
#' @param missing Number: the share of rows removed at random.
#' @param effect String.
design <- function(missing, effect) {
  plain <- missing == 0 && effect == "none"
  data <- simulate_panel("grouped", 300, 100, presample = 1, printed = !plain,
                         regressors = if (plain) 20 else 3)
  shift <- (effect %in% c("individual", "twoways")) * rnorm(300)[data$id] +
    (effect %in% c("time", "twoways")) * rnorm(101)[data$time + 1]
  data$x1 <- data$x1 + shift
  data$y <- data$y + 3 * shift
  structure(data[runif(nrow(data)) >= missing, ], effect = effect, choose = plain)
}

#' The slopes, with the share of units misplaced and whether three groups were found
#' @param d Data frame.
estimate <- function(d) {
  counts <- if (!attr(d, "choose")) list(groups = 3, factors = 3)
  fit <- do.call(grouped_factors, c(
    list(y ~ ., d, "id", "time", effect = attr(d, "effect"), starts = 0), counts
  ))
  placed <- sum(apply(table(fit$membership, attr(d, "membership")), 1L, max))
  list(
    estimate = c(fit$corrected[1L], coef(fit)[2L], phi = coef(fit)[[1L]],
                 misplaced = 1 - placed / 300, right = max(fit$membership) == 3),
    std.error = c(sqrt(diag(vcov(fit)))[1:2], NA, NA, NA)
  )
}

grid <- data.frame(
  missing = c(0, 0.1, 0, 0, 0.1),
  effect = c("none", "none", "individual", "time", "twoways")
)
table <- as.data.frame(monte_carlo(design, list(fit = estimate), grid, draws, seed = 1))
print(table[c("missing", "effect", "term", "mean", "sd", "coverage", "failed")],
      digits = 4L)
