# The negative binomial and Fine-Gray regressions, on synthetic rows. Run: Rscript families.R
library(MASS)
library(survival)
library(cmprsk)

set.seed(1)
n <- 200
d <- data.frame(x = round(rnorm(n), 3), z = round(rnorm(n), 3), s = rep(1:2, n / 2))
d$w <- rbinom(n, 1, plogis(d$z / 2))
d$years <- round(runif(n, 0.5, 2), 2)
eta <- 0.4 * d$z + d$w * (0.3 + 0.3 * d$x)
d$k <- rnbinom(n, size = 1.5, mu = 2 * d$years * exp(eta))
ends <- cbind(runif(n, 0, 3), rexp(n, exp(eta) / 2), rexp(n, exp(-d$z / 2) / 2))
d$t <- round(apply(ends, 1, min), 7)
d$cause <- max.col(-ends) - 1
d$day <- ceiling(d$t * 8)
stopifnot(!anyDuplicated(d$t))

effect <- function(b, v) list(coef = unname(b[c("w", "w:x")]), se = unname(sqrt(diag(v))[match(c("w", "w:x"), names(b))]))
control <- glm.control(epsilon = 1e-13, maxit = 100)
counts <- k ~ w * x + z + offset(log(years))
free <- glm.nb(counts, d, control = control)
given <- glm(counts, negative.binomial(3), d, control = control)
x <- model.matrix(~ w * x + z, d)[, -1]
gray <- crr(d$t, d$cause, x, gtol = 1e-12, maxiter = 50)
risk <- predict(gray, x[1:3, ])
long <- finegray(Surv(day, factor(cause)) ~ ., cbind(d, id = 1:n), etype = "1")
tied <- function(formula, ties) {
  fit <- coxph(formula, long, weights = fgwt, cluster = id, ties = ties, eps = 1e-11)
  effect(coef(fit), vcov(fit))
}
jsonlite::write_json(list(
  data = as.list(d),
  negbin = c(effect(coef(free), vcov(free)), theta = free$theta),
  given = effect(coef(given), vcov(given, dispersion = 1)),
  crr = c(effect(gray$coef, gray$var), list(risk = risk[max(which(risk[, 1] <= 1)), -1])),
  efron = tied(Surv(fgstart, fgstop, fgstatus) ~ w * x + z, "efron"),
  breslow = tied(Surv(fgstart, fgstop, fgstatus) ~ w * x + z, "breslow"),
  strata = tied(Surv(fgstart, fgstop, fgstatus) ~ w * x + z + strata(s), "efron")
), "families.json", digits = 12, auto_unbox = TRUE)
