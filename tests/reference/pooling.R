# Writes pooling.json: synthetic frames imputed by mice, and what mice::pool makes of their fits.
library(survival); library(mice); library(jsonlite)
set.seed(1)
n <- 90
d <- data.frame(w = rbinom(n, 1, 0.5), x = round(rnorm(n), 2), z = round(rnorm(n), 2),
                g = sample(c("a", "b", "c"), n, TRUE), set = rep(1:15, 6))
eta <- 0.5 * d$x + 0.3 * d$z + 0.5 * d$w
d$y <- round(eta + rnorm(n), 2); d$b <- rbinom(n, 1, plogis(eta)); d$k <- rpois(n, exp(eta))
d$t <- round(rexp(n, exp(eta)), 3) + 0.001; d$e <- rbinom(n, 1, 0.6)
d$x[sample(n, 25)] <- NA
frames <- complete(mice(d[names(d) != "g"], m = 4, printFlag = FALSE), "all")
frames <- unname(lapply(frames, cbind, g = d$g))

pooled <- function(formula, family, fit) {
  fits <- lapply(frames, fit)
  table <- summary(pool(as.mira(fits)))
  table <- table[match(c("w", "w:x"), table$term), ]
  list(formula = formula, family = family, estimate = table$estimate, se = table$std.error,
       df = table$df, p = table$p.value)
}
terms <- "~ w | x : z + g"
cat(toJSON(list(
  data = as.list(frames[[1]]),
  x = lapply(frames, `[[`, "x"),
  cases = list(
    gaussian = pooled(paste("y", terms), "gaussian", function(f) lm(y ~ w * x + z + g, f)),
    binomial = pooled(paste("b", terms), "binomial",
                      function(f) glm(b ~ w * x + z + g, binomial, f, epsilon = 1e-14)),
    poisson = pooled(paste("k", terms), "poisson",
                     function(f) glm(k ~ w * x + z + g, poisson, f, epsilon = 1e-14)),
    cox = pooled(paste("Surv(t, e)", terms), "cox",
                 function(f) coxph(Surv(t, e) ~ w * x + z + g, f)),
    stratified_cox = pooled("Surv(t, e) ~ w | x : z + strata(g)", "cox",
                            function(f) coxph(Surv(t, e) ~ w * x + z + strata(g), f)),
    stratified_poisson = pooled("k ~ w | x : z + strata(set)", "poisson",
                                function(f) glm(k ~ w * x + z + factor(set), poisson, f, epsilon = 1e-14)),
    clogit = pooled("b ~ w | x : z + strata(set)", "binomial",
                    function(f) clogit(b ~ w * x + z + strata(set), f))
  )
), auto_unbox = TRUE, digits = 10), "\n", file = "pooling.json")
