# The mean at three rows, and an average slope, with their standard errors by the delta method. The derivatives are exact.
source("tools/reference/common.R")
suppressMessages(library(AER))
rows <- c(1, 100, 200)
delta <- function(estimate, gradient, v) list(estimate = I(unname(estimate)), stdError = I(unname(sqrt(rowSums((gradient %*% v) * gradient)))))
unit <- function(b, name) as.numeric(names(b) == name)

articles <- read_data("long97-articles")
poisson <- glm(art ~ fem + kid5 + ment, poisson, articles, control = list(epsilon = 1e-14))
x <- model.matrix(poisson); b <- coef(poisson); mu <- fitted(poisson)
means <- predict(poisson, articles[rows, ], type = "response", se.fit = TRUE)
counts <- list(mean = list(estimate = I(unname(means$fit)), stdError = I(unname(means$se.fit))),
  margin = delta(b["ment"] * mean(mu), t(b["ment"] * colMeans(mu * x) + mean(mu) * unit(b, "ment")), vcov(poisson)))

# Poisson regression on indicators has the slopes of conditional fixed effects.
states <- read_data("fatalities-panel")
indicators <- glm(nfatal1517 ~ beertax + unemp + state, stats::poisson, states, control = list(epsilon = 1e-14))
slope <- coef(summary(indicators))["unemp", ]
fixed <- list(estimate = I(slope[[1]] * mean(states$nfatal1517)), stdError = I(slope[[2]] * mean(states$nfatal1517)))
pooled <- predict(lm(nfatal1517 ~ beertax + unemp, states), states[rows, ], interval = "confidence")

# With z = x'b / s, the mean of a Tobit response is Phi(z) x'b + s phi(z). AER's last parameter is log s.
mroz <- read_data("mroz-hours")
hours <- tobit(hours ~ education + age, data = mroz)
x <- model.matrix(~ education + age, mroz); b <- coef(hours); s <- hours$scale; z <- drop(x %*% b) / s
slopes <- c(b["education"] * colMeans(dnorm(z) * x) / s + mean(pnorm(z)) * unit(b, "education"), -b["education"] * mean(dnorm(z) * z))
tobit <- list(mean = delta((s * (pnorm(z) * z + dnorm(z)))[rows], cbind(pnorm(z) * x, s * dnorm(z))[rows, ], vcov(hours)),
  margin = delta(b["education"] * mean(pnorm(z)), t(slopes), vcov(hours)))

# The 90% quantile of a Weibull loss is exp(x'b + s w), with w = log(-log(0.1)).
losses <- read_data("sev-regression")
weibull <- survreg(Surv(y) ~ x1 + x2, losses, control = survreg.control(rel.tolerance = 1e-13))
x <- model.matrix(~ x1 + x2, losses); b <- coef(weibull)
first <- predict(weibull, losses[1:3, ], type = "quantile", p = 0.9, se.fit = TRUE)
q <- predict(weibull, type = "quantile", p = 0.9)
slopes <- c(b["x1"] * colMeans(q * x) + mean(q) * unit(b, "x1"), b["x1"] * mean(q) * weibull$scale * log(-log(0.1)))
severity <- list(quantile = list(estimate = I(unname(first$fit)), stdError = I(unname(first$se.fit))),
  margin = delta(b["x1"] * mean(q), t(slopes), vcov(weibull)))

write_reference(list(rows = rows - 1, counts = counts, fixed = fixed, pooled = list(lower = unname(pooled[, "lwr"]), upper = unname(pooled[, "upr"])),
  tobit = tobit, severity = severity), "delta-method")
