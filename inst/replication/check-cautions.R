# How often each default and each recommended call misses the truth without a caution, and
# how often it is cautioned. Writes results/study-cautions.csv beside this file:
#   Rscript check-cautions.R [draws]
# The rules were set on the long designs of seeds 1 to 50 and the short ones of 1 to 12.
# None of those is run here. It needs plm, for the employment data.

library(hetpanel)
folder <- dirname(sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)))
source(file.path(folder, "caution-designs.R"))
draws <- as.integer(c(commandArgs(trailingOnly = TRUE), 200L)[1L])

utils::data("EmplUK", "Cigar", package = "plm")
real <- list(
  growth = with(subset(penn_growth, year > 1984),
                data.frame(id = country, time = year, y = consumption, x1 = income)),
  cigarettes = with(Cigar, data.frame(id = state, time = year, y = log(sales),
                                      x1 = log(price / cpi))),
  employment = with(EmplUK, data.frame(id = firm, time = year, y = log(emp),
                                       x1 = log(wage)))
)
calibrated <- function(name, estimator, spread, ...) {
  fit <- suppressWarnings(estimator(y ~ x1, real[[name]], id, time, ...))
  calibrated_design(real[[name]], fit, spread, name)
}
designs <- list(
  long = c(lapply(101:116, long_design),
           lapply(c("growth", "cigarettes"), calibrated, ccemg, 0.15, debias = TRUE)),
  short = c(lapply(101:116, short_design),
            calibrated("employment", panel_ls, 0, effect = "twoways"))
)

#' An estimator for `monte_carlo()` whose means are the study's rates
#' @param call An entry of `long_calls` or `short_calls`.
rates <- function(call) {
  force(call)
  function(data) {
    found <- judge_call(call, data)
    cautioned <- length(found$cautions) > 0L
    c(covers = 1 - found$miss, silent = found$miss * !cautioned, cautioned = cautioned)
  }
}

rows <- list()
for (kind in names(designs)) {
  for (k in seq_along(designs[[kind]])) {
    design <- designs[[kind]][[k]]
    checkpoint <- file.path(folder, "results",
                            paste0("cautions-", kind, k, ".checkpoint"))
    table <- as.data.frame(monte_carlo(
      design, lapply(list(long = long_calls, short = short_calls)[[kind]], rates),
      attr(design, "grid"), draws, seed = k, checkpoint = checkpoint
    ))
    means <- tapply(table$mean, table[c("estimator", "term")], identity)
    rows[[checkpoint]] <- data.frame(
      kind, design = attr(design, "label"), attr(design, "grid"), call = rownames(means),
      failed = table$failed[match(rownames(means), table$estimator)], round(means, 3L),
      row.names = NULL
    )
  }
}
utils::write.csv(do.call(rbind, unname(rows)), row.names = FALSE,
                 file.path(folder, "results", "study-cautions.csv"))
unlink(c(names(rows), paste0(names(rows), ".journal")))
