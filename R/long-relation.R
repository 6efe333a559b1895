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
    abort("argument", "`method = \"", options$method, "\"` averages static regressions, and ",
          "its intervals would not hold with ", listing(names(which(clash)), "", last = "or"),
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
    c(if (fit$spec$options$method == "fmols") {
      paste("FMOLS keeps much of its bias if units adjust slowly, and its intervals then",
            "miss. Compare with `method = \"dols\"`.")
    }, outlier_caution(fit, "unit_means(fit, robust = TRUE)"),
    dependence_caution(fit, "`method = \"dols\"` with `csa = TRUE`"))
  }
))
