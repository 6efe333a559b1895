#' The Mean-Cluster part of a summary
#' @noRd
cluster_report <- function(fit) {
  clusters <- fit$clusters
  count <- length(clusters$weights)
  bayes <- fit$method == "bayes"
  tables <- list(
    Posterior = if (bayes) posterior_table(fit),
    Clusters = if (count <= 12L) {
      data.frame(
        cluster = names(clusters$weights), units = clusters$units,
        weight = round(clusters$weights, 3L), clusters$coefficients, check.names = FALSE
      )
    },
    "Variance components across clusters" =
      if (fit$method %in% c("fgls", "iv", "bayes")) spread_table(fit$components)
  )
  list(
    details = c(
      Clusters = paste0(
        big(count), " (", fit$keys[["cluster"]], "), ",
        if (fit$sampling == "cluster") "a sample of clusters" else "strata",
        if (!is.null(fit$spec$options$cluster_weights)) "; your weights" else
          if (fit$sampling == "cluster") "; equal weights" else "; weighted by units"
      ),
      Effects = cluster_effects(fit),
      Instruments = if (fit$method == "gmm") {
        paste("rank", paste(unique(range(fit$instruments$rank)), collapse = " to "),
              "in a cluster")
      },
      Components = if (any(fit$repaired)) {
        paste("repaired to be valid variances in", sum(fit$repaired), "of",
              counted(count, "cluster"))
      },
      Likelihood = if (!is.null(fit_loglik(fit))) {
        sprintf("log %.3f, with %d parameters", sum(fit$loglik), fit$parameters)
      },
      Draws = if (bayes) paste(counted(dim(fit$draws)[2L], "chain"), "of",
                               big(dim(fit$draws)[1L]))
    ),
    errors = cluster_errors(fit), spread = count > 12L,
    tables = tables[lengths(tables) > 0L],
    diagnostics = cluster_diagnostics(fit)
  )
}

#' The three tests of `cluster_test()`, for a summary
#' @noRd
cluster_diagnostics <- function(fit) {
  test <- function(type, kind, label) {
    diagnostic(suppressWarnings(cluster_test(fit, type), "hetpanel_warning_crossed"),
               kind, label)
  }
  list(
    "Pooling is harmless" = test("pooled", "pooling", "Pooling"),
    "No unit effects" = test("individual", "effects", "Unit effects"),
    "Same slopes in all clusters" = test("slopes", "slopes",
                                         "Slopes")
  )
}

#' A caution if the instruments are weak in the clusters with most of the weight, or NULL
#' @noRd
cluster_weak_caution <- function(fit) {
  advice <- "Merge small clusters, or use `method = \"fgls\"`."
  if (fit$method == "iv") {
    weak_lag_caution(stats::median(fit$clusters$std_errors[, 1L], na.rm = TRUE)^2, advice)
  } else if (sum(fit$clusters$weights[fit[["unidentified"]]]) > 0.5) {
    paste(
      "The instruments are weak in most clusters: a test cannot rule out that they fail",
      "to identify the slopes, so the average is biased.", advice
    )
  }
}

#' A caution if the test finds unit effects that the model lacks, or NULL
#' @noRd
unit_effect_caution <- function(fit) {
  modelled <- fit$effect %in% c("individual", "twoways") ||
    fit$method %in% c("gmm", "bayes")
  if (!modelled && rejects(attempt(cluster_test(fit, "individual"))$value)) {
    paste(
      "The test finds unit effects, which this model leaves out, so the estimates may",
      "be biased. Use `effect = \"individual\"` or `method = \"gmm\"`."
    )
  }
}

#' Say which effects a Mean-Cluster fit has
#' @noRd
cluster_effects <- function(fit) {
  paste(c(
    if (fit$effect %in% c("cluster_time", "twoways")) "cluster by period" else "cluster",
    if (fit$method == "gmm") "unit",
    if (!is.null(fit$shocks$unit_offsets)) {
      paste0("unit (projection \"", fit$projection, "\")")
    }
  ), collapse = " and ")
}

#' Say where a Mean-Cluster fit's standard errors come from
#' @noRd
cluster_errors <- function(fit) {
  if (fit$method == "bayes") {
    return("Estimates are posterior means, and errors posterior standard deviations.")
  }
  if (fit$sampling == "cluster") {
    return(paste0(
      "Standard errors come from the spread of the cluster estimates; ",
      fit$df.residual, " df."
    ))
  }
  if (fit$vcov_type == "model") {
    return("Standard errors come from each cluster's model of the variances.")
  }
  paste0("Standard errors are clustered by ", fit$keys[["subcluster"]], ".")
}

#' Quantiles and diagnostics of the reported slopes
#' @noRd
posterior_table <- function(fit) {
  terms <- names(fit$coefficients)
  data.frame(
    term = terms, stats::confint(fit),
    "R-hat" = sprintf("%.3f", fit$convergence[terms, "rhat"]),
    "Effective size" = round(fit$convergence[terms, "ess"]), check.names = FALSE
  )
}
