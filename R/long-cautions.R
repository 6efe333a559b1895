# When a mean-group fit should not be trusted. With v the squared median of the units'
# standard errors for the response's first lag, the bias of order 1/T is a multiple of v
# that grows with the persistence, and the mirror correction leaves a part of order v / F.
# The multiples and limits come from simulation; see ?"hetpanel-cautions".

#' How a fit's persistence magnifies the bias, by the formula for an autoregression
#' @noRd
persistence_factor <- function(fit) {
  root <- min(max(0, Mod(dynamic_roots(fit) %||% 0)), 0.9)
  (1 + 3 * root) / (1 - root^2)
}

#' The weakness above which a fit is cautioned; the correction allows more
#' @noRd
weakness_limit <- function(fit) {
  allowed <- if (!is_debiased(fit) || is_spatial(fit)) 0 else
    if (fit$estimator == "ivmg") 1.6 else 0.7
  max(0.2, allowed / persistence_factor(fit))
}

#' Are a fit's instruments weak for the response's lag?
#' @noRd
is_weak <- function(fit) {
  isTRUE(adjusted_weakness(fit) > weakness_limit(fit))
}

#' The cautions of a mean-group fit
#' @return A character vector.
#' @noRd
mean_group_cautions <- function(fit) {
  c(weak_caution(fit), explosive_caution(fit), short_caution(fit),
    correction_cautions(fit), outlier_caution(fit), refine_caution(fit),
    dependence_caution(fit, "ccemg()"))
}

#' The name of the regressor that is the response's nearest lag, or NULL
#'
#' In an error-correction form it is the lagged level.
#' @noRd
first_lag <- function(fit) {
  model <- fit$model
  own <- which((model$dynamic | model$feedback) & !reads_neighbours(model$origin))
  level <- own[model$dynamic[own]]
  if (length(level) == 0L || length(level) < length(own) && is_difference(fit)) {
    level <- setdiff(own, level)
  }
  if (length(level) > 0L) model$regressors[level[which.min(model$lag[level])]]
}

#' Is a fit's response a filter of the series that its dynamics are in?
#' @noRd
is_difference <- function(fit) {
  !is.null(tryCatch(fit_dynamics(fit)$of, hetpanel_error = function(e) NULL))
}

#' v, the squared median of the units' standard errors for a coefficient
#' @param term String.
#' @noRd
unit_variance <- function(fit, term) {
  stats::median(fit$units$std_errors[, term], na.rm = TRUE)^2
}

#' The median conditional F of each instrumented regressor, or NULL
#' @noRd
conditional_f <- function(fit) {
  names <- colnames(fit$units$first_stage)
  if (length(names) > 0L) {
    moments <- c(ask_family(fit, "moments"), instruments = fit$instruments$count)
    f <- `colnames<-`(.Call(C_conditional_f, moments)$f, names(fit$coefficients))
    apply(f[, names, drop = FALSE], 2L, stats::median, na.rm = TRUE)
  }
}

#' sqrt(N) v / F for the response's first lag, or NULL unless that is instrumented
#' @param strength Named numeric vector: the F of each instrumented regressor.
#' @noRd
lag_weakness <- function(fit, strength = first_stage_medians(fit)) {
  lag <- first_lag(fit)
  if (isTRUE(lag %in% names(strength))) {
    sqrt(length(fit$sample$unit)) * unit_variance(fit, lag) / strength[[lag]]
  }
}

#' The same with the conditional F, and more where many instruments make v look small
#' @noRd
adjusted_weakness <- function(fit) {
  excluded <- fit[["instruments"]]$count - length(fit$coefficients) + 1
  weakness <- lag_weakness(fit, conditional_f(fit))
  if (!is.null(weakness)) weakness * max(1, excluded / 3)
}

#' A caution if over a quarter of the units have a unit or explosive root, or NULL
#' @noRd
explosive_caution <- function(fit) {
  sums <- if (has_dynamics(fit)) attempt(effect_sums(fit))$value
  if (is.null(sums)) {
    return(NULL)
  }
  phi <- sums$offset[1L] + fit$units$coefficients %*% sums$map[1L, ]
  if (mean(phi >= 1) > 0.25) {
    paste0(
      "In ", big(sum(phi >= 1)), " of ", counted(length(phi), "unit"), " the estimated ",
      "root is 1 or more, but the estimator needs stationary series. If they trend, ",
      "model their changes, or use panel_ecm() for a long-run relation."
    )
  }
}

#' A caution about weak instruments, or NULL
#' @noRd
weak_caution <- function(fit) {
  strength <- conditional_f(fit)
  weakness <- adjusted_weakness(fit)
  lag <- first_lag(fit)
  # Further lags of the response share the instruments of the first, and its verdict.
  others <- setdiff(names(strength), c(lag, fit$model$regressors[fit$model$dynamic]))
  limit <- if (is_debiased(fit)) 5 else 10
  others <- others[which(strength[others] < limit)]
  findings <- c(
    if (is_weak(fit)) {
      sprintf("`%s` (weakness %.2f, above %.2f)", lag, weakness, weakness_limit(fit))
    },
    sprintf("`%s` (conditional F %.1f, below %d)", others, strength[others], limit)
  )
  if (length(findings) > 0L) {
    paste0(
      "The instruments are weak for ", listing(findings, ""), ", so the estimates may ",
      "be biased and their intervals too short. ", weak_advice(fit),
      " More periods help, but more units do not."
    )
  }
}

#' What to do about weak instruments in a mean group
#' @noRd
weak_advice <- function(fit) {
  if (!is.null(fit[["ratio"]]) && is_weak(fit)) {
    return("Report the intervals that allow for that, which summary() prints.")
  }
  plain <- is.null(fit$spec$options[["instruments"]]) && !is_spatial(fit) &&
    !any(fit$model$feedback, na.rm = TRUE)
  if (!plain) {
    return("Use a stronger instrument.")
  }
  paste0(
    "ccemg(debias = TRUE) needs no instruments", if (sum(fit$model$dynamic) == 1L) {
      paste0(", and ivmg(debias = TRUE, iv_lags = ",
             2L + (length(fit$coefficients) == 2L),
             ") has intervals that allow for weak ones")
    }, "."
  )
}

#' A caution if the bias of order 1/T may exceed the standard error, or NULL
#' @noRd
short_caution <- function(fit) {
  lag <- first_lag(fit)
  if (is.null(lag) || is_debiased(fit)) {
    return(NULL)
  }
  cure <- paste0(
    if (is_spatial(fit) && fit$estimator != "ivmg" ||
          fit$estimator == "ccemg" &&
          !is.null(fit[["instruments"]])) "ivmg(debias = TRUE)" else
      "`debias = TRUE`",
    if (!is.null(fit$moments$first_half))
      " in place of the jackknife, which can overshoot",
    if (!is.null(fit[["process"]])) " in ccemg()",
    if (any(fit$model$feedback, na.rm = TRUE) && !is_spatial(fit)) {
      ", with the model in levels and plain lags of the response"
    }
  )
  multiple <- switch(fit$estimator, ivmg = 0.3, ma2slsmg = 1, 1.7)
  bias_caution(fit, lag, multiple * persistence_factor(fit) * unit_variance(fit, lag),
               cure)
}

#' The same for a fit that ties the units together, whose unit errors do not measure v
#'
#' Least squares of an autoregression with a constant has a bias near (1 + phi) / T when
#' pooled, and more in each unit.
#' @param cure String.
#' @noRd
least_squares_bias <- function(fit, cure = "`debias = TRUE` in place of `pooled`") {
  lag <- first_lag(fit)
  if (!is.null(lag)) {
    root <- min(max(0, Mod(dynamic_roots(fit) %||% 0)), 1)
    bias_caution(fit, lag, (1 + root) / mean(fit$sample$size), cure)
  }
}

#' Say that a bias exceeds the standard error, or NULL if it does not
#' @param lag,cure Strings.
#' @param bias Number.
#' @noRd
bias_caution <- function(fit, lag, bias, cure) {
  error <- sqrt(fit$vcov[lag, lag])
  if (isTRUE(bias > 0.6 * error)) {
    paste0(
      "With so few periods the bias of `", lag, "`, roughly ", signif(bias, 2L),
      " in size, is large beside its standard error of ", signif(error, 2L), ". Use ",
      cure,
      "."
    )
  }
}

#' A caution if one unit supplies most of a coefficient's variance, or NULL
#' @param cure String: what to compare with.
#' @noRd
outlier_caution <- function(fit, cure = "unit_means(fit, robust = TRUE)") {
  theta <- fit$units$coefficients
  if (nrow(theta) < 20L || isTRUE(fit[["trim"]] > 0)) {
    return(NULL)
  }
  squares <- (sweep(theta, 2L, fit$coefficients) * (unit_survey(fit)$weight %||% 1))^2
  shares <- apply(squares, 2L, max) / colSums(squares)
  k <- which.max(shares)
  if (isTRUE(shares[k] > 0.75)) {
    unit <- which.max(squares[, k])
    sprintf(
      paste(
        "Unit %s, with an estimate of %.3g, accounts for %.0f%% of the",
        "variance of `%s`. Check its data, or compare with %s."
      ),
      rownames(theta)[unit], theta[unit, k], 100 * shares[k], colnames(theta)[k], cure
    )
  }
}

#' Advice to refine an IV fit whose residuals share a factor, or NULL
#' @noRd
refine_caution <- function(fit) {
  if (is.null(fit[["factors"]]) || !identical(fit$refine, 0L)) {
    return(NULL)
  }
  left <- tryCatch(
    .Call(C_residual_factors, residual_panel(fit), 4L),
    hetpanel_error = function(e) 0L
  )
  if (left > 0L) {
    paste0(
      "The residuals still share ", counted(left, "factor"), " (by eigenvalue ",
      "ratio), which can bias the estimates and their tests. Try `refine = 2`."
    )
  }
}

#' A caution if a fit that removes no common shock leaves its units correlated
#' @param cure String.
#' @noRd
dependence_caution <- function(fit, cure) {
  shared <- c("instruments", "csa_lags", "process", "residual_factors")
  if (any(lengths(fit[intersect(shared, names(fit))]) > 0L) || !keeps_rows(fit$spec)) {
    return(NULL)
  }
  if (rejects(quick_dependence(fit, if (removed_shocks(fit)) "enhanced" else
                                 "pesaran"))) {
    paste0("The residuals are correlated across units, so common shocks may bias the ",
           "estimates and their errors. Use ", cure, ".")
  }
}
