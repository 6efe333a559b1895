# The calls that a plot makes to the graphics engine, by name.
drawn <- function(expr) {
  withr::local_pdf(NULL)
  grDevices::dev.control("enable")
  before <- par("mfrow", "mar", "cex", "las")
  expect_invisible(expr)
  expect_equal(par("mfrow", "mar", "cex", "las"), before)
  calls <- lapply(recordPlot()[[1]], function(entry) as.list(entry[[2]]))
  split(lapply(calls, `[`, -1), sapply(calls, function(call) c(call[[1]]$name, "")[1]))
}

for_each_estimator("every picture it offers is drawn", function(fit, data, case) {
  fit <- quietly(fit(data))
  offer <- conditionMessage(expect_refused(plot(fit, "nothing"), "argument"))
  quoted <- gregexpr("(?<=\")[a-z]+(?=\")", offer, perl = TRUE)
  pictures <- head(regmatches(offer, quoted)[[1]], -1)
  expect_true(all(c("coefficients", "missing", "irf") %in% pictures))
  for (which in pictures) {
    calls <- drawn(plot(fit, which, main = "a", xlab = "b", ylab = "c"))
    expect_gte(length(calls$C_plot_new), 1)
    labels <- unname(unlist(lapply(calls$C_title, `[`, 1:4)))
    expect_equal(labels, rep(c("a", "b", "c"), length(calls$C_plot_new)))
    windows <- drawn(plot(fit, which, xlim = c(-70, 900), ylim = c(-3, 7)))$C_plot_window
    expect_equal(windows[[1]][[2]], c(-3, 7))
    expect_gt(diff(windows[[1]][[1]]), 2 * diff(calls$C_plot_window[[1]][[1]]))
  }
})

test_that("pictures show the fit's numbers, and stay small with many units", {
  fit <- quietly(lsmg(y ~ x1, factor_panel(3000, 12, holes = 0.02), id, time))
  spread <- drawn(plot(fit, terms = "x1"))
  expect_equal(spread$C_abline[[2]][[4]], coef(fit)[["x1"]])
  expect_lt(length(spread$C_rect[[1]][[1]]), 120)
  expect_equal(dim(drawn(plot(fit, "missing"))$C_raster[[1]][[1]]), c(400, 12))
  expect_refused(plot(fit, terms = "x9"), "argument")
  expect_refused(drawn(plot(fit, xlin = 0:1)), "argument", "`xlin`")
  expect_refused(drawn(plot(fit, "missing", terms = "x1")), "argument", "`terms`")
  titles <- drawn(plot(fit, xlab = quote(beta[i])))$C_title
  expect_equal(sapply(titles, `[[`, 1), names(coef(fit)))

  data <- short_panel(80, 9)
  data$x1[data$time <= 5] <- 0
  windows <- rolling(tml(y ~ x1, data, id, time), data, window = 5)
  band <- drawn(plot(windows, terms = "x1"))$C_polygon[[1]][[2]]
  bounds <- windows[windows$term == "x1", c("conf.low", "conf.high")]
  expect_equal(range(band), range(bounds, na.rm = TRUE))
  expect_length(drawn(plot(pvar_qml(cbind(y, w) ~ 1, data, id, time)))$C_polygon, 4)
  bayes <- quietly(mean_cluster(y ~ x1, cluster_panel(), id, time, cluster,
                                method = "bayes", draws = 50, warmup = 50))
  expect_length(drawn(plot(bayes))$C_plot_new, 2)
})

test_that("effects are drawn as estimates with intervals, in the user's style", {
  effects <- long_run(quietly(lsmg(y ~ x1 + x2, factor_panel(), id, time)))
  calls <- drawn(plot(effects, col = "red", pch = 2, lwd = 3, sub = "note"))
  points <- calls$C_plotXY[[1]]
  expect_length(calls$C_plot_new, 2)
  expect_equal(points[[1]]$x, effects$estimate[1])
  expect_equal(points[[3]], 2)
  bars <- calls$C_segments[[1]]
  expect_equal(list(bars[[1]], bars[[3]], bars$col, bars$lwd),
               list(effects$conf.low[1], effects$conf.high[1], "#FF0000FF", 3))
  expect_equal(tail(calls$C_title, 1)[[1]][[2]], "note")
  expect_equal(drawn(plot(effects))$C_segments[[1]]$col, "#0072B2FF")
  expect_refused(drawn(plot(effects, col = "reddish")), "argument", "`col`")
})

test_that("variance shares are drawn from 0 to 1, and named", {
  calls <- drawn(plot(fevd(pvar_qml(cbind(y, w) ~ 1, short_panel(), id, time))))
  expect_equal(unique(lapply(calls$C_plot_window, `[[`, 2)), list(0:1))
  expect_setequal(unlist(lapply(calls$C_title, `[[`, 4)), c("Share in y", "Share in w"))
})

test_that("room for labels leaves the other margins as they are", {
  withr::local_pdf(NULL)
  par(mfrow = c(1, 3), mar = c(3.6, 4, 2.2, 1))
  par(cex = 1)
  make_room("a long label")
  plot.new()
  expect_equal(par("mar")[-2], c(3.6, 2.2, 1))
  expect_equal(par("mai")[2], 0.25 + strwidth("a long label", "inches"))
})
