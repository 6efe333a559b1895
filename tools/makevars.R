# Rewrites src/Makevars. Portable make has no wildcards, so every object and
# header is listed. Run it after adding or removing a C file:
#   Rscript tools/makevars.R

listing <- function(name, files) {
  lines <- strwrap(paste(sort(files, method = "radix"), collapse = " "), 74)
  paste0(name, " = \\\n", paste0("  ", lines, collapse = " \\\n"))
}

sources <- list.files("src", "[.]c$", recursive = TRUE)
writeLines(c(
  "# Written by tools/makevars.R.",
  "PKG_CPPFLAGS = -I. -DR_NO_REMAP -DSTRICT_R_HEADERS -DUSE_FC_LEN_T",
  "PKG_CFLAGS = $(SHLIB_OPENMP_CFLAGS) $(C_VISIBILITY)",
  "PKG_LIBS = $(SHLIB_OPENMP_CFLAGS) $(LAPACK_LIBS) $(BLAS_LIBS) $(FLIBS)",
  "",
  listing("OBJECTS", sub("c$", "o", sources)),
  "",
  listing("HEADERS", list.files("src", "[.]h$", recursive = TRUE)),
  "",
  "all: $(SHLIB)",
  "",
  "$(OBJECTS): $(HEADERS)"
), "src/Makevars")
