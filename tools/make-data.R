# Makes the files in data/ from the Penn World Table 10.01, as the CRAN package pwt10
# holds it:
#   Rscript tools/make-data.R

source("tools/setup.R")
install_missing("pwt10")

table <- pwt10::pwt10.01
penn <- data.frame(
  country = as.character(table$isocode),
  year = as.integer(table$year),
  output = signif(table$rgdpna / table$emp, 7),
  capital = signif(table$rnna / table$emp, 7),
  human_capital = signif(table$hc, 7),
  investment = signif(table$csh_i, 7)
)
penn <- penn[penn$year >= 1960 & stats::complete.cases(penn), ]
years <- stats::ave(penn$year, penn$country, FUN = length)
penn <- penn[years == max(years), ]
penn <- penn[order(penn$country, penn$year), ]
rownames(penn) <- NULL
save(penn, file = "data/penn.rda", compress = "xz", version = 2)

table <- table[table$isocode %in% penn$country & table$year >= 1960, ]
table <- table[order(as.character(table$isocode), table$year), ]
growth <- function(level) {
  change <- function(x) c(NA, diff(x))
  signif(100 * stats::ave(log(level / table$pop), table$isocode, FUN = change), 7)
}
penn_growth <- data.frame(
  country = as.character(table$isocode), year = as.integer(table$year),
  consumption = growth(table$rconna), income = growth(table$rgdpna)
)
penn_growth <- penn_growth[penn_growth$year > 1960, ]
rownames(penn_growth) <- NULL
save(penn_growth, file = "data/penn_growth.rda", compress = "xz", version = 2)
