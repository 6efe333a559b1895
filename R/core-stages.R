# Slopes that are found after the others, from y - W theta: those of series that all units
# share (`common`), and those of time-invariant regressors (second_stage()). A stage is a
# list with its `kind`, its `columns`, their `coefficients`, the joint `vcov`, and any
# `df` of its own.

#' Has a specification a second stage?
#' @noRd
has_stage <- function(spec) {
  any(c("common", "invariant") %in% names(spec$lists))
}

#' Read the series of `common`, and leave out the periods that lack one
#' @return The panel, whose `observed` has their `columns`, and `values` by period.
#' @noRd
with_observed <- function(panel) {
  columns <- option_columns(panel, "common")
  if (is.null(columns)) {
    return(panel)
  }
  check_observed(panel, columns)
  period <- row_cells(panel$index)$period
  by_row <- column_matrix(columns, panel$index)
  values <- matrix(NA_real_, length(panel$index$tick), ncol(by_row))
  for (k in seq_along(columns$name)) {
    known <- which(!is.na(by_row[, k] + period))
    values[period[known], k] <- by_row[known, k]
    gaps <- abs(by_row[known, k] - values[period[known], k])
    if (any(gaps > 1e-8 * max(0, abs(by_row[known, k])))) {
      abort("formula", "`", columns$name[k], "` is not common to all units: it varies ",
            "within ", panel$index$calendar$labels[period[known[which.max(gaps)]]],
            ". Put it in the formula.")
    }
  }
  panel$observed <- list(columns = columns, values = values)
  complete <- stats::complete.cases(values)
  if (all(complete)) panel else
    select_only(panel, complete[period] %in% TRUE, "without a value of `common`")
}

#' Refuse what `common` cannot go with
#' @noRd
check_observed <- function(panel, columns) {
  options <- panel$options
  clash <- c(
    "period effects" = panel$effect == "twoways",
    "`absorb`" = !is.null(options[["absorb"]]),
    "`trim`" = isTRUE(options[["trim"]] > 0), "`neighbours`" = !is.null(panel$links)
  )
  if (any(clash)) {
    abort("argument", "The slopes of `common` come from each unit's own regression on ",
          "the series, so it cannot be combined with ",
          listing(names(which(clash)), "", last = "or"), ".")
  }
  twice <- column_keys(columns) %in% column_keys(panel$regressors)
  if (length(twice) == 0L || any(twice | !columns$feedback %in% FALSE)) {
    abort("formula", "`common` must list series that are neither in the formula nor ",
          "built from the response, as in `common = ~ rate`.")
  }
}

#' Add the second stage to a run of the core
#' @param run List from `settle()`.
#' @noRd
with_stage <- function(run) {
  if (is.null(run$raw[["influence"]])) {
    abort("unavailable", "A second stage needs the units' influences on the slopes. Fit ",
          "the model with `vcov = \"robust\"` and `keep_rows = TRUE`.")
  }
  find <- if (is.null(run$panel$observed)) invariant_stage else observed_stage
  stage <- find(run$panel, run$request, run$raw)
  names(stage$coefficients) <- stage$columns$name
  run$raw$stage <- stage
  run$request$resamples <- FALSE
  run
}

#' The stage of `common`; see src/long/observed.h
#' @noRd
observed_stage <- function(panel, request, raw) {
  order <- request$order %||% seq_along(raw$coefficients)
  fitted <- (raw[["fault"]] %||% rep("fitted", length(raw$sample$unit))) == "fitted"
  theta <- raw[["theta"]] %||% matrix(raw$coefficients, sum(fitted), length(order), TRUE)
  found <- run_analysis(request, "observed", list(
    series = panel$observed$values, units = which(fitted) - 1L,
    theta = t(theta[, order, drop = FALSE]), influence = raw$influence[, order],
    tied = request$family == "pooled_iv" | panel$regressors$name %in% request[["pooled"]]
  ))
  columns <- panel$observed$columns
  if (found$status != "analysed") {
    abort("collinear", "In unit ", panel$index$units[found$lost], ", `common` (",
          listing(columns$name), ") is constant or collinear. Remove a series, or leave ",
          "the unit out with `subset`.")
  }
  own <- -seq_along(order)
  parts <- cbind(diag(found$vcov)[own], diag(found$shock_vcov))
  vcov <- found$vcov
  vcov[own, own] <- vcov[own, own] + found$shock_vcov
  list(kind = "common", columns = columns, coefficients = found$coefficients, vcov = vcov,
       df = rowSums(parts)^2 / c(parts^2 %*% (1 / found$df)))
}

#' The stage of time-invariant regressors; see src/short/second-stage.h
#' @noRd
invariant_stage <- function(panel, request, raw) {
  panel$read <- panel$selected
  columns <- option_columns(panel, "invariant")
  instruments <- option_columns(panel, "invariant_instruments") %||% columns
  check_invariant(panel, columns, instruments)
  all <- join_columns(instruments, columns, panel$regressors, panel$response)
  request$panel <- core_panel(panel, all)
  found <- run_analysis(request, "second_stage", list(
    theta = raw$coefficients, influence = raw$influence, units = raw$sample$unit - 1L,
    m = length(columns$name), effect = panel$effect
  ))
  if (found$status == "few_units") {
    abort("sample", "Fewer than 2 units have a row with ", listing(columns$name),
          ", its instruments and the model's variables.")
  }
  if (found$status != "analysed") {
    abort("identification", "The slope of `", columns$name[found$unidentified],
          "` is not ",
          "identified. It must differ between units, apart from the other terms, and be ",
          "related to the instruments.")
  }
  list(kind = "invariant", columns = columns, coefficients = found$coefficients,
       vcov = found$vcov, instruments = instruments$name)
}

#' Refuse terms that a second stage cannot estimate
#' @param instruments Set of columns.
#' @noRd
check_invariant <- function(panel, columns, instruments) {
  if (length(columns$name) == 0L) {
    abort("formula", "`invariant` names no variable. List some, as in `~ female`.")
  }
  for (k in seq_along(columns$name)) {
    varies <- unit_rows(panel$index, columns$source[[k]]$numbers, panel$selected)$varies
    if (varies > 0L) {
      abort("formula", "`", columns$name[k], "` varies within unit ",
            panel$index$units[varies], ", so it is not time-invariant. Put it in the ",
            "model's formula, or give each unit one value, such as its first.")
    }
  }
  if (length(instruments$name) < length(columns$name)) {
    abort("instruments", "Too few instruments: ", counted(length(columns$name), "term"),
          " need at least as many, but there are ", length(instruments$name), ".")
  }
}

#' Put a stage's slopes after a fit's own
#' @param stage A stage.
#' @noRd
append_stage <- function(fit, stage) {
  own <- seq_along(fit$coefficients)
  added <- stage$columns
  fit$coefficients <- c(fit$coefficients, stage$coefficients)
  stage$vcov[own, own] <- fit$vcov
  fit$vcov <- `dimnames<-`(stage$vcov, rep(list(names(fit$coefficients)), 2L))
  none <- logical(length(added$name))
  more <- list(none, added$lag, added$root, none, column_origins(added))
  fit$model[by_coefficient] <- Map(c, fit$model[by_coefficient], more)
  fit$stage <- list(kind = stage$kind, terms = added$name, df = stage[["df"]],
                    instruments = stage[["instruments"]])
  fit
}

# The parts of a fit's `model` that have an entry for each coefficient
by_coefficient <- c("dynamic", "lag", "root", "feedback", "origin")

#' A fit with only some of its coefficients
#' @param kept Logical vector.
#' @noRd
keep_coefficients <- function(fit, kept) {
  fit$coefficients <- fit$coefficients[kept]
  fit$vcov <- fit$vcov[kept, kept, drop = FALSE]
  fit$model[by_coefficient] <- lapply(fit$model[by_coefficient], `[`, kept)
  fit
}

#' A fit as it was before any second stage
#' @noRd
without_stage <- function(fit) {
  if (is.null(fit[["stage"]])) {
    return(fit)
  }
  fit <- keep_coefficients(fit, !names(fit$coefficients) %in% fit$stage$terms)
  fit$spec$lists[c("invariant", "invariant_instruments")] <- NULL
  fit$stage <- NULL
  fit
}

#' The degrees of freedom of a fit's tests: one number, or one for each coefficient
#' @noRd
term_df <- function(fit) {
  own <- fit[["stage"]]$df
  if (is.null(own)) fit$df.residual else
    c(rep(fit$df.residual, length(fit$coefficients) - length(own)), own)
}

#' A summary's line on the second stage, with its assumption; NULL without one
#' @noRd
describe_stage <- function(fit) {
  stage <- fit[["stage"]]
  switch(stage$kind %||% "none",
    common = c(Common = paste0(
      listing(stage$terms, ""), ", taken as uncorrelated with the average unit's ",
      "unobserved common shock; tests on ", listing(sprintf("%.1f", stage$df), ""), " df"
    )),
    invariant = c("Second stage" = paste0(
      listing(stage$terms, ""), "; the instruments (", toString(stage$instruments),
      ") must not be correlated with the unit effect"
    ))
  )
}
