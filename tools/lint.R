# Lints the R code, tests included, and type-checks the package's own code:
#   Rscript tools/lint.R

source("tools/setup.R")
install_missing(c("lintr", "codetools", "roxygen2"))
install_hetpanel(tempfile("library"))

files <- list.files(
  c("R", "tests", "tools", "inst", "vignettes"), "[.]R(md)?$",
  recursive = TRUE, full.names = TRUE
)
lints <- unlist(parallel::mclapply(files, function(file) {
  found <- as.data.frame(lintr::lint(file))
  sprintf("%s:%d: %s", file, as.integer(found$line_number), found$message)
}, mc.cores = if (.Platform$OS.type == "unix") 2L else 1L))

usage <- character()
codetools::checkUsageEnv(
  asNamespace("hetpanel"),
  report = function(x) usage <<- c(usage, trimws(x)),
  suppressPartialMatchArgs = FALSE
)

# R has no type annotations, so each argument's type is in its roxygen block, unless its
# name is one of the conventional ones that CONTRIBUTING.md defines.
conventional <- c("fit", "panel", "spec", "data", "raw", "settings", "options", "columns",
                  "index", "calendar", "formula", "expr", "env", "level", "...")
untyped <- unlist(lapply(files[startsWith(files, "R/")], function(file) {
  lapply(roxygen2::parse_file(file, env = NULL), function(block) {
    definition <- if (is.call(block$call)) block$call[[length(block$call)]]
    if (!roxygen2::block_has_tags(block, "noRd") || !is.call(definition) ||
          !identical(definition[[1L]], as.symbol("function"))) {
      return(NULL)
    }
    tags <- roxygen2::block_get_tags(block, "param")
    typed <- unlist(lapply(tags, function(tag) strsplit(tag$val$name, ",")))
    sprintf("%s:%d: no @param for `%s`", file, block$line,
            setdiff(names(definition[[2L]]), c(typed, conventional)))
  })
}))

# A second definition of a name would silently replace the first.
defined <- unlist(lapply(files[startsWith(files, "R/")], function(file) {
  lapply(Filter(is.call, as.list(parse(file))), function(code) as.character(code[[2L]]))
}))
repeated <- sprintf("`%s` is defined twice", defined[duplicated(defined)])

problems <- c(lints, usage, untyped, repeated)
writeLines(c(problems, paste(length(problems), "problems in the R code")))
quit(status = as.integer(length(problems) > 0L))
