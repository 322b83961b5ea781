# R's model.matrix for varied formulas.
source("tools/reference/common.R")
library(splines)
set.seed(1); n <- 24
write_data(data.frame(y = round(rnorm(n), 2), x = round(runif(n, 1, 9), 2), z = round(rnorm(n), 2), k = rep(1:4, 6), f = rep(c("north", "east", "south"), 8),
                      g = rep(c("u", "v"), each = 12), `odd name` = round(rexp(n), 2), check.names = FALSE), "formulas")
data <- read_data("formulas")
right <- c("x", "1", "x + z", "x - 1", "0 + x", "x:z", "x * z", "f", "0 + f", "f + g", "0 + f + g", "f * g", "f:g", "0 + f:g", "x * f", "x:f", "x + x:f",
  "f / x", "g / f", "x + f %in% g", "(x + z + f)^2", "(x + z + g)^3 - x:z", ".", ". - f - k", "x * f * g", "z:x + x", "I(x^2) + x", "I(x * z - 1)",
  "log(x) + sqrt(x) + exp(z)", "log(x, 2) + abs(z)", "factor(k)", "factor(k):z + g", "poly(x, 3)", "poly(x, 2, raw = TRUE)", "poly(x, 2) * g", "bs(x, df = 6)",
  "bs(x, knots = c(3, 5), degree = 2)", "ns(x, df = 4)", "ns(x, knots = c(3, 6)):g", "`odd name` + x", "x + offset(z)", "I(x > 4) + z", "scale(x) + z", "(x + z):(f + g)")
write_reference(lapply(paste("y ~", right), function(formula) {
  frame <- model.frame(as.formula(formula), data)
  x <- model.matrix(terms(frame), frame)
  list(formula = formula, names = I(colnames(x)), values = signif(as.vector(x), 12))
}), "formulas")
