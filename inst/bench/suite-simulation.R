# What simulations need: small fits, and workers that scale.

section("Small fits and workers")
long <- simulate_panel("chen_long", 100, 25)
times <- in_turns(function() ivmg(y ~ x1 + x2, long, "id", "time"),
                  function() stats::lm(y ~ x1 + x2, long))
report("ivmg, 100 x 25", times[1L], "lm", times[2L], at_most = 2)
short <- simulate_panel("short_factor", 100, 5)
times <- in_turns(function() tml(y ~ x1, short, "id", "time"),
                  function() stats::lm(y ~ x1, short))
report("tml, 100 x 5", times[1L], "lm", times[2L], at_most = 2)

if (available("future")) {
  run <- function(reps = 1500) {
    fit <- function(d) qml(y ~ x1, d, "id", "time")
    monte_carlo("short_factor", list(qml = fit), data.frame(units = 300, periods = 11),
                reps = reps, seed = 1)
  }
  # A control: the same work in two processes that are sent no tasks
  can_fork <- .Platform$OS.type == "unix"
  forks <- function() parallel::mclapply(c(750, 750), run, mc.cores = 2L)
  # Not in_turns(): the workers must start outside the timed call.
  turn <- function() {
    alone <- seconds(run)
    forked <- if (can_fork) seconds(forks) else NA
    future::plan(future::multisession, workers = 2L)
    on.exit(future::plan(future::sequential))
    run(2) # loads the package in the workers
    shared <- seconds(run)
    stopifnot(identical(attr(shared, "value"), attr(alone, "value")))
    c(alone, shared, forked)
  }
  previous <- options(hetpanel.threads = 1L)
  times <- pmin(turn(), turn(), turn())
  options(previous)
  report("monte_carlo, two workers", times[2L], "one thread", times[1L], at_least = 1.7)
  if (can_fork) report("two plain forks", times[3L], "one thread", times[1L])
}
