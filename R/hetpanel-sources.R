#' Misprints in the sources, and how their tables are read
#'
#' We reran the Monte Carlo tables of three sources. This page says how each is read, and
#' why some figures cannot be reproduced. The installed folder `replication` holds every
#' cell, and its `README.md` says how to rerun them. [simulate_panel()] has the designs.
#'
#' Some tables cannot have come from the design that their source states. We then store
#' two runs: the *stated* one, and the one that the figures *imply*. An implied design is
#' our inference, not the author's word. It was chosen on a few cells, and the others are
#' its test.
#'
#' @eval sources_counts()
#' @section Chen (2021), chapter 2:
#' * The current value in his equation 2.47 is not a valid instrument, so [dfiv()] uses
#'   the filtered lag.
#' * The DFIV rows of Tables 2.1 to 2.4 do not fit the stated start. The estimator's
#'   asymptotic spread is known exactly, and depends on the start only through the mean
#'   square of the first value about its long-run mean. With a coefficient of 0.8, five
#'   periods and `eta = 0`, the stated start gives \eqn{\sqrt N}{sqrt(N)} times the RMSE
#'   as 0.85. He prints 0.25.
#' * The implied run adds `eta - 0.5 / (1 - phi)` to the first value. That formula was
#'   found from the RMSEs with 300 units or more. It then predicted those with 100 units,
#'   and all the biases and sizes. His TML and BMM rows fit the stated start.
#' * Table 2.4 prints a size in place of DFIV's RMSE at 0.8, five periods and 100 units.
#' * Tables B.1 and B.2 reproduce with one factor, although the text has two. Their sizes
#'   imply 2,000 draws.
#'
#' @section Chen (2021), chapter 4:
#' Tables 4.1 to 4.6 cannot agree with a search that finds the maximum. Their RMSE is 1.4
#' to 2.3 times the mean absolute error, where normal errors give 1.25. In Table 4.1 it
#' rises from 300 to 500 units at six periods, and the bias stays near -0.02 at every
#' size. That is the mark of a fixed share of failed searches, though no proof of it. His
#' public working code has the same likelihood as [pvar_qml()], and gives the loadings a
#' variance of 1/2, which the thesis leaves out and we follow.
#'
#' @section Chen (2021), chapter 5:
#' * Power is computed at the true value less 0.1. His text adds 0.1, but his figures fit
#'   subtracting it.
#' * The "RMSE" of Tables C.1 to C.8 is a mean squared error: it is often below the
#'   absolute bias.
#' * The fits are given the regressors' true factors, and have no intercepts. His `beta1`
#'   behaves as the slope that equals 1. His 2SLSMG is [ivmg()]. MA2SLSMG, P-MA2SLSMG and
#'   Ps-MA2SLSMG are [ma2slsmg()] with `criterion = "published"` and unrestricted,
#'   positive and simple `averaging`.
#' * Tables 5.5 and 5.6 print an MSE of 0.000 for Ps-MA2SLSMG at 100 units and 100
#'   periods, which the spread of the true slopes alone rules out.
#' * Most cells that differ are mean squared errors, where ours are lower. We do not know
#'   why. His working code suggests two causes, and we tried each on one whole table.
#'   Loadings with nonzero means raise the cells of Table 5.4 that differ from 18 to 49.
#'   His random criterion and local search raise those of Table 5.5 from 39 to 41. Both
#'   runs are stored, and neither is adopted.
#'
#' @section Avila Márquez (2023):
#' * Her "RMSE" is a mean squared error too. Tables 1 and 3 print the bias of `beta1`
#'   again for `beta2`, and Table 2 prints the just-identified row again as MC-OIGMM.
#' * In Table 1 the clusters' lag coefficients lie 0.025 from their mean. The text's 0.5
#'   does not give her pooled estimates.
#' * We read her ten periods as a zero start, six discarded periods and three kept. Her
#'   unit means include the first wave. The GMM instruments are not listed, so ours are
#'   the best of a few readings: they are a fit, not a prediction. Her system has no
#'   intercept. FGLS-Hsiao is never defined, and is not run.
#' * Table 3 cannot have the stated 100 units a cluster. Its design is that of Table 2
#'   with more noise, yet the MSE of the OLS slope falls from 0.0172 to 0.0027. The
#'   implied run has 1,000 units a cluster. That size was chosen on this one MSE, and
#'   predicts the other rows.
#' * A just-identified IV estimator has no finite mean or variance, so its simulated bias
#'   and MSE have no limit. Those rows cannot agree.
#' * Nor can FGLS in Table 1. With the variance components as they come, some rows get
#'   negative or huge weights, and the implied run has errors as erratic as hers. Her two
#'   slopes are exchangeable, yet one cell gives them MSEs of 0.02 and 0.96.
#'   [mean_cluster()] repairs the components, and its MSE is far lower.
#' * With unit effects we use maximum likelihood, as her iteration can diverge. Its lag
#'   coefficient is 0.02 to 0.04 too low.
#'
#' @section Vermeer (2019):
#' * All units share the same regressors. The text lets them differ, but that does not
#'   give Table 2. The loadings of group \eqn{j} have a standard deviation of \eqn{j}.
#' * The middle branch of the SCAD step is misprinted. Two terms of the selection
#'   criterion are not defined; [grouped_factors()] has our reading.
#' * Tables 3 to 6 show his search, which has a single start and often ends in a wrong
#'   partition. The stated run uses the search of [grouped_factors()], and the implied run
#'   his own. Its tolerance and the loadings' reading were chosen on the iteration counts
#'   of Table 3 with 300 units. The other cells are predictions.
#' * The zero slopes of Table 2 cannot agree. Their spread is 0.0008 to 0.0011 in all
#'   twelve designs, while that of the other slopes runs from 0.0025 to 0.0091. With one
#'   penalty, the spread of a SCAD estimate must rise with the noise. The penalty is not
#'   stated; we use 0.1.
#' * In Table 1 we choose the right number of groups more often than he does. His search
#'   and our reading of his criterion may both play a part; we have not shown the cause.
#' @name hetpanel-sources
NULL
