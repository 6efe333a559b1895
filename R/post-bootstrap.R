#' Bootstrap a fit
#'
#' Refits the model to samples of whole units, drawn with replacement. Each
#' unit's history stays intact, and everything that the fit estimated (factors
#' and their number included) is estimated again.
#'
#' For [mean_cluster()] the resampling follows the sampling design. Under
#' stratified sampling, sub-clusters (by default units) are drawn within each
#' cluster. Under cluster sampling, whole clusters are drawn.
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
#' @param ... Not used.
#' @return A list of class `hetpanel_bootstrap` with the fit's `coefficients`,
#'   the matrix of `draws` (`NA` for a replication that failed), their `vcov`,
#'   the number `failed` and the `errors` behind it. `confint()` gives percentile
#'   intervals. `summary()` gives a table like that of [long_run()], with z tests from
#'   the bootstrap's standard errors and those intervals.
#' @examples
#' fit <- ivmg(log(output) ~ log(capital), penn, country, year)
#' draws <- bootstrap(fit, penn, reps = 99, seed = 1)
#' draws
#' confint(draws, level = 0.9)
#' @export
bootstrap <- function(fit, data, reps = 499, seed = NULL) {
  plan <- refit_plan(check_fit(fit), data, parent.frame())
  reps <- check_count(reps, 2, 1e7)
  check_same_values(fit, data, plan, parent.frame())
  plan <- plan_resampling(fit, plan)
  results <- run_tasks(reps, fit_resample, plan, check_seed(seed), plan$code)
  terms <- names(fit$coefficients)
  draws <- do.call(rbind, lapply(results, function(x) {
    if (is.null(x$value)) rep(NA_real_, length(terms)) else x$value[terms]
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
      errors = unique(errors)
    ),
    class = "hetpanel_bootstrap"
  )
}

#' Add the blocks of rows that are drawn, and the strata they are drawn within
#' @param fit A fit.
#' @param plan List from `refit_plan()`.
#' @noRd
plan_resampling <- function(fit, plan) {
  unit <- plan$cells$unit
  if (!is.null(plan$selected)) {
    unit[!unit %in% unit[plan$selected]] <- NA
  }
  code <- function(key) {
    labels <- value_labels(plan$columns[[fit$keys[[key]]]])
    match(labels, sort(unique(labels[!is.na(unit)]), method = "radix"))
  }
  whole <- identical(fit[["sampling"]], "cluster")
  clustered <- "cluster" %in% names(fit$keys)
  block <- if (whole) code("cluster") else if (clustered) code("subcluster") else unit
  stratum <- if (clustered && !whole) code("cluster") else rep(1L, length(unit))
  block <- replace(block + as.double(length(unit)) * stratum, is.na(unit), NA)
  plan$blocks <- unname(split(seq_along(block), match(block, sort(unique(block)))))
  plan$strata <- split(
    seq_along(plan$blocks), stratum[vapply(plan$blocks, `[`, 1L, 1L)]
  )
  plan$whole <- whole
  plan$resampled <- if (whole) "clusters" else if (clustered) {
    "units or sub-clusters within clusters"
  } else {
    "units"
  }
  plan$membership <- if (!is.null(plan$settings$membership)) {
    fit$membership[plan$index$units]
  }
  plan$cluster_weights <- if (whole && !is.null(plan$settings[["weights"]])) {
    fit$clusters$weights[value_labels(plan$columns[[fit$keys[["cluster"]]]])]
  }
  plan
}

#' Fit one resample; each copy of a block counts as a new one
#' @param k Integer: the replication.
#' @param plan List from `plan_resampling()`.
#' @noRd
fit_resample <- function(k, plan) {
  drawn <- unlist(lapply(plan$strata, function(x) {
    x[sample.int(length(x), replace = TRUE)]
  }), use.names = FALSE)
  rows <- unlist(plan$blocks[drawn])
  copy <- rep.int(seq_along(drawn), lengths(plan$blocks)[drawn])
  renamed <- function(codes) (copy - 1) * as.double(max(codes)) + codes
  keys <- plan$keys
  columns <- list(.unit = renamed(plan$cells$unit[rows]))
  plan$keys[["id"]] <- ".unit"
  if ("subcluster" %in% names(keys)) {
    labels <- plan$columns[[keys[["subcluster"]]]][rows]
    columns$.subcluster <- renamed(match(labels, labels))
    plan$keys[["subcluster"]] <- ".subcluster"
  }
  if (plan$whole) {
    columns$.cluster <- copy
    plan$keys[["cluster"]] <- ".cluster"
  }
  if (!is.null(plan$cluster_weights)) {
    weights <- plan$cluster_weights[rows[!duplicated(copy)]]
    plan$settings$weights <- stats::setNames(
      replace(weights, is.na(weights), 0), seq_along(drawn)
    )
  }
  if (!is.null(plan$membership)) {
    first <- !duplicated(columns$.unit)
    plan$settings$membership <- stats::setNames(
      plan$membership[plan$cells$unit[rows[first]]],
      value_labels(columns$.unit[first])
    )
  }
  attempt(refit(plan, rows, columns)$coefficients)
}

#' @rdname bootstrap
#' @export
vcov.hetpanel_bootstrap <- function(object, ...) {
  refuse_other_vcov(...)
  object$vcov
}

#' @rdname bootstrap
#' @export
confint.hetpanel_bootstrap <- function(object, parm, level = 0.95, ...) {
  bounds <- interval(object$coefficients, object$vcov, Inf, level)
  bounds[] <- draw_quantiles(object$draws, level)
  if (missing(parm)) bounds else pick_bounds(bounds, parm)
}

#' @rdname bootstrap
#' @export
summary.hetpanel_bootstrap <- function(object, level = 0.95, ...) {
  title <- paste0(object$title, "\n", describe_bootstrap(object))
  raw <- list(estimate = object$coefficients, vcov = object$vcov)
  table <- new_effects(title, names(raw$estimate), raw, Inf, level)
  bounds <- unname(stats::confint(object, level = level))
  table$conf.low <- bounds[, 1L]
  table$conf.high <- bounds[, 2L]
  table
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
  cat(x$title, "\n", describe_bootstrap(x), "\n\n", sep = "")
  print(cbind(
    Estimate = x$coefficients, "Std. Error" = sqrt(diag(x$vcov)),
    Bias = colMeans(x$draws, na.rm = TRUE) - x$coefficients, stats::confint(x)
  ), digits = digits)
  invisible(x)
}
