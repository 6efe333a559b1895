# What the CD tests say in words, on their own and in a summary.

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
  verdict <- paste(if (rejected) "rejects" else "does not reject", null)
  defactored <- isTRUE(fit[["factors"]]$count > 0L) && !is.null(fit[["instruments"]])
  if (type == "enhanced") {
    verdict <- sprintf(
      "%s: %s correlated beyond %.2f",
      if (rejected) verdict else "no strong dependence found",
      if (test$pairs > 1) paste(big(test$pairs), "pairs are") else
        c("no pair is", "1 pair is")[test$pairs + 1], test$threshold
    )
    if (rejected && defactored) {
      verdict <- paste0(verdict, ". This estimator allows factors in the errors, if the ",
                        "instruments are free of them")
    }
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

#' @export
print.hetpanel_dependence <- function(x, ...) {
  NextMethod()
  print_lines(c(Null = x$null, "At 5%" = x$verdict))
  print_cautions(x$cautions)
  invisible(x)
}

#' A CD test for a summary, or why there is none; one that would take long is skipped
#' @param type String.
#' @noRd
quick_dependence <- function(fit, type) {
  diagnostic(fit_dependence(fit, dependence_rule(type, most_work = 5e9)), "independence")
}

#' The CD tests that suit a fit
#' @noRd
dependence_diagnostics <- function(fit) {
  enhanced <- quick_dependence(fit, "enhanced")
  if (is.list(enhanced) && enhanced$p.value >= 0.05 && length(enhanced$cautions) > 0L) {
    enhanced$verdict <- paste0(enhanced$verdict,
                               ", which says little in so short a panel")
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
