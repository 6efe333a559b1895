#' Impulse responses and variance shares
#'
#' `irf()` traces how the response moves, period by period, after a shock to its error or
#' a change in a regressor. `fevd()` gives the share of each orthogonal shock in the
#' variance of each response's forecast error.
#'
#' @section Shocks to the errors:
#' A plain shock is one unit of one error. An orthogonal shock is one standard deviation,
#' identified by the Cholesky factor of the errors' covariance: it does not move the
#' responses that come earlier in `order` in its own period. A generalised shock (Pesaran
#' and Shin 1998) needs no order. It is one standard deviation of one error, with the
#' others moving as they usually do beside it. The regressors and common factors are held
#' fixed. An error-correction form gives the response of the level.
#'
#' @section Changes in a regressor:
#' With `impulse = "x"` the regressor rises by one unit for one period, or with
#' `permanent` for good. All its lags and differences follow. The permanent path ends at
#' the [long-run effect][long_run]. A regressor that also enters a product or a nonlinear
#' term is refused. There are three methods:
#' * `"mean"` gives the path of a unit that has the reported coefficients. A spatial fit
#'   gets the direct, indirect and total effects of [spillovers()] at each horizon.
#' * `"unit"` gives the mean of the units' own paths, which dies out more slowly if their
#'   dynamics differ. Powers of a noisy root are too large, so we cap each root at 1 and
#'   take the second-order bias from each path. That correction is our own.
#' * `"projection"` regresses the response \eqn{h} periods ahead on the fit's regressors,
#'   common series and instruments (Jorda 2005). It does not rely on the model's dynamics,
#'   and its shock includes the regressor's own persistence. Each slope is corrected by
#'   the half-panel jackknife (Mei, Sheng and Shi 2023). Its variance allows for shocks
#'   that all units share, by a rule of our own.
#'
#' @section Bands:
#' Bands are pointwise. Those of `"mean"` come from the delta method, and allow for the
#' estimation of the errors' covariance too. They are symmetric, which suits long horizons
#' badly; with `bootstrap` they are percentiles. Those of the shares are cut at 0 and 1.
#' [hetpanel-size] has their simulated coverage.
#'
#' @param fit A fit. Orthogonal shocks and shares need a likelihood, or a VAR from
#'   [panel_gmm()].
#' @param horizon Whole number of periods.
#' @param orthogonal Logical: use orthogonal shocks.
#' @param level Number: the confidence level of the bands.
#' @param cumulative Logical: add up the responses to each horizon. For a response that is
#'   a growth rate, that is the response of the level.
#' @param bootstrap `NULL`, or the result of [bootstrap()] for this fit.
#' @param impulse `NULL` for a shock to each error, or a character vector that names
#'   regressors, or else the responses whose shocks are wanted.
#' @param permanent Logical: the change in a regressor lasts.
#' @param method String: how a change in a regressor is traced.
#' @param data The fit's data, for `method = "projection"`.
#' @param order `NULL`, the responses' names in the order of the orthogonal shocks, or
#'   `"generalised"`.
#' @return A data frame of class `hetpanel_irf` with the columns `impulse`, `response`,
#'   `horizon`, `estimate`, `std.error`, `conf.low` and `conf.high`, and `effect` for a
#'   spatial fit's regressor. Horizons start at 0 for `irf()`, and at 1 (the one-step
#'   forecast) for `fevd()`.
#' @references
#' Jorda, O. (2005). Estimation and inference of impulse responses by local projections.
#' *American Economic Review* 95, 161-182.
#'
#' Mei, Z., Sheng, L. and Shi, Z. (2023). Nickell bias in panel local projection:
#' financial crises are worse than you think. Working paper.
#'
#' Pesaran, M. H. and Shin, Y. (1998). Generalized impulse response analysis in linear
#' multivariate models. *Economics Letters* 58, 17-29.
#' @concept local projections
#' @concept dynamic multipliers
#' @examples
#' fit <- ivmg(consumption ~ income, penn_growth, country, year, debias = TRUE)
#' plot(irf(fit, 6, impulse = "income", permanent = TRUE))
#' irf(fit, 3, impulse = "income", method = "projection", data = penn_growth)
#'
#' var <- pvar_qml(cbind(growth = diff(log(output)), investment) ~ 1, penn,
#'                 country, year, subset = year >= 2013)
#' irf(var, horizon = 2, orthogonal = TRUE, order = c("investment", "growth"))
#' subset(fevd(var), horizon == 10)
#' @export
irf <- function(fit, horizon = 10, orthogonal = FALSE, level = 0.95, cumulative = FALSE,
                bootstrap = NULL, impulse = NULL, permanent = FALSE,
                method = c("mean", "unit", "projection"), data = NULL, order = NULL) {
  fit <- check_fit(fit)
  rule <- impulse_rule(fit, check_count(horizon), check_flag(orthogonal), order,
                       check_flag(cumulative) + check_flag(permanent))
  method <- check_choice(method)
  if (!is.null(impulse) && (!is.character(impulse) || length(impulse) == 0L)) {
    bad_argument("impulse", "the names of regressors or of responses", impulse)
  }
  if (all(impulse %in% fit$model$responses)) {
    if (permanent || method != "mean") {
      abort("argument", "`permanent` and `method` apply to a change in a regressor. ",
            "Name ",
            "one in `impulse`.")
    }
    table <- shock_table(fit, rule, level, bootstrap, "response")
    title <- c(if (cumulative) "cumulative", if (rule$generalised) "generalised" else
      if (orthogonal) "orthogonal", "impulse responses")
    return(new_irf(table[table$impulse %in% (impulse %||% table$impulse), ], fit,
                   paste(title, collapse = " "), level, bootstrap))
  }
  if (orthogonal) {
    abort("argument", "A change in a regressor is one unit, so it is not `orthogonal`.")
  }
  rule[c("permanent", "bootstrap")] <- list(permanent, bootstrap)
  input_responses(fit, impulse, rule, method, level, data, parent.frame())
}

#' @rdname irf
#' @export
fevd <- function(fit, horizon = 10, level = 0.95, bootstrap = NULL, order = NULL) {
  fit <- check_fit(fit)
  rule <- impulse_rule(fit, check_count(horizon, 1) - 1L, TRUE, order, 0L)
  if (rule$generalised) {
    abort("argument", "Generalised shocks overlap, so their shares would not add up. ",
          "Give ",
          "the responses' names in `order`.")
  }
  table <- shock_table(fit, rule, level, bootstrap, "share")
  table$horizon <- table$horizon + 1L
  table$conf.low <- pmax(table$conf.low, 0)
  table$conf.high <- pmin(table$conf.high, 1)
  structure(new_irf(table, fit, "forecast-error variance shares", level, bootstrap),
            kind = "shares")
}

#' What is traced; see src/post/responses.h
#' @param horizon,sums Integers.
#' @param orthogonal Logical.
#' @param order The user's argument.
#' @noRd
impulse_rule <- function(fit, horizon, orthogonal, order, sums) {
  responses <- fit$model$responses
  generalised <- is_string(order) && order %in% c("generalised", "generalized")
  if (!is.null(order) && !orthogonal) {
    abort("argument", "`order` applies only with `orthogonal = TRUE`.")
  }
  if (!is.null(order) && !generalised &&
        !identical(sort(match(order, responses), na.last = TRUE), seq_along(responses))) {
    bad_argument("order",
                 paste("\"generalised\", or an order of", listing(responses, "\"")),
                 order)
  }
  list(horizon = horizon, orthogonal = orthogonal, generalised = generalised, sums = sums,
       responses = if (is.null(order) || generalised) responses else order)
}

#' The responses to all shocks, or their shares, as a table
#' @param rule List from `impulse_rule()`.
#' @param bootstrap NULL, or the user's argument.
#' @param what String: "response" or "share".
#' @noRd
shock_table <- function(fit, rule, level, bootstrap, what) {
  if (!has_dynamics(fit)) {
    abort("unavailable",
          "Impulse responses need a dynamic model. Fit it with `lags = 1`.")
  }
  p <- length(rule$responses)
  n <- rule$horizon + 1L
  rows <- c(aperm(array(seq_len(p * p * n), c(p, p, n)), c(3L, 1L, 2L)))
  trace <- function(draw = NULL) {
    raw <- trace_impulses(fit, rule, draw)
    scale <- if (what == "response") raw$scale else 1
    list(estimate = scale * raw[[what]][rows], of = raw$of,
         error = abs(scale) * raw[[paste0(what, "_error")]][rows])
  }
  found <- trace()
  path_table(rep(rule$responses, each = p * n),
             rep(found$of %||% rule$responses, p, each = n),
             n, found, fit$df.residual, level, impulse_draws(fit, bootstrap, rule, trace))
}

#' The estimates in each replication of a bootstrap
#' @param bootstrap NULL, or the user's argument.
#' @param rule List from `impulse_rule()`.
#' @param trace Function of a draw that gives a list with the `estimate`.
#' @return NULL, or a matrix with a row for each replication that did not fail.
#' @noRd
impulse_draws <- function(fit, bootstrap, rule, trace) {
  if (is.null(bootstrap)) {
    return(NULL)
  }
  if (!inherits(bootstrap, "hetpanel_bootstrap") ||
        !isTRUE(all.equal(bootstrap$coefficients, fit$coefficients))) {
    abort("argument", "`bootstrap` must be what bootstrap() gives for this fit.")
  }
  sigma <- bootstrap[["sigma"]]
  if (rule$orthogonal && is.null(sigma)) {
    abort("unavailable", "This bootstrap has no draws of the errors' covariance, which ",
          "orthogonal shocks need. Run bootstrap() again.")
  }
  do.call(rbind, lapply(which(stats::complete.cases(bootstrap$draws)), function(k) {
    trace(list(coefficients = bootstrap$draws[k, ], sigma = sigma[k, ]))$estimate
  }))
}

#' Run the C core on a fit's dynamics
#' @param rule List from `impulse_rule()`, with any `input` from `input_map()`.
#' @param draw NULL, or a list with other `coefficients` and `sigma`, which get no errors.
#' @return The core's list, with the `scale` and `of` of `fit_dynamics()`.
#' @noRd
trace_impulses <- function(fit, rule, draw = NULL) {
  p <- length(rule$responses)
  dynamics <- if (p == 1L) fit_dynamics(fit) else system_dynamics(fit, rule$responses)
  theta <- draw$coefficients %||% fit$coefficients
  phi <- c(dynamics$offset + dynamics$map %*% theta)
  slopes <- ask_family(fit, "slopes", theta)
  input <- rule[["input"]]
  map <- rbind(dynamics$map, if (!is.null(input)) input %*% slopes$jacobian)
  errors <- if (rule$orthogonal) ask_family(fit, "innovations") else list(vcov = fit$vcov)
  if (is.null(errors)) {
    abort("unavailable", "Orthogonal shocks need the errors' covariance, which only the ",
          "likelihoods, such as tml() and pvar_qml(), and VARs from panel_gmm() give.")
  }
  if (rule$orthogonal) {
    place <- match(rule$responses, fit$model$responses)
    cell <- matrix(0L, p, p)
    cell[lower.tri(cell, TRUE)] <- seq_len(p * (p + 1L) / 2L)
    cell <- pmax(cell, t(cell))[place, place] * lower.tri(cell, TRUE)
    map <- rbind(cbind(map, matrix(0, nrow(map), max(cell))),
                 cbind(matrix(0, p * p, ncol(map)),
                       outer(c(cell), seq_len(max(cell)), `==`)))
  }
  used <- which(rowSums(map != 0) > 0 & is.null(draw))
  map <- map[used, , drop = FALSE]
  raw <- .Call(C_impulses, c(rule[c("horizon", "generalised", "sums")], list(
    p = p, lags = length(phi) %/% (p * p), phi = phi, place = used - 1L,
    input = if (!is.null(input)) c(input %*% slopes$values),
    sigma = if (rule$orthogonal) matrix(draw$sigma %||% errors$sigma, p)[place, place],
    covariance = map %*% errors$vcov %*% t(map)
  )))
  c(raw, dynamics[c("scale", "of")])
}

#' Paths as a table
#' @param impulse,response Character vectors, recycled.
#' @param n Integer: the horizons of a path.
#' @param found List with the vectors `estimate` and `error`.
#' @param df Number, or one for each row.
#' @param draws NULL, or the matrix from `impulse_draws()` that gives the bands.
#' @noRd
path_table <- function(impulse, response, n, found, df, level, draws = NULL) {
  reach <- stats::qt((1 + check_number(level, 0, 1)) / 2, df) * found$error
  bounds <- if (is.null(draws)) found$estimate + outer(reach, c(-1, 1)) else
    unname(draw_quantiles(draws, level))
  rows <- nrow(bounds)
  new_table(
    impulse = rep_len(impulse, rows), response = rep_len(response, rows),
    horizon = rep_len(seq_len(n) - 1L, rows), estimate = found$estimate,
    std.error = if (is.null(draws)) found$error else apply(draws, 2L, stats::sd),
    conf.low = bounds[, 1L], conf.high = bounds[, 2L]
  )
}

#' Give a table of paths its class and its cautions
#' @param table Data frame.
#' @param title String.
#' @param bootstrap NULL, or the user's argument.
#' @param cautions Character vector.
#' @noRd
new_irf <- function(table, fit, title, level, bootstrap, cautions = NULL) {
  largest <- max(0, Mod(dynamic_roots(fit) %||% 0))
  if (largest >= 1) {
    warn("unstable", sprintf("The largest root is %.3f, so shocks do not die", largest),
         " out, and the bands do not hold at long horizons.")
  }
  title <- paste0(toupper(substr(title, 1L, 1L)), substring(title, 2L),
                  if (!is.null(bootstrap)) ", bootstrap bands")
  table <- structure(`rownames<-`(table, NULL), class = c("hetpanel_irf", "data.frame"),
                     title = title, level = level)
  with_cautions(table, fit, c(cautions, speed_caution(fit)))
}

#' @export
print.hetpanel_irf <- function(x, digits = 4L, ...) {
  print.hetpanel_effects(x, digits, ...)
}

#' @exportS3Method generics::tidy
tidy.hetpanel_irf <- function(x, ...) { # nolint: object_name_linter.
  check_method_dots(...)
  as_table(c(x), nrow(x))
}
