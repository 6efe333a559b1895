# A table of fits as console text, LaTeX, HTML or Markdown.

#' @rdname panel_table
#' @export
format.hetpanel_table <- function(x, format = c("text", "latex", "html", "markdown"),
                                  ...) {
  check_method_dots(...)
  write <- list(text = text_table, latex = latex_table, html = html_table,
                markdown = markdown_table)
  write[[check_choice(format)]](x)
}

#' @rdname panel_table
#' @export
print.hetpanel_table <- function(x, ...) {
  check_method_dots(..., harmless = print_arguments)
  writeLines(text_table(x))
  invisible(x)
}

#' @exportS3Method knitr::knit_print
knit_print.hetpanel_table <- function(x, ...) { # nolint: object_name_linter.
  lines <- if (knitr::is_latex_output()) {
    c("```{=latex}", latex_table(x, "[htbp]"), "```")
  } else {
    markdown_table(x)
  }
  knitr::asis_output(paste(c("", "", lines, "", ""), collapse = "\n"))
}

#' Replace single characters, all at once; line breaks become spaces
#' @param text Character vector.
#' @param replacements Named character vector.
#' @noRd
escaped <- function(text, replacements) {
  vapply(strsplit(gsub("[\r\n\t]+", " ", enc2utf8(as.character(text))), ""),
         function(letters) {
    special <- letters %in% names(replacements)
    paste(replace(letters, special, replacements[letters[special]]), collapse = "")
  }, "")
}

#' A table's lines, with a heading before each section
#' @param x A table.
#' @param rows Character vector: a line for each row.
#' @param heading Function of a section's title (NULL for those that go without), that
#'   gives lines.
#' @noRd
with_sections <- function(x, rows, heading) {
  unlist(lapply(unique(x$section), function(section) {
    c(heading(if (section == "Long-run effects") section), rows[x$section == section])
  }))
}

#' A table with its text escaped for some markup, and its numbers set for it
#' @param x A table.
#' @param text Function that escapes a character vector.
#' @param minus,less Strings: those signs in a number.
#' @noRd
in_markup <- function(x, text, minus = "-", less = "<") {
  unless <- function(values, raw) ifelse(rep_len(raw %||% FALSE, length(values)), values,
                                         text(values))
  words <- array(x$section == "Model", dim(x$cells))
  numbers <- gsub("-", minus, sub("<", less, x$cells, fixed = TRUE), fixed = TRUE)
  x$cells <- ifelse(words, text(x$cells), numbers)
  x$term <- unless(x$term, x[["raw"]]$term)
  x$caption <- if (!is.null(x$caption)) unless(x$caption, inherits(x$caption, "AsIs"))
  x$heads <- text(x$heads)
  x$notes <- as.character(unless(x[["notes"]], x[["raw"]]$notes))
  x
}

#' The table for the console
#' @param x A table.
#' @noRd
text_table <- function(x) {
  x <- in_markup(x, function(text) escaped(text, NULL))
  # Brackets and stars hang, so that the last digits line up.
  hang <- ifelse(grepl("[])]$", x$cells), "  ", formatC(x$stars, width = -3L))
  cells <- rbind(paste0(x$heads, "   "),
                 array(paste0(x$cells, hang), dim(x$cells)))
  pad <- function(text, left) {
    gap <- strrep(" ", max(nchar(text, "width")) - nchar(text, "width"))
    if (left) paste0(gap, text) else paste0(text, gap)
  }
  columns <- lapply(split(cells, col(cells)), pad, TRUE)
  lines <- do.call(paste,
                   c(list(pad(c("", x$term), FALSE)), unname(columns)))
  rule <- strrep("-", nchar(lines[1L], "width"))
  trimws(c(x$caption, lines[1L],
           with_sections(x, lines[-1L], function(title) c(rule, title)), rule,
           strwrap(c(x$note, x$notes), max(nchar(rule), 45L))), "right")
}

#' The table in LaTeX, as a float if it has a caption
#' @param x A table.
#' @param placement String for such a float.
#' @noRd
latex_table <- function(x, placement = "") {
  plain <- c("&", "%", "$", "#", "_", "{", "}")
  special <- c(
    stats::setNames(paste0("\\", plain), plain), "\\" = "\\textbackslash{}",
    "~" = "\\textasciitilde{}",
    "^" = "\\textasciicircum{}", "<" = "\\textless{}", ">" = "\\textgreater{}",
    "|" = "\\textbar{}",
    "`" = "\\textasciigrave{}", "\"" = "\\texttt{\\char34}",
    # These would be read as part of the line break before them, or as a dash.
    "[" = "{[}", "*" = "{*}", "-" = "-{}"
  )
  text <- function(x) gsub("-[{][}]([^-]|$)", "-\\1", escaped(x, special))
  row <- function(cells) paste(paste(cells, collapse = " & "), "\\\\")
  x <- in_markup(x, text, "$-$", "$<$")
  cells <- paste0(x$cells,
                  ifelse(nzchar(x$stars), sprintf("\\rlap{$^{%s}$}", x$stars), ""))
  rows <- apply(cbind(x$term, array(cells, dim(x$cells))), 1L, row)
  span <- function(content) sprintf("\\multicolumn{%d}{l}{%s} \\\\", length(x$heads) + 1L,
                                    content)
  notes <- strsplit(sub(" [*] ", "\n* ", x$note), "\n")[[1L]]
  lines <- c(
    sprintf("\\begin{tabular}{l*{%d}{c@{\\hspace{1.8em}}}}", length(x$heads)), "\\hline",
    row(c("", x$heads)),
    with_sections(x, rows, function(title) c("\\hline",
        if (!is.null(title)) span(sprintf("\\emph{%s}", title)))),
    "\\hline", span(paste("\\footnotesize", c(text(notes), x$notes))), "\\end{tabular}"
  )
  if (is.null(x$caption)) lines else
    c(paste0("\\begin{table}", placement), "\\centering",
      sprintf("\\caption{%s}", x$caption), lines, "\\end{table}")
}

#' The table in HTML
#' @param x A table.
#' @noRd
html_table <- function(x) {
  text <- function(x) escaped(x, c("&" = "&amp;", "<" = "&lt;", ">" = "&gt;",
                                   "\"" = "&quot;"))
  cell <- function(content, tag = "td", side = "center", more = "") {
    sprintf("<%s style=\"text-align: %s; padding: 0 0.8em\"%s>%s</%s>", tag, side, more,
            content, tag)
  }
  row <- function(cells) paste0("<tr>", paste(cells, collapse = ""), "</tr>")
  span <- function(content) row(cell(content, side = "left",
                                     more = sprintf(" colspan=\"%d\"",
                                                    length(x$heads) + 1L)))
  x <- in_markup(x, text, "&minus;", "&lt;")
  cells <- paste0(x$cells,
                  ifelse(nzchar(x$stars), sprintf("<sup>%s</sup>", x$stars), ""))
  rows <- apply(cbind(cell(x$term, side = "left"),
                      array(cell(cells), dim(x$cells))), 1L, row)
  ruled <- "style=\"border-top: 1px solid\""
  body <- with_sections(x, rows, function(title) {
    c("</tbody>", sprintf("<tbody %s>", ruled),
      if (!is.null(title)) span(sprintf("<em>%s</em>", title)))
  })
  c(
    "<table style=\"border-collapse: collapse\">",
    sprintf("<caption>%s</caption>", x$caption),
    sprintf("<thead %s>%s</thead>", ruled, row(cell(c("", x$heads), "th"))),
    body[-1L], "</tbody>",
    sprintf("<tfoot %s>%s</tfoot>", ruled,
            span(sprintf("<small>%s</small>",
                         paste(c(text(x$note), x$notes), collapse = "<br>")))), "</table>"
  )
}

#' The table in Markdown
#' @param x A table.
#' @noRd
markdown_table <- function(x) {
  plain <- strsplit("\\`*_|$~^@#!\"'", "")[[1L]]
  # Some dialects read an escaped bracket as mathematics.
  special <- c(stats::setNames(paste0("\\", plain), plain), "[" = "&#91;", "]" = "&#93;",
               "<" = "&lt;", ">" = "&gt;", "&" = "&amp;")
  text <- function(x) gsub("(?<=-)-", "\\\\-", escaped(x, special), perl = TRUE)
  row <- function(cells) paste("|", paste(cells, collapse = " | "), "|")
  x <- in_markup(x, text, less = "&lt;")
  cells <- array(paste0(x$cells, text(x$stars)), dim(x$cells))
  # Pandoc shares the width out by these lengths.
  widths <- c(max(nchar(x$term), 16L), pmax(nchar(x$heads), 9L))
  c(
    row(c("", x$heads)),
    row(paste0(":", strrep("-", widths), c("", rep(":", length(x$heads))))),
    with_sections(x, apply(cbind(x$term, cells), 1L, row), function(title) {
      if (!is.null(title)) row(c(sprintf("*%s*", title), character(length(x$heads))))
    }),
    if (!is.null(x$caption)) c("", paste("Table:", x$caption)), "",
    paste(c(text(x$note), x$notes), collapse = " ")
  )
}
