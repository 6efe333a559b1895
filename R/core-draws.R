# A bootstrap draw is the fit's request on a resample of its units. A resample that would
# change the request, as by losing a level, goes through the whole driver instead.

#' Plan a bootstrap of whole units, or of blocks of them within strata
#' @param plan A plan.
#' @param block,stratum Integer vectors, one entry for each unit of the index. A unit
#'   without a block is never drawn.
#' @return The plan, with the `blocks` of rows, the blocks of each of the `strata`, what
#'   is `resampled`, in words, and the fit's `family`.
#' @noRd
resample_units <- function(fit, plan, block = cluster_blocks(fit, plan), stratum = 1L) {
  unit <- plan$cells$unit
  if (!is.null(plan$selected)) {
    unit[!unit %in% unit[plan$selected]] <- NA
  }
  stratum <- rep_len(stratum, length(block))[unit]
  block <- block[unit] + as.double(length(unit)) * stratum
  plan$blocks <- unname(split(seq_along(block), match(block, sort(unique(block)))))
  plan$strata <- split(seq_along(plan$blocks), stratum[vapply(plan$blocks, `[`, 1L, 1L)])
  clusters <- fit[["clustering"]]$terms
  plan$resampled <- if (is.null(clusters)) "units" else paste("clusters of", clusters)
  # Errors from rows play no part in the estimates, but a weight from clusters does.
  if ("cluster" %in% estimator_records[[fit$estimator]]$by_row) {
    plan$spec$lists$cluster <- NULL
  }
  plan$family <- fit$family
  plan
}

#' Add the `request` that draws repeat to a plan, with each block's `units`
#'
#' A family may have set a cheaper one, or said that it always `refits`. Instruments leave
#' no trace in fitted values, so this also stops unless the plan gives the fit's estimates
#' again.
#' @param plan A plan from `resample_units()`.
#' @noRd
with_request <- function(fit, plan) {
  state <- random_state()
  on.exit(restore_random_state(state))
  plan$terms <- names(fit$coefficients)
  # A sampler does not repeat its estimates.
  checked <- length(fit$spec$lists) > 0L && is.null(fit[["draws"]])
  if (checked || is.null(plan[["request"]]) && is.null(plan[["refits"]])) {
    data <- as_table(plan$columns, plan$index$rows)
    run <- attempt(solve_spec(plan$spec, data, "estimates"))$value
    if (checked && differs(draw_values(run$request, run$raw), fit$coefficients)) {
      abort("data", "`data` must be the fit's data, but its instruments or other ",
            "variables give other estimates.")
    }
    if (isTRUE(run$request$resamples) && is.null(plan[["refits"]]) &&
          !may_recode_instruments(plan)) {
      plan$request <- plan[["request"]] %||% run$request
    }
  }
  plan$units <- lapply(plan$blocks, function(rows) unique(plan$cells$unit[rows]))
  plan
}

#' A result's coefficients as they are reported
#' @noRd
draw_values <- function(request, raw) {
  c(raw[["coefficients"]][request[["order"]] %||% TRUE], raw[["stage"]]$coefficients)
}

#' Might a resample lack a level of a categorical instrument, and so code it otherwise?
#'
#' For a regressor the core would find a collinear dummy.
#' @param plan A plan from `with_evaluated_variables()`.
#' @noRd
may_recode_instruments <- function(plan) {
  spec <- plan$spec
  variables <- spec$predvars[setdiff(names(spec$predvars), spec$labels_only)]
  values <- plan$columns[vapply(variables, as.character, "")]
  any(grepl("^(gmm|instruments|csa)", names(spec$lists))) &&
    !all(vapply(values, is.numeric, NA))
}

#' Fit one resample; each copy of a block counts as a new one
#' @param k Integer: the replication.
#' @param plan A plan from `with_request()`.
#' @return A list like that of `attempt()`, whose value is that of `quick_draw()`.
#' @noRd
fit_resample <- function(k, plan) {
  drawn <- unlist(lapply(plan$strata, function(x) {
    x[sample.int(length(x), replace = TRUE)]
  }), use.names = FALSE)
  quick <- quick_draw(plan, drawn)
  if (!is.null(quick)) {
    return(list(value = quick))
  }
  rows <- unlist(plan$blocks[drawn])
  copy <- rep.int(seq_along(drawn), lengths(plan$blocks)[drawn])
  unit <- plan$cells$unit[rows]
  sample <- family_records[[plan$family]]$adapt(plan, list(
    spec = plan$spec, unit = unit, copy = copy, keys = list(id = copy_codes(unit, copy))
  ))
  plan$spec <- sample$spec
  sample$keys$block <- if (!is.null(plan$spec$lists[["cluster"]])) copy
  attempt({
    run <- refit(plan, rows, sample$keys, solve_spec, "estimates")
    if (!has_converged(run$raw)) abort("convergence", "The search did not converge.")
    new_draw(run$request, run$raw, run$request$coefficients$name)
  })
}

#' The plan's request on a resample; NULL if it has none, or if that gives no estimates
#'
#' The whole driver then does what it would do with such data, or words the error.
#' @param plan A plan from `with_request()`.
#' @param drawn Integer vector: the blocks.
#' @noRd
quick_draw <- function(plan, drawn) {
  request <- plan[["request"]]
  if (is.null(request)) {
    return(NULL)
  }
  copies <- tabulate(unlist(plan$units[drawn], use.names = FALSE),
                     length(plan$index$units))
  units <- rep.int(seq_along(copies), copies)
  # A request without a panel has no sample that could make the core stop.
  raw <- if (is.null(request[["panel"]])) run_core(request, "estimates", units) else
    tryCatch(run_core(request, "estimates", units), hetpanel_error = function(e) NULL)
  if (!is.null(raw) && has_estimates(request, raw) && has_converged(raw)) {
    new_draw(request, raw, plan$terms)
  }
}

#' Did any search reach its optimum? A fit only warns if not, but a draw cannot
#' @noRd
has_converged <- function(raw) {
  !identical(.subset2(raw, "converged"), 0L)
}

#' What a bootstrap keeps of a result: its `coefficients`, and any `sigma` of the errors
#' @param terms Character vector: the coefficients' names.
#' @noRd
new_draw <- function(request, raw, terms) {
  terms <- c(terms, names(raw[["stage"]]$coefficients))
  list(coefficients = `names<-`(draw_values(request, raw), terms), sigma = raw[["sigma"]])
}

#' New codes under which each copy of a block has its own members
#' @param codes Integer vector, one entry for each row drawn.
#' @param copy Integer vector: the copy that each row is in.
#' @noRd
copy_codes <- function(codes, copy) {
  (copy - 1) * as.double(max(codes)) + codes
}
