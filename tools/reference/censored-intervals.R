# Standard errors of censored predictions, and of a difference across levels, from the draws of boot.crq.
source("tools/reference/common.R")
suppressMessages(library(survival))

uis <- package_data("uis", "quantreg")
x <- model.matrix(~ TREAT + FRAC + AGE, uis)
rows <- data.frame(TREAT = c(0, 1), FRAC = c(0.5, 1), AGE = c(25, 40))
at <- cbind(1, as.matrix(rows))
set.seed(1)
draws <- boot.crq(x, log(uis$TIME), uis$CENSOR, c(0.25, 0.5), method = "Portnoy", R = 2000, mboot = nrow(x), bmethod = "xy-pair")$A
write_reference(list(
  rows = as.list(rows),
  stdErrors = as.vector(apply(draws, 2, function(b) sqrt(diag(at %*% cov(t(b)) %*% t(at))))),
  difference = sd(draws[2, 2, ] - draws[2, 1, ])
), "censored-intervals")
