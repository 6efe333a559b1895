#' Speed of adjustment, half-life and target
#'
#' Reads a dynamic fit as a partial-adjustment model,
#' \deqn{y_{it} - y_{i,t-1} = \lambda (y^*_{it} - y_{i,t-1}) + u_{it}, \qquad
#'   y^*_{it} = b' x_{it} + \mathrm{effects},}{
#'   y_it - y_i,t-1 = lambda (y*_it - y_i,t-1) + u_it, y*_it = b'x_it + effects,}
#' as in the study of firms' leverage in Chen (2021, chapter 3).
#'
#' With \eqn{\phi}{phi} the lag coefficient, the speed \eqn{\lambda}{lambda} is
#' \eqn{1 - \phi}{1 - phi}: the share of the gap to the target that is closed in
#' one period. The half-life, in periods, is \eqn{\log 0.5 / \log\phi}{log(0.5) /
#' log(phi)}; it is `NA` unless \eqn{0 < \phi < 1}{0 < phi < 1}. The target's
#' coefficients are the [long-run effects][long_run]. With several lags
#' \eqn{\phi}{phi} is their sum, and the half-life only an approximation; see
#' [irf()] for the exact path. An error-correction form is read as its model in levels.
#'
#' Errors and intervals come from the delta method, but the half-life's interval is that
#' of the speed, transformed. It has no upper end if the speed's includes 0.
#'
#' @param fit A dynamic fit with one response.
#' @inheritParams long_run
#' @return A data frame like that of [long_run()], with the rows `speed`,
#'   `half-life`, and one for each regressor that has a long-run effect.
#' @seealso [rolling()] to follow the speed over time, [slope_test()] to compare it
#' between
#'   groups, and [predict.hetpanel()] for each row's target.
#' @examples
#' fit <- tml(investment ~ log(human_capital), subset(penn, year >= 2012),
#'            country, year, effect = "twoways")
#' adjustment(fit)
#' @export
adjustment <- function(fit, level = 0.95, at = NULL, vcov = NULL) {
  whole <- check_fit(fit)
  fit <- fit_at(replace(whole, "vcov", list(chosen_vcov(whole, vcov))), at)
  sums <- effect_sums(fit)
  if (!has_dynamics(fit)) {
    abort("unavailable", "The model is static. Fit it with `lags = 1`.")
  }
  table <- fit_effects(
    fit, "Speed of adjustment, half-life and target coefficients",
    c("speed", "half-life", sums$names), mean_effects(fit, sums), level, sums$of,
    map_df(fit, sums$map[c(1L, seq_len(nrow(sums$map))), , drop = FALSE])
  )
  if (!is.na(table$estimate[2L])) {
    table[2L, c("conf.low", "conf.high")] <-
      half_lives(c(table$conf.high[1L], table$conf.low[1L]))
  }
  with_cautions(table, whole, speed_caution(whole))
}
