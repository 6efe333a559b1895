# Whatever a user's code depends on reaches the workers, and is held by a checkpoint.

grid <- data.frame(units = 12, periods = 20)
run <- function(estimators, ...) monte_carlo("heterogeneous", estimators, grid, 2, 1, ...)

# Runs code at the top level, as a script would, and clears its variables afterwards.
local_script <- function(code, env = parent.frame()) {
  before <- ls(globalenv(), all.names = TRUE)
  withr::defer(rm(list = setdiff(ls(globalenv()), before), envir = globalenv()), env)
  eval(substitute(code), globalenv())
}

test_that("workers see the closures, formulas, options and methods of the session", {
  skip_if_not_installed("future")
  withr::local_options(contrasts = c("contr.sum", "contr.poly"), mc.depth = 2,
                       hetpanel.max_memory = 12345678)
  estimators <- local_script({
    p <- 3
    k <- 2
    make <- function(p) function(d) lsmg(y ~ x1, d, id, time, lags = p)
    model <- y ~ lag(x1, k)
    settings <- list2env(list(model = "y ~ lag(x2, k)"))
    coef.mine <- function(object, ...) c(a = object$a * k) # nolint: object_name_linter.
    vcov.mine <- function(object, ...) matrix(p) # nolint: object_name_linter.
    .S3method("coef", "theirs", function(object, ...) c(b = p))
    named <- function(d) c(first = d$y[1])
    list(
      local = make(1), global = function(d) lsmg(y ~ x1, d, id, time, lags = p),
      formula = function(d) lsmg(model, d, id, time),
      text = function(d) lsmg(settings$model, d, id, time),
      coded = function(d) lsmg(y ~ factor(time %% 3), d, id, time),
      option = function(d) c(a = getOption("mc.depth"),
                             b = getOption("hetpanel.max_memory")),
      method = function(d) structure(list(a = d$y[1]), class = "mine"),
      registered = function(d) structure(list(), class = c("theirs", "mine")),
      string = function(d) do.call("named", list(d))
    )
  })
  withr::defer(rm("coef.theirs", envir = asNamespace("stats")[[".__S3MethodsTable__."]]))
  data <- transform(factor_panel(), season = factor(time %% 3))
  fit <- lsmg(y ~ season, data, id, time)
  work <- function() list(run(estimators), bootstrap(fit, data, 3, 1),
                          rolling(fit, data, 29))
  expected <- work()
  expect_equal(nrow(expected[[1]]$errors), 0)
  previous <- future::plan(future::multisession, workers = 2)
  withr::defer(future::plan(previous))
  expect_identical(work(), expected)
})

test_that("a checkpoint is refused once anything that decides the results changes", {
  withr::local_options(mc.depth = 1)
  estimators <- local_script({
    k <- 1
    order <- 1
    model <- y ~ I(x2^order)
    estimator <- lsmg
    settings <- list2env(list(trim = 0))
    table <- matrix(1:6, 2)
    long <- seq_len(1e4) + 0
    scale <- 1
    fallback <- 1
    coef.mine <- function(object, ...) c(a = 1) # nolint: object_name_linter.
    list(
      a = function(d) estimator(y ~ lag(x1, k), d, id, time, trim = settings$trim),
      b = function(d, lags = fallback) lsmg(model, d, id, time, lags),
      c = function(d) {
        scale <- 2 * scale
        c(a = scale, b = ncol(table), c = long[1], d = getOption("mc.depth"))
      }
    )
  })
  path <- withr::local_tempfile()
  first <- run(estimators, path)
  changes <- list(
    k = 3, order = 2, estimator = ccemg, settings = list2env(list(trim = 0.1)),
    table = matrix(1:6, 3), long = c(1 + 1e-9, 2:1e4), scale = 2, fallback = 2,
    coef.mine = function(object, ...) c(a = 2)
  )
  for (name in names(changes)) {
    before <- get(name, globalenv())
    assign(name, changes[[name]], globalenv())
    expect_refused(run(estimators, path), "checkpoint", "estimators|methods")
    assign(name, before, globalenv())
  }
  for (option in list(list(mc.depth = 2),
                      list(contrasts = c("contr.sum", "contr.poly")))) {
    withr::with_options(option,
                        expect_refused(run(estimators, path), "checkpoint", "options"))
  }
  # A variable that only shares a column's name decides nothing.
  local_script(x1 <- y <- 5)
  expect_identical(run(estimators, path), first)
})
