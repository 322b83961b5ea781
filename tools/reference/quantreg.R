# The models and tests that round out quantreg: nonlinear fits, total variation, restrictions, densities, counts and portfolios.
source("tools/reference/common.R")

orange <- with(Orange, data.frame(tree = as.integer(as.character(Tree)), age, circumference))
mammals <- package_data("Mammals", "quantreg")
cobar <- package_data("CobarOre", "quantreg")
geyser <- package_data("geyser", "MASS")
stocks <- as.data.frame(signif(100 * diff(log(EuStockMarkets)), 10))
write_data(orange, "orange"); write_data(mammals, "mammals"); write_data(cobar, "cobar-ore"); write_data(geyser, "geyser")
write_data(airquality, "airquality"); write_data(stocks, "eu-returns")
air <- na.omit(airquality)
engel <- read_data("engel"); barro <- read_data("barro"); articles <- read_data("long97-articles")

check_loss <- function(r, tau) sum(r * (tau - (r < 0)))

curve_fit <- function(formula, data, start, tau) {
  fit <- nlrq(formula, data, start, tau)
  list(tau = tau, estimates = unname(coef(fit)), loss = check_loss(resid(fit), tau))
}
logistic <- circumference ~ A / (1 + exp((m - age) / s))
orange_median <- nlrq(logistic, orange, list(A = 190, m = 700, s = 350))
# The sandwich of the linearised model, whose fit is 0.
gradient <- attr(eval(deriv(logistic[[3]], c("A", "m", "s")), c(orange, as.list(coef(orange_median)))), "gradient")
linearised <- rq(as.vector(resid(orange_median)) ~ gradient - 1)
nonlinear <- list(
  orange = lapply(c(0.1, 0.5, 0.9), curve_fit, formula = logistic, data = orange, start = list(A = 190, m = 700, s = 350)),
  kernelErrors = unname(summary(linearised, se = "ker")$coefficients[, 2])
)

# The residuals of rqss end with the rows of the penalty, which count at level 0.5.
penalised_loss <- function(fit, n, tau) check_loss(fit$resid[1:n], tau) + sum(abs(fit$resid[-(1:n)])) / 2
mammals$x <- log(mammals$weight); mammals$y <- log(mammals$speed)
shapes <- c("N", "I", "D", "V", "C", "VI", "VD", "CI", "CD")
by_shape <- function(data, lambda, tau) sapply(shapes, simplify = FALSE, function(shape) {
  formula <- as.formula(sprintf("y ~ qss(x, constraint = '%s', lambda = %g)", shape, lambda))
  penalised_loss(rqss(formula, tau, data), nrow(data), tau)
})
ozone <- rqss(Ozone ~ Solar.R + qss(Temp, constraint = "I", lambda = 3) + qss(Wind, constraint = "VD", lambda = 3), data = air)
slopes_only <- rqss(Ozone ~ qss(Temp, Dorder = 0, lambda = 3), data = air)
set.seed(1)
wavy <- data.frame(x = sample(2000, 400) / 200)
wavy$y <- round(sin(wavy$x) + wavy$x / 5 + rnorm(400) / 2, 4)

# A triogram from the gradients of its planes. rqss needs tripack, which Debian does not ship.
triogram <- function(lambda, convex = FALSE) {
  corners <- interp::triangles(interp::tri.mesh(cobar$x, cobar$y))[, 1:3]
  n <- nrow(cobar)
  gradient_of <- function(k) {
    rows <- matrix(0, 2, n)
    rows[, corners[k, ]] <- solve(cbind(1, cobar$x[corners[k, ]], cobar$y[corners[k, ]]))[2:3, ]
    rows
  }
  creases <- NULL
  for (pair in combn(nrow(corners), 2, simplify = FALSE)) {
    edge <- intersect(corners[pair[1], ], corners[pair[2], ])
    if (length(edge) < 2) next
    normal <- c(diff(cobar$y[edge]), -diff(cobar$x[edge]))
    row <- drop(normal %*% (gradient_of(pair[1]) - gradient_of(pair[2])))
    creases <- rbind(creases, row * sign(row[setdiff(corners[pair[1], ], edge)]))
  }
  x <- rbind(diag(n), lambda * creases); y <- c(cobar$z, rep(0, nrow(creases)))
  b <- if (convex) rq.fit.fnc(x, y, creases, rep(0, nrow(creases)), eps = 1e-9)$coefficients else rq.fit.br(x, y)$coefficients
  list(lambda = lambda, edges = nrow(creases), objective = check_loss(y - x %*% b, 0.5))
}
variation <- list(
  mammals = by_shape(mammals, 1, 0.9), wavy = list(data = wavy, objectives = by_shape(wavy, 0.5, 0.3)),
  ozone = list(objective = penalised_loss(ozone, nrow(air), 0.5), solar = unname(ozone$coef[2])),
  slopesOnly = penalised_loss(slopes_only, nrow(air), 0.5),
  surfaces = suppressWarnings(lapply(c(0.08, 0.2), triogram)), convexSurface = triogram(0.2, convex = TRUE)
)

restricted <- rq(stack.loss ~ ., data = stackloss, method = "fnc", R = cbind(0, diag(3)), r = rep(0, 3))
# The slopes add up to 1 if the last is 1 less the others.
summing <- rq(I(stack.loss - Acid.Conc.) ~ I(Air.Flow - Acid.Conc.) + I(Water.Temp - Acid.Conc.), data = stackloss)

set.seed(2)
x <- cbind(1, engel$income)
wild <- sapply(c(0.5, 0.8), function(tau) sd(boot.rq(x, engel$foodexp, tau, R = 4000, bsmethod = "wild")$B[, 2]))

small <- as.matrix(cbind(1, barro[c("lgdp2", "Iy2", "gcony2")])); large <- cbind(small, as.matrix(barro[c("fse2", "gedy2")]))
gain <- function(x, w) {
  own <- barro$y.net - x %*% rq.fit(x, barro$y.net)$coefficients
  check_loss(rq.fit(w * x, w * barro$y.net)$residuals, 0.5) - check_loss(w * own, 0.5)
}
saved <- check_loss(rq.fit(small, barro$y.net)$residuals, 0.5) - check_loss(rq.fit(large, barro$y.net)$residuals, 0.5)
drawn <- replicate(3000, { w <- rexp(nrow(barro)); gain(small, w) - gain(large, w) })

waiting <- sort(geyser$waiting); at <- c(50, 65, 80, 100)
adaptive <- function(...) with(akj(waiting, at, ...), list(bandwidth = h, density = dens, score = psi, scoreSlope = score))

jittered <- rowMeans(replicate(500, {
  z <- log(pmax(articles$art + runif(nrow(articles)) - 0.75, 1e-5))
  coef(rq(z ~ fem + mar + kid5 + phd + ment, 0.75, articles, method = "fn"))
}))

# qrisk leaves 1 / alpha out of its objective, so the weights that it is given have it.
alpha <- c(0.1, 0.3); level_weights <- c(0.7, 0.3)
shares <- qrisk(stocks, alpha, level_weights / alpha, mu = 0.06)$pihat
gains <- drop(as.matrix(stocks) %*% shares)
shortfalls <- sapply(alpha, function(a) check_loss(gains - quantile(gains, a, type = 1), a) / (length(gains) * a) - mean(gains))

write_reference(list(
  nonlinear = nonlinear, variation = variation,
  restricted = list(estimates = unname(coef(restricted)), loss = restricted$rho, summingLoss = summing$rho),
  wildErrors = wild, lossDifference = list(statistic = saved, pValue = mean(drawn >= saved)),
  density = list(at = at, usual = adaptive(), given = adaptive(h = 2, alpha = 0.25, p = waiting / sum(waiting))),
  jittered = as.list(jittered),
  portfolio = list(shares = unname(shares), shortfalls = shortfalls, risk = sum(level_weights * shortfalls))
), "quantreg")
