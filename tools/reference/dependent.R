# Cluster, autocorrelation-robust and survey errors, and uniform bands. The meats come from sandwich and survey.
source("tools/reference/common.R")
suppressMessages({ library(sandwich); library(survey) })
set.seed(1)
write_data(package_data("Produc", "plm")[c("state", "year", "gsp", "pcap", "pc", "emp", "unemp")], "produc")
belts <- as.data.frame(datasets::Seatbelts)
write_data(data.frame(month = seq(as.Date("1969-01-01"), by = "month", length.out = 192), belts[c("drivers", "kms", "PetrolPrice")]), "seatbelts")
api <- new.env(); data(api, envir = api)
write_data(api$apistrat[c("stype", "dnum", "api00", "ell", "meals", "pw", "fpc")], "apistrat")

# A fit with its scores and the inverse of its Hessian.
parts <- function(formula, data, tau = 0.5, w = rep(1, nrow(data)), kernel = "gaussian") {
  x <- model.matrix(formula, data); y <- model.response(model.frame(formula, data))
  b <- rq.wfit(x, y, tau, w)$coefficients
  r <- drop(y - x %*% b); r[abs(r) < 1e-7 * median(abs(r))] <- 0
  h <- bandwidth.rq(tau, nrow(x)); delta <- qnorm(tau + h) - qnorm(tau - h)
  f <- switch(kernel,
    gaussian = dnorm(r, sd = delta * min(sd(r), IQR(r) / 1.34)),
    uniform = { width <- delta * mad(r, constant = 1); (abs(r) < width) / (2 * width) },
    nid = { gap <- drop(x %*% (rq.wfit(x, y, tau + h, w)$coefficients - rq.wfit(x, y, tau - h, w)$coefficients)); ifelse(gap > 1e-10, 2 * h / gap, 0) })
  structure(list(b = unname(b), r = r, scores = w * (tau - (r <= 0)) * x, inverse = solve(crossprod(x, w * f * x))), class = "parts")
}
estfun.parts <- function(x, ...) x$scores
errors <- function(fit, meat) unname(sqrt(diag(fit$inverse %*% meat %*% fit$inverse)))
clustered <- function(fit, by) errors(fit, nrow(fit$scores) * meatCL(fit, cluster = by, type = "HC0", cadjust = FALSE))
serial <- function(fit, lags) errors(fit, nrow(fit$scores) * meatHAC(fit, weights = 1 - (0:lags) / (lags + 1), adjust = FALSE))
# The scores of rows that are not in the fit are 0.
padded <- function(fit, used) { all <- matrix(0, length(used), ncol(fit$scores)); all[used, ] <- fit$scores; fit$scores <- all; fit }

states <- read_data("produc")
output <- log(gsp) ~ log(pcap) + log(pc) + log(emp) + unemp
middle <- parts(output, states)
psi <- split(0.5 - (middle$r < 0), states$state)
correlation <- sum(sapply(psi, function(s) (sum(s)^2 - sum(s^2)) / (0.25 * sqrt(2 * length(s) * (length(s) - 1))))) / sqrt(length(psi))
influence <- function(fit, by, j) rowsum(fit$scores %*% fit$inverse, by)[, j]
across <- influence(parts(output, states, 0.8), states$state, 2) - influence(parts(output, states, 0.3), states$state, 2)
wild <- boot.rq(model.matrix(output, states), log(states$gsp), 0.5, R = 10000, cluster = states$state)$B
cluster <- list(estimate = middle$b, gaussian = clustered(middle, states$state),
  uniform = clustered(parts(output, states, kernel = "uniform"), states$state),
  nid = clustered(parts(output, states, kernel = "nid"), states$state),
  correlation = correlation, across = sqrt(sum(across^2)), wild = sd(wild[, 2]),
  byYear = errors(middle, nrow(states) * meatPL(middle, cluster = states$state, order.by = states$year, lag = 2, adjust = FALSE)))

belts <- read_data("seatbelts")
deaths <- log(drivers) ~ log(kms) + PetrolPrice
used <- belts$drivers < 2000
hac <- list(estimate = parts(deaths, belts)$b, stdError = serial(parts(deaths, belts), 4),
  gaps = serial(padded(parts(deaths, belts[used, ]), used), 6))

schools <- read_data("apistrat")
score <- api00 ~ ell + meals
surveyed <- function(design, used = rep(TRUE, nrow(schools))) {
  fit <- padded(parts(score, schools[used, ], w = schools$pw[used]), used)
  errors(fit, vcov(svytotal(fit$scores / schools$pw, design)))
}
design <- svydesign(~dnum, strata = ~stype, weights = ~pw, data = schools, nest = TRUE)
finite <- svydesign(~1, strata = ~stype, weights = ~pw, fpc = ~fpc, data = schools)
x <- model.matrix(score, schools)
refit <- function(w, data) suppressWarnings(rq.wfit(x[w > 0, ], schools$api00[w > 0], 0.5, w[w > 0])$coefficients)
replicated <- function(design) unname(SE(withReplicates(design, refit)))
jackknife <- as.svrepdesign(design, "JKn", mse = TRUE)
# Sixteen made-up replicates: each PSU's weight is raised or lowered by half, as in Fay's method.
halves <- sapply(1:16, function(r) schools$pw * (1 + 0.5 * sign(sin(r * schools$dnum + r^2))))
given <- function(...) svrepdesign(data = schools, weights = ~pw, repweights = halves, combined.weights = TRUE, mse = TRUE, ...)
survey <- list(estimate = parts(score, schools, w = schools$pw)$b, stdError = surveyed(design), df = degf(design),
  finite = surveyed(finite), subpopulation = surveyed(design, schools$meals > 40),
  jackknife = replicated(jackknife), jackknifeDf = degf(jackknife),
  raoWu = replicated(as.svrepdesign(design, "subbootstrap", replicates = 10000))[3],
  brr = replicated(given(type = "BRR")), fay = replicated(given(type = "Fay", rho = 0.5)),
  differences = replicated(given(type = "successive-difference")))

# The multiplier bootstrap of the slope's process, with a standard normal multiplier for each row.
engel <- read_data("engel")
fits <- lapply(seq(0.1, 0.9, 0.05), function(tau) parts(foodexp ~ income, engel, tau))
slope <- sapply(fits, function(fit) fit$b[2]); intercept <- sapply(fits, function(fit) fit$b[1])
slopes <- sapply(fits, influence, seq_len(nrow(engel)), 2); intercepts <- sapply(fits, influence, seq_len(nrow(engel)), 1)
multipliers <- matrix(rnorm(100000 * nrow(engel)), ncol = nrow(engel))
standardised <- function(influences) abs(multipliers %*% sweep(influences, 2, sqrt(colSums(influences^2)), "/"))
test <- function(departure, influences) {
  sizes <- abs(departure) / sqrt(colSums(influences^2)); draws <- standardised(influences)
  list(statistic = c(max(sizes), mean(sizes^2)), pValue = c(mean(apply(draws, 1, max) >= max(sizes)), mean(rowMeans(draws^2) >= mean(sizes^2))))
}
line <- lm(slope ~ intercept)
process <- list(critical = unname(quantile(apply(standardised(slopes), 1, max), 0.95)),
  constant = test(slope - mean(slope), slopes - rowMeans(slopes)),
  locationScale = test(resid(line), t(resid(lm(t(slopes - coef(line)[2] * intercepts) ~ intercept)))))

write_reference(list(cluster = cluster, hac = hac, survey = survey, process = process), "dependent")
