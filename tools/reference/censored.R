# Data and expected values for the packages survival and censored.
source("tools/reference/common.R")
suppressMessages(library(survival))

uis <- package_data("uis", "quantreg")[c("TIME", "CENSOR", "TREAT", "FRAC", "AGE", "SITE")]
write_data(uis, "uis")
write_data(with(package_data("PSID1976", "AER"), data.frame(hours, education, experience, age, youngkids)), "mroz-hours")
write_data(package_data("starsCYG", "robustbase"), "stars")
gaps <- with(cgd, data.frame(id, episode = enum, gap = tstop - tstart, stop = tstop, event = status, treat = as.numeric(treat != "placebo"), age))
write_data(gaps, "cgd-gaps")

model <- Surv(log(TIME), CENSOR) ~ TREAT + FRAC + AGE
tau <- c(0.25, 0.5, 0.75)
portnoy <- crq(model, data = uis, method = "Portnoy")
weighted_median <- function(G) unname(coef(rq(log(TIME) ~ TREAT + FRAC + AGE, 0.5, uis, weights = CENSOR / G)))
before <- function(times, values, at, first) c(first, values)[findInterval(at, times, left.open = TRUE) + 1]
km_before <- function(rows, at, w = NULL) with(survfit(Surv(rows$TIME, 1 - rows$CENSOR) ~ 1, weights = w), before(time, surv, at, 1))
lost <- Surv(TIME, 1 - CENSOR) ~ TREAT + FRAC + AGE
proportional <- coxph(lost, uis, ties = "breslow")
x <- model.matrix(~ TREAT + FRAC + AGE, uis)
times <- sort(unique(uis$TIME[uis$CENSOR == 0]))
steps <- sapply(times, function(t) {
  fit <- with(uis, lm.fit(x[TIME >= t, , drop = FALSE], as.numeric(TIME == t & CENSOR == 0)[TIME >= t]))
  if (fit$rank < 4) rep(0, 4) else fit$coefficients
})
survivals <- with(uis, list(
  marginal = km_before(uis, TIME),
  stratified = sapply(seq_along(TIME), function(i) km_before(uis[SITE == SITE[i], ], TIME[i])),
  beran = sapply(seq_along(TIME), function(i) km_before(uis, TIME[i], pmax(0, 1 - ((AGE - AGE[i]) / 6)^2))),
  cox = exp(-with(basehaz(proportional, centered = FALSE), before(time, hazard, TIME, 0)) * exp(drop(x[, -1] %*% coef(proportional)))),
  exponential = exp(-TIME / predict(survreg(lost, uis, dist = "exponential"))),
  aalen = sapply(seq_along(TIME), function(i) min(1, exp(-sum(x[i, ] %*% steps[, times < TIME[i], drop = FALSE]))))
))

set.seed(1)
z <- matrix(rnorm(400), 200); latent <- drop(z %*% c(1, -1)) + rnorm(200); limit <- rnorm(200, 1.5, 2)
y <- pmin(latent, limit); event <- as.numeric(latent <= limit)
exact <- crq(Surv(y, event) ~ z, method = "Portnoy", grid = "pivot")$sol
held <- sapply(1:7 / 10 + 0.003, function(t) max(which(exact[1, ] <= t)))

truncated <- survfit(Surv(TIME * AGE / 100, TIME, CENSOR) ~ 1, uis, weights = 1 + SITE, robust = FALSE, timefix = FALSE)
write_reference(list(
  portnoy = list(coefficients = as.vector(coef(portnoy, tau)), labels = unname(portnoy$sol[1, 1:30])),
  pengHuang = as.vector(crq(model, data = uis, method = "PengHuang", grid = 0:90 / 100)$sol[2:5, c(25, 50, 75)]),
  ipcw = lapply(survivals, function(G) { G[uis$CENSOR == 0] <- 1; list(total = sum(uis$CENSOR / G), median = weighted_median(G)) }),
  exact = list(data = list(y = y, event = event, a = z[, 1], b = z[, 2]), coefficients = as.vector(exact[2:4, held])),
  cox = unname(coef(proportional)),
  truncated = with(summary(truncated), list(survival = surv, stdError = std.err))
), "censored")
