# Reference values for the distributed model. Run from the repository's root.
library(quantreg)
library(conquer)
engel <- read.csv("test-data/engel.csv")
barro <- read.csv("test-data/barro.csv")
columns <- c("lgdp2", "mse2", "fse2", "lexp2", "Iy2", "gcony2")
x <- as.matrix(barro[columns])
y <- barro$y.net
n <- length(y)
check <- function(r, tau) sum(r * (tau - (r < 0)))

smoothed <- conquer(as.matrix(engel$income), engel$foodexp, 0.8, kernel = "Gaussian", h = 30, tol = 1e-9)$coeff
site <- seq_len(n) %% 3
parts <- sapply(0:2, function(k) coef(rq(y[site == k] ~ x[site == k, ], 0.3)))
average <- drop(parts %*% tabulate(site + 1)) / n

lambda <- 0.03
z <- scale(x)
lasso <- conquer.reg(z, 100 * y, lambda = lambda, tau = 0.3, h = 0.5, epsilon = 1e-10, iteMax = 1e6)$coeff
penalty <- cbind(0, n * lambda * diag(ncol(z)))
exact <- rq.fit.br(rbind(cbind(1, z), penalty, -penalty), c(y, rep(0, 2 * ncol(z))), 0.3)$coefficients

# The three Wald variances, and the score statistic for a slope of 0.6, from their formulas.
design <- cbind(1, engel$income)
r <- drop(engel$foodexp - design %*% smoothed)
inverse <- solve(crossprod(design, dnorm(r / 30) / 30 * design))
errors <- function(middle) sqrt(diag(inverse %*% middle %*% inverse))
partial <- engel$foodexp - 0.6 * engel$income
intercept <- uniroot(function(a) mean(pnorm((a - partial) / 30)) - 0.8, range(partial), tol = 1e-12)$root
scores <- (pnorm((intercept - partial) / 30) - 0.8) * engel$income
ratio <- -sum(scores) / sqrt(sum(scores^2))

values <- list(
  smoothed = smoothed,
  kernel = errors(0.16 * crossprod(design)),
  sandwich = errors(crossprod((pnorm(-r / 30) - 0.8) * design)),
  score = ratio / sqrt((nrow(engel) - ratio^2) / (nrow(engel) - 1)),
  average = average,
  objective = check(resid(rq(y ~ x, 0.3)), 0.3),
  lasso = lasso[-1] / attr(z, "scaled:scale") / 100,
  lassoObjective = check(y - cbind(1, z) %*% exact, 0.3) + n * lambda * sum(abs(exact[-1]))
)
lines <- sapply(names(values), function(name) sprintf('  "%s": [%s]', name, paste(sprintf("%.15g", values[[name]]), collapse = ", ")))
writeLines(c("{", paste(lines, collapse = ",\n"), "}"), "test-data/reference/distributed.json")
