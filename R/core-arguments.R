# The arguments that estimators share. An estimator takes one by having it in its
# signature, and refuses it otherwise. Their steps are taken in the table's order.

#' Describe a shared argument
#' @param help String: its entry in the help pages.
#' @param refusal String: why an estimator that lacks it does, unless its record says.
#' @param formula NULL, or the kind of formula that it holds; see `given_formulas()`.
#' @param synonyms NULL, or a list of the sets of its choices that mean the same.
#' @param check NULL, or a function of its value and all the options that returns it.
#' @param step NULL, or a function of a panel and the estimator's record that applies it.
#'   Those that make the panel itself are applied by `model_panel()`, and the rest by the
#'   estimator's request.
#' @noRd
new_argument <- function(help, refusal = NULL, formula = NULL, synonyms = NULL,
                         check = NULL, step = NULL) {
  mget(names(formals()))
}

shared_arguments <- list(
  lags = new_argument(
    "Whole number: how many lags of the response to add. 0 gives a static model, where
    the estimator has one.",
    check = function(value, options) check_count(value, name = "lags")
  ),
  subset = new_argument(
    "Logical expression in the columns of `data`, a one-sided formula that holds one, or
    row numbers. Lags and differences are formed first, so they can reach rows outside the
    subset."
  ),
  step = new_argument(
    "The time step: `NULL` to infer it, a number, or the string `\"consecutive\"`. See
    [hetpanel-data]."
  ),
  keep_rows = new_argument(
    "Logical. `FALSE` leaves out the residuals and fitted values, which take 16 bytes a
    row, and with very many short units their influences too. The estimates are the same
    and `predict()` works on `newdata`, but what needs the residuals is refused, such as
    the CD tests and [bootstrap()].",
    check = function(value, options) check_flag(value, "keep_rows")
  ),
  effect = new_argument(
    "String: the additive effects. `\"individual\"` gives each unit an intercept,
    `\"twoways\"` adds period effects, and `\"none\"` has neither. Each estimator's page
    lists those that it has.",
    "each unit has its own intercept, and cross-section means (`csa`) take the place of
    period effects"
  ),
  trend = new_argument(
    "Logical: give each unit a linear trend in calendar time as well. It is removed
    wherever the unit's intercept is, so it needs one. It is a choice of model, and
    without a correction it adds to the bias of a dynamic one.",
    "its transformation removes only a constant from each unit, so unit trends would be
    another model. Use the changes, as in diff(y) ~ diff(x)",
    check = function(value, options) {
      check_trend(value, options[["effect"]] %||% "individual")
    }
  ),
  weights = new_argument(
    "`NULL`, or sampling weights: a column's name, or a one-sided formula such as `~ w` or
    `~ 1 / p`. A unit has one weight, except in [panel_ls()]. Their scale does not matter.
    See [hetpanel-survey].",
    "its search for groups counts all units alike. Give the groups that it finds to
    panel_ls() or mean_cluster(), which take weights",
    formula = "weights",
    step = function(panel, record) with_weights(panel, "weights" %in% record$by_row)
  ),
  cluster = new_argument(
    "`NULL` for the units, or the clusters of units within which errors may be correlated:
    a column's name, or a one-sided formula such as `~ state`. [panel_ls()] and
    [ivpooled()] also take clusters that cut across units, and two at once, as in
    `~ state + year`. See [hetpanel-survey].",
    "its groups are there to take up the shocks that units share. For clusters that you
    know, use panel_ls() or ivpooled()",
    formula = "categories",
    step = function(panel, record) {
      with_error_clusters(panel, "cluster" %in% record$by_row)
    }
  ),
  absorb = new_argument(
    "`NULL`, or a one-sided formula of categories whose effects are removed too, such as
    `~ industry:year + region`. They are removed exactly from each column, on the rows
    that are used, without forming dummies. A row without a category is left out.",
    "its search assigns the common shocks to groups itself. For groups that you know, use
    panel_ls() or ivpooled()",
    formula = "categories",
    step = function(panel, record) with_absorbed(panel, record$short)
  ),
  factors = new_argument(
    "The number of common factors, or the rule that chooses it. Each estimator's page
    lists its rules.",
    "its model has no common factors. For those use ivmg() or ivpooled() with many
    periods, and qml() with few"
  ),
  instruments = new_argument(
    "One-sided formula with all the instrument variables, exogenous regressors included.
    By default the regressors, without those built from the response; see
    [hetpanel-data].",
    "it has no place for outside instruments. For those use ivmg() or ivpooled() with many
    periods, and panel_gmm() with few",
    formula = "closed"
  ),
  neighbours = new_argument(
    "`NULL`, or the weights of a spatial model; see [spillovers()]. A matrix or sparse
    `Matrix` with the ids as row and column names (without them, in the order of the
    sorted ids), an spdep `listw`, or a data frame with the columns `from`, `to` and
    perhaps `weight`. Weights are used as given, and the diagonal must be zero.",
    "a spatial lag needs the neighbours' instruments, which only ivmg(), ma2slsmg() and
    ivpooled() form"
  ),
  common = new_argument(
    "`NULL`, or a one-sided formula of regressors that all units share, such as
    `~ oil_price`. Common factors would absorb them, so their slopes come from a second
    step, with errors that allow for the common shocks. That needs a further assumption:
    the series are uncorrelated with the average unit's unobserved common shock. More
    periods make these slopes more precise, but more units do not.",
    "only the long-panel estimators that remove common factors need it: ivmg(),
    ma2slsmg(), ivpooled() and ccemg(). Elsewhere the series goes in the formula, and the
    model without period effects",
    formula = "closed", step = function(panel, record) with_observed(panel)
  ),
  vcov = new_argument(
    "String: the covariance. `\"robust\"` lets each unit's errors have any variances and
    correlations, and may be spelt `\"cluster\"` or `\"unit\"`. `\"model\"` is the
    textbook covariance of the estimator's source, and may be spelt `\"iid\"` or
    `\"published\"`. Each estimator's page lists those that it has, and any others.",
    "it has one covariance, which summary() describes. For another, give the result of
    bootstrap() as the `vcov` of summary(), confint() or tidy()",
    synonyms = list(c("robust", "cluster", "unit"), c("model", "iid", "published"))
  )
)

#' How an estimator's arguments are read; see `capture_spec()`
#' @param own List: what its record says of its own arguments.
#' @noRd
shared_reading <- function(own) {
  field <- function(name) Filter(length, lapply(shared_arguments, `[[`, name))
  own$formulas <- c(unlist(field("formula")), own$formulas)
  c(own, list(synonyms = field("synonyms")))
}

#' Stop at an argument that an estimator does not have, with the reason if it is shared
#' @param given List of the arguments as typed.
#' @param estimator String.
#' @param definition Its function.
#' @noRd
refuse_extras <- function(given, estimator, definition) {
  for (name in intersect(names(given), names(shared_arguments))) {
    reasons <- c(estimator_records[[estimator]]$refuses,
                 lapply(shared_arguments, `[[`, "refusal"))
    abort("argument", estimator, "() takes no `", name, "`: ",
          gsub("\\s+", " ", reasons[[name]]), ".")
  }
  refuse_arguments(given, definition)
}

#' Check those of some options that are shared
#' @return The options.
#' @noRd
check_shared <- function(options) {
  for (name in names(shared_arguments)) {
    check <- shared_arguments[[name]]$check
    if (!is.null(check) && any(name == names(options))) {
      options[[name]] <- check(options[[name]], options)
    }
  }
  options
}

#' Apply the shared arguments that an estimator has to its panel
#' @param record Its record.
#' @return The panel.
#' @noRd
apply_shared <- function(panel, record) {
  for (name in names(shared_arguments)) {
    step <- shared_arguments[[name]]$step
    if (!is.null(step) && any(name == names(panel$options))) panel <- step(panel, record)
  }
  panel
}
