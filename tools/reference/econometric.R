# Panel fits by plm and lm, and limited dependent variables by glm, ordinal and AER.
source("tools/reference/common.R")
suppressMessages({ library(plm); library(AER); library(ordinal) })
equipment <- package_data("Equipment", "AER")
write_data(cbind(state = rownames(equipment), equipment), "equipment")
table_of <- function(fit, v = vcov(fit)) list(estimate = I(unname(coef(fit))), stdError = I(unname(sqrt(diag(v)))))

states <- read_data("fatalities-panel")
ragged <- states[seq_len(nrow(states)) %% 5 != 2 & seq_len(nrow(states)) %% 13 != 0, ]
f <- nfatal1517 ~ beertax + unemp
panel <- function(data, ...) plm(f, data, index = c("state", "year"), ...)
random <- function(data, effect, method) {
  fit <- panel(data, model = "random", effect = effect, random.method = method, random.dfcor = if (method != "nerlove") 3)
  c(table_of(fit), list(variances = unname(ercomp(fit)$sigma2)))
}
clustered <- function(model) { fit <- panel(ragged, model = model, random.method = "amemiya", random.dfcor = 3); table_of(fit, vcovHC(fit) * 48 / 47) }
dummies <- lm(nfatal1517 ~ beertax + unemp + state + factor(year), ragged)
hausman <- phtest(panel(states), panel(states, model = "random", random.method = "amemiya", random.dfcor = 3))

mroz <- transform(read_data("mroz-hours"), y = hours / 1000)
g <- y ~ education + experience + age + youngkids
likelihood <- function(fit, ...) c(table_of(fit, ...), logLikelihood = as.numeric(logLik(fit)))
graded <- transform(mroz, y = cut(y, c(-Inf, 0, 1, 2, Inf)))
binary <- transform(mroz, y = factor(y > 0))

write_reference(list(
  dummies = table_of(dummies),
  restricted = table_of(lm(I(nfatal1517 - 10 - unemp) ~ 0 + I(beertax - unemp) + model.matrix(dummies)[, -(1:3)], ragged)),
  f = linearHypothesis(dummies, c("beertax = 0", "unemp = 0"))$F[2],
  between = table_of(panel(ragged, model = "between")),
  periods = table_of(panel(ragged, effect = "time")),
  random = list(
    amemiya = random(ragged, "individual", "amemiya"), walhus = random(ragged, "individual", "walhus"),
    amemiya2 = random(ragged, "twoways", "amemiya"), walhus2 = random(ragged, "twoways", "walhus"),
    nerlove2 = random(states, "twoways", "nerlove")),
  sandwich = list(fixed = clustered("within"), random = clustered("random"), pooled = clustered("pooling")),
  hausman = unname(hausman$statistic),
  logit = likelihood(glm(g, binomial, binary, control = list(epsilon = 1e-14))),
  probit = likelihood(clm(g, data = binary, link = "probit")),
  ordinalProbit = likelihood(clm(g, data = graded, link = "probit")),
  ordinalLogit = likelihood(clm(g, data = graded)),
  scaled = likelihood(clm(g, ~ youngkids, data = graded, link = "probit")),
  tobit = likelihood(tobit(g, data = mroz)),
  twoLimits = likelihood(tobit(g, right = 2, data = mroz))
), "econometric")
