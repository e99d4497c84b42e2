# Writes small_samples.json: synthetic data, and fits by clubSandwich, survival and mice.
library(survival); library(clubSandwich); library(mice); library(jsonlite)
set.seed(1)
sizes <- c(2, 2, 2, 3, 3, 4, 5, 6, 8, 12, 20, 33, 60)
set <- rep(seq_along(sizes), sizes); n <- length(set)
d <- data.frame(set, x = round(rnorm(n), 2), w = rbinom(n, 1, 0.5), cluster = sample(12, n, TRUE, 1:12))
d$village <- d$cluster %% 2
eta <- rnorm(length(sizes))[set] + 0.5 * d$x + 0.5 * d$w
d$y <- round(eta + rnorm(n), 2); d$b <- rbinom(n, 1, plogis(eta)); d$k <- rpois(n, exp(eta))
d$t <- ceiling(20 * rexp(n, exp(eta))); d$e <- rbinom(n, 1, 0.8)

cr2 <- function(model, cluster) {
  test <- coef_test(model, "CR2", cluster = cluster)
  list(beta = test$beta, se = test$SE, df = test$df_Satt)
}
plain <- function(model, keep = 1:2)
  list(beta = unname(coef(model)[keep]), se = unname(sqrt(diag(vcov(model)))[keep]))
exact <- clogit(b ~ w + x + strata(set), d)
joint <- Wald_test(lm(y ~ village * x, d), constrain_zero(c(2, 4)), "CR2", cluster = d$cluster)
estimates <- c(0.52, 0.31, 0.66, 0.45, 0.58); errors <- c(0.21, 0.19, 0.22, 0.2, 0.24)
pooled <- pool.scalar(estimates, errors^2, n = 41, k = 1)

cat(toJSON(list(
  data = as.list(d),
  rows = cr2(lm(y ~ w * x, d), seq_len(n)),
  clusters = cr2(lm(y ~ village * x, d), d$cluster),
  joint = list(statistic = joint$Fstat / joint$delta * 2, df = joint$df_denom),
  sets = cr2(lm(y ~ w + x + factor(set), d), d$cluster),
  clogit = c(plain(exact), loglik = exact$loglik[2]),
  poisson = plain(glm(k ~ w + x + factor(set), poisson, d, epsilon = 1e-14), 2:3),
  coxph = plain(coxph(Surv(t, e) ~ w + x + strata(set), d)),
  mice = list(estimates = estimates, errors = errors, complete = 40,
              estimate = pooled$qbar, se = sqrt(pooled$t), df = pooled$df)
), auto_unbox = TRUE, digits = 10), "\n", file = "small_samples.json")
