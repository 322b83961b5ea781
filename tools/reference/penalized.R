# Reference values for the penalized package, from glmnet, glm, lm and quantreg.
source("tools/reference/common.R")
suppressMessages(library(glmnet))

barro <- package_data("barro", "quantreg")
x <- scale(as.matrix(barro[, -1]))
y <- 100 * barro$y.net
responses <- list(gaussian = y, logistic = as.numeric(y > 2), poisson = round(abs(y)))
families <- list(gaussian = "gaussian", logistic = "binomial", poisson = "poisson")

glms <- lapply(setNames(nm = names(families)), function(name) {
  net <- function(alpha) as.numeric(coef(glmnet(x, responses[[name]], families[[name]], alpha = alpha, lambda = 0.03, standardize = FALSE, thresh = 1e-16)))
  plain <- summary(glm(responses[[name]] ~ x, family = families[[name]], control = list(epsilon = 1e-14)))$coefficients
  list(lasso = net(1), net = net(0.5), estimate = unname(plain[, 1]), stdError = unname(plain[, 2]))
})

ols <- lm(y ~ x[, c("lgdp2", "lexp2", "Iy2")])
kernel <- summary(rq(y ~ x, tau = 0.25), se = "ker")$coefficients

# A zero-sum lasso on the logs of a composition made from the positive columns.
parts <- as.matrix(barro[, c("lgdp2", "lexp2", "Iy2", "gedy2", "gcony2")])
z <- log(parts / rowSums(parts))
rows <- cbind(0, 0.5 * diag(5))
sums <- c(0, rep(1, 5))
zeroSum <- rq.fit.fnc(rbind(cbind(1, z), rows, -rows), c(y, rep(0, 10)), R = rbind(sums, -sums), r = c(0, 0), tau = 0.5)$coefficients

write_reference(list(
  glm = glms, kernelErrors = unname(kernel[, 2]), zeroSum = unname(zeroSum),
  ols = list(estimate = unname(coef(ols)), adjusted = summary(ols)$adj.r.squared, cook = unname(cooks.distance(ols)),
             inflation = unname(diag(solve(cor(x[, c("lgdp2", "lexp2", "Iy2")])))))
), "penalized")
