# Help topics that belong to no one function.

# nolint start: line_length_linter. The rows of a table cannot be broken.
#' From Stata to hetpanel
#'
#' The calls that correspond to common Stata commands, and the conventions that differ.
#' Read a `.dta` file with `haven::read_dta()`. A labelled column counts as its codes;
#' `haven::as_factor()` gives its labels, in a term or in `subset`. There is no `xtset`:
#' each call names the `id` and `time` columns.
#'
#' The last column says what a row rests on: the command's printed *output*, which our
#' tests reproduce; that of a *peer*, another program for the same estimator; or only our
#' reading of its *source* or its *help*.
#'
#' @section Notation:
#' | Stata | hetpanel |
#' |---|---|
#' | `y L.y x` | `y ~ x`; the response's lag is added |
#' | `y x` | `y ~ x, lags = 0` |
#' | `L(0/2).x`, `F.x`, `D.x` | `lag(x, 0:2)`, `lag(x, -1)`, `diff(x)` |
#' | `if year >= 1980` | `subset = year >= 1980`; a variable's lags reach earlier years |
#' | `nlcom _b[x] / (1 - _b[L.y])` | [long_run()] |
#' | `test`, `esttab` | `car::linearHypothesis()`, `modelsummary`, `texreg` |
#'
#' @section xtivdfreg:
#' `xtivdfreg L(0/1).y x, absorb(id) iv(x, lags(2))` is
#' `ivpooled(y ~ x, iv_lags = 2, standardize = FALSE)`.
#'
#' | Stata | hetpanel | Rests on |
#' |---|---|---|
#' | `mg` | [ivmg()] | output |
#' | `absorb(id t)` | `effect = "twoways"` | output |
#' | `iv(z w, lags(1))` | `instruments = ~ z + w, iv_lags = 1` | output |
#' | `iv(z w)` | `instruments = ~ z + w, iv_lags = 0` | help |
#' | `factmax(3)` | `max_factors = 3` | output |
#' | `factmax(3) noeigratio` | `factors = 3`, and `factors_u = 3` if pooled | help |
#' | `std` | `standardize = "period"` | output |
#' | `absorb(id ind#t)` | `absorb = ~ ind:t` | peer |
#' | `spxtivdfreg`, `splag`, `splags` | `neighbours = W`, with `splag(y)` | output |
#' | `estat impact` | [spillovers()] | output |
#'
#' By default we scale each variable before extracting factors, so that units of
#' measurement do not matter. Estimates on unbalanced panels differ, as the factors are
#' estimated differently; see [ivmg()]. There is no counterpart of several `iv()` sets or
#' of `fvar()`. The slopes of `fstage` are a fit's `first_coefficients`.
#'
#' @section xtdcce2:
#' `xtdcce2 y L.y x, cr(y x) cr_lags(3)` is
#' `ccemg(y ~ x, csa_lags = 3, csa_sample = "estimation")`.
#'
#' | Stata | hetpanel | Rests on |
#' |---|---|---|
#' | the call above | `csa_sample = "estimation"` | source |
#' | with `if` | the same, with `subset` | source |
#' | `fullsample`, without `if` | `csa_sample = "all"`, our default | source |
#' | `jackknife` | `jackknife = TRUE, halves = "calendar"` | source |
#' | `trend` | `trend = TRUE` | help |
#' | `cr(y x z)` | `csa = ~ y + x + z` | peer |
#' | `cr(y x) cr_lags(0 3)` | `csa = ~ y + lag(x, 0:3), csa_lags = 0` | help |
#' | `pooled(x)` | `pooled = ~ x`, with wider errors for the other slopes | help |
#' | `lr(L.y x L.x)` as ARDL | [panel_ecm()], `method = "mg", csa = TRUE` | peer |
#' | no `cr_lags()` | `csa_lags = 0`; our default is the cube root of T | help |
#' | `(x = z)` | `instruments = ~ z`, with the exogenous regressors | help |
#' | `xtcd2`, if balanced | [cd_test()] | source |
#' | `xtcd2, noadjust` | `cd_test(center = FALSE)` | output |
#' | `xthst` | [slope_test()], which is one-sided | help |
#'
#' `xtdcce2` takes the means over its estimation sample, so their lags reach neither the
#' period that `L.y` takes nor the years before an `if`. Our default keeps those periods.
#' `fullsample` averages each variable over its own rows, and we over the rows that have
#' them all, so the two differ if the variables are missing in different rows. `xtcd2` has
#' removed each unit's mean since version 2.3; earlier versions are `noadjust`. In an
#' unbalanced panel it centres a unit on all its periods, and we on those that a pair
#' shares. [panel_ecm()] has no `csa_sample`, so its means are those of `fullsample`.
#'
#' Our mean-group tests are t on the number of units less one. We report neither the
#' mean intercept nor the coefficients on the cross-section means. There is no counterpart
#' of its least-squares "PMG", which pools the speed of adjustment
#' too.
#'
#' @section xtmg:
#' | Stata | hetpanel | Rests on |
#' |---|---|---|
#' | `xtmg y x` | `lsmg(y ~ x, lags = 0)` | source |
#' | `xtmg y x, cce` | `ccemg(y ~ x, lags = 0, csa_sample = "estimation")` | source |
#' | `xtmg y x, augment` | `lsmg(y ~ x, lags = 0, augment = TRUE)` | source |
#' | `trend` | `trend = TRUE` | source |
#' | `robust` | `unit_means(fit, robust = TRUE)`, with robust errors | output |
#'
#' With `cce` both leave short units out of the means; a unit at the very limit may be
#' kept by one and not the other. We have no counterpart of `impose`. The output behind
#' `robust` is that of `rreg`, which it calls.
#'
#' @section xtcointreg and xtbreak:
#' | Stata | hetpanel | Rests on |
#' |---|---|---|
#' | `xtcointreg y x, est(dols) dlags(5) dleads(5)` | `panel_ecm(method = "dols", lags = 5)` | peer |
#' | `xtcointreg y x, est(fmols)` | `method = "fmols"` | peer |
#' | `xtbreak test y x, breakpoints(t)` | `break_test(fit, data, at = t)` | help |
#' | `xtbreak y x` | `break_test(fit, data)` | help |
#'
#' The peer is the printed output of `xtgmcoint`. Our t ratios come from the spread of the
#' units' estimates, and are not Pedroni's. `xtbreak` pools the slopes and can date
#' several breaks. [break_test()] is another statistic, for one break in slopes that may
#' differ by unit, so the two agree only in what they ask.
#'
#' @section xtpmg, xtpb, xtrc and regife:
#' `xtpmg d.y d.x, lr(l.y x)` is `panel_ecm(y ~ x, vcov = "published")`. Our default
#' errors are wider; [panel_ecm()] says why.
#'
#' | Stata | hetpanel | Rests on |
#' |---|---|---|
#' | the call above | the call above | output |
#' | `mg` | `method = "mg"` | output |
#' | `dfe cluster(id)` | `method = "dfe"` | source |
#' | `hausman mg pmg` | `hausman_test(mg, pmg)`, with another variance | output |
#' | `xtpb y x, lagorder(2)` | `lags = 2, method = "bewley"`, published errors | source |
#' | `xtrc y x` | `lsmg(y ~ x, lags = 0, swamy = TRUE)`; see below | peer |
#' | `regife`, two factors | `grouped_factors(lags = 0, groups = 1, factors = 2)` | peer |
#'
#' Our `"dfe"` errors have no small-sample factor. With \eqn{N} units, \eqn{n} rows and
#' \eqn{k} slopes, the clustered variance of `xtreg, fe`, which `xtpmg` calls, is about
#' ours times \eqn{N (n - 1) / ((N - 1)(n - k - 1))}. `areg` and Stata 9 count the unit
#' effects too, and have \eqn{n - N - k} there. The jackknife of `xtpb` forms the lags
#' anew in each half, so it can lose rows and differ from ours.
#'
#' `xtrc` never takes the units' mean sampling variance from the spread of their
#' estimates. We do unless that leaves a negative eigenvalue, and agree with it only then;
#' otherwise its errors are wider.
#'
#' @section Unit roots, cointegration, causality and dependence:
#' In a balanced panel the statistics below are Stata's, but our p-values come from a
#' bootstrap, and all units have the same lags. In an unbalanced one `pescadf` takes each
#' period's plain mean, where we cumulate the mean changes, and `xtgrangert` ignores `het`
#' and bootstraps its variance.
#'
#' | Stata | hetpanel | Rests on |
#' |---|---|---|
#' | `pescadf y, lags(1) trend` | `unit_root_test(~ y, lags = 1, trend = TRUE)` | output |
#' | `xtunitroot ips`, its t-bar | `method = "ips"` | peer |
#' | `xtunitroot fisher, dfuller`, its P | `method = "fisher"` | peer |
#' | `xtunitroot ht`, its rho | `method = "ht"` | help |
#' | `xtwest y x, lags(1)` | [cointegration_test()], `lags = 1, effect = "none"` | output |
#' | `lrwindow(2)`, its default | `window = 2` | output |
#' | `constant` | `effect = "individual"`, our default | peer |
#' | `xtpedroni`, not standardised | `method = "pedroni", effect = "twoways"` | help |
#' | `xtgrangert y x, het` | `granger_test(y ~ x)` | source |
#' | `xtgcause y x` | `method = "dh"`, in one tail | peer |
#' | `xtnumfac y` | `count_factors(~ y, effect = "none", standardize = FALSE)` | source |
#' | `xtnumfac y, stan(3)` | `count_factors(~ y)` | help |
#' | `xtcse2, residual`, which screens at 10% | [cd_exponent()] | help |
#' | `xtcd2, cdstar pca(4)` | `cd_test(type = "star", factors = 4)` | output |
#'
#' The CDw+ of `xtcd2` is not comparable with ours: it screens \eqn{\sqrt{T} r}{sqrt(T) r}
#' against a bound that is meant for the correlation \eqn{r}. Without `residual`, `xtcse2`
#' is another estimator, which we do not have.
#'
#' @section xtdpdqml:
#' | Stata | hetpanel | Rests on |
#' |---|---|---|
#' | `xtdpdqml y x, vce(robust)` | `tml(y ~ x, bound = FALSE)` | help |
#' | without `vce(robust)` | `vcov = "model"` | help |
#' | year dummies | `effect = "twoways"` | help |
#'
#' [tml()] is the fixed-effects estimator, and searches for the global maximum. Its robust
#' errors have no small-sample factor, and Stata's may have. Where Stata drops a unit with
#' a gap, it keeps the unit's longest run, or all of them.
#'
#' @section xtabond2:
#' `xtabond2 y L.y x, gmm(L.y) iv(x) noleveleq twostep robust` is `panel_gmm(y ~ x)`,
#' which rests on output. Stata's defaults are a system, one step and non-robust errors;
#' ours are differences, two steps and Windmeijer's errors. [panel_gmm()] translates each
#' option.
#'
#' @section Other commands for short panels:
#' | Stata | hetpanel | Rests on |
#' |---|---|---|
#' | `xtdpdsys y x, twostep vce(robust)` | `panel_gmm(type = "system", first_step = "block", iv_equation = "difference")` | help |
#' | `xtdpdgmm`, `igmm` | `panel_gmm(steps = Inf)` | peer |
#' | `xtdpdgmm`, `nl(noserial)` | `nonlinear = TRUE`, centred otherwise | help |
#' | `xtdpdgmm`, `model(diff)`, `model(level)` | the lists `difference` and `level` | help |
#' | `estat serial, ar(1/3)`; `estat mmsc` | `ar = 3`; the field `criteria` | help |
#' | `xtdpdml y, predetermined(x)` | `tml(predetermined = ~ x)`, with one variance | help |
#' | `xtseqreg` | [second_stage()] | help |
#' | `pvar y1 y2, gmmstyle` | `panel_gmm(cbind(y1, y2) ~ 1, transform = "orthogonal")` | peer |
#' | `pvargranger`, `pvarstable`, `pvarirf`, `pvarfevd` | [granger_test()], `plot(fit, "roots")`, [irf()], [fevd()] | help |
#'
#' The peers are the R packages pdynmc and panelvar. We have no bias-corrected within
#' estimator. In place of `xtlsdvc` and `xtdpdbc` use [tml()], which assumes as little; if
#' the errors' variance changes over time, add `variance = "period"` or use [bmm()].
#' @name hetpanel-stata
NULL
# nolint end

#' Threads, workers and progress
#'
#' One fit uses threads. [monte_carlo()], [bootstrap()] and [rolling()] can also share
#' their fits among processes. Results are identical either way.
#'
#' @section Threads:
#' Large fits use OpenMP, where the compiler has it. Set the number with
#' `options(hetpanel.threads = 4)`; see [hetpanel-package]. Apple's compiler has no
#' OpenMP, and a forked process uses one thread.
#'
#' @section Workers:
#' Set a plan with the `future` package, and change nothing else:
#'
#' ```r
#' future::plan(future::multisession, workers = 4)    # this computer
#' future::plan(future.batchtools::batchtools_slurm)  # a cluster's queue
#' ```
#'
#' Each worker needs hetpanel installed, and uses one thread. It gets the global variables
#' that your functions and formulas refer to, your S3 methods, your options and the
#' packages that your code uses. It does not get S4 classes, open connections, or a
#' variable whose name the code builds as it runs.
#'
#' Give [monte_carlo()] a `checkpoint` file, and an interrupted run goes on where it
#' stopped, under any plan. A killed worker loses about a minute's work at most; in a
#' cluster's queue, half of its share.
#'
#' @section A threaded BLAS:
#' OpenBLAS, FlexiBLAS and MKL are held to one thread while a fit calls them and while
#' replications run, your own functions included. Their setting is then put back. Their
#' threads would compete with ours and with other workers, and change the rounding. For
#' any other threaded BLAS, and on Windows, set its thread count to 1 before R starts.
#'
#' @section Progress:
#' In interactive use, searches, samplers and replications show a bar after a second, and
#' any other fit counts its seconds after two. `options(hetpanel.progress = TRUE)` shows
#' these in scripts too, and `FALSE` hides them. Inside `progressr::with_progress()`, or
#' under its global handlers, replications report there. Esc or Ctrl-C stops a fit.
#' @name hetpanel-parallel
NULL

#' Measured size, power and coverage of the tests and intervals
#'
#' How often each test rejects at the 5% level, in percent, at 40/100 periods. There
#' are 100 units, one regressor and 1,000 draws, so a rate near 5 has a standard error of
#' 0.7. The lag coefficient of dynamic designs is 0.5. Slopes are equal, except in the
#' last row. The installed script `replication/check-size.R` prints the rates.
#'
#' | Design and fit | CD | Weighted CD | Slopes | Hausman | Hausman, `ivpooled` |
#' |---|--:|--:|--:|--:|--:|
#' | Static, `lsmg` | 5.2/4.9 | 5.5/6.4 | 4.9/4.5 | 5.0/6.5 |  |
#' | The same, unbalanced | 5.4/5.7 | 3.7/3.5 | 5.1/5.4 | 5.4/5.2 |  |
#' | Static, period effects, `lsmg` | 100/100 | 4.7/6.0 | 4.9/4.3 | 4.6/5.4 |  |
#' | Static, factor, `ccemg` | 100/100 | 5.3/4.9 | 4.7/5.3 | 5.1/6.8 |  |
#' | Dynamic, `lsmg` | 4.2/4.1 | 5.3/4.4 | 4.5/4.8 | 99.5/98.4 |  |
#' | The same, jackknife | 5.4/4.6 | 6.2/5.4 | 5.2/4.3 | 7.0/7.4 |  |
#' | Dynamic, factor, `ccemg` | 100/100 | 4.0/3.9 | 6.1/5.7 | 99.1/98.8 |  |
#' | The same, jackknife | 100/100 | 4.3/5.8 | 8.0/4.1 | 13.7/8.6 |  |
#' | Dynamic, factor, `ivmg` | 80.6/99.4 | 4.3/4.3 | 5.8/5.1 | 45.1/61.0 | 27.3/30.2 |
#' | The same, unbalanced | 82.9/100 | 5.7/5.2 | 3.4/4.0 | 40.7/55.9 | 29.4/37.0 |
#' | Slopes differ, `ivmg` | 80.4/99.3 | 5.0/4.6 | 100/100 | 99.7/100 | 89.7/98.5 |
#'
#' * Once period effects or factors are removed, Pesaran's CD rejects almost always. Use
#'   the enhanced version of [cd_test()] then; its rates are below.
#' * [slope_test()] holds its size, or nearly.
#' * [hausman_test()] is reliable in static models. In dynamic ones it picks up the
#'   estimators' different biases, unless the fit is jackknifed or has `debias = TRUE`.
#'   Its help page has the rates for the latter.
#'
#' @section Unit roots, cointegration, causality and dependence:
#' `vignette("evidence")` shows these tests' size and power in each design of
#' `replication/check-tests.R`. Most reject 3 to 8% of true nulls, also with factors and
#' gaps. The exceptions:
#' * With a fall in volatility to a third, the unit-root tests reject 7 to 12%.
#' * With under 12 periods and a factor, `"ips"`, `"fisher"` and `"ht"` reject 27 to 49%.
#' * Westerlund's tests reject up to 10% with factors and gaps, and up to 17% if a drift
#'   meets `trend = FALSE`.
#' * `granger_test(method = "dh")` rejects 11 to 26% with persistent variables or 10
#'   periods.
#' * CDw+ rejects 10 to 13% after `ivmg()`, or with ten times as many periods as units.
#'   CD* rejects 12% with serially correlated errors, and 24% with four times as many
#'   units as periods.
#'
#' @section Size and power of the tests that follow a fit:
#' From `replication/check-referee.R`, with 200 draws, so a rate near 5 has a standard
#' error of 1.5. Long panels have 60 units, up to 45 periods with gaps, two factors and
#' slopes that differ. Short ones have 800 units, up to 7 periods with gaps, and skewed
#' errors of unequal variance. With "no fault" the rate is the test's size. The test of
#' serial correlation fails after [ccemg()] with two factors and one regressor, since the
#' means leave part of the factors.
#' @eval referee_evidence("rejects", "Size and power of the tests that follow a fit")
#' @section Coverage of the intervals that follow a fit:
#' From the same script, for 95% intervals. Responses are those three periods on. DOLS and
#' FMOLS fail under slow adjustment, which is a root of 0.7. With a lag coefficient of
#' 0.85, nonlinear GMM and the VAR by GMM cover too little.
#' @eval referee_evidence("covers", "Coverage of the intervals that follow a fit")
#' @name hetpanel-size
NULL
