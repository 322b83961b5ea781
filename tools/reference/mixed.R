source("tools/reference/common.R")
suppressMessages({ library(lme4); library(plm) })

sleep <- package_data("sleepstudy", "lme4")
sleep$Subject <- paste0("s", sleep$Subject)
write_data(sleep, "sleepstudy")
row <- seq_len(nrow(sleep))
sleep$w <- 1 + row %% 4
sleep$phase <- sleep$Days %/% 4
strict <- lmerControl(optimizer = "bobyqa", optCtrl = list(rhoend = 1e-10))
reml <- function(formula) {
  fit <- lmer(as.formula(formula), sleep, weights = w, control = strict)
  list(formula = formula, beta = unname(fixef(fit)), variance = sigma(fit)^2, fitted = unname(fitted(fit))[c(1, 77, 180)])
}
dummies <- model.matrix(~ 0 + Subject, sleep)
lasso <- function(lambda, tau) {
  penalty <- cbind(0, 0, lambda * diag(ncol(dummies)))
  x <- rbind(cbind(1, sleep$Days, dummies), penalty, -penalty)
  suppressWarnings(rq(c(sleep$Reaction, rep(0, 2 * ncol(dummies))) ~ 0 + x, tau)$rho)
}
within <- plm(Reaction ~ Days, sleep, index = "Subject", model = "within")
effects <- fixef(within, type = "dmean")
write_reference(list(
  reml = lapply(paste("Reaction ~ Days +", c("(1 | Subject)", "(Days | Subject)", "(Days || Subject)", "(1 | Subject/phase)", "(1 | Subject) + (1 | w)")), reml),
  lasso = lasso(1.3, 0.27),
  fixed = suppressWarnings(rq(Reaction ~ Days + Subject, 0.27, sleep)$rho),
  marginal = rq(Reaction ~ Days, 0.27, sleep)$rho,
  canay = list(effects = as.numeric(effects), objective = rq(Reaction - as.numeric(effects[Subject]) ~ Days, 0.27, sleep)$rho)
), "mixed")
