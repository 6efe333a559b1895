#' Output and capital per worker in 90 countries, 1960-2019
#'
#' A balanced extract of the Penn World Table, version 10.01: the countries for
#' which all the series below are complete from 1960.
#'
#' @format A data frame with 5,400 rows and 6 columns:
#' \describe{
#'   \item{`country`}{The three-letter ISO code.}
#'   \item{`year`}{1960 to 2019.}
#'   \item{`output`}{Real GDP per person engaged, at constant national prices,
#'     in 2017 US dollars (`rgdpna / emp`).}
#'   \item{`capital`}{The capital stock per person engaged, in the same prices
#'     (`rnna / emp`).}
#'   \item{`human_capital`}{An index based on years of schooling and their
#'     returns (`hc`).}
#'   \item{`investment`}{The share of gross capital formation in GDP, at current
#'     purchasing power parities (`csh_i`).}
#' }
#' @source Feenstra, R. C., Inklaar, R. and Timmer, M. P. (2015). The next
#'   generation of the Penn World Table. *American Economic Review* 105,
#'   3150-3182. The table is published by the Groningen Growth and Development
#'   Centre under the Creative Commons Attribution 4.0 licence (CC BY 4.0). It
#'   was read from Achim Zeileis's R package pwt10. We selected rows and
#'   columns, formed the two ratios and rounded to seven significant digits.
#' @examples
#' head(penn)
#' @name penn
#' @docType data
#' @usage penn
#' @keywords datasets
NULL

#' Growth of consumption and income per head in 90 countries, 1961-2019
#'
#' A balanced extract of the Penn World Table, version 10.01, for the countries of [penn].
#' Unlike the levels there, these series are stationary, as most of the long-panel
#' estimators assume.
#'
#' @format A data frame with 5,310 rows and 4 columns:
#' \describe{
#'   \item{`country`}{The three-letter ISO code.}
#'   \item{`year`}{1961 to 2019.}
#'   \item{`consumption`}{The growth of real household and government consumption per
#'     head, in percent: 100 times the change in the log of `rconna / pop`.}
#'   \item{`income`}{The same for real GDP per head (`rgdpna / pop`).}
#' }
#' @source Feenstra, R. C., Inklaar, R. and Timmer, M. P. (2015). The next
#'   generation of the Penn World Table. *American Economic Review* 105,
#'   3150-3182. The table is published by the Groningen Growth and Development
#'   Centre under the Creative Commons Attribution 4.0 licence (CC BY 4.0). It
#'   was read from Achim Zeileis's R package pwt10. We selected rows, formed the
#'   growth rates and rounded to seven significant digits.
#' @examples
#' head(penn_growth)
#' @name penn_growth
#' @docType data
#' @usage penn_growth
#' @keywords datasets
NULL
