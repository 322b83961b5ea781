# The classic data sets, with quantreg's objectives and quantile process on them.
source("tools/reference/common.R")
write_data(package_data("engel", "quantreg"), "engel")
write_data(stackloss, "stackloss")
barro <- package_data("barro", "quantreg")
write_data(cbind(country = rownames(barro), barro), "barro")

cases <- list(
  list(data = "engel", formula = "foodexp ~ income"),
  list(data = "engel", formula = "log(foodexp) ~ poly(income, 3)", weights = "income"),
  list(data = "stackloss", formula = "stack.loss ~ ."),
  list(data = "barro", formula = "y.net ~ . - country"),
  list(data = "sas-example1", formula = "y ~ x1 + x2"),
  list(data = "trout", formula = "log(Density) ~ WDRatio", extra = TRUE),
  list(data = "salary", formula = "Salaries ~ Years + I(Years^2) + I(Years^3)", extra = TRUE))
tau <- c(0.1, 0.25, 0.5, 0.9)
fits <- lapply(cases, function(case) {
  data <- if (isTRUE(case$extra)) read.csv(file.path(Sys.getenv("TAULINE_EXTRA_DATA"), paste0(case$data, ".csv"))) else read_data(case$data)
  frame <- model.frame(as.formula(case$formula), data)
  w <- if (is.null(case$weights)) 1 else data[[case$weights]]
  x <- w * model.matrix(terms(frame), frame); y <- w * model.response(frame)
  solved <- lapply(tau, function(t) suppressWarnings(rq.fit.br(x, y, t)))
  c(case, list(tau = tau, objective = mapply(function(fit, t) sum(fit$residuals * (t - (fit$residuals < 0))), solved, tau)))
})
process <- rq(foodexp ~ income, tau = -1, data = read_data("engel"))
write_reference(list(fits = fits, process = list(tau = process$sol[1, ], slope = process$sol[5, ], scores = process$dsol[, 100])), "solvers")
