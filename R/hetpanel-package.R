#' hetpanel: dynamic panels whose units differ and share shocks
#'
#' Every estimator is called as `estimator(formula, data, id, time)`, and
#' returns a fit with the same [methods][hetpanel-methods]. [hetpanel-data] says
#' how formulas, ids and times are read.
#'
#' @section Which call:
#' A long panel has some 25 periods or more, enough for a regression in each unit. A short
#' one needs many units. [hetpanel-cautions] says how well these calls did in simulation.
#'
#' | Situation | Known as | Call |
#' |---|---|---|
#' | **Long, with slopes by unit** | | |
#' | No common shocks | MG | [lsmg()] with `debias = TRUE` |
#' | Common shocks | CCEMG, DCCE | [ccemg()] with `debias = TRUE` |
#' | And correlated errors | IVMG | [ivmg()] with `debias = TRUE` |
#' | And many lags as instruments | MA2SLSMG | [ma2slsmg()] with `debias = TRUE` |
#' | One common process | AMG | `lsmg(lags = 0, augment = TRUE)` |
#' | Only the long run matters | CS-DL | `long_run(ccemg(y ~ lag(x, 0:3), lags = 0))` |
#' | **Long, with unit roots** | | |
#' | A common long run | PMG | [panel_ecm()] with `jackknife = TRUE` |
#' | Common shocks | CS-ARDL | `panel_ecm(method = "mg", csa = TRUE)` |
#' | Fast adjustment | DOLS, FMOLS | `panel_ecm(method = "dols")` |
#' | **Long, with common slopes** | | |
#' | Common shocks | CCEP | `ccemg(pooled = TRUE)` |
#' | Shocks, or neighbours | Interactive effects, by IV | [ivpooled()] |
#' | Correlated units | Driscoll-Kraay | [panel_ls()] with `vcov = "driscoll-kraay"` |
#' | Shocks by unknown group | Grouped factors | [grouped_factors()] |
#' | **Short** | | |
#' | Exogenous regressors | TML, BMM | [tml()] with `projection = "means"`; [bmm()] |
#' | Variances change over time | | `tml(variance = "period")` |
#' | Common shocks | Interactive effects, by QML | [qml()] |
#' | Regressors react to errors | | `tml(predetermined = ~ x)`; [dfiv()] |
#' | Endogenous regressors | Arellano-Bond | [panel_gmm()]; [anderson_hsiao()] |
#' | Several responses | Panel VAR | [pvar_qml()]; [panel_gmm()] |
#' | Slopes by known cluster | Mean-Cluster | [mean_cluster()] |
#' | Paths by unknown group | GFE | [grouped_effects()], in long panels too |
#' | **Before a fit** | | |
#' | Do units move together? | CD | [cd_test()], [cd_exponent()], [count_factors()] |
#' | Are there unit roots? | CIPS, IPS, PANIC | [unit_root_test()] |
#' | Is there a long run? | Westerlund, Pedroni | [cointegration_test()] |
#' | Does one variable lead? | Dumitrescu-Hurlin | [granger_test()] |
#'
#' @section After a fit:
#' * Dynamics: [long_run()], [adjustment()], [irf()], [fevd()], [spillovers()] and
#'   [predict()][predict.hetpanel].
#' * Units and their traits: [unit_means()] and [second_stage()].
#' * Checks: [select_lags()], [serial_test()], [overid_test()], [break_test()],
#'   [slope_test()], [hausman_test()] and [cluster_test()].
#' * Tables: [panel_table()] and [tidy.hetpanel()].
#' * Refits and simulation: [bootstrap()], [rolling()], [simulate_panel()] and
#'   [monte_carlo()]; see [hetpanel-parallel].
#' * For users of Stata: [hetpanel-stata]. Misprints in the papers: [hetpanel-sources].
#'
#' @section Our own methods:
#' These are in no paper, and simulation is their only evidence. If a result rests on one,
#' cite the package, by `citation("hetpanel")`, beside the estimator's source.
#'
#' | Method | Described in | Evidence |
#' |---|---|---|
#' | `debias` and `refine` for IV | [ivmg()] | `vignette("evidence")` |
#' | `debias` for least squares | [lsmg()], [ccemg()] | [hetpanel-cautions] |
#' | The rules behind the cautions | [hetpanel-cautions] | The same page |
#' | Likelihoods with gaps | [tml()], [qml()] | `vignette("evidence")` |
#' | The tests in their summaries | [tml()], [qml()] | [hetpanel-size] |
#' | Robust errors of a pooled long run | [panel_ecm()] | `vignette("evidence")` |
#' | Bootstrap of the unit-root tests | [unit_root_test()] | `vignette("evidence")` |
#' | Changes to the weighted CD tests | [cd_test()] | `vignette("evidence")` |
#' | Tests of a long-panel fit | [break_test()], [serial_test()] | [hetpanel-size] |
#' | Bias and bands of responses | [irf()] | [hetpanel-size] |
#' | Errors of means by trait | [unit_means()] | [hetpanel-size] |
#' | Forecast intervals | [predict.hetpanel()] | [hetpanel-size] |
#' | Weighted and clustered mean groups | [hetpanel-survey] | The same page |
#' | Mean-Cluster's two-way effects and priors | [mean_cluster()] | The same page |
#'
#' @section Options:
#' \describe{
#'   \item{`hetpanel.threads`}{The most threads to use. By default OpenMP's own
#'     number, so `OMP_NUM_THREADS` is respected; `OMP_THREAD_LIMIT` and the
#'     number of processors cap both. Small problems and forked processes use
#'     one thread. Results are identical at any count.}
#'   \item{`hetpanel.max_memory`}{Memory use is in proportion to the data. An
#'     array that is not, such as the periods-by-periods matrix of an unbalanced
#'     panel, is refused if it needs more bytes than this. The default is 2e9.}
#'   \item{`hetpanel.progress`}{`TRUE` or `FALSE` turns progress bars on or off. By
#'     default they appear in interactive use, after a second.}
#' }
#'
#' @section Limits:
#' A model may have up to 2,500 GMM instruments, 1,500 coefficients in a likelihood,
#' 20 random slopes, and 12 instrument lags in [ma2slsmg()]. Input past a limit is
#' refused before the memory is taken.
#'
#' [lsmg()], [ivmg()], [tml()] and [mean_cluster()] have been run on 100 million rows.
#' With `keep_rows = FALSE` they needed less than the data's size again.
#'
#' @section Saved objects:
#' Fits saved with [saveRDS()] and the checkpoints of [monte_carlo()] carry a format
#' number, and open in every later release.
#'
#' @section Conditions:
#' Errors have the classes `hetpanel_error` and `hetpanel_error_<kind>`, and
#' warnings and messages likewise, so that programs can catch them.
#'
#' | Kind of error | Cause |
#' |---|---|
#' | `argument`, `formula` | An argument or formula breaks its rule |
#' | `column`, `data`, `text`, `scale` | A column is absent or unusable |
#' | `index`, `time`, `duplicate` | The id or time column is unusable |
#' | `sample`, `periods`, `unbalanced` | Too few units or periods, or gaps |
#' | `weights`, `cluster`, `groups`, `neighbours` | That argument is unusable |
#' | `design`, `checkpoint`, `worker`, `bootstrap` | A simulation or resampling failed |
#' | `collinear`, `instruments`, `identification`, `factors` | Not identified |
#' | `size`, `numerical`, `convergence` | Too large, or an algorithm failed |
#' | `unstable` | The dynamics do not die out |
#' | `unavailable`, `format` | The fit does not offer what was asked |
#' | `internal` | A fault in hetpanel itself |
#'
#' @useDynLib hetpanel, .registration = TRUE, .fixes = "C_"
#' @importFrom stats anova logLik coef confint df.residual fitted formula na.action nobs
#'   predict residuals update vcov
"_PACKAGE"

#' How data and formulas are read
#'
#' All estimators share one front end. It never changes your data, and reports
#' every row and unit that it does not use.
#'
#' @section Units:
#' Rows may come in any order, and any kind of data frame will do. Ids may be
#' numbers (64-bit integers too), text or a factor, and are kept exactly. A
#' unit-period pair may occur only once. Rows with a missing or blank id or time
#' are dropped and counted. For a `pdata.frame` the index is rebuilt from its
#' columns.
#'
#' @section Time:
#' Lags follow the calendar, not the rows: across a gap they are missing, even
#' if the period is absent from every unit. The step is the greatest common
#' divisor of the time differences, and is shown when a fit is printed.
#'
#' | The time column holds | It is read as | `step` counts |
#' |---|---|---|
#' | Numbers, such as 1990 or 2001.25 | Themselves | Their units |
#' | Dates that mark months, quarters or years | Months | Months |
#' | Other dates | Days | Days |
#' | Date-times | Dates if all at one time of day, else seconds | As read |
#' | `yearmon`, 200103, 2001.03, `"2001-03"`, `"2001m3"` | Months | Months |
#' | `yearqtr`, 20014, 2001.4, `"2001Q4"`, `"Q4 2001"` | Quarters | Quarters |
#' | `"2001-S2"`, `"2001H2"` | Half-years | Half-years |
#' | 20010331, `"2001-03-31"`, `"31mar2001"`, tsibble's periods | Dates | As read |
#' | `"FY2001"`, `"2001 [YR2001]"`, `"2001-2005"` | The (first) year | Years |
#' | `factor()` of labels such as `wave1` | Its numbers | Their units |
#' | A factor with other labels | Its levels in order | Levels |
#'
#' Codes, labels and factor levels are announced in a message. Other text is refused.
#' Levels in alphabetical order, as `factor()` makes them, give a warning, or an error if
#' their labels show that this is not their order in time. All units must share one
#' calendar: for fiscal years that end in different months, give the year.
#'
#' Give a number as `step` if the true step is finer than the data
#' show. Give `"consecutive"` if each time that occurs follows the one before,
#' as with working days.
#'
#' @section Formulas:
#' Terms work as in [lm()], and the dot leaves out the id, time and cluster
#' columns. Intercepts are chosen with `effect`, not in the formula.
#'
#' `lag(x, k)` and `diff(x, lag, differences)` work by period within units,
#' whatever packages are attached. They can be nested, `k` may be negative for a
#' lead, and `lag(x, 0:2)` stands for `x + lag(x, 1) + lag(x, 2)`. They are not
#' exported, so they mask nothing. Another package's operator, such as
#' `dplyr::lag(x)`, is refused.
#'
#' The response's lag is added for you, and named `lag(y, 1)`. Lags of the
#' response that you write out take its place; if you also give `lags`, the
#' model has both sets.
#'
#' Constants and functions in a formula are taken as they are at the call, and kept with
#' the fit. The periods of a lag are always constants, never columns.
#'
#' A category's levels, and so its base level, are those in the rows that the model uses.
#' `factor(year)` thus has no level for the year that the first lag takes.
#'
#' @section What a term is built from:
#' Whether a term is the response's lag, is endogenous or has a long-run effect follows
#' from the variables, lags and differences that it reads, not from its spelling.
#' `diff(log(y))`, `log(y) - lag(log(y))` and `log(y / lag(y))` are one term.
#'
#' | A term that | Is taken as |
#' |---|---|
#' | Equals a lag of the response | That lag |
#' | Reads all the response's variables, as `lag(y):x` does | Endogenous |
#' | Holds a lag of the response, or of the level behind it | Endogenous, with a message |
#' | Reads only what the response is divided by, as `n` in `log(y / n)` | Exogenous |
#' | Reads the past of another part of it, as `lag(y)` there | Undecided |
#'
#' An undecided term is refused wherever the answer depends on it. An endogenous one is
#' not among the default instruments. A column that was computed beforehand is known by
#' its values: a lag, a lagged change or a spatial lag of the response is treated as that,
#' in the formula and among the instruments.
#'
#' @section Errors that hold too little noise:
#' A clustered standard error sees only the clusters in which its regressor varies. Every
#' pooled fit has a caution if those are fewer than 50 units, or 20 clusters or periods,
#' and at most half of all; with one or two it warns. It also warns if it fits exactly, or
#' if absorbed levels are so small that their units mirror each other. A unit that is
#' alone in all its absorbed levels is left out.
#'
#' @section Inside your own functions:
#' `id`, `time` and `cluster` may be variables that hold a column's name. Inside a
#' function such a variable comes before a column named like it. `subset` may be passed
#' on through `...`, or held in a variable as a formula such as `~ year > first`.
#'
#' @section Values:
#' Missing values remove the rows that need them. Infinite values count as
#' missing, with a warning. Numbers stored as text, with flags or with marks such as
#' `..` for missing values, are refused, rather than turned into dummies. Value labels
#' from Stata or SPSS are there for `haven::as_factor()`; otherwise the codes count. A
#' variable's largest value must lie between 1e-60 and 1e60 in size, and a variable counts
#' as constant if its variation is below 1e-10 of its level.
#'
#' A regressor that is collinear in the whole sample is left out of a long-panel
#' model with a warning that names it.
#' @name hetpanel-data
NULL
