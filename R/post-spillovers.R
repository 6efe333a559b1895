#' Direct and indirect effects in a spatial model
#'
#' In a model with `splag()` terms a change in one unit's regressor moves its neighbours,
#' and comes back through them. The coefficients are then no marginal effects; these are.
#'
#' @section Model:
#' [ivmg()], [ma2slsmg()] and [ivpooled()] take a matrix \eqn{W} as `neighbours`. In their
#' formulas `splag(x)` is \eqn{\sum_j w_{ij} x_{jt}}{the sum over j of w_ij x_jt}, and
#' nests with `lag()` and `diff()`. Let \eqn{\rho}{rho} and \eqn{\psi}{psi} be the sums of
#' the coefficients on the response's lags and on its spatial lags, and \eqn{\beta}{beta}
#' and \eqn{\delta}{delta} those on a regressor and on its spatial lags. The long-run
#' effects of that regressor are the matrix
#' \deqn{S = [(1 - \rho) I - \psi W]^{-1} (\beta I + \delta W).}{
#'   S = [(1 - rho) I - psi W]^-1 (beta I + delta W).}
#' The direct effect is the mean of its diagonal, the total effect its mean row sum, and
#' the indirect effect the rest. The short run counts the current period's terms alone.
#' Standard errors come from the delta method. For a mean-group fit the effects are those
#' at the mean coefficients.
#'
#' @section Estimation:
#' The instruments are those of [ivmg()], from the units' own variables, and the
#' neighbours' weighted sums of them once the factors are removed (Cui, Sarafidis and
#' Yamagata 2023). A spatial lag of the response is never its own instrument. Balanced
#' panels give the results of Stata's `spxtivdfreg`.
#' * A row is lost if a neighbour's value is missing; `summary()` counts those rows.
#'   `subset` does not limit whose values `splag()` reads. In the instruments, a neighbour
#'   outside the sample adds nothing.
#' * [predict()] takes the neighbours' responses as observed.
#' * [bootstrap()] is refused, as drawing units would break the network. So is `debias`.
#'
#' @section Limits:
#' A dynamic [ivmg()] keeps its bias of order \eqn{1/T}. With 200 units and 50 periods its
#' intervals for the lag and the spatial lag cover about 70 to 75% of the time, and those
#' of [ivpooled()] 93 to 96% (`replication/check-effects.R`, with common slopes).
#'
#' The model must be stable at every eigenvalue of \eqn{W}. A bound usually shows that; if
#' it does not, the eigenvalues are computed, for up to 1,500 units. The effects come from
#' a power series in sparse \eqn{W}, so memory follows the links. Its time follows units
#' times links times terms, and more than \eqn{10^{12}}{1e12} is refused: with ten
#' neighbours each and \eqn{\psi / (1 - \rho) = 0.5}{psi / (1 - rho) = 0.5}, that is
#' 40,000 units.
#'
#' @param fit A fit with `neighbours`.
#' @param horizon String: the long run or the short run.
#' @param level Number: the confidence level.
#' @return A data frame like that of [long_run()], with a row for each `term` and
#'   `effect`: `"direct"`, `"indirect"` and `"total"`. It can be plotted.
#' @references
#' Cui, G., Sarafidis, V. and Yamagata, T. (2023). IV estimation of spatial dynamic panels
#' with interactive effects: large sample theory and an application on bank attitude
#' towards risk.
#' *Econometrics Journal* 26, 124-146.
#'
#' Kripfganz, S. and Sarafidis, V. (2025). Estimating spatial dynamic panel data models
#' with unobserved common factors in Stata. *Journal of Statistical Software* 113(6).
#' @examples
#' # Each country's neighbours are the two nearest to it in output per worker in 1960.
#' first <- subset(penn, year == 1960)
#' ring <- first$country[order(first$output)]
#' pairs <- data.frame(from = ring, to = c(ring[c(2:90, 1)], ring[c(90, 1:89)]),
#'                     weight = 0.5)
#' fit <- ivpooled(investment ~ splag(investment) + diff(log(output)), penn, country,
#'                 year, neighbours = pairs)
#' spillovers(fit)
#' plot(spillovers(fit, "short"))
#' @export
spillovers <- function(fit, horizon = c("long", "short"), level = 0.95) {
  spatial_effects(check_fit(fit), check_choice(horizon), level, 1e12)
}

#' `spillovers()`, unless it takes more than `most_work`
#' @param horizon String.
#' @param level,most_work Numbers.
#' @noRd
spatial_effects <- function(fit, horizon, level, most_work) {
  if (!is_spatial(fit)) {
    abort("unavailable",
          "The model has no splag() term, so nothing spills over. Use long_run().")
  }
  links <- fit$spec$options$neighbours
  filters <- spatial_filters(fit)
  if (length(filters$names) == 0L) {
    abort("unavailable", "The model has no regressor but the response's own terms.")
  }
  weights <- filters$weights
  if (horizon == "short") {
    weights <- weights[, 1L, , drop = FALSE]
  }
  by_lag <- function(row) c(matrix(weights[row, , ],
                                   dim(weights)[2L]) %*% fit$coefficients)
  radius <- stable_radius(links, by_lag(1L), by_lag(2L), most_work)
  map <- apply(weights, c(1L, 3L), sum)
  sums <- c(map %*% fit$coefficients)
  rate <- abs(sums[2L] / (1 - sums[1L])) * radius
  terms <- 2 + ceiling(log(1e-13 * (1 - rate)) / log(rate))
  if (as.double(length(links$ids)) * length(links$to) * terms > most_work ||
        terms > 1e6) {
    abort("size", "The spillovers among ", counted(length(links$ids), "unit"), " with ",
          counted(length(links$to), "link"), " need ", counted(terms, "power"),
          " of W, which ",
          "would take too long; see ?spillovers.")
  }
  raw <- .Call(C_spillovers, links, list(sums = sums, terms = as.integer(terms),
                                         radius = if (radius > 0) radius else 1,
                                         covariance = map %*% fit$vcov %*% t(map)))
  term <- rep(filters$names, each = 3L)
  effect <- rep_len(c("direct", "indirect", "total"), length(term))
  title <- paste(c(long = "Long-run", short = "Short-run")[[horizon]], "spillovers")
  table <- fit_effects(fit, title, paste0(term, ": ", effect), raw, level, NULL)
  kept <- attributes(table)
  table <- c(list(term = term, effect = effect), as.list(table)[-1L])
  kept[c("names", "class")] <- list(names(table), c("hetpanel_spillovers", kept$class))
  `attributes<-`(table, kept)
}

#' Each coefficient's part in the lag polynomials of the response and the regressors
#' @return A list with the regressors' `names`, and the array of `weights`: polynomials by
#'   lags (from 0) by coefficients. The response and then each regressor have two: their
#'   own and the spatial one.
#' @noRd
spatial_filters <- function(fit) {
  model <- fit$model
  context <- spec_context(fit$spec)
  spatial <- reads_neighbours(model$origin)
  forms <- Map(function(origin, lag, spatial) {
    form <- origin_form(origin, lag, context)
    linear <- all(startsWith(form$series, "splag:")) &&
      !any(grepl("splag", substring(form$series, 2L)))
    if (spatial && linear) form$series <- substring(form$series, 7L)
    if (linear || !spatial) form
  }, model$origin, model$lag, spatial)
  bases <- list(code_form(fit$spec$responses[[1L]], context, FALSE))
  names <- character()
  entries <- NULL
  for (k in order(lengths(lapply(forms, `[[`, "lag")), spatial, model$lag)) {
    form <- forms[[k]]
    own <- model$dynamic[k] || !isFALSE(model$feedback[k])
    found <- if (!is.null(form)) lapply(bases, as_filter, form = form)
    base <- which(lengths(found) > 0L)[1L]
    if (is.null(form) || own && is.na(base) || any(found[[base]]$lag < 0)) {
      abort("unavailable",
            "Spillovers need a model that is linear in the response and in W, ",
            "without leads, but it has `", model$regressors[k], "`.")
    }
    if (is.na(base)) {
      bases <- c(bases, list(add_form(new_form(), form, 1, -form$lag[1L])))
      names[model$regressors[k]] <- sub("^splag[(](.*)[)]$", "\\1", model$root[k])
      base <- length(bases)
    }
    filter <- as_filter(form, bases[[base]])
    entries <- rbind(entries,
                     cbind(2L * base - 1L + spatial[k], filter$lag + 1, k, filter$weight))
  }
  weights <- array(0, c(2L * length(bases), max(entries[, 2L]), length(forms)))
  weights[entries[, 1:3, drop = FALSE]] <- entries[, 4L]
  typed <- order(match(names(names), model$regressors))
  list(names = make.unique(unname(names[typed])),
       weights = weights[c(1:2, rbind(2L * typed + 1L, 2L * typed + 2L)), , ,
                         drop = FALSE])
}

#' The size of W's largest eigenvalue, or a bound on it; stops unless the model is stable
#'
#' At an eigenvalue w the model is (1 - psi_0 w) y_t = sum_l (rho_l + psi_l w) y_t-l.
#' @param links Links.
#' @param rho,psi Numeric vectors: the coefficients at lags 0, 1, and so on.
#' @param most_work Number.
#' @noRd
stable_radius <- function(links, rho, psi, most_work) {
  worst <- function(values) {
    roots <- vapply(values, function(w) {
      max(Mod(polyroot(rev(c(1, numeric(length(rho) - 1L)) - rho - psi * w))), 0)
    }, 1)
    # The spatial lag alone must die out too, now and in the long run.
    spread <- max(abs(psi[1L]), abs(sum(psi) / (1 - sum(rho)))) * Mod(values)
    roots <- ifelse(roots >= 1, roots, pmax(roots, spread))
    list(root = max(roots), at = values[which.max(roots)])
  }
  radius <- .Call(C_spectral_bound, links)
  # The largest root over a disc is found on its edge.
  if (worst(radius * exp(1i * pi * 0:64 / 64))$root < 1) {
    return(radius)
  }
  units <- length(links$ids)
  count <- diff(links$start)
  sums <- rowsum(links$weight, rep(seq_len(units), count))
  # Rows with one sum have that as an eigenvalue.
  found <- if (all(count > 0L) && all(abs(sums - radius) < 1e-9 * radius)) worst(radius)
  if (!isTRUE(found$root >= 1)) {
    if (units > 1500L || 10 * units^3 > most_work) {
      abort("size",
          "The model may be unstable, and W has too many units to find its eigenvalues.")
    }
    dense <- matrix(0, units, units)
    dense[cbind(rep(seq_len(units), count), links$to + 1L)] <- links$weight
    values <- eigen(dense, only.values = TRUE)$values
    radius <- max(Mod(values))
    found <- worst(values)
  }
  if (found$root >= 1) {
    abort(
      "unstable",
      sprintf("The spatial model is not stable: it has a root of %.3f", found$root),
      " at W's eigenvalue ",
      format(if (Im(found$at) == 0) Re(found$at) else found$at, digits = 3L),
      ", so these effects do not exist. Check that the weights are scaled as you meant."
    )
  }
  radius
}

# The most operations that a summary or a table spends on spillovers
quick_work <- 2e9

#' What a spatial fit adds to a summary: a list with its `table` of effects, or a
#' `caution`
#' @noRd
spillover_report <- function(fit) {
  tryCatch({
    effects <- spatial_effects(fit, "long", 0.95, quick_work)
    list(table = coefficient_table(stats::coef(effects), stats::vcov(effects),
                                   fit$df.residual))
  }, hetpanel_error_unstable = function(e) list(caution = conditionMessage(e)),
  hetpanel_error_size = function(e) {
    list(caution = "The coefficients are no marginal effects; see spillovers().")
  }, hetpanel_error = function(e) NULL)
}
