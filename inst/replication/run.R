# Reruns published tables, and writes each to results/<table>.csv beside this file:
#   Rscript run.R [--reps=N] [--workers=N] [--out=FOLDER] [--run=NAME] chen-2.1 ...
# A name can be a regular expression, such as "chen-5" or ".". Workers need the
# future package. All of a table's runs are made, unless one is named. A run that is
# stopped goes on from its checkpoint.

library(hetpanel)
folder <- dirname(sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)))
source(file.path(folder, "tables.R"))
source(file.path(folder, "searches.R"))
replication_folder <- folder

arguments <- commandArgs(trailingOnly = TRUE)
option <- function(name) {
  given <- grep(paste0("^--", name, "="), arguments, value = TRUE)
  if (length(given) > 0L) sub("^[^=]*=", "", given[1L])
}
known <- unique(published_figures()$name)
patterns <- arguments[!startsWith(arguments, "--")]
tables <- unique(unlist(lapply(patterns, grep, known, value = TRUE)))
if (length(tables) == 0L) {
  stop("Name a table: ", toString(known), call. = FALSE)
}
if (!is.null(option("workers"))) {
  future::plan(future::multisession, workers = as.integer(option("workers")))
}
out <- c(option("out"), file.path(folder, "results"))[1L]
dir.create(out, showWarnings = FALSE)

for (name in tables) {
  runs <- table_runs(name)
  for (run in if (is.null(option("run"))) runs else intersect(option("run"), runs)) {
    file <- file.path(out, run_name(name, run))
    checkpoint <- paste0(file, ".checkpoint")
    reps <- if (!is.null(option("reps"))) as.integer(option("reps"))
    time <- system.time({
      figures <- run_table(name, reps, checkpoint = checkpoint, run = run)
    })
    utils::write.csv(figures[c(cell_columns, result_columns)], paste0(file, ".csv"),
                     quote = FALSE, row.names = FALSE)
    unlink(checkpoint)
    verdicts <- table(figures$verdict, useNA = "ifany")
    cat(sprintf("%s, %.0f s: %s\n", basename(file), time[["elapsed"]],
                toString(paste(verdicts, names(verdicts)))))
  }
}
