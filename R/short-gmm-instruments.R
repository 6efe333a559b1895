# The instruments of difference and system GMM: see src/gmm/model.h.

#' The columns that the option `gmm` lists, cut to the lags the calendar has
#' @return A set of columns; by default the response from lag 2.
#' @noRd
gmm_columns <- function(panel) {
  span <- min(max(panel$index$tick, 2L), 1e5)
  entries <- panel$spec$lists$gmm
  if (is.null(entries)) {
    return(lag_columns(panel$response, 2:span))
  }
  scope <- new.env(parent = panel$context$env)
  scope$`:` <- function(from, to) {
    if (from <= to) seq(from, max(from, min(to, span))) else
      seq(min(from, max(to, span)), to)
  }
  # These instruments read rows outside the sample, and the levels found there.
  panel$read <- NULL
  columns <- do.call(join_columns, lapply(entries, function(entry) {
    base <- term_columns(panel, entry$terms)
    own <- base$key %in% panel$response$key & base$lag == 0L
    base$name[own] <- base$root[own]
    lag_columns(recognise_lags(panel, base), peel_lags(entry$code, scope)$lags)
  }))
  pick_columns(columns, !duplicated(column_keys(columns)))
}

#' The regressors that are their own instruments unless `instruments` is given
#'
#' A regressor that reads all the variables of a term in `gmm` is built from it, and so no
#' more exogenous than that term. One that is only a part of such a term may be either.
#' @param lagged Set of columns from `gmm_columns()`.
#' @return A set of columns.
#' @noRd
exogenous_regressors <- function(panel, lagged) {
  require_known_feedback(panel, " Or list the exogenous regressors in `instruments`.")
  regressors <- panel$regressors
  exogenous <- !is_intercept(regressors) & !regressors$feedback
  variables <- function(columns, k) {
    origin_variables(columns$source[[k]]$origin, panel$keys)
  }
  listed <- which(!duplicated(lagged$key) & !lagged$feedback %in% TRUE)
  part <- logical(length(exogenous))
  for (k in if (length(listed) > 0L) which(exogenous)) {
    own <- variables(regressors, k)
    for (j in listed) {
      term <- variables(lagged, j)
      exogenous[k] <- exogenous[k] && !covers(own, term) &&
        regressors$key[k] != lagged$key[j]
      part[k] <- part[k] || covers(term, own)
    }
  }
  if (any(part & exogenous)) {
    warn(
      "exogenous", listing(regressors$name[part & exogenous]), " is a part of a term in ",
      "`gmm`, and is taken as strictly exogenous. If it is not, add its lags to `gmm`; ",
      "if it is, list the exogenous regressors in `instruments`."
    )
  }
  pick_columns(regressors, exogenous)
}

#' The nearest lag at which each column reads the response; Inf if it does not
#' @noRd
response_distances <- function(panel, columns) {
  distances <- rep(Inf, length(columns$name))
  for (k in which(columns$feedback)) {
    distances[k] <- response_distance(
      columns$source[[k]]$origin, columns$lag[k], panel$responses[[1L]], panel$keys
    )
  }
  distances
}

#' Refuse or warn of `gmm` lags of the response that are correlated with the error
#' @param lagged Set of columns from `gmm_columns()`.
#' @noRd
check_gmm_lags <- function(panel, lagged) {
  lags <- response_distances(panel, lagged)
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
    warn("inconsistent", problem(lags < 2))
  }
}

#' Warn of lags of the response that are invalid as standard instruments
#' @param external Set of columns from `instruments`.
#' @param system Logical.
#' @param equation,transform Strings: the arguments `iv_equation` and `transform`.
#' @noRd
check_standard_lags <- function(panel, external, system, equation, transform) {
  # An orthogonal deviation reads all later periods, and a level has the unit effect.
  first_valid <- if (system && equation == "level") 1 else
    if (transform == "orthogonal") Inf else 2
  invalid <- response_distances(panel, external) < first_valid |
    system & equation != "difference" & external$key == panel$response$key
  if (any(invalid)) {
    warn(
      "inconsistent", "`instruments` has ", listing(external$name[invalid]),
      ", which the model makes correlated with the error, so the estimates are ",
      "inconsistent. Give the response's lags in `gmm`, from lag 2 on."
    )
  }
}

#' All the instruments, as the C core reads them
#' @param lagged Set of columns with one instrument for each period.
#' @param standard Set of columns with one instrument each.
#' @param system Logical.
#' @param equation String: where a system uses the standard instruments.
#' @noRd
plan_gmm <- function(panel, lagged, standard, system, equation = "both") {
  regressors <- panel$regressors
  constant <- is_intercept(regressors)
  places <- if (!system) "both" else
    if (equation == "separate") c("difference", "level") else equation
  names <- standard$name
  place <- c(rep("level", sum(constant)), rep(places, each = length(names)))
  standard <- join_columns(
    pick_columns(regressors, constant), lapply(standard, rep.int, length(places))
  )
  changes <- NULL
  if (system) {
    nearest <- order(lagged$lag)
    changes <- pick_columns(lagged, nearest[!duplicated(lagged$key[nearest])])
    changes$lag <- changes$lag - 1L
  }
  sets <- c(
    ifelse(is_intercept(standard), NA, "standard instruments"),
    sprintf("lags of %s", lagged$root),
    rep("changes in the level equations", length(changes$lag))
  )
  groups <- rev(unique(sets[!is.na(sets)]))
  list(
    columns = join_columns(standard, lagged, changes), standard = standard,
    names = names, lagged = lagged, groups = groups,
    settings = list(
      instrumented = !column_keys(regressors) %in% column_keys(standard),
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
