# Inference, tests and smoothed fits from quantreg and conquer.
source("tools/reference/common.R")
engel <- read_data("engel"); barro <- read_data("barro")
cases <- list(
  list(data = "engel", formula = "foodexp ~ income", tau = 0.1),
  list(data = "engel", formula = "foodexp ~ income", tau = 0.75, weights = "income"),
  list(data = "barro", formula = "y.net ~ lgdp2 + fse2 + gedy2 + Iy2 + gcony2", tau = 0.4))

fits <- lapply(cases, function(case) {
  data <- read_data(case$data)
  data$w <- if (is.null(case$weights)) 1 else data[[case$weights]]
  fit <- rq(as.formula(case$formula), case$tau, data, weights = w)
  errors <- function(se, ...) unname(summary(fit, se = se, ...)$coefficients[, 2])
  limits <- function(iid) unname(summary(fit, se = "rank", alpha = 0.05, iid = iid)$coefficients[, 2:3])
  c(case, list(iid = errors("iid"), nid = errors("nid"), kernel = errors("ker"), bofinger = errors("nid", hs = FALSE),
               rank = limits(TRUE), rankNid = limits(FALSE), aic = AIC(fit)[1]))
})

growth <- y.net ~ lgdp2 + fse2 + gedy2 + Iy2 + gcony2
at <- function(tau, formula = growth) rq(formula, tau, barro)
small <- at(0.4, y.net ~ lgdp2 + Iy2 + gcony2)
figures <- function(test) unlist(test$table[1, c("Tn", "pvalue")], use.names = FALSE)
tests <- c(
  list(wald = figures(anova(at(0.4), small))),
  setNames(lapply(c("tau", "sign", "wilcoxon", "normal"), function(score) figures(anova(at(0.4), small, test = "rank", score = score))),
           paste0("rank-", c("tau", "sign", "wilcoxon", "normal"))))

band <- predict(rq(foodexp ~ income, 0.5, engel), data.frame(income = c(500, 2000)), interval = "confidence", se = "nid")
kernels <- c(gaussian = "Gaussian", logistic = "logistic", uniform = "uniform", epanechnikov = "parabolic", triangular = "triangular")
smoothed <- lapply(kernels, function(kernel)
  conquer::conquer(as.matrix(engel$income), engel$foodexp, 0.8, kernel = kernel, h = 30, tol = 1e-10)$coeff)

write_reference(list(
  fits = fits, tests = tests, equalSlopes = figures(anova(at(0.25), at(0.5), at(0.75))), band = unname(band), smoothed = smoothed,
  sheatherJones = bw.SJ(quantile(engel$foodexp, (1:100 - 0.5) / 100, type = 5), nb = 1e5, tol = 1e-6)), "linear")
