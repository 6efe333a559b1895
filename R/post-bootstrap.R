#' Bootstrap a fit
#'
#' Refits the model to samples of whole units, drawn with replacement. Each
#' unit's history stays intact, and everything that the fit estimated (factors
#' and their number included) is estimated again. The terms keep the values that they
#' had in the fit, so `scale(x)` is not standardised afresh.
#'
#' For [mean_cluster()] the resampling follows the sampling design. Under
#' stratified sampling, sub-clusters (by default units) are drawn within each
#' cluster. Under cluster sampling, whole clusters are drawn.
#'
#' A fit with one `cluster` is resampled by its clusters. One with two, with
#' Driscoll-Kraay errors or with `neighbours` is refused.
#'
#' A draw is held to the checks of a fit. One that fails them, or whose search does not
#' converge, is counted and left out.
#'
#' The bootstrap takes the units as independent given the common shocks, and does
#' not remove a small-sample bias. For overidentified GMM the moments are not
#' recentred, so use it for standard errors and not for the J test. Replications
#' can run in parallel, with the same result; see [hetpanel-parallel].
#'
#' @param fit A fit.
#' @param data Data frame: the fit's data. Other values are refused.
#' @param reps Whole number of replications.
#' @param seed Whole number. By default one is drawn from R's random stream, so
#'   that [set.seed()] makes the result reproducible.
#' @param object A bootstrap.
#' @param parm Character or numeric vector: the coefficients wanted.
#' @param level Number: the confidence level.
#' @param vcov `NULL` for percentile intervals, or a covariance for normal ones.
#' @param ... Must be empty.
#' @return A list of class `hetpanel_bootstrap` with the fit's `coefficients`,
#'   the matrix of `draws` (`NA` for a replication that failed), their `vcov`,
#'   the number `failed` and the `errors` behind it. For a likelihood fit, `sigma` has the
#'   draws of the errors' covariance, for [irf()]. `confint()` gives percentile
#'   intervals. `summary()` gives a table like that of [long_run()], with z tests from
#'   the bootstrap's standard errors and those intervals.
#' @examples
#' fit <- ivmg(consumption ~ income, penn_growth, country, year)
#' draws <- bootstrap(fit, penn_growth, reps = 99, seed = 1)
#' draws
#' confint(draws, level = 0.9)
#' @export
bootstrap <- function(fit, data, reps = 499, seed = NULL) {
  fit <- check_fit(fit)
  if (!is.null(fit$spec$options[["neighbours"]])) {
    abort("unavailable",
          "Drawing units would break the network of `neighbours`. Use the fit's ",
          "own standard errors.")
  }
  if (identical(fit[["stage"]]$kind, "common")) {
    abort("unavailable", "The error of a slope in `common` comes from the periods, ",
          "which ",
          "drawing units would miss. Use the fit's own standard errors.")
  }
  panel <- reopen_panel(fit, check_data(data), parent.frame(), "data", TRUE, TRUE)
  plan <- with_evaluated_variables(refit_plan(fit, panel), panel)
  plan$spec$calendar <- fit$index$calendar
  reps <- check_count(reps, 2, 1e7)
  check_same_values(with_rows(fit), panel)
  plan <- with_request(fit, ask_family(fit, "resample", plan))
  results <- run_tasks(reps, fit_resample, plan, check_seed(seed))
  terms <- names(fit$coefficients)
  draws <- do.call(rbind, lapply(results, function(x) {
    if (is.null(x$value)) rep(NA_real_, length(terms)) else x$value$coefficients[terms]
  }))
  colnames(draws) <- terms
  failed <- !stats::complete.cases(draws)
  draws[failed, ] <- NA
  errors <- vapply(results[failed], function(x) {
    x$error %||% "A regressor was left out."
  }, "")
  if (sum(!failed) < 2L) {
    abort("bootstrap", "The replications failed. The first said: ", errors[1L])
  }
  if (any(failed)) {
    warn(
      "bootstrap", big(sum(failed)), " of ", big(reps), " replications failed and ",
      "are left out. The first said: ", errors[1L]
    )
  }
  structure(
    list(
      format = fit_format, title = fit$title, resampled = plan$resampled,
      coefficients = fit$coefficients, draws = draws,
      vcov = stats::cov(draws[!failed, , drop = FALSE]), failed = sum(failed),
      errors = unique(errors), sizes = sample_sizes(fit),
      sigma = sigma_draws(fit, results)
    ),
    class = "hetpanel_bootstrap"
  )
}

#' The errors' covariance in each replication, by rows; NULL if the fit has none
#' @param results List of what `fit_resample()` returned.
#' @noRd
sigma_draws <- function(fit, results) {
  sigma <- ask_family(fit, "innovations")$sigma
  if (!is.null(sigma)) {
    do.call(rbind, lapply(results, function(x) c(x$value$sigma %||% (sigma * NA))))
  }
}

#' @rdname bootstrap
#' @export
vcov.hetpanel_bootstrap <- function(object, ...) {
  check_method_dots(..., harmless = "complete")
  object$vcov
}

#' @rdname bootstrap
#' @export
confint.hetpanel_bootstrap <- function(object, parm, level = 0.95, ..., vcov = NULL) {
  check_method_dots(...)
  bounds <- interval(object$coefficients, chosen_vcov(object, vcov), Inf, level)
  if (is.null(vcov)) {
    bounds[] <- draw_quantiles(object$draws, level)
  }
  if (missing(parm)) bounds else pick_bounds(bounds, parm)
}

#' @rdname bootstrap
#' @export
coef.hetpanel_bootstrap <- function(object, ...) {
  check_method_dots(..., harmless = "complete")
  object$coefficients
}

#' @rdname bootstrap
#' @export
summary.hetpanel_bootstrap <- function(object, level = 0.95, ...) {
  check_method_dots(...)
  title <- paste0(object$title, "\n", describe_bootstrap(object))
  raw <- list(estimate = object$coefficients, vcov = object$vcov)
  table <- new_effects(title, names(raw$estimate), raw, Inf, level)
  bounds <- unname(stats::confint(object, level = level))
  table$conf.low <- bounds[, 1L]
  table$conf.high <- bounds[, 2L]
  structure(table, draws = object$draws, sizes = bootstrap_sizes(object))
}

#' The sizes of a bootstrap and of its fit's sample, as a named list
#' @param x A bootstrap. One of format 1 does not know the sample.
#' @noRd
bootstrap_sizes <- function(x) {
  c(x[["sizes"]], list(replications = nrow(x$draws), failed = x$failed))
}

#' Say what a bootstrap drew, and how often
#' @param x A bootstrap.
#' @noRd
describe_bootstrap <- function(x) {
  paste0(
    "Bootstrap of ", x$resampled, ": ", counted(nrow(x$draws), "replication"), ", ",
    big(x$failed), " failed"
  )
}

#' @export
print.hetpanel_bootstrap <- function(x, digits = 4L, ...) {
  check_method_dots(..., harmless = print_arguments)
  cat(x$title, "\n", describe_bootstrap(x), "\n\n", sep = "")
  print(cbind(
    Estimate = x$coefficients, "Std. Error" = sqrt(diag(x$vcov)),
    Bias = colMeans(x$draws, na.rm = TRUE) - x$coefficients, stats::confint(x)
  ), digits = digits)
  invisible(x)
}
