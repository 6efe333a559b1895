# The instruments of the long-panel IV estimators.

#' The instrument columns X_0 .. X_J, with the default J if none is given
#' @param iv_lags NULL or an integer.
#' @noRd
plan_instruments <- function(panel, iv_lags) {
  regressors <- panel$regressors
  external <- option_columns(panel, "instruments")
  if (is.null(external)) {
    require_known_feedback(panel, " Or list the instruments in `instruments`.")
  }
  variables <- own_variables(panel, external %||% pick_columns(regressors,
      !regressors$feedback), is.null(external))
  copies <- 1L + !is.null(panel$links)
  if (length(variables$name) == 0L) {
    abort(
      "instruments", "There is nothing to use as an instrument: the model ",
      "needs an exogenous regressor or `instruments`. For a pure ",
      "autoregression use lsmg(debias = TRUE)."
    )
  }
  variable <- match(variables$key, variables$key)
  distinct <- function(lags) {
    lag <- variables$lag + rep(0:lags, each = length(variables$lag))
    copies * length(unique.default(lag * length(variable) + variable))
  }
  if (is.null(iv_lags)) {
    iv_lags <- max(0L, regressors$lag[seq_len(panel$dynamic)])
    # Two spare instruments give the unit estimates a finite variance.
    if (!is.null(external) || any(regressors$feedback)) {
      while (distinct(iv_lags) < length(regressors$name) + 2L) {
        iv_lags <- iv_lags + 1L
      }
    }
  }
  list(
    columns = lag_columns(variables, 0:iv_lags), lags = iv_lags, sets = iv_lags + 1L,
    variables = variables$name, distinct = distinct(iv_lags), external = external,
    spatial = copies == 2L
  )
}

#' The instrument variables without spatial lags, whose own instruments the core adds
#' @param default Logical: they are the exogenous regressors, and not the user's list.
#' @noRd
own_variables <- function(panel, columns, default) {
  if (is.null(panel$links)) {
    return(columns)
  }
  origins <- column_origins(columns)
  spatial <- reads_neighbours(origins)
  own <- unlist(lapply(origins[!spatial], `[[`, "variable"))
  for (k in which(spatial)) {
    if (!default || !all(origins[[k]]$variable %in% own)) {
      abort(
        "instruments", "`", columns$name[k],
        "` cannot be an instrument. List the units' own ",
        "variables in `instruments`; the neighbours' sums of them are added for you."
      )
    }
  }
  pick_columns(columns, !spatial)
}

#' The names of the instruments that the core used, in its order
#' @param plan List from `plan_instruments()`.
#' @noRd
instrument_names <- function(plan, raw) {
  redundant <- raw$redundant_instrument == 1L
  names <- plan$columns$name[!redundant]
  if (!isTRUE(plan$spatial)) {
    return(names)
  }
  lag <- ((seq_along(redundant) - 1L) %/% length(plan$variables))[!redundant]
  c(names, sprintf("splag(%s)", names))[order(c(lag, lag))]
}

#' The names of the instruments that the core left out, but for mere repeats
#' @param plan List from `plan_instruments()`.
#' @noRd
redundant_instruments <- function(plan, raw) {
  redundant <- raw$redundant_instrument == 1L
  if (any(redundant)) redundant <- redundant & !duplicated(column_keys(plan$columns))
  plan$columns$name[redundant]
}

#' Stop because the instruments are fewer than the regressors
#' @param plan List from `plan_instruments()`.
#' @noRd
too_few_instruments <- function(panel, plan, raw) {
  dropped <- redundant_instruments(plan, raw)
  abort(
    "instruments", "Too few instruments: ",
    counted(length(panel$regressors$name), "regressor"), " need at least as many, but ",
    "there are ", length(instrument_names(plan, raw)),
    if (length(dropped) > 0L) paste0(" without the redundant ", listing(dropped)),
    ". Raise `iv_lags` from ", plan$lags, ", or add to `instruments`."
  )
}

#' What a fit keeps about its instruments
#' @param plan List from `plan_instruments()`.
#' @noRd
record_instruments <- function(plan, raw) {
  dropped <- redundant_instruments(plan, raw)
  if (length(dropped) > 0L) {
    warn("collinear", "Redundant instruments were left out: ", listing(dropped), ".")
  }
  used <- instrument_names(plan, raw)
  list(count = length(used), names = used, variables = plan$variables, lags = plan$lags,
       redundant = dropped)
}

#' Say what the instruments are
#' @param instruments List from `record_instruments()`.
#' @noRd
describe_instruments <- function(instruments) {
  paste0(
    instruments$count, ": ",
    if (!instruments$names[1L] %in% c(instruments$variables,
                                      NA)) "the response's lags, and ",
    listing(instruments$variables, ""),
    if (instruments$lags > 0L) paste(" at lags 0 to", instruments$lags),
    if (any(startsWith(instruments$names,
                       "splag("))) ", and the neighbours' sums of those"
  )
}

#' The plan of instruments that are not defactored: the response's lags, and those listed
#' @return NULL without `instruments`, or a list as from `plan_instruments()`.
#' @noRd
plain_instruments <- function(panel) {
  external <- option_columns(panel, "instruments")
  if (is.null(external)) {
    return(NULL)
  }
  lags <- panel$options$iv_lags
  columns <- join_columns(pick_columns(panel$regressors, seq_len(panel$dynamic)),
                          lag_columns(external, 0:lags))
  list(columns = columns, lags = lags, sets = 1L, variables = external$name,
       distinct = length(unique(column_keys(columns))), external = external,
       spatial = FALSE)
}
