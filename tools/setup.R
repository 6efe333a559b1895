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
install_hetpanel <- function(library = NULL) {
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
  log <- suppressWarnings(system2(
    file.path(R.home("bin"), "R"),
    c("CMD", "INSTALL", paste0("--library=", shQuote(library)), "."),
    stdout = TRUE, stderr = TRUE
  ))
  if (!is.null(attr(log, "status"))) {
    writeLines(log)
    stop(
      "Installation failed. It needs R's tools for compiled packages: ",
      "r-base-dev on Debian, Rtools on Windows, or Xcode's command line tools ",
      "and gfortran on macOS.",
      call. = FALSE
    )
  }
}
