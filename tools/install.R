# Installs hetpanel from this folder and prints a first fit:
#   Rscript tools/install.R

source("tools/setup.R")
install_hetpanel()

library(hetpanel)
summary(ivmg(log(output) ~ log(capital), penn, country, year))
