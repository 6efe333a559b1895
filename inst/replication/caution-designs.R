# Families of designs for the study of cautions, and the calls that it judges. A design is
# drawn from its seed, and is a function of the units and periods for monte_carlo().

pick <- function(...) c(...)[sample.int(...length(), 1L)]

#' Each column's autoregression
#' @param x Matrix.
#' @param root Number, or one for each column.
recur <- function(x, root) {
  for (t in seq_len(nrow(x))[-1L]) x[t, ] <- x[t, ] + root * x[t - 1L, ]
  x
}

#' Shocks of variance 1
#' @param n,units Integers.
#' @param skewed Logical.
shocks <- function(n, units, skewed = FALSE) {
  matrix(if (skewed) (stats::rchisq(n * units, 4) - 4) / sqrt(8) else
    stats::rnorm(n * units), n, units)
}

#' The last periods of some matrices as a panel, with its true parameters
#' @param columns Named list of matrices.
#' @param periods Integer.
#' @param ragged Logical: units enter late and miss some periods.
#' @param truth Numeric vector: the lag's coefficient and the first slope.
as_panel <- function(columns, periods, ragged, truth) {
  y <- columns$y
  late <- if (ragged) sample(0:(periods %/% 4), ncol(y), TRUE)[col(y)] else 0
  kept <- row(y) > nrow(y) - periods + late & stats::runif(length(y)) >= 0.03 * ragged
  structure(data.frame(id = col(y)[kept], time = row(y)[kept],
                       lapply(columns, `[`, kept)),
            parameters = c("lag(y, 1)" = truth[[1L]], x1 = truth[[2L]]))
}

#' A design with its sizes and its description
#' @param draw Function of the units and periods.
#' @param traits Named list, with those two first.
described <- function(draw, traits) {
  structure(draw, grid = as.data.frame(traits[1:2]),
            label = toString(paste(names(traits), traits)[-(1:2)]))
}

#' A long panel whose slopes differ, with up to two factors
#' @param seed Integer.
long_design <- function(seed) {
  set.seed(seed)
  p <- list(units = pick(30, 60, 100, 200), periods = pick(25, 35, 50),
            phi = round(stats::runif(1, 0.15, 0.8), 2), beta = pick(0.3, 0.6, 1),
            regressors = pick(1, 2), x_root = pick(0.3, 0.7, 0.9),
            factors = pick(0, 1, 2),
            f_root = pick(0, 0.5, 0.8), skewed = pick(FALSE, TRUE),
            ragged = pick(FALSE, FALSE, TRUE))
  described(function(units, periods) {
    n <- periods + 40L
    f <- recur(shocks(n, p$factors), p$f_root) * sqrt(1 - p$f_root^2)
    loadings <- 0.5 + 0.7 * shocks(p$factors, units)
    x <- replicate(p$regressors, simplify = FALSE, {
      recur(shocks(n, units), p$x_root) * sqrt(1 - p$x_root^2) +
        f %*% (0.5 * loadings + 0.5 * stats::rnorm(length(loadings)))
    })
    slopes <- function() rep(p$beta + stats::runif(units, -0.2, 0.2), each = n)
    rest <- f %*% loadings + shocks(n, units, p$skewed) *
      rep(stats::runif(units, 0.6, 1.4), each = n) + rep(stats::rnorm(units), each = n)
    y <- recur(Reduce(function(sum, x) sum + slopes() * x, x, rest),
               p$phi + stats::runif(units, -0.15, 0.15))
    as_panel(c(list(y = y), stats::setNames(x, paste0("x", seq_along(x)))), periods,
             p$ragged, c(p$phi, p$beta))
  }, p)
}

#' A short panel with common slopes, and at most one departure from tml()'s assumptions
#' @param seed Integer.
short_design <- function(seed) {
  set.seed(seed)
  p <- list(units = pick(200, 500, 1000), periods = pick(6, 7, 9),
            phi = round(stats::runif(1, 0.2, 0.8), 2), beta = pick(0.3, 0.6, 1),
            x_root = pick(0.3, 0.7), skewed = pick(FALSE, TRUE),
            ragged = pick(FALSE, TRUE),
            departure = c("none", "variance", "none", "factor", "none", "feedback",
                          "none",
                          "loadings")[seed %% 8 + 1])
  described(function(units, periods) {
    n <- periods + 30L
    effect <- rep(stats::rnorm(units), each = n)
    e <- shocks(n, units, p$skewed) * rep(stats::runif(units, 0.6, 1.4), each = n)
    if (p$departure == "variance") e <- e * (1 + 0.5 * pmax(seq_len(n) - 30, 0) / periods)
    v <- shocks(n, units) + 0.3 * effect
    if (p$departure == "feedback") v[-1L, ] <- v[-1L, ] + 0.2 * e[-n, ]
    x <- recur(v, p$x_root)
    if (p$departure %in% c("factor", "loadings")) {
      f <- stats::rnorm(n)
      own <- stats::rnorm(units, sd = 0.7)
      e <- e + outer(f, own)
      x <- x + outer(f, if (p$departure == "loadings") own else
                       stats::rnorm(units, sd = 0.7))
    }
    as_panel(list(y = recur(p$beta * x + effect + e, p$phi), x1 = x), periods, p$ragged,
             c(p$phi, p$beta))
  }, p)
}

#' A design with the regressor and the rows of real data, and the slopes of a fit to them
#'
#' Each unit keeps its residuals' spread. With `spread`, slopes differ by that much, and
#' the residuals' first principal component is a factor with random loadings.
#' @param data Data frame with `id`, `time`, `y` and `x1`.
#' @param fit A fit to them.
#' @param spread Number.
#' @param label String.
calibrated_design <- function(data, fit, spread, label) {
  data <- data[order(data$id, data$time), ]
  cell <- cbind(match(data$time, sort(unique(data$time))), as.integer(factor(data$id)))
  wide <- function(x) replace(array(NA, apply(cell, 2L, max)), cell, x)
  x <- scale(wide(data$x1), scale = FALSE)
  x[is.na(x)] <- 0
  u <- wide(stats::residuals(fit)[rownames(data)])
  size <- rep(sqrt(colMeans(u^2, na.rm = TRUE)), each = nrow(x))
  f <- svd(replace(u / size, is.na(u), 0), 1L, 0L)$u * sqrt(nrow(x))
  truth <- stats::coef(fit)
  described(function(units, periods) {
    vary <- function() spread * stats::runif(units, -1, 1)
    e <- size * (shocks(periods, units) +
                   (spread > 0) * f %*% stats::rnorm(units, 0.3, 0.3))
    phi <- truth[[1L]] + vary()
    e[1L, ] <- e[1L, ] / sqrt(1 - phi^2)
    y <- recur(rep(truth[[2L]] + vary(), each = periods) * x + e, phi)
    structure(data.frame(id = cell[, 2L], time = cell[, 1L], y = y[cell], x1 = x[cell]),
              parameters = c("lag(y, 1)" = truth[[1L]], x1 = truth[[2L]]))
  }, list(units = ncol(x), periods = nrow(x), "calibrated to" = label))
}

# Each estimator's default, and the calls that its help page recommends
long_calls <- list(
  lsmg = list(lsmg), "lsmg, debias" = list(lsmg, debias = TRUE),
  ccemg = list(ccemg), "ccemg, debias" = list(ccemg, debias = TRUE),
  ivmg = list(ivmg), "ivmg, debias" = list(ivmg, debias = TRUE),
  ma2slsmg = list(ma2slsmg), "ma2slsmg, debias" = list(ma2slsmg, debias = TRUE)
)
short_calls <- list(
  tml = list(tml), "tml, all runs" = list(tml, runs = "all", projection = "means"),
  "tml, period" = list(tml, runs = "all", projection = "means", variance = "period"),
  "tml, predetermined" = list(tml, predetermined = ~x1),
  qml = list(qml), bmm = list(bmm), dfiv = list(dfiv), panel_gmm = list(panel_gmm),
  anderson_hsiao = list(anderson_hsiao),
  "mean_cluster, individual" = list(mean_cluster, cluster = "region",
                                    effect = "individual")
)

#' Fit a call; says whether its intervals miss, and with which cautions
#' @param call An entry of the lists above.
#' @param data Data frame from a design.
judge_call <- function(call, data) {
  truth <- attr(data, "parameters")
  model <- stats::reformulate(grep("^x", names(data), value = TRUE), "y")
  data$region <- data$id %% 3L
  fit <- suppressWarnings(do.call(call[[1L]],
                                  c(list(model, data, "id", "time"), call[-1L])))
  bounds <- stats::confint(fit, names(truth))
  covers <- bounds[, 1L] <= truth & truth <= bounds[, 2L]
  list(miss = stats::setNames(!covers %in% TRUE, c("lag", "slope")),
       cautions = summary(fit)$cautions)
}
