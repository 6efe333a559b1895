#' Error-correction models: pooled mean group and its rivals
#'
#' Estimates a long-run relation between variables in levels, to which each unit returns
#' in its own way. The variables may be stationary or have unit roots.
#'
#' @section Model:
#' \deqn{\Delta y_{it} = \phi_i (y_{i,t-1} - \theta' x_{it}) + \delta_i' s_{it} +
#'   \alpha_i + \epsilon_{it}.}{
#'   dy_it = phi_i (y_i,t-1 - theta'x_it) + delta_i's_it + a_i + e_it.}
#' The formula is the long-run relation. With \eqn{p} `lags`, the short-run terms \eqn{s}
#' are lags 1 to \eqn{p - 1} of the response's change, and lags 0 to \eqn{p - 1} of each
#' regressor's: an ARDL(\eqn{p}, \eqn{p}, ...) model. The coefficients are
#' \eqn{\theta}{theta}, named as typed, then the mean \eqn{\phi_i}{phi_i} as `(ec)`, then
#' the mean \eqn{\delta_i}{delta_i}.
#'
#' There must be one long-run relation, with \eqn{\phi_i < 0}{phi_i < 0}. The regressors
#' must not react to deviations from it, and the errors must be serially uncorrelated, and
#' independent across units unless `csa` is used.
#'
#' @section When to choose which method:
#' | `method` | Units share | Source |
#' |---|---|---|
#' | `"pmg"`, pooled mean group | \eqn{\theta}{theta} | Pesaran, Shin and Smith (1999) |
#' | `"bewley"`, pooled Bewley | \eqn{\theta}{theta} | Chudik, Pesaran and Smith (2023) |
#' | `"mg"`, mean group | Nothing | Pesaran and Smith (1995) |
#' | `"dfe"`, dynamic fixed effects | All slopes | |
#' | `"dols"`, dynamic least squares | Nothing | Pedroni (2001) |
#' | `"fmols"`, fully modified least squares | Nothing | Pedroni (2001) |
#'
#' `"pmg"` maximises a normal likelihood, and is the most precise. `"bewley"` is two-stage
#' least squares: it needs no search, and no unit can dominate it by a small error
#' variance. `"mg"` allows \eqn{\theta}{theta} to differ, but averages ratios, so one unit
#' that hardly adjusts can swamp it. `"dfe"` is inconsistent if the dynamics differ.
#' [hausman_test()] compares `"mg"` with each of the others. `"mg"` with `csa = TRUE` is
#' the CS-ARDL of Chudik, Mohaddes, Pesaran and Raissi (2016); see [ccemg()].
#'
#' **We recommend `jackknife = TRUE`** for `"pmg"` and `"bewley"`, with `kappa = 1` if the
#' regressors are stationary. The table shows how often a 95% interval for
#' \eqn{\theta}{theta} covers, in percent, at 30 units and 30 periods / 100 units and 50
#' periods.
#'
#' | Design | PMG, published | robust | jackknife | Bewley, robust | jackknife |
#' |---|--:|--:|--:|--:|--:|
#' | Fast adjustment | 84/91 | 92/95 | 93/95 | 93/94 | 94/95 |
#' | Slow | 64/74 | 86/91 | 93/94 | 83/77 | 92/93 |
#' | Slow, stationary; `kappa = 1` | 64/61 | 85/80 | 94/95 | 73/51 | 92/94 |
#' | Slow, a factor ignored | 64/64 | 86/84 | 90/85 | 88/80 | 90/77 |
#' | Slow, a factor, `csa = TRUE` | 41/42 | 77/73 | 89/90 | 65/46 | 84/82 |
#'
#' Each cell has 1,000 balanced panels with one regressor, from the installed script
#' `replication/check-long-run.R`. There, the Hausman test of `"mg"` against `"pmg"`
#' rejects 4 to 7% of true nulls, and against `"dfe"` 4 to 9%. Against `"bewley"` or a
#' jackknifed fit it can reject far more, and warns.
#'
#' @section DOLS and FMOLS:
#' These two estimate \eqn{\theta}{theta} alone, from each unit's static regression, and
#' average it. They need regressors with unit roots that are cointegrated with the
#' response, but allow them to be endogenous. `"dols"` adds the regressors' changes at
#' `lags` leads and lags. `"fmols"` corrects the static regression by long-run
#' covariances, and leaves out units with gaps. Both use a Bartlett window of `lags`
#' periods for the units' own standard errors. Residuals are the distances from the
#' relation.
#'
#' The mean's errors come from the spread of the units' estimates. We do not print
#' Pedroni's averaged t ratio, which holds only if all units have the same
#' \eqn{\theta}{theta}. **If units adjust slowly, both are biased and their intervals
#' almost always miss**; see [hetpanel-size]. The summary always says so for FMOLS. For
#' DOLS it does if the residuals are persistent, a rule of our own that needs `keep_rows =
#' TRUE`.
#'
#' @section Conventions:
#' * The robust covariance of \eqn{\theta}{theta} is our own: the sum of the outer
#'   products of the effects of leaving each unit out. They are first-order, but under
#'   `"pmg"` a unit with over a fifth of the weight is really left out. The published one
#'   is the inverse expected information for `"pmg"`, as in Stata's `xtpmg`, and is
#'   clustered by unit for `"bewley"`. `"mg"` and `"dfe"` have one covariance, whatever
#'   `vcov` says.
#' * `"mg"` has t tests, from the spread of the unit estimates. The others have z tests.
#'   `"dfe"` clusters by unit with no small-sample factor.
#' * Given a pooled \eqn{\theta}{theta}, each unit's other coefficients are least squares.
#'   Their means have the errors that their spread gives, and no covariance with
#'   \eqn{\theta}{theta}.
#' * The jackknife takes \eqn{1 + \kappa}{1 + kappa} times \eqn{\theta}{theta}, less
#'   \eqn{\kappa}{kappa} times its mean over the halves of [lsmg()].
#' * A unit is left out, with a warning, if it is too short, if a regressor is constant or
#'   collinear in it, or under `"pmg"` if the model fits it exactly. `"dfe"` needs no unit
#'   to identify a slope alone, and keeps them all. Units with
#'   \eqn{\phi_i \ge 0}{phi_i >= 0} stay in, and `summary()` names them.
#' * The t ratio of `(ec)` is no [test of cointegration][cointegration_test], and `(ec)`
#'   keeps a bias of order \eqn{1/T}. Residuals and predictions refer to the response in
#'   levels.
#'
#' @section Several maxima:
#' The likelihood has a bump at each unit's own \eqn{\theta}{theta}, and often several
#' maxima. We climb from the Bewley and the fixed-effects estimates, and from the ten
#' units' own estimates with the highest likelihood. Above 500 units those are chosen from
#' 96: the 48 that adjust most clearly, and 48 spread evenly. No search can promise the
#' highest maximum. `summary()` shows a rival within 5 of the best log-likelihood, and
#' names a unit that has more than a quarter of the weight.
#'
#' @inheritParams ccemg
#' @param formula Formula: the long-run relation, in levels, with each variable at one
#'   lag.
#' @param lags Whole number, at least 1: the order of the ARDL model. For `"dols"` and
#'   `"fmols"` it is the window, and may be 0.
#' @param method String: the estimator.
#' @param short_run `NULL`, or a one-sided formula that takes the place of the regressors'
#'   changes, such as `~ diff(x) + crisis`, or `~ 0` for none.
#' @param csa `TRUE` to add the cross-section means of the response and the formula's
#'   regressors, or a one-sided formula that lists the variables; see [ccemg()].
#' @param jackknife Logical: apply the half-panel jackknife to a pooled
#'   \eqn{\theta}{theta}.
#' @param kappa Number: the jackknife's weight. A third removes a bias of order
#'   \eqn{1/T^2}, as with unit roots, and 1 a bias of order \eqn{1/T}.
#' @param vcov String: the covariance of a pooled \eqn{\theta}{theta}.
#' @return A fit; see [hetpanel-methods]. It adds the field `units`, a list with each
#'   unit's `coefficients`, their classical `std_errors`, and its `nobs`; and `csa_lags`
#'   with `csa`. Under `"pmg"` it has each unit's `share` of the weight, and `maxima`: a
#'   matrix with the `loglik` and \eqn{\theta}{theta} of each maximum found, best first,
#'   before any jackknife. [logLik()] then works without the jackknife.
#' @references
#' Chudik, A., Pesaran, M. H. and Smith, R. P. (2023). Pooled Bewley estimator of long-run
#' relationships in dynamic heterogenous panels. Globalization Institute Working Paper
#' 409, Federal Reserve Bank of Dallas.
#'
#' Pedroni, P. (2001). Purchasing power parity tests in cointegrated panels. *Review of
#' Economics and Statistics* 83, 727-731.
#'
#' Pesaran, M. H., Shin, Y. and Smith, R. P. (1999). Pooled mean group estimation of
#' dynamic heterogeneous panels. *Journal of the American Statistical Association* 94,
#' 621-634.
#' @concept PMG
#' @concept CS-ARDL
#' @concept ARDL
#' @concept DOLS
#' @concept FMOLS
#' @examples
#' fit <- panel_ecm(log(output) ~ log(capital), penn, country, year, jackknife = TRUE)
#' summary(fit)
#' adjustment(fit)
#' hausman_test(update(fit, method = "mg", jackknife = FALSE))
#' @export
panel_ecm <- function(formula, data, id, time, lags = 1,
                      method = c("pmg", "mg", "dfe", "bewley", "dols", "fmols"),
                      short_run = NULL,
                      csa = FALSE, csa_lags = NULL, trend = FALSE, jackknife = FALSE,
                      kappa = 1 / 3, vcov = c("robust", "published"), subset = NULL,
                      step = NULL, keep_rows = TRUE,
                      weights = NULL, cluster = NULL, ...) {
  run_estimator("panel_ecm", formula)
}

ecm_titles <- c(
  pmg = "Pooled mean group (PMG)", mg = "Mean-group error correction (MG)",
  dfe = "Dynamic fixed effects (DFE)", bewley = "Pooled Bewley",
  dols = "Mean-group dynamic least squares (DOLS)",
  fmols = "Mean-group fully modified least squares (FMOLS)"
)

#' The end of a title that says whether there are cross-section means
#' @noRd
describe_csa <- function(options) {
  if (!isFALSE(options$csa)) ", with cross-section means"
}

register(estimator_records, "panel_ecm", new_estimator(
  formulas = c(short_run = "closed", csa = "flag"), refuses = refused_with_means,
  check = check_ecm,
  request = function(panel) {
    if (is_cointegrating(panel$options)) cointegrating_request(panel) else
      ecm_request(panel)
  },
  extend = function(panel, columns, codings) {
    if (is_cointegrating(panel$options)) {
      check_relation(panel, join_columns(response_lags(panel, 1L), columns))
      return(columns)
    }
    check_relation(panel, columns)
    short <- short_run_columns(panel, columns, codings, panel$options$order)
    check_short_run(panel, columns, short)
    join_columns(columns, short)
  },
  prepare = function(panel) {
    if (is_cointegrating(panel$options)) {
      return(if (isFALSE(panel$options$csa)) panel else with_means(panel))
    }
    long <- pick_columns(panel$regressors, long_run_places(panel))
    if (any(long$lag > 0L) && is.null(panel$options$short_run)) {
      inform("lag", "With ", listing(long$name[long$lag > 0L]), " in the relation, the ",
             "model has no current change of it. For the usual model write it without ",
             "lag(), or give its changes in `short_run`.")
    }
    if (isFALSE(panel$options$csa)) panel else with_means(panel, function(panel) {
      mean_columns(panel, pick_columns(panel$regressors, long_run_places(panel)))
    })
  }
))

#' Check the options of `panel_ecm()`
#' @noRd
check_ecm <- function(options, spec) {
  jackknife <- check_flag(options$jackknife, "jackknife")
  kappa <- check_number(options$kappa, 0, 10, name = "kappa")
  if (jackknife && options$method %in% c("mg", "dfe")) {
    abort("argument", "`jackknife` applies only to `method = \"pmg\"` and \"bewley\".")
  }
  if (!jackknife && kappa != 1 / 3) {
    abort("argument", "`kappa` applies only with `jackknife = TRUE`.")
  }
  if (isFALSE(options$csa) && !is.null(options$csa_lags)) {
    abort("argument", "`csa_lags` applies only with `csa`.")
  }
  options$kappa <- kappa
  if (is_cointegrating(options)) {
    return(check_cointegrating(options))
  }
  # The model has one lag of the level; the others enter as changes.
  options[c("order", "lags")] <- list(check_count(options$lags, 1, name = "lags"), 1L)
  options
}

#' The request of `panel_ecm()`
#' @param panel A panel whose regressors are the lagged response, the long-run terms and
#'   the short-run ones.
#' @noRd
ecm_request <- function(panel) {
  options <- panel$options
  long <- long_run_places(panel)
  short <- seq_along(panel$regressors$name)[-c(1L, long)]
  columns <- pick_columns(panel$regressors, c(long, 1L, short))
  columns$name[length(long) + 1L] <- "(ec)"
  relation <- columns$name[seq_along(long)]
  pooled <- switch(options$method, mg = character(), dfe = columns$name, relation)
  long_request(
    panel, "ecm", paste0(ecm_titles[[options$method]], describe_csa(options)),
    list(method = options$method, published = options$vcov == "published",
         kappa = options$kappa, order = c(short, 1L, long), k = length(long)),
    shared = if (options$method == "dfe") length(pooled) else 0L,
    response = difference_columns(panel$response, panel$context), coefficients = columns,
    derived = short, clustered = length(pooled), pooled = pooled, relation = relation
  )
}

#' The fields of an error-correction fit
#' @noRd
ecm_parts <- function(panel, request, raw) {
  parts <- c(tied_parts(panel, request, raw), request["relation"])
  method <- panel$options$method
  parts$relation_factors <- raw[["relation"]]
  if (method == "pmg") {
    parts$maxima <- `colnames<-`(raw$maxima, c("loglik", request$relation))
    parts$share <- stats::setNames(raw$share, names(parts$units$nobs))
  }
  warn_no_correction(raw$coefficients[[length(request$relation) + 1L]],
                     if (method == "mg") uncorrecting_units(parts))
  parts
}

#' Stop because a pooled relation was not found
#' @param method String.
#' @param in_half Logical: it failed in a half of the jackknife.
#' @noRd
no_relation <- function(method, in_half) {
  where <- if (in_half) " in one half of the panel"
  or <- if (in_half) ", or turn `jackknife` off"
  if (method == "bewley") {
    abort("identification", "The long-run regressors are all but collinear", where,
          ". Remove one", or, ".")
  }
  abort(
    "convergence", "The search for the pooled mean group did not converge from any start",
    where, ", as happens when the units do not return to one relation. Use ",
    "`method = \"bewley\"`, which needs no search", or, "."
  )
}
