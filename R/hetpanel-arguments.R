#' The arguments that estimators share
#'
#' An argument means the same in every estimator that takes it. An estimator that does not
#' take it says why, and what to use instead.
#'
#' @eval arguments_help()
#' @name hetpanel-arguments
NULL

#' The roxygen lines that document some shared arguments
#' @param ... Strings.
#' @noRd
shared_help <- function(...) {
  help <- vapply(shared_arguments[c(...)], `[[`, "", "help")
  paste("@param", names(help), gsub("\\s+", " ", help))
}

#' The roxygen lines of the topic above
#' @noRd
arguments_help <- function() {
  row <- function(...) paste("|", paste(c(...), collapse = " | "), "|")
  shared <- names(shared_arguments)
  takes <- lapply(stats::setNames(nm = sort(names(estimator_records), method = "radix")),
                  function(name) shared %in% names(formals(get(name, topenv()))))
  varies <- !Reduce(`&`, takes)
  help <- gsub("\\s+", " ", vapply(shared_arguments, `[[`, "", "help"))
  c(
    "@section Which estimator takes which:",
    paste0("All take ", listing(shared[!varies]), "."), "",
    row("Estimator", sprintf("`%s`", shared[varies])), row(rep("---", 1L + sum(varies))),
    unlist(Map(function(name, has) {
      row(sprintf("[%s()]", name), ifelse(has[varies], "yes", "-"))
    }, names(takes), takes), use.names = FALSE), "",
    "The `cluster` of [mean_cluster()] names the groups whose slopes differ. Its errors",
    "are clustered by `subcluster`.",
    "@section Meanings:", sprintf("* `%s`. %s", shared, help)
  )
}
