# Saves fits and results of the kinds that format 1 did not have, with what the installed
# package prints for them. Run it once for each format:
#   Rscript tools/make-family-fixtures.R

library(hetpanel)
set.seed(1)
data <- transform(simulate_panel("heterogeneous", 10, 24), half = id %% 2, wave = time)
ring <- diag(10L)[c(2:10, 1L), ]
dimnames(ring) <- list(1:10, 1:10)
model <- y ~ x1 + x2
fits <- suppressMessages(suppressWarnings(list(
  pmg = panel_ecm(model, data, id, time),
  dfe = panel_ecm(model, data, id, time, method = "dfe"),
  pooled = ccemg(model, data, id, time, csa_lags = 1, pooled = TRUE),
  swamy = lsmg(model, data, id, time, swamy = TRUE),
  augmented = lsmg(model, data, id, time, lags = 0, augment = TRUE),
  spatial = ivpooled(y ~ splag(y) + x1 + x2, data, id, time, neighbours = ring),
  absorbed = panel_ls(model, data, id, time, absorb = ~ half:wave, cluster = wave),
  grouped = grouped_effects(model, data, id, time, groups = 2),
  lean = lsmg(model, data, id, time, keep_rows = FALSE),
  survey = ivmg(model, data, id, time, weights = ~ 1 + half, cluster = ~ id %% 8),
  corrected = ccemg(model, data, id, time, debias = TRUE),
  common = ivpooled(model, data, id, time, common = ~ sin(time)),
  dols = panel_ecm(model, data, id, time, method = "dols")
)))
results <- suppressWarnings(list(
  unit_root = unit_root_test(~y, data, id, time, reps = 19),
  cointegration = cointegration_test(y ~ x1, data, id, time, reps = 19),
  granger = granger_test(y ~ x1, data, id, time, reps = 19),
  factors = count_factors(~ y + x1, data, id, time),
  spillovers = spillovers(fits$spatial)
))
path <- sprintf("tests/testthat/fixtures/families-%d.rds", fits$pmg$format)
if (file.exists(path)) stop(path, " exists.", call. = FALSE)
saveRDS(list(
  data = data, fits = fits, results = results, table = panel_table(fits),
  tidy = lapply(c(fits, results), generics::tidy),
  predicted = suppressWarnings(lapply(fits, stats::predict, data))
), path, compress = "xz")
