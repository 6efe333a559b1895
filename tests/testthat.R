library(testthat)
library(hetpanel)

test_check("hetpanel")
