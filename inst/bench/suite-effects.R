# Neighbours, absorbed effects and grouped effects.

panel <- long_panel(10000L, 100L)
section("Neighbours, absorbed effects and grouped effects")

#' A call of a spatial `ivmg()`, in which each unit has ten neighbours at random
#' @param data Data frame.
spatial <- function(data) {
  units <- max(data$id)
  from <- rep(seq_len(units), each = 10L)
  steps <- c(replicate(units, sample.int(units - 1L, 10L, useHash = TRUE)))
  pairs <- data.frame(from, to = (from + steps - 1L) %% units + 1L, weight = 0.1)
  function() ivmg(y ~ splag(y) + x1 + x2, data, "id", "time", neighbours = pairs)
}

times <- in_turns(spatial(panel), function() ivmg(y ~ x1 + x2, panel, "id", "time"))
report("spatial ivmg", times[1L], "the plain fit", times[2L], at_most = 3)
growth("spatial ivmg at 10,000 units", spatial(panel), "1,000 units",
       spatial(panel[panel$id <= 1000L, ]), 12)

if (available("fixest")) {
  fixest::setFixest_nthreads(2L)
  panel$industry <- panel$id %% 50L
  panel$job <- sample.int(500L, nrow(panel), TRUE)
  own <- function() {
    panel_ls(y ~ x1 + x2, panel, "id", "time", lags = 0, absorb = ~ industry:time + job)
  }
  peer <- function() {
    fixest::feols(y ~ x1 + x2 | id + industry^time + job, panel, cluster = ~id,
                  ssc = fixest::ssc(K.adj = FALSE, G.adj = FALSE))
  }
  agree(coef(own()), coef(peer()), 1e-6)
  agree(c(vcov(own())), vcov(peer()), 1e-5)
  times <- in_turns(own, peer)
  report("panel_ls, two absorbed terms", times[1L], "fixest::feols", times[2L], 1)
}

# The sample of Bonhomme and Manresa (2015); see tests/published/helper.R.
file <- file.path(Sys.getenv("HETPANEL_DATA"), "democracy.csv")
if (file.exists(file)) {
  democracy <- utils::read.csv(file)
  model <- dem ~ lag_dem + lag_income
  search <- seconds(function() {
    suppressMessages(grouped_effects(model, democracy, "code", "year", 0, 2:10))
  })
  agree(attr(search, "value")$selection$ssr[c(1:3, 9L)], c(19.847, 16.599, 14.319, 7.749),
        5e-5)
  report("grouped_effects, 2 to 10 groups", search, "10,000 lm() fits",
         1e4 * seconds(function() stats::lm(model, democracy)), at_most = 1)
}

section("Workers who move between nearby firms")
movers <- function(workers) {
  rows <- 10L * workers
  steps <- (stats::runif(rows) < 0.1) * sample(c(-2, -1, 1, 2), rows, TRUE)
  id <- rep(seq_len(workers), each = 10L)
  firm <- ceiling(id / 10) + c(apply(matrix(steps, 10L), 2L, cumsum))
  data.frame(id, time = 1:10, x = stats::rnorm(rows), y = stats::rnorm(rows),
             firm = pmin(pmax(firm, 1), workers / 10))
}
by_firm <- function(data, absorb = ~firm) {
  function() suppressWarnings(panel_ls(y ~ x, data, id, time, 0, absorb = absorb))
}
workers <- movers(20000L)
absorbed <- seconds(by_firm(workers))
report("20,000 workers", absorbed, "no absorb", seconds(by_firm(workers, NULL)),
       at_most = 15)
report("1,000,000 workers", seconds(by_firm(movers(1000000L)), 0), "20,000", absorbed,
       at_most = 100)
if (available("fixest")) {
  rival <- seconds(function() fixest::feols(y ~ x | id + firm, workers, notes = FALSE), 0)
  # On such chains the rival stops short of the solution, so we allow for that.
  fit <- attr(absorbed, "value")
  stopifnot(abs(coef(fit) - coef(attr(rival, "value"))) < 0.1 * sqrt(diag(vcov(fit))))
  report("20,000 workers", absorbed, "fixest::feols", rival, at_least = 1)
}
