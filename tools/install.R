# Installs hetpanel from this folder, with its vignettes if they can be built, and prints
# a first fit:
#   Rscript tools/install.R

source("tools/setup.R")
install_hetpanel(vignettes = TRUE)

library(hetpanel)
summary(ivmg(consumption ~ income, penn_growth, country, year, debias = TRUE))
