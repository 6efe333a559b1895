# Repeats a call to each entry point of the C core with a garbage collection at
# (nearly) every allocation, which exposes any object left unprotected.
# sanitize.sh runs it.

library(hetpanel)
space <- asNamespace("hetpanel")
calls <- list()

# The name of a call's entry point, and of the estimator's entry behind it.
entry_name <- function(arguments) {
  name <- arguments[[1L]]$name
  if (name == "estimate") paste(name, arguments[[2L]]$entry) else name
}

# Record the first calls that a round of fits makes to each.
recorder <- list2env(list(.Call = function(entry, ...) {
  name <- entry_name(list(entry, ...))
  if (sum(names(calls) == name) < if (entry$name == "estimate") 8L else 1L) {
    calls <<- c(calls, stats::setNames(list(list(entry, ...)), name))
  }
  .Call(entry, ...)
}), parent = parent.env(space))
copy <- list2env(as.list(space), parent = recorder)
for (name in ls(space)) {
  if (is.function(copy[[name]])) {
    definition <- copy[[name]]
    environment(definition) <- copy
    copy[[name]] <- definition
  }
}

set.seed(1)
saved <- readRDS("tests/testthat/fixtures/objects-1.rds")
for (name in names(saved$fits)) {
  call <- saved$fits[[name]]$call
  call$data <- saved$data[[saved$uses[[name]]]][-1L, ]
  call$balance <- if ("balance" %in% names(formals(as.character(call[[1L]])))) TRUE
  call$warmup <- if (identical(call$method, "bayes")) 5
  call$starts <- if (name == "grouped_factors") 1
  fit <- suppressMessages(suppressWarnings(eval(call, copy)))
  for (after in c("summary.hetpanel", "irf", "slope_test", "hausman_test")) {
    try(suppressWarnings(copy[[after]](fit)), silent = TRUE)
  }
}
invisible(evalq({
  fit <- lsmg(y ~ x1 + diff(x1), simulate_panel("heterogeneous", 4, 9), id, time)
  suppressWarnings(long_run(fit, "unit"))
  ma2slsmg(y ~ x1, simulate_panel("persistent", 5, 24), id, time, effect = "twoways",
           debias = TRUE, trend = TRUE)
  ragged <- simulate_panel("short_factor", 40, 7)[-c(1, 11, 21), ]
  suppressWarnings(qml(y ~ x1, ragged, id, time, runs = "all"))
  long <- transform(simulate_panel("heterogeneous", 6, 24), half = id %% 2, wave = time)
  ring <- diag(6L)[c(2:6, 1L), ]
  dimnames(ring) <- list(1:6, 1:6)
  suppressMessages(suppressWarnings({
    predict.hetpanel(lsmg(y ~ x1, long, id, time, keep_rows = FALSE), long)
    panel_ecm(y ~ x1, long, id, time, method = "dfe")
    hausman_test(panel_ecm(y ~ x1, long, id, time, method = "mg"))
    panel_ecm(y ~ x1, long, id, time)
    tml(y ~ x1, transform(ragged, half = id %% 2, wave = time), id, time,
        absorb = ~ half:wave)
    lsmg(y ~ x1, long, id, time, pooled = TRUE)
    lsmg(y ~ x1, long, id, time, swamy = TRUE)
    predict.hetpanel(panel_ls(y ~ x1, long, id, time, absorb = ~ half:wave), long)
    spillovers(ivpooled(y ~ splag(y) + x1 + x2, long, id, time, neighbours = ring))
    grouped_effects(y ~ x1, long, id, time, groups = 2, starts = 1)
    unit_root_test(~y, long, id, time, reps = 19)
    cointegration_test(y ~ x1, long, id, time, reps = 19)
    granger_test(y ~ x1, long, id, time, reps = 19)
    count_factors.formula(~ y + x1, long, id, time)
    cd_exponent.formula(~y, long, id, time)
    lsmg(y ~ x1, long, id, time, debias = TRUE)
    by_unit <- lsmg(y ~ x1, long, id, time)
    break_test(by_unit, long, reps = 19)
    serial_test(by_unit, long, reps = 19)
    unit_means(by_unit, robust = TRUE)
    irf(by_unit, 2, impulse = "x1", method = "unit")
  }))
  value_labels(structure(0, class = "integer64"))
}, copy))

for (arguments in calls) {
  run <- function(every) {
    set.seed(1)
    gctorture2(every)
    on.exit(gctorture2(0L))
    do.call(.Call, arguments)
  }
  # The searches allocate thousands of times, so there a sample must do.
  searches <- grepl("grouped|likelihood|cluster|gmm|partition|series|relation",
                    entry_name(arguments))
  stopifnot(identical(run(if (searches) 23L else 1L), run(0L)))
}
cat(length(calls), "calls to", length(unique(names(calls))), "entry points survived\n")
entries <- sub("^C_", "", ls(space, pattern = "^C_"))
cat("Not called:", setdiff(entries, sub(" .*", "", names(calls))), "\n")
