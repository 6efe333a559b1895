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
check_usage <- function(env, prefix = "") {
  codetools::checkUsageEnv(
    env, report = function(x) usage <<- c(usage, paste0(prefix, trimws(x))),
    suppressPartialMatchArgs = FALSE
  )
}
package <- asNamespace("hetpanel")
check_usage(package)
for (records in mget(c("estimator_records", "family_records"), package)) {
  for (name in names(records)) check_usage(list2env(records[[name]]), paste0(name, "$"))
}

# R has no type annotations, so each argument's type is in its roxygen block, unless its
# name is one of the conventional ones that CONTRIBUTING.md defines.
conventional <- c("fit", "panel", "spec", "data", "request", "raw", "settings", "options",
                  "columns", "index", "calendar", "formula", "expr", "env", "level",
                  "...")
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

sources <- files[startsWith(files, "R/")]
statements <- lapply(sources, function(file) Filter(is.call, as.list(parse(file))))
defined <- lapply(statements, function(calls) {
  assigned <- Filter(function(code) identical(code[[1L]], quote(`<-`)), calls)
  vapply(assigned, function(code) as.character(code[[2L]]), "")
})
home <- stats::setNames(rep(sources, lengths(defined)), unlist(defined))
# A second definition of a name would silently replace the first.
repeated <- sprintf("`%s` is defined twice", names(home)[duplicated(names(home))])

# A file may use the files of its own group, and those of the groups before it.
groups <- c("base", "spec", "panel", "core", "compat", "fit", "pooled", "long", "short",
            "cluster", "grouped", "post", "test", "plot", "table", "sim", "hetpanel",
            "data")
layer <- function(file) match(sub("[-.].*", "", basename(file)), groups)
upward <- unlist(Map(function(file, calls) {
  whole <- as.function(list(as.call(c(quote(list), calls))))
  used <- home[intersect(codetools::findGlobals(whole), names(home))]
  used <- used[!(layer(used) <= layer(file)) %in% TRUE]
  sprintf("%s uses `%s` from the later %s", file, names(used), used)
}, sources, statements))

problems <- c(lints, usage, untyped, repeated, upward)
writeLines(c(problems, paste(length(problems), "problems in the R code")))
quit(status = as.integer(length(problems) > 0L))
