# Contrasts, tests, margins and intervals, worked out from quantreg's covariances.
source("tools/reference/common.R")
write_data(package_data("CPS1985", "AER"), "cps1985")
wages <- read_data("cps1985")
formula <- log(wage) ~ education * gender + experience + I(experience^2) + occupation
tau <- c(0.23, 0.81)
fits <- lapply(tau, function(level) rq(formula, level, wages))
parts <- lapply(fits, summary, se = "nid", covariance = TRUE)
df <- nrow(wages) - length(coef(fits[[1]]))

# The covariance of two levels (Koenker 2005, section 3.2.2).
block <- function(k, l) (min(tau[k], tau[l]) - tau[k] * tau[l]) * parts[[k]]$Hinv %*% parts[[k]]$J %*% parts[[l]]$Hinv
V <- rbind(cbind(block(1, 1), block(1, 2)), cbind(block(2, 1), block(2, 2)))
b <- setNames(unlist(lapply(fits, coef)), outer(names(coef(fits[[1]])), c("low", "high"), paste))

# The delta method, with derivatives by complex steps.
delta <- function(f) {
  gradient <- sapply(seq_along(b), function(j) Im(f(b + 1e-20i * (seq_along(b) == j))) / 1e-20)
  estimate <- unname(f(b)); error <- sqrt(drop(gradient %*% V %*% gradient))
  list(estimate = estimate, stdError = error, lower = estimate - qt(0.975, df) * error, pValue = 2 * pt(-abs(estimate / error), df))
}
at <- function(b, level) b[grepl(paste0(level, "$"), names(b))]
design <- function(...) {
  changed <- transform(wages, ...)
  changed$gender <- factor(changed$gender, sort(unique(wages$gender)))
  changed$occupation <- factor(changed$occupation, sort(unique(wages$occupation)))
  model.matrix(formula, changed)
}
X <- design(wage = wage)
slopes <- (design(experience = experience + 1) - design(experience = experience - 1)) / 2
gap <- function(link) function(b) mean(link(design(gender = "male") %*% at(b, "high")) - link(design(gender = "female") %*% at(b, "high")))

reduced <- rq(update(formula, . ~ . - occupation), tau[2], wages)
occupation <- anova(fits[[2]], reduced)$table
equal <- anova(fits[[1]], fits[[2]])$table
band <- predict(fits[[2]], wages[1:3, ], interval = "confidence", se = "nid")

write_reference(list(
  tau = tau,
  ratio = delta(function(b) -b["experience high"] / (2 * b["I(experience^2) high"])),
  across = delta(function(b) b["education high"] - b["education low"]),
  ratioAcross = delta(function(b) exp(b["education high"]) / exp(b["education low"]) - 1),
  education = delta(function(b) mean((design(education = education + 1) - X) %*% at(b, "low"))),
  experience = delta(function(b) mean(slopes %*% at(b, "high"))),
  gender = delta(gap(identity)),
  genderInDollars = delta(gap(exp)),
  experienceInDollars = delta(function(b) mean(exp(X %*% at(b, "high")) * slopes %*% at(b, "high"))),
  occupation = list(statistic = occupation$Tn, df = occupation$ndf, pValue = occupation$pvalue),
  equal = list(statistic = equal$Tn, df = equal$ndf),
  band = list(lower = unname(band[, 2]), upper = unname(band[, 3]))
), "inference")
