test_that("the README's installation has every vignette, built on its data", {
  for (package in c("knitr", "rmarkdown", "plm", "pder", "pdR")) {
    skip_if_not_installed(package)
  }
  skip_if_not(rmarkdown::pandoc_available(), "There is no pandoc")
  names <- c("evidence", "grouped-factors", "hetpanel", "leverage", "long-panels",
             "macro-panel", "mean-cluster", "short-panels")
  expect_setequal(vignette(package = "hetpanel")$results[, "Item"], names)
  for (name in names) {
    found <- vignette(name, "hetpanel")
    page <- readLines(file.path(found$Dir, "doc", found$PDF), encoding = "UTF-8")
    expect_true(any(grepl("<math", page)))
    expect_false(any(grepl("was skipped|lies beyond", page)))
  }
})
