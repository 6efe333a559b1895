# The mean of the units' cointegrating regressions: DOLS and FMOLS in panel_ecm().

#' Do some options of `panel_ecm()` ask for a cointegrating regression?
#' @noRd
is_cointegrating <- function(options) {
  options$method %in% c("dols", "fmols")
}

#' Check such options
#' @noRd
check_cointegrating <- function(options) {
  clash <- c(
    "`short_run`" = !is.null(options$short_run), "`jackknife`" = options$jackknife,
    "`vcov = \"published\"`" = options$vcov == "published",
    "`csa`" = options$method == "fmols" && !isFALSE(options$csa)
  )
  if (any(clash)) {
    abort("argument", "`method = \"", options$method, "\"` averages static ",
          "regressions, and ",
          "its intervals would not hold with ",
          listing(names(which(clash)), "", last = "or"),
          ". Leave that out, or use `method = \"pmg\"`.")
  }
  options[c("order", "lags")] <- list(check_count(options$lags, name = "lags"), 0L)
  options
}

#' The request of a cointegrating regression; see src/long/cointegrating.h
#' @noRd
cointegrating_request <- function(panel) {
  options <- panel$options
  relation <- panel$regressors
  k <- length(relation$name)
  if (options$method == "dols") {
    panel$regressors <- join_columns(
      relation, difference_columns(relation, panel$context, -options$order:options$order)
    )
  }
  long_request(
    panel, "cointegrating", paste0(ecm_titles[[options$method]], describe_csa(options)),
    list(k = k, window = options$order, modified = options$method == "fmols"),
    regressors = relation, fitted = panel$regressors$name,
    derived = seq_along(panel$regressors$name)[-seq_len(k)], pooled = character()
  )
}

#' Caution that slow adjustment may bias a cointegrating regression
#'
#' If the distance from the relation has the root r, DOLS with p lags leaves out changes
#' whose slopes sum to theta r^(p + 2) / (1 - r). The bias is near 3 / T times that.
#' @noRd
slow_adjustment_caution <- function(fit) {
  options <- fit$spec$options
  cure <- "Compare with `method = \"pmg\"` and `jackknife = TRUE`"
  if (options$method == "fmols") {
    return(paste0("FMOLS keeps much of its bias if units adjust slowly, and its ",
                  "intervals ",
                  "then miss. ", cure, "."))
  }
  if (is.null(fit$residuals)) {
    return(NULL)
  }
  now <- unname(fit$residuals)
  before <- lag_values(fit$index, now, 1L)
  periods <- mean(fit$sample$size)
  root <- stats::cor(now, before, use = "na.or.complete")
  # The residuals of a short regression are less correlated than its errors.
  root <- min(max(root + (1 + 3 * root) / periods, 0), 0.95)
  bias <- 3 / periods * root^(options$lags + 2) / (1 - root) * abs(fit$coefficients)
  if (isTRUE(any(bias > 0.6 * sqrt(diag(fit$vcov))))) {
    sprintf(paste("The units return to the relation slowly (root %.2f), so DOLS may be",
                  "biased and its intervals miss. %s, or raise `lags`."), root, cure)
  }
}

register(family_records, "cointegrating", tied_family(
  fields = function(panel, request, raw) {
    c(tied_parts(panel, request, raw), list(relation = request$regressors$name))
  },
  report = function(fit) {
    options <- fit$spec$options
    list(details = c(long_details(fit), Window = paste0(
      counted(options$lags, "lag"), if (options$method == "dols") " and as many leads"
    )), errors = describe_spread(fit), short_run = character())
  },
  glance = none,
  cautions = function(fit) {
    c(slow_adjustment_caution(fit),
      outlier_caution(fit, "unit_means(fit, robust = TRUE)"),
    dependence_caution(fit, "`method = \"dols\"` with `csa = TRUE`"))
  }
))
