#!/usr/bin/env bash
# Looks for memory faults and undefined behaviour, on Linux with GCC:
#   tools/sanitize.sh [regular expression for test file names]
# It runs the tests on a build with AddressSanitizer and UBSan, and without OpenMP, and
# then each entry point of the C core under gctorture().
set -euo pipefail
cd "$(dirname "$0")/.."
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

mkdir "$scratch/source" "$scratch/library"
cp -r DESCRIPTION NAMESPACE R data inst src "$scratch/source"
find "$scratch/source" \( -name '*.o' -o -name '*.so' \) -delete
cat >"$scratch/Makevars" <<'END'
CFLAGS = -g -O1 -fno-omit-frame-pointer -fsanitize=address,undefined -fno-sanitize-recover=all
LDFLAGS = -fsanitize=address,undefined
SHLIB_OPENMP_CFLAGS =
END
R_MAKEVARS_USER="$scratch/Makevars" MAKEFLAGS=-j2 R CMD INSTALL --no-test-load \
  --library="$scratch/library" "$scratch/source" >"$scratch/log" 2>&1 ||
  { cat "$scratch/log"; exit 1; }

# R itself leaks by design.
export R_LIBS="$scratch/library${R_LIBS:+:$R_LIBS}" ASAN_OPTIONS=detect_leaks=0 NOT_CRAN=true
LD_PRELOAD="$(gcc -print-file-name=libasan.so) $(gcc -print-file-name=libstdc++.so)"
export LD_PRELOAD
# This build has no vignettes to test.
Rscript -e 'testthat::test_dir("tests/testthat", filter = commandArgs(TRUE), perl = TRUE,
  reporter = "check", package = "hetpanel", load_package = "installed")' "${1:-^(?!vignettes)}"
Rscript tools/torture.R
