# The one path from a call to a fit:
#   specification > panel > settled request > C core > status > inference > fit

#' Describe an estimator
#' @param request Function of a panel that gives the list from `new_request()`. It is
#'   called again whenever the regressors change.
#' @param check Function of the options and the specification, which sees no data. It
#'   returns the options, checked and with whatever follows from them.
#' @param prepare Function of a panel that checks the model, and returns the panel with
#'   what all its requests need.
#' @param extend NULL, or a function of a panel, its regressors and their codings that
#'   returns the regressors with the estimator's own.
#' @param short Logical: it is for short panels, and reads rows outside its sample.
#' @param by_row Character vector: `cluster` and `weights`, if they may vary within units.
#' @param refuses Named list: why it lacks a shared argument, if not for the usual reason.
#' @param ... How its own arguments are read: the `reading` of `capture_spec()`.
#' @noRd
new_estimator <- function(request, check = function(options, spec) options,
                          prepare = identity, extend = NULL, short = FALSE,
                          by_row = character(), refuses = list(), ...) {
  list(request = request, check = check, prepare = prepare, extend = extend,
       short = short, by_row = by_row, refuses = refuses,
       reading = shared_reading(list(...)))
}

#' Fit the call of the exported estimator that calls this
#' @param estimator String: its name.
#' @param formula Its formula, which may be missing.
#' @return A fit.
#' @noRd
run_estimator <- function(estimator, formula) {
  frame <- parent.frame()
  extras <- as.list(eval(quote(substitute(list(...))), frame))[-1L]
  if (length(extras) > 0L) {
    refuse_extras(extras, estimator, sys.function(sys.parent()))
  }
  spec <- capture_spec(estimator, formula, 2L, estimator_records[[estimator]]$reading, 2L)
  fit_spec(spec, frame$data)
}

#' Fit a specification to data
#'
#' Whatever it warns of, or passes to `note()`, is said once and kept for the summary. The
#' `notices` only account for the sample, and the `cautions` cast doubt on the results.
#' @return A fit.
#' @noRd
fit_spec <- function(spec, data) {
  said <- character()
  keep <- function(condition) {
    if (condition$message %in% said) {
      tryInvokeRestart("muffleWarning")
    } else {
      kind <- if (inherits(condition, bookkeeping)) "notices" else "cautions"
      said <<- c(said, `names<-`(condition$message, kind))
    }
  }
  fit <- withCallingHandlers(with_activity({
    run <- solve_spec(spec, data, if (keeps_rows(spec)) "rows" else "inference")
    new_fit(run$panel, run$request, run$raw)
  }), hetpanel_warning = keep, hetpanel_note = keep, hetpanel_message_balance = keep)
  for (kind in c("cautions", "notices")) {
    fit[[kind]] <- as.character(sub("\n$", "", said[names(said) == kind]))
  }
  fit
}

bookkeeping <- c(
  paste0("hetpanel_warning_", c("units", "clusters", "singletons", "infinite", "runs",
                                "lags", "collinear")),
  "hetpanel_message_balance"
)

#' Take a specification as far as the core's checked result
#' @param wants String; see `run_core()`.
#' @return The list from `settle()`.
#' @noRd
solve_spec <- function(spec, data, wants) {
  record <- estimator_records[[spec$estimator]]
  options <- record$check(check_shared(spec$options), spec)
  panel <- model_panel(spec, data, options, record$extend)
  panel <- record$prepare(apply_shared(panel, record))
  with_fallback(panel, function(panel) {
    staged <- has_stage(spec)
    run <- settle(panel, record$request, if (staged && wants == "estimates") "rows" else
                    wants)
    check_result(run$panel, run$request, run$raw)
    if (staged) with_stage(run) else run
  })
}

#' Solve a panel; if it is too short for a default, with the highest `fallback` it allows
#' @param solve Function of the panel.
#' @return What that gives. If nothing is possible, the default's error is raised.
#' @noRd
with_fallback <- function(panel, solve) {
  if (is.null(panel$fallback)) {
    return(solve(panel))
  }
  name <- panel$fallback$option
  tryCatch(solve(panel), hetpanel_error_periods = function(problem) {
    for (value in panel$fallback$values) {
      panel$options[[name]] <- value
      found <- tryCatch(solve(panel), hetpanel_error = function(e) NULL)
      if (is.null(found)) next
      warn(
        "lags", "The panel is too short for the default `", name, "`, so ", value,
        " is used. Give `", name, "` to choose it yourself."
      )
      return(found)
    }
    stop(problem)
  })
}

#' Does a result hold estimates? A fit and a bootstrap draw must both pass this
#' @noRd
has_estimates <- function(request, raw) {
  raw[["status"]] == "fitted" && (!request$shares_periods || raw$units >= 3L)
}

#' Stop with the reason why a result holds no estimates, which its family words
#' @noRd
check_result <- function(panel, request, raw) {
  if (has_estimates(request, raw)) {
    return(invisible())
  }
  if (raw$status == "fitted") {
    abort(
      "sample", "Period effects and cross-section means need at least 3 units, but ",
      raw$units, " could be used. Two units mirror each other around ",
      "their mean, which leaves nothing to estimate standard errors from."
    )
  }
  family_records[[request$family]]$fail(panel, request, raw)
  abort("internal", "The status `", raw$status, "` has no message. This is a fault in ",
        "hetpanel.")
}
