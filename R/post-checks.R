#' Test for serial correlation, or of the instruments
#'
#' Least squares with a lagged response needs errors that are serially uncorrelated, and
#' `serial_test()` tests that. Instrumental variables allow such correlation, but need
#' valid instruments, and `overid_test()` tests those that the model has to spare.
#'
#' @section Serial correlation:
#' The residuals of a short regression are correlated even if the errors are not, so
#' textbook tests reject almost always when they are added up over units. Our test takes
#' that bias from each unit's autocorrelations. It finds the bias by giving the residuals
#' random signs, rebuilding the lagged response and fitting again. Hotelling's F is then
#' formed twice, from the spread over units and from that over periods, which allows for
#' common shocks that the fit left. The one with the larger p-value is reported.
#'
#' A persistent factor that the cross-section means do not span stays in the residuals of
#' [ccemg()], and the test finds it too. It cannot tell that from a missing lag.
#'
#' @section Overidentification:
#' For a mean group the test is our own. It asks whether the moments that are not needed
#' for estimation average to zero over the units, after the mirror step of [ivmg()] has
#' removed their bias. It finds a missing lag well, but has little power against an
#' endogenous regressor, and none against faults that cancel across units. For
#' [ivpooled()] and [panel_gmm()] the result is the fit's own J test.
#'
#' Both tests use each unit's own regression without any correction, also if the fit pools
#' the slopes. [hetpanel-size] has their simulated size and power.
#'
#' @param fit A long-panel fit: by least squares for `serial_test()`, and with instruments
#'   for `overid_test()`.
#' @param data The fit's data.
#' @param order Whole number: the correlations up to this distance are tested together.
#' @param reps Whole number of random draws.
#' @param seed `NULL` to follow [set.seed()], or a whole number.
#' @return An `htest` that also prints its `null` and `verdict`. The `estimate` of
#'   `serial_test()` holds the units' mean autocorrelations, less their bias.
#' @concept autocorrelation
#' @concept Sargan
#' @concept Hansen
#' @examples
#' model <- consumption ~ income
#' serial_test(ccemg(model, penn_growth, country, year), penn_growth, seed = 1)
#' overid_test(ivmg(model, penn_growth, country, year, debias = TRUE), penn_growth)
#' @export
serial_test <- function(fit, data, order = 1, reps = 99, seed = NULL) {
  fit <- check_fit(fit)
  if (!is.null(fit[["tests"]]$ar2)) {
    abort("unavailable", "A short-panel fit has its test of serial correlation in ",
          "summary(), and in `tests$ar2`.")
  }
  if (!is.null(fit[["instruments"]])) {
    abort("unavailable", "Instruments that are not lags of the response allow serial ",
          "correlation, so there is nothing to test. overid_test() tests the ",
          "instruments.")
  }
  run <- rerun_long(fit, data, parent.frame(), "serial_test()")
  raw <- run_analysis(run$request, "serial", list(
    series = run$series, response_lag = plain_lags(run$panel, "serial_test()"),
    distance = check_count(order, 1, max(max(fit$sample$size) %/% 3L, 1L)),
    reps = check_count(reps, 1, 1e5), seed = check_seed(seed)
  ))
  tests <- lapply(raw[intersect(c("by_unit", "by_period"), names(raw))], f_test,
                  "Test of serial correlation", code_text(fit$formula))
  if (!any(vapply(tests, is.list, NA))) {
    abort("sample", "Too few units, or clusters, have a regression of their own with ",
          "residuals. Lower `order`, or use fewer regressors.")
  }
  tests <- Filter(is.list, tests)
  test <- tests[[which.max(vapply(tests, `[[`, 1, "p.value"))]]
  test$estimate <- stats::setNames(raw$estimate, paste("lag", seq_len(order)))
  with_verdict(test, "serial", advice = "Add lags of the response and the regressors.")
}

#' @rdname serial_test
#' @export
overid_test <- function(fit, data) {
  fit <- without_stage(check_fit(fit))
  test <- fit[["j_test"]] %||% fit[["tests"]]$hansen
  if (is.null(test) && is.null(fit[["instruments"]]$count)) {
    abort("unavailable", "This ", fit$estimator, "() fit has no instruments to spare.")
  }
  if ((test$parameter[[1L]] %||%
         (fit$instruments$count - length(fit$coefficients))) < 1L) {
    abort("instruments", "The model is just identified, so there is nothing to test. ",
          "Add ",
          "instruments, or lags of them.")
  }
  if (is.null(test)) {
    run <- rerun_long(fit, data, parent.frame(), "overid_test()")
    raw <- run_analysis(run$request, "restrictions", list(
      series = run$series,
      response_lag = plain_lags(run$panel, "overid_test()", run$request$plan$columns)
    ))
    test <- f_test(raw$test, "Test of the overidentifying restrictions in a mean group",
                   code_text(fit$formula))
  }
  if (!is.list(test) || is.na(test$p.value)) {
    abort("sample", "The test needs more units, or clusters, than spare instruments. ",
          "Use ",
          "fewer instruments.")
  }
  with_verdict(test, "instruments",
               advice = "Add lags of the variables, or drop an instrument.")
}

#' Choose the number of lags
#'
#' Fits the model with each number of the response's lags, on the same rows, and compares
#' the fits.
#'
#' In a long panel the criteria add up over the units' own regressions, also if the fit
#' pools or corrects them. With \eqn{\nu}{nu} a unit's rows less its effects and common
#' series, \eqn{d} its slopes, and \eqn{\ell}{l} the sum of \eqn{\nu \log(RSS / \nu)}{nu
#' log(RSS / nu)}, AIC adds \eqn{2 \nu (d + 1) / (\nu - d - 2)}{2 nu (d + 1) / (nu - d -
#' 2)} for each unit (Hurvich and Tsai 1989), and BIC adds \eqn{d \log \nu}{d log(nu)}. We
#' recommend the lags with the least AIC: BIC misses weak lags. For a fit with
#' instruments, choose the lags with [ccemg()], and check them with [overid_test()].
#'
#' After a short-panel likelihood the criteria are the usual ones. There we recommend
#' adding lags while the robust Wald test of the last one rejects at 5%.
#'
#' @param fit A long-panel fit by least squares, or a likelihood fit.
#' @param data The fit's data.
#' @param lags Whole numbers: the choices.
#' @return A data frame with the columns `lags`, `AIC` and `BIC`, and after a likelihood
#'   the `p.value` of the added lags. Its attribute `"chosen"` is the recommended number.
#' @references
#' Hurvich, C. M. and Tsai, C.-L. (1989). Regression and time series model selection in
#' small samples. *Biometrika* 76, 297-307.
#' @concept information criteria
#' @concept lag order
#' @examples
#' select_lags(ccemg(consumption ~ income, penn_growth, country, year), penn_growth)
#' @export
select_lags <- function(fit, data, lags = 1:4) {
  fit <- without_stage(check_fit(fit))
  likelihood <- fit$family == "likelihood" && !is.null(fit_loglik(fit))
  if (!likelihood &&
        (!is.null(fit[["instruments"]]) || !as_long_spec(fit$spec)$estimator %in%
                        c("lsmg", "ccemg", "panel_ecm"))) {
    abort("unavailable", "select_lags() compares sums of squares or likelihoods, which ",
          "this ",
          fit$estimator, "() fit does not optimise. Choose the lags with ccemg() or ",
          "tml(), ",
          "or by the `criteria` of panel_gmm().")
  }
  lags <- sort(unique(check_counts(lags, 0, 100, "lags")))
  fits <- lag_fits(fit, own_plan(fit, data, parent.frame()), lags, likelihood)
  values <- vapply(fits, if (likelihood) {
    function(x) c(stats::AIC(x), stats::BIC(x))
  } else {
    unit_criteria
  }, numeric(2L))
  table <- new_table(lags = lags, AIC = values[1L, ], BIC = values[2L, ])
  best <- which.min(table$AIC)
  if (likelihood) {
    table$p.value <- added_slope_tests(fits)[2L, ]
    best <- sum(cumprod(c(TRUE, table$p.value[-1L] < 0.05)))
  }
  structure(table, class = c("hetpanel_lags", "data.frame"), chosen = lags[best],
            nobs = fits[[1L]]$nobs)
}

#' Fits with each number of lags, on the rows of the longest
#' @param plan List from `refit_plan()`.
#' @param lags Sorted integer vector.
#' @param likelihood Logical.
#' @noRd
lag_fits <- function(fit, plan, lags, likelihood) {
  plan$spec <- as_long_spec(plan$spec)
  plan$spec$lists$common <- NULL
  plain <- list(jackknife = FALSE, halves = "unit", pooled = FALSE, swamy = FALSE,
                trim = 0,
                debias = FALSE, kappa = if (!likelihood) 1 / 3 else
                  fit$spec$options$kappa,
                method = "mg", keep_rows = TRUE, csa_lags = fit[["csa_lags"]],
                factors = fit[["factors"]]$count)
  plain <- plain[names(plain) %in% names(plan$spec$options)]
  plan$spec$options[names(plain)] <- plain
  plan$spec$lists$pooled <- NULL
  plan$spec$given <- union(plan$spec$given, "lags")
  with_lags <- function(count) {
    plan$spec$options$lags <- count
    run_plan(plan)
  }
  longest <- with_lags(max(lags))
  plan$spec$options$csa_lags <- longest[["csa_lags"]]
  plan$columns$.selected <- (plan$selected %||% TRUE) &
    if (likelihood) plan$cells$unit %in% longest$sample$unit else
    !is.na(longest$residuals)
  plan$spec$subset <- list(code = quote(.selected), by_values = FALSE)
  fits <- lapply(lags, with_lags)
  sizes <- vapply(fits, function(x) c(x$nobs, length(x$coefficients)), numeric(2L))
  if (any(sizes[1L, ] != sizes[1L]) || anyDuplicated(sizes[2L, ])) {
    abort("unavailable", "These lags do not give different models on the same rows. ",
          "Take ",
          "the response's lags out of the formula, and use each unit's longest run.")
  }
  fits
}

#' AIC and BIC of a mean group
#' @noRd
unit_criteria <- function(fit) {
  moments <- ask_family(fit, "moments")
  last <- nrow(moments$total)
  free <- fit$residual_df
  d <- length(fit$coefficients)
  fitting <- free * log((moments$total[last, ] - moments$explained[last, ]) / free)
  penalties <- cbind(2 * free * (d + 1) / pmax(1, free - d - 2), d * log(free))
  length(free) * mean_over_units(fit, fitting + penalties)
}

#' @export
print.hetpanel_lags <- function(x, ...) {
  check_method_dots(..., harmless = c("digits", print_arguments))
  cat("Lags of the response, each on the same ", counted(attr(x, "nobs"), "observation"),
      "\n\n", sep = "")
  table <- as.data.frame(x)
  table[c("AIC", "BIC")] <- lapply(table[c("AIC", "BIC")], fixed_text, 1L)
  table$p.value <- if (!is.null(table$p.value)) p_text(table$p.value)
  print(table, row.names = FALSE)
  cat("\nUse `lags = ", attr(x, "chosen"), "`, ", if (is.null(x[["p.value"]])) {
    "which has the least AIC."
  } else {
    "the last that the Wald tests ask for."
  }, if (attr(x, "chosen") == max(x$lags)) " Try more lags too.", "\n", sep = "")
  invisible(x)
}

#' @exportS3Method generics::tidy
tidy.hetpanel_lags <- function(x, ...) { # nolint: object_name_linter.
  check_method_dots(...)
  as_table(c(x, list(chosen = x$lags == attr(x, "chosen"))), nrow(x))
}
