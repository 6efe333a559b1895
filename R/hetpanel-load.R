#' Keep to one thread if the package is first loaded in a forked child
#'
#' GNU OpenMP's threads do not survive a fork, and the parent may have started them for
#' another package. The C core sees any later fork, and on Linux this one too.
#' @param libname,pkgname Strings.
#' @noRd
.onLoad <- function(libname, pkgname) { # nolint: object_name_linter.
  announce_classes()
  is_child <- if (isNamespaceLoaded("parallel")) get0("isChild", asNamespace("parallel"))
  if (is.function(is_child) && isTRUE(is_child())) {
    .Call(C_mark_forked)
  }
}

.onUnload <- function(libpath) { # nolint: object_name_linter.
  announce_classes(setdiff)
}
