# The response to a change in a regressor; see irf().

#' Trace some regressors by one of the methods
#' @param impulse Character vector.
#' @param rule List from `impulse_rule()`, with `permanent` and `bootstrap`.
#' @param method String.
#' @noRd
input_responses <- function(fit, impulse, rule, method, level, data, env) {
  spatial <- is_spatial(fit)
  if (spatial && method != "mean" ||
        !is.null(rule$bootstrap) && (spatial || method != "mean")) {
    abort("unavailable", if (spatial) "A spatial fit" else "`bootstrap`",
          " allows only `method = \"mean\"`", if (spatial) ", without `bootstrap`", ".")
  }
  if (method == "projection") {
    rule$run <- projection_run(fit, rule, data, env)
  }
  trace <- if (spatial) spatial_path else
    list(mean = mean_path, unit = unit_path, projection = projected_path)[[method]]
  tables <- lapply(impulse, trace, fit = fit, rule = rule, level = level)
  title <- paste(c(
    if (rule$sums > rule$permanent) "cumulative",
    c(mean = "response", unit = "mean of the units' responses",
      projection = "local projection of the response")[[method]],
    if (method == "projection") "on a rise of one" else
      paste("to a rise of one", if (rule$permanent) "for good" else "for one period")
  ), collapse = " ")
  cautions <- unique(unlist(lapply(tables, attr, "cautions")))
  structure(new_irf(do.call(rbind, tables), fit, title, level, rule$bootstrap, cautions),
            kind = "regressors")
}

#' The path at the reported coefficients
#' @param name String: the regressor.
#' @param rule As for `input_responses()`.
#' @noRd
mean_path <- function(name, fit, rule, level) {
  rule$input <- input_map(fit, name)
  p <- length(rule$responses)
  n <- rule$horizon + 1L
  rows <- c(outer(p * p * (seq_len(n) - 1L), seq_len(p), `+`))
  trace <- function(draw = NULL) {
    raw <- trace_impulses(fit, rule, draw)
    list(estimate = raw$scale * raw$response[rows], of = raw$of,
         error = abs(raw$scale) * raw$response_error[rows])
  }
  found <- trace()
  path_table(name, rep(found$of %||% rule$responses, each = n), n, found,
             min(map_df(fit, rule$input)), level,
             impulse_draws(fit, rule$bootstrap, rule, trace))
}

#' The mean of the units' paths; see src/post/paths.h
#' @param name,rule As for `mean_path()`.
#' @noRd
unit_path <- function(name, fit, rule, level) {
  fit <- without_stage(fit)
  theta <- separate_units(fit, "Use `method = \"mean\"`.")
  if (fit$family != "mean_group") {
    abort("unavailable", "The units' paths need a mean group in levels, such as ",
          "lsmg(y ~ lag(x, 0:1)). Or use `method = \"mean\"`.")
  }
  dynamics <- fit_dynamics(fit)
  input <- dynamics$scale * input_map(fit, name)
  raw <- .Call(C_unit_paths, c(rule[c("horizon", "sums")], list(
    theta = theta, errors = fit$units$std_errors, explained = fit$moments$explained,
    lags = length(dynamics$offset), inputs = nrow(input),
    map = rbind(dynamics$map, input),
    offset = c(dynamics$offset, numeric(nrow(input))), trim = fit$trim,
    survey = unit_survey(fit)
  )))
  table <- path_table(name, dynamics$of %||% rule$responses, rule$horizon + 1L,
                      list(estimate = raw$estimate, error = sqrt(raw$variance)), raw$df,
                      level)
  structure(table, cautions = if (raw$capped > 0L) {
    paste("An explosive root was capped at 1 in", counted(raw$capped, "unit."))
  })
}

#' The direct, indirect and total paths; see src/post/paths.h
#' @param name,rule As for `mean_path()`.
#' @noRd
spatial_path <- function(name, fit, rule, level) {
  filters <- spatial_filters(fit)
  place <- match(name, filters$names)
  if (is.na(place)) {
    bad_argument("impulse", listing(filters$names, "\"", 12L, "or"), name)
  }
  weights <- filters$weights[c(1:2, 2L * place + 1:2), , , drop = FALSE]
  map <- matrix(weights, ncol = length(fit$coefficients))
  values <- matrix(map %*% fit$coefficients, 4L)
  links <- fit$spec$options$neighbours
  radius <- stable_radius(links, values[1L, ], values[2L, ], 1e12)
  raw <- .Call(C_spatial_paths, links, c(rule[c("horizon", "sums")], list(
    lags = 0L, inputs = ncol(values), filters = values,
    radius = if (radius > 0) radius else 1,
    covariance = map %*% fit$vcov %*% t(map)
  )))
  n <- rule$horizon + 1L
  table <- path_table(name, rule$responses, n, list(
    estimate = raw$estimate, error = sqrt(pmax(raw$variance, 0))
  ), fit$df.residual, level)
  cbind(table[1:2], effect = rep(c("direct", "indirect", "total"), each = n),
        table[-(1:2)])
}

#' The run that local projections start from
#' @param rule As for `input_responses()`.
#' @noRd
projection_run <- function(fit, rule, data, env) {
  if (rule$permanent) {
    abort("argument", "A projection follows the regressor's own persistence, so its ",
          "change cannot be made `permanent`.")
  }
  run <- rerun_long(fit, data, env, "A local projection")
  if (fit$family == "pooled_iv" || !length(run$request[["pooled"]]) %in%
        c(0L, length(run$panel$regressors$name))) {
    abort("unavailable", "A local projection needs a mean group, or least squares with ",
          "all slopes pooled.")
  }
  plain_lags(run$panel, "A local projection")
  run
}

#' Local projections; see src/long/local.h
#' @param name,rule As for `mean_path()`.
#' @noRd
projected_path <- function(name, fit, rule, level) {
  run <- rule$run
  panel <- run$panel
  request <- run$request
  regressors <- panel$regressors$name
  if (!name %in% regressors[!panel$regressors$feedback]) {
    bad_argument("impulse",
                 listing(regressors[!panel$regressors$feedback], "\"", 12L, "or"),
                 name)
  }
  y <- c(column_matrix(panel$response, panel$index))
  response <- length(regressors) + 1L
  own <- length(request$panel$values) + 1L
  request$panel$variable[response] <- own
  request$panel$lag[response] <- 0L
  request$panel$complete[own] <- FALSE
  # The rows that the fit did not use stay out.
  total <- start <- if (keeps_rows(fit$spec)) 0 * fit$residuals else 0 * y
  found <- vapply(0:rule$horizon, function(h) {
    total <<- lag_values(panel$index, y, -h) + if (rule$sums > 0L) total else start
    request$panel$values[[own]] <- total
    raw <- run_analysis(request, "projection", list(
      series = run$series, regressor = match(name, regressors) - 1L,
      pooled = length(request[["pooled"]]) > 0L
    ))
    if (raw$status != "analysed") {
      abort("periods", "The halves of the panel are too short, or vary too little, for ",
            "a ",
            "projection ", counted(h, "period"), " ahead. Lower `horizon`.")
    }
    raw$response
  }, numeric(3L))
  path_table(name, rule$responses, ncol(found),
             list(estimate = found[1L, ], error = sqrt(found[2L, ])), found[3L, ], level)
}
