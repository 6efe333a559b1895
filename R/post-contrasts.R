# Tests of the differences between fits, from their units' influences. The samples may
# overlap.

#' Can a fit enter such a test?
#' @noRd
has_unit_influences <- function(fit) {
  rule <- fit[["clustering"]]
  NROW(fit[["influence"]]) == length(fit$sample$unit) && fit$family != "cluster" &&
    (is.null(rule) || !is.null(rule$by_unit))
}

#' Test that some fits estimate the same slopes
#' @param fits List of fits; each is compared with the first.
#' @param terms NULL, or the user's argument.
#' @param method,alternative Strings.
#' @noRd
contrast_test <- function(fits, terms, method, alternative) {
  fits <- lapply(fits, without_stage)
  terms <- shared_terms(fits, terms)
  ids <- lapply(fits, function(fit) fit$index$units[fit$sample$unit])
  all <- unique(unlist(ids))
  influences <- Map(function(fit, ids) {
    rows_or_mean(fit$influence[, terms, drop = FALSE], match(all, ids),
                 numeric(length(terms)))
  }, fits, ids)
  influence <- do.call(cbind, lapply(influences[-1L], function(x) influences[[1L]] - x))
  difference <- unlist(lapply(fits[-1L], function(fit) {
    fits[[1L]]$coefficients[terms] - fit$coefficients[terms]
  }))
  if (all(abs(difference) <= 1e-6 * sqrt(diag(fits[[1L]]$vcov))[terms])) {
    abort("argument", "The fits have the same estimates, so there is nothing to test.")
  }
  cluster <- shared_clusters(fits, all)
  if (!is.null(cluster)) influence <- rowsum(influence, cluster)
  if (nrow(influence) <= length(difference) + 1L) {
    abort("sample", "The test needs more than ", length(difference) + 1L,
          " units or clusters.")
  }
  raw <- .Call(C_contrast, difference, influence)
  chi_squared_test(method, "chi-squared", raw$statistic, raw$df,
                   code_text(fits[[1L]]$formula),
                   estimate = difference, alternative = alternative)
}

#' The slopes to compare; stops unless the fits can be compared
#' @param fits List of fits.
#' @param terms NULL, or the user's argument.
#' @noRd
shared_terms <- function(fits, terms) {
  for (fit in fits) {
    if (!identical(fit$model$responses, fits[[1L]]$model$responses)) {
      abort("argument", "The fits must have the same response, but they explain ",
            listing(fits[[1L]]$model$responses), " and ", listing(fit$model$responses),
            ".")
    }
    if (!has_unit_influences(fit)) {
      abort("unavailable", "The test needs each unit's influence on the slopes, which ",
            "this ",
            fit$estimator, "() fit lacks. Use robust errors, clusters of whole units ",
            "and ",
            "`keep_rows = TRUE`. For mean_cluster() see cluster_test().")
    }
  }
  shared <- Reduce(intersect, lapply(fits, function(fit) colnames(fit$influence)))
  shared <- intersect(names(fits[[1L]]$coefficients), without(shared, "(Intercept)"))
  if (length(shared) == 0L) {
    abort("argument", "The fits have no slope in common.")
  }
  unique(check_terms(terms %||% shared, shared))
}

#' The clusters of some units, or NULL; stops unless the fits agree on them
#' @param fits List of fits.
#' @param ids Character vector.
#' @noRd
shared_clusters <- function(fits, ids) {
  rules <- lapply(fits, function(fit) fit[["clustering"]]$by_unit)
  if (all(lengths(rules) == 0L)) {
    return(NULL)
  }
  same <- vapply(seq_along(fits), function(k) {
    identical(rules[[k]], rules[[1L]]) &&
      identical(fits[[k]]$index$units, fits[[1L]]$index$units)
  }, NA)
  if (!all(same)) {
    abort("argument", "Clustered fits must have the same `cluster` and the same data. ",
          "Choose ",
          "their samples with `subset`.")
  }
  rules[[1L]][match(ids, fits[[1L]]$index$units)]
}

#' Wald tests that each response of a VAR does not depend on each other one's past
#' @noRd
granger_table <- function(fit) {
  model <- fit$model
  responses <- model$responses
  if (length(responses) < 2L) {
    abort("unavailable", "A table of Granger tests needs a VAR, from pvar_qml() or ",
          "panel_gmm(). For a long panel give granger_test() a formula and the data.")
  }
  equation <- rep(responses, each = length(model$regressors))
  rows <- lapply(responses, function(response) {
    others <- without(responses, response)
    causes <- c(stats::setNames(as.list(others), others),
                if (length(others) > 1L) list(all = others))
    tests <- vapply(causes, function(cause) {
      own <- model$dynamic & equation == response & model$root %in% cause
      c(wald_statistic(fit$coefficients[own], fit$vcov[own, own, drop = FALSE]), sum(own))
    }, numeric(2L), USE.NAMES = FALSE)
    new_table(response = rep(response, length(causes)), cause = names(causes),
              statistic = tests[1L, ], df = tests[2L, ],
              p.value = stats::pchisq(tests[1L, ], tests[2L, ], lower.tail = FALSE))
  })
  structure(do.call(rbind, rows), class = c("hetpanel_granger", "data.frame"))
}

#' @export
print.hetpanel_granger <- function(x, digits = 4L, ...) {
  check_method_dots(..., harmless = print_arguments)
  cat(
    "Granger tests\n",
    "Null: the past of the cause does not help to predict the response\n\n", sep = "")
  table <- as.data.frame(x)
  table$p.value <- p_text(x$p.value)
  table[["At 5%"]] <- ifelse(x$p.value < 0.05, "it helps", "no sign that it helps")
  print(table, digits = digits, row.names = FALSE)
  invisible(x)
}

#' @exportS3Method generics::tidy
tidy.hetpanel_granger <- function(x, ...) { # nolint: object_name_linter.
  check_method_dots(...)
  as.data.frame(x)
}
