# The published tables as experiments, and their comparison with the published
# figures. README.md explains the files. Source it after library(hetpanel).

replication_folder <- system.file("replication", package = "hetpanel")
source(file.path(replication_folder, "searches.R"), local = TRUE)

#' Estimates and errors alone, so that tests use the normal as the papers do
#' @param fit A fit.
normal_tests <- function(fit) {
  list(estimate = coef(fit), std.error = sqrt(diag(vcov(fit))))
}

#' One experiment
#' @param design String.
#' @param estimators Named list of functions.
#' @param grid Data frame, in the design's terms.
#' @param reps Integer: the published number of replications.
#' @param terms Named character vector: our term for each published one.
#' @param extra Integer: the periods that the paper's T leaves out.
#' @param scale Number by which the paper multiplies biases and errors.
experiment <- function(design, estimators, grid, reps, terms, extra = 0, scale = 1) {
  grid$periods <- grid$periods + extra
  list(
    design = design, estimators = estimators, grid = grid, reps = reps, terms = terms,
    extra = extra, scale = scale, times = 1 # the grid's units over the published ones
  )
}

#' All combinations of some values
#' @param ... Named vectors or lists.
crossed <- function(...) {
  expand.grid(..., stringsAsFactors = FALSE, KEEP.OUT.ATTRS = FALSE)
}

#' Tables 2.1 to 2.4 of Chen (2021). The DFIV rows imply another first value
#' @param number Integer.
#' @param run String.
chen_short <- function(number, run) {
  fitter <- function(estimator) function(d) estimator(y ~ 1, d, "id", "time")
  estimators <- lapply(list(TML = tml, BMM = bmm, DFIV = dfiv), fitter)
  grid <- crossed(units = c(100, 300, 500, 1000), periods = c(5, 10), phi = c(0.5, 0.8),
                  gamma = c(0.8, 0.8, 0, 0)[number], eta = c(1, 0, 0, 1)[number])
  if (run == "implied") {
    estimators <- estimators["DFIV"]
    grid$shift <- grid$eta - 0.5 / (1 - grid$phi)
  }
  experiment("short_ar", estimators, grid, 2000, c(phi = "lag(y, 1)"), 1, 100)
}

#' Tables 4.1 to 4.6
#' @param number Integer.
chen_var <- function(number) {
  fit <- function(d) {
    pvar_qml(cbind(y, y2) ~ 1, d, "id", "time", factors = 2, effect = "individual")
  }
  experiment(
    "short_var", list(QML = fit),
    crossed(units = c(100, 300, 500), periods = 5:7,
            root = c(0.3, 0.6, 0.8)[(number - 1) %% 3 + 1],
            factor_variance = if (number > 3) 5 else 1, loading_variance = 0.5),
    1000, c(phi11 = "y:lag(y, 1)", phi21 = "y2:lag(y, 1)"), extra = 1
  )
}

#' Tables B.1 and B.2. Their count is not stated; the sizes imply 2,000
#' @param number Integer.
chen_factor <- function(number) {
  fit <- function(d) qml(y ~ x1, d, "id", "time", effect = "individual")
  experiment(
    "short_factor", list(QML = fit),
    crossed(units = c(100, 300, 500, 1000), periods = c(5, 10), phi = 0.4 * number),
    2000, c(phi = "lag(y, 1)", beta1 = "x1"), extra = 1, scale = 100
  )
}

#' Tables 5.1 to 5.8 and C.1 to C.8, whose first slope is the one that equals 1
#' @param number Integer.
#' @param phi Number.
#' @param run String.
chen_long <- function(number, phi, run) {
  fitter <- function(estimator, ...) {
    options <- list(..., iv_lags = if (number %% 2 == 1) 2 else 5, effect = "none")
    function(d) {
      normal_tests(do.call(estimator, c(options, list(
        y ~ x1 + x2, d, "id", "time", factors = attr(d, "factors"), subset = d$time > 0
      ))))
    }
  }
  averaged <- function(weights) {
    fitter(ma2slsmg, weights = weights, criterion = "published")
  }
  estimators <- if (run == "search") {
    list(MA2SLSMG = function(d) chen_search(d, simple = FALSE),
         "Ps-MA2SLSMG" = function(d) chen_search(d, simple = TRUE))
  } else {
    list(MA2SLSMG = averaged("unrestricted"), "P-MA2SLSMG" = averaged("positive"),
         "Ps-MA2SLSMG" = averaged("simple"), "2SLSMG" = fitter(ivmg))
  }
  experiment(
    "chen_long", estimators,
    crossed(units = c(25, 50, 100), periods = c(25, 50, 100), presample = 5,
            case = LETTERS[(number + 1) %/% 2], phi = phi,
            loading_means = run == "loadings"),
    1000, c(phi = "lag(y, 1)", beta1 = "x2"), scale = 100
  )
}

#' Whether too few, enough or too many groups and factors are chosen
#' @param counts Integer vector: each group's factors.
selection_counts <- function(counts) {
  signs <- sign(c(length(counts), if (length(counts) == 3L) counts else rep(NA, 3)) - 3)
  outcomes <- outer(-1:1, signs, `==`)
  names <- outer(c("under", "correct", "over"), c("groups", "r1", "r2", "r3"),
                 function(outcome, count) paste0(count, "_", outcome))
  stats::setNames(c(outcomes & !is.na(outcomes)), names)
}

#' Tables 1 to 6 of Vermeer (2019), by our search or by his
#' @param number Integer.
#' @param run String.
vermeer <- function(number, run) {
  lags <- c(0, 0, 1, 3, 3, 3)[number]
  fitter <- function(...) {
    options <- list(..., lags = lags, groups = 3, factors = 3, starts = 0)
    function(d) {
      if (run == "implied") {
        return(vermeer_search(d, lags, options$update))
      }
      fit <- do.call(grouped_factors, c(list(y ~ ., d, "id", "time"), options))
      c(coef(fit), iterations = length(fit$objective) - 1)
    }
  }
  select <- function(d) {
    fit <- grouped_factors(y ~ ., d, "id", "time", lags = 0, starts = 0)
    selection_counts(vapply(fit$factors, ncol, 1L))
  }
  terms <- c(phi = "lag(y, 1)", phi2 = "lag(y, 2)", phi3 = "lag(y, 3)",
             stats::setNames(paste0("x", 1:6), paste0("beta", 1:6)))
  if (number <= 2) {
    # The thesis does not state its penalty.
    estimator <- if (number == 1) select else fitter(penalty = 0.1)
    grid <- crossed(periods = c(100, 200), units = c(300, 600), phi = 0,
                    errors = c("iid", "heterogeneous", "serial"), loadings = "sd")
    return(experiment("grouped", list(Grouped = estimator), grid, 200, terms))
  }
  estimators <- list(Iterative = fitter(update = "iterative"))
  if (number <= 4) {
    estimators$Regressor <- fitter(update = "regressor")
  }
  grid <- data.frame(units = c(300, 600), periods = c(100, 200), presample = lags,
                     errors = c("iid", "heterogeneous", "iid", "serial")[number - 2],
                     loadings = "sd")
  grid$phi <- rep(list(if (number %% 2 == 1) 0.5 else c(0.4, -0.3, 0.2)), 2)
  experiment("grouped", estimators, grid, 200, terms)
}

#' The GMM rows of Avila Marquez (2023). She lists no instruments; these are our reading
#' @param number Integer: the table.
avila_gmm <- function(number) {
  pooled <- function(model = y ~ x1 + x2, ...) {
    options <- list(..., steps = 1)
    function(d) coef(do.call(panel_gmm, c(list(model, d, "id", "time"), options)))
  }
  averaged <- function(fit) function(d) rowMeans(sapply(split(d, d$cluster), fit))
  if (number == 3) {
    return(list("MC-FDGMM" = averaged(pooled(
      gmm = ~ lag(x1, 2) + lag(x2, 2), instruments = ~ x1 + x2
    ))))
  }
  lagged <- ~ lag(y, 2) + lag(x1, 1:2) + lag(x2, 1:2)
  over <- pooled(gmm = lagged)
  system <- pooled(y ~ x1 + x2 - 1, gmm = lagged, type = "system")
  # Table 2 prints the just-identified row twice.
  list("MC-JIFDGMM" = averaged(pooled()), JIFDGMM = pooled(),
       "MC-OIGMM" = averaged(if (number == 1) over else pooled()), OIGMM = over,
       "MC-SYSGMM" = averaged(system), SYSGMM = system)
}

#' Tables 1 to 3 of Avila Marquez (2023)
#'
#' Table 3 implies ten times the stated units, and Table 1 variances that are not
#' repaired.
#' @param number Integer.
#' @param run String.
avila <- function(number, run) {
  clustered <- function(..., model = y ~ x1 + x2) {
    options <- list(...)
    function(d) {
      # Her unit means include the first wave.
      d[c("m1", "m2")] <- lapply(d[c("x1", "x2")], stats::ave, d$id)
      do.call(mean_cluster, c(list(model, d, "id", "time", "cluster"), options))
    }
  }
  initial <- function(...) clustered(..., effect = "individual", projection = "none")
  means <- function(...) initial(..., model = y ~ x1 + x2 + m1 + m2)
  estimators <- c(switch(number,
    list("MC-OLS" = clustered(method = "ols"), "MC-FGLS" = clustered(),
         "MC-OLSy0" = initial(method = "ols"), "MC-FGLSy0" = initial()),
    list("MC-OLS" = means(method = "ols"), "MC-FGLS" = means()),
    list("MC-OLS" = means(method = "ols"),
         "MC-FGLSIV" = clustered(effect = "individual", method = "iv"))
  ), avila_gmm(number))
  if (number == 1 && run == "implied") {
    estimators <- list("MC-FGLS" = function(d) avila_fgls(d, initial = FALSE),
                       "MC-FGLSy0" = function(d) avila_fgls(d, initial = TRUE))
  }
  plan <- experiment(
    "cluster", estimators,
    crossed(units = 400, periods = 3, phi = c(0.1, 0.5, 0.9), variant = number,
            burn_in = 6),
    100, c(phi = "lag(y, 1)", beta1 = "x1", beta2 = "x2")
  )
  if (number == 3 && run == "implied") {
    plan$grid$units <- 4000
    plan$times <- 10
  }
  plan
}

#' A table's runs: as its paper states it, as its figures imply, and readings on trial
#' @param name String.
table_runs <- function(name) {
  c("stated", if (grepl("^(chen-2|avila-[13]|vermeer-[3-6])", name)) "implied",
    switch(name, "chen-5.4" = "loadings", "chen-5.5" = "search"))
}

#' The experiment behind a table
#' @param name String, such as "chen-5.1", "vermeer-3" or "avila-2".
#' @param run String: one of its `table_runs()`.
table_experiment <- function(name, run = "stated") {
  run <- match.arg(run, table_runs(name))
  number <- as.integer(sub(".*[-.]", "", name))
  switch(sub("[0-9]+$", "", name),
    "chen-2." = chen_short(number, run), "chen-4." = chen_var(number),
    "chen-B." = chen_factor(number), "chen-5." = chen_long(number, 0.5, run),
    "chen-C." = chen_long(number, 0.8, run), "vermeer-" = vermeer(number, run),
    "avila-" = avila(number, run)
  )
}

#' The published figures, one row each, with the `name` of their table
published_figures <- function() {
  figures <- utils::read.csv(
    file.path(replication_folder, "published.csv"),
    colClasses = c(table = "character", setting = "character", published = "character")
  )
  figures$rounding <- 0.5 * 10^-nchar(sub("^[^.]*[.]?", "", figures$published))
  figures$published <- as.double(figures$published)
  cbind(name = paste0(tolower(figures$paper), "-", figures$table), figures)
}

#' Run a table's experiment, and set our figures beside the published ones
#' @param name String.
#' @param reps Integer; by default the published number.
#' @param cells Function of the grid that says which rows to run.
#' @param ... Further arguments of `monte_carlo()`.
#' @param run String: one of the table's `table_runs()`.
run_table <- function(name, reps = NULL, cells = function(grid) TRUE, ...,
                      run = "stated") {
  plan <- table_experiment(name, run)
  figures <- published_figures()
  seed <- match(name, unique(figures$name))
  figures <- figures[figures$name == name, ]
  ours <- as.data.frame(monte_carlo(
    plan$design, plan$estimators, plan$grid[cells(plan$grid), ], c(reps, plan$reps)[1L],
    seed, ...
  ), shift = -0.1) # Chen's text adds 0.1 for power, but his figures fit subtracting it
  ours$units <- ours$units / plan$times
  key <- function(table, term, periods, setting) {
    paste(table$estimator, term, table$units, periods, setting)
  }
  varied <- sub(" = .*", "", figures$setting[1L])
  setting <- if (nzchar(varied)) paste(varied, "=", ours[[varied]]) else ""
  term <- ifelse(figures$term %in% names(plan$terms), plan$terms[figures$term],
                 figures$term)
  row <- match(key(figures, term, figures$periods + plan$extra, figures$setting),
               key(ours, ours$term, ours$periods, setting))
  column <- sub("count", "mean", figures$statistic)
  scale <- c(size = 100, power = 100, count = plan$reps)[figures$statistic]
  scale[is.na(scale)] <- plan$scale
  pick <- function(column) {
    signif(scale * mapply(function(row, column) ours[[column]][row], row, column), 5L)
  }
  figures$ours <- pick(column)
  figures$error <- signif(pick(paste0(column, "_se")), 3L)
  figures$reps <- ours$reps[row]
  figures$failed <- ours$failed[row]
  # The paper never defines FGLS-Hsiao, so its rows stay empty.
  figures$run <- run
  judge(figures[!is.na(row) | figures$estimator == "FGLS-Hsiao" & run == "stated", ],
        plan)
}

#' Add the verdict: "agrees" within three standard errors of the difference and the
#' published rounding, and else "differs", unless there is a `reason` that it cannot
#' @param figures Data frame: those of one table.
#' @param plan Its experiment.
judge <- function(figures, plan) {
  # A share of 0 or 1 has no Monte Carlo error of its own, so pool the two.
  total <- c(size = 100, power = 100, count = plan$reps)[figures$statistic]
  share <- (figures$ours + figures$published) / 2 / total
  error <- ifelse(is.na(total),
                  pmin(figures$error, error_cap(figures, plan$scale), na.rm = TRUE),
                  total * sqrt(share * (1 - share) / figures$reps))
  allowed <- 3 * error * sqrt(1 + figures$reps / plan$reps) + figures$rounding
  figures$within <- abs(figures$ours - figures$published) <= allowed
  figures$reason <- cannot_agree(figures)
  figures$verdict <- ifelse(figures$within, "agrees", "differs")
  figures$verdict[!is.na(figures$reason)] <- "cannot agree"
  figures$verdict[is.na(figures$ours)] <- "not run"
  figures
}

#' Why no run can be expected to give each figure; NA if one can
#'
#' The rules name whole rows, and never look at our figures.
#' @param figures Data frame.
cannot_agree <- function(figures) {
  reason <- rep(NA_character_, nrow(figures))
  reason[grepl("JIFDGMM", figures$estimator) |
           figures$name == "avila-2" & figures$estimator == "MC-OIGMM"] <-
    "a just-identified estimator has no finite mean or variance"
  reason[figures$name == "avila-1" & startsWith(figures$estimator, "MC-FGLS")] <-
    "weights from variances that may be negative leave no finite mean or variance"
  reason[figures$name == "vermeer-2" & figures$term %in% paste0("beta", 4:6)] <-
    "the zero slopes' spread does not follow the noise, as a SCAD estimate's must"
  reason[startsWith(figures$name, "chen-4.")] <-
    "the errors do not fall with the units, as if a share of the searches had failed"
  reason
}

#' The most Monte Carlo error that a verdict allows for
#'
#' A few wild draws make our own error so large that any figure would agree. The cap is
#' twice the error of normal draws with the smaller of the two runs' spreads.
#' @param figures Data frame.
#' @param scale Number by which the paper multiplies its figures.
error_cap <- function(figures, scale) {
  smaller <- pmin(figures$ours, figures$published + figures$rounding)
  squared <- figures$statistic == "mse"
  spreads <- which(squared | figures$statistic %in% c("rmse", "sd"))
  cell <- do.call(paste, figures[c("estimator", "term", "setting", "units", "periods")])
  spread <- ifelse(squared, sqrt(abs(smaller) * scale),
                   smaller)[spreads][match(cell, cell[spreads])]
  normal <- ifelse(squared, sqrt(2) * smaller,
                   spread / ifelse(seq_along(cell) %in% spreads, sqrt(2), 1))
  2 * normal / sqrt(figures$reps)
}

cell_columns <- c("estimator", "term", "setting", "units", "periods", "statistic")
result_columns <- c("ours", "error", "reps", "failed")

#' The name of the file that holds a run, without its extension
#' @param name,run Strings.
run_name <- function(name, run) {
  if (run == "stated") name else paste0(name, "-", run)
}

#' The stored results of some tables, beside the published figures
#' @param pattern Regular expression for the tables' names.
#' @param run String: the run to report where a cell has it. Other cells have the stated
#'   run, and the column `run` says which.
stored_results <- function(pattern = "", run = "implied") {
  published <- published_figures()
  names <- grep(pattern, unique(published$name), value = TRUE)
  cell <- function(table) {
    table$setting[is.na(table$setting)] <- ""
    do.call(paste, table[cell_columns])
  }
  do.call(rbind, lapply(names, function(name) {
    figures <- published[published$name == name, ]
    for (own in intersect(c("stated", run), table_runs(name))) {
      stored <- utils::read.csv(
        file.path(replication_folder, "results", paste0(run_name(name, own), ".csv"))
      )
      figures[match(cell(stored), cell(figures)), c(result_columns, "run")] <-
        cbind(stored[result_columns], own)
    }
    judge(figures, table_experiment(name))
  }))
}
