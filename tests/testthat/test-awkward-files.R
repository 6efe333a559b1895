# Files as people save them, read with the wrong settings and with the right ones.

base <- factor_panel(6, 12)[1:4]
base[3:4] <- round(base[3:4], 4)
expected <- lsmg(y ~ x1, base, id, time)
lines <- c(paste(names(base), collapse = ","), do.call(paste, c(base, sep = ",")))

fit_file <- function(lines, ..., encoding = "UTF-8", prefix = NULL) {
  path <- withr::local_tempfile()
  bytes <- iconv(paste0(lines, "\r\n", collapse = ""), "UTF-8", encoding,
                 toRaw = TRUE)[[1]]
  writeBin(c(as.raw(prefix), bytes), path)
  lsmg(y ~ x1, suppressWarnings(read.csv(path, ...)), id, time)
}

test_that("separators and decimal commas are named", {
  semicolons <- chartr(",", ";", lines)
  expect_refused(fit_file(semicolons), "column", "separator")
  expect_refused(fit_file(chartr(",", "\t", lines)), "column", "separator")
  european <- chartr(".", ",", semicolons)
  expect_refused(fit_file(european, sep = ";"), "text", "`dec`")
  expect_refused(fit_file(european, sep = ";", stringsAsFactors = TRUE), "text", "`dec`")
  expect_same_fit(fit_file(european, sep = ";", dec = ","), expected)
})

test_that("byte-order marks and encodings are named", {
  mark <- c(0xef, 0xbb, 0xbf)
  expect_same_fit(fit_file(lines, prefix = mark, fileEncoding = "UTF-8-BOM"), expected)
  for (name in c("\ufeffid", "X.U.FEFF.id", "\u00ef..id", "X...id")) {
    data <- setNames(base, c(name, names(base)[-1]))
    expect_refused(lsmg(y ~ x1, data, id, time), "column", "byte-order mark")
  }
  accented <- c(lines[1], paste0("C\u00f4te ", lines[-1]))
  expect_same_fit(fit_file(accented, encoding = "latin1"), expected)
})

test_that("title rows are named, and blank or padded rows do no harm", {
  expect_refused(fit_file(c("Firm panel,,,", lines)), "column", "title rows")
  expect_same_fit(fit_file(c("Firm panel,,,", lines), skip = 1), expected)
  expect_same_fit(fit_file(c(lines, ",,,", ",,,")), expected)
  expect_same_fit(fit_file(paste0(gsub(",", ", ", lines), ",")), expected)
  expect_refused(fit_file(append(lines, lines[1], 20)), "time", "\"time\"")
  expect_refused(fit_file(replace(lines, 5, "1,4,n/a,1")), "text", "n/a")
})

test_that("numbers in other spellings are refused, and the odd one is quoted as it is", {
  size <- sprintf("%.4f", abs(base$x1))
  spellings <- list(paste0(size, "-"), paste0("(", size, ")"), paste0("\u2212", size),
                    paste0(size, "\u00a0\u20ac"), paste0("\xa3", size))
  for (spelled in spellings) {
    data <- transform(base, x1 = c(size[1], spelled[-1]))
    for (model in c(y ~ x1, x1 ~ y)) {
      error <- expect_error(lsmg(model, data, id, time), class = "hetpanel_error_text")
      expect_match(conditionMessage(error), encodeString(spelled[2]), fixed = TRUE)
    }
  }
})

test_that("ids that differ only by padding are named", {
  padded <- transform(base, id = paste0(letters[id], ifelse(time == 5, " ", "")))
  fit <- quietly(lsmg(y ~ x1, padded, id, time))
  expect_match(fit$cautions[1], "\"a\" and \"a \"")
})

test_that("ids and names are never run as code", {
  data <- transform(base, id = sprintf("stop('%d')", id))
  names(data)[c(1, 4)] <- c("stop('id')", "a`); stop('x'); (`b")
  fit <- lsmg(y ~ ., data, "stop('id')", time)
  expect_same_fit(fit, expected)
  expect_same_fit(update(fit), expected)
  expect_equal(predict(fit, data), fitted(fit))
})
