# A stand-in for a threaded BLAS's controls, loaded before the package in a new process.

test_that("a threaded BLAS is held to one thread, and its setting is put back", {
  skip_on_cran()
  skip_on_os("windows")
  withr::local_dir(withr::local_tempdir())
  writeLines(c(
    "static int threads = 7, holds = 0;",
    "int flexiblas_get_num_threads(void) { return threads; }",
    "void flexiblas_set_num_threads(int n) { threads = n; holds += n == 1; }",
    "void state(int *out) { out[0] = threads; out[1] = holds; }"
  ), "blas.c")
  system2(file.path(R.home("bin"), "R"), c("CMD", "SHLIB", "blas.c"), stdout = FALSE)
  writeLines(deparse(quote({
    dyn.load(paste0("blas", .Platform$dynlib.ext), local = FALSE)
    library(hetpanel)
    state <- function(...) setNames(.C("state", integer(2))[[1]], c("threads", "holds"))
    run <- function(design) {
      monte_carlo(design, list(state = state), data.frame(units = 5, periods = 4), 1, 1)
    }
    fit <- tml(y ~ 1, simulate_panel("short_ar", 100, 5), id, time)
    seen <- list(fitted = state(), running = run("short_ar")$draws, finished = state())
    failed <- try(run(function(...) stop("no data")), silent = TRUE)
    saveRDS(c(seen, list(error = class(failed), failed = state())), "seen.rds")
  })), "user.R")
  withr::local_envvar(R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep),
                      R_TESTS = NA)
  system2(file.path(R.home("bin"), "Rscript"), "user.R", stdout = FALSE)
  seen <- readRDS("seen.rds")
  expect_gt(seen$fitted[["holds"]], 0)
  expect_equal(subset(seen$running, term == "threads")$estimate, 1)
  expect_equal(seen$error, "try-error")
  for (after in seen[c("fitted", "finished", "failed")]) {
    expect_equal(after[["threads"]], 7)
  }
})
