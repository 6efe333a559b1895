#!/usr/bin/env bash
# Installs the committed package from git, then builds this folder and runs
# R CMD check on the tarball. Any note fails. tools/test.R runs the tests.
set -euo pipefail
cd "$(dirname "$0")/.."
root=$PWD
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

Rscript -e 'source("tools/setup.R")
install_missing(c("remotes", suggested_packages()))'

mkdir "$scratch/library"
Rscript -e 'paths <- commandArgs(TRUE)
remotes::install_git(paste0("file://", paths[1]), git = "external", quiet = TRUE,
                     lib = paths[2], dependencies = FALSE, force = TRUE)
.libPaths(paths[2], include.site = FALSE)
library(hetpanel, lib.loc = paths[2])
invisible(summary(ivmg(consumption ~ income, penn_growth, country, year)))' \
  "$root" "$scratch/library"

cd "$scratch"
R CMD build "$root" >build.log || { cat build.log; exit 1; }
# Turn off what needs the network, and leave debugging symbols out of the size.
export _R_CHECK_CRAN_INCOMING_=false _R_CHECK_CRAN_INCOMING_REMOTE_=false \
  _R_CHECK_SYSTEM_CLOCK_=false _R_SHLIB_STRIP_=true R_STRIP_SHARED_LIB='strip -S'
R CMD check --as-cran --no-manual --no-tests hetpanel_*.tar.gz >check.log 2>&1 || true
grep -x 'Status: OK' check.log || { cat check.log; exit 1; }
