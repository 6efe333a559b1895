# The settings and the draws of the hierarchical sampler: see src/cluster/.

default_prior <- list(
  location = 0, mean = 2.5, spread = 0.5, other = 10, noise = 1, effect = 1,
  slopes = 1, autoscale = TRUE
)

#' Check a `prior` argument, and complete it
#' @param prior Named list.
#' @param d Integer: the number of slopes.
#' @noRd
check_prior <- function(prior, d) {
  known <- names(default_prior)
  if (!is.list(prior) || sum(names(prior) %in% known) < length(prior)) {
    unknown <- setdiff(names(prior), known)
    abort(
      "argument", "`prior` must be a list with any of ", listing(known, most = Inf),
      ".", if (length(unknown) > 0L) suggestion(unknown[1L], known)
    )
  }
  prior <- c(prior, default_prior)[known]
  check_flag(prior$autoscale, "prior$autoscale")
  for (name in setdiff(known, "autoscale")) {
    value <- prior[[name]]
    size <- if (name %in% c("location", "mean", "spread")) d else 1L
    lowest <- if (name == "location") -1e8 else 1e-8
    if (!is.numeric(value) || !length(value) %in% c(1L, size) ||
          !isTRUE(all(value >= lowest & value <= 1e8))) {
      bad_argument(paste0("prior$", name), paste0(
        "a number from ", lowest, " to 1e8", if (size > 1L) ", or one for each slope"
      ), value)
    }
    prior[[name]] <- rep_len(as.double(value), size)
  }
  prior
}

#' The draws with their names and diagnostics; warns if those are poor
#' @param draws Array: iterations by chains by variables.
#' @param labels Character vector: the fitted clusters.
#' @param components Character vector: the names of a cluster's variances.
#' @noRd
draw_parts <- function(panel, draws, labels, components) {
  slopes <- panel$regressors$name
  own <- c(slopes, components)
  dimnames(draws) <- list(iteration = NULL, chain = NULL, variable = c(
    slopes, sprintf("mu[%s]", slopes), sprintf("tau[%s]", slopes),
    sprintf("%s[%s]", own, rep(labels, each = length(own)))
  ))
  top <- draws[, , seq_len(3L * length(slopes)), drop = FALSE]
  table <- .Call(C_convergence, top)$table
  dimnames(table) <- list(dimnames(top)$variable, c("rhat", "ess"))
  reported <- table[slopes, , drop = FALSE]
  if (!isTRUE(max(reported[, "rhat"]) <= 1.01 && min(reported[, "ess"]) >= 400)) {
    warn(
      "mixing", sprintf(
        "The chains mixed poorly: R-hat is up to %.3f, the effective size down to %.0f",
        max(reported[, "rhat"]), min(reported[, "ess"])
      ), ", where 1.01 and 400 are wanted. Raise `draws` and `warmup`."
    )
  }
  list(draws = draws, convergence = table)
}

#' Convert the draws of a Bayesian Mean-Cluster fit
#'
#' Hands the draws to the posterior package, for its summaries and for plots.
#'
#' The variables are the reported slopes; their hierarchical means `mu[...]` and
#' standard deviations `tau[...]`; and each cluster's slopes and variance
#' components, with the cluster in brackets.
#'
#' @param x A fit from `mean_cluster(method = "bayes")`.
#' @param ... Must be empty.
#' @return A `draws_array`.
#' @examplesIf requireNamespace("posterior", quietly = TRUE)
#' set.seed(1)
#' panel <- simulate_panel("cluster", units = 100, periods = 3, variant = 2)
#' fit <- mean_cluster(y ~ x1, panel, id, time, cluster, method = "bayes")
#' posterior::summarise_draws(posterior::as_draws(fit))
#' @name as_draws.hetpanel
#' @exportS3Method posterior::as_draws
as_draws.hetpanel <- function(x, ...) { # nolint: object_name_linter.
  check_method_dots(...)
  draws <- ask_family(check_fit(x, "x"), "draws")
  if (is.null(draws)) {
    abort("unavailable", "Only mean_cluster(method = \"bayes\") has posterior draws.")
  }
  posterior::as_draws_array(draws)
}

#' The chains of the reported slopes
#' @param terms Character vector.
#' @noRd
plot_trace <- function(fit, terms, ...) {
  shown <- unique(round(seq(1, dim(fit$draws)[1L], length.out = 500L)))
  panels(length(terms), function(k, limits) {
    graphics::matplot(shown, fit$draws[shown, , terms[k]], type = "l",
                      lty = styled("lty", 1L),
                      col = ink(seq_len(dim(fit$draws)[2L]), 0.5), xlim = limits("x"),
                      ylim = limits("y"))
    list(main = sprintf("%s, R-hat %.3f", terms[k], fit$convergence[terms[k], "rhat"]),
         xlab = "Draw")
  }, ...)
}
