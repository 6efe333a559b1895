#' The units' estimates by group, on their traits, weighted or robust
#'
#' `unit_means()` shows where a mean-group estimate comes from. It averages the units' own
#' estimates within groups, regresses them on the units' traits, weights them, or keeps
#' outlying units from driving them. `dfbeta()` shows how far each unit moves the
#' estimates.
#'
#' @section Means and regressions:
#' `~ 0 + group` gives the mean in each group, and `~ size` the change in a slope with
#' size. A unit's traits and its weight are their means over its rows of `data`. A unit
#' with a missing trait is left out, with a warning. The fit's own weights and clusters
#' carry over.
#'
#' The units are taken as a sample, whose traits are unrelated to the errors of their
#' estimates. Standard errors allow for unequal variances, and for the pull of a heavy
#' unit on its own residual. The degrees of freedom follow the number of units that an
#' estimate effectively rests on; that rule is our own. [hetpanel-size] has its simulated
#' coverage.
#'
#' @section Robust means:
#' `robust = TRUE` is the M-estimator of Stata's `rreg`, which `xtmg, robust` uses. Units
#' with a Cook's distance above 1 get no weight. Huber's weights then start Tukey's
#' biweights, for each coefficient apart. If the estimates are skewed, as long-run effects
#' are, its target lies nearer their median than their mean.
#'
#' @param fit,model A fit with estimates by unit that are not tied to one another. With
#'   `data`, `dfbeta()` takes any fit.
#' @param formula One-sided formula of the units' traits, which must span a constant.
#' @param data Data frame with the fit's id column and the traits. For `dfbeta()`, `NULL`
#'   to hold the factors and the other units' estimates fixed, or the fit's data, to fit
#'   the model again without each unit.
#' @param what String: the units' `"coefficients"`, or their `"long_run"` effects.
#' @param weights `NULL`, or a one-sided formula such as `~ population`.
#' @param robust Logical: give outlying units less weight.
#' @param level Number: the confidence level.
#' @param ... Must be empty.
#' @return `unit_means()` gives a table like that of [long_run()], with the column `df`,
#'   ordered by coefficient and then by trait. Its attribute `"test"` tests that the
#'   traits make no difference, for each coefficient and for all. [plot()] draws the
#'   units' estimates, and names those that stand out.
#'
#'   `dfbeta()` gives a matrix with a row for each unit: the coefficients less their
#'   values without that unit. `plot(fit, "influence")` draws it.
#' @concept outliers
#' @concept robust mean
#' @concept leave one out
#' @examples
#' fit <- ccemg(consumption ~ income, penn_growth, country, year)
#' by_income <- unit_means(fit, ~ log(output), subset(penn, year == 1990))
#' by_income
#' plot(by_income)
#' unit_means(fit, robust = TRUE)
#' head(dfbeta(fit))
#' @export
unit_means <- function(fit, formula = ~1, data = NULL,
                       what = c("coefficients", "long_run"), weights = NULL,
                       robust = FALSE, level = 0.95) {
  fit <- without_stage(check_fit(fit))
  values <- separate_units(fit,
                           "Use a mean group without `pooled`, or ivmg(debias = TRUE).")
  what <- check_choice(what)
  if (what == "long_run") {
    values <- attr(unit_long_run(fit, lasting_sums(fit), level, 0), "units")
  }
  design <- trait_design(fit, formula, weights, data, parent.frame())
  if (check_flag(robust) && !is.null(design$survey$weight)) {
    abort("argument", "`robust` chooses the units' weights itself, so it takes no ",
          "others.")
  }
  x <- design$x
  values <- values[design$kept, , drop = FALSE]
  raw <- .Call(C_unit_means,
               list(x = x, y = values, survey = design$survey, robust = robust,
                                  contrasts = trait_contrasts(x)))
  if (is.null(raw)) {
    abort("sample", "The robust weights leave too few units, or over half of the ",
          "estimates ",
          "are equal. Leave out `robust`.")
  }
  names <- if (ncol(x) == 1L) colnames(values) else
    paste0(rep(colnames(values), each = ncol(x)), ": ", colnames(x))
  title <- paste(c(
    if (robust) "Robust" else if (is.null(design$survey$weight)) "Plain" else "Weighted",
    if (ncol(x) == 1L) "mean" else "regression", "of the units'",
    if (what == "long_run") "long-run effects" else "coefficients"
  ), collapse = " ")
  table <- fit_effects(fit, title, names, raw, level, NULL, rep(raw$df, ncol(values)))
  table$df <- attr(table, "df")
  attr(table, "sizes")$units <- nrow(x)
  table <- structure(
    table, class = c("hetpanel_unit_means", class(table)), units = values, traits = x,
    weights = raw[["weights"]],
    test = trait_tests(raw[["tests"]], colnames(values), ncol(x))
  )
  with_cautions(table, fit, if (ncol(x) > 1L && min(raw$df) < 8.5) {
    "Some estimates rest on fewer than 10 units, so the tests reject too often."
  })
}

#' The units' estimates; stops unless each unit has its own
#' @param advice String.
#' @noRd
separate_units <- function(fit, advice) {
  parts <- ask_family(fit, "parts")
  if (!identical(parts$by, "unit")) {
    abort("unavailable", fit$estimator, "() does not estimate coefficients by unit. ",
          advice)
  }
  if (isTRUE(parts$tied) || fit$family == "swamy") {
    abort("unavailable", "This fit ties the units' estimates together, so their spread ",
          "says ",
          "too little of their error. ", advice)
  }
  parts$coefficients
}

#' The traits `x` and the `survey` of the units that are `kept`
#' @param weights NULL or a formula.
#' @noRd
trait_design <- function(fit, formula, weights, data, env) {
  x <- unit_traits(fit, check_formula(formula, 1L, "formula", env), data)
  given <- if (!is.null(weights)) {
    weights <- check_formula(weights, 1L, "weights", env)
    unit_traits(fit, make_formula(bquote(~ 0 + I(.(weights[[2L]]))),
                                  environment(weights)), data)
  }
  if (NCOL(given) > 1L) {
    abort("weights", "`weights` must give one number for each unit.")
  }
  kept <- is.finite(rowSums(x)) & (if (is.null(given)) TRUE else
                                     check_weights(c(given), "weights"))
  if (!all(kept)) {
    warn("units", counted(sum(!kept), "unit"), " left out: ",
         listing(fit$index$units[fit$sample$unit[!kept]], ""),
         " (with a missing trait, or no weight).")
  }
  survey <- unit_survey(fit, fit$sample$unit[kept])
  if (!is.null(given)) survey$weight <- given[kept] * (survey$weight %||% 1)
  x <- x[kept, , drop = FALSE]
  list(x = x[, colSums(x != 0) > 0, drop = FALSE], survey = survey, kept = kept)
}

#' The means of a formula's columns over each fitted unit's rows; NA without a whole row
#' @noRd
unit_traits <- function(fit, formula, data) {
  ids <- fit$index$units[fit$sample$unit]
  if (length(all.vars(formula)) == 0L) {
    data <- as_table(list(), length(ids))
    unit <- seq_along(ids)
  } else {
    require_columns(check_data(data), fit$keys[["id"]])
    key <- encode_column(.subset2(data, fit$keys[["id"]]), fit$keys[["id"]])
    place <- match_labels(value_labels(key$values), ids)
    if (!all(seq_along(ids) %in% place)) {
      abort("data", "`data` must have the fit's units, but lacks ",
            listing(ids[!seq_along(ids) %in% place], ""), ".")
    }
    unit <- row_ranks(ranked_key(key, place, length(ids)), seq_len(nrow(data)))
  }
  found <- attempt(stats::model.frame(formula, data, na.action = stats::na.pass))
  if (is.null(found$value)) {
    abort("formula", "`", code_text(formula), "` cannot be computed: ", found$error)
  }
  frame <- found$value
  rows <- replace(integer(length(ids)), unit[!is.na(unit)], which(!is.na(unit)))
  # Traits seldom change, and one row of each unit then says all.
  if (all(vapply(frame, function(x) identical(take_rows(x, rows[unit]), x), NA))) {
    frame <- frame[rows, , drop = FALSE]
    unit <- seq_along(ids)
  }
  x <- attempt(stats::model.matrix(attr(found$value, "terms"), frame))
  if (is.null(x$value)) {
    abort("formula", "`", code_text(formula), "` cannot be computed: ", x$error)
  }
  whole <- is.finite(rowSums(x$value)) & !is.na(unit)
  means <- matrix(NA_real_, length(ids), ncol(x$value),
                  dimnames = list(ids, colnames(x$value)))
  counts <- tabulate(unit[whole], length(ids))
  means[counts > 0L, ] <- rowsum(x$value[whole, , drop = FALSE],
                                 unit[whole]) / counts[counts > 0L]
  means
}

#' The contrasts that are zero if traits make no difference; stops at unusable traits
#' @param x Matrix.
#' @noRd
trait_contrasts <- function(x) {
  decomposed <- qr(x)
  ones <- rep(1, nrow(x))
  if (nrow(x) <= ncol(x) || decomposed$rank < ncol(x)) {
    abort("collinear", "The traits are collinear, or as many as the units. Remove one.")
  }
  if (ncol(x) == 0L || max(abs(qr.resid(decomposed, ones))) > 1e-8) {
    abort("formula", "The traits must span a constant. Keep the intercept, or write ",
          "`~ 0 + group`.")
  }
  alone <- stats::hat(decomposed) > 1 - 1e-8
  if (any(alone)) {
    abort("sample", "Unit ", rownames(x)[alone][1L], " is a group of one, whose mean ",
          "has ",
          "no standard error. Join it to another group.")
  }
  t(qr.Q(qr(qr.coef(decomposed, ones)), TRUE)[, -1L, drop = FALSE])
}

#' The table of the tests that traits make no difference, or NULL
#' @param tests NULL, or a matrix from the core.
#' @param names Character vector: the coefficients.
#' @param traits Integer.
#' @noRd
trait_tests <- function(tests, names, traits) {
  if (traits > 1L) {
    new_table(term = c(names, "(all)"), statistic = tests[, 1L], df1 = tests[, 2L],
              df2 = tests[, 3L],
              p.value = stats::pf(tests[, 1L], tests[, 2L], tests[, 3L],
                                  lower.tail = FALSE))
  }
}

#' @export
print.hetpanel_unit_means <- function(x, digits = 4L, ...) {
  print.hetpanel_effects(`attr<-`(x, "cautions", NULL), digits, ...)
  test <- attr(x, "test")
  if (!is.null(test)) {
    cat("\nNull: the mean is the same whatever the traits\n")
    print_lines(stats::setNames(vapply(seq_len(nrow(test)), function(k) {
      describe_test(diagnostic(f_test(unlist(test[k, 2:4]), "", ""), "traits"))
    }, ""), test$term))
  }
  print_cautions(attr(x, "cautions"))
  invisible(x)
}

#' @rdname unit_means
#' @importFrom stats dfbeta
#' @export
dfbeta.hetpanel <- function(model, data = NULL, ...) {
  fit <- check_fit(model, "model")
  check_method_dots(...)
  if (is.null(data)) {
    return(unit_changes(without_stage(fit)))
  }
  plan <- own_plan(fit, data, parent.frame())
  plan$spec$subset <- list(code = quote(.selected),
                           by_values = isTRUE(plan$spec$subset$by_values))
  plan$units <- fit$sample$unit
  results <- run_tasks(length(plan$units), fit_without_unit, plan, 1L, plan_code(plan))
  terms <- names(fit$coefficients)
  others <- vapply(results, function(x) as.double(x$value)[match(terms, names(x$value))],
                   numeric(length(terms)))
  ids <- fit$index$units[plan$units]
  failed <- which(lengths(lapply(results, `[[`, "error")) > 0L)
  if (length(failed) > 0L) {
    warn("units", "The model cannot be fitted without ",
         listing(ids[failed], "", last = "or"),
         ". The first said: ", results[[failed[1L]]]$error)
  }
  matrix(fit$coefficients - others, length(ids), byrow = TRUE,
         dimnames = list(ids, terms))
}

#' How far each unit moves a mean group, with all other estimates held fixed
#' @noRd
unit_changes <- function(fit) {
  advice <- "Give dfbeta() the fit's `data`, to fit the model without each unit."
  theta <- separate_units(fit, advice)
  if (isTRUE(fit[["trim"]] > 0)) {
    abort("unavailable", "A trimmed mean changes its units when one leaves. ", advice)
  }
  weight <- unit_survey(fit)$weight %||% 1
  sweep(theta, 2L, fit$coefficients) * weight / (nrow(theta) - weight)
}

#' The coefficients without one unit, as `attempt()` gives them
#' @param k Integer: its place among the plan's `units`.
#' @param plan List from `refit_plan()`.
#' @noRd
fit_without_unit <- function(k, plan) {
  plan$columns$.selected <- (plan$selected %||%
                               TRUE) & !plan$cells$unit %in% plan$units[k]
  attempt({
    run <- run_plan(plan, solve_spec, "estimates")
    new_draw(run$request, run$raw, run$request$coefficients$name)$coefficients
  })
}
