#' Model-averaged mean-group IV
#'
#' The MA2SLSMG estimator of Chen (2021). It is [ivmg()] without the need to
#' choose the instrument lags: each unit's first stage is a weighted average of
#' the first stages with lags 0-1, 0-2, and so on up to `iv_lags`. The weights
#' minimise an estimate of that unit's mean squared error (Kuersteiner and Okui
#' 2010).
#'
#' @section Model:
#' \deqn{y_{it} = \alpha_i + \phi_i y_{i,t-1} + \beta_i' x_{it} +
#'   \gamma_i' f_t + \epsilon_{it}, \qquad x_{it} = \Gamma_i' f_t + v_{it}.}{
#'   y_it = a_i + phi_i y_i,t-1 + b_i'x_it + g_i'f_t + e_it,
#'   x_it = G_i'f_t + v_it.}
#' The target is the mean of \eqn{(\phi_i, \beta_i)}{(phi_i, b_i)}. The
#' idiosyncratic part \eqn{v_{it}} of the instrument variables must be
#' uncorrelated with the errors at all leads and lags, and slopes must vary
#' independently of the regressors. The weights, though not the consistency of
#' the estimator, assume homoskedastic and serially uncorrelated errors.
#'
#' @section When to choose it:
#' Use it in place of [ivmg()] when results depend on `iv_lags` and the panel is
#' long enough to try several. Averaging removes part of the bias that many
#' instruments cause. What is left still spoils the intervals, so **we recommend
#' `debias = TRUE`**.
#'
#' @section Bias correction:
#' `debias = TRUE` is our own method, described in [ivmg()]: a spare factor, two `refine`
#' passes, and a bootstrap estimate of each unit's bias from its residuals read backwards.
#' Each draw chooses its weights afresh; `units$weights` are those of the data. The
#' evidence is simulation alone, and `vignette("evidence")` shows it. Near 25 periods
#' the corrected `ivmg()` covers better, as it has fewer instruments.
#'
#' @section Weights:
#' \describe{
#'   \item{`"positive"`}{Chen's P-MA2SLSMG: the full criterion (his 5.28) over
#'     weights that are not negative.}
#'   \item{`"unrestricted"`}{His MA2SLSMG: the same criterion, with weights of
#'     any sign.}
#'   \item{`"simple"`}{His Ps-MA2SLSMG: the shorter criterion (5.26), with
#'     weights that are not negative. It favours the smallest set, and inherits
#'     that set's heavy tails.}
#' }
#' The simple criterion is usually not convex. Every face of the simplex is
#' solved, so the minimum found is the global one; this limits `iv_lags` to 12
#' unless the weights are unrestricted. Sets with fewer instruments than
#' regressors, or with no new instrument, are skipped. The smallest set gives
#' the preliminary estimates.
#'
#' @section Conventions and departures:
#' The sample, factors, `refine`, `trim`, standard errors and cautions are those of
#' [ivmg()], and all sets use the rows of the largest one.
#'
#' Chen counts the instruments of set \eqn{j} as \eqn{j}. The expansion behind
#' the criterion needs their true number, which `criterion = "standard"` uses;
#' with the default `eta` it does not depend on units of measurement.
#' `criterion = "published"` comes closest to his tables: it counts \eqn{j},
#' leaves the factors in the preliminary residuals, and sets `eta` to 1. Under
#' it, positive weights reduce to 2SLS with all instruments unless there are
#' many sets. We read his \eqn{(P^j - P^j)} as \eqn{(P^J - P^j)}, and average
#' projections as in his (5.32), not estimators as in (5.37).
#'
#' @inheritParams ivmg
#' @param iv_lags Whole number: the deepest instrument lag to consider. The default is
#'   lowered, with a warning, if the panel is too short for it.
#' @param averaging String: `"positive"`, `"unrestricted"` or `"simple"`. It may be given
#'   as `weights` too.
#' @param criterion String: `"standard"` or `"published"`.
#' @param eta Numeric vector: the combination of coefficients whose error is
#'   minimised. Give one value for each coefficient, or name some of them. By
#'   default 1 for the response's lags (in a static model, for the instrumented
#'   regressors) and 0 for the rest.
#' @return A fit with the fields of [ivmg()]. `units$weights` holds each unit's
#'   weights, one column for each set.
#' @references
#' Chen, Y.-T. (2021). *Essays on Dynamic Panel Data Models with Interactive
#' Effects*, chapter 5. PhD thesis, University of York.
#'
#' Kuersteiner, G. and Okui, R. (2010). Constructing optimal instruments by
#' first-stage prediction averaging. *Econometrica* 78, 697-718.
#' @examples
#' fit <- ma2slsmg(consumption ~ income, penn_growth, country, year, debias = TRUE)
#' summary(fit)
#' round(head(fit$units$weights), 2)
#' @export
ma2slsmg <- function(formula, data, id, time, lags = 1, instruments = NULL,
                     iv_lags = 5, weights = NULL,
                     criterion = c("standard", "published"), eta = NULL,
                     factors = "er", min_factors = 1, max_factors = 4,
                     standardize = TRUE,
                     effect = c("individual", "twoways", "none"),
                     refine = if (debias) 2 else 0, trim = 0, subset = NULL, step = NULL,
                     debias = FALSE, trend = FALSE, neighbours = NULL, absorb = NULL,
                     keep_rows = TRUE, cluster = NULL,
                     averaging = c("positive", "unrestricted", "simple"),
                     common = NULL, ...) {
  run_estimator("ma2slsmg", formula)
}

register(estimator_records, "ma2slsmg", new_estimator(
  renamed = list(name = "averaging", applies = function(value, data) {
    is.character(value) && (!all(value %in% names(data)) ||
                              !anyNA(pmatch(value, eval(formals(ma2slsmg)$averaging))))
  }),
  check = function(options, spec) {
    most <- if (options$averaging == "unrestricted") 1e4 else 12
    options$iv_lags <- check_count(options$iv_lags, 1, most, "iv_lags")
    options <- check_mean_group(options, spec)
    if (options$debias && !is.null(options$neighbours)) {
      abort("unavailable", "A spatial fit is corrected by using few instruments, which ",
            "leaves nothing to average. Use ivmg(debias = TRUE).")
    }
    options
  },
  prepare = function(panel) {
    options <- panel$options
    if (all(panel$regressors$feedback %in% FALSE) && is.null(options$instruments)) {
      abort(
        "instruments", "A static model without `instruments` has no first stage ",
        "to average. Set `lags` to 1, give `instruments`, or use ivmg()."
      )
    }
    if (!"iv_lags" %in% panel$spec$given) {
      panel$fallback <- list(option = "iv_lags", values = (options$iv_lags - 1L):1L)
    }
    panel <- with_instrument_factors(panel)
    panel$options$eta <- eta_rule(options$eta, options$criterion == "published", panel)
    panel
  },
  request = function(panel) {
    published <- panel$options$criterion == "published"
    title <- paste0("Model-averaged mean-group IV (MA2SLSMG), ", panel$options$averaging,
                    " weights", if (published) ", published criterion")
    mean_group_request(panel, title, published = published, eta = panel$options$eta)
  }
))

#' A function that gives `eta` once the regressors and instruments are final
#' @param eta NULL or a numeric vector.
#' @param published Logical.
#' @noRd
eta_rule <- function(eta, published, panel) {
  terms <- panel$regressors$name
  if (!is.null(eta)) {
    if (is.numeric(eta) && is.null(names(eta)) && length(eta) == length(terms)) {
      names(eta) <- terms
    }
    if (!is.numeric(eta) || !all(is.finite(eta)) || all(eta == 0) ||
          !all((names(eta) %||% "") %in% terms)) {
      bad_argument("eta", paste(
        "numbers, not all zero, for", listing(terms, most = Inf)
      ), eta)
    }
  }
  function(regressors, instruments) {
    if (!is.null(eta)) {
      given <- eta[regressors$name] / max(abs(eta))
      return(unname(replace(given, is.na(given), 0)))
    }
    target <- if (panel$dynamic > 0L) {
      seq_along(regressors$name) <= panel$dynamic
    } else {
      !column_keys(regressors) %in% column_keys(instruments)
    }
    as.double(target | published | !any(target))
  }
}
