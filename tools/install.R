# Installs hetpanel from this folder, with its vignettes if they can be built, and prints
# a first fit:
#   Rscript tools/install.R [--vignettes]
# With the option, it first installs what the vignettes need.

source("tools/setup.R")
if ("--vignettes" %in% commandArgs(trailingOnly = TRUE)) {
  install_missing(c("knitr", "rmarkdown", "plm", "pder", "pdR"))
  if (!rmarkdown::pandoc_available()) install_debian("pandoc")
  if (!rmarkdown::pandoc_available() && !nzchar(Sys.which("pandoc"))) {
    stop("The vignettes need pandoc, which comes with RStudio and Quarto. Install it, ",
         "and run this again.", call. = FALSE)
  }
}
install_hetpanel(vignettes = TRUE)

library(hetpanel)
summary(ivmg(consumption ~ income, penn_growth, country, year, debias = TRUE))
