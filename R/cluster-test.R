#' Specification tests for Mean-Cluster models
#'
#' Three Wald tests on the slopes of cluster-wise least squares, after Avila
#' Márquez (2023).
#'
#' | `type` | Compares Mean-Cluster OLS with | A rejection says |
#' |---|---|---|
#' | `"pooled"` | Pooled OLS | Pooling misleads |
#' | `"individual"` | The same with Mundlak terms | There are unit effects |
#' | `"slopes"` | Itself, between clusters | Slopes differ by cluster |
#'
#' The tests do not depend on the fit's `method`. They use its clusters, weighted
#' by their units, and its period effects if it has any. The Mundlak terms include
#' the response's initial value.
#'
#' We depart from the paper in estimating each contrast's variance directly, from
#' the sub-clusters' contributions at the residuals of the *null* model. With the
#' unrestricted residuals the tests reject too often. The test of slopes needs
#' many more sub-clusters than slopes in every cluster.
#'
#' @param fit A fit from [mean_cluster()].
#' @param type String: `"pooled"`, `"individual"` or `"slopes"`.
#' @return An `htest`.
#' @references
#' Avila Márquez, M. (2023). Identification and estimation of dynamic heterogeneous
#' unbalanced panel data models with clustering. Working paper, University of Bristol.
#' @examples
#' set.seed(1)
#' panel <- simulate_panel("cluster", units = 400, periods = 3)
#' fit <- mean_cluster(y ~ x1 + x2, panel, id, time, cluster)
#' cluster_test(fit, "pooled")
#' @export
cluster_test <- function(fit, type = c("pooled", "individual", "slopes")) {
  type <- check_choice(type)
  fit <- check_fit(fit)
  input <- fit$test_input
  if (is.null(input)) {
    bad_argument("fit", "a fit from mean_cluster()", fit)
  }
  if (sum(input$kept) < 2L && type != "individual") {
    abort("unavailable", "The test needs at least 2 clusters.")
  }
  if (is_crossed(fit$spec$groups)) {
    warn("crossed", "The test takes the clusters as independent, but some sub-clusters ",
         "lie in several.")
  }
  panel <- c(list(index = fit$index), input$panel)
  settings <- input$settings
  if (!all(input$kept)) {
    panel$selected <- cluster_rows(fit$index, settings$cluster, input$kept) &
      (panel$selected %||% TRUE)
    settings$cluster <- c(-1L, cumsum(input$kept) - 1L)[settings$cluster + 2L]
    settings$clusters <- sum(input$kept)
  }
  settings <- c(settings, list(type = type, terms = "absent", initial = FALSE,
                               timing = FALSE, centred = FALSE))
  raw <- as_result(.Call(C_test_clusters, list(
    panel = panel, settings = settings, wants = "estimates", drawn = NULL
  )))
  if (raw$failed > 0L) {
    abort(
      "unavailable", "Cluster ", names(fit$clusters$weights)[raw$failed],
      " has too few units or too little variation for this test."
    )
  }
  method <- c(
    pooled = "Mean-Cluster against pooled least squares",
    individual = "Mean-Cluster test for unit effects",
    slopes = "Test of common slopes across clusters"
  )
  chi_squared_test(
    method[[type]], "chi-squared", raw$statistic, raw$df, code_text(fit$formula)
  )
}
