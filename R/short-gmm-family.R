# The family of GMM fits.

#' The GMM part of a summary
#' @noRd
gmm_report <- function(fit) {
  tests <- fit$tests
  options <- fit$options
  serial <- tests[grep("^ar", names(tests))]
  list(
    details = c(Effects = describe_effects(fit), gmm_details(fit)),
    errors = if (!options$robust) {
      c("Standard errors assume errors of one variance.",
        "Standard errors lack Windmeijer's correction, and tend to be too small.")[
        options$steps
      ]
    },
    correction = if (options$steps > 1L) "Windmeijer's correction",
    diagnostics = c(
      stats::setNames(Map(diagnostic, serial,
                          ifelse(names(serial) == "ar1", "first_order", "serial")),
                      sprintf("AR(%d) in differences", seq_along(serial))),
      lapply(c(
        if (fit$estimator == "panel_gmm") {
          list("Sargan (not robust)" = tests$sargan, Hansen = tests$hansen)
        },
        stats::setNames(tests$difference, sprintf("Hansen, %s", names(tests$difference)))
      ), diagnostic, "instruments"),
      if (!is.null(tests$exogeneity)) {
        list("Strict exogeneity" = diagnostic(tests$exogeneity, "exogeneity"))
      }
    )
  )
}

#' The lines of a summary on the instruments
#' @noRd
gmm_details <- function(fit) {
  instruments <- fit$instruments
  named <- function(names) if (length(names) > 0L) listing(names, "", 8L)
  # Fits before format 3 had one place for all standard instruments.
  in_levels <- if ("in_levels" %in% names(instruments)) instruments$in_levels else
    if (instruments$system &&
          !identical(fit$spec$options[["iv_equation"]], "difference")) {
      instruments$standard
    }
  c(
    Instrumented = named(instruments[["instrumented"]]),
    Instruments = paste0(
      instruments$count, ", of rank ", instruments$rank,
      if (fit$weight_rank < instruments$rank) {
        paste0(" (the second-step weight has rank ", fit$weight_rank, ")")
      }
    ),
    Moments = if (isTRUE(fit$spec$options[["center"]])) "centred in the second step",
    Steps = fit[["iterations"]],
    "GMM-style" = if (!is.null(instruments$lagged)) {
      paste0(instruments$lagged, if (fit$options$collapse) {
        own <- fit$spec$options[["collapse"]]
        paste0(" (collapsed", if (is.call(own)) paste(":", code_text(own[[2L]])), ")")
      })
    },
    Standard = named(unique(instruments$standard)),
    "In levels" = if (instruments$system) {
      changes <- if ("changes" %in% names(instruments)) named(instruments$changes) else
        "those"
      paste0(
        paste(c(named(in_levels), if (!is.null(changes)) paste("the changes of", changes),
                     "any intercept"[length(c(in_levels, changes)) == 0L]),
                   collapse = "; "),
             ", taken as uncorrelated with the unit effects")
    },
    "Roots (moduli)" = if (!is.null(fit[["roots"]])) toString(sprintf("%.3f",
                                                                      Mod(fit$roots)))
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
    feedback_caution(fit, "Give panel_gmm() those that may react in `gmm`, from lag 1."),
    if (isTRUE(fit$spec$options[["nonlinear"]]) &&
          sum(fit$coefficients[fit$model$dynamic]) > 0.7) {
      paste("With so persistent a response the nonlinear moments give intervals that",
            "are too",
            "short. Compare with a fit without them, or with tml().")
    },
    identification_caution(fit[["identification"]])
  )
}

register(family_records, "gmm", new_family(
  fail = fail_gmm, fields = gmm_parts,
  report = gmm_report, cautions = gmm_cautions, variance = function(fit) fit$sigma2,
  differenced = function(fit) fit$shocks$differenced,
  roots = function(fit) fit[["roots"]],
  innovations = function(fit) {
    if (!is.null(fit[["joint_vcov"]])) list(sigma = fit[["sigma"]], vcov = fit$joint_vcov)
  },
  glance = function(fit) {
    tests <- fit$tests
    levels <- tests$difference[["changes in the level equations"]]
    tests <- c(
      tests[c("hansen", "sargan", grep("^(ar|exog)", names(tests), value = TRUE))],
               list(hansen.levels = levels))
    c(list(instruments = fit$instruments$count), tests_glance(fit, tests),
      stats::setNames(as.list(fit[["criteria"]]),
                      sprintf("mmsc.%s", names(fit[["criteria"]]))))
  }
))
