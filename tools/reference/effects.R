# Instruments, treatment effects, unconditional regression, decompositions and panels by moments, as plain loops over rq,
# glm and lm.
source("tools/reference/common.R")
suppressMessages({ library(AER); library(sandwich) })
working <- subset(package_data("PSID1976", "AER"), participation == "yes")
write_data(working[c("wage", "education", "experience", "meducation", "feducation", "heducation", "hours", "age")], "mroz-wages")

quantile_of <- function(y, w, tau) { o <- order(y); share <- cumsum(w[o]) / sum(w); sapply(tau, function(t) y[o][which(share >= t - 1e-12)[1]]) }
fit_at <- function(x, y, tau, w) suppressWarnings(rq.wfit(x, y, tau, w))$coefficients
densities <- function(r, tau) {
  h <- bandwidth.rq(tau, length(r))
  dnorm(r, sd = (qnorm(tau + h) - qnorm(tau - h)) * min(sd(r), IQR(r) / 1.34))
}
# The sandwich of the equations with instruments p and regressors u.
covariance <- function(p, u, r, tau, w, cluster = NULL) {
  bread <- solve(crossprod(p, w * densities(r, tau) * u))
  r[abs(r) < 1e-7 * median(abs(r))] <- 0
  meat <- if (is.null(cluster)) tau * (1 - tau) * crossprod(w * p) else crossprod(rowsum(w * (tau - (r <= 0)) * p, cluster))
  bread %*% meat %*% t(bread)
}

mroz <- read_data("mroz-wages")
y <- log(mroz$wage); d <- mroz$education
x <- cbind(1, mroz$experience, mroz$experience^2); z <- cbind(mroz$meducation, mroz$feducation)
inverse <- function(tau, w = rep(1, length(y)), cluster = NULL) {
  p <- cbind(x, lm.wfit(cbind(x, z), d, w)$fitted.values)
  alpha <- uniroot(function(a) fit_at(p, y - a * d, tau, w)[4], c(-0.2, 0.4), tol = 1e-13)$root
  b <- c(fit_at(p, y - alpha * d, tau, w)[1:3], alpha); u <- cbind(x, d)
  p_value <- function(a) {
    g <- fit_at(cbind(x, z), y - a * d, tau, w)
    v <- covariance(cbind(x, z), cbind(x, z), drop(y - a * d - cbind(x, z) %*% g), tau, w, cluster)[4:5, 4:5]
    wald <- drop(g[4:5] %*% solve(v, g[4:5]))
    if (is.null(cluster)) pchisq(wald, 2, lower.tail = FALSE) else pf(wald / 2, 2, length(unique(cluster)) - 1, lower.tail = FALSE)
  }
  grid <- seq(-0.2, 0.4, by = 0.0005)
  list(estimate = unname(b[c(1, 4, 2, 3)]), stdError = unname(sqrt(diag(covariance(p, u, drop(y - u %*% b), tau, w, cluster))))[c(1, 4, 2, 3)],
    set = range(grid[sapply(grid, p_value) >= 0.05]))
}
first <- lm(education ~ experience + I(experience^2) + meducation + feducation, mroz)
instrumental <- list(median = inverse(0.5), weighted = inverse(0.75, mroz$hours, mroz$age),
  firstStage = linearHypothesis(first, c("meducation", "feducation"), vcov = vcovHC(first, "HC1"))$F[2],
  twoStage = unname(coef(ivreg(log(wage) ~ education + experience + I(experience^2) | meducation + feducation + experience + I(experience^2), data = mroz))))

cps <- read_data("cps1985"); levels <- c(0.25, 0.5, 0.75)
member <- cps$union == "yes"
treatment <- function(w, on_treated = FALSE, trim = 0) {
  e <- fitted(glm(member ~ education + experience + gender, quasibinomial, cps, weights = w, control = list(epsilon = 1e-14)))
  v <- w * (if (on_treated) e else 1) / ifelse(member, e, 1 - e) * (e >= trim & e <= 1 - trim)
  list(effect = quantile_of(cps$wage[member], v[member], levels) - quantile_of(cps$wage[!member], v[!member], levels),
    effectiveRows = unname(c(tapply(v, member, function(own) sum(own)^2 / sum(own^2)))))
}
ones <- rep(1, nrow(cps))
logit <- unname(coef(glm(member ~ education + experience + gender, binomial, cps, control = list(epsilon = 1e-14))))

earned <- log(cps$wage)
influence <- function(tau, w) {
  q <- quantile_of(earned, w, tau); f <- weighted.mean(dnorm(earned, q, bw.nrd0(earned)), w)
  unname(coef(lm(q + (tau - (earned <= q)) / f ~ union + education + experience + gender, cps, weights = w)))
}
set.seed(1)
spread <- apply(replicate(4000, influence(0.5, rexp(nrow(cps)))), 1, sd)

skills <- cbind(1, cps$education, cps$experience); male <- cps$gender == "male"
pooled <- function(fitted, at, w) {
  planes <- sapply((1:100 - 0.5) / 100, function(tau) fit_at(skills[fitted, ], earned[fitted], tau, w[fitted]))
  quantile_of(c(skills[at, ] %*% planes), rep(w[at], 100), levels)
}
decomposition <- function(w, other) {
  counterfactual <- pooled(!other, other, w)
  list(structure = pooled(other, other, w) - counterfactual, composition = counterfactual - pooled(!other, !other, w))
}

states <- read_data("produc")
moments <- function(rows, tau) {
  rows$r <- resid(location <- lm(log(gsp) ~ log(pcap) + log(pc) + log(emp) + unemp + state, rows, weights = w))
  scale <- lm(abs(r) ~ log(pcap) + log(pc) + log(emp) + unemp + state, rows, weights = w)
  q <- quantile_of(rows$r / fitted(scale), rows$w, tau)
  list(slopes = unname(coef(location)[2:5] + q * coef(scale)[2:5]), fitted = unname(fitted(location) + q * fitted(scale))[c(1, 400, 816)])
}
states$w <- 1
halves <- sapply(split(states, states$year < 1978), function(half) moments(half, 0.9)$slopes)
panel <- list(plain = moments(states, 0.9), jackknife = 2 * moments(states, 0.9)$slopes - rowMeans(halves),
  weighted = moments(transform(states, w = emp), 0.25))

write_reference(list(instrumental = instrumental,
  treatment = list(logit = logit, weighted = treatment(cps$age), treated = treatment(cps$age, TRUE), trimmed = treatment(ones, trim = 0.1)),
  unconditional = list(weighted = influence(0.75, cps$age), stdError = spread),
  decomposition = list(weighted = decomposition(sqrt(cps$age + seq_along(ones) / 1000), !male)), panel = panel), "effects")
