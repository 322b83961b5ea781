# Aggregate distributions from actuar, and elliptical copulas from mvtnorm.
source("tools/reference/common.R")
suppressMessages({ library(actuar); library(mvtnorm) })

sizes <- discretize(pgamma(x, 2, scale = 1000), from = 0, to = 60000, step = 10, method = "unbiased", lev = levgamma(x, 2, scale = 1000))
total <- aggregateDist("recursive", model.freq = "poisson", model.sev = sizes, lambda = 2, x.scale = 10, maxit = 1e5, tol = 1e-12)
at <- c(0, 1, 10, 100, 500, 2000)
power <- aggregateDist("npower", moments = c(4000, 1.2e7, 2 / sqrt(3)))
counts <- 1500:2500
correlation <- matrix(c(1, 0.5, 0.5, 1), 2)

write_reference(list(
  panjer = list(at = at, mass = diff(c(0, total(10 * 0:2000)))[at + 1]),
  normalPower = unname(quantile(power, c(0.95, 0.99))),
  largeMean = uniroot(function(s) sum(dpois(counts, 2000) * pgamma(s, counts)) - 0.99, c(2000, 3000))$root,
  normalCdf = pmvnorm(upper = qnorm(c(0.3, 0.6)), corr = correlation)[1],
  studentCdf = pmvt(upper = qt(c(0.3, 0.6), 4), corr = correlation, df = 4)[1]
), "compound")
