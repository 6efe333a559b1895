# Cross-section dependence in a fit's residuals, for its summary and for cd_test().

#' The options of a CD test, checked, for the C core
#' @param type String.
#' @param center,factors The arguments.
#' @param most_work Number: the test is refused above this many operations.
#' @noRd
dependence_rule <- function(type, center = TRUE, factors = "er", most_work = Inf) {
  if (!check_flag(center) && type %in% c("enhanced", "star")) {
    abort("argument", "`center = FALSE` applies only to the first two types.")
  }
  factors <- check_factor_count(factors, "er", 1, 100)
  if (factors >= 0L && type != "star") {
    abort("argument", "`factors` applies only to `type = \"star\"`.")
  }
  list(type = type, center = center, factors = factors, lost = 0, most_work = most_work)
}

#' What a fit's residuals are called
#' @noRd
residual_name <- function(fit) {
  paste("residuals of", code_text(fit$formula))
}

#' A fit's residuals as a panel for the C core
#' @noRd
residual_panel <- function(fit) {
  if (is.matrix(with_rows(fit)$residuals)) {
    abort("unavailable", "The fit has several responses; test one at a time.")
  }
  list(
    index = fit$index, values = list(fit$residuals), complete = FALSE,
    variable = 1L, lag = 0L
  )
}

#' Did the fit remove effects that vary by period, for all units or in groups?
#' @noRd
has_period_effects <- function(fit) {
  fit$effect %in% c("twoways", "time") || !is.null(fit$shocks$period_terms) ||
    !is.null(fit[["absorbed"]] %||% fit[["group_effects"]])
}

#' Did the fit remove estimated common shocks from its residuals?
#' @noRd
removed_shocks <- function(fit) {
  has_period_effects(fit) || length(fit$shocks$common) > 0L
}

#' The CD test of a fit's residuals
#' @param rule List from `dependence_rule()`.
#' @noRd
fit_dependence <- function(fit, rule) {
  core <- residual_panel(fit)
  if (rule$type %in% c("weighted", "enhanced") && !is.null(fit$residual_df)) {
    rule$lost <- mean(fit$sample$size - fit$residual_df) -
      (rule$center && !fit$effect %in% c("none", "time"))
  }
  if (rule$type == "star") {
    core$values[[1L]] <- fit$residuals + common_part(fit)
  }
  name <- residual_name(fit)
  survey <- unit_survey(fit)
  if (anyDuplicated(survey$cluster) > 0L) {
    core <- sum_by_cluster(core, fit, survey)
    name <- paste0(name, ", added up by ", fit$clustering$terms)
  }
  dependence_test(core, rule, name, fit)
}

#' A panel of residuals whose units are a fit's clusters, which may be correlated within
#' @param core List from `residual_panel()`.
#' @param survey List from `unit_survey()`.
#' @noRd
sum_by_cluster <- function(core, fit, survey) {
  used <- which(!is.na(core$values[[1L]]))
  cells <- row_cells(fit$index)
  unit <- match(cells$unit[used], fit$sample$unit)
  keys <- list(cluster = survey$cluster[unit], tick = fit$index$tick[cells$period[used]])
  cell <- cross_categories(keys)
  sums <- rowsum(core$values[[1L]][used] * (row_weights(fit)[used] %||% 1), cell$codes)
  core$index <- new_index(as_table(lapply(keys, `[`, cell$first), cell$count), "cluster",
                          "tick", 1)
  core$values <- list(c(sums))
  core
}

#' The loadings times the common series that a fit removed, for each input row
#' @noRd
common_part <- function(fit) {
  shocks <- fit$shocks
  if (has_period_effects(fit)) {
    abort("unavailable", "CD* does not allow for period effects. Use ",
          "`type = \"enhanced\"`, which does.")
  }
  if (length(shocks$common) == 0L) {
    return(0)
  }
  cells <- row_cells(fit$index)
  rowSums(shocks$loadings[match(cells$unit, fit$sample$unit), , drop = FALSE] *
            shocks$common[match(cells$period, fit$sample$period), , drop = FALSE])
}

# Each type's statistic, and the start of its name
dependence_names <- list(
  pesaran = c("CD", "Pesaran's"), weighted = c("CDw", "Juodis-Reese weighted"),
  enhanced = c("CDw+", "Power-enhanced weighted"),
  star = c("CD*", "Pesaran-Xie bias-corrected")
)

#' Run a CD test
#' @param core List for the C core, with one column.
#' @param rule List from `dependence_rule()`.
#' @param name String: what is tested.
#' @param fit NULL, or the fit whose residuals those are.
#' @noRd
dependence_test <- function(core, rule, name, fit = NULL) {
  raw <- .Call(C_dependence, core, rule)
  if (raw$too_costly == 1L) {
    abort("size", "It is slow with this many ",
          if (rule$type == "enhanced") "units" else "patterns of gaps", "; run cd_test(",
          if (rule$type != "pesaran") paste0("type = \"", rule$type, "\""), ").")
  }
  if (raw$pairs == 0) {
    abort(
      "periods", "The CD test needs two units that share at least 2 periods ",
      "and vary over them."
    )
  }
  names <- dependence_names[[rule$type]]
  test <- new_test(
    paste(names[2L], "CD test for cross-section dependence"),
    stats::setNames(raw$statistic, names[1L]), 2 * stats::pnorm(-abs(raw$statistic)),
    name,
    parameter = c(units = raw$units), estimate = c("mean correlation" = raw$correlation),
    alternative = "the units are correlated"
  )
  test$pairs <- raw[["screened"]]
  test$threshold <- raw[["threshold"]]
  test$factors <- raw[["factors"]]
  structure(c(test, read_dependence(test, rule$type, raw, fit)),
            class = c("hetpanel_dependence", "htest"))
}

#' A CD test for a summary, or why there is none; one that would take long is skipped
#' @param type String.
#' @noRd
quick_dependence <- function(fit, type) {
  diagnostic(fit_dependence(fit, dependence_rule(type, most_work = 5e9)), "dependence")
}

#' The CD tests that suit a fit
#' @noRd
dependence_diagnostics <- function(fit) {
  enhanced <- quick_dependence(fit, "enhanced")
  if (is.list(enhanced) && enhanced$p.value >= 0.05 && length(enhanced$cautions) > 0L) {
    enhanced$verdict <- paste0(enhanced$verdict,
                               ", but only very large correlations would count")
  }
  if (removed_shocks(fit)) {
    return(list("Cross-section dependence" = enhanced))
  }
  list("Cross-section dependence" = quick_dependence(fit, "pesaran"),
       "Dependence of either sign" = enhanced)
}

#' The CD tests as columns of `glance()`
#' @noRd
dependence_columns <- function(fit) {
  c(
    test_columns(quick_dependence(fit, "pesaran"), "cd"),
    if (removed_shocks(fit)) test_columns(quick_dependence(fit, "weighted"), "cdw"),
    test_columns(quick_dependence(fit, "enhanced"), "cdw.plus")
  )
}

#' The `null`, `verdict` and `cautions` of a CD test
#' @param test An `htest`.
#' @param type String.
#' @param fit NULL, or the fit whose residuals were tested.
#' @noRd
read_dependence <- function(test, type, raw, fit) {
  rejected <- isTRUE(test$p.value < 0.05)
  null <- paste0("independence", if (type == "star") {
    paste(" beyond", counted(test$factors, "factor"))
  })
  verdict <- paste0(test_words$dependence[2L + rejected], sub("^independence", "", null))
  defactored <- isTRUE(fit[["factors"]]$count > 0L) && !is.null(fit[["instruments"]])
  if (type == "enhanced") {
    verdict <- paste0(
      if (rejected) verdict else "no strong dependence found", if (test$pairs > 0) {
        sprintf(" (%s beyond %.2f)", counted(test$pairs, "pair"), test$threshold)
      }, if (rejected && defactored) {
        ". That does no harm here, unless the instruments share those factors"
      }
    )
  }
  cautions <- switch(type,
    pesaran = if (rejected && !is.null(fit) && removed_shocks(fit)) {
      paste("The fit removed common shocks, after which this test rejects nearly always.",
            "Use `type = \"enhanced\"`.")
    },
    star = if (rejected && raw$divisor < 0.25) {
      paste0(
        "The units' loadings are so alike that the correction divides by ",
        signif(raw$divisor, 2L), ", and the test then rejects too often. Use ",
        "`type = \"enhanced\"` on a fit's residuals."
      )
    },
    weighted = if (!rejected) "This test has little power. Use `type = \"enhanced\"`.",
    enhanced = if (!rejected && test$threshold > 0.85) {
      "With so few periods only very large correlations count, so a pass means little."
    } else if (rejected && (defactored || raw$periods >= 10 * raw$units)) {
      paste(if (defactored) "After a defactored IV fit" else
              "With so many periods a unit",
            "this test rejects 10 to 13% of true nulls at the 5% level.")
    }
  )
  list(null = null, verdict = verdict, cautions = as.character(cautions))
}
