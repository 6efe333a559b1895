# Estimators and families of fits enter themselves here, so that the shared code below
# them finds them by name without knowing any.

estimator_records <- new.env(parent = emptyenv())
family_records <- new.env(parent = emptyenv())

#' Enter a record; it is built when first used, so the order of the files does not matter
#' @param registry One of the environments above.
#' @param name String.
#' @param record List from `new_estimator()` or `new_family()`.
#' @noRd
register <- function(registry, name, record) {
  delayedAssign(name, record, assign.env = registry)
}
