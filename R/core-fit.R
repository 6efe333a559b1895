# The object that every estimator returns. Its layout is saved by users, so raise this
# number only together with a migration in compat.R and a new set of fixtures.
fit_format <- 3L

#' Assemble a fit
#'
#' This lists the fields of every fit; ?"hetpanel-methods" says which are public. Its
#' family adds its own, and always these:
#' * `sample`: the `unit` and `period` in the index, each unit's `size`, and the
#'   `dropped_rows` and `dropped_units`; see `record_sample()`.
#' * `shocks`: what predictions need beside the slopes; see `shock_prediction()`.
#' @return A fit, but for the `cautions` and `notices` that `fit_spec()` adds.
#' @noRd
new_fit <- function(panel, request, raw) {
  own <- family_records[[request$family]]$fields(panel, request, raw)
  found <- infer(panel, request, raw, own$sample)
  spec <- stored_spec(panel$spec)
  spec$predvars <- spec$predvars %||% list()
  spec$codings <- panel$codings
  fit <- list(
    format = fit_format, estimator = spec$estimator, family = request$family,
    title = request$title, call = spec$call, formula = spec$formula, spec = spec,
    coefficients = found$coefficients, vcov = found$vcov, df.residual = found$df,
    nobs = sum(own$sample$size),
    # By input row, and NULL with `keep_rows = FALSE`
    residuals = raw[["residuals"]], fitted.values = raw[["fitted"]],
    influence = found$influence, # see infer()
    effect = panel$effect, keys = panel$keys, index = panel$index,
    row_names = .row_names_info(panel$data, 0L), selected = panel$selected,
    model = describe_model(panel, request)
  )
  fit[names(own)] <- own
  # These are absent unless the fit has `absorb`, `weights`, or errors not by unit.
  fit$absorbed <- record_absorbed(panel, raw, request$regressors, request$panel$keys)
  fit$weighting <- record_weights(panel, own$sample)
  fit$clustering <- found$clustering
  if (!is.null(panel$cleaning) && keeps_rows(spec)) {
    # The core saw the response without its absorbed effects.
    fit$fitted.values <- drop(unname(column_matrix(panel$response, panel$index))) -
      fit$residuals
  }
  check_variance(fit, panel, request)
  if (!is.null(raw[["stage"]])) {
    fit <- append_stage(fit, raw$stage)
  }
  `class<-`(fit, c(paste0("hetpanel_", spec$estimator), "hetpanel"))
}

#' A fit's `model`
#' @return A list with the names of the `responses`, of the `regressors` and of those that
#'   were `dropped`. For each coefficient it says whether its column is `dynamic` (a plain
#'   lag of a response) or has other `feedback`, and gives its `lag`, `root` and `origin`.
#' @noRd
describe_model <- function(panel, request) {
  columns <- request$coefficients
  dynamic <- match(columns$key, panel$response$key, 0L) > 0L & !columns$difference
  list(
    responses = panel$response$name, regressors = request$regressors$name,
    dynamic = dynamic, lag = columns$lag, root = columns$root,
    feedback = columns$feedback & !dynamic, origin = column_origins(columns),
    dropped = panel$dropped %||% character()
  )
}

#' The estimates and their errors, named and checked
#' @param sample List from `record_sample()`.
#' @return A list with the `coefficients`, `vcov`, `df` and any `clustering`. Its
#'   `influence` has a row for each unit of the sample, and a column under each
#'   coefficient's name. Their cross-product, once added up within any clusters, is the
#'   robust covariance but for a small-sample factor. It is NULL where a fit has no
#'   robust errors, and may be where it keeps no rows.
#' @noRd
infer <- function(panel, request, raw, sample) {
  names <- request$coefficients$name
  order <- request$order %||% seq_along(names)
  found <- list(
    coefficients = `names<-`(raw$coefficients[order], names),
    vcov = `dimnames<-`(raw$vcov[order, order, drop = FALSE], list(names, names)),
    df = raw[["df"]] %||% Inf, influence = raw[["influence"]]
  )
  if (!is.null(found$influence)) {
    if (nrow(found$influence) > length(sample$unit)) {
      kept <- match(sample$unit, raw$sample$unit)
      found$influence <- found$influence[kept, , drop = FALSE]
    }
    dimnames(found$influence) <- list(NULL, names[match(seq_along(names), order)])
  }
  if (!is.null(panel$clusters)) {
    return(with_clustering(found, panel, raw))
  }
  if (raw$units <= request$clustered) {
    warn(
      "variance", "With ", counted(raw$units, "unit"), " and ",
      counted(request$clustered, "coefficient"), ", the clustered covariance is ",
      "singular and the standard errors are unreliable."
    )
  }
  found
}
