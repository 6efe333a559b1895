# The coverage studies of the long-panel estimators: their designs and estimators, and
# the figure of the vignette. check-debias.R runs them. Source it after library(hetpanel).

# Each design's arguments for simulate_panel()
coverage_designs <- list(
  H = list("heterogeneous", beta = 1),
  K = list("norkute"),
  B = list("chen_long", case = "B"),
  D = list("chen_long", case = "D"),
  P = list("persistent"),
  W = list("persistent", phi = 0.5, beta = 0.5, rho_x = 0.5, rho_u = 0.5)
)

#' A design whose parameters include the first regressor's long-run effect
#' @param arguments List for `simulate_panel()`, without the panel's size.
#' @return A function of the `units` and `periods`.
with_long_run <- function(arguments) {
  force(arguments)
  function(units, periods) {
    data <- do.call(simulate_panel, c(arguments, units = units, periods = periods))
    true <- attr(data, "parameters")
    structure(data, parameters = c(true, "long run" = true[[2L]] / (1 - true[[1L]])))
  }
}

#' The covariance of what `studied()` returns
#' @param object List of class `estimates`.
#' @param ... Ignored.
vcov.estimates <- function(object, ...) {
  diag(object$errors^2)
}

#' An estimator for `monte_carlo()`
#' @param estimator Function, such as `ivmg`.
#' @param ... Its options.
#' @return A function of the data. It gives the coefficients, the long-run effect, and
#'   whether the summary calls the instruments `weak` and the panel `short`.
studied <- function(estimator, ...) {
  options <- list(...)
  function(data) {
    fit <- do.call(estimator, c(list(y ~ ., data, "id", "time"), options))
    report <- summary(fit)
    effect <- if (is.null(report$long_run)) c(Inf, 0) else report$long_run[1L, 1:2]
    said <- function(words) any(grepl(words, report$cautions))
    structure(class = "estimates", list(
      coefficients = c(coef(fit), "long run" = effect[[1L]], weak = said("are weak"),
                       short = said("so few periods")),
      errors = c(sqrt(diag(vcov(fit))), effect[[2L]], NA, NA),
      df.residual = df.residual(fit)
    ))
  }
}

#' Whether three Hausman tests against `ivpooled()` reject at 5%
#' @param data Data frame.
hausman_rejects <- function(data) {
  pooled <- ivpooled(y ~ ., data, "id", "time")
  rejects <- function(estimator, debias) {
    fit <- estimator(y ~ ., data, "id", "time", debias = debias)
    hausman_test(fit, pooled)$p.value < 0.05
  }
  c(ivmg = rejects(ivmg, FALSE), "ivmg debias" = rejects(ivmg, TRUE),
    "ma2slsmg debias" = rejects(ma2slsmg, TRUE))
}

#' Run a study, and write results/study-<name>.csv; a stopped run goes on where it was
#' @param name,folder Strings: the study, and the folder of this file.
#' @param designs Named list of designs for `monte_carlo()`.
#' @param estimators Named list of functions, or a function of a design's name that gives
#'   one.
#' @param grid Data frame with the `units` and `periods`, unless a design has its own as
#'   an attribute.
#' @param draws Integer.
store_study <- function(name, designs, estimators, grid, draws, folder) {
  checkpoints <- file.path(folder, "results",
                           paste0(name, seq_along(designs), ".checkpoint"))
  tables <- lapply(seq_along(designs), function(k) {
    design <- names(designs)[k]
    own <- if (is.function(estimators)) estimators(design) else estimators
    sizes <- attr(designs[[k]], "grid")
    if (is.null(sizes)) sizes <- grid
    table <- as.data.frame(monte_carlo(
      designs[[k]], own, sizes, draws, seed = k,
      checkpoint = checkpoints[k]
    ))
    cbind(design, table[c("units", "periods", "estimator", "term", "reps", "failed")],
          round(table[c("mean", "bias", "rmse", "coverage")], 4L))
  })
  utils::write.csv(do.call(rbind, tables), row.names = FALSE,
                   file.path(folder, "results", paste0("study-", name, ".csv")))
  unlink(c(checkpoints, paste0(checkpoints, ".journal")))
}

#' The stored results of a study
#' @param name String, such as "debias".
stored_study <- function(name) {
  file <- paste0("study-", name, ".csv")
  utils::read.csv(system.file("replication", "results", file, package = "hetpanel"))
}

#' Each estimator's range of coverage, in percent
#' @param results Data frame from `stored_study()`.
coverage_ranges <- function(results) {
  t(sapply(split(results, results$estimator), function(own) {
    covered <- split(100 * own$coverage, own$design == "W")
    round(c(Lowest = min(covered[[1L]], na.rm = TRUE),
            Highest = max(covered[[1L]], na.rm = TRUE),
            "Lowest in W" = if (length(covered) > 1L) min(covered[[2L]], na.rm = TRUE)),
            1L)
  }))
}

#' Plot the coverage of the lag's coefficient, without and with the correction
#' @param results Data frame from `stored_study("debias")`.
plot_coverage <- function(results) {
  results <- results[results$term == "lag(y, 1)", ]
  colours <- c("#D55E00", "#0072B2")
  titles <- c(H = "One modest\nregressor", K = "Three factors,\nskewed errors",
              B = "Error factor,\nChen's case B", D = "Error factor,\nChen's case D",
              P = "All series\npersistent", W = "Weak\ninstruments")
  previous <- graphics::par(mfrow = c(2L, 6L), mar = c(2.2, 0.4, 2.6, 0.4), las = 1L,
                            oma = c(3.6, 4, 0, 0), mgp = c(2, 0.6, 0), cex = 0.75)
  on.exit(graphics::par(previous))
  for (estimator in c("ivmg", "ma2slsmg")) {
    for (design in names(coverage_designs)) {
      graphics::plot(NA, xlim = c(21, 119), ylim = c(0, 100), log = "x", axes = FALSE,
                     ann = FALSE)
      graphics::rect(21, 0, 119, 100, col = "grey96", border = NA)
      graphics::abline(h = 95, col = "grey50")
      graphics::axis(1L, c(25, 50, 100), gap.axis = 0)
      graphics::mtext(titles[[design]], 3L, 0.1, cex = 0.7)
      if (design == "H") {
        graphics::axis(2L)
        graphics::mtext(paste0(estimator, ": coverage, %"), 2L, 2.6, las = 0L, cex = 0.8)
      }
      cells <- results[results$design == design &
                         startsWith(results$estimator, estimator), ]
      for (line in split(cells, cells[c("estimator", "units")])) {
        many <- line$units[1L] > 50
        graphics::lines(line$periods, 100 * line$coverage, type = "o", lwd = 1.5,
                        col = colours[1L + endsWith(line$estimator[1L], "debias")],
                        lty = 2L - many, pch = if (many) 19L else 1L)
      }
    }
  }
  graphics::mtext("Periods", 1L, 0, outer = TRUE, cex = 0.8)
  graphics::legend(
    graphics::grconvertX(0.53, "ndc"), graphics::grconvertY(0, "ndc"), xjust = 0.5,
    yjust = 0, c("default", "debias = TRUE", "50 units", "200 units"), horiz = TRUE,
    col = c(colours, 1L, 1L), lty = c(1L, 1L, 2L, 1L), pch = c(NA, NA, 1L, 19L),
    lwd = 1.5, bty = "n", xpd = NA, text.width = graphics::strwidth("debias = TRUE    ")
  )
}
