# Expected values for packages/longitudinal. The simulated data are stored with them.
source("tools/reference/common.R")
suppressMessages({ library(survival); library(splines) })
set.seed(1)

# The equations of Lu and Fan, subject by subject, on an unbalanced panel with missed visits.
panel <- do.call(rbind, lapply(1:60, function(id) {
  x <- round(rnorm(4), 4)
  data.frame(id, time = 1:4, x, y = round(1 + x + rnorm(1) + 0.6 * rnorm(4), 4))[sort(sample(4, sample(4, 1, prob = 1:4))), ]
}))
equations <- function(tau, adaptive) {
  x <- cbind(1, panel$x); b <- coef(rq(y ~ x, tau, panel)); omega <- diag(2) / 60
  for (iteration in 1:300) {
    e <- drop(panel$y - x %*% b); negative <- e < -1e-9
    share <- if (adaptive) ave(as.numeric(negative), panel$time) else rep(tau, nrow(x))
    s <- sqrt(share * (1 - share)); signs <- (tau - negative) / s
    lag <- outer(panel$time, panel$time, "-"); same <- outer(panel$id, panel$id, "==")
    rho <- sapply(0:3, function(l) mean(outer(signs, signs)[same & lag == l])) / mean(signs^2)
    h <- solve(same * rho[abs(lag) + 1] * outer(s, s), x)
    r <- sqrt(rowSums((x %*% omega) * x))
    u <- rowsum(h * (tau - 1 + pnorm(e / r)), panel$id)
    inverse <- solve(crossprod(h, x * dnorm(e / r) / r))
    b <- b + drop(inverse %*% colSums(u)); omega <- inverse %*% crossprod(u) %*% t(inverse)
  }
  list(estimates = unname(b), errors = sqrt(diag(omega)), correlations = rho[-1])
}

# Visits that depend on the last outcome, at times rounded so that some are tied.
visits <- do.call(rbind, lapply(1:80, function(id) {
  z <- round(runif(1), 4); level <- 3 - z + rnorm(1); time <- round(runif(1), 1); end <- round(runif(1, 4, 5), 1); rows <- NULL
  while (time <= end) {
    y <- max(0, round(level - time + 0.4 * rnorm(1), 4))
    rows <- rbind(rows, data.frame(id, time, z, y, end))
    time <- round(0.1 + sqrt(time^2 + 10 * rexp(1) * exp(-0.3 * y)), 1)
  }
  rows
}))
closing <- !duplicated(visits$id, fromLast = TRUE)
spells <- transform(visits, stop = ifelse(closing, end, c(time[-1], NA)), event = !closing, first = ave(y, id, FUN = function(y) y[1]))
spells <- spells[spells$stop > spells$time, ]
intensity <- coxph(Surv(time, stop, event) ~ y + z, spells, ties = "breslow", cluster = id)
split <- survSplit(Surv(time, stop, event) ~ ., spells, cut = 2.5, episode = "period")
periods <- coxph(Surv(time, stop, event) ~ first:factor(period), split, ties = "breslow")
w <- rep(1, nrow(visits))
w[duplicated(visits$id)] <- exp(-scale(cbind(visits$y, visits$z)[!closing, ], scale = FALSE) %*% coef(intensity))
powell <- coef(crq(Curv(y, rep(0, length(y)), ctype = "left") ~ z + time, tau = 0.5, data = visits, weights = w, method = "Powell"))

curves <- with(visits, { b <- bs(time, degree = 2, knots = c(1.5, 3), intercept = TRUE); rq(y ~ 0 + b + b:z, 0.7) })
knots <- (1:12 - 0.5) / 12; raw <- round(sin(3 * knots) + 0.1 * rnorm(12), 4); at <- c(0, 0.3, 0.77, 1)
spline <- function(...) { fit <- smooth.spline(knots, raw, all.knots = TRUE, ...); list(df = fit$df, values = predict(fit, at)$y) }

# The gamma LMS model with straight lines in time.
growth <- data.frame(id = 1:300, time = round(runif(300), 4), x = round(runif(300), 4))
growth$y <- with(growth, round((10 + 5 * time + 4 * x) * rgamma(300, 9, 9), 4))
lms <- VGAM::vglm(y ~ time + x, VGAM::lms.bcg(zero = NULL, percentiles = c(10, 90)), growth, epsilon = 1e-12, maxit = 200, trace = FALSE)

# Its sandwich, for independent rows and for 50 subjects, from numerical derivatives of the density as it is defined.
straight <- cbind(1, growth$time, growth$x); optimum <- c(VGAM::coef(lms, matrix = TRUE))
laws <- function(b) { eta <- straight %*% matrix(b, 3); list(lambda = eta[, 1], mu = eta[, 2], shape = (eta[, 1] * exp(eta[, 3]))^-2) }
logs <- function(b) with(laws(b), { w <- (growth$y / mu)^lambda; dgamma(w, shape, shape, log = TRUE) + log(abs(lambda) * w / growth$y) })
deciles <- function(b) with(lapply(laws(b), head, 5), mu * qgamma(ifelse(lambda > 0, 0.9, 0.1), shape, shape)^(1 / lambda))
lms_errors <- function(subject) {
  scores <- rowsum(numDeriv::jacobian(logs, optimum), subject)
  root <- scores %*% solve(numDeriv::hessian(function(b) sum(logs(b)), optimum, method.args = list(d = 0.01))) * sqrt(nrow(scores) / (nrow(scores) - 1))
  list(slopes = sqrt(colSums(root^2))[c(3, 6, 9)], quantiles = sqrt(colSums((root %*% t(numDeriv::jacobian(deciles, optimum)))^2)))
}

write_reference(list(
  lmsErrors = list(independent = lms_errors(growth$id), clustered = lms_errors(growth$id %% 50)),
  growth = as.list(growth), lms = list(slopes = unname(VGAM::coef(lms, matrix = TRUE)[3, ]), quantiles = c(VGAM::fitted(lms)[1:5, ])),
  panel = as.list(panel), pqr = equations(0.5, FALSE), aqr = equations(0.7, TRUE),
  visits = as.list(visits), alpha = unname(coef(intensity)), alphaErrors = sqrt(diag(intensity$naive.var)),
  robustErrors = sqrt(diag(intensity$var)), periods = unname(coef(periods)), weights = w,
  powellObjective = with(visits, { e <- y - pmax(0, cbind(1, z, time) %*% powell); sum(w * abs(e)) / 2 }),
  unlimited = unname(coef(rq(y ~ z + time, 0.7, visits, weights = w))),
  curveObjective = curves$rho,
  spline = list(knots = knots, raw = raw, at = at, fixed = spline(df = 3.5), gcv = spline(), cv = spline(cv = TRUE))
), "longitudinal")
