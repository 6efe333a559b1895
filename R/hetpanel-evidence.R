# Tables in the help pages that roxygen makes from the stored studies.

#' A stored study; see inst/replication
#' @param name String.
#' @noRd
read_study <- function(name) {
  utils::read.csv(paste0("inst/replication/results/study-", name, ".csv"))
}

#' The roxygen lines of a section with a table
#' @param title String: the section, which is added to any other of that name.
#' @param cells Character matrix with column names.
#' @noRd
table_help <- function(title, cells) {
  row <- function(x) paste("|", paste(x, collapse = " | "), "|")
  c(paste0("@section ", title, ":"), row(colnames(cells)),
    row(c("---", rep("--:", ncol(cells) - 1L))), apply(cells, 1L, row))
}

#' The table of ?"hetpanel-survey"
#' @noRd
survey_evidence <- function() {
  study <- read_study("survey")
  study <- study[study$term == "x" & !endsWith(study$design, "persistent"), ]
  names <- grep("plain", unique(study$estimator), invert = TRUE, value = TRUE)
  column <- function(design, ending = "") {
    own <- study[startsWith(study$design, design), ]
    sprintf("%.1f", 100 * own$coverage[match(paste0(names, ending), own$estimator)])
  }
  table_help("Evidence", cbind(
    Estimator = sprintf("[%s()]", names), "States, `cluster`" = column("states"),
    Without = column("states", " plain"), "Sampling, `weights`" = column("sampling"),
    Without = column("sampling", " plain")
  ))
}

#' The table of ?"hetpanel-sources"
#' @noRd
sources_counts <- function() {
  scripts <- list2env(list(system.file = function(...) "inst/replication"))
  sys.source("inst/replication/tables.R", scripts)
  blocks <- c("Chen 2.1 to 2.4" = "chen-2", "Chen B.1 and B.2" = "chen-B",
              "Chen 4.1 to 4.6" = "chen-4", "Chen 5.1 to C.8" = "chen-[5C]",
              "Avila M\u00e1rquez 1 to 3" = "avila", "Vermeer 1 and 2" = "vermeer-[12]",
              "Vermeer 3 to 6" = "vermeer-[3-6]")
  counts <- vapply(blocks, function(pattern) {
    stated <- scripts$stored_results(pattern, "stated")$verdict
    implied <- scripts$stored_results(pattern)$verdict
    big(c(sum(stated != "not run"), sum(stated == "cannot agree"),
          sum(stated == "differs"),
          sum(implied == "differs")))
  }, c(Figures = "", "Cannot agree" = "", "Differ, as stated" = "", "As implied" = ""))
  table_help("How many figures differ", cbind(Tables = names(blocks), t(counts)))
}

#' The table of ?"hetpanel-cautions"
#' @noRd
cautions_evidence <- function() {
  study <- read_study("cautions")
  study$covers <- pmin(study$covers.lag, study$covers.slope)
  study$silent <- pmax(study$silent.lag, study$silent.slope)
  failures <- function(rates, limit) {
    if (length(rates) == 0L) "-" else
      sprintf("%d of %d (%.0f)", sum(rates > limit), length(rates), 100 * max(rates))
  }
  cells <- vapply(split(study, factor(study$call, unique(study$call))), function(own) {
    own <- own[!is.na(own$covers), ]
    c(sprintf("%.0f", 100 * c(stats::median(own$covers), min(own$covers))),
      failures(own$silent, 0.1), failures(own$cautioned[own$covers >= 0.9], 0.25))
  }, c("Median coverage" = "", Lowest = "", "Silent misses" = "",
       "Needless cautions" = ""))
  table_help("Evidence", cbind(Call = colnames(cells), t(cells)))
}

#' The tables of ?"hetpanel-size" on what follows a fit
#' @param kind String: "rejects" or "covers".
#' @param title String.
#' @noRd
referee_evidence <- function(kind, title) {
  study <- read_study("referee")
  study <- study[study$kind == kind, ]
  rates <- split(sprintf("%.0f (%s)", 100 * study$rate, study$design),
                 factor(study$check, unique(study$check)))
  table_help(title, cbind(Check = names(rates),
                          "Percent (design)" = vapply(rates, paste, "", collapse = "; ")))
}
