# Runs the benchmarks on the installed package and writes results/<suite>.csv:
#   Rscript inst/bench/run.R [long ...]
# The suites "scale" and "shapes" run only if they are named.
# Rivals that are not installed are left out. README.md has the method.

folder <- dirname(sub("^--file=", "", grep("^--file=", commandArgs(),
                                           value = TRUE)))
source(file.path(folder, "harness.R"))
library(hetpanel)
options(hetpanel.threads = 2L)

suites <- sub("^suite-(.*)[.]R$", "\\1", list.files(folder, "^suite-"))
wanted <- commandArgs(trailingOnly = TRUE)
stopifnot("Unknown suite" = all(wanted %in% suites))
cat(R.version.string, "with", extSoftVersion()[["BLAS"]], "\n")
for (suite in if (length(wanted) > 0L) wanted else setdiff(suites,
                                                           c("scale", "shapes"))) {
  set.seed(1)
  source(file.path(folder, paste0("suite-", suite, ".R")), local = new.env())
  if (!is.null(recorded$rows)) {
    utils::write.csv(recorded$rows, file.path(folder, "results", paste0(suite, ".csv")),
                     row.names = FALSE, na = "")
  }
  recorded$rows <- NULL
}
