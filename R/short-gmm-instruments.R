# The instruments of difference and system GMM: see src/gmm/model.h.

#' The sets of columns behind the `difference` and the `level` equations' instruments
#' @noRd
gmm_sets <- function(panel) {
  if (!is.list(panel$options$gmm)) {
    both <- gmm_columns(panel, "gmm") %||% lag_columns(panel$response, 2:gmm_span(panel))
    return(list(difference = both, level = both))
  }
  lapply(c(difference = "gmm.difference", level = "gmm.level"), function(name) {
    columns <- join_columns(gmm_columns(panel, "gmm.both"), gmm_columns(panel, name))
    pick_columns(columns, !duplicated(column_keys(columns)))
  })
}

#' The deepest lag that a panel's calendar has
#' @noRd
gmm_span <- function(panel) {
  min(max(panel$index$tick, 2L), 1e5)
}

#' The standard instruments' `columns`, and the `equation` of each or of all
#' @param lagged Set of columns: all those of `gmm`.
#' @noRd
standard_sets <- function(panel, lagged) {
  options <- panel$options
  if (is.null(options$instruments)) {
    return(list(columns = exogenous_regressors(panel, lagged),
                equation = options$iv_equation))
  }
  names <- if (is.list(options$instruments)) paste0("instruments.", equation_sets) else
    "instruments"
  sets <- lapply(names, option_columns, panel = panel)
  found <- list(columns = do.call(join_columns, sets),
                equation = if (length(names) == 1L) {
    options$iv_equation
  } else {
    rep(equation_sets, lengths(lapply(sets, `[[`, "name")))
  })
  check_standard_lags(panel, found$columns, options$type == "system", found$equation,
                      options$transform)
  found
}

#' TRUE, FALSE, or the keys of the variables of `gmm` that are collapsed
#' @noRd
collapsed_keys <- function(panel) {
  named <- option_columns(panel, "collapse", response = TRUE)
  known <- join_columns(panel$options$sets$difference, panel$options$sets$level)
  if (!all(named$key %in% known$key)) {
    abort("argument", "`collapse` must name variables of `gmm`, which are ",
          listing(unique(known$root)), ".")
  }
  named$key %||% panel$options$collapse
}

#' Caution if the speed of adjustment depends on a variable that moves within units
#' @noRd
note_moving_speed <- function(panel) {
  regressors <- panel$regressors
  for (k in which(regressors$feedback &
                    lengths(lapply(column_origins(regressors), `[[`, "parts")) > 1L)) {
    for (part in regressors$source[[k]]$origin$parts) {
      entry <- panel$frame[[variable_key(term_base(part))]]
      own <- reads_response(new_origin(list(part), panel$context), 1, panel$responses,
                            panel$keys)
      values <- entry$numbers %||% as.integer(as.factor(entry$value))
      if (isFALSE(own) && length(values) == panel$index$rows &&
            unit_rows(panel$index, values, panel$selected)$varies > 0L) {
        note("`", code_text(part), "` moves within units and changes the speed of ",
             "adjustment. ",
             "If the unit effect is part of the target, differences do not remove it ",
             "then, ",
             "and Hansen's test seldom notices. Use its value in the unit's first ",
             "period.")
      }
    }
  }
}

#' The columns that a formula of `gmm` lists, cut to the lags the calendar has
#' @param name String: its entry in the specification's `lists`.
#' @return A set of columns, or NULL.
#' @noRd
gmm_columns <- function(panel, name) {
  span <- gmm_span(panel)
  entries <- panel$spec$lists[[name]]
  if (is.null(entries)) {
    return(NULL)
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
    distances[k] <- min(vapply(panel$responses, function(response) {
      response_distance(columns$source[[k]]$origin, columns$lag[k], response, panel$keys)
    }, 1))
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
      "Start at lag 2, as in lag(", panel$response$name[1L], ", 2:Inf)."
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
#' @param equation Character vector: where a system uses each, or all.
#' @param transform String.
#' @noRd
check_standard_lags <- function(panel, external, system, equation, transform) {
  # An orthogonal deviation reads all later periods, and a level has the unit effect.
  first_valid <- ifelse(system & equation == "level", 1,
                        if (transform == "orthogonal") Inf else 2)
  invalid <- response_distances(panel, external) < first_valid |
    system & equation != "difference" & external$key %in% panel$response$key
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
#' @param equation Character vector: where a system uses each standard instrument, or all.
#' @param in_levels Set of columns whose changes instrument a system's level equations.
#' @param collapse Logical, or the keys of the variables that have one column for each
#'   lag.
#' @param nonlinear Logical: add Ahn and Schmidt's moments.
#' @noRd
plan_gmm <- function(panel, lagged, standard, system, equation = "both",
                     in_levels = lagged,
                     collapse = FALSE, nonlinear = FALSE) {
  regressors <- panel$regressors
  constant <- is_intercept(regressors)
  names <- standard$name
  equation <- rep_len(if (system) equation else "both", length(names))
  separate <- equation == "separate"
  place <- c(rep("level", sum(constant)), replace(equation, separate, "difference"),
             rep("level", sum(separate)))
  standard <- join_columns(pick_columns(regressors, constant), standard,
                           pick_columns(standard, separate))
  nearest <- if (system) order(in_levels$lag)
  changes <- pick_columns(in_levels, nearest[!duplicated(in_levels$key[nearest])])
  changes$lag <- changes$lag - 1L
  sets <- c(
    ifelse(is_intercept(standard), NA, "standard instruments"),
    sprintf("lags of %s", lagged$root),
    rep("changes in the level equations", length(changes$lag))
  )
  groups <- c(rev(unique(sets[!is.na(sets)])), if (nonlinear) "nonlinear moments")
  keys <- c(lagged$key, changes$key)
  list(
    columns = join_columns(standard, lagged, changes), standard = standard,
    names = names, lagged = lagged, groups = groups, changes = unique(changes$root),
    in_levels = if (system) unique(names[equation != "difference"]),
    settings = list(
      instrumented = !column_keys(regressors) %in% column_keys(standard),
      exogenous = lead_flags(panel, column_keys(regressors) %in%
                               column_keys(standard)[place != "level"]),
      d = length(regressors$name), responses = length(panel$response$name), place = place,
      system = system, nonlinear = nonlinear, lagged = length(lagged$lag),
      changes = length(changes$lag), group = match(sets, groups, 0L),
      groups = length(groups),
      collapse = if (is.logical(collapse)) rep(collapse, length(keys)) else
        keys %in% collapse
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
