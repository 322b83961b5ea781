# Harrell's C by survival, and the network's comparators by quantreg, with inverse censoring weights.
source("tools/reference/common.R")
suppressMessages(library(survival))
uis <- read_data("uis")
y <- log(uis$TIME)
tau <- 0.4

before <- function(times, curve, at) c(1, curve)[findInterval(at, times, left.open = TRUE) + 1]
marginal <- function(y, event) { km <- survfit(Surv(y, 1 - event) ~ 1); event / before(km$time, km$surv, y) }
w <- marginal(y, uis$CENSOR)
stratified <- unsplit(lapply(split(seq_along(y), uis$SITE), function(i) marginal(y[i], uis$CENSOR[i])), uis$SITE)
model <- coxph(Surv(y, 1 - CENSOR) ~ AGE + SITE, uis, ties = "breslow")
base <- basehaz(model, centered = FALSE)
cox <- uis$CENSOR / before(base$time, exp(-base$hazard), y)^exp(c(cbind(uis$AGE, uis$SITE) %*% coef(model)))

check <- function(u, w, level = tau) sum(w * u * (level - (u < 0)))
least <- function(w) check(resid(rq(y ~ AGE + FRAC + TREAT, tau, uis, weights = w + 1e-12)), w) / sum(w)
guess <- round(5 + 0.02 * (uis$AGE - 30) + 0.6 * uis$FRAC, 1)
horizon <- 6
cut <- pmin(y, horizon)

set.seed(1)
# On whole-number knots the optimum would not be unique.
x <- rep(round(1:15 + runif(15, -0.3, 0.3), 4), 8)
curved <- round(4 * sin(x / 4) + rnorm(length(x)), 3)
# rqss halves its penalty rows, so its lambda of 2 weighs the total variation by 1.
spline <- rqss(curved ~ qss(x, constraint = "C", lambda = 2), tau = 0.37)

write_reference(list(
  tau = tau, guess = guess, horizon = horizon,
  scores = list(
    loss = check(y - guess, w) / length(y), coverage = mean(w * (y <= guess)),
    concordance = concordance(Surv(y, uis$CENSOR) ~ guess)$concordance, mmse = mean(((y - guess)^2)[uis$CENSOR == 1])),
  horizonLoss = check(cut - pmin(guess, horizon), marginal(cut, pmax(uis$CENSOR, y >= horizon))) / length(y),
  weightShare = mean(w),
  linear = list(marginal = least(w), stratified = least(stratified), cox = least(cox)),
  spline = list(x = x, y = curved, tau = 0.37, loss = check(curved - fitted(spline), 1, 0.37) / length(x))), "neural")
