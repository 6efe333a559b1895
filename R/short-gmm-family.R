# The family of GMM fits.

#' The GMM part of a summary
#' @noRd
gmm_report <- function(fit) {
  tests <- fit$tests
  instruments <- fit$instruments
  options <- fit$options
  in_levels <- instruments$system &&
    !identical(fit$spec$options[["iv_equation"]], "difference")
  list(
    details = c(
      Effects = describe_effects(fit),
      Instruments = paste0(
        instruments$count, ", of rank ", instruments$rank,
        if (fit$weight_rank < instruments$rank) {
          paste0(" (the second-step weight has rank ", fit$weight_rank, ")")
        }
      ),
      Moments = if (isTRUE(fit$spec$options[["center"]])) "centred in the second step",
      "GMM-style" = if (!is.null(instruments$lagged)) {
        paste0(
          instruments$lagged, if (options$collapse) " (collapsed)",
          if (instruments$system) "; their changes in the level equations"
        )
      },
      Standard = if (length(instruments$standard) > 0L) {
        paste0(listing(instruments$standard, "", 8L), if (in_levels) {
          "; taken as uncorrelated with the unit effects (see `iv_equation`)"
        })
      }
    ),
    errors = if (!options$robust) {
      c("Standard errors assume errors of one variance.",
        "Standard errors lack Windmeijer's correction, and tend to be too small.")[
        options$steps
      ]
    },
    correction = if (options$steps == 2L) "Windmeijer's correction",
    diagnostics = c(
      lapply(list("AR(1) in differences" = tests$ar1, "AR(2) in differences" = tests$ar2),
             diagnostic, "no correlation"),
      lapply(c(
        if (fit$estimator == "panel_gmm") {
          list("Sargan (not robust)" = tests$sargan, Hansen = tests$hansen)
        },
        stats::setNames(tests$difference, sprintf("Hansen, %s", names(tests$difference)))
      ), diagnostic, "valid instruments")
    )
  )
}

#' A caution about slopes that the instruments may not identify, or NULL
#' @param p_values Named numeric vector, or NULL; see src/gmm/identification.h.
#' @noRd
identification_caution <- function(p_values) {
  weak <- which(p_values > 0.05)
  if (length(weak) > 0L) {
    paste0(
      "The instruments may be weak for ", listing(names(weak)),
      ": a test cannot rule out ",
      "that they fail to identify it (p = ", sprintf("%.2f", max(p_values[weak])),
      "), which would bias the estimates. Compare with fewer and nearer lags, other ",
      "instruments, or, for persistent series, a system."
    )
  }
}

#' The cautions of a GMM fit
#' @noRd
gmm_cautions <- function(fit) {
  tests <- fit$tests
  c(
    if (rejects(tests$ar2)) {
      paste(
        "The errors seem serially correlated (AR(2) test), so the nearest lags",
        "are not valid instruments. Add a lag to the model, or use deeper ones."
      )
    },
    if (rejects(tests$hansen)) "Hansen's test rejects the instruments at 5%.",
    identification_caution(fit[["identification"]])
  )
}

register(family_records, "gmm", new_family(
  fail = fail_gmm, fields = gmm_parts,
  report = gmm_report, cautions = gmm_cautions, variance = function(fit) fit$sigma2,
  differenced = function(fit) fit$shocks$differenced,
  glance = function(fit) {
    tests <- fit$tests[c("hansen", "sargan", "ar1", "ar2")]
    c(list(instruments = fit$instruments$count),
      unlist(unname(Map(test_columns, tests, names(tests))), FALSE))
  }
))
