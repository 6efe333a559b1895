#' What the cautions mean, and how far to trust a fit
#'
#' A caution says that an interval may miss, and what to do. This page gives the rules
#' behind the cautions, and how well they and the calls that [hetpanel-package] recommends
#' did in simulation.
#'
#' Mere bookkeeping, such as units that are too short to use, gives a warning and a line
#' of notes in the summary, but no caution.
#'
#' @section Rules for long panels:
#' Let \eqn{v} be the squared median of the units' standard errors for the response's
#' first lag. Let \eqn{c = (1 + 3 r) / (1 - r^2)}, with \eqn{r} the largest root, at most
#' 0.9; it measures how persistence magnifies the bias.
#' * **Few periods.** The bias is taken as \eqn{c v} times 1.7 for least squares, 1 for
#'   [ma2slsmg()] and 0.3 for [ivmg()]. It is cautioned above 0.6 standard errors.
#' * **Weak instruments.** The *weakness* is \eqn{\sqrt{N} v / F}{sqrt(N) v / F}, with
#'   \eqn{F} the median conditional first-stage F of Sanderson and Windmeijer (2016). Many
#'   instruments make \eqn{v} look small, so with \eqn{m > 3} excluded ones it is
#'   multiplied by \eqn{m / 3}. The limit is 0.2. With `debias` it rises to \eqn{1.6 / c}
#'   for `ivmg()`, and \eqn{0.7 / c} for `ma2slsmg()`. Any other instrumented regressor
#'   needs an F of 10, or 5 with `debias`.
#' * **One unit** supplies over three quarters of a coefficient's variance.
#' * **Dependence.** The CD test rejects, and the fit removes no common factors.
#'
#' In short panels the cautions follow the tests in the summary: that of serial
#' correlation at 5%, and the others at 1%, which keeps them rare on a sound fit. The
#' rules and limits are our own.
#'
#' @section Evidence:
#' The installed script `replication/check-cautions.R` draws 16 long and 16 short designs
#' at random, none of which served to set the rules. Three more are calibrated to real
#' data. The long ones have 30 to 200 units, 25 to 50 periods, slopes that differ, and up
#' to two factors. Half of the short ones break an assumption: by changing variances, a
#' factor, shared loadings or feedback. Some of each kind are skewed or unbalanced.
#'
#' The aims are that at most 10% of fits miss the truth *without* a caution, and that at
#' most 25% are cautioned where the intervals cover at least 90%. The table counts the
#' designs in which a call fails each aim, with its worst rate in percent. Coverage is the
#' lower of that for the lag and the slope. `replication/results/study-cautions.csv` has
#' every design.
#'
#' Each design has 200 draws. **Only `ccemg(debias = TRUE)` and `qml()`, among the calls
#' that cover, meet the first aim everywhere, and no call meets both.**
#' * Debiased IV misses silently in up to 14% of fits, with two factors and a persistent
#'   regressor. With weak instruments it is often cautioned although it covers.
#' * [lsmg()] fails wherever there are factors, as it must, and nearly always says so.
#' * [mean_cluster()], [dfiv()] and `tml(predetermined =)` can miss in most fits without a
#'   caution if the errors hold a factor. Compare with [qml()] if they may.
#'   `mean_cluster()` also has no test for feedback.
#'
#' @eval cautions_evidence()
#' @concept coverage
#' @concept bias
#' @name hetpanel-cautions
NULL
