# The difference equation behind a fit. With the response r(L) s and the regressors that
# are built from it p_j(L) s, for one series s, the model in levels is
#   s_t = sum_l phi_l s_t-l + (other terms) / r_0,
#   phi_l = (sum_j theta_j p_jl - r_l) / r_0.
# Usually s is the response. In an error-correction form it is the lagged level.

#' Does a fit's response depend on its own past?
#' @noRd
has_dynamics <- function(fit) {
  any(fit$model$dynamic | fit$model$feedback, na.rm = TRUE)
}

#' The lag coefficients of a fit with one response, as a function of its coefficients
#' @param plain Logical: count the response's plain lags alone.
#' @return A list: phi is `offset + map %*% theta`, and the other coefficients are
#'   multiplied by `scale`. `of` is NULL, or the label of s if that is not the response.
#' @noRd
fit_dynamics <- function(fit, plain = FALSE) {
  ask_family(fit, "dynamics", plain)
}

#' `fit_dynamics()` for a fit whose coefficients are the slopes of its columns
#' @param plain Logical.
#' @noRd
level_dynamics <- function(fit, plain) {
  model <- fit$model
  own <- which(model$dynamic | !plain & !model$feedback %in% FALSE)
  found <- if (all(model$dynamic[own])) {
    list(response = list(lag = 0, weight = 1),
         terms = lapply(model$lag[own], function(lag) list(lag = lag, weight = 1)))
  } else {
    level_filters(fit, own)
  }
  first <- found$response$weight[1L]
  order <- max(0, unlist(lapply(c(list(found$response), found$terms), `[[`, "lag")))
  map <- matrix(0, order, length(model$dynamic))
  for (k in seq_along(own)) {
    map[found$terms[[k]]$lag, own[k]] <- found$terms[[k]]$weight / first
  }
  offset <- numeric(order)
  offset[found$response$lag[-1L]] <- -found$response$weight[-1L] / first
  list(offset = offset, map = map, scale = 1 / first, of = found$of)
}

#' The response and the terms built from it, as sums of the lags of one series
#' @param fit A fit with one response.
#' @param own Integer vector: those terms.
#' @return A list with the filter of the `response`, those of the `terms`, and `of`.
#' @noRd
level_filters <- function(fit, own) {
  model <- fit$model
  names <- names(fit$coefficients)
  if (anyNA(model$feedback)) {
    abort("unavailable",
          undecided_feedback(names[is.na(model$feedback)], model$responses))
  }
  context <- spec_context(fit$spec)
  response <- code_form(fit$spec$responses[[1L]], context, FALSE)
  forms <- lapply(own, function(k) origin_form(model$origin[[k]], model$lag[k], context))
  summed <- which(lengths(lapply(model$origin[own], `[[`, "level_lag")) > 0L)
  if (length(summed) > 0L) {
    # A column that the response is the difference of, though no code says so
    level <- new_form("level", 0, 1)
    change <- add_form(level, level, -1, 1)
    forms <- lapply(seq_along(own), function(k) {
      if (k %in% summed) {
        return(add_form(new_form(), level, 1,
                        model$origin[[own[k]]]$level_lag + model$lag[own[k]]))
      }
      filter <- as_filter(forms[[k]], response)
      if (is.null(filter)) forms[[k]] else filter_form(change, filter)
    })
    response <- change
  }
  for (k in c(0L, seq_along(own))) {
    base <- if (k == 0L) response else forms[[k]]
    base$lag <- base$lag - base$lag[1L] + response$lag[1L]
    filters <- lapply(c(list(response), forms), as_filter, base)
    if (all(lengths(filters) > 0L) &&
          all(vapply(filters[-1L], function(f) f$lag[1L], 1) > 0)) {
      return(list(response = filters[[1L]], terms = filters[-1L],
                  of = if (k > 0L) model$root[own[k]]))
    }
  }
  abort(
    "unavailable", "The dynamics are not those of a linear difference equation, because ",
    listing(names[model$feedback]), " depends on the response. Write the model with ",
    "plain lags of the response, or of the level whose difference it is. For a product ",
    "such as lag(y):z, give long_run() or adjustment() a value of z in `at`."
  )
}

#' The roots of the estimated dynamics, largest first; stable if all are inside
#' the unit circle
#' @noRd
dynamic_roots <- function(fit) {
  roots <- ask_family(fit, "roots")
  if (!is.null(roots) || !has_dynamics(fit)) {
    return(roots)
  }
  dynamics <- tryCatch(fit_dynamics(fit), hetpanel_error = function(e) {
    fit_dynamics(fit, plain = TRUE)
  })
  phi <- c(dynamics$offset + dynamics$map %*% fit$coefficients)
  if (length(phi) == 0L || !all(is.finite(phi))) {
    return(NULL)
  }
  companion_roots(t(phi))
}

#' The eigenvalues of a companion matrix, largest first
#' @param phi Matrix: the lag matrices side by side.
#' @noRd
companion_roots <- function(phi) {
  companion <- rbind(phi, diag(1, ncol(phi) - nrow(phi), ncol(phi)))
  eigen(companion, symmetric = FALSE, only.values = TRUE)$values
}

#' A caution about a unit or explosive root, or NULL
#' @noRd
stability_caution <- function(fit) {
  largest <- max(0, Mod(dynamic_roots(fit) %||% 0))
  if (largest >= 1) {
    sprintf(paste(
      "The estimated dynamics are not stable (largest root %.3f), so long-run",
      "effects have no meaning."
    ), largest)
  }
}

#' The sums of coefficients that long-run effects are ratios of
#'
#' Regressors count as one if they are equal once their variables have settled, as all
#' lags of a term are. A difference is then zero, and has no effect on a level.
#' @return A list: `offset + map %*% theta` is the sum of phi, and then the total
#'   coefficient of each of `names`. `of` is as in `fit_dynamics()`. If the map holds
#'   only near the estimates, `by_unit` has those sums in a column for each unit.
#' @noRd
effect_sums <- function(fit) {
  if (is_spatial(fit)) {
    abort("unavailable",
          "In a spatial model the effects pass through the neighbours. Use ",
          "spillovers().")
  }
  ask_family(fit, "sums")
}

#' `effect_sums()` for a fit whose coefficients are the slopes of its columns
#' @noRd
level_sums <- function(fit) {
  model <- fit$model
  if (length(model$responses) > 1L) {
    abort("unavailable", "The model has several responses. Use irf().")
  }
  dynamics <- fit_dynamics(fit)
  context <- spec_context(fit$spec)
  in_levels <- !is.null(dynamics$of) ||
    !is_constant_form(code_form(fit$spec$responses[[1L]], context, TRUE))
  groups <- lasting_groups(fit, in_levels)
  list(
    names = groups$names, of = dynamics$of,
    offset = c(sum(dynamics$offset), numeric(length(groups$names))),
    map = rbind(colSums(dynamics$map), dynamics$scale * groups$map)
  )
}

#' The regressors that have a long-run effect: their `names`, and the `map` to their sums
#' @param in_levels Logical: the response is a level, which differences do not move for
#'   good.
#' @noRd
lasting_groups <- function(fit, in_levels) {
  model <- fit$model
  context <- spec_context(fit$spec)
  others <- which(!model$dynamic & !model$feedback)
  forms <- lapply(others, function(k) {
    origin <- pinned_origin(model$origin[[k]], fit$spec$predvars)
    form <- origin_form(origin, 0, context, TRUE)
    if (is_constant_form(form) && !in_levels) {
      form <- origin_form(origin, 0, context)
    }
    form
  })
  lasting <- !vapply(forms, is_constant_form, NA)
  others <- others[lasting]
  keys <- vapply(forms[lasting], function(form) {
    form_key(form, form$lag[1L], form$weight[1L], constant = FALSE)
  }, "")
  weights <- vapply(forms[lasting], function(form) form$weight[1L], 1)
  # Each group is named by, and measured in the units of, its nearest lag.
  nearest <- order(match(keys, keys), model$lag[others])
  heads <- nearest[!duplicated(keys[nearest])]
  group <- match(keys, keys[heads])
  map <- matrix(0, length(heads), length(model$dynamic))
  map[cbind(group, others)] <- weights / weights[heads][group]
  list(names = make.unique(model$root[others][heads]), map = map)
}

#' The lag matrices of a system, side by side and by column, as in `fit_dynamics()`
#' @param fit A fit with several responses, whose coefficients run by equation.
#' @param responses Character vector: their order in those matrices.
#' @noRd
system_dynamics <- function(fit, responses = fit$model$responses) {
  model <- fit$model
  p <- length(responses)
  used <- which(model$dynamic)
  equation <- rep(match(model$responses, responses),
                  each = length(model$regressors))[used]
  place <- equation + p * (match(model$root[used], responses) - 1L) +
    p * p * (model$lag[used] - 1L)
  map <- matrix(0, p * p * max(0L, model$lag[used]), length(model$dynamic))
  map[cbind(place, used)] <- 1
  list(offset = 0, map = map, scale = 1, of = NULL)
}

#' An origin with what its parts took from the sample written in
#'
#' `scale(x)` and `scale(lag(x))` are then different multiples of `x`.
#' @param origin An origin.
#' @param predvars Named list: a specification's.
#' @noRd
pinned_origin <- function(origin, predvars) {
  pin <- function(part) {
    if (is_call_to(part, "lag")) `[[<-`(part, 2L, pin(part[[2L]])) else
      predvars[[variable_key(part)]] %||% part
  }
  origin$parts <- lapply(origin$parts, pin)
  origin
}

#' Has a fit any spatial lag among its regressors?
#' @noRd
is_spatial <- function(fit) {
  !is.null(fit$spec$options[["neighbours"]]) && any(reads_neighbours(fit$model$origin))
}
