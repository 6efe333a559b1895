# The family of likelihood fits.

#' Is a fit from an estimator that allows factors?
#' @noRd
allows_factors <- function(fit) {
  !is.null(fit$spec$options[["factors"]])
}

#' The pictures of a likelihood fit, the most telling first
#' @noRd
likelihood_plots <- function(fit) {
  list(
    profile = if (!allows_factors(fit) && !is.null(fit[["profile"]])) plot_profile,
    irf = if (!is.null(fit[["roots"]])) TRUE, coefficients = TRUE,
    factors = factor_picture(list(
      "Factors, scaled by their loadings' spread" = fit$shocks[["common"]]
    )),
    profile = if (!is.null(fit[["profile"]])) plot_profile
  )
}

#' The likelihood part of a summary
#' @noRd
likelihood_report <- function(fit) {
  count <- fit$factors$count
  mtlr <- fit[["mtlr"]]
  stepwise <- isTRUE(fit$factors$stepwise)
  if (!is.null(mtlr)) {
    mtlr[2:5] <- lapply(2:5, function(k) {
      replace(sprintf(if (k == 4L) "%.0f" else "%.2f", mtlr[[k]]),
              is.na(mtlr[[k]]), "")
    })
    mtlr$chosen <- ifelse(mtlr$chosen, "<", "")
  }
  maxima <- fit$maxima
  maxima$loglik <- sprintf("%.3f", maxima$loglik)
  tables <- list(
    "Number of factors, each tested against the largest (MTLR)" = if (!stepwise) mtlr,
    "Number of factors, each tested against one more (MTLR)" =
      if (stepwise && nrow(mtlr) > 0L) mtlr,
    "Covariance of the innovations" = if (is.null(fit$omega)) fit$sigma,
    "Maxima of the likelihood" = if (nrow(maxima) > 1L) utils::head(maxima, 5L)
  )
  list(
    details = c(
      Effects = describe_effects(fit),
      Factors = if (allows_factors(fit)) {
        paste0(count, if (is.null(mtlr)) " (fixed)" else ", by MTLR",
               if (!is.null(mtlr)) mtlr_limits(fit),
               if (isTRUE(fit$factors$at_limit)) "; the runs allow no further test")
      },
      Runs = describe_runs(fit),
      Likelihood = sprintf(
        "%s %.3f, with %d parameters",
        if (is.null(fit_loglik(fit))) "weighted log" else "log", fit$loglik,
        fit$parameters
      ),
      Variances = if (!is.null(fit$omega)) {
        sprintf("sigma^2 = %s, omega = %.4g",
                paste(sprintf("%.4g", unique(range(fit$sigma2))), collapse = " to "),
                fit$omega)
      },
      "Roots (moduli)" = if (!is.null(fit$roots)) {
        toString(sprintf("%.3f", Mod(fit$roots)))
      }
    ),
    errors = if (fit$vcov_type == "robust") {
      "Standard errors are robust to variances that differ between units."
    } else {
      "Standard errors come from the observed information."
    },
    tables = tables[lengths(tables) > 0L], diagnostics = run_diagnostics(fit)
  )
}

#' The line about the runs of an unbalanced fit, or NULL
#' @noRd
describe_runs <- function(fit) {
  runs <- fit[["runs"]]
  if (isTRUE(runs$patterns > 1L)) {
    paste0(
      big(runs$count), " in ", counted(runs$patterns, "pattern"), " of periods; ",
      "projection \"", fit$spec$options$projection, "\"",
      if (runs$cohorts > 1L) paste0("; ", runs$cohorts, " cohorts with their own omega")
    )
  }
}

#' A caution about the choice of the number of factors, or NULL
#' @noRd
mtlr_caution <- function(fit) {
  if (any(fit[["mtlr"]]$statistic < -1e-4, na.rm = TRUE)) {
    return("A larger model's search missed its maximum. Add random `starts`.")
  }
  if (isTRUE(fit$factors$at_limit) && fit$factors$count > 0L) {
    paste0(
      "Every test rejected, so the number of factors hit its limit of ",
      fit$factors$count,
      ". The tests assume normal errors and can choose too many. Compare with a small ",
      "fixed number of `factors`."
    )
  }
}

#' The profile likelihood against omega and against the lag coefficient
#' @param fit A likelihood fit with a `profile`.
#' @noRd
plot_profile <- function(fit, ...) {
  maxima <- fit$maxima
  points <- rbind(fit$profile, maxima[names(fit$profile)])
  points <- points[order(points$omega), ]
  # Far from the maxima the likelihood falls steeply and says nothing.
  near <- range(which(points$loglik >= min(maxima$loglik) - 15)) + c(-1L, 1L)
  points <- points[max(near[1L], 1L):min(near[2L], nrow(points)), ]
  panels(2L, function(k, limits) {
    name <- c("omega", "phi")[k]
    plot(points[[name]], points$loglik - fit$loglik, type = "l", col = ink(),
         lwd = styled("lwd", 2),
         xlim = limits("x"), ylim = limits("y"))
    graphics::abline(h = -1.92, col = "grey60", lty = 3L)
    graphics::points(maxima[[name]], maxima$loglik - fit$loglik, col = ink(2L), cex = 1.3,
                     pch = ifelse(seq_len(nrow(maxima)) == 1L, 19L, 1L))
    list(main = "Profile likelihood", ylab = "Log-likelihood less its maximum",
         xlab = c("omega", "Lag coefficient at that omega")[k])
  }, ...)
}

#' What the choice of factors leaves out of a fit's design, in words; NULL if nothing
#' @noRd
mtlr_limits <- function(fit) {
  ignored <- c(if (!is.null(fit[["weighting"]])) "weights",
               if (!is.null(fit[["clustering"]])) "clusters")
  if (length(ignored) > 0L) paste(" without the", listing(ignored, ""))
}

#' The cautions of a likelihood fit. The further tests have a level of 1%, to keep the
#' cautions rare on a sound fit
#' @noRd
likelihood_cautions <- function(fit) {
  tests <- fit[["tests"]]
  order <- max(fit$model$lag[fit$model$dynamic])
  c(
    mtlr_caution(fit),
    serial_caution(fit, paste0("Try one more lag: `lags = ", order + 1L, "`.")),
    if (rejects(tests$variance, 0.01) && !isTRUE(
      tests$variance$estimate^2 < 0.25 * sum(fit$vcov[seq_len(order), seq_len(order)])
    )) {
      sprintf(paste(
        "The errors' variance changes over time, and allowing for that would move the",
        "lag's coefficient by about %.2g. Use `variance = \"period\"`."
      ), tests$variance$estimate)
    },
    feedback_caution(fit, "Name those that may react in `predetermined`."),
    if (rejects(tests$loadings, 0.01)) {
      paste("The regressors and the errors load alike on the factors, which biases the",
            "slopes. With enough periods, ivpooled() allows that.")
    }
  )
}

register(family_records, "likelihood", new_family(
  fail = fail_likelihood, fields = likelihood_fields,
  report = likelihood_report, cautions = likelihood_cautions, plots = likelihood_plots,
  glance = function(fit) {
    c(list(factors = if (allows_factors(fit)) fit$factors$count),
      tests_glance(fit))
  },
  loglik = function(fit) list(value = fit$loglik, parameters = fit$parameters),
  innovations = function(fit) list(sigma = fit$sigma, vcov = fit$joint_vcov),
  profile = function(fit, level) {
    sums <- fit[["profile_sums"]]
    if (!is.null(sums) && !anyNA(fit$vcov)) {
      quantile <- stats::qt((1 + level) / 2, fit$df.residual)
      drop <- rep_len(sums[["inflation"]] %||% 1, length(sums$size)) * quantile^2 / 2
      .Call(C_profile_interval, sums, list(omegas = fit$maxima$omega, drop = drop,
                                           bound = fit$spec$options$bound))$bounds
    }
  },
  roots = function(fit) fit[["roots"]], variance = function(fit) diag(fit$sigma),
  window = function(fit, plan) {
    plan$balanced <- allows_factors(fit) && !isTRUE(fit[["runs"]]$patterns > 1L)
    plan$spec$options$balance <- plan$balanced
    plan
  }
))
