#' The Mean-Cluster part of a summary
#' @param fit A Mean-Cluster fit.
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
  test <- function(type) test_or_reason(cluster_test(fit, type))
  individual <- test("individual")
  list(
    details = c(
      Clusters = paste0(
        big(count), " (", fit$keys[["cluster"]], "), ",
        if (fit$sampling == "cluster") "a sample of clusters" else "strata",
        if (!is.null(fit$settings[["weights"]])) "; your weights" else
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
      Likelihood = if (!is.null(fit[["loglik"]])) {
        sprintf("log %.3f, with %d parameters", sum(fit$loglik), fit$parameters)
      },
      Draws = if (bayes) paste(counted(dim(fit$draws)[2L], "chain"), "of",
                               big(dim(fit$draws)[1L]))
    ),
    errors = cluster_errors(fit), spread = count > 12L,
    tables = tables[lengths(tables) > 0L],
    diagnostics = list(
      "Pooling is harmless" = test("pooled"), "No unit effects" = individual,
      "Same slopes in all clusters" = test("slopes")
    ),
    cautions = unit_effect_caution(fit, individual)
  )
}

#' A caution if the test finds unit effects that the model lacks, or NULL
#' @param fit A Mean-Cluster fit.
#' @param test An `htest`, or the string that says why there is none.
#' @noRd
unit_effect_caution <- function(fit, test) {
  modelled <- fit$effect == "individual" || fit$method %in% c("gmm", "bayes")
  if (!modelled && is.list(test) && isTRUE(test$p.value < 0.05)) {
    paste(
      "The test finds unit effects, which this model leaves out, so the estimates may",
      "be biased. Use `effect = \"individual\"` or `method = \"gmm\"`."
    )
  }
}

#' Say which effects a Mean-Cluster fit has
#' @param fit A Mean-Cluster fit.
#' @noRd
cluster_effects <- function(fit) {
  paste(c(
    if (fit$effect == "cluster_time") "cluster by period" else "cluster",
    if (fit$method == "gmm") "unit",
    if (!is.null(fit$shocks$unit_offsets)) {
      paste0("unit (projection \"", fit$projection, "\")")
    }
  ), collapse = " and ")
}

#' Say where a Mean-Cluster fit's standard errors come from
#' @param fit A Mean-Cluster fit.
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
#' @param fit A Bayesian fit.
#' @noRd
posterior_table <- function(fit) {
  terms <- names(fit$coefficients)
  data.frame(
    term = terms, stats::confint(fit),
    "R-hat" = sprintf("%.3f", fit$convergence[terms, "rhat"]),
    "Effective size" = round(fit$convergence[terms, "ess"]), check.names = FALSE
  )
}

#' Predictions from the clusters' own coefficients
#' @param fit A Mean-Cluster fit.
#' @param panel Environment from `rebuild_panel()`.
#' @param regressors Matrix.
#' @param rows List, as for `linear_prediction()`.
#' @noRd
cluster_prediction <- function(fit, panel, regressors, rows) {
  shocks <- fit$shocks
  clusters <- fit$clusters
  groups <- unit_groups(panel, fit$keys[["cluster"]], "cluster")
  labels <- c(NA, groups$labels)[groups$values + 2L][row_cells(panel$index)$unit]
  cluster <- match(labels, names(clusters$weights))
  pick <- function(values) {
    rows_or_mean(values, cluster, colSums(clusters$weights * as.matrix(values)))
  }
  unknown <- function(kind, what, values, lost) {
    values <- unique(values[rows$known & lost])
    if (length(values) > 0L) {
      warn(kind, "The fit has no ", what, " ", listing(values, ""), "; means are used.")
    }
  }
  unknown("new_units", "estimates for the cluster", labels, is.na(cluster))
  value <- rowSums(regressors * pick(clusters$coefficients)) + c(pick(shocks$offset))
  if (!is.null(shocks$unit_offsets)) {
    unknown("new_units", "unit-level terms for", rows$id, is.na(rows$unit))
    means <- c(pick(tapply(shocks$unit_offsets, shocks$cluster, mean)))
    value <- value + ifelse(is.na(rows$unit), means, shocks$unit_offsets[rows$unit])
  }
  terms <- shocks$cluster_periods
  if (!is.null(terms)) {
    if (shocks$differenced) {
      terms <- terms - cbind(NA, terms[, -ncol(terms), drop = FALSE])
    }
    own <- terms[cbind(cluster, rows$period)]
    unknown("new_periods", "period effects for", rows$time, is.na(own))
    value <- value + ifelse(is.na(own), c(pick(rowMeans(terms, na.rm = TRUE))), own)
  }
  cbind(unname(value))
}
