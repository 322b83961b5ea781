# Expected values for the varying-coefficient and sequential gap-time models of packages/censored.
source("tools/reference/common.R")
suppressMessages(library(survival))

# Local fits of the time to relapse along age, with Kaplan-Meier censoring weights read just before each time.
uis <- read_data("uis"); y <- log(uis$TIME); x <- cbind(1, uis$TREAT, uis$FRAC)
km <- survfit(Surv(y, 1 - uis$CENSOR) ~ 1, timefix = FALSE)
omega <- uis$CENSOR / stepfun(km$time, c(1, km$surv), right = TRUE)(y)
local <- function(at, kernel = function(t) pmax(0, 0.75 * (1 - t^2))) {
  w <- omega * kernel((uis$AGE - at) / 8); z <- cbind(x, x * (uis$AGE - at))[w > 0, ]
  list(z = z, y = y[w > 0], w = w[w > 0])
}
quantile_fit <- function(window, tau = 0.4) with(window, {
  fit <- rq.wfit(z, y, tau, weights = w); e <- drop(y - z %*% fit$coefficients)
  list(coefficients = unname(fit$coefficients), objective = sum(w * e * (tau - (e < 0))))
})
# The stacked problem is a median fit with a linear term, which one far row supplies.
composite <- function(window, shares) with(window, {
  q <- length(shares); n <- length(y); tau <- rep(1:q / (q + 1), each = n); weight <- rep(shares, each = n) * w
  stacked <- cbind(diag(q) %x% rep(1, n), z[rep(1:n, q), -1])
  b <- rq.fit(rbind(stacked * weight, colSums(stacked * weight * (2 * tau - 1))), c(y * weight, 1e6), 0.5)$coefficients
  e <- drop(y - stacked %*% b)
  list(coefficients = unname(b), objective = sum(weight * e * (tau - (e < 0))))
})
varying <- list(
  epanechnikov = quantile_fit(local(30)), triangular = quantile_fit(local(30, function(t) pmax(0, 1 - abs(t)))),
  uniform = quantile_fit(local(30, function(t) 0.5 * (abs(t) <= 1))), gaussian = quantile_fit(local(30, dnorm)),
  composite = composite(local(30), rep(1, 5)), weighted = composite(local(30), c(1, 3, 2)),
  leastSquares = with(local(30), unname(lm.wfit(z, y, w)$coefficients))
)

# Days to recurrence, and from there to death. Deaths without recurrence, or on its day, are left out.
ends <- merge(colon[colon$etype == 1, ], colon[colon$etype == 2, c("id", "time", "status")], by = "id", suffixes = c("", "2"))
ends <- ends[!(ends$status2 == 1 & (ends$status == 0 | ends$time2 == ends$time)), ]
covariates <- c("sex", "age", "obstruct", "perfor", "adhere", "nodes", "differ", "extent", "surg", "node4")
gaps <- with(ends, data.frame(ends[c("id", "rx", covariates)], t1 = time, d1 = status, t2 = status * (time2 - time), d2 = status2))
write_data(gaps, "colon-gaps")

# The two stages of the Clayton likelihood and their joint maximum, for each family of errors.
families <- list(
  loglogistic = list(p = plogis, d = dlogis), lognormal = list(p = pnorm, d = dnorm),
  weibull = list(p = function(e) -expm1(-exp(e)), d = function(e) exp(e - exp(e))),
  frechet = list(p = function(e) exp(-exp(-e)), d = function(e) exp(-e - exp(-e)))
)
x <- cbind(1, gaps$node4); seen <- gaps$d1 == 1 & gaps$t2 > 0
margin <- function(theta, time, family) {
  e <- drop(log(time) - x %*% theta[1:2]) / exp(theta[3])
  list(p = family$p(e), d = family$d(e) / exp(theta[3]) / time)
}
first <- function(theta, family) with(margin(theta, gaps$t1, family), sum(log(ifelse(gaps$d1 == 1, d, 1 - p))))
second <- function(theta, before, family) {
  u <- margin(before, gaps$t1, family)$p; m <- margin(theta, pmax(gaps$t2, 1), family); v <- m$p; phi <- exp(theta[4])
  density <- (1 + phi) * (u * v)^(-phi - 1) * (u^-phi + v^-phi - 1)^(-2 - 1 / phi)
  sum(log(ifelse(gaps$d2 == 1, density * m$d, 1 - (1 + u^phi * (v^-phi - 1))^(-1 - 1 / phi)))[seen])
}
climb <- function(start, f) {
  for (method in c("Nelder-Mead", "BFGS", "BFGS"))
    start <- optim(start, f, method = method, control = list(fnscale = -1, reltol = 1e-15, maxit = 5000, ndeps = rep(1e-5, length(start))))$par
  start
}
stages <- lapply(families, function(family) {
  a <- climb(c(7, 0, 0.5), function(theta) first(theta, family))
  b <- climb(c(6, 0, 0.3, -1), function(theta) second(theta, a, family))
  both <- climb(c(a, b), function(theta) first(theta[1:3], family) + second(theta[4:7], theta[1:3], family))
  natural <- function(theta) replace(theta, c(3, 6, 7), exp(theta[c(3, 6, 7)]))
  list(staged = natural(c(a, b)), joint = natural(both), logLikelihood = first(a, family) + second(b, a, family))
})
logRank <- c(survdiff(Surv(t1, d1) ~ rx, gaps)$chisq, survdiff(Surv(t2, d2) ~ rx, gaps[seen, ])$chisq)
write_reference(list(varying = varying, stages = stages, logRank = logRank), "censored-flexible")
