# Installation helpers for the scripts in this folder. Source it from the
# repository's root.

#' Make sure that packages can be installed without a prompt
use_writable_library <- function() {
  if (file.access(.libPaths()[1L], 2L) != 0L) {
    personal <- strsplit(Sys.getenv("R_LIBS_USER"), .Platform$path.sep)[[1L]][1L]
    dir.create(personal, recursive = TRUE, showWarnings = FALSE)
    .libPaths(c(personal, .libPaths()))
  }
}

#' Those of some packages that are not installed
#' @param packages Character vector.
not_installed <- function(packages) {
  packages[!nzchar(vapply(packages, function(x) system.file(package = x), ""))]
}

#' Install Debian packages that exist, if this is root on a system with apt
#' @param names Character vector.
install_debian <- function(names) {
  if (!nzchar(Sys.which("apt-get")) || Sys.info()[["user"]] != "root") {
    return(invisible())
  }
  system2("apt-get", c("update", "-qq"))
  known <- system2("apt-cache", c("pkgnames"), stdout = TRUE)
  system2(
    "apt-get",
    c("install", "-y", "-qq", "--no-install-recommends", intersect(names, known)),
    env = "DEBIAN_FRONTEND=noninteractive", stdout = FALSE
  )
}

#' Install the R packages that are missing: prebuilt if possible, else from CRAN
#' @param packages Character vector.
install_missing <- function(packages) {
  if (length(not_installed(packages)) == 0L) {
    return(invisible())
  }
  # Debian's builds suit Debian's R only.
  prebuilt <- function(packages) {
    if (R.home() == "/usr/lib/R" && length(not_installed(packages)) > 0L) {
      install_debian(paste0("r-cran-", tolower(not_installed(packages))))
    }
  }
  prebuilt(packages)
  if (length(not_installed(packages)) > 0L) {
    use_writable_library()
    if (any(c(getOption("repos"), "@CRAN@")[1L] == "@CRAN@")) {
      utils::chooseCRANmirror(ind = 1L, local.only = TRUE)
    }
    prebuilt(unique(unlist(tools::package_dependencies(
      not_installed(packages), utils::available.packages(), recursive = TRUE
    ))))
    utils::install.packages(not_installed(packages), Ncpus = 2L)
  }
  if (length(not_installed(packages)) > 0L) {
    stop("Could not install ", toString(not_installed(packages)), call. = FALSE)
  }
}

#' The packages under Suggests in DESCRIPTION
suggested_packages <- function() {
  entries <- strsplit(read.dcf("DESCRIPTION", "Suggests"), ",")[[1L]]
  trimws(sub("[(].*", "", entries))
}

#' Install hetpanel from this folder
#' @param library String: where to; by default the user's library.
#' @param vignettes Logical: build them too, if the tools for that are there.
install_hetpanel <- function(library = NULL, vignettes = FALSE) {
  use_writable_library()
  if (is.null(library)) {
    library <- .libPaths()[1L]
  }
  dir.create(library, showWarnings = FALSE)
  .libPaths(c(library, .libPaths()))
  Sys.setenv(R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep))
  if (!nzchar(Sys.getenv("MAKEFLAGS"))) {
    Sys.setenv(MAKEFLAGS = "-j2")
  }
  message("Compiling and installing hetpanel ...")
  log <- r_command("INSTALL", paste0("--library=", shQuote(library)), ".")
  if (!is.null(attr(log, "status"))) {
    writeLines(log)
    stop(
      "Installation failed. It needs R's tools for compiled packages: ",
      "r-base-dev on Debian, Rtools on Windows, or Xcode's command line tools ",
      "and gfortran on macOS.",
      call. = FALSE
    )
  }
  if (vignettes) {
    add_vignettes(library)
  }
}

#' Run `R CMD`, and return what it prints, with a `status` if it failed
#' @param ... Strings.
r_command <- function(...) {
  suppressWarnings(system2(file.path(R.home("bin"), "R"), c("CMD", ...), stdout = TRUE,
                           stderr = TRUE))
}

#' Install hetpanel again with its vignettes, or say why they are left out
#'
#' They are knitted in a copy of the package, whose compiled files then serve again.
#' @param library String: where hetpanel is installed.
add_vignettes <- function(library) {
  lacking <- not_installed(c("knitr", "rmarkdown"))
  if (length(lacking) == 0L && !rmarkdown::pandoc_available()) {
    lacking <- "pandoc"
  }
  if (length(lacking) > 0L) {
    message("The vignettes are not built, for lack of ", toString(lacking),
            ". This installs what they need, and builds them:\n",
            "  Rscript tools/install.R --vignettes")
    return(invisible())
  }
  message("Building the vignettes ...")
  copy <- file.path(tempfile(), "hetpanel")
  dir.create(copy, recursive = TRUE)
  on.exit(unlink(dirname(copy), recursive = TRUE))
  file.copy(c("DESCRIPTION", "LICENSE", "NAMESPACE", "NEWS.md", "R", "data", "inst",
              "man", "src", "vignettes"),
            copy, recursive = TRUE, copy.date = TRUE)
  dir.create(file.path(copy, "inst", "doc"))
  # In a process of its own, as Windows cannot replace a package that is loaded.
  script <- file.path(dirname(copy), "knit.R")
  writeLines(deparse(bquote(tools::buildVignettes(dir = .(copy), clean = FALSE))), script)
  if (system2(file.path(R.home("bin"), "Rscript"), shQuote(script), stdout = FALSE,
              stderr = FALSE) != 0L) {
    message("The vignettes failed to build, and are left out. `R CMD build .` shows why.")
    return(invisible())
  }
  file.copy(list.files(file.path(copy, "vignettes"), "[.](Rmd|html)$", full.names = TRUE),
            file.path(copy, "inst", "doc"))
  log <- r_command("INSTALL", paste0("--library=", shQuote(library)), shQuote(copy))
  if (!is.null(attr(log, "status"))) {
    writeLines(log)
    stop("The vignettes could not be installed.", call. = FALSE)
  }
}
