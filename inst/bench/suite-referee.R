# The corrections, tests and paths that a referee asks for, against the fit itself.

section("Corrections and follow-up analyses")
long <- long_panel(10000L, 100L)
quiet <- function(call) function() suppressWarnings(call())
for (name in c("lsmg", "ccemg")) {
  fitter <- function(debias) quiet(function() get(name)(y ~ x1 + x2, long, id, time,
                                                        debias = debias))
  times <- in_turns(fitter(FALSE), fitter(TRUE), budget = 1)
  report(paste(name, "with debias"), times[2L], "plain", times[1L],
         at_most = c(lsmg = 5, ccemg = 15)[[name]])
  report(paste(name, "with debias"), peak_bytes(fitter(TRUE)), "plain",
         peak_bytes(fitter(FALSE)),
         at_most = 1.5, bytes = TRUE)
}

follow_ups <- function(data) {
  data$size <- sin(data$id)
  fitter <- function() ccemg(y ~ x1 + x2, data, id, time)
  fit <- fitter()
  list(
    fit = fitter, "irf() at the mean" = function() irf(fit, impulse = "x1"),
    "irf() by unit" = function() irf(fit, impulse = "x1", method = "unit"),
    "unit_means() on a trait" = function() unit_means(fit, ~size, data),
    "break_test(), 999 draws" = function() break_test(fit, data, seed = 1),
    "serial_test()" = function() serial_test(fit, data, seed = 1)
  )
}
times <- vapply(follow_ups(long), function(call) c(seconds(quiet(call), 0.5)), 1)
fewer <- vapply(follow_ups(long[long$id <= 2500L, ]),
                function(call) c(seconds(quiet(call), 0.3)), 1)
for (k in 2:6) {
  report(names(times)[k], times[k], "the ccemg() fit", times[1L],
         at_most = if (k < 5L) 1 else 60)
  report(names(times)[k], times[k], "a quarter of the units", fewer[k], at_most = 6)
}

if (available("plm", "pdynmc", "panelvar")) {
  utils::data("EmplUK", package = "plm")
  firms <- with(EmplUK,
                data.frame(firm, year, n = log(emp), w = log(wage), k = log(capital)))
  ours <- seconds(quiet(function() panel_gmm(n ~ w + k, firms, firm, year, steps = Inf)),
                  0.5)
  theirs <- seconds(function() {
    pdynmc::pdynmc(
      firms, "firm", "year", use.mc.diff = TRUE, use.mc.lev = FALSE,
      use.mc.nonlin = FALSE,
      include.y = TRUE, varname.y = "n", lagTerms.y = 1, fur.con = TRUE,
      fur.con.diff = TRUE,
      fur.con.lev = FALSE, varname.reg.fur = c("w", "k"), lagTerms.reg.fur = c(0, 0),
      include.dum = FALSE, w.mat = "iid.err", std.err = "corrected",
      estimation = "iterative",
      opt.meth = "none", max.iter = 1000, iter.tol = 1e-8
    )
  }, 0)
  agree(coef(attr(ours, "value")), coef(attr(theirs, "value")), 1e-5)
  report("Iterated GMM, 140 firms", ours, "pdynmc", theirs, at_least = 100)
  ours <- seconds(function() panel_gmm(cbind(n, w) ~ 1, firms, firm, year,
                                       collapse = TRUE), 0.5)
  theirs <- seconds(function() {
    panelvar::pvargmm(c("n", "w"), 1, data = firms, panel_identifier = c("firm", "year"),
                      transformation = "fd", steps = "twostep", collapse = TRUE,
                      progressbar = FALSE)
  }, 0)
  agree(coef(attr(ours, "value")), t(attr(theirs, "value")$second_step), 1e-5)
  report("VAR by GMM, 140 firms", ours, "panelvar", theirs, at_least = 100)
}
