# Kernel quantile fits by kernlab, linear ones by quantreg, and the tests of base R.
source("tools/reference/common.R")
suppressMessages(library(kernlab))
write_data(package_data("mcycle", "MASS"), "mcycle")
write_data(package_data("topo", "MASS"), "topo")

case <- function(name, response, tau, C, sigma) {
  data <- scale(read_data(name))
  x <- data[, colnames(data) != response, drop = FALSE]
  fit <- kqr(x, data[, response], tau = tau, C = C, kernel = "rbfdot", kpar = list(sigma = 1 / (2 * sigma^2)), scaled = FALSE)
  list(name = name, response = response, tau = tau, C = C, bandwidth = sigma, fitted = c(predict(fit, x)))
}
a <- c(1.2, 3.1, 0.4, 2.2, 5.3, 1.9, 2.8, 4.4); b <- c(1.5, 2.1, 0.5, 1.0, 3.3, 1.3, 3.0, 2.9)
write_reference(list(
  kqr = list(case("mcycle", "accel", 0.1, 10, sqrt(0.1)), case("mcycle", "accel", 0.5, 10, sqrt(0.1)), case("topo", "z", 0.7, 3, 0.8)),
  rq = unname(coef(rq(foodexp ~ income, 0.3, read_data("engel")))),
  paired = list(a = a, b = b, t = t.test(a, b, paired = TRUE)$p.value, signedRank = wilcox.test(a, b, paired = TRUE)$p.value),
  binomial = 2 * pbinom(3, 8, 0.7)), "kernel")
