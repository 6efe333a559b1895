# The instruments of difference and system GMM: see src/gmm/model.h.

#' The columns that a `gmm` formula lists, cut to the lags the calendar has
#' @param panel Environment from `model_panel()`.
#' @param gmm NULL for the response from lag 2, or a one-sided formula.
#' @noRd
gmm_columns <- function(panel, gmm) {
  span <- max(panel$index$tick, 2L)
  if (is.null(gmm)) {
    return(lag_columns(panel, panel$response, 2:min(span, 1e5)))
  }
  gmm <- check_formula(gmm, 1L, "gmm", panel$env)
  scope <- new.env(parent = environment(gmm))
  scope$`:` <- function(from, to) seq(from, max(from, min(to, span, 1e5)))
  listed <- function(expr) {
    if (is_call_to(expr, c("+", "("))) {
      return(do.call(join_columns, lapply(as.list(expr)[-1L], listed)))
    }
    parts <- peel_lags(expr, scope)
    source <- term_root(parts$base, scope)
    base <- if (identical(source$root, term_root(panel$responses[[1L]], scope)$root)) {
      replace(panel$response, "lag", as.integer(source$lag))
    } else {
      term <- call("~", call("lag", parts$base, 0))
      extra_columns(panel, make_formula(term, environment(gmm)), "gmm")
    }
    lag_columns(panel, base, parts$lags)
  }
  columns <- listed(gmm[[2L]])
  pick_columns(columns, !duplicated(column_keys(columns)))
}

#' The nearest lag at which each column reads the response; Inf if it does not
#' @param panel Environment from `model_panel()`.
#' @param columns Set of columns.
#' @noRd
response_lags <- function(panel, columns) {
  nearest <- function(key) {
    min(Inf, inner_lags(text_code(key), panel$env, panel$left_names))
  }
  inner <- vapply(names(panel$values), nearest, 1)
  lags <- columns$lag + inner[columns$variable] - inner[panel$response$variable]
  replace(lags, !columns$feedback | is.na(lags), Inf)
}

#' Refuse or warn of `gmm` lags of the response that are correlated with the error
#' @param panel Environment from `model_panel()`.
#' @param lagged Set of columns from `gmm_columns()`.
#' @noRd
check_gmm_lags <- function(panel, lagged) {
  lags <- response_lags(panel, lagged)
  problem <- function(invalid) {
    paste0(
      "`gmm` has ", listing(lagged$name[invalid]), ", but the response is correlated ",
      "with the transformed error before lag 2, so the estimates are inconsistent. ",
      "Start at lag 2, as in lag(", panel$response$name, ", 2:Inf)."
    )
  }
  if (any(lags < 1)) {
    abort("instruments", problem(lags < 2))
  }
  if (any(lags < 2)) {
    caution(panel, "inconsistent", problem(lags < 2))
  }
}

#' Warn of lags of the response that are invalid as standard instruments
#' @param panel Environment from `model_panel()`.
#' @param external Set of columns from `instruments`.
#' @param system Logical.
#' @param equation,transform Strings: the arguments `iv_equation` and `transform`.
#' @noRd
check_standard_lags <- function(panel, external, system, equation, transform) {
  # An orthogonal deviation reads all later periods, and a level has the unit effect.
  first_valid <- if (system && equation == "level") 1 else
    if (transform == "orthogonal") Inf else 2
  invalid <- response_lags(panel, external) < first_valid |
    system & equation != "difference" & external$variable == panel$response$variable
  if (any(invalid)) {
    caution(
      panel, "inconsistent", "`instruments` has ", listing(external$name[invalid]),
      ", which the model makes correlated with the error, so the estimates are ",
      "inconsistent. Give the response's lags in `gmm`, from lag 2 on."
    )
  }
}

#' All the instruments, as the C core reads them
#' @param panel Environment from `model_panel()`.
#' @param lagged Set of columns with one instrument for each period.
#' @param external NULL, or the set of columns from `instruments`.
#' @param system Logical.
#' @param equation String: where a system uses the standard instruments.
#' @noRd
plan_gmm <- function(panel, lagged, external, system, equation = "both") {
  regressors <- panel$regressors
  constant <- regressors$name == "(Intercept)"
  standard <- external %||% pick_columns(
    regressors, !constant & !regressors$feedback & !regressors$root %in% lagged$root
  )
  # In the order of instrument_place in src/gmm/model.h
  places <- switch(if (system) equation else "both",
    both = 0L, difference = 1L, level = 2L, separate = 1:2
  )
  names <- standard$name
  place <- c(rep(2L, sum(constant)), rep(places, each = length(names)))
  standard <- join_columns(
    pick_columns(regressors, constant), lapply(standard, rep.int, length(places))
  )
  changes <- NULL
  if (system) {
    nearest <- order(lagged$lag)
    changes <- pick_columns(lagged, nearest[!duplicated(lagged$variable[nearest])])
    changes$lag <- changes$lag - 1L
  }
  sets <- c(
    ifelse(standard$name == "(Intercept)", NA, "standard instruments"),
    sprintf("lags of %s", lagged$root),
    rep("changes in the level equations", length(changes$lag))
  )
  groups <- rev(unique(sets[!is.na(sets)]))
  list(
    columns = join_columns(standard, lagged, changes), standard = standard,
    names = names, lagged = lagged, groups = groups,
    settings = list(
      d = length(regressors$name), place = place, system = system,
      lagged = length(lagged$lag), changes = length(changes$lag),
      group = match(sets, groups, 0L), groups = length(groups)
    )
  )
}

#' Say which lags of which variables are used
#' @param lagged Set of columns.
#' @noRd
describe_lagged <- function(lagged) {
  lags <- split(lagged$lag, factor(lagged$root, unique(lagged$root)))
  text <- vapply(lags, function(k) {
    k <- sort(k)
    if (length(k) > 1L && all(diff(k) == 1L)) {
      paste("lags", k[1L], "to", max(k))
    } else {
      paste(if (length(k) > 1L) "lags" else "lag", listing(k, ""))
    }
  }, "")
  paste(names(lags), "at", text, collapse = "; ")
}
