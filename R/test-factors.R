#' The number of common factors, and their strength
#'
#' `count_factors()` gives five estimates of the number of factors in a fit's residuals or
#' in some variables. `cd_exponent()` measures how far the dependence reaches across
#' units.
#'
#' @section Counts:
#' | Rule | Chooses by | Source |
#' |---|---|---|
#' | `ed` | Gaps between the eigenvalues | Onatski (2010) |
#' | `er`, `gr` | Their ratios, and their growth ratios | Ahn and Horenstein (2013) |
#' | `ic1`, `ic2` | Information criteria | Bai and Ng (2002) |
#'
#' The headline is `ed`, which also finds weaker factors beside a strong one; `er` and
#' `gr` tend to stop at the strong one. Each unit of each variable is one series, on its
#' own rows. Entry \eqn{(s, t)} of the matrix is the mean product over the series seen in
#' both periods. The largest count tried is five less than the matrix's rank, if that is
#' below `max_factors`. Unit roots look like factors, so test the changes of such
#' variables. A period that has under a third of the series can count as a factor too, and
#' draws a caution.
#'
#' @section The exponent:
#' With \eqn{N} units it is \eqn{\log(N + 2 \sum r_{ij}) / (2 \log N)}{log(N + 2 sum r_ij)
#' / (2 log N)}, over the pairs whose correlation is significant in a multiple test at 5%
#' (Bailey, Kapetanios and Pesaran 2019). Independence gives 0.5, and a factor that moves
#' all units alike 1. It is too low in short panels, and comes without a standard error.
#' Its time grows with the square of the number of units.
#'
#' @inheritParams ivmg
#' @param x A fit, or a one-sided formula that lists variables: one for `cd_exponent()`.
#'   For the other methods, a result of `count_factors()`.
#' @param max_factors Whole number: the largest count to try.
#' @param effect String: what to remove first, as in [lsmg()].
#' @param standardize Logical: scale each series to a mean square of 1.
#' @param ... For `plot()`, as in [plot.hetpanel()]; otherwise it must be empty.
#' @return `count_factors()` gives a list of class `hetpanel_factors` with the headline
#'   `factors`, all `counts`, the `eigenvalues` (the leading ones only, above 300 periods)
#'   and `cautions`. Its plot is a scree plot, and `tidy()` has each `rule` with its
#'   `factors`. `cd_exponent()` gives a number.
#' @references
#' Ahn, S. C. and Horenstein, A. R. (2013). Eigenvalue ratio test for the number of
#' factors. *Econometrica* 81, 1203-1227.
#'
#' Bai, J. and Ng, S. (2002). Determining the number of factors in approximate factor
#' models. *Econometrica* 70, 191-221.
#'
#' Bailey, N., Kapetanios, G. and Pesaran, M. H. (2019). Exponent of cross-sectional
#' dependence for residuals. *Sankhya B* 81, 46-102.
#'
#' Onatski, A. (2010). Determining the number of factors from empirical distribution of
#' eigenvalues. *Review of Economics and Statistics* 92, 1004-1016.
#' @examples
#' counts <- count_factors(~ diff(log(output)), penn, country, year)
#' counts
#' plot(counts)
#' cd_exponent(~ diff(log(output)), penn, country, year)
#' @export
count_factors <- function(x, ...) {
  UseMethod("count_factors", check_tested(x))
}

#' @rdname count_factors
#' @export
count_factors.formula <- function(x, data, id, time, max_factors = 8,
                                  effect = c("individual", "twoways", "none"),
                                  standardize = TRUE, subset = NULL, step = NULL, ...) {
  check_dots(...)
  spec <- capture_spec("count_factors", x, sides = 1L)
  panel <- tested_panel(spec, data)
  cores <- lapply(seq_along(panel$variables$name), function(k) {
    core_panel(panel, pick_columns(panel$variables, k))
  })
  factor_counts(core_panel(panel, panel$variables), cores, panel$variables$name,
                spec$options)
}

#' @rdname count_factors
#' @export
count_factors.hetpanel <- function(x, max_factors = 8,
                                   effect = c("individual", "twoways", "none"),
                                   standardize = TRUE, ...) {
  check_dots(...)
  fit <- check_fit(x, "x")
  options <- list(max_factors = max_factors, effect = check_choice(effect),
                  standardize = standardize)
  core <- residual_panel(fit)
  factor_counts(core, list(core), residual_name(fit), options, 1L)
}

#' Count the factors in some columns
#' @param core List for the C core.
#' @param cores List of such lists, one for each column.
#' @param names Character vector: the columns.
#' @param fewest Integer: a unit with fewer rows is not reported as left out.
#' @noRd
factor_counts <- function(core, cores, names, options, fewest = 0L) {
  most <- check_count(options$max_factors, 1, 1000, "max_factors")
  raw <- .Call(C_count_factors, core, list(
    most = most, effect = options$effect,
    standardize = check_flag(options$standardize, "standardize")
  ))
  raw$periods <- length(raw$present)
  units <- core$index$units
  used <- matrix(seq_along(raw$usable) %in% (raw$series + 1L), length(units))
  if (!all(colSums(used) > 0)) {
    abort("collinear", listing(names[colSums(used) == 0]), " does not vary within any ",
          "unit, once the effects are removed.")
  }
  if (raw$top < 0L) {
    refuse_common(core, names)
    abort("periods", "Counting factors needs a matrix of rank 5, but there are ",
          big(length(raw$series)), " series over ", counted(raw$periods, "period"), ".")
  }
  probe <- list(method = "ht", effect = "individual", trend = FALSE, lags = 0L,
                leads = 0L,
                window = 0L, reps = 0L)
  runs <- lapply(cores, function(one) .Call(C_series_test, one, probe))
  roots <- vapply(runs, function(run) run$statistic %||% 0, 1)
  offered <- vapply(runs, function(run) run$sample$usable >= fewest,
                    logical(length(units)))
  lost <- unique(units[row(used)[offered & !used]])
  cautions <- c(
    character(),
    if (length(lost) > 0L) {
      paste0(counted(length(lost), "unit"),
             " left out of some variable, as too short or ",
             "constant: ", listing(lost, ""), ".")
    },
    if (any(roots > persistent_root)) {
      paste0("The pooled root of ", listing(names[roots > persistent_root]), " is above ",
             persistent_root, ", and trends count as factors. Use changes, with diff().")
    },
    if (3 * min(raw$present) < max(raw$present)) {
      paste0("Some periods have as few as ", big(min(raw$present)), " of the ",
             big(length(raw$series)), " series, ",
             "and their noise can count as factors. Leave them out, with `subset`.")
    },
    if (raw$counts[1L] == most) "The count is the largest tried. Raise `max_factors`."
  )
  if (length(lost) > 0L) {
    warn("units", cautions[1L])
  }
  structure(class = "hetpanel_factors", list(
    factors = raw$counts[1L], counts = stats::setNames(raw$counts, names(factor_rules)),
    eigenvalues = raw$eigenvalues, total = raw$total, max_factors = raw$top,
    series = length(raw$series), periods = raw$periods, data.name = toString(names),
    cautions = cautions
  ))
}

factor_rules <- c(
  ed = "Onatski's edge distribution", er = "eigenvalue ratio", gr = "growth ratio",
  ic1 = "Bai and Ng's first criterion", ic2 = "Bai and Ng's second criterion"
)

#' @rdname count_factors
#' @export
print.hetpanel_factors <- function(x, ...) {
  check_method_dots(..., harmless = c("digits", print_arguments))
  cat("Number of common factors\n\n")
  share <- 100 * sum(x$eigenvalues[seq_len(x$factors)]) / x$total
  print_lines(c(
    Data = paste0(x$data.name, "; ", big(x$series), " series, ",
                  counted(x$periods, "period")),
    Verdict = paste0(
      counted(x$factors, "factor"), " of at most ", x$max_factors,
      if (x$factors > 0L) sprintf(", with %.0f%% of the variance", share)
    )
  ))
  writeLines(c("", paste(format(names(x$counts)), format(x$counts), factor_rules,
                         sep = "  ")))
  print_cautions(x$cautions)
  invisible(x)
}

#' @rdname count_factors
#' @exportS3Method generics::tidy
tidy.hetpanel_factors <- function(x, ...) { # nolint: object_name_linter.
  check_method_dots(...)
  new_table(rule = names(x$counts), factors = unname(x$counts))
}

#' @rdname count_factors
#' @export
plot.hetpanel_factors <- function(x, ...) {
  leading <- t(utils::head(x$eigenvalues, x$max_factors + 5L))
  set <- list(eigenvalues = leading, total = x$total, count = x$factors)
  draw_scree(stats::setNames(list(set), x$data.name), "found", ...)
  invisible(x)
}

#' @rdname count_factors
#' @export
cd_exponent <- function(x, ...) {
  UseMethod("cd_exponent", check_tested(x))
}

#' @rdname count_factors
#' @export
cd_exponent.formula <- function(x, data, id, time, subset = NULL, step = NULL, ...) {
  check_dots(...)
  spec <- capture_spec("cd_exponent", one_variable(x))
  panel <- with_responses(open_panel(spec, data))
  exponent(core_panel(panel, panel$response))
}

#' @rdname count_factors
#' @export
cd_exponent.hetpanel <- function(x, ...) {
  check_dots(...)
  exponent(residual_panel(check_fit(x, "x")))
}

#' The exponent of a column's dependence
#' @param core List for the C core.
#' @noRd
exponent <- function(core) {
  value <- .Call(C_exponent, core)
  if (!is.finite(value)) {
    abort(
      "periods", "The exponent needs units that vary over shared periods, and ",
      "correlations that do not cancel, as they do once period effects are removed."
    )
  }
  value
}
