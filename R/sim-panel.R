#' Simulate the panels of the source papers
#'
#' Draws one panel from a named Monte Carlo design, with the true parameters
#' attached. It follows [set.seed()].
#'
#' Several papers print a design that is not the one behind their tables. The
#' defaults follow the tables, but for the few arguments named below, and `printed = TRUE`
#' gives the design in the text. [hetpanel-sources] has the evidence.
#'
#' @section Long panels with random slopes:
#' In the first three, lag coefficients are uniform within 0.2 of `phi = 0.5`, and the
#' slopes vary around `beta = c(3, 1)`, whose length sets the number of regressors in the
#' first.
#' \describe{
#'   \item{`"heterogeneous"`}{No factors and no effects. The regressors are AR(1) with
#'     coefficient 0.5. As printed, their innovations are uniform on (0.5, 1.5); by
#'     default that is the law of their variance.}
#'   \item{`"norkute"`}{The design of Norkute, Sarafidis, Yamagata and Cui (2021): unit
#'     effects, two factors in the regressors and a third in the errors, and skewed,
#'     heteroskedastic errors that make up `share = 0.75` of the error variance. The
#'     printed version, from the working notes, has uniform innovations and omits two
#'     square roots.}
#'   \item{`"chen_long"`}{Chen (2021, chapter 5). `case` is `"A"` to `"D"`: the regressors
#'     are persistent in C and D, and the factors in B and D. The tables need factor
#'     innovations of variance 0.75 in every case, an error variance drawn for each
#'     cell, and the second regressor's loadings tied to the errors' own. `loading_means =
#'     TRUE` gives the loadings the nonzero means of his working code.}
#'   \item{`"persistent"`}{Ours, meant to resemble macro panels. Two AR(1) factors with
#'     coefficient 0.8 move the errors, and the first also the one regressor. The rest of
#'     the regressor is AR(1) with `rho_x = 0.9` and standard normal innovations, and that
#'     of the errors with `rho_u = 0.3` and a variance uniform on (0.5, 1.5).
#'     Coefficients are uniform within 0.2 of `phi = 0.6` and 0.3 of `beta = 1`;
#'     `spread = 1` multiplies those widths. With `phi`, `beta`, `rho_x` and `rho_u` at
#'     0.5 the instruments are weak.}
#' }
#'
#' @section Short panels:
#' Chen's \eqn{T} counts differences, so it is `periods - 1`.
#' \describe{
#'   \item{`"short_ar"`}{Chen's chapter 2: an autoregression with `phi = 0.5`. `gamma =
#'     0.8` ties the unit effect to the errors, and `eta = 1` moves the first value from
#'     its long-run mean. `shift = 0` moves it further, by a constant.}
#'   \item{`"short_factor"`}{His appendix B, with `phi = 0.4`, `beta = 1` and one factor
#'     in the response and the regressor. The text has two.}
#'   \item{`"short_var"`}{His chapter 4: two responses, `y` and `y2`, with two factors of
#'     variance `factor_variance = 1`. `root = 0.3`, 0.6 or 0.8 is the largest root. The
#'     loadings are normal with `loading_variance = 1`. He does not state it; his working
#'     code has 0.5.}
#'   \item{`"cluster"`}{Avila Márquez (2023): the units are split equally over
#'     `clusters = 4`, with `phi = 0.5`. `variant = 1` has cluster effects, 2 unit
#'     effects, and 3 also measurement error. Coefficients differ between clusters by
#'     0.025 and 0.05 either way; the text has 0.5 for variant 1. The series start
#'     from zero, `burn_in = 10` periods early; her tables have 6. It adds the column
#'     `cluster`.}
#' }
#'
#' @section Grouped factors:
#' `"grouped"` is the design of Vermeer (2019): `groups = 3` equal groups with
#' `factors = 3` each, and `regressors = 20`, of which the first three have the slopes 1,
#' 2 and 3. `phi = 0.5` holds the lag coefficients; use 0 for a static model. `errors` is
#' `"iid"`, `"heterogeneous"` or `"serial"`. The tables need regressors that are the same
#' for all units; in the text they differ. They also need `loadings = "sd"`, under which
#' the loadings of group \eqn{j} have the standard deviation \eqn{j}. By default that is
#' their `"variance"`.
#'
#' @param design String: one of the designs below.
#' @param units,periods Whole numbers.
#' @param ... The design's own arguments, shown below with their defaults.
#' @param presample Whole number of further, earlier periods, numbered up to 0, which can
#'   supply lags.
#' @return A data frame with the columns `id`, `time`, `y`, `x1`, and so on. Its attribute
#'   `"parameters"` holds the true (mean) coefficients, named as a fit names them. Some
#'   designs add the attributes `"unit_parameters"`, `"factors"` (those in the regressors,
#'   ready for `ivmg(factors =)`) and `"membership"`.
#' @seealso [monte_carlo()]
#' @examples
#' set.seed(1)
#' panel <- simulate_panel("chen_long", units = 100, periods = 50, case = "B")
#' rbind(
#'   true = attr(panel, "parameters"),
#'   ivmg = coef(ivmg(y ~ x1 + x2, panel, id, time, refine = 2))
#' )
#' @export
simulate_panel <- function(design, units, periods, ..., presample = 0) {
  draw <- design_function(design)
  units <- check_count(units, 2, 1e9)
  periods <- check_count(periods, 2, 1e7)
  presample <- check_count(presample, 0, 1000)
  require_memory(
    10 * units * (periods + presample + 60), "The simulated panel and its burn-in",
    "Use fewer units"
  )
  parts <- draw(units, periods, presample, ...)
  kept <- periods + presample
  time <- seq_len(kept) - presample
  last <- function(n) n - kept + seq_len(kept)
  # Each series is a units-by-periods matrix, with the burn-in first.
  columns <- lapply(parts$series, function(x) c(t(x[, last(ncol(x)), drop = FALSE])))
  data <- do.call(new_table, c(
    list(id = rep(seq_len(units), each = kept), time = rep.int(time, units)), columns
  ))
  if (!is.null(parts$factors)) {
    parts$factors <- parts$factors[last(nrow(parts$factors)), , drop = FALSE]
    rownames(parts$factors) <- time
  }
  for (name in setdiff(names(parts), "series")) attr(data, name) <- parts[[name]]
  data
}

#' The function that draws a named design
#' @param design String.
#' @noRd
design_function <- function(design) {
  designs <- list(
    heterogeneous = draw_heterogeneous, norkute = draw_norkute,
    chen_long = draw_chen_long, persistent = draw_persistent, short_ar = draw_short_ar,
    short_factor = draw_short_factor, short_var = draw_short_var,
    cluster = draw_cluster, grouped = draw_grouped
  )
  designs[[check_choice(design, names(designs), "design")]]
}

#' A matrix of standard normal draws
#' @param rows,cols Integers.
#' @noRd
normals <- function(rows, cols) {
  matrix(stats::rnorm(rows * cols), rows, cols)
}

#' Run an autoregression along each row, from zero
#' @param x Matrix of innovations.
#' @param phi Number, or one for each row; or a list of those, one for each lag.
#' @noRd
autoregress <- function(x, phi) {
  lags <- if (is.list(phi)) phi else list(phi)
  .Call(C_autoregress, x, vapply(lags, rep_len, numeric(nrow(x)), nrow(x)))
}

#' Check a design's coefficients
#' @param values The argument.
#' @param size NULL, or its length.
#' @param name String.
#' @noRd
check_coefficients <- function(values, size = NULL,
                               name = deparse(substitute(values))) {
  if (!is.numeric(values) || !all(is.finite(values)) ||
        length(values) != (size %||% max(length(values), 1L))) {
    bad_argument(name, paste(c(size, "finite numbers"), collapse = " "), values)
  }
  as.double(values)
}

#' Name coefficients as a fit would
#' @param phi,beta Numeric vectors.
#' @noRd
true_parameters <- function(phi, beta = NULL) {
  c(stats::setNames(phi, sprintf("lag(y, %d)", seq_along(phi))),
    stats::setNames(beta %||% numeric(), sprintf("x%d", seq_along(beta))))
}

#' Name the response and the regressors
#' @param y Matrix.
#' @param x List of matrices.
#' @noRd
design_series <- function(y, x = list()) {
  c(list(y = y), stats::setNames(x, sprintf("x%d", seq_along(x))))
}
