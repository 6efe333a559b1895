# Installs what the tests need, and runs them on a fresh build of the package:
#   Rscript tools/test.R [regular expression for test file names]
# Under CI=true a skipped test counts as a failure.

source("tools/setup.R")
install_missing(suggested_packages())
install_hetpanel(tempfile("library"))

Sys.setenv(NOT_CRAN = "true")
filter <- commandArgs(trailingOnly = TRUE)
results <- as.data.frame(testthat::test_dir(
  "tests/testthat",
  filter = if (length(filter) > 0L) filter[1L], reporter = "check",
  package = "hetpanel", load_package = "installed", stop_on_failure = FALSE
))
strict <- identical(Sys.getenv("CI"), "true")
failed <- results$failed > 0L | results$error | results$warning > 0L |
  (strict & results$skipped)
skipped <- sum(results$skipped & !failed)
cat(
  sum(!failed) - skipped, " passed, ", sum(failed), " failed",
  if (skipped > 0L) paste0(", ", skipped, " skipped"), "\n",
  sep = ""
)
quit(status = as.integer(any(failed)))
