# Rewrites man/ and NAMESPACE from the roxygen comments:
#   Rscript tools/document.R

source("tools/setup.R")
install_missing("roxygen2")
# Loading the sources alone keeps unoptimised objects out of src/.
roxygen2::roxygenise(load_code = "source")
