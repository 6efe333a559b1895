#!/usr/bin/env bash
# Checks the format of the C code, lints it and type-checks it.
set -euo pipefail
cd "$(dirname "$0")/.."

sources=$(find src -name '*.c' | sort)
flags=(-std=gnu99 -Isrc -isystem "$(Rscript -e 'cat(R.home("include"))')"
  -DR_NO_REMAP -DSTRICT_R_HEADERS -DUSE_FC_LEN_T)

find src -name '*.[ch]' -print0 | xargs -0 clang-format --dry-run --Werror
# A folder may include itself and the layers below it; the top layer's folders stay apart.
below=
for layer in runtime linalg panel inference "gmm pooled" "long short cluster grouped tests post" \
  bridge; do
  for folder in $layer; do
    if grep -n '#include "' src/"$folder"/*.[ch] | grep -Ev "\"($folder$below)/"; then
      echo "src/$folder includes a folder that is not below it." >&2
      exit 1
    fi
  done
  below="$below|${layer// /|}"
done
for openmp in -fopenmp -fno-openmp; do
  xargs -P 2 -n 8 gcc "${flags[@]}" "$openmp" -fsyntax-only -Wall -Wextra \
    -Wpedantic -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wcast-qual \
    -Wvla -Werror <<<"$sources"
done
cppcheck --quiet --error-exitcode=1 --inline-suppr -j 2 -Isrc \
  --enable=warning,performance,portability src
xargs -P 2 -I{} clang-tidy --quiet {} -- "${flags[@]}" <<<"$sources" 2>&1 |
  { grep -v ' generated\.$' || true; }
echo "0 problems in the C code"
