# The tasks that quantreg's help pages show, done in quantreg. Where a page simulates its data, so does this script, in its own way.
# Run quantreg.R first.
source("tools/reference/common.R")
suppressMessages({ library(survival); library(zoo) })
options(warn = -1)

write_data(data.frame(month = seq(as.Date("1949-01-01"), by = "month", length.out = 144), passengers = c(AirPassengers)), "airline")
engel <- read_data("engel"); barro <- read_data("barro"); mcycle <- read_data("mcycle")

check_loss <- function(r, tau) sum(r * (tau - (r < 0)))
estimates <- function(fit) as.vector(coef(fit))
column_of <- function(summaries, j) unlist(lapply(summaries, function(each) unname(each$coefficients[, j])))
test_of <- function(result) with(result$table, list(statistic = unname(Tn), pValue = unname(pvalue)))
rounded <- function(...) round(data.frame(...), 4)
set.seed(1)

weighted <- rounded(y = rt(51, 5), w = rexp(51))
slopes <- rounded(matrix(rnorm(400), 100, dimnames = list(NULL, letters[1:4])))
slopes$y <- round(drop(as.matrix(slopes) %*% c(1.2, 0.9, 0.5, -0.2)) + rnorm(100), 4)
process <- rq(stack.loss ~ ., -1, stackloss)$sol
fan <- c(0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95)
# Where rows are tied, or n times tau is whole, the fit under the null is degenerate, and R interpolates a rank limit from a pivot
# of its own choice. So those limits are compared on 223 rows without ties.
untied <- which(!duplicated(round(engel$income, 2)) & !duplicated(round(engel$foodexp, 2)))[1:223]
distinct <- engel[untied, ]
limits <- summary(rq(foodexp ~ income, 1:49 / 50, distinct))
rq_page <- list(
  stackloss = estimates(rq(stack.loss ~ ., c(0.25, 0.5), stackloss)),
  process = list(tau = unname(process[1, ]), airFlow = unname(process["Air.Flow", ])),
  weighted = list(data = weighted, plain = estimates(rq(y ~ 1, data = weighted)), median = estimates(rq(y ~ 1, data = weighted, weights = w))),
  lines = as.vector(predict(rq(foodexp ~ income, fan, engel), data.frame(income = c(500, 2000)))),
  distinct = untied - 1, leastSquares = estimates(lm(foodexp ~ income, distinct)), lower = column_of(limits, 2), upper = column_of(limits, 3),
  bounded = list(data = slopes, estimates = estimates(
    rq(y ~ ., data = slopes, method = "fnc", R = cbind(0, rbind(diag(4), -diag(4))), r = rep(c(0, -1), each = 4), eps = 1e-10)
  ))
)

stack_fit <- rq(stack.loss ~ ., data = stackloss)
summary_page <- lapply(c(nid = "nid", kernel = "ker"), function(se) column_of(list(summary(stack_fit, se = se)), 2))
summary_page$rankLower <- column_of(list(summary(rq(I(stack.loss + sin(Air.Flow * Acid.Conc.) / 50) ~ ., data = stackloss))), 2)

growth <- y.net ~ lgdp2 + fse2 + gedy2 + Iy2 + gcony2
quartiles <- rq(growth, 1:3 / 4, barro)
anova_page <- list(
  nested = test_of(anova(rq(growth, data = barro), rq(y.net ~ lgdp2 + fse2 + gedy2, data = barro))),
  joint = test_of(anova(quartiles)), each = test_of(anova(quartiles, joint = FALSE)),
  quintiles = estimates(rq(growth, 1:4 / 5, barro, method = "fn", eps = 1e-10))
)

days <- airquality[143:145, ]
ozone_grid <- rq(Ozone ~ ., 1:19 / 20, airquality)
raw <- predict(ozone_grid, days)
predict_page <- list(median = unname(predict(rq(Ozone ~ ., data = airquality), days)), raw = unname(t(raw)), sorted = unname(apply(raw, 1, sort)))

noise <- rounded(y = rnorm(60), a = runif(60), b = rnorm(60))
boot_page <- c(list(data = noise), lapply(c(pairs = "xy", parzen = "pwy"), function(method) {
  column_of(list(summary(rq(y ~ a + b, 0.4, noise), se = "boot", bsmethod = method, R = 5000)), 2)
}))

floored <- rounded(x = runif(120, 0, 2.5), e = rnorm(120))
floored$y <- with(floored, round(pmax(0, x - 0.6 + (1 + x) * e / 4), 4)); floored$limit <- 0; floored$e <- NULL
powell_losses <- sapply(1:4 / 5, function(tau) {
  b <- crq(Curv(y, limit) ~ x, tau, floored, method = "Powell")$coef
  check_loss(floored$y - pmax(0, b[1] + b[2] * floored$x), tau)
})
hidden <- rounded(x = rnorm(200), e = rnorm(200), u = rnorm(200))
detected <- with(hidden, data.frame(x, y = round(3 + x + pmax(e, u - 1), 4), seen = as.integer(e > u - 1)))
left_fit <- function(rows) as.vector(coef(crq(Surv(y, seen, type = "left") ~ x, data = detected[rows, ], method = "Portnoy"), 1:4 / 5))
# summary.crq reads its errors from the quartiles of a jackknife, which jump about. Those of a plain bootstrap can be compared.
left_draws <- replicate(500, left_fit(sample(200, replace = TRUE)))
crq_page <- list(
  powell = list(data = floored, losses = powell_losses, naive = estimates(rq(y ~ x, 1:4 / 5, floored))),
  left = list(data = detected, estimates = left_fit(1:200), errors = apply(left_draws, 1, sd, na.rm = TRUE))
)

rising <- rounded(x = rgamma(200, 2, 0.5), e = rnorm(200))
rising <- with(rising, rounded(x, z = x / 2 + rnorm(200), y = sqrt(x) + e * sqrt(x) / 5)); rising$y <- rising$y + rising$z
rqss_page <- list(data = rising, fits = sapply(c("N", "I", "CI"), simplify = FALSE, function(shape) {
  fit <- rqss(as.formula(sprintf("y ~ qss(x, constraint = '%s') + z", shape)), data = rising)
  list(objective = sum(abs(fit$resid)) / 2, z = unname(fit$coef[2]), fitted = unname(rising$y - fit$resid[1:200])[1:10])
}))

sigmoid <- data.frame(x = rep(1:20, 15))
sigmoid$y <- round(30 * plogis((sigmoid$x - 9) / 2.5) * exp(rnorm(300) / 8), 4)
nlrq_page <- list(data = sigmoid, fits = lapply(c(0.025, 0.25, 0.5, 0.75, 0.975), function(tau) {
  fit <- nlrq(y ~ SSlogis(x, top, middle, scale), sigmoid, tau = tau)
  list(tau = tau, loss = check_loss(resid(fit), tau), curve = as.vector(predict(fit, list(x = c(5, 10, 20)))))
}))

deaths <- log10(UKDriverDeaths)
windowed <- function(formula) eval(substitute(dynrq(formula, start = c(1975, 1), end = c(1982, 12))), globalenv())
lagged <- windowed(deaths ~ L(deaths, 1) + L(deaths, 12))
constant <- windowed(deaths ~ 1); seasonal <- windowed(deaths ~ season(deaths))
three <- windowed(deaths ~ L(deaths, c(1, 11, 12)))
passengers <- log(AirPassengers)
digits <- zoo(as.vector(stats::filter(sample(0:9, 419, replace = TRUE), rep(1, 20), sides = 1))[-(1:19)])
losses_of <- function(fit) unname(mapply(check_loss, as.data.frame(as.matrix(resid(fit))), fit$tau))
by_quartile <- dynrq(deaths ~ L(deaths, 1) + L(deaths, 12), tau = 1:3 / 4)
dynrq_page <- list(
  quartiles = estimates(by_quartile), lower = column_of(summary(by_quartile), 2), windowed = estimates(lagged),
  lagTest = test_of(anova(windowed(deaths ~ L(deaths, 1)), lagged)),
  seasonLosses = c(losses_of(constant), losses_of(seasonal)),
  seasonTest = test_of(anova(constant, seasonal, test = "rank", score = "wilcoxon")),
  threeLags = estimates(three), threeLagTest = test_of(anova(constant, three)),
  airline = sapply(1:4 / 5, function(tau) losses_of(dynrq(passengers ~ trend(passengers) + season(passengers), tau = tau))),
  sums = list(data = list(x = coredata(digits)), loss = losses_of(dynrq(digits ~ L(digits, 1))))
)

lprq_page <- lapply(1:4, function(h) with(lprq(mcycle$times, mcycle$accel, h), list(bandwidth = h, at = xx, value = fv, slope = dv)))

poor <- list(income = unname(quantile(engel$income, 0.03)))
steps <- predict(rq(foodexp ~ income, -1, engel), poor, stepfun = TRUE)
levels <- (1:199) / 200 + 1e-4
rearrange_page <- list(income = poor$income, tau = levels, raw = steps(levels), rearranged = rearrange(steps)(levels))

# KhmaladzeTest depends on the units of the response. This is the test of Koenker and Xiao (2002) with an adaptive bandwidth.
khmaladze <- function(formula, data, scale) {
  tau <- 5:95 / 100
  fits <- lapply(tau, function(level) summary(rq(formula, level, data), se = "ker", covariance = TRUE))
  b <- t(sapply(fits, function(fit) fit$coefficients[, 1]))
  null <- lm.fit(if (scale) cbind(1, b[, 1]) else matrix(1, 91), b[, -1, drop = FALSE])
  departures <- as.matrix(null$residuals)
  contrast <- cbind(if (scale) -as.matrix(null$coefficients)[2, ] else 0, diag(ncol(departures)))
  covariances <- lapply(1:91, function(k) contrast %*% fits[[k]]$cov %*% t(contrast) / (tau[k] * (1 - tau[k])))
  joint <- do.call(rbind, lapply(1:91, function(k) drop(chol(solve(covariances[[k]])) %*% departures[k, ])))
  alone <- departures / sqrt(do.call(rbind, lapply(covariances, diag)))
  errors <- sort(resid(lm(formula, data)))
  q <- errors[ceiling(length(errors) * tau - 1e-9)]
  s <- akj(errors, q)$psi
  g <- if (scale) cbind(1, s, q * s) else cbind(1, s)
  path <- function(v) abs(cumsum(sapply(1:85, function(k) lm.fit(g[k:90, ], diff(v)[k:90])$residuals[1]))) / sqrt(0.85)
  unname(c(if (ncol(joint) > 1) max(rowSums(apply(joint, 2, path))), apply(apply(alone, 2, path), 2, max)))
}
khmaladze_page <- list(
  barro = list(location = khmaladze(growth, barro, FALSE), `location-scale` = khmaladze(growth, barro, TRUE)),
  engel = list(location = khmaladze(foodexp ~ income, engel, FALSE), `location-scale` = khmaladze(foodexp ~ income, engel, TRUE)),
  byUnits = sapply(c(1, 100), function(factor) KhmaladzeTest(growth, transform(barro, y.net = factor * y.net), 5:95 / 100)$Tn)
)

write_reference(list(
  rq = rq_page, summary = summary_page, anova = anova_page, predict = predict_page, boot = boot_page, crq = crq_page, rqss = rqss_page,
  nlrq = nlrq_page, dynrq = dynrq_page, lprq = lprq_page, rearrange = rearrange_page, khmaladze = khmaladze_page
), "quantreg-tasks")
