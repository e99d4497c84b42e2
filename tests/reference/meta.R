# Writes meta.json: synthetic estimates with their variances, and what metafor makes of them.
library(metafor); library(jsonlite)
set.seed(1)
one <- function(k, tau, method) {
  v <- round(rexp(k, 10) + 0.005, 4)
  y <- round(rnorm(k, 0.3, sqrt(v + tau^2)), 4)
  fit <- rma(y, v, method = method, test = if (method == "REML") "knha" else "z",
             control = list(threshold = 1e-12, maxiter = 1e4))
  new <- predict(fit)
  list(y = y, v = v, random = method == "REML",
       figures = c(fit$b, fit$se, fit$ci.lb, fit$ci.ub, fit$pval, fit$tau2, fit$I2, new$pi.lb, new$pi.ub))
}
cases <- Map(one, c(2, 3, 5, 8, 20, 4, 12), c(0.8, 0, 0.5, 0, 0.3, 0, 0.5), rep(c("REML", "EE"), c(5, 2)))
writeLines(toJSON(cases, digits = NA, auto_unbox = TRUE), "meta.json")
